"""Where clocks with point masses put jumps in a curve, which phases round off.

The orders differ around a lone jump, and so show their error. Sums of several different times lie so close together
that every order smooths them away alike, and the error would be hidden.
"""

from collections.abc import Sequence

import networkx as nx

from rpgt.engines.phases.ages import Ages, Move
from rpgt.laws import Law


def is_calendar(ages: Ages, clock: int) -> bool:
    """Whether it runs from the start, and only its own end starts it again."""
    entering = (move for move in ages.moves if clock in ages.held[move.target])
    return all(clock in move.kept or move.clock == clock for move in entering) and all(
        (clock in held) == (clock in ages.running[state]) for state, held in ages.held.items()
    )


class Chains:
    """How clocks with point masses follow one another: a graph whose nodes are a state and such a clock in it."""

    def __init__(self, ages: Ages, laws: Sequence[Law]) -> None:
        self._moves, start = ages.moves, ages.states[0]
        self._times = {c: {float(time) for _, time in atoms} for c in ages.clocks if (atoms := laws[c].atoms())}
        self._follows = [
            ((move.source, move.clock), (move.target, clock))
            for move in ages.moves
            if move.clock in self._times
            for clock in ages.held[move.target].intersection(self._times) - (move.kept & ages.running[move.source])
        ]
        self._graph = graph = nx.DiGraph(self._follows)
        graph.add_edges_from(((m.source, c), (m.target, c)) for m in ages.moves for c in m.kept if c in self._times)
        first = [(start, clock) for clock in ages.held[start] if clock in self._times]
        graph.add_nodes_from(first)
        self._from_the_start = set(first).union(*(nx.descendants(graph, node) for node in first))

    def at_fixed_instants(self) -> list[Move]:
        """The ends that may follow the start by point masses alone."""
        return [move for move in self._moves if (move.source, move.clock) in self._from_the_start]

    def crowded(self) -> set[int]:
        """The clocks with several times that end at fixed instants, and those that add up different times for ever."""
        found = {move.clock for move in self.at_fixed_instants() if len(self._times[move.clock]) > 1}
        part = {node: at for at, nodes in enumerate(nx.strongly_connected_components(self._graph)) for node in nodes}
        cycles: dict[int, set[int]] = {}
        for ended, started in self._follows:
            if part[ended] == part[started]:
                cycles.setdefault(part[ended], set()).add(ended[1])
        return found.union(*(some for some in cycles.values() if len({t for c in some for t in self._times[c]}) > 1))
