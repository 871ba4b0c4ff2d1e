"""Checking a whole model at one point: the way in for everything that computes."""

from collections.abc import Iterable

import numpy as np

from rpgt.errors import Fault, warn
from rpgt.model.compiled import Compiled, Overrides, compile_leniently
from rpgt.model.diagram import Floats, Ints, Mask
from rpgt.model.model import Model
from rpgt.model.names import listed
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
        _warn_of_unreachable_states(model, compiled, points)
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


def _warn_of_unreachable_states(model: Model, compiled: Compiled, points: Points) -> None:
    diagram = compiled.diagram
    on = exponential_rates(compiled, points)[:, 0] > 0
    reached = reachable(len(diagram.states), diagram.source[on], diagram.target[on], [compiled.initial])
    lost = [diagram.states[state] for state in np.flatnonzero(~reached).tolist()]
    place = model._places.get(("states", lost[0]), "") if lost else ""
    start = diagram.states[compiled.initial]
    message = str(Fault(place, f"{listed(lost)} cannot be reached from the initial state {start}")) if lost else ""
    if message and message != model._warned:
        warn(message)
    model._warned = message
