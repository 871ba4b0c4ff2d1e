"""A model as the simulator sees it: the moves that can happen, and what follows from the diagram alone."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from rpgt.engines.simulation import walk
from rpgt.errors import RpgtError
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import FAILED, NONE, Floats, Ints, Mask
from rpgt.model.expression import Call
from rpgt.model.laws import TOGETHER
from rpgt.model.names import listed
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


class _Law(NamedTuple):
    kind: int
    a: float
    b: float
    mean: float
    shortest: float = 0.0
    longest: float = math.inf


def system_of(compiled: Compiled, points: Points) -> System:
    diagram, size = compiled.diagram, len(compiled.diagram.states)
    ages = np.array([*(law.kind != "exponential" for law in compiled.laws), False])[diagram.activity]
    weights = exponential_rates(compiled, points)[:, 0]
    laws = [_law(law.kind, arguments) for law, arguments in zip(compiled.laws, points.laws, strict=True)]
    moves = _Moves(compiled, laws, ages, weights > 0)
    while len(losers := moves.losers()):
        moves.on[losers] = False
        moves = _Moves(compiled, laws, ages, moves.on)
    open_laws = [compiled.activities[at] for at in np.unique(moves.clock) if compiled.laws[at].kind == "general"]
    if open_laws:
        raise RpgtError(
            f"the law of {listed(open_laws)} is general, so there is nothing to draw its times from; "
            "give it a law such as weibull(shape=2, mean=24)"
        )
    order, source, target = moves.order, moves.source, moves.target
    weight, timed = weights[order], ages[order]
    kind, a, b, mean, _, longest = np.array(laws).reshape(-1, 6).T.copy()
    first_move = _firsts(moves.group, size + len(moves.clock))
    tables = walk.Tables(
        np.bincount(source[~timed], weight[~timed], size).astype(float),
        moves.first_slot.astype(np.uint32),
        moves.clock.astype(np.uint32),
        first_move,
        *walk.alias_tables(first_move, weight),
        target.astype(np.uint32),
        _firsts(moves.entering[~moves.kept], len(order)),
        moves.clock[moves.entered[~moves.kept]].astype(np.uint32),
        np.bincount(moves.entering[moves.kept], minlength=len(order)) == 0,
        kind.astype(np.int32),
        a,
        b,
    )
    pace = weight / np.where(timed, np.append(mean, 1)[diagram.activity[order]], 1)
    crowded = np.diff(moves.first_slot)[moves.state] > 1
    is_sure = not (moves.kept.any() and (crowded & np.isfinite(longest[moves.clock])).any())
    ending = _endings(size, source, target, compiled.initial)
    failure = _failures(diagram.status == FAILED, source, target, compiled.initial)
    rewards = _rewards(compiled, points, order)
    return System(tables, compiled.initial, source, pace, timed, mean, ending, failure, is_sure, *rewards)


def _law(kind: str, arguments: dict[str, Floats]) -> _Law:
    given = {key: float(value[0]) for key, value in arguments.items()}
    if kind == "deterministic":
        return _Law(walk.DETERMINISTIC, *[given["value"]] * 5)
    if kind == "uniform":
        low, high = given["low"], given["high"]
        return _Law(walk.UNIFORM, low, high, (low + high) / 2, low, high)
    if kind == "lognormal":
        mu, sigma = given["mu"], given["sigma"]
        return _Law(walk.LOGNORMAL, mu, sigma, math.exp(min(mu + sigma**2 / 2, 700)))
    shape, scale = given.get("shape", 1.0), given.get("scale", 1.0)  # an exponential or general law is never drawn
    if kind == "weibull":
        return _Law(walk.WEIBULL, shape, scale, math.exp(min(math.log(scale) + math.lgamma(1 + 1 / shape), 700)))
    return _Law(walk.GAMMA, shape, scale, shape * scale)


def _firsts(sorted_owners: Ints, count: int) -> Ints:
    return np.searchsorted(sorted_owners, np.arange(count + 1)).astype(np.uint32)


class _Moves:
    """The transitions that are on and can be reached, in groups, with what each does to each clock of its target."""

    def __init__(self, compiled: Compiled, laws: list[_Law], ages: Mask, on: Mask) -> None:
        diagram, size, width = compiled.diagram, len(compiled.diagram.states), max(len(laws), 1)
        self.laws, self.size = laws, size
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

    def losers(self) -> Ints:
        """The transitions of clocks that always start afresh, and cannot end before another in their state must."""
        kind, _, _, _, shortest, longest = np.array(self.laws).reshape(-1, 6)[self.clock].T
        deadline = np.full(self.size, np.inf)
        np.minimum.at(deadline, self.state, longest)
        # A loop that keeps every age changes nothing.
        idle = (self.source == self.target) & (np.bincount(self.entering[~self.kept], minlength=len(self.order)) == 0)
        is_new = np.bincount(self.entered[self.kept & ~idle[self.entering]], minlength=len(self.clock)) == 0
        is_fixed = kind == walk.DETERMINISTIC
        others_end = np.full(self.size, np.inf)
        np.minimum.at(others_end, self.state[~is_fixed], longest[~is_fixed])
        loses = is_new & (
            (shortest >= others_end[self.state])
            | np.where(is_fixed, shortest > deadline[self.state] * (1 + TOGETHER), shortest >= deadline[self.state])
        )
        # Taking a clock out of a state must not change what it carries from there.
        loses[np.isin(self.state * len(self.laws) + self.clock, self.carried_from(~idle))] = False
        all_new = np.bincount(self.state[~is_new], minlength=self.size) == 0
        first = is_fixed & (longest <= deadline[self.state] * (1 + TOGETHER)) & (longest < others_end[self.state])
        tied = np.flatnonzero(all_new & (np.bincount(self.state[first], minlength=self.size) > 1))
        if len(tied) and not loses.any():
            raise Tie(int(tied[0]))
        return self.order[np.isin(self.group, self.size + np.flatnonzero(loses))]

    def carried_from(self, chosen: Mask) -> Ints:
        kept = self.kept & chosen[self.entering]
        return self.source[self.entering[kept]].astype(np.int64) * len(self.laws) + self.clock[self.entered[kept]]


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
