"""The measures of a diagram whose clocks overlap or resume.

Each is the long run of some diagram. For MTSF, every move into a failed state leads back to the start instead, and
the answer is 1 over the flow through those moves. The same tour, ended by the closed classes, gives the chance of each.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import networkx as nx
import numpy as np

from rpgt.engines.interface import Answer, ByState, Declined, Question
from rpgt.engines.phases.ages import Ages, Move, links_of, moves_of, reached, without_lone_clocks
from rpgt.engines.phases.long_run import Estimates, Reader, long_run
from rpgt.engines.phases.obstacles import refuse_ties, require_numbers, too_many_phases
from rpgt.engines.phases.threads import one_thread
from rpgt.engines.phases.work import Work
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import FAILED, Floats
from rpgt.model.expression import Call, with_all_used
from rpgt.model.measures import BUILT_IN, Quantity, measure_values
from rpgt.model.points import Points, state_capacities

METHOD = "phases"
ENOUGH = 1e-4
"""With a larger relative error, a measure is left to the simulator."""
WORK = 8e8
"""For the long run, and again for MTSF. Whoever names the method gets ten times as much."""
_NEGLIGIBLE = 1e-12
"""An error in the chance of a state, or of a set of states that the user names."""


def answer(question: Question, measures: Sequence[str]) -> Answer:
    compiled, points = question.prepared
    insists = question.method == METHOD
    problem = _Problem(compiled, points, WORK * (10 if insists else 1))
    calls = {name: _calls(compiled, name) for name in measures}
    wanted = [call for call in compiled.quantities if any(call in used for used in calls.values())]
    lasting = [call for call in wanted if compiled.quantities[call].kind != "mtsf"]
    found: dict[Call, tuple[float, float]] = {}
    by_state, reasons = None, []
    with np.errstate(all="ignore"), one_thread():
        with _noting(reasons):
            if lasting:
                values, errors = problem.long_run(lasting)
                found |= zip(lasting, zip(values.tolist(), errors.tolist(), strict=True), strict=False)
                by_state = ByState(compiled.diagram.states, values[len(lasting) :], errors[len(lasting) :])
        with _noting(reasons):
            found |= {call: problem.mtsf() for call in wanted if call not in lasting}
        rough = {call for call in found if not insists and not _is_enough(call, *found[call])}
        if not rough.isdisjoint(_calls(compiled, "availability") | _calls(compiled, "unavailability")):
            rough, by_state = rough.union(lasting), None
        given = [name for name in measures if calls[name] <= found.keys() - rough]
        if not given:
            raise Declined(reasons[0] if reasons else "no order that is quick enough gives 4 digits")
        return Answer(METHOD, *_measures(compiled, points, given, found), by_state)


@contextmanager
def _noting(reasons: list[str]) -> Iterator[None]:
    try:
        yield
    except Declined as reason:
        reasons.append(str(reason))


def _calls(compiled: Compiled, measure: str) -> set[Call]:
    used = with_all_used(compiled.measures, [measure]) & compiled.measures.keys()
    return {call for name in used for call in compiled.measures[name].calls}


def _slack(call: Call) -> float:
    return (
        0
        if any(call in expression.calls for expression in BUILT_IN.values()) or call.function != "time"
        else _NEGLIGIBLE
    )


def _is_enough(call: Call, value: float, error: float) -> bool:
    return error <= ENOUGH * value + _slack(call)


def _measures(
    compiled: Compiled, points: Points, names: Sequence[str], found: Mapping[Call, tuple[float, float]]
) -> tuple[dict[str, float], dict[str, float]]:
    """Values and errors. Each quantity in turn is moved by its error, and the changes add up."""
    moved = dict.fromkeys(compiled.quantities, np.full(1 + len(found), np.nan))
    for (call, (value, error)), row in zip(found.items(), np.eye(1 + len(found))[1:], strict=True):
        moved[call] = np.where(row, value + error, value)
    results = measure_values(compiled.measures, points.parameters, moved)
    table = np.array([np.broadcast_to(results[name], 1 + len(found)) for name in names])
    changes = np.where(np.isfinite(table[:, :1]), np.abs(table - table[:, :1]), 0).sum(axis=1)
    errors = np.where(np.isnan(changes), np.inf, changes).tolist()
    return dict(zip(names, table[:, 0].tolist(), strict=True)), {n: e for n, e in zip(names, errors, strict=True) if e}


class _Problem:
    def __init__(self, compiled: Compiled, points: Points, work: float) -> None:
        self.compiled, self.points, self.work = compiled, points, work
        self.laws = [law.take(0) for law in points.laws]
        self.moves = moves_of(compiled, points)
        self.after = links_of(move for moves in self.moves.values() for move in moves)[0]

    def solved(self, moves: Sequence[Move], start: int, read: Reader, slack: Floats | float, work: Work) -> Estimates:
        """`read` gets the chances by state and the flows by transition."""
        diagram = self.compiled.diagram
        require_numbers(self.compiled, moves)
        if not moves:
            values = read(np.arange(len(diagram.states)) == start, np.zeros(len(diagram.source)))
            return Estimates(values, 0 * values)
        ages = Ages(without_lone_clocks(moves, self.laws), start)
        refuse_ties(self.compiled, ages, self.laws)
        transitions = [move.transition for move in ages.moves]

        def by_transition(chances: Floats, flows: Floats) -> Floats:
            every = np.append(chances, np.zeros(len(diagram.states) - len(chances)))
            return read(every, np.bincount(transitions, flows, len(diagram.source)))

        if (found := long_run(ages, self.laws, by_transition, slack, work)) is None:
            raise too_many_phases(self.compiled, ages)
        return found

    def tour(self, ends: Sequence[set[int]], work: Work) -> Estimates:
        """The flows into each set of states, when every move into one leads back to the start instead."""
        start, ended = self.compiled.initial, set().union(*ends)
        states = reached({state: after for state, after in self.after.items() if state not in ended}, [start])
        moves = [move for state in states if state not in ended for move in self.moves[state]]
        into = [[move.transition for move in moves if move.target in end] for end in ends]
        moves = [move._replace(target=start, kept=frozenset()) if move.target in ended else move for move in moves]
        return self.solved(moves, start, lambda _, flows: np.array([flows[some].sum() for some in into]), 0, work)

    def mtsf(self) -> tuple[float, float]:
        failed = set(np.flatnonzero(self.compiled.diagram.status == FAILED).tolist())
        if self.compiled.initial in failed:
            return 0.0, 0.0
        after, before = links_of(move for state, moves in self.moves.items() if state not in failed for move in moves)
        if not set(reached(before, failed)).issuperset(reached(after, [self.compiled.initial])):
            return math.inf, 0.0
        (flow,), (error,) = self.tour([failed], Work(self.work))
        if not flow > error:
            raise Declined("failure is so rare, or impossible, that phases cannot tell its rate from 0")
        return float(1 / flow), float(1 / (flow - error) - 1 / flow)

    def long_run(self, calls: Sequence[Call]) -> Estimates:
        """The quantities, and then the chance of each state."""
        quantities = [self.compiled.quantities[call] for call in calls]
        capacities, work = state_capacities(self.compiled, self.points), Work(self.work)

        def value(quantity: Quantity, chances: Floats, flows: Floats) -> float:
            if quantity.kind == "capacity":
                return float(capacities @ chances)
            return float((chances if quantity.kind == "time" else flows)[quantity.members].sum())

        def read(chances: Floats, flows: Floats) -> Floats:
            return np.append([value(quantity, chances, flows) for quantity in quantities], chances)

        slack = np.append([_slack(call) for call in calls], np.full(len(capacities), _NEGLIGIBLE))
        values, errors = np.zeros((2, len(slack)))
        for states, chance, doubt in self.classes(work):
            start = self.compiled.initial if self.compiled.initial in states else min(states)
            found = self.solved(
                [move for state in sorted(states) for move in self.moves[state]], start, read, slack, work
            )
            values, errors = (
                values + chance * found.values,
                errors + chance * found.errors + doubt * np.abs(found.values),
            )
        most = np.append(
            [np.inf if quantity.kind == "flow" else 1 for quantity in quantities], np.ones(len(capacities))
        )
        return Estimates(np.clip(values, 0, most), errors)

    def classes(self, work: Work) -> list[tuple[set[int], float, float]]:
        """Each closed class, the chance of ending in it, and the error of that."""
        start = self.compiled.initial
        states = reached(self.after, [start])
        if len(reached(links_of(move for state in states for move in self.moves[state])[1], [start])) == len(states):
            return [(set(states), 1, 0)]
        closed = list(nx.attracting_components(nx.DiGraph({state: self.after.get(state, []) for state in states})))
        if len(closed) == 1 and not any(law.kinks() for law in self.laws if law.has_numbers):
            return [(closed[0], 1, 0)]
        flows, errors = self.tour(closed, work)
        if not flows.sum() > 10 * errors.sum():
            raise Declined("phases cannot tell whether the system ever leaves the states in which it starts")
        chances, errors = flows / flows.sum(), errors / (flows.sum() - errors.sum())
        doubts = errors * (1 - chances) + chances * (errors.sum() - errors)
        return list(zip(closed, chances.tolist(), doubts.tolist(), strict=True))
