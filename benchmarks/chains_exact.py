"""The unavailability and MTSF of each family, by ways that share nothing with rpgt.

The lines are birth-death chains, summed in 60 digits. For the others, a solution of the linear equations is
corrected until its residual, taken in exact fractions or long doubles, no longer changes it.
"""

from decimal import Decimal, localcontext
from fractions import Fraction
from functools import partial

import numpy as np
from families import Family, cube, grid
from scipy import sparse
from scipy.sparse import linalg


def exact(family: str, n: int) -> tuple[float, float]:
    """For the family's default rates."""
    if family == "standby":
        return line(n, 1e-4, 1.0, 0.0)
    if family == "ladder":
        return line(n, 0.5999, 0.6, 0.1)
    chain = {"grid": grid, "cube": cube}[family](n)
    return refined_unavailability(chain, factorise=family == "grid"), refined_mtsf(chain)


def line(n: int, wear: float, repair: float, failure: float) -> tuple[float, float]:
    """Levels 0 to n, of which the last has failed. Three units can fail at each of the others."""
    with localcontext(prec=60, Emin=-(10**9), Emax=10**9):
        up, down, side = Decimal(wear), Decimal(repair), 3 * Decimal(failure)
        working, last = sum((up / down) ** level for level in range(n)), (up / down) ** n
        failed = last + working * side / down
        # From each level in turn: the mean time until the next level or a failure, and the chance of the failure.
        time, lost, arrives, mtsf = Decimal(0), Decimal(0), Decimal(1), Decimal(0)
        for _ in range(n):
            ends = up + side + down * lost
            time, lost = (1 + down * time) / ends, (side + down * lost) / ends
            mtsf, arrives = mtsf + arrives * time, arrives * up / ends
        return float(failed / (failed + working)), float(mtsf)


def refined_unavailability(chain: Family, *, factorise: bool) -> float:
    rates, status = chain
    long = rates.astype(np.longdouble)
    leaving = long.sum(axis=1)
    balance = sparse.csc_array(sparse.eye_array(len(status)) - (rates / leaving.astype(float)[:, None]).T)[1:, 1:]
    solve = linalg.splu(balance).solve if factorise else partial(by_gmres, balance)
    time = np.zeros(len(status), np.longdouble)
    time[0] = 1
    for _ in range(4):
        residual = (long.T @ time - leaving * time)[1:].astype(float)
        time[1:] += solve(residual) / leaving[1:]
    return float(time[status == "failed"].sum() / time.sum())


def by_gmres(matrix: sparse.csc_array, right: np.ndarray) -> np.ndarray:
    solution, failed = linalg.gmres(matrix, right, rtol=1e-8, restart=60, maxiter=50)
    if failed:
        raise ArithmeticError("GMRES did not converge, so there is no reference value")
    return solution


def refined_mtsf(chain: Family) -> float:
    rates, status = chain
    up = np.flatnonzero(status == "up")
    solve = linalg.splu(sparse.csc_array(sparse.diags_array(rates.sum(axis=1)[up]) - rates[up][:, up])).solve
    moves = rates[up].tocoo()
    time = dict.fromkeys(up.tolist(), Fraction(0))
    for _ in range(5):
        residual = dict.fromkeys(time, Fraction(1))
        for source, target, rate in zip(up[moves.row].tolist(), moves.col.tolist(), moves.data.tolist(), strict=True):
            residual[source] += Fraction(rate) * (time.get(target, 0) - time[source])
        for state, change in zip(time, solve(np.array(list(residual.values()), float)), strict=True):
            time[state] += Fraction(change)
    return float(time[0])
