"""Finding where a curve changes sign.

The curve is sampled, and each interval is split while its bend is not small beside its distance from 0: that is where
a close pair of crossings, a pole or a jump can hide. Then each change of sign is pinned down, and counts as a
crossing only if the curve really comes to 0 there.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rpgt.model.diagram import Floats, Mask

Curve = Callable[[Floats], Floats]
"""From x to two rows: the height, NaN where there is none, and its rounding error."""

_NARROWEST = 1e-13
_TOWARDS_ZERO = 1e4


class Effort(NamedTuple):
    bend: float
    """An interval is split while it bends by more than this share of its height."""
    parts: int
    most_points: int
    is_sparing: bool = False
    """Whether to leave alone what follows a power law, and to approach 0 by ratios."""


class Stretch(NamedTuple):
    low: float
    high: float
    sign: float
    """1, -1, 0, or NaN where the curve has no height."""


class Findings(NamedTuple):
    crossings: list[float]
    jumps: list[float]
    """Where the sign changes at a pole or a step."""
    touches: list[float]
    stretches: list[Stretch]
    complete: bool
    errors: list[float]
    """Of the crossings."""


def search(curve: Curve, start: Floats, effort: Effort) -> Findings:
    x, (heights, noise), complete = _sampled(curve, start, effort)
    signs = np.where(np.isfinite(heights) & (np.abs(heights) <= noise), 0, np.sign(heights))
    cuts = np.flatnonzero(np.diff(np.nan_to_num(signs, nan=2))) + 1
    runs = [
        Stretch(float(x[first]), float(x[last]), float(signs[first]))
        for first, last in zip([0, *cuts], [*(cuts - 1), -1], strict=True)
    ]
    runs = [run for run in runs if not _is_gap_of_one_point(run)] or runs
    found = Findings([], [], [], [], complete, [])
    for run, after in zip(runs, [*runs[1:], None], strict=True):
        before = found.stretches[-1] if found.stretches else None
        if run.sign == 0 and run.high - run.low <= 1e-6 * abs(run.high) and len(runs) > 1:
            _note_zero(curve, found, before, run, after)
        elif before and before.sign * run.sign < 0:
            at, is_crossing = _pinned(curve, before.high, run.low)
            (found.crossings if is_crossing else found.jumps).append(at)
            found.stretches[-1:] = [before._replace(high=at), run._replace(low=at)]
        elif before and before.sign == run.sign:
            found.stretches[-1] = before._replace(high=run.high)
        else:
            found.stretches.append(run)
            if before and after and run.sign == 0 and before.sign * after.sign < 0:
                found.crossings.extend([run.low, run.high])
    stretches = _with_tidy_ends(found.stretches or runs, float(x[0]), float(x[-1]))
    return found._replace(stretches=stretches, errors=[0.0] * len(found.crossings))


def _is_gap_of_one_point(run: Stretch) -> bool:
    return math.isnan(run.sign) and run.high - run.low <= 1e-9 * abs(run.high)


def _with_tidy_ends(stretches: list[Stretch], low: float, high: float) -> list[Stretch]:
    """The stretches reach the bounds. A gap's ends are known to a dozen digits, and are rounded to those."""
    tidy = list(stretches)
    tidy[0] = tidy[0]._replace(low=low)
    tidy[-1] = tidy[-1]._replace(high=high)
    for at, (before, after) in enumerate(pairwise(stretches)):
        if math.isnan(before.sign * after.sign):
            end = float(f"{before.high if math.isnan(before.sign) else after.low:.11g}")
            tidy[at : at + 2] = tidy[at]._replace(high=end), tidy[at + 1]._replace(low=end)
    return tidy


def _note_zero(curve: Curve, found: Findings, before: Stretch | None, zero: Stretch, after: Stretch | None) -> None:
    """A 0 at one point. Between opposite signs it is left to be pinned down like any other crossing."""
    if before and after and abs(before.sign * after.sign) == 1:
        if before.sign == after.sign:
            found.touches.append((zero.low + zero.high) / 2)
    elif before and abs(before.sign) == 1:
        found.crossings.extend([zero.high] if _falls(curve, before.high, zero.high) else [])
        found.stretches[-1] = before._replace(high=zero.high)
    elif after and abs(after.sign) == 1:
        found.crossings.extend([zero.low] if _falls(curve, after.low, zero.low) else [])
        found.stretches.append(zero._replace(sign=after.sign))


def _falls(curve: Curve, start: float, zero: float) -> bool:
    """Whether the curve comes down to its 0, and does not leap there, as when a rate of 0 cuts a diagram in two."""
    near, far = np.abs(curve(zero + (start - zero) * np.array([1e-6, 1]))[0])
    return bool(near < far / 2)


def _sampled(curve: Curve, x: Floats, effort: Effort) -> tuple[Floats, Floats, bool]:
    values, smallest = curve(x), np.abs(x[x != 0]).min()
    while True:
        wide = np.diff(x) > _NARROWEST * np.maximum(np.abs(x[1:]), smallest)
        split = np.flatnonzero(wide & _suspect(x, values, effort))
        if not len(split) or len(x) + len(split) * (effort.parts - 1) > effort.most_points:
            return x, values, not len(split)
        new = (x[split, None] + np.diff(x)[split, None] * np.arange(1, effort.parts) / effort.parts).ravel()
        if effort.is_sparing:
            low, high = x[split], x[split + 1]
            new = np.where((low > 0) & (high > 5 * low), np.sqrt(np.abs(low)) * np.sqrt(np.abs(high)), new)
            new = np.where((low == 0) & ~np.isfinite(values[0, split]), high / _TOWARDS_ZERO, new)
        x, order = np.unique(np.concatenate([x, new]), return_index=True)
        values = np.hstack([values, curve(new)])[:, order]


def _sag(x: Floats, heights: Floats, noise: Floats) -> Floats:
    """By interval: how far the curve may leave its chord, by its curvature at the two ends."""
    widths = np.diff(x)
    turns = np.abs(np.diff(np.diff(heights) / widths)) - 4 * noise[1:-1] / np.minimum(widths[1:], widths[:-1])
    curvature = np.pad(turns / (x[2:] - x[:-2]), 1)
    return np.fmax(curvature[1:], curvature[:-1]) * widths * widths


def _suspect(x: Floats, values: Floats, effort: Effort) -> Mask:
    """By interval: it bends too much, or the curve has a finite height at only one of its ends."""
    heights, noise = values
    with np.errstate(all="ignore"):
        bent = _sag(x, heights, noise) > effort.bend * np.maximum(np.abs(heights[1:]), np.abs(heights[:-1]))
        if effort.is_sparing:  # a power law is straight in logarithms, and never comes to 0
            is_straight = _sag(np.log(x), np.log(np.abs(heights)), 0 * noise) < effort.bend / 25
            changes = np.convolve(heights[1:] * heights[:-1] <= 0, np.ones(3))[1:-1] > 0
            bent &= ~is_straight | changes | (x[:-1] <= 0)
    finite = np.isfinite(heights)
    is_edge = finite[1:] != finite[:-1]
    # Where the kernel is at its limit, it refuses points here and there, and such an edge has no end of detail.
    edges = np.flatnonzero(is_edge)
    for at in np.flatnonzero(x[edges[2:]] - x[edges[:-2]] < 1e-2 * np.abs(x[edges[2:]])):
        is_edge[edges[at : at + 3]] = False
    return (bent & finite[1:] & finite[:-1]) | is_edge


def _pinned(curve: Curve, low: float, high: float) -> tuple[float, bool]:
    """Where the sign changes, and whether the height falls towards 0 as x comes nearer to there."""

    def height(x: float) -> float:
        value = float(curve(np.array([x]))[0, 0])
        return 0.0 if math.isnan(value) else min(max(value, -1e300), 1e300)

    if height(low) * math.copysign(1, height(high)) > 0:  # within rounding, one point alone may differ from a batch
        return low, True
    at = root(height, low, high, 1e-15)
    reach = 1e-8 * abs(at) or high - low
    (here, *around), (noise, *_) = np.abs(curve(np.array([at, at - reach, at + reach])))
    return at, bool(np.isfinite(here) and (here <= noise or here < 0.05 * np.fmin(*around)))


def root(height: Callable[[float], float], a: float, b: float, tolerance: float) -> float:
    """Where the sign changes, by Chandrupatla's method. Importing SciPy's takes longer than most searches do."""
    fa, fb, share, floor = height(a), height(b), 0.5, 1e-30 * (b - a)
    while fa and fb:
        x = a + share * (b - a)
        fx = height(x)
        if (fx > 0) == (fa > 0):
            c, fc, a, fa = a, fa, x, fx
        else:
            c, fc, b, fb, a, fa = b, fb, a, fa, x, fx
        margin = (tolerance * abs(a) + floor) / abs(b - a) / 2 if a != b else 1
        if margin > 0.5:
            break
        # Inverse quadratic interpolation where the three points allow it, and else bisection.
        place, rise, share = (a - b) / (c - b), (fa - fb) / (fc - fb) if fc != fb else 0, 0.5
        if 0 < rise < 1 and rise * rise < place and (1 - rise) ** 2 < 1 - place:
            share = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        share = min(max(share, margin), 1 - margin) if math.isfinite(share) else 0.5
    return a if abs(fa) <= abs(fb) else b
