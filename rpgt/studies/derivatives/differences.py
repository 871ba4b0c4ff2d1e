"""The slope of a measure that some engine gives only as a number with an error.

Differences over a step h and over 2h are combined, so that their leading errors cancel. The stated error is what they
differ by, and all that the errors of the values could do. The step balances the two: it is the cube root of the
relative error, times the parameter.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from rpgt.digits import Approximate

_ROUNDING = 1e-15
_LONGEST_STEP = 0.1
_SIZE_AT_ZERO = 1e-3


class Slope(NamedTuple):
    derivative: float
    error: float = 0.0


def differenced(function: Callable[[float], Approximate], x: float, centre: Approximate) -> Slope:
    """`function` is NaN where x is not allowed. The slope is NaN if that is so on both sides."""

    def noise(one: Approximate) -> float:
        return one.error + _ROUNDING * abs(one.value)

    relative = noise(centre) / abs(centre.value) if centre.value else _ROUNDING
    step = min(relative ** (1 / 3), _LONGEST_STEP) * (abs(x) or _SIZE_AT_ZERO)
    found = {k: one for k in (-2, -1, 1, 2) if math.isfinite((one := function(x + k * step)).value)} | {0: centre}

    def weighed(weights: dict[int, float]) -> tuple[float, float]:
        value = sum(weight * found[k].value for k, weight in weights.items())
        return value / step, sum(abs(weight) * noise(found[k]) for k, weight in weights.items()) / step

    if len(found) == 5:
        slope, error = weighed({-2: 1 / 12, -1: -2 / 3, 1: 2 / 3, 2: -1 / 12})
        bend, _ = weighed({-2: 1 / 12, -1: -1 / 6, 1: 1 / 6, 2: -1 / 12})
        corner, unsure = weighed({-2: -1 / 2, -1: 2, 0: -3, 1: 2, 2: -1 / 2})  # the slope above less that below
        return Slope(slope, error + abs(bend) + max(abs(corner) - unsure, 0))
    for side in (side for side in (1, -1) if side in found and 2 * side in found):
        slope, error = weighed({0: -1.5 * side, side: 2 * side, 2 * side: -0.5 * side})
        return Slope(slope, error + abs(weighed({0: 0.5, side: -1, 2 * side: 0.5})[0]))
    return Slope(math.nan)
