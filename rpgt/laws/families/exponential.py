"""The exponential law, the only one with no memory. At the rate 0 it never ends."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from rpgt.laws.families.gamma import Gamma
from rpgt.laws.family import Rule
from rpgt.laws.maths import Floats, Maths, Number
from rpgt.laws.pieces import Bell, bend


class Exponential(Gamma):
    name = "exponential"
    forms = (("rate",), ("mean",))
    memoryless = True

    @cached_property
    def shape(self) -> Floats:
        return np.ones_like(self.rate)

    @cached_property
    def rate(self) -> Floats:
        return self.given["rate"] if "rate" in self.given else 1 / self.given["mean"]

    def rules(self) -> Iterator[Rule]:
        yield from [("rate", self.rate >= 0, "0 or more")] if "rate" in self.given else super().rules()

    def sizes(self) -> dict[str, Floats]:
        return {"rate": np.where(self.rate == 0, 1, self.rate)}

    def mean_in(self, maths: Maths, given: Mapping[str, Number]) -> Number:
        return given["mean"] if "mean" in given else 1 / given["rate"]

    @cached_property
    def _bell(self) -> Bell:
        return Bell(-np.log(self.rate), 1.5 * self.shape, -self.shape, bend, lambda v: np.exp(-np.exp(v)))

    def survival(self, t: Floats) -> Floats:
        return np.exp(-self.rate * t)

    def cdf(self, t: Floats) -> Floats:
        return -np.expm1(-self.rate * t)

    def time_at(self, hazard: Floats) -> Floats:
        return hazard / self.rate

    def cumulative_hazard(self, t: Floats) -> Floats:
        return self.rate * t

    def guess(self, centre: float, spread: float) -> dict[str, float]:
        return {"mean": np.exp(centre)}

    def estimate(self, times: Floats, failures: Floats, count: Floats) -> dict[str, float]:
        return {"mean": float(times @ count / failures.sum())}
