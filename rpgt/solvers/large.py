"""V for a large chain."""

from decimal import Decimal

import numpy as np

from rpgt.errors import RpgtError
from rpgt.jit import compiled_loop
from rpgt.model.diagram import Floats, Ints
from rpgt.solvers.chain import Chain, Wide
from rpgt.solvers.engine import _in_decimals
from rpgt.solvers.reduction import fold


def large_visits(chain: Chain, base: int | None, method: str) -> tuple[Wide, int, str]:
    start = base or 0
    if method == "reduction" or (method == "auto" and len(chain.source) <= 4 * chain.size):
        return _in_decimals(chain, 0, lambda p: fold(p, start, Decimal(1))), start, "reduction"
    from scipy import sparse

    moves = chain.source != chain.target
    into = sparse.csc_array((chain.p[moves, 0], (chain.source[moves], chain.target[moves])), shape=(chain.size,) * 2)
    visits = np.zeros(chain.size)
    visits[start] = 1
    if not _passes(into.indptr, into.indices, into.data, into.sum(axis=1), visits, start):
        raise RpgtError("iteration does not converge on this chain")
    return Wide(visits[:, None]), start, "iteration"


@compiled_loop
def _passes(starts: Ints, source: Ints, p: Floats, leaving: Floats, visits: Floats, base: int) -> bool:
    for _ in range(20_000):
        change = 0.0
        for state in range(len(visits)):
            if state != base:
                inflow = 0.0
                for at in range(starts[state], starts[state + 1]):
                    inflow += visits[source[at]] * p[at]
                inflow /= leaving[state]
                change = max(change, 1 - visits[state] / inflow if inflow else 1.0)
                visits[state] = inflow
        if change < 1e-14:
            return True
    return False
