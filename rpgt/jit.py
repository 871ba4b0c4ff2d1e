"""Compiling a loop with numba. Only modules that are imported on demand may import this one."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled_loop(function: Function) -> Function:
    """Compile on first use, and keep the machine code: beside the source, or else in the user's cache folder."""
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # neither place can be written to
        return cast(Function, numba.njit(nogil=True, error_model="numpy")(function))
