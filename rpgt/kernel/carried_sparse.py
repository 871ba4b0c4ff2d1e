"""One ageing activity carried through a long chain, such as a queue: `carried` for sparse matrices.

With N the number of moves of the uniformised chain P = I + Q/Λ during the activity,

    end = Σ P(N = k) Pᵏ        time = Σ P(N > k) Pᵏ / Λ

Each row is followed apart from the others, over only the states that it reaches.
"""

import numpy as np
from scipy import special

from rpgt import limits
from rpgt.errors import RpgtError
from rpgt.jit import compiled_loop
from rpgt.kernel.distributions import UNDERFLOW, Arguments, bell
from rpgt.model.diagram import Floats, Ints

_MOST_MOVES = 30_000
_MOST_WORK = 20_000_000_000
_NEGLIGIBLE = 1e-300
_TOO_STIFF, _TOO_FULL = -1, -2


def carry_sparse(
    kind: str, arguments: Arguments, moves: tuple[Ints, Ints, Floats], leak: Floats, rows: Ints
) -> tuple[Ints, Ints, Floats, Floats] | None:
    """Row, column, `end` and `time` of the given rows; None if the chain moves too often during the activity.

    `moves` has sources in order, targets and rates.
    """
    source, target, rate = moves
    exit_rate = leak + np.bincount(source, rate, len(leak))
    fastest = exit_rate.max()
    law_of_moves = _law_of_moves(kind, arguments, fastest)
    if law_of_moves is None:
        return None
    exactly, more, excess = law_of_moves
    starts = np.searchsorted(source, np.arange(len(leak) + 1))
    room = int(min(len(rows) * len(leak), limits.KERNEL_ENTRIES))
    # Untouched pages of these take no memory.
    row, column, end, time = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room), np.empty(room)
    chain = starts, target.astype(np.int32), rate / fastest, (fastest - exit_rate) / fastest, exit_rate == 0
    used = _follow(*chain, rows.astype(np.int32), exactly, more, excess, row, column, end, time)
    if used == _TOO_FULL:
        raise RpgtError(
            f"it links more than the limit of {limits.KERNEL_ENTRIES:,} pairs of states; shorten the chain, or use simulate"
        )
    return None if used == _TOO_STIFF else (row[:used], column[:used], end[:used], time[:used] / fastest)


def _law_of_moves(kind: str, arguments: Arguments, rate: float) -> tuple[Floats, Floats, Floats] | None:
    """P(N = k), P(N > k) and E[max(N - k, 0)], for each k that counts or up to `_MOST_MOVES`."""
    if kind in ("deterministic", "uniform"):
        low, high = (rate * float(arguments.get(key, arguments.get("value", [0]))[0]) for key in ("low", "high"))
        if high > _MOST_MOVES:
            return None
        counts = np.arange(_enough(high))
        exactly, rest, rest_excess = _poisson(counts, low), 0.0, 0.0
        if high > low:
            exactly = np.convolve(exactly, special.gammainc(counts + 1, high - low) / (high - low))[: len(counts)]
    else:
        exactly, rest, rest_excess = _mixed_poisson(kind, arguments, rate)
    more = rest + np.append(np.cumsum(exactly[:0:-1])[::-1], 0)
    excess = rest_excess + np.append(np.cumsum(more[-2::-1])[::-1], 0)
    total = exactly[0] + more[0]
    return exactly / total, more / total, excess / total


def _enough(mean: float) -> int:
    """A count that a Poisson variable with this mean passes with a chance below the smallest float."""
    return int(mean + 40 * np.sqrt(mean) + 200)


def _poisson(counts: Ints, means: Floats | float) -> Floats:
    return np.exp(special.xlogy(counts, means) - means - special.gammaln(counts + 1))


def _mixed_poisson(kind: str, arguments: Arguments, rate: float) -> tuple[Floats, float, float]:
    """P(N = k) up to some last k, with P(N > k) and E[max(N - k, 0)] for that one: the trapezoid rule in log time."""
    law = bell(kind, arguments)
    bottom, top, spread = law.lower_end(rate).item(), law.upper_end(UNDERFLOW).item(), law.spread.item()
    log_moves = np.log(rate) + law.centre.item()
    last = min(_enough(np.exp(min(log_moves + top, 20))), _MOST_MOVES)
    # The integrand for k moves is about this narrow.
    spacing = 0.2 * min(spread, 1) / np.sqrt(1 + last * min(spread, 1) / 4)
    if (top - bottom) / spacing > 1e7:
        raise RpgtError("its law is too extreme to be integrated to full accuracy")
    nodes = np.arange(bottom, top, spacing)
    weights, means = law.density(nodes)[0], np.exp(np.minimum(log_moves + nodes, UNDERFLOW))
    weights /= weights.sum()
    exactly = np.empty(last + 1)
    for first in range(0, last + 1, 128):
        counts = np.arange(first, min(first + 128, last + 1))
        near = slice(*np.searchsorted(means, [first - 40 * np.sqrt(first), _enough(counts[-1]) + UNDERFLOW]))
        exactly[counts] = _poisson(counts[:, None], means[near]) @ weights[near]
    more = special.gammainc(last + 1, means)
    excess = np.maximum(means * special.gammainc(last, means) - last * more, 0)
    return exactly, float(more @ weights), float(excess @ weights)


@compiled_loop
def _follow(
    starts: Ints, target: Ints, jump: Floats, stay: Floats, still: np.ndarray, rows: Ints,
    exactly: Floats, more: Floats, excess: Floats,
    out_row: Ints, out_column: Ints, out_end: Floats, out_time: Floats,
) -> int:  # fmt: skip
    """Fill the `out_` arrays and return how much of them is used. Time is in units of 1/Λ."""
    n = len(stay)
    now, arriving, end, time = np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n)
    active, next_active, touched = np.empty(n, np.int32), np.empty(n, np.int32), np.empty(n, np.int32)
    used = work = 0
    for row in rows:
        active[0], now[row] = row, 1.0
        count, reached, moves = 1, 0, 0
        while count:
            if moves == len(exactly) or work > _MOST_WORK:
                return _TOO_STIFF
            following, known, mass = 0, reached, 0.0
            for state in active[:count]:
                chance, now[state] = now[state], 0.0
                if chance * (exactly[moves] + excess[moves]) < _NEGLIGIBLE:
                    continue
                if end[state] + time[state] == 0:
                    touched[reached] = state
                    reached += 1
                if still[state]:  # nothing moves on from here, so the rest of the series is known
                    end[state] += chance * (exactly[moves] + more[moves])
                    time[state] += chance * excess[moves]
                    continue
                end[state] += chance * exactly[moves]
                time[state] += chance * more[moves]
                mass += chance
                for move in range(starts[state] - 1, starts[state + 1]):  # the first turn is for staying put
                    to, share = (state, stay[state]) if move < starts[state] else (target[move], jump[move])
                    if chance * share > 0:
                        if arriving[to] == 0:
                            next_active[following] = to
                            following += 1
                        arriving[to] += chance * share
            work += count
            now, arriving, active, next_active, count = arriving, now, next_active, active, following
            if moves % 16 == 15 and reached == known:
                smallest = 1.0
                for state in touched[:reached]:
                    smallest = min(smallest, end[state], time[state])
                if mass * excess[moves] < 1e-17 * smallest:
                    for state in active[:count]:
                        now[state] = 0.0
                    count = 0
            moves += 1
        if used + reached > len(out_row):
            return _TOO_FULL
        for state in touched[:reached]:
            out_row[used], out_column[used], out_end[used], out_time[used] = row, state, end[state], time[state]
            end[state] = time[state] = 0.0
            used += 1
    return used
