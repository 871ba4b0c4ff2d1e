"""One ageing activity with time T, carried through a small chain of exponential moves with generator Q.

Wanted: `end` = E[exp(QT)], where the chain stands when the activity ends, and `time` = E[∫₀ᵀ exp(Qs) ds].

Over a time t with Λt ≤ 1, where Λ bounds the exit rates, both are short series in the stochastic matrix
I + Q/Λ, with Poisson weights. Longer times come by doubling. A law is a weighted sum of pieces, and so are these.
A bell is integrated by the trapezoid rule
in log t, with a whole number of nodes to the octave, so that each node's matrices are those of the node an
octave below, doubled. Only non-negative terms are ever added, so tiny entries keep their digits.

Matrices have the shape (batch, n + 1, n + 1). The last state collects what leaves the chain.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from rpgt.engines.interface import Declined
from rpgt.engines.regenerative.arithmetic import agree
from rpgt.laws import UNDERFLOW, Atom, Bell, Curve, Law, Stretch
from rpgt.laws.pieces import TOO_EXTREME
from rpgt.model.diagram import Floats

_MOST_NODES = 3_000_000
_BATCH_ENTRIES = 20_000
_NEGLIGIBLE = 1e-305


def carry(law: Law, moves: Floats, leak: Floats) -> tuple[Floats, Floats]:
    """`end` and `time` for a batch of chains: `moves` has the rates between states, and `leak` the rates out."""
    batch, n = leak.shape
    if n == 1 and not leak.any():
        return np.ones((batch, 1, 1)), np.broadcast_to(law.mean, batch).reshape(batch, 1, 1)
    rates = np.zeros((batch, n + 1, n + 1))
    rates[:, :n, :n], rates[:, :n, n] = moves, leak
    # Equal problems are common: in a sweep of a cost, or along a row of like states.
    problems = np.column_stack([rates.reshape(batch, -1), *law.given.values()])
    rows = np.ascontiguousarray(problems).view(f"V{problems.shape[1] * 8}").ravel()
    _, distinct, original = np.unique(rows, return_index=True, return_inverse=True)
    # Alike problems go together, since a batch takes the steps of its stiffest.
    order = np.argsort(rates[distinct].sum(axis=2).max(axis=1) * law.take(distinct).mean)
    result = np.empty((2, len(distinct), n + 1, n + 1))
    size = max(1, min(1000, _BATCH_ENTRIES // (n + 1) ** 2))
    for start in range(0, len(order), size):
        places = order[start : start + size]
        chosen = distinct[places]
        result[:, places] = _carry(law.take(chosen).columns(), rates[chosen])
    end, time = result[:, original, :n, :n]
    return end, time


def _carry(law: Law, rates: Floats) -> Floats:
    """The law is in columns."""
    column, total = np.zeros((len(rates), 1)), np.zeros((2, *rates.shape))
    mean = (law.mean + column)[..., None]
    if atoms := law.atoms():
        chances, times = (np.hstack([part + column for part in parts]) for parts in zip(*atoms, strict=True))
        total += _among(rates, times, chances)
    for weight, piece in law.pieces():
        match piece:
            case Atom():
                continue
            case Stretch(low, high):
                pair = _in_turn(_fixed(rates, (low + column)[:, 0]), _evenly(rates, (high - low + column)[:, 0]))
            case Bell():
                pair = _over_bell(rates, piece, mean)
            case Curve():
                pair = _over_curve(rates, piece, column)
        total += (weight + column)[..., None] * pair
    if not agree(total[1].sum(axis=2, keepdims=True), mean, 1e-7):  # such as where a long tail has no quantiles
        raise Declined(TOO_EXTREME)
    return total


def _among(rates: Floats, times: Floats, weights: Floats) -> Floats:
    """The weighted sum over several fixed times for each chain."""
    total, size = np.zeros((2, *rates.shape)), max(1, _BATCH_ENTRIES // rates.size)
    for start in range(0, times.shape[1], size):
        time, weight = times[:, start : start + size], weights[:, start : start + size]
        pairs = _fixed(np.repeat(rates, time.shape[1], axis=0), time.ravel())
        total += np.einsum("bt,pbtij->pbij", weight, pairs.reshape(2, *time.shape, *rates.shape[1:]))
    return total


def _over_curve(rates: Floats, curve: Curve, column: Floats) -> Floats:
    estimates = (_among(rates, *(part + column for part in curve.nodes(level))) for level in range(2, 10))
    for rough, finer in pairwise(estimates):
        if agree(rough, finer, 3e-10):
            return finer
    raise Declined(TOO_EXTREME)


def _over_bell(rates: Floats, law: Bell, average: Floats) -> Floats:
    depth = 75.0
    while True:
        estimates = _finer_estimates(rates, law, depth)
        end, time = rough = next(estimates)
        # The tail left out must be small beside the smallest entry, not merely beside 1. Until it is, none settles.
        entries = np.stack([end, time / average])[..., :-1, :-1]
        needed = min(33 - np.log(entries[entries > 0].min(initial=1)), UNDERFLOW)
        if needed <= depth:
            break
        depth = min(needed + 5, UNDERFLOW)
    # Each halving about squares the error.
    while not agree(rough, finer := next(estimates), 5e-8):
        rough = finer
    return finer


def _in_turn(first: Floats, second: Floats) -> Floats:
    """(end, time) of two independent times, one after the other."""
    end, time = pair = first[0] @ second
    time += first[1]
    # Without this, each doubling would double the rounding error in the chance of staying put.
    end /= (end @ np.ones(end.shape[-1]))[..., None]
    pair[pair < _NEGLIGIBLE] = 0
    return pair


def _doublings(rates: Floats, log2_time: Floats) -> tuple[int, Floats]:
    """A number J of doublings, and for each chain a step 2^-J of its time in which it makes at most about one move."""
    fastest = rates.sum(axis=2).max(axis=1)
    count = int(np.ceil(np.max(np.log2(fastest) + log2_time, initial=0)))
    return count, np.exp2(log2_time - count)


def beyond(weights: Floats) -> Floats:
    """P(N > k) from P(N = k), along the last axis."""
    tails = np.zeros_like(weights)
    tails[..., :-1] = np.cumsum(weights[..., :0:-1], axis=-1)[..., ::-1]
    return tails


def _poisson(means: Floats, size: int) -> Floats:
    """P(N = k) by mean and k, for means up to 1, and as many k as a chain of `size` states can need."""
    ratios = means[:, None] / np.arange(1, min(size, 150) + 21)
    return np.exp(-means)[:, None] * np.cumprod(np.column_stack([np.ones(len(means)), ratios]), axis=1)


def _powers(rates: Floats, step: Floats, count: int) -> Iterator[Floats]:
    """The first powers of I + Q·step."""
    jump = rates * step[:, None, None]
    diagonal = np.arange(rates.shape[-1])
    jump[:, diagonal, diagonal] = np.maximum(1 - jump.sum(axis=2), 0)
    power = np.broadcast_to(np.eye(rates.shape[-1]), rates.shape)
    for _ in range(count):
        yield power
        power = power @ jump


def _series(rates: Floats, step: Floats, weights: Floats) -> Floats:
    """(end, time) for each of several times, given as the law of its number of moves: (times, batch or 1, k)."""
    both = np.stack(
        [np.broadcast_to(weights, (len(weights), len(step), weights.shape[-1])), beyond(weights) * step[:, None]]
    )
    powers = np.stack(list(_powers(rates, step, weights.shape[-1])), axis=1).reshape(len(step), weights.shape[-1], -1)
    sums = both.transpose(2, 0, 1, 3).reshape(len(step), -1, weights.shape[-1]) @ powers
    return np.ascontiguousarray(sums.reshape(len(step), 2, len(weights), *rates.shape[1:]).transpose(1, 2, 0, 3, 4))


def _fixed(rates: Floats, time: Floats) -> Floats:
    count, step = _doublings(rates, np.log2(time))
    # With more steps than states, even the longest way has only a move or two in each.
    size = min(rates.shape[-1], 12) if count >= np.log2(rates.shape[-1]) else rates.shape[-1]
    pair = _series(rates, step, _poisson(np.ones(1), size)[None])[:, 0]
    for _ in range(count):
        pair = _in_turn(pair, pair)
    return pair


def _evenly(rates: Floats, width: Floats) -> Floats:
    """A time uniform on (0, 2h) is one uniform on (0, h), with even chances of a fixed h before it."""
    count, step = _doublings(rates, np.log2(width))
    poisson = _poisson(np.ones(1), rates.shape[-1])
    fixed, even = _series(rates, step, np.stack([poisson, beyond(poisson)])).swapaxes(0, 1)
    for _ in range(count):
        even = (even + _in_turn(fixed, even)) / 2
        fixed = _in_turn(fixed, fixed)
    return even


def _finer_estimates(rates: Floats, law: Bell, depth: float) -> Iterator[Floats]:
    """By the trapezoid rule, each with half the spacing of the one before. Past the last, an error."""
    top = np.broadcast_to(law.upper_end(depth), (len(rates), 1))
    span = float((top - law.lower_end(rates.sum(axis=2).max(axis=1)[:, None])).max())
    per_octave = int(np.ceil(np.log(2) / min(0.35, 0.3 * law.spread.min())))
    spacing = np.log(2) / per_octave
    nodes, grids = int(span / spacing) + 2, 1
    if nodes <= _MOST_NODES:
        yield (estimate := _trapezoid(rates, law, top, per_octave, nodes))
    while nodes * grids <= _MOST_NODES and grids <= 256:
        shifts = (np.arange(grids) + 0.5) / grids * spacing
        between = sum(_trapezoid(rates, law, top + shift, per_octave, nodes) for shift in shifts) / grids
        estimate, grids = (estimate + between) / 2, 2 * grids
        yield estimate
    raise Declined(TOO_EXTREME)


def _trapezoid(rates: Floats, law: Bell, top: Floats, per_octave: int, nodes: int) -> Floats:
    """The mean of (end, time) over the times whose logarithms step down from `top`."""
    octaves = np.arange(nodes) / per_octave
    weights = law.density(top - octaves * np.log(2))
    weights /= weights.sum(axis=1, keepdims=True)
    count, step = _doublings(rates, (law.centre + top)[:, 0] / np.log(2))
    long = min(count * per_octave, nodes)  # the nodes that are reached by doubling
    short_times = weights[:, long:] @ _poisson(np.exp2(count - octaves[long:]), rates.shape[-1])
    seeds = _poisson(np.exp2(-octaves[: min(per_octave, long)]), rates.shape[-1])
    seeds = np.broadcast_to(seeds[:, None], (len(seeds), *short_times.shape))
    pairs = _series(rates, step, np.concatenate([short_times[None], seeds]))
    total, ladder = pairs[:, 0].copy(), pairs[:, 1:]
    for octave in reversed(range(count)):
        ladder = _in_turn(ladder, ladder)
        rung = weights[:, octave * per_octave : (octave + 1) * per_octave]
        total += np.einsum("bt,ptbij->pbij", rung, ladder[:, : rung.shape[1]])
    return total
