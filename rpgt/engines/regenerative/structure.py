"""The regeneration structure: which entries to states are regenerative, given which activities age."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rpgt.engines.interface import Declined
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import NONE, Mask
from rpgt.model.points import Points
from rpgt.model.validation import exponential_rates, reachable


@dataclass(frozen=True, eq=False)
class Structure:
    """All of it is about what can be reached from the initial state."""

    live: Mask
    """By transition: it is switched on, and its source can be reached."""
    memoryless: Mask
    """By transition: it has a rate, or follows an activity that does not age."""
    carried: Mask
    """By transition: an activity keeps its age through it. Every other live one is a regenerative entry."""
    regenerative: Mask
    """By state: it can be entered afresh. It may be entered by a carried transition too."""
    clocks: dict[int, tuple[int, ...]]
    """The ageing activities that run in each state that has any."""
    overlaps: list[str]
    """Where the model is beyond the method, in words."""

    def refuse_overlaps(self) -> None:
        if self.overlaps:
            raise Declined(overlap_message(self.overlaps))


def overlap_message(overlaps: list[str]) -> str:
    more = f" (and {len(overlaps) - 3} more like these)" if len(overlaps) > 3 else ""
    return f"non-exponential activities overlap: {'; '.join(overlaps[:3])}{more}"


def ageing_by_the_laws(compiled: Compiled) -> list[bool]:
    """For each activity, whether it has an age: an exponential one has none."""
    return [law.kind != "exponential" for law in compiled.laws]


def ageing_as_declared(compiled: Compiled, on: Mask) -> list[bool]:
    """As in the papers: every activity has an age, but for exponential ones that run beside another."""
    ageing = [True] * len(compiled.laws)
    for running in regeneration(compiled, on, ageing).clocks.values():
        for activity in running if len(running) > 1 else ():
            ageing[activity] = compiled.laws[activity].kind != "exponential"
    return ageing


def regeneration(compiled: Compiled, on: Mask, ageing: Sequence[bool]) -> Structure:
    """The structure when only the transitions in `on` exist.

    For the time to the first failure, leave out of `on` the transitions from failed states.
    """
    diagram = compiled.diagram
    reached = reachable(len(diagram.states), diagram.source[on], diagram.target[on], [compiled.initial])
    live = on & reached[diagram.source]
    memoryless = ~np.array([*ageing, False])[diagram.activity]  # NONE picks the last
    running: dict[int, set[int]] = {}
    timed = live & ~memoryless
    for state, activity in zip(diagram.source[timed].tolist(), diagram.activity[timed].tolist(), strict=True):
        running.setdefault(state, set()).add(activity)
    has_clock = np.zeros(len(diagram.states), bool)
    has_clock[list(running)] = True
    carried = np.zeros(len(live), bool)
    overlaps: dict[str, None] = {}
    between = np.flatnonzero(live & has_clock[diagram.source] & has_clock[diagram.target])
    ended = np.where(memoryless, NONE, diagram.activity)
    columns = (
        column.tolist() for column in (between, diagram.source[between], diagram.target[between], ended[between])
    )
    for transition, source, target, activity in zip(*columns, strict=True):
        before, after = running[source], running[target]
        kept = (before & after) - {activity} - diagram.restarts.get(transition, frozenset())
        carried[transition] = bool(kept)
        if kept and not (len(before) == len(after) == 1 or (source == target and kept == before)):
            state = source if len(before) > 1 else target
            overlaps[_overlap(compiled, state, running[state], kept, transition)] = None
    for transition in np.flatnonzero(live & has_clock[diagram.source]).tolist() if compiled.resumed else ():
        source, target = int(diagram.source[transition]), int(diagram.target[transition])
        stopped = running[source] - running.get(target, set()) - {int(ended[transition])}
        for activity in (stopped & compiled.resumed) - diagram.restarts.get(transition, frozenset()):
            name = compiled.activities[activity]
            overlaps[f"{name} is put aside by {diagram.arrow(transition)}, to be resumed with its age"] = None
    regenerative = np.zeros(len(diagram.states), bool)
    regenerative[diagram.target[live & ~carried]] = True
    regenerative[compiled.initial] = True
    clocks = {state: tuple(sorted(activities)) for state, activities in running.items()}
    return Structure(live, memoryless, carried, regenerative, clocks, list(overlaps))


def _overlap(compiled: Compiled, state: int, running: set[int], kept: set[int], transition: int) -> str:
    together, aged = (" and ".join(compiled.activities[at] for at in sorted(group)) for group in (running, kept))
    diagram = compiled.diagram
    move = diagram.arrow(transition)
    return f"{together} run together in {diagram.states[state]}, and {move} carries the age of {aged}"


def obstacles(compiled: Compiled, points: Points) -> list[str]:
    """Why a valid model has no numbers by this method, in words; nothing if it has."""
    ageing = ageing_by_the_laws(compiled)
    if not any(ageing):
        return []
    structure = regeneration(compiled, exponential_rates(compiled, points)[:, 0] > 0, ageing)
    running = sorted({clock for clocks in structure.clocks.values() for clock in clocks})
    open_laws = [compiled.activities[clock] for clock in running if compiled.laws[clock].kind == "general"]
    found = [overlap_message(structure.overlaps)] if structure.overlaps else []
    return found + (
        [f"the law of {', '.join(open_laws)} is general, so there are formulas but no numbers"] if open_laws else []
    )
