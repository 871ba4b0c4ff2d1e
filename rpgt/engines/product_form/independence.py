"""The conditions of the product forms, each checked on the plant's description.

Two parts belong to one *group* if they share a crew that can run short, if an expression of one counts the other, or
if one sets off the other. Different groups are independent while the plant works, and stay so while it is stopped
if they go on failing then. Their long-run laws multiply unless two of them keep step with the calendar.

In a *series* every member is needed and nothing wears during a stop. Each member then lives on the plant's running
time, and the long-run law is the product again, cut down to the states in which at most one member is out.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from math import inf

import networkx as nx
import numpy as np

from rpgt.model.expression import Expression
from rpgt.units import counts
from rpgt.units.plant import Part, Plant
from rpgt.units.point import PlantAt

Room = Mapping[str | None, float]
"""How many jobs each crew serves at once. It is infinite where none ever waits, and 0 for a crew that can be away."""


def simplified(at: PlantAt) -> PlantAt:
    """The same plant, with no `running` that lets all run, and with `needed` for a `works` that says no more."""

    def all_running(part: Part) -> Part:
        if part.running is None or part.running.calls or running_at_most(part, at) < part.count:
            return part
        transitions = tuple(one for one in part.transitions if one.during != "standby")
        return replace(part, running=None, transitions=transitions)

    plant = replace(at.plant, parts=tuple(map(all_running, at.plant.parts)))
    if needed := _needed(at):
        parts = tuple(replace(part, needed=needed.get(part.name, 0)) for part in plant.parts)
        plant = replace(plant, parts=parts, works=None)
    return replace(at, plant=plant)


def _needed(at: PlantAt) -> dict[str, int] | None:
    """By unit, if `works` asks only for enough working members of each."""
    members, needed = {unit.name: unit.count for unit in at.plant.units}, dict[str, int]()
    for term in conjuncts(at.plant.works) if at.plant.works else ():
        if [call.function for call in term.calls] != ["working"]:
            return None
        name = term.calls[0].words[0]
        enough = counts.is_true(counts.value(term, {**at.parameters, term.calls[0]: np.arange(members[name] + 1.0)}))
        if not enough[enough.argmax() :].all():
            return None
        needed[name] = max(needed.get(name, 0), int(enough.argmax()))
    return needed


def conjuncts(expression: Expression) -> Iterator[Expression]:
    """The operands of its outermost `and`, and theirs."""
    *steps, last = expression.steps
    if last.kind != "and":
        yield expression
        return
    starts: list[int] = []
    for at, (kind, argument) in enumerate(steps):
        if kind in ("number", "name", "call"):
            starts.append(at)
        else:
            del starts[len(starts) - argument + 1 :]
    for start, end in zip(starts, [*starts[1:], len(steps)], strict=True):
        yield from conjuncts(Expression("works", tuple(steps[start:end])))


def running_at_most(part: Part, at: PlantAt) -> int:
    """Where `running` depends on no count."""
    return part.count if part.running is None else round(counts.value(part.running, at.parameters))


def room_of(plant: Plant, most_jobs: float = inf) -> Room:
    """`None` stands for no crew, which is never short."""
    members: Counter[str | None] = Counter()
    for part in plant.units:
        for name in {state.crew for state in part.states}:
            members[name] += part.count
    room: dict[str | None, float] = {None: inf}
    for crew in plant.crews:
        count = 0 if crew.when or crew.arrival else crew.count or inf
        room[crew.name] = inf if count >= min(members[crew.name], most_jobs) else count
    return room


def groups_of(plant: Plant, room: Room) -> list[list[Part]]:
    """In file order. Parts are linked through the names of what they share."""
    links = nx.utils.UnionFind()
    asked = {transition.at for part in plant.parts for transition in part.transitions}
    readers = [(("part", part.name), one) for part in plant.parts for one in part.expressions() if one.calls]
    readers += [(("crew", crew.name), crew.when) for crew in plant.crews if crew.when and room[crew.name] < inf]
    shared = {name for name, jobs in room.items() if jobs < inf}
    for reader, expression in readers:
        for function, (name, *_) in expression.calls:
            links.union(reader, ("crew" if function == "crew" else "part", name))
            shared |= {name} if function == "crew" else set()
    for part in plant.parts:
        crews = [("crew", state.crew) for state in part.states if state.crew in shared]
        tags = [("tag", tag) for one in part.transitions for tag in (*one.tags, one.at) if tag and tag in asked]
        if crews or tags:
            links.union(("part", part.name), *crews, *tags)
    groups = defaultdict(list)
    for part in plant.parts:
        groups[links["part", part.name]].append(part)
    return list(groups.values())


def stands_alone(part: Part) -> bool:
    """Whether it neither counts nor follows anything, itself included."""
    return not any([one.at for one in part.transitions] + [one.calls for one in part.expressions()])


def members_are_independent(group: list[Part], room: Room) -> bool:
    """Whether the group is one unit, whose members never wait for, count or set off each other."""
    part = group[0]
    return (
        len(group) == 1
        and part.running is None
        and all(room[state.crew] == inf for state in part.states)
        and stands_alone(part)
    )


def halts(plant: Plant, parts: Iterable[Part]) -> bool:
    """Whether a stop of the plant changes anything for the members of these parts."""
    return not plant.failures_while_failed and any(
        one.during in ("running", "standby") for part in parts for one in part.transitions
    )


def is_series(plant: Plant) -> bool:
    """Whether any member's stop is the plant's, during which that member alone moves, and at once."""
    if plant.works or not halts(plant, plant.parts):
        return False
    room = room_of(plant, most_jobs=1)
    return all(
        part.kind == "unit"
        and part.needed == part.count
        and part.states[0].works
        and members_are_independent([part], room)
        and not any(state.works and state.crew for state in part.states)
        and all((one.during == "running") == part.states[one.source].works for one in part.transitions)
        for part in plant.parts
    )
