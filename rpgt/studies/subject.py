"""What the studies of parameters share: the model as they see it, and its measures at any points."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rpgt.engines.regenerative.batch import Solved, chunk_size, solve_chunk
from rpgt.errors import RpgtError
from rpgt.model.compiled import Compiled, Overrides, compile_model
from rpgt.model.diagram import Floats
from rpgt.model.expression import Call, Expression, Step, with_all_used
from rpgt.model.laws import Law
from rpgt.model.measures import Quantity
from rpgt.model.model import Model
from rpgt.model.names import shown

_LARGEST_BOUND = 1e150


def subject_of(model: Model, parameters: Overrides) -> Compiled:
    """The compiled model, in which a number written straight into a law is a parameter too, such as `repair.mean`."""
    return with_law_parameters(compile_model(model, parameters))


def with_law_parameters(compiled: Compiled) -> Compiled:
    named, laws = dict(compiled.parameters), []
    for activity, law in zip(compiled.activities, compiled.laws, strict=True):
        arguments = dict(law.arguments)
        for key, expression in law.arguments.items():
            name = f"{activity}.{key}"
            if not expression.names and name not in named and name not in compiled.measures:
                named[name], arguments[key] = expression, Expression(expression.text, (Step("name", name),))
        laws.append(Law(law.kind, arguments))
    return replace(compiled, parameters=named, laws=laws)


def narrowed(compiled: Compiled, measures: Iterable[str]) -> Compiled:
    """The model with only these measures and those that they use, so that nothing else is computed."""
    needed = with_all_used(compiled.measures, measures)
    kept = {name: expression for name, expression in compiled.measures.items() if name in needed}
    calls = {call: compiled.quantities[call] for expression in kept.values() for call in expression.calls}
    return replace(compiled, measures=kept, quantities=calls)


def measuring(compiled: Compiled, quantities: Iterable[Quantity]) -> Compiled:
    """The model with these quantities as its only measures, in this order."""
    calls = {Call("quantity", (str(at),)): quantity for at, quantity in enumerate(quantities)}
    measures = {f"quantity({at})": Expression("", (Step("call", call),)) for at, call in enumerate(calls)}
    return replace(compiled, measures=measures, quantities=calls)


def parameter_values(compiled: Compiled, varied: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Each parameter's value, unchecked."""
    values: dict[str, Any] = {}
    for name, expression in compiled.parameters.items():
        values[name] = varied[name] if varied and name in varied else expression.value(values)
    return values


def declared(compiled: Compiled, given: Iterable[tuple[Any, Any]]) -> dict[str, Any]:
    """The pairs by the declared names of their parameters."""
    found = {}
    for typed, value in given:
        name = compiled.parameter(typed)
        if name in found:
            raise RpgtError(f"the parameter {name} is given twice")
        found[name] = value
    return found


def whole_numbers(compiled: Compiled) -> set[str]:
    """The parameters that are the shapes of Erlang laws."""
    shapes = (law.arguments["shape"] for law in compiled.laws if law.kind == "erlang")
    return {shape.names[0] for shape in shapes if len(shape.steps) == 1 and shape.names}


def solve_at(compiled: Compiled, varied: Mapping[str, Floats]) -> Solved:
    """The measures at a few thousand points at most, which may not fit in one chunk."""
    count, size = max(map(len, varied.values()), default=1), chunk_size(compiled)
    starts = range(0, count, size)
    chunks = ({name: values[start : start + size] for name, values in varied.items()} for start in starts)
    parts = [solve_chunk(compiled, chunk) for chunk in chunks]
    return Solved(
        {name: np.concatenate([part.measures[name] for part in parts]) for name in compiled.measures},
        {start + at: why for start, part in zip(starts, parts, strict=True) for at, why in part.problems.items()},
    )


def number_of(value: Any, what: str) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise RpgtError(f"{what} must be a finite number, not {shown(value)}")
    return number


def bounds_of(given: Any, name: str) -> tuple[float, float]:
    try:
        low, high = [given] if isinstance(given, str) else given
    except (TypeError, ValueError):
        raise RpgtError(f"the bounds of {name} must be a pair (low, high), not {shown(given)}") from None
    low, high = (number_of(bound, f"a bound of {name}") for bound in (low, high))
    if not low < high:
        raise RpgtError(f"the bounds of {name} are {low:g} and {high:g}; the first must be below the second")
    if max(-low, high) > _LARGEST_BOUND:
        raise RpgtError(f"the bounds of {name} must be within ±{_LARGEST_BOUND:g}")
    return low, high


def point_text(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.10g}" for name, value in values.items())
