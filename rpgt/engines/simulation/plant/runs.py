"""Running a machine: single runs, and the pilot runs that decide how much to branch."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rpgt.engines.simulation.plant import run as codes
from rpgt.engines.simulation.plant.assembly import Machine
from rpgt.engines.simulation.plant.paths import advance
from rpgt.engines.simulation.plant.run import APPROACH, FIRST_FAILURES, NEARNESS, STOPPED, STOPS, TIME
from rpgt.engines.simulation.rounds import stop_if_unwanted
from rpgt.errors import RpgtError
from rpgt.model.diagram import Floats

_AT_A_TIME = 500_000
"""Events between chances for Ctrl-C."""
_PAGES = 2**23
"""Words for the journal. Only those that are written take up memory."""
_PILOT = 30_000
_WORTH_BRANCHING = 30
"""Events for each stop."""
_FAULTS = {
    codes.BAD_WEIGHT: "a rate or a probability comes to a negative or undefined number in some state",
    codes.BAD_CHANCES: "the probabilities do not add up to 1 in some state",
    codes.RESTLESS: "running never settles, since each new value calls for another",
}


class Branching(NamedTuple):
    """A state's importance is its nearness over `floor`, from 1 up to `top`, which is that of a stop."""

    floor: float = 1.0
    top: float = 1.0
    exploring: float = 0.0
    """Added to the plant's approach, for trials that go evenly to all blocks."""
    weighs: bool = True


PLAIN = Branching(weighs=False)


class Job(NamedTuple):
    """`Run` explains the fields that it shares."""

    stretches: Sequence[float]
    most: int = 0
    """Events, after which it is cut short."""
    branching: Branching = PLAIN
    repeats: int = 1
    renews: bool = False
    is_aged: bool = False
    steadies: bool = False
    changes: Sequence[tuple[int, int]] = ()


class Tally(NamedTuple):
    rows: Floats
    events: int
    outcome: int

    @property
    def is_whole(self) -> bool:
        return self.outcome in (codes.FINISHED, codes.AT_REST)


def seed_of(seed: int, *key: int) -> int:
    return int(np.random.SeedSequence(seed, spawn_key=key).generate_state(1, np.uint64)[0] >> 1)


def run(machine: Machine, job: Job, seed: int) -> Tally:
    memory = machine.image.loaded(job.changes)
    rows, pages = (
        np.zeros((len(job.stretches), machine.width)),
        np.empty(_PAGES if job.branching.weighs else 0, np.int64),
    )
    memory.set(seed=seed, laws=machine.laws, stretches=np.array(job.stretches, float), tallies=rows, pages=pages)
    memory.set(rows=len(rows), width=machine.width, repeats=job.repeats, renews=job.renews, is_aged=job.is_aged)
    memory.set(first_page=pages.ctypes.data, last_page=pages.ctypes.data + pages.nbytes, **job.branching._asdict())
    memory.set(steadies=job.steadies, weighs=job.steadies or job.branching.weighs)
    while memory["outcome"] == codes.GOING and memory["events"] < job.most:
        stop_if_unwanted()
        advance(memory.address, min(memory["events"] + _AT_A_TIME, job.most))
    if (outcome := memory["outcome"]) == codes.BAD_CAPACITY:
        raise RpgtError("the capacity is not from 0 to 1 in a state that the plant reaches")
    if outcome in _FAULTS:
        raise RpgtError(f"{machine.places[memory['culprit']]}: {_FAULTS[outcome]}")
    return Tally(rows, memory["events"], outcome)


class Plan(NamedTuple):
    branching: Branching
    pace: float
    """The main path's time for each event, those of its branches included."""
    events: int
    """Spent on finding this."""
    failure_rate: float = 0.0


def planned(machine: Machine, job: Job, seed: int) -> Plan:
    """Aim at one stop in the branches for every few events of the main path, however rare stops are."""
    pilot = _PILOT + len(machine.image.words) // 20
    plain = run(machine, job._replace(most=pilot, branching=Branching(), repeats=pilot), seed_of(seed, 0))
    sums, events = plain.rows.sum(axis=0), plain.events
    step = sums[TIME] / plain.events or 1.0
    if plain.outcome == codes.AT_REST or not sums[TIME]:
        return Plan(PLAIN, step, events, math.inf)  # a life that is run to its end shows whether it has one
    plan = Plan(PLAIN, step, events, sums[FIRST_FAILURES] / sums[TIME])
    nearness = (sums[NEARNESS] + sums[APPROACH] * step) / sums[TIME]
    chance = _chance_of_stop(sums, step, job.renews)
    if chance > 1 / _WORTH_BRANCHING or not nearness + chance < math.inf:
        return plan
    chance = max(chance or min(nearness, 1 / pilot), 1e-250)
    short = job._replace(repeats=max(int(sums[TIME] / (sum(job.stretches) or 1) / 4), 1), most=10 * pilot)
    if sum(job.stretches) > sums[TIME] / 4:
        short = short._replace(stretches=[sums[TIME] / 4])
    # The more failures a stop takes, the sooner branches must begin. With one or two, the main path does most of it.
    thrift = float(np.interp(machine.steps, [1, 3], [5, 1]))
    # But where lives age, much of the error is then in the ages that the main path happens to meet.
    fewer = float(np.interp(machine.steps, [1, 3], [1, 5])) if machine.wears else 1.0
    for attempt in range(1, 7):
        floor = max(nearness / 10, chance)
        branching = Branching(floor * thrift * fewer, max(0.5 / chance / fewer, 1.0), 0.3 * floor / step)
        tally = run(machine, short._replace(branching=branching), seed_of(seed, attempt))
        events, found = events + tally.events, tally.rows.sum(axis=0)
        if not tally.is_whole:
            nearness = 100 * floor
            continue
        plan = Plan(branching, found[TIME] / tally.events, events, found[FIRST_FAILURES] / found[TIME])
        earlier, chance = chance, _chance_of_stop(found, step, job.renews) or chance
        if 1 / 2 < chance / earlier < 2:
            break
    return plan._replace(events=events)


def _chance_of_stop(sums: Floats, step: float, renews: bool) -> float:
    """For each event of the main path: that the plant is stopped, or that it stops then."""
    return float((sums[STOPPED] + step * sums[FIRST_FAILURES if renews else STOPS]) / sums[TIME])
