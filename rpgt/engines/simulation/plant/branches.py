"""Making a move, and the branches that it starts where it brings a stop nearer.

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
    drawn,
    mixed,
    start,
)
from rpgt.engines.simulation.plant.controls import count_stop
from rpgt.engines.simulation.plant.counting import remind
from rpgt.engines.simulation.plant.lines import clip
from rpgt.engines.simulation.plant.moves import (
    gather,
    place,
    put_back,
    refresh,
    settle,
)
from rpgt.engines.simulation.plant.pointers import rewind, routine, shared_routine
from rpgt.engines.simulation.plant.records import Block, Member, Way
from rpgt.engines.simulation.plant.run import FINISHED, TOO_DEEP, Run
from rpgt.engines.simulation.plant.tallies import count_move
from rpgt.engines.simulation.plant.weighing import reweigh, space_trials, weigh

_MOST_BRANCHES = 16
_LIGHTEST = 0.5
"""The branches of a move share the weight that it calls for. Where that is less than this, chance decides on one."""
_LARGE_BLOCK = 64


@shared_routine
def renew(run: Run) -> None:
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


@shared_routine
def make_move(run: Run, member: Member, way: Way, odds: float, stop: float, is_trial: bool) -> None:
    """`odds` is r/h, and `stop` the length foreseen for a stop that it begins."""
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
    weight = path.weight * (branches / after + (0 if run.is_trial else 1 / max(before, after)))
    count_move(run, weight, worked)
    count_stop(run, weight * stop)
    ends_life = run.renews and run.failed.value > 0
    share = 0.0 if ends_life else path.weight * branches
    number = int(share / _LIGHTEST + drawn(run) if 0 < share < _LIGHTEST else min(share, _MOST_BRANCHES) + 0.5)
    if number and not run.is_trial:
        _fork(run)
    if number or run.is_trial:
        fork = run.forks[run.depth - 1]
        fork.mark, fork.branches, fork.low, fork.seed = run.journal.cursor, number, before, path.seed
        fork.block = member.unit.block
        fork.weight = max(share, _LIGHTEST) / max(number, 1)
        next_branch(run)
    elif run.depth and (ends_life or after <= path.threshold):
        next_branch(run)
    elif ends_life and path.row and path.ahead == math.inf:
        run.outcome = FINISHED
    elif ends_life:
        renew(run)


@routine
def _redraw(run: Run, block: Block) -> None:
    """A branch has its own times for the memoryless repairs of the block, and for one that it may be waiting for.
    Otherwise one long draw would serve all the branches."""
    if len(block.members) <= _LARGE_BLOCK:
        for member in block.members:
            _draw_again(run, member)
    if block.crew.at_work and block.crew.served.before.member.unit.block is not block:
        _draw_again(run, block.crew.served.before.member)


@routine
def _draw_again(run: Run, member: Member) -> None:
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
def next_branch(run: Run) -> None:
    """The last fork's next branch or, if it has no more, its parent."""
    fork, path = run.forks[run.depth - 1], run.path
    if run.journal.cursor == run.last_page:
        run.outcome = TOO_DEEP
    elif fork.branches:
        rewind(run.journal, fork.mark)
        fork.branches -= 1
        path.salt = path.seed = mixed(~fork.seed + np.uint64(fork.branches))
        path.weight, path.threshold = fork.weight, fork.low + drawn(run) * (path.importance - fork.low)
        run.is_trial = False
        space_trials(run)
        _redraw(run, fork.block)
    else:
        rewind(run.journal, fork.back)
        run.depth -= 1
        if not run.depth:
            run.journal.limit = 0
