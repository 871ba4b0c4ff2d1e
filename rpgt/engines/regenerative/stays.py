"""The time in each state from each regenerative entry, by whichever of the three exact situations holds there."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np

from rpgt.engines.interface import Declined
from rpgt.engines.regenerative.rows import sum_by
from rpgt.engines.regenerative.structure import Structure
from rpgt.errors import RpgtError
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import NONE, Floats, Ints
from rpgt.model.laws import NO_NUMBERS
from rpgt.model.points import Points

DENSE_STATES = 64
"""A carried chain with more states than this is taken as sparse, one point at a time."""
MANY_STAYS = 200_000
_DENSE_AT_MOST = 600


class Stays(NamedTuple):
    """Time spent in a state, and the chance that a clock ends there."""

    entry: Ints
    state: Ints
    clock: Ints
    time: Floats
    end: Floats


def stays_of(compiled: Compiled, points: Points, structure: Structure, weights: Floats) -> Stays:
    """In the order of the entries."""
    with np.errstate(all="ignore"):
        return _Periods(compiled, points, structure, weights).stays()


def _linked(states: list[int], source: list[int], target: list[int]) -> list[list[int]]:
    """The states in groups that the moves link, each in order."""
    groups = nx.utils.UnionFind(states)
    for ends in zip(source, target, strict=True):
        groups.union(*ends)
    return sorted(map(sorted, groups.to_sets()))


def _by_entry(parts: list[Stays]) -> Stays:
    """All the parts as one, in the order of the entries."""
    if sum(len(part.entry) for part in parts) <= MANY_STAYS:
        stays = Stays(*map(np.concatenate, zip(*parts, strict=True)))
        order = np.argsort(stays.entry, kind="stable")
        return Stays._make(column[order] for column in stays)
    runs = []  # with so many, it is much quicker to move each entry's run whole
    for part in filter(lambda part: len(part.entry), parts):
        cuts = [0, *(np.flatnonzero(part.entry[1:] != part.entry[:-1]) + 1).tolist(), len(part.entry)]
        runs += [[column[first:end] for column in part] for first, end in pairwise(cuts)]
    runs.sort(key=lambda run: run[0][0])
    return Stays(*map(np.concatenate, zip(*runs, strict=True)))


class _Periods:
    """Sorts the regenerative entries into the three situations that have exact answers."""

    def __init__(self, compiled: Compiled, points: Points, structure: Structure, weights: Floats) -> None:
        self.compiled, self.points, self.structure, self.weights = compiled, points, structure, weights
        diagram = compiled.diagram
        leaving = structure.live & structure.memoryless & ~structure.carried
        self.leak = sum_by(diagram.source[leaving], weights[leaving], len(diagram.states))
        self.moves = np.flatnonzero(structure.carried & (diagram.source != diagram.target))

    def stays(self) -> Stays:
        clocks = self.structure.clocks
        if any(len(clocks[state]) > 1 for state in self.compiled.diagram.source[self.moves].tolist()):
            raise Declined("non-exponential activities overlap")
        parts = [self.plain(), *(self.race(state) for state, running in clocks.items() if len(running) > 1)]
        diagram, single = self.compiled.diagram, [state for state, running in clocks.items() if len(running) == 1]
        alike = defaultdict(list)
        for chain in _linked(single, diagram.source[self.moves].tolist(), diagram.target[self.moves].tolist()):
            alike[clocks[chain[0]][0], len(chain)].append(chain)
        for (clock, size), chains in alike.items():
            with self.blaming([clock], chains[0][0]):
                if size <= DENSE_STATES or self.points.size > 1:
                    parts.append(self.dense(clock, np.array(chains)))
                else:
                    parts += [self.sparse(clock, np.array(chain)) for chain in chains]
        return _by_entry(parts)

    @contextmanager
    def blaming(self, clocks: list[int], state: int) -> Iterator[None]:
        try:
            yield
        except RpgtError as error:
            names = " and ".join(self.compiled.activities[clock] for clock in clocks)
            raise type(error)(f"{names} in state {self.compiled.diagram.states[state]}: {error}") from None

    def law(self, clock: int) -> tuple[str, dict[str, Floats]]:
        kind, arguments = self.compiled.laws[clock].kind, self.points.laws[clock]
        if kind == "general":
            raise RpgtError(NO_NUMBERS)
        if kind == "exponential":
            return "gamma", {"shape": np.ones(self.points.size), "scale": 1 / arguments["rate"]}
        return kind, arguments

    def plain(self) -> Stays:
        without_clocks = self.structure.regenerative.copy()
        without_clocks[list(self.structure.clocks)] = False
        states = np.flatnonzero(without_clocks).astype(np.int32)
        time = 1 / np.where(self.leak[states] > 0, self.leak[states], 1)
        return Stays(states, states, np.full(len(states), NONE, np.int32), time, np.zeros_like(time))

    def race(self, state: int) -> Stays:
        from rpgt.engines.regenerative.race import race

        clocks = list(self.structure.clocks[state])
        with self.blaming(clocks, state):
            wins, duration = race([self.law(clock) for clock in clocks], self.leak[state])
        time = np.zeros_like(wins)
        time[0] = duration
        states = np.full(len(clocks), state, np.int32)
        return Stays(states, states, np.array(clocks, np.int32), time, wins)

    def moves_within(self, states: Ints) -> tuple[Ints, Ints, Floats]:
        """The carried moves among these states, with the states numbered by their positions."""
        diagram = self.compiled.diagram
        position = np.full(len(diagram.states), NONE)
        position[states] = np.arange(len(states))
        moves = self.moves[position[diagram.source[self.moves]] != NONE]
        return position[diagram.source[moves]], position[diagram.target[moves]], self.weights[moves]

    def dense(self, clock: int, chains: Ints) -> Stays:
        """Chains of one size go through as further points."""
        from rpgt.engines.regenerative.carried import carry

        (count, n), size = chains.shape, self.points.size
        source, target, rate = self.moves_within(chains.ravel())
        moves = sum_by(source * n + target % n, rate, count * n * n).reshape(count, n, n, size)
        kind, arguments = self.law(clock)
        end, time = (
            matrix.reshape(count, size, n, n).transpose(0, 2, 3, 1)
            for matrix in carry(
                kind,
                {key: np.tile(value, count) for key, value in arguments.items()},
                moves.transpose(0, 3, 1, 2).reshape(-1, n, n),
                self.leak[chains].transpose(0, 2, 1).reshape(-1, n),
            )
        )
        kept = chain, row, column = np.nonzero(time.any(axis=3) & self.structure.regenerative[chains][:, :, None])
        entry, state = chains[chain, row].astype(np.int32), chains[chain, column].astype(np.int32)
        return Stays(entry, state, np.full(len(entry), clock, np.int32), time[kept], end[kept])

    def sparse(self, clock: int, states: Ints) -> Stays:
        from rpgt.engines.regenerative.carried_sparse import carry_sparse

        source, target, rate = self.moves_within(states)
        rows = np.flatnonzero(self.structure.regenerative[states])
        found = carry_sparse(*self.law(clock), (source, target, rate[:, 0]), self.leak[states, 0], rows, states)
        if found is None and len(states) <= _DENSE_AT_MOST:
            return self.dense(clock, states[None])
        if found is None:
            raise Declined(
                f"it is carried through more than {_DENSE_AT_MOST} states, among which the system moves too many "
                "times before it ends"
            )
        row, column, end, time = found
        return Stays(row, column, np.full(len(row), clock, np.int32), time[:, None], end[:, None])
