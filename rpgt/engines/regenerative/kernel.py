"""The kernel: for each regenerative entry i, how its `period` ends and where its time is spent.

    p_ij = Σ over the transitions into j of the chance that the period ends by that transition
    μ_i  = the mean time from the entry to i until the first move
    μ_i¹ = Σ_j m_ij = Σ over the states k of the mean time in k during the period

With no clock, the chance is rate / total rate, and μ_i¹ = μ_i = 1 / total rate. With clocks, it is a rate times the
time in the transition's source, or a probability times the chance that its clock ends there.

Values are arrays with a row for each item and a column for each parameter point. All the points of one kernel
have the same transitions switched on.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from rpgt.engines.regenerative.arithmetic.rows import picked, sum_by
from rpgt.engines.regenerative.integrals.stays import Stays, Tail, before_failure, stays_of
from rpgt.engines.regenerative.period import period_from
from rpgt.engines.regenerative.structure import Structure, ageing_by_the_laws, regeneration
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import NONE, Diagram, Floats, Ints, Mask, least
from rpgt.model.points import Points
from rpgt.model.validation import exponential_rates

LARGE_MOVES = 5000
"""At one point, a chain with more moves than this is worth loading compiled code for."""
_MANY_STAYS = 200_000


class Items(NamedTuple):
    """A sparse table by regenerative entry, in the order of the entries."""

    entry: Ints
    of: Ints
    value: Floats

    def take(self, chosen: Ints) -> "Items":
        return self._replace(value=self.value.take(chosen, axis=1))


@dataclass(eq=False)
class Kernel:
    exits: Items
    """The chance that the period ends by each transition. Summed by the transitions' targets, these are p_ij."""
    times: Items
    """The mean time in each state; their sum is μ_i¹. An absorbing state is given a time of 1, and no exit."""
    weights: Floats
    """By transition: the rate of a memoryless one, and the probability of any other."""
    memoryless: Mask | None = None
    """By transition, unless all are."""
    inner_ends: Items | None = None
    """The chance of each transition by which one clock ends while another goes on, if there are any such."""
    integrals: tuple[Stays, list[Tail]] | None = None
    """What it was made from, if that serves MTSF too: if no period leads from a failed state to a working one."""

    @property
    def is_markov(self) -> bool:
        """Whether nothing ages: then there is an exit for each transition that is on, and a time for each state."""
        return self.memoryless is None

    def periods(self, size: int) -> Floats:
        """μ_i¹ by state and point."""
        return self.times.value if self.is_markov else sum_by(self.times.entry, self.times.value, size)

    def take(self, chosen: Ints) -> "Kernel":
        exits, times, weights = self.exits.take(chosen), self.times.take(chosen), self.weights.take(chosen, axis=1)
        return Kernel(exits, times, weights, self.memoryless, self.inner_ends and self.inner_ends.take(chosen))


def build_kernel(
    compiled: Compiled,
    points: Points,
    *,
    until_failure: bool = False,
    ageing: list[bool] | None = None,
    tails: list[Callable[[Floats], Kernel | None]] | None = None,
    long_run: Kernel | None = None,
) -> Kernel:
    """The kernel by the laws, or with the given activities ageing. `until_failure` makes failed states absorb.

    `tails` is for `far_jumps`. It is given a function for each part of the kernel that is left out.
    Until failure, the kernel of the `long_run` at the same points may spare the integrals.
    """
    diagram = compiled.diagram
    ageing = ageing_by_the_laws(compiled) if ageing is None else ageing
    weights = exponential_rates(compiled, points)
    if not any(ageing) and weights.shape[1] == 1 and len(weights) > LARGE_MOVES:
        return _large_markov_kernel(diagram, weights, until_failure)
    on = weights[:, 0] > 0
    if until_failure:
        on &= ~diagram.failed.take(diagram.source)
    if not any(ageing):
        return _markov_kernel(compiled, weights, on)
    structure = regeneration(compiled, on, ageing)
    structure.refuse_overlaps()
    weights = np.where(structure.memoryless[:, None], weights, points.weights)

    def kernel_of(stays: Stays) -> Kernel:
        exits = _firings(structure, structure.live & ~structure.carried, weights, stays)
        inner = structure.carried & ~structure.memoryless
        inner_ends = _firings(structure, inner, weights, stays) if inner.any() else None
        return Kernel(exits, Items(stays.entry, stays.state, stays.time), weights, structure.memoryless, inner_ends)

    def tail_kernel(tail: Tail, visits: Floats) -> Kernel | None:
        return (stays := tail(visits)) and kernel_of(stays)

    left_out: list[Tail] = []
    if long_run and long_run.integrals:
        stays, left_out = before_failure(structure, *long_run.integrals)
        long_run.integrals = None  # they may be large
    else:
        stays = stays_of(structure, points, weights, None if tails is None else left_out)
    kernel = kernel_of(stays)
    mends = diagram.failed[diagram.source[structure.carried]] > diagram.failed[diagram.target[structure.carried]]
    if not (until_failure or mends.any()):
        kernel.integrals = stays, left_out
    if tails is not None:
        tails += [partial(tail_kernel, tail) for tail in left_out]
    return kernel


def kernel_pattern(structure: Structure) -> Kernel:
    """For a model that has no numbers: which entries lead to which, with even chances and no times."""
    structure.refuse_overlaps()
    periods = (period_from(structure, entry) for entry in np.flatnonzero(structure.regenerative).tolist())
    pairs = [(period.entries[0], move.transition) for period in periods for move in period.moves if not move.carried]
    entry, transition = np.array(pairs, int).reshape(-1, 2).T
    exits = Items(entry, transition, 1 / np.bincount(entry)[entry, None])
    times = Items(entry[:0], transition[:0], exits.value[:0])
    return Kernel(exits, times, np.full((len(structure.live), 1), np.nan), structure.memoryless)


def _markov_kernel(compiled: Compiled, rates: Floats, on: Mask) -> Kernel:
    """With no ageing activity, every move is a regenerative entry."""
    states, transitions = np.arange(len(compiled.diagram.states)), on.nonzero()[0]
    source, live = picked(compiled.diagram.source, transitions), picked(rates, transitions)
    time = sum_by(source, live, len(states))
    if not least(time):
        time[time[:, 0] == 0] = 1
    np.reciprocal(time, out=time)
    chance = time.take(source, axis=0)
    chance *= live
    return Kernel(Items(source, transitions, chance), Items(states, states, time), rates)


def _large_markov_kernel(diagram: Diagram, rates: Floats, until_failure: bool) -> Kernel:
    from rpgt.engines.regenerative.large.kernel import jump_chain

    states = np.arange(len(diagram.states), dtype=np.int32)
    stopped = diagram.failed if until_failure else np.zeros(len(states), bool)
    transitions, chance, time = jump_chain(diagram.source, rates[:, 0], stopped)
    exits = Items(picked(diagram.source, transitions), transitions, chance[:, None])
    return Kernel(exits, Items(states, states, time[:, None]), rates)


def _firings(structure: Structure, chosen: Mask, weights: Floats, stays: Stays) -> Items:
    """`Period.firings` for all periods at once: each stay is paired with the `chosen` transitions from its state."""
    diagram, ending = structure.compiled.diagram, np.flatnonzero(chosen).astype(np.int32)
    starts = np.searchsorted(diagram.source[ending], np.arange(len(diagram.states) + 1))
    if weights.shape[1] == 1 and len(stays.state) > _MANY_STAYS:
        from rpgt.engines.regenerative.large.kernel import pair_exits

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
