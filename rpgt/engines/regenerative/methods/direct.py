"""V from the linear equations, by LU: the check that shares none of RPGT's steps.

With the base's V set to 1, the balance equations are x(I - P) = b over the other states, where b is the base's
row of P. When the base stands for "has failed", these are the first-passage equations.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from rpgt.engines.regenerative.chain import Chain
from rpgt.errors import RpgtError
from rpgt.model.diagram import Floats

_DENSE_AT_MOST = 1000
_SPARSE_AT_MOST = 30_000
"""Past this many states, only chains with so few moves a state that the factors are sure to fit."""


def direct_visits(chain: Chain, base: int) -> tuple[Floats, float]:
    """V at one point, and Skeel's condition number: the factor by which rounding errors may grow in any entry.

    V is NaN where the equations are singular in floating point.
    """
    others = np.flatnonzero(np.arange(chain.size) != base)
    p: Any
    if chain.size <= _DENSE_AT_MOST:
        p = np.zeros((chain.size, chain.size))
        np.add.at(p, (chain.source, chain.target), chain.p[:, 0])
        inflow, start = p[others][:, others].T, p[base, others]
    else:
        from scipy import sparse

        if chain.size > _SPARSE_AT_MOST and len(chain.source) > 5 * chain.size:
            raise RpgtError(
                f"the LU factors of these {chain.size:,} states may not fit in memory; use the method 'auto'"
            )
        p = sparse.csr_array((chain.p[:, 0], (chain.source, chain.target)), shape=(chain.size,) * 2)
        inflow, start = p[others][:, others].T, p[[base]][:, others].toarray()[0]
    visits = np.ones(chain.size)
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            solve = _factorised(inflow)
            visits[others] = solution = solve(start)
            size = np.abs(solution)
            growth = np.abs(solve(size + inflow @ size)) / np.maximum(size, 1e-300)
    except (np.linalg.LinAlgError, RuntimeError):
        return np.full(chain.size, np.nan), np.inf
    return visits, float(np.nan_to_num(growth, nan=np.inf, posinf=np.inf).max())


def _factorised(inflow: Any) -> Callable[[Floats], Any]:
    if isinstance(inflow, np.ndarray):
        return lambda right: np.linalg.solve(np.eye(len(inflow)) - inflow, right)
    from scipy import sparse
    from scipy.sparse.linalg import splu

    return splu(sparse.csc_array(sparse.eye_array(inflow.shape[0]) - inflow)).solve
