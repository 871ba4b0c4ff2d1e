"""A plant as the compiled rule sees it. `layout` and `drawn` fill these in, and `memory` lays them out."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rpgt.engines.simulation.plant.memory import Cells, Undoable

ALWAYS, RUNNING, STANDBY, SERVED = 1, 2, 4, 8
"""A transition's `while`, as bits."""
HALTING = RUNNING | STANDBY
ANYTHING = ALWAYS | HALTING | SERVED

LATER: Any = None
"""Set once the record that it links to exists, or when a run begins."""


@dataclass(eq=False)
class Node(Undoable):
    """A constant, a count, or an operation on two nodes, always up to date."""

    value: float = 0.0
    operation: int = 0
    left: Node = LATER
    right: Node = LATER
    parents: list[Node] = field(default_factory=list)
    units: list[Unit] = field(default_factory=list)
    """Those whose transitions use it."""
    turns: list[Turn] = field(default_factory=list)
    """Of the crews whose `when` it is, and the units whose `running`."""


@dataclass(eq=False)
class Count:
    node: Node
    amount: float = 1.0


@dataclass(eq=False)
class Agenda(Undoable):
    """What is due when: a tree in which each cell has the least of its four children."""

    tree: Cells = LATER
    first_leaf: int = 0
    now: float = 0.0
    cursor: int = -1
    """Where the leaves take turns, and `now` counts the rounds: the one whose turn it is."""


@dataclass(eq=False)
class Turn:
    agenda: Agenda
    leaf: int


@dataclass(eq=False)
class Link(Undoable):
    """A place in a ring that is in the order of priorities, and then of tickets. Its head has no member."""

    member: Member = LATER
    before: Link = LATER
    after: Link = LATER
    priority: float = 0.0
    ticket: int = 0

    def __post_init__(self) -> None:
        self.before = self.after = self


@dataclass(eq=False)
class Way:
    """A member's transition."""

    order: int
    target: State
    during: int
    when: Node
    weight: Node
    """Its rate, or else its probability."""
    use: Use = LATER
    at: int = -1
    tags: list[Tag] = field(default_factory=list)
    columns: list[int] = field(default_factory=list)
    """Those that count it."""
    drops: list[int] = field(default_factory=list)
    """The member's clocks that lose their age."""
    is_tried: bool = False
    """Trials take it ahead of its time."""


@dataclass(eq=False)
class Tag:
    number: int
    units: list[Unit] = field(default_factory=list)
    """Those that may follow it."""
    tried_chance: float = 0.0
    """In a trial, each member that may follow has at least this chance to."""


@dataclass(eq=False)
class Use:
    """What one of a member's clocks does in one state."""

    clock: int
    law: int = 0
    """Where its table begins; 0 if it is memoryless."""
    scale: float = 1.0
    mean: float = 0.0
    """0 if its rate is the sum of its ways' weights."""
    has_atoms: bool = False
    tail: float = 0.0
    ways: list[Way] = field(default_factory=list)
    during: int = 0
    """Of any of its ways."""
    mends: bool = False
    """Its end takes the plant further from a stop."""
    in_calendar: list[Count] = field(default_factory=list)
    in_operation: list[Count] = field(default_factory=list)
    """Of the activity's clocks in each agenda."""


@dataclass(eq=False)
class State:
    works: bool = False
    queues: bool = False
    crew: Crew = LATER
    priority: float = 0.0
    damage: int = 0
    """What a member here adds to its block's."""
    load: float = 0.0
    """The mean time that its crew needs for it."""
    rarity: int = 0
    """By how many factors of 2 a member here raises the importance, so that a state that is seldom met is explored."""
    uses: list[Use] = field(default_factory=list)
    follows: list[Way] = field(default_factory=list)
    tried: list[Way] = field(default_factory=list)
    counts: list[Count] = field(default_factory=list)
    running_counts: list[Count] = field(default_factory=list)


@dataclass(eq=False)
class Stream(Undoable):
    """A Poisson stream in operating time. It belongs to a seat and not to the member that runs in it, so that two
    plants with one seed see the same failures even after their members have changed places."""

    due: float = 0.0
    rate: float = 0.0
    seed: np.uint64 = LATER


@dataclass(eq=False)
class Clock(Undoable):
    member: Member
    leaf: int = 0
    goes: bool = False
    use: Use = LATER
    agenda: Agenda = LATER
    rate: float = 0.0
    seat: int = -1
    """Whose stream it follows, if any."""
    length: float = 0.0
    left: float = -1.0
    """As of its last halt; negative if it has not begun."""


@dataclass(eq=False)
class Member(Undoable):
    unit: Unit
    number: int
    state: State
    clocks: list[Clock] = field(default_factory=list)
    in_line: Link = LATER
    in_queue: Link = LATER
    seat: int = -1
    """From 0 while it runs."""
    position: float = 0.0
    """The work that had been asked of its crew when it joined the queue."""
    is_served: bool = False
    is_exposed: bool = False
    """A way that trials take is going on."""
    is_touched: bool = False
    seed: np.uint64 = LATER


@dataclass(eq=False)
class Unit(Undoable):
    """Any part of the plant, or a crew's journey."""

    first: State
    size: int
    """The members that take part."""
    wanted: Node
    """How many should run."""
    allowed: int = ANYTHING
    """Nothing, for a unit that never leaves its first state."""
    members: list[Member] = field(default_factory=list)
    all_run: bool = False
    takes_turns: bool = False
    """Its `running` depends on counts, or others depend on it."""
    turn: Turn = LATER
    running: int = 0
    runners: Link = field(default_factory=Link)
    standbys: Link = field(default_factory=Link)
    free_seats: Cells = LATER
    """From the place `running` on."""
    streams: list[Stream] = field(default_factory=list)
    """By seat, and then by clock."""
    block: Block = LATER
    column: int = 0
    """For the stopped time that began with a move of it; 0 where that is not asked."""


@dataclass(eq=False)
class Crew(Undoable):
    size: int
    when: Node
    turn: Turn
    journeys: list[Member] = field(default_factory=list)
    """Its one journey, if it must travel."""
    at_work: int = 0
    asked: float = 0.0
    """The loads of all its jobs so far."""
    served: Link = field(default_factory=Link)
    waiting: Link = field(default_factory=Link)
    counts: list[Count] = field(default_factory=list)


@dataclass(eq=False)
class Level:
    """How a block stands at one degree of damage. `importance` explains the terms."""

    nearness: float = 0.0
    approach: float = 0.0
    window: float = 1.0
    power: int = 0
    steps: int = 0


@dataclass(eq=False)
class Block(Undoable):
    """Units that can stop the plant together."""

    members: list[Member]
    levels: list[Level]
    crew: Crew = LATER
    """One that mends them."""
    outage: float = 1.0
    stake: float = 0.0
    """Its nearness after one failure."""
    share: float = 0.0
    """Of the run's `probes`."""
    leaf: int = 0
    damage: int = 0
    exposed: int = 0
    """Members."""
    brink: int = -1
    """Its place in the run's `brinks`, if any."""
    mending: Clock = LATER
    """The clock that will lessen its damage soonest, as far as is known."""
    waiting: Member = LATER
    """The last that was seen to wait for a crew."""
