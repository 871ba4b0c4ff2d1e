"""Random numbers, agendas, and the starting and halting of clocks.

Each member and each stream has a seed of its own (SplitMix64), so that a change to one unit leaves the others' draws
as they were, and going back in the journal takes the draws back too.
"""

import math

import numpy as np

from rpgt.engines.simulation.draws import hazard_rate, time_at
from rpgt.engines.simulation.plant.controls import count_repair
from rpgt.engines.simulation.plant.pointers import routine, shared_routine
from rpgt.engines.simulation.plant.records import Agenda, Clock, Member, Stream
from rpgt.engines.simulation.plant.run import Run

STEP = np.uint64(0x9E3779B97F4A7C15)
_LONG_IDLE = 8
"""A stream that has missed about this many points starts again from now."""


@routine
def mixed(seed: np.uint64) -> np.uint64:
    seed = (seed ^ (seed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    seed = (seed ^ (seed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return seed ^ (seed >> np.uint64(31))


@routine
def uniform(seed: np.uint64) -> float:
    """Strictly between 0 and 1."""
    return float((np.int64(mixed(seed) >> np.uint64(12)) + 0.5) * 2.0**-52)


@routine
def drawn_for(run: Run, member: Member) -> float:
    """A branch has one sequence of its own for all members."""
    if run.depth:
        return drawn(run)
    member.seed += STEP
    return uniform(member.seed)


@routine
def drawn(run: Run) -> float:
    run.path.seed += STEP
    return uniform(run.path.seed)


@routine
def schedule(agenda: Agenda, leaf: int, due: float) -> None:
    tree, cell = agenda.tree, agenda.first_leaf + leaf
    while tree[cell] != due:
        tree[cell] = due
        if cell == 0:
            break
        cell = (cell - 1) >> 2
        child = 4 * cell + 1
        due = _least(_least(tree[child], tree[child + 1]), _least(tree[child + 2], tree[child + 3]))


@routine
def _least(a: float, b: float) -> float:
    return a if a < b else b


@routine
def first_by(agenda: Agenda, limit: float) -> int:
    """The first leaf that is due by then. There must be one."""
    tree, cell = agenda.tree, 0
    while cell < agenda.first_leaf:
        cell = 4 * cell + 1
        # Arithmetic in place of branches, which the processor could not predict.
        first = tree[cell] > limit
        second = first & (tree[cell + 1] > limit)
        cell += first + second + (second & (tree[cell + 2] > limit))
    return cell - agenda.first_leaf


@routine
def time_left(clock: Clock) -> float:
    """Of one that goes."""
    left = clock.agenda.tree[clock.agenda.first_leaf + clock.leaf] - clock.agenda.now
    return left if left > 0 else 0.0


@routine
def rate_at(run: Run, clock: Clock, age: float) -> float:
    use = clock.use
    return hazard_rate(run.laws, use.law, age / use.scale) / use.scale if use.law else clock.rate


@routine
def stream_of(clock: Clock) -> Stream:
    return clock.member.unit.streams[clock.seat * len(clock.member.clocks) + clock.use.clock]


@routine
def halt(clock: Clock) -> None:
    if clock.use.law:
        clock.left = time_left(clock)
    clock.goes = False
    schedule(clock.agenda, clock.leaf, math.inf)


@routine
def expected(clock: Clock) -> float:
    """Its time left. That of a memoryless one is not looked at, since each branch draws it anew."""
    return time_left(clock) if clock.use.law else 1 / clock.rate


@shared_routine
def start(run: Run, clock: Clock) -> None:
    """Its use, agenda, rate and seat are set."""
    member, now = clock.member, clock.agenda.now
    if clock.use.law:
        if clock.left < 0:
            _begin(run, clock)
        due = now + clock.left
    elif clock.seat < 0:
        due = now + _hazard_for(run, clock) / clock.rate
    else:
        stream = stream_of(clock)
        if stream.rate != clock.rate or (now - stream.due) * stream.rate > _LONG_IDLE:
            stream.rate, stream.due = clock.rate, now
        while True:
            due = stream.due
            if due > now:
                break
            stream.seed += STEP
            stream.due -= math.log(uniform(stream.seed ^ run.path.salt)) / stream.rate
            if stream.due == now:  # too short a time to add
                break
    if run.weighs and clock.use.mends:
        soonest = member.unit.block.mending
        if not (
            soonest.goes and soonest.use.mends and expected(soonest) < (clock.left if clock.use.law else 1 / clock.rate)
        ):
            member.unit.block.mending = clock
    clock.goes = True
    schedule(clock.agenda, clock.leaf, due)


@routine
def _hazard_for(run: Run, clock: Clock) -> float:
    """The cumulative hazard at which it will end."""
    hazard, use = -math.log(drawn_for(run, clock.member)), clock.use
    if run.steadies and use.mends and not run.is_trial:
        count_repair(run, clock.member.unit.block, (hazard - 1) * (use.tail if use.law else 1.0), 1 / clock.rate)
    return hazard


@routine
def _begin(run: Run, clock: Clock) -> None:
    member, use = clock.member, clock.use
    hazard, age = _hazard_for(run, clock), 0.0
    if run.weighs and use.mends:
        # Most rare stops come during long repairs, so a trial's repair is drawn long.
        stretch = 1 + use.tail * member.unit.block.levels[member.unit.block.damage].power
        hazard *= stretch if run.is_trial else 1
        run.tilt *= math.exp(hazard * (1 - 1 / stretch)) / stretch
    if run.is_aged and member.state.works and not use.has_atoms:
        age = use.mean * (8 + 16 * drawn_for(run, member))  # as if it had been renewed many times
    while True:
        length = use.scale * time_at(run.laws, use.law, hazard)
        if length >= age:
            break
        age, hazard = age - length, -math.log(drawn_for(run, member))
    clock.length, clock.left = length, length - age


@routine
def shift_times(run: Run) -> None:
    """Make now 0, or a short repair would be lost in rounding after a long run."""
    for unit in run.units:
        for stream in unit.streams:
            stream.due -= run.operation.now
    for agenda in (run.calendar, run.operation):
        for cell in range(len(agenda.tree)):
            agenda.tree[cell] -= agenda.now
        agenda.now = 0.0
