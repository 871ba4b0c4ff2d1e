"""The Markov renewal equations on an even grid, for the entries that have a density.

The density is taken as constant in each cell. Shifted by a lag, it falls into two cells in linear shares, so each
period keeps its chances and its mean however short it is beside a cell, and nothing is negative. The step is fitted
to the deterministic times, which puts the curves' jumps and kinks between cells. The convolutions become
products under a damped Fourier transform, and at each frequency the states are folded away one at a time, with
the diagonal of I - K as the sum of the ways out: rare failures keep their digits.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from rpgt.engines.regenerative.folding import Step, fold
from rpgt.engines.regenerative.period import OUT
from rpgt.engines.time.atoms import Atoms
from rpgt.engines.time.periods import PeriodCurves
from rpgt.laws.maths import Complexes
from rpgt.model.diagram import Floats

MARGIN = 8
"""Cells past the horizon, for the neighbours of the last."""
_DAMPING = math.log(1e5)
"""Over the grid. What wraps round is damped by its square, and rounding errors grow by it."""


class Grid(NamedTuple):
    step: float
    means: Floats
    """By cell and quantity."""
    doubt: float
    """From 0, where each jump is at a cell's edge, to 1, where it may be inside or hide quicker changes."""


def fitted_step(longest: float, breaks: Floats) -> tuple[float, float]:
    """A step from `longest` down to half of it, and by what fraction of it the breaks miss its multiples."""
    breaks = breaks[breaks >= longest]
    if not len(breaks):
        return longest, 0.0
    fewest = math.ceil(breaks.max() / longest - 1e-6)
    counts = np.arange(fewest, 2 * fewest)
    misfit = np.zeros(fewest)
    for ratio in breaks / breaks.max():
        misfit = np.maximum(misfit, np.abs(ratio * counts - np.rint(ratio * counts)))
    best = int(np.argmax(misfit <= max(misfit.min(), 1e-8)))
    return breaks.max() / counts[best], float(misfit[best])


def cell_means(periods: dict[int, PeriodCurves], order: list[Step], atoms: Atoms, step: float, cells: int) -> Floats:
    """By cell and quantity: the mean of what the entries with a density earn."""
    length = fft.next_fast_len(2 * cells, real=True)
    damping = np.exp(-_DAMPING / cells * np.arange(cells + 1))
    one_less_z = -np.expm1(-_DAMPING / cells - 2j * np.pi * np.arange(length // 2 + 1) / length)

    def transform(weights: Floats) -> Complexes:
        return fft.rfft(weights * damping[: weights.shape[-1]], length)

    has_breaks = any(lag < step * cells for period in periods.values() for lag in period.breaks)
    # x(I - K) = b, where OUT has the row b, and each state leads to it with its row sum of I - K.
    kernel = {OUT: dict.fromkeys(periods, 0 * one_less_z)}
    earnings = {}
    for entry, period in periods.items():
        mass, moment = _by_cell(period, step, cells)
        weights = np.vstack([mass - moment, np.zeros(mass.shape[1])])
        weights[1:] += moment
        within = period.atom_lags <= step * cells
        weights += _shared(period.atom_lags[within] / step, period.atoms[within], len(weights))
        earnings[entry] = weights[:, period.exits : -1].T.copy()
        others = [at for at, target in enumerate(period.targets) if target != entry]
        kernel[entry] = dict(zip([period.targets[at] for at in others], transform(weights.T[others]), strict=True))
        later = np.cumsum(weights[:0:-1, : period.exits].sum(axis=1))[::-1]
        kernel[entry][OUT] = period.going_on(step * cells) + one_less_z * transform(later)
        if entry in atoms:
            fixed = transform(_shared(atoms[entry][0] / step, atoms[entry][1][:, None], cells + 1)[:, 0])
            for at, target in enumerate(period.targets):
                first = _first_entries(mass[:, at], moment[:, at], has_breaks)
                kernel[OUT][target] = kernel[OUT][target] + fixed * transform(first)
    entries = fold(kernel, OUT, 1 + 0 * one_less_z, order)
    earned = np.zeros((len(earnings[order[0].state]), len(one_less_z)), complex)
    for entry, rows in earnings.items():
        known: dict[bytes, Complexes] = {}  # many quantities earn alike in one period
        for at in np.flatnonzero(rows.any(axis=1)).tolist():
            if (key := rows[at].tobytes()) not in known:
                known[key] = entries[entry] * transform(rows[at])
            earned[at] += known[key]
    return (fft.irfft(earned, length)[:, :cells] / (damping[:cells] * step)).T


def _by_cell(period: PeriodCurves, step: float, cells: int) -> tuple[Floats, Floats]:
    """By cell, up to the period's end, and column: the integrals, and their moments in cells from the cell's start."""
    mesh = period.mesh(step * cells)
    edges = step * np.arange(min(cells, int(mesh[-1] / step) + 1))
    edges = edges[edges < mesh[-1]]
    cuts = np.union1d(mesh, edges)
    mass, moment = period.integrals(cuts)
    moment += mass * (cuts[:-1] - edges[np.searchsorted(edges, cuts[:-1], side="right") - 1])[:, None]
    firsts = np.searchsorted(cuts, edges)
    return np.add.reduceat(mass, firsts), np.add.reduceat(moment, firsts) / step


def _shared(places: Floats, chances: Floats, count: int) -> Floats:
    """Rows of point masses, shared between the two nearest of the edges 0, 1, 2, …"""
    fraction, edge = np.modf(np.minimum(places, count))
    shared = np.zeros((count + 2, chances.shape[1]))
    np.add.at(shared, edge.astype(int), chances * (1 - fraction[:, None]))
    np.add.at(shared, edge.astype(int) + 1, chances * fraction[:, None])
    return shared[:count]


def _first_entries(mass: Floats, moment: Floats, has_breaks: bool) -> Floats:
    """The entries that follow an atom directly, by cell. Their mean is put right by moving a little to the next
    cell, unless they are spread over many: then that would only blur the cells just after a jump."""
    if has_breaks and mass.max() < 0.05 * mass.sum():
        return mass
    shift = moment - mass / 2
    return np.append(mass - shift, 0) + np.append(0, shift)


def read_off(grid: Grid, times: Floats, cumulative: bool) -> tuple[Floats, Floats]:
    """The values at these times, and a bound on what a jump nearby may do to them.

    In a time's cell the curve is the parabola with the means of three cells: of the three choices, the straightest,
    which is one that no jump divides (ENO). So nothing rings, and at a jump the value is that which follows.
    """
    places = times / grid.step
    cell = np.floor(places + 1e-6 + min(grid.doubt, 1e-3)).astype(int)
    x = (places - cell)[:, None]
    near = grid.means[np.clip(cell + np.arange(-4, 5)[:, None], 0, len(grid.means) - 1)]
    left, here, right = near[3:6]
    bends = np.diff(near[2:7], 2, axis=0)
    slopes = np.stack([here - left + bends[0] / 2, (right - left) / 2, right - here - bends[2] / 2])
    choice = np.argmin(np.abs(bends) * np.array([2, 1, 2])[:, None, None], axis=0)[None]
    slope, bend = (np.take_along_axis(choices, choice, axis=0)[0] for choices in (slopes, bends))
    doubt = grid.doubt * np.abs(np.diff(near, 3, axis=0)).max(axis=0)
    if not cumulative:
        return here + slope * (x - 0.5) + bend / 2 * ((x - 0.5) ** 2 - 1 / 12), doubt
    part = x * (here + (x - 1) * (slope / 2 + bend * (x - 0.5) / 6))
    return grid.step * (np.cumsum(grid.means, axis=0)[cell] - here + part), grid.step * doubt
