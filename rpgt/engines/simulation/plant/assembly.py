"""What a plant and a drawn diagram have in common on their way into memory."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from rpgt.engines.simulation.draws import Draws
from rpgt.engines.simulation.plant.memory import Cells, Image, image_of
from rpgt.engines.simulation.plant.outcomes import Outcome
from rpgt.engines.simulation.plant.records import (
    HALTING,
    Agenda,
    Block,
    Clock,
    Crew,
    Link,
    Member,
    State,
    Stream,
    Turn,
    Unit,
    Use,
    Way,
)
from rpgt.engines.simulation.plant.run import GAUGE_COLUMNS, OWN_COLUMNS, Edge, Fork, Gauge, Move, Run
from rpgt.engines.simulation.plant.terms import Nodes, Term
from rpgt.laws import Law
from rpgt.model.diagram import Floats
from rpgt.model.expression import Call

_DEEPEST = 500
"""Branches of branches."""
_PROBES = 16
"""For each block, on average."""


class Column(NamedTuple):
    """Where a quantity is tallied: a gauge for a fraction or a mean, or one column for a flow."""

    kind: Literal["fraction", "mean", "flow", "constant"]
    at: int = 0
    value: float = 0.0


class Memories(NamedTuple):
    """How long a plant takes to forget how it began, from new and with its lives at random ages."""

    new: float
    aged: float
    may_age: bool
    """The long run is the same from any start."""


class Machine(NamedTuple):
    """A plant or a diagram, ready to run. It is all that a worker needs."""

    image: Image
    laws: Floats
    width: int
    columns: Mapping[Call, Column]
    places: Sequence[str]
    """For a message: by way, and then by unit."""
    memories: Memories
    never_fails: bool
    outcomes: Sequence[Outcome]
    steps: float = 3.0
    """The failures that most stops take after the first."""
    wears: bool = False


class Assembly:
    def __init__(self) -> None:
        self.nodes, self.draws, self.nowhere = Nodes(), Draws(), State()
        self.units: list[Unit] = []
        self.crews: list[Crew] = []
        self.unit_turns, self.crew_turns = Agenda(), Agenda()
        self.columns: dict[Call, Column] = {}
        self.width = OWN_COLUMNS
        self._clocks: list[Clock] = []
        self._gauges: dict[Term, Gauge] = {}
        self._edges: dict[Term, Edge] = {}
        self._least_atom = math.inf

    def column(self, width: int = 1) -> int:
        self.width += width
        return self.width - width

    def counter(self, ways: Iterable[Way]) -> int:
        """A new column, which counts these."""
        column = self.column()
        for way in ways:
            way.columns.append(column)
        return column

    def gauge(self, kind: Literal["fraction", "mean"], term: Term) -> Column:
        if isinstance(term, float):
            return Column("constant", value=term)
        if term not in self._gauges:
            self._gauges[term] = Gauge(self.nodes.of(term), self.column(GAUGE_COLUMNS))
        return Column(kind, self._gauges[term].column)

    def entries(self, term: Term) -> Column:
        if isinstance(term, float):
            return Column("constant")
        if term not in self._edges:
            self._edges[term] = Edge(self.nodes.of(term), self.column())
        return Column("flow", self._edges[term].column)

    def use(self, clock: int, law: Law | None) -> Use:
        """With no law, for transitions that have rates."""
        if law is None or law.memoryless:
            return Use(clock, mean=0.0 if law is None else float(law.mean))
        draw = self.draws.of(law)
        self._least_atom = min(self._least_atom, draw.mean if draw.has_atoms else math.inf)
        return Use(clock, draw.start, draw.scale, draw.mean, draw.has_atoms, draw.tail)

    def unit(self, states: Sequence[State], count: int, clocks: int, wanted: Term) -> Unit:
        unit = Unit(states[0], count, self.nodes.of(wanted), turn=Turn(self.unit_turns, len(self.units)))
        unit.members = [Member(unit, number, self.nowhere) for number in range(count)]
        unit.free_seats, unit.all_run = Cells(range(count)), wanted == math.inf
        for member in unit.members:
            member.in_line, member.in_queue = Link(member), Link(member)
        for _ in range(clocks):
            for member in unit.members:
                member.clocks.append(Clock(member, len(self._clocks)))
                self._clocks.append(member.clocks[-1])
        if any(use.during & HALTING and not use.law for state in states for use in state.uses):
            unit.streams = [Stream() for _ in range(count * clocks)]
        self.units.append(unit)
        return unit

    def image(
        self, blocks: list[Block], conditions: Sequence[Term], preempt: bool = False, resumes: bool = False
    ) -> tuple[Image, dict[int, int]]:
        """The `conditions` are `works`, `failed`, `halted` and `capacity`, as `Run` has them."""
        works, failed, halted, capacity = map(self.nodes.of, conditions)
        members = sum(len(unit.members) for unit in self.units)
        clocks = self._clocks or [Clock(Member(self.units[0], 0, self.nowhere))]
        for leaf, block in enumerate(blocks, len(blocks)):
            block.leaf, block.mending, block.waiting = leaf, Clock(block.members[0]), block.members[0]
            block.crew = block.crew or Crew(1, works, Turn(self.crew_turns, 0))  # one that is never at work
        together = 0.0 if math.isinf(self._least_atom) else 1e-9 * self._least_atom
        run = Run(
            self.units, self.crews, clocks, _planted(Agenda(), len(clocks)), _planted(Agenda(), len(clocks)),
            _planted(self.unit_turns, len(self.units)), _planted(self.crew_turns, len(self.crews)),
            self.nodes.in_order, works, failed, halted, capacity, list(self._gauges.values()),
            list(self._edges.values()), blocks, Cells([0.0] * 4 * len(blocks)), Cells([0.0] * len(blocks)),
            _probes(blocks), together, preempt, resumes,
        )  # fmt: skip
        run.forks, run.moves = [Fork() for _ in range(_DEEPEST)], [Move() for _ in range(members)]
        run.touched, run.stack = [clocks[0].member] * members, [works] * (2 * len(self.nodes.in_order) + 1)
        return image_of(run, run.journal)


def _probes(blocks: list[Block]) -> list[Block]:
    """And give each block its share of them. One with no share has no stake in the control variates."""
    ends = np.cumsum([0, *(block.levels[0].approach if block.stake else 0 for block in blocks)])
    size = _PROBES * len(blocks)
    counts = np.diff(np.rint(np.nan_to_num(ends / ends[-1]) * size)).astype(int).tolist()
    for block, count in zip(blocks, counts, strict=True):
        block.share, block.stake = count / size, block.stake if count else 0.0
    return [block for block, count in zip(blocks, counts, strict=True) for _ in range(count)]


def _planted(agenda: Agenda, leaves: int) -> Agenda:
    """All leaves are at one depth, so that they are in order from left to right."""
    while 3 * agenda.first_leaf + 1 < leaves:
        agenda.first_leaf = 4 * agenda.first_leaf + 1
    agenda.tree = Cells([math.inf] * (4 * agenda.first_leaf + 1))
    return agenda
