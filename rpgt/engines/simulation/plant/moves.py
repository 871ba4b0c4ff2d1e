"""The rule for a plant's next move, compiled. Its steps are those of `rpgt.units.rule`.

Only the members, crews and units that a move touches are looked at.
"""

import math

from rpgt.engines.simulation.plant.clocks import drawn_for, first_by, halt, schedule, start
from rpgt.engines.simulation.plant.counting import add, remind, touch
from rpgt.engines.simulation.plant.lines import count_served, fill_seats, join, leave, serve, unseat
from rpgt.engines.simulation.plant.pointers import routine, shared_routine
from rpgt.engines.simulation.plant.records import (
    ALWAYS,
    HALTING,
    RUNNING,
    SERVED,
    STANDBY,
    Agenda,
    Clock,
    Crew,
    Member,
    State,
    Tag,
    Way,
)
from rpgt.engines.simulation.plant.run import BAD_CHANCES, BAD_WEIGHT, RESTLESS, Run
from rpgt.units.counts import CLOSE

CHANCE_TOLERANCE = 1e-9


@routine
def doing(member: Member) -> int:
    """The `while`s that hold for it, were the plant not stopped."""
    at_work = RUNNING if member.seat >= 0 else STANDBY if member.state.works else 0
    return (ALWAYS | at_work | (SERVED if member.is_served else 0)) & member.unit.allowed


@routine
def weight_now(run: Run, member: Member, way: Way) -> float:
    """0 where it does not go on."""
    holds = doing(member) & ~(HALTING if run.halted.value > 0 else 0)
    return way.weight.value if way.during & holds and way.when.value > CLOSE else 0.0


@routine
def gather(run: Run, member: Member, way: Way) -> None:
    """Step 1: the mover and its followers, in their order."""
    run.moving = 0
    _enlist(run, member, way)
    for tag in way.tags:
        for unit in tag.units:
            for other in unit.members:
                if not other.is_touched and len(other.state.follows):
                    _follow(run, other, tag)


@routine
def _follow(run: Run, member: Member, tag: Tag) -> None:
    total = 0.0
    for way in member.state.follows:
        chance = weight_now(run, member, way) if way.at == tag.number else 0.0
        total += chance
        if not (chance >= 0 and total <= 1 + CHANCE_TOLERANCE):
            run.outcome, run.culprit = BAD_CHANCES, way.order
    if not total > 0:
        return
    tried = max(total, tag.tried_chance)
    pick = drawn_for(run, member) * (total / tried if run.is_trial else 1)
    run.tilt *= tried / total if pick < total else (1 - tried) / (1 - total)
    for way in member.state.follows:
        chance = weight_now(run, member, way) if way.at == tag.number else 0.0
        if 0 <= pick < chance:
            _enlist(run, member, way)
        pick -= chance


@routine
def _enlist(run: Run, member: Member, way: Way) -> None:
    touch(run, member)
    at = run.moving
    while at:
        last = run.moves[at - 1]
        if last.way.order < way.order or (last.way is way and _ticket(last.member) < _ticket(member)):
            break
        run.moves[at].member, run.moves[at].way = last.member, last.way
        at -= 1
    run.moves[at].member, run.moves[at].way = member, way
    run.moving += 1


@routine
def _ticket(member: Member) -> int:
    return member.in_line.ticket if member.state.works else member.in_queue.ticket


@routine
def stop_clock(run: Run, clock: Clock) -> None:
    if clock.goes:
        halt(clock)
        add(run, clock.use.in_calendar if clock.agenda is run.calendar else clock.use.in_operation, -1)


@shared_routine
def place(run: Run, member: Member, new: State) -> None:
    """Step 2. Its clocks are halted; `refresh` starts those that go on."""
    old, unit = member.state, member.unit
    touch(run, member)
    for use in old.uses:
        stop_clock(run, member.clocks[use.clock])
    run.path.tickets += 1
    if member.seat >= 0:
        add(run, old.running_counts, -1)
    add(run, new.counts, 1)
    add(run, old.counts, -1)
    member.state = new
    unit.block.damage += new.damage - old.damage
    if new.rarity != old.rarity:
        run.path.rarity += new.rarity - old.rarity
    if new.works and not old.works:
        member.in_line.ticket = run.path.tickets
        if unit.all_run:
            member.seat = member.number
        else:
            join(unit.standbys, member.in_line)
    elif old.works and not new.works:
        if unit.all_run:
            member.seat = -1
        else:
            leave(member.in_line)
            unseat(member)
    if member.seat >= 0:
        add(run, new.running_counts, 1)
    if old.works != new.works and not unit.all_run:
        if unit.takes_turns:
            remind(unit.turn)
        else:
            fill_seats(run, unit)

    stays = old.queues and new.queues and old.crew is new.crew
    if old.queues:
        leave(member.in_queue)
        remind(old.crew.turn)
        if member.is_served and not stays:
            count_served(run, old.crew, member, -1)
    if new.queues:
        member.in_queue.priority = new.priority
        if not stays:
            member.in_queue.ticket, member.position = run.path.tickets, new.crew.asked
            new.crew.asked += new.load
        join(new.crew.served if member.is_served else new.crew.waiting, member.in_queue)
        remind(new.crew.turn)


@shared_routine
def put_back(run: Run, member: Member) -> None:
    """In its first state, with no clock begun."""
    place(run, member, member.unit.first)
    for clock in member.clocks:
        clock.left = -1.0


@routine
def _allot(run: Run, crew: Crew) -> None:
    """Step 3. One that has no job goes away."""
    if not crew.at_work and crew.waiting.after is crew.waiting:
        for journey in crew.journeys:
            if journey.state is not journey.unit.first or journey.clocks[0].goes:
                put_back(run, journey)
    serve(run, crew)


@routine
def _next_turn(turns: Agenda) -> bool:
    """Whether one is left in this round. If not, the next round begins."""
    if turns.tree[0] <= turns.now:
        turns.cursor = first_by(turns, turns.now)
        schedule(turns, turns.cursor, math.inf)
        return True
    if turns.cursor >= 0:
        turns.now, turns.cursor = turns.now + 1, -1
    return False


@routine
def settle(run: Run) -> None:
    """Steps 3 and 4. The status follows from the counts."""
    while _next_turn(run.crew_turns):
        _allot(run, run.crews[run.crew_turns.cursor])
    turns = run.unit_turns
    latest = turns.now + 100 + len(run.units)
    while turns.tree[0] < math.inf and run.outcome != RESTLESS:
        while _next_turn(turns):
            run.culprit = turns.cursor - len(run.units) if turns.now > latest else run.culprit
            fill_seats(run, run.units[turns.cursor])
        run.outcome = RESTLESS if turns.now > latest + 1 else run.outcome


@routine
def refresh(run: Run, member: Member) -> None:
    """Start and halt its clocks, as the plant now stands."""
    holds, has_no_crew = doing(member), not member.is_served and not run.resumes
    member.is_touched, is_exposed = False, False
    for use in member.state.uses:
        clock, during, total = member.clocks[use.clock], 0, 0.0
        for way in use.ways:
            if way.during & holds and way.when.value > CLOSE:
                during, total = during | way.during, total + way.weight.value
                is_exposed |= way.is_tried & (way.weight.value > 0)
                if not 0 <= way.weight.value < math.inf and not (way.during & HALTING and run.halted.value > 0):
                    run.outcome, run.culprit = BAD_WEIGHT, way.order
        agenda = run.calendar if during & ~HALTING else run.operation
        rate = 1 / use.mean if use.mean else total
        seat = member.seat if agenda is run.operation and not use.law else -1
        goes, is_dropped = during != 0 and 0 < rate < math.inf, has_no_crew and use.during == SERVED
        if is_dropped or not (goes and clock.agenda is agenda and clock.rate == rate and clock.seat == seat):
            stop_clock(run, clock)
        if is_dropped:
            clock.left = -1.0
        if goes and not clock.goes:
            clock.use, clock.agenda, clock.rate, clock.seat = use, agenda, rate, seat
            start(run, clock)
            add(run, use.in_calendar if agenda is run.calendar else use.in_operation, 1)
    if run.weighs and is_exposed != member.is_exposed:
        member.is_exposed = is_exposed
        member.unit.block.exposed += 1 if is_exposed else -1
