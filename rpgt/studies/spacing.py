"""Values spread over a range."""

import numpy as np

from rpgt.model.diagram import Floats


def spaced(first: float, last: float, count: int, *, log: bool = False) -> Floats:
    """Evenly spaced values, or ones in a constant ratio. One that should be a short decimal is exactly that.

    >>> spaced(-0.1, 0.2, 4).tolist()
    [-0.1, 0.0, 0.1, 0.2]
    """
    share = np.linspace(0, 1, count)
    with np.errstate(all="ignore"):
        values = np.geomspace(first, last, count) if log else first * (1 - share) + last * share
        size = values if log else np.full(count, max(abs(first), abs(last)))
        places = 9 - np.floor(np.log10(size))
        scale = 10.0 ** np.abs(places)
        short = np.where(places > 0, np.rint(values * scale) / scale, np.rint(values / scale) * scale)
        is_short = (np.abs(short - values) <= (1e-14 if log else 1e-15) * size) & (np.abs(places) <= 22)
    values = np.where(is_short, short + 0.0, values)
    values[[0, -1]] = first, last
    return values
