"""Repeated failures of the same machines: the times between them, and whether those show a trend.

If failures come at a steady rate, their ages t are uniform over the time T for which their machine was watched. So
Laplace's statistic Σ (t - T/2) / √(Σ T²/12), summed over the failures of all machines, is nearly standard normal. A
record that ends with a failure has that failure as its T, and does not count it.
"""

import math
from typing import NamedTuple

import numpy as np

from rpgt.model.diagram import Floats

_FEWEST = 3


class Trend(NamedTuple):
    laplace: float
    """Above 0 where failures come faster with age."""
    p_value: float
    machines: int

    @property
    def is_significant(self) -> bool:
        return self.p_value < 0.05


class History(NamedTuple):
    """Events in order of machine and then of age. One that is no failure ends its machine's record."""

    machine: np.ndarray
    age: Floats
    failed: np.ndarray

    def gaps(self) -> Floats:
        """The time to each event from its machine's last one, or from new."""
        is_first = np.r_[True, self.machine[1:] != self.machine[:-1]]
        return np.where(is_first, self.age, np.diff(self.age, prepend=0))

    def trend(self) -> Trend | None:
        """None where the failures are too few to tell."""
        is_last = np.r_[self.machine[1:] != self.machine[:-1], True]
        watched = self.age[is_last][np.cumsum(is_last) - is_last]
        counted = self.failed & ~is_last
        if counted.sum() < _FEWEST or not watched[counted].any():
            return None
        ages, ends = self.age[counted], watched[counted]
        laplace = float((ages - ends / 2).sum() / math.sqrt(ends @ ends / 12))
        return Trend(laplace, math.erfc(abs(laplace) / math.sqrt(2)), int(is_last.sum()))


def from_ages(machine: np.ndarray, age: Floats, failed: np.ndarray) -> History:
    order = np.lexsort((~failed, age, machine))
    return History(machine[order], age[order], failed[order])


def from_gaps(machine: np.ndarray, gap: Floats, failed: np.ndarray) -> History:
    """Each machine's gaps must be in the order in which they happened."""
    order = np.argsort(machine, kind="stable")
    machine, gap = machine[order], gap[order]
    total = np.cumsum(gap)
    before = (total - gap)[np.searchsorted(machine, machine)]
    return History(machine, total - before, failed[order])
