"""The arguments that the records leave plausible, as a map from standard normal scores.

Their density is the likelihood, flat in the logarithms. For a Weibull, lognormal or exponential law that prior makes
posterior intervals confidence intervals too, exactly so for the arguments and quantiles of complete records (Lawless,
Statistical Models and Methods for Lifetime Data, appendix E). Refitting resampled records gives intervals that are too
short with few failures.

The first score picks the first argument from its marginal law, and the second picks the other from its law given that.
Both laws are tabulated on grids that are fine at the peak and coarse in the tails.
"""

from collections.abc import Callable

import numpy as np

from rpgt.errors import RpgtError
from rpgt.model.diagram import Floats
from rpgt.records.likelihood import Likelihood

_NEARLY_NORMAL = 500
"""With this many failures, the curvature at the peak says it all."""
_COARSE, _FINE = np.sinh(np.linspace(-6, 6, 33)), np.sinh(np.linspace(-5, 5, 121))
_SCORES = np.linspace(-5, 5, 81)


def plausible_arguments(likelihood: Likelihood) -> Callable[[Floats], dict[str, Floats]]:
    """A function from rows of scores, one for each keyword, to the arguments."""
    from scipy.interpolate import RegularGridInterpolator

    peak, size = likelihood.peak, len(likelihood.keywords)
    if likelihood.sample.failures < size:
        raise RpgtError("one failure puts no bound on a law of two arguments; add records, or use law: exponential")
    if likelihood.sample.failures >= _NEARLY_NORMAL:
        return lambda scores: likelihood.arguments(peak.point + scores @ peak.axes.T)

    def log_density(*coordinates: Floats) -> Floats:
        points = np.stack(np.broadcast_arrays(*coordinates), axis=-1)
        with np.errstate(all="ignore"):
            prior = likelihood.family.at(likelihood.arguments(points)).log_prior()
            values = likelihood(points.reshape(-1, size)).reshape(points.shape[:-1]) + prior - peak.value
        return np.where(np.isfinite(values), values, -np.inf)

    factor = np.linalg.cholesky(peak.axes @ peak.axes.T)
    firsts = peak.point[0] + min(factor[0, 0], 1) * _FINE
    if size == 1:
        table = _quantiles(firsts, np.exp(log_density(firsts)))
        return lambda scores: likelihood.arguments(np.interp(scores, _SCORES, table))
    ridge = peak.point[1] + factor[1, 0] / factor[0, 0] * (firsts - peak.point[0])
    seconds = _grids(lambda nodes: log_density(firsts[:, None], nodes), ridge, factor[1, 1])
    density = np.exp(log_density(firsts[:, None], seconds))
    table = _quantiles(firsts, np.trapezoid(density, seconds))
    given = RegularGridInterpolator((firsts, _SCORES), np.array(list(map(_quantiles, seconds, density))))

    def arguments(scores: Floats) -> dict[str, Floats]:
        first = np.interp(scores[:, 0], _SCORES, table)
        return likelihood.arguments(np.column_stack([first, given((first, np.clip(scores[:, 1], -5, 5)))]))

    return arguments


def _grids(log_density: Callable[[Floats], Floats], centre: Floats, first_width: float) -> Floats:
    """For each row, nodes about its peak. Each look at a coarse grid corrects the centre and the width."""
    rows, width = np.arange(len(centre)), np.full(len(centre), first_width)
    for _ in range(3):
        nodes = centre[:, None] + width[:, None] * _COARSE
        values = log_density(nodes)
        high = values >= values.max(axis=1, keepdims=True) - 2
        left, right = np.maximum(high.argmax(axis=1) - 1, 0), np.minimum(-high[:, ::-1].argmax(axis=1), -1)
        centre, width = nodes[rows, values.argmax(axis=1)], (nodes[rows, right] - nodes[rows, left]) / 5
    return centre[:, None] + width[:, None] * _FINE


def _quantiles(nodes: Floats, density: Floats) -> Floats:
    """At the `_SCORES`. Against normal scores the quantiles are nearly straight, so they interpolate well."""
    from scipy.special import ndtri

    below = np.r_[0, np.cumsum(np.diff(nodes) * (density[1:] + density[:-1] + 1e-300))]
    return np.interp(_SCORES, ndtri(np.clip(below / below[-1], 1e-15, 1 - 1e-15)), nodes)
