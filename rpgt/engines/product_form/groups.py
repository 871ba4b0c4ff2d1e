"""One group alone, in the long run: the chances of its states, the rates of its moves, and its counts in each state.

A group that is no birth-and-death process is written out, and goes to another engine.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from operator import mul

import numpy as np

from rpgt.engines.interface import Answer, Declined, Question
from rpgt.engines.product_form.birth_and_death import BirthAndDeath, balanced, birth_and_death
from rpgt.engines.product_form.decisions import Chances
from rpgt.engines.product_form.independence import Room, halts, members_are_independent
from rpgt.model.diagram import REDUCED
from rpgt.model.expression import Call, Expression
from rpgt.model.measures import Quantity
from rpgt.model.model import Model
from rpgt.model.validation import prepare
from rpgt.model.views import measuring
from rpgt.units import counts
from rpgt.units.plant import Crew, Part, Plant
from rpgt.units.point import PlantAt, built_at, model_of, why_no_diagram

RUNS_REDUCED = Call("runs reduced", ())
"""A count of this engine's own: more than 0 while a running member is reduced."""
_MOST_CLASSES = 400


@dataclass(frozen=True)
class Group:
    """Its states are told apart only as far as the counts that were asked for differ."""

    chances: Chances
    counts: Mapping[Call, Sequence[float]]
    firings: Mapping[frozenset[str], float]
    """Per unit time, of the transitions that each set of activities and tags names."""
    at_most: "Group | None" = None
    """Where it is not exact: the same with the error added to each number."""


def solve_group(
    question: Question, at: PlantAt, parts: list[Part], room: Room, calls: list[Call], firings: list[frozenset[str]]
) -> list[Group]:
    """The group, or each of its members where they are independent too."""
    in_series = halts(at.plant, parts)
    if len(parts) == 1 and not in_series and (unit := birth_and_death(parts[0], at, room)):
        return [_by_means(unit, calls, firings)]
    if members_are_independent(parts, room):
        one, members = replace(parts[0], count=1, needed=1), parts[0].count
        if unit := birth_and_death(one, at, room):
            member = _by_means(unit, calls, firings)
        else:
            member = _written_out(question, alone(question, at.plant, [one]), calls, firings)
        working = member.counts.get(Call("working", (one.name,)), ())
        goes_round = sum(map(bool, member.chances.moves.values())) == 2
        if members > 1 and sorted(working) == [0, 1] and goes_round and not member.at_most:
            return [_counted(member, members, list(working).index(1), in_series)]
        return [member] * members
    if len(parts) == len(at.plant.parts):
        raise Declined("the plant's members are not independent: they share a crew, a condition or an event")
    return [_written_out(question, alone(question, at.plant, parts), calls, firings)]


def _counted(member: Group, members: int, good: int, in_series: bool) -> Group:
    """Independent members with two states each, by the number that are out. In a series that is at most one."""
    (states, moves), out, outs = member.chances, 1 - good, range((1 if in_series else members) + 1)
    failure, repair = (moves[source, 1 - source] / states[source] for source in (good, out))
    chances = balanced([(members - k) * failure for k in outs], [k * repair for k in outs])
    by_call = {call: [(members - k) * row[good] + k * row[out] for k in outs] for call, row in member.counts.items()}
    moving = members * (chances.states[0] / states[good] if in_series else 1)
    return Group(chances, by_call, {names: moving * rate for names, rate in member.firings.items()})


def _by_means(unit: BirthAndDeath, calls: list[Call], firings: list[frozenset[str]]) -> Group:
    chances, outs, first = balanced(unit.rates_to(1), unit.rates_to(0)), range(unit.part.count + 1), unit.part.states[0]

    def counted(call: Call) -> Sequence[float]:
        if call == RUNS_REDUCED:
            return [running * (first.status == REDUCED) for running in unit.running]
        if call.function == "active":
            rows = [members for one, _, members in unit.moving if one.after == call.words[0]]
            return [sum(row[out] for row in rows) for out in outs]
        if call.function == "state":
            return outs[::-1] if call.words[1] == first.name else outs
        return {"working": outs[::-1], "running": unit.running, "crew": unit.served}[call.function]

    def fired(names: frozenset[str]) -> float:
        rates = unit.rates(lambda one: not names.isdisjoint((one.after, *one.tags)))
        return float(sum(map(mul, chances.states, rates)))

    return Group(chances, {call: counted(call) for call in calls}, {names: fired(names) for names in firings})


def crews_of(parts: Iterable[Part]) -> set[str]:
    return {state.crew for part in parts for state in part.states if state.crew}


def alone(question: Question, plant: Plant, parts: Sequence[Part], works: Expression = counts.ONE) -> Model:
    """A model of these parts, with the crews that they use. One that they only count has no jobs anywhere."""
    used = crews_of(parts)
    crews = [crew for crew in plant.crews if crew.name in used]
    read = [*(one for part in parts for one in part.expressions()), *(crew.when for crew in crews if crew.when)]
    crews += map(Crew, sorted({call.words[0] for one in read for call in one.calls if call.function == "crew"} - used))
    group = replace(plant, parts=tuple(parts), crews=tuple(crews), works=works, full=None, down=None, capacity=None)
    return model_of(question.model, replace(group, failures_while_failed=False), question.parameters)


def _written_out(question: Question, model: Model, calls: list[Call], firings: list[frozenset[str]]) -> Group:
    if why := why_no_diagram(model, question.parameters):
        raise Declined(why)
    (compiled, points), built = prepare(model, question.parameters), built_at(model, question.parameters)
    diagram = compiled.diagram
    columns = [diagram.status == REDUCED if call == RUNS_REDUCED else built.counts(call) for call in calls]
    classes, of_state = np.unique(
        np.column_stack([np.zeros(len(diagram.states)), *columns]), axis=0, return_inverse=True
    )
    if len(classes) > _MOST_CLASSES:
        raise Declined(f"one of the plant's groups has more than {_MOST_CLASSES} combinations of counts")
    source, target = of_state.ravel()[diagram.source], of_state.ravel()[diagram.target]
    pairs = sorted({pair for pair in zip(source.tolist(), target.tolist(), strict=True) if pair[0] != pair[1]})
    quantities = [Quantity("time", of_state.ravel() == at) for at in range(len(classes))]
    quantities += [Quantity("flow", (source == i) & (target == j)) for i, j in pairs]
    fired = [built.firings(names) for names in firings]  # one move may be that of several members
    quantities += [Quantity("flow", times >= least) for times in fired for least in range(1, times.max(initial=0) + 1)]
    asked = measuring(compiled, quantities)
    found = _answer(Question(model, question.parameters).with_diagram(asked, points), list(asked.measures))

    def group(number: Callable[[str], float]) -> Group:
        numbers = iter(map(number, asked.measures))
        chances = Chances([next(numbers) for _ in classes], {pair: next(numbers) for pair in pairs})
        by_call = dict(zip(calls, classes.T[1:].tolist(), strict=True))
        flows = [sum(islice(numbers, times.max(initial=0))) for times in fired]
        return Group(chances, by_call, dict(zip(firings, flows, strict=True)))

    at_most = group(lambda name: found.values[name] + found.errors.get(name, 0)) if found.errors else None
    return replace(group(found.values.__getitem__), at_most=at_most)


def _answer(question: Question, measures: list[str]) -> Answer:
    from rpgt.engines.regenerative.engine import answer as by_regeneration
    from rpgt.engines.regenerative.period import Tie

    with suppress(Declined, Tie):
        return by_regeneration(question, measures)
    from rpgt.engines.phases.engine import answer as by_phases

    found = by_phases(question, measures)
    if found.values.keys() < set(measures):
        raise Declined("phases cannot solve one of the plant's groups")
    return found
