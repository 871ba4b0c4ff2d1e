"""The layout that people draw: states spread over the plane, straight arrows, and each label beside its arrow.

Graphviz routes the arrows between states that are given places, but drops labels anywhere. Here each label is put
in a free place, and the diagram grows until all have one. Points are complex numbers, in units of 1/72 inch.
"""

import json
from collections.abc import Iterator
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pygraphviz

from rpgt.render.diagrams.places import placings

_MOST_STATES, _MOST_ARROWS = 24, 70
_PLACINGS_TRIED = 4
_LENGTHS = (90, 100, 112, 126, 142, 160, 180, 205, 235, 270)
_ALONG = (0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74)
_SAMPLES = np.linspace(0, 1, 41)
_BEZIER = np.array([weight * _SAMPLES**k * (1 - _SAMPLES) ** (3 - k) for k, weight in enumerate((1, 3, 3, 1))])
_OWN_GAP, _OTHER_GAP = 2.0, 7.0
"""A label is clearly nearer to its own arrow than to any other."""


class _Box(NamedTuple):
    centre: complex
    half: complex

    def distance(self, points: Any, grown: complex = 0) -> float:
        away, half = np.asarray(points) - self.centre, self.half + grown
        gaps = np.hypot(np.maximum(abs(away.real) - half.real, 0), np.maximum(abs(away.imag) - half.imag, 0))
        return float(gaps.min(initial=np.inf))


def spread(source: str, initial: str) -> Any:
    """The graph laid out with nothing on top of anything else, or None if that fails."""
    graph = pygraphviz.AGraph(string=source)
    if len(graph) > _MOST_STATES or graph.number_of_edges() > _MOST_ARROWS:
        return None
    nodes = list(map(str, graph))
    ends = ((nodes.index(edge[0]), nodes.index(edge[1])) for edge in graph.edges())
    pairs = sorted({(min(pair), max(pair)) for pair in ends if pair[0] != pair[1]})
    if len(pairs) > 2 * len(nodes):
        return None
    best = placings(len(nodes), pairs, nodes.index(initial))[:_PLACINGS_TRIED]
    # A worse arrangement is taken only where the better one needs much more room.
    tries = sorted((length * (1 + rank / 4), rank, length) for rank in range(len(best)) for length in _LENGTHS)
    for _, rank, length in tries:
        graph = pygraphviz.AGraph(string=source)
        graph.graph_attr.update(splines="line", nodesep=0.2, overlap="true")
        for node, place in zip(nodes, best[rank] * length, strict=True):
            graph.get_node(node).attr["pos"] = f"{place.real:.2f},{place.imag:.2f}"
        graph.layout("nop")
        if _place_labels(graph):
            return graph
    return None


def _point(text: str) -> complex:
    return complex(*map(float, text.split(",")))


def _place_labels(graph: Any) -> bool:
    # From a copy, since Graphviz crashes on writing a graph that it has rendered as JSON.
    copy = pygraphviz.AGraph(string=graph.string())
    copy.graph_attr["notranslate"] = "true"
    drawn = json.loads(copy.draw(format="json", prog="nop2"), strict=False)
    states = {
        node["_gvid"]: _Box(_point(node["pos"]), 36 * complex(float(node["width"]), float(node["height"])))
        for node in drawn["objects"]
        if "pos" in node
    }
    if any(a.distance(b.centre, b.half) < 22 for a, b in combinations(states.values(), 2)):
        return False
    edges = drawn.get("edges", [])
    curves = {edge["id"]: _curve(edge["pos"]) for edge in edges}
    for edge in edges:
        others = (box for state, box in states.items() if state not in (edge["tail"], edge["head"]))
        if any(box.distance(curves[edge["id"]]) < 4 for box in others):
            return False
    taken, labels = list(states.values()), {}
    for edge in (edge for edge in edges if "_ldraw_" in edge):
        strangers = np.concatenate([[], *(curve for name, curve in curves.items() if name != edge["id"])])
        for box in _beside(curves[edge["id"]], _label_half(edge["_ldraw_"])):
            if box.distance(strangers) > _OTHER_GAP and all(box.distance(b.centre, b.half) > 3 for b in taken):
                taken.append(box)
                labels[edge["id"]] = box.centre
                break
        else:
            return False
    for arrow in graph.edges():
        if (centre := labels.get(arrow.attr["id"])) is not None:
            arrow.attr["lp"] = f"{centre.real:.2f},{centre.imag - 1.5:.2f}"
    extent = np.concatenate([*curves.values(), *([box.centre - box.half, box.centre + box.half] for box in taken)])
    graph.graph_attr["bb"] = f"{extent.real.min()},{extent.imag.min()},{extent.real.max()},{extent.imag.max()}"
    return True


def _curve(pos: str) -> Any:
    """Points along an arrow, from Graphviz's control points and the tip of its head."""
    words = pos.split()
    controls = np.array([_point(word) for word in words if word[0] not in "se"])
    start, end = ([_point(word[2:]) for word in words if word[0] == mark] for mark in "se")
    return np.concatenate([start, *(controls[at : at + 4] @ _BEZIER for at in range(0, len(controls) - 3, 3)), end])


def _label_half(operations: list[dict[str, Any]]) -> complex:
    runs = [run for run in operations if run["op"] == "T" and run["text"].strip()]
    left, right = min(run["pt"][0] for run in runs), max(run["pt"][0] + run["width"] for run in runs)
    return complex(right - left, 1.15 * np.ptp([run["pt"][1] for run in runs]) + 13) / 2


def _beside(curve: Any, half: complex) -> Iterator[_Box]:
    """Places that just clear the curve: the middle first, and the outer side of a bend before the inner."""
    for along in _ALONG:
        at = round(along * (len(curve) - 1))
        normal = np.exp(1j * np.angle(curve[at + 2] - curve[at - 2])) * 1j
        bulge = ((curve[at] - (curve[0] + curve[-1]) / 2) / normal).real
        outward = normal if (bulge if abs(bulge) > 1 else normal.imag) > 0 else -normal
        for side in (outward, -outward):
            for offset in np.arange(min(half.real, half.imag), abs(half) + 12):
                box = _Box(curve[at] + side * offset, half)
                if box.distance(curve) > _OWN_GAP:
                    yield box
                    break
