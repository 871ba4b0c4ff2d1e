"""Rounds of runs: what to simulate, how long for a wanted precision, and what the user must know of the result."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from rpgt.engines.simulation import quantities
from rpgt.engines.simulation.estimate import Estimate
from rpgt.engines.simulation.measures import calls_of, measure_intervals
from rpgt.engines.simulation.quantities import Interval, LongRun
from rpgt.engines.simulation.runs import RUNS, RUNS_A_TASK, Run, run_task
from rpgt.engines.simulation.system import system_of
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import FAILED
from rpgt.model.measures import BUILT_IN
from rpgt.model.names import listed
from rpgt.model.points import Points
from rpgt.workers import Executor, results_in_order

_FIRST_ROUND = 1_000_000
_MOST_GROWTH = 30
_MTSF = BUILT_IN["mtsf"].calls[0]
_FAILURES = BUILT_IN["failure_frequency"].calls[0]


def _relative_width(estimate: Estimate) -> float:
    if not estimate.low < estimate.high:
        return 0.0
    reach = max(estimate.high - estimate.mean, estimate.mean - estimate.low)
    return reach / abs(estimate.mean) if abs(estimate.mean) > 0 else math.inf


class Study:
    def __init__(
        self, compiled: Compiled, points: Points, wanted: list[str], seed: int, confidence: float, executor: Executor
    ) -> None:
        self.compiled, self.points, self.wanted = compiled, points, wanted
        self.seed, self.confidence, self.executor = seed, confidence, executor
        self.system = system = system_of(compiled, points)
        self.rounds = self.events = 0
        used = calls_of(compiled.measures)
        calls = {call for name in wanted for call in used[name]}
        self.may_escape = bool((system.failure == 1).any())
        self.known_mtsf: float | None = None
        if compiled.diagram.status[compiled.initial] == FAILED:
            self.known_mtsf = 0.0
        elif system.failure[compiled.initial] == 1 or (self.may_escape and system.is_sure):
            self.known_mtsf = math.inf
        self.needs_lives = _MTSF in calls and self.known_mtsf is None
        self.needs_long_run = bool(calls - {_MTSF})

    def until(self, precision: float, budget: int) -> tuple[dict[str, Estimate], list[str]]:
        """Each round starts anew, so that runs which were too short leave no bias in the last."""
        events = _FIRST_ROUND if budget >= 3 * _FIRST_ROUND else budget
        while True:
            estimates, notes = self.round(events)
            budget -= events
            widths = {name: _relative_width(estimate) for name, estimate in estimates.items()}
            wide = [name for name, width in widths.items() if width > precision]
            if not wide:
                return estimates, notes
            if budget <= events:
                advice = "allow more events, or ask for fewer measures"
                return estimates, [*notes, f"{listed(wide)} did not reach the precision {precision:g}; {advice}"]
            shortfall = min(max(widths.values()) / precision, _MOST_GROWTH)
            events = int(events * min(max(1.5 * shortfall**2, 2), _MOST_GROWTH))
            events = budget if 3 * events > budget else events

    def round(self, events: int) -> tuple[dict[str, Estimate], list[str]]:
        work = partial(run_task, self.system, events // RUNS, self.needs_long_run, self.needs_lives, self.seed)
        keys = [(self.rounds, task) for task in range(RUNS // RUNS_A_TASK)]
        runs, time = [], np.zeros(len(self.system.ending))
        with results_in_order(work, keys, self.executor, count=len(keys), description="simulating") as tasks:
            for task in tasks:
                runs += task.runs
                time += task.time
        self.rounds, self.events = self.rounds + 1, self.events + sum(run.events for run in runs)

        found = dict.fromkeys(self.compiled.quantities, quantities.exactly(math.nan))
        notes: list[str] = []
        if self.needs_lives:
            found[_MTSF] = quantities.time_to_failure([run.lives for run in runs], self.confidence)
            notes += self.notes_on_lives(runs, found[_MTSF])
        elif self.known_mtsf is not None:
            found[_MTSF] = quantities.exactly(self.known_mtsf)
        if self.needs_long_run:
            long_run = quantities.long_run(self.system, runs, time, self.confidence)
            found.update(zip(self.system.calls, long_run.intervals, strict=True))
        limits = measure_intervals(self.compiled.measures, self.points.parameters, found)
        estimates = {name: Estimate(*map(float, limits[name])) for name in self.wanted}
        if self.needs_long_run:
            notes += self.notes_on_long_run(long_run, found[_FAILURES], estimates)
        return estimates, notes

    def notes_on_lives(self, runs: list[Run], mtsf: Interval) -> Iterator[str]:
        if math.isinf(mtsf.mean):
            return
        if not any(run.lives.failures for run in runs):
            yield "no failure was seen from the initial state, so MTSF has only a lower limit; allow more events"
        elif cut_short := sum(run.lives.cut_short for run in runs):
            yield (
                f"{cut_short} of {len(runs)} runs were cut short before a failure, so MTSF has only a lower limit; "
                "allow more events"
            )
        if self.may_escape:
            yield "the diagram has a way to states that never fail. No run took it; if one can, MTSF is infinite"

    def notes_on_long_run(self, run: LongRun, failures: Interval, estimates: dict[str, Estimate]) -> Iterator[str]:
        if failures.mean == 0 < failures.high:
            yield "no failure was seen in the long run: failures are rare, not impossible, so go by the upper limits"
        elif unseen := [name for name, found in estimates.items() if found.mean == 0 < found.high]:
            yield f"nothing that counts in {listed(unseen)} was seen: the estimate of 0 is not certain"
        if not run.settled:
            yield (
                "the runs were too short to forget how they began, so the long-run estimates may be biased and "
                "have no useful intervals; allow more events"
            )
        elif run.missed > 0.01:
            states = listed(self.compiled.diagram.states[at] for at in np.flatnonzero(run.unseen)[:1000])
            yield f"no run entered {states}, where much time may be spent, so the intervals are wide; allow more events"
