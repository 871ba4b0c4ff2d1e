"""The Lindley law, with the density θ²(1 + t)·exp(-θt)/(1 + θ): one or two exponential stages at the rate θ.

The 1 in it is one unit of time, so its shape depends on the unit.
"""

from collections.abc import Mapping
from typing import ClassVar

from rpgt.laws.families.gamma import Gamma
from rpgt.laws.family import Dimension
from rpgt.laws.law import Law
from rpgt.laws.maths import Maths, Number
from rpgt.laws.weighted import Weighted


class Lindley(Weighted):
    name = "lindley"
    forms = (("theta",), ("mean",))
    dimensions: ClassVar[Mapping[str, Dimension]] = {"theta": "rate"}

    def mean_in(self, maths: Maths, given: Mapping[str, Number]) -> Number:
        return given["mean"] if "mean" in given else (given["theta"] + 2) / (given["theta"] * (given["theta"] + 1))

    def terms_in(self, maths: Maths, given: Mapping[str, Number]) -> list[tuple[Number, Law, dict[str, Number]]]:
        if "theta" in given:
            theta = given["theta"]
        else:
            # The root of mean·θ² + (mean - 1)θ - 2, in a form where nothing cancels, whatever the mean.
            mean = given["mean"]
            theta = (1 + 2 * mean / (mean + 1 + maths.sqrt(mean * (mean + 6) + 1))) / mean
        return [
            (weight / (1 + theta), Gamma(), {"shape": maths.number(stages), "rate": theta})
            for stages, weight in ((1, theta), (2, 1))
        ]
