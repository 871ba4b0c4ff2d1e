"""An order of folding that keeps the fill small, and what folding in that order will cost.

Nested dissection (George, 1973): a set of states that cuts the chain in two is folded last, and each half is
ordered in the same way. Each cut, and each piece too small to cut, is a *block*. Its *front* is the block and
then the later states that it is linked to once all before it are folded. Here a state goes by its place in the order.
"""

from typing import Any, NamedTuple

import numpy as np

from rpgt.engines.regenerative.large.graph import Moves
from rpgt.jit import compiled_loop, inner_loop
from rpgt.model.diagram import Ints, Mask

_SMALLEST_PIECE = 12
_DEEPEST = 64
"""Cuts that halve the chain never go this deep, so a piece that does has no good cut."""
_PLACED = -1


class Plan(NamedTuple):
    place: Ints
    links: tuple[Ints, Ints, Ints]
    """The moves in runs, by their earlier ends: where each run starts; twice the later end, plus 1 if the move comes
    from there; and the move's own index."""
    blocks: Ints
    """Block b has the places from `blocks[b]` up to `blocks[b + 1]`."""
    bounds: Ints
    members: Ints
    """Its front has the members from `bounds[b]` up to `bounds[b + 1]`."""
    children: Ints
    """How many earlier blocks hand what is left of their fronts to it."""
    room: tuple[int, int, int]
    """Numbers to hold: the largest front, all that waits to be handed on, and all that is kept for V."""
    work: float
    """Multiplications."""


def plan_folding(moves: Moves, most_numbers: int) -> Plan | None:
    """None if folding would hold more than `most_numbers` at once."""
    size = moves.size
    starts, linked = _both_ways(moves.starts, moves.target)
    degree = starts[1:] - starts[:-1]
    # A state that is linked to a great many, like "all is renewed", would hide every good cut. Those go last.
    hub = degree > max(10 * len(linked) / size, np.sqrt(size) / 4)
    order = np.argsort(hub, kind="stable").astype(np.uint32)
    begins, ordinary = np.zeros(size + 1, bool), size - int(hub.sum())
    begins[[0, ordinary, size]] = True
    mark = np.where(hub, _PLACED, 0).astype(np.int32)
    if not _dissect(starts, linked, order, ordinary, mark, begins, most_numbers):
        return None
    place = np.empty(size, np.int32)
    place[order] = np.arange(size)
    links, blocks = _links(moves.starts, moves.target, place), np.flatnonzero(begins)
    bounds, children = np.zeros(len(blocks), np.int64), np.zeros(len(blocks) - 1, np.int64)
    members, *room, work = _find_fronts(*links[:2], blocks, bounds, children, most_numbers)
    front, waiting, kept = room
    if sum(room) > most_numbers:
        return None
    return Plan(place, links, blocks, bounds, members, children, (front, waiting, kept), work)


@compiled_loop
def _both_ways(starts: Ints, target: Ints) -> tuple[Ints, Ints]:
    """Each state's neighbours, once each, as a run with its bounds."""
    size = len(starts) - 1
    ends, linked = np.zeros(size + 2, np.uint32), np.empty(2 * len(target), np.uint32)
    for state in range(size):
        for move in range(starts[state], starts[state + 1]):
            ends[state + 2] += 1
            ends[target[move] + 2] += 1
    _add_up(ends)
    for state in range(size):
        for move in range(starts[state], starts[state + 1]):
            for own, other in (state, np.int64(target[move])), (np.int64(target[move]), state):
                linked[ends[own + 1]] = other
                ends[own + 1] += 1
    seen, first, used = np.full(size, -1, np.int32), 0, 0
    for state in range(size):
        for link in range(first, ends[state + 1]):
            if seen[linked[link]] != state:
                linked[used], seen[linked[link]] = linked[link], state
                used += 1
        first, ends[state + 1] = ends[state + 1], used
    return ends[:-1], linked[:used]


@compiled_loop
def _links(starts: Ints, target: Ints, place: Ints) -> tuple[Ints, Ints, Ints]:
    ends = np.zeros(len(place) + 2, np.uint32)
    later, moves = np.empty(len(target), np.uint32), np.empty(len(target), np.uint32)
    for state, own in enumerate(place):
        for move in range(starts[state], starts[state + 1]):
            ends[min(own, place[target[move]]) + 2] += 1
    _add_up(ends)
    for state, own in enumerate(place):
        for move in range(starts[state], starts[state + 1]):
            other = place[target[move]]
            run = min(own, other) + 1
            later[ends[run]], moves[ends[run]] = 2 * max(own, other) + (own > other), move
            ends[run] += 1
    return ends[:-1], later, moves


@inner_loop
def _add_up(counts: Ints) -> None:
    """With the length of run i at i + 2, its start is then at i + 1. Once it is filled from there, its end is."""
    for at in range(1, len(counts)):
        counts[at] += counts[at - 1]


@compiled_loop
def _dissect(starts: Ints, linked: Ints, order: Ints, count: int, mark: Ints, begins: Mask, most_numbers: int) -> bool:
    """Rearrange the first `count` of `order`, and note where blocks begin. False if one is sure to be too large."""
    queue, levels = np.empty(count + 1, np.uint32), np.empty(count + 2, np.int64)
    pieces, stamp = [(0, count, 0)], 0
    while pieces:
        low, high, depth = pieces.pop()
        # Split what a cut has left into connected parts. Each search ends at a far state, where the next one starts.
        stamp += 1
        parts, filled, fresh = len(pieces), low, stamp
        for at in range(low, high):
            if 0 <= mark[order[at]] < fresh:
                found = levels[_spread(starts, linked, order[at], mark, stamp, queue[filled:], levels)]
                pieces.append((filled, filled + found, depth + 1))
                filled += found
        for at in range(low, high):
            order[at] = queue[at]
        for part in range(parts, len(pieces)):
            low, high, depth = pieces[part]
            cut = low
            if high - low > _SMALLEST_PIECE and depth < _DEEPEST:
                stamp += 1
                deepest = _spread(starts, linked, order[high - 1], mark, stamp, queue, levels)
                cut = _cut(starts, linked, order[low:high], mark, queue, levels[: deepest + 1]) + low
            if (high - cut) ** 2 > most_numbers:
                return False
            for at in range(cut, high):
                mark[order[at]] = _PLACED
            begins[cut] = True
            pieces[part] = low, cut, depth
    return True


@inner_loop
def _spread(starts: Ints, linked: Ints, root: int, mark: Ints, stamp: int, queue: Ints, levels: Ints) -> int:
    """Search breadth first among the states not yet placed. Fill the bounds of the `levels`, and count them."""
    queue[0], mark[root], levels[0] = root, stamp, 0
    found, depth = 1, 0
    while levels[depth] < found:
        levels[depth + 1] = found
        for at in range(levels[depth], found):
            state = queue[at]
            for link in range(starts[state], starts[state + 1]):
                to = linked[link]
                if 0 <= mark[to] < stamp:
                    queue[found], mark[to] = to, stamp
                    found += 1
        depth += 1
    return depth


@inner_loop
def _cut(starts: Ints, linked: Ints, piece: Ints, mark: Ints, queue: Ints, levels: Ints) -> int:
    """Move a narrow level from near the middle to the end of the piece, and return the number of other states."""
    size, best, least = len(piece), len(levels) - 3, np.inf
    if best < 1:
        return 0
    for level in range(1, len(levels) - 2):
        before, after = levels[level], size - levels[level + 1]
        cost = (size - before - after) / (before * after)
        if max(before, after) <= 0.75 * size and cost < least:
            best, least = level, cost
    for at in range(levels[best + 1], levels[best + 2]):
        mark[queue[at]] = 0
    others, end = 0, size
    for at in range(size):
        state, cuts = queue[at], False
        if levels[best] <= at < levels[best + 1]:  # of that level, only the states that lead on are needed
            for link in range(starts[state], starts[state + 1]):
                cuts |= mark[linked[link]] == 0
        if cuts:
            end -= 1
            piece[end] = state
        else:
            piece[others] = state
            others += 1
    return others


@compiled_loop
def _find_fronts(
    starts: Ints, later: Ints, blocks: Ints, bounds: Ints, children: Ints, most_numbers: int
) -> tuple[Ints, int, int, int, float]:
    """The fronts' members, the three parts of `Plan.room`, and the work. It stops once the room is too much."""
    state: Any
    first: Any
    last: Any
    size = len(starts) - 1
    members, seen = np.empty(8 * size, np.uint32), np.zeros(size, np.int64)
    waiting = [(0, 0, size)]  # what is left of fronts: its bounds in `members`, and its earliest member
    used = largest = held = most_held = kept = 0
    work = 0.0
    for block in range(len(children)):
        if used + size > len(members):
            members = np.concatenate((members, members))
        low, high, earliest = blocks[block], blocks[block + 1], size
        for state in range(low, high):
            members[used], seen[state] = state, high
            used += 1
        first, last, own = np.int64(starts[low]), np.int64(starts[high]), True
        while True:
            for at in range(first, last):
                state = np.int64(later[at]) >> 1 if own else np.int64(members[at])
                if seen[state] != high:
                    members[used], seen[state], earliest = state, high, min(earliest, state)
                    used += 1
            if waiting[-1][2] >= high:
                break
            (first, last, _), own = waiting.pop(), False
            children[block] += 1
            held -= (last - first) ** 2
        bounds[block + 1], front = used, used - bounds[block]
        rest = front - (high - low)
        waiting.append((used - rest, used, earliest))
        held += rest**2
        largest, most_held, kept = max(largest, front**2), max(most_held, held), kept + front * (high - low)
        work += (float(front) ** 3 - float(rest) ** 3) / 3
        if largest + most_held + kept > most_numbers:
            break
    return members, largest, most_held, kept, work
