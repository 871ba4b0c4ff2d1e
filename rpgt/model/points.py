"""The numbers of a compiled model at one or many parameter points, and the faults in them.

Every array here has the points along its last axis, so that each rate is a contiguous vector over the points.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from rpgt.errors import Fault
from rpgt.laws import Law
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import DOWN, NONE, Floats, Mask, greatest, least
from rpgt.model.expression import BROKEN, Expression
from rpgt.model.faults import Part

_BRANCH_TOLERANCE = 1e-9
_LARGEST = 1e150
"""Rates and times stay within this factor of 1, so that their sums and products are floats too."""
_FAULTS_A_POINT = 200


@dataclass(eq=False)
class Points:
    size: int
    parameters: dict[str, Any]
    """Each a float, or an array where it varies."""
    weights: Floats
    """(transitions, points): rates and probabilities."""
    laws: list[Law]
    """Each activity's law, with its numbers."""
    capacities: dict[int, Floats]
    faults: dict[int, list[Fault]] = field(default_factory=dict)
    """What is wrong at each invalid point. The numbers there mean nothing."""

    @cached_property
    def first_laws(self) -> list[Law]:
        """At the first point, with floats for arguments."""
        return [law.take(0) for law in self.laws]

    def take(self, chosen: Any) -> "Points":
        """The valid points with these indices."""
        return Points(
            len(chosen),
            {name: value[chosen] if np.ndim(value) else value for name, value in self.parameters.items()},
            self.weights.take(chosen, axis=1),
            [law.take(chosen) for law in self.laws],
            {state: value[chosen] for state, value in self.capacities.items()},
        )


@np.errstate(all="ignore")
def evaluate_points(compiled: Compiled, varied: Mapping[str, Floats] | None = None) -> Points:
    """Evaluate the model where the parameters in `varied` take those values, one a point."""
    evaluation = _Evaluation(compiled, varied or {})
    weights = evaluation.weights()
    laws = evaluation.laws() if compiled.laws else []
    capacities = {state: evaluation.capacity(state) for state in compiled.capacities}
    return Points(evaluation.size, evaluation.values, weights, laws, capacities, evaluation.faults)


def mean_capacity(compiled: Compiled, points: Points, occupancy: Floats) -> Floats:
    """The states' capacities weighed by `occupancy`, which has a row for each state."""
    by_default = compiled.diagram.status < DOWN
    by_default[list(points.capacities)] = False
    return by_default @ occupancy + sum(value * occupancy[state] for state, value in points.capacities.items())


def state_capacities(compiled: Compiled, points: Points) -> Floats:
    """By state, at the first point."""
    capacities = (compiled.diagram.status < DOWN).astype(float)
    capacities[list(points.capacities)] = [value[0] for value in points.capacities.values()]
    return capacities


class _Evaluation:
    """A value whose fault has been noted becomes NaN, and what follows from it raises no second fault."""

    def __init__(self, compiled: Compiled, varied: Mapping[str, Floats]) -> None:
        self.compiled, self.varied = compiled, varied
        self.size = max(map(len, varied.values())) if varied else 1
        self.faults: dict[int, list[Fault]] = {}
        self.values: dict[str, Any] = {}
        for name, expression in compiled.parameters.items():
            if name in varied:
                value = np.asarray(varied[name], float)
                self.note(~np.isfinite(value), ("parameters", name), "{} is not a finite number", value)
                self.values[name] = np.where(np.isfinite(value), value, np.nan)
            else:
                self.values[name], undefined = self.evaluate(expression)
                self.note_undefined(undefined, ("parameters", name), expression)

    def note(self, bad: Any, part: Part, message: str, value: Any = 0.0) -> None:
        if bad is False or not np.count_nonzero(bad):
            return
        value = np.broadcast_to(value, self.size)
        for point in np.flatnonzero(np.broadcast_to(bad, self.size)).tolist():
            text = message.replace("{}", f"{value[point]:.12g}", 1)
            self.faults.setdefault(point, []).append(self.compiled.faults.fault(part, text))

    def note_undefined(self, undefined: Any, part: Part, expression: Expression) -> None:
        cause = "it divides by zero, is too large, or takes a root or logarithm out of range"
        self.note(undefined, part, f"{expression.text[:80]} has no finite value: {cause}")

    def evaluate(self, expression: Expression) -> tuple[Any, Any]:
        """The value, and where it is undefined through a fault of its own."""
        value = expression.value(self.values)
        if isinstance(value, float) and math.isfinite(value):
            return value, False
        undefined = ~np.isfinite(value)
        if not undefined.any():
            return value, False
        value = np.where(undefined, np.nan, value)[()]
        for name in expression.names:
            undefined = undefined & ~np.isnan(self.values[name])
        return value, undefined & (expression.steps != BROKEN.steps)

    def checked(self, expression: Expression, part: Part) -> Floats:
        value, undefined = self.evaluate(expression)
        self.note_undefined(undefined, part, expression)
        return np.full(1, value) if self.size == 1 else np.broadcast_to(value, self.size)

    def note_rows(self, bad: Mask, message: str, weights: Floats) -> None:
        if bad.any():
            for transition in np.flatnonzero(bad.any(axis=1))[: _FAULTS_A_POINT * self.size]:
                self.note(bad[transition], self.compiled.part(transition), message, weights[transition])

    def weights(self) -> Floats:
        compiled, diagram = self.compiled, self.compiled.diagram
        if not len(diagram.number) and not compiled.formulas:  # as in the outline of a list
            return np.empty((0, self.size))
        weights = diagram.number[:, None]
        if compiled.formulas:
            table = np.empty((len(compiled.formulas), self.size))
            for at, expression in enumerate(compiled.formulas):
                table[at], undefined = self.evaluate(expression)
                if undefined is not False and np.any(undefined):  # np.any is slow on a plain False
                    for transition in np.flatnonzero(diagram.formula == at)[:_FAULTS_A_POINT]:
                        self.note_undefined(undefined, compiled.part(transition), expression)
            plain = (diagram.formula == NONE).nonzero()[0]
            numbers, weights = weights, table.take(diagram.formula, axis=0)
            weights[plain] = numbers[plain]
        elif self.size > 1:
            weights = np.broadcast_to(weights, (len(weights), self.size))
        if not (least(weights) >= 1 / _LARGEST and greatest(weights) <= _LARGEST):
            is_rate = (diagram.activity == NONE)[:, None]
            self.note_rows((weights < 0) & is_rate, "the rate is {}, and must not be negative", weights)
            extreme = (weights > _LARGEST) | ((weights > 0) & (weights < 1 / _LARGEST))
            self.note_rows(extreme, "{} is outside the limits of 1e-150 to 1e150", weights)
        return self.branches(weights) if compiled.activities else weights

    def branches(self, weights: Floats) -> Floats:
        """Check each activity's probabilities in each state, and take the rounding out of their sum."""
        diagram = self.compiled.diagram
        timed, first, group = diagram.branches
        if len(first) == len(timed) and not np.count_nonzero(weights.take(timed, axis=0) != 1):
            return weights
        outside = ((weights < 0) | (weights > 1)) & (diagram.activity != NONE)[:, None]
        self.note_rows(outside, "the probability is {}, and must be from 0 to 1", weights)
        totals = np.zeros((len(first), self.size))
        np.add.at(totals, group, weights[timed])
        wrong = np.abs(totals - 1) > _BRANCH_TOLERANCE
        for at in np.flatnonzero(wrong.any(axis=1))[: _FAULTS_A_POINT * self.size]:
            transition = first[at]
            activity, state = self.compiled.activities[diagram.activity[transition]], diagram.source[transition]
            message = f"the probabilities after {activity} in {diagram.states[state]} add up to {{}}, not 1"
            self.note(wrong[at], self.compiled.part(transition), message, totals[at])
        if (totals != 1).any():
            weights = weights.copy()
            weights[timed] /= totals[group]
        return weights

    def laws(self) -> list[Law]:
        """At one point, the laws of one form are checked together, as if they were the points of one law."""
        written, found = self.compiled.laws, dict[int, Law]()
        alike: dict[tuple[str, ...], list[int]] = {}
        for at, law in enumerate(() if self.varied else written):
            if law.arguments and not law.family.pattern:
                alike.setdefault((law.family.name, *law.arguments), []).append(at)
        for (_, *keys), group in alike.items():
            numbers = [one.value(self.values) for at in group for one in written[at].arguments.values()]
            table = np.array(numbers, float).reshape(-1, len(keys), 1)
            family = written[group[0]].family
            faults = family.at(dict(zip(keys, table[..., 0].T, strict=True))).faults()
            if all(map(math.isfinite, numbers)) and not any(np.count_nonzero(bad) for bad, _, _ in faults):
                rows = ({key: table[row, column] for column, key in enumerate(keys)} for row in range(len(group)))
                found |= {at: family.at(given) for at, given in zip(group, rows, strict=True)}
        return [found.get(at) or self.law(at) for at in range(len(written))]

    def law(self, activity: int) -> Law:
        law, part = self.compiled.laws[activity], ("activities", self.compiled.activities[activity])
        given = {key: self.checked(expression, part) for key, expression in law.arguments.items()}
        # Arguments that do not vary are checked once.
        for bad, message, value in law.family.at(
            {k: v[:1] if v.strides == (0,) else v for k, v in given.items()}
        ).faults():
            self.note(bad, part, message, value)
        return law.family.at(given)

    def capacity(self, state: int) -> Floats:
        part = ("states", self.compiled.diagram.states[state], "capacity")
        value = self.checked(self.compiled.capacities[state], part)
        self.note((value < 0) | (value > 1), part, "the capacity is {}, and must be from 0 to 1", value)
        return value
