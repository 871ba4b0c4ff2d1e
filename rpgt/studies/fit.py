"""A law fitted to failure or repair records."""

from rpgt.formats.records.times import Times, read_times
from rpgt.records.fitted import Fit


def fit(records: Times, law: str | None = None) -> Fit:
    """Fit a law by maximum likelihood; with no `law`, the best of them by AIC.

    `records` is a CSV or Excel file, a DataFrame, or a sequence of times. A table has a column `time`, and perhaps
    `failed` (0 for an item still running), `count` and `unit`; or `after` and `by` for failures found at inspections.
    The laws are exponential, weibull, lognormal, gamma and inverse_gaussian.

    >>> fit([2, 4, "6+"], "exponential").law
    'exponential(mean=6.0)'
    """
    sample, trend, origin = read_times(records)
    return Fit(sample, law, trend, origin)
