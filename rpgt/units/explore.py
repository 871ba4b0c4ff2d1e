"""The states that a plant can reach and the moves between them, found breadth first by its rule."""

from array import array
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import filterfalse, islice
from math import inf

from rpgt import limits
from rpgt.files import without_collecting_cycles
from rpgt.model.diagram import DOWN
from rpgt.progress import progress
from rpgt.units.moves import Move, Moves
from rpgt.units.one_queue import OneQueue
from rpgt.units.probes import lower_bounds
from rpgt.units.rule import Rule
from rpgt.units.size import ENTRIES, too_large
from rpgt.units.states import Clock, Rows

_SAMPLED = 64
"""One state in this many is measured."""
_PROBED, _PROBED_QUEUE = 1500, 15_000
"""States, found in about a tenth of a second. A plant that has more is asked whether it is worth going on."""
_LOOKED_AT, _BRANCHES = 60, 6
"""States in all, and from each, in a first look at a plant."""


@dataclass
class Space:
    """States in the order of discovery, and transitions in the order of their sources."""

    states: list[Rows]
    status: list[int] = field(default_factory=list)
    transitions: "array[int]" = field(default_factory=lambda: array("i"))
    """A source, a target and an index in `moves` for each."""
    moves: dict[Move, int] = field(default_factory=dict)
    dropped: dict[int, Sequence[Clock]] = field(default_factory=dict)
    """By transition."""
    at_once: set[str] = field(default_factory=set)
    """The activities of which some state holds two clocks."""
    halted: set[Clock] = field(default_factory=set)
    """The clocks that in some state hold an age and do not go on."""


@without_collecting_cycles()
def explore(rule: Rule, most_transitions: int, too_many: float = inf) -> Space:
    """It gives up at a limit, or as soon as probes show that the plant has `too_many` states."""
    space, finder = Space([rule.start()]), (OneQueue if rule.plant.has_one_queue else Moves)(rule)
    index, states, moves, transitions = {space.states[0]: 0}, space.states, space.moves, space.transitions
    found, entries = 1, 0
    probed_at = inf if too_many == inf else _PROBED_QUEUE if rule.plant.has_one_queue else _PROBED
    with progress("writing out the states") as report:
        for source, state in enumerate(states):  # the list grows
            if source == len(space.status):
                space.status += rule.statuses(states[source:])
            for move, following, dropped in finder.of(state, space.status[source] >= DOWN):
                if (target := index.setdefault(following, found)) == found:
                    states.append(following)
                    found += 1
                if dropped:
                    space.dropped[len(transitions) // 3] = dropped
                transitions.extend((source, target, moves.setdefault(move, len(moves))))
            if not source % _SAMPLED:
                entries += _SAMPLED * (len(state) + sum(map(len, state[len(rule.fixed) :])))
                report(source / found)
            if found > limits.UNIT_STATES or len(transitions) > 3 * most_transitions or entries > ENTRIES:
                raise too_large(rule.plant, rule.memoryless)
            if found > probed_at:
                probed_at, most = inf, min(too_many, ENTRIES / len(state))
                if any(bound > most for bound in lower_bounds(rule)):
                    raise too_large(rule.plant, rule.memoryless)
    for going, held in finder.timings:
        clocks = Counter(clock.activity for clock in held - going.keys())
        for clock, members in going.items():
            clocks[clock.activity] += members
        space.at_once |= {activity for activity, number in clocks.items() if number > 1}
        space.halted |= held - going.keys()
    return space


def most_clocks(rule: Rule) -> int:
    """The most clocks that hold an age together, in the first states that the plant reaches."""
    states, finder = [rule.start()], Moves(rule)
    for state in states:  # the list grows
        if len(states) >= _LOOKED_AT:
            break
        moves = finder.of(state, rule.status(state) >= DOWN)
        states += islice(filterfalse(states.__contains__, (following for _, following, _ in moves)), _BRANCHES)
    return max(sum(len(one.clocks) for row in rule.timed_rows for one in state[row]) for state in states)
