"""The kernel on a tape: what each regenerative period earns, and how it ends.

With exponential clocks alone it is exact. Other laws are integrated in floats, where a number near its limit (a chance
near 1, a time near the law's mean) hides its small part, and so its slope. Hence only the small numbers are taken
from the integrals, and the large ones follow from identities that hold for every law.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

import networkx as nx
import numpy as np

from rpgt.engines.regenerative.carried import carry
from rpgt.engines.regenerative.race import race
from rpgt.engines.regenerative.stays import DENSE_STATES
from rpgt.engines.regenerative.structure import ageing_by_the_laws, regeneration
from rpgt.errors import RpgtError
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import Floats, Mask
from rpgt.model.laws import requirements, standard_arguments
from rpgt.studies.derivatives.steps import doubling_steps, measured
from rpgt.studies.derivatives.tape import Tape, TooLong, Traced

Laws = list[tuple[str, dict[str, Floats]]]
_FINE_STEP, _COARSE_STEP = 2.0**-22, 2.0**-11
"""The smallest relative step: fine where a step costs little, as it does but in a long chain."""
_LONG_CHAIN = 12
_LEAK = -1
"""Stands for all the states in which an activity has been dropped."""


class Period(NamedTuple):
    """Only the ratios of a period's numbers matter, so one that has no clock lasts 1 and has its rates as exits."""

    times: dict[int, Traced]
    """By state."""
    exits: dict[int, Traced]
    """By transition."""


class Periods:
    """`weights` are the rates of memoryless transitions and the probabilities of the others."""

    def __init__(
        self, tape: Tape, compiled: Compiled, weights: list[Traced], laws: list[dict[str, Traced]], on: Mask
    ) -> None:
        self.tape, self.compiled, self.weights, self.laws = tape, compiled, weights, laws
        self.structure = regeneration(compiled, on, ageing_by_the_laws(compiled))
        self.structure.refuse_overlaps()
        self.leaving: dict[int, list[int]] = defaultdict(list)
        for transition in np.flatnonzero(self.structure.live).tolist():
            self.leaving[int(compiled.diagram.source[transition])].append(transition)
        self._sums: dict[tuple[int, ...], Traced] = {}

    def by_entry(self) -> dict[int, Period]:
        clocks, periods = self.structure.clocks, {}
        carried = nx.Graph()
        for state, running in clocks.items():
            if len(running) > 1:
                periods[state] = self._race(state)
            else:
                carried.add_node(state)
                carried.add_edges_from((state, to) for to in self._rates(state) if to != _LEAK)
        for chain in nx.connected_components(carried):
            periods |= self._carried(sorted(chain))
        entries = np.flatnonzero(self.structure.regenerative).tolist()
        return {at: periods[at] if at in clocks else self._period({at: self.tape.constant(1)}, {}) for at in entries}

    def _period(self, times: dict[int, Traced], ends: dict[tuple[int, int], Traced]) -> Period:
        """`ends` has the chance that each clock ends in each state."""
        exits = {}
        for state, time in times.items():
            for transition in (move for move in self.leaving[state] if not self.structure.carried[move]):
                clock = int(self.compiled.diagram.activity[transition])
                chance = time if self.structure.memoryless[transition] else ends[state, clock]
                if chance.value:
                    exits[transition] = chance * self.weights[transition]
        return Period(times, exits)

    def _rates(self, state: int) -> dict[int, Traced]:
        """To each other state that the clock is carried into, and out of the period. Equal sums are one number."""
        parts = defaultdict(list)
        for transition in (move for move in self.leaving[state] if self.structure.memoryless[move]):
            to = int(self.compiled.diagram.target[transition]) if self.structure.carried[transition] else _LEAK
            parts[to].append(self.weights[transition])
        parts.pop(state, None)
        return {
            to: self._sums.setdefault(tuple(sorted(map(id, rates))), self.tape.total(rates))
            for to, rates in parts.items()
        }

    def _carried(self, states: list[int]) -> dict[int, Period]:
        if len(states) > DENSE_STATES:
            raise TooLong
        clock = self.structure.clocks[states[0]][0]
        rates = {(state, to): rate for state in states for to, rate in self._rates(state).items()}
        entries = [state for state in states if self.structure.regenerative[state]]
        if not rates:
            return {
                states[0]: self._period({states[0]: self._mean(clock)}, {(states[0], clock): self.tape.constant(1)})
            }
        places, distinct = [*states, _LEAK], list(dict.fromkeys(rates.values()))
        rows = [places.index(entry) for entry in entries]

        def integrals(laws: Laws, numbers: Floats) -> Floats:
            moves = np.zeros((numbers.shape[1], len(places), len(places)))
            for (state, to), rate in rates.items():
                moves[:, places.index(state), places.index(to)] = numbers[distinct.index(rate)]
            end, time = carry(*laws[0], moves, np.zeros(moves.shape[:2]))
            return np.stack([end[:, rows], time[:, rows]], axis=2).reshape(len(moves), -1).T

        found = iter(
            self._integrated([clock], distinct, integrals, _COARSE_STEP if len(states) > _LONG_CHAIN else _FINE_STEP)
        )
        periods = {}
        for entry in entries:
            ends, times = ({place: next(found) for place in places} for _ in range(2))
            _restore_largest(self.tape, times, self._mean(clock))
            self._restore_ends(entry, rates, times, ends)
            visited = {state: times[state] for state in states if times[state].value}
            periods[entry] = self._period(visited, {(state, clock): ends[state] for state in states})
        return periods

    def _restore_ends(
        self, entry: int, rates: dict[tuple[int, int], Traced], times: dict[int, Traced], ends: dict[int, Traced]
    ) -> None:
        """Where the clock mostly ends before the system moves on, that chance is the arrivals less the departures."""
        arrivals, departures = defaultdict(list, {entry: [self.tape.constant(1)]}), defaultdict(list)
        for (state, to), rate in rates.items():
            moves = times[state] * rate
            arrivals[to].append(moves)
            departures[state].append(moves)
        for state, arriving in arrivals.items():
            total = self.tape.total(arriving)
            if ends[state].value * 4 > total.value:
                ends[state] = total - self.tape.total(departures[state])

    def _race(self, state: int) -> Period:
        clocks = self.structure.clocks[state]
        leak = self._rates(state).get(_LEAK, self.tape.constant(0))
        *wins, time = self._integrated(
            clocks, [leak], lambda laws, numbers: np.vstack(race(laws, numbers[0])), _FINE_STEP
        )
        for doubt in self.tape.doubts:  # a runner that only just cannot win
            if doubt.outputs[-1] is time and any(e and not w.value for w, e in zip(wins, doubt.errors, strict=False)):
                doubt.errors[-1] = np.inf
        chances = dict(zip(clocks, wins, strict=True)) | {_LEAK: leak * time}
        if _restore_largest(self.tape, chances, self.tape.constant(1)) == _LEAK:
            time = chances[_LEAK] / leak
        return self._period({state: time}, {(state, clock): chances[clock] for clock in clocks})

    def _integrated(
        self, clocks: Sequence[int], rates: list[Traced], integrals: Callable[[Laws, Floats], Floats], smallest: float
    ) -> list[Traced]:
        """The integrals on the tape, as a function of the rates and of the clocks' arguments as they are written."""
        slowest = 1 / max(float(self._mean(clock)) for clock in clocks)
        sizes = [float(rate) or slowest for rate in rates]
        # A rate that is small beside the clock's own acts almost linearly, far beyond its own size.
        steps = [doubling_steps(size * smallest, max(size, slowest) / 2) for size in sizes]
        arguments = [(clock, key) for clock in clocks for key in self.laws[clock]]
        steps += [self._steps(*argument, smallest) for argument in arguments]

        def function(numbers: Floats) -> Floats:
            given: dict[int, dict[str, Floats]] = defaultdict(dict)
            for (clock, key), row in zip(arguments, numbers[len(rates) :], strict=True):
                given[clock][key] = row
            valid = (numbers[: len(rates)] >= 0).all(axis=0)
            kinds = {clock: self.compiled.laws[clock].kind for clock in clocks}
            for clock, kind in kinds.items():
                valid &= np.all([holds for _, holds, _ in requirements(kind, given[clock])], axis=0)
            laws = [
                (kind, standard_arguments(kind, {key: row[valid] for key, row in given[clock].items()}))
                for clock, kind in kinds.items()
            ]
            with np.errstate(all="ignore"):
                found = _where_possible(integrals, laws, numbers[: len(rates), valid])
            results = np.full((len(found), numbers.shape[1]), np.nan)
            results[:, valid] = found
            return results

        return measured(self.tape, function, [*rates, *(self.laws[clock][key] for clock, key in arguments)], steps)

    def _steps(self, clock: int, key: str, smallest: float) -> Floats:
        given = {name: float(number) for name, number in self.laws[clock].items()}
        size = 1.0 if key == "mu" else given["high" if key == "low" else key]
        return doubling_steps(size * smallest, size / 4)

    def _mean(self, clock: int) -> Traced:
        kind, given, two = self.compiled.laws[clock].kind, self.laws[clock], self.tape.constant(2)
        if "mean" in given or "value" in given:
            return given.get("mean") or given["value"]
        if kind == "uniform":
            return (given["low"] + given["high"]) / two
        if kind == "lognormal":
            return self.tape.algebra()["exp"](given["mu"] + given["sigma"] * given["sigma"] / two)
        if kind == "weibull":
            from scipy.special import digamma

            shape = float(given["shape"])
            factor = Decimal(math.lgamma(1 + 1 / shape)).exp()
            slope = factor * Decimal(-digamma(1 + 1 / shape) / shape**2)
            return given["scale"] * self.tape.result(factor, [(given["shape"], slope)])
        return given["shape"] * given["scale"] if "scale" in given else given["shape"] / given["rate"]


def _restore_largest(tape: Tape, parts: dict[int, Traced], whole: Traced) -> int:
    """Replace the largest part by the whole less the others, and say which it was."""
    largest = max(parts, key=lambda key: parts[key].value)
    parts[largest] = whole - tape.total(part for key, part in parts.items() if key != largest)
    return largest


def _where_possible(integrals: Callable[[Laws, Floats], Floats], laws: Laws, rates: Floats) -> Floats:
    """The integrals, with NaN at the steps that the kernel refuses, such as one that makes two deadlines equal."""
    try:
        return integrals(laws, rates)
    except RpgtError:
        found = {}
        for at in range(rates.shape[1]):
            with suppress(RpgtError):
                one = [(kind, {key: row[[at]] for key, row in law.items()}) for kind, law in laws]
                found[at] = integrals(one, rates[:, [at]])
        if not found:
            raise
    missing = np.full_like(next(iter(found.values())), np.nan)
    return np.hstack([found.get(at, missing) for at in range(rates.shape[1])])
