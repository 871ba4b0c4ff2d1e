"""A model as GraphML, for graph editors. GraphML has no lists or tables, so those are JSON in text attributes."""

import json
import re
from pathlib import Path
from typing import Any

import networkx as nx

from rpgt.errors import RpgtError
from rpgt.files import replacing
from rpgt.formats.contents import sections_of
from rpgt.model.model import Model
from rpgt.model.names import shown


def write(model: Model, path: Path) -> None:
    sections = sections_of(model, path.parent)
    states, transitions = sections.pop("states"), sections.pop("transitions", [])
    graph = nx.MultiDiGraph(**{key: _text(value) for key, value in sections.items()})
    graph.add_nodes_from(zip(map(_text, states), _typed(list(states.values())), strict=True))
    for number, edge in enumerate(_typed(transitions)):
        graph.add_edge(edge.pop("from"), edge.pop("to"), f"t{number}", **edge)
    with replacing(path) as scratch:
        nx.write_graphml_xml(graph, scratch, named_key_ids=True)


def _typed(items: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """An attribute has one type in GraphML: a double where all its values are numbers, else a string."""
    texts = {key for item in items for key, value in item.items() if type(value) not in (int, float)}
    return [{key: _text(value) if key in texts else float(value) for key, value in item.items()} for item in items]


def _text(value: Any) -> str:
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    if re.search("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", text):
        raise RpgtError(f"GraphML cannot hold the control character in {shown(text)}")
    return text
