"""Exact derivatives by reverse-mode differentiation, in decimals of 400 digits.

A derivative is a sum of terms of both signs, and in a stiff model these cancel almost wholly. With more digits than
a float has range, whatever is left is right. Use these numbers within `decimal.localcontext(PRECISE)`.
"""

import decimal
import heapq
import math
import operator
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import reduce
from typing import NamedTuple

from rpgt.model.diagram import Floats
from rpgt.model.expression import Algebra

PRECISE = decimal.Context(prec=400, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX, traps=[])
NEGLIGIBLE = Decimal("1e-300")
"""Far above the rounding error of these decimals, and below any number of a valid model."""
MOST_STEPS = 500_000
_ZERO, _ONE = Decimal(0), Decimal(1)


class TooLong(Exception):
    """The model takes more arithmetic than a tape should hold."""


class Doubt(NamedTuple):
    """The errors of the slopes of some `outputs` by one `input`, where these were estimated."""

    input: "Traced"
    outputs: list["Traced"]
    errors: Floats


class Traced:
    """A number, with its place on the tape if it depends on a variable."""

    __slots__ = ("index", "tape", "value")

    def __init__(self, tape: "Tape", value: Decimal, index: int | None = None) -> None:
        self.tape, self.value, self.index = tape, value, index

    def __float__(self) -> float:
        return float(self.value)

    def _alike(self, other: "Traced | int") -> "Traced":
        return other if isinstance(other, Traced) else self.tape.constant(other)

    def __add__(self, other: "Traced | int") -> "Traced":
        other = self._alike(other)
        return self.tape.result(self.value + other.value, ((self, _ONE), (other, _ONE)))

    def __sub__(self, other: "Traced | int") -> "Traced":
        other = self._alike(other)
        return self.tape.result(self.value - other.value, ((self, _ONE), (other, -_ONE)))

    def __mul__(self, other: "Traced | int") -> "Traced":
        other = self._alike(other)
        return self.tape.result(self.value * other.value, ((self, other.value), (other, self.value)))

    def __truediv__(self, other: "Traced | int") -> "Traced":
        other = self._alike(other)
        reciprocal, quotient = 1 / other.value, self.value / other.value
        return self.tape.result(quotient, ((self, reciprocal), (other, -quotient * reciprocal)))

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: int) -> "Traced":
        return self._alike(other) - self

    def __rtruediv__(self, other: int) -> "Traced":
        return self._alike(other) / self


class Tape:
    """It is also the `Maths` in which a law writes its mean."""

    def __init__(self) -> None:
        self._slopes: list[list[tuple[int, Decimal]]] = []
        self._steps = 0
        self.rough: list[Traced] = []
        """Numbers at a corner or a 0, where a slope at the point itself says nothing of those on either side."""
        self.doubts: list[Doubt] = []

    def constant(self, value: Decimal | float | str) -> Traced:
        return Traced(self, Decimal(value))

    number = constant

    def variable(self, value: Decimal) -> Traced:
        self._slopes.append([])
        return Traced(self, value, len(self._slopes) - 1)

    def result(self, value: Decimal, slopes: Iterable[tuple[Traced, Decimal]]) -> Traced:
        """A number computed from others, with its partial derivative by each."""
        live = [(operand.index, slope) for operand, slope in slopes if operand.index is not None]
        self._steps += len(live) or 1
        if self._steps > MOST_STEPS:
            raise TooLong
        if not live:
            return Traced(self, value)
        self._slopes.append(live)
        return Traced(self, value, len(self._slopes) - 1)

    def total(self, terms: Iterable[Traced]) -> Traced:
        listed = list(terms)
        return reduce(operator.add, listed) if listed else self.constant(0)

    def gradient(self, number: Traced) -> dict[int | None, Decimal]:
        """The derivative by each number that this one depends on, by its index."""
        if number.index is None:
            return {}
        found: dict[int | None, Decimal] = {number.index: _ONE}
        latest_first = [-number.index]
        while latest_first:
            index = -heapq.heappop(latest_first)
            for operand, slope in self._slopes[index]:
                if operand not in found:
                    found[operand] = _ZERO
                    heapq.heappush(latest_first, -operand)
                if found[index] and slope:  # so that 0 × ∞ is 0
                    found[operand] += found[index] * slope
        return found

    def algebra(self) -> Algebra:
        return {
            "number": self.constant,
            "+": operator.add,
            "-": operator.sub,
            "*": operator.mul,
            "/": operator.truediv,
            "^": self._power,
            "negate": lambda a: self.constant(0) - a,
            "exp": self.exp,
            "log": lambda a: self.result(a.value.ln(), [(a, 1 / a.value)]),
            "sqrt": self.sqrt,
            "min": lambda *operands: self._extreme(min, operands),
            "max": lambda *operands: self._extreme(max, operands),
        }

    def exp(self, x: Traced) -> Traced:
        return self.result(value := x.value.exp(), [(x, value)])

    def sqrt(self, x: Traced) -> Traced:
        return self._power(x, self.constant("0.5"))

    def gamma(self, x: Traced) -> Traced:
        from scipy.special import digamma

        value = Decimal(math.lgamma(x)).exp()
        return self.result(value, [(x, value * Decimal(digamma(float(x))))])

    def _power(self, base: Traced, exponent: Traced) -> Traced:
        value = base.value**exponent.value if exponent.value else _ONE
        if not base.value:
            self.rough.append(base)
            return self.constant(value)
        by_exponent = _ZERO if exponent.index is None else value * base.value.ln()
        return self.result(value, [(base, exponent.value * value / base.value), (exponent, by_exponent)])

    def _extreme(self, pick: Callable[..., Traced], operands: tuple[Traced, ...]) -> Traced:
        if any(operand.value.is_nan() for operand in operands):
            return self.constant("NaN")
        chosen = pick(operands, key=lambda operand: operand.value)
        tied = [operand for operand in operands if abs(operand.value - chosen.value) < NEGLIGIBLE]
        self.rough += tied if len(tied) > 1 else []
        return chosen
