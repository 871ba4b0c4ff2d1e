"""A fixed time T, exactly.

From its start to its end, the states that hold it form a chain of their own, with the other clocks' phases and a
matrix Q. What flows in as u is at u·exp(QT) when it ends, and has spent the times u·∫exp(Qt)dt. Where it is halted no
time counts towards T, so those states are first folded into the others.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy import sparse

from rpgt.engines.phases.ages import Ages
from rpgt.engines.phases.equations import Equations
from rpgt.engines.phases.fit import Phases
from rpgt.laws import Law
from rpgt.laws.maths import Complexes
from rpgt.model.diagram import Ints, Mask

ENDLESS = Phases(np.ones(1, complex), np.zeros((1, 1), complex), np.ones(1, complex), np.ones(1, complex))
"""What stands for a fixed time in the equations: one phase, whose end is worked out here."""
_TERMS = 16


class Stretch(NamedTuple):
    """The unknowns of some states through which a fixed time goes on, and matrices that act on their inflow."""

    unknowns: Ints
    ends: Ints
    spent: Complexes
    at_end: Complexes


def is_fixed(law: Law) -> bool:
    return bool(law.atoms()) and bool(np.equal(*law.support()))


def exact_regions(ages: Ages, laws: Sequence[Law]) -> dict[int, list[list[int]]]:
    """One fixed time at once, longest first: the states that hold each, in sets that it cannot pass between."""
    regions, taken = {}, set[int]()
    for clock in sorted((c for c in ages.clocks if is_fixed(laws[c])), key=lambda c: -float(laws[c].mean)):
        states = [state for state, held in ages.held.items() if clock in held]
        if taken.isdisjoint(states):
            taken.update(states)
            graph = nx.empty_graph(states)
            graph.add_edges_from((move.source, move.target) for move in ages.moves if clock in move.kept)
            regions[clock] = list(map(sorted, nx.connected_components(graph)))
    return regions


def stretches(equations: Equations, clock: int, time: float, sets: list[list[int]]) -> list[Stretch]:
    inner, running, time = equations.carrying([clock]), equations.layout.ages.running, time / equations.unit
    rates = equations.staying
    if inner.any():
        rates = rates + equations.starting @ (sparse.diags_array(inner * 1.0) @ equations.leaving[:, : equations.size])
    found = []
    for states in sets:
        unknowns = np.flatnonzero(np.isin(equations.state, states))
        runs = np.array([clock in running[state] for state in equations.state[unknowns].tolist()])
        found.append(
            Stretch(
                unknowns,
                equations.ends(clock).start + unknowns,
                *_with_halts(rates[:, unknowns][unknowns].toarray(), runs, time),
            )
        )
    return found


def _with_halts(rates: Complexes, runs: Mask, time: float) -> tuple[Complexes, Complexes]:
    if runs.all():
        return exponential(rates, time)
    whole = np.eye(len(runs))
    # The times that one halt spends, from each halted unknown; and where the clock next runs, from any unknown.
    halt = whole[:, ~runs] @ np.linalg.inv(-rates[np.ix_(~runs, ~runs)]) @ whole[~runs]
    resumed = whole[runs] + rates[runs] @ halt
    spent, at_end = exponential(resumed @ rates[:, runs], time)
    return halt + (whole[:, runs] + halt @ rates[:, runs]) @ spent @ resumed, whole[:, runs] @ at_end @ resumed


def exponential(rates: Complexes, time: float) -> tuple[Complexes, Complexes]:
    """∫exp(Qt)dt and exp(QT), by a series and then doubling. Unlike Padé's quotient, that keeps small entries."""
    doublings = max(3, math.ceil(math.log2(2 * time * np.abs(rates).sum(axis=0).max() + 1)))
    step, whole = time / 2**doublings, np.eye(len(rates))
    spent = whole.astype(complex)
    for term in range(_TERMS, 1, -1):
        spent = whole + rates @ spent * (step / term)
    spent *= step
    at_end = whole + rates @ spent
    for _ in range(doublings):
        spent, at_end = spent + at_end @ spent, at_end @ at_end
    return spent, at_end
