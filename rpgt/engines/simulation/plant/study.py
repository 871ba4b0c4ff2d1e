"""A round of runs for the long-run measures and MTSF.

The runs last about the same time, so each counts alike even where a plant can settle in several ways. A run drops a
warm-up, and is checked for drift.

For MTSF, each failure makes the plant new. Without branches, a run is a whole number of lives. With them, it has N
failures on average in its time H, and by Wald's identity MTSF = (H + 1/ν)/(N + 1), where ν is the rate of failures once
the start is forgotten, so that 1/ν is what is left of the last life.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from rpgt.engines.simulation.estimate import Found
from rpgt.engines.simulation.intervals import (
    Interval,
    but_each,
    drifts,
    exactly,
    interval,
    margin_of,
    refuse_overflow,
    unseen_count,
)
from rpgt.engines.simulation.measures import FAILURES, MTSF, UNSETTLED, calls_of, measure_intervals, notes_on_unseen
from rpgt.engines.simulation.plant.assembly import Column, Machine
from rpgt.engines.simulation.plant.run import AT_REST, FIRST_FAILURES, SHORTFALL, TIME, TOO_DEEP
from rpgt.engines.simulation.plant.runs import PLAIN, Job, Plan, Tally, planned, run, seed_of
from rpgt.engines.simulation.rounds import Options, shared_out
from rpgt.model.diagram import Floats
from rpgt.model.expression import Call, Expression
from rpgt.model.names import listed

RUNS = 32
_OVERRUN = 10
"""A run may take this many times its share of events."""
_FORGETTING = 4
"""The warm-up lasts this many times the plant's memory, and at least a twentieth of the run."""
LONG_RUN, _LIVES = range(2)


class Batch(NamedTuple):
    rows: Floats
    """By run, stretch and column. The stretches are the warm-up, an early part, and the rest."""
    events: int
    is_whole: bool
    is_long: bool
    """Enough for the plant to forget its start."""
    outcomes: set[int]


def jobs_for(plan: Plan, job: Job, events: int, memory: float, seed: int) -> tuple[list[tuple[Job, int]], bool]:
    """Each with its seed; and whether they are long enough."""
    length = plan.pace * events / RUNS
    warm_up = min(max(_FORGETTING * memory, length / 20), length / 2)
    job = job._replace(branching=plan.branching, most=_OVERRUN * events // RUNS + 100_000)
    # In a periodic plant, runs of one length would all share one error.
    shares = np.random.default_rng(seed).uniform(0.9, 1.1, (RUNS, 3)) * [
        warm_up,
        *(length - warm_up) * np.array([0.25, 0.75]),
    ]
    jobs = [(job._replace(stretches=list(row)), seed_of(seed, at)) for at, row in enumerate(shares)]
    return jobs, warm_up >= _FORGETTING * memory


def _one(machine: Machine, job: tuple[Job, int]) -> Tally:
    return run(machine, *job)


class PlantStudy:
    def __init__(
        self, machine: Machine, measures: Mapping[str, Expression], parameters: Mapping[str, float],
        wanted: Sequence[str], options: Options,
    ) -> None:  # fmt: skip
        self.machine, self.parameters, self.wanted, self.options = machine, parameters, wanted, options
        self.measures, self.uses = measures, calls_of(measures)
        self.plans: dict[int, Plan] = {}
        self.rounds = [0, 0]

    @cached_property
    def known_mtsf(self) -> float | None:
        if self.machine.never_fails:
            return math.inf
        return 0.0 if run(self.machine, Job([0.0], 1), 0).rows[0, FIRST_FAILURES] else None

    @property
    def branches(self) -> bool:
        return any(self.plan(kind).branching != PLAIN for kind in self.kinds)

    @property
    def kinds(self) -> list[int]:
        calls = {call for name in self.wanted for call in self.uses[name]}
        return [LONG_RUN] * bool(calls - {MTSF}) + [_LIVES] * (MTSF in calls and self.known_mtsf is None)

    def job(self, kind: int) -> Job:
        return Job([math.inf], renews=kind == _LIVES, is_aged=kind == LONG_RUN and self.machine.memories.may_age)

    def plan(self, kind: int) -> Plan:
        if kind not in self.plans:
            self.plans[kind] = planned(self.machine, self.job(kind), seed_of(self.options.seed, kind))
        return self.plans[kind]

    def batch(self, kind: int, events: int) -> Batch:
        machine, memories, job, plan = self.machine, self.machine.memories, self.job(kind), self.plan(kind)
        self.rounds[kind] += 1
        seed = seed_of(self.options.seed, kind, self.rounds[kind])
        jobs, is_long = jobs_for(plan, job, events, memories.aged if job.is_aged else memories.new, seed)
        if job.renews and plan.branching == PLAIN:
            jobs = [(one._replace(stretches=[*one.stretches, math.inf]), seed) for one, seed in jobs]
        with shared_out(partial(_one, machine), jobs, self.options.executor) as results:
            tallies = list(results)
        rows, events = np.array([tally.rows for tally in tallies]), sum(tally.events for tally in tallies)
        refuse_overflow(rows[..., TIME])
        outcomes = {tally.outcome for tally in tallies}
        self.plans[kind] = Plan(
            PLAIN if TOO_DEEP in outcomes else plan.branching, min(rows[..., TIME].sum() / events, 100 * plan.pace), 0
        )
        return Batch(rows, plan.events + events, all(tally.is_whole for tally in tallies), is_long, outcomes)

    def round(self, events: int) -> Found:
        found = {call: exactly(math.nan) for used in self.uses.values() for call in used}
        notes: list[str] = []
        spent, is_settled = 0, True
        if self.known_mtsf is not None:
            found[MTSF] = exactly(self.known_mtsf)
        if _LIVES in self.kinds:
            batch = self.batch(_LIVES, events)
            found[MTSF], spent = self.time_to_failure(batch, notes), batch.events
        if LONG_RUN in self.kinds:
            self.last = batch = self.batch(LONG_RUN, events)
            long_run, is_settled = self.long_run(batch)
            found, spent = found | long_run, spent + batch.events
        limits = measure_intervals(self.measures, self.parameters, found)
        estimates = {name: limits[name] for name in self.wanted}
        notes += notes_on_unseen(
            found[FAILURES], {name: x for name, x in estimates.items() if self.uses[name] != [MTSF]}
        )
        notes += self.notes_on_tails(found) if is_settled else [UNSETTLED]
        return Found(estimates, notes, spent)

    def long_run(self, batch: Batch) -> tuple[dict[Call, Interval], bool]:
        whole, early = but_each(batch.rows[:, 1:].sum(axis=1)), but_each(batch.rows[:, 1])
        drifting = drifts(whole / whole[:, [TIME]], early / early[:, [TIME]])
        columns = self.machine.columns
        # What is seldom seen may be missing from the early parts by chance.
        is_seen = np.count_nonzero(batch.rows[:, 2], axis=0) > RUNS * 3 // 4
        is_settled = batch.is_whole and batch.is_long
        is_settled &= not any((drifting & is_seen)[one.at] for one in columns.values() if one.kind != "constant")
        stay = max(self.machine.memories.aged, self.plans[LONG_RUN].pace)
        found = {call: rate_of(whole, one, self.options.confidence, stay) for call, one in columns.items()}
        for call, one in () if is_settled else columns.items():
            if one.kind != "constant":
                low, high = -math.inf if one.kind == "mean" else 0.0, 1.0 if one.kind == "fraction" else math.inf
                found[call] = Interval(found[call].mean, low, high)
        return found, is_settled

    def time_to_failure(self, batch: Batch, notes: list[str]) -> Interval:
        confidence, (time, failures) = (
            self.options.confidence,
            batch.rows[..., [TIME, FIRST_FAILURES]].transpose(2, 0, 1),
        )
        if AT_REST in batch.outcomes:
            return exactly(math.inf)
        if not failures.any():
            notes.append("no failure was seen from the initial state, so MTSF has only a lower limit")
            return Interval(math.nan, time.sum() / unseen_count(confidence), math.inf)
        times, counts = but_each(time.sum(axis=1)), but_each(failures.sum(axis=1))
        if not batch.is_whole:
            notes.append("some runs were cut short before a failure, so MTSF has only a lower limit")
            return Interval(math.nan, interval(times / (counts + RUNS), confidence).low, math.inf)
        if time.shape[1] > 3:
            return interval(times / counts, confidence)
        runs, rate = but_each(np.ones(RUNS)), but_each(failures[:, 1:].sum(axis=1)) / but_each(time[:, 1:].sum(axis=1))
        found = interval((times + runs / rate) / (counts + runs), confidence)
        early = but_each(failures[:, 1]) / but_each(time[:, 1])
        if counts[0] > 100 * RUNS or (batch.is_long and rate[0] > 0 and not drifts(rate, early)):
            return found
        notes.append("the runs were too short for the rate of failures to settle, so MTSF has no useful interval")
        return Interval(found.mean if rate[0] > 0 else math.nan, 0.0, math.inf)

    def notes_on_tails(self, found: Mapping[Call, Interval]) -> Iterator[str]:
        lopsided = {call for call, one in found.items() if np.abs(one.influence).max(initial=0) > 0.85}
        if names := [name for name in self.wanted if lopsided.intersection(self.uses[name])]:
            yield f"one run carries most of the error of {listed(names)}, so the true error may be larger than stated"


def rate_of(sums: Floats, column: Column, confidence: float, stay: float, at: int = 0, per: int = TIME) -> Interval:
    """A column's sums for each unit of another's. What no run saw is taken to last as long as `stay`."""
    if column.kind == "constant":
        return exactly(column.value)
    values = sums[:, column.at + at] / sums[:, per]
    if column.kind == "mean":
        margin, influence = margin_of(values[1:], confidence)
        margin += 1e-11 * abs(values[0])
        return Interval(values[0], values[0] - margin, values[0] + margin, influence)
    if column.kind == "flow" or values[0] <= 0.5:
        return _positive(values, sums[0, per], column, confidence, stay)
    rest = _positive(sums[:, column.at + at + SHORTFALL] / sums[:, per], sums[0, per], column, confidence, stay)
    return Interval(1 - rest.mean, 1 - rest.high - 1e-16, min(1 - rest.low + 1e-16, 1), -rest.influence)


def _positive(values: Floats, time: float, column: Column, confidence: float, stay: float) -> Interval:
    if not values[0]:
        unseen = unseen_count(confidence) / time
        return Interval(0.0, 0.0, min(unseen * stay, 1) if column.kind == "fraction" else unseen)
    return interval(values, confidence, column.kind == "fraction")
