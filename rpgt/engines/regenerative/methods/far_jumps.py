"""A kernel for the measures of a long chain, whose activity's long tail would link each state to thousands.

The longest runs of moves in a period have a chance below δ = `TAIL`, yet they are how the rarest states are reached,
so they cannot be dropped. Instead they are taken out of each row, and their sum over all rows, weighed by V, is given
to a much visited state. One vector then goes through the series, and not one for each row. V and that sum are found
in turn until neither changes; each turn allows for one more such jump, and a float holds no more than fifteen.

Every flow into a state is then the true one. What differs is that a jump, with its chance δ, leaves from elsewhere.
That changes V by about δ times the longest mean number of steps to that state. This is worked out, and
unless it is negligible the whole kernel is built after all.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rpgt.engines.regenerative.arithmetic import agree
from rpgt.engines.regenerative.arithmetic.wide import Wide
from rpgt.engines.regenerative.chain import Chain, chain_of, classify
from rpgt.engines.regenerative.integrals.stays import TAIL
from rpgt.engines.regenerative.kernel import Items, Kernel, build_kernel
from rpgt.engines.regenerative.methods import Solver
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import FAILED, Floats, Ints
from rpgt.model.points import Points

Tails = list[Callable[[Floats], Kernel | None]]
_NEGLIGIBLE = 1e-10
_MOST_TURNS = 20


def kernel_for_measures(
    compiled: Compiled, points: Points, until_failure: bool = False, long_run: Kernel | None = None
) -> Kernel:
    """It gives the true V and the true measures, but its p_ij are not for showing."""
    tails: Tails = []
    near = build_kernel(compiled, points, until_failure=until_failure, tails=tails, long_run=long_run)
    if not tails:
        return near
    return _with_far_jumps(compiled, near, tails, until_failure) or build_kernel(
        compiled, points, until_failure=until_failure
    )


def _with_far_jumps(compiled: Compiled, near: Kernel, tails: Tails, until_failure: bool) -> Kernel | None:
    diagram = compiled.diagram
    # Until failure, V is that of a system which starts again whenever it fails.
    restarts = until_failure & (diagram.status == FAILED)
    leads_to = np.where(restarts, compiled.initial, np.arange(len(restarts))).astype(np.int32)
    chain = chain_of(compiled, near)
    chain = replace(chain, target=leads_to.take(chain.target))
    entered = np.zeros(chain.size, bool)
    entered[near.times.entry] = True
    states, *others = classify(chain, compiled.initial).closed
    if others or not np.array_equal(np.union1d(states, compiled.initial), np.flatnonzero(entered & ~restarts)):
        return None
    chain, visits = chain.within(states), np.zeros(chain.size)
    visits_with = _solver(chain, 0)
    found = visits_with(states[:0], chain.p[:0]).scaled()[:, 0]
    base = 0 if found[0] > found.max() / 10 else int(found.argmax())
    if base:
        del visits_with
        visits_with = _solver(chain, base)
    # If the base also led to every state, V would add up to more than the mean steps back from any of them.
    everywhere = visits_with(np.arange(chain.size), np.ones((chain.size, 1)))
    if not everywhere.relative_to(base).sum() * TAIL < _NEGLIGIBLE:
        return None
    for _ in range(_MOST_TURNS):
        visits[states] = found / found[base]
        parts = [part for tail in tails if (part := tail(visits))]
        if len(parts) < len(tails):
            return None
        exits, chances = (np.concatenate(x) for x in zip(*(part.exits[1:] for part in parts), strict=True))
        targets = leads_to[diagram.target[exits]]
        if not np.isin(targets, states).all():
            return None
        rough, found = found, visits_with(np.searchsorted(states, targets), chances).scaled()[:, 0]
        if agree(rough, found, _NEGLIGIBLE):
            del chain, visits_with  # the kernel is about to be copied, and these are as large
            for part in parts:
                ends = _with(near.exits, states[base], part.exits.of, part.exits.value)
                near = replace(near, exits=ends, times=_with(near.times, states[base], part.times.of, part.times.value))
            return near
    return None


def _with(items: Items, entry: int, of: Ints, values: Floats) -> Items:
    at = np.searchsorted(items.entry, np.array(entry, items.entry.dtype), side="right")
    more = np.full(len(of), entry), of, values
    return Items._make(
        np.concatenate([old[:at], new, old[at:]], dtype=old.dtype) for old, new in zip(items, more, strict=True)
    )


def _solver(chain: Chain, source: int) -> Callable[[Ints, Floats], Wide]:
    """V with more moves from the source, to these targets with these chances."""
    from rpgt.engines.regenerative.large import FOLDING_BYTES, graph, numbers, rows

    moves = Items(chain.source, chain.target, chain.p)
    own_row = Items._make(column[slice(*chain.moves.starts[source : source + 2])] for column in moves)
    folded = rows.Rows(chain.moves, graph.breadth_first(chain.moves)._replace(hub=source), FOLDING_BYTES)
    is_thin = folded.visits(chain.moves) is not None

    def visits_with(targets: Ints, chances: Floats) -> Wide:
        more = Chain(chain.size, *_with(own_row if is_thin else moves, source, targets, chances))
        if not is_thin:
            return Solver("auto", choose_bases=False).visits(more, None)[0]
        found = folded.visits(more.moves)
        assert found is not None  # the last row cannot fill in
        return numbers.as_wide(found)

    return visits_with
