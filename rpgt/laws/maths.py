"""The few functions in which a law's mean is written once, for floats, for traced numbers and for symbols."""

import math
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Mask: TypeAlias = NDArray[np.bool_]
Number: TypeAlias = Any
"""Whatever a `Maths` works on. It has +, -, * and /, with its like and with whole numbers on either side."""


class Maths(Protocol):
    def number(self, x: float) -> Number: ...
    def exp(self, x: Number) -> Number: ...
    def sqrt(self, x: Number) -> Number: ...
    def gamma(self, x: Number) -> Number: ...


def log_gamma(x: Floats) -> Floats:
    """log Γ(x) for positive x, and NaN elsewhere. It spares loading a model the import of SciPy."""
    values = [math.lgamma(one) if 0 < one < 1e300 else math.nan for one in np.ravel(x).tolist()]
    return np.array(values).reshape(np.shape(x))[()]


class _Arrays:
    def number(self, x: float) -> Number:
        return np.float64(x)

    def exp(self, x: Number) -> Number:
        return np.exp(x)

    def sqrt(self, x: Number) -> Number:
        return np.sqrt(x)

    def gamma(self, x: Number) -> Number:
        return np.exp(log_gamma(x))


ARRAYS: Maths = _Arrays()
