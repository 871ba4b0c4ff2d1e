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
from rpgt.engines.regenerative.integrals.carried_loops import (
    NEGLIGIBLE,
    TOO_FULL,
    TOO_STIFF,
    along_the_moves,
    follow,
    follow_one,
)
from rpgt.engines.regenerative.integrals.move_counts import MoveCounts, move_counts
from rpgt.laws import Law
from rpgt.model.diagram import Floats, Ints

_MOST_MOVES, _FEW_MOVES, _ENDLESS = 30_000, (100, 600), 2**31
_FEW_ROWS = 200
_LANES = 32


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
        order = along_the_moves(np.searchsorted(moves[0], bounds), moves[1].astype(np.uint32))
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
        return k if 1 < k < min(len(self._states), int((more > NEGLIGIBLE).sum())) / 3 else None

    def tail(self, weights: Floats, first: int) -> Terms | None:
        """One row: the terms from the `first` k on, added up over all rows with these weights by state."""
        assert self._counts is not None  # or there would be no tail
        starts, target, jump, stay, still = self._chain
        source = np.repeat(np.arange(len(self._states), dtype=np.uint32), np.diff(starts))
        now, arriving, end, time = np.zeros((4, len(self._states)))
        now[:] = weights[self._states]
        if not follow_one(starts, source, target, jump, stay, still, *self._counts, first, now, arriving, end, time):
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
        used = follow(*self._chain, rows, self._states, *counts, before, np.zeros((4, size, _LANES)), *out)  # type: ignore[arg-type]
        if used == TOO_FULL:
            raise Declined(f"it links more than the limit of {limits.KERNEL_ENTRIES:,} pairs of states")
        if used == TOO_STIFF:
            return None
        for column in out:
            column.resize(used, refcheck=False)
        out.time[:] /= self._fastest
        return out
