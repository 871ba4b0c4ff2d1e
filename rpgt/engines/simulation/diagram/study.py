"""A round of runs on a diagram, and what the user must know of its result."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from rpgt.engines.interface import ByState
from rpgt.engines.simulation.diagram import quantities
from rpgt.engines.simulation.diagram.quantities import LongRun
from rpgt.engines.simulation.diagram.runs import RUNS, RUNS_A_TASK, Run, Task, run_task
from rpgt.engines.simulation.diagram.system import ABSORBED, system_of
from rpgt.engines.simulation.estimate import Found
from rpgt.engines.simulation.intervals import Interval, exactly
from rpgt.engines.simulation.measures import MTSF, UNSETTLED, calls_of, measure_intervals, notes_on_unseen
from rpgt.engines.simulation.rounds import FIRST_ROUND, Options, shared_out
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import FAILED
from rpgt.model.names import listed
from rpgt.model.points import Points

_TASKS = RUNS // RUNS_A_TASK
_STUDENT = 2.14
"""For 95% intervals from the tasks."""


class DiagramStudy:
    keeps_runs, first_round = False, FIRST_ROUND

    def __init__(self, compiled: Compiled, points: Points, wanted: Sequence[str], options: Options) -> None:
        self.compiled, self.points, self.wanted = compiled, points, wanted
        self.seed, self.confidence, self.executor = options.seed, options.confidence, options.executor
        self.system = system = system_of(compiled, points)
        self.rounds = 0
        used = calls_of(compiled.measures)
        calls = {call for name in wanted for call in used[name]}
        self.may_escape = bool((system.failure == 1).any())
        self.known_mtsf: float | None = None
        if compiled.diagram.status[compiled.initial] == FAILED:
            self.known_mtsf = 0.0
        elif system.failure[compiled.initial] == 1 or (self.may_escape and system.is_sure):
            self.known_mtsf = math.inf
        self.needs_lives = MTSF in calls and self.known_mtsf is None
        self.needs_long_run = bool(calls - {MTSF})
        is_absorbed = self.needs_long_run and (system.ending == ABSORBED).any()
        self.is_plain = bool(system.ending.max() <= 1 and not is_absorbed and not self.may_escape)
        """It has one closed class and, as far as the rounds have shown, no part that is slow to enter and leave."""

    def growth(self, needed: float) -> float:
        return max(1.5 * needed, 2)

    def round(self, lengths: Mapping[str, int]) -> Found:
        """Each starts anew, so that runs which were too short leave no bias in the last."""
        events = max(lengths.values())
        work = partial(run_task, self.system, events // RUNS, self.needs_long_run, self.needs_lives, self.seed)
        runs: list[Run] = []
        time, sums, squares = np.zeros((3, len(self.system.ending)))
        with shared_out(work, [(self.rounds, task) for task in range(_TASKS)], self.executor) as tasks:
            for task in tasks:
                shares = task.shares(self.system.ending)
                runs, time, sums, squares = runs + task.runs, time + task.time, sums + shares, squares + shares**2
        self.rounds += 1

        found = dict.fromkeys(self.compiled.quantities, exactly(math.nan))
        notes: list[str] = []
        if self.needs_lives:
            found[MTSF] = quantities.time_to_failure([run.lives for run in runs], self.confidence)
            notes += self.notes_on_lives(runs, found[MTSF])
        elif self.known_mtsf is not None:
            found[MTSF] = exactly(self.known_mtsf)
        if self.needs_long_run:
            long_run = quantities.long_run(self.system, runs, time, self.confidence)
            found.update(zip(self.system.calls, long_run.intervals, strict=True))
        limits = measure_intervals(self.compiled.measures, self.points.parameters, found)
        estimates, events = {name: limits[name] for name in self.wanted}, sum(run.events for run in runs)
        if not self.needs_long_run:
            return Found(estimates, notes, events)
        notes += [*notes_on_unseen(self.compiled.measures, found, estimates), *self.notes_on_long_run(long_run)]
        self.is_plain &= long_run.settled and long_run.missed < 0.01
        errors = _STUDENT * np.sqrt(np.maximum(squares - sums**2 / _TASKS, 0) / _TASKS / (_TASKS - 1))
        errors += long_run.missed * (long_run.unseen if long_run.settled else 1)
        by_state = ByState(self.compiled.diagram.states, Task(runs, time).shares(self.system.ending), errors)
        return Found(estimates, notes, events, by_state)

    def notes_on_lives(self, runs: list[Run], mtsf: Interval) -> Iterator[str]:
        if math.isinf(mtsf.mean):
            return
        if not any(run.lives.failures for run in runs):
            yield "no failure was seen from the initial state, so MTSF has only a lower limit"
        elif cut_short := sum(run.lives.cut_short for run in runs):
            yield (f"{cut_short} of {len(runs)} runs were cut short before a failure, so MTSF has only a lower limit")
        if self.may_escape:
            yield "the diagram has a way to states that never fail. No run took it; if one can, MTSF is infinite"

    def notes_on_long_run(self, run: LongRun) -> Iterator[str]:
        if not run.settled:
            yield UNSETTLED
        elif run.missed > 0.01:
            states = listed(self.compiled.diagram.states[at] for at in np.flatnonzero(run.unseen)[:1000])
            yield f"no run entered {states}, where much time may be spent, so the intervals are wide"
