"""From a model's graph to a `Diagram`, noting whatever is wrong with its nodes and edges."""

import math
from collections import defaultdict
from typing import Any

import networkx as nx
import numpy as np

from rpgt.errors import RpgtError
from rpgt.model.diagram import NONE, STATUSES, UP, Diagram, Ints
from rpgt.model.faults import Faults, Part
from rpgt.model.laws import is_law
from rpgt.model.model import words
from rpgt.model.names import Names, fold
from rpgt.model.statuses import status_of

Edge = tuple[Any, Any, Any]
_NUMBERS = (int, float)
_TRUTHS = {"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False}


def read_graph(graph: nx.MultiDiGraph, activities: Names, faults: Faults) -> tuple[Diagram, list[Edge]]:
    """The diagram, and the graph's edge for each of its transitions."""
    nodes = {str(state): _given(data) for state, data in graph.nodes(data=True) if "status" in data}
    states = Names(nodes, "state")
    for state, data in graph.nodes(data=True):
        if "status" not in data and (data or not graph.degree(state)):
            faults.add(("states", state), f"it needs a status: {', '.join(STATUSES)}")
    formulas: dict[str, int] = {}
    rows: list[tuple[Any, ...]] = []
    for start, end, key, attributes in graph.edges(keys=True, data=True):
        part, data = ("transitions", edge := (start, end, key)), _given(attributes)
        i, j = _index(states, start, faults, part, "from"), _index(states, end, faults, part, "to")
        activity, weight = _timing(data, activities, faults, part)
        is_number = isinstance(weight, _NUMBERS) and not isinstance(weight, bool) and abs(weight) < 1e308
        formula = NONE if is_number else formulas.setdefault(str(weight), len(formulas))
        rows.append((i, j, activity, formula, weight if is_number else math.nan, edge, data))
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
            at: _restarts(row[6]["restart"], activities, faults, row[5])
            for at, row in enumerate(rows)
            if row[6].get("restart")
        },
        capacities={at: data["capacity"] for at, data in enumerate(nodes.values()) if data.get("capacity") is not None},
        labels=[str(data.get("label") or "") for data in nodes.values()],
        state_tags=_members(list(nodes.values())),
        transition_tags=_members([row[6] for row in rows]),
    )
    return diagram, [row[5] for row in rows]


def _given(data: dict[str, Any]) -> dict[str, Any]:
    """NaN is an empty cell of pandas."""
    for value in data.values():
        if isinstance(value, float) and math.isnan(value):
            return {key: value for key, value in data.items() if not (isinstance(value, float) and math.isnan(value))}
    return data


def _index(names: Names, name: object, faults: Faults, part: Part, key: str) -> int:
    if type(name) is str and name in names.index:
        return names.index[name]
    try:
        return names.index[names.find(name)]
    except RpgtError as error:
        faults.add((*part, key), str(error))
        return NONE


def _status(state: str, data: dict[str, Any], faults: Faults) -> int:
    if status := status_of(data["status"]):
        return STATUSES.index(status)
    faults.add(("states", state, "status"), Names(STATUSES, "status").unknown(str(data["status"])))
    return UP


def _timing(data: dict[str, Any], activities: Names, faults: Faults, part: Part) -> tuple[int, Any]:
    """The transition's activity and weight."""
    rate, after, probability = data.get("rate"), data.get("after"), data.get("probability")
    if (rate is None) == (after is None):
        faults.add(part, "it needs a 'rate' or an 'after'" + ("" if rate is None else ", but not both"))
    if rate is not None and type(rate) not in _NUMBERS and (not isinstance(rate, str) or "=" in rate) and is_law(rate):
        faults.add((*part, "rate"), "a law is no rate; give it as 'after'")
        rate = 0
    if isinstance(rate, bool) or (isinstance(rate, float) and math.isinf(rate)):  # else it would be an open parameter
        faults.add((*part, "rate"), f"{rate} is not a finite number")
        rate = 0
    if after is not None:
        return _index(activities, after, faults, part, "after"), 1 if probability is None else probability
    if probability is not None and rate is not None:
        faults.add((*part, "probability"), "'probability' goes with 'after'; to branch a rate, multiply it: p*lambda")
    return NONE, 0 if rate is None else rate


def _restarts(restart: Any, activities: Names, faults: Faults, edge: Edge) -> frozenset[int]:
    names = words(restart)
    if len(names) == 1 and (restart is True or not activities.get(names[0])) and names[0].lower() in _TRUTHS:
        return frozenset(activities.index.values() if _TRUTHS[names[0].lower()] else ())
    return frozenset(_index(activities, name, faults, ("transitions", edge), "restart") for name in names)


def _members(items: list[dict[str, Any]]) -> dict[str, Ints]:
    members = defaultdict(list)
    first_spelling: dict[str, str] = {}
    for at, data in enumerate(items):
        for tag in words(data["tags"]) if "tags" in data else ():
            members[first_spelling.setdefault(fold(tag), tag)].append(at)
    return {tag: np.array(indices) for tag, indices in members.items()}
