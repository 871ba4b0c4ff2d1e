"""RPGT itself: the path probabilities V as sums over enumerated paths and circuits, in any number type.

    V(ξ, j) = Σ over simple paths ξ = v0 → v1 → … → vk = j  of  Π p(v[i-1], v[i]) / (1 - L(v[i] | v0 … v[i-1]))

L(v | R) is the chance of coming back to v without touching R: the sum of the same kind of product over the
simple circuits through v that avoid R. It depends only on v's strongly connected component once R is gone, and
is worked out once for each. The cost grows with the number of simple paths, which is bounded by `most_paths`.
"""

import operator
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import reduce
from typing import Generic

from rpgt import limits
from rpgt.engines.regenerative.arithmetic import Number, Successors, total
from rpgt.engines.regenerative.circuits import TooManyCircuits, bits, check_size, members_of, simple_circuits

PATHS_A_CIRCUIT = 10
"""With nested circuits, the sums take at least about this many paths for each."""

Path = tuple[tuple[int, ...], Number]
"""Its states, and its weight."""


class CircuitSum(Generic[Number]):
    """The sums over one strongly connected graph, whose states are small whole numbers.

    `rule` gives 1 - L from the weights of the circuits at a state. Without one, 1 - L is the sum of the ways to
    escape, which subtracts nothing.

    >>> from fractions import Fraction as F
    >>> CircuitSum({0: {1: F(1)}, 1: {0: F(1, 4), 1: F(3, 4)}}, F(1)).visits(0)
    {0: Fraction(1, 1), 1: Fraction(4, 1)}
    """

    def __init__(
        self,
        p: Successors[Number],
        one: Number,
        rule: Callable[[list[Number]], Number] | None = None,
        most_paths: int = limits.PATHS,
        *,
        circuits_are_few: bool = False,
    ) -> None:
        check_size(len(p))
        most_circuits = most_paths // PATHS_A_CIRCUIT
        if not circuits_are_few and 2 ** min(sum(map(len, p.values())) - len(p) + 1, 64) > most_circuits:
            simple_circuits(p, most_circuits)  # a quicker way than the paths to find out that there are too many
        self.p, self.one, self.rule = p, one, rule
        self.everything = bits(p)
        self._most_paths = self._paths_left = most_paths
        self._forward = {state: bits(targets) for state, targets in p.items()}
        self._backward = dict.fromkeys(p, 0)
        for state, targets in p.items():
            for to in targets:
                self._backward[to] |= 1 << state
        self._components: dict[tuple[int, int], int] = {}
        self._no_return: dict[tuple[int, int], Number] = {}
        self._steps: dict[tuple[int, int], list[tuple[int, Number, int]]] = {}

    def visits(self, base: int) -> dict[int, Number]:
        """V from the base to each state."""
        visits: dict[int, Number] = {}
        for states, weight in self.paths(base, self.everything):
            visits[states[-1]] = visits[states[-1]] + weight if states[-1] in visits else weight
        return visits

    def paths(self, start: int, allowed: int) -> Iterator[Path[Number]]:
        """Each simple path from `start` among the `allowed` states (as bits), with its term of the sum above."""
        pending: list[tuple[tuple[int, ...], Number, int]] = [((start,), self.one, allowed & ~(1 << start))]
        while pending:
            states, weight, free = pending.pop()
            self._paths_left -= 1
            if self._paths_left < 0:
                raise TooManyCircuits(f"they make more than the limit of {self._most_paths:,} paths")
            yield states, weight
            last = states[-1]
            if (steps := self._steps.get((last, free))) is None:
                steps = self._steps[last, free] = []
                for to in members_of(self._forward[last] & free)[::-1]:
                    ahead = _reach(
                        self._forward, to, free
                    )  # the other free states cannot matter, and would hide repeats
                    p, no_return = self.p[last][to], self.no_return(to, ahead)
                    steps.append((to, p if no_return is None else p / no_return, ahead & ~(1 << to)))
            for to, factor, rest in steps:
                pending.append(((*states, to), weight * factor, rest))

    def circuits(self, state: int, allowed: int) -> Iterator[Path[Number]]:
        """Each simple circuit through `state` among the `allowed` states, with its term of L."""
        for states, weight in self.paths(state, self.component(state, allowed)):
            if state in self.p[states[-1]]:
                yield states, weight * self.p[states[-1]][state]

    def no_return(self, state: int, allowed: int) -> Number | None:
        """1 - L for `state` when only the `allowed` states may be touched; None if no circuit is left there."""
        component = self.component(state, allowed)
        if component == 1 << state and state not in self.p[state]:
            return None
        key = state, component
        if key not in self._no_return:
            if self.rule:
                self._no_return[key] = self.rule([weight for _, weight in self.circuits(state, component)])
            else:
                escapes = []  # a plain loop, since each level of nesting costs Python frames
                for states, weight in self.paths(state, component):
                    if outside := self._forward[states[-1]] & ~component:
                        escapes.append(weight * total(self.p[states[-1]][to] for to in members_of(outside)))
                self._no_return[key] = total(escapes)
        return self._no_return[key]

    def component(self, state: int, allowed: int) -> int:
        """The states that lie on a closed walk through `state` among the `allowed` ones, as bits."""
        key = state, allowed
        if key not in self._components:
            self._components[key] = _reach(self._backward, state, _reach(self._forward, state, allowed))
        return self._components[key]


def _reach(neighbours: dict[int, int], start: int, allowed: int) -> int:
    seen = pending = 1 << start
    while pending:
        state = pending.bit_length() - 1
        new = neighbours[state] & allowed & ~seen
        seen, pending = seen | new, pending ^ 1 << state | new
    return seen


def product_rule(weights: list[Decimal]) -> Decimal:
    """The literature's Π(1 - L_c), which is right only for a single circuit."""
    return reduce(operator.mul, (1 - weight for weight in weights))
