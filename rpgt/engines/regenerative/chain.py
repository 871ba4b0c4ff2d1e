"""The chain of regenerative entries, its closed classes, and numbers wider than a float."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import networkx as nx
import numpy as np

from rpgt import limits
from rpgt.engines.regenerative.arithmetic import Number, Successors
from rpgt.engines.regenerative.kernel import LARGE_MOVES, Kernel
from rpgt.engines.regenerative.rows import picked
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import NONE, Floats, Ints, Mask, reachable

TRANSIENT = -1
"""In place of the number of a state's closed class."""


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
        return len(self.source) + self.size > LARGE_MOVES or (
            self.size > limits.CIRCUIT_STATES and self.p.shape[1] == 1
        )

    @cached_property
    def starts(self) -> Ints:
        """Where each state's moves begin, and the last one's end: for compiled loops."""
        from rpgt.engines.regenerative.large.graph import starts_of

        return starts_of(self.source, self.size)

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

        return large_classes(chain, start)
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
        from rpgt.engines.regenerative.large.graph import closed_classes

        number = closed_classes(chain, start)
        return None if ((number < TRANSIENT) > ends).any() else np.flatnonzero(number == TRANSIENT)
    reached = reachable(chain.size, chain.source, chain.target, [start])
    return (
        None if (reached > _leading_to(chain, np.flatnonzero(ends).tolist())).any() else np.flatnonzero(reached > ends)
    )


def _leading_to(chain: Chain, states: list[int]) -> Mask:
    order = np.argsort(chain.target)
    return reachable(chain.size, chain.target[order], chain.source[order], states)


class Wide(NamedTuple):
    """mantissa × 2^exponent, by state and point: V can span more than a float's range. Only ratios matter."""

    mantissa: Floats
    exponent: Ints | None = None

    def scaled(self) -> Floats:
        """As floats whose largest is about 1, so that the smallest may underflow to 0."""
        if self.exponent is None:
            return self.mantissa / np.abs(self.mantissa).max(axis=0)
        mantissa, extra = np.frexp(self.mantissa)
        exponent = np.where(mantissa == 0, -(2**60), self.exponent.astype(np.int64) + extra)
        return _ldexp(mantissa, exponent - exponent.max(axis=0))

    def relative_to(self, state: int) -> Floats:
        """As floats with 1 for this state: 0 or infinite where that is out of range."""
        with np.errstate(all="ignore"):
            ratio = self.mantissa / self.mantissa[state]
        return ratio if self.exponent is None else _ldexp(ratio, self.exponent - self.exponent[state])

    def sum_over_last(self, weights: Floats) -> Floats:
        """Σ V·weight over all states but the last, with 1 for the last. One V may overflow where the sum does not."""
        with np.errstate(all="ignore"):
            total = (self.relative_to(-1)[:-1] * weights).sum(axis=0)
            if np.isinf(total).any():
                mantissa, extra = np.frexp(self.mantissa)
                exponent = extra.astype(np.int64) + (0 if self.exponent is None else self.exponent)
                exponent[-1] += 600
                again = (Wide(mantissa, exponent).relative_to(-1)[:-1] * weights).sum(axis=0) * 2.0**600
                return np.where(np.isinf(total), again, total)
        return total

    def base_in_range(self) -> int:
        """The first state, unless V from there would overflow at the first point: then the most visited."""
        with np.errstate(all="ignore"):
            if self.exponent is None and np.isfinite(self.mantissa[:, 0].max() / self.mantissa[0, 0]):
                return 0
        return 0 if np.isfinite(self.relative_to(0)[:, 0]).all() else int(self.scaled()[:, 0].argmax())


def _ldexp(mantissa: Floats, exponent: Ints) -> Floats:
    with np.errstate(all="ignore"):
        return np.ldexp(mantissa, np.clip(exponent, -5000, 5000).astype(np.int32))
