"""The importance of the state that a path is in, and the rates of its trials. `importance` explains the terms."""

from rpgt.engines.simulation.plant.clocks import drawn, time_left
from rpgt.engines.simulation.plant.pointers import routine
from rpgt.engines.simulation.plant.records import Block, Member
from rpgt.engines.simulation.plant.run import Run


@routine
def reweigh(run: Run, block: Block) -> None:
    level, sums = block.levels[block.damage], run.sums
    nearness, approach = level.nearness, level.approach
    if level.power and block.mending.goes and block.mending.use.mends:
        # The chance of p more failures within a known time t is to that within a memoryless one as (t/mean)^p/p!.
        stretch, factor = time_left(block.mending) / level.window, 1.0
        for power in range(1, level.power):
            factor *= stretch / power
        nearness, approach = nearness * factor * stretch / level.power, approach * factor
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
    path.importance = min(nearness / run.floor, run.top) if works else run.top
    path.trial_rate = (run.sums[3] + run.exploring) / nearness if path.importance < run.top else 0.0


@routine
def pick_block(run: Run) -> Block:
    """By its approach; but some trials go evenly to all, to find the ways to a stop that were not foreseen."""
    sums, blocks = run.sums, len(run.blocks)
    pick = drawn(run) * (sums[3] + run.exploring) - run.exploring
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
    return run.path.trial_rate * share / (len(block.members) * len(member.state.tried))
