"""Rates as an author would write them: with the counts put in, and the numbers gathered in front.

Three members at `lambda*(4 - fan)`, where `fan` is 2, go at `6*lambda`.
"""

import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rpgt.model.expression import Algebra, Call, Expression
from rpgt.model.model import Value
from rpgt.model.parser import plain_number
from rpgt.model.units_of_measure import unit_of
from rpgt.units.counts import COUNTS, LOGIC

_MOST_BITS = 4000
"""A power of a number is worked out only up to this size."""
_PRODUCT = re.compile(r"[\w.]+(?:[*/^][\w.]+)*")
_DIGITS, _NAME = re.compile(r"[\d.]+"), re.compile(r'[^\W\d]\w*|"[^"]*"')


class Term(NamedTuple):
    """A number times some factors. Each is text that begins with * or /."""

    number: Fraction
    factors: str = ""

    def times(self, other: "Term") -> "Term":
        number = self.number if other.number == 1 else self.number * other.number
        return Term(number, self.factors + other.factors if number else "")

    def __str__(self) -> str:
        top, bottom = self.number.as_integer_ratio()
        if (self.factors and top == 1 and bottom < 10) or 10**40 % bottom:
            digits, divided = str(top), f"/{bottom}" * (bottom > 1)
        else:
            digits, divided = f"{Decimal(top) / bottom:f}", ""
        text = digits + self.factors + divided
        return text.removeprefix("1*")

    @property
    def value(self) -> Value:
        """As a model holds it."""
        if not self.factors and abs(self.number.numerator) < 10**308 * self.number.denominator:
            return float(self.number)
        text = str(self)
        return text[1:-1] if _is_one_bracket(text) else text


ONE = Term(Fraction(1))


@lru_cache(1024)
def as_written(text: str) -> Term:
    """An expression that has no counts, in the user's own spelling."""
    if plain_number(text) is not None:
        return Term(Fraction(text))
    if not _PRODUCT.fullmatch(text):
        is_inverse = text.startswith("1/(") and text.find(")") == len(text) - 1
        return Term(Fraction(1), text[1:] if is_inverse else f"*({text})")
    return Term(Fraction(1), text[1:] if text.startswith("1/") and not unit_of(text[2:]) else f"*{text}")


def inverse(text: str) -> Term:
    """The rate of this mean time."""
    is_bare = _DIGITS.fullmatch(text) or (_NAME.fullmatch(text) and not unit_of(text))  # 2/h would look like a unit
    return Term(ONE.number, f"/{text}" if is_bare else f"/({text})")


def _is_one_bracket(text: str) -> bool:
    depth = 0
    for letter in text[:-1]:
        depth += (letter == "(") - (letter == ")")
        if not depth:
            return False
    return text.endswith(")")


def with_counts(expression: Expression, counts: Mapping[Call, int], decided: Mapping[str, float]) -> Term:
    """The expression where the counts have these values. Parameters stay, but for those that a condition compares."""
    if not expression.calls and not any(step.kind in LOGIC for step in expression.steps):
        return as_written(expression.text)
    names = {name: _Known(Term(Fraction(1), f"*{_quoted(name)}"), decided.get(name, 0)) for name in expression.names}
    numbers = {call: _Known(Term(Fraction(counts[call])), counts[call]) for call in expression.calls}
    with np.errstate(all="ignore"):
        known: _Known = expression.evaluate({**names, **numbers}, _TERMS)
    return known.term


def minus(left: Term, right: Term) -> Term:
    return _plus(left, right.times(Term(Fraction(-1))))


def power(base: Term, exponent: Term) -> Term:
    is_whole = not exponent.factors and exponent.number.denominator == 1
    digits = exponent.number * max(base.number.numerator.bit_length(), base.number.denominator.bit_length())
    if is_whole and exponent.number in (0, 1):
        return base if exponent.number else ONE
    if is_whole and abs(digits) < _MOST_BITS and not base.factors and (base.number or exponent.number > 0):
        return Term(base.number ** int(exponent.number))
    return Term(Fraction(1), f"*{_operand(base)}^{_operand(exponent)}")


def _quoted(name: str) -> str:
    return name if name.isidentifier() else f'"{name}"'


def _operand(term: Term) -> str:
    text = str(term)
    return text if re.fullmatch(r'[\w.]+|"[^"]*"', text) or _is_one_bracket(text) else f"({text})"


def _plus(left: Term, right: Term) -> Term:
    if not left.number or not right.number:
        return left if left.number else right
    if left.factors == right.factors:
        return Term(left.number + right.number).times(Term(Fraction(1), left.factors))
    sign = "+" if right.number > 0 else "-"
    return Term(Fraction(1), f"*({left} {sign} {Term(abs(right.number), right.factors)})")


def _divided(left: Term, right: Term) -> Term:
    if not right.number:
        return Term(left.number or Fraction(1), f"{left.factors}/0")
    factors = f"/{_operand(Term(Fraction(1), right.factors))}" if right.factors else ""
    return left.times(Term(1 / right.number, factors))


def _function(name: str) -> Callable[..., Term]:
    def apply(*operands: Term) -> Term:
        if name in ("min", "max") and not any(operand.factors for operand in operands):
            return (min if name == "min" else max)(operands)
        return Term(Fraction(1), f"*{name}({', '.join(map(str, operands))})")

    return apply


class _Known(NamedTuple):
    """A term, and the value that it has if a condition asks."""

    term: Term
    value: float


_RULES: dict[str, Callable[..., Term]] = {
    "+": _plus,
    "-": minus,
    "*": Term.times,
    "/": _divided,
    "^": power,
    "negate": Term(Fraction(-1)).times,
    **{name: _function(name) for name in ("exp", "log", "sqrt", "min", "max")},
}


def _operation(name: str) -> Callable[..., _Known]:
    def apply(*operands: _Known) -> _Known:
        value = COUNTS[name](*(operand.value for operand in operands))
        if name in LOGIC:
            return _Known(Term(Fraction(value)), value)
        return _Known(_RULES[name](*(operand.term for operand in operands)), value)

    return apply


_TERMS: Algebra = {name: _operation(name) for name in COUNTS} | {
    "number": lambda digits: _Known(Term(Fraction(digits)), float(digits))
}
