"""Each regeneration period on a tape: the time in each of its states, and the firings of each of its moves.

With exponential moves alone it is exact. Other laws are integrated in floats, where a number near its limit (a chance
near 1, a time near the law's mean) hides its small part, and so its slope. Hence only the small numbers are taken
from the integrals, and the large ones follow from identities that hold for every law.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np

from rpgt.engines.regenerative.integrals.carried import carry
from rpgt.engines.regenerative.integrals.stays import DENSE_STATES
from rpgt.engines.regenerative.integrals.together import integrals
from rpgt.engines.regenerative.period import OUT, Move, Period, clocked_periods, period_from
from rpgt.engines.regenerative.structure import Structure
from rpgt.errors import RpgtError
from rpgt.laws import Law
from rpgt.model.diagram import NONE, Floats
from rpgt.studies.derivatives.steps import doubling_steps, measured
from rpgt.studies.derivatives.tape import Tape, TooLong, Traced

Integrals = Callable[[dict[int, Law], Floats], Floats]
"""From the clocks' laws and some weights, both over points, to some integrals over the points."""
_FINE_STEP, _COARSE_STEP = 2.0**-22, 2.0**-11
"""The smallest relative step: fine where a step costs little, as it does with few states and clocks."""
_LONG_CHAIN = 12


class TracedPeriod(NamedTuple):
    """Only the ratios of its numbers matter, so one that has no clock lasts 1 and has its rates as firings."""

    times: dict[int, Traced]
    """By state."""
    firings: dict[Move, Traced]


class Periods:
    """`weights` are the rates of memoryless transitions and the probabilities of the others."""

    def __init__(self, tape: Tape, structure: Structure, weights: list[Traced], laws: list[dict[str, Traced]]) -> None:
        self.tape, self.structure, self.weights, self.laws = tape, structure, weights, laws
        self.families, self.one = [law.family for law in structure.compiled.laws], tape.constant(1)
        self._sum = cache(tape.total)

    def by_entry(self) -> dict[int, TracedPeriod]:
        structure = self.structure
        periods: dict[int, TracedPeriod] = {}
        for period in clocked_periods(structure):
            periods |= self._carried(period) if len(period.clocks) == 1 else self._together(period)
        for entry in set(np.flatnonzero(structure.regenerative).tolist()) - periods.keys():
            periods[entry] = self._traced(period_from(structure, entry), {(entry, NONE): self.one})
        return periods

    def _traced(self, period: Period, found: dict[tuple[int, int], Traced]) -> TracedPeriod:
        found = {key: number for key, number in found.items() if number.value}
        times = {state: time for (state, clock), time in found.items() if clock == NONE and state != OUT}
        return TracedPeriod(times, period.firings(self.weights, {}, found))

    def _carried(self, period: Period) -> dict[int, TracedPeriod]:
        if len(period.states) > DENSE_STATES:
            raise TooLong
        (clock,), places = period.clocks, [*period.states, OUT]
        # Adding tuples gathers the terms of each rate, so that equal sums are one number.
        terms = period.rates({move.transition: (self.weights[move.transition],) for move in period.moves})  # type: ignore[type-var]
        rates = {(state, to): self._sum(tuple(sorted(x, key=id))) for state in terms for to, x in terms[state].items()}
        if not rates:
            (state,) = period.states
            return {state: self._traced(period, {(state, NONE): self._mean(clock), (state, clock): self.one})}
        distinct, rows = list(dict.fromkeys(rates.values())), [places.index(entry) for entry in period.entries]

        def function(laws: dict[int, Law], numbers: Floats) -> Floats:
            moves = np.zeros((numbers.shape[1], len(places), len(places)))
            for (state, to), rate in rates.items():
                moves[:, places.index(state), places.index(to)] = numbers[distinct.index(rate)]
            end, time = carry(laws[clock], moves, np.zeros(moves.shape[:2]))
            return np.stack([end[:, rows], time[:, rows]], axis=2).reshape(len(moves), -1).T

        outputs, periods = iter(self._integrated(period, distinct, [], function)), {}
        for entry in period.entries:
            found = {(place, cause): next(outputs) for cause in (clock, NONE) for place in places}
            self._restore_largest(found, [(place, NONE) for place in places], self._mean(clock))
            arrivals, departures = defaultdict(list, {entry: [self.one]}), defaultdict(list)
            for (state, to), rate in rates.items():
                arrivals[to].append(moves := found[state, NONE] * rate)
                departures[state].append(moves)
            # Where the clock mostly ends before the system moves on, that chance is the arrivals less the departures.
            for state, arriving in arrivals.items():
                if found[state, clock].value * 4 > (total := self.tape.total(arriving)).value:
                    found[state, clock] = total - self.tape.total(departures[state])
            periods[entry] = self._traced(period, found)
        return periods

    def _together(self, period: Period) -> dict[int, TracedPeriod]:
        entry, clocks, weights = period.entries[0], self.structure.clocks, self.weights
        rates = list({weights[move.transition]: None for move in period.moves if move.clock == NONE})
        chances = [
            x for x in {weights[move.transition]: None for move in period.moves if move.carried} if x not in rates
        ]
        keys = [(state, clock) for state in period.states for clock in (NONE, *clocks[state])]

        def function(laws: dict[int, Law], numbers: Floats) -> Floats:
            rows, ones = dict(zip([*rates, *chances], numbers, strict=True)), np.ones(numbers.shape[1])
            own = {move.transition: rows.get(weights[move.transition], ones) for move in period.moves}
            values = integrals(period, laws, own)
            return np.array([values[key] for key in keys])

        outputs = self._integrated(period, rates, chances, function)
        for doubt in (doubt for doubt in self.tape.doubts if doubt.outputs is outputs):
            if any(error and not x.value for x, error in zip(outputs, doubt.errors, strict=True)):
                doubt.errors[0] = np.inf  # a clock that only just cannot end first
        found = dict(zip(keys, outputs, strict=True))
        self._restore_means(period, found)
        self._restore_balance(period, found)
        return {entry: self._traced(period, found)}

    def _restore_means(self, period: Period, found: dict[tuple[int, int], Traced]) -> None:
        """A clock that is never dropped runs for its mean time."""
        running = self.structure.clocks
        dropped = {clock for move in period.moves if move.carried for clock in move.dropped}
        dropped |= {c for move in period.moves if not move.carried for c in running[move.source] if c != move.clock}
        for clock in sorted(set(period.clocks) - dropped, key=lambda clock: self._mean(clock).value):
            times = [(state, NONE) for state in period.states if clock in running[state]]
            self._restore_largest(found, times, self._mean(clock))

    def _restore_balance(self, period: Period, found: dict[tuple[int, int], Traced]) -> None:
        """A state is left as often as it is entered."""
        rates = period.rates(self.weights)
        for state in (group[0] for group in period.components if len(group) == 1):
            moves = [move for move in period.moves if move.carried and move.target == state != move.source]
            arrivals = [found[move.source, move.clock] * self.weights[move.transition] for move in moves]
            rate = self.tape.total(rates[state].values())
            ways = {(state, clock): found[state, clock] for clock in self.structure.clocks[state]}
            ways[state, NONE] = rate * found[state, NONE]
            largest = self._restore_largest(ways, list(ways), self.tape.total(arrivals or [self.one]))
            found[largest] = ways[largest] / rate if largest[1] == NONE else ways[largest]

    def _restore_largest(
        self, found: dict[tuple[int, int], Traced], parts: Sequence[tuple[int, int]], whole: Traced
    ) -> tuple[int, int]:
        """Replace the largest of the parts by the whole less the others, and say which it was."""
        largest = max(parts, key=lambda key: found[key].value)
        found[largest] = whole - self.tape.total(found[key] for key in parts if key != largest)
        return largest

    def _integrated(self, period: Period, rates: list[Traced], chances: list[Traced], of: Integrals) -> list[Traced]:
        """The integrals on the tape, as a function of the weights and of the clocks' arguments as they are written."""
        smallest = _COARSE_STEP if len(period.states) * len(period.clocks) ** 2 > _LONG_CHAIN else _FINE_STEP
        slowest = 1 / max(float(self._mean(clock)) for clock in period.clocks)
        # A rate that is small beside the clock's own acts almost linearly, far beyond its own size.
        steps = [doubling_steps(float(rate) * smallest, max(float(rate), slowest) / 2) for rate in rates]
        steps += [doubling_steps(float(chance) * smallest, 0.25) for chance in chances]
        inputs, weights = [*rates, *chances], len(steps)
        for clock in period.clocks:
            law = self.families[clock].at({key: float(number) for key, number in self.laws[clock].items()})
            steps += [doubling_steps(room * smallest, room / 4) for room in map(float, map(law.room, self.laws[clock]))]
            inputs += self.laws[clock].values()

        def function(numbers: Floats) -> Floats:
            rows = iter(numbers[weights:])
            laws = {at: self.families[at].at({key: next(rows) for key in self.laws[at]}) for at in period.clocks}
            valid = np.array((numbers[:weights] >= 0).all(axis=0))
            with np.errstate(all="ignore"):
                for _, holds, _ in (rule for law in laws.values() for rule in law.rules()):
                    valid &= holds
                found = _where_possible(of, {at: law.take(valid) for at, law in laws.items()}, numbers[:weights, valid])
            results = np.full((len(found), numbers.shape[1]), np.nan)
            results[:, valid] = found
            return results

        return measured(self.tape, function, inputs, steps)

    def _mean(self, clock: int) -> Traced:
        mean: Traced = self.families[clock].mean_in(self.tape, self.laws[clock])
        return mean


def _where_possible(function: Integrals, laws: dict[int, Law], weights: Floats) -> Floats:
    """The integrals, with NaN at the steps that the kernel refuses, such as one that makes two fixed times equal."""
    try:
        return function(laws, weights)
    except RpgtError:
        found = {}
        for at in range(weights.shape[1]):
            with suppress(RpgtError):
                found[at] = function({key: law.take(np.array([at])) for key, law in laws.items()}, weights[:, [at]])
        if not found:
            raise
    missing = np.full_like(next(iter(found.values())), np.nan)
    return np.hstack([found.get(at, missing) for at in range(weights.shape[1])])
