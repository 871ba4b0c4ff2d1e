"""Folding a thin chain, such as a ladder, a tree or a queue, from its far end inwards.

States are folded in the reverse of breadth-first order, a row at a time: each row takes in the rows of the folded
states that it leads to, and what is left of it leads only to states that outlive it. Only entries that are not 0
are touched, so a queue that can jump far ahead but steps back by one costs no more than its moves. All numbers are
wide. A state that leads far back would hand those moves on to every row before it, so one such hub is folded last.
The attempt is dropped as soon as the chain proves not to be thin.
"""

from typing import Any

import numpy as np

from rpgt.engines.regenerative.large.graph import Moves, Search
from rpgt.engines.regenerative.large.numbers import Numbers, over, plus, times, widened
from rpgt.jit import compiled_loop, inner_loop
from rpgt.model.diagram import Floats, Ints

_WORK_A_MOVE = 24
_ENTRIES_A_MOVE = 4
_ALLOWANCE = 20_000
_ENTRY_BYTES = 20


def fold_rows(moves: Moves, search: Search, most_bytes: int) -> Numbers | None:
    """V by state, or None if the chain fills in."""
    return Rows(moves, search, most_bytes).visits(moves)


class Rows:
    """The folded rows of one chain. That of the hub comes last, so it alone is folded again if its moves change."""

    def __init__(self, moves: Moves, search: Search, most_bytes: int) -> None:
        size, count = moves.size, len(moves.target)
        room = min(_ENTRIES_A_MOVE * count + _ALLOWANCE, max(most_bytes // _ENTRY_BYTES, count)) + 2 * size
        # Untouched pages take no memory.
        self._runs = np.zeros(2 * size + 1, np.uint32), np.empty(room, np.uint32), np.empty(room, complex)
        self._order, self._place, self._folded = search.order, search.place, 0
        if search.hub:
            self._order = np.insert(np.delete(search.order, search.place[search.hub]), 0, search.hub)
            self._place = np.argsort(self._order).astype(np.uint32)

    def visits(self, moves: Moves) -> Numbers | None:
        """V by state, or None if the chain fills in. After a success, only the moves of the hub are read."""
        order, place = self._order, self._place
        row, lists = np.zeros(len(order), complex), np.empty((2, len(order)), np.uint32)
        if not _fold(*moves, order, place, self._folded, row, *self._runs, lists):
            return None
        self._folded = len(order) - 1
        _unfold(order, *self._runs, row)
        return row


@compiled_loop
def _fold(
    starts: Ints, target: Ints, p: Floats, order: Ints, place: Ints, first_turn: int,
    row: Numbers, ends: Ints, other: Ints, value: Numbers, lists: Ints,
) -> bool:  # fmt: skip
    """Fill `other` and `value` with two runs for each state, bounded by `ends`. States go by their places.

    The first run has the visits to folded states for each visit to this one. The second has its chances of moving
    to states that outlive it, and then their sum if there are several.
    """
    credit: Any
    folded: Any
    heap, outliving = lists[0], lists[1]
    size, used, credit = len(order), np.int64(ends[2 * first_turn]), _ALLOWANCE
    for turn in range(first_turn, size):
        own = size - 1 - turn
        first, last = np.int64(starts[order[own]]), np.int64(starts[order[own] + 1])
        credit += _WORK_A_MOVE * (last - first)
        waiting = kept = 0
        folded, share = -1, 0j
        while True:
            # First the state's own moves, then those of each folded state that it leads to, the earliest folded first.
            for at in range(last - 1, first - 1, -1):
                to = place[target[at]] if folded < 0 else other[at]
                amount = widened(p[at]) if folded < 0 else times(share, value[at])
                if to == own:
                    continue
                if row[to].real:
                    amount = plus(row[to], amount)
                elif to < own:
                    outliving[kept] = to
                    kept += 1
                elif to == size - 1 or not row[to + 1].real:  # a run of neighbours needs only its first in the heap
                    _push(heap, waiting, to)
                    waiting += 1
                row[to] = amount
            credit -= last - first
            folded -= 1
            while (folded <= own or not row[folded].real) and waiting:
                waiting -= 1
                folded = _pop(heap, waiting)
            if folded <= own or not row[folded].real:
                break
            first, last = np.int64(ends[2 * (size - folded) - 1]), np.int64(ends[2 * (size - folded)])
            share, row[folded] = over(row[folded], value[last - 1]), 0
            last -= last - first > 1
            other[used], value[used] = folded, share
            used += 1
        ends[2 * turn + 1], leaving = used, 0j
        for at in range(kept - 1, -1, -1):
            to = outliving[at]
            other[used], value[used], leaving, row[to] = to, row[to], plus(leaving, row[to]), 0
            used += 1
        if kept > 1:
            value[used] = leaving
            used += 1
        ends[2 * turn + 2] = used
        if own and (credit < 0 or used + size > len(value)):
            return False
    return True


@compiled_loop
def _unfold(order: Ints, ends: Ints, other: Ints, value: Numbers, visits: Numbers) -> None:
    visits[order[0]] = 1
    for own in range(len(order)):
        turn, here = len(order) - 1 - own, visits[order[own]]
        for at in range(ends[2 * turn], ends[2 * turn + 1]):
            state = order[other[at]]
            visits[state] = plus(visits[state], times(here, value[at]))


@inner_loop
def _push(heap: Ints, count: int, item: int) -> None:
    """Add to a heap of `count` items, whose first is the largest."""
    while count and heap[(count - 1) >> 1] < item:
        heap[count] = heap[(count - 1) >> 1]
        count = (count - 1) >> 1
    heap[count] = item


@inner_loop
def _pop(heap: Ints, count: int) -> int:
    """Take the largest from a heap, and leave `count` items."""
    largest, item, at = heap[0], heap[count], 0
    while 2 * at + 1 < count:
        child = 2 * at + 1
        if child + 1 < count and heap[child + 1] > heap[child]:
            child += 1
        if heap[child] <= item:
            break
        heap[at], at = heap[child], child
    heap[at] = item
    return largest
