"""The layout that people draw: states spread over the plane, nearly straight arrows, and each label beside its arrow.

Graphviz measures the states and the labels. The diagram then grows until every arrow and label has a free place.
"""

import json
from typing import Any

import numpy as np
import pygraphviz

from rpgt.render.diagrams.places import Places, placings
from rpgt.render.diagrams.routes import Link, Routing, gap

Drawn = dict[str, Any]
"""A state, an arrow or a stroke, as Graphviz's JSON has it."""

_MOST_STATES, _MOST_ARROWS = 24, 70
_PLACINGS_TRIED = 4
_LENGTHS = np.array([90, 100, 112, 126, 142, 160, 180, 205, 235, 270])
"""Of the usual way from a state to the nearest one, in points."""
_APART = 22.0
_MOST_BLOCKED = 20


def point(text: str) -> complex:
    return complex(*map(float, text.rstrip("!").split(",")))


def _text(place: complex) -> str:
    return f"{place.real:.2f},{place.imag:.2f}"


def spread(graph: pygraphviz.AGraph) -> Places | None:
    """Lay out the graph round the nodes that have a `pos`, and give all their places in that scale.

    If none has, and there is no layout with nothing on top of anything else, the graph is left alone.
    """
    nodes = graph.nodes()
    fixed = {at: point(node.attr["pos"]) for at, node in enumerate(nodes) if node.attr.get("pos")}
    edges, index = graph.edges(), {node: at for at, node in enumerate(nodes)}
    ends = [(index[edge[0]], index[edge[1]])[:: -1 if edge.attr.get("dir") == "back" else 1] for edge in edges]
    pairs = sorted({(min(pair), max(pair)) for pair in ends if pair[0] != pair[1]})
    if not fixed and (len(nodes) > _MOST_STATES or len(edges) > _MOST_ARROWS or len(pairs) > 2 * len(nodes)):
        return None
    outlines, labels = _measured(graph)
    links = [
        Link(source, target, labels.get(edge.attr["id"], 0)) for (source, target), edge in zip(ends, edges, strict=True)
    ]
    best = placings(len(nodes), pairs, index[graph.graph_attr["root"]], fixed)[:_PLACINGS_TRIED]
    is_small = len(edges) <= _MOST_ARROWS
    sizes = np.s_[:] if is_small else np.s_[1::3] if len(edges) <= 3 * _MOST_ARROWS else np.s_[3:4]
    # A worse arrangement is taken only where the better one needs much more room.
    tries = sorted(
        (scale * _usual(places) * (1 + rank / 4), rank, scale)
        for rank, places in enumerate(best if is_small else best[:1])
        for scale in _scales(places, outlines)[sizes]
    )
    found: tuple[Routing, Places] | None = None
    for _, rank, scale in tries:
        routing = Routing((best[rank] - best[rank][0]) * scale, outlines, links)
        # With given places the least bad must do, but a larger diagram has to be clearly better.
        if routing.finish(0 if not fixed else 0.8 * found[0].flaws if found else np.inf):
            found = routing, best[rank]
            if not routing.flaws:
                break
    if found:
        _apply(found[0], graph)
    return found and found[1]


def _usual(places: Places) -> float:
    distances = np.sort(abs(places[:, None] - places), axis=1)
    return float(np.median(distances[:, 1])) if len(places) > 1 else 1.0


def _scales(places: Places, outlines: list[Places]) -> list[float]:
    """From the least at which the states are well apart."""
    halves = np.array([complex(abs(line.real).max(), abs(line.imag).max()) for line in outlines])
    one, other = np.triu_indices(len(places), 1)
    least = _LENGTHS[0] / _usual(places)
    while (gap((places[one] - places[other]) * least, halves[one] + halves[other]) < _APART).any() and least < 1e300:
        least *= 1.06
    return list(least * _LENGTHS / _LENGTHS[0])


def _measured(graph: pygraphviz.AGraph) -> tuple[list[Places], dict[str, complex]]:
    """Each node's outline round its centre, and half the diagonal of each label, by its arrow's id."""
    # From a copy, since Graphviz crashes on writing a graph that it has rendered as JSON.
    copy = pygraphviz.AGraph(string=graph.string())
    copy.graph_attr.update(notranslate="true", splines="line", overlap="true")
    for at, node in enumerate(copy):
        node.attr["pos"] = f"{1000 * at},0"
    drawn = json.loads(copy.draw(format="json", prog="nop2"), strict=False)
    nodes = {node["name"]: node for node in drawn["objects"]}
    labels = {edge["id"]: _label_half(edge["_ldraw_"]) for edge in drawn.get("edges", []) if "_ldraw_" in edge}
    return [_outline(nodes[node]) for node in graph], labels


def _outline(node: Drawn) -> Places:
    *_, outer = (stroke for stroke in node["_draw_"] if stroke["op"] in "EePp")
    if "points" in outer:
        return np.array([complex(*corner) for corner in outer["points"]]) - point(node["pos"])
    turn = np.exp(2j * np.pi * np.arange(32) / 32)
    return outer["rect"][2] * turn.real + 1j * outer["rect"][3] * turn.imag


def _label_half(strokes: list[Drawn]) -> complex:
    runs = [run for run in strokes if run["op"] == "T" and run["text"].strip()]
    if not runs:
        return 0
    left, right = min(run["pt"][0] for run in runs), max(run["pt"][0] + run["width"] for run in runs)
    return complex(right - left, 1.15 * np.ptp([run["pt"][1] for run in runs]) + 15) / 2


def _apply(routing: Routing, graph: pygraphviz.AGraph) -> None:
    for node, centre in zip(graph, routing.centres, strict=True):
        node.attr["pos"] = _text(centre)
    # An arrow that is given no curve is led round the states by Graphviz, which is too slow for many.
    graph.graph_attr["splines"] = "true"
    for at, edge in enumerate(graph.edges()):
        if at not in routing.blocked or len(routing.blocked) > _MOST_BLOCKED:
            controls, tip, label = routing.routes[at]
            mark, controls = ("s", controls[::-1]) if edge.attr.get("dir") == "back" else ("e", controls)
            edge.attr["pos"] = " ".join([f"{mark},{_text(tip)}", *map(_text, controls)])
            edge.attr["lp"] = _text(label - 1.3j)
    corners = [[centre - half, centre + half] for centre, half in routing.boxes]
    extent, margin = np.concatenate([*routing.curves.values(), *corners]), 2 + 30 * bool(routing.blocked)
    low, high = complex(extent.real.min(), extent.imag.min()), complex(extent.real.max(), extent.imag.max())
    graph.graph_attr["bb"] = f"{_text(low - margin * (1 + 1j))},{_text(high + margin * (1 + 1j))}"
