"""A small Markov chain at many times at once: e·exp(Qt)·R, or its integral, for a start e and rewards R.

With a step h in which the chain makes at most about one move, each time is a fraction of h and then some of
h, 2h, 4h, …, by its binary digits. The fraction is a short series in I + Qh with Poisson weights, and the matrices
for the rest come by squaring. Nothing is subtracted and each square is made stochastic again, so the error does not
grow with rate × time, and tiny probabilities keep their digits.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse

from rpgt.engines.regenerative.integrals.carried import beyond
from rpgt.model.diagram import Floats

_NEGLIGIBLE = 1e-150
"""The product of two smaller numbers would be subnormal, which is slow."""
_ENTRIES_AT_A_TIME = 2_000_000


def doublings(fastest: float, time: float) -> int:
    return max(0, math.ceil(math.log2(max(fastest * time, 1e-300))) + 2)


def propagator(
    rates: Floats | sparse.csr_array, start: int, rewards: Floats, cumulative: bool = False
) -> Callable[[Floats], Floats]:
    """From times to values by time and reward. `rates` has an empty diagonal, and its rows lose nothing."""
    size, exits = len(rewards), rates.sum(axis=1)
    if not exits.any():
        return lambda times: rewards[start] * (times if cumulative else np.ones_like(times))[:, None]
    step = 2.0 ** -math.ceil(math.log2(exits.max()))
    stay, moves, terms = np.maximum(1 - exits * step, 0)[:, None], rates * step, min(size, 60) + 20
    one_step = _poisson(np.ones(1), terms)[0]
    power, square, spent = np.eye(size), np.zeros((size, size)), np.zeros((size, size))
    from_start = np.empty((terms, size))
    for count, (exactly, more) in enumerate(zip(one_step, beyond(one_step), strict=True)):
        from_start[count] = power[start]
        square += exactly * power
        spent += more * power
        power = stay * power + moves @ power
        power[power < _NEGLIGIBLE] = 0
    at_a_time = max(size, _ENTRIES_AT_A_TIME // max(size, terms))
    ladder = from_start, square, step * spent @ rewards if cumulative else None
    return lambda times: np.concatenate(
        [_climb(*ladder, rewards, some / step, step) for some in np.array_split(times, 1 + len(times) // at_a_time)]
    )


def _climb(
    from_start: Floats, square: Floats, earned: Floats | None, rewards: Floats, steps: Floats, step: float
) -> Floats:
    """`square` and `earned` are the chain's matrix and its accumulated rewards over one step."""
    fraction, steps = np.modf(steps)
    weights = _poisson(fraction, len(from_start))
    chances = weights @ from_start
    total = None if earned is None else step * beyond(weights) @ (from_start @ rewards)
    while steps.any():
        square = square / square.sum(axis=1, keepdims=True)
        square[square < _NEGLIGIBLE] = 0
        halves = np.floor(steps / 2)
        odd, steps = np.flatnonzero(steps != 2 * halves), halves
        if total is not None and earned is not None:
            total[odd] += chances[odd] @ earned
            earned = earned + square @ earned
        chances[odd] = chances[odd] @ square
        square = square @ square if steps.any() else square
    return chances @ rewards if total is None else total


def _poisson(means: Floats, terms: int) -> Floats:
    weights = np.empty((terms, len(means)))
    weights[0] = np.exp(-means)
    for count in range(1, terms):
        np.multiply(weights[count - 1], means / count, out=weights[count])
    return weights.T
