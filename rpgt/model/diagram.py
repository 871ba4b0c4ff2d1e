"""A model's states and transitions as arrays: what solvers read, and all that a very large chain ever is."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, overload

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from rpgt import limits
from rpgt.errors import RpgtError
from rpgt.model.names import Names

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]

STATUSES = ("up", "reduced", "down", "failed")
UP, REDUCED, DOWN, FAILED = range(4)
NONE = -1
"""In `Diagram.activity` and `Diagram.formula`: this transition has none."""


class Numbered(Sequence[str]):
    """The names "0", "1", ... of a chain's states, without a million strings."""

    def __init__(self, count: int) -> None:
        self._numbers = range(count)

    def __len__(self) -> int:
        return len(self._numbers)

    def __iter__(self) -> Iterator[str]:
        return map(str, self._numbers)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        return list(map(str, self._numbers[index])) if isinstance(index, slice) else str(self._numbers[index])


@dataclass(frozen=True, eq=False)
class Diagram:
    """States by index, and transitions in the order of their sources.

    A transition's *weight* is its rate or, after an activity, its probability. It is `formulas[formula[t]]`,
    or `number[t]` where `formula[t]` is NONE.
    """

    states: Sequence[str]
    status: Ints
    source: Ints
    target: Ints
    number: Floats
    formula: Ints
    activity: Ints
    """Index in the model's activities, or NONE for a transition with a rate."""
    formulas: Sequence[str] = ()
    restarts: Mapping[int, frozenset[int]] = field(default_factory=dict)
    """The activities that a transition restarts."""
    capacities: Mapping[int, Any] = field(default_factory=dict)
    """Numbers or text, for the states that do not take the default."""
    labels: Sequence[str] = ()
    """One a state, or none at all."""
    state_tags: Mapping[str, Ints] = field(default_factory=dict)
    transition_tags: Mapping[str, Ints] = field(default_factory=dict)

    @cached_property
    def failed(self) -> Mask:
        """By state."""
        return self.status == FAILED

    @cached_property
    def branches(self) -> tuple[Ints, Ints, Ints]:
        """The transitions after activities; the first for each state and activity; and which of those each is with."""
        timed = ((self.activity != NONE) & (self.source != NONE)).nonzero()[0]
        keys = (self.source[timed].astype(np.int64) << 32) + self.activity[timed]
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        return timed, timed[first], group

    def index(self, state: object) -> int:
        """The index of the state that a user names."""
        name = str(state)
        if not isinstance(self.states, Numbered):
            names = Names(self.states, "state")
            return names.index[names.find(name)]
        if name.isdecimal() and len(name) < 20 and int(name) < len(self.states):
            return int(name)
        raise RpgtError(f"unknown state '{name}'; the states are numbered from 0 to {len(self.states) - 1}")

    def weight_text(self, transition: int) -> str:
        """The weight as the user wrote it."""
        formula = self.formula[transition]
        return repr(float(self.number[transition])).removesuffix(".0") if formula == NONE else self.formulas[formula]

    def arrow(self, transition: int) -> str:
        """The transition, for a message."""
        return f"{self.states[self.source[transition]]} -> {self.states[self.target[transition]]}"


def none_for_each(count: int) -> Ints:
    """`count` times NONE, in no memory."""
    return np.broadcast_to(np.int32(NONE), (count,))


def least(values: Floats) -> float:
    """NaN if any is, and infinite if there is none. On a short array, `min` takes several times as long."""
    return values.item(values.argmin()) if values.size else math.inf


def greatest(values: Floats) -> float:
    return values.item(values.argmax()) if values.size else -math.inf


def reachable(size: int, source: Ints, target: Ints, starts: Iterable[int]) -> Mask:
    """The states that can be reached from `starts`, by moves that are in the order of their sources."""
    bounds, targets = source.searchsorted(np.arange(size + 1)).tolist(), target.tolist()
    queue, seen = list(starts), bytearray(size)
    for state in queue:
        seen[state] = True
    for state in queue:
        for to in targets[bounds[state] : bounds[state + 1]]:
            if not seen[to]:
                seen[to] = True
                queue.append(to)
    return np.frombuffer(seen, bool)


def graph_of(diagram: Diagram, activities: Sequence[str]) -> nx.MultiDiGraph:
    """The same diagram as a graph, with the attributes that `Model` gives its nodes and edges."""
    if max(len(diagram.source), len(diagram.states)) > limits.GRAPH_TRANSITIONS:
        raise RpgtError(
            f"this needs the model as a graph, and its {len(diagram.states):,} states and {len(diagram.source):,} "
            f"transitions are past the limit of {limits.GRAPH_TRANSITIONS:,} for that"
        )
    states = list(diagram.states)
    nodes: list[dict[str, Any]] = [{"status": STATUSES[status]} for status in diagram.status.tolist()]
    for node, label in zip(nodes, diagram.labels, strict=False):
        node.update({"label": label} if label else {})
    for state, capacity in diagram.capacities.items():
        nodes[state]["capacity"] = capacity
    edges: list[dict[str, Any]] = []
    columns = diagram.number.tolist(), diagram.formula.tolist(), diagram.activity.tolist()
    for number, formula, activity in zip(*columns, strict=True):
        weight = number if formula == NONE else diagram.formulas[formula]
        if activity == NONE:
            edges.append({"rate": weight})
        else:
            edges.append({"after": activities[activity]} | ({} if weight == 1 else {"probability": weight}))
    for transition, restarted in diagram.restarts.items():
        edges[transition]["restart"] = tuple(activities[activity] for activity in sorted(restarted))
    for items, tags in ((nodes, diagram.state_tags), (edges, diagram.transition_tags)):
        for tag, members in tags.items():
            for member in members.tolist():
                items[member]["tags"] = (*items[member].get("tags", ()), tag)
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(zip(states, nodes, strict=True))
    for source, target, edge in zip(diagram.source.tolist(), diagram.target.tolist(), edges, strict=True):
        graph.add_edge(states[source], states[target], **edge)
    return graph
