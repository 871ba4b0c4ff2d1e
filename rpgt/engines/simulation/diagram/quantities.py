"""From the runs to an interval for each quantity: MTSF, fractions of time, and firings per unit time.

What no run saw is bounded apart.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rpgt.engines.simulation.diagram.runs import RUNS, Lives, Run
from rpgt.engines.simulation.diagram.system import ABSORBED, System
from rpgt.engines.simulation.intervals import (
    Interval,
    but_each,
    drifts,
    exactly,
    interval,
    reciprocal,
    refuse_overflow,
    unseen_count,
)
from rpgt.model.diagram import NONE, Floats, Mask

_UNSEEN_STATES = 400


class LongRun(NamedTuple):
    intervals: list[Interval]
    settled: bool
    unseen: Mask
    """By state: the long run has time there, but no run had."""
    missed: float
    """A rough bound on that fraction of time."""


def time_to_failure(lives: list[Lives], confidence: float) -> Interval:
    """Only a lower limit, with no mean, if no life failed or any was cut short: the longest would be missing."""
    time, failures, escapes, cut_short = np.array(lives, float).T
    refuse_overflow(time)
    if escapes.any():
        return exactly(math.inf)
    if not (failures + cut_short).any():
        return Interval(math.nan, time.sum() / unseen_count(confidence), math.inf)
    # Failures per unit time are what is nearly a Poisson count. A life cut short is at worst about to fail.
    rates = but_each(failures + cut_short) / but_each(time)
    rate = interval(rates, confidence)
    if cut_short.any():
        return Interval(math.nan, 1 / rate.high, math.inf)
    return reciprocal(rate)


def long_run(system: System, runs: list[Run], time: Floats, confidence: float) -> LongRun:
    """`time` is by state, over all the runs."""
    refuse_overflow(time)
    closed = system.ending != NONE
    ends = sorted({end for run in runs for end in run.endings})
    counts = np.array([[run.endings.get(end, 0) for end in ends] for run in runs], float).reshape(RUNS, len(ends))
    sums, early = np.zeros((2, RUNS, len(ends), 1 + len(system.calls)))
    for at, run in enumerate(runs):
        for end, stay in run.stays.items():
            sums[at, ends.index(end)], early[at, ends.index(end)] = stay.sums, stay.early
    estimates = _estimates(counts, sums)
    stays = [stay for run in runs for stay in run.stays.values()]
    settled = bool(ends) and not any(run.undecided for run in runs) and not any(stay.outlasted for stay in stays)
    if settled and not all(stay.regenerated for stay in stays):
        settled = not drifts(estimates, _estimates(counts, early)).any()
    unseen = closed & (time == 0)
    gaps = _Gaps(system, ends, counts.sum(axis=0), time, unseen, confidence) if settled else None

    intervals = []
    for at in range(len(system.calls)):
        in_states, at_moves = system.by_state[[at]].toarray()[0], system.by_move[[at]].toarray()[0] > 0
        at_moves &= closed[system.source]
        least, most = in_states[closed].min(), in_states[closed].max()
        if least == most and not at_moves.any():
            intervals.append(exactly(most))
            continue
        most = math.inf if at_moves.any() else most
        found = Interval(estimates[0, at], least, most)
        if gaps:
            found = interval(estimates[:, at], confidence, is_fraction=not at_moves.any())
            found = gaps.widen_flow(found, at_moves) if at_moves.any() else gaps.widen_fraction(found, in_states)
        mean, low, high = np.clip(found[:3], least, most)
        intervals.append(Interval(mean, low, high, found.influence))
    return LongRun(intervals, settled, unseen, gaps.missed if gaps else 1.0)


def _estimates(counts: Floats, sums: Floats) -> Floats:
    """Each quantity from all the runs, and then from all but each: the classes' ratios, weighed by their chances."""
    counts, sums = but_each(counts), but_each(sums)
    ratios = np.where(sums[..., :1] > 0, sums[..., 1:] / sums[..., :1], 0)
    return (counts[..., None] * ratios).sum(axis=1) / counts.sum(axis=1, keepdims=True)


class _Gaps:
    """Allowances for states and moves that the runs never met. They are rough, and small when the runs are ample."""

    def __init__(
        self, system: System, ends: list[int], counts: Floats, time: Floats, unseen: Mask, confidence: float
    ) -> None:
        self.system, self.unseen, source = system, unseen, system.source
        self.seen = time > 0
        weight = np.zeros(system.ending.max() + 2)  # NONE picks the last
        weight[ends] = counts / counts.sum() / np.bincount(system.ending[self.seen], time[self.seen])[ends]
        self.unseen_rate = unseen_count(confidence) * weight[ABSORBED + 1 :].sum()
        exits = np.bincount(source, system.pace * (source != system.tables.target), len(time))
        self.longest = np.where(exits > 0, 1 / exits, 0)
        for_slot = np.repeat(np.arange(len(time)), np.diff(system.tables.first_slot))
        slowest = np.minimum(system.mean[system.tables.clock], 1 / system.tables.rate[for_slot])
        np.maximum.at(self.longest, for_slot, slowest)

        into = np.flatnonzero(self.seen[source] & unseen[system.tables.target])
        known = 2 * (weight[system.ending] * time)[source[into]] * system.pace[into]
        flow = np.where(system.timed[into], self.unseen_rate, known)
        away = _time_away(system, unseen, np.bincount(system.tables.target[into], flow, len(time)).astype(float))
        lost = unseen & ((system.ending == ABSORBED) | ~np.isin(system.ending, ends))
        self.missed = min(1 - 1 / (1 + away) + lost.any() * unseen_count(confidence) / counts.sum(), 1.0)
        self.missed = max(self.missed, min(away, 1e-8))  # what the subtraction rounded away

    def widen_fraction(self, found: Interval, reward: Floats) -> Interval:
        low, high, seen = found.low, found.high, reward[self.seen]
        if self.unseen.any():
            missed, elsewhere = self.missed, reward[self.unseen]
            if seen.min() == seen.max():
                missed += self.unseen_rate * self.longest[self.unseen][elsewhere != seen[0]].max(initial=0)
            low -= min(missed, 1) * max(low - elsewhere.min(), 0)
            high += min(missed, 1) * max(elsewhere.max() - high, 0)
        return found._replace(low=low, high=high)

    def widen_flow(self, found: Interval, moves: Mask) -> Interval:
        hidden = moves & self.unseen[self.system.source]
        fastest = np.bincount(self.system.source[hidden], self.system.pace[hidden]).max(initial=0)
        high = (found.high or self.unseen_rate) + self.missed * fastest
        return found._replace(low=found.low * (1 - self.missed), high=high)


def _time_away(system: System, unseen: Mask, inflow: Floats) -> float:
    """The time that this flow would spend among the nearest unseen states, if all laws were exponential."""
    if not inflow.any():
        return 0.0
    size, target = len(unseen), system.tables.target.astype(np.int64)
    moves = unseen[system.source] & (system.source != target)
    rates = sparse.csr_array((system.pace[moves], (system.source[moves], target[moves])), (size, size))
    exits = rates.sum(axis=1)
    layer = np.flatnonzero(inflow)
    layer = layer[np.argsort(-inflow[layer] / exits[layer], kind="stable")]
    near, rest = layer[:_UNSEEN_STATES], layer[_UNSEEN_STATES:]
    while len(layer) and len(near) < _UNSEEN_STATES:
        layer = np.setdiff1d(rates[layer].indices, near)
        layer = layer[unseen[layer]][: _UNSEEN_STATES - len(near)]
        near = np.append(near, layer)
    # The little extra keeps a set that is all but closed from being singular.
    jumps = np.eye(len(near)) * (1 + 1e-14) - rates[near][:, near].toarray() / exits[near, None]
    return float(inflow[near] @ np.abs(np.linalg.solve(jumps, 1 / exits[near])) + (inflow[rest] / exits[rest]).sum())
