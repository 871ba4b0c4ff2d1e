"""What a regeneration period gives, as functions of the time since its entry (the *lag*).

These are the integrands of `regenerative.period`: the chance x of each state, times the survival of its clocks or the
density with which one of them ends first. A fixed time adds an *atom*: a point mass at its lag.
"""

import math
from functools import cached_property

import numpy as np

from rpgt.engines.interface import Declined
from rpgt.engines.regenerative.period import OUT, Period, period_from
from rpgt.engines.regenerative.structure import Structure
from rpgt.engines.regenerative.together import Tie
from rpgt.engines.time.clocks import DEPTH, Clock
from rpgt.engines.time.doubling import propagate
from rpgt.engines.time.process import Process
from rpgt.laws import TIE, TOGETHER
from rpgt.laws.pieces import TOO_EXTREME
from rpgt.model.diagram import NONE, Floats

CARRIED_STATES = 300
"""That one activity is carried through."""
_PANELS_AN_OCTAVE = 8
_NODES, _WEIGHTS = (x / 2 for x in np.polynomial.legendre.leggauss(3))
_NUMBERS_AT_A_TIME = 600_000


class PeriodCurves:
    """They have a column for the entries to each of `targets`, then one for each quantity, and last the chance that
    the period is still going on."""

    def __init__(self, process: Process, period: Period, clocks: dict[int, Clock]) -> None:
        self.size = size = len(period.states)
        self.clocks = {at: clocks[at] for at in period.clocks}
        row = {state: at for at, state in enumerate(period.states)} | {OUT: size}
        self.targets = sorted({move.target for move in period.moves if not move.carried})
        self.exits = len(self.targets)
        self.rates = np.zeros((size + 1, size + 1))
        for state, rates in period.rates(process.weights).items():
            self.rates[row[state], [row[to] for to in rates]] = list(rates.values())
        self.fastest = float(self.rates.sum(axis=1).max())

        # What a unit of time in each state gives, and what the end of each clock gives there.
        self.gives = {
            cause: np.zeros((size, self.exits + len(process.quantities) + 1)) for cause in (NONE, *self.clocks)
        }
        self.gives[NONE][:, self.exits : -1], self.gives[NONE][:, -1] = process.rewards[period.states], 1
        for move in period.moves:
            gives, weight = self.gives[move.clock][row[move.source]], process.weights[move.transition]
            if not move.carried:
                gives[self.targets.index(move.target)] += weight
            if move.clock != NONE:
                gives[self.exits : -1] += weight * process.counted(move.transition)

        slowest = self.rates[:size, size].min()
        self.end = min([DEPTH / slowest if slowest else math.inf, *(clock.end for clock in self.clocks.values())])
        self.breaks = [lag for clock in self.clocks.values() for lag in clock.breaks if lag <= self.end]
        self.atom_lags, self.atoms = self._atoms()

    def _atoms(self) -> tuple[Floats, Floats]:
        """The lags of the point masses, and their columns."""
        lags, atoms = [np.zeros(0)], [np.zeros((0, self.gives[NONE].shape[1]))]
        for at, clock in self.clocks.items():
            chances, own = clock.atoms[:, clock.atoms[1] <= self.end * (1 + TOGETHER)]
            before, after = (self._given(own, at, own * (1 + side * TOGETHER)) for side in (-1, 1))
            if (before - after > 1e-6 * before).any():
                raise Tie(TIE)
            lags.append(own[after.any(axis=1)])
            atoms.append((chances[:, None] * after)[after.any(axis=1)])
        return np.concatenate(lags), np.concatenate(atoms)

    def chances(self, lags: Floats) -> Floats:
        if self.size == 1:
            return np.exp(-self.fastest * lags)[:, None]
        return propagate(self.rates, 0, np.eye(self.size + 1, self.size), lags)

    def _given(self, lags: Floats, cause: int, survived: Floats) -> Floats:
        others = [clock.law.survival(survived) for at, clock in self.clocks.items() if at != cause]
        return self.chances(lags) * math.prod(others, start=np.ones(len(lags)))[:, None] @ self.gives[cause]

    def curves(self, lags: Floats) -> Floats:
        """By lag and column, without the atoms. Where they jump, they have the value that follows."""
        chances, survivals = self.chances(lags), {at: clock.law.survival(lags) for at, clock in self.clocks.items()}
        curves = np.zeros((len(lags), self.gives[NONE].shape[1]))
        for cause, gives in self.gives.items():
            pace = np.ones(len(lags)) if cause == NONE else self.clocks[cause].density(lags)
            curves += (
                chances * math.prod((s for at, s in survivals.items() if at != cause), start=pace)[:, None]
            ) @ gives
        return curves

    def mesh(self, horizon: float) -> Floats:
        """Cuts from 0 to the horizon, or to the period's end, between which three Gauss points are enough."""
        top = min(horizon, self.end)
        pace = max(self.fastest, 1 / top)
        meshes = [clock.mesh(pace) for clock in self.clocks.values()]
        least = min([0.01 / pace, *(least for least, _ in meshes)])
        octaves = np.arange(0, math.log2(top) - math.log2(least) + 1, 1 / _PANELS_AN_OCTAVE)
        cuts = np.concatenate([[0, top], np.exp2(math.log2(top) - octaves[1:]), *(cuts for _, cuts in meshes)])
        return np.unique(cuts[cuts <= top])

    def integrals(self, cuts: Floats) -> tuple[Floats, Floats]:
        """By panel and column: the curves' integrals, and their moments about the panel's start."""
        mass, moment = np.empty((2, len(cuts) - 1, self.atoms.shape[1]))
        panels = max(1, _NUMBERS_AT_A_TIME // (3 * max(self.gives[NONE].shape)))
        for first in range(0, len(mass), panels):
            some = cuts[first : first + panels + 1]
            widths = np.diff(some)[:, None]
            curves = self.curves((some[:-1] + (_NODES[:, None] + 0.5) * widths.T).ravel()).reshape(3, len(widths), -1)
            mass[first : first + panels] = np.tensordot(_WEIGHTS, curves, 1) * widths
            moment[first : first + panels] = np.tensordot(_WEIGHTS * (_NODES + 0.5), curves, 1) * widths * widths
        return mass, moment

    def accumulated(self, lags: Floats) -> Floats:
        """The curves' integrals up to each lag, with the atoms."""
        if not lags.any():
            return np.zeros((len(lags), self.atoms.shape[1]))
        within = np.minimum(lags, self.end)
        cuts = np.union1d(self.mesh(lags.max()), within)
        if (shortest := within[within > 0].min()) < cuts[-1] / 1000:
            cuts = np.union1d(cuts, self.mesh(shortest))
        totals = np.cumsum(np.vstack([np.zeros(self.atoms.shape[1]), self.integrals(cuts)[0]]), axis=0)
        return totals[np.searchsorted(cuts, within)] + (lags[:, None] >= self.atom_lags) @ self.atoms

    def check(self, horizon: float) -> None:
        """The chances of having ended, and of not, must add up to 1."""
        lag = np.array([horizon])
        if not abs(self.accumulated(lag)[0, : self.exits].sum() + self.curves(lag)[0, -1] - 1) < 1e-7:
            raise Declined(TOO_EXTREME)

    @cached_property
    def shortest(self) -> float:
        """The least time over which its curves can change much."""
        gaps = np.diff(np.unique([0, *self.breaks]))
        return min([1 / self.fastest if self.fastest else math.inf, *(c.width for c in self.clocks.values()), *gaps])


def periods_of(process: Process, structure: Structure, horizon: float) -> dict[int, PeriodCurves]:
    """By regenerative state."""
    clocks: dict[int, Clock] = {}
    periods = {}
    for entry in np.flatnonzero(structure.regenerative).tolist():
        period = period_from(structure, entry)
        with period.named_in_errors():
            clocks |= {at: Clock(process.points.laws[at].take(0)) for at in period.clocks if at not in clocks}
            if len(period.states) > CARRIED_STATES or period.sheds_clocks:
                raise Declined(f"it is carried through more than the limit of {CARRIED_STATES} states for transient")
            periods[entry] = PeriodCurves(process, period, clocks)
            periods[entry].check(horizon)
    return periods
