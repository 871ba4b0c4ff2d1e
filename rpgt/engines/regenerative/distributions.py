"""The laws as functions of log time, where the smooth ones are log-concave bells that quadrature handles well.

Arguments are arrays over a batch, in the standard form of `rpgt.model.laws`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rpgt.engines.interface import Declined
from rpgt.model.diagram import Floats

Arguments = Mapping[str, Floats]
SMOOTH = ("erlang", "gamma", "weibull", "lognormal")
UNDERFLOW = 700.0
"""Minus the logarithm of about the smallest float."""


@dataclass(frozen=True)
class Bell:
    """The law of v = log T - `centre`, whose mode is 0. Its arrays are columns, to broadcast against rows of nodes."""

    centre: Floats
    spread: Floats
    """The scale on which the density changes."""
    peak: Floats
    """The logarithm of the density at the mode."""
    drop: Callable[[Any], Floats]
    """How far the logarithm of the density at v lies below the peak."""
    survival: Callable[[Any], Floats]

    def density(self, v: Any) -> Floats:
        return np.exp(self.peak - self.drop(v))

    def upper_end(self, depth: float) -> Floats:
        """The v past which lies less than about exp(-depth) of the probability, and of the mean."""
        end = self._reach(lambda distance: self.drop(distance) - distance < depth)
        if not (self.centre + end < UNDERFLOW).all():
            raise Declined("its law has so long a tail that its times pass the range of numbers")
        return end

    def lower_end(self, rate: Any) -> Floats:
        """The v below which the law does not count, even for an outcome that needs it to beat `rate`."""
        depth = np.minimum(self.drop(np.clip(-np.log(rate) - self.centre, -1e9, 0)), UNDERFLOW) + 40
        return -self._reach(lambda distance: self.drop(-distance) < depth)

    def _reach(self, within: Callable[[Floats], Any]) -> Floats:
        near, far = self.spread / 10, self.spread * 1e9
        for _ in range(12):
            middle = np.sqrt(near * far)
            inside = within(middle)
            near, far = np.where(inside, middle, near), np.where(inside, far, middle)
        return far


def bell(kind: str, arguments: Arguments) -> Bell:
    from scipy import special

    columns = {key: value[:, None] for key, value in arguments.items()}
    if kind == "lognormal":
        sigma = columns["sigma"]
        peak = -np.log(sigma * np.sqrt(2 * np.pi))
        return Bell(columns["mu"], 2 * sigma, peak, lambda v: (v / sigma) ** 2 / 2, lambda v: special.ndtr(-v / sigma))
    k, log_scale = columns["shape"], np.log(columns["scale"])
    if kind == "weibull":
        return Bell(log_scale, 1 / k, np.log(k) - 1, lambda v: _bend(k * v), lambda v: np.exp(-np.exp(k * v)))
    # Stirling's series, where the plain form would cancel.
    large = np.log(k / (2 * np.pi)) / 2 - 1 / (12 * k) + 1 / (360 * k**3)
    peak = np.where(k > 200, large, k * np.log(k) - k - special.gammaln(k))

    def survival(v: Any) -> Floats:
        # With a small shape, much of the law lies at times too small for a float.
        near_zero = -np.expm1(k * (v + np.log(k)) - special.gammaln(k + 1))
        return np.where(v < -UNDERFLOW / 2, near_zero, special.gammaincc(k, k * np.exp(v)))

    return Bell(log_scale + np.log(k), 1.5 / np.sqrt(k), peak, lambda v: k * _bend(v), survival)


def _bend(v: Any) -> Floats:
    """exp(v) - 1 - v."""
    return np.expm1(v) - v


def beyond(weights: Floats) -> Floats:
    """P(N > k) from P(N = k), along the last axis."""
    tails = np.zeros_like(weights)
    tails[..., :-1] = np.cumsum(weights[..., :0:-1], axis=-1)[..., ::-1]
    return tails


def agree(first: Floats, second: Floats, tolerance: float) -> bool:
    """Whether two estimates agree in every entry, relatively, but for entries near underflow."""
    return bool((np.abs(first - second) <= tolerance * np.abs(second) + 1e-285).all())
