"""What happens from one regeneration point to the next. Numbers, curves, derivatives and formulas all read this.

At an entry to i, all of i's clocks start. The system then moves among the states that they are carried into, by
exponential moves and by the ends of clocks, until a move carries none. Clocks may drop out on the way, and none
joins. So each clock c that runs at the time t has the age t, with the survival S_c(t) and the density g_c(t).

Let x_s(t) be the chance of being in s, given that the clocks of s last beyond t. It starts as 1 in i, and

    x_s' = Σ over carried moves r → s of  x_r · weight · [g_c, if c's end makes the move] · Π S_dropped  -  q_s x_s

where q_s is the total exponential rate out of s. If no carried move ends or drops a clock, x is a row of exp(Qt).

    time in s        = ∫ x_s Π S_c dt              over the clocks of s
    end of c in s    = ∫ x_s g_c Π S_other dt
    firings of a move = its rate × the time in its source,  or its probability × the end of its clock there

The firings of the moves that end the period make up p_ij, and the times add up to Σ_j m_ij.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import networkx as nx
import numpy as np

from rpgt.engines.regenerative.arithmetic import Number
from rpgt.engines.regenerative.structure import Structure
from rpgt.errors import RpgtError
from rpgt.model.diagram import NONE

OUT = -1
"""In place of a state: the period has ended."""


class Tie(RpgtError):
    """Two fixed times end together."""


class Move(NamedTuple):
    transition: int
    source: int
    target: int
    clock: int
    """The one whose end makes the move, or NONE for an exponential move."""
    carried: bool
    """Whether the period goes on. If not, the next one begins in `target`."""
    dropped: tuple[int, ...]
    """For a carried move: the other clocks that run in its source and not in its target."""


@dataclass(frozen=True, eq=False)
class Period:
    """The period from `states[0]`, or the periods from all the `entries` of some states that share one clock."""

    structure: Structure
    states: list[int]
    entries: list[int]

    @property
    def clocks(self) -> tuple[int, ...]:
        """Those that start with it."""
        return self.structure.clocks.get(self.entries[0], ())

    @property
    def sheds_clocks(self) -> bool:
        """Whether some clocks outlive others in it. If not, all its states have all its clocks, and x is exp(Qt)."""
        return any(self.structure.clocks.get(state, ()) != self.clocks for state in self.states)

    @cached_property
    def moves(self) -> list[Move]:
        """Every live transition out of its states."""
        structure, diagram, clocks = self.structure, self.structure.compiled.diagram, self.structure.clocks
        own = np.array([transition for state in self.states for transition in structure.leaving[state]], int)
        ended = np.where(structure.memoryless[own], NONE, diagram.activity[own])
        columns = own, diagram.source[own], diagram.target[own], ended, structure.carried[own]
        return [
            Move(at, source, target, clock, carried, _but(clocks[source], clock, *clocks[target]) if carried else ())
            for at, source, target, clock, carried in zip(*(column.tolist() for column in columns), strict=True)
        ]

    def rates(self, weights: Mapping[int, Number] | Sequence[Number]) -> dict[int, dict[int, Number]]:
        """Q off its diagonal: the exponential rate from each state to each other one, and to OUT.

        `weights` has, by transition, the rate of an exponential move and the probability of any other.
        """
        rates: dict[int, dict[int, Number]] = {state: {} for state in self.states}
        for move in self.moves:
            row, to, rate = rates[move.source], move.target if move.carried else OUT, weights[move.transition]
            if move.clock == NONE and to != move.source:
                row[to] = row[to] + rate if to in row else rate
        return rates

    def firings(
        self,
        weights: Mapping[int, Number] | Sequence[Number],
        times: Mapping[int, Number],
        ends: Mapping[tuple[int, int], Number],
    ) -> dict[Move, Number]:
        """From the `times` by state and the `ends` by state and clock. A move that has neither never fires."""
        causes = {(state, NONE): time for state, time in times.items()} | dict(ends)
        return {
            move: causes[move.source, move.clock] * weights[move.transition]
            for move in self.moves
            if (move.source, move.clock) in causes
        }

    @cached_property
    def components(self) -> list[list[int]]:
        """Its states in groups that lead to each other, each group after all those that lead to it."""
        if len(self.states) == 1:
            return [self.states]
        graph = nx.empty_graph(self.states, nx.DiGraph)
        graph.add_edges_from((move.source, move.target) for move in self.moves if move.carried)
        groups = nx.condensation(graph)
        return [sorted(groups.nodes[group]["members"]) for group in nx.topological_sort(groups)]

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        compiled = self.structure.compiled
        try:
            yield
        except RpgtError as error:
            names = " and ".join(compiled.activities[clock] for clock in self.clocks) or "the time"
            raise type(error)(f"{names} in state {compiled.diagram.states[self.entries[0]]}: {error}") from None


def _but(clocks: tuple[int, ...], *others: int) -> tuple[int, ...]:
    return tuple(clock for clock in clocks if clock not in others) if len(clocks) > 1 else ()


def period_from(structure: Structure, entry: int) -> Period:
    """Its states are the entry, and then the others in order."""
    target, reached, pending = structure.compiled.diagram.target, {entry}, [entry]
    while pending:
        new = {int(target[at]) for at in structure.leaving[pending.pop()] if structure.carried[at]} - reached
        reached |= new
        pending += new
    return Period(structure, [entry, *sorted(reached - {entry})], [entry])


def clocked_periods(structure: Structure) -> Iterator[Period]:
    """The periods from all entries with clocks. Those that carry one clock through linked states come as one."""
    diagram, clocks = structure.compiled.diagram, structure.clocks
    linked = nx.utils.UnionFind(state for state, running in clocks.items() if len(running) == 1)
    ends = diagram.source[structure.carried].tolist(), diagram.target[structure.carried].tolist()
    for source, target in zip(*ends, strict=True):
        if len(clocks[source]) == 1:
            linked.union(source, target)
    for states in sorted(map(sorted, linked.to_sets())):
        if entries := [state for state in states if structure.regenerative[state]]:
            yield Period(structure, states, entries)
    for state, running in clocks.items():
        if len(running) > 1 and structure.regenerative[state]:
            yield period_from(structure, state)
