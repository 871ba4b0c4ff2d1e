"""The records of one run: the plant, what is asked of it, and how far it has come."""

from dataclasses import dataclass, field

import numpy as np

from rpgt.engines.simulation.plant.memory import Cells, Journal, Undoable
from rpgt.engines.simulation.plant.records import (
    LATER,
    Agenda,
    Block,
    Clock,
    Crew,
    Member,
    Node,
    State,
    Unit,
    Way,
)
from rpgt.model.diagram import Floats, Ints

TIME, PATHS, FIRST_FAILURES, STOPS, STOPPED, NEARNESS, APPROACH, CONTROLS = range(8)
OWN_COLUMNS = CONTROLS + 7
"""Every tally has the columns before this one. `PATHS` is the weight at the end of a row's stretch of time."""
INTEGRAL, SHORTFALL, AT_END, SHORT_AT_END, GAUGE_COLUMNS = range(5)
"""A gauge's columns: for its value and for 1 less its value, over the stretch and at its end."""

GOING, FINISHED, AT_REST, TOO_DEEP, BAD_WEIGHT, BAD_CHANCES, BAD_CAPACITY, RESTLESS = range(8)


@dataclass(eq=False)
class Gauge:
    node: Node
    column: int


@dataclass(eq=False)
class Edge(Undoable):
    """Counts the moves that make a node true."""

    node: Node
    column: int
    was_true: bool = False


@dataclass(eq=False)
class Path(Undoable):
    """The main path, or the branch of it that is being followed."""

    seed: np.uint64 = LATER
    salt: np.uint64 = LATER
    """Makes a branch's draws from the streams its own."""
    weight: float = 1.0
    importance: float = 1.0
    threshold: float = 0.0
    trial_rate: float = 0.0
    to_trial: float = 0.0
    """What its rate must yet add up to before the next trial."""
    pick: float = 0.0
    """From 0 to 1: it chose the last trial's block."""
    row: int = 0
    ahead: float = 0.0
    """The time to the end of the row's stretch."""
    is_rehearsed: bool = False
    has_failed: bool = False
    cause: int = 0
    tickets: int = 0
    rarity: int = 0
    brinks: int = 0


@dataclass(eq=False)
class Fork:
    """Branches that start where the journal stood at `mark`. Their parent then goes on from `back`."""

    back: int = 0
    mark: int = 0
    branches: int = 0
    weight: float = 0.0
    low: float = 0.0
    block: Block = LATER
    seed: np.uint64 = LATER


@dataclass(eq=False)
class Move:
    member: Member = LATER
    way: Way = LATER


@dataclass(eq=False)
class Run:
    units: list[Unit]
    crews: list[Crew]
    clocks: list[Clock]
    """By leaf of the next two."""
    calendar: Agenda
    operation: Agenda
    """Its time stands still while `halted` is true."""
    unit_turns: Agenda
    crew_turns: Agenda
    nodes: list[Node]
    """Each after its operands."""
    works: Node
    failed: Node
    halted: Node
    capacity: Node
    gauges: list[Gauge]
    edges: list[Edge]
    blocks: list[Block]
    sums: Cells
    """A binary tree of the sums of the blocks' nearness and approach, in pairs."""
    brinks: Cells
    """The numbers of the blocks that have lost members, and can lose no more. `Path` says how many there are."""
    probes: list[Block]
    """The blocks, each about as often as its failures matter."""
    together: float
    """Clocks that are due within this time of each other are due at once."""
    preempt: bool = False
    resumes: bool = False
    nowhere: State = field(default_factory=State)

    # What is asked
    seed: np.uint64 = LATER
    laws: Floats = LATER
    stretches: Floats = LATER
    tallies: Floats = LATER
    """A row for each stretch of time."""
    rows: int = 0
    width: int = 0
    repeats: int = 1
    renews: bool = False
    """A failure makes the plant new. One in a later stretch that has no end ends the run."""
    is_aged: bool = False
    """Lives begin at a random age."""
    weighs: bool = False
    """The blocks are kept up to date, as branches and control variates need."""
    steadies: bool = False
    """The control variates are tallied."""
    floor: float = 1.0
    top: float = 1.0
    exploring: float = 0.0

    # How far it has come
    path: Path = field(default_factory=Path)
    journal: Journal = field(default_factory=Journal)
    pages: Ints = LATER
    first_page: int = 0
    last_page: int = 0
    forks: list[Fork] = field(default_factory=list)
    depth: int = 0
    events: int = 0
    shifted_at: int = 0
    outcome: int = GOING
    culprit: int = 0

    # Within one move
    mover: Member = LATER
    is_trial: bool = False
    tilt: float = 1.0
    moves: list[Move] = field(default_factory=list)
    moving: int = 0
    touched: list[Member] = field(default_factory=list)
    touching: int = 0
    stack: list[Node] = field(default_factory=list)
