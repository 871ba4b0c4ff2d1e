"""Models from NetworkX graphs. A graph means here what it means to NetworkX and to the files that it reads."""

import difflib
import json
import re
from collections.abc import Callable, Hashable, Iterable, Mapping
from contextlib import suppress
from typing import Any

import networkx as nx
import numpy as np

from rpgt.errors import Fault, RpgtError, warn
from rpgt.formats.cells.headings import measure_of, split_unit
from rpgt.formats.document import Reader, Text, is_missing, node_of
from rpgt.formats.io import completed
from rpgt.formats.loading import counted, loading
from rpgt.formats.sections import DEFINITIONS, HEADINGS, position, read_headings
from rpgt.model.model import STATE_KEYS, TRANSITION_KEYS, Model, Value
from rpgt.model.names import shown
from rpgt.model.parser import plain_number
from rpgt.model.statuses import status_of

GRAPH_KEYS = ("format", *HEADINGS, *DEFINITIONS)
DEFAULTS = {"graph": ("graph",), "state": ("node_default", "node"), "transition": ("edge_default", "edge")}
"""The attributes of a graph in which the readers of GraphML and of DOT leave defaults."""
_KEYS = {"graph": GRAPH_KEYS, "state": STATE_KEYS, "transition": TRANSITION_KEYS}
_ALIKE = {
    **dict.fromkeys(("p", "prob"), "probability"),
    **dict.fromkeys(("activity", "law", "distribution"), "after"),
    **dict.fromkeys(("mean", "mean_time", "mtbf", "mttf", "mttr", "lambda"), "rate"),
    "position": "pos",
    "reset": "restart",
    "start": "initial",
    "params": "parameters",
    "failed": "status",
}

Attributes = dict[str, Any]


@loading()
def from_networkx(
    graph: nx.DiGraph,
    *,
    name: str | None = None,
    initial: Hashable = None,
    parameters: Mapping[str, Value | None] | None = None,
    activities: Mapping[str, object] | None = None,
    measures: Mapping[str, str] | None = None,
    time_unit: str | None = None,
) -> Model:
    """A model from a copy of a directed graph, whose attributes are the keys of the model file.

    Each node needs a `status`, and each edge a `rate` or an `after`. The graph's own attributes may hold the other
    keys, and the arguments win over those. NaN counts as not given, and attributes of other names are kept.

    >>> graph = nx.DiGraph([(0, 1, {"rate": "lambda"}), (1, 0, {"rate": 0.5})])
    >>> nx.set_node_attributes(graph, {0: "up", 1: "failed"}, "status")
    >>> from_networkx(graph, name="pump", parameters={"lambda": 0.01})
    <Model 'pump': 2 states, 2 transitions>
    """
    if not isinstance(graph, nx.DiGraph):
        raise RpgtError("from_networkx needs a DiGraph or a MultiDiGraph: transitions have a direction")
    reader = Reader()
    given = {"name": name, "initial": initial, "time_unit": time_unit}
    definitions = {"parameters": parameters, "activities": activities, "measures": measures}
    return completed(read_graph(graph, reader, given, definitions), reader)


def read_graph(
    graph: nx.DiGraph, reader: Reader, given: Mapping[str, Any], definitions: Mapping[str, Mapping[str, Any] | None]
) -> Model:
    """`given` are headings that replace the graph's, and `definitions` add to its parameters and the like."""
    sorter = _Sorter(graph)
    names = {node: str(_plain(node)) for node in graph}
    own, others = sorter.sort("graph", graph.graph, "the graph")
    if not str(own.get("format", 0)).isdecimal():  # that of a picture, say
        others["format"] = own.pop("format")
    own |= {key: value for key, value in given.items() if value is not None}
    with suppress(KeyError, TypeError):
        own["initial"] = names[own["initial"]]
    headings = {
        key: node_of(_decoded(value) if key in (*DEFINITIONS, "resume") else value, key) for key, value in own.items()
    }
    model = read_headings(headings, reader)
    for section, values in definitions.items():
        getattr(model, section).update(values if values is not None else {})
    diagram = model.graph
    diagram.graph.update(
        {key: value for key, value in others.items() if not any(key in keys for keys in DEFAULTS.values())}
    )
    for node, data in graph.nodes(data=True):
        what = f"state {names[node]}"
        own, others = sorter.sort("state", data, what)
        if names[node] in diagram:
            raise RpgtError(f"two nodes are both named {shown(names[node])}; is one a number and the other text?")
        if "status" not in own and not reader.needs_statuses:
            reader.faults.append(Fault("", f"{what}: it needs a status: up, reduced, down or failed"))
        model.add_state(names[node], **_state(own, others, what))
        diagram.nodes[names[node]].update(others)
    for source, target, data in counted(graph.edges(data=True)):
        ends = names[source], names[target]
        own, others = sorter.sort("transition", data, f"transition {ends[0]} -> {ends[1]}")
        if "weight" in others and "rate" not in own and "after" not in own:
            reader.faults.append(Fault("", "if the edges' 'weight' is their rate, name that attribute 'rate'"))
        model.add_transition(*ends, **_transition(own, model))
        if others:
            diagram.edges[(*ends, diagram.number_of_edges(*ends) - 1)].update(others)
    return model


class _Sorter:
    """Parts our attributes from the others, and points out, once, a name that nearly is one of ours."""

    def __init__(self, graph: nx.DiGraph) -> None:
        tables = {kind: [graph.graph.get(key) for key in keys] for kind, keys in DEFAULTS.items()}
        self.defaults = {
            kind: [table for table in found if isinstance(table, Mapping)] for kind, found in tables.items()
        }
        self.is_ours = "format" in graph.graph
        self.meanings: dict[tuple[str, Hashable], tuple[str | None, str | None]] = {}
        self.pointed_out: set[tuple[str, Hashable]] = set()

    def sort(self, kind: str, data: Mapping[Any, Any], what: str) -> tuple[Attributes, Attributes]:
        own: Attributes = {}
        others: Attributes = {}
        for table in (*self.defaults[kind], data):
            for name, value in table.items():
                value = self.unquoted(value)
                if is_missing(value) or (isinstance(value, str) and value in ("", "\\N")):
                    continue
                key, near = self.meaning(kind, name)
                if key == name or (key and is_missing(table.get(key))):
                    own[key or name] = value
                    continue
                others[name] = table[name]
                if (kind, name) in self.pointed_out:
                    continue
                is_near = key or (near and is_missing(data.get(near)))
                if advice := f"did you mean {shown(key or near)}?" if is_near else _advice(kind, str(name), value):
                    self.pointed_out.add((kind, name))
                    warn(f"{what}: the attribute {shown(name)} is not used; {advice}")
        return own, others

    def unquoted(self, value: object) -> object:
        """pydot leaves the quotes of DOT in the text."""
        is_quoted = isinstance(value, str) and value[:1] == value[-1:] == '"' and value.count('"') == 2
        return str(value)[1:-1] if is_quoted and not self.is_ours else value

    def meaning(self, kind: str, name: Hashable) -> tuple[str | None, str | None]:
        """The key that the name is in any letter case, or else one that it is near to."""
        if (kind, name) not in self.meanings:
            keys, (words, unit) = _KEYS[kind], split_unit(str(name))
            spelt = words.replace(" ", "_")
            # Networks of flows have a Capacity of their own, which is no fraction.
            is_same = name in keys or (spelt in keys and not unit and spelt != "capacity")
            parts = [key for key in keys if key in words.split() and key not in ("label", "name", "pos", "description")]
            near = difflib.get_close_matches(_ALIKE.get(spelt, spelt), keys, n=1, cutoff=0.8) or parts
            self.meanings[kind, name] = (spelt, None) if is_same else (None, next(iter(near), None))
        return self.meanings[kind, name]


def _advice(kind: str, name: str, value: object) -> str:
    """For an attribute that says what we must be told in another place."""
    if kind == "transition" and re.search("(?i)unit|uom", name) and (measure := measure_of(str(value))):
        return "write the unit in the rate, as in '2/year', and give a time_unit" if measure.time_unit else ""
    is_marked = kind == "state" and re.fullmatch("(?i)(?:is.?)?(?:initial|start)", name)
    return "name the state with initial=" if is_marked and str(value).lower() in ("true", "1", "yes") else ""


def _plain(node: object) -> object:
    """NumPy's numbers as Python's, which print without their type."""
    if isinstance(node, np.integer | np.str_ | np.bool_ | np.float64):
        return node.item()
    return tuple(map(_plain, node)) if type(node) is tuple else node


def _decoded(value: object) -> object:
    """GraphML and DOT have no lists or tables, so those come as text."""
    if isinstance(value, str) and value.startswith(("[", "{")):
        with suppress(ValueError, RecursionError):
            return json.loads(value)
    return value


def _number(value: object) -> object:
    number = plain_number(value.strip()) if isinstance(value, str) else None
    return _plain(value) if number is None else number


def _words(value: object) -> object:
    value = _decoded(value)
    if isinstance(value, str):
        return [word for part in value.strip("[]").split(",") if (word := part.strip().strip("'"))]
    return value


def _state(own: Attributes, others: Attributes, what: str) -> Attributes:
    state = {key: _CONVERTED.get(key, str)(value) for key, value in own.items() if key != "pos"}
    pos = own.get("pos", (others["x"], others["y"]) if "x" in others and "y" in others else None)
    try:
        if pos is not None:
            x, y = position(
                ", ".join(map(str, pos)) if isinstance(pos, Iterable) and not isinstance(pos, str) else str(pos)
            )
            state["pos"] = x, -y if "shape_type" in others else y  # in yEd, y runs down
            for key in () if "pos" in own else "xy":
                del others[key]
    except RpgtError as error:
        warn(f"{what}: {error}; it is left out")
    return state


def _transition(own: Attributes, model: Model) -> Attributes:
    transition = {key: _CONVERTED.get(key, str)(value) for key, value in own.items()}
    if "restart" in own and not (isinstance(own["restart"], str) and own["restart"] in model.activities):
        text = str(own["restart"])
        truth = {"1": True, "1.0": True, "0": False, "0.0": False}.get(text, Reader().truth(Text(text)))
        transition |= {} if truth is None else {"restart": truth}
    return transition


_CONVERTED: dict[str, Callable[[object], object]] = {
    **dict.fromkeys(("rate", "probability", "capacity"), _number),
    **dict.fromkeys(("tags", "restart"), _words),
    "status": lambda word: status_of(word) or word,
    "after": _plain,
}
