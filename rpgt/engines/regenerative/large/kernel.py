"""Steps of a large kernel at one point, each as one compiled pass in place of several of NumPy's."""

import numpy as np

from rpgt.jit import compiled_loop, indices, read_only
from rpgt.model.diagram import NONE, Floats, Ints, Mask


def jump_chain(source: Ints, rates: Floats, stopped: Mask) -> tuple[Ints, Floats, Floats]:
    """With nothing ageing: the transitions that are on, their chances, and each state's mean time.

    None leaves a `stopped` state.
    """
    on, chance, time = np.empty(len(source), np.int32), np.empty(len(source)), np.ones(len(stopped))
    used = _jumps(indices(source), read_only(rates), stopped, on, chance, time)
    return on[:used], chance[:used], time


@compiled_loop
def _jumps(source: Ints, rates: Floats, stopped: Mask, on: Ints, chance: Floats, time: Floats) -> int:
    first = used = 0
    total = 0.0
    for transition in range(len(source)):
        state = source[transition]
        if stopped[state]:
            continue
        if rates[transition] > 0:
            on[np.uint64(used)], chance[np.uint64(used)] = transition, rates[transition]
            total += rates[transition]
            used += 1
        if used > first and (transition + 1 == len(source) or source[transition + 1] != state):
            time[state] = mean = 1 / total
            for at in range(first, used):
                chance[np.uint64(at)] *= mean
            first, total = used, 0.0
    return used


@compiled_loop
def pair_exits(
    entry: Ints, state: Ints, clock: Ints, time: Floats, end: Floats,
    starts: Ints, ending: Ints, activity: Ints, weights: Floats,
    out_entry: Ints, out_transition: Ints, out_chance: Floats,
) -> int:  # fmt: skip
    """Pair each stay with its state's run of `ending` transitions, and return how much of the `out_` arrays is used.

    `activity` and `weights` go with `ending`. The activity of a memoryless transition is NONE.
    """
    used = 0
    for stay in range(len(state)):
        for at in range(starts[state[stay]], starts[state[stay] + 1]):
            chance = weights[at] * (time[stay] if activity[at] == NONE else end[stay] * (activity[at] == clock[stay]))
            if chance:
                out_entry[used], out_transition[used], out_chance[used] = entry[stay], ending[at], chance
                used += 1
    return used
