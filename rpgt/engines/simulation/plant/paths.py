"""The compiled loop: a plant's path through time, which branches as it nears a stop.

The method is RESTART (Villén-Altamirano) as Dean and Dupuis put it. Each state x has an *importance* R(x) ≥ 1, and is
visited R(x) times as often as it should be, so what happens there counts 1/R(x). A move from x to a more important y
starts R(y)/R(x) - 1 branches on average. Each has a threshold, even between R(x) and R(y), and ends when it falls below
it. The main path never ends, so nothing here needs regeneration, and any R gives estimates with no bias.

Waiting for rare failures would cost work in proportion to their rarity. So a path also makes *trials*: it takes a
transition ahead of its time, follows the branches that this starts, and goes back. Where a transition has the hazard
rate h and is tried at the rate r, each taking of it, real or trial, starts the share h/(h + r) of its branches.
"""

import math

import numpy as np

from rpgt.engines.simulation.plant.clocks import (
    STEP,
    drawn,
    drawn_for,
    first_by,
    mixed,
    rate_at,
    shift_times,
    start,
    stream_of,
    time_left,
)
from rpgt.engines.simulation.plant.counting import remind, worked_out
from rpgt.engines.simulation.plant.moves import (
    CHANCE_TOLERANCE,
    clip,
    gather,
    place,
    put_back,
    refresh,
    settle,
    weight_now,
)
from rpgt.engines.simulation.plant.pointers import pointer_to, rewind, routine, shared_routine
from rpgt.engines.simulation.plant.records import Block, Clock, Member, Way
from rpgt.engines.simulation.plant.run import AT_REST, BAD_CHANCES, FINISHED, GOING, TOO_DEEP, Run
from rpgt.engines.simulation.plant.tallies import close_row, count_move, spend
from rpgt.engines.simulation.plant.weighing import hands_over, pick_block, reweigh, trial_rate_of, weigh
from rpgt.jit import compiled_loop

_MOST_BRANCHES = 16
"""Where more are called for, these weigh more."""
_LARGE_BLOCK = 64
_SHORT_LINE = 8
_run_at = pointer_to(Run)


@compiled_loop
def advance(address: int, events: int) -> None:
    """Until the run has an outcome, or has had this many events in all."""
    _advance(_run_at(address), events)


@routine
def _advance(run: Run, events: int) -> None:
    if not run.events:
        _seed(run)
        _renew(run)
    while run.outcome == GOING and run.events < events:
        run.events += 1
        _step(run)


@routine
def _seed(run: Run) -> None:
    for node in run.nodes:
        node.value = worked_out(node) if node.operation else node.value
    seed = run.seed
    for unit in run.units:
        for member in unit.members:
            seed += STEP
            member.seed = mixed(seed)
        for stream in unit.streams:
            seed += STEP
            stream.seed = mixed(seed)
    run.path.seed, run.path.ahead = mixed(run.seed), run.stretches[0]


@shared_routine
def _renew(run: Run) -> None:
    """As at time 0. A member that is as new already is left alone."""
    run.is_trial = False
    for unit in run.units:
        for at in range(unit.size):
            member = unit.members[at]
            is_new = member.state is unit.first
            for clock in member.clocks:
                is_new &= clock.left < 0
            if not is_new:
                put_back(run, member)
                run.events += 1
        if unit.takes_turns:
            clip(run, unit, 0.0)
            remind(unit.turn)
    for crew in run.crews:
        remind(crew.turn)
    run.events += len(run.clocks) >> 5
    _finish_move(run)
    path = run.path
    path.importance, path.has_failed, path.cause, run.is_aged, run.moving = 1.0, False, 0, False, 0
    for edge in run.edges:
        edge.was_true = True
    count_move(run, 1.0, False)


@shared_routine
def _finish_move(run: Run) -> None:
    settle(run)
    for at in range(run.touching):
        refresh(run, run.touched[at])
    if run.weighs:
        for at in range(run.touching):
            reweigh(run, run.touched[at])
        weigh(run)
    run.touching = 0


@routine
def _step(run: Run) -> None:
    path, calendar, operation = run.path, run.calendar, run.operation
    if not run.depth and run.events - run.shifted_at > 256 + len(run.clocks):
        run.shifted_at = run.events
        shift_times(run)
    by_calendar = calendar.tree[0] - calendar.now
    by_operation = math.inf if run.halted.value > 0 else operation.tree[0] - operation.now
    wait = min(by_calendar, by_operation)
    wait = wait if wait > run.together else 0.0
    to_trial = -math.log(drawn(run)) / path.trial_rate if path.trial_rate > 0 else math.inf
    span = min(wait, to_trial)
    if span == math.inf and path.ahead == math.inf:
        run.outcome = AT_REST
        return
    is_over = span > path.ahead + run.together
    clock, leaf = run.clocks[0], len(run.clocks)
    if not is_over and wait <= to_trial:
        if by_calendar <= wait + run.together:
            leaf = first_by(calendar, calendar.tree[0] + run.together)
        if by_operation <= wait + run.together:
            leaf = min(leaf, first_by(operation, operation.tree[0] + run.together))
        clock = run.clocks[leaf]
    spend(run, max(path.ahead, 0.0) if is_over else span)
    if is_over:
        _end_stretch(run)
    elif wait <= to_trial:
        _end_clock(run, clock)
    else:
        _try_one(run)


@routine
def _end_stretch(run: Run) -> None:
    path = run.path
    close_row(run)
    path.row += 1
    if path.row == run.rows:
        if run.depth:
            _next_branch(run)
            return
        run.repeats -= 1
        if not run.repeats:
            run.outcome = FINISHED
            return
        path.row = 0
        _renew(run)
    path.ahead = run.stretches[path.row]


@routine
def _total_weight(run: Run, clock: Clock) -> float:
    total = 0.0
    for way in clock.use.ways:
        total += weight_now(run, clock.member, way)
    return total


@routine
def _end_clock(run: Run, clock: Clock) -> None:
    member, total = clock.member, _total_weight(run, clock)
    if clock.seat >= 0:
        stream = stream_of(clock)
        member.seed, stream.rate = mixed(~stream.seed), 0.0
    pick, chosen = drawn_for(run, member) * total, clock.use.ways[0]
    for way in clock.use.ways:
        weight = weight_now(run, member, way)
        if weight > 0 and pick >= 0:
            pick, chosen = pick - weight, way
    if clock.use.mean and abs(total - 1) > CHANCE_TOLERANCE:
        run.outcome, run.culprit = BAD_CHANCES, chosen.order
    path, odds = run.path, 0.0
    if path.trial_rate > 0 and chosen.is_tried:
        hazard = rate_at(run, clock, clock.length) * weight_now(run, member, chosen) / total
        odds = trial_rate_of(run, member) / hazard
    elif path.trial_rate > 0 and clock.use.mends and hands_over(member):
        # The next repair may be the long one. So this move is made once as a trial, and then in earnest.
        odds, path.is_rehearsed = 1.0, not path.is_rehearsed
    if run.weighs and not run.depth:
        path.seed = mixed(~member.seed)
    _move(run, member, chosen, odds, path.is_rehearsed and clock.use.mends)


@routine
def _try_one(run: Run) -> None:
    block = pick_block(run)
    member = block.members[int(drawn(run) * len(block.members))]
    if not member.unit.all_run and len(member.unit.members) <= _SHORT_LINE:
        # By its place in line, which two runs from one seed have in common.
        unit, link = member.unit, member.unit.runners
        for _ in range(member.number + 1):
            link = unit.standbys.after if link.after is unit.runners else link.after
            if link is unit.standbys:
                return
        member = link.member
    if not len(member.state.tried):
        return
    way = member.state.tried[int(drawn(run) * len(member.state.tried))]
    clock, weight = member.clocks[way.use.clock], weight_now(run, member, way)
    if not (clock.goes and weight > 0):
        return
    hazard = rate_at(run, clock, clock.length - time_left(clock)) * weight / _total_weight(run, clock)
    if hazard > 0:
        _move(run, member, way, trial_rate_of(run, member) / hazard, True)


@shared_routine
def _move(run: Run, member: Member, way: Way, odds: float, is_trial: bool) -> None:
    """`odds` is r/h."""
    path, run.is_trial = run.path, is_trial
    before, worked = path.importance, run.works.value > 0
    if is_trial:
        _fork(run)
        path.salt = path.seed = mixed(~path.seed)
        path.is_rehearsed = False
    run.mover, run.tilt = member, 1.0
    gather(run, member, way)
    for at in range(run.moving):
        move = run.moves[at]
        place(run, move.member, move.way.target)
        for clock in move.way.drops:
            move.member.clocks[clock].left = -1.0
    _finish_move(run)

    after = path.importance
    branches = (after / before - 1) / (1 + odds * run.tilt) if after > before else 0.0
    count_move(run, path.weight * (branches / after + (0 if run.is_trial else 1 / max(before, after))), worked)
    ends_life = run.renews and run.failed.value > 0
    number = 0 if ends_life or not branches else int(min(branches, _MOST_BRANCHES) + drawn(run))
    if number and not run.is_trial:
        _fork(run)
    if number or run.is_trial:
        fork = run.forks[run.depth - 1]
        fork.mark, fork.branches, fork.low, fork.seed = run.journal.cursor, number, before, path.seed
        fork.block = member.unit.block
        fork.weight = path.weight * max(branches / _MOST_BRANCHES, 1.0)
        _next_branch(run)
    elif run.depth and (ends_life or after <= path.threshold):
        _next_branch(run)
    elif ends_life and path.row and path.ahead == math.inf:
        run.outcome = FINISHED
    elif ends_life:
        _renew(run)


@routine
def _redraw(run: Run, block: Block) -> None:
    """A branch has its own times for the block's memoryless repairs, or one long draw would serve all the branches."""
    if len(block.members) <= _LARGE_BLOCK:
        for member in block.members:
            for use in member.state.uses:
                clock = member.clocks[use.clock]
                if clock.goes and not use.law and clock.seat < 0:
                    start(run, clock)


@routine
def _fork(run: Run) -> None:
    if run.depth + 1 == len(run.forks):
        run.outcome = TOO_DEEP
    if not run.depth:
        run.journal.cursor, run.journal.limit = run.first_page, run.last_page
    run.forks[run.depth].back = run.journal.cursor
    run.depth += 1


@shared_routine
def _next_branch(run: Run) -> None:
    """The last fork's next branch or, if it has no more, its parent."""
    fork, path = run.forks[run.depth - 1], run.path
    if run.journal.cursor == run.last_page:
        run.outcome = TOO_DEEP
    elif fork.branches:
        rewind(run.journal, fork.mark)
        fork.branches -= 1
        path.salt = path.seed = mixed(~fork.seed + np.uint64(fork.branches))
        path.weight, path.threshold = fork.weight, fork.low + drawn(run) * (path.importance - fork.low)
        _redraw(run, fork.block)
    else:
        rewind(run.journal, fork.back)
        run.depth -= 1
        if not run.depth:
            run.journal.limit = 0
