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
        self._no_return: dict[tuple[int, int], Number | None] = {}
        self._escapes: dict[tuple[int, int, int], tuple[Number | None, int]] = {}
        self._next: dict[tuple[int, int], list[tuple[int, int, int]]] = {}

    def visits(self, base: int) -> dict[int, Number]:
        """V from the base to each state: the sum of its `paths`. Those that end alike are summed before they go on."""
        visits: dict[int, Number] = {}
        # For paths of one length, by their last state and those still free: their weight, and how many they are.
        alike = {(base, self.everything ^ 1 << base): (self.one, 1)}
        while alike:
            shorter, alike = alike, {}
            for (last, free), (weight, paths) in shorter.items():
                self._count(paths)
                visits[last] = visits[last] + weight if last in visits else weight
                for to, ahead, _ in self._steps(last, free):
                    end, term = (to, ahead ^ 1 << to), weight * _over(self.p[last][to], self.no_return(to, ahead))
                    alike[end] = (alike[end][0] + term, alike[end][1] + paths) if end in alike else (term, paths)
        return visits

    def paths(self, start: int, allowed: int) -> Iterator[Path[Number]]:
        """Each simple path from `start` among the `allowed` states (as bits), with its term of the sum above."""
        pending: list[tuple[tuple[int, ...], Number, int]] = [((start,), self.one, allowed & ~(1 << start))]
        while pending:
            states, weight, free = pending.pop()
            self._count(1)
            yield states, weight
            for to, ahead, _ in self._steps(states[-1], free):
                factor = _over(self.p[states[-1]][to], self.no_return(to, ahead))
                pending.append(((*states, to), weight * factor, ahead ^ 1 << to))

    def circuits(self, state: int, allowed: int) -> Iterator[Path[Number]]:
        """Each simple circuit through `state` among the `allowed` states, with its term of L."""
        for states, weight in self.paths(state, self.component(state, allowed)):
            if state in self.p[states[-1]]:
                yield states, weight * self.p[states[-1]][state]

    def no_return(self, state: int, allowed: int) -> Number | None:
        """1 - L for `state` when only the `allowed` states may be touched; None if no circuit is left there."""
        if (state, allowed) not in self._no_return:
            component = self.component(state, allowed)
            if (state, component) in self._no_return:
                found = self._no_return[state, component]
            elif component == 1 << state and state not in self.p[state]:
                found = None
            elif self.rule:
                found = self.rule([weight for _, weight in self.circuits(state, component)])
            else:
                found = self._escape(state, component ^ 1 << state, ~component)[0]
            self._no_return[state, allowed] = self._no_return[state, component] = found
        return self._no_return[state, allowed]

    def _escape(self, last: int, free: int, outside: int) -> tuple[Number | None, int]:
        """The sum over the paths from `last`, by `free` states, to one that is `outside`; None if there is none.

        Paths that begin alike are summed under their common factor. It also gives how many paths it stands for.
        """
        if known := self._escapes.get((last, free, outside)):
            self._count(known[1])
            return known
        self._count(1)
        terms, paths = [self.p[last][to] for to in members_of(self._forward[last] & outside)], 1
        for to, ahead, touched in self._steps(last, free):
            factor = _over(self.p[last][to], self.no_return(to, ahead))
            rest, more = self._escape(to, ahead ^ 1 << to, outside & touched)
            paths += more
            if rest is not None:
                terms.append(factor * rest)
        self._escapes[last, free, outside] = found = total(terms) if terms else None, paths
        return found

    def _steps(self, last: int, free: int) -> list[tuple[int, int, int]]:
        """Each next state of a path, with its `_reach`. No other states matter from there on."""
        if (last, free) not in self._next:
            targets = members_of(self._forward[last] & free)
            self._next[last, free] = [(to, *_reach(self._forward, to, free)) for to in reversed(targets)]
        return self._next[last, free]

    def _count(self, paths: int) -> None:
        self._paths_left -= paths
        if self._paths_left < 0:
            raise TooManyCircuits(f"they make more than the limit of {self._most_paths:,} paths")

    def component(self, state: int, allowed: int) -> int:
        """The states that lie on a closed walk through `state` among the `allowed` ones, as bits."""
        return _reach(self._backward, state, _reach(self._forward, state, allowed)[0])[0]


def _over(p: Number, no_return: Number | None) -> Number:
    """One move's factor in a path: p / (1 - L)."""
    return p if no_return is None else p / no_return


def _reach(neighbours: dict[int, int], start: int, allowed: int) -> tuple[int, int]:
    """The `allowed` states that can be reached from `start`, and all those that they lead to."""
    seen, touched, pending = 0, 0, 1 << start
    while pending:
        state = pending.bit_length() - 1
        seen |= 1 << state
        touched |= neighbours[state]
        pending = touched & allowed & ~seen
    return seen, touched


def product_rule(weights: list[Decimal]) -> Decimal:
    """The literature's Π(1 - L_c), which is right only for a single circuit."""
    return reduce(operator.mul, (1 - weight for weight in weights))
