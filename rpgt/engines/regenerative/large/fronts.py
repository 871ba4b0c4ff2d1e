"""Folding a chain block by block, each in a small dense matrix: the multifrontal method, with GTH's pivots.

A front gathers the moves of its block and what earlier fronts have left. The block is folded away, and what is left
among the other members waits on a stack for the front that needs it. As in `reduction`, nothing is subtracted.
"""

from collections.abc import Callable

import numpy as np

from rpgt.engines.regenerative.large.dissection import Plan
from rpgt.engines.regenerative.large.numbers import Numbers, all_widened, at_risk, over, plus, times, widened
from rpgt.jit import compiled_loop, inner_loop
from rpgt.model.diagram import Floats, Ints

_SCALE = 2.0**990
"""Chances are multiplied by this. While each entry that is used is then 0 or at least 1, no product can underflow."""
_PANEL = 32
"""States folded in one pass over a front: their rows stay in the cache."""
_WORK_A_CALL = 3e8
"""Between calls, progress is shown and Ctrl-C is heard."""


def fold_fronts(plan: Plan, p: Floats, report: Callable[[float], None], *, wide: bool) -> Numbers | None:
    """V by state, in wide numbers. None if the folding was in floats, and they were not enough."""
    starts, later, move = plan.links
    chances = all_widened(p.take(move)) if wide else p.take(move) * _SCALE
    front, stack, kept = (np.empty(count, chances.dtype) for count in plan.room)
    shape = plan.blocks, plan.bounds, plan.members
    local, stacked = np.empty(len(plan.place), np.uint32), np.empty(len(plan.children), np.int64)
    cursor, done = np.zeros(5, np.int64), 0.0
    while cursor[0] < len(plan.children):
        work = _fold(starts, later, chances, *shape, plan.children, front, stack, kept, local, stacked, cursor)
        if work < 0:
            return None
        done += work
        report(min(done / plan.work, 1))
    visits = np.zeros(len(plan.place), complex)
    _unfold(*shape, kept, visits)
    return visits[plan.place]


@compiled_loop
def _fold(
    starts: Ints, later: Ints, chances: Numbers, blocks: Ints, bounds: Ints, members: Ints, children: Ints,
    front: Numbers, stack: Numbers, kept: Numbers, local: Ints, stacked: Ints, cursor: Ints,
) -> float:  # fmt: skip
    """Go on from the `cursor` for a while. Return the work done, or -1 where floats might underflow."""
    block, pivot, height, top, used = cursor[0], cursor[1], cursor[2], cursor[3], cursor[4]
    work = 0.0
    while block < len(children) and work < _WORK_A_CALL:
        low, count, size = blocks[block], blocks[block + 1] - blocks[block], bounds[block + 1] - bounds[block]
        if pivot == 0:
            for at in range(size * size):
                front[at] = 0
            for at in range(size):
                local[members[bounds[block] + at]] = at
            for own in range(count):
                for link in range(starts[low + own], starts[low + own + 1]):
                    other = local[later[link] >> 1]
                    at = other * size + own if later[link] & 1 else own * size + other
                    front[at] = plus(front[at], chances[link])
            for _ in range(children[block]):
                height -= 1
                child = stacked[height]
                rest = members[bounds[child] + blocks[child + 1] - blocks[child] : bounds[child + 1]]
                top -= len(rest) ** 2
                _gather(front, size, stack[top:], rest, local)
        end = min(pivot + _PANEL, count)
        if not _fold_panel(front, size, pivot, end):
            return -1.0
        work += ((size - pivot) ** 3 - (size - end) ** 3) / 3
        pivot = end
        if pivot == count:
            for row in range(size):
                _copy(front, row * size, kept, used, count)
                used += count
                if row >= count:
                    _copy(front, row * size + count, stack, top, size - count)
                    top += size - count
            stacked[height] = block
            block, pivot, height = block + 1, 0, height + 1
    cursor[0], cursor[1], cursor[2], cursor[3], cursor[4] = block, pivot, height, top, used
    return work


# Below, indices are unsigned: numba then leaves out its test for negative ones, and the loops use vector instructions.


@inner_loop
def _copy(source: Numbers, start: int, target: Numbers, to: int, count: int) -> None:
    for at in range(count):
        target[np.uint64(to + at)] = source[np.uint64(start + at)]


@inner_loop
def _gather(front: Numbers, size: int, left: Numbers, rest: Ints, local: Ints) -> None:
    for row in range(len(rest)):
        start, source = local[rest[row]] * size, row * len(rest)
        for column in range(len(rest)):
            at = np.uint64(start + local[rest[column]])
            front[at] = plus(front[at], left[np.uint64(source + column)])


@inner_loop
def _fold_panel(front: Numbers, size: int, first: int, end: int) -> bool:
    """Fold these states. Each one's row becomes its chances of where to go, with its total on the diagonal."""
    risky = False
    for row in range(first, size):
        own, pivot, stop = row * size, first, min(row, end)
        while pivot < stop:
            # Four rows are added at once, so the first three must first be added to the four shares.
            group = 4 if pivot + 4 <= stop else 1
            any_share = False
            for at in range(pivot, pivot + group):
                share = front[np.uint64(own + at)]
                any_share |= share.real != 0
                risky |= (share.real != 0) & at_risk(share, 1.0)
                for column in range(at + 1, pivot + group):
                    to = np.uint64(own + column)
                    front[to] = plus(front[to], times(share, front[np.uint64(at * size + column)]))
            if any_share and group == 4:
                _add_four(front, own + pivot, pivot * size + pivot, size, size - pivot)
            elif any_share:
                _add_one(front, own + pivot, pivot * size + pivot, size - pivot)
            pivot += group
        if row < end and row < size - 1:
            leaving = front[own + size - 1]
            for column in range(row + 1, size - 1):
                leaving = plus(leaving, front[np.uint64(own + column)])
            for column in range(row + 1, size):
                entry = front[np.uint64(own + column)]
                risky |= (entry.real != 0) & at_risk(entry, 1.0)
                front[np.uint64(own + column)] = over(entry, leaving)
            front[own + row] = leaving
    return not risky


@inner_loop
def _add_one(front: Numbers, own: int, other: int, length: int) -> None:
    share = front[own]
    for at in range(1, length):
        to = np.uint64(own + at)
        front[to] = plus(front[to], times(share, front[np.uint64(other + at)]))


@inner_loop
def _add_four(front: Numbers, own: int, other: int, size: int, length: int) -> None:
    a, b, c, d = front[own], front[own + 1], front[own + 2], front[own + 3]
    for at in range(4, length):
        total = plus(front[np.uint64(own + at)], times(a, front[np.uint64(other + at)]))
        total = plus(total, times(b, front[np.uint64(other + size + at)]))
        total = plus(total, times(c, front[np.uint64(other + 2 * size + at)]))
        front[np.uint64(own + at)] = plus(total, times(d, front[np.uint64(other + 3 * size + at)]))


@compiled_loop
def _unfold(blocks: Ints, bounds: Ints, members: Ints, kept: Numbers, visits: Numbers) -> None:
    """From the last state back, each one's V is what flows in from those that outlived it, over what leaves it."""
    used = len(kept)
    for block in range(len(blocks) - 2, -1, -1):
        low, count = blocks[block], blocks[block + 1] - blocks[block]
        for row in range(bounds[block + 1] - bounds[block] - 1, -1, -1):
            used -= count
            state = members[bounds[block] + row]
            if row < count:
                visits[state] = over(visits[state], widened(kept[used + row])) if state < len(visits) - 1 else 1 + 0j
            here = visits[state]
            for column in range(min(row, count)):
                share, to = kept[np.uint64(used + column)], np.uint64(low + column)
                if share.real:
                    visits[to] = plus(visits[to], times(here, widened(share)))
