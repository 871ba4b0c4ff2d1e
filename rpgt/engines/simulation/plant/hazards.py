"""The members that are exposed to failure, and their hazard rates: for trials, and for the control variates."""

from rpgt.engines.simulation.plant.clocks import drawn, rate_at, time_left
from rpgt.engines.simulation.plant.controls import count_failure, count_stop
from rpgt.engines.simulation.plant.moves import weight_now
from rpgt.engines.simulation.plant.pointers import routine, shared_routine
from rpgt.engines.simulation.plant.records import Block, Member, Use, Way
from rpgt.engines.simulation.plant.run import Run
from rpgt.engines.simulation.plant.waits import wait_for, window_of

_STEEPEST = 30
"""The control variates count a hazard rate up to this many over its law's mean. So they leave out a fixed time."""


@routine
def pick_member(run: Run, block: Block) -> Member:
    """One that is exposed, if four picks find one."""
    member = block.members[0]
    for _ in range(4):
        member = block.members[int(drawn(run) * len(block.members))]
        if member.is_exposed:
            break
    return member


@routine
def chance_of_pick(block: Block) -> float:
    """For each member that is exposed."""
    miss = 1 - block.exposed / len(block.members)
    return (1 + miss) * (1 + miss * miss) / len(block.members)


@routine
def total_weight(run: Run, member: Member, use: Use) -> float:
    total = 0.0
    for way in use.ways:
        total += weight_now(run, member, way)
    return total


@routine
def hazard_of(run: Run, member: Member, way: Way, ago: float) -> float:
    """`ago` is within the present step."""
    clock, weight = member.clocks[way.use.clock], weight_now(run, member, way)
    if not (clock.goes and weight > 0):
        return 0.0
    return weight * rate_at(run, clock, clock.length - time_left(clock) - ago) if way.use.mean else weight


@routine
def counted(way: Way, hazard: float) -> float:
    return _STEEPEST / way.use.mean if way.use.law and hazard * way.use.mean > _STEEPEST else hazard


@shared_routine
def _sampled_hazard(run: Run, block: Block, ago: float) -> float:
    """Its mean is the sum over the block's members."""
    member, hazard = pick_member(run, block), 0.0
    for way in member.state.tried:
        hazard += counted(way, hazard_of(run, member, way, ago))
    return hazard / chance_of_pick(block)


@routine
def expect_failures(run: Run, span: float) -> None:
    """Take the step just made into the integrals of the control variates.

    They are sampled at one instant and for two members, so that the work does not grow with the plant.
    """
    path = run.path
    ago, time = span * drawn(run), span * path.weight / path.importance
    if len(run.probes):
        block = run.probes[int(drawn(run) * len(run.probes))]
        failures = time * _sampled_hazard(run, block, ago) / block.share
        count_failure(run, block, -failures, wait_for(block.crew, block.crew.asked, ago))
    if path.brinks:
        block = run.blocks[int(run.brinks[int(drawn(run) * path.brinks)])]
        count_stop(run, -time * _sampled_hazard(run, block, ago) * path.brinks * window_of(block, ago))
