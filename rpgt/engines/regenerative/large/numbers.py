"""Arithmetic for compiled loops that run on floats, and run again on wide numbers where floats would underflow.

A wide number is not negative, and is kept in a complex one: real × 2^(512 × imag), where the real part is 0 or
within 2^±256. So it has a float's digits, and no limit to its range.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload, register_jitable
from numpy.typing import NDArray

from rpgt.engines.regenerative.arithmetic.wide import Wide
from rpgt.jit import compiled_loop
from rpgt.model.diagram import Floats

Numbers = NDArray[Any]
"""Floats or wide numbers."""

_BITS = 512
_UP, _DOWN = 2.0**_BITS, 2.0**-_BITS
_HIGH, _LOW = 2.0 ** (_BITS // 2), 2.0 ** -(_BITS // 2)


def _on_floats(plain: Callable[..., Any]) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """In compiled code, the decorated function stands for `plain` when its first argument is a float."""

    def register(wide: Callable[..., Any]) -> Callable[..., Any]:
        def choose(a, b):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202 (numba compares the signatures)
            return plain if isinstance(a, types.Float) else wide

        overload(wide, strict=False, jit_options={"error_model": "numpy", "fastmath": {"contract"}})(choose)
        return wide

    return register


@register_jitable
def _balanced(mantissa: float, exponent: float) -> complex:
    if mantissa > _HIGH:
        return complex(mantissa * _DOWN, exponent + 1)
    if 0 < mantissa < _LOW:
        return complex(mantissa * _UP, exponent - 1)
    return complex(mantissa, exponent)


@register_jitable
def widened(number: Any) -> complex:
    """A float, or a wide number, as a wide number."""
    if _LOW <= number.real <= _HIGH:
        return complex(number.real, number.imag)
    nearer = _balanced(number.real, number.imag)
    return _balanced(nearer.real, nearer.imag)


@_on_floats(lambda a, b: a + b)
def plus(a: Any, b: Any) -> Any:
    if a.imag == b.imag:
        return _balanced(a.real + b.real, a.imag)
    if a.real == 0 or (a.imag < b.imag and b.real != 0):
        a, b = b, a
    return _balanced(a.real + b.real * _DOWN, a.imag) if a.imag == b.imag + 1 else a


@_on_floats(lambda a, b: a * b)
def times(a: Any, b: Any) -> Any:
    return _balanced(a.real * b.real, a.imag + b.imag)


@_on_floats(lambda a, b: a / b)
def over(a: Any, b: Any) -> Any:
    return _balanced(a.real / b.real, a.imag - b.imag)


@_on_floats(lambda a, b: a / b)
def ratio(a: Any, b: Any) -> Any:
    """a / b as a float, which may be 0 or infinite."""
    return a.real / b.real * _UP ** (a.imag - b.imag) if a.real else 0.0


@_on_floats(lambda a, b: a < b)
def at_risk(a: Any, b: Any) -> Any:
    """Whether `a` is a float below `b`. A wide number is never too small."""
    return False


@compiled_loop
def all_widened(floats: Floats) -> Numbers:
    numbers = np.empty(len(floats), np.complex128)
    for at in range(len(floats)):
        numbers[at] = widened(floats[at])
    return numbers


def as_wide(numbers: Numbers) -> Wide:
    """Floats or wide numbers, one a state, in the form that the other solvers give V."""
    exponent = (numbers.imag.astype(np.int64) * _BITS)[:, None] if np.count_nonzero(numbers.imag) else None
    return Wide(numbers.real[:, None], exponent)
