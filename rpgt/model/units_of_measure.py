"""Times and rates with their units: `24 h`, `3 days`, `2/year`, `500 FIT`.

To the parser a unit is a name that follows a number. Where no parameter has that name, its size in the model's own
unit of time takes its place. The size remembers its dimension, so that a time cannot pass for a rate.
"""

import re
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import NamedTuple

from rpgt.errors import RpgtError
from rpgt.model.expression import FLOATS, Algebra, Expression, Step
from rpgt.model.names import fold, shown

TIME, NUMBER, RATE = 1, 0, -1
"""Dimensions, as powers of time."""

_HOURS = {
    "ms millisecond": Fraction(1, 3_600_000),
    "s sec second": Fraction(1, 3600),
    "min minute": Fraction(1, 60),
    "h hr hour": Fraction(1),
    "d day": Fraction(24),
    "wk week": Fraction(168),
    "mo month": Fraction(730),
    "y yr year annum": Fraction(8760),
}
_TIMES = {word: hours for words, hours in _HOURS.items() for word in words.split()}
_RATES = {"fit": Fraction(10**9), "fpmh": Fraction(10**6)}
_SCALES = {"thousand": 10**3, "million": 10**6, "billion": 10**9}
_COUNTED = "(?:failure|repair|event|stop|time)s?"
_PHRASE = re.compile(rf"(?:{_COUNTED} )?(per )?(?:([1-9][0-9]{{0,12}}|{'|'.join(_SCALES)}) ?)?([a-z]+)")


class Unit(NamedTuple):
    """`hours` to the `power`: a day is (1, 24), and "per year" is (-1, 8760)."""

    power: int
    hours: Fraction


def unit_of(words: str) -> Unit | None:
    """The unit that the words name, if any.

    >>> unit_of("Days"), unit_of("per 1000 h"), unit_of("pump")
    (Unit(power=1, hours=Fraction(24, 1)), Unit(power=-1, hours=Fraction(1000, 1)), None)
    """
    text = fold(words).lower().removesuffix(".")
    if re.fullmatch(_COUNTED, text):
        return Unit(NUMBER, Fraction(1))
    if text.removesuffix("s") in _RATES:
        return Unit(RATE, _RATES[text.removesuffix("s")])
    if not (match := _PHRASE.fullmatch(text)):
        return None
    per, scale, word = match.groups()
    hours = _TIMES.get(word) or (_TIMES.get(word.removesuffix("s")) if len(word) > 2 else None)
    return Unit(RATE if per else TIME, hours * int(_SCALES.get(scale) or scale or 1)) if hours else None


def hours_in(time_unit: str | None) -> Fraction | None:
    """The length of a model's unit of time, if it is one of the calendar."""
    unit = unit_of(str(time_unit or ""))
    return unit.hours if unit and unit.power == TIME else None


def is_unit(words: str, time_unit: str | None) -> bool:
    return unit_of(words) is not None or _is_own(words, time_unit)


def _is_own(words: str, time_unit: str | None) -> bool:
    """A model that counts in cycles may say `500 cycles`."""
    return bool(time_unit) and words.lower().removesuffix("s") == str(time_unit).lower().removesuffix("s")


class Size(str):
    """The digits of a unit's size, which stand in an expression as any number's do, and its dimension."""

    power = NUMBER


def size_steps(words: str, time_unit: str | None) -> list[Step]:
    """The unit's size in the model's unit of time, as an exact fraction."""
    unit, own = unit_of(words), hours_in(time_unit)
    if unit is None or unit.power == NUMBER:
        size = Fraction(1)
    elif own is not None:
        size = (unit.hours / own) ** unit.power
    elif time_unit:
        raise RpgtError(
            f"{shown(words)} cannot be converted to the time_unit {shown(time_unit)}; "
            "use second, minute, hour, day, week, month or year"
        )
    else:
        raise RpgtError(
            f"{shown(words)} is a unit, but the model has no time_unit to convert it to; add one, such as "
            f"time_unit: hour. If {words} is a parameter, declare it"
        )
    digits = Size(size.numerator)
    digits.power = TIME if unit is None else unit.power
    divided = [] if size.denominator == 1 else [Step("number", str(size.denominator)), Step("/", 2)]
    return [Step("number", digits), *divided]


Dimension = Fraction | float | None
"""A power of time; or the value of a bare number, which fits anywhere; or None where a parameter leaves it open."""


def dimension_of(expression: Expression, dimensions: Mapping[str, Dimension]) -> Fraction | None:
    """The power of time that the expression's units come to, if they settle it."""
    for _, argument in expression.steps:
        if isinstance(argument, Size) or dimensions.get(argument):
            break
    else:
        return None
    operands = {name: dimensions.get(name) for name in expression.names} | dict.fromkeys(expression.calls)
    try:
        found = expression.evaluate(operands, _DIMENSIONS)
    except RpgtError as error:
        raise RpgtError(f"{shown(expression.text)} {error}") from None
    return found if isinstance(found, Fraction) else None


def check_dimension(expression: Expression, dimensions: Mapping[str, Dimension], expected: int | None) -> None:
    """Units that cancel, as in (1 day)/(1 h), leave a bare number, which fits anywhere."""
    found = dimension_of(expression, dimensions)
    if found is None or expected is None or found in (expected, NUMBER):
        return
    text = expression.text if len(expression.steps) == 1 else f"({expression.text})"
    cure = f"; for its inverse, write 1/{text}" if found == -expected else ""
    raise RpgtError(f"{shown(expression.text)} is {_named(found)}, but {_named(expected)} belongs here{cure}")


def _named(power: Fraction | int) -> str:
    names: dict[Fraction | int, str] = {TIME: "a time", RATE: "a rate", NUMBER: "a pure number"}
    return names.get(power, f"time to the power {power}")


def _alike(*operands: Dimension) -> Dimension:
    powers = sorted({operand for operand in operands if isinstance(operand, Fraction)})
    if len(powers) > 1:
        raise RpgtError(f"mixes {_named(powers[0])} with {_named(powers[-1])}")
    return powers[0] if powers else None


def _product(left: Dimension, right: Dimension, sign: int) -> Dimension:
    if left is None or right is None:
        return None
    first, second = (operand if isinstance(operand, Fraction) else Fraction(0) for operand in (left, right))
    return first + sign * second


def _power(base: Dimension, exponent: Dimension) -> Dimension:
    if isinstance(base, Fraction) and isinstance(exponent, float) and abs(exponent) < 100:
        return base * Fraction(exponent).limit_denominator(12)
    return None


def _unless_bare(name: str, rule: Callable[..., Dimension]) -> Callable[..., Dimension]:
    def apply(*operands: Dimension) -> Dimension:
        if all(isinstance(operand, float) for operand in operands):
            return float(Expression("", (*(Step("number", x) for x in operands), Step(name, len(operands)))).value({}))
        return rule(*operands)

    return apply


_RULES: dict[str, Callable[..., Dimension]] = {
    **dict.fromkeys(("+", "-", "negate", "min", "max"), _alike),
    "*": lambda left, right: _product(left, right, 1),
    "/": lambda left, right: _product(left, right, -1),
    "^": _power,
    "sqrt": lambda operand: _power(operand, 0.5),
}
_DIMENSIONS: Algebra = {name: _unless_bare(name, _RULES.get(name, lambda *_: None)) for name in FLOATS} | {
    "number": lambda digits: Fraction(digits.power) if isinstance(digits, Size) else float(digits)
}
