"""The chain of regenerative entries, and its closed classes."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import networkx as nx
import numpy as np

from rpgt.engines.regenerative.arithmetic import Number, Successors
from rpgt.engines.regenerative.arithmetic.rows import picked
from rpgt.engines.regenerative.kernel import LARGE_MOVES, Kernel
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import NONE, Floats, Ints, Mask, reachable

if TYPE_CHECKING:
    from rpgt.engines.regenerative.large.graph import Moves

SMALL_STATES = 120


@dataclass(frozen=True, eq=False)
class Chain:
    """Moves in the order of their sources, with a row of `p` each and a column a point. Moves may be parallel."""

    size: int
    source: Ints
    target: Ints
    p: Floats

    @property
    def is_large(self) -> bool:
        """Whether compiled loops pay for the time that it takes to load them."""
        return len(self.source) + self.size > LARGE_MOVES or (self.is_middling and Loading.is_due)

    @property
    def is_middling(self) -> bool:
        return self.size > SMALL_STATES and self.p.shape[1] == 1

    @cached_property
    def moves(self) -> "Moves":
        """At its first point, for compiled loops."""
        from rpgt.engines.regenerative.large.graph import moves_of

        return moves_of(self.size, self.source, self.target, self.p[:, 0])

    def within(self, states: Ints) -> "Chain":
        """The chain on these states, renumbered. All moves to other states lead to one new last state, if any do."""
        if len(states) == self.size:
            return self
        position = np.full(self.size, NONE, np.int32)
        position[states] = np.arange(len(states))
        source = position.take(self.source)
        kept = ... if source.min(initial=0) != NONE else np.flatnonzero(source != NONE)
        target = position.take(self.target[kept])
        leaves = target == NONE
        target[leaves] = len(states)
        return Chain(len(states) + bool(leaves.any()), source[kept], target, self.p[kept])

    def successors(self, numbers: Iterable[Number]) -> Successors[Number]:
        """The chain as dictionaries, with `numbers` in place of the rows of `p`."""
        p: Successors[Number] = {state: {} for state in range(self.size)}
        for source, target, number in zip(self.source.tolist(), self.target.tolist(), numbers, strict=True):
            p[source][target] = p[source][target] + number if target in p[source] else number
        return p


class Loading:
    """Compiled loops take half a second to load. One middling chain is done sooner in Python, but many are not.

    The two ways agree to rounding.
    """

    is_due = False
    _moves = 0

    @classmethod
    def count(cls, chain: Chain) -> None:
        """One more that Python has folded."""
        cls._moves += len(chain.source) * chain.is_middling
        cls.is_due |= cls._moves > LARGE_MOVES


def chain_of(compiled: Compiled, kernel: Kernel) -> Chain:
    """The kernel's p_ij, for points at which the same ones are 0."""
    source, transition, p = kernel.exits
    if not p[:, 0].min(initial=1) > 0:
        on = p[:, 0] > 0
        source, transition, p = source[on], transition[on], p[on]
    target = compiled.diagram.target
    target = picked(target, transition) if kernel.is_markov else target.take(transition)
    return Chain(len(compiled.diagram.states), source, target, p)


class Classes(NamedTuple):
    """What can be reached from a start: the closed classes, and the other states. States are in order."""

    closed: list[Ints]
    transient: Ints


def classify(chain: Chain, start: int) -> Classes:
    if chain.is_large:
        from rpgt.engines.regenerative.large.graph import large_classes

        return Classes(*large_classes(chain.moves, start))
    reached = reachable(chain.size, chain.source, chain.target, [start])
    if (reached <= _leading_to(chain, [start])).all():
        return Classes([np.flatnonzero(reached)], np.arange(0))
    graph = nx.empty_graph(np.flatnonzero(reached).tolist(), nx.DiGraph)
    graph.add_edges_from(np.column_stack([chain.source, chain.target])[reached[chain.source]].tolist())
    closed = sorted(map(sorted, nx.attracting_components(graph)))
    return Classes(list(map(np.array, closed)), np.setdiff1d(np.flatnonzero(reached), np.concatenate(closed)))


def transient_before(chain: Chain, start: int, ends: Mask) -> Ints | None:
    """The states that can be passed on the way to the `ends`, which absorb. None unless it is certain to get there."""
    if chain.is_large:
        from rpgt.engines.regenerative.large.graph import TRANSIENT, closed_classes

        number = closed_classes(chain.moves, start)
        return None if ((number < TRANSIENT) > ends).any() else np.flatnonzero(number == TRANSIENT)
    reached = reachable(chain.size, chain.source, chain.target, [start])
    return (
        None if (reached > _leading_to(chain, np.flatnonzero(ends).tolist())).any() else np.flatnonzero(reached > ends)
    )


def _leading_to(chain: Chain, states: list[int]) -> Mask:
    order = np.argsort(chain.target)
    return reachable(chain.size, chain.target[order], chain.source[order], states)
