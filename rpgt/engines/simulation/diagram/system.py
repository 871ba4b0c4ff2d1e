"""A model as the simulator sees it: the moves that can happen, and what follows from the diagram alone."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from rpgt.engines.simulation.diagram import walk
from rpgt.engines.simulation.draws import Draws, refuse_general
from rpgt.errors import RpgtError
from rpgt.laws import TOGETHER
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import FAILED, NONE, Floats, Ints, Mask
from rpgt.model.expression import Call
from rpgt.model.points import Points, state_capacities
from rpgt.model.validation import exponential_rates

MOST_CLASSES = 200
"""Closed classes other than absorbing states: each needs runs of its own."""
ABSORBED = 0
"""The ending that all absorbing states share."""


@dataclass(frozen=True, eq=False)
class System:
    tables: walk.Tables
    initial: int
    source: Ints
    pace: Floats
    """By move: its rate or, after a clock, its probability over the clock's mean."""
    timed: Mask
    """By move: it follows a clock."""
    mean: Floats
    """By clock."""
    resumed: Ints
    """The clocks that keep their age where they do not run."""
    ending: Ints
    """By state: the number of its closed class; NONE if it is in none, or cannot be reached."""
    failure: Ints
    """By state: 0 if it is failed, 1 if it can be reached before a failure and leads to none, else NONE."""
    is_sure: bool
    """Whether every move can happen. Where clocks overlap, a bounded one may always come first."""
    calls: list[Call]
    """The long-run quantities, which are the rows of the next two."""
    by_state: sparse.csr_array
    by_move: sparse.csr_array


class Tie(Exception):
    """Two deterministic clocks end together in the state `args[0]`."""


class _Span(NamedTuple):
    """By activity: its least and greatest times, and whether its law has an atom."""

    shortest: Floats
    longest: Floats
    has_atoms: Mask


def system_of(compiled: Compiled, points: Points) -> System:
    diagram, size = compiled.diagram, len(compiled.diagram.states)
    laws = [law.take(0) for law in points.laws]
    ages = np.array([*(not law.memoryless for law in laws), False])[diagram.activity]
    weights = exponential_rates(compiled, points)[:, 0]
    spans = [law.support() if law.has_numbers else (0, np.inf) for law in laws]
    shortest, longest = np.array(spans, float).reshape(-1, 2).T
    span = _Span(shortest, longest, np.array([law.has_numbers and bool(law.atoms()) for law in laws], bool))
    moves = _Moves(compiled, span, ages, weights > 0)
    while len(losers := moves.losers()):
        moves.on[losers] = False
        moves = _Moves(compiled, span, ages, moves.on)
    used = {at: laws[at] for at in np.unique(moves.clock).tolist()}
    refuse_general({compiled.activities[at]: law for at, law in used.items()})
    draws, by_clock = Draws(), np.ones((len(laws), 4))
    for at, law in used.items():
        by_clock[at] = draws.of(law)[:4]
    start, scale, mean, has_atoms = by_clock.T.copy()
    order, source, target = moves.order, moves.source, moves.target
    weight, timed = weights[order], ages[order]
    first_move = _firsts(moves.group, size + len(moves.clock))
    tables = walk.Tables(
        np.bincount(source[~timed], weight[~timed], size).astype(float),
        moves.first_slot.astype(np.uint32),
        moves.clock.astype(np.uint32),
        first_move,
        *walk.alias_tables(first_move, weight),
        target.astype(np.uint32),
        *moves.drawn(compiled.initial),
        ~moves.ages,
        draws.tables,
        start.astype(np.int64),
        scale,
        np.where(has_atoms, TOGETHER * mean, -1),
    )
    pace = weight / np.where(timed, np.append(mean, 1)[diagram.activity[order]], 1)
    crowded = np.diff(moves.first_slot)[moves.state] > 1
    is_sure = not (moves.kept.any() and (crowded & np.isfinite(span.longest[moves.clock])).any())
    ending = _endings(size, source, target, compiled.initial)
    failure = _failures(diagram.status == FAILED, source, target, compiled.initial)
    rewards = _rewards(compiled, points, order)
    return System(
        tables, compiled.initial, source, pace, timed, mean, moves.resumed, ending, failure, is_sure, *rewards
    )


def _firsts(sorted_owners: Ints, count: int) -> Ints:
    return np.searchsorted(sorted_owners, np.arange(count + 1)).astype(np.uint32)


class _Moves:
    """The transitions that are on and can be reached, in groups, with what each does to each clock of its target."""

    def __init__(self, compiled: Compiled, span: _Span, ages: Mask, on: Mask) -> None:
        diagram, size, width = compiled.diagram, len(compiled.diagram.states), max(len(span.longest), 1)
        self.span, self.size, self.width = span, size, width
        self.on = on & _reached(size, diagram.source[on], diagram.target[on], [compiled.initial])[diagram.source]
        live = np.flatnonzero(self.on)
        keys = diagram.source[live].astype(np.int64) * width + diagram.activity[live]
        slots = np.unique(keys[ages[live]])
        self.state, self.clock = np.divmod(slots, width)
        self.first_slot = np.searchsorted(self.state, np.arange(size + 1))
        group = np.where(ages[live], size + np.searchsorted(slots, keys), diagram.source[live])
        by_group = np.argsort(group, kind="stable")
        self.order, self.group = live[by_group], group[by_group]
        self.source, self.target = diagram.source[self.order], diagram.target[self.order]

        counts = np.diff(self.first_slot)[self.target]
        self.entering = np.repeat(np.arange(len(live)), counts)
        self.entered = (
            np.arange(counts.sum()) + (self.first_slot[self.target] - counts.cumsum() + counts)[self.entering]
        )
        transition, clock = self.order[self.entering], self.clock[self.entered]
        restarted = [at * width + activity for at, activities in diagram.restarts.items() for activity in activities]
        self.kept = (
            np.isin(diagram.source[transition].astype(np.int64) * width + clock, slots)
            & (diagram.activity[transition] != clock)
            & ~np.isin(transition * width + clock, restarted)
        )
        self.resumed = np.intersect1d(list(compiled.resumed), self.clock).astype(np.uint32)
        self.ends = [
            (diagram.activity[self.order] == at) | np.isin(self.order * width + at, restarted)
            for at in self.resumed.tolist()
        ]
        """For each resumed clock, by move: it ends or is dropped. Its next time is drawn then, ahead of its use."""
        self.ages = np.bincount(self.entering[self.kept], minlength=len(live)) > 0
        """By move: a clock may have an age after it."""
        for at, ends in zip(self.resumed, self.ends, strict=True):
            aged = _reached(size, self.source[~ends], self.target[~ends], self.state[self.clock == at])
            carries = aged[self.source] & ~ends
            self.kept |= (clock == at) & carries[self.entering]
            self.ages |= carries

    def drawn(self, initial: int) -> tuple[Ints, Ints]:
        """The clocks to draw at each move and for a new system, as `walk.Tables` has them."""
        fresh = ~self.kept & ~np.isin(self.clock[self.entered], self.resumed)
        at_first = np.union1d(self.clock[self.state == initial], self.resumed)
        owners = [self.entering[fresh], *map(np.flatnonzero, self.ends), np.full(len(at_first), len(self.order))]
        at_ends = (np.full(ends.sum(), at) for at, ends in zip(self.resumed, self.ends, strict=True))
        owner, clock = np.concatenate(owners), np.concatenate([self.clock[self.entered[fresh]], *at_ends, at_first])
        order = np.argsort(owner, kind="stable")
        return _firsts(owner[order], len(self.order) + 1), clock[order].astype(np.uint32)

    def losers(self) -> Ints:
        """The transitions of clocks that always start afresh, and cannot end before another in their state must."""
        shortest, longest = self.span.shortest[self.clock], self.span.longest[self.clock]
        deadline = np.full(self.size, np.inf)
        np.minimum.at(deadline, self.state, longest)
        # A loop that keeps every age changes nothing.
        idle = (self.source == self.target) & (np.bincount(self.entering[~self.kept], minlength=len(self.order)) == 0)
        is_new = np.bincount(self.entered[self.kept & ~idle[self.entering]], minlength=len(self.clock)) == 0
        is_fixed = shortest == longest
        others_end = np.full(self.size, np.inf)
        smooth = ~self.span.has_atoms[self.clock]
        np.minimum.at(others_end, self.state[smooth], longest[smooth])
        # Where the one's least time is the other's greatest, they tie only if both have an atom there.
        touches = (shortest >= deadline[self.state]) & smooth
        loses = is_new & ~np.isin(self.clock, self.resumed)
        loses &= (shortest >= others_end[self.state]) | (shortest > deadline[self.state] * (1 + TOGETHER)) | touches
        # Taking a clock out of a state must not change what it carries from there.
        loses[np.isin(self.state * self.width + self.clock, self.carried_from(~idle))] = False
        all_new = np.bincount(self.state[~is_new], minlength=self.size) == 0
        first = is_fixed & (longest <= deadline[self.state] * (1 + TOGETHER)) & (longest < others_end[self.state])
        tied = np.flatnonzero(all_new & (np.bincount(self.state[first], minlength=self.size) > 1))
        if len(tied) and not loses.any():
            raise Tie(int(tied[0]))
        return self.order[np.isin(self.group, self.size + np.flatnonzero(loses))]

    def carried_from(self, chosen: Mask) -> Ints:
        kept = self.kept & chosen[self.entering]
        return self.source[self.entering[kept]].astype(np.int64) * self.width + self.clock[self.entered[kept]]


def _graph(size: int, source: Ints, target: Ints) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(source)), (source.astype(np.int32), target.astype(np.int32))), (size, size))


def _reached(size: int, source: Ints, target: Ints, starts: Ints | list[int]) -> Mask:
    graph = _graph(size + 1, np.append(source, np.full(len(starts), size)), np.append(target, starts))
    reached = np.zeros(size + 1, bool)
    reached[csgraph.breadth_first_order(graph, size, return_predecessors=False)] = True
    return reached[:size]


def _endings(size: int, source: Ints, target: Ints, initial: int) -> Ints:
    component = csgraph.connected_components(_graph(size, source, target), connection="strong")[1]
    closed = ~np.isin(component, component[source[component[source] != component[target]]])
    closed &= _reached(size, source, target, [initial])
    moving = closed & (np.bincount(source, minlength=size) > 0)
    classes, number = np.unique(component[moving], return_inverse=True)
    if len(classes) > MOST_CLASSES:
        raise RpgtError(f"the model has {len(classes):,} closed classes, and simulate takes at most {MOST_CLASSES}")
    ending = np.where(closed, ABSORBED, NONE).astype(np.int32)
    ending[moving] = number + 1
    return ending


def _failures(failed: Mask, source: Ints, target: Ints, initial: int) -> Ints:
    source, target = source[~failed[source]], target[~failed[source]]
    safe = ~_reached(len(failed), target, source, np.flatnonzero(failed))
    safe &= _reached(len(failed), source, target, [initial])
    return np.where(failed, 0, np.where(safe, 1, NONE)).astype(np.int32)


def _rewards(compiled: Compiled, points: Points, order: Ints) -> tuple[list[Call], sparse.csr_array, sparse.csr_array]:
    """What each long-run quantity earns in a unit of time in each state, and at each move."""
    capacity = state_capacities(compiled, points)
    calls, by_state, by_move = [], [], []
    for call, (kind, members) in compiled.quantities.items():
        if kind != "mtsf":
            calls.append(call)
            in_states = np.zeros_like(capacity) if kind == "flow" else members if kind == "time" else capacity
            at_moves = members[order] if kind == "flow" else np.zeros(len(order))
            by_state.append(sparse.csr_array(in_states[None], dtype=float))
            by_move.append(sparse.csr_array(at_moves[None], dtype=float))
    return calls, sparse.vstack(by_state, "csr"), sparse.vstack(by_move, "csr")
