"""Observed times, of which some are known only in part."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rpgt.model.diagram import Floats


@dataclass(frozen=True, eq=False)
class Sample:
    """Each row says that `count` items failed after the time `after`, and by the time `by`.

    The two are equal for a failure that was seen. `by` is infinite for items that are still running.
    """

    after: Floats
    by: Floats
    count: Floats
    unit: str = ""
    """Of time, where the records name one."""

    @cached_property
    def seen(self) -> tuple[Floats, Floats]:
        """The times of the failures that were seen, and their counts."""
        rows = self.after == self.by
        return self.after[rows], self.count[rows]

    @cached_property
    def running(self) -> tuple[Floats, Floats]:
        """The right-censored times, and their counts."""
        rows = self.by == np.inf
        return self.after[rows], self.count[rows]

    @cached_property
    def found(self) -> tuple[Floats, Floats, Floats]:
        """The ends of the intervals in which inspections found failures, and their counts."""
        rows = (self.after < self.by) & (self.by < np.inf)
        return self.after[rows], self.by[rows], self.count[rows]

    @cached_property
    def failures(self) -> float:
        return float(self.count @ (self.by < np.inf))

    def grouped(self) -> "Sample":
        """The same sample, sorted, with equal rows as one."""
        order = np.lexsort((self.by, self.after))
        after, by = self.after[order], self.by[order]
        firsts = np.flatnonzero(np.r_[True, (after[1:] != after[:-1]) | (by[1:] != by[:-1])])
        return Sample(after[firsts], by[firsts], np.add.reduceat(self.count[order], firsts), self.unit)
