"""`sensitivity`: the derivative and the elasticity of a measure by each independent parameter.

One pass back along a tape of the whole solution gives all the derivatives. A parameter that stands at a corner, or
switches a transition off, is moved a hair to each valid side in turn, and gets the limit of its derivative there.
"""

import decimal
import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rpgt.engines.regenerative.batch import solve_chunk
from rpgt.errors import RpgtError, warn
from rpgt.model.compiled import Compiled, Overrides
from rpgt.model.model import Model
from rpgt.model.names import listed
from rpgt.model.points import evaluate_points
from rpgt.model.validation import prepare
from rpgt.studies.derivatives.model import Quantities, differenced_quantities, folded_quantities
from rpgt.studies.derivatives.tape import NEGLIGIBLE, PRECISE, Tape, TooLong
from rpgt.studies.dimensions import units
from rpgt.studies.subject import narrowed, with_law_parameters

if TYPE_CHECKING:
    from pandas import DataFrame

TOLERANCE = 1e-7
"""The relative error past which a derivative comes with a warning."""
_HAIRS = Decimal("1e-40"), Decimal("1e-60")


class _Slope(NamedTuple):
    derivative: float
    error: float = 0.0


class _Pass(NamedTuple):
    value: Decimal
    slopes: dict[str, _Slope]
    rough: set[str]
    """The parameters whose slopes here do not count."""


def sensitivity(model: Model, measure: str, *, parameters: Overrides = None) -> "DataFrame":
    """A row for each independent parameter, the most influential first, with its `derivative` and `elasticity`.

    The elasticity is the change of the measure, in percent, for a rise of 1% in the parameter. Parameters defined
    from it follow. A number written straight into a law counts as a parameter, such as `repair.shape`.

    >>> import rpgt
    >>> sensitivity(rpgt.example("hybrid_boiler"), "availability")["derivative"].round(4).to_dict()
    {'m': -2.259, 'h': 0.3765}
    """
    import pandas as pd

    whole, _ = prepare(model, parameters)
    measure = whole.measure(measure)
    compiled = narrowed(with_law_parameters(whole), [measure])
    compiled = replace(compiled, laws=[replace(law, family=law.family.relaxed()) for law in compiled.laws])
    values = {name: float(value.value({})) for name, value in compiled.parameters.items() if not value.names}
    if not values:
        raise RpgtError("the model has no parameters; give its rates names under `parameters`")
    level = _level(compiled, measure)
    with decimal.localcontext(PRECISE):
        slopes = _slopes(compiled, measure, values)
    derivatives = np.array(_vouched_for(slopes, measure))
    with np.errstate(all="ignore"):
        elasticities = derivatives * (np.array(list(values.values())) / level) + 0.0 if level else np.nan
    frame = pd.DataFrame({"derivative": derivatives, "elasticity": elasticities}, pd.Index(values, name="parameter"))
    sizes = frame.abs().map(lambda size: float(f"{size:.10g}"))  # so that rounding does not rank equals
    frame = frame.loc[sizes.sort_values(["elasticity", "derivative"], ascending=False, kind="stable").index]
    unit = units(compiled)[measure]
    frame.attrs = {"name": compiled.name, "measure": measure, "value": level, "unit": unit, "parameters": values}
    return frame


def _level(compiled: Compiled, measure: str) -> float:
    solved = solve_chunk(compiled, {})
    if solved.problems:
        raise RpgtError(solved.problems[0])
    level = float(solved.measures[measure][0])
    if not math.isfinite(level):
        raise RpgtError(f"{measure} is {'undefined' if math.isnan(level) else 'infinite'} here, and has no derivatives")
    return level


def _slopes(compiled: Compiled, measure: str, values: dict[str, float]) -> dict[str, _Slope]:
    try:
        return _slopes_by(folded_quantities, compiled, measure, values)
    except TooLong:
        pass
    try:
        return _slopes_by(differenced_quantities, compiled, measure, values)
    except TooLong:
        raise RpgtError("the model has too many parameters and too long expressions to differentiate") from None


def _slopes_by(method: Quantities, compiled: Compiled, measure: str, values: dict[str, float]) -> dict[str, _Slope]:
    centre = _differentiate(method, compiled, measure, values, {})
    slopes = dict(centre.slopes)
    for name, value in values.items():
        sides = _valid_sides(compiled, name, value)
        if not sides:
            slopes[name] = _Slope(math.nan)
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
    numbers: dict[Any, Any] = {}
    for name, expression in compiled.parameters.items():
        number = expression.evaluate(numbers, algebra)
        numbers[name] = tape.variable(number.value + shifts.get(name, 0)) if name in free else number
    variables = {name: numbers[name] for name in free}
    numbers |= method(tape, compiled, numbers) if compiled.quantities else {}
    for name, expression in compiled.measures.items():
        numbers[name] = expression.evaluate(numbers, algebra)
    value, gradient = numbers[measure].value, tape.gradient(numbers[measure])
    errors = dict.fromkeys(free, Decimal(0))
    for doubt in tape.doubts:
        pairs = zip(doubt.outputs, doubt.errors.tolist(), strict=True)
        effect = sum(abs(gradient[x.index]) * Decimal(error) for x, error in pairs if gradient.get(x.index))
        by_variable = tape.gradient(doubt.input)
        for name, variable in variables.items():
            if variable.index in by_variable and abs(by_variable[variable.index]) > NEGLIGIBLE:
                errors[name] += effect * abs(by_variable[variable.index])

    def plain(number: Decimal, name: str) -> float:
        return 0.0 if abs(number * (variables[name].value or 1)) < NEGLIGIBLE * abs(value) else float(number) + 0.0

    slopes = {
        name: _Slope(plain(gradient.get(x.index, Decimal(0)), name), plain(errors[name], name))
        for name, x in variables.items()
    }
    touched = {index for number in set(tape.rough) for index in tape.gradient(number)}
    return _Pass(value, slopes, {name for name, variable in variables.items() if variable.index in touched})


def _valid_sides(compiled: Compiled, name: str, value: float) -> list[int]:
    """The directions in which the parameter can move. The step is more than branch probabilities may be off by."""
    step = 1e-6 * abs(value) or 1e-7
    faults = evaluate_points(compiled, {name: np.array([value - step, value + step])}).faults
    if len(faults) == 2:
        warn(f"{name} cannot change alone, so it has no derivative. If it does: {faults[1][0]}")
    return [side for at, side in enumerate((-1, 1)) if at not in faults]


def _limit(measure: str, name: str, value: Decimal, passes: list[list[_Pass]]) -> _Slope:
    """The derivative at a corner, from a pass `near` it and a `nearer` one on each valid side."""
    limits = []
    for near, nearer in passes:
        gap = abs(nearer.value - value)
        if not (gap <= abs(value) * Decimal("1e-11") or gap < abs(near.value - value) / 2):
            warn(f"{measure} jumps as soon as {name} changes, so it has no derivative by {name}")
            return _Slope(math.nan)
        first, second = near.slopes[name], nearer.slopes[name]
        if _agree(first, second):
            limits.append(second)
        elif abs(second.derivative) < abs(first.derivative):
            limits.append(_Slope(0.0))
        else:
            limits.append(_Slope(math.copysign(math.inf, second.derivative)))
    if not _agree(limits[0], limits[-1]):
        below, above = (limit.derivative for limit in limits)
        warn(f"{measure} has a corner in {name}: its derivative is {below:.7g} below and {above:.7g} above")
        return _Slope(math.nan)
    return limits[0]


def _agree(first: _Slope, second: _Slope) -> bool:
    return math.isclose(first.derivative, second.derivative, rel_tol=1e-9, abs_tol=first.error + second.error)


def _vouched_for(slopes: dict[str, _Slope], measure: str) -> list[float]:
    """The derivatives, with a warning about each that may miss the tolerance."""
    derivatives, rough, small, lost = [], [], [], []
    for name, (derivative, error) in slopes.items():
        if not math.isfinite(error):
            derivative = math.nan
            lost.append(name)
        elif error > abs(derivative):
            small.append(f"{name} (0 ± {error + abs(derivative):.1e})")
            derivative = 0.0
        elif error > TOLERANCE * abs(derivative):
            rough.append(f"{name} ({derivative:.7g} ± {error:.1e})")
        derivatives.append(derivative)
    if lost:
        warn(f"{measure} has a corner or a jump in {listed(lost, len(lost))}, and no derivative there")
    if small:
        warn(f"these derivatives of {measure} cannot be told from 0: {listed(small, len(small))}")
    if rough:
        warn(f"these derivatives of {measure} may have fewer than 7 right digits: {listed(rough, len(rough))}")
    return derivatives
