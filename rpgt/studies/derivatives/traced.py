"""The derivatives of a regenerative model's measure. One pass back along a tape of the whole solution gives them all.

A parameter that stands at a corner, or switches a transition off, is moved a hair to each valid side in turn, and gets
the limit of its derivative there.
"""

import math
from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from rpgt.errors import warn
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import NONE
from rpgt.model.expression import Call
from rpgt.model.points import evaluate_points
from rpgt.studies.derivatives.differences import Slope
from rpgt.studies.derivatives.model import Quantities
from rpgt.studies.derivatives.tape import NEGLIGIBLE, Tape, Traced

_HAIRS = Decimal("1e-40"), Decimal("1e-60")


class _Pass(NamedTuple):
    value: Decimal
    slopes: dict[str, Slope]
    rough: set[str]
    """The parameters whose slopes here do not count."""


def traced_slopes(method: Quantities, compiled: Compiled, measure: str, values: dict[str, float]) -> dict[str, Slope]:
    """By each of the parameters in `values`. Raises `TooLong` if the tape cannot hold the work."""
    centre = _differentiate(method, compiled, measure, values, {})
    slopes, free_to_move = dict(centre.slopes), _only_rates(compiled)
    for name, value in values.items():
        sides = [-1, 1] if name in free_to_move and value > 0 else _valid_sides(compiled, name, value)
        if not sides:
            slopes[name] = Slope(math.nan)
        elif name in centre.rough:
            hairs = ([{name: side * hair * Decimal(abs(value) or 1)} for hair in _HAIRS] for side in sides)
            passes = [[_differentiate(method, compiled, measure, [name], shift) for shift in two] for two in hairs]
            slopes[name] = _limit(measure, name, centre.value, passes)
    return slopes


def _differentiate(
    method: Quantities, compiled: Compiled, measure: str, free: Collection[str], shifts: Mapping[str, Decimal]
) -> _Pass:
    tape = Tape()
    algebra = tape.algebra()
    numbers: dict[str | Call, Traced] = {}
    for name, expression in compiled.parameters.items():
        number = expression.evaluate(numbers, algebra)
        numbers[name] = tape.variable(number.value + shifts.get(name, 0)) if name in free else number
    variables = {name: numbers[name] for name in free}
    if compiled.quantities:
        numbers.update(method(tape, compiled, {name: numbers[name] for name in compiled.parameters}).items())
    for name, expression in compiled.measures.items():
        numbers[name] = expression.evaluate(numbers, algebra)
    value, gradient = numbers[measure].value, tape.gradient(numbers[measure])
    errors, named = dict.fromkeys(free, Decimal(0)), {variable.index: name for name, variable in variables.items()}
    for doubt in tape.doubts:
        pairs = zip(doubt.outputs, doubt.errors.tolist(), strict=True)
        effect = sum(abs(gradient[x.index]) * Decimal(error) for x, error in pairs if gradient.get(x.index))
        for index, slope in tape.gradient(doubt.input).items():
            if index in named and abs(slope) > NEGLIGIBLE:
                errors[named[index]] += effect * abs(slope)

    def plain(number: Decimal, name: str) -> float:
        return 0.0 if abs(number * (variables[name].value or 1)) < NEGLIGIBLE * abs(value) else float(number) + 0.0

    slopes = {
        name: Slope(plain(gradient.get(x.index, Decimal(0)), name), plain(errors[name], name))
        for name, x in variables.items()
    }
    touched = {index for number in set(tape.rough) for index in tape.gradient(number)}
    return _Pass(value, slopes, {name for name, variable in variables.items() if variable.index in touched})


def _only_rates(compiled: Compiled) -> set[str]:
    """The parameters that are rates and nothing else. There may be thousands, and each can move while it is above 0."""
    diagram = compiled.diagram
    others = set(diagram.formula[diagram.activity != NONE].tolist())
    others |= {at for at, formula in enumerate(compiled.formulas) if len(formula.steps) > 1}
    uses = [*compiled.parameters.values(), *compiled.capacities.values(), *compiled.measures.values()]
    uses += [one for law in compiled.laws for one in law.arguments.values()]
    uses += [compiled.formulas[at] for at in others - {NONE}]
    return compiled.parameters.keys() - {name for one in uses for name in one.names}


def _valid_sides(compiled: Compiled, name: str, value: float) -> list[int]:
    """The directions in which the parameter can move. The step is more than branch probabilities may be off by."""
    step = 1e-6 * abs(value) or 1e-7
    faults = evaluate_points(compiled, {name: np.array([value - step, value + step])}).faults
    if len(faults) == 2:
        warn(f"{name} cannot change alone, so it has no derivative. If it does: {faults[1][0]}")
    return [side for at, side in enumerate((-1, 1)) if at not in faults]


def _limit(measure: str, name: str, value: Decimal, passes: list[list[_Pass]]) -> Slope:
    """The derivative at a corner, from a pass `near` it and a `nearer` one on each valid side."""
    limits = []
    for near, nearer in passes:
        gap = abs(nearer.value - value)
        if not (gap <= abs(value) * Decimal("1e-11") or gap < abs(near.value - value) / 2):
            warn(f"{measure} jumps as soon as {name} changes, so it has no derivative by {name}")
            return Slope(math.nan)
        first, second = near.slopes[name], nearer.slopes[name]
        if _agree(first, second):
            limits.append(second)
        elif abs(second.derivative) < abs(first.derivative):
            limits.append(Slope(0.0))
        else:
            limits.append(Slope(math.copysign(math.inf, second.derivative)))
    if not _agree(limits[0], limits[-1]):
        below, above = (limit.derivative for limit in limits)
        warn(f"{measure} has a corner in {name}: its derivative is {below:.7g} below and {above:.7g} above")
        return Slope(math.nan)
    return limits[0]


def _agree(first: Slope, second: Slope) -> bool:
    return math.isclose(first.derivative, second.derivative, rel_tol=1e-9, abs_tol=first.error + second.error)
