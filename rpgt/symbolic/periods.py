"""The times and firings of each period in symbols, from the description in `engines.regenerative.period`.

While the same clocks run, the chances x are rows of exp(Qt), and their transform (z - Q)⁻¹ comes from folding. In
partial fractions, x is a sum of terms c·tⁿ·exp(-st)/n!. With one clock, each term's mean is a moment of its law. With
several, each move that ends or drops a clock starts such a row afresh at some time u, and adds an integral over u.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import networkx as nx

from rpgt.engines.regenerative.folding import fold
from rpgt.engines.regenerative.period import OUT, Period
from rpgt.model.diagram import NONE
from rpgt.model.points import Points
from rpgt.model.validation import exponential_rates
from rpgt.symbolic.field import Field, Ratio
from rpgt.symbolic.integrals import Factor, Integrals
from rpgt.symbolic.laws import SymbolicLaw
from rpgt.symbolic.layout import Layout, Term
from rpgt.symbolic.notation import TooLarge
from rpgt.symbolic.poles import VARIABLE, expectation, modes

_WAYS = 200

Rates = Mapping[int, Mapping[int, Ratio]]
Ends = dict[tuple[int, int], Ratio]


class Outcome(NamedTuple):
    """Times and firings are `scale` times too large, so that a state with only rates needs no division."""

    scale: Ratio
    times: dict[int, Ratio]
    firings: dict[int, Ratio]


class _Way(NamedTuple):
    """One term of x: weight · t^power · exp(-rate·t), times the integral of the `earlier` factors up to t."""

    weight: Ratio
    earlier: tuple[Factor, ...]
    power: int
    rate: Ratio


class Periods:
    """`weights` has a rate for each memoryless transition, and a probability for any other."""

    def __init__(self, field: Field, weights: Mapping[int, Ratio], laws: Sequence[SymbolicLaw], points: Points) -> None:
        self.field, self.weights, self.laws, self.points = field, weights, laws, points
        self._found: dict[tuple[int, ...], Outcome] = {}

    def scaled(self, term: Term) -> Ratio:
        outcome = self.of(term.layout, term.entry)
        values = outcome.times if term.is_time else outcome.firings
        return sum((values[member] for member in term.members), self.field.zero)

    def value(self, term: Term) -> Ratio:
        return self.scaled(term) / self.of(term.layout, term.entry).scale

    def of(self, layout: Layout, entry: int) -> Outcome:
        period = layout.periods[entry]
        key = (*period.states, -1, *layout.transitions(entry))
        if key not in self._found:
            rates, scale = period.rates(self.weights), self.field.one
            if not period.clocks:
                scale, times, ends = rates[entry].get(OUT, self.field.zero), {entry: self.field.one}, Ends()
            else:
                times, ends = (self._carry if len(period.clocks) == 1 else self._together)(period, rates)
            firings = period.firings(self.weights, times, ends)
            self._found[key] = Outcome(scale, times, {move.transition: value for move, value in firings.items()})
        return self._found[key]

    def _carry(self, period: Period, rates: Rates) -> tuple[dict[int, Ratio], Ends]:
        """By state: the time there, E[∫₀ᵀ exp(Qs) ds], and the chance that the activity ends there, E[exp(QT)]."""
        field, (clock,), chances = self.field, period.clocks, {period.states[0]: self.field.one}
        law = self.laws[clock]
        if law.simple.stages:
            (stages, scale), times = law.simple.stages, dict.fromkeys(rates, field.zero)
            for _ in range(stages):
                stay = self._resolvent(rates, chances, 1 / scale)
                times = {state: times[state] + stay[state] for state in rates}
                chances = {state: stay[state] / scale for state in rates}
        else:
            self._note_equal_rates(period, rates)
            z = field.atom(VARIABLE)
            transforms = self._resolvent(rates, chances, z)
            chances = {state: expectation(law, transforms[state]) for state in rates}
            times = {state: expectation(law, transforms[state] / z) for state in rates}
        return times, {(state, clock): chance for state, chance in chances.items()}

    def _together(self, period: Period, rates: Rates) -> tuple[dict[int, Ratio], Ends]:
        field, clocks, names = self.field, period.structure.clocks, period.structure.compiled.diagram.states
        integrals = Integrals([self.laws[clock] for clock in period.clocks], names[period.states[0]])
        if len(rates) > 1:
            self._note_equal_rates(period, rates)
        ways = self._ways(period, rates)

        def integral(state: int, clock: int) -> Ratio:
            what = "the mean time" if clock == NONE else f"the chance that {self.laws[clock].name} ends"
            last = tuple(self.laws[other] for other in clocks[state] if other != clock)
            total = field.zero
            for weight, earlier, power, rate in ways[state]:
                factor = Factor(power, rate, None if clock == NONE else self.laws[clock], last)
                total += weight * integrals.value([*earlier, factor], f"{what} in {names[state]}")
            return total

        times, ends = {state: integral(state, NONE) for state in rates}, Ends()
        for state in sorted(rates, key=lambda state: -len(clocks[state])):
            # What goes into a state comes out, which spares one integral: best that of a law that may have no density.
            winners = {move.clock for move in period.moves if move.source == state} - {NONE}
            *others, spared = sorted(winners, key=lambda clock: (self._sparing(clock), clock))
            ends |= {(state, clock): integral(state, clock) for clock in others}
            ends[state, spared] = field.zero
            left = field.of(int(state == period.states[0]))
            for move, firings in period.firings(self.weights, times, ends).items():
                left += firings * int(move.carried and move.target == state)
                left -= firings * int(move.source == state and move.clock == NONE)
            ends[state, spared] = left - sum(ends[state, clock] for clock in others)
        return times, ends

    def _sparing(self, clock: int) -> int:
        """A deadline's chance needs no integral; but where its law goes by its name, it has no density to integrate."""
        law = self.points.laws[clock]
        return 1 if not (law.has_numbers and law.atoms()) else 2 if self.laws[clock].is_named else 0

    def _ways(self, period: Period, rates: Rates) -> dict[int, list[_Way]]:
        """x by state. States with more clocks come first, since clocks only ever drop out."""
        field, clocks, z = self.field, period.structure.clocks, self.field.atom(VARIABLE)
        ways: dict[int, list[_Way]] = defaultdict(list)
        arrivals: dict[int, list[tuple[Ratio, Factor | None, tuple[Factor, ...]]]] = defaultdict(list)
        arrivals[period.states[0]].append((field.one, None, ()))
        for running in sorted({clocks[state] for state in rates}, key=lambda running: (-len(running), running)):
            states = [state for state in rates if clocks[state] == running]
            within = nx.DiGraph({state: list(rates[state]) for state in states}).subgraph(states)
            for first in [state for state in states if arrivals[state]]:
                reached = [first, *sorted(nx.descendants(within, first))]
                transforms = self._resolvent({state: rates[state] for state in reached}, {first: field.one}, z)
                for state, (weight, move, earlier) in product(reached, arrivals[first]):
                    for c, n, s in modes(transforms[state]):
                        if move is None:
                            ways[state].append(_Way(weight * c / math.factorial(n), (), n, s))
                        # (t - u)ⁿ exp(-s(t - u)), multiplied out.
                        for k in range(n + 1) if move else ():
                            then = move._replace(power=move.power + k, rate=move.rate - s)
                            share = c * (-1) ** k / (math.factorial(k) * math.factorial(n - k))
                            ways[state].append(_Way(weight * share, (*earlier, then), n - k, s))
            if sum(map(len, ways.values())) > _WAYS:
                raise TooLarge("activities that start together are carried along too many ways")
            for step in period.moves:
                if step.carried and step.source in states and step.target not in states:
                    ends, dropped = None if step.clock == NONE else self.laws[step.clock], step.dropped
                    for weight, earlier, n, s in ways[step.source]:
                        factor = Factor(n, s, ends, tuple(self.laws[clock] for clock in dropped))
                        arrivals[step.target].append((weight * self.weights[step.transition], factor, earlier))
        return ways

    def _note_equal_rates(self, period: Period, rates: Rates) -> None:
        """Partial fractions divide by the differences of the exit rates, and by each of them."""
        seen = {"0": (self.field.zero, "0")}
        numbers = period.rates(exponential_rates(period.structure.compiled, self.points)[:, 0].tolist())
        for state, row in rates.items():
            rate, name = sum(row.values(), self.field.zero), period.structure.compiled.diagram.states[state]
            other, what = seen.setdefault(f"{sum(numbers[state].values()):.12g}", (rate, f"that out of {name}"))
            if other != rate:
                self.field.notation.condition(
                    f"At the model's own values the total rate out of {name} equals {what}, and some formulas are "
                    "then 0/0. For that case, give the equal rates one parameter, or fix them."
                )

    def _resolvent(self, rates: Rates, start: dict[int, Ratio], z: Ratio) -> dict[int, Ratio]:
        """start · (z - Q)⁻¹: the time in each state, if they are also left at the rate z."""
        p = {OUT: start}
        for state, row in rates.items():
            p[state] = {to: rate for to, rate in row.items() if to in rates}
            p[state][OUT] = sum((rate for to, rate in row.items() if to not in rates), z)
        return {state: self.field.of(time) for state, time in fold(p, OUT, self.field.one).items()}
