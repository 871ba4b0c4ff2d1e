"""A large chain that is stiff and mixes slowly: exp(Qt)·r by Arnoldi's method on (I - γQ)⁻¹.

Its number of steps does not depend on the fast rates (van den Eshof and Hochbruck, 2006). Plain LU would lose
rate × time × 1e-16, since the diagonal of Q is rounded; so each solve is refined against Qu = Σ qᵢⱼ(uⱼ - uᵢ).
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from rpgt.engines.phases.balance import orthogonalise
from rpgt.engines.time.process import Curves
from rpgt.laws.maths import Complexes
from rpgt.model.diagram import Floats

_SPAN = 16
"""Times within this factor share one factorisation."""
_MOST_STEPS = 120
_MOST_NUMBERS = 100_000_000
_CLOSE = 1e-12
_ROUNDING = 2.2e-16


def cost(rates: sparse.csr_array) -> float:
    """Multiplications in a few factorisations and their solves, from the envelope in a banded order."""
    size = rates.shape[0]
    links = (rates + rates.T + sparse.eye_array(size)).tocsr()
    position = np.argsort(csgraph.reverse_cuthill_mckee(links, symmetric_mode=True))
    widths = (position - np.minimum.reduceat(position[links.indices], links.indptr[:-1])).astype(float)
    return math.inf if widths.sum() > 3 * _MOST_NUMBERS else float(widths @ widths + 300 * widths.sum())


def propagate(rates: sparse.csr_array, start: int, rewards: Floats, times: Floats, cumulative: bool) -> Curves:
    values, errors = np.zeros((2, len(times), rewards.shape[1]))
    values[times == 0] = 0 if cumulative else rewards[start]
    group = np.floor(np.log(times.max() / times) / math.log(_SPAN))
    distinct, original = np.unique(rewards, axis=1, return_inverse=True)
    for number in np.unique(group[times > 0]):
        some = np.flatnonzero(group == number)
        shift = times[some].max() / 30
        solve = _resolvent(rates, shift)
        for at in np.flatnonzero(distinct.any(axis=0)):
            value, error = _arnoldi(solve, distinct[:, at], start, times[some] / shift, cumulative)
            where, scale = np.ix_(some, original.ravel() == at), times[some, None] if cumulative else 1
            values[where], errors[where] = value[:, None] * scale, error[:, None] * scale
    return Curves(values, errors)


def _resolvent(rates: sparse.csr_array, shift: float) -> Callable[[Floats], tuple[Floats, float]]:
    """A function for (I - shift·Q)⁻¹ v, and the size of its last correction."""
    moves = (shift * rates).tocoo()
    # The margin keeps the factors from being singular where 1 is lost beside the rates; refinement takes it out.
    matrix = sparse.diags_array(1 + moves.sum(axis=1) * (1 + 4 * _ROUNDING)) - moves
    factors = splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def solve(vector: Floats) -> tuple[Floats, float]:
        u = factors.solve(vector)
        for _ in range(12):
            drift = np.bincount(moves.row, moves.data * (u[moves.col] - u[moves.row]), len(u))
            correction = factors.solve(vector - u + drift)
            u += correction
            if (change := np.abs(correction).max() / np.abs(vector).max()) < _CLOSE:
                break
        # Where rounding swamps the identity, corrections are small because they are too timid.
        return u, change * max(1, _ROUNDING * moves.data.max()) if _ROUNDING * moves.data.max() < 0.1 else 1.0

    return solve


def _arnoldi(
    solve: Callable[[Floats], tuple[Floats, float]], reward: Floats, start: int, times: Floats, averaged: bool
) -> tuple[Floats, Floats]:
    """The value at `start`, or its mean up to each time, and its error. Times are in units of the shift."""
    most = min(_MOST_STEPS, max(20, _MOST_NUMBERS // len(reward)))
    basis, small = np.empty((most + 1, len(reward))), np.zeros((most + 1, most))
    norm = np.linalg.norm(reward)
    basis[0], unrefined = reward / norm, 0.0
    previous = best = np.full(len(times), np.inf)
    least_error = np.full(len(times), np.inf)
    for steps in range(1, most + 1):
        vector, change = solve(basis[steps - 1])
        unrefined = max(unrefined, change)
        small[:steps, steps - 1], length = orthogonalise(vector, basis[:steps])
        small[steps, steps - 1] = length
        is_whole = length < 1e-15
        if is_whole or steps % 10 == 0:
            coefficients, rounding = first_column(small[:steps, :steps], times, averaged)
            value = norm * coefficients.real @ basis[:steps, start]
            error = np.abs(value - previous) if not is_whole else np.zeros(len(times))
            error = np.nan_to_num(error + (rounding + unrefined) * reward.max(), nan=np.inf)
            best, least_error = np.where(error <= least_error, value, best), np.minimum(error, least_error)
            if is_whole or (least_error <= 10 * _CLOSE * reward.max()).all():
                break
            previous = value
        basis[steps] = vector / length
    return best, least_error + 30 * _CLOSE * np.abs(best)


def first_column(
    small: Floats | Complexes, times: Floats, averaged: bool, harmless: float = 1000
) -> tuple[Complexes, float]:
    """The first column of exp(t(I - H⁻¹)), or its mean, by time; and the rounding error in that.

    Eigenvectors fail where H is nearly defective, and scaling and squaring where it is stiff: take the safer,
    unless the quicker eigenvectors have a `harmless` condition.
    """
    size = len(small)
    eigenvalues, vectors = np.linalg.eig(small)
    condition, stiffness = np.linalg.cond(vectors), times.max() / np.linalg.svd(small, compute_uv=False)[-1]
    if condition <= max(stiffness, harmless):
        x = times[:, None] * (1 - 1 / eigenvalues.astype(complex))
        x = np.where((x.real > 1) | ~np.isfinite(x), -1e300, x)  # an eigenvalue of 0, rounded to below it
        factors = np.where(x == 0, 1, np.expm1(x) / x) if averaged else np.exp(x)
        return ((factors * np.linalg.solve(vectors, np.eye(size)[0])) @ vectors.T), condition * _ROUNDING
    bordered = np.zeros((len(times), size + 1, size + 1), small.dtype)
    bordered[:, :size, :size], bordered[:, 0, size] = times[:, None, None] * (np.eye(size) - np.linalg.inv(small)), 1
    return linalg.expm(bordered)[:, :size, size if averaged else 0], stiffness * _ROUNDING
