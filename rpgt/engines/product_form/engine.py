"""The measures of a plant from those of its groups, each solved alone."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from operator import itemgetter

import numpy as np

from rpgt.engines.interface import Answer, Declined, Question
from rpgt.engines.product_form import independence
from rpgt.engines.product_form.combination import Combination
from rpgt.engines.product_form.conditions import calls_of_status, members_with
from rpgt.engines.product_form.cycles import keeps_returning, may_be_periodic
from rpgt.engines.product_form.first_failure import mtsf
from rpgt.engines.product_form.groups import RUNS_REDUCED, Group, crews_of, solve_group
from rpgt.engines.product_form.independence import Room
from rpgt.files import without_collecting_cycles
from rpgt.model.diagram import DOWN, FAILED
from rpgt.model.expression import Call, with_all_used
from rpgt.model.measures import measure_values
from rpgt.model.model import TooLarge
from rpgt.progress import progress
from rpgt.units.measures import Quantity
from rpgt.units.plant import Part
from rpgt.units.point import PlantAt


@without_collecting_cycles()
def answer(question: Question, measures: Sequence[str]) -> Answer:
    """Those of the measures whose every quantity has a product form."""
    if question.plant is None:
        raise Declined("a product form needs a plant that is described by its units")
    at = independence.simplified(question.plant)
    used = {name: with_all_used(at.measures, [name]) & at.measures.keys() for name in measures}
    calls = {name: {call for other in used[name] for call in at.measures[other].calls} for name in measures}
    wanted = {call: at.quantities[call] for name in measures for call in calls[name]}
    values: dict[Call, float] = {}
    errors: dict[Call, float] = {}
    why = "the measures that are asked for have no product form"
    with np.errstate(all="ignore"):
        try:
            if long_run := {call: quantity for call, quantity in wanted.items() if quantity.kind != "mtsf"}:
                values, errors = _long_run(question, at, long_run)
        except (Declined, TooLarge) as reason:
            why = str(reason)
        if first_failure := wanted.keys() - long_run.keys():
            with suppress(Declined, TooLarge):
                values |= dict.fromkeys(first_failure, mtsf(question, at))
    if not (given := [name for name in measures if calls[name] <= values.keys()]):
        raise Declined(why)
    needed = {name: one for name, one in at.measures.items() if any(name in used[other] for other in given)}
    found = measure_values(needed, at.parameters, values)
    moved = [measure_values(needed, at.parameters, values | {call: values[call] + errors[call]}) for call in errors]
    spread = {name: float(np.nansum([abs(one[name] - found[name]) for one in moved])) for name in given if moved}
    return Answer("product_form", {name: found[name] for name in given}, {n: x for n, x in spread.items() if x})


def _long_run(
    question: Question, at: PlantAt, quantities: Mapping[Call, Quantity]
) -> tuple[dict[Call, float], dict[Call, float]]:
    """The values of those quantities that can be had, and the errors of those that are not exact."""
    plant, in_series = at.plant, independence.is_series(at.plant)
    room, groups = _members_in_series(at) if in_series else _independent_groups(at)
    if in_series:  # a member's own solution does not know that its life stands still while another is out
        lives = {one.after for unit in plant.units for one in unit.transitions if one.during == "running"}
        halting = {Call("active", (name,)) for name in lives if name}
        quantities = {call: one for call, one in quantities.items() if halting.isdisjoint(_calls_in([one]))}
    calls = [*calls_of_status(plant), *(members_with(plant, [DOWN, FAILED]) if in_series else [])]
    firings = [one.names for one in quantities.values() if one.names]
    solved = _solve_groups(question, at, groups, room, [*calls, *_calls_in(quantities.values())], firings)
    combination, values, errors = Combination(at, solved, in_series), {}, {}
    for call, quantity in quantities.items():
        with suppress(Declined):
            value = combination.value(quantity)
            if error := combination.error(quantity, value):
                errors[call] = error
            values[call] = value
    return values, errors


def _calls_in(quantities: Iterable[Quantity]) -> list[Call]:
    return [call for one in quantities if one.expression for call in one.expression.calls]


def _independent_groups(at: PlantAt) -> tuple[Room, list[list[Part]]]:
    if independence.halts(at.plant, at.plant.parts):
        raise Declined("the units stop wearing while the plant is stopped, which makes them depend on each other")
    room = independence.room_of(at.plant)
    groups = independence.groups_of(at.plant, room)
    _refuse_periodic(at, groups, room, in_series=False)
    return room, groups


def _members_in_series(at: PlantAt) -> tuple[Room, list[list[Part]]]:
    room, groups = independence.room_of(at.plant, most_jobs=1), [[unit] for unit in at.plant.units]
    for unit in at.plant.units:
        if not keeps_returning(unit, at):
            raise Declined(f"a member of {unit.name} may come to states that it never leaves")
    # Where each has one working state, it cannot matter when the others fail.
    if any(sum(state.works for state in unit.states) > 1 for unit in at.plant.units):
        _refuse_periodic(at, groups, room, in_series=True)
    return room, groups


def _refuse_periodic(at: PlantAt, groups: list[list[Part]], room: Room, in_series: bool) -> None:
    periodic = (parts for parts in groups if any(may_be_periodic(part, at, in_series) for part in parts))
    if sum(parts[0].count if independence.members_are_independent(parts, room) else 1 for parts in periodic) > 1:
        raise Declined("fixed times keep some of the plant's members in step with each other")


def _solve_groups(
    question: Question,
    at: PlantAt,
    groups: list[list[Part]],
    room: Room,
    calls: list[Call],
    firings: list[frozenset[str]],
) -> list[Group]:
    """In the order in which the conditions first name them, which keeps a decision diagram narrow."""
    owner = {part.name: number for number, parts in enumerate(groups) for part in parts}
    users = _users(at, groups) if firings or not {"crew", "active"}.isdisjoint(map(itemgetter(0), calls)) else {}
    own: list[list[Call]] = [[] for _ in groups]
    order: dict[int, None] = {}
    for call in dict.fromkeys(calls):
        if call.function != "status" and call != RUNS_REDUCED:
            is_shared = call.function in ("crew", "active")
            for number in users.get((call.function, call.words[0]), ()) if is_shared else [owner[call.words[0]]]:
                own[number].append(call)
                order[number] = None
    everyones, solved = [RUNS_REDUCED] * (RUNS_REDUCED in calls), []
    fired = {names: {one for name in names for one in users.get(("fired", name), ())} for names in firings}
    with progress("solving each group") as report:
        for done, number in enumerate(order | dict.fromkeys(range(len(groups)))):
            report(done / len(groups))
            its = [names for names, numbers in fired.items() if number in numbers]
            solved += solve_group(question, at, groups[number], room, own[number] + everyones, its)
    return solved


def _users(at: PlantAt, groups: list[list[Part]]) -> dict[tuple[str, str], list[int]]:
    """The groups that use each "crew", in which each activity can be "active", and each activity or tag "fired"."""
    arrivals, users = {crew.name: crew.arrival for crew in at.plant.crews}, defaultdict(list)
    for number, parts in enumerate(groups):
        crews, moves = crews_of(parts), [one for part in parts for one in part.transitions]
        activities = set(filter(None, (*(one.after for one in moves), *map(arrivals.get, crews))))
        fired = activities.union(*(one.tags for one in moves))
        for kind, names in ("crew", crews), ("active", activities), ("fired", fired):
            for name in names:
                users[kind, name].append(number)
    return users
