"""Compiled walks over a large chain's moves."""

from typing import NamedTuple

import numpy as np

from rpgt.jit import compiled_loop, indices, read_only
from rpgt.model.diagram import Floats, Ints, Mask

TRANSIENT = -1
"""In place of the number of a state's closed class."""
_FEW = 8


class Moves(NamedTuple):
    """A chain at its first point. The moves out of state i are those from `starts[i]` up to `starts[i + 1]`."""

    starts: Ints
    target: Ints
    p: Floats

    @property
    def size(self) -> int:
        return len(self.starts) - 1

    def with_p(self, p: Floats) -> "Moves":
        return Moves(self.starts, self.target, read_only(p))


def moves_of(size: int, source: Ints, target: Ints) -> Moves:
    """As yet with no p."""
    starts = np.zeros(size + 1, np.uint32)
    _find_starts(indices(source), starts)
    return Moves(indices(starts), indices(target), np.empty(0))


@compiled_loop
def _find_starts(source: Ints, starts: Ints) -> None:
    for move in range(len(source)):
        starts[source[move] + 1] = move + 1
    for state in range(1, len(starts)):
        starts[state] = max(starts[state], starts[state - 1])


class Search(NamedTuple):
    """A breadth-first search from state 0."""

    order: Ints
    place: Ints
    """Each state's place in that order."""
    width: int
    """The most states at each of two distances in a row: about the size of the dense block that folding ends with.

    One wide level alone is what a single state with many moves makes.
    """
    hub: int
    """The state that has the most moves back to earlier ones, if those are more than a few; or else 0."""


def breadth_first(moves: Moves) -> Search:
    order, place = np.zeros((2, moves.size), np.uint32)
    return Search(order, place, *_search(moves.starts, moves.target, order, place))


@compiled_loop
def _search(starts: Ints, target: Ints, order: Ints, place: Ints) -> tuple[int, int]:
    """A state that leads to a great many would hide their distances, so its moves are followed only at need."""
    busiest, most = -1, 2 * len(target) // len(order) + _FEW
    for state in range(len(order)):
        if starts[state + 1] - starts[state] > most:
            busiest, most = state, starts[state + 1] - starts[state]
    found = level_end = width = level = 1
    hub, most_back, put_off = 0, _FEW, np.int64(starts[busiest])
    for at in range(len(order)):
        if at == found:
            while place[target[put_off]] or target[put_off] == 0:
                put_off += 1
            order[found], place[target[put_off]] = target[put_off], found
            found += 1
        if at == level_end:
            width, level, level_end = max(width, min(level, found - at)), found - at, found
        state, back = order[at], 0
        for move in range(starts[state], starts[state + 1]):
            to = target[move]
            if place[to] == 0 and to != 0 and state != busiest:
                order[found], place[to] = to, found
                found += 1
            back += (place[to] > 0) & (place[to] < at)  # with no branch, which would often be guessed wrong
        if back > most_back:
            hub, most_back = state, back
    return width, hub


def large_classes(moves: Moves, start: int) -> tuple[list[Ints], Ints]:
    """`classify`, in time that grows with what can be reached."""
    if _sweeps_connect(moves.starts, moves.target, np.zeros(moves.size, bool)):
        return [np.arange(moves.size, dtype=np.int32)], np.arange(0)
    closed_class = closed_classes(moves, start, np.zeros(moves.size, bool))
    staying = np.flatnonzero(closed_class < TRANSIENT)
    staying = staying[np.argsort(closed_class[staying], kind="stable")]
    closed = np.split(staying, np.flatnonzero(np.diff(closed_class[staying])) + 1)
    return sorted(closed, key=lambda states: states[0]), np.flatnonzero(closed_class == TRANSIENT)


@compiled_loop
def _sweeps_connect(starts: Ints, target: Ints, entered: Mask) -> bool:
    """Whether each state after the first has a move from an earlier state and a move to one.

    That proves the chain strongly connected, and is true of most that are numbered by what has failed.
    """
    for state in range(len(entered)):
        lowest = state
        for move in range(starts[state], starts[state + 1]):
            lowest = min(lowest, target[move])
        if state and not (entered[state] and lowest < state):
            return False
        for move in range(starts[state], starts[state + 1]):
            entered[target[move]] = True
    return True


def closed_classes(moves: Moves, start: int, ends: Mask) -> Ints:
    """By state: 0 where it cannot be reached, `TRANSIENT`, or a lower number for each closed class. `ends` absorb."""
    mark = np.zeros(moves.size, np.int32)
    _components(moves.starts, moves.target, start, ends, mark, np.empty((4, moves.size), np.uint32))
    return mark


@compiled_loop
def _components(starts: Ints, target: Ints, start: int, ends: Mask, mark: Ints, stacks: Ints) -> None:
    """Tarjan's search. Until a state's component is finished, its `mark` is its height on the stack of such states."""
    unfinished, path, next_move, lowest = stacks[0], stacks[1], stacks[2], stacks[3]
    unfinished[0], path[0], next_move[0], lowest[0], mark[start] = start, start, starts[start], 1, 1
    depth, height, label = 0, 1, TRANSIENT
    leaks = np.zeros(len(mark), np.bool_)
    while depth >= 0:
        state, to = path[depth], -1
        for move in range(next_move[depth], starts[state + 1 - ends[state]]):
            seen = mark[target[move]]
            if seen == 0:
                to, next_move[depth] = target[move], move  # the move is read again once `to` is done
                break
            if seen < 0:
                leaks[state] = True
            else:
                lowest[depth] = min(lowest[depth], seen)
        if to >= 0:
            unfinished[height] = to
            depth, height = depth + 1, height + 1
            path[depth], next_move[depth], lowest[depth], mark[to] = to, starts[to], height, height
            continue
        if lowest[depth] == mark[state]:
            bottom, is_open = mark[state] - 1, False
            for at in range(bottom, height):
                is_open |= leaks[unfinished[at]]
            label -= not is_open
            for at in range(bottom, height):
                mark[unfinished[at]] = TRANSIENT if is_open else label
            height = bottom
        else:
            lowest[depth - 1] = min(lowest[depth - 1], lowest[depth])
        depth -= 1
