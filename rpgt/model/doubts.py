"""What a model may say, but more often says by a slip."""

import re
from collections.abc import Iterator

import networkx as nx
import numpy as np

from rpgt.errors import Fault
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import NONE, STATUSES, UP, Floats, reachable
from rpgt.model.model import Model
from rpgt.model.names import fold, listed, shown
from rpgt.model.points import Points, evaluate_points
from rpgt.model.units_of_measure import hours_in

ROUNDING = 0.011
"""A sum of numbers that were typed or shown with two digits is this close to the true one."""
_FASTER_THAN_REPAIR = 10
_STATES_SEARCHED = 2000


def doubts_of_laws(compiled: Compiled, points: Points) -> Iterator[str]:
    """Arguments that are allowed, but come to an absurd law."""
    for name, law in zip(compiled.activities, points.first_laws, strict=True):
        yield from (str(compiled.faults.fault(("activities", name), text)) for text in law.doubts())


def doubts_of_diagram(model: Model, compiled: Compiled) -> Iterator[str]:
    """Those that hold whatever the parameters are."""
    if not np.count_nonzero(compiled.diagram.failed):
        yield "no state is failed, so the MTSF is infinite; mark the states in which the plant has failed"
    if compiled.edges:  # else it is a chain of any size, which a program wrote
        yield from _twin_tags(compiled)
        yield from _wrong_start(model, compiled)


def doubts_of_rates(model: Model, compiled: Compiled, points: Points) -> Iterator[str]:
    """Those that depend on the numbers. An open parameter's is NaN, and so is never too large or 0."""
    if compiled.edges:
        speeds = _speeds(compiled, points)
        yield from _unreached(model, compiled, speeds)
        yield from _times_as_rates(compiled, speeds)
        yield from _steps_as_rates(compiled, speeds)


def _speeds(compiled: Compiled, points: Points) -> Floats:
    """By transition: its rate, or its probability over its activity's mean."""
    with np.errstate(all="ignore"):
        means = [law.mean if law.has_numbers else np.nan for law in points.first_laws]
        weights = points.weights[:, 0]
        return np.where(weights == 0, 0, weights / np.array([*means, 1.0])[compiled.diagram.activity])


def _unreached(model: Model, compiled: Compiled, speeds: Floats) -> Iterator[str]:
    diagram, on = compiled.diagram, speeds != 0
    reached = reachable(len(diagram.states), diagram.source[on], diagram.target[on], [compiled.initial])
    if lost := [diagram.states[state] for state in np.flatnonzero(~reached).tolist()]:
        message = f"{listed(lost)} cannot be reached from the initial state {diagram.states[compiled.initial]}"
        yield str(Fault(model._places.get(("states", lost[0]), ""), message))


def _twin_tags(compiled: Compiled) -> Iterator[str]:
    """Tags are not declared, so a second spelling would drop out of a measure unnoticed."""
    for tags in (compiled.diagram.state_tags, compiled.diagram.transition_tags):
        first: dict[str, str] = {}
        for tag in tags:
            twin = first.setdefault(re.sub(r"[\s_.;-]", "", fold(tag).casefold()), tag)
            if twin != tag and len(tag) > 1:
                yield f"{shown(twin)} and {shown(tag)} are two different tags; if one is meant, spell them alike"


def _wrong_start(model: Model, compiled: Compiled) -> Iterator[str]:
    """The first state is the initial one, and many programs sort the states when they save them."""
    diagram, states = compiled.diagram, list(compiled.diagram.states)
    ups = np.flatnonzero(diagram.status == UP).tolist()
    if model._initial is not None or not ups or len(states) > _STATES_SEARCHED:
        return
    stems = {state.rstrip("0123456789") for state in states if len(state) > 1}  # S0, S1 and a, b are in their own order
    if ups[0] == 0 and (len(stems) < 2 or states != sorted(states)):
        return
    towards_failure = nx.DiGraph(zip(diagram.target.tolist(), diagram.source.tolist(), strict=True))
    towards_failure.add_edges_from((NONE, state) for state in np.flatnonzero(diagram.failed).tolist())
    steps = nx.shortest_path_length(towards_failure, NONE) if NONE in towards_failure else {}
    best = max(ups, key=lambda state: steps.get(state, 0))
    if ups[0] != 0:
        why = f"is {STATUSES[diagram.status[0]]}"
    elif steps.get(best, 0) > steps.get(0, len(states)) and towards_failure.has_edge(0, best):
        why = f"is nearer to failure than {states[best]}"
    else:
        return
    message = (
        f"the plant starts in {states[0]}, the first state listed, which {why}; if it starts as good as new, "
        f"set initial: {states[best]} (or give --initial)"
    )
    yield str(Fault(model._places.get(("states", states[0]), ""), message))


def _steps_as_rates(compiled: Compiled, speeds: Floats) -> Iterator[str]:
    """A state that moves to itself, where each state's rates add up to 1, betrays a discrete-time chain."""
    diagram = compiled.diagram
    if not compiled.activities and (diagram.source == diagram.target).any():
        trial = {name: np.array([0.25 / (at + 2) ** 0.5]) for at, name in enumerate(compiled.open)}  # any will do
        sums = np.bincount(diagram.source, evaluate_points(compiled, trial).weights[:, 0] if trial else speeds)
        if np.count_nonzero(sums) > 1 and np.allclose(sums[sums != 0], 1, atol=ROUNDING):
            yield "the numbers are read as rates, but those of each state add up to 1, as probabilities do"


def _times_as_rates(compiled: Compiled, speeds: Floats) -> Iterator[str]:
    """A mean time typed as a rate makes a plant that fails at once, far sooner than it is mended."""
    diagram = compiled.diagram
    failed = diagram.failed
    first = np.flatnonzero((diagram.source == compiled.initial) & (speeds > 1))
    if failed[compiled.initial] or not len(first):
        return
    leaving = np.bincount(diagram.source, speeds, len(failed))
    # Where a failure is final, only the unit of time tells what is too fast.
    if (hours_in(compiled.time_unit) or np.inf) > 24:
        failed = failed & (leaving > 0)
    if not failed.any():
        return
    slowest = leaving[failed].min() or 1.0
    fast = (speeds > max(1, _FASTER_THAN_REPAIR * slowest)) & ~diagram.failed[diagram.source]
    reached = reachable(len(failed), diagram.source[fast], diagram.target[fast], [compiled.initial])
    if (reached & failed & (_FASTER_THAN_REPAIR * leaving < speeds[first].max())).any():
        transition = int(first[speeds[first].argmax()])
        yield str(compiled.faults.fault(compiled.part(transition), too_often(speeds[transition], compiled.time_unit)))


def too_often(rate: float, time_unit: str | None) -> str:
    return (
        f"this happens {rate:,.6g} times per {time_unit or 'unit of time'}, so the plant fails almost at once; "
        f"if {rate:.6g} is the mean time between failures, the rate is 1/{rate:.6g}"
    )
