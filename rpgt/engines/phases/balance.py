"""The long run at one choice of orders: the flows f through the entries balance, f = f·V·(-M)⁻¹·U.

GMRES finds f, each step being one solve with M's nearly triangular factors. Each entry is measured on its own scale,
so that a flow of 1e-20 gets as many digits as one of 1. The scales come from the solution, so it is refined in rounds.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from rpgt.engines.phases.equations import Equations
from rpgt.engines.phases.fixed import Stretch
from rpgt.engines.phases.work import Work
from rpgt.laws.maths import Complexes
from rpgt.model.diagram import Floats

_TOLERANCE, _TOLERANCE_IF_LARGE = 1e-12, 1e-9
_LARGE = 15_000
"""Unknowns."""
_ROUNDS = 12
_MOST_STEPS = 400
_MOST_BASIS = 20_000_000
_ROUNDING = 1e-14
_SETTLED = 5
"""A change in the logarithm of a scale."""
_TINY = 1e-280


class Balance(NamedTuple):
    chances: Floats
    """By state, up to the last that is reached."""
    flows: Floats
    """By move."""
    scales: Floats
    """By entry."""
    doubt: float
    """The relative error that the solver may have left."""


def times_spent(equations: Equations, stretches: list[Stretch], shift: float = 0) -> Callable[[Complexes], Complexes]:
    """From the inflow to the time spent in each unknown, followed by the chances at the ends of fixed times."""
    size, matrix = equations.size, -equations.staying
    if stretches or shift:
        apart = np.zeros(size)
        for stretch in stretches:
            apart[stretch.unknowns] = 1
        matrix = (matrix.multiply(1 - apart) + sparse.diags_array(apart + shift)).tocsc()
    try:
        solve = splu(matrix, permc_spec="NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1).solve
    except RuntimeError as error:  # slow moves were lost in rounding beside fast ones
        raise np.linalg.LinAlgError(error) from None
    if not stretches:
        return solve

    def with_fixed_times(inflow: Complexes) -> Complexes:
        found = np.append(solve(inflow), np.zeros(size * len(equations.fixed)))
        for unknowns, ends, spent, at_end in stretches:
            found[unknowns], found[ends] = spent @ inflow[unknowns], at_end @ inflow[unknowns]
        return found

    return with_fixed_times


def balance(equations: Equations, stretches: list[Stretch], guess: Floats, work: Work) -> Balance:
    """`guess` has a flow for each entry. Those that lie within a fixed time are not solved for."""
    spent, starting, leaving = times_spent(equations, stretches), equations.starting, equations.leaving
    cost = equations.step_work + sum(one.spent.size for one in stretches) / 2
    sizes, outer = np.diff(equations.bounds), ~equations.carrying(equations.fixed)
    typical, weights = equations.typical_entries()
    flow, magnitudes = typical * np.repeat(guess, sizes) * outer, abs(leaving)
    last, last_scale = np.inf, np.ones(len(flow))
    tolerance = _TOLERANCE if equations.size < _LARGE else _TOLERANCE_IF_LARGE
    for turn in range(_ROUNDS + 1):
        times = spent(starting @ flow)
        following = leaving @ times * outer
        scales = np.maximum.reduceat(
            np.maximum(magnitudes @ np.abs(times) * outer, np.abs(flow)), equations.bounds[:-1]
        )
        scale = np.repeat(np.maximum(scales, _TINY), sizes)
        missing = (following - flow) / scale
        residual = float(np.abs(missing).max())
        # A flow that is all rounding error never balances, so it is enough that nothing improves.
        improves = residual < last / 10 or (np.abs(np.log(scale / last_scale)) > _SETTLED).any()
        if residual < 10 * tolerance or turn == _ROUNDS or not improves:
            break
        last, last_scale, total = residual, scale, weights @ flow

        def unbalanced(change: Complexes, scale: Floats = scale, shares: Complexes = flow / total) -> Complexes:
            # Adding the total makes the equations regular, and holds the total as it is.
            change = change * scale
            return (change - leaving @ spent(starting @ change) * outer + shares * (weights @ change)) / scale

        flow = flow + scale * gmres(unbalanced, missing, tolerance, work, cost)
        # One more step recomputes rare flows from common ones.
        flow = leaving @ spent(starting @ flow) * outer
    chances = np.bincount(equations.state, (equations.chance * times[: equations.size]).real)
    totals = np.abs(np.add.reduceat(weights * following, equations.bounds[:-1]))
    return Balance(
        chances / chances.sum(),
        (equations.flows @ times).real / chances.sum() / equations.unit,
        totals / totals.sum(),
        10 * tolerance + float(np.abs(following - flow).sum() / scale.sum()),
    )


def gmres(
    apply: Callable[[Complexes], Complexes], wanted: Complexes, tolerance: float, work: Work, cost: float
) -> Complexes:
    """With an absolute `tolerance`. SciPy's takes several times as long a step on small systems."""
    most = min(len(wanted), _MOST_STEPS, _MOST_BASIS // len(wanted))
    basis, small = np.empty((most + 1, len(wanted)), complex), np.zeros((most + 1, most), complex)
    norm = np.linalg.norm(wanted)
    basis[0] = wanted / norm
    # The residual is norm/|null|, where null·small = 0 and its first entry is 1.
    null = np.ones(most + 1, complex)
    for steps in range(1, most + 1):
        work.spend(cost + steps * len(wanted))
        vector = apply(basis[steps - 1])
        small[:steps, steps - 1], small[steps, steps - 1] = orthogonalise(vector, basis[:steps])
        length = small[steps, steps - 1].real
        if length < _ROUNDING:
            break
        basis[steps], null[steps] = vector / length, -(null[:steps] @ small[:steps, steps - 1]) / length
        if norm < max(tolerance, _ROUNDING * norm) * abs(null[steps]):
            break
    work.spend(steps**3 / 4)
    directions, triangle = np.linalg.qr(small[: steps + 1, :steps])
    return norm * np.linalg.solve(triangle, directions[0].conj()) @ basis[:steps]


def orthogonalise(vector: np.ndarray, basis: np.ndarray) -> tuple[np.ndarray, float]:
    """In place, twice over. Gives what was taken along each row of the basis, and the length that is left."""
    along = (basis @ vector.conj()).conj()
    vector -= along @ basis
    more = (basis @ vector.conj()).conj()
    vector -= more @ basis
    return along + more, float(np.vdot(vector, vector).real ** 0.5)
