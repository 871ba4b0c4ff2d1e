"""A plant's status, as terms in its counts."""

import math
from functools import cache, partial

from rpgt.engines.simulation.plant.terms import Term, combined, mapped, term_of
from rpgt.model.diagram import DOWN, FAILED, REDUCED, STATUSES
from rpgt.model.expression import Call, Expression
from rpgt.units.point import PlantAt

MEMBERS_DOWN, RUNNING_REDUCED = Call("members down", ()), Call("running reduced", ())
_SWEEPS = 3
"""Of step 4, where the default `down` takes it again."""


def failed_members(unit: str) -> Call:
    return Call("members failed", (unit,))


def going(activity: str) -> tuple[Call, Call]:
    """Its clocks in the calendar, and in operating time."""
    return Call("in calendar", (activity,)), Call("in operation", (activity,))


class Statuses:
    def __init__(self, at: PlantAt) -> None:
        plant, self._parameters = at.plant, at.parameters
        self._parts = {part.name: part for part in plant.parts}
        self._has = {state.status for part in plant.parts for state in part.states}
        self._when_mended = cache(self._count_when_mended)
        self.works = works = combined("and", self.term(plant.working_condition))
        full = (
            self.term(plant.full) if plant.full else combined("not", RUNNING_REDUCED if REDUCED in self._has else 0.0)
        )
        if plant.down:
            planned = self.term(plant.down)
        elif DOWN not in self._has:
            planned = 0.0
        else:
            mended = mapped(works, partial(self._when_mended, sweep=_SWEEPS))
            planned = combined("and", MEMBERS_DOWN, combined("not", mended))
        self._stopped = stopped = combined("not", works)
        if FAILED not in self._has and not (plant.works or plant.down or any(u.needed > u.count for u in plant.units)):
            planned = 1.0
        causes = (works, full), (works, combined("not", full)), (stopped, planned), (stopped, combined("not", planned))
        self._terms = {status: combined("and", *both) for status, both in zip(STATUSES, causes, strict=True)}
        self.failed = self._terms["failed"]
        self.halted = 0.0 if plant.failures_while_failed else stopped
        self.capacity = combined("if", works, self.term(plant.capacity)) if plant.capacity else works

    def term(self, expression: Expression) -> Term:
        return term_of(expression, self._parameters)

    def in_measure(self, expression: Expression) -> Term:
        return mapped(self.term(expression), self._spelt_out)

    def _spelt_out(self, call: Call) -> Term:
        if call.function == "active":
            in_calendar, in_operation = going(call.words[0])
            return combined("+", in_calendar, combined("*", in_operation, combined("not", self.halted)))
        if call.function != "status":
            return call
        wholes = {frozenset(STATUSES[:DOWN]): self.works, frozenset(STATUSES[DOWN:]): self._stopped}
        return wholes.get(frozenset(call.words)) or combined("or", *(self._terms[word] for word in call.words))

    def _count_when_mended(self, call: Call, sweep: int) -> Term:
        """What it would be with every failed member in its first state, after so many sweeps of step 4."""
        if call.function == "crew":
            return call
        part, failed = self._parts[call.words[0]], failed_members(call.words[0])
        if call.function == "state":
            state = next(state for state in part.states if state.name == call.words[1])
            return combined("+", 0.0 if state.status == FAILED else call, failed if state is part.states[0] else 0.0)
        working = combined("+", Call("working", call.words), failed if part.states[0].works else 0.0)
        if call.function == "working":
            return working
        if not sweep:
            return call
        order = list(self._parts)

        def seen(other: Call) -> Term:
            is_earlier = other.function != "running" or order.index(other.words[0]) < order.index(part.name)
            return self._when_mended(other, sweep=sweep if is_earlier else sweep - 1)

        wanted = mapped(self.term(part.running), seen) if part.running else math.inf
        return combined("min", working, combined("max", 0.0, combined("floor", wanted)))
