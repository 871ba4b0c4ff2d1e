"""A decision diagram over independent groups, for any expression in their counts.

A node asks for the state of one group and has a child for each answer; a leaf is a value. Groups are asked in the
order of their numbers, and equal nodes are one. Since the groups are independent, the chance of a leaf is the sum over
the paths to it of the product of their chances. The rate at which the value changes from a to b is a like sum over
pairs of paths that part at one group's move. Nothing is subtracted, so small chances keep their digits.

Source: Bahar and others, "Algebraic decision diagrams and their applications", 1993.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from heapq import heappop, heappush
from typing import NamedTuple

from rpgt.engines.interface import Declined

MOST_STEPS = 1_500_000
"""Pairs of nodes that are visited in building and reading the diagrams of one plant."""
_LEAF = 1 << 60

Node = int
_Pair = tuple[Node, Node]
_Split = tuple[int, list[_Pair]]


class Chances(NamedTuple):
    """Of one group in the long run: of each state, and the rate of each move."""

    states: Sequence[float]
    moves: Mapping[tuple[int, int], float]


class Decisions:
    def __init__(self) -> None:
        self.group: list[int] = []
        self.children: list[tuple[Node, ...]] = []
        self.values: dict[Node, float] = {}
        self._known: dict[tuple[int, tuple[float, ...]], Node] = {}
        self._leaves: dict[float, Node] = {}
        self._steps = 0

    def _unique(self, group: int, content: tuple[float, ...], children: tuple[Node, ...]) -> Node:
        node = self._known.setdefault((group, content), len(self.group))
        if node == len(self.group):
            self.group.append(group)
            self.children.append(children)
        return node

    def leaf(self, value: float) -> Node:
        if (node := self._leaves.get(value)) is None:
            node = self._leaves[value] = self._unique(_LEAF, (value,), ())
            self.values[node] = float(value)
        return node

    def node(self, group: int, children: tuple[Node, ...]) -> Node:
        return children[0] if len(set(children)) == 1 else self._unique(group, children, children)

    def _split(self, a: Node, b: Node) -> _Split:
        """The first group that either asks for, and the pair that each of its states leads to."""
        self._steps += 1
        if self._steps > MOST_STEPS:
            raise Declined("the plant's conditions make too large a decision diagram")
        if self.group[a] == self.group[b]:
            return self.group[a], list(zip(self.children[a], self.children[b], strict=True))
        if self.group[a] < self.group[b]:
            return self.group[a], [(child, b) for child in self.children[a]]
        return self.group[b], [(a, child) for child in self.children[b]]

    def folded(self, operation: Callable[[float, float], float], nodes: Sequence[Node]) -> Node:
        """The operation on two nodes or, if their order does not matter to it, on any number.

        It begins with the last groups, so that each step finds most of its work done by the one before.
        """
        *others, result = sorted(nodes, key=self.group.__getitem__) if len(nodes) > 2 else nodes
        done, values = dict[_Pair, Node](), self.values
        for node in reversed(others):
            pending: list[tuple[_Pair, _Split | None]] = [((node, result), None)]
            while pending:  # not by recursion, which would go as deep as there are groups
                pair, split = pending.pop()
                if split:
                    done[pair] = self.node(split[0], tuple(map(done.__getitem__, split[1])))
                elif pair in done:
                    continue
                elif pair[0] in values and pair[1] in values:
                    done[pair] = self.leaf(operation(values[pair[0]], values[pair[1]]))
                else:
                    pending.append((pair, split := self._split(*pair)))
                    pending += [(child, None) for child in split[1] if child not in done]
            result = done[node, result]
        return result

    def all_of(self, conditions: Sequence[Node]) -> Node:
        """Where each of these is 1 rather than 0."""
        result, false = self.leaf(1), self.leaf(0)
        for node in sorted(conditions, key=self.group.__getitem__, reverse=True):
            if self._asks_once(node) and self.group[node] < self.group[result]:
                result = self.node(
                    self.group[node], tuple([one if one == false else result for one in self.children[node]])
                )
            else:
                result = self.folded(min, [node, result])
        return result

    def _asks_once(self, node: Node) -> bool:
        """As the count of one unit does."""
        return node not in self.values and all(map(self.values.__contains__, self.children[node]))

    def mapped(self, operation: Callable[[float], float], node: Node) -> Node:
        if self._asks_once(node):
            values = map(self.values.__getitem__, self.children[node])
            return self.node(self.group[node], tuple(map(self.leaf, map(operation, values))))
        return self.folded(lambda value, _: operation(value), [node, node])

    def long_run(self, root: Node, groups: Sequence[Chances], *, moves: bool) -> dict[tuple[float, float], float]:
        """The chance of each value a, as (a, a), and with `moves` the rate of each change (a, b)."""
        weights: dict[tuple[Node, Node], float] = defaultdict(float)
        queue: list[tuple[int, Node, Node]] = []

        def add(a: Node, b: Node, weight: float) -> None:
            if (a, b) not in weights:
                heappush(queue, (min(self.group[a], self.group[b]), a, b))
            weights[a, b] += weight

        add(root, root, 1.0)
        while queue[0][0] != _LEAF:
            _, a, b = heappop(queue)
            (group, pairs), weight = self._split(a, b), weights.pop((a, b))
            for (left, right), chance in zip(pairs, groups[group].states, strict=True):
                if a == b or left != right:  # paths that meet again make no change
                    add(left, right, weight * chance)
            for (source, target), rate in groups[group].moves.items() if moves and a == b else ():
                if pairs[source] != pairs[target]:
                    add(pairs[source][0], pairs[target][0], weight * rate)
        return {(self.values[a], self.values[b]): weight for (a, b), weight in weights.items()}
