"""Taking the luck that the control variates show out of a batch's tallies. `controls` says what they are."""

import numpy as np

from rpgt.engines.simulation.plant.run import CONTROLS, OWN_COLUMNS, TIME
from rpgt.model.diagram import Floats

_OFF_CENTRE = 4
"""Standard errors. A control variate that is so far from 0 has a tail that the runs did not meet, and is left out."""
_GAIN = 0.8
"""A column is steadied only if that leaves less than this part of its variance."""


def steadied(rows: Floats) -> Floats:
    """Both are by run, stretch and column, and the first stretch is a warm-up.

    Each column is regressed on the time and the control variates. A run is corrected with the slopes that all the
    other runs give, which its own luck cannot have swayed, so the correction has the mean 0.
    """
    scale = np.abs(rows).max(axis=(0, 1))
    scaled = np.nan_to_num(rows / scale)  # squares of the rarest would underflow
    sums = scaled[:, 1:].sum(axis=1)
    is_centred = np.abs(sums.mean(axis=0)) * np.sqrt(len(rows)) < _OFF_CENTRE * sums.std(axis=0)
    controls = [at for at in range(CONTROLS, OWN_COLUMNS) if is_centred[at]]
    causes = scaled[:, 1:, [TIME, *controls]].transpose(0, 2, 1)
    squares, products = causes @ causes.transpose(0, 2, 1), causes @ scaled[:, 1:]
    slopes = np.linalg.pinv(squares.sum(axis=0) - squares, hermitian=True) @ (products.sum(axis=0) - products)
    luck = scaled[..., controls] @ slopes[:, 1:]
    steady = sums - luck[:, 1:].sum(axis=1)
    # What some runs never saw is too lumpy for a straight line, which might take it below 0.
    gains = (sums > 0).all(axis=0) & (steady.sum(axis=0) > sums.sum(axis=0) / 2)
    gains &= _spread(steady, sums[:, TIME]) < _GAIN * _spread(sums, sums[:, TIME])
    return np.where(gains, rows - luck * scale, rows)


def _spread(sums: Floats, times: Floats) -> Floats:
    return np.square(sums - np.outer(times, sums.sum(axis=0) / times.sum())).sum(axis=0)
