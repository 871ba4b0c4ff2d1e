"""The regenerative entries that happen at fixed instants: the start, and what follows it by deterministic times alone.

They are few enough to list, so what their periods earn is summed exactly. That is where a curve's jumps come from.
"""

import heapq
import math
from collections import defaultdict
from fractions import Fraction

import numpy as np

from rpgt.engines.interface import Declined
from rpgt.engines.time.clocks import SINGULAR
from rpgt.engines.time.periods import PeriodCurves
from rpgt.laws import TOGETHER
from rpgt.model.diagram import Floats

MOST_ATOMS = 300_000
MOST_PAIRS = 50_000_000
"""Of a time that is asked for, and an atom whose period may reach it."""
_NEGLIGIBLE = 1e-18
_PAIRS_AT_A_TIME = 200_000

Atoms = dict[int, tuple[Floats, Floats]]
"""By state: the instants of its entries, in order, and their chances."""


def atoms_of(periods: dict[int, PeriodCurves], initial: int, horizon: float) -> Atoms:
    # Whole numbers of a common unit, so that 0.1 + 0.2 and 0.3 are one instant.
    lags = {lag: Fraction(repr(lag)) for p in periods.values() for lag in p.atom_lags.tolist() if lag <= horizon}
    per_unit = math.lcm(*(lag.denominator for lag in lags.values()))
    ways = {
        entry: [
            (int(lags[lag] * per_unit), target, share)
            for lag, atom in zip(period.atom_lags.tolist(), period.atoms.tolist(), strict=True)
            for target, share in zip(period.targets, atom, strict=False)
            if lag in lags and share
        ]
        for entry, period in periods.items()
    }
    last = int(Fraction(horizon) * per_unit)
    chances, pending = {(0, initial): 1.0}, [(0, initial)]
    found = defaultdict(list)
    for _ in range(MOST_ATOMS // (1 + max(map(len, ways.values())) // 8)):
        now, entry = key = heapq.heappop(pending)
        chance = chances.pop(key)
        found[entry].append((now / per_unit, chance))
        for ticks, target, share in ways[entry]:
            key = now + ticks, target
            if key[0] <= last and chance * share > _NEGLIGIBLE:
                if key not in chances:
                    heapq.heappush(pending, key)
                chances[key] = chances.get(key, 0) + chance * share
        if not pending:
            return {entry: (np.array(pairs)[:, 0], np.array(pairs)[:, 1]) for entry, pairs in found.items()}
    raise Declined(
        f"deterministic times put too many jumps in the curves by the time {now / per_unit:g}; "
        "ask for earlier times, or use solve for the long run"
    )


def earned_from_atoms(periods: dict[int, PeriodCurves], atoms: Atoms, times: Floats, cumulative: bool) -> Floats:
    """By time and quantity."""
    slack = TOGETHER * times
    total: Floats | float = 0.0
    for entry, (instants, chances) in atoms.items():
        period = periods[entry]
        first = np.searchsorted(instants, times - period.end - slack)
        counts = np.searchsorted(instants, times + slack, side="right") - first
        if counts.sum() * period.size > MOST_PAIRS:
            raise Declined("deterministic times put too many jumps in the curves for so many times; ask for fewer")
        earned = np.zeros((len(times), period.atoms.shape[1]))
        if cumulative and first.any():
            earned += np.append(0, chances.cumsum())[first, None] * period.accumulated(np.array([period.end]))
        batch = counts.cumsum() // _PAIRS_AT_A_TIME
        for some in np.split(np.arange(len(times)), np.flatnonzero(np.diff(batch)) + 1):
            time = np.repeat(some, counts[some])
            atom = np.arange(len(time)) + np.repeat(first[some] - counts[some].cumsum() + counts[some], counts[some])
            lags = times[time] - instants[atom]
            for exact in (0, *period.breaks):
                lags[np.abs(lags - exact) <= slack[time]] = exact
            curves = period.accumulated(lags) if cumulative else period.curves(np.maximum(lags, 0))
            np.add.at(earned, time, chances[atom, None] * curves)
        total = total + earned[:, period.exits : -1]
    return np.where(np.asarray(total) > SINGULAR**0.8, np.inf, total)
