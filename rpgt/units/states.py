"""A plant's state as rows of members, in which identical members are not told apart.

A state has a row for each part's line, one for each crew's queue, and one for the members that stand in neither.
Then come the values of `running` that can depend on the past, and the crews that have arrived. A row is sorted
wherever its order can have no effect, so that states which differ only in that order are one.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

import numpy as np

from rpgt.model.diagram import DOWN, REDUCED, Ints
from rpgt.model.expression import Call, Expression
from rpgt.units import counts
from rpgt.units.plant import Crew, Part, Plant, Transition

Rows = Sequence[tuple[Any, ...]]
IDLE, RUNNING, ARRIVED = -3, -2, -1
"""The last rows."""
ALL = 10**9


class Clock(NamedTuple):
    """Clocks that can pass from state to state share a `pool`. Each takes the lowest `slot` that is free in it."""

    activity: str
    part: int
    pool: int = 0
    slot: int = 0


@dataclass(frozen=True, eq=False, slots=True)
class Member:
    """`Layout.member` makes one object for all that are alike."""

    part: int
    state: int
    served: bool
    clocks: tuple[Clock, ...]
    """Those that hold an age. An exponential activity needs none."""
    tie: int
    """Not 0 for a member that stands both in a line and in a queue, so that it can be found in each."""
    rows: tuple[int, ...]
    transitions: tuple[tuple[int, Transition], ...]
    """From its state, with their indices, but for those that wait for a crew."""
    turn: tuple[float, float]
    """Its claim on the crew: the least comes first."""
    order: tuple[Any, ...]
    """By which it is sorted in a queue."""
    likeness: tuple[Any, ...]
    """By which it is sorted elsewhere."""


class Layout:
    """Where a plant's members stand, and how many there are of each kind."""

    def __init__(self, plant: Plant, parameters: Mapping[str, float]) -> None:
        self.plant, self.parameters, parts = plant, parameters, plant.parts
        self.part_at = {part.name: at for at, part in enumerate(parts)}
        self.queue_at = {crew.name: at for at, crew in enumerate(plant.crews, len(parts))}
        self.jobs = {crew.name: _jobs(plant, crew) for crew in plant.crews}
        self.fixed = [self._fixed(part) for part in parts]
        """How many run where enough work, or None where that varies."""
        watchers = [*(part.running for part in parts), *(crew.when for crew in plant.crews)]
        watched = {call.words[0] for one in watchers if one for call in one.calls if call.function == "running"}
        self.settled = [at for at, part in enumerate(parts) if self.fixed[at] is None or part.name in watched]
        """The parts in the row RUNNING."""
        self.unsorted = {self.queue_at[crew.name] for crew in plant.crews if self._keeps_all_places(crew)}
        self.has_ties = any(state.works and state.crew for part in parts for state in part.states)
        self.can_be = {
            status: [at for at, part in enumerate(parts) if any(state.status == status for state in part.states)]
            for status in (REDUCED, DOWN)
        }
        self.member, self.counter = cache(self._member), cache(self._counter)

    def _fixed(self, part: Part) -> int | None:
        if part.running is None:
            return ALL
        return None if part.running.calls else max(0, round(counts.value(part.running, self.parameters)))

    def _keeps_all_places(self, crew: Crew) -> bool:
        """Where a job's priority can change while it may yet wait, its place among other priorities matters too."""
        can_lose = self.plant.preempt or crew.when is not None
        return self._is_short(crew) and any(
            source.crew == target.crew == crew.name and source.priority != target.priority
            for part in self.plant.parts
            for move in part.transitions
            if can_lose or move.during != "served"
            for source, target in [(part.states[move.source], part.states[move.target])]
        )

    def _is_short(self, crew: Crew, priority: float = -float("inf")) -> bool:
        """Whether there can be more jobs of this priority or higher than the crew can serve."""
        return sum(count for highest, count in self.jobs[crew.name] if highest >= priority) > (crew.count or ALL)

    def _keeps_place(self, crew: Crew, priority: float, served: bool) -> bool:
        if not served:
            return self._is_short(crew)
        is_outranked = self.plant.preempt and any(highest > priority for highest, _ in self.jobs[crew.name])
        return (is_outranked or crew.when is not None) and self._is_short(crew, priority)

    def _member(self, part: int, state: int, served: bool, clocks: tuple[Clock, ...], tie: int) -> Member:
        plant, where = self.plant, self.plant.parts[part].states[state]
        queue = (self.queue_at[where.crew],) if where.crew else ()
        moves = enumerate(plant.parts[part].transitions)
        likeness = (max((clock.slot for clock in clocks), default=0), part, state, clocks, served)
        keeps_place = queue and self._keeps_place(plant.crews[queue[0] - len(plant.parts)], where.priority, served)
        return Member(
            part,
            state,
            served,
            clocks,
            tie,
            rows=((part,) if where.works else ()) + queue or (IDLE,),
            transitions=tuple(
                (at, move) for at, move in moves if move.source == state and (served or move.during != "served")
            ),
            turn=(-where.priority, not served) if plant.preempt else (not served, -where.priority),
            order=(not served, -where.priority, *(() if keeps_place else likeness)),
            likeness=(*likeness, tie),
        )

    def first(self, part: int, tie: int = 0) -> Member:
        return self.member(part, 0, False, (), tie)

    def status_of(self, member: Member) -> int:
        return self.plant.parts[member.part].states[member.state].status

    def running(self, rows: Rows, part: int) -> int:
        most = rows[RUNNING][self.settled.index(part)] if part in self.settled else self.fixed[part]
        return min(most or 0, len(rows[part]))

    def is_ordered(self, row: int, at: int, member: Member) -> bool:
        """Whether it matters which of its like neighbours this member is."""
        if 0 <= row < len(self.fixed):
            return at >= (self.fixed[row] or 0)
        return row != IDLE and (row in self.unsorted or len(member.order) == 2)

    def put(self, rows: list[Any], row: int, at: int, entry: Member | int | None) -> None:
        rows[row] = (*rows[row][:at], entry, *rows[row][at + 1 :])

    def exchange(self, rows: list[Any], row: int, at: int, member: Member) -> None:
        """Put the member in place of the one that stands there, in both its rows if it has two."""
        old = rows[row][at]
        for each in member.rows:
            self.put(rows, each, at if each == row else rows[each].index(old), member)

    def tidied(self, rows: list[Any], lines: Sequence[int]) -> Rows:
        """The state in its one standard form, where only these lines can be out of order."""
        tie = 0
        for queue in self.queue_at.values():
            if len(rows[queue]) > 1 and queue not in self.unsorted:
                rows[queue] = tuple(sorted(rows[queue], key=_ORDER))
        if self.has_ties:
            numbered = {
                one: self.member(one.part, one.state, one.served, one.clocks, tie := tie + 1)
                for queue in self.queue_at.values()
                for one in rows[queue]
                if one.tie
            }
            for row in {row for one in numbered for row in one.rows}:
                rows[row] = tuple(numbered.get(one, one) for one in rows[row])
        for line in lines:
            runners = self.fixed[line] or 0
            rows[line] = (*sorted(rows[line][:runners], key=_LIKENESS), *rows[line][runners:])
        if len(rows[IDLE]) > 1:
            rows[IDLE] = tuple(sorted(rows[IDLE], key=_LIKENESS))
        return tuple(rows)

    def _counter(self, call: Call) -> Callable[[Rows], int]:
        if call.function == "crew":
            queue = self.queue_at[call.words[0]]
            return lambda rows: sum(map(_SERVED, rows[queue]))
        part = self.part_at[call.words[0]]
        if call.function == "working":
            return lambda rows: len(rows[part])
        if call.function == "running":
            return lambda rows: self.running(rows, part)
        state = [state.name for state in self.plant.parts[part].states].index(call.words[1])
        row = self.member(part, state, False, (), 0).rows[0]
        return lambda rows: sum([one.part == part and one.state == state for one in rows[row]])

    def counts(self, call: Call, states: Sequence[Rows]) -> Ints:
        if call.function == "working":  # the same, but far quicker
            return np.fromiter(map(len, map(itemgetter(self.part_at[call.words[0]]), states)), np.int32)
        return np.fromiter(map(self.counter(call), states), np.int32)

    def evaluator(self, expression: Expression) -> Callable[[Rows], float]:
        calls, values = expression.calls, dict[Any, float](self.parameters)
        counters = [self.counter(call) for call in calls]

        @cache
        def at(*numbers: int) -> float:
            values.update(zip(calls, numbers, strict=True))
            return float(counts.value(expression, values, counts.SCALARS))

        if all(call.function == "working" for call in calls):  # the commonest, and twice as quick this way
            lines = [self.part_at[call.words[0]] for call in calls]
            return lambda rows: at(*map(len, map(rows.__getitem__, lines)))
        return lambda rows: at(*[counter(rows) for counter in counters])


_ORDER, _LIKENESS, _SERVED = attrgetter("order"), attrgetter("likeness"), attrgetter("served")


def runs_of(members: tuple[Member, ...]) -> list[tuple[Member, int]]:
    """Of like members, each with its length."""
    if members and members.count(members[0]) == len(members):
        return [(members[0], len(members))]
    return [(member, len(list(alike))) for member, alike in groupby(members)]


def _jobs(plant: Plant, crew: Crew) -> list[tuple[float, int]]:
    """For each unit that the crew serves: its highest priority there, and its count."""
    priorities = ([state.priority for state in part.states if state.crew == crew.name] for part in plant.parts)
    return [(max(own), part.count) for own, part in zip(priorities, plant.parts, strict=True) if own]
