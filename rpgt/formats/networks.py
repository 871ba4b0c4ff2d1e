"""Models from NetworkX graphs."""

from collections.abc import Mapping
from typing import Any

import networkx as nx

from rpgt.errors import Fault, RpgtError
from rpgt.model.model import Model, Value
from rpgt.model.validation import prepare

STATE_KEYS = ("status", "label", "tags", "capacity")
TRANSITION_KEYS = ("rate", "after", "probability", "tags", "restart")


def from_networkx(
    graph: nx.DiGraph,
    *,
    name: str | None = None,
    initial: Any = None,
    parameters: Mapping[str, Value] | None = None,
    activities: Mapping[str, str] | None = None,
    measures: Mapping[str, str] | None = None,
    time_unit: str | None = None,
) -> Model:
    """A model from a copy of a directed graph, whose attributes are the keys of the model file.

    Each node needs a `status`, and each edge a `rate` or an `after`. Other attributes are left out.

    >>> graph = nx.DiGraph([(0, 1, {"rate": "lambda"}), (1, 0, {"rate": 0.5})])
    >>> nx.set_node_attributes(graph, {0: "up", 1: "failed"}, "status")
    >>> from_networkx(graph, name="pump", parameters={"lambda": 0.01})
    <Model 'pump': 2 states, 2 transitions>
    """
    if not isinstance(graph, nx.DiGraph):
        raise RpgtError("from_networkx needs a DiGraph or a MultiDiGraph: transitions have a direction")
    model = Model(graph.name if name is None else name, time_unit=time_unit, initial=initial)
    model.parameters.update(parameters or {})
    model.activities.update(activities or {})
    model.measures.update(measures or {})
    faults = []
    for node, data in graph.nodes(data=True):
        if "status" not in data:
            faults.append(Fault("", f"state {node}: it needs a status: up, reduced, down or failed"))
        model.add_state(node, **{key: data[key] for key in STATE_KEYS if key in data})
    for source, target, data in graph.edges(data=True):
        model.add_transition(source, target, **{key: data[key] for key in TRANSITION_KEYS if key in data})
    prepare(model, earlier=faults)
    return model
