"""Models with ageing activities, by the Markov renewal equations.

A quantity at time t is Σⱼ ∫ Eⱼ(t - s) dUⱼ(s), where Uⱼ counts the regenerative entries to j, Eⱼ is what j's period
earns at each lag, and U = δ + U * K for the kernel K. The atoms of U are summed exactly, and the rest is found on
grids. Times within a factor of 4 share a *level* of grids, so that early times are as well resolved as late ones.
A level's step is halved until Richardson's extrapolations agree, and their difference is the error estimate.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rpgt.engines.interface import Declined
from rpgt.engines.regenerative.folding import folding_order
from rpgt.engines.regenerative.period import OUT
from rpgt.engines.regenerative.structure import Structure
from rpgt.engines.time.atoms import atoms_of, earned_from_atoms
from rpgt.engines.time.grid import MARGIN, Grid, cell_means, fitted_step, read_off
from rpgt.engines.time.periods import OUT_OF_REACH, periods_of
from rpgt.engines.time.process import Curves, Process
from rpgt.model.diagram import Floats, Mask
from rpgt.progress import progress

REGENERATIVE_STATES = 2000
MOST_CELLS = 2**20
_MOST_NUMBERS = 30_000_000
"""Complex numbers that one grid holds."""
_MOST_WORK = 2e9
_FIRST_CELLS = 512
_AMPLE_CELLS = 2**14
"""From here on, a quantity below 1 may have three times the relative error that is aimed at."""
_SPAN = 4
_AIM = 3e-6
_QUADRATURE = 1e-8
_NOISE = 1e-10
"""What the transforms may leave in a probability that is 0."""
_PROBES = 1 - 0.2 * (np.arange(1, 401) ** 2 * 0.6180339887 % 1)
"""Fractions of a horizon that no cycle keeps in step with."""


class Renewal:
    method, tolerance = "Markov renewal equations", 1e-5

    def __init__(self, process: Process, structure: Structure, horizon: float) -> None:
        self.horizon = horizon = horizon or 1e-100
        count = int(structure.regenerative.sum())
        too_large = Declined(
            f"with laws other than exponential, transient takes up to {REGENERATIVE_STATES:,} regenerative states, "
            f"and fewer if they are much interlinked; this model's {count:,} are too many"
        )
        if count > REGENERATIVE_STATES:
            raise too_large
        self.periods = periods = periods_of(process, structure, horizon)
        fewest = 8 * _FIRST_CELLS
        self.order, links, work = [], 0, 0
        for step in folding_order({OUT: periods} | {at: [*p.targets, OUT] for at, p in periods.items()}, OUT):
            self.order.append(step)
            links += len(step.sources) + len(step.targets) - 2
            if (work := work + (len(step.sources) - 1) * (len(step.targets) - 1)) > _MOST_WORK / fewest:
                raise too_large
        numbers = links + (2 + len(process.quantities) // 2) * count
        work += 20 * links + sum(period.size**2 for period in periods.values())
        self.most_cells = min(MOST_CELLS, _MOST_NUMBERS / numbers, _MOST_WORK / (work + 1))
        if self.most_cells < fewest / 2:
            raise too_large
        self.atoms = atoms_of(periods, process.compiled.initial, horizon * 1.02)
        self.breaks = np.unique([lag for period in periods.values() for lag in period.breaks])
        self.shortest = min(period.shortest for period in periods.values())
        self.beat = min((c.mean for p in periods.values() for c in p.clocks.values() if c.is_sharp), default=math.inf)
        self.grids: dict[int, list[Grid]] = {}
        self.is_flow = np.array([quantity.kind == "flow" for quantity in process.quantities])
        self.peaks = np.zeros(len(process.quantities))

    def jumps(self) -> tuple[Floats, Mask]:
        ends = [(self.periods[entry], instants) for entry, (instants, _) in self.atoms.items()]
        counted = [
            p.atoms[instants[0] + p.atom_lags <= self.horizon * (1 + 1e-12), p.exits : -1].any(axis=0)
            for p, instants in ends
        ]
        return np.unique(np.concatenate([instants for _, instants in ends])), np.any(counted, axis=0)

    def at(self, times: Floats, cumulative: bool) -> Curves:
        values = earned_from_atoms(self.periods, self.atoms, times, cumulative)
        errors = _QUADRATURE * np.nan_to_num(values, posinf=0)
        if any(period.is_cut_short for period in self.periods.values()):
            lost = OUT_OF_REACH * (1 + times / self.shortest) * (times if cumulative else times > 0)
            errors += lost[:, None] * np.where(self.is_flow, 1 / self.shortest, 1)
        levels = np.floor(np.log(self.horizon / times) / math.log(_SPAN) + 1e-12)
        distinct = np.unique(levels[times > 0])
        with progress("solving the renewal equations") as report:
            for done, level in enumerate(distinct, 1):
                some = levels == level
                rest = self.refined(int(level), times[some], cumulative, values[some])
                values[some] += rest.values
                errors[some] += rest.errors + rest.lost
                report(done / len(distinct))
        return Curves(values, errors)

    def grid(self, level: int, number: int) -> Grid | None:
        """The level's grid after so many halvings; None if it is too large."""
        grids, horizon = self.grids.setdefault(level, []), self.horizon / _SPAN**level
        if number == len(grids):
            breaks = self.breaks[self.breaks <= horizon * 1.02]
            step, misfit = fitted_step(grids[-1].step / 2 if grids else horizon / _FIRST_CELLS, breaks)
            if number > 2 and horizon / step > self.most_cells:
                return None
            means = cell_means(self.periods, self.order, self.atoms, step, math.ceil(horizon / step) + MARGIN)
            self.peaks = np.maximum(self.peaks, means.max(axis=0))
            grids.append(Grid(step, means, 1.0 if step > self.shortest / 2 else min(10 * misfit, 1.0)))
        return grids[number]

    def extrapolations(self, level: int, times: Floats, cumulative: bool) -> Iterator[tuple[Grid, Curves]]:
        """From the level's third grid on, as long as there are any."""
        number, step = 0, 0.0
        plain = better = np.zeros(0)
        while grid := self.grid(level, number):
            rougher, earlier, (plain, doubt) = plain, better, read_off(grid, times, cumulative)
            number, ratio, step = number + 1, step / grid.step, grid.step
            if number > 1:
                better = plain + (plain - rougher) / (ratio**2 - 1)
            if number > 2:
                # The second term guards against two extrapolations that agree by chance.
                errors = np.maximum(np.abs(better - earlier), np.abs(plain - rougher) / 20) + doubt
                # Across a jump that the grid cannot place, extrapolation would overshoot.
                values = np.where(doubt > 10 * _AIM * np.abs(plain), plain, better)
                yield grid, Curves(values, errors + np.abs(values - better))

    def refined(self, level: int, times: Floats, cumulative: bool, besides: Floats | None) -> "_Refined":
        """What the entries with a density add to the values `besides`, which a witness does without.

        Sharp times can keep a curve oscillating for so many cycles that coarse grids all damp it away, and agree.
        Where that may be, the level is also held to the one below it, its *witness*, at the end of that one.
        """
        horizon, count = self.horizon / _SPAN**level, len(times)
        probes, witness, lost = horizon / _SPAN * _PROBES, None, np.zeros((1, len(self.peaks)))
        span = times[:, None] if cumulative else 1
        noise = _NOISE * np.where(self.is_flow, 1 / horizon, 1) * span
        for grid, found in self.extrapolations(level, np.append(times, probes), cumulative):
            values, errors = found.values[:count], found.errors[:count]
            scale = np.abs(grid.means).mean(axis=0) * span
            scale = 3 * scale if besides is None else np.maximum(np.abs(values + besides), scale)
            is_ample = len(grid.means) >= min(_AMPLE_CELLS, self.most_cells / 16)
            allowed = _AIM * np.minimum(np.maximum(scale, 1), 3 * scale) + noise if is_ample else _AIM * scale
            if witness is None and grid.step > self.beat * math.sqrt(self.beat / horizon) / 2:
                witness = self.refined(level + 1, probes, cumulative, None)
            if witness is not None:
                missing = np.maximum(2 * _mostly(np.abs(found.values[count:] - witness.values) - witness.errors), 0)
                fading = witness.fading() ** (np.log(times * _SPAN / horizon) / math.log(_SPAN))[:, None]
                errors, lost = errors + missing * fading, (missing + witness.uncertainty()) * fading
            if np.all(_mostly(errors - allowed) <= 0 if besides is None else errors <= allowed):
                break
        return _Refined(values, found.errors[:count], np.broadcast_to(allowed, values.shape), lost, witness)


def _mostly(by_probe: Floats) -> Floats:
    """A bound for most probes: a few may fall on a jump."""
    return np.quantile(by_probe, 0.97, axis=0)


class _Refined(NamedTuple):
    values: Floats
    errors: Floats
    """Those that the level's own grids show."""
    allowed: Floats
    lost: Floats
    """Oscillation that they may have damped away."""
    witness: "_Refined | None"

    def uncertainty(self) -> Floats:
        """Of a witness: the oscillation that it may have missed itself."""
        return 2 * np.maximum(_mostly(self.errors - self.allowed), 0) + self.lost.max(axis=0)

    def swing(self) -> Floats:
        """Of a witness: how far its values are from a smooth curve."""
        basis = np.vander(_PROBES - _PROBES.mean(), 4)
        return np.abs(self.values - basis @ np.linalg.lstsq(basis, self.values)[0]).max(axis=0)

    def fading(self) -> Floats:
        """Of a witness: the factor by which the oscillation shrinks from level to level, as last seen clearly."""
        if self.witness is None:
            return np.ones(self.values.shape[1])
        earlier = self.witness.swing()
        ratio = (self.swing() + self.uncertainty()) / np.maximum(earlier, 1e-300)
        is_clear = self.uncertainty() < 0.1 * self.swing()
        return np.minimum(ratio, np.where(is_clear, 1, self.witness.fading()))
