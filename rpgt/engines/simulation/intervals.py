"""A confidence interval from independent runs.

Errors come by the jackknife over the runs. Intervals are even on the scale of logarithms (of odds, for a fraction),
and have fewer degrees of freedom where a few runs carry all the variance: both matter for rare events.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from rpgt.errors import RpgtError
from rpgt.model.diagram import Floats, Mask

_ROUNDING = 1e-11
_DRIFT = 4.5
"""Standard errors between a run's early part and its whole, past which it has not forgotten its start."""


class Interval(NamedTuple):
    mean: float
    low: float
    high: float
    influence: Floats = np.zeros(0)
    """How each run moves the estimate, for the correlations among quantities. Empty where none does."""


def exactly(value: float) -> Interval:
    return Interval(value, value, value)


def unseen_count(confidence: float) -> float:
    """The upper limit for the mean of a Poisson count that came to 0."""
    return -math.log((1 - confidence) / 2)


def margin_of(left_out: Floats, confidence: float) -> tuple[float, Floats]:
    """Half the width of the plain interval, from the estimates that each leave out one run; and the influences."""
    runs, deviations = len(left_out), left_out.mean() - left_out
    largest = np.abs(deviations).max()
    if not 0 < largest < math.inf:
        return 0.0 if largest == 0 else math.inf, np.zeros(0)
    squares = (deviations / largest) ** 2
    kurtosis = runs * (squares**2).sum() / squares.sum() ** 2
    freedom = 2 * runs / max(kurtosis - 1, 2 * runs / (runs - 1))
    error = largest * math.sqrt(squares.sum() * (runs - 1) / runs)
    return special.stdtrit(freedom, (1 + confidence) / 2) * error, deviations / largest / math.sqrt(squares.sum())


def interval(estimates: Floats, confidence: float, is_fraction: bool = False) -> Interval:
    """Of a quantity that is never negative. `estimates` is from all the runs, and then from all but each."""
    mean, (margin, influence) = estimates[0], margin_of(estimates[1:], confidence)
    if mean <= 0 or (is_fraction and mean >= 1 - 1e-14):
        low = high = mean = min(mean, 1.0)
    elif is_fraction:
        factor = math.exp(min(margin / (mean * (1 - mean)), 50))
        low, high = mean / (mean + (1 - mean) * factor), mean / (mean + (1 - mean) / factor)
    else:
        factor = math.exp(min(margin / mean, 50))
        low, high = mean / factor, mean * factor
    return Interval(mean, low * (1 - _ROUNDING), high * (1 + _ROUNDING), influence)


def reciprocal(rate: Interval) -> Interval:
    return Interval(1 / rate.mean, 1 / rate.high, 1 / rate.low, -rate.influence)


def but_each(values: Floats) -> Floats:
    """The sum over the runs, and then the sums that each leave out one. Subtracting would lose a small rest."""
    return np.tensordot(np.vstack([np.ones(len(values)), 1 - np.eye(len(values))]), values, 1)


def drifts(whole: Floats, early: Floats) -> Mask:
    """By quantity. Both are estimates as `but_each` orders them."""
    change = whole - early
    error = change[1:].std(axis=0) * math.sqrt(len(change) - 2)
    return np.abs(change[0]) > _DRIFT * error + 1e-4 * np.abs(whole[0])


def refuse_overflow(times: Floats) -> None:
    if not np.isfinite(times.sum()) or times.max() > 1e280:
        raise RpgtError("a law has so long a tail that its times pass the range of numbers")
