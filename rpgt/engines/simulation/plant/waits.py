"""How long members will be out, as far as is known. It steers the branches and the control variates."""

from rpgt.engines.simulation.plant.clocks import expected
from rpgt.engines.simulation.plant.pointers import routine
from rpgt.engines.simulation.plant.records import Block, Clock, Crew, Member


@routine
def waits(member: Member) -> bool:
    return member.state.queues and not member.is_served


@routine
def is_mending(block: Block) -> bool:
    return block.mending.goes and block.mending.use.mends


@routine
def _left(clock: Clock, ago: float) -> float:
    return expected(clock) + (ago if clock.use.law else 0.0)


@routine
def wait_for(crew: Crew, position: float, ago: float) -> float:
    """Of a job that came when so much work had been asked of the crew. `ago` is within the present step."""
    if crew.at_work < crew.size:
        return 0.0
    job = crew.served.before.member
    left = _left(job.unit.block.mending, ago) if is_mending(job.unit.block) else job.state.load
    return (max(position - job.position - job.state.load, 0.0) + left) / crew.at_work


@routine
def window_of(block: Block, ago: float) -> float:
    """The time until it has a member back."""
    if is_mending(block):
        return _left(block.mending, ago)
    member = block.waiting
    return wait_for(member.state.crew, member.position, ago) + member.state.load if waits(member) else 0.0
