"""Every law is a weighted sum of pieces of four kinds, so that whoever can integrate over these serves any law.

An `Atom` is a fixed time, and a `Stretch` is uniform. A `Bell` has a smooth, log-concave density in log time, where
the trapezoid rule converges geometrically. A `Curve` is anything else with a density, and is known by its quantiles.
A piece's arrays have the shape of its law's arguments.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rpgt.errors import RpgtError
from rpgt.laws.maths import Complexes, Floats, Mask

UNDERFLOW = 700.0
"""Minus the logarithm of about the smallest float."""
TOGETHER = 1e-12
"""Fixed times that differ by less than this, relatively, end together."""
TIE = "two deterministic times end together, so neither wins; make one a little longer"
TOO_EXTREME = "its law is too extreme to be integrated to full accuracy"


@dataclass(frozen=True)
class Atom:
    time: Floats

    def transform(self, s: Complexes) -> Complexes:
        return np.exp(-s * self.time)


@dataclass(frozen=True)
class Stretch:
    low: Floats
    high: Floats

    def transform(self, s: Complexes) -> Complexes:
        width = s * (self.high - self.low)
        return np.exp(-s * self.low) * np.where(width == 0, 1, -np.expm1(-width) / np.where(width == 0, 1, width))


@dataclass(frozen=True)
class Bell:
    """The law of v = log T - `centre`, whose mode is 0."""

    centre: Floats
    spread: Floats
    """The scale on which the density changes."""
    peak: Floats
    """The logarithm of the density at the mode."""
    drop: Callable[[Floats], Floats]
    """How far the logarithm of the density at v lies below the peak. It also takes complex v."""
    survival: Callable[[Floats], Floats]

    def density(self, v: Floats) -> Floats:
        return np.exp(self.peak - self.drop(v))

    def density_in_time(self, t: Floats, at_zero: Floats | float) -> Floats:
        with np.errstate(all="ignore"):
            return np.where(t > 0, self.density(np.log(t) - self.centre) / t, at_zero)

    def log_density_in_time(self, t: Floats) -> Floats:
        return self.peak - self.drop(np.log(t) - self.centre) - np.log(t)

    def upper_end(self, depth: float) -> Floats:
        """The v past which lies less than about exp(-depth) of the probability, and of the mean."""
        end = self._reach(lambda distance: self.drop(distance) - distance < depth)
        if not (self.centre + end < UNDERFLOW).all():
            raise RpgtError("its law has so long a tail that its times pass the range of numbers")
        return end

    def lower_end(self, rate: Floats | float) -> Floats:
        """The v below which the law does not count, even for an outcome that needs it to beat `rate`."""
        depth = np.minimum(self.drop(np.clip(-np.log(rate) - self.centre, -1e9, 0)), UNDERFLOW) + 40
        return -self._reach(lambda distance: self.drop(-distance) < depth)

    def _reach(self, within: Callable[[Floats], Mask]) -> Floats:
        near, far = self.spread / 10, self.spread * 1e9
        for _ in range(12):
            middle = np.sqrt(near * far)
            inside = within(middle)
            near, far = np.where(inside, middle, near), np.where(inside, far, middle)
        return far

    def transform(self, s: Complexes) -> Complexes:
        """The trapezoid rule along a ray of complex times, turned so that exp(-st) dies out before it oscillates."""
        turn = 0.6 * min(self.spread.item(), 1)
        v = np.arange(self.lower_end(np.abs(s).max() + 1e-300).item(), self.upper_end(80).item(), turn / 6) - 1j * turn
        weights, times = self.density(v) * turn / 6, np.exp(self.centre + v)
        above = sum_of_exponentials(s.real + 1j * np.abs(s.imag), times, weights)
        return np.where(s.imag < 0, above.conj(), above)


@dataclass(frozen=True)
class Curve:
    """A law from `low` to `high`, which may be infinite. Its density may have poles at those ends."""

    low: Floats
    high: Floats
    cdf: Callable[[Floats], Floats]
    survival: Callable[[Floats], Floats]
    time_at: Callable[[Floats], Floats]
    """The time by which this much hazard has gathered."""
    kinks: Sequence[Floats] = ()
    """The times between its ends at which its density is not smooth."""

    def nodes(self, level: int, cuts: Sequence[Floats] = ()) -> tuple[Floats, Floats]:
        """Times and weights with E f(T) ≈ Σ weight·f(time), for an f that is smooth between the `cuts`.

        It is the tanh-sinh rule over the quantiles. Each level, from 0, has twice the nodes and about the square of
        the error; 3 is often enough. The nodes run along the last axis, so the law is at one point or in columns.
        """
        x = np.arange(-6 * 2**level, 6 * 2**level + 1) / 2**level
        left, right = 1 / (1 + np.exp(-np.pi * np.sinh(x))), 1 / (1 + np.exp(np.pi * np.sinh(x)))
        rule = np.pi * np.cosh(x) * left * right
        ends = np.sort(np.broadcast_arrays(self.low, self.high, *self.kinks, *cuts), axis=0)
        below, above = [self.cdf(end) for end in ends], [self.survival(end) for end in ends]
        times, weights = [], []
        for at in range(len(ends) - 1):
            mass = np.where(below[at] < 0.5, below[at + 1] - below[at], above[at] - above[at + 1])
            hazard = hazard_of(below[at] + mass * left, above[at + 1] + mass * right)
            time = np.clip(self.time_at(np.minimum(hazard, UNDERFLOW)), ends[at], ends[at + 1])
            # Far out in a tail, a library's quantiles may fail.
            times.append(np.where(np.isfinite(time), np.maximum(time, 1e-300), 1))
            weights.append(np.where(np.isfinite(time), mass * rule / rule.sum(), 0))
        return np.concatenate(times, axis=-1), np.concatenate(weights, axis=-1)

    def transform(self, s: Complexes) -> Complexes:
        rough = sum_of_exponentials(s, *self.nodes(2))
        for level in range(3, 12):
            finer = sum_of_exponentials(s, *self.nodes(level))
            if np.abs(finer - rough).max() < 1e-11:
                return finer
            rough = finer
        raise RpgtError(TOO_EXTREME)


Piece = Atom | Stretch | Bell | Curve


def hazard_of(cdf: Floats, survival: Floats) -> Floats:
    """-log(survival), from whichever of the two has the digits."""
    with np.errstate(all="ignore"):
        return np.where(cdf < 0.5, -np.log1p(-cdf), -np.log(survival))


def bend(v: Floats) -> Floats:
    """exp(v) - 1 - v."""
    return np.expm1(v) - v


def sum_of_exponentials(s: Complexes, times: Floats, weights: Floats) -> Complexes:
    """Σ weight·exp(-s·time) for each s, a few at a time so that memory stays small."""
    blocks = np.array_split(s.ravel(), 1 + s.size * len(times) // 200_000)
    return np.concatenate([np.exp(-block[:, None] * times) @ weights for block in blocks]).reshape(s.shape)
