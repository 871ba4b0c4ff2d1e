"""The measures of a plant from those of its groups, each solved alone."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from rpgt.engines.interface import Answer, Declined, Question
from rpgt.engines.product_form import independence
from rpgt.engines.product_form.conditions import Conditions, calls_of_status, members_with
from rpgt.engines.product_form.decisions import Node
from rpgt.engines.product_form.first_failure import mtsf
from rpgt.engines.product_form.groups import RUNS_REDUCED, Group, names_of, solve_group
from rpgt.model.diagram import DOWN, FAILED
from rpgt.model.expression import Call, with_all_used
from rpgt.model.measures import measure_values
from rpgt.model.model import TooLarge
from rpgt.progress import progress
from rpgt.units.plant import Part
from rpgt.units.point import PlantAt, Quantity

_NOT_ALLOWED = -1.0


def answer(question: Question, measures: Sequence[str]) -> Answer:
    """Those of the measures whose every quantity has a product form."""
    if (at := question.plant) is None:
        raise Declined("a product form needs a plant that is described by its units")
    used = {name: with_all_used(at.measures, [name]) & at.measures.keys() for name in measures}
    calls = {name: {call for other in used[name] for call in at.measures[other].calls} for name in measures}
    wanted = {call: at.quantities[call] for name in measures for call in calls[name]}
    values: dict[Call, float] = {}
    errors: dict[Call, float] = {}
    why = "the plant's MTSF has no product form"
    with np.errstate(all="ignore"):
        try:
            if long_run := {call: quantity for call, quantity in wanted.items() if quantity.kind != "mtsf"}:
                values, errors = _long_run(question, at, long_run)
        except (Declined, TooLarge) as reason:
            why = str(reason)
        for call in (call for call, quantity in wanted.items() if quantity.kind == "mtsf"):
            with suppress(Declined, TooLarge):
                ample = independence.ample_crews(at.plant)
                values[call] = mtsf(question, _separate(independence.groups_of(at.plant, ample), ample), ample)
    if not (given := [name for name in measures if calls[name] <= values.keys()]):
        raise Declined(why)
    needed = {name: one for name, one in at.measures.items() if any(name in used[other] for other in given)}
    found = measure_values(needed, at.parameters, values)
    moved = [measure_values(needed, at.parameters, values | {call: values[call] + errors[call]}) for call in errors]
    spread = {name: float(np.nansum([abs(other[name] - found[name]) for other in moved])) for name in given}
    return Answer("product_form", {name: found[name] for name in given}, {n: x for n, x in spread.items() if x})


def _separate(groups: list[list[Part]], ample: set[str]) -> list[list[Part]]:
    if len(groups) == 1 and len(groups[0]) > 1:
        raise Declined("the plant's units are not independent: they share a crew, a condition or an event")
    return groups


def _long_run(
    question: Question, at: PlantAt, quantities: Mapping[Call, Quantity]
) -> tuple[dict[Call, float], dict[Call, float]]:
    """The values of those quantities that can be had, and the errors of those that are not exact."""
    plant, in_series = at.plant, independence.is_series(at.plant)
    if independence.halts(plant, plant.parts) and not in_series:
        raise Declined("the units stop wearing while the plant is stopped, which makes them depend on each other")
    ample = {crew.name for crew in plant.crews} if in_series else independence.ample_crews(plant)
    groups = _separate(independence.groups_of(plant, ample), ample)
    periodic = [parts for parts in groups if any(independence.may_be_periodic(part, at) for part in parts)]
    if len(periodic) > 1 or any(
        independence.members_are_independent(parts, ample) and parts[0].count > 1 for parts in periodic
    ):
        raise Declined("fixed times keep some of the plant's members in step with each other")
    if in_series:
        quantities = {call: one for call, one in quantities.items() if _holds_in_series(one, at)}
    calls = [*calls_of_status(plant), *(members_with(plant, [DOWN, FAILED]) if in_series else [])]
    calls += [call for one in quantities.values() if one.expression for call in one.expression.calls]
    solved = _solve_groups(question, groups, ample, calls, [one.names for one in quantities.values() if one.names])
    combination = _Combination(at, solved, in_series)
    values, errors = {}, {}
    for call, quantity in quantities.items():
        with suppress(Declined):
            values[call] = combination.value(quantity, solved)
            if any(group.at_most for group in solved):
                errors[call] = combination.error(quantity, values[call])
    return values, errors


def _holds_in_series(quantity: Quantity, at: PlantAt) -> bool:
    """A member that works stands still during a stop, which its own solution does not know."""
    calls = quantity.expression.calls if quantity.expression else ()
    halting = {one.after for unit in at.plant.units for one in unit.transitions if one.during == "running"}
    if any(call.function == "active" and call.words[0] in halting for call in calls):
        return False
    wears_in_steps = any(sum(state.works for state in unit.states) > 1 for unit in at.plant.units)
    return not (quantity.kind == "entries" and wears_in_steps and any(call.function != "status" for call in calls))


def _solve_groups(
    question: Question, groups: list[list[Part]], ample: set[str], calls: list[Call], firings: list[frozenset[str]]
) -> list[Group]:
    """In the order in which the conditions first name them, which keeps a decision diagram narrow."""
    assert question.plant is not None
    by_name: dict[str, dict[Call, int]] = defaultdict(dict)
    for rank, call in enumerate(calls):
        if call.function != "status" and call != RUNS_REDUCED:
            by_name[call.words[0]].setdefault(call, rank)
    arrivals = {crew.name: crew.arrival for crew in question.plant.plant.crews if crew.arrival}
    everyones, ranked = [RUNS_REDUCED] * (RUNS_REDUCED in calls), []
    with progress("solving each group") as report:
        for done, parts in enumerate(groups):
            report(done / len(groups))
            names, own = names_of(parts), {part.name for part in parts}
            names |= {arrivals[name] for name in names & arrivals.keys()}
            ranks = {
                call: rank
                for name in sorted(names)
                for call, rank in by_name[name].items()
                if call.function in ("crew", "active") or name in own
            }
            found = solve_group(question, parts, ample, [*ranks, *everyones], [one for one in firings if one & names])
            ranked.append((min(ranks.values(), default=len(calls)), done, found))
    return [group for *_, found in sorted(ranked) for group in found]


class _Combination:
    def __init__(self, at: PlantAt, groups: list[Group], in_series: bool) -> None:
        self.conditions, self.groups, self.in_series = Conditions(at, groups), groups, in_series
        self.diagrams = self.conditions.diagrams
        self.out_calls = set(members_with(at.plant, [DOWN, FAILED]) if in_series else [])
        self.out = self.conditions.total(members_with(at.plant, [DOWN, FAILED]) if in_series else [], at_most=2)
        self._nodes: dict[Quantity, Node] = {}

    def _node(self, quantity: Quantity) -> Node:
        if quantity not in self._nodes:
            if quantity.expression is None:
                node = self.conditions.capacity
            else:
                node = (self.conditions.of if quantity.kind == "mean" else self.conditions.truth)(quantity.expression)
            self._nodes[quantity] = node
        return self._nodes[quantity]

    def _chances(self, node: Node, groups: list[Group], moves: bool = False) -> dict[tuple[float, float], float]:
        return self.diagrams.long_run(node, [group.chances for group in groups], moves=moves)

    def value(self, quantity: Quantity, groups: list[Group]) -> float:
        """With the chances of `groups` above the line, and the plain ones below it."""
        out = self._chances(self.out, self.groups)
        if (allowed := out.get((0, 0), 0) + out.get((1, 1), 0)) < 1e-250:
            raise Declined("the plant hardly ever works")
        if quantity.kind == "count":
            others_work = [out.get((0, 0), 0) / self._working(group) for group in self.groups]
            return (
                sum(one.firings.get(quantity.names, 0) * x for one, x in zip(groups, others_work, strict=True))
                / allowed
            )
        node = self._node(quantity)
        if self.in_series:
            instead = _NOT_ALLOWED if quantity.kind == "entries" else 0.0
            node = self.diagrams.combined(lambda value, out: value if out < 2 else instead, node, self.out)
        if quantity.kind == "entries":
            return self._chances(node, groups, moves=True).get((0, 1), 0) / allowed
        mean = sum(value * chance for (value, _), chance in self._chances(node, groups).items() if chance) / allowed
        return mean if quantity.kind == "mean" or groups is not self.groups else min(mean, 1.0)

    def _working(self, group: Group) -> float:
        out = [by_state for call, by_state in group.counts.items() if call in self.out_calls]
        return (
            sum(p for state, p in enumerate(group.chances.states) if not any(row[state] for row in out)) if out else 1
        )

    def error(self, quantity: Quantity, value: float) -> float:
        """Each quantity is a sum of products of the groups' numbers, so it is largest where they all are."""
        at_most = [group.at_most or group for group in self.groups]
        return abs(self.value(quantity, at_most) - value) * (2 if self.in_series else 1)
