"""Independent runs, and the sums that each gives.

A run that begins and ends with a regenerative entry to one state is a whole number of like cycles, so the ratio of
its sums has no start-up bias (Crane and Iglehart's regenerative method). The time to failure is taken in the same
way, as all the time spent over the number of failures, in a run that ends only with a failure or where it began.
Where no state is entered afresh often enough, a run drops a warm-up instead, and is checked for drift.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rpgt.engines.simulation.diagram.system import ABSORBED, System, Tie
from rpgt.engines.simulation.diagram.walk import CUT_SHORT, STOPPED, TIED, draw, walk
from rpgt.engines.simulation.rounds import stop_if_unwanted
from rpgt.model.diagram import NONE, Floats, Ints, Mask

RUNS = 64
RUNS_A_TASK = 4
_OVERRUN = 4
"""A run may take this many times its share of events to come to a proper end."""
_AT_A_TIME = 5_000_000
"""Events between chances for Ctrl-C."""
_FIRST_LOOK = 1000
_OFTEN = 5


class Stay(NamedTuple):
    """A run in one closed class. Each row of sums has the time, and then each quantity."""

    sums: Floats
    early: Floats
    """The sums of its first quarter."""
    regenerated: bool
    outlasted: bool
    """A clock that ran may well be longer than the warm-up."""


class Lives(NamedTuple):
    time: float
    failures: int
    escapes: int
    """Lives that came to where failure is impossible."""
    cut_short: bool


_NO_LIVES = Lives(0.0, 0, 0, False)


@dataclass
class Run:
    endings: dict[int, int] = field(default_factory=dict)
    """How often a new system came to each closed class."""
    stays: dict[int, Stay] = field(default_factory=dict)
    undecided: bool = False
    """It was cut short on the way to one of several closed classes."""
    lives: Lives = _NO_LIVES
    events: int = 0


class Task(NamedTuple):
    runs: list[Run]
    time: Floats
    """By state, over the stays of all its runs."""

    def shares(self, ending: Ints) -> Floats:
        """Of the long run, by state: each closed class has its chance, whatever time the runs spent in it."""
        chances = np.zeros(ending.max() + 2)  # NONE picks the last
        for run in self.runs:
            chances[list(run.endings)] += list(run.endings.values())
        spent = np.bincount(ending % len(chances), self.time, len(chances))
        return self.time * np.where(spent > 0, chances / chances.sum() / spent, 0)[ending]


def run_task(system: System, events: int, long_run: bool, lives: bool, seed: int, key: tuple[int, int]) -> Task:
    """A few runs, with about so many `events` each for the `long_run` and for `lives`."""
    task = Task([], np.zeros(len(system.ending)))
    for number in range(RUNS_A_TASK):
        run = Run()
        # Streams of their own, so that a seed gives a measure the same value whichever others are asked for.
        streams = np.random.SeedSequence(seed, spawn_key=(*key, number)).spawn(2)
        for_stays, for_lives = (_Walker(system, np.random.Generator(np.random.SFC64(one))) for one in streams)
        if long_run:
            _long_run(for_stays, events, run, task.time)
        if lives:
            run.lives = _lives(for_lives, events)
        run.events = for_stays.events + for_lives.events
        task.runs.append(run)
    return task


class _Walker:
    def __init__(self, system: System, random: np.random.Generator) -> None:
        self.system, self.random, self.events = system, random, 0
        self.left = np.zeros(len(system.mean))
        self.state = system.initial

    def begin(self, ending: Ints | None = None) -> None:
        """Count from nothing, and from now on take these states as ends."""
        system = self.system
        self.ending = np.full(len(system.ending), NONE, np.int32) if ending is None else ending
        self.time, self.fired = np.zeros(len(system.ending)), np.zeros(len(system.source), np.int64)
        self.arrival = np.full(self.ending.max() + 1, NONE, np.int64)
        self.left_on_arrival = np.zeros((len(self.arrival), len(self.left)))

    def renew(self, state: int) -> None:
        tables, self.state = self.system.tables, state
        running = tables.clock[tables.first_slot[state] : tables.first_slot[state + 1]]
        if len(running) or len(self.system.resumed):  # a call costs more than a thousand events
            draw(tables, self.random, self.left, np.append(running, self.system.resumed))

    def go(self, least: int, most: int, base: int = NONE) -> bool:
        """Whether the walk came to a proper stop."""
        outcome = CUT_SHORT
        while most > 0 and outcome == CUT_SHORT:
            stop_if_unwanted()
            outcome, state, events = walk(
                self.system.tables, self.random, self.state, self.left, least, min(most, _AT_A_TIME), base,
                self.ending, self.system.initial, self.arrival, self.left_on_arrival, self.time, self.fired,
            )  # fmt: skip
            self.state, least, most, self.events = int(state), least - events, most - events, self.events + events
        if outcome == TIED:
            raise Tie(self.state)
        return outcome == STOPPED

    def entries(self, moves: Mask | bool = True) -> Floats:
        return np.bincount(self.system.tables.target, self.fired * moves, len(self.time)).astype(float)

    def sums(self) -> Floats:
        return np.append(self.time.sum(), self.system.by_state @ self.time + self.system.by_move @ self.fired)


def _lives(walker: _Walker, events: int) -> Lives:
    system = walker.system
    walker.begin(system.failure)
    walker.renew(system.initial)
    stopped = walker.go(events, _OVERRUN * events, system.initial)
    entries = walker.entries()
    failures, escapes = (int(entries[system.failure == end].sum()) for end in (0, 1))
    return Lives(float(walker.time.sum()), failures, escapes, not stopped)


def _long_run(walker: _Walker, events: int, run: Run, time: Floats) -> None:
    starts, absorbed = _lead_in(walker, events, run)
    total = sum(run.endings.values())
    for end, (state, left) in starts.items():
        if end == ABSORBED:
            walker.begin()
            walker.time = absorbed
            run.stays[end] = Stay(walker.sums(), walker.sums(), True, False)
        else:
            walker.state, walker.left = state, left
            run.stays[end] = _stay(walker, max(events * run.endings[end] // total, events // 20))
        time += walker.time


def _lead_in(walker: _Walker, events: int, run: Run) -> tuple[dict[int, tuple[int, Floats]], Floats]:
    """Count the endings of new systems. Returns a start in each class, and the count for each absorbing state."""
    system = walker.system
    closed = np.flatnonzero(system.ending != NONE)
    first = system.ending[closed[0]]
    is_decided = len(closed) == 1 or (first != ABSORBED and (system.ending[closed] == first).all())
    walker.begin(system.ending)
    walker.renew(system.initial)
    if is_decided:
        run.endings[int(first)] = 1
        if system.ending[system.initial] == NONE and walker.go(0, events // 4):
            walker.state, walker.left = int(walker.arrival[first]), walker.left_on_arrival[first]
        elif system.ending[system.initial] == NONE:  # the way there is long, and does not count in the long run
            walker.renew(int(closed[0]))
        return {int(first): (walker.state, walker.left)}, (system.ending == ABSORBED).astype(float)
    run.undecided = not walker.go(events, _OVERRUN * events, system.initial)
    entries = walker.entries()
    counts = np.bincount(system.ending[closed], entries[closed])
    run.endings = {int(end): int(counts[end]) for end in np.flatnonzero(counts)}
    starts = {end: (int(walker.arrival[end]), walker.left_on_arrival[end]) for end in run.endings}
    return starts, entries * (system.ending == ABSORBED)


def _stay(walker: _Walker, events: int) -> Stay:
    # In a periodic system, runs of one length would all share one error.
    warm_up, events = (int(share * events * walker.random.uniform(0.9, 1.1)) + 1 for share in (0.25, 1))
    walker.begin()
    base, done = NONE, 0
    while base == NONE and done < warm_up:
        more = min(max(_FIRST_LOOK, 3 * done), warm_up - done)
        walker.go(0, more)
        renewals, done = walker.entries(walker.system.tables.renews), done + more
        base = int(renewals.argmax()) if renewals.max() >= _OFTEN else NONE
    warm_up_time = walker.time.sum()
    if base != NONE:
        walker.renew(base)
    walker.begin()
    walker.go(0, events // 4)
    early, rest = walker.sums(), events - events // 4
    regenerated = walker.go(rest, rest if base == NONE else _OVERRUN * events, base)
    return Stay(walker.sums(), early, regenerated, base == NONE and _outlasts(walker, warm_up_time / 2))


def _outlasts(walker: _Walker, time: float) -> bool:
    """A long clock matters if it sets the pace: one that other events keep dropping or restarting does not."""
    system, tables = walker.system, walker.system.tables
    starts = np.bincount(
        tables.drawn, np.repeat(np.append(walker.fired, 0), np.diff(tables.first_drawn)), len(system.mean)
    )
    ran = np.bincount(tables.clock, np.repeat(walker.time, np.diff(tables.first_slot)), len(system.mean))
    return bool((np.minimum(ran / np.maximum(starts, 1), system.mean) > time).any())
