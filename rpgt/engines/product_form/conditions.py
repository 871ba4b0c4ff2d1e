"""A plant's conditions and its measures' expressions, as decision diagrams over its groups."""

import operator
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cache, cached_property, partial
from math import inf

from rpgt.engines.interface import Declined
from rpgt.engines.product_form.decisions import Decisions, Node
from rpgt.engines.product_form.groups import RUNS_REDUCED, Group
from rpgt.model.diagram import DOWN, FAILED, REDUCED, STATUSES, UP
from rpgt.model.expression import Call, Expression
from rpgt.units import counts
from rpgt.units.plant import Plant
from rpgt.units.point import PlantAt


def members_with(plant: Plant, statuses: Iterable[int]) -> list[Call]:
    """The counts of the members that have one of these statuses."""
    chosen = set(statuses)
    return [Call("state", (unit.name, one.name)) for unit in plant.units for one in unit.states if one.status in chosen]


def calls_of_status(plant: Plant) -> list[Call]:
    """The counts that the plant's status and capacity depend on."""
    calls = [] if plant.works else [Call("working", (unit.name,)) for unit in plant.units]
    calls += [call for one in (plant.works, plant.full, plant.down, plant.capacity) if one for call in one.calls]
    if plant.full is None and members_with(plant, [REDUCED]):
        calls.append(RUNS_REDUCED)
    if plant.down is None and members_with(plant, [DOWN]):
        calls += members_with(plant, [DOWN, FAILED])
    return calls


class Conditions:
    """Each gives a node, whose value in every combination of the groups' states is that of the expression."""

    def __init__(self, at: PlantAt, groups: Sequence[Group]) -> None:
        self.plant, self.diagrams = at.plant, Decisions()
        self._parameters, self._on_floats = at.parameters, dict[str, Callable[..., float]]()
        self._terms: dict[Call, list[Node]] = defaultdict(list)
        for number, group in enumerate(groups):
            for call, by_state in group.counts.items():
                self._terms[call].append(self.diagrams.node(number, tuple(map(self.diagrams.leaf, by_state))))
        self._algebra = {name: partial(self._lifted, name) for name in counts.COUNTS} | {
            "number": lambda digits: self.diagrams.leaf(float(digits))
        }

    def _lifted(self, name: str, *nodes: Node) -> Node:
        if name not in self._on_floats:
            self._on_floats[name] = cache(lambda *values: float(counts.COUNTS[name](*values)))
        operation = self._on_floats[name]
        return self.diagrams.folded(operation, nodes) if len(nodes) > 1 else self.diagrams.mapped(operation, *nodes)

    def total(self, calls: Iterable[Call], at_most: float = inf) -> Node:
        terms = [term for call in calls for term in self._terms[call]] or [self.diagrams.leaf(0)]
        if len(terms) == 1 and at_most == inf:
            return terms[0]
        return self.diagrams.folded(lambda a, b: min(a + b, at_most), [*terms, self.diagrams.leaf(0)])

    def count(self, call: Call) -> Node:
        if call.function == "status":
            return self.diagrams.mapped(lambda status: float(STATUSES[int(status)] in call.words), self.status)
        return self.total([call])

    def of(self, expression: Expression, count: Callable[[Call], Node] | None = None) -> Node:
        names = {name: self.diagrams.leaf(self._parameters[name]) for name in expression.names}
        return expression.evaluate(
            names | {call: (count or self.count)(call) for call in expression.calls}, self._algebra
        )

    def truth(self, expression: Expression, count: Callable[[Call], Node] | None = None) -> Node:
        node = self.of(expression, count)
        if expression.steps[-1].kind in counts.LOGIC:
            return node
        return self.diagrams.mapped(lambda value: float(counts.is_true(value)), node)

    @cached_property
    def works(self) -> Node:
        if self.plant.works:
            return self.truth(self.plant.works)
        diagrams = self.diagrams
        enough = [
            diagrams.mapped(partial(operator.le, unit.needed), self.total([Call("working", (unit.name,))]))
            for unit in self.plant.units
        ]
        return diagrams.all_of(enough)

    @cached_property
    def capacity(self) -> Node:
        if self.plant.capacity is None:
            return self.works

        def checked(works: float, capacity: float) -> float:
            if works and not -counts.CLOSE <= capacity <= 1 + counts.CLOSE:
                raise Declined(f"the capacity can be {capacity:.6g}, and must be from 0 to 1")
            return works and capacity

        return self.diagrams.folded(checked, [self.works, self.of(self.plant.capacity)])

    @cached_property
    def status(self) -> Node:
        """An index in `STATUSES`."""
        plant, folded = self.plant, self.diagrams.folded
        not_full = self.truth(counts.joined("not", plant.full)) if plant.full else self.total([RUNS_REDUCED], 1)
        down = self.truth(plant.down) if plant.down else self._down_by_default()
        going = folded(lambda works, reduced: (REDUCED if reduced else UP) if works else FAILED, [self.works, not_full])
        if down == self.diagrams.leaf(0):
            return going
        return folded(lambda status, is_down: DOWN if status == FAILED and is_down else status, [going, down])

    def _down_by_default(self) -> Node:
        """Some member is down, and the plant would be stopped even with each failed member in its first state."""
        if not (down := members_with(self.plant, [DOWN])):
            return self.diagrams.leaf(0)
        units = {unit.name: unit for unit in self.plant.units}

        def mended(call: Call) -> Node:
            if call.function == "running":
                raise Declined("a planned stop of this plant depends on which members run")
            if call.function == "crew" or not (unit := units.get(call.words[0])):
                return self.count(call)
            failed = [Call("state", (unit.name, state.name)) for state in unit.states if state.status == FAILED]
            gains = unit.states[0].works if call.function == "working" else call.words[1] == unit.states[0].name
            return self.total([*([] if call in failed else [call]), *(failed if gains else [])])

        stopped = self.diagrams.mapped(operator.not_, self.truth(self.plant.working_condition, mended))
        return self.diagrams.folded(min, [self.total(down, 1), stopped])
