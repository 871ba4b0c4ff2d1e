"""What the steps of the technique ask of a number, so that each is written once.

Floats, arrays over parameter points, decimals, fractions, transforms, numbers on a tape and formulas all serve.
"""

import operator
from collections.abc import Iterable
from functools import reduce
from typing import Any, Protocol, TypeVar

import numpy as np

from rpgt.model.diagram import Floats


class Arithmetic(Protocol):
    """There is no subtraction, and so no cancellation."""

    def __add__(self, other: Any, /) -> Any: ...
    def __mul__(self, other: Any, /) -> Any: ...
    def __truediv__(self, other: Any, /) -> Any: ...


Number = TypeVar("Number", bound=Arithmetic)
Successors = dict[int, dict[int, Number]]
"""p[i][j] for each state i and each j that it leads to."""


def total(terms: Iterable[Number]) -> Number:
    """A sum that needs no zero of the number type."""
    return reduce(operator.add, terms)


def agree(first: Floats, second: Floats, tolerance: float) -> bool:
    """Whether two estimates agree in every entry, relatively, but for entries near underflow."""
    return bool((np.abs(first - second) <= tolerance * np.abs(second) + 1e-285).all())
