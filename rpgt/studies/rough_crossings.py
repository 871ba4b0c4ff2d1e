"""Finding where a curve changes sign, if each of its points is dear and may have an error.

A few samples cover the range. An interval is halved where the curve runs towards 0 from both sides of it, since a
pair of crossings can hide there, and where the curve comes to an end. Each change of sign is then followed until the
height is lost in its error. That error, over the slope, is the error of the crossing.
"""

import math
from functools import cache
from itertools import pairwise

import numpy as np

from rpgt.model.diagram import Floats, Mask
from rpgt.studies.crossings import Curve, Findings, Stretch, root
from rpgt.studies.spacing import spaced

_SAMPLES, _HALVINGS = 9, 8


def search_roughly(curve: Curve, low: float, high: float) -> Findings:
    """It is not `complete` if the curve comes within its error of 0 without surely passing it."""
    x, (heights, errors) = _sampled(curve, low, high)
    signs, is_sure = np.where(heights == 0, 1, np.sign(heights)), ~(np.abs(heights) < errors)
    found = Findings([], [], [], [], True, [])
    found.stretches.append(Stretch(low, high, float(signs[0])))
    explained = is_sure.copy()
    for at, (before, after) in enumerate(pairwise(signs.tolist())):
        if before * after < 0:
            place, error = _crossing(curve, float(x[at]), float(x[at + 1]))
            first = max(np.flatnonzero(is_sure[: at + 1]), default=0)
            last = at + 1 + min(np.flatnonzero(is_sure[at + 1 :]), default=len(x) - at - 2)
            explained[first : last + 1] |= is_sure[first] and is_sure[last] and signs[first] != signs[last]
            if error is None:  # too level to tell, so it lies anywhere between the nearest sure samples
                error = float(max(place - x[first], x[last] - place))
            (found.crossings if math.isfinite(error) else found.jumps).append(place)
            found.errors.extend([error] * math.isfinite(error))
        elif math.isnan(before) != math.isnan(after):
            place = float(x[at + math.isnan(before)])
        else:
            continue
        found.stretches[-1:] = [found.stretches[-1]._replace(high=place), Stretch(place, high, after)]
    return found._replace(complete=bool(explained.all()))


def _sampled(curve: Curve, low: float, high: float) -> tuple[Floats, Floats]:
    is_log = 0 < 100 * low < high
    values = curve(x := spaced(low, high, _SAMPLES, log=is_log))
    for _ in range(_HALVINGS):
        split = np.flatnonzero(_suspect(np.log(x) if is_log else x, values))
        if not len(split):
            break
        new = np.sqrt(x[split] * x[split + 1]) if is_log else (x[split] + x[split + 1]) / 2
        x, values = np.insert(x, split + 1, new), np.insert(values, split + 1, curve(new), axis=1)
    return x, values


def _suspect(x: Floats, values: Floats) -> Mask:
    """By interval: the lines through its neighbours both lose half the height in it, or one end has no height."""
    heights, errors = values
    with np.errstate(all="ignore"):
        sign, sizes, widths, rises = np.sign(heights[1:]), np.abs(heights), np.diff(x), np.diff(heights)
        slopes = np.where(np.abs(rises) < errors[1:] + errors[:-1], 0, rises / widths)
        slopes = np.pad(slopes, 1, constant_values=np.nan)
        holds_up = (-sign * slopes[:-2] * widths <= sizes[:-1] / 2) | (sign * slopes[2:] * widths <= sizes[1:] / 2)
    is_one_sign = (sign == np.sign(heights[:-1])) & np.isfinite(rises) & (sizes > errors)[1:] & (sizes > errors)[:-1]
    return (is_one_sign & ~holds_up) | np.diff(np.isnan(heights))


def _crossing(curve: Curve, low: float, high: float) -> tuple[float, float | None]:
    """The place and its error, which is infinite at a jump, and None where the slope is lost in the errors too."""

    @cache
    def sample(x: float) -> list[float]:
        return np.clip(curve(np.array([x]))[:, 0], -1e300, 1e300).tolist()

    def height(x: float) -> float:
        value, error = sample(x)
        return 0.0 if math.isnan(value) or (abs(value) < error / 4 and low < x < high) else value

    (start, start_error), (end, end_error) = sample(low), sample(high)
    blur = min(min(start_error, end_error) / abs(end - start), 1) * (high - low) / max(abs(low), abs(high))
    at = root(height, low, high, 1e-13 + blur / 100)
    here, error = sample(at)
    if not abs(here) <= 4 * error + 1e-6 * min(abs(start), abs(end)):
        return at, math.inf
    if not error:
        return at, 0.0
    # The slope comes from points far enough apart that their own errors do not spoil it.
    for step in (1e-3, 3e-2, 0.3):
        left, right = max(at - step * (abs(at) or high - low), low), min(at + step * (abs(at) or high - low), high)
        if step > blur and (rise := abs(sample(right)[0] - sample(left)[0])) > 8 * error:
            return at, (abs(here) + error) * (right - left) / (rise - 2 * error)
    return at, None
