"""A model's quantities on a tape: by folding its kernel there or, if that is too long, by differences of solutions."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache, cached_property

import networkx as nx
import numpy as np

from rpgt.engines.regenerative.arithmetic import Successors
from rpgt.engines.regenerative.batch import chunk_size, points_are_cheap, solve_chunk
from rpgt.engines.regenerative.folding import fold
from rpgt.engines.regenerative.structure import ageing_by_the_laws, regeneration
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import DOWN, FAILED, NONE, Floats, Mask
from rpgt.model.expression import Call, Expression
from rpgt.model.measures import Quantity
from rpgt.model.views import measuring
from rpgt.studies.derivatives.periods import Periods, TracedPeriod
from rpgt.studies.derivatives.steps import doubling_steps, measured
from rpgt.studies.derivatives.tape import NEGLIGIBLE, Tape, Traced


def folded_quantities(tape: Tape, compiled: Compiled, parameters: dict[str, Traced]) -> dict[Call, Traced]:
    model = _TracedModel(tape, compiled, parameters)
    return {call: model.value(quantity) for call, quantity in compiled.quantities.items()}


class _TracedModel:
    def __init__(self, tape: Tape, compiled: Compiled, parameters: dict[str, Traced]) -> None:
        self.tape, self.compiled, self.diagram, self.parameters = tape, compiled, compiled.diagram, parameters
        self.one = tape.constant(1)
        self.laws = [{key: self.evaluate(value) for key, value in law.arguments.items()} for law in compiled.laws]
        self.weights = self._weights()
        self.on = np.array([weight.value > NEGLIGIBLE for weight in self.weights], bool)
        tape.rough += [weight for weight, on in zip(self.weights, self.on, strict=True) if not on]

    def evaluate(self, expression: Expression) -> Traced:
        return expression.evaluate(self.parameters, self.tape.algebra())

    def _weights(self) -> list[Traced]:
        """As `Periods` takes them. Those that are written alike are one number."""
        diagram, formulas = self.diagram, [self.evaluate(formula) for formula in self.compiled.formulas]
        number = cache(lambda value: self.tape.constant(repr(value)))
        product = cache(Traced.__mul__)
        rate = cache(lambda at: self.laws[at].get("rate") or self.one / self.laws[at]["mean"])
        columns = (column.tolist() for column in (diagram.formula, diagram.number, diagram.activity))
        weights = []
        for formula, value, activity in zip(*columns, strict=True):
            weight = number(value) if formula == NONE else formulas[formula]
            if activity != NONE and self.compiled.laws[activity].family.memoryless:
                weight = product(weight, rate(activity))
            weights.append(weight)
        return weights

    def value(self, quantity: Quantity) -> Traced:
        if quantity.kind == "mtsf":
            return self._mtsf()
        occupancy, flows = self._long_run
        if quantity.kind != "capacity":
            parts = occupancy if quantity.kind == "time" else flows
            return self.tape.total(part for at, part in parts.items() if quantity.members[at])
        given = {state: self.evaluate(capacity) for state, capacity in self.compiled.capacities.items()}
        working = (state for state in occupancy if state in given or self.diagram.status[state] < DOWN)
        return self.tape.total(occupancy[state] * given.get(state, self.one) for state in working)

    def _chain(self, on: Mask) -> tuple[dict[int, TracedPeriod], Successors[Traced], list[list[int]]]:
        """The periods, p_ij and closed classes of the entries that can be reached."""
        structure = regeneration(self.compiled, on, ageing_by_the_laws(self.compiled))
        structure.refuse_overlaps()
        periods = Periods(self.tape, structure, self.weights, self.laws).by_entry()
        p = {
            entry: self._sums((move.target, chance) for move, chance in period.firings.items() if not move.carried)
            for entry, period in periods.items()
        }
        graph = nx.DiGraph({state: list(row) for state, row in p.items()})
        reached = graph.subgraph({self.compiled.initial, *nx.descendants(graph, self.compiled.initial)}).copy()
        return periods, {state: p[state] for state in reached}, list(map(sorted, nx.attracting_components(reached)))

    def _sums(self, terms: Iterable[tuple[int, Traced]]) -> dict[int, Traced]:
        groups = defaultdict(list)
        for key, term in terms:
            groups[key].append(term)
        return {key: self.tape.total(group) for key, group in groups.items()}

    def _tour(self, p: Successors[Traced], endings: list[list[int]]) -> dict[int, Traced]:
        """V in tours that start again from each ending, whose states are merged into its first."""
        merged: dict[int, int] = {state: states[0] for states in endings for state in states}
        tours = {
            state: self._sums((merged.get(to, int(to)), weight) for to, weight in row.items())
            for state, row in p.items()
            if state not in merged
        }
        start = self.compiled.initial
        return fold(tours | {states[0]: {start: self.one} for states in endings}, start, self.one)

    def _length(self, visits: dict[int, Traced], periods: dict[int, TracedPeriod]) -> Traced:
        return self.tape.total(count * self.tape.total(periods[at].times.values()) for at, count in visits.items())

    def _mtsf(self) -> Traced:
        failed = self.diagram.status == FAILED
        if failed[self.compiled.initial]:
            return self.tape.constant(0)
        periods, p, closed = self._chain(self.on & ~failed[self.diagram.source])
        ends = [state for states in closed for state in states]
        if not failed[ends].all():
            return self.tape.constant("Infinity")
        visits = self._tour(p, [ends])
        failures = visits.pop(ends[0])
        return self._length(visits, periods) / failures

    @cached_property
    def _long_run(self) -> tuple[dict[int, Traced], dict[int, Traced]]:
        """The fraction of time in each state, and the firings of each transition per unit time."""
        periods, p, closed = self._chain(self.on)
        chances = self._tour(p, closed) if len(closed) > 1 else {closed[0][0]: self.one}
        whole = self.tape.total(chances[states[0]] for states in closed)
        entries: dict[int, Traced] = {}
        for states in closed:
            visits = fold({state: p[state] for state in states}, states[0], self.one)
            factor = chances[states[0]] / whole / self._length(visits, periods)
            entries |= {state: count * factor for state, count in visits.items()}
        times = ((state, rate * time) for at, rate in entries.items() for state, time in periods[at].times.items())
        occupancy = self._sums(times)
        if all(quantity.kind != "flow" for quantity in self.compiled.quantities.values()):
            return occupancy, {}
        firings = ((move, rate, x) for at, rate in entries.items() for move, x in periods[at].firings.items())
        return occupancy, self._sums((move.transition, rate * x) for move, rate, x in firings)


def differenced_quantities(tape: Tape, compiled: Compiled, parameters: dict[str, Traced]) -> dict[Call, Traced]:
    """A fraction of time above a half is found from its complement, which keeps the digits that change."""
    uses = [
        *compiled.formulas,
        *compiled.capacities.values(),
        *(x for law in compiled.laws for x in law.arguments.values()),
    ]
    used = compiled.parameters_in(uses)
    names = [name for name, value in compiled.parameters.items() if name in used and not value.names]
    times = {call: quantity for call, quantity in compiled.quantities.items() if quantity.kind == "time"}
    complements = [Quantity("time", ~quantity.members) for quantity in times.values()]
    subject = measuring(compiled, [*compiled.quantities.values(), *complements])

    def function(numbers: Floats) -> Floats:
        chunks = np.array_split(numbers, -(-numbers.shape[1] // chunk_size(subject)), axis=1)
        solved = (solve_chunk(subject, dict(zip(names, chunk, strict=True))) for chunk in chunks)
        return np.hstack([list(part.measures.values()) for part in solved])

    smallest = 2.0**-20 if points_are_cheap(compiled) else 2.0**-10
    sizes = [abs(float(parameters[name])) for name in names]
    steps = [doubling_steps(size * smallest, size / 8) if size else doubling_steps(1e-15, 100) for size in sizes]
    outputs = iter(measured(tape, function, [parameters[name] for name in names], steps))
    found = {call: next(outputs) for call in compiled.quantities}
    for call, rest in zip(times, outputs, strict=True):
        if rest.value < found[call].value:
            found[call] = tape.constant(1) - rest
    return found


Quantities = Callable[[Tape, Compiled, dict[str, Traced]], dict[Call, Traced]]
