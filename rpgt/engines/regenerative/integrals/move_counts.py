"""The law of N, the number of events of a Poisson stream with the rate Λ during an activity with the time T.

    P(N = k) = E[exp(-ΛT) (ΛT)ᵏ / k!]

Each piece of the activity's law gives it as a weighted sum over some times, down to the smallest float.
"""

import math
from itertools import pairwise

import numpy as np

from rpgt.engines.interface import Declined
from rpgt.engines.regenerative.arithmetic import agree
from rpgt.engines.regenerative.integrals.carried import beyond
from rpgt.jit import compiled_loop
from rpgt.laws import UNDERFLOW, Atom, Bell, Curve, Law, Piece, Stretch
from rpgt.laws.pieces import TOO_EXTREME
from rpgt.model.diagram import Floats

MoveCounts = tuple[Floats, Floats, Floats]
"""By k: P(N = k), P(N > k) and E[max(N - k, 0)]."""
_LEAST = 1e-307


def move_counts(law: Law, rate: float, most: int) -> MoveCounts | None:
    """At one point, for each k that counts or up to about `most`. None if a bounded piece goes on beyond that."""
    pieces = law.pieces()
    bounded = max((_longest(piece) for _, piece in pieces if isinstance(piece, Atom | Stretch)), default=0)
    if rate * bounded > most:
        return None
    last = min(_enough(min(rate * max(_longest(piece) for _, piece in pieces), most)), most)
    last = max(last, _enough(rate * bounded)) if bounded else last
    sums = np.zeros(last + 3)
    if atoms := law.atoms():
        chances, times = np.array(atoms, float).T.copy()
        sums += _mixed(rate * times, chances, last)
    for weight, piece in pieces:
        if isinstance(piece, Stretch):
            means = float(rate * piece.low), float(rate * (piece.high - piece.low))
            before, across = (_mixed(np.array([mean]), np.ones(1), last)[:-2] for mean in means)
            sums[:-2] += weight * np.convolve(before, beyond(across) / means[1])[: last + 1]
        elif isinstance(piece, Bell):
            sums += weight * _over_bell(piece, rate, last)
        elif isinstance(piece, Curve):
            sums += weight * _over_curve(piece, rate, last)
    exactly, (rest, rest_excess) = sums[:-2], sums[-2:]
    more = rest + beyond(exactly)
    excess = rest_excess + np.append(np.cumsum(more[-2::-1])[::-1], 0)
    total = exactly[0] + more[0]
    if not agree(excess[0] / total, rate * law.mean, 1e-7):
        raise Declined(TOO_EXTREME)
    return exactly / total, more / total, excess / total


def _longest(piece: Piece) -> float:
    if isinstance(piece, Bell):
        return float(np.exp(piece.centre + piece.upper_end(UNDERFLOW)))
    if isinstance(piece, Curve):
        return float(piece.nodes(2)[0].max())
    return float(piece.time if isinstance(piece, Atom) else piece.high)


def _enough(mean: float) -> int:
    """A count that a Poisson variable with this mean passes with a chance below the smallest float."""
    return int(mean + 40 * np.sqrt(mean) + 200)


@compiled_loop
def _mixed(means: Floats, weights: Floats, last: int) -> Floats:
    """Over Poisson laws with these means: P(N = k) up to the `last` k, then P(N > k) and E[max(N - k, 0)] for it.

    Each is followed down and up from its likeliest k, by P(k + 1) / P(k) = mean / (k + 1).
    """
    sums = np.zeros(last + 3)
    for at in range(len(means)):
        mean, weight = max(means[at], 5e-324), weights[at]
        top = int(min(mean, last))
        peak = weight * math.exp(top * math.log(mean) - mean - math.lgamma(top + 1))
        k, chance, within, short = top, peak, 0.0, 0.0
        while k >= 0 and chance > _LEAST:
            sums[k] += chance
            within, short = within + chance, short + chance * (last - k)
            k, chance = k - 1, chance * (k / mean)
        if mean > last:  # most of it lies beyond, so nothing cancels
            sums[-2] += weight - within
            sums[-1] += weight * (mean - last) + short
            continue
        k, chance = top + 1, peak * mean / (top + 1)
        while k <= last and chance > _LEAST:
            sums[k] += chance
            k, chance = k + 1, chance * (mean / (k + 1))
        least = max(chance * 1e-20, _LEAST)
        while chance > least:
            sums[-2] += chance
            sums[-1] += chance * (k - last)
            k, chance = k + 1, chance * (mean / (k + 1))
    return sums


def _over_bell(bell: Bell, rate: float, last: int) -> Floats:
    """By the trapezoid rule in log time."""
    bottom, top, spread = bell.lower_end(rate).item(), bell.upper_end(UNDERFLOW).item(), min(float(bell.spread), 1)
    spacing = 0.2 * spread / np.sqrt(1 + last * spread / 4)  # the integrand for k moves is about this narrow
    if (top - bottom) / spacing > 1e7:
        raise Declined(TOO_EXTREME)
    nodes = np.arange(bottom, top, spacing)
    weights = bell.density(nodes)
    return _mixed(np.exp(np.minimum(np.log(rate) + bell.centre + nodes, UNDERFLOW)), weights / weights.sum(), last)


def _over_curve(curve: Curve, rate: float, last: int) -> Floats:
    def estimate(level: int) -> Floats:
        times, weights = curve.nodes(level)
        return _mixed(rate * times, np.array(weights), last)

    for rough, finer in pairwise(map(estimate, range(5, 14))):
        if agree(rough + 1e-240, finer + 1e-240, 3e-10):  # the nodes stop short of the last chances that a float holds
            return finer
    raise Declined(TOO_EXTREME)
