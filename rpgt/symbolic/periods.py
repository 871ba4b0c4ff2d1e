"""The kernel in symbols: for each regenerative entry, the time in each state and the firings of each transition."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from rpgt.engines.regenerative.folding import fold
from rpgt.model.diagram import NONE
from rpgt.model.points import Points
from rpgt.model.validation import exponential_rates
from rpgt.symbolic.field import Field, Ratio
from rpgt.symbolic.laws import SymbolicLaw
from rpgt.symbolic.layout import Layout, Term
from rpgt.symbolic.poles import VARIABLE, expectation
from rpgt.symbolic.races import Runner, race

_OUTSIDE = -1


class Period(NamedTuple):
    """Times and firings are `scale` times too large, so that a state with only rates needs no division."""

    scale: Ratio
    times: dict[int, Ratio]
    firings: dict[int, Ratio]


class Periods:
    """`weights` has a rate for each memoryless transition, and a probability for any other."""

    def __init__(self, field: Field, weights: Mapping[int, Ratio], laws: Sequence[SymbolicLaw], points: Points) -> None:
        self.field, self.weights, self.laws, self.points = field, weights, laws, points
        self._found: dict[tuple[int, ...], Period] = {}

    def scaled(self, term: Term) -> Ratio:
        period = self.of(term.layout, term.entry)
        values = period.times if term.is_time else period.firings
        return sum((values[member] for member in term.members), self.field.zero)

    def value(self, term: Term) -> Ratio:
        return self.scaled(term) / self.of(term.layout, term.entry).scale

    def of(self, layout: Layout, entry: int) -> Period:
        key = tuple(layout.states[entry])
        if key not in self._found:
            self._found[key] = self._period(layout, entry)
        return self._found[key]

    def _period(self, layout: Layout, entry: int) -> Period:
        field, clocks = self.field, layout.structure.clocks.get(entry, ())
        scale, ends = field.one, {}
        if not clocks:
            scale, times = self._leak(layout, entry), {entry: field.one}
        elif len(clocks) > 1:
            wins, time = self._race(layout, entry, clocks)
            times, ends = {entry: time}, {(entry, clock): win for clock, win in zip(clocks, wins, strict=True)}
        else:
            chances, times = self._carry(layout, entry, self.laws[clocks[0]])
            ends = {(state, clocks[0]): chance for state, chance in chances.items()}
        firings = {}
        for at in layout.transitions(entry):
            state, activity = layout.source[at], int(layout.compiled.diagram.activity[at])
            firings[at] = self.weights[at] * (
                times[state] if layout.structure.memoryless[at] else ends[state, activity]
            )
        return Period(scale, times, firings)

    def _leak(self, layout: Layout, state: int) -> Ratio:
        """The rate at which the period ends in this state, other than by its clock."""
        ending = (at for at in layout.leaving[state] if layout.structure.memoryless[at] and not layout.carried[at])
        return sum((self.weights[at] for at in ending), self.field.zero)

    def _race(self, layout: Layout, state: int, clocks: tuple[int, ...]) -> tuple[list[Ratio], Ratio]:
        diagram = layout.compiled.diagram
        winners = {int(diagram.activity[at]) for at in layout.leaving[state]} - {NONE}
        runners = [Runner(self.laws[clock], self.points.laws[clock]) for clock in clocks]
        return race(runners, [clock in winners for clock in clocks], self._leak(layout, state), diagram.states[state])

    def _carry(self, layout: Layout, entry: int, law: SymbolicLaw) -> tuple[dict[int, Ratio], dict[int, Ratio]]:
        """By state: the chance that the activity ends there, E[exp(QT)], and the time there, E[∫₀ᵀ exp(Qs) ds]."""
        field, states = self.field, layout.states[entry]
        if law.stages:
            chances, times = {entry: field.one}, dict.fromkeys(states, field.zero)
            for _ in range(law.stages):
                stay = self._resolvent(layout, states, chances, 1 / law.scale)
                times = {state: times[state] + stay[state] for state in states}
                chances = {state: stay[state] / law.scale for state in states}
            return chances, times
        self._note_equal_rates(layout, states)
        z = field.atom(VARIABLE)
        transforms = self._resolvent(layout, states, {entry: field.one}, z)
        chances = {state: expectation(law, transforms[state]) for state in states}
        return chances, {state: expectation(law, transforms[state] / z) for state in states}

    def _note_equal_rates(self, layout: Layout, states: list[int]) -> None:
        """Partial fractions divide by the differences of the exit rates, and by each of them."""
        numbers = exponential_rates(layout.compiled, self.points)[:, 0]
        seen = {"0": (self.field.zero, "0")}
        for state in states:
            ways = [at for at in layout.leaving[state] if layout.structure.memoryless[at]]
            ways = [at for at in ways if not layout.carried[at] or layout.target[at] != state]
            rate, name = sum((self.weights[at] for at in ways), self.field.zero), layout.compiled.diagram.states[state]
            other, what = seen.setdefault(f"{numbers[ways].sum():.12g}", (rate, f"that out of {name}"))
            if other != rate:
                self.field.notation.condition(
                    f"At the model's own values the total rate out of {name} equals {what}, and some formulas are "
                    "then 0/0. For that case, give the equal rates one parameter, or fix them."
                )

    def _resolvent(self, layout: Layout, states: list[int], start: dict[int, Ratio], z: Ratio) -> dict[int, Ratio]:
        """start · (z - Q)⁻¹: the time in each state, if the period also ends at the rate z."""
        rates = {_OUTSIDE: start}
        for state in states:
            row = rates[state] = {_OUTSIDE: z + self._leak(layout, state)}
            for at in layout.leaving[state]:
                if layout.carried[at]:
                    row[layout.target[at]] = row.get(layout.target[at], 0) + self.weights[at]
        return fold(rates, _OUTSIDE, self.field.one)
