"""The compiled loops of `carried_sparse`."""

import numpy as np

from rpgt.jit import compiled_loop, inner_loop
from rpgt.model.diagram import Floats, Ints, Mask

_MOST_WORK = 2_000_000_000
NEGLIGIBLE = 1e-300
TOO_STIFF, TOO_FULL = -1, -2


@compiled_loop
def along_the_moves(starts: Ints, target: Ints) -> Ints:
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
def follow(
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
                return TOO_STIFF
            following, turn = 0, turn + 1
            least = NEGLIGIBLE / (exactly[moves] + excess[moves])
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
                        return TOO_FULL
                    out_row[used], out_column[used] = names[rows[first + lane]], names[state]
                    out_end[used], out_time[used] = end[state, lane], time[state, lane]
                    used += 1
        _clear(end, touched[:reached])
        _clear(time, touched[:reached])
        for state in touched[:reached]:
            is_touched[state] = False
    return used


@compiled_loop
def follow_one(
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
        least, counted = NEGLIGIBLE / (exactly[k] + excess[k]), k >= first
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
