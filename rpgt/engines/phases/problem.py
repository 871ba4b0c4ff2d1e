"""Every quantity as the long run of some diagram.

For MTSF, every move into a failed state leads back to the start instead, and the answer is 1 over the flow through
those moves. The same tour, ended by the closed classes, gives the chance of ending in each.
"""

import math
from collections.abc import Sequence

import networkx as nx
import numpy as np

from rpgt.engines.interface import Declined
from rpgt.engines.phases.ages import Ages, Move, links_of, moves_of, reached, without_lone_clocks
from rpgt.engines.phases.long_run import Estimates, Needs, Reader, long_run
from rpgt.engines.phases.obstacles import refuse_ties, require_numbers, too_many_phases
from rpgt.engines.phases.work import Work
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import FAILED, Floats
from rpgt.model.expression import Call
from rpgt.model.measures import Quantity
from rpgt.model.points import Points, state_capacities

NEGLIGIBLE = 1e-12
"""An error in the chance of a state, or of a set of states that the user names."""


def slack_of(call: Call) -> float:
    return NEGLIGIBLE if call.function == "time" else 0


class Problem:
    """It is given up as soon as MTSF, or a vital quantity, seems unable to reach the relative error `enough`."""

    def __init__(self, compiled: Compiled, points: Points, work: float, enough: float) -> None:
        self.compiled, self.points, self.work, self.enough = compiled, points, work, enough
        self.laws = [law.take(0) for law in points.laws]
        self.has_kinks = any(law.kinks() for law in self.laws if law.has_numbers)
        """If so, the laws may rule out a move that the diagram has."""
        self.moves = moves_of(compiled, points)
        self.after = links_of(move for moves in self.moves.values() for move in moves)[0]

    def solved(self, moves: Sequence[Move], start: int, read: Reader, needs: Needs, work: Work) -> Estimates:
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
            return read(every, np.bincount(transitions, flows, len(diagram.source)).astype(float))

        if (found := long_run(ages, self.laws, by_transition, needs, work)) is None:
            raise too_many_phases(self.compiled, ages)
        return found

    def tour(self, ends: Sequence[set[int]], work: Work, enough: float = np.inf) -> Estimates:
        """The flows into each set of states, when every move into one leads back to the start instead."""
        start, ended = self.compiled.initial, set().union(*ends)
        states = reached({state: after for state, after in self.after.items() if state not in ended}, [start])
        moves = [move for state in states if state not in ended for move in self.moves[state]]
        into = [[move.transition for move in moves if move.target in end] for end in ends]
        moves = [move._replace(target=start, kept=frozenset()) if move.target in ended else move for move in moves]
        return self.solved(
            moves, start, lambda _, flows: np.array([flows[some].sum() for some in into]), Needs(0, enough), work
        )

    def mtsf(self, share: float) -> tuple[float, float]:
        """And its error, for this share of the work."""
        failed = set(np.flatnonzero(self.compiled.diagram.status == FAILED).tolist())
        if self.compiled.initial in failed:
            return 0.0, 0.0
        after, before = links_of(move for state, moves in self.moves.items() if state not in failed for move in moves)
        if safe := set(reached(after, [self.compiled.initial])).difference(reached(before, failed)):
            if self.has_kinks and self.compiled.initial not in safe:
                flows, errors = self.tour([safe, failed], Work(share * self.work))
                if not flows[0] > errors[0]:
                    raise Declined("phases cannot tell whether failure is certain")
            return math.inf, 0.0
        (flow,), (error,) = self.tour([failed], Work(share * self.work), self.enough)
        if not flow > error:
            raise Declined("failure is so rare, or impossible, that phases cannot tell its rate from 0")
        return float(1 / flow), float(1 / (flow - error) - 1 / flow)

    def long_run(self, calls: Sequence[Call], vital: set[Call]) -> Estimates:
        """The quantities, and then the chance of each state."""
        quantities = [self.compiled.quantities[call] for call in calls]
        capacities, work = state_capacities(self.compiled, self.points), Work(self.work)

        def value(quantity: Quantity, chances: Floats, flows: Floats) -> float:
            if quantity.kind == "capacity":
                return float(capacities @ chances)
            return float((chances if quantity.kind == "time" else flows)[quantity.members].sum())

        def read(chances: Floats, flows: Floats) -> Floats:
            return np.append([value(quantity, chances, flows) for quantity in quantities], chances)

        slack = np.append([slack_of(call) for call in calls], np.full(len(capacities), NEGLIGIBLE))
        is_vital = np.append([call in vital for call in calls], np.zeros(len(capacities), bool))
        values, errors = np.zeros((2, len(slack)))
        for states, chance, doubt in self.classes(work):
            start = self.compiled.initial if self.compiled.initial in states else min(states)
            moves = [move for state in sorted(states) for move in self.moves[state]]
            needs = Needs(slack, np.where(is_vital & (chance == 1), self.enough, np.inf))
            found = self.solved(moves, start, read, needs, work)
            values += chance * found.values
            errors += chance * found.errors + doubt * np.abs(found.values)
        most = [np.inf if quantity.kind == "flow" else 1 for quantity in quantities] + [1] * len(capacities)
        return Estimates(np.clip(values, 0, most), errors)

    def classes(self, work: Work) -> list[tuple[set[int], float, float]]:
        """Each closed class, the chance of ending in it, and the error of that."""
        start = self.compiled.initial
        states = reached(self.after, [start])
        if len(reached(links_of(move for state in states for move in self.moves[state])[1], [start])) == len(states):
            return [(set(states), 1, 0)]
        closed = list(nx.attracting_components(nx.DiGraph({state: self.after.get(state, []) for state in states})))
        if len(closed) == 1 and not self.has_kinks:
            return [(closed[0], 1, 0)]
        flows, errors = self.tour(closed, work)
        if not flows.sum() > 10 * errors.sum():
            raise Declined("phases cannot tell whether the system ever leaves the states in which it starts")
        chances, errors = flows / flows.sum(), errors / (flows.sum() - errors.sum())
        doubts = errors * (1 - chances) + chances * (errors.sum() - errors)
        return list(zip(closed, chances.tolist(), doubts.tolist(), strict=True))
