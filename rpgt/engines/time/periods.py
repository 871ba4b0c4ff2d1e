"""What happens between one regenerative entry and the next, as functions of the time since the first (the *lag*).

A period is a chain of exponential moves under no clock, one clock, or (in one state) several that race. With p the
chain's chances, S the clocks' joint survival and gᵢ the density with which clock i ends first, everything is
p·S times a rate, or p·gᵢ times a probability. A deterministic clock adds an *atom*: a point mass at its time.
"""

import math
from functools import cached_property

import numpy as np

from rpgt.engines.regenerative.distributions import SMOOTH, bell
from rpgt.engines.regenerative.structure import Structure
from rpgt.engines.time.doubling import propagate
from rpgt.engines.time.process import Process
from rpgt.errors import RpgtError
from rpgt.model.diagram import Floats, Ints
from rpgt.model.laws import NO_NUMBERS, TIE, TOGETHER, mean
from rpgt.model.validation import reachable

CARRIED_STATES = 300
"""That one activity is carried through."""
SINGULAR = 1e300
"""Stands for an infinite density at lag 0, so that 0 times it is 0."""
_DEPTH = 80.0
"""Minus the logarithm of the chance at which a law's tail is cut off."""
_PANELS_AN_OCTAVE = 8
_NODES, _WEIGHTS = (x / 2 for x in np.polynomial.legendre.leggauss(3))
_NUMBERS_AT_A_TIME = 600_000


class Clock:
    def __init__(self, kind: str, arguments: dict[str, Floats]) -> None:
        if kind == "general":
            raise RpgtError(NO_NUMBERS)
        self.kind, self.mean = kind, float(mean(kind, arguments)[0])
        self.given = {key: float(value[0]) for key, value in arguments.items()}
        self.breaks = [] if kind in SMOOTH else [time for time in self.given.values() if time > 0]
        """The lags at which its density or its survival jumps."""
        if kind in SMOOTH:
            self.bell = bell(kind, arguments)
            self.centre, self.spread = self.bell.centre.item(), self.bell.spread.item()
        self.end = max(self.breaks) if self.breaks else math.exp(self.centre + self.bell.upper_end(_DEPTH).item())
        self.is_sharp = bool(self.breaks) or self.spread < 0.5

    def survival(self, lags: Floats) -> Floats:
        if self.kind == "deterministic":
            return (lags < self.end).astype(float)
        if self.kind == "uniform":
            return np.clip((self.end - lags) / (self.end - self.given["low"]), 0, 1)
        return self.bell.survival(np.log(lags) - self.centre)[0]

    def density(self, lags: Floats) -> Floats:
        if self.kind == "uniform":
            return ((lags >= self.given["low"]) & (lags < self.end)) / (self.end - self.given["low"])
        shape = self.given.get("shape", 2)
        at_first = SINGULAR if shape < 1 else 1 / self.given["scale"] if shape == 1 else 0.0
        return np.where(lags > 0, self.bell.density(np.log(lags) - self.centre)[0] / lags, at_first)

    def mesh(self, pace: float) -> tuple[float, Floats]:
        """The least lag that counts, beside events at this `pace`, and the cuts that a narrow law needs."""
        if self.breaks:
            return math.inf, np.array(self.breaks)
        least = math.exp(max(self.centre + self.bell.lower_end(pace).item(), -660))
        cuts = np.exp(self.centre + self.spread * np.arange(-50, 20, 0.1)) if self.spread < 1 else np.zeros(0)
        return least, cuts


class Period:
    """Its curves have a column for the entries to each of `targets`, then one for each quantity, and last the
    chance that it is still going on."""

    def __init__(
        self, process: Process, structure: Structure, clocks: dict[int, Clock], states: Ints, entry: int
    ) -> None:
        diagram, size = process.compiled.diagram, len(states)
        self.entry, self.start, self.size = entry, int(np.searchsorted(states, entry)), size
        self.clocks = [clocks[at] for at in structure.clocks.get(entry, ())]
        bounds = np.searchsorted(diagram.source, [states, states + 1]).T
        moves = np.concatenate([first + np.flatnonzero(structure.live[first:last]) for first, last in bounds])
        row, weight, target = (
            np.searchsorted(states, diagram.source[moves]),
            process.weights[moves],
            diagram.target[moves],
        )
        carried, memoryless = structure.carried[moves], structure.memoryless[moves]
        self.targets: list[int] = np.unique(target[~carried]).tolist()
        self.exits = len(self.targets)

        # The last state collects what leaves the chain.
        self.rates = np.zeros((size + 1, size + 1))
        np.add.at(self.rates, (row, np.where(carried, np.searchsorted(states, target), size)), weight * memoryless)
        np.fill_diagonal(self.rates, 0)
        self.fastest = float(self.rates.sum(axis=1).max())

        # What a unit of time in each state gives, and then the end of each clock there.
        self.gives = np.zeros((1 + len(self.clocks), size, self.exits + len(process.quantities) + 1))
        cause = np.where(memoryless, 0, 1 + np.searchsorted(structure.clocks.get(entry, ()), diagram.activity[moves]))
        leaving = cause[~carried], row[~carried], np.searchsorted(self.targets, target[~carried])
        np.add.at(self.gives, leaving, weight[~carried])
        for at, (kind, members) in enumerate(process.quantities, self.exits):
            if kind == "flow":
                np.add.at(self.gives[..., at], (cause, row), weight * (members[moves] & ~memoryless))
        self.gives[0, :, self.exits : -1], self.gives[0, :, -1] = process.rewards[states], 1

        slowest = self.rates[:size, size].min()
        self.end = min([_DEPTH / slowest if slowest else math.inf, *(clock.end for clock in self.clocks)])
        self.breaks = [lag for clock in self.clocks for lag in clock.breaks if lag <= self.end]
        self.atom_lag, self.atom = self._atom()

    def _atom(self) -> tuple[float, Floats]:
        """The lag and the columns of the point mass; infinity and zeros where there is none."""
        fixed = [at for at, clock in enumerate(self.clocks) if clock.kind == "deterministic"]
        first = [at for at in fixed if self.clocks[at].end <= self.end * (1 + TOGETHER)]
        lag = np.array([self.end])
        others = math.prod(clock.survival(lag)[0] for clock in self.clocks if clock.kind != "deterministic")
        if not first or others == 0:
            return math.inf, np.zeros(self.gives.shape[2])
        if len(first) > 1:
            raise RpgtError(TIE)
        return self.end, others * self.chances(lag)[0] @ self.gives[1 + first[0]]

    def chances(self, lags: Floats) -> Floats:
        if self.size == 1:
            return np.exp(-self.fastest * lags)[:, None]
        return propagate(self.rates, self.start, np.eye(self.size + 1, self.size), lags)

    def curves(self, lags: Floats) -> Floats:
        """By lag and column, without the atom. Where they jump, they have the value that follows."""
        chances, survivals = self.chances(lags), [clock.survival(lags) for clock in self.clocks]
        curves = (chances * math.prod(survivals, start=np.ones(len(lags)))[:, None]) @ self.gives[0]
        for at, clock in enumerate(self.clocks):
            if clock.kind != "deterministic":
                wins = math.prod(survivals[:at] + survivals[at + 1 :], start=clock.density(lags))
                curves += (chances * wins[:, None]) @ self.gives[1 + at]
        return curves

    def mesh(self, horizon: float) -> Floats:
        """Cuts from 0 to the horizon, or to the period's end, between which three Gauss points are enough."""
        top = min(horizon, self.end)
        pace = max(self.fastest, 1 / top)
        meshes = [clock.mesh(pace) for clock in self.clocks]
        least = min([0.01 / pace, *(least for least, _ in meshes)])
        octaves = np.arange(0, math.log2(top) - math.log2(least) + 1, 1 / _PANELS_AN_OCTAVE)
        cuts = np.concatenate([[0, top], np.exp2(math.log2(top) - octaves[1:]), *(cuts for _, cuts in meshes)])
        return np.unique(cuts[cuts <= top])

    def integrals(self, cuts: Floats) -> tuple[Floats, Floats]:
        """By panel and column: the curves' integrals, and their moments about the panel's start."""
        mass, moment = np.empty((2, len(cuts) - 1, self.gives.shape[2]))
        panels = max(1, _NUMBERS_AT_A_TIME // (3 * max(self.gives.shape[1:])))
        for first in range(0, len(mass), panels):
            some = cuts[first : first + panels + 1]
            widths = np.diff(some)[:, None]
            curves = self.curves((some[:-1] + (_NODES[:, None] + 0.5) * widths.T).ravel()).reshape(3, len(widths), -1)
            mass[first : first + panels] = np.tensordot(_WEIGHTS, curves, 1) * widths
            moment[first : first + panels] = np.tensordot(_WEIGHTS * (_NODES + 0.5), curves, 1) * widths * widths
        return mass, moment

    def accumulated(self, lags: Floats) -> Floats:
        """The curves' integrals up to each lag, with the atom."""
        if not lags.any():
            return np.zeros((len(lags), self.gives.shape[2]))
        within = np.minimum(lags, self.end)
        cuts = np.union1d(self.mesh(lags.max()), within)
        if (shortest := within[within > 0].min()) < cuts[-1] / 1000:
            cuts = np.union1d(cuts, self.mesh(shortest))
        totals = np.cumsum(np.vstack([np.zeros(len(self.atom)), self.integrals(cuts)[0]]), axis=0)
        return totals[np.searchsorted(cuts, within)] + (lags >= self.atom_lag)[:, None] * self.atom

    def check(self, horizon: float) -> None:
        """The chances of having ended, and of not, must add up to 1."""
        lag = np.array([horizon])
        if not abs(self.accumulated(lag)[0, : self.exits].sum() + self.curves(lag)[0, -1] - 1) < 1e-7:
            raise RpgtError("its law is too extreme to be integrated to full accuracy")

    @cached_property
    def shortest(self) -> float:
        """The least time over which its curves can change much."""
        widths = [clock.mean * min(clock.spread, 1) for clock in self.clocks if not clock.breaks]
        gaps = np.diff(np.unique([0, *self.breaks]))
        return min([1 / self.fastest if self.fastest else math.inf, *widths, *gaps])


def periods_of(process: Process, structure: Structure, horizon: float) -> dict[int, Period]:
    """By regenerative state."""
    compiled, diagram = process.compiled, process.compiled.diagram
    carried = diagram.source[structure.carried], diagram.target[structure.carried]
    clocks: dict[int, Clock] = {}
    periods = {}
    for entry in np.flatnonzero(structure.regenerative).tolist():
        running = structure.clocks.get(entry, ())
        try:
            clocks |= {at: Clock(compiled.laws[at].kind, process.points.laws[at]) for at in running if at not in clocks}
            states = np.flatnonzero(reachable(len(diagram.states), *carried, [entry])) if running else np.array([entry])
            if len(states) > CARRIED_STATES:
                raise RpgtError(f"it is carried through more than the limit of {CARRIED_STATES} states for transient")
            periods[entry] = Period(process, structure, clocks, states, entry)
            periods[entry].check(horizon)
        except RpgtError as error:
            names = " and ".join(compiled.activities[at] for at in running) or "the time"
            raise RpgtError(f"{names} in state {diagram.states[entry]}: {error}") from None
    return periods
