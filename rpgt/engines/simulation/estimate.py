"""What a simulation says of the measures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rpgt.engines.interface import ByState


@dataclass(frozen=True)
class Estimate:
    """A measure's estimate and its confidence interval. `mean` is NaN where the runs give only limits."""

    mean: float
    low: float
    high: float


def error_of(estimate: Estimate) -> float:
    """The way from the mean to the farther limit: 0 where the value is exact, and infinite where there is none."""
    if not estimate.low < estimate.high:
        return 0.0
    return math.inf if math.isnan(estimate.mean) else max(estimate.high - estimate.mean, estimate.mean - estimate.low)


class Found(NamedTuple):
    estimates: dict[str, Estimate]
    notes: Sequence[str]
    events: int
    by_state: ByState | None = None


class Stopped(KeyboardInterrupt):
    """Ctrl-C, with the last whole round. Whoever catches it may put what they can show in `result`."""

    def __init__(self, found: Found) -> None:
        self.found = found._replace(notes=[*found.notes, "interrupted, so these estimates are of the runs so far"])
        self.result: object = None
