"""The maximum of a smooth function of one or two logarithms, by Newton's method.

Derivatives are differences along axes that the last Hessian scaled to unit curvature. So a narrow ridge, or a shape of
a million, is as easy as a round hill, and a law needs to give no derivative.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rpgt.model.diagram import Floats

Function = Callable[[Floats], Floats]
"""From points, one a row, to their values. It is -inf, never NaN, where it has none."""

_STEP = 0.004
_OFFSETS = _STEP * np.array([-2.0, -1.0, 1.0, 2.0])
_FIRST = np.array([1, -8, 8, -1]) / (12 * _STEP)
_SECOND = np.array([-1, 16, 16, -1]) / (12 * _STEP**2)
_LENGTHS = 2.0 ** np.arange(2, -24, -1)
_ITERATIONS = 150
_LONGEST = 5
"""Of an axis or a step."""
_FLATTEST = 1e-7
"""A function that curves less than this, in a logarithm, has a plateau and no peak."""


class Maximum(NamedTuple):
    point: Floats
    value: float
    axes: Floats
    """Columns along which the function falls as -x²/2 near the point."""
    is_finite: bool
    """False if the function only rises towards a limit. The point is then where the search stopped."""


def maximum(function: Function, start: Floats) -> Maximum:
    point, axes = start, 0.1 * np.eye(len(start))
    value = float(function(point[None])[0])
    for _ in range(_ITERATIONS):
        gradient, hessian = _derivatives(function, point, value, axes)
        if not np.isfinite(hessian).all():
            axes = axes / 30
            continue
        noise = 1e-14 * (abs(value) + 1)
        curvatures, turn = np.linalg.eigh(-hessian)
        # No axis grows much in one step, nor past a length at which differences would tell nothing.
        longest = _LONGEST / np.linalg.norm(axes @ turn, axis=0)
        stretch = np.minimum(np.maximum(abs(curvatures), 1e-4) ** -0.5, longest)
        bends, slopes, axes = curvatures * stretch**2, gradient @ turn * stretch, axes @ turn * stretch
        floor = max(_LONGEST**2 * _FLATTEST, noise / _STEP**2)
        reach = _LONGEST / np.linalg.norm(axes, axis=0)
        moves = np.clip(slopes / np.maximum(abs(bends), floor), -reach, reach)
        step, gain = axes @ moves, slopes @ moves
        is_scaled = ((stretch > 0.3) & (stretch < 3)).all()
        if gain < 100 * noise and is_scaled:
            is_peak = bool((bends > floor).all())
            return Maximum(point + step * is_peak, value, axes / np.sqrt(np.maximum(bends, floor)), is_peak)
        point, value = _along(function, point, value, step, gain)
    return Maximum(point, value, axes, False)


def _derivatives(function: Function, point: Floats, value: float, axes: Floats) -> tuple[Floats, Floats]:
    """The gradient and the Hessian, to fourth order. A mixed derivative comes from the diagonal's second one."""
    size = len(point)
    directions = np.vstack([axes.T, axes.sum(axis=1)]) if size == 2 else axes.T
    points = point + directions[:, None] * _OFFSETS[:, None]
    with np.errstate(all="ignore"):
        rises = function(points.reshape(-1, size)).reshape(-1, len(_OFFSETS)) - value
        seconds = rises @ _SECOND
        hessian = np.diag(seconds[:size])
        if size == 2:
            hessian[0, 1] = hessian[1, 0] = (seconds[2] - seconds[0] - seconds[1]) / 2
        return rises[:size] @ _FIRST, hessian


def _along(function: Function, point: Floats, value: float, step: Floats, gain: float) -> tuple[Floats, float]:
    """Newton's step if it gains about what it promised, or else the best of longer and shorter ones."""
    reached = float(function((point + step)[None])[0])
    if 0.3 * gain < reached - value < 0.6 * gain or (gain < 1e-3 and reached > value - 1e-12 * abs(value)):
        return point + step, reached
    points = point + _LENGTHS[:, None] * step
    values = function(points)
    best = values.argmax()
    return (points[best], float(values[best])) if values[best] > value else (point, value)
