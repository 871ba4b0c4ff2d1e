"""What a plant does next. The diagram follows this rule, and so must a simulator.

A member has a state, and a clock for each activity that it has begun. The working members of a unit stand in a
*line*, and the first `running` of them run. The members in a crew's states stand in its *queue*.

A transition *goes on* where its `when` is true and its `while` holds. `running` and `standby` do not hold while the
plant is stopped, unless `failures_while_failed`. A clock goes on while a transition after it does; a halted one keeps
its age. When it ends, the probabilities of those transitions that go on choose among them. Clocks that are due together
end one by one, each in a move of its own: by part, then by transition, and arrivals last.

A move is a transition with a rate, the end of a member's clock, or a crew's arrival. Its steps are:

1. Followers. For each tag of the transition in turn, each other member that has not yet been moved draws among its
   transitions `at` that tag which go on, or stays. All of this is judged before the move. Followers set off nothing.
2. The mover and its followers change state: by part, then by transition, then as they stood in line or queue. One
   that stops working leaves the line, and one that begins to work joins its end. One whose crew changes leaves the
   old queue, and joins the end of the new. Otherwise it keeps its places, and its crew. The clock that ended is
   dropped, and so is each clock that no transition from the new state is after.
   `running` is clipped to the members that work.
3. Crews, in file order, each seeing the counts as they then stand. One with an `arrival` is away while its queue is
   empty, and else travels until that clock ends. One that is away, travels, or whose `when` is false serves nobody.
   Otherwise those served keep their crew, and free crew members take the highest priority, then the first in the
   queue. With `preempt`, the crew serves the first `count` by priority, then being served already, then the queue.
   Unless the plant `resumes`, a member that is not served drops each clock that goes on only when it is.
4. `running` is evaluated unit by unit in file order, rounded down and clipped, over and over until nothing changes.
5. The status. Where `works` is true it is up or, where `full` is false, reduced. Otherwise it is down where `down` is
   true, and else failed. The default `down` needs a member that is down, and `works` to be false still with every
   failed member put in its first state and step 4 taken again; the crews' counts stay as they are for that.

At time 0 every member is in its first state and `running` is 0. Steps 3 to 5 then give the first state.
"""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import count
from operator import attrgetter, ge
from typing import Any, NamedTuple

import networkx as nx

from rpgt.errors import Fault, ModelError
from rpgt.model.diagram import DOWN, FAILED, REDUCED, UP
from rpgt.model.expression import Expression
from rpgt.model.names import listed
from rpgt.units import counts
from rpgt.units.counts import CLOSE
from rpgt.units.plant import Plant, Transition
from rpgt.units.states import ALL, ARRIVED, IDLE, RUNNING, Clock, Layout, Member, Rows, runs_of

_MANY = 16


class Going(NamedTuple):
    """A transition that goes on for `members` alike, of which the first stands at this place."""

    index: int  # type: ignore[assignment]
    row: int
    at: int
    member: Member
    members: int


class Rule(Layout):
    """The steps of a move. Those that change the rows note in `dropped` each clock that is lost before it ends."""

    def __init__(self, plant: Plant, parameters: Mapping[str, float], memoryless: Collection[str]) -> None:
        super().__init__(plant, parameters)
        self.memoryless = memoryless
        self.aged = [(at, move) for at, part in enumerate(plant.parts) for move in part.transitions if self._ages(move)]
        self.timed_rows = sorted({self.member(at, move.source, False, (), 0).rows[0] for at, move in self.aged})
        self.mixed_lines = [
            at
            for at, part in enumerate(plant.parts)
            if part.count > 1
            and (at in self.timed_rows or sum(state.works for state in part.states) > 1 or self.has_ties)
        ]
        self.has_conditions = any(move.when for part in plant.parts for move in part.transitions)
        self.needed = [part.needed for part in plant.units]
        self.evaluators: dict[int, Callable[[Rows], float]] = {}
        self.in_line, self.moved, self.unbegun = cache(self._in_row), cache(self._moved), cache(self._unbegun)
        self.pool = cache(self._pool)

    def _ages(self, move: Transition) -> bool:
        return move.after is not None and move.after not in self.memoryless

    def value(self, expression: Expression, rows: Rows) -> float:
        if (evaluator := self.evaluators.get(id(expression))) is None:
            evaluator = self.evaluators[id(expression)] = self.evaluator(expression)
        return evaluator(rows)

    def holds(self, condition: Expression | None, rows: Rows) -> bool:
        return condition is None or self.value(condition, rows) > CLOSE

    def going(self, rows: Rows, is_stopped: bool) -> list[Going]:
        """The transitions that go on in a state."""
        found, halted = [], is_stopped and not self.plant.failures_while_failed
        for part, most in enumerate(self.fixed):
            if rows[part]:
                found += self.in_line(part, rows[part], self.running(rows, part) if most is None else most, halted)
        for row in (*self.queue_at.values(), IDLE):
            found += self._in_row(row, rows[row], 0, True)
        if self.has_conditions:
            parts = self.plant.parts
            return [one for one in found if self.holds(parts[one.member.part].transitions[one.index].when, rows)]
        return found

    def _in_row(self, row: int, members: tuple[Member, ...], running: int, halted: bool) -> list[Going]:
        found, at = [], 0
        for stretch, idle in ((members[:running], "standby"), (members[running:], "running")):
            for member, size in runs_of(stretch):
                for index, move in member.transitions if member.rows[0] == row else ():
                    if move.during in ("served", "always") or not (halted or move.during == idle):
                        found.append(Going(index, row, at, member, size))
                at += size
        return sorted(found, key=_INDEX) if 0 <= row < len(self.fixed) else found

    def start(self) -> Rows:
        rows: list[Any] = [()] * (len(self.plant.parts) + len(self.plant.crews) + 3)
        rows[RUNNING], ties = (0,) * len(self.settled), count(1)
        for at, part in enumerate(self.plant.parts):
            places = self.first(at).rows
            members = tuple(self.first(at, next(ties) if len(places) > 1 else 0) for _ in range(part.count))
            for row in places:
                rows[row] += members
        return self.finished(rows, [])

    def after(self, state: Rows, movers: Sequence[Going], dropped: list[Clock]) -> Rows:
        """Steps 2 to 4, where one member of each of `movers`, in their order, takes its transition."""
        rows, left = list(state), []
        for tie, (index, row, at, member, _) in enumerate(movers, 1):
            new, lost = self.moved(member, index, -tie)
            dropped += lost
            for each in member.rows:
                stays = each in new.rows
                self.put(rows, each, at if each == row else rows[each].index(member), new if stays else None)
                left += [] if stays else [each]
            for each in new.rows:
                if each not in member.rows:
                    rows[each] += (new,)
        for row in left:
            rows[row] = tuple(filter(None, rows[row]))
        return self.finished(rows, dropped)

    def _moved(self, member: Member, index: int, tie: int) -> tuple[Member, list[Clock]]:
        part = self.plant.parts[member.part]
        move = part.transitions[index]
        source, target = part.states[move.source], part.states[move.target]
        used = {other.after for other in part.transitions if other.source == move.target}
        held = [clock for clock in member.clocks if clock.activity != move.after]
        kept = tuple(clock for clock in held if clock.activity in used)
        served, tie = member.served and source.crew == target.crew, tie if target.works and target.crew else 0
        return self.member(member.part, move.target, served, kept, tie), [one for one in held if one not in kept]

    def finished(self, rows: list[Any], dropped: list[Clock]) -> Rows:
        """Steps 3 and 4. Then each clock that goes on for the first time is begun."""
        for crew, queue in zip(self.plant.crews, self.queue_at.values(), strict=True):
            if crew.arrival and not rows[queue]:
                rows[ARRIVED] = tuple(other for other in rows[ARRIVED] if other != queue)
            is_there = (not crew.arrival or queue in rows[ARRIVED]) and self.holds(crew.when, rows)
            self._allot(rows, queue, (crew.count or ALL) if is_there else 0, dropped)
        if self.settled:
            self._settle(rows)
        if self.timed_rows:
            self._set_clocks(rows, dropped)
        return self.tidied(rows, self.mixed_lines)

    def _allot(self, rows: list[Any], queue: int, room: int, dropped: list[Clock]) -> None:
        ranked = sorted(rows[queue], key=_TURN)
        for one in ranked[room:]:
            if one.served:
                last = len(ranked) - 1 - rows[queue][::-1].index(one)
                self.exchange(rows, queue, last, self.member(one.part, one.state, False, one.clocks, one.tie))
                ended = () if self.plant.resumes else (move.after for _, move in one.transitions)
                dropped += [Clock(name, one.part) for name in ended if name in self.memoryless]
        for one in ranked[:room]:
            if not one.served:
                first = rows[queue].index(one)
                self.exchange(rows, queue, first, self.member(one.part, one.state, True, one.clocks, one.tie))

    def _settle(self, rows: list[Any]) -> None:
        seen: list[tuple[int, ...]] = []
        rows[RUNNING] = tuple(self.running(rows, part) for part in self.settled)
        while rows[RUNNING] not in seen:
            seen.append(rows[RUNNING])
            for at, part in enumerate(self.settled):
                running = self.plant.parts[part].running
                wanted = self.value(running, rows) if running else ALL
                self.put(rows, RUNNING, at, math.floor(min(len(rows[part]), max(0, wanted + 1e-9))))
        if rows[RUNNING] != seen[-1]:
            circle = zip(self.settled, *seen[seen.index(rows[RUNNING]) :], strict=True)
            units = [self.plant.parts[part] for part, *values in circle if len(set(values)) > 1]
            message = (
                f"running never settles for {listed(unit.name for unit in units)}: each new value calls for another. "
                "Let it depend on how many work, as in 'not main', rather than on how many run"
            )
            raise ModelError([Fault(units[0].place, message)])

    def _set_clocks(self, rows: list[Any], dropped: list[Clock]) -> None:
        places = [(row, at) for row in self.timed_rows for at, one in enumerate(rows[row]) if one.rows[0] == row]
        for row, at in () if self.plant.resumes else places:
            if (one := rows[row][at]).clocks and not one.served:
                kept = tuple(c for c in one.clocks if any(move.after == c.activity for _, move in one.transitions))
                dropped += [clock for clock in one.clocks if clock not in kept]
                self.exchange(rows, row, at, self.member(one.part, one.state, False, kept, one.tie))
        taken = {clock for row, at in places for clock in rows[row][at].clocks}
        for row, at in places:
            one = rows[row][at]
            for activity in {move.after or "": 0 for move in self.unbegun(one) if self._goes_on(move, rows, row, at)}:
                slots = (Clock(activity, one.part, self.pool(one.part, activity, one.state), n) for n in count())
                taken.add(clock := next(clock for clock in slots if clock not in taken))
                one = self.member(one.part, one.state, one.served, tuple(sorted((*one.clocks, clock))), one.tie)
                self.exchange(rows, row, at, one)

    def _unbegun(self, member: Member) -> list[Transition]:
        begun = {clock.activity for clock in member.clocks}
        return [move for _, move in member.transitions if self._ages(move) and move.after not in begun]

    def _goes_on(self, move: Transition, rows: Rows, row: int, at: int) -> bool:
        if move.during in ("running", "standby") and (
            (at < self.running(rows, row)) != (move.during == "running")
            or not (self.plant.failures_while_failed or self.works(rows))
        ):
            return False
        return self.holds(move.when, rows)

    def _pool(self, part: int, activity: str, state: int) -> int:
        """The first of the states among which a member can carry this activity's age."""
        moves = self.plant.parts[part].transitions
        using = {move.source for move in moves if move.after == activity}
        carrying = nx.Graph((move.source, move.target) for move in moves if move.after != activity)
        carrying.add_node(state)
        return int(min(nx.node_connected_component(carrying.subgraph(using), state)))

    def works(self, rows: Rows) -> bool:
        return self.holds(self.plant.works, rows) if self.plant.works else all(map(ge, map(len, rows), self.needed))

    def statuses(self, states: Sequence[Rows]) -> Iterator[int]:
        """Step 5. A condition costs little more for many states than for one."""
        if not (works := self.plant.works) or not works.calls or len(states) < _MANY:
            return map(self._status, states, map(self.works, states))
        numbers = {call: self.counts(call, states).astype(float) for call in works.calls}
        return map(self._status, states, counts.is_true(counts.value(works, {**self.parameters, **numbers})).tolist())

    def status(self, rows: Rows) -> int:
        return self._status(rows, self.works(rows))

    def _status(self, rows: Rows, works: bool) -> int:
        plant = self.plant
        if not works:
            return DOWN if (self.holds(plant.down, rows) if plant.down else self._is_planned(rows)) else FAILED
        if plant.full:
            return UP if self.holds(plant.full, rows) else REDUCED
        if not self.can_be[REDUCED]:
            return UP
        running = (one for part in self.can_be[REDUCED] for one in rows[part][: self.running(rows, part)])
        return REDUCED if any(self.status_of(one) == REDUCED for one in running) else UP

    def _is_planned(self, state: Rows) -> bool:
        if not self.can_be[DOWN]:
            return False
        outside = (*self.queue_at.values(), IDLE)
        if not any(self.status_of(one) == DOWN for row in outside for one in state[row]):
            return False
        rows = list(state)
        for row in outside:
            for at, one in enumerate(state[row]):
                if self.status_of(one) == FAILED:
                    self.put(rows, row, at, replace(one, part=-1))  # counted only as its crew's job
                    rows[self.first(one.part).rows[0]] += (self.first(one.part),)
        self._settle(rows)
        return not self.works(rows)


_TURN, _INDEX = attrgetter("turn"), attrgetter("index")
