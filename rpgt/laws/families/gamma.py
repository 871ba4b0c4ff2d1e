"""The gamma law, with the density (t/scale)^shape · exp(-t/scale) / (t·Γ(shape))."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar

import numpy as np

from rpgt.laws.family import Dimension
from rpgt.laws.law import Law, whole
from rpgt.laws.maths import Complexes, Floats, Maths, Number
from rpgt.laws.pieces import UNDERFLOW, Bell, Piece, bend
from rpgt.laws.symbolic import Expr, Symbolic, Symbols

_STAGES = 30
"""With more, formulas do not follow the stages one by one."""


class Gamma(Law):
    name = "gamma"
    is_smooth = True
    forms: ClassVar[tuple[tuple[str, ...], ...]] = (("shape", "rate"), ("shape", "scale"), ("shape", "mean"))
    dimensions: ClassVar[Mapping[str, Dimension]] = {"shape": "number", "rate": "rate"}

    @cached_property
    def shape(self) -> Floats:
        return self.given["shape"]

    @cached_property
    def scale(self) -> Floats:
        given = self.given
        return given["scale"] if "scale" in given else 1 / given["rate"] if "rate" in given else self.mean / self.shape

    def sizes(self) -> dict[str, Floats]:
        return {"shape": self.shape, "scale": self.scale, "mean": self.mean}

    def mean_in(self, maths: Maths, given: Mapping[str, Number]) -> Number:
        if "mean" in given:
            return given["mean"]
        return given["shape"] * given["scale"] if "scale" in given else given["shape"] / given["rate"]

    def pieces(self) -> list[tuple[Floats, Piece]]:
        return whole(self._bell)

    @cached_property
    def _bell(self) -> Bell:
        from scipy import special

        k = self.shape
        # Stirling's series, where the plain form would cancel.
        large = np.log(k / (2 * np.pi)) / 2 - 1 / (12 * k) + 1 / (360 * k**3)
        peak = np.where(k > 200, large, k * np.log(k) - k - special.gammaln(k))

        def survival(v: Floats) -> Floats:
            # With a small shape, much of the law lies at times too small for a float.
            near_zero = -np.expm1(k * (v + np.log(k)) - special.gammaln(k + 1))
            return np.where(v < -UNDERFLOW / 2, near_zero, special.gammaincc(k, k * np.exp(v)))

        return Bell(np.log(self.scale) + np.log(k), 1.5 / np.sqrt(k), peak, lambda v: k * bend(v), survival)

    def survival(self, t: Floats) -> Floats:
        from scipy import special

        return special.gammaincc(self.shape, t / self.scale)

    def cdf(self, t: Floats) -> Floats:
        from scipy import special

        return special.gammainc(self.shape, t / self.scale)

    def density(self, t: Floats) -> Floats:
        return self._bell.density_in_time(t, np.where(self.shape < 1, np.inf, (self.shape == 1) / self.scale))

    def time_at(self, hazard: Floats) -> Floats:
        from scipy import special

        early, late = (
            special.gammaincinv(self.shape, -np.expm1(-hazard)),
            special.gammainccinv(self.shape, np.exp(-hazard)),
        )
        return self.scale * np.where(hazard < 1, early, late)

    def sample(self, random: "np.random.Generator", size: int) -> Floats:
        return self.scale * random.standard_gamma(self.shape, size)

    def transform(self, s: Complexes) -> Complexes:
        from scipy import special

        return np.exp(-self.shape * special.log1p(s * self.scale))

    def stages(self) -> list[tuple[float, int, float]] | None:
        return None if self.shape % 1 else [(1.0, int(self.shape.item()), 1 / self.scale.item())]

    def log_density(self, t: Floats) -> Floats:
        return self._bell.log_density_in_time(t)

    def cumulative_hazard(self, t: Floats) -> Floats:
        from scipy import special

        hazard = -np.log(survival := self.survival(t))
        if np.any(early := survival > 0.999):
            hazard = np.where(early, -np.log1p(-self.cdf(t)), hazard)
        if np.any(late := survival < 1e-290):  # Legendre's continued fraction, where the survival underflows
            k, x = self.shape, np.minimum(t / self.scale, 1e300)
            fraction = x + 1 - k + (k - 1) / (x + 3 - k + 2 * (k - 2) / (x + 5 - k))
            hazard = np.where(late, x - k * np.log(x) + special.gammaln(k) + np.log(fraction), hazard)
        return hazard

    def guess(self, centre: float, spread: float) -> dict[str, float]:
        shape = spread**-2 + 0.5 / (1 + spread)
        return {"shape": shape, "scale": np.exp(centre) / shape}

    def symbolic(self, maths: Symbols, given: Mapping[str, Number]) -> list[Symbolic]:
        import sympy

        shape = given.get("shape", maths.number(1))
        scale, stages = self.mean_in(maths, given) / shape, shape.whole_number()
        stages = stages if stages and stages <= _STAGES else None

        def curves(t: Expr) -> tuple[Expr, Expr]:
            k, x = shape.expression, t / scale.expression
            if stages:
                terms = [x**n / math.factorial(n) for n in range(stages)]
                return terms[-1] / scale.expression * sympy.exp(-x), sympy.Add(*terms) * sympy.exp(-x)
            complete = maths.gamma_of(k)
            return maths.power(x, k) * sympy.exp(-x) / (t * complete), maths.upper_gamma(k, x) / complete

        def moment(n: int, s: Number) -> Number:
            base = 1 + s * scale
            transform = base**-stages if stages else maths.exact(maths.power(base.expression, -shape.expression))
            return math.prod(shape + k for k in range(n)) * (scale / base) ** n * transform

        power_hazard = (shape, scale) if stages == 1 else None
        return [Symbolic(curves, moment, stages=(stages, scale) if stages else None, power_hazard=power_hazard)]
