"""A model as GraphML, for graph editors. GraphML has no lists or tables, so those are JSON in text attributes."""

import io
import json
import re
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import numpy as np

from rpgt import limits
from rpgt.errors import RpgtError
from rpgt.files import read_bytes, replacing
from rpgt.formats.contents import sections_of
from rpgt.formats.document import Reader
from rpgt.formats.networks import GRAPH_KEYS, read_graph
from rpgt.model.model import STATE_KEYS, TRANSITION_KEYS, Model
from rpgt.model.names import shown

_Attributes = dict[str, object]


class _Builder(ElementTree.TreeBuilder):
    def doctype(self, name: str, pubid: str | None, system: str | None) -> None:
        """Entities are declared there, and they can name other files or swell without end."""
        raise RpgtError("it has a <!DOCTYPE>, which GraphML does not need; delete that")


def read(path: Path, reader: Reader) -> Model:
    content = read_bytes(path)
    try:
        root = ElementTree.fromstring(content, ElementTree.XMLParser(target=_Builder()))
        if len(root.findall("{*}graph")) != 1:
            raise RpgtError("it must hold one <graph>")
        with warnings.catch_warnings(action="ignore"):
            graph = nx.read_graphml(io.BytesIO(_for_networkx(root)), force_multigraph=True)
    except (RpgtError, nx.NetworkXError, SyntaxError, ValueError, LookupError, TypeError, RecursionError) as error:
        raise RpgtError(f"cannot read {path} as GraphML: {error}") from None
    if not graph.is_directed():
        raise RpgtError(f'{path}: transitions have a direction, so the <graph> needs edgedefault="directed"')
    if graph.number_of_edges() != len(root.findall(".//{*}edge")):
        raise RpgtError(f"{path} has edges inside a node, or edges with the same id, and they would be lost")
    names = {key.get("attr.name", "").lower() for key in root.findall("{*}key")}
    reader.needs_statuses = "status" not in names
    return read_graph(graph, reader, {}, {})


def _for_networkx(root: ElementTree.Element) -> bytes:
    """The same file, without two things that GraphML allows and NetworkX passes over."""
    for element in root.iter():
        if not element.tag.startswith("{"):
            element.tag = "{http://graphml.graphdrawing.org/xmlns}" + element.tag
    for key in root.findall("{*}key"):
        if key.get("for", "all") == "all":  # its default holds for the kinds of part that have such an attribute
            key.set("for", "node" if key.get("attr.name", "").lower() in STATE_KEYS else "edge")
    return bytes(ElementTree.tostring(root))


def write(model: Model, path: Path) -> None:
    sections, own = sections_of(model, path.parent), model.graph
    states, transitions = sections.pop("states"), sections.pop("transitions", [])
    graph = nx.MultiDiGraph()
    graph.graph |= _others(own.graph, GRAPH_KEYS) | {key: _text(value) for key, value in sections.items()}
    for (name, state), node in zip(
        states.items(), (data for data in own.nodes.values() if "status" in data), strict=True
    ):
        states[name] = _others(node, STATE_KEYS) | dict(zip("xy", state.pop("pos", ()), strict=False)) | state
    graph.add_nodes_from(zip(map(_text, states), _typed(list(states.values())), strict=True))
    ends = [(edge.pop("from"), edge.pop("to")) for edge in transitions]
    edges = [
        _others(data, TRANSITION_KEYS) | edge
        for edge, (*_, data) in zip(transitions, own.edges(data=True), strict=True)
    ]
    graph.add_edges_from((*ends[at], f"t{at}", edge) for at, edge in enumerate(_typed(edges)))
    with replacing(path, limits.FILE_BYTES) as scratch:
        nx.write_graphml_xml(graph, scratch)


def _others(data: Mapping[str, object], keys: Iterable[str]) -> _Attributes:
    """The attributes that mean nothing to a model, where GraphML can hold them."""
    plain = {str(key): value.item() if isinstance(value, np.generic) else value for key, value in data.items()}
    return {key: value for key, value in plain.items() if key not in keys and isinstance(value, str | int | float)}


def _typed(items: list[_Attributes]) -> list[_Attributes]:
    """An attribute has one type in GraphML: a double where all its values are numbers, else a string."""
    texts = {key for item in items for key, value in item.items() if type(value) not in (int, float)}
    return [{key: _text(value) if key in texts else float(str(value)) for key, value in item.items()} for item in items]


def _text(value: object) -> str:
    text = str(value) if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    if re.search("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", text):
        raise RpgtError(f"GraphML cannot hold the control character in {shown(text)}")
    return text
