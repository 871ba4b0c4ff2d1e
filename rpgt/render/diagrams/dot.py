"""A diagram in Graphviz's language. Nothing here depends on fonts or on a layout."""

import re
import unicodedata
from collections.abc import Mapping
from html import escape

import graphviz
import networkx as nx

from rpgt.engines.regenerative.explain import Circuits
from rpgt.model.diagram import STATUSES, Diagram
from rpgt.render.declared import Declared
from rpgt.render.diagrams.labels import Arrow, Lines, arrows, law_notes, state_lines
from rpgt.render.diagrams.positions import Position
from rpgt.render.symbols import Run, name_runs, visible

_FONT = "STIXGeneral,Times New Roman,serif"
# The fills get darker as things get worse, so that they differ in grey too.
_LOOKS = {
    "up": {"shape": "ellipse", "fillcolor": "#eef8ee"},
    "reduced": {"shape": "hexagon", "fillcolor": "#fdeeb3"},
    "down": {"shape": "parallelogram", "fillcolor": "#c9d9ef"},
    "failed": {"shape": "box", "fillcolor": "#efb8b0", "margin": "0.1,0.05"},
}
_PRIMARY, _SECONDARY, _OTHER = "#004c99", "#d55e00", "#707070"
_STROKES = {
    (True, False): {"color": _PRIMARY, "penwidth": "2.2"},
    (False, True): {"color": _SECONDARY, "penwidth": "1.8", "style": "dashed"},
    (True, True): {"color": f"{_PRIMARY}:invis:{_SECONDARY}", "penwidth": "1.4"},
    (False, False): {"color": _OTHER, "penwidth": "0.6"},
}
_STROKE_NOTES = {
    (True, False): "thick line: primary circuit",
    (False, True): "dashed line: secondary circuit",
    (True, True): "double line: both",
}
_LAWS_SHOWN = 12


def dot_source(
    declared: Declared, labels: str, circuits: Circuits | None, layout: str, legend: bool, pos: Mapping[int, Position]
) -> str:
    diagram, initial = declared.compiled.diagram, declared.compiled.initial
    dot = graphviz.Digraph(
        graph_attr={"nodesep": "0.25", "ranksep": "0.45", "pad": "0.08", "margin": "0"},
        node_attr={"fontname": _FONT, "fontsize": "14", "style": "filled", "margin": "0.02", "height": "0.45"},
        edge_attr={"fontname": _FONT, "fontsize": "13", "arrowsize": "0.75", "penwidth": "0.9"},
    )
    is_plain = all(re.fullmatch(r"[A-Za-z0-9_]{1,40}", state) for state in diagram.states)
    nodes = list(diagram.states) if is_plain else [f"s{at}" for at in range(len(diagram.states))]
    dot.attr(root=nodes[initial], **({} if layout == "auto" else {"rankdir": "LR" if layout == "right" else "TB"}))
    for state, node in enumerate(nodes):
        marks = {"penwidth": "2"} if state == initial else {}
        marks |= {"peripheries": "2"} if circuits and diagram.states[state] == circuits.base else {}
        marks |= _LOOKS[STATUSES[diagram.status[state]]]
        marks |= {"pos": "{!r},{!r}!".format(*pos[state])} if state in pos else {}
        dot.node(node, _label(*state_lines(declared, state)), id=f"state{state}", **marks)
    drawn = arrows(declared, labels)
    strokes = _strokes(declared, drawn, circuits)
    order = _outward_order(diagram, initial)
    for arrow, stroke in zip(drawn, strokes, strict=True):
        first = arrow.transitions[0]
        ends = [int(diagram.source[first]), int(diagram.target[first])]
        looks = dict(_STROKES[stroke]) if stroke else {}
        # Ranked from the initial state outward, failures run one way and repairs the other.
        # A double line stays as it is, since Graphviz would paint a head at its tail in the colour of its gap.
        if order[ends[0]] > order[ends[1]] and stroke != (True, True):
            ends.reverse()
            looks["dir"] = "back"
        if declared.structure.carried[first]:
            looks["arrowtail" if "dir" in looks else "arrowhead"] = "empty"
        padded = [[Run(" "), *line, Run("   " if layout == "down" else " ")] for line in arrow.label]
        dot.edge(nodes[ends[0]], nodes[ends[1]], _label(padded) if padded else None, id=f"transition{first}", **looks)
    if legend:
        _add_legend(dot, diagram, _notes(declared, labels, circuits, strokes))
    return dot.source


def _outward_order(diagram: Diagram, initial: int) -> dict[int, tuple[int, int]]:
    graph = nx.DiGraph(zip(diagram.source.tolist(), diagram.target.tolist(), strict=True))
    graph.add_node(initial)
    depth = nx.single_source_shortest_path_length(graph, initial)
    return {state: (depth.get(state, len(graph)), state) for state in graph}


def _strokes(declared: Declared, drawn: list[Arrow], circuits: Circuits | None) -> list[tuple[bool, bool] | None]:
    """For each arrow, whether it lies on a primary circuit, and whether on a secondary one."""
    if circuits is None:
        return [None] * len(drawn)
    primary, secondary = declared.transitions_on(circuits.primary), declared.transitions_on(circuits.secondary)
    return [(not primary.isdisjoint(one.transitions), not secondary.isdisjoint(one.transitions)) for one in drawn]


def _notes(
    declared: Declared, labels: str, circuits: Circuits | None, strokes: list[tuple[bool, bool] | None]
) -> Lines:
    notes = [[Run("• regenerative state;  thick outline: initial state")]]
    if declared.structure.carried.any():
        notes.append([Run("open arrowhead: an activity goes on, and keeps its age")])
    if circuits:
        notes.append([Run("double outline: base state "), *name_runs(circuits.base[:60])])
        notes.append([Run(";  ".join(note for stroke, note in _STROKE_NOTES.items() if stroke in strokes))])
    if labels == "values":
        laws = law_notes(declared)
        notes.append([Run(f"rates are per {(declared.compiled.time_unit or 'unit time')[:40]}")])
        notes += laws if len(laws) <= _LAWS_SHOWN else [*laws[:_LAWS_SHOWN], [Run("…")]]
    return notes


def _add_legend(dot: graphviz.Digraph, diagram: Diagram, notes: Lines) -> None:
    with dot.subgraph(name="cluster_legend", graph_attr={"peripheries": "0"}) as legend:
        for status in (STATUSES[at] for at in sorted(set(diagram.status.tolist()))):
            looks = {"fontsize": "11", "height": "0.3", "width": "0.8", "fixedsize": "true", **_LOOKS[status]}
            legend.node(f"legend {status}", status, id=f"legend_{status}", **looks)
        legend.node("legend notes", _label([], notes), id="legend_notes", shape="plain", style="solid")


def _label(lines: Lines, small: Lines | None = None) -> str:
    """An HTML-like label. Each line is a row, since plain line breaks leave no room for subscripts."""
    cells = [_markup(line) for line in lines]
    cells += [f'<font point-size="11">{text}</font>' for text in map(_markup, small or []) if text]
    if len(cells) == 1:
        return f"<{cells[0] or ' '}>"
    rows = "".join(f"<tr><td>{cell}</td></tr>" for cell in cells)
    return f'<<table border="0" cellspacing="0" cellpadding="0">{rows}</table>>'


def _markup(runs: list[Run]) -> str:
    parts = []
    for run in runs:
        # Graphviz reads \N and \G even here, and its XML parser stumbles over a bracket.
        text = escape(visible(run.text)).replace("\\", "\\\\").replace("]", "&#93;")
        if any(unicodedata.bidirectional(letter) in ("R", "AL") for letter in text):
            # Set apart, or a Hebrew or Arabic name would turn the signs and brackets beside it round too.
            text = f"\u200e\u2068{text}\u2069\u200e"
        text = f"<i>{text}</i>" if run.italic else text
        parts.append({-1: "<sub>{}</sub>", 0: "{}", 1: "<sup>{}</sup>"}[run.level].format(text) if run.text else "")
    return "".join(parts)
