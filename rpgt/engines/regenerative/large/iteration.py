"""V by Gauss-Seidel passes, to a bound on the relative error of every state's V.

With the base as taboo and its V held fixed, a pass is x → Gx + c, where G and c are not negative. Suppose that a
pass changes no entry of x by more than the fraction ε, and that k passes from nothing reach at least the fraction
φ of every entry of x. Then Gᵏx ≤ (1 + kε - φ)x: each k passes shrink any relative error by about the factor 1 - φ.
So all the passes still to come can change no entry by more than about the fraction kε/φ. That is the bound.

A small step alone proves nothing. Where two parts of a chain hardly communicate, ε is small at once, but so is φ.

The passes that improve x let the base's V move too, which converges as fast as the chain forgets where it began,
however seldom it is in any one state. The base is then the state with the most traffic.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rpgt.engines.regenerative.large.graph import Moves, Search
from rpgt.engines.regenerative.large.numbers import Numbers, all_widened, as_wide, at_risk, over, plus, ratio, times
from rpgt.jit import compiled_loop
from rpgt.model.diagram import Floats, Ints, Mask

_TOLERANCE = 2e-10
"""For each V. A measure is a ratio of sums of them, and may be weighed by another such ratio."""
_ROUNDING = 3e-16
"""Added to each step, since one that rounds to nothing is not nothing."""
_SMALLEST = 1e-280
_KEPT = 0.125
"""The part of its old value that a V keeps in a damped pass. Without it, values can go round a circuit for long."""
_MOVES_A_CALL = 100_000_000
_NO_BASE = -1


class Iteration:
    """Passes over one chain, which can be taken up again after `run` has stopped."""

    def __init__(self, moves: Moves, search: Search) -> None:
        self._moves, self._order = moves, search.order
        self.passes = 0

    def _prepare(self) -> None:
        self._leaving = np.empty(size := len(self._order))
        # Each state must come after one that leads to it. The chain's own order, if it will do, suits the cache best.
        if _sum_leaving(*self._moves, self._leaving, np.zeros(size, bool)):
            self._order = np.arange(size, dtype=np.uint32)
        self._begin(lambda floats: floats)

    def _begin(self, as_numbers: Callable[[Floats], Numbers]) -> None:
        starts, target, p = self._moves
        weights = as_numbers(np.array([_KEPT, 1 - _KEPT]))
        self._chain = starts, target, as_numbers(p), as_numbers(self._leaving), self._order, weights
        self.visits, self._inflow = np.zeros((2, len(self._order)), weights.dtype)
        self._inflow[0] = 1
        self.passes = 0
        self.error = math.inf
        """The bound, which is infinite until the steps are small enough for one to be worth finding."""
        self._base, self._passes_from_nothing, self._growth = _NO_BASE, 0, math.inf
        self._history: list[tuple[int, float]] = []

    def run(self, most_passes: int, report: Callable[[float], None]) -> bool:
        """Whether the error is within the tolerance. It stops early if the progress shows that it will not be."""
        if not self.passes:
            self._prepare()
        while self.error > _TOLERANCE:
            needed = self._passes_needed()
            if self.passes >= most_passes or (self.passes >= max(32, most_passes / 16) and needed > 2 * most_passes):
                return False
            report(self.passes / min(max(needed, 1), most_passes))
            self._advance(1 + min(self.passes // 32, _MOVES_A_CALL // len(self._moves.p)))
        return True

    def _advance(self, count: int) -> None:
        step, underflows = _passes(*self._chain, self.visits, self._inflow, _NO_BASE, count)
        if underflows:
            self._begin(all_widened)
            return
        self.passes += count
        step += _ROUNDING
        if self._base == _NO_BASE and step < _TOLERANCE:
            self._base = int((as_wide(self.visits).scaled()[:, 0] * self._leaving).argmax())
            self._from_nothing = np.zeros((2, len(self.visits)), self.visits.dtype)
            self._from_nothing[0, self._base] = self.visits[self._base]
            self._history.clear()
        if self._base != _NO_BASE:
            if step * self._growth > _TOLERANCE:
                _passes(*self._chain, self._from_nothing[0], self._from_nothing[1], self._base, count)
                self._passes_from_nothing += count
            reached = _least_ratio(self._from_nothing[0], self.visits, self._base)
            self._growth = self._passes_from_nothing / reached if reached else math.inf
            step = self.error = step * self._growth
        self._history.append((self.passes, step))

    def _passes_needed(self) -> float:
        """In all, if the error goes on falling as it did over the later half of the history."""
        if len(self._history) < 8:
            return self.passes + 8
        (first, _), (last, now) = self._history[0], self._history[-1]
        middle, then = next(entry for entry in reversed(self._history) if 2 * entry[0] <= first + last)
        if not now < then:
            return math.inf
        return last + (last - middle) * math.log(now / _TOLERANCE) / math.log(then / now)


@compiled_loop
def _sum_leaving(starts: Ints, target: Ints, p: Floats, leaving: Floats, entered: Mask) -> bool:
    """Fill in 1 - p(i,i), as a sum. Return whether each state after the first has a move from an earlier one."""
    in_order = True
    for state in range(len(leaving)):
        in_order &= entered[state] or state == 0
        total = 0.0
        for move in range(starts[state], starts[state + 1]):
            entered[target[move]] = True
            total += p[move] if target[move] != state else 0.0
        leaving[state] = total
    return in_order


@compiled_loop
def _passes(
    starts: Ints, target: Ints, p: Numbers, leaving: Numbers, order: Ints, weights: Numbers,
    visits: Numbers, inflow: Numbers, base: int, count: int,
) -> tuple[float, bool]:  # fmt: skip
    """The largest relative step of the last pass, and whether floats are too narrow.

    Each state in turn takes what has flowed in since its last turn, and hands it on.
    """
    step, underflows = 0.0, False
    for remaining in range(count - 1, -1, -1):
        step, damped = 0.0, remaining > 0 and base == _NO_BASE
        for state in order:
            old: Any = visits[state]
            new = old if state == base else over(inflow[state], leaving[state])
            underflows |= at_risk(inflow[state], _SMALLEST)
            if damped:
                new = plus(times(weights[0], old), times(weights[1], new))
            step = max(step, abs(1 - ratio(old, new)))
            visits[state] = new
            for move in range(starts[state], starts[state + 1]):
                inflow[target[move]] = plus(inflow[target[move]], times(new, p[move]))
            inflow[state] = 0
    return step, underflows


@compiled_loop
def _least_ratio(lower: Numbers, visits: Numbers, base: int) -> float:
    least = np.inf
    for state in range(len(visits)):
        least = min(least, ratio(lower[state], visits[state]))
    return least / ratio(lower[base], visits[base])
