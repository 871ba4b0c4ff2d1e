"""Sums over a large chain at one point, with no copies. They go by blocks, so that rounding errors do not pile up."""

from rpgt.jit import compiled_loop
from rpgt.model.diagram import Floats, Ints, Mask

_BLOCK = 1024


@compiled_loop
def time_in(members: Mask, occupancy: Floats) -> float:
    total = 0.0
    for first in range(0, len(members), _BLOCK):
        part, chosen, times = 0.0, members[first : first + _BLOCK], occupancy[first : first + _BLOCK]
        for state in range(len(chosen)):
            part += times[state] * chosen[state]
        total += part
    return total


@compiled_loop
def flow_through(members: Mask, source: Ints, rates: Floats, occupancy: Floats) -> float:
    total = part = 0.0
    for transition in range(len(members)):
        if members[transition]:
            part += occupancy[source[transition]] * rates[transition]
        if transition % _BLOCK == 0:
            total, part = total + part, 0.0
    return total + part
