"""The linear equations of a diagram whose clocks have phases.

A state has one unknown for each choice of a phase for every clock that holds an age there: a tensor product. As a
row vector x of them all, the process follows x' = x·(M + U·V).

- M has what ages the clocks (a Kronecker sum), and the moves that keep them all. It is nearly triangular.
- U has every other move. It sums out the clocks that end or are dropped, which leaves the flow through an *entry*: a
  state with the clocks that are brought into it.
- V starts the state's other clocks afresh.

Entries have far fewer unknowns than states, so U·V is never formed.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rpgt.engines.phases.ages import Ages, Clocks
from rpgt.engines.phases.fit import Phases
from rpgt.laws.maths import Complexes
from rpgt.model.diagram import NONE, Floats, Ints, Mask

_STEP_OVERHEAD = 20_000
_CYCLING_STATES = 12
_CYCLING_STATES_WITHOUT_CLOCKS = 300
"""Among more states with the same clocks, moves that go back are left out of M, since they would fill its factors."""


class Entry(NamedTuple):
    state: int
    kept: Clocks


class _Batch(NamedTuple):
    """Moves that do the same to the clocks."""

    moves: Ints
    sources: Ints
    targets: Ints
    """Positions of states for the moves of M, and numbers of entries for those of U."""


class Layout:
    """What does not depend on the orders. States with the same clocks form a group, laid out phase by phase.

    Where it is `started`, the first entry is the start: the first state, with every clock new.
    """

    def __init__(self, ages: Ages, started: bool = False) -> None:
        self.ages = ages
        self.groups: dict[Clocks, list[int]] = {}
        self.position = {}
        for state in ages.states:
            group = self.groups.setdefault(ages.held[state], [])
            self.position[state] = len(group)
            group.append(state)
        self.entries = {Entry(ages.states[0], frozenset()): 0} if started else {}
        batches: dict[tuple[Clocks, int, Clocks | None], list[tuple[int, int, int]]] = {}
        for at, move in enumerate(ages.moves):
            held, source, target = ages.held[move.source], self.position[move.source], self.position[move.target]
            may_cycle = len(self.groups[held]) <= (_CYCLING_STATES if held else _CYCLING_STATES_WITHOUT_CLOCKS)
            # Without clocks, M would be singular if nothing left it: moves to the first such state do.
            if move.kept == held == ages.held[move.target] and (held or target) and (may_cycle or target >= source):
                batches.setdefault((held, NONE, None), []).append((at, source, target))
            else:
                entry = self.entries.setdefault(Entry(move.target, move.kept), len(self.entries))
                batches.setdefault((held, move.clock, move.kept), []).append((at, source, entry))
        self.batches = {key: _Batch(*np.array(rows).T) for key, rows in batches.items()}
        starts: dict[tuple[Clocks, Clocks], list[tuple[int, int]]] = {}
        for (state, kept), entry in self.entries.items():
            starts.setdefault((ages.held[state], kept), []).append((entry, self.position[state]))
        self.starts = {key: np.array(rows).T for key, rows in starts.items()}
        self.runs = {
            (held, clock): np.flatnonzero([clock in ages.running[state] for state in states])
            for held, states in self.groups.items()
            for clock in held
        }
        self.weights = np.array([move.weight for move in ages.moves])

    def numbers(self, orders: Mapping[int, int]) -> float:
        """About how many the matrices hold."""
        sizes = {held: math.prod(float(orders[clock]) for clock in held) for held in self.groups}
        ageing = sum(sizes[held] * len(states) * (orders[clock] + 1) / 2 for (held, clock), states in self.runs.items())
        return ageing + sum(3 * sizes[held] * len(batch.moves) for (held, _, _), batch in self.batches.items())


class Equations:
    """The matrices are transposed, to act on columns. Time is counted in `unit`s.

    A clock that is `fixed` has one phase that never ends, and its moves have columns of their own: its `ends`.
    """

    def __init__(self, layout: Layout, phases: Mapping[int, Phases], fixed: Clocks, unit: float) -> None:
        self.layout, self.fixed, self.unit = layout, sorted(fixed), unit
        self.phases = {clock: one if clock in fixed else one.slowed(1 / unit) for clock, one in phases.items()}
        counts = [self._count(held) * len(states) for held, states in layout.groups.items()]
        self._first = dict(zip(layout.groups, np.cumsum([0, *counts]).tolist(), strict=False))
        self.bounds = np.cumsum([0, *(self._count(kept) for _, kept in layout.entries)])
        """Where each entry's unknowns begin, and where the last one's end."""
        self.size, entries = sum(counts), int(self.bounds[-1])
        self.state = np.concatenate([np.tile(states, self._count(held)) for held, states in layout.groups.items()])
        """By unknown."""
        self.chance = np.concatenate(
            [np.repeat(self._product(held, held), len(states)) for held, states in layout.groups.items()]
        )
        """By unknown: what it adds to the chance of its state."""
        staying, leaving, starting, flows = _Terms(), _Terms(), _Terms(), _Terms()
        for (held, clock), states in layout.runs.items():
            if len(states) and clock not in fixed:
                self._age(staying, held, clock, states)
        for (held, clock, kept), batch in layout.batches.items():
            sources = self._unknowns(held, batch.sources)
            weights = layout.weights[batch.moves] * (unit if clock == NONE else 1)
            shifted = sources + (self.ends(clock).start if clock in fixed else 0)
            flows.add(batch.moves, shifted, self._product(held, held, clock)[:, None] * weights)
            if clock == NONE:
                staying.add(sources, sources, -weights)
            if kept is None:
                staying.add(self._unknowns(held, batch.targets), sources, weights)
            else:
                summed = self._product(held, held - kept, clock)[:, None] * weights
                leaving.add(self._among(held, kept) + self.bounds[batch.targets], shifted, summed)
        for (held, kept), (numbers, states) in layout.starts.items():
            fresh = _outer([self.phases[c].start if c not in kept else self._ones(c) for c in sorted(held)])
            starting.add(self._unknowns(held, states), self._among(held, kept) + self.bounds[numbers], fresh[:, None])
        wide = self.size * (1 + len(fixed))
        self.staying = staying.matrix(self.size, self.size)
        self.leaving, self.starting = leaving.matrix(entries, wide), starting.matrix(self.size, entries)
        self.flows = flows.matrix(len(layout.weights), wide)
        self.step_work = _STEP_OVERHEAD + self.staying.nnz + 8 * self.size
        """Of one solve with M, and a product with U and with V."""

    def ends(self, clock: int) -> slice:
        first = self.size * (1 + self.fixed.index(clock))
        return slice(first, first + self.size)

    def holding(self, clock: int) -> Mask:
        """By unknown."""
        return np.isin(self.state, [state for state, held in self.layout.ages.held.items() if clock in held])

    def carrying(self, clocks: Iterable[int]) -> Mask:
        """By unknown of the entries: whether it brings any of these clocks with it."""
        return np.repeat([not kept.isdisjoint(clocks) for _, kept in self.layout.entries], np.diff(self.bounds))

    def _count(self, clocks: Clocks) -> int:
        return math.prod(len(self.phases[clock].start) for clock in clocks)

    def _ones(self, clock: int) -> Floats:
        return np.ones(len(self.phases[clock].start))

    def _unknowns(self, held: Clocks, states: Ints) -> Ints:
        """By choice of phases, and by these positions in the group."""
        return self._first[held] + len(self.layout.groups[held]) * np.arange(self._count(held))[:, None] + states

    def _product(self, held: Clocks, summed: Clocks, ended: int = NONE) -> Complexes:
        """By choice of phases: the factor that sums out some clocks, one of which may end."""
        return _outer(
            self.phases[c].ending if c == ended else self.phases[c].running if c in summed else self._ones(c)
            for c in sorted(held)
        )

    def _among(self, held: Clocks, kept: Clocks) -> Ints:
        """By choice of phases, as a column: its number among the choices for the clocks that are kept."""
        orders = {clock: len(self.phases[clock].start) for clock in sorted(held)}
        numbers = np.arange(self._count(kept)).reshape([order if c in kept else 1 for c, order in orders.items()])
        return np.broadcast_to(numbers, list(orders.values())).reshape(-1, 1)

    def _age(self, terms: "_Terms", held: Clocks, clock: int, states: Ints) -> None:
        rates = self.phases[clock].rates
        before = self._count(frozenset(other for other in held if other < clock))
        unknowns = self._unknowns(held, states).reshape(before, len(rates), -1)
        rows, columns = np.nonzero(rates)
        terms.add(unknowns[:, columns], unknowns[:, rows], rates[rows, columns, None])

    def typical_entries(self) -> tuple[Complexes, Complexes]:
        """By unknown of the entries: a flow of 1 through each, with ages as at any instant; and its weight in that."""
        aged = {clock: _equilibrium(one) for clock, one in self.phases.items()}
        kinds = {kept for _, kept in self.layout.entries}
        flows = {kept: _outer(aged[clock] for clock in sorted(kept)) for kept in kinds}
        weights = {kept: self._product(kept, kept) for kept in kinds}
        order = [kept for _, kept in self.layout.entries]
        return np.concatenate([flows[kept] for kept in order]), np.concatenate([weights[kept] for kept in order])


def _equilibrium(phases: Phases) -> Complexes:
    if len(phases.start) == 1:
        return phases.start
    times = np.linalg.solve(phases.rates.T, phases.start)
    return times / (times @ phases.running)


def _outer(factors: Iterable[Complexes | Floats]) -> Complexes:
    product = np.ones(1, complex)
    for factor in factors:
        product = (product[:, None] * factor).ravel()
    return product


class _Terms:
    """Of a sparse matrix. Those at one place add up."""

    def __init__(self) -> None:
        self._parts: list[Sequence[np.ndarray]] = []

    def add(self, rows: Ints, columns: Ints, values: Complexes | Floats) -> None:
        self._parts.append([part.ravel() for part in np.broadcast_arrays(rows, columns, values)])

    def matrix(self, height: int, width: int) -> sparse.csc_array:
        if not self._parts:
            return sparse.csc_array((height, width), dtype=complex)
        rows, columns, values = map(np.concatenate, zip(*self._parts, strict=True))
        return sparse.csc_array((values, (rows.astype(np.int32), columns.astype(np.int32))), (height, width), complex)
