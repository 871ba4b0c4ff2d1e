"""A law's likelihood on a sample, its maximum, and likelihood-ratio intervals.

A failure seen at t gives the density f(t); an item still running at t, the survival S(t); and a failure found between
a and b, S(a) - S(b). A 95% interval holds the values of one argument at which the log-likelihood, maximised over the
other, is within 1.92 (half the 95% point of χ² with one degree of freedom) of its peak. Unlike an estimate plus or
minus its standard errors, such an interval follows the skew that few failures give.

The search is in coordinates that have no bounds: the logarithm of each argument that is not already one.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from rpgt.errors import RpgtError
from rpgt.laws import LAWS, Law
from rpgt.model.diagram import Floats
from rpgt.records.maximum import Maximum, maximum
from rpgt.records.sample import Sample

FAMILIES = {name: family() for name, family in LAWS.items() if "guess" in vars(family)}
"""The laws that can be fitted."""

_NORMAL_POINT = 1.959963984540054
_FARTHEST = 300
"""A bound whose logarithm is this far from the estimate's is no bound."""
_TERMS_AT_A_TIME = 100_000


class NoFit(RpgtError):
    """The likelihood has no maximum. `limit` is the log-likelihood that it rises towards, where that is known."""

    def __init__(self, reason: str, limit: float = math.nan) -> None:
        super().__init__(reason)
        self.limit = limit


@dataclass(frozen=True, eq=False)
class Likelihood:
    family: Law
    sample: Sample

    @cached_property
    def keywords(self) -> list[str]:
        return list(self.family.guess(0.0, 1.0))

    def arguments(self, points: Floats) -> dict[str, Floats]:
        """Of points whose coordinates run along the last axis."""
        with np.errstate(over="ignore"):
            pairs = zip(self.keywords, np.moveaxis(points, -1, 0), strict=True)
            return {key: x if self.family.is_logarithm(key) else np.exp(x) for key, x in pairs}

    def point(self, arguments: Mapping[str, float]) -> Floats:
        return np.array([x if self.family.is_logarithm(key) else math.log(x) for key, x in arguments.items()])

    def __call__(self, points: Floats) -> Floats:
        """The log-likelihood at each row of coordinates."""
        size = max(1, _TERMS_AT_A_TIME // len(self.sample.condensed.count))
        with np.errstate(all="ignore"):
            values = np.concatenate([self._sum(points[at : at + size]) for at in range(0, len(points), size)])
        return np.where(np.isfinite(values), values, -np.inf)

    def _sum(self, points: Floats) -> Floats:
        law, sample = self.family.at(self.arguments(points[:, None])), self.sample.condensed
        total = law.log_density(sample.seen[0]) @ sample.seen[1]
        if len(sample.running[0]):
            total -= law.cumulative_hazard(sample.running[0]) @ sample.running[1]
        after, by, count = sample.found
        if len(count):
            before = np.where(after > 0, law.cumulative_hazard(after), 0)
            total += (np.log(-np.expm1(before - law.cumulative_hazard(by))) - before) @ count
        return total

    @cached_property
    def best(self) -> dict[str, float]:
        """The arguments of greatest likelihood, or `NoFit`."""
        sample = self.sample
        _refuse_hopeless(sample, len(self.keywords))
        failed = sample.after == sample.by
        if (failed | (sample.by == np.inf)).all():
            with np.errstate(all="ignore"):
                direct = self.family.estimate(sample.after, sample.count * failed, sample.count)
            if direct and all(map(math.isfinite, direct.values())):
                return direct
        start = self._start()
        peak = maximum(self, start)
        if not peak.is_finite:
            at = np.linalg.norm(peak.axes, axis=1).argmax()
            way = f"{self.keywords[at]} {'grows' if peak.point[at] > start[at] else 'shrinks'}"
            raise NoFit(f"the likelihood has no finite maximum, but keeps rising as the {way}", peak.value)
        return {key: float(value) for key, value in self.arguments(peak.point).items()}

    def _start(self) -> Floats:
        """The likeliest of the family's guesses, from the spread of the failures to wider ones."""
        sample = self.sample.condensed
        failed = sample.by < np.inf
        times = np.where(failed, (sample.after + sample.by) / 2, sample.after)
        centre = np.average(np.log(times), weights=sample.count * failed)
        spread = math.sqrt(np.average((np.log(times) - centre) ** 2, weights=sample.count))
        centres = centre, math.log(times @ sample.count / sample.failures)
        spreads = [width for width in (spread, 3 * spread, 0.3, 1.0, 3.0, 6.0) if 0 < width < 20]
        points = np.array([self.point(self.family.guess(at, width)) for at in centres for width in spreads])
        return points[self(points).argmax()]

    @cached_property
    def peak(self) -> Maximum:
        return maximum(self, self.point(self.best))

    def intervals(self) -> dict[str, tuple[float, float]]:
        sides = np.array([[self._bound(at, side) for at in range(len(self.keywords))] for side in (-1, 1)])
        return {key: (float(low), float(high)) for key, (low, high) in self.arguments(sides).items()}

    def _bound(self, at: int, side: int) -> float:
        """Where the profile of one coordinate has fallen by 1.92, on one side."""
        from scipy.optimize import brentq

        peak = self.peak
        covariance = (peak.axes @ peak.axes.T)[at]
        ridge = side * covariance / covariance[at]
        known = {0.0: peak.point}

        @cache
        def excess(distance: float) -> float:
            if not distance:
                return -_NORMAL_POINT
            nearest = min(known, key=lambda other: abs(other - distance))
            along = known[nearest] + (distance - nearest) * ridge
            across = np.where(np.arange(len(along)) == at, along, known[nearest])
            known[distance], value = self._profile(max(along, across, key=lambda point: self(point[None])[0]), at)
            return min(math.sqrt(2 * max(peak.value - value, 0)), 100) - _NORMAL_POINT

        near, far = 0.0, min(2 * math.sqrt(covariance[at]), 0.5)
        while excess(far) < 0:
            if far > _FARTHEST:
                return side * math.inf
            near, far = far, 1.5 * far
        return float(peak.point[at] + side * brentq(excess, near, far, xtol=1e-9 * far))

    def _profile(self, start: Floats, at: int) -> tuple[Floats, float]:
        """The best point that shares one coordinate with `start`, and its value."""
        if len(start) == 1:
            return start, float(self(start[None])[0])
        free = np.arange(len(start)) != at
        found = maximum(lambda others: self(np.where(free, others, start)), start[free])
        return np.where(free, found.point, start), found.value


def _refuse_hopeless(sample: Sample, arguments: int) -> None:
    """The samples whose likelihood rises without end, whatever the law."""
    latest, earliest = sample.after.max(), sample.by.min()
    if earliest == np.inf:
        total = sample.after @ sample.count
        raise NoFit(
            f"there is no failure, so no law can be fitted. If the rate is constant, {total:.6g} of running without "
            f"one puts the mean above {total / -math.log(0.05):.4g}, with 95% confidence"
        )
    if latest == 0:
        raise NoFit("every item had failed by its first inspection, so the likelihood rises as the times shrink to 0")
    if arguments > 1 and latest <= earliest:
        if not (sample.after == sample.by).any():
            why = f"every failure may have come at one time, {earliest:.6g}"
        elif sample.failures == 1:
            why = "the only failure is the longest time"
        else:
            why = f"all the failures' times are equal, at {earliest:.6g}, and no item ran longer"
        raise NoFit(f"{why}, so the likelihood has no finite maximum: it keeps rising as the spread shrinks to 0")
