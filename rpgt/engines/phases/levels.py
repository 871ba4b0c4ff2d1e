"""The equations at one level of orders after another, for as long as there is work to spend on them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.linalg import LinAlgError

from rpgt.engines.phases.equations import Equations, Layout
from rpgt.engines.phases.fit import Phases, Setting
from rpgt.engines.phases.fixed import ENDLESS
from rpgt.engines.phases.orders import LEVELS, Clock
from rpgt.engines.phases.work import OutOfWork, Work
from rpgt.errors import RpgtError
from rpgt.laws import Law

_MOST_NUMBERS = 25_000_000
_SETTING_UP = 50
"""The work, for each number in the matrices, of making and factorising them."""
_SMALL = 2500
"""Numbers. Up to here a level costs no more than any other, so the lowest are skipped."""
_DENSE = 450
"""Unknowns. A fixed time that goes on through more is fitted like any other law."""

Regions = Mapping[int, Sequence[Sequence[int]]]
"""For each fixed time that is to be exact: the sets of states that each need a matrix exponential."""


class _Level(NamedTuple):
    phases: dict[int, Phases]
    fixed: frozenset[int]
    numbers: float
    setting_up: float


class Levels:
    """`steps` is about how often a solver will go through the matrices of each."""

    def __init__(
        self, layout: Layout, laws: Sequence[Law], settings: Mapping[int, Setting], regions: Regions, steps: int
    ) -> None:
        self._layout, self._laws, self._settings, self._regions, self._steps = layout, laws, settings, regions, steps
        self._clocks: dict[int, Clock] = {}
        self._found: dict[int, _Level | None] = {}

    def rising(self, work: Work) -> Iterator[Equations]:
        """None at all, unless there seems to be work enough for three."""
        clocks = self._layout.ages.clocks
        least = {clock: 1 if clock in self._regions else 2 if self._laws[clock].stages() else 6 for clock in clocks}
        if (_SETTING_UP + self._steps) * self._layout.numbers(least) > work.left:
            return
        first = next((at for at in range(3) if not (level := self._at(at + 1)) or level.numbers > _SMALL), 3)
        while first >= 0 and sum(map(self._work, range(first, first + 3))) > work.left:
            first -= 1
        for number in range(first, LEVELS) if first >= 0 else ():
            if self._work(number) > work.left or not (level := self._at(number)):
                return
            work.spend(level.setting_up)
            # With a unit of time of its own, each level also differs from the others by what it loses to rounding.
            yield Equations(self._layout, level.phases, level.fixed, 1 + number * 0.618 % 1)

    def _work(self, number: int) -> float:
        level = self._at(number)
        return level.setting_up + self._steps * level.numbers if level and level.numbers < _MOST_NUMBERS else np.inf

    def _at(self, number: int) -> _Level | None:
        if number not in self._found:
            self._found[number] = None
            with suppress(OutOfWork, LinAlgError, RpgtError):  # a law may be too extreme to have a transform
                self._found[number] = self._level(number)
        return self._found[number]

    def _level(self, number: int) -> _Level:
        ages = self._layout.ages
        phases = {clock: ENDLESS if clock in self._regions else self._phases(clock, number) for clock in ages.clocks}
        orders, fixed, dense = {clock: len(one.start) for clock, one in phases.items()}, set(), 0
        for clock, sets in self._regions.items():
            sizes = [sum(math.prod(orders[c] for c in ages.held[state]) for state in states) for states in sets]
            if max(sizes, default=0) > _DENSE:
                phases[clock] = self._phases(clock, number)
            else:
                fixed.add(clock)
                dense += sum(size**3 + 200_000 for size in sizes)
        numbers = self._layout.numbers({clock: len(one.start) for clock, one in phases.items()})
        return _Level(phases, frozenset(fixed), numbers, _SETTING_UP * numbers + dense)

    def _phases(self, clock: int, number: int) -> Phases:
        if clock not in self._clocks:
            self._clocks[clock] = Clock(self._laws[clock], self._settings[clock])
        return self._clocks[clock].phases(number)
