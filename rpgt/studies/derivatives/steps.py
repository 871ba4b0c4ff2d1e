"""Slopes of what can be computed only in floats, by Richardson extrapolation of differences, each with its error.

Steps double from small to large. A larger step has less rounding error, and its estimate is taken only while it
agrees with those of the smaller steps, so that a function that levels off far away cannot mislead.
"""

from collections.abc import Callable, Sequence
from decimal import Decimal

import numpy as np

from rpgt.model.diagram import Floats
from rpgt.progress import progress
from rpgt.studies.derivatives.tape import Doubt, Tape, Traced

Function = Callable[[Floats], Floats]
"""From (inputs, points) to (outputs, points), with NaN at a point that is invalid."""

_ROUNDING = 1e-15
_ORDERS = 6
_SAFETY = 2


def doubling_steps(smallest: float, largest: float) -> Floats:
    """Powers of two, so that adding one to a number rounds little or not at all."""
    return np.exp2(np.arange(np.floor(np.log2(smallest)), np.floor(np.log2(largest)) + 1))


def measured(tape: Tape, function: Function, inputs: Sequence[Traced], steps: Sequence[Floats]) -> list[Traced]:
    """The function's outputs on the tape, with estimated slopes by the inputs, each stepped by its own `steps`."""
    centre = np.array([float(number) for number in inputs])[:, None]
    values = function(centre)[:, 0]
    slopes, errors = {}, {}
    with progress("differentiating") as report, np.errstate(all="ignore"):
        for at in (at for at, number in enumerate(inputs) if number.index is not None):
            report(at / len(inputs))
            points = np.repeat(centre, 2 * len(steps[at]), axis=1)
            points[at] += np.concatenate([-steps[at], steps[at]])
            slopes[at], errors[at] = _slopes_by(inputs[at].value, values, function(points).T, steps[at][:, None])
    outputs = [
        tape.result(Decimal(value), [(inputs[at], slope[row]) for at, slope in slopes.items()])
        for row, value in enumerate(values.tolist())
    ]
    tape.doubts += [Doubt(inputs[at], outputs, error) for at, error in errors.items()]
    return outputs


def _slopes_by(x: Decimal, values: Floats, stepped: Floats, steps: Floats) -> tuple[list[Decimal], Floats]:
    """An output that is nearly a whole power of x, as a rare event's chance is, has that power taken out first.

    The power cancels in a ratio such as the mean down time, and then only the slope of the rest counts.
    """
    plain, errors = _slopes(values, stepped, steps)
    powers = np.rint(np.nan_to_num(plain * float(x) / values, posinf=0, neginf=0))
    if not powers.any():
        return list(map(Decimal, plain.tolist())), errors
    rest, rest_errors = _slopes(values, stepped / (1 + np.vstack([-steps, steps]) / float(x)) ** powers, steps)
    better = (rest_errors < errors / 10) & (np.abs(rest + powers * values / float(x) - plain) < 10 * errors)
    slopes = [
        Decimal(rest[at]) + Decimal(powers[at]) * Decimal(values[at]) / x if better[at] else Decimal(plain[at])
        for at in range(len(values))
    ]
    return slopes, np.where(better, rest_errors, errors)


def _slopes(values: Floats, stepped: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """The best of the backward, forward and central estimates. At a corner, the error spans the two sides."""
    below, above = np.split(stepped, 2)
    ways = (below, values, steps, 2), (values, above, steps, 2), (below, above, 2 * steps, 4)
    (left, right, _), (left_error, right_error, _) = slopes, errors = np.stack([_extrapolated(*x) for x in ways], 1)
    best, gap = (errors.argmin(axis=0), np.arange(len(values))), np.abs(left - right)
    return slopes[best], np.where(gap > 100 * (left_error + right_error), gap, errors[best])


def _extrapolated(first: Floats, second: Floats, width: Floats, ratio: int) -> tuple[Floats, Floats]:
    """Rows are steps. Each order removes a term of the error, which is `ratio` times smaller at half the step."""
    slopes, noise = (second - first) / width, _ROUNDING * (np.abs(first) + np.abs(second)) / width
    estimates, errors = np.zeros_like(slopes), np.full_like(slopes, np.inf)
    for order in range(1, min(_ORDERS + 1, len(slopes) - 1)):
        gain = ratio**order - 1
        slopes = slopes[:-1] + (slopes[:-1] - slopes[1:]) / gain
        noise = noise[:-1] + (noise[:-1] + noise[1:]) / gain
        error = _SAFETY * np.abs(np.diff(slopes, axis=0)) + noise[:-1]
        error[1:] = np.maximum(error[1:], np.abs(np.diff(slopes[:-1], axis=0)) - noise[:-2])  # not by luck alone
        better = error < errors[: len(error)]
        estimates[: len(error)][better], errors[: len(error)][better] = slopes[:-1][better], error[better]
    best, least = estimates[0], errors[0]
    for estimate, error in zip(estimates[1:], errors[1:], strict=True):
        better = (error < least) & (np.abs(estimate - best) <= 10 * (error + least))
        best, least = np.where(better, estimate, best), np.where(better, error, least)
    return best, least
