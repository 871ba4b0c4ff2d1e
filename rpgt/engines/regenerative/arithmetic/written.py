"""A calculation written out as plain lines of arithmetic, which run some tens of times as fast as its loops do.

The calculation is run once on numbers that only note what is done to them, so it must never look at a value. Each line
is then a sum of products, or a quotient, of earlier lines. The text holds nothing but signs and the lines' numbers.

Nothing is negative. So if no line's float is below the normal range, a product that underflowed within a sum was below
that sum's rounding error. An overflow either reaches a result or makes a quotient 0.
"""

import math
import sys
from collections.abc import Sequence
from typing import Protocol

from rpgt.engines.regenerative.arithmetic import Number

Products = tuple[tuple[int, int], ...]
Lines = dict[tuple[Products, int], int]
"""Each line's number, by the products that it adds up and its divisor. No line is written twice."""
_ONE = 0
"""The number of the first input, which is 1."""


class Calculation(Protocol):
    def __call__(self, inputs: list[Number], /) -> list[Number]: ...


class _Noted:
    """A sum of products. It gets a line of its own only once it is needed whole."""

    __slots__ = ("lines", "products")

    def __init__(self, lines: Lines, products: Products) -> None:
        self.lines, self.products = lines, products

    def line(self) -> int:
        if len(self.products) > 1 or self.products[0][1] != _ONE:
            self.products = ((self.lines.setdefault((self.products, _ONE), len(self.lines)), _ONE),)
        return self.products[0][0]

    def __add__(self, other: "_Noted") -> "_Noted":
        for side, longest in (self, 100), (other, 1):  # Python cannot read a very long line; and the order is kept
            if len(side.products) > longest:
                side.line()
        return _Noted(self.lines, self.products + other.products)

    def __mul__(self, other: "_Noted") -> "_Noted":
        return _Noted(self.lines, ((self.line(), other.line()),))

    def __truediv__(self, other: "_Noted") -> "_Noted":
        quotient = ((self.line(), _ONE),), other.line()
        return _Noted(self.lines, ((self.lines.setdefault(quotient, len(self.lines)), _ONE),))


class Written:
    """`calculation` takes 1 and `count` more numbers, all positive. Its results here are the same to the last bit.

    >>> written = Written(lambda x: [x[1] * x[2] + x[0], x[1] / x[2]], 2)
    >>> written.in_floats([1.0, 3.0, 4.0]), written.in_floats([1.0, 1e-200, 1e200])
    ([13.0, 0.75], None)
    """

    def __init__(self, calculation: Calculation, count: int) -> None:
        lines: Lines = {((), at): at for at in range(count + 1)}
        inputs = [_Noted(lines, ((at, _ONE),)) for at in range(count + 1)]
        results = [result.line() for result in calculation(inputs)]
        needed, text = set(results), []
        for (products, divisor), at in reversed(lines.items()):
            if products and at in needed:
                needed.update((divisor,), *products)
                terms = "+".join([f"x{a}*x{b}" if b else f"x{a}" for a, b in products])
                text.append(f"x{at}={terms}/x{divisor}" if divisor else f"x{at}={terms}")
        others = sorted(at for at in needed.difference(results) if at > count)
        body = [f"{_names(range(count + 1))}=inputs", *reversed(text), f"return {_names(results + others)}"]
        scope: dict[str, Calculation] = {}
        exec("\n ".join(["def run(inputs):", *body]), {}, scope)
        self._run, self._results = scope["run"], len(results)

    def __call__(self, inputs: list[Number]) -> list[Number]:
        return self._run(inputs)[: self._results]

    def in_floats(self, inputs: list[float]) -> list[float] | None:
        """None if they leave the range of floats."""
        try:
            values = self._run(inputs)
        except ZeroDivisionError:
            return None
        results = values[: self._results]
        return results if min(values) >= sys.float_info.min and sum(results) < math.inf else None


def _names(lines: Sequence[int]) -> str:
    return f"[{','.join([f'x{at}' for at in lines])}]"
