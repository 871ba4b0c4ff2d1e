"""The long-run measures and MTSF, from batches of runs.

For MTSF, each failure makes the plant new. Where lives are short enough, a run is a whole number of them, and MTSF is
its time over its failures. Otherwise a run has N failures on average in its time H, and by Wald's identity
MTSF = (H + 1/ν)/(N + 1), where ν is the rate of failures after the warm-up, so that 1/ν is left of the last life.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import chain

import numpy as np

from rpgt.engines.simulation.estimate import Found
from rpgt.engines.simulation.intervals import (
    Interval,
    but_each,
    drifts,
    exactly,
    interval,
    margin_of,
    unseen_count,
)
from rpgt.engines.simulation.measures import MTSF, UNSETTLED, calls_of, measure_intervals, notes_on_unseen
from rpgt.engines.simulation.plant.assembly import Column, Machine
from rpgt.engines.simulation.plant.batches import Batch
from rpgt.engines.simulation.plant.run import AT_REST, FIRST_FAILURES, SHORTFALL, TIME
from rpgt.engines.simulation.plant.runs import Job, run
from rpgt.engines.simulation.rounds import Options
from rpgt.model.diagram import Floats
from rpgt.model.expression import Call, Expression
from rpgt.model.names import listed

_FIRST_ROUND = 300_000
"""Events, and more for a large plant. The control variates make that enough for many."""
_TABLES = 5e-5
"""The least relative error of an estimate whose times were drawn from tables."""


class PlantStudy:
    keeps_runs = True

    def __init__(
        self, machine: Machine, measures: Mapping[str, Expression], parameters: Mapping[str, float],
        wanted: Sequence[str], options: Options, known_mtsf: float | None = None,
    ) -> None:  # fmt: skip
        self.machine, self.parameters, self.wanted, self.confidence = machine, parameters, wanted, options.confidence
        self.measures, self.uses = measures, calls_of(measures)
        if known_mtsf is None and run(machine, Job([0.0], 1), 0).rows[0, FIRST_FAILURES]:
            known_mtsf = 0.0
        self.first_round = _FIRST_ROUND + len(machine.image.words)
        known_mtsf = math.inf if machine.never_fails else known_mtsf
        self._found = {call: exactly(math.nan) for used in self.uses.values() for call in used}
        self._found |= {} if known_mtsf is None else {MTSF: exactly(known_mtsf)}
        kinds = {call == MTSF for name in wanted for call in self.uses[name] if call != MTSF or known_mtsf is None}
        self.batches = {for_lives: Batch(machine, for_lives, options) for for_lives in sorted(kinds)}
        self._notes: dict[bool, list[str]] = {}

    def growth(self, needed: float) -> float:
        """Runs can be added to, so it is better to fall short than to overshoot."""
        return 0.6 * needed if needed > 3 else max(needed, 1.1)

    def round(self, lengths: Mapping[str, int]) -> Found:
        spent = 0
        for for_lives, batch in self.batches.items():
            asked = [
                events
                for name, events in lengths.items()
                if any((call == MTSF) == for_lives for call in self.uses[name])
            ]
            if asked:
                spent += batch.grow(max(asked))
                notes = self._notes[for_lives] = list[str]()
                self._found |= (
                    {MTSF: self._time_to_failure(batch, notes)} if for_lives else self._long_run(batch, notes)
                )
                notes += batch.doubts() if batch.is_settled else []  # otherwise there is no interval to doubt
        found = {call: self._allowing_for_tables(call, one) for call, one in self._found.items()}
        limits = measure_intervals(self.measures, self.parameters, found)
        estimates = {name: limits[name] for name in self.wanted}
        notes = [*chain(*self._notes.values()), *notes_on_unseen(self.measures, self._found, estimates)]
        lopsided = {call for call, one in self._found.items() if np.abs(one.influence).max(initial=0) > 0.85}
        if names := [name for name in self.wanted if lopsided.intersection(self.uses[name])]:
            notes.append(f"one run carries most of the error of {listed(names)}, so the true error may be larger")
        return Found(estimates, notes, spent)

    def _allowing_for_tables(self, call: Call, found: Interval) -> Interval:
        """Control variates can leave less noise than there is error in the laws' tables."""
        if len(self.machine.laws) == 1 or not (found.low < found.high and math.isfinite(found.mean)):
            return found
        is_fraction = call != MTSF and self.machine.columns[call].kind == "fraction"
        slack = _TABLES * (found.mean * (1 - found.mean) if is_fraction else abs(found.mean))
        return found._replace(low=min(found.low, found.mean - slack), high=max(found.high, found.mean + slack))

    def _long_run(self, batch: Batch, notes: list[str]) -> dict[Call, Interval]:
        whole, early = but_each(batch.steady[:, 1:].sum(axis=1)), but_each(batch.steady[:, 1])
        # What is seldom seen may be missing from the early parts by chance.
        is_seen = (batch.rows[:, 1] != 0).mean(axis=0) > 0.75
        is_drifting = drifts(whole / whole[:, [TIME]], early / early[:, [TIME]]) & is_seen
        varying = {call: column for call, column in self.machine.columns.items() if column.kind != "constant"}
        batch.is_settled = batch.is_whole and batch.is_long and not any(is_drifting[one.at] for one in varying.values())
        stay = max(self.machine.memories.aged, batch.plan.pace)
        found = {call: _rate_of(whole, column, self.confidence, stay) for call, column in self.machine.columns.items()}
        if not batch.is_settled:
            notes += [UNSETTLED] * bool(varying)
            for call, (kind, *_) in varying.items():
                low, high = -math.inf if kind == "mean" else 0.0, 1.0 if kind == "fraction" else math.inf
                found[call] = Interval(found[call].mean, low, high)
        return found

    def _time_to_failure(self, batch: Batch, notes: list[str]) -> Interval:
        time, failures, batch.is_settled = batch.steady[..., TIME], batch.steady[..., FIRST_FAILURES], False
        if AT_REST in batch.outcomes:
            return exactly(math.inf)
        if not failures.any():
            notes.append("no failure was seen from the initial state, so MTSF has only a lower limit")
            return Interval(math.nan, time.sum() / unseen_count(self.confidence), math.inf)
        times, counts, runs = (
            but_each(by_run) for by_run in (time.sum(axis=1), failures.sum(axis=1), np.ones(len(time)))
        )
        if not batch.is_whole:
            notes.append("some runs were cut short before a failure, so MTSF has only a lower limit")
            return Interval(math.nan, interval(times / (counts + runs), self.confidence).low, math.inf)
        batch.is_settled = True
        if batch.has_whole_lives:
            return interval(times / counts, self.confidence)
        rate = but_each(failures[:, 1:].sum(axis=1)) / but_each(time[:, 1:].sum(axis=1))
        found = interval((times + runs / rate) / (counts + runs), self.confidence)
        is_drifting = drifts(rate, but_each(failures[:, 1]) / but_each(time[:, 1]))
        batch.is_settled = bool(batch.is_long and rate[0] > 0 and not is_drifting)
        if batch.is_settled:
            return found
        notes.append("the runs were too short for the rate of failures to settle, so MTSF has no useful interval")
        return Interval(found.mean if rate[0] > 0 else math.nan, 0.0, math.inf)


def _rate_of(sums: Floats, column: Column, confidence: float, stay: float) -> Interval:
    """A column's sums for a unit of time. What no run saw is taken to last as long as `stay`."""
    if column.kind == "constant":
        return exactly(column.value)
    values = sums[:, column.at] / sums[:, TIME]
    if column.kind == "mean":
        margin, influence = margin_of(values[1:], confidence)
        margin += 1e-11 * abs(values[0])
        return Interval(values[0], values[0] - margin, values[0] + margin, influence)
    if column.kind == "flow" or values[0] <= 0.5:
        return _positive(values, sums[0, TIME], column, confidence, stay)
    rest = _positive(sums[:, column.at + SHORTFALL] / sums[:, TIME], sums[0, TIME], column, confidence, stay)
    return Interval(1 - rest.mean, 1 - rest.high - 1e-16, min(1 - rest.low + 1e-16, 1), -rest.influence)


def _positive(values: Floats, time: float, column: Column, confidence: float, stay: float) -> Interval:
    if not values[0]:
        unseen = unseen_count(confidence) / time
        return Interval(0.0, 0.0, min(unseen * stay, 1) if column.kind == "fraction" else unseen)
    return interval(values, confidence, column.kind == "fraction")
