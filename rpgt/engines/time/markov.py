"""Models in which nothing ages: the choice of a method, and uniformisation for large chains.

Uniformisation follows the chain I + Q/Λ step by step, and weighs the steps by a Poisson law of mean Λt. Once the
chances of the states that do not absorb have stopped changing in proportion to each other, the rest of every curve is
one exponential, whose rate is the flow into the absorbing states. So a chain that mixes soon costs no more at Λt = 1e8.
"""

import math

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from rpgt.engines.interface import Declined
from rpgt.engines.time import krylov
from rpgt.engines.time.doubling import doublings, propagator
from rpgt.engines.time.process import Curves, Process
from rpgt.model.diagram import Floats, Mask
from rpgt.progress import progress

DENSE_STATES = 2500
MOST_WORK = 40e9
"""Multiplications, roughly, that uniformisation may take where no other method can."""
_QUICK = 1e9
_STEP_OVERHEAD = 20_000
_ROUNDING = 1e-13


class Markov:
    method, tolerance = "matrix exponential", 1e-9

    def __init__(self, process: Process) -> None:
        diagram, size = process.compiled.diagram, len(process.rewards)
        moves = process.on & (diagram.source != diagram.target)
        ends = diagram.source[moves].astype(np.int32), diagram.target[moves].astype(np.int32)
        rates = sparse.csr_array((process.weights[moves], ends), (size, size))
        reached = np.sort(csgraph.breadth_first_order(rates, process.compiled.initial, return_predecessors=False))
        self.rates = rates if len(reached) == size else rates[reached][:, reached]
        self.rewards = process.rewards if len(reached) == size else process.rewards[reached]
        self.peaks = np.zeros(len(process.quantities))
        self.start = int(np.searchsorted(reached, process.compiled.initial))

    def jumps(self) -> tuple[Floats, Mask]:
        return np.zeros(0), np.zeros(self.rewards.shape[1], bool)

    def at(self, times: Floats, cumulative: bool) -> Curves:
        size, problem = len(self.rewards), (self.rates, self.start, self.rewards, times, cumulative)
        fastest = self.rates.sum(axis=1).max()
        # Dense products do about ten multiplications in the time that a sparse one does one.
        dense = (doublings(fastest, times.max()) * (size + len(times)) + 2000) * size**2 / 10
        if size <= DENSE_STATES and (dense < _QUICK / 10 or fastest == 0):
            return _by_doubling(*problem)
        dense = dense if size <= DENSE_STATES else math.inf
        factorising = _QUICK + krylov.cost(self.rates)
        step = self.rates.nnz + self.rewards.size + 4 * size + _STEP_OVERHEAD
        if found := _uniformised(*problem, most_steps=int(min(dense / 2, factorising, MOST_WORK) / step)):
            return found
        if factorising < min(dense / 3, 10 * MOST_WORK):
            found = krylov.propagate(*problem)
            if size > DENSE_STATES or (found.errors <= self.tolerance * np.abs(found.values).max(axis=0)).all():
                return found
        if size <= DENSE_STATES:
            return _by_doubling(*problem)
        raise Declined(
            f"this chain of {size:,} states makes up to {fastest * times.max():.1e} moves by the time "
            f"{times.max():g}, mixes too slowly to skip them, and is too tangled to factorise; ask for earlier times"
        )


def _by_doubling(rates: sparse.csr_array, start: int, rewards: Floats, times: Floats, cumulative: bool) -> Curves:
    values = propagator(rates, start, rewards, cumulative)(times)
    return Curves(values, _ROUNDING * values)


def _last_step(mean: float) -> float:
    """A count that a Poisson variable with this mean all but never passes."""
    return mean + 10 * math.sqrt(mean) + 100


def _uniformised(
    rates: sparse.csr_array, start: int, rewards: Floats, times: Floats, cumulative: bool, most_steps: int
) -> Curves | None:
    """None if that takes more than `most_steps`."""
    exits = rates.sum(axis=1)
    pace, moving = 1.05 * exits.max(), exits > 0  # a chance of staying put keeps the steps from being periodic
    jump = (rates.T / pace + sparse.diags_array(1 - exits / pace)).tocsr()
    rewards = np.asfortranarray(np.column_stack([rewards, moving]))
    chances, shape = np.zeros(len(exits)), np.zeros(len(exits))
    chances[start] = 1
    earned: list[Floats] = []
    horizon, check = times.max(), 16
    with progress("following the chain") as report:
        while len(earned) <= (last := _last_step(pace * horizon)):
            if len(earned) > most_steps and horizon == times.max():
                return None
            earned.append(chances @ rewards)
            chances = jump @ chances
            if len(earned) % 16 == 0:
                chances[chances < 1e-200] = 0
                chances /= chances.sum()
                report(len(earned) / min(last, most_steps + 1))
            if len(earned) == check and horizon == times.max():
                # State by state: one that is slowly filling shows here, however little it holds.
                before, shape, check = shape, chances * moving / max(chances @ moving, 1e-300), int(1.25 * check)
                if (np.abs(shape - before) <= 1e-12 * shape + 1e-60).all():
                    horizon = min(horizon, _last_step(len(earned) + 100) / pace)
    steps = np.array(earned)
    values = _weighed(steps, pace, np.minimum(times, horizon), cumulative)[:, :-1]
    if horizon < times.max():
        *then, remaining = _weighed(steps, pace, np.array([horizon]), False)[0]
        absorbed = (shape @ rates) * ~moving
        rate, after = absorbed.sum(), np.maximum(times - horizon, 0)[:, None]
        passing = remaining * (shape @ rewards)[:-1]
        lasting = np.where(then - passing > 1e-11 * passing, then - passing, 0)
        coming = remaining * (absorbed / (rate or 1) @ rewards)[:-1]
        left, gone = _decay(rate, after, cumulative)
        later = values + lasting * after if cumulative else lasting
        values = np.where(after > 0, later + passing * left + coming * gone, values)
    return Curves(values, (1e-11 + 1e-16 * len(steps)) * values)


def _decay(rate: float, after: Floats, cumulative: bool) -> tuple[Floats, Floats]:
    """exp(-rate·t) and 1 - exp(-rate·t), or their integrals."""
    x = rate * after
    if not cumulative:
        return np.exp(-x), -np.expm1(-x)
    gone = np.where(x < 1e-3, x / 2 * (1 - x / 3 * (1 - x / 4 * (1 - x / 5))), 1 + np.expm1(-x) / x)
    return after * np.where(x < 1e-3, 1 - gone, -np.expm1(-x) / x), after * gone


def _weighed(steps: Floats, pace: float, times: Floats, cumulative: bool) -> Floats:
    """The mean, over a Poisson number of steps, of the rewards after them or of all those before them."""
    if cumulative:
        steps = np.cumsum(np.vstack([np.zeros(steps.shape[1]), steps]), axis=0) / pace
    values = np.empty((len(times), steps.shape[1]))
    for at, mean in enumerate(pace * times):
        mode, last = int(mean), min(int(_last_step(mean)), len(steps) - 1)
        first = max(0, 2 * mode - last)
        # From the mode outwards, since exp(-mean) underflows.
        below, above = np.cumprod(np.arange(mode, first, -1) / mean), np.cumprod(mean / np.arange(mode + 1, last + 1))
        weights = np.concatenate([below[::-1], [1], above])
        values[at] = weights @ steps[first : last + 1] / weights.sum()
    return values
