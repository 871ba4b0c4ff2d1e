"""The importance of the state that a path is in, and the rates of its trials. `importance` explains the terms."""

from rpgt.engines.simulation.plant.clocks import drawn
from rpgt.engines.simulation.plant.hazards import chance_of_pick
from rpgt.engines.simulation.plant.pointers import routine
from rpgt.engines.simulation.plant.records import Block, Member
from rpgt.engines.simulation.plant.run import Run
from rpgt.engines.simulation.plant.waits import is_mending, wait_for, waits, window_of

_GOLDEN = (5**0.5 - 1) / 2


@routine
def hands_over(member: Member) -> bool:
    """Whether its crew will go on to a repair whose length matters much."""
    if not member.is_served or member.state.crew.waiting.after is member.state.crew.waiting:
        return False
    block = member.state.crew.waiting.after.member.unit.block
    return block.levels[block.damage].power > 1


@routine
def _toggle_brink(run: Run, block: Block) -> None:
    path = run.path
    if block.brink < 0:
        run.brinks[path.brinks], block.brink = block.leaf - len(run.blocks), path.brinks
        path.brinks += 1
    else:
        path.brinks -= 1
        last = run.brinks[path.brinks]
        run.brinks[block.brink], run.blocks[int(last)].brink = last, block.brink
        block.brink = -1


@routine
def reweigh(run: Run, member: Member) -> None:
    """Its block. The chance of p more failures within a known time is to that within a memoryless one as s^p/p!, where
    s is the ratio of their means. Within a known wait and then a memoryless time, it is the sum of these up to p."""
    block, sums = member.unit.block, run.sums
    level = block.levels[block.damage]
    nearness, approach = level.nearness, level.approach
    if waits(member):
        block.waiting = member
    if (level.steps == 1 and block.damage > 0) != (block.brink >= 0):
        _toggle_brink(run, block)
    is_begun = is_mending(block)
    if level.power and (is_begun or waits(block.waiting)):
        is_known = not is_begun or block.mending.use.law != 0
        time = window_of(block, 0.0) if is_begun else wait_for(block.waiting.state.crew, 0.0, 0.0)
        term = factor = before = 1.0
        for power in range(1, level.power + 1):
            term *= time / level.window / (power if is_known else 1)
            before, factor = factor, term if is_begun else factor + term
        nearness, approach = nearness * factor, approach * before
    cell = block.leaf
    if sums[2 * cell] != nearness or sums[2 * cell + 1] != approach:
        while cell:
            sums[2 * cell], sums[2 * cell + 1] = nearness, approach
            nearness, approach = nearness + sums[2 * (cell ^ 1)], approach + sums[2 * (cell ^ 1) + 1]
            cell >>= 1


@routine
def weigh(run: Run) -> None:
    path, nearness = run.path, max(run.sums[2], run.floor)
    works = run.works.value > 0
    path.importance = min(nearness / run.floor * (1 << min(path.rarity, 60)), run.top) if works else run.top
    path.trial_rate = (run.sums[3] + run.exploring) / nearness if path.importance < run.top else 0.0


@routine
def space_trials(run: Run) -> None:
    """From a random start, they come at even steps and go round the blocks. That varies less than chance would."""
    run.path.to_trial, run.path.pick = drawn(run), drawn(run)


@routine
def pick_block(run: Run) -> Block:
    """By its approach; but some trials go evenly to all, to find the ways to a stop that were not foreseen."""
    sums, blocks = run.sums, len(run.blocks)
    run.path.pick += _GOLDEN - (run.path.pick >= 1 - _GOLDEN)
    pick = run.path.pick * (sums[3] + run.exploring) - run.exploring
    if pick < 0:
        return run.blocks[min(int(-pick / run.exploring * blocks), blocks - 1)]
    cell = 1
    while cell < blocks:
        cell *= 2
        if pick >= sums[2 * cell + 1]:
            pick, cell = pick - sums[2 * cell + 1], cell + 1
    return run.blocks[cell - blocks]


@routine
def trial_rate_of(run: Run, member: Member) -> float:
    """Of each of the ways that are tried from its state."""
    block = member.unit.block
    share = (run.sums[2 * block.leaf + 1] + run.exploring / len(run.blocks)) / (run.sums[3] + run.exploring)
    return run.path.trial_rate * share * chance_of_pick(block) / len(member.state.tried)
