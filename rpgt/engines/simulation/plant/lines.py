"""Who runs and who is served: each unit's line and each crew's queue."""

from rpgt.engines.simulation.plant.counting import add, touch
from rpgt.engines.simulation.plant.pointers import routine, shared_routine
from rpgt.engines.simulation.plant.records import (
    Crew,
    Link,
    Member,
    Unit,
)
from rpgt.engines.simulation.plant.run import Run
from rpgt.units.counts import CLOSE


@routine
def leave(link: Link) -> None:
    link.before.after, link.after.before = link.after, link.before


@routine
def join(head: Link, link: Link) -> None:
    last = head.before
    while last is not head and (
        last.priority < link.priority or (last.priority == link.priority and last.ticket > link.ticket)
    ):
        last = last.before
    link.before, link.after = last, last.after
    last.after.before = link
    last.after = link


@routine
def count_served(run: Run, crew: Crew, member: Member, change: int) -> None:
    member.is_served = change > 0
    crew.at_work += change
    add(run, crew.counts, change)
    touch(run, member)


@routine
def unseat(member: Member) -> None:
    if member.seat >= 0:
        member.unit.running -= 1
        member.unit.free_seats[member.unit.running] = member.seat
        member.seat = -1


@shared_routine
def fill_seats(run: Run, unit: Unit) -> None:
    """Step 4, for one unit."""
    wanted = unit.wanted.value
    while unit.running + 1 <= wanted and unit.standbys.after is not unit.standbys:
        member = unit.standbys.after.member
        leave(member.in_line)
        join(unit.runners, member.in_line)
        member.seat = int(unit.free_seats[unit.running])
        unit.running += 1
        add(run, member.state.running_counts, 1)
        touch(run, member)
    clip(run, unit, wanted)


@shared_routine
def clip(run: Run, unit: Unit, most: float) -> None:
    while unit.running > max(most, 0.0):
        member = unit.runners.before.member
        leave(member.in_line)
        join(unit.standbys, member.in_line)
        unseat(member)
        add(run, member.state.running_counts, -1)
        touch(run, member)


@routine
def serve(run: Run, crew: Crew) -> None:
    """Step 3, for one crew."""
    served, waiting = crew.served, crew.waiting
    size = crew.size if crew.when.value > CLOSE else 0
    while True:
        waits = waiting.after is not waiting
        if crew.at_work < size and waits:
            link, ring, change = waiting.after, served, 1
        elif crew.at_work > size or (
            run.preempt and waits and size and waiting.after.priority > served.before.priority
        ):
            link, ring, change = served.before, waiting, -1
        else:
            break
        leave(link)
        join(ring, link)
        count_served(run, crew, link.member, change)
