"""From the quantities' intervals to those of the measures, which may be any expressions in them.

Each quantity in turn is moved across its interval, and the shifts in a measure are added as correlated errors
(Zou and Donner's recovery of variance estimates). A monotone function of one quantity so gets the image of its
interval, and in long runs this is the delta method.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from rpgt.engines.simulation.quantities import Interval
from rpgt.model.diagram import Floats
from rpgt.model.expression import FLOATS, Call, Expression
from rpgt.model.measures import BUILT_IN

_STEPS = np.linspace(0, 1, 5)[1:]


def calls_of(measures: Mapping[str, Expression]) -> dict[str, list[Call]]:
    """The quantities on which each measure depends, through other measures too."""
    found: dict[str, list[Call]] = {}
    for name, expression in measures.items():
        inherited = (call for used in expression.names for call in found.get(used, ()))
        found[name] = list(dict.fromkeys([*expression.calls, *inherited]))
    return found


def measure_intervals(
    measures: Mapping[str, Expression], parameters: Mapping[str, Any], quantities: Mapping[Call, Interval]
) -> dict[str, tuple[float, float, float]]:
    """The mean and the two limits of each measure. One that the runs cannot put a number on has NaN for its mean."""
    calls, size = list(quantities), 2 * len(_STEPS)
    values: dict[Any, Any] = dict(parameters)
    for at, (call, found) in enumerate(quantities.items()):
        # The first column has every quantity at its mean; then each has a stretch of its own.
        centre = found.low if math.isnan(found.mean) else found.mean
        values[call] = np.full(1 + len(calls) * size, centre)
        if found.low != found.high:
            ends = np.array([[found.low], [found.high]])
            values[call][1 + at * size :][:size] = np.where(_STEPS < 1, centre + (ends - centre) * _STEPS, ends).ravel()
    influence = np.array([found.influence for found in quantities.values()])
    correlation = influence @ influence.T
    np.fill_diagonal(correlation, 1)
    used, results = calls_of(measures), {}
    for name, expression in measures.items():
        values[name] = np.broadcast_to(expression.evaluate(values, _WATCHING_POLES), 1 + len(calls) * size)
        own = [quantities[call] for call in used[name]]
        mean, probes = float(values[name][0]), values[name][1:].reshape(len(calls), size)
        if all(found.low == found.high for found in own):
            results[name] = mean, mean, mean
            continue
        if math.isfinite(mean) and not np.isnan(probes).any():
            low, high = _combined(mean, probes, correlation)
        elif math.isinf(mean) and not np.isnan(probes).any():
            low, high = float(probes.min()), float(probes.max())
        else:
            low, high = -math.inf, math.inf
        if low != high and (math.isinf(mean) or any(math.isnan(found.mean) for found in own)):
            mean = math.nan
        results[name] = mean, max(low, 0.0) if name in BUILT_IN else low, high
    return results


def _combined(mean: float, probes: Floats, correlation: Floats) -> tuple[float, float]:
    shifts = probes - mean
    direction = np.where(shifts[:, -1] >= shifts[:, len(_STEPS) - 1], 1, -1)
    limits = []
    for side in (-1, 1):
        reach = np.maximum((side * shifts).max(axis=1), 0)
        largest = reach.max()
        if np.count_nonzero(reach) <= 1 or math.isinf(largest):
            limits.append(float(side * max((side * probes).max(), side * mean)))
        else:
            signed = reach / largest * direction
            # Errors that cancel leave rounding, which the floor covers.
            limits.append(mean + side * largest * math.sqrt(max(signed @ correlation @ signed, 1e-12)))
    return limits[0], limits[1]


def _divide(a: Any, b: Any) -> Any:
    """a / b, with no value beyond a pole: where b has not the sign that it has at the means."""
    return np.where(np.sign(b) * np.sign(np.ravel(b)[0]) < 0, np.nan, np.divide(a, b))


_WATCHING_POLES = {**FLOATS, "/": _divide}
