"""Which clocks hold an age in each state, and which of them each move keeps.

A clock holds an age where it runs. One that resumes also holds it where it is halted, if it may have run since it last
started and may run again before it next does. On a way in by which it has not yet run, it simply holds the age 0.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rpgt.engines.interface import Declined
from rpgt.laws import Law
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import NONE
from rpgt.model.points import Points
from rpgt.model.validation import exponential_rates

MOST_TRANSITIONS = 50_000

Clocks = frozenset[int]


class Move(NamedTuple):
    transition: int
    source: int
    target: int
    weight: float
    """A rate or, after a clock, a probability."""
    clock: int
    """That which ends, or NONE."""
    kept: Clocks
    """Those that go on with their ages, if they have any."""


def moves_of(compiled: Compiled, points: Points) -> dict[int, list[Move]]:
    """By state, those that are switched on."""
    diagram = compiled.diagram
    if len(diagram.source) > MOST_TRANSITIONS:
        raise Declined(f"the diagram has more than the {MOST_TRANSITIONS:,} transitions that phases take")
    weights = exponential_rates(compiled, points)[:, 0]
    clocks = np.where(
        np.array([*(law.memoryless for law in points.laws), True])[diagram.activity], NONE, diagram.activity
    )
    on = np.flatnonzero(weights > 0)
    rows = list(
        zip(*(x.tolist() for x in (on, diagram.source[on], diagram.target[on], weights[on], clocks[on])), strict=True)
    )
    running: list[set[int]] = [set() for _ in diagram.states]
    for _, source, _, _, clock in rows:
        running[source].add(clock)
    moves: dict[int, list[Move]] = {state: [] for state in range(len(running))}
    for at, source, target, weight, clock in rows:
        kept = compiled.resumed | (running[source] & running[target])
        moves[source].append(
            Move(at, source, target, weight, clock, kept - {clock, NONE, *diagram.restarts.get(at, ())})
        )
    return moves


def reached(links: Mapping[int, Iterable[int]], starts: Iterable[int]) -> list[int]:
    """The nearest first."""
    found = list(dict.fromkeys(starts))
    seen = set(found)
    for state in found:
        new = [other for other in dict.fromkeys(links.get(state, ())) if other not in seen]
        seen.update(new)
        found += new
    return found


def links_of(moves: Iterable[Move]) -> tuple[dict[int, list[int]], dict[int, list[int]]]:
    """By state: where the moves lead, and where they come from."""
    after: dict[int, list[int]] = {}
    before: dict[int, list[int]] = {}
    for move in moves:
        after.setdefault(move.source, []).append(move.target)
        before.setdefault(move.target, []).append(move.source)
    return after, before


class Ages:
    """Of the states that `moves` reach from `start`. Here a move's `kept` is just what both its ends hold."""

    def __init__(self, moves: Sequence[Move], start: int) -> None:
        self.states = reached(links_of(moves)[0], [start])
        running: dict[int, set[int]] = {state: set() for state in self.states}
        moves = [move for move in moves if move.source in running]
        runs_in: dict[int, list[int]] = {}
        for move in moves:
            if move.clock != NONE:
                running[move.source].add(move.clock)
                runs_in.setdefault(move.clock, []).append(move.source)
        held: dict[int, set[int]] = {state: set() for state in self.states}
        for clock, states in runs_in.items():
            after, before = links_of(move for move in moves if clock in move.kept)
            for state in set(reached(after, states)).intersection(reached(before, states)):
                held[state].add(clock)
        self.clocks = sorted(runs_in)
        self.running = {state: frozenset(clocks) for state, clocks in running.items()}
        self.held = {state: frozenset(clocks) for state, clocks in held.items()}
        self.moves = [move._replace(kept=move.kept & held[move.source] & held[move.target]) for move in moves]


def without_lone_clocks(moves: Sequence[Move], laws: Sequence[Law]) -> list[Move]:
    """In the long run, a clock that nothing can happen beside counts only by its mean, so it needs no age."""
    causes: dict[int, set[int]] = {}
    for move in moves:
        causes.setdefault(move.source, set()).add(move.clock)
    raced = {NONE}.union(*(clocks for clocks in causes.values() if len(clocks) > 1))
    return [
        move if move.clock in raced else move._replace(weight=move.weight / float(laws[move.clock].mean), clock=NONE)
        for move in moves
    ]
