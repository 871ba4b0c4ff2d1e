"""One ageing activity carried through a long chain, such as a queue: `carried` for sparse matrices.

With N the number of moves of the uniformised chain P = I + Q/Λ during the activity,

    end = Σ P(N = k) Pᵏ        time = Σ P(N > k) Pᵏ / Λ

Rows are followed a few at a time, side by side in the lanes of vector instructions, over only the states that they
reach. The states are put in the order of the moves, so that neighbouring rows reach much the same ones. The later terms
of a long series are needed only as one weighed sum over all rows (see `far_jumps`), for which one vector is followed.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from rpgt import limits
from rpgt.engines.interface import Declined
from rpgt.engines.regenerative.integrals.move_counts import MoveCounts, move_counts
from rpgt.jit import compiled_loop, inner_loop
from rpgt.laws import Law
from rpgt.model.diagram import Floats, Ints, Mask

_MOST_MOVES, _FEW_MOVES, _ENDLESS = 30_000, (100, 600), 2**31
_FEW_ROWS = 200
_MOST_WORK = 2_000_000_000
_LANES = 32
_NEGLIGIBLE = 1e-300
_TOO_STIFF, _TOO_FULL = -1, -2


class Terms(NamedTuple):
    """A sparse `end` and `time`, whose states go by their numbers in the diagram."""

    row: Ints
    column: Ints
    end: Floats
    time: Floats


class Series:
    """For a law at one point, over `states`. `moves` has sources in order, targets and rates, by position in those."""

    def __init__(self, law: Law, states: Ints, moves: tuple[Ints, Ints, Floats], rate_out: Floats) -> None:
        bounds = np.arange(len(states) + 1)
        order = _along_the_moves(np.searchsorted(moves[0], bounds), moves[1].astype(np.uint32))
        self._sorted, self._place = states, (place := np.argsort(order))
        by_source = np.argsort(place[moves[0]], kind="stable")
        source, target, rate = place[moves[0][by_source]], place[moves[1][by_source]], moves[2][by_source]
        exit_rate = rate_out[order] + np.bincount(source, rate, len(states))
        self._law, self._states, self._fastest = law, states[order].astype(np.int32), exit_rate.max()
        starts, stay = np.searchsorted(source, bounds), (self._fastest - exit_rate) / self._fastest
        self._chain = starts, target.astype(np.uint32), rate / self._fastest, stay, exit_rate == 0

    @cached_property
    def _counts(self) -> MoveCounts | None:
        return move_counts(self._law, self._fastest, _MOST_MOVES)

    def rows(self, entries: Ints, before: int = _ENDLESS) -> Terms | None:
        """With the terms for k below `before`. None if the chain moves too often during the activity."""
        rows = np.sort(self._place[np.searchsorted(self._sorted, entries)]).astype(np.uint32)
        *_, stay, still = self._chain
        lingers = len(stay) <= _FEW_ROWS and stay[~still].max(initial=0) ** _MOST_MOVES > 1e-12
        if lingers and self._fastest * self._law.mean > 2 * _MOST_MOVES:
            return None  # the series would not end, and a short chain can be taken as dense
        # For few rows, P(N = k) is most of the work, and the series often ends long before it does.
        for most in _FEW_MOVES if before == _ENDLESS and len(rows) <= _FEW_ROWS else ():
            if found := self._sum(move_counts(self._law, self._fastest, most), rows, before):
                return found
        return self._sum(self._counts, rows, before)

    def tail_from(self, chance: float) -> int | None:
        """The k from which the terms weigh less than this, if they go on for much longer."""
        if self._counts is None:
            return None
        _, more, excess = self._counts
        k = int(np.argmax((more < chance) & (excess < chance * excess[0]))) + 1
        return k if 1 < k < min(len(self._states), int((more > _NEGLIGIBLE).sum())) / 3 else None

    def tail(self, weights: Floats, first: int) -> Terms | None:
        """One row: the terms from the `first` k on, added up over all rows with these weights by state."""
        assert self._counts is not None  # or there would be no tail
        starts, target, jump, stay, still = self._chain
        source = np.repeat(np.arange(len(self._states), dtype=np.uint32), np.diff(starts))
        now, arriving, end, time = np.zeros((4, len(self._states)))
        now[:] = weights[self._states]
        if not _follow_one(starts, source, target, jump, stay, still, *self._counts, first, now, arriving, end, time):
            return None
        reached = np.flatnonzero(end + time)
        return Terms(self._states[reached * 0], self._states[reached], end[reached], time[reached] / self._fastest)

    def _sum(self, counts: MoveCounts | None, rows: Ints, before: int) -> Terms | None:
        if counts is None:
            return None
        size = len(self._states)
        room = min(size * len(rows), limits.KERNEL_ENTRIES)
        # Untouched pages of these take no memory.
        out = Terms(np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room), np.empty(room))
        used = _follow(*self._chain, rows, self._states, *counts, before, np.zeros((4, size, _LANES)), *out)  # type: ignore[arg-type]
        if used == _TOO_FULL:
            raise Declined(f"it links more than the limit of {limits.KERNEL_ENTRIES:,} pairs of states")
        if used == _TOO_STIFF:
            return None
        for column in out:
            column.resize(used, refcheck=False)
        out.time[:] /= self._fastest
        return out


@compiled_loop
def _along_the_moves(starts: Ints, target: Ints) -> Ints:
    """The states breadth first, from each that nothing leads to, and then from any that are left."""
    size = len(starts) - 1
    order, entered, seen = np.empty(size, np.int64), np.zeros(size, np.bool_), np.zeros(size, np.bool_)
    for state in target:
        entered[state] = True
    done = found = 0
    for turn in range(2 * size):
        root = turn % size
        if not seen[root] and (turn >= size or not entered[root]):
            order[found], seen[root] = root, True
            found += 1
        while done < found:
            for state in target[starts[order[done]] : starts[order[done] + 1]]:
                if not seen[state]:
                    order[found], seen[state] = state, True
                    found += 1
            done += 1
    return order


@compiled_loop
def _follow(
    starts: Ints, target: Ints, jump: Floats, stay: Floats, still: Mask, rows: Ints, names: Ints,
    exactly: Floats, more: Floats, excess: Floats, before: int, tables: Floats,
    out_row: Ints, out_column: Ints, out_end: Floats, out_time: Floats,
) -> int:  # fmt: skip
    """Fill the `out_` arrays and return how much of them is used. Time is in units of 1/Λ."""
    now, arriving, end, time = tables[0], tables[1], tables[2], tables[3]
    n, lanes = now.shape
    active, next_active, touched = np.empty(n, np.uint32), np.empty(n, np.uint32), np.empty(n, np.uint32)
    listed_at, is_touched = np.zeros(n, np.int64), np.zeros(n, np.bool_)
    here = np.empty(lanes)
    used = work = turn = 0
    for first in range(0, len(rows), lanes):
        count = min(lanes, len(rows) - first)
        for at in range(count):
            active[at], now[rows[first + at], at] = rows[first + at], 1.0
        width, reached, moves, pairs, next_check = count, 0, 0, 0, 16
        while count:
            if moves == len(exactly) or work > _MOST_WORK:
                return _TOO_STIFF
            following, turn = 0, turn + 1
            least = _NEGLIGIBLE / (exactly[moves] + excess[moves])
            for at in range(count):
                state = active[at]
                # Where nothing moves on, the rest of the series is known.
                ends = exactly[moves] + more[moves] if still[state] else exactly[moves]
                lasts = excess[moves] if still[state] else more[moves]
                if not _take(now, state, least, here):
                    continue
                _add(end, state, ends, here)
                _add(time, state, lasts, here)
                if not is_touched[state]:
                    touched[reached], is_touched[state] = state, True
                    reached += 1
                for move in range(starts[state] - 1, starts[state + 1]):  # the first turn is for staying put
                    to, share = (state, stay[state]) if move < starts[state] else (target[move], jump[move])
                    if share > 0 and not still[state]:
                        if listed_at[to] != turn:
                            next_active[following], listed_at[to] = to, turn
                            following += 1
                        _add(arriving, to, share, here)
                        work += 1
            now, arriving, active, next_active, count = arriving, now, next_active, active, following
            if moves == next_check:  # is what is still on its way negligible beside every entry?
                known, next_check = pairs, moves + 16 + moves // 4
                pairs, smallest = _smallest(end, time, touched[:reached])
                if pairs == known and excess[moves] * _total(now, active[:count]) < 1e-17 * smallest:
                    _clear(now, active[:count])
                    count = 0
            moves += 1
            if moves == before:
                _clear(now, active[:count])
                count = 0
        for lane in range(width):
            for state in touched[:reached]:
                if end[state, lane] + time[state, lane]:
                    if used == len(out_row):
                        return _TOO_FULL
                    out_row[used], out_column[used] = names[rows[first + lane]], names[state]
                    out_end[used], out_time[used] = end[state, lane], time[state, lane]
                    used += 1
        _clear(end, touched[:reached])
        _clear(time, touched[:reached])
        for state in touched[:reached]:
            is_touched[state] = False
    return used


@compiled_loop
def _follow_one(
    starts: Ints, source: Ints, target: Ints, jump: Floats, stay: Floats, still: Mask,
    exactly: Floats, more: Floats, excess: Floats, first: int, now: Floats, arriving: Floats, end: Floats, time: Floats,
) -> bool:  # fmt: skip
    """The same for one wide vector, over the run of states that holds it. False if that is too much work."""
    # The lowest state that a move reaches from each state or a later one, and the highest from it or an earlier one.
    lowest, highest = np.arange(len(now)), np.arange(len(now))
    for move in range(len(target)):
        lowest[source[move]] = min(lowest[source[move]], target[move])
        highest[source[move]] = max(highest[source[move]], target[move])
    for state in range(1, len(now)):
        lowest[-state - 1] = min(lowest[-state - 1], lowest[-state])
        highest[state] = max(highest[state], highest[state - 1])
    low, high, work, pairs, next_check = 0, len(now), 0, 0, first + 16
    for k in range(len(exactly)):
        least, counted = _NEGLIGIBLE / (exactly[k] + excess[k]), k >= first
        while low < high and now[low] <= least:
            now[low], low = 0.0, low + 1
        while low < high and now[high - 1] <= least:
            now[high - 1], high = 0.0, high - 1
        work += high - low + starts[high] - starts[low]
        if low == high or work > _MOST_WORK:
            break
        ends, lasts, left = exactly[k] * counted, more[k] * counted, excess[k] * counted
        for state in range(np.uint64(low), np.uint64(high)):
            now[state] = chance = now[state] if now[state] > least else 0.0
            end[state] += chance * (ends + lasts if still[state] else ends)
            time[state] += chance * (left if still[state] else lasts)
        for state in range(np.uint64(low), np.uint64(high)):
            arriving[state] = now[state] * stay[state] * (not still[state])
        for move in range(np.uint64(starts[low]), np.uint64(starts[high])):
            arriving[target[move]] += jump[move] * now[source[move]]
        now[low:high] = 0.0
        now, arriving, low, high = arriving, now, lowest[low], highest[high - 1] + 1
        if k == next_check:
            known, next_check = pairs, k + 16 + k // 4
            pairs, smallest = _smallest(end.reshape(-1, 1), time.reshape(-1, 1), np.arange(len(now), dtype=np.uint32))
            if pairs == known and excess[k] * now.sum() < 1e-17 * smallest:
                return True
    return low == high


@inner_loop
def _take(table: Floats, state: int, least: float, chances: Floats) -> bool:
    """Move a state's lanes to `chances`, without those below `least`. False if none is left."""
    live = 0
    for lane in range(len(chances)):
        chance = table[np.uint64(state), lane]
        chances[lane], table[np.uint64(state), lane] = chance if chance > least else 0.0, 0.0
        live += chance > least
    return live > 0


@inner_loop
def _add(table: Floats, state: int, factor: float, chances: Floats) -> None:
    for lane in range(len(chances)):
        table[np.uint64(state), lane] += factor * chances[lane]


@compiled_loop
def _smallest(end: Floats, time: Floats, states: Ints) -> tuple[int, float]:
    """How many entries have been reached, and the least value among them."""
    pairs, smallest = 0, 1.0
    for state in states:
        for lane in range(end.shape[1]):
            if time[state, lane]:
                pairs, smallest = pairs + 1, min(smallest, min(end[state, lane], time[state, lane]))
    return pairs, smallest


@compiled_loop
def _total(table: Floats, states: Ints) -> float:
    total = 0.0
    for state in states:
        for lane in range(table.shape[1]):
            total += table[state, lane]
    return total


@compiled_loop
def _clear(table: Floats, states: Ints) -> None:
    for state in states:
        for lane in range(table.shape[1]):
            table[state, lane] = 0.0
