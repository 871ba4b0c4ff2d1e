"""The numbers that a user gives a study: plain, or with a unit of measure such as "3 days"."""

import math
from collections.abc import Iterable

from rpgt.errors import RpgtError
from rpgt.model.faults import Faults
from rpgt.model.model import Model
from rpgt.model.names import shown
from rpgt.model.parser import parse
from rpgt.model.scope import Scope
from rpgt.model.units_of_measure import RATE, TIME, is_unit
from rpgt.studies.dimensions import units
from rpgt.studies.subject import subject_of

_LARGEST_BOUND = 1e150


def amounts(values: Iterable[object], model: Model | None = None, of: str | None = None) -> list[float]:
    """Numbers, or arithmetic in numbers, in the model's unit of time.

    `of` names the parameter or measure that they are values of. With none, they are times.
    """
    given = list(values)
    expressions = {value: parse(value.strip()) for value in given if isinstance(value, str)}
    with_units = [text for text, expression in expressions.items() if expression.names]
    for text in with_units:
        for name in expressions[text].names:
            if model is None or name not in expressions[text].after_numbers or not is_unit(name, model.time_unit):
                raise RpgtError(f"{shown(text)} is not a number")
    if with_units and model is not None:
        scope = Scope(model, None, Faults(model))
        kind = TIME if of is None else _kind(model, of, scope)
        for text in with_units:
            expressions[text] = scope.resolve(text, kind)
            if names := expressions[text].names:
                raise RpgtError(
                    f"{shown(text)} is unclear, since {names[0]} is a parameter; spell the unit another way"
                )
    numbers = [_finite(expressions[x].value({}) if isinstance(x, str) else x, x) for x in given]
    if with_units and (bare := [x for x, number in zip(given, numbers, strict=True) if number and x not in with_units]):
        raise RpgtError(f"{shown(with_units[0])} has a unit and {shown(bare[0])} has none; give each its unit")
    return numbers


def _kind(model: Model, name: str, scope: Scope) -> int | None:
    """As the model uses it, or else as it is defined."""
    compiled = subject_of(model).compiled
    name = scope.names.get(name) or name
    by_use = {compiled.time_unit: TIME, f"per {compiled.time_unit}": RATE}.get(units(compiled).get(name, ""))
    defined = scope.dimensions.get(name)
    return by_use or (None if defined is None else int(defined))


def _finite(value: object, typed: object) -> float:
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise RpgtError(f"{shown(typed)} is not a finite number")
    return number


def number_of(value: object, what: str, model: Model | None = None, of: str | None = None) -> float:
    try:
        return amounts([value], model, of)[0]
    except RpgtError as error:
        raise RpgtError(f"{what} must be a finite number: {error}") from None


def bounds_of(given: Iterable[object], name: str, model: Model | None = None) -> tuple[float, float]:
    try:
        pair = _, _ = [given] if isinstance(given, str) else list(given)
    except (TypeError, ValueError):
        raise RpgtError(f"the bounds of {name} must be a pair (low, high), not {shown(given)}") from None
    try:
        low, high = amounts(pair, model, name)
    except RpgtError as error:
        raise RpgtError(f"a bound of {name} must be a finite number: {error}") from None
    if not low < high:
        raise RpgtError(f"the bounds of {name} are {low:g} and {high:g}; the first must be below the second")
    if max(-low, high) > _LARGEST_BOUND:
        raise RpgtError(f"the bounds of {name} must be within ±{_LARGEST_BOUND:g}")
    return low, high
