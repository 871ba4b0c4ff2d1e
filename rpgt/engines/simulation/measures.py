"""From the quantities' intervals to those of the measures, which may be any expressions in them.

Each quantity in turn is moved across its interval, and the shifts in a measure are added as correlated errors
(Zou and Donner's recovery of variance estimates). A monotone function of one quantity so gets the image of its
interval, and in long runs this is the delta method.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from rpgt.engines.simulation.estimate import Estimate
from rpgt.engines.simulation.intervals import Interval
from rpgt.model.diagram import Floats
from rpgt.model.expression import FLOATS, Call, Expression
from rpgt.model.measures import BUILT_IN
from rpgt.model.names import listed

MTSF = BUILT_IN["mtsf"].calls[0]
FAILURES = BUILT_IN["failure_frequency"].calls[0]
UNSETTLED = (
    "the runs were too short to forget how they began, so the long-run estimates may be biased and have no useful "
    "intervals"
)
_STEPS = np.linspace(0, 1, 5)[1:]


def calls_of(measures: Mapping[str, Expression]) -> dict[str, list[Call]]:
    """The quantities on which each measure depends, through other measures too."""
    found: dict[str, list[Call]] = {}
    for name, expression in measures.items():
        inherited = (call for used in expression.names for call in found.get(used, ()))
        found[name] = list(dict.fromkeys([*expression.calls, *inherited]))
    return found


def measure_intervals(
    measures: Mapping[str, Expression], parameters: Mapping[str, float], quantities: Mapping[Call, Interval]
) -> dict[str, Estimate]:
    """A measure that the runs cannot put a number on has NaN for its mean."""
    calls, size = list(quantities), 2 * len(_STEPS)
    values: dict[str | Call, float | Floats] = dict(parameters.items())
    for at, (call, found) in enumerate(quantities.items()):
        # The first column has every quantity at its mean; then each has a stretch of its own.
        centre = found.low if math.isnan(found.mean) else found.mean
        values[call] = probed = np.full(1 + len(calls) * size, centre)
        if found.low != found.high:
            ends = np.array([[found.low], [found.high]])
            probed[1 + at * size :][:size] = np.where(_STEPS < 1, centre + (ends - centre) * _STEPS, ends).ravel()
    runs = max(len(found.influence) for found in quantities.values())
    influence = np.array([np.pad(found.influence, (0, runs - len(found.influence))) for found in quantities.values()])
    correlation = influence @ influence.T
    np.fill_diagonal(correlation, 1)
    used, results = calls_of(measures), {}
    for name, expression in measures.items():
        values[name] = probed = np.broadcast_to(expression.evaluate(values, _WATCHING_POLES), 1 + len(calls) * size)
        own = [quantities[call] for call in used[name]]
        mean, probes = float(probed[0]), probed[1:].reshape(len(calls), size)
        if all(found.low == found.high for found in own):
            results[name] = Estimate(mean, mean, mean)
            continue
        if math.isfinite(mean) and not np.isnan(probes).any():
            low, high = _combined(mean, probes, correlation)
        elif math.isinf(mean) and not np.isnan(probes).any():
            low, high = float(probes.min()), float(probes.max())
        else:
            low, high = -math.inf, math.inf
        if low != high and (math.isinf(mean) or any(math.isnan(found.mean) for found in own)):
            mean = math.nan
        results[name] = Estimate(mean, float(max(low, 0.0) if name in BUILT_IN else low), float(high))
    return results


def notes_on_unseen(
    measures: Mapping[str, Expression], quantities: Mapping[Call, Interval], estimates: Mapping[str, Estimate]
) -> Iterator[str]:
    unseen, uses = {call for call, found in quantities.items() if found.mean == 0 < found.high}, calls_of(measures)
    if FAILURES in unseen:
        yield "no failure was seen in the long run: failures are rare, not impossible, so go by the upper limits"
    elif names := [name for name, x in estimates.items() if x.mean == 0 < x.high and unseen.intersection(uses[name])]:
        yield f"nothing that counts in {listed(names)} was seen: the estimate of 0 is not certain"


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


def _divide(a: Floats, b: Floats) -> Floats:
    """a / b, with no value beyond a pole: where b has not the sign that it has at the means."""
    return np.where(np.sign(b) * np.sign(np.ravel(b)[0]) < 0, np.nan, np.divide(a, b))


_WATCHING_POLES = {**FLOATS, "/": _divide}
