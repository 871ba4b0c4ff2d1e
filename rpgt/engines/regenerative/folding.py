"""V by folding states into their circuits, one at a time, in any number type.

Folding k away adds p(i,k)·p(k,j) / (1 - p(k,k)) to each p(i,j). As in the GTH algorithm (Grassmann, Taksar and
Heyman, 1985), 1 - p(k,k) is taken as the sum of the other p(k,j), so nothing is ever subtracted. Going back in
reverse order, each state's V is the sum of what flows into it from the states that outlived it.

The same solves x(I - K) = b: add a base whose row is b, and to which each state leads with its row sum of I - K.
"""

import heapq
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from rpgt.engines.regenerative.arithmetic import Number, Successors, total


class Step(NamedTuple):
    """A state to fold, with those that lead to it and those that it leads to by then."""

    state: int
    sources: set[int]
    targets: set[int]


def folding_order(p: Mapping[int, Iterable[int]], base: int) -> Iterator[Step]:
    """All states but the base. The one that makes the fewest new terms goes first (Markowitz's rule)."""
    after = {state: set(targets) - {state} for state, targets in p.items()}
    before: dict[int, set[int]] = {state: set() for state in p}
    for state, targets in after.items():
        for target in targets:
            before[target].add(state)
    queue = sorted((len(before[state]) * len(after[state]), state) for state in p if state != base)
    while queue:
        cost, state = heapq.heappop(queue)
        if state in after and cost == len(before[state]) * len(after[state]):
            yield (step := Step(state, before.pop(state), after.pop(state)))
            for links, ends, others in (after, step.sources, step.targets), (before, step.targets, step.sources):
                for end in ends:
                    own = links[end]
                    own |= others
                    own.discard(end)
                    own.discard(state)
            for other in step.sources | step.targets:
                if other != base:
                    heapq.heappush(queue, (len(before[other]) * len(after[other]), other))


def fold(p: Successors[Number], base: int, one: Number, order: Iterable[Step] | None = None) -> dict[int, Number]:
    """V from the base to each state of a strongly connected graph. Rates in place of p give time in place of V.

    The cost is at most cubic. An `order` found once serves every graph with the same links.

    >>> fold({0: {1: 1.0}, 1: {0: 0.25, 1: 0.75}}, 0, 1.0)
    {0: 1.0, 1: 4.0}
    """
    rows = {state: {to: weight for to, weight in row.items() if to != state} for state, row in p.items()}
    inflows = {}
    for state, sources, _ in folding_order(p, base) if order is None else order:
        row = rows.pop(state)
        leaving = total(row.values())
        inflows[state] = {source: rows[source].pop(state) / leaving for source in sources}
        for source, share in inflows[state].items():
            own = rows[source]
            for to, weight in row.items():
                if to != source:
                    own[to] = own[to] + share * weight if to in own else share * weight
    visits = {base: one}
    for state, inflow in reversed(inflows.items()):
        visits[state] = total(visits[source] * share for source, share in inflow.items())
    return visits
