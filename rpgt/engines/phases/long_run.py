"""The long run of a diagram in which every state can be reached from every other, at rising orders."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from rpgt.engines.phases.ages import Ages
from rpgt.engines.phases.balance import OutOfWork, Work, balance
from rpgt.engines.phases.equations import Equations, Layout
from rpgt.engines.phases.fit import Phases
from rpgt.engines.phases.fixed import ENDLESS, carrying, regions, stretches
from rpgt.engines.phases.orders import LEVELS, Clock, error_of, settings
from rpgt.laws import Law
from rpgt.model.diagram import Floats

AIM = 1e-6
"""The relative error at which the orders stop rising."""
_ROUNDING = 1e-12
_MOST_NUMBERS = 25_000_000
_SETTING_UP, _STEPS = 50, 25
"""The work for each number in the matrices: to make and factorise them, and the least that solving is likely to add."""
_SMALL = 2500
"""Numbers. Up to here a level costs no more than any other, so the lowest are skipped."""
_DENSE = 450
"""Unknowns. A fixed time that goes on through more is fitted like any other law."""


Reader = Callable[[Floats, Floats], Floats]


class Estimates(NamedTuple):
    values: Floats
    errors: Floats


class _Level(NamedTuple):
    phases: dict[int, Phases]
    fixed: frozenset[int]
    numbers: float
    dense: float
    """The work of the fixed times."""

    @property
    def work(self) -> float:
        return (_SETTING_UP + _STEPS) * self.numbers + self.dense


class _Levels:
    def __init__(self, ages: Ages, laws: Sequence[Law], work: Work) -> None:
        self.ages, self.laws, self.layout, self._settings = ages, laws, Layout(ages), settings(ages, laws)
        self.regions: dict[int, list[list[int]]] = {}
        taken: set[int] = set()
        for clock in sorted(ages.clocks, key=lambda clock: -float(laws[clock].mean)):
            if laws[clock].atoms() and np.equal(*laws[clock].support()):
                sets = regions(ages, clock)
                if taken.isdisjoint(states := set().union(*sets)):
                    self.regions[clock], taken = sets, taken | states
        least = {clock: 1 if clock in self.regions else 2 if laws[clock].stages() else 6 for clock in ages.clocks}
        if (_SETTING_UP + _STEPS) * self.layout.numbers(least) > work.left:
            raise OutOfWork
        self._clocks: dict[int, Clock] = {}

    def _phases(self, clock: int, level: int) -> Phases:
        if clock not in self._clocks:
            self._clocks[clock] = Clock(self.laws[clock], self._settings[clock])
        if (phases := self._clocks[clock].phases(level)) is None:
            raise OutOfWork
        return phases

    def at(self, level: int) -> _Level:
        phases = {c: ENDLESS if c in self.regions else self._phases(c, level) for c in self.ages.clocks}
        orders, fixed, dense = {clock: len(one.start) for clock, one in phases.items()}, set(), 0
        for clock, sets in self.regions.items():
            sizes = [sum(math.prod(orders[c] for c in self.ages.held[state]) for state in states) for states in sets]
            if max(sizes) > _DENSE:
                phases[clock] = self._phases(clock, level)
            else:
                fixed.add(clock)
                dense += sum(size**3 + 200_000 for size in sizes)
        numbers = self.layout.numbers({clock: len(one.start) for clock, one in phases.items()})
        return _Level(phases, frozenset(fixed), numbers, dense)


def long_run(ages: Ages, laws: Sequence[Law], read: Reader, slack: Floats | float, work: Work) -> Estimates:
    """What `read` makes of the chances by state and the flows by move. An error below its `slack` is as good as none.

    It raises `OutOfWork` if there is not work enough for three levels.
    """
    levels = _Levels(ages, laws, work)
    first = next((level for level in range(3) if levels.at(level + 1).numbers > _SMALL), 3)
    if sum(levels.at(level).work for level in range(first, first + 3)) > work.left:
        raise OutOfWork
    layout, found, errors = levels.layout, [], None
    guess, random = np.ones(len(layout.entries)), np.random.default_rng(0)
    with suppress(OutOfWork):
        for number in range(first, LEVELS):
            level = levels.at(number)
            if level.work > work.left or level.numbers > _MOST_NUMBERS:
                break
            work.spend(_SETTING_UP * level.numbers + level.dense)
            # With a unit of time and a guess of its own, each level also differs from the others by what it loses to
            # rounding, and by what the solver cannot see.
            unit, guess = 1 + random.random(), guess * (1 + random.random(len(guess)))
            equations = Equations(layout, level.phases, level.fixed, unit)
            exact = [
                one
                for clock in level.fixed
                for one in stretches(equations, clock, float(laws[clock].mean) / unit, levels.regions[clock])
            ]
            inner = sum((carrying(equations, clock) for clock in level.fixed), np.zeros(equations.bounds[-1]))
            chances, flows, guess, residual = balance(equations, exact, inner, guess, _ROUNDING, work)
            found.append(read(chances, flows / unit))
            if len(found) >= 3:
                errors = error_of(found) + (10 * _ROUNDING + residual) * np.abs(found[-1])
                if (errors <= AIM * np.abs(found[-1]) + slack).all():
                    break
    if errors is None:
        raise OutOfWork
    return Estimates(found[-1], np.nan_to_num(errors, nan=np.inf))
