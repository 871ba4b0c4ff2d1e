"""The Rayleigh law, with the survival function exp(-t²/2σ²): a Weibull law of shape 2."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from rpgt.laws.families.weibull import Weibull
from rpgt.laws.maths import Floats, Maths, Number
from rpgt.laws.symbolic import Symbolic, Symbols


class Rayleigh(Weibull):
    name = "rayleigh"
    forms = (("sigma",), ("mean",))

    @cached_property
    def shape(self) -> Floats:
        return np.full_like(self.mean, 2)

    @cached_property
    def scale(self) -> Floats:
        return self.mean / math.gamma(1.5)

    def mean_in(self, maths: Maths, given: Mapping[str, Number]) -> Number:
        return (
            given["mean"]
            if "mean" in given
            else given["sigma"] * maths.sqrt(maths.number(2)) * maths.gamma(maths.number(1.5))
        )

    def symbolic(self, maths: Symbols, given: Mapping[str, Number]) -> list[Symbolic]:
        given = {"scale": given["sigma"] * maths.sqrt(maths.number(2))} if "sigma" in given else given
        return super().symbolic(maths, {"shape": maths.number(2), **given})
