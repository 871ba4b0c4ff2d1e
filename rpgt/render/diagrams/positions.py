"""Where the user puts states: the argument `pos`, and the attribute `pos` of the model's nodes."""

import math
from collections.abc import Mapping
from itertools import combinations

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from rpgt.errors import RpgtError
from rpgt.model.diagram import Diagram
from rpgt.model.names import shown

Position = tuple[float, float]
_FINEST = 300
"""The diagram may be this many times as wide as the way between its two closest states."""


def positions(diagram: Diagram, graph: nx.MultiDiGraph, pos: Mapping[object, ArrayLike] | None) -> dict[int, Position]:
    """By state. Those in `pos` win over the graph's own."""
    if pos is not None and not hasattr(pos, "items"):
        raise RpgtError(f"pos takes a mapping from states to (x, y), such as {{'S0': (0, 0)}}, not {shown(pos)}")
    known = set(diagram.states)
    own = [(node, at) for node, at in graph.nodes(data="pos") if at is not None and str(node) in known]
    given = [*own, *(() if pos is None else pos.items())]
    named = ((str(node if str(node) in known else _plain(node)), at) for node, at in given)
    found = {diagram.index(state): _position(state, at) for state, at in named}
    if len(found) > 1:
        distances = {(a, b): math.dist(found[a], found[b]) for a, b in combinations(found, 2)}
        one, other = closest = min(distances, key=distances.__getitem__)
        if not distances[closest] * _FINEST > max(distances.values()):
            names = f"{diagram.states[one]} and {diagram.states[other]}"
            raise RpgtError(f"pos puts {names} on top of each other; move one, or leave it to be placed")
    return found


def _plain(node: object) -> object:
    """To NetworkX, 1, 1.0 and NumPy's 1 are one node, in a tuple too."""
    if isinstance(node, tuple):
        return tuple(map(_plain, node))
    node = node.item() if isinstance(node, np.generic) else node
    return int(node) if isinstance(node, float) and node.is_integer() else node


def _position(state: str, at: object) -> Position:
    try:
        x, y = map(float, at.strip("()[]! ").split(",") if isinstance(at, str) else at)  # type: ignore[call-overload]
    except (TypeError, ValueError):
        x = y = math.nan
    if not abs(x) + abs(y) < 1e100:
        raise RpgtError(f"the pos of {state} must be two numbers, x and y, such as (2, 0), not {shown(at)}")
    return x, y
