"""The compiled loop: from one clock's end, trial or stretch of time to the next."""

import math

from rpgt.engines.simulation.plant.branches import make_move, next_branch, renew
from rpgt.engines.simulation.plant.clocks import (
    STEP,
    drawn,
    drawn_for,
    first_by,
    mixed,
    rate_at,
    shift_times,
    stream_of,
)
from rpgt.engines.simulation.plant.controls import count_failure
from rpgt.engines.simulation.plant.counting import worked_out
from rpgt.engines.simulation.plant.hazards import (
    counted,
    expect_failures,
    hazard_of,
    pick_member,
    total_weight,
)
from rpgt.engines.simulation.plant.moves import (
    CHANCE_TOLERANCE,
    weight_now,
)
from rpgt.engines.simulation.plant.pointers import pointer_to, routine
from rpgt.engines.simulation.plant.records import Clock, Member, Way
from rpgt.engines.simulation.plant.run import AT_REST, BAD_CHANCES, FINISHED, GOING, Run
from rpgt.engines.simulation.plant.tallies import close_row, spend
from rpgt.engines.simulation.plant.waits import wait_for, window_of
from rpgt.engines.simulation.plant.weighing import hands_over, pick_block, space_trials, trial_rate_of
from rpgt.jit import compiled_loop

_run_at = pointer_to(Run)


@compiled_loop
def advance(address: int, events: int) -> None:
    """Until the run has an outcome, or has had this many events in all."""
    _advance(_run_at(address), events)


@routine
def _advance(run: Run, events: int) -> None:
    if not run.events:
        _seed(run)
        renew(run)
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
    space_trials(run)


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
    to_trial = max(path.to_trial, 0.0) / path.trial_rate if path.trial_rate > 0 else math.inf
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
    span = max(path.ahead, 0.0) if is_over else span
    spend(run, span)
    if run.steadies and run.works.value > 0:
        expect_failures(run, span)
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
            next_branch(run)
            return
        run.repeats -= 1
        if not run.repeats:
            run.outcome = FINISHED
            return
        path.row = 0
        renew(run)
    path.ahead = run.stretches[path.row]


@routine
def _end_clock(run: Run, clock: Clock) -> None:
    member, total = clock.member, total_weight(run, clock.member, clock.use)
    if clock.seat >= 0:
        stream = stream_of(clock)
        member.seed, stream.rate = mixed(~stream.seed), 0.0
    chosen = clock.use.ways[0]
    if len(clock.use.ways) > 1:
        pick = drawn_for(run, member) * total
        for way in clock.use.ways:
            weight = weight_now(run, member, way)
            if weight > 0 and pick >= 0:
                pick, chosen = pick - weight, way
    if clock.use.mean and abs(total - 1) > CHANCE_TOLERANCE:
        run.outcome, run.culprit = BAD_CHANCES, chosen.order
    path, hazard = run.path, 0.0
    if run.weighs and chosen.is_tried and run.works.value > 0:
        block, hazard = member.unit.block, rate_at(run, clock, clock.length) * weight_now(run, member, chosen) / total
        weight = counted(chosen, hazard) / hazard * path.weight / path.importance
        count_failure(run, block, weight, wait_for(block.crew, block.crew.asked, 0.0))
    if run.weighs and not run.depth:
        path.seed = mixed(~member.seed)  # two plants with one seed have the same branches, wherever they are alike
        space_trials(run)
    if hazard > 0:
        _fail(run, member, chosen, hazard, False)
    elif path.trial_rate > 0 and clock.use.mends and clock.use.law and hands_over(member):
        # The next repair may be the long one. So this move is made once as a trial, and then in earnest.
        path.is_rehearsed = not path.is_rehearsed
        make_move(run, member, chosen, 1.0, 0.0, path.is_rehearsed)
    else:
        make_move(run, member, chosen, 0.0, 0.0, False)


@routine
def _try_one(run: Run) -> None:
    run.path.to_trial = 1.0
    member = pick_member(run, pick_block(run))
    if member.is_exposed:
        way = member.state.tried[int(drawn(run) * len(member.state.tried))]
        hazard = hazard_of(run, member, way, 0.0)
        if hazard > 0:
            _fail(run, member, way, hazard, True)


@routine
def _fail(run: Run, member: Member, way: Way, hazard: float, is_trial: bool) -> None:
    block = member.unit.block
    stop = counted(way, hazard) / hazard * window_of(block, 0.0) if block.brink >= 0 else 0.0
    make_move(run, member, way, trial_rate_of(run, member) / hazard if run.path.trial_rate > 0 else 0.0, stop, is_trial)
