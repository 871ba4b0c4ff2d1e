"""Many small dense products go faster on one thread of BLAS, above all while other programs run."""

from contextlib import AbstractContextManager
from functools import cache

import scipy.linalg  # noqa: F401  # its own BLAS must be loaded before the search for them
from threadpoolctl import ThreadpoolController

_libraries = cache(ThreadpoolController)


def one_thread() -> AbstractContextManager[object]:
    limited: AbstractContextManager[object] = _libraries().limit(limits=1, user_api="blas")
    return limited
