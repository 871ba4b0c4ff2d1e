"""The fraction that has failed by each time, estimated with no law.

Kaplan and Meier's estimate multiplies the chances of outliving each failure. Turnbull's extends it to failures found
at inspections: it shares each among the shortest intervals that it may lie in, until the shares reproduce themselves.
"""

import numpy as np

from rpgt.model.diagram import Floats
from rpgt.records.sample import Sample

_SWEEPS = 2000


def failed_fraction(sample: Sample) -> tuple[Floats, Floats]:
    """The times at which the estimate rises, and its value from each on."""
    return _turnbull(sample.grouped()) if len(sample.found[0]) else _kaplan_meier(sample.grouped())


def _kaplan_meier(sample: Sample) -> tuple[Floats, Floats]:
    at_risk, failed = np.cumsum(sample.count[::-1])[::-1], sample.by < np.inf
    return sample.by[failed], 1 - np.cumprod(1 - sample.count[failed] / at_risk[failed])


def _turnbull(sample: Sample) -> tuple[Floats, Floats]:
    ends = np.unique(sample.by)
    first = np.minimum(np.searchsorted(ends, sample.after, "right"), last := np.searchsorted(ends, sample.by))
    mass = np.full(len(ends), 1 / len(ends))
    for _ in range(_SWEEPS):
        below = np.r_[0, np.cumsum(mass)]
        weights = sample.count / sample.count.sum() / (below[last + 1] - below[first])
        changes = np.bincount(first, weights, len(ends) + 1) - np.bincount(last + 1, weights, len(ends) + 1)
        mass, before = mass * np.cumsum(changes)[:-1], mass
        if abs(mass - before).max() < 1e-9:
            break
    rises = (mass > 1e-4 * mass.max() / len(ends)) & (ends < np.inf)
    return ends[rises], np.cumsum(mass)[rises]
