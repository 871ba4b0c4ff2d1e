"""Independent runs of about one length of time, so that each counts alike where a plant can settle in several ways.

A run is a warm-up and four stretches. The first of those is checked for drift, and all go into a regression.
"""

import math
from functools import partial

import numpy as np

from rpgt.engines.simulation.intervals import refuse_overflow
from rpgt.engines.simulation.plant.assembly import Machine
from rpgt.engines.simulation.plant.outcomes import notes_on_outcomes
from rpgt.engines.simulation.plant.run import FIRST_FAILURES, TIME, TOO_DEEP
from rpgt.engines.simulation.plant.runs import PLAIN, Job, Plan, Tally, planned, run, seed_of
from rpgt.engines.simulation.plant.steadying import steadied
from rpgt.engines.simulation.rounds import Options, shared_out
from rpgt.model.diagram import Floats

RUNS = 32
_MOST_RUNS = 1280
_LONG_ENOUGH = 4000
"""Events of a run, from which on there are twice as many runs."""
_OVERRUN = 10
"""A run may take this many times its share of events."""
_FORGETTING = 4
"""The warm-up lasts this many times the plant's memory, and at least a twentieth of the run."""


class Batch:
    """For the long run or, if it `renews`, for lives."""

    def __init__(self, machine: Machine, renews: bool, options: Options) -> None:
        self.machine, self._options, self._rounds = machine, options, 0
        is_aged = machine.memories.may_age and not renews
        self._job = Job([math.inf], renews=renews, is_aged=is_aged)
        self._memory = machine.memories.aged if is_aged else machine.memories.new
        self.plan = planned(machine, self._job, seed_of(options.seed, renews))
        self._unreported, self._each = self.plan.events, 0
        self._tallies: list[Tally] = []
        self.rows: Floats = np.zeros(0)
        """By run, stretch and column."""
        self.steady = self.rows
        """The same, with less of the runs' luck."""
        self.outcomes: set[int] = set()
        self.events, self.is_whole, self.is_long, self.has_whole_lives = 0, False, False, False
        self.is_settled = False
        """Whoever judges the runs sets this. More are then added to them; otherwise longer ones take their place."""

    def jobs(self, each: int, runs: int, key: int) -> list[tuple[Job, int]]:
        """Of so many events each, with their seeds."""
        length, seed = self.plan.pace * each, seed_of(self._options.seed, self._job.renews, key)
        warm_up = max(_FORGETTING * self._memory if self.forgets(each) else 0, length / 20)
        most = _OVERRUN * each + 100_000
        job = self._job._replace(most=most, branching=self.plan.branching, steadies=self._options.steadies)
        stretches = [warm_up, *[(length - warm_up) / 4] * 4, *[math.inf] * self.finishes_lives(each)]
        # In a periodic plant, runs of one length would all share one error.
        varied = np.random.default_rng(seed).uniform(0.9, 1.1, (runs, len(stretches))) * stretches
        return [(job._replace(stretches=row.tolist()), seed_of(seed, at)) for at, row in enumerate(varied)]

    def finishes_lives(self, each: int) -> bool:
        """Whether a run goes on to the end of its last life."""
        lives = self.plan.pace * each * self.plan.failure_rate
        return self._job.renews and bool(lives > (0 if self.plan.branching == PLAIN else 1))

    def forgets(self, each: int) -> bool:
        """Whether runs of so many events are long enough."""
        return self.plan.pace * each >= 2 * _FORGETTING * self._memory

    def doubts(self) -> list[str]:
        """Notes on what the runs may have missed."""
        return notes_on_outcomes(
            self.machine.outcomes, self.rows.sum(axis=1), self.plan.branching.top, self._job.renews
        )

    def grow(self, events: int) -> int:
        """To about so many events in all. Returns those that were spent."""
        if not (self.is_settled and events <= _MOST_RUNS * self._each):
            if self._tallies:
                time, failures = self.rows[..., TIME].sum(), self.rows[..., FIRST_FAILURES].sum()
                branching = PLAIN if TOO_DEEP in self.outcomes else self.plan.branching
                self.plan = Plan(branching, min(time / self.events, 100 * self.plan.pace), 0, failures / time)
            # With few runs, the rounds tend to stop just when the runs agree by chance, and the error is understated.
            half = events // (2 * RUNS)
            self._tallies, self._each = [], half if half >= _LONG_ENOUGH and self.forgets(half) else events // RUNS
        self._rounds += 1
        jobs = self.jobs(self._each, max(round(events / self._each) - len(self._tallies), 2), self._rounds)
        with shared_out(partial(_one, self.machine), jobs, self._options.executor) as results:
            added = list(results)
        self._tallies += added
        self.rows = np.array([tally.rows for tally in self._tallies])
        refuse_overflow(self.rows[..., TIME])
        self.steady = steadied(self.rows) if self._options.steadies else self.rows
        self.events, self.outcomes = sum(one.events for one in self._tallies), {one.outcome for one in self._tallies}
        self.is_whole, self.is_long = all(one.is_whole for one in self._tallies), self.forgets(self._each)
        self.has_whole_lives = self.finishes_lives(self._each)
        spent, self._unreported = self._unreported + sum(one.events for one in added), 0
        return spent


def _one(machine: Machine, job: tuple[Job, int]) -> Tally:
    return run(machine, *job)
