"""From a model's graph to a `Diagram`, noting whatever is wrong with its nodes and edges."""

import math
from collections import defaultdict
from typing import Any

import networkx as nx
import numpy as np

from rpgt.errors import RpgtError
from rpgt.model.diagram import NONE, STATUSES, UP, Diagram
from rpgt.model.faults import Faults
from rpgt.model.model import words
from rpgt.model.names import Names, fold
from rpgt.model.statuses import status_of

Edge = tuple[Any, Any, Any]


def read_graph(graph: nx.MultiDiGraph, activities: Names, faults: Faults) -> tuple[Diagram, list[Edge]]:
    """The diagram, and the graph's edge for each of its transitions."""
    nodes = {str(state): data for state, data in graph.nodes(data=True) if "status" in data}
    states = Names(nodes, "state")
    for state, data in graph.nodes(data=True):
        if "status" not in data and (data or not graph.degree(state)):
            faults.add(("states", state), f"it needs a status: {', '.join(STATUSES)}")
    formulas: dict[str, int] = {}
    rows: list[tuple[Any, ...]] = []
    for *edge, data in graph.edges(keys=True, data=True):
        part = ("transitions", tuple(edge))
        ends = [_index(states, end, faults, (*part, key)) for end, key in zip(edge, ("from", "to"), strict=False)]
        activity, weight = _timing(data, activities, faults, part)
        is_number = isinstance(weight, int | float) and not isinstance(weight, bool) and abs(weight) < 1e308
        formula = NONE if is_number else formulas.setdefault(str(weight), len(formulas))
        rows.append((*ends, activity, formula, weight if is_number else math.nan, tuple(edge), data))
    rows.sort(key=lambda row: row[0])
    source, target, activity_column, formula_column = np.array([row[:4] for row in rows], np.int32).reshape(-1, 4).T
    diagram = Diagram(
        states=list(nodes),
        status=np.array([_status(state, data, faults) for state, data in nodes.items()], np.int8),
        source=source.copy(),
        target=target.copy(),
        number=np.array([row[4] for row in rows], float),
        formula=formula_column.copy(),
        activity=activity_column.copy(),
        formulas=list(formulas),
        restarts={
            at: _restarts(data["restart"], activities, faults, edge)
            for at, (*_, edge, data) in enumerate(rows)
            if data.get("restart")
        },
        capacities={at: data["capacity"] for at, data in enumerate(nodes.values()) if data.get("capacity") is not None},
        labels=[_label(data.get("label")) for data in nodes.values()],
        state_tags=_members(list(nodes.values())),
        transition_tags=_members([row[6] for row in rows]),
    )
    return diagram, [row[5] for row in rows]


def _label(given: object) -> str:
    return "" if not given or (isinstance(given, float) and math.isnan(given)) else str(given)


def _index(names: Names, name: object, faults: Faults, part: tuple[Any, ...]) -> int:
    try:
        return names.index[names.find(name)]
    except RpgtError as error:
        faults.add(part, str(error))
        return NONE


def _status(state: str, data: dict[str, Any], faults: Faults) -> int:
    if status := status_of(data["status"]):
        return STATUSES.index(status)
    faults.add(("states", state, "status"), Names(STATUSES, "status").unknown(str(data["status"])))
    return UP


def _timing(data: dict[str, Any], activities: Names, faults: Faults, part: tuple[Any, ...]) -> tuple[int, Any]:
    """The transition's activity and weight."""
    rate, after, probability = data.get("rate"), data.get("after"), data.get("probability")
    if (rate is None) == (after is None):
        faults.add(part, "it needs a 'rate' or an 'after'" + ("" if rate is None else ", but not both"))
    if after is not None:
        return _index(activities, after, faults, (*part, "after")), 1 if probability is None else probability
    if probability is not None and rate is not None:
        faults.add((*part, "probability"), "'probability' goes with 'after'; to branch a rate, multiply it: p*lambda")
    return NONE, 0 if rate is None else rate


def _restarts(restart: Any, activities: Names, faults: Faults, edge: Edge) -> frozenset[int]:
    if restart is True:
        return frozenset(activities.index.values())
    return frozenset(_index(activities, name, faults, ("transitions", edge, "restart")) for name in words(restart))


def _members(items: list[dict[str, Any]]) -> dict[str, Any]:
    members = defaultdict(list)
    first_spelling: dict[str, str] = {}
    for at, data in enumerate(items):
        for tag in words(data.get("tags")):
            members[first_spelling.setdefault(fold(tag), tag)].append(at)
    return {tag: np.array(indices) for tag, indices in members.items()}
