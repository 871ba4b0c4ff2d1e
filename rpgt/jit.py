"""Compiling a loop with numba. Only modules that are imported on demand may import this one."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.environment import Environment
from numba.core.runtime import rtsys
from numba.extending import register_jitable
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])


class _Kept(CompileResultCacheImpl):
    """Without the empty environments of numba's own functions: to restore one is to import its module."""

    def reduce(self, cres: object) -> tuple[object, ...]:
        return tuple(
            tuple(one for one in part if not isinstance(one, Environment) or one.consts)
            if type(part) is tuple
            else part
            for part in super().reduce(cres)
        )


class _Cache(FunctionCache):
    """numba's own first loads the whole compiler and SciPy's BLAS, which takes longer than most of our work."""

    _impl_class = _Kept

    def load_overload(self, sig: object, target_context: object) -> object:
        rtsys.initialize(target_context)  # all that machine code needs
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


def compiled_loop(function: Function) -> Function:
    """Compile on first use, and keep the machine code: beside the source, or else in the user's cache folder."""
    loop = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # neither place can be written to
        loop._cache = _Cache(function)  # type: ignore[attr-defined]
    return cast(Function, loop)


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
