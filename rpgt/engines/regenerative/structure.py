"""Which entries to states are regeneration points.

An activity that has an age is a *clock*. A move *carries* the clocks that run both before and after it, but for the
one that it ends and those that it restarts. A move that carries none is a regenerative entry: the future then owes
nothing to the past. The technique applies while every clock that runs was started at the last such entry. So no move
may carry one clock and start another, and no clock may be put aside, to be resumed later with its age.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from rpgt.engines.interface import Declined
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import Mask, reachable
from rpgt.model.points import Points
from rpgt.model.validation import exponential_rates

_MOST_OVERLAPS = 20
"""Of each kind, that are put into words."""


@dataclass(frozen=True, eq=False)
class Structure:
    """All of it is about what can be reached from the initial state."""

    compiled: Compiled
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

    @cached_property
    def general(self) -> list[str]:
        """The clocks whose laws are known only by name."""
        compiled, running = self.compiled, sorted(set().union(*self.clocks.values()))
        return [compiled.activities[clock] for clock in running if not compiled.laws[clock].family.has_numbers]

    @property
    def has_numbers(self) -> bool:
        return not self.general and not self.compiled.lacking()

    @cached_property
    def leaving(self) -> list[list[int]]:
        """The live transitions from each state."""
        diagram, live = self.compiled.diagram, np.flatnonzero(self.live)
        bounds, transitions = np.searchsorted(diagram.source[live], range(len(diagram.states) + 1)), live.tolist()
        return [transitions[first:end] for first, end in pairwise(bounds.tolist())]


def overlap_message(overlaps: list[str]) -> str:
    more = " (and more like these)" if len(overlaps) > 3 else ""
    return f"non-exponential activities overlap: {'; '.join(overlaps[:3])}{more}"


def ageing_by_the_laws(compiled: Compiled) -> list[bool]:
    """For each activity, whether it has an age: an exponential one has none."""
    return [not law.family.memoryless for law in compiled.laws]


def ageing_as_declared(compiled: Compiled, on: Mask) -> list[bool]:
    """As in the papers: every activity has an age, but for exponential ones that run beside another, or resume."""
    ageing = [True] * len(compiled.laws)
    together = (running for running in regeneration(compiled, on, ageing).clocks.values() if len(running) > 1)
    by_the_laws = ageing_by_the_laws(compiled)
    for activity in compiled.resumed.union(*together):
        ageing[activity] = by_the_laws[activity]
    return ageing


def switched_on(compiled: Compiled, points: Points) -> Mask:
    """The transitions that can fire at the first point. One whose weight is still open counts."""
    return ~(exponential_rates(compiled, points)[:, 0] <= 0)


def regeneration(compiled: Compiled, on: Mask, ageing: Sequence[bool]) -> Structure:
    """The structure when only the transitions in `on` exist.

    For the time to the first failure, leave out of `on` the transitions from failed states.
    """
    diagram, size = compiled.diagram, len(compiled.diagram.states)
    reached = reachable(size, diagram.source[on], diagram.target[on], [compiled.initial])
    live = on & reached[diagram.source]
    memoryless = ~np.array([*ageing, False])[diagram.activity]  # NONE picks the last
    timed = np.flatnonzero(live & ~memoryless)
    runs = np.zeros((size, len(ageing)), bool)
    runs[diagram.source[timed], diagram.activity[timed]] = True
    clocks: dict[int, tuple[int, ...]] = {}
    for state, activity in np.argwhere(runs).tolist():
        clocks[state] = (*clocks.get(state, ()), activity)
    # By move and activity, for the moves out of states with clocks.
    moves = np.flatnonzero(live & np.take(runs.any(axis=1), diagram.source))
    aged, after = runs[diagram.source[moves]], runs[diagram.target[moves]]
    aged[np.searchsorted(moves, timed), diagram.activity[timed]] = False
    for row, move in enumerate(moves.tolist()) if diagram.restarts else ():
        if move in diagram.restarts:
            aged[row, list(diagram.restarts[move])] = False
    kept = aged & after
    carried = np.zeros(len(live), bool)
    carried[moves] = kept.any(axis=1)
    regenerative = np.zeros(size, bool)
    regenerative[diagram.target[live & ~carried]] = True
    regenerative[compiled.initial] = True

    def named(row: Mask) -> str:
        return " and ".join(compiled.activities[at] for at in np.flatnonzero(row))

    overlaps = [
        f"{named(after[row])} run together in {diagram.states[diagram.target[moves[row]]]}, and "
        f"{diagram.arrow(moves[row])} carries the age of {named(kept[row])} but starts {named((after > kept)[row])}"
        for row in np.flatnonzero(carried[moves] & (after > kept).any(axis=1))[:_MOST_OVERLAPS]
    ]
    if compiled.resumed:
        goes_on = np.isin(diagram.target[moves], diagram.source[live])
        aside = (aged > after) & np.isin(range(len(ageing)), list(compiled.resumed)) & goes_on[:, None]
        overlaps += [
            f"{diagram.arrow(moves[row])} puts {named(aside[row])} aside, to be resumed at the same age"
            for row in np.flatnonzero(aside.any(axis=1))[:_MOST_OVERLAPS]
        ]
    return Structure(compiled, live, memoryless, carried, regenerative, clocks, list(dict.fromkeys(overlaps)))


def obstacles(compiled: Compiled, points: Points) -> list[str]:
    """Why a valid model has no numbers by this method, in words; nothing if it has."""
    ageing = ageing_by_the_laws(compiled)
    if not any(ageing):
        return []
    structure = regeneration(compiled, switched_on(compiled, points), ageing)
    found = [overlap_message(structure.overlaps)] if structure.overlaps else []
    if structure.general:
        found.append(f"the law of {', '.join(structure.general)} is general, so there are formulas but no numbers")
    return found
