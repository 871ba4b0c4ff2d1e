"""The compiled event loop, and the tables that it reads."""

from typing import Any, NamedTuple

import numpy as np

from rpgt.jit import compiled_loop
from rpgt.model.diagram import Floats, Ints, Mask
from rpgt.model.laws import TOGETHER

GAMMA, WEIBULL, LOGNORMAL, DETERMINISTIC, UNIFORM = range(5)
STOPPED, CUT_SHORT, TIED = range(3)


class Tables(NamedTuple):
    """A *clock* is an activity that ages, and a *slot* one clock in one state. Moves are sorted into *groups*, of
    which one move is drawn: a group for each state's memoryless moves, and then one for each slot."""

    rate: Floats
    """By state: the sum of its memoryless rates."""
    first_slot: Ints
    clock: Ints
    """By slot."""
    first_move: Ints
    """By group."""
    keep: Floats
    alias: Ints
    """By move: Walker's tables for its group."""
    target: Ints
    first_drawn: Ints
    drawn: Ints
    """The clocks that start afresh at each move."""
    renews: Mask
    """By move: no clock keeps its age."""
    kind: Ints
    a: Floats
    b: Floats
    """By clock: its law, and that law's two standard arguments."""


@compiled_loop
def alias_tables(first_move: Ints, weight: Floats) -> tuple[Floats, Ints]:
    """To draw a move in constant time: pick one evenly, and take it with the chance `keep`, or else its `alias`."""
    keep, alias = np.ones(len(weight)), np.empty(len(weight), np.uint32)
    small, large = np.empty(len(weight), np.int64), np.empty(len(weight), np.int64)
    for group in range(len(first_move) - 1):
        first, last = np.int64(first_move[group]), np.int64(first_move[group + 1])
        scale = (last - first) / weight[first:last].sum()
        smalls = larges = 0
        for move in range(first, last):
            keep[move], alias[move] = weight[move] * scale, move
            if keep[move] < 1:
                small[smalls] = move
                smalls += 1
            else:
                large[larges] = move
                larges += 1
        while smalls and larges:
            move, donor = small[smalls - 1], large[larges - 1]
            alias[move] = donor
            keep[donor] -= 1 - keep[move]
            if keep[donor] < 1:
                small[smalls - 1] = donor
                larges -= 1
            else:
                smalls -= 1
    return keep, alias


@compiled_loop
def draw(random: Any, kind: int, a: float, b: float) -> float:
    if kind == DETERMINISTIC:
        return a
    if kind == UNIFORM:
        return a + (b - a) * random.random()
    if kind == WEIBULL:
        return b * random.standard_exponential() ** (1 / a)
    if kind == LOGNORMAL:
        return np.exp(a + b * random.standard_normal())
    return b * random.standard_gamma(a)


@compiled_loop
def walk(
    tables: Tables, random: Any, start: int, left: Floats, least: int, most: int, base: int,
    ending: Ints, initial: int, arrival: Ints, left_on_arrival: Floats, time: Floats, fired: Ints,
) -> tuple[int, Any, int]:  # fmt: skip
    """Move from `start`, where the clocks have the times `left`, and add to `time` by state and `fired` by move.

    On entering a state whose `ending` is 0 or more, the system is put back to `initial`, as new; the first arrival
    at each ending is recorded. The walk stops at the first ending or regenerative entry to `base` from `least`
    events on, and is cut short at `most`. Returns how it stopped, the state, and the number of events.
    """
    rate, first_slot, clock, first_move, keep, alias, target, first_drawn, drawn, renews, kind, a, b = tables
    # Unsigned indices spare a test for negative ones at each look-up.
    one, states, state = np.uint64(1), np.uint64(len(rate)), np.uint64(start)
    has_clocks = len(clock) > 0
    for events in range(1, most + 1):
        wait = random.standard_exponential() / rate[state] if rate[state] > 0 else np.inf
        group = state
        if has_clocks:
            first, last = first_slot[state], first_slot[state + one]
            for slot in range(first, last):
                if left[clock[slot]] < wait:
                    wait, group = left[clock[slot]], states + np.uint64(slot)
            for slot in range(first, last):
                left[clock[slot]] -= wait
            if last - first > 1 and group != state and kind[clock[group - states]] == DETERMINISTIC:
                winner = clock[group - states]
                for slot in range(first, last):
                    rival = clock[slot]
                    is_fixed = rival != winner and kind[rival] == DETERMINISTIC
                    if is_fixed and left[rival] <= TOGETHER * max(a[rival], a[winner]):
                        return TIED, np.int64(state), events
        time[state] += wait
        move = np.uint64(first_move[group])
        pick = random.random() * np.int32(first_move[group + one] - move)
        whole = np.int32(pick)
        move += np.uint64(whole)
        # Arithmetic in place of a branch, which the processor could not predict.
        move += (np.uint64(alias[move]) - move) * np.uint64(pick - whole >= keep[move])
        fired[move] += 1
        state = np.uint64(target[move])
        if has_clocks:
            for at in range(first_drawn[move], first_drawn[move + one]):
                left[drawn[at]] = draw(random, kind[drawn[at]], a[drawn[at]], b[drawn[at]])
        end = ending[state]
        if end >= 0:
            if arrival[end] < 0:
                arrival[end] = state
                for at in range(len(left)):
                    left_on_arrival[end, at] = left[at]
            state = np.uint64(initial)
            for slot in range(first_slot[state], first_slot[state + one]):
                left[clock[slot]] = draw(random, kind[clock[slot]], a[clock[slot]], b[clock[slot]])
        if events >= least and (end >= 0 or (np.int64(state) == base and renews[move])):
            return STOPPED, np.int64(state), events
    return CUT_SHORT, np.int64(state), most
