"""What a regeneration period gives, as functions of the time since its entry (the *lag*).

These are the integrands of `regenerative.period`: the chance x of each state, times the survival of its clocks or the
density with which one of them ends first. A fixed time adds an *atom*: a point mass at its lag.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from itertools import accumulate

import numpy as np
from scipy import special

from rpgt.engines.interface import Declined
from rpgt.engines.regenerative.integrals.together import conditional_chances
from rpgt.engines.regenerative.period import Period, Tie, period_from
from rpgt.engines.regenerative.structure import Structure
from rpgt.engines.time.clocks import DEPTH, Clock
from rpgt.engines.time.doubling import propagator
from rpgt.engines.time.process import Process
from rpgt.laws import TIE, TOGETHER
from rpgt.laws.pieces import TOO_EXTREME
from rpgt.model.diagram import NONE, Floats

CARRIED_STATES = 300
"""That one activity is carried through."""
OUT_OF_REACH = 1e-18
"""The chance, in one period, of the states that are left out of it."""
_PANELS_AN_OCTAVE = 8
_NODES, _WEIGHTS = (x / 2 for x in np.polynomial.legendre.leggauss(3))
_FEW_BREAKS = 50
_FEWEST_MOVES = 16
_NUMBERS_AT_A_TIME = 600_000


class PeriodCurves:
    """They have a column for the entries to each of `targets`, then one for each quantity, and last the chance that
    the period is still going on."""

    def __init__(self, process: Process, period: Period, clocks: dict[int, Clock]) -> None:
        whole, period = period, _within_reach(period, process, clocks)
        self.size = size = len(period.states)
        self.is_cut_short = size < len(whole.states)
        if size > CARRIED_STATES:
            raise Declined(f"it is carried through more than the limit of {CARRIED_STATES} states for transient")
        self.clocks = {at: clocks[at] for at in period.clocks}
        row = {state: at for at, state in enumerate(period.states)}
        self.targets = sorted({move.target for move in period.moves if not move.carried})
        self.exits = len(self.targets)
        self.rates = np.zeros((size + 1, size + 1))  # the last state collects what leaves
        for state, rates in _rates(period, process).items():
            np.add.at(self.rates[row[state]], [row.get(to, size) for to in rates], list(rates.values()))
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
        running = [period.structure.clocks.get(state, ()) for state in period.states]
        last = max(min((clocks[at].end for at in own), default=math.inf) for own in set(running))
        self.end = min(DEPTH / slowest if slowest else math.inf, last)
        self.sheds_clocks = sheds = period.sheds_clocks
        self.runs = {at: np.array([at in own for own in (running if sheds else running[:1])]) for at in self.clocks}
        self.chances = conditional_chances(period, process.points.laws, process.weights) if sheds else self._by_rates()
        """x, by lag and state."""
        self.breaks = [lag for clock in self.clocks.values() for lag in clock.breaks if lag <= self.end]
        self.atom_lags, self.atoms = self._atoms()

    def _atoms(self) -> tuple[Floats, Floats]:
        """The lags of the point masses, and their columns."""
        lags, atoms = [np.zeros(0)], [np.zeros((0, self.gives[NONE].shape[1]))]
        for at, clock in self.clocks.items():
            chances, own = clock.atoms[:, clock.atoms[1] <= self.end * (1 + TOGETHER)]
            if len(own):
                x = chances[:, None] * self.chances(own * (1 - 10 * TOGETHER * self.sheds_clocks))
                before, after = (x * self._going(own * (1 + by))[at] @ self.gives[at] for by in (-TOGETHER, TOGETHER))
                if (before - after > 1e-6 * before).any():
                    raise Tie(TIE)
                lags.append(own[after.any(axis=1)])
                atoms.append(after[after.any(axis=1)])
        return np.concatenate(lags), np.concatenate(atoms)

    def _by_rates(self) -> Callable[[Floats], Floats]:
        if self.size == 1:
            return lambda lags: np.exp(-self.fastest * lags)[:, None]
        return propagator(self.rates, 0, np.eye(self.size + 1, self.size))

    def _going(self, lags: Floats) -> dict[int, Floats]:
        """By cause, lag and state: the chance that the state's other clocks go on."""
        each = [np.where(self.runs[at], clock.law.survival(lags)[:, None], 1) for at, clock in self.clocks.items()]
        earlier, later = (list(accumulate(some, np.multiply, initial=np.ones(1))) for some in (each, each[::-1]))
        return {NONE: earlier[-1]} | {at: earlier[k] * later[-2 - k] for k, at in enumerate(self.clocks)}

    def curves(self, lags: Floats) -> Floats:
        """By lag and column, without the atoms. Where they jump, they have the value that follows."""
        chances, going = self.chances(lags), self._going(lags)
        curves = chances * going[NONE] @ self.gives[NONE]
        for at, clock in self.clocks.items():
            if (density := clock.density(lags)).any():
                curves += chances * (going[at] * density[:, None]) @ self.gives[at]
        return curves

    def going_on(self, lag: float) -> float:
        """The last column alone."""
        lags = np.array([lag])
        return float(np.sum(self.chances(lags) * going)) if (going := self._going(lags)[NONE]).any() else 0.0

    def mesh(self, horizon: float) -> Floats:
        """Cuts from 0 to the horizon, or to the period's end, between which three Gauss points are enough."""
        top = min(horizon, self.end)
        pace = max(self.fastest, 1 / top)
        meshes = [clock.mesh(pace) for clock in self.clocks.values()]
        least = min([0.01 / pace, *(least for least, _ in meshes)])
        octaves = np.arange(0, math.log2(top) - math.log2(least) + 1, 1 / _PANELS_AN_OCTAVE)
        cuts = np.concatenate([[0, top], np.exp2(math.log2(top) - octaves[1:]), *(cuts for _, cuts in meshes)])
        if self.sheds_clocks and len(self.breaks) < _FEW_BREAKS:  # quick moves may follow each
            settling = top * np.exp2(-octaves[octaves < math.log2(100 * top * pace)])
            cuts = np.append(cuts, np.add.outer(self.breaks, settling))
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
        if not abs(self.accumulated(lag)[0, : self.exits].sum() + self.going_on(horizon) - 1) < 1e-7:
            raise Declined(TOO_EXTREME)

    @cached_property
    def shortest(self) -> float:
        """The least time over which its curves can change much."""
        gaps = np.diff(np.unique([0, *self.breaks]))
        return min([1 / self.fastest if self.fastest else math.inf, *(c.width for c in self.clocks.values()), *gaps])


def _rates(period: Period, process: Process) -> dict[int, dict[int, float]]:
    return period.rates({move.transition: float(process.weights[move.transition]) for move in period.moves})


def _within_reach(period: Period, process: Process, clocks: dict[int, Clock]) -> Period:
    """Without the states that lie so many moves away that the clock all but surely ends first."""
    if len(period.states) <= _FEWEST_MOVES or period.sheds_clocks:
        return period
    rates, clock, reached = _rates(period, process), clocks[period.clocks[0]], {period.states[0]: 0}
    fastest, lags = max(sum(row.values()) for row in rates.values()), clock.end * np.geomspace(1e-6, 1, 300)
    going = np.append(1, clock.law.survival(lags[:-1]))
    for moves in range(1, len(period.states)):
        if moves > _FEWEST_MOVES and (going * special.gammainc(moves, fastest * lags)).max() < OUT_OF_REACH:
            return replace(period, states=list(reached))
        last = [state for state, distance in reached.items() if distance == moves - 1]
        reached |= {to: moves for state in last for to in rates[state] if to in rates and to not in reached}
    return period


def periods_of(process: Process, structure: Structure, horizon: float) -> dict[int, PeriodCurves]:
    """By regenerative state."""
    clocks: dict[int, Clock] = {}
    periods = {}
    for entry in np.flatnonzero(structure.regenerative).tolist():
        period = period_from(structure, entry)
        with period.named_in_errors():
            clocks |= {at: Clock(process.points.laws[at].take(0)) for at in period.clocks if at not in clocks}
            periods[entry] = PeriodCurves(process, period, clocks)
            periods[entry].check(horizon)
    return periods
