"""Observed times, of which some are known only in part."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rpgt.model.diagram import Floats

_MANY, _BINS = 2000, 300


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

    @cached_property
    def condensed(self) -> "Sample":
        """A short sample with the same likelihood under any smooth law, to about nine digits."""
        (seen, failures), (running, items) = _condensed(*self.seen), _condensed(*self.running)
        after, by, count = self.found
        ends = np.r_[seen, np.full(len(running), np.inf), by]
        return Sample(np.r_[seen, running, after], ends, np.r_[failures, items, count], self.unit).grouped()


def _condensed(times: Floats, count: Floats) -> tuple[Floats, Floats]:
    """Gauss's two-point rule for each bin of neighbouring times: it keeps the first three moments of their logarithms.

    Bins end at even steps of the logit of the rank, so extreme times stay as they are; and of log t, so none is wide.
    """
    if (size := len(times)) < _MANY:
        return times, count
    order = np.argsort(times)
    logs, count = np.log(times[order]), count[order]
    by_rank = (size / (1 + float(size) ** np.linspace(1, -1, _BINS))).astype(int)
    firsts = np.union1d(by_rank, np.searchsorted(logs, np.linspace(logs[0], logs[-1], _BINS // 3)))
    total = np.add.reduceat(count, firsts)
    mean = np.add.reduceat(count * logs, firsts) / total
    offsets = logs - np.repeat(mean, np.diff(firsts, append=size))
    squares = count * offsets * offsets
    variance, third = (np.add.reduceat(terms, firsts) / total for terms in (squares, squares * offsets))
    shift = third / (2 * variance + 1e-300)
    reach = np.sqrt(variance + shift**2) + 1e-300
    lower = (1 + shift / reach) / 2
    return np.exp(np.r_[mean + shift - reach, mean + shift + reach]), np.r_[total * lower, total * (1 - lower)]
