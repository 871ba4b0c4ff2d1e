"""Compiling a loop with numba. Only modules that are imported on demand may import this one."""

import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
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

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        # numba sees a change only to the loop's own file, and would run old code for what that file imports.
        checksums = map(_checksum, sorted(_sources(function.__module__, set())))
        self._cache_file._source_stamp = self._cache_file._source_stamp, *checksums

    def load_overload(self, sig: object, target_context: object) -> object:
        rtsys.initialize(target_context)  # all that machine code needs
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


def _sources(name: str, found: set[str]) -> set[str]:
    """The file of this module, and of each that it takes functions or records from, among the engines."""
    module = sys.modules[name]
    if (path := str(module.__file__)) not in found:
        found.add(path)
        for thing in list(vars(module).values()):
            if str(origin := getattr(thing, "__module__", "")).startswith("rpgt.engines."):
                _sources(origin, found)
    return found


@cache
def _checksum(path: str) -> int:
    return zlib.crc32(Path(path).read_bytes())


def compiled_loop(function: Function) -> Function:
    """Compile on first use, and keep the machine code: beside the source, or else in the user's cache folder."""
    loop = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError, OSError):  # neither place can be written to, or there is no source to read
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
