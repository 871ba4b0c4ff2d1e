"""The kernel of a large chain in which nothing ages, at one point: one compiled pass in place of several of NumPy's."""

import numpy as np

from rpgt.jit import compiled_loop, indices, read_only
from rpgt.model.diagram import Floats, Ints, Mask


def jump_chain(source: Ints, rates: Floats, stopped: Mask) -> tuple[Ints, Floats, Floats]:
    """The transitions that are on, their chances, and each state's mean time. None leaves a `stopped` state."""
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
