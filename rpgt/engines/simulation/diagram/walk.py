"""The compiled event loop, and the tables that it reads."""

from typing import NamedTuple

import numpy as np

from rpgt.engines.simulation.draws import time_at
from rpgt.jit import compiled_loop
from rpgt.model.diagram import Floats, Ints, Mask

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
    """The clocks that start afresh at each move, and last those of a new system."""
    renews: Mask
    """By move: no clock keeps its age."""
    laws: Floats
    law: Ints
    scale: Floats
    """By clock: where its table begins in `laws`, and the scale of its times."""
    tie: Floats
    """By clock: how near to another's its end must be for a tie. Negative if its law has no atom."""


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
def draw(tables: Tables, random: np.random.Generator, left: Floats, clocks: Ints) -> None:
    for clock in clocks:
        left[clock] = tables.scale[clock] * time_at(tables.laws, tables.law[clock], random.standard_exponential())


@compiled_loop
def walk(
    tables: Tables, random: np.random.Generator, start: int, left: Floats, least: int, most: int, base: int,
    ending: Ints, initial: int, arrival: Ints, left_on_arrival: Floats, time: Floats, fired: Ints,
) -> tuple[int, np.int64, int]:  # fmt: skip
    """Move from `start`, where the clocks have the times `left`, and add to `time` by state and `fired` by move.

    On entering a state whose `ending` is 0 or more, the system is put back to `initial`, as new; the first arrival
    at each ending is recorded. The walk stops at the first ending or regenerative entry to `base` from `least`
    events on, and is cut short at `most`. Returns how it stopped, the state, and the number of events.
    """
    rate, first_slot, clock, first_move, keep, alias, target, first_drawn, drawn, renews = tables[:10]
    laws, law, scale, tie = tables[10:]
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
            if last - first > 1 and group != state and tie[clock[group - states]] >= 0:
                winner = clock[group - states]
                for slot in range(first, last):
                    rival = clock[slot]
                    if rival != winner and tie[rival] >= 0 and left[rival] <= max(tie[rival], tie[winner]):
                        return TIED, np.int64(state), events
        time[state] += wait
        move = np.uint64(first_move[group])
        moves = np.int32(first_move[group + one] - move)
        if moves > 1 or group == state:  # a clock mostly has one move
            pick = random.random() * moves
            whole = np.int32(pick)
            move += np.uint64(whole)
            # Arithmetic in place of a branch, which the processor could not predict.
            move += (np.uint64(alias[move]) - move) * np.uint64(pick - whole >= keep[move])
        fired[move] += 1
        state = np.uint64(target[move])
        if has_clocks:
            for at in range(first_drawn[move], first_drawn[move + one]):
                left[drawn[at]] = scale[drawn[at]] * time_at(laws, law[drawn[at]], random.standard_exponential())
        end = ending[state]
        if end >= 0:
            if arrival[end] < 0:
                arrival[end] = state
                for at in range(len(left)):
                    left_on_arrival[end, at] = left[at]
            state = np.uint64(initial)
            for at in range(first_drawn[-2], first_drawn[-1]):
                left[drawn[at]] = scale[drawn[at]] * time_at(laws, law[drawn[at]], random.standard_exponential())
        if events >= least and (end >= 0 or (np.int64(state) == base and renews[move])):
            return STOPPED, np.int64(state), events
    return CUT_SHORT, np.int64(state), most
