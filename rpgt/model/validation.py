"""Checking a whole model at one point: the way in for everything that computes."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from rpgt.errors import Fault, warn
from rpgt.model.compiled import Compiled, Overrides, compile_leniently
from rpgt.model.diagram import Floats, Ints, Mask
from rpgt.model.model import Model
from rpgt.model.names import fold, listed, shown
from rpgt.model.points import Points, evaluate_points


def prepare(model: Model, overrides: Overrides = None, earlier: Iterable[Fault] = ()) -> tuple[Compiled, Points]:
    """The model and its numbers at one point, or a `ModelError` with all its faults and the `earlier` ones."""
    compiled = compile_leniently(model, overrides)
    compiled.faults.found[:0] = earlier
    if not compiled.diagram.states:
        compiled.faults.raise_any()
    points = evaluate_points(compiled)
    compiled.faults.found += points.faults.get(0, [])
    compiled.faults.raise_any()
    if compiled.edges and not overrides:
        for doubt in _doubts(model, compiled, points):
            if doubt not in model._warned:
                model._warned.add(doubt)
                warn(doubt)
    return compiled, points


def exponential_rates(compiled: Compiled, points: Points) -> Floats:
    """The weights, where one after an exponential activity is multiplied by its rate and so is a rate itself."""
    exponential = [at for at, law in enumerate(compiled.laws) if law.kind == "exponential"]
    if not exponential:
        return points.weights
    factors = np.ones((len(compiled.laws) + 1, points.size))  # NONE picks the last row
    factors[exponential] = [points.laws[at]["rate"] for at in exponential]
    return points.weights * factors[compiled.diagram.activity]


def reachable(size: int, source: Ints, target: Ints, starts: Iterable[int]) -> Mask:
    """The states that can be reached from `starts`, by moves that are in the order of their sources."""
    bounds, targets = np.searchsorted(source, np.arange(size + 1)).tolist(), target.tolist()
    pending = list(starts)
    seen = set(pending)
    while pending:
        state = pending.pop()
        new = set(targets[bounds[state] : bounds[state + 1]]) - seen
        seen |= new
        pending += new
    mask = np.zeros(size, bool)
    mask[list(seen)] = True
    return mask


def _doubts(model: Model, compiled: Compiled, points: Points) -> Iterator[str]:
    """What is allowed, but is more often a slip."""
    diagram = compiled.diagram
    on = exponential_rates(compiled, points)[:, 0] > 0
    reached = reachable(len(diagram.states), diagram.source[on], diagram.target[on], [compiled.initial])
    if lost := [diagram.states[state] for state in np.flatnonzero(~reached).tolist()]:
        message = f"{listed(lost)} cannot be reached from the initial state {diagram.states[compiled.initial]}"
        yield str(Fault(model._places.get(("states", lost[0]), ""), message))
    # Tags are not declared, so a second spelling would drop out of a measure unnoticed.
    for tags in (diagram.state_tags, diagram.transition_tags):
        first: dict[str, str] = {}
        for tag in tags:
            twin = first.setdefault(re.sub(r"[\s_.;-]", "", fold(tag).casefold()), tag)
            if twin != tag and len(tag) > 1:
                yield f"{shown(twin)} and {shown(tag)} are two different tags; if one is meant, spell them alike"
