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
from rpgt.engines.regenerative.links import by_links, known_of
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import NONE, Floats, Ints, Mask, least, reachable

if TYPE_CHECKING:
    from rpgt.engines.regenerative.large.graph import Moves

SMALL_STATES = 120


@dataclass(eq=False)
class Chain:
    """Moves in the order of their sources, with a row of `p` each and a column a point. Moves may be parallel."""

    size: int
    source: Ints
    target: Ints
    p: Floats

    def __post_init__(self) -> None:
        self.known = known_of(self.size, self.source, self.target)

    @property
    def is_large(self) -> bool:
        """Whether compiled loops pay for the time that it takes to load them."""
        is_middling = self.size > SMALL_STATES and self.p.shape[1] == 1
        return len(self.source) + self.size > LARGE_MOVES or (is_middling and Loading.is_due)

    @cached_property
    def moves(self) -> "Moves":
        """At its first point, for compiled loops."""
        return _moves(self).with_p(self.p[:, 0])

    def within(self, states: Ints) -> "Chain":
        """The chain on these states, renumbered. All moves to other states lead to one new last state, if any do."""
        if len(states) == self.size:
            return self
        size, source, target, kept = _links_within(self, states)
        return Chain(size, source, target, self.p[kept])

    def tours(self, transient: Ints, initial: int) -> tuple["Chain", int]:
        """`within` transient states, where the new last state leads to the initial one; and that one's number."""
        source, target, kept, start = _links_of_tours(self, transient, initial)
        p = self.p.take(kept, axis=0)
        p[-1] = 1
        return Chain(len(transient) + 1, source, target, p), start

    def links(self) -> Successors[int]:
        """With no numbers."""
        return self.successors([1] * len(self.source))

    def successors(self, numbers: Iterable[Number]) -> Successors[Number]:
        """The chain as dictionaries, with `numbers` in place of the rows of `p`."""
        p: Successors[Number] = {state: {} for state in range(self.size)}
        for source, target, number in zip(self.source.tolist(), self.target.tolist(), numbers, strict=True):
            p[source][target] = p[source][target] + number if target in p[source] else number
        return p


@by_links
def _moves(chain: Chain) -> "Moves":
    from rpgt.engines.regenerative.large.graph import moves_of

    return moves_of(chain.size, chain.source, chain.target)


@by_links
def _links_within(chain: Chain, states: Ints) -> tuple[int, Ints, Ints, Ints | slice]:
    position = np.full(chain.size, NONE, np.int32)
    position[states] = np.arange(len(states))
    source = position.take(chain.source)
    kept = slice(None) if source.min(initial=0) != NONE else np.flatnonzero(source != NONE)
    target = position.take(chain.target[kept])
    leaves = target == NONE
    target[leaves] = len(states)
    return len(states) + bool(leaves.any()), source[kept], target, kept


@by_links
def _links_of_tours(chain: Chain, transient: Ints, initial: int) -> tuple[Ints, Ints, Ints, int]:
    last, start = len(transient), int(transient.searchsorted(initial))
    position = np.full(chain.size, last, np.int32)
    position[transient] = np.arange(last)
    # The first move is taken again, to make room for the one back to the start.
    kept = np.concatenate([(position != last).take(chain.source), [True]]).nonzero()[0]
    kept[-1] = 0
    source, target = position.take(chain.source.take(kept)), position.take(chain.target.take(kept))
    source[-1], target[-1] = last, start
    return source, target, kept, start


class Loading:
    """Compiled loops take half a second to load. One middling chain is done sooner in Python, but many are not.

    The two ways agree to rounding.
    """

    is_due = False
    _moves = 0

    @classmethod
    def count(cls, chain: Chain) -> None:
        """One more that Python has folded slowly. Five are enough, however few their moves."""
        cls._moves += max(len(chain.source), LARGE_MOVES // 4)
        cls.is_due |= cls._moves > LARGE_MOVES


def chain_of(compiled: Compiled, kernel: Kernel) -> Chain:
    """The kernel's p_ij, for points at which the same ones are 0."""
    source, transition, p = kernel.exits
    if not least(p[:, 0]) > 0:
        on = p[:, 0] > 0
        source, transition, p = source[on], transition[on], p[on]
    target = compiled.diagram.target
    target = picked(target, transition) if kernel.is_markov else target.take(transition)
    return Chain(len(compiled.diagram.states), source, target, p)


class Classes(NamedTuple):
    """What can be reached from a start: the closed classes, and the other states. States are in order."""

    closed: list[Ints]
    transient: Ints


@by_links
def classify(chain: Chain, start: int) -> Classes:
    if chain.is_large:
        from rpgt.engines.regenerative.large.graph import large_classes

        return Classes(*large_classes(chain.moves, start))
    reached = reachable(chain.size, chain.source, chain.target, [start])
    if not np.count_nonzero(reached > _leading_to(chain, [start])):
        return Classes([reached.nonzero()[0]], np.arange(0))
    graph = nx.empty_graph(np.flatnonzero(reached).tolist(), nx.DiGraph)
    graph.add_edges_from(np.column_stack([chain.source, chain.target])[reached[chain.source]].tolist())
    closed = sorted(map(sorted, nx.attracting_components(graph)))
    return Classes(list(map(np.array, closed)), np.setdiff1d(np.flatnonzero(reached), np.concatenate(closed)))


@by_links
def transient_before(chain: Chain, start: int, ends: Mask) -> Ints | None:
    """The states that can be passed on the way to the `ends`, which absorb. None unless it is certain to get there."""
    if not ends.any():
        return None
    if chain.is_large:
        from rpgt.engines.regenerative.large.graph import TRANSIENT, closed_classes

        number = closed_classes(chain.moves, start, ends)
        return None if ((number < TRANSIENT) > ends).any() else np.flatnonzero(number == TRANSIENT)
    on = ~ends.take(chain.source)
    reached = reachable(chain.size, chain.source[on], chain.target[on], [start])
    is_certain = not np.count_nonzero(reached > _leading_to(chain, ends.nonzero()[0].tolist()))
    return (reached > ends).nonzero()[0] if is_certain else None


def _leading_to(chain: Chain, states: list[int]) -> Mask:
    order = chain.target.argsort()
    return reachable(chain.size, chain.target[order], chain.source[order], states)
