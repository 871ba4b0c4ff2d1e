"""A script that lays out DOT from standard input with pygraphviz, and prints the places and each format as JSON.

It is a process of its own, because Graphviz and its font library write to standard error from C, cannot be
interrupted, and now and then crash on a dense graph.
"""

import base64
import json
import struct
import sys
import zlib

import numpy as np
import pygraphviz

from rpgt.render.diagrams.places import Places
from rpgt.render.diagrams.spread import point, spread

_SETTINGS: dict[str, dict[str, int | str]] = {
    "dot": {"nslimit": 20, "nslimit1": 20},
    "neato": {"overlap": "scale", "splines": "line", "sep": "+20", "start": 1, "outputorder": "edgesfirst"},
}
_REROUTED = 150
_GAP = 10.0
_DPI = 300.0
_PAGE_PIXELS = 6e6
"""A diagram that is larger than a page is shrunk to fit one, so it needs fewer dots an inch."""
_MOST_PIXELS, _SIDE = 40e6, 30_000
_PDF_INCHES = 150
"""Readers and TeX refuse a page much larger than this."""


def main(layout: str, *formats: str) -> None:
    source = sys.stdin.buffer.read().decode()
    graph, legend = pygraphviz.AGraph(string=source), pygraphviz.AGraph(string=source)
    keys = [node for node in graph if node.startswith("legend ")]
    if keys:
        graph.delete_nodes_from(keys)
        graph.delete_subgraph("cluster_legend")
    graph, places = _laid_out(graph.string(), layout)
    pos = {node.attr["id"]: (at.real + 0.0, at.imag + 0.0) for node, at in zip(graph, places, strict=True)}
    if keys:
        legend.delete_nodes_from([node for node in legend if node not in keys])
        legend.layout("dot")
        graph = pygraphviz.AGraph(string=_with_legend(graph, legend))
    graph.graph_attr["overlap"] = "true"  # nothing may move any more
    print(json.dumps([pos, *(base64.b64encode(_rendered(graph.string(), kind)).decode() for kind in formats)]))


def _laid_out(source: str, layout: str) -> tuple[pygraphviz.AGraph, Places]:
    graph = pygraphviz.AGraph(string=source)
    if layout == "dot" and not graph.graph_attr.get("rankdir") and (places := spread(graph)) is not None:
        return graph, places
    graph.graph_attr.update(_SETTINGS[layout])
    graph.layout(layout)
    places = np.round([point(node.attr["pos"]) / 72 for node in graph], 2)
    loops = [edge[0] for edge in graph.edges() if edge[0] == edge[1]]
    if len(set(loops)) < len(loops) and graph.number_of_edges() <= _REROUTED:
        # Graphviz lays a state's loops on top of each other, so only its places are kept.
        graph = pygraphviz.AGraph(string=source)
        graph.graph_attr["rankdir"] = "TB"
        for node, place in zip(graph, places, strict=True):
            node.attr["pos"] = f"{place.real},{place.imag}"
        spread(graph)
    return graph, places


def _rendered(source: str, kind: str) -> bytes:
    graph = pygraphviz.AGraph(string=source)
    if kind == "pdf":
        graph.graph_attr["size"] = f"{_PDF_INCHES},{_PDF_INCHES}"
    if kind not in ("png", "preview"):
        return graph.draw(format=kind, prog="nop2")
    measured = pygraphviz.AGraph(string=source)  # a copy, since each layout widens a double outline
    measured.layout("nop2")
    left, bottom, right, top = map(float, measured.graph_attr["bb"].split(","))
    width, height = (right - left) / 72 + 1, (top - bottom) / 72 + 1
    fine = min(_DPI if kind == "png" else _DPI / 2, max(_DPI / 2, (_PAGE_PIXELS / width / height) ** 0.5))
    graph.graph_attr["dpi"] = dpi = min(fine, (_MOST_PIXELS / width / height) ** 0.5, _SIDE / max(width, height))
    # The size in dots is rounded, and if upwards the last row would be left half painted.
    sides = (side + 144 * float(graph.graph_attr["pad"]) for side in (right - left, top - bottom))
    graph.graph_attr["viewport"] = ",".join(str((side * dpi // 72 + 0.25) * 72 / dpi) for side in sides)
    try:  # with a palette, which is written in a third of the time
        return _finished(graph.draw(format="png:cairo:gd", prog="nop2"), dpi)
    except (OSError, TypeError, ValueError):  # a Graphviz without GD
        return _finished(graph.draw(format="png", prog="nop2"), dpi)


def _finished(png: bytes, dpi: float) -> bytes:
    """With its resolution, which Word and journals go by, and with the pure white and black that GD's palette lacks."""
    chunks, at = [], 8
    while at < len(png):
        size, kind = struct.unpack_from(">I4s", png, at)
        content, at = png[at + 8 : at + 8 + size], at + 12 + size
        if kind == b"PLTE":
            content = bytes(255 if level > 250 else 0 if level < 5 else level for level in content)
        chunks += [] if kind == b"pHYs" else [kind + content]
    chunks.insert(1, b"pHYs" + struct.pack(">IIB", *[round(dpi / 0.0254)] * 2, 1))
    return png[:8] + b"".join(struct.pack(f">I{len(one)}sI", len(one) - 4, one, zlib.crc32(one)) for one in chunks)


def _with_legend(graph: pygraphviz.AGraph, legend: pygraphviz.AGraph) -> str:
    """The laid-out graph as DOT, with the legend's shapes in a row under it and the notes under those."""
    left, bottom, right, top = map(float, graph.graph_attr["bb"].split(","))
    middle, y = (left + right) / 2, bottom - 2 * _GAP
    *shapes, notes = legend.nodes()
    for row in (shapes, [notes]):
        widths = [72 * float(node.attr["width"]) + _GAP for node in row]
        height = max(72 * float(node.attr["height"]) for node in row)
        x = middle - sum(widths) / 2
        left, right = min(left, x), max(right, x + sum(widths))
        for node, width in zip(row, widths, strict=True):
            node.attr["pos"] = f"{x + width / 2},{y - height / 2}"
            x += width
        y -= height + _GAP / 2
    graph.graph_attr["bb"] = f"{left},{y},{right},{top}"
    # As text, since pygraphviz does not keep a label HTML-like when it is copied from one graph to another.
    placed = legend.get_subgraph("cluster_legend").string().partition("{")[2]
    return f"{graph.string().rstrip().removesuffix('}')}subgraph legend {{{placed}}}"


if __name__ == "__main__":
    main(*sys.argv[1:])
