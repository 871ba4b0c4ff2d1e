"""V by folding states into their circuits, one at a time, in any number type: floats, arrays of floats over
parameter points, decimals, fractions or rational functions.

Folding k away adds p(i,k)·p(k,j) / (1 - p(k,k)) to each p(i,j). As in the GTH algorithm (Grassmann, Taksar and
Heyman, 1985), 1 - p(k,k) is taken as the sum of the other p(k,j), so nothing is ever subtracted. Going back in
reverse order, each state's V is the sum of what flows into it from the states that outlived it.
"""

import heapq
from typing import Any

from rpgt.engines.regenerative.chain import Successors
from rpgt.engines.regenerative.path_probabilities import total


def fold(p: Successors, base: Any, one: Any) -> dict[Any, Any]:
    """V from the base to each state of a strongly connected graph. Rates in place of p give time in place of V.

    The state that makes the fewest new terms goes first (Markowitz's rule). The cost is at most cubic.

    >>> fold({0: {1: 1.0}, 1: {0: 0.25, 1: 0.75}}, 0, 1.0)
    {0: 1.0, 1: 4.0}
    """
    out = {state: {to: weight for to, weight in row.items() if to != state} for state, row in p.items()}
    into: dict[Any, dict[Any, None]] = {state: {} for state in p}
    for state, row in out.items():
        for to in row:
            into[to][state] = None

    def cost(state: Any) -> tuple[int, Any]:
        return len(into[state]) * len(out[state]), state

    queue = sorted(cost(state) for state in p if state != base)
    folded = []
    while queue:
        priority, state = heapq.heappop(queue)
        if state not in out or priority != cost(state)[0]:
            continue
        row, sources = out.pop(state), into.pop(state)
        leaving = total(row.values())
        inflow = {source: out[source].pop(state) / leaving for source in sources}
        for to, weight in row.items():
            del into[to][state]
            for source, share in inflow.items():
                if source != to:
                    through = share * weight
                    out[source][to] = out[source][to] + through if to in out[source] else through
                    into[to][source] = None
        folded.append((state, inflow))
        for neighbour in {*row, *sources} - {base}:
            heapq.heappush(queue, cost(neighbour))
    visits = {base: one}
    for state, inflow in reversed(folded):
        visits[state] = total(visits[source] * share for source, share in inflow.items())
    return visits
