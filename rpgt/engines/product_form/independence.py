"""The conditions of the product forms, each checked on the plant's description.

Two parts belong to one *group* if they share a crew that can run short, if an expression of one counts the other, or
if one sets off the other. Different groups are independent while the plant works, and stay so while it is stopped
if they go on failing then. Their long-run laws multiply unless two of them keep step with the calendar.

In a *series* every member is needed and nothing wears during a stop. Each member then lives on the plant's running
time, and the long-run law is the product again, cut down to the states in which at most one member is out.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

import networkx as nx

from rpgt.model.expression import Expression
from rpgt.units import counts
from rpgt.units.plant import Part, Plant, Transition
from rpgt.units.point import PlantAt


def ample_crews(plant: Plant) -> set[str]:
    """The crews for which no member ever waits."""
    members: Counter[str | None] = Counter()
    for part in plant.units:
        members.update(dict.fromkeys({state.crew for state in part.states}, part.count))
    at_hand = (crew for crew in plant.crews if crew.when is None and crew.arrival is None)
    return {crew.name for crew in at_hand if crew.count is None or crew.count >= members[crew.name]}


def expressions_of(part: Part) -> Iterator[Expression]:
    yield from filter(None, [part.running])
    for transition in part.transitions:
        yield from filter(None, (transition.rate, transition.probability, transition.when))


def groups_of(plant: Plant, ample: set[str]) -> list[list[Part]]:
    """In file order. Parts are linked through the names of what they share."""
    links = nx.utils.UnionFind()
    asked = {transition.at for part in plant.parts for transition in part.transitions}
    readers = [(("part", part.name), one) for part in plant.parts for one in expressions_of(part)]
    readers += [(("crew", crew.name), crew.when) for crew in plant.crews if crew.when]
    counted = set()
    for reader, expression in readers:
        for function, (name, *_) in expression.calls:
            links.union(reader, ("crew" if function == "crew" else "part", name))
            counted |= {name} if function == "crew" else set()
    for part in plant.parts:
        crews = {state.crew for state in part.states if state.crew} - (ample - counted)
        tags = {tag for one in part.transitions for tag in (*one.tags, one.at) if tag and tag in asked}
        links.union(("part", part.name), *(("crew", crew) for crew in crews), *(("tag", tag) for tag in tags))
    groups = defaultdict(list)
    for part in plant.parts:
        groups[links["part", part.name]].append(part)
    return list(groups.values())


def members_are_independent(group: list[Part], ample: set[str]) -> bool:
    """Whether the group is one unit, whose members never wait for, count or set off each other."""
    part = group[0]
    return (
        len(group) == 1
        and part.running is None
        and all(state.crew is None or state.crew in ample for state in part.states)
        and not any(transition.at for transition in part.transitions)
        and not any(expression.calls for expression in expressions_of(part))
    )


def halts(plant: Plant, parts: Iterable[Part]) -> bool:
    """Whether a stop of the plant changes anything for the members of these parts."""
    halting = (one.during in ("running", "standby") for part in parts for one in part.transitions)
    return not plant.failures_while_failed and any(halting)


def is_series(plant: Plant) -> bool:
    """Whether any member's stop is the plant's, during which that member alone moves, and at once."""
    at_hand = {crew.name for crew in plant.crews if crew.when is None and crew.arrival is None and crew.count != 0}
    return (
        halts(plant, plant.parts)
        and plant.works is None
        and all(
            part.kind == "unit"
            and part.needed == part.count
            and part.states[0].works
            and members_are_independent([part], at_hand)
            and not any(state.works and state.crew for state in part.states)
            and all((one.during == "running") == part.states[one.source].works for one in part.transitions)
            for part in plant.parts
        )
    )


def may_be_periodic(part: Part, at: PlantAt) -> bool:
    """False if the part has no fixed times, or if its members keep making a random move that drops them all."""

    def is_fixed(transition: Transition) -> bool:
        return transition.after is not None and bool(at.laws[transition.after].atoms())

    def is_sure_to_go_on(transition: Transition) -> bool:
        factors = filter(None, (transition.rate, transition.probability))
        return not transition.when and all(not one.calls and counts.value(one, at.parameters) > 0 for one in factors)

    def is_random(transition: Transition) -> bool:
        """A random time that a fixed one always beats does not count."""
        if transition.after is None:
            return transition.at is None
        return not is_fixed(transition) and not at.laws[transition.after].support()[0]

    fixed = defaultdict(set)
    for transition in filter(is_fixed, part.transitions):
        fixed[transition.source].add(transition.after)
    if not fixed:
        return False
    sure = list(filter(is_sure_to_go_on, part.transitions))
    moves = nx.empty_graph(len(part.states), nx.DiGraph)
    moves.add_edges_from((one.source, one.target) for one in sure)
    shifts = (is_random(one) and one.during != "standby" and not fixed[one.source] & fixed[one.target] for one in sure)
    return not (any(shifts) and nx.is_strongly_connected(moves))
