"""The numbers of each `period`: the mean time in each of its states, and the chance that a clock ends there."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from rpgt.engines.interface import Declined
from rpgt.engines.regenerative.arithmetic.rows import sum_by
from rpgt.engines.regenerative.period import Move, Period, clocked_periods
from rpgt.engines.regenerative.structure import Structure
from rpgt.laws import Law
from rpgt.model.diagram import NONE, Floats, Ints, Mask
from rpgt.model.points import Points

if TYPE_CHECKING:
    from rpgt.engines.regenerative.integrals.carried_sparse import Series, Terms

DENSE_STATES = 64
"""A carried chain with more states than this is taken as sparse; with half as many, at several points."""
TAIL = 1e-22
"""The chance of the longest runs of moves in a period, which `far_jumps` takes apart."""
_DENSE_AT_MOST = 600


class Stays(NamedTuple):
    """Time spent in a state, and the chance that a clock ends there. With several clocks, the first has the time."""

    entry: Ints
    state: Ints
    clock: Ints
    time: Floats
    end: Floats


Tail = Callable[[Floats], Stays | None]
"""From V by state: what was left out of the periods of one long chain, added up. None if that is too much work."""

_known: WeakKeyDictionary[Points, dict[tuple[int, tuple[Move, ...]], Stays]] = WeakKeyDictionary()
"""Most periods are the same until the first failure as in the long run, and their integrals are taken once."""


def stays_of(structure: Structure, points: Points, weights: Floats, tails: list[Tail] | None = None) -> Stays:
    """In the order of the entries. Given a list for them, the `tails` of long chains are put there and left out."""
    chains = _Chains(structure, points.laws, weights)
    parts, alike = [chains.without_clocks()], defaultdict(list)
    with np.errstate(all="ignore"):
        for period in clocked_periods(structure):
            with period.named_in_errors():
                if len(period.clocks) > 1:
                    known, moves = _known.setdefault(points, {}), (period.entries[0], tuple(period.moves))
                    known[moves] = known.get(moves) or _together(period, points.laws, weights)
                    parts.append(known[moves])
                elif len(period.states) > (DENSE_STATES if weights.shape[1] == 1 else DENSE_STATES / 2):
                    parts.append(chains.sparse(period, tails))
                else:
                    alike[period.clocks, len(period.states)].append(period)
        for periods in alike.values():
            with periods[0].named_in_errors():
                parts.append(chains.dense(periods))
    return _by_entry(parts)


def _by_entry(parts: list[Stays]) -> Stays:
    """All the parts as one, in the order of the entries."""
    entry = np.concatenate([part.entry for part in parts])
    order = np.argsort(entry, kind="stable") if np.count_nonzero(entry[1:] < entry[:-1]) else ...
    return Stays._make(np.concatenate(columns)[order] for columns in zip(*parts, strict=True))


def before_failure(structure: Structure, stays: Stays, tails: list[Tail]) -> tuple[Stays, list[Tail]]:
    """For a `structure` in which failed states absorb, from the long run. No period of that may lead out of them."""
    working = ~structure.compiled.diagram.failed

    def kept(found: Stays, entries: Mask | bool = True) -> Stays:
        chosen = working.take(found.state) & entries
        return Stays._make(column.compress(chosen, axis=0) for column in found)

    def kept_of(tail: Tail, visits: Floats) -> Stays | None:
        return (found := tail(visits)) and kept(found)

    return kept(stays, structure.regenerative.take(stays.entry)), [partial(kept_of, tail) for tail in tails]


def _together(period: Period, laws: list[Law], weights: Floats) -> Stays:
    from rpgt.engines.regenerative.integrals.together import integrals

    found = integrals(period, laws, {move.transition: weights[move.transition] for move in period.moves})
    pairs = [(state, clock) for state, clock in found if clock != NONE]
    time = [found[state, NONE] * (clock == period.structure.clocks[state][0]) for state, clock in pairs]
    state, clock = np.array(pairs, np.int32).T
    entry = np.full_like(state, period.entries[0])
    return Stays(entry, state, clock, np.array(time), np.array([found[pair] for pair in pairs]))


class _Chains:
    """The periods with one clock or none. They may be many and long, so their rates are taken as arrays."""

    def __init__(self, structure: Structure, laws: list[Law], weights: Floats) -> None:
        self.structure, self.laws, self.weights = structure, laws, weights
        self.diagram = diagram = structure.compiled.diagram
        leaving = structure.live & structure.memoryless & ~structure.carried
        self.rate_out = sum_by(diagram.source[leaving], weights[leaving], len(diagram.states))
        self.moves = np.flatnonzero(structure.carried & (diagram.source != diagram.target))

    def without_clocks(self) -> Stays:
        chosen = self.structure.regenerative.copy()
        chosen[list(self.structure.clocks)] = False
        states = np.flatnonzero(chosen).astype(np.int32)
        time = 1 / np.where(self.rate_out[states] > 0, self.rate_out[states], 1)
        return Stays(states, states, np.full(len(states), NONE, np.int32), time, np.zeros_like(time))

    def _moves_within(self, states: Ints) -> tuple[Ints, Ints, Floats]:
        """The carried moves among these states, with the states numbered by their positions."""
        diagram = self.diagram
        position = np.full(len(diagram.states), NONE)
        position[states] = np.arange(len(states))
        moves = self.moves[position[diagram.source[self.moves]] != NONE]
        return position[diagram.source[moves]], position[diagram.target[moves]], self.weights[moves]

    def dense(self, periods: list[Period]) -> Stays:
        """Chains of one clock and one size go through as further points."""
        from rpgt.engines.regenerative.integrals.carried import carry

        chains, (clock,) = np.array([period.states for period in periods]), periods[0].clocks
        (count, n), size = chains.shape, self.weights.shape[1]
        source, target, rate = self._moves_within(chains.ravel())
        moves = sum_by(source * n + target % n, rate, count * n * n).reshape(count, n, n, size)
        end, time = (
            matrix.reshape(count, size, n, n).transpose(0, 2, 3, 1)
            for matrix in carry(
                self.laws[clock].take(np.tile(np.arange(size), count)),
                moves.transpose(0, 3, 1, 2).reshape(-1, n, n),
                self.rate_out[chains].transpose(0, 2, 1).reshape(-1, n),
            )
        )
        kept = chain, row, column = np.nonzero(time.any(axis=3) & self.structure.regenerative[chains][:, :, None])
        entry, state = chains[chain, row].astype(np.int32), chains[chain, column].astype(np.int32)
        return Stays(entry, state, np.full(len(entry), clock, np.int32), time[kept], end[kept])

    def sparse(self, period: Period, tails: list[Tail] | None) -> Stays:
        from rpgt.engines.regenerative.integrals.carried_sparse import Series

        states, entries, (clock,) = np.array(period.states), np.array(period.entries), period.clocks
        source, target, rates = self._moves_within(states)
        found = []
        for point in range(rates.shape[1]):
            law, moves = self.laws[clock].take(point), (source, target, rates[:, point])
            series = Series(law, states, moves, self.rate_out[states, point])
            if tails is not None and len(states) > _DENSE_AT_MOST and (first := series.tail_from(TAIL)):
                tails.append(partial(_tail, series, clock, first))
                terms = series.rows(entries, first)
            else:
                terms = series.rows(entries)
            if terms is None and len(states) <= _DENSE_AT_MOST:
                return self.dense([period])
            if terms is None:
                raise Declined(
                    f"it is carried through more than {_DENSE_AT_MOST} states, among which the system moves too many "
                    "times before it ends"
                )
            found.append(terms)
        if len(found) == 1:
            return _as_stays(found[0], clock)
        values = np.zeros((2, len(self.rate_out), len(self.rate_out), len(found)))
        for point, (row, column, end, time) in enumerate(found):
            values[:, row, column, point] = time, end
        row, column = np.argwhere(values.any(axis=(0, 3))).T.astype(np.int32)
        return Stays(row, column, np.full(len(row), clock, np.int32), *values[:, row, column])


def _as_stays(terms: "Terms", clock: int) -> Stays:
    clocks = np.full(len(terms.row), clock, np.int32)
    return Stays(terms.row, terms.column, clocks, terms.time[:, None], terms.end[:, None])


def _tail(series: "Series", clock: int, first: int, visits: Floats) -> Stays | None:
    terms = series.tail(visits, first)
    return terms and _as_stays(terms, clock)
