"""A model's parameters, rates and laws in symbols, and the reading of its diagram that a level of formulas takes."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

import numpy as np
import sympy

from rpgt.engines.regenerative.structure import ageing_as_declared, ageing_by_the_laws, regeneration, switched_on
from rpgt.errors import RpgtError
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import DOWN, NONE, Mask, reachable
from rpgt.model.expression import Call, Expression
from rpgt.model.laws import GENERAL
from rpgt.model.names import listed
from rpgt.model.points import Points
from rpgt.symbolic.algebra import algebra_of
from rpgt.symbolic.field import Field, Ratio
from rpgt.symbolic.integrals import hopeless
from rpgt.symbolic.laws import SymbolicLaw
from rpgt.symbolic.layout import Layout
from rpgt.symbolic.notation import Notation
from rpgt.symbolic.periods import Periods
from rpgt.symbolic.writer import Role

STATES = 1000
TRANSITIONS = 20_000


def reading(compiled: Compiled, points: Points, on: Mask, *, as_declared: bool) -> Layout:
    """The layout, without the transitions of activities that cannot win their race."""
    diagram = compiled.diagram
    ageing = ageing_as_declared(compiled, on) if as_declared else ageing_by_the_laws(compiled)
    never = []
    for state, clocks in regeneration(compiled, on, ageing).clocks.items() if sum(ageing) > 1 else ():
        if len(clocks) > 1:
            try:
                _require_order(compiled, points, clocks)
                lost = hopeless([points.laws[clock].take(0) for clock in clocks])
            except RpgtError as error:
                raise RpgtError(f"in state {diagram.states[state]}: {error}") from None
            losers = [clock for clock, loses in zip(clocks, lost, strict=True) if loses]
            never += np.flatnonzero(on & (diagram.source == state) & np.isin(diagram.activity, losers)).tolist()
    return Layout(compiled, on, ageing, never)


def _require_order(compiled: Compiled, points: Points, clocks: tuple[int, ...]) -> None:
    """Fixed and uniform times give other formulas in another order, which no stand-in may decide."""
    ending = [at for at in clocks if points.laws[at].has_numbers and any(map(np.any, points.laws[at].kinks()))]
    used = compiled.parameters_in([value for at in ending for value in compiled.laws[at].arguments.values()])
    if len(ending) > 1 and (lacking := [name for name in compiled.open if name in used]):
        raise RpgtError(
            f"the formulas depend on which of {listed(compiled.activities[at] for at in ending)} can end first, "
            f"so give {listed(lacking)} a typical value; the formulas keep the symbols"
        )


class Setting:
    """`keep` names the parameters that stay symbols; by default, all that are not defined from others."""

    def __init__(
        self, compiled: Compiled, points: Points, keep: Iterable[str] | None, *, as_declared: bool, switch_on: bool
    ) -> None:
        diagram = compiled.diagram
        if len(diagram.states) > STATES or len(diagram.source) > TRANSITIONS:
            raise RpgtError(
                f"formulas are for models of up to {STATES:,} states and {TRANSITIONS:,} transitions, and this has "
                f"{len(diagram.states):,} and {len(diagram.source):,}; use solve or sweep"
            )
        self.compiled, self.points, self.as_declared = compiled, points, as_declared
        free = [name for name, definition in compiled.parameters.items() if not definition.names]
        self.kept = free if keep is None else list(dict.fromkeys([*map(compiled.parameter, keep), *compiled.open]))
        self.notation = Notation([*compiled.parameters, *compiled.measures])
        self.field = Field(self.notation, len(self.kept) + 1)
        self.algebra = algebra_of(self.field)
        rates = compiled.parameters_in(
            [*compiled.formulas, *(x for law in compiled.laws for x in law.arguments.values())]
        )
        self.values: dict[str | Call, Ratio] = {
            name: self.field.atom(sympy.Symbol(name), Role.RATE if name in rates else Role.COST) for name in self.kept
        }
        for name, definition in compiled.parameters.items():
            if name not in self.values:
                self.values[name] = self.evaluate(definition)
        self._laws: dict[int, SymbolicLaw] = {}
        self.layout = self._layout(switch_on)
        if self.layout.never:
            self.notation.condition(
                f"Left out, since another activity is sure to end first: {self._arrows(sorted(self.layout.never))}."
            )

    def evaluate(self, expression: Expression) -> Ratio:
        value = expression.evaluate(self.values, self.algebra)
        if not isinstance(value, Ratio):
            raise RpgtError(f"{expression.text[:80]} has no finite value in exact arithmetic")
        return value

    def law(self, activity: int) -> SymbolicLaw:
        """The law as the file has it."""
        if activity not in self._laws:
            law = self.compiled.laws[activity]
            given = {key: self.evaluate(argument) for key, argument in law.arguments.items()}
            name, numbers = self.compiled.activities[activity], self.points.laws[activity].take(0)
            self._laws[activity] = SymbolicLaw(self.field, name, numbers, given)
        return self._laws[activity]

    def capacity(self, state: int) -> Ratio:
        given = self.compiled.capacities.get(state)
        return self.field.of(int(self.compiled.diagram.status[state] < DOWN)) if given is None else self.evaluate(given)

    def _arrows(self, transitions: Iterable[int]) -> str:
        return listed(map(self.compiled.diagram.arrow, transitions), 6)

    def _layout(self, switch_on: bool) -> Layout:
        """A transition whose rate is 0 only at the model's own values is in, if the formulas then hold there too."""
        compiled, diagram = self.compiled, self.compiled.diagram
        on = switched_on(compiled, self.points)
        layout = reading(compiled, self.points, on, as_declared=self.as_declared)
        dormant = [at for at in np.flatnonzero(~on).tolist() if self._can_fire(at)]
        if dormant and switch_on:
            wider, size = on.copy(), len(diagram.states)
            wider[dormant] = True
            reached = reachable(size, diagram.source[wider], diagram.target[wider], [compiled.initial])
            back = np.flatnonzero(on)[np.argsort(diagram.target[on], kind="stable")]
            returning = reachable(size, diagram.target[back], diagram.source[back], [compiled.initial])
            if (returning >= reached).all() and self._keeps_the_clocks(on, wider):
                return reading(compiled, self.points, wider, as_declared=self.as_declared)
        if dormant:
            self.notation.condition(f"The formulas hold only while these stay switched off: {self._arrows(dormant)}.")
        return layout

    def _keeps_the_clocks(self, on: Mask, wider: Mask) -> bool:
        """Whether the wider diagram is within the method, and starts no clock in a state that lacked it."""
        compiled = self.compiled
        ageing = ageing_as_declared(compiled, wider) if self.as_declared else ageing_by_the_laws(compiled)
        before, after = regeneration(compiled, on, ageing), regeneration(compiled, wider, ageing)
        seen = set(compiled.diagram.source[before.live].tolist())
        return not after.overlaps and all(before.clocks.get(state) == after.clocks.get(state) for state in seen)

    def _can_fire(self, transition: int) -> bool:
        activity = int(self.compiled.diagram.activity[transition])
        stopped = activity != NONE and "rate" in self.law(activity).given and not self.law(activity).given["rate"]
        return not stopped and bool(self.evaluate(self.compiled.weight(transition)))

    @cached_property
    def periods(self) -> Periods:
        compiled, layout = self.compiled, self.layout
        activities = compiled.diagram.activity.tolist()
        by_text: dict[str, Ratio] = {}
        weights, branches = {}, defaultdict(list)
        for at in np.flatnonzero(layout.structure.live).tolist():
            weight = compiled.weight(at)
            weights[at] = by_text[weight.text] = by_text.get(weight.text) or self.evaluate(weight)
            if activities[at] != NONE:
                branches[layout.source[at], activities[at]].append(at)
        for (state, activity), transitions in branches.items():
            factor = self._rounding([weights[at] for at in transitions], state, activity)
            if not layout.ageing[activity]:
                factor *= self.law(activity).mean
            weights |= {at: weights[at] / factor for at in transitions}
        if not all(weights.values()):
            raise RpgtError(f"{self._arrows(at for at in weights if not weights[at])} is 0 but for rounding; write 0")
        laws = [
            SymbolicLaw(self.field, name, GENERAL.family, {}) if self.as_declared else self.law(at)
            for at, name in enumerate(compiled.activities)
        ]
        return Periods(self.field, weights, laws, self.points)

    def _rounding(self, probabilities: list[Ratio], state: int, activity: int) -> Ratio:
        """What an activity's probabilities in a state are divided by, to add up to 1 exactly."""
        total = sum(probabilities, self.field.zero)
        if total.is_constant():
            return total
        self.notation.condition(
            f"The formulas hold only while the probabilities after {self.compiled.activities[activity]} in "
            f"{self.compiled.diagram.states[state]} add up to 1; define the last as 1 minus the others."
        )
        return self.field.one
