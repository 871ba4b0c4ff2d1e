"""What a simulation says of one measure."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Estimate:
    """A measure's estimate and its confidence interval. `mean` is NaN where the runs give only limits."""

    mean: float
    low: float
    high: float
