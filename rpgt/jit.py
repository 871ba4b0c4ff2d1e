"""Compiling a loop with numba. Only modules that are imported on demand may import this one."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled_loop(function: Function) -> Function:
    """Compile on first use, and keep the machine code: beside the source, or else in the user's cache folder."""
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # neither place can be written to
        return cast(Function, numba.njit(nogil=True, error_model="numpy")(function))


def inner_loop(function: Function) -> Function:
    """For a short function that only compiled loops call: it becomes part of them, and a call costs nothing.

    It cannot make arrays, since it does not count references to those that it is given.
    """
    return register_jitable(_nrt=False, forceinline=True, error_model="numpy")(function)


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """The array in one piece and read-only. A loop is compiled anew for each kind of array, so give it only this."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def indices(array: NDArray[Any]) -> NDArray[np.uint32]:
    """`read_only` and unsigned, which spares a compiled loop the test for a negative index."""
    return read_only(array.view(np.uint32) if array.dtype == np.int32 else array.astype(np.uint32, copy=False))
