"""The kernel: from each regenerative entry to the next, the time spent in each state and the way out.

Values are arrays with a row for each item and a column for each parameter point. All the points of one kernel
have the same transitions switched on.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from rpgt.errors import RpgtError
from rpgt.kernel.structure import Structure, ageing_by_the_laws, regeneration
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import FAILED, NONE, Diagram, Floats, Ints, Mask
from rpgt.model.points import Points
from rpgt.model.validation import exponential_rates

DENSE_STATES = 64
"""A carried chain with more states than this is taken as sparse, one point at a time."""
LARGE_MOVES = 5000
"""At one point, a chain with more moves than this is worth loading compiled code for."""
_DENSE_AT_MOST = 600
_MANY_STAYS = 200_000


class Items(NamedTuple):
    """A sparse table by regenerative entry, in the order of the entries."""

    entry: Ints
    of: Ints
    value: Floats


@dataclass(frozen=True, eq=False)
class Kernel:
    exits: Items
    """The chance that the period ends by each transition. Summed by the transitions' targets, these are p_ij."""
    times: Items
    """The mean time in each state; their sum is μ_i¹. An absorbing state is given a time of 1, and no exit."""
    weights: Floats
    """By transition: the rate of a memoryless one, and the probability of any other."""
    memoryless: Mask

    @property
    def is_markov(self) -> bool:
        """Whether nothing ages: then there is an exit for each transition that is on, and a time for each state."""
        return self.times.entry is self.times.of

    def periods(self, size: int) -> Floats:
        """μ_i¹ by state and point."""
        return self.times.value if self.is_markov else sum_by(self.times.entry, self.times.value, size)

    def take(self, chosen: Any) -> "Kernel":
        exits, times = (items._replace(value=items.value.take(chosen, axis=1)) for items in (self.exits, self.times))
        return replace(self, exits=exits, times=times, weights=self.weights.take(chosen, axis=1))


class _Stays(NamedTuple):
    """Time spent in a state, and the chance that a clock ends there."""

    entry: Ints
    state: Ints
    clock: Ints
    time: Floats
    end: Floats


def sum_by(index: Ints, values: Floats, size: int) -> Floats:
    """The sums of the rows of `values` that have each index."""
    if values.shape[1] == 1:
        return np.bincount(index, values[:, 0], size).astype(float, copy=False)[:, None]
    sums = np.zeros((size, values.shape[1]))
    if values.shape[1] < 64:
        np.add.at(sums, index, values)
    else:
        for at, row in zip(index.tolist(), values, strict=True):
            sums[at] += row
    return sums


def build_kernel(
    compiled: Compiled, points: Points, *, until_failure: bool = False, ageing: list[bool] | None = None
) -> Kernel:
    """The kernel by the laws, or with the given activities ageing. `until_failure` makes failed states absorb."""
    diagram = compiled.diagram
    ageing = ageing_by_the_laws(compiled) if ageing is None else ageing
    weights = exponential_rates(compiled, points)
    if not any(ageing) and weights.shape[1] == 1 and len(weights) > LARGE_MOVES:
        return _large_markov_kernel(diagram, weights, until_failure)
    on = weights[:, 0] > 0
    if until_failure:
        on &= (diagram.status != FAILED).take(diagram.source)
    if not any(ageing):
        return _markov_kernel(compiled, weights, on)
    structure = regeneration(compiled, on, ageing)
    structure.refuse_overlaps()
    if (~structure.memoryless).any():
        weights = np.where(structure.memoryless[:, None], weights, points.weights)
    with np.errstate(all="ignore"):
        stays = _Periods(compiled, points, structure, weights).stays()
    times = Items(stays.entry, stays.state, stays.time)
    return Kernel(_exits(compiled, structure, weights, stays), times, weights, structure.memoryless)


def _markov_kernel(compiled: Compiled, rates: Floats, on: Mask) -> Kernel:
    """With no ageing activity, every move is a regenerative entry."""
    states, transitions = np.arange(len(compiled.diagram.states)), np.flatnonzero(on)
    source, live = compiled.diagram.source[transitions], picked(rates, transitions)
    time = sum_by(source, live, len(states))
    time[time[:, 0] == 0] = 1
    np.reciprocal(time, out=time)
    chance = time.take(source, axis=0)
    chance *= live
    return Kernel(Items(source, transitions, chance), Items(states, states, time), rates, np.ones_like(on))


def _large_markov_kernel(diagram: Diagram, rates: Floats, until_failure: bool) -> Kernel:
    from rpgt.kernel.loops import jump_chain

    states = np.arange(len(diagram.states), dtype=np.int32)
    stopped = diagram.status == FAILED if until_failure else np.zeros(len(states), bool)
    transitions, chance, time = jump_chain(diagram.source, rates[:, 0], stopped)
    exits = Items(picked(diagram.source, transitions), transitions, chance[:, None])
    return Kernel(exits, Items(states, states, time[:, None]), rates, np.ones(len(rates), bool))


def picked(rows: Any, chosen: Ints) -> Any:
    """`rows[chosen]`, for indices that rise, with no copy where they are all there are."""
    return rows if len(chosen) == len(rows) else rows.take(chosen, axis=0)


def _exits(compiled: Compiled, structure: Structure, weights: Floats, stays: _Stays) -> Items:
    """Pair each stay with the transitions that end a period in its state."""
    diagram = compiled.diagram
    ending = np.flatnonzero(structure.live & ~structure.carried).astype(np.int32)
    starts = np.searchsorted(diagram.source[ending], np.arange(len(diagram.states) + 1))
    if weights.shape[1] == 1 and len(stays.state) > _MANY_STAYS:
        from rpgt.kernel.loops import pair_exits

        room = int(np.diff(starts).astype(np.int32).take(stays.state).sum())
        entry, transition, chance = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room)
        activity = np.where(structure.memoryless, NONE, diagram.activity)[ending].astype(np.int32)
        columns = *stays[:3], stays.time[:, 0], stays.end[:, 0]
        used = pair_exits(*columns, starts, ending, activity, weights[ending, 0], entry, transition, chance)
        return Items(entry[:used], transition[:used], chance[:used, None])
    counts = np.diff(starts)[stays.state]
    stay = np.repeat(np.arange(len(counts)), counts)
    transition = ending[np.arange(len(stay)) + np.repeat(starts[stays.state] - (np.cumsum(counts) - counts), counts)]
    ends_here = (diagram.activity[transition] == stays.clock[stay])[:, None]
    chance = np.where(structure.memoryless[transition, None], stays.time[stay], stays.end[stay] * ends_here)
    chance *= weights[transition]
    kept = chance.any(axis=1)
    return Items(stays.entry[stay[kept]], transition[kept], chance[kept])


def _linked(states: list[int], source: list[int], target: list[int]) -> list[list[int]]:
    """The states in groups that the moves link, each in order."""
    groups = nx.utils.UnionFind(states)
    for ends in zip(source, target, strict=True):
        groups.union(*ends)
    return sorted(map(sorted, groups.to_sets()))


def _by_entry(parts: list[_Stays]) -> _Stays:
    """All the parts as one, in the order of the entries."""
    if sum(len(part.entry) for part in parts) <= _MANY_STAYS:
        stays = _Stays(*map(np.concatenate, zip(*parts, strict=True)))
        order = np.argsort(stays.entry, kind="stable")
        return _Stays._make(column[order] for column in stays)
    runs = []  # with so many, it is much quicker to move each entry's run whole
    for part in filter(lambda part: len(part.entry), parts):
        cuts = [0, *(np.flatnonzero(part.entry[1:] != part.entry[:-1]) + 1).tolist(), len(part.entry)]
        runs += [[column[first:end] for column in part] for first, end in pairwise(cuts)]
    runs.sort(key=lambda run: run[0][0])
    return _Stays(*map(np.concatenate, zip(*runs, strict=True)))


class _Periods:
    """Sorts the regenerative entries into the three situations that have exact answers."""

    def __init__(self, compiled: Compiled, points: Points, structure: Structure, weights: Floats) -> None:
        self.compiled, self.points, self.structure, self.weights = compiled, points, structure, weights
        diagram = compiled.diagram
        leaving = structure.live & structure.memoryless & ~structure.carried
        self.leak = sum_by(diagram.source[leaving], weights[leaving], len(diagram.states))
        self.moves = np.flatnonzero(structure.carried & (diagram.source != diagram.target))

    def stays(self) -> _Stays:
        clocks = self.structure.clocks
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
            raise RpgtError(f"{names} in state {self.compiled.diagram.states[state]}: {error}") from None

    def law(self, clock: int) -> tuple[str, dict[str, Floats]]:
        kind, arguments = self.compiled.laws[clock].kind, self.points.laws[clock]
        if kind == "general":
            raise RpgtError(
                "a general law has formulas but no numbers; give it a law such as weibull(shape=2, mean=24)"
            )
        if kind == "exponential":
            return "gamma", {"shape": np.ones(self.points.size), "scale": 1 / arguments["rate"]}
        return kind, arguments

    def plain(self) -> _Stays:
        without_clocks = self.structure.regenerative.copy()
        without_clocks[list(self.structure.clocks)] = False
        states = np.flatnonzero(without_clocks).astype(np.int32)
        time = 1 / np.where(self.leak[states] > 0, self.leak[states], 1)
        return _Stays(states, states, np.full(len(states), NONE, np.int32), time, np.zeros_like(time))

    def race(self, state: int) -> _Stays:
        from rpgt.kernel.race import race

        clocks = list(self.structure.clocks[state])
        with self.blaming(clocks, state):
            wins, duration = race([self.law(clock) for clock in clocks], self.leak[state])
        time = np.zeros_like(wins)
        time[0] = duration
        states = np.full(len(clocks), state, np.int32)
        return _Stays(states, states, np.array(clocks, np.int32), time, wins)

    def moves_within(self, states: Ints) -> tuple[Ints, Ints, Floats]:
        """The carried moves among these states, with the states numbered by their positions."""
        diagram = self.compiled.diagram
        position = np.full(len(diagram.states), NONE)
        position[states] = np.arange(len(states))
        moves = self.moves[position[diagram.source[self.moves]] != NONE]
        return position[diagram.source[moves]], position[diagram.target[moves]], self.weights[moves]

    def dense(self, clock: int, chains: Ints) -> _Stays:
        """Chains of one size go through as further points."""
        from rpgt.kernel.carried import carry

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
        return _Stays(entry, state, np.full(len(entry), clock, np.int32), time[kept], end[kept])

    def sparse(self, clock: int, states: Ints) -> _Stays:
        from rpgt.kernel.carried_sparse import carry_sparse

        source, target, rate = self.moves_within(states)
        rows = np.flatnonzero(self.structure.regenerative[states])
        found = carry_sparse(*self.law(clock), (source, target, rate[:, 0]), self.leak[states, 0], rows, states)
        if found is None and len(states) <= _DENSE_AT_MOST:
            return self.dense(clock, states[None])
        if found is None:
            raise RpgtError(
                f"it is carried through more than {_DENSE_AT_MOST} states, among which the system moves too many "
                "times before it ends; use simulate"
            )
        row, column, end, time = found
        return _Stays(row, column, np.full(len(row), clock, np.int32), time[:, None], end[:, None])
