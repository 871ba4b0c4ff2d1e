"""The Weibull law, with the survival function exp(-(t/scale)^shape)."""

from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar

import numpy as np

from rpgt.laws.families.gamma import Gamma
from rpgt.laws.family import Dimension
from rpgt.laws.law import Law, whole
from rpgt.laws.maths import Floats, Maths, Number, log_gamma
from rpgt.laws.pieces import Bell, Piece, bend
from rpgt.laws.symbolic import Expr, Symbolic, Symbols


class Weibull(Law):
    name = "weibull"
    is_smooth = True
    forms: ClassVar[tuple[tuple[str, ...], ...]] = (("shape", "scale"), ("shape", "mean"))
    dimensions: ClassVar[Mapping[str, Dimension]] = {"shape": "number"}

    @cached_property
    def shape(self) -> Floats:
        return self.given["shape"]

    @cached_property
    def scale(self) -> Floats:
        return self.given["scale"] if "scale" in self.given else self.mean * np.exp(-log_gamma(1 + 1 / self.shape))

    def sizes(self) -> dict[str, Floats]:
        return {"shape": self.shape, "scale": self.scale, "mean": self.mean}

    def mean_in(self, maths: Maths, given: Mapping[str, Number]) -> Number:
        return given["mean"] if "mean" in given else given["scale"] * maths.gamma(1 + 1 / given["shape"])

    def pieces(self) -> list[tuple[Floats, Piece]]:
        k = self.shape
        return whole(
            Bell(np.log(self.scale), 1 / k, np.log(k) - 1, lambda v: bend(k * v), lambda v: np.exp(-np.exp(k * v)))
        )

    def cumulative_hazard(self, t: Floats) -> Floats:
        return (t / self.scale) ** self.shape

    def survival(self, t: Floats) -> Floats:
        return np.exp(-self.cumulative_hazard(t))

    def cdf(self, t: Floats) -> Floats:
        return -np.expm1(-self.cumulative_hazard(t))

    def density(self, t: Floats) -> Floats:
        survival = self.survival(t)
        return self.shape / self.scale * np.where(survival > 0, t / self.scale, 1) ** (self.shape - 1) * survival

    def time_at(self, hazard: Floats) -> Floats:
        return self.scale * hazard ** (1 / self.shape)

    def stages(self) -> list[tuple[float, int, float]] | None:
        return [(1.0, 1, 1 / self.scale.item())] if self.shape == 1 else None

    def log_density(self, t: Floats) -> Floats:
        power = self.shape * np.log(t / self.scale)
        return np.log(self.shape) - np.log(t) + power - np.exp(power)

    def guess(self, centre: float, spread: float) -> dict[str, float]:
        return {"shape": 1.28 / spread, "scale": np.exp(centre + 0.45 * spread)}

    def estimate(self, times: Floats, failures: Floats, count: Floats) -> dict[str, float] | None:
        """The shape k is the one root of (the mean of log t, weighted by t^k) - 1/k = (its mean over the failures)."""
        longest, total = times.max(), failures.sum()
        logs = np.log(times / longest)
        target, squares = logs @ failures / total, logs * logs
        shape = low = -1 / target
        high = np.inf
        for _ in range(100):
            weights = np.exp(shape * logs) * count
            mass = weights.sum()
            mean = weights @ logs / mass
            excess = mean - 1 / shape - target
            step = excess / (weights @ squares / mass - mean**2 + shape**-2)
            if abs(step) < 1e-13 * shape:
                return {"shape": float(shape), "scale": float(longest * (mass / total) ** (1 / shape))}
            low, high = (shape, high) if excess < 0 else (low, shape)
            shape = shape - step if low < shape - step < high else (low + high) / 2
        return None

    def symbolic(self, maths: Symbols, given: Mapping[str, Number]) -> list[Symbolic]:
        import sympy

        shape = given["shape"]
        scale = given["scale"] if "scale" in given else given["mean"] / maths.gamma(1 + 1 / shape)
        if shape == 1:
            return Gamma().symbolic(maths, {"shape": shape, "scale": scale})

        def curves(t: Expr) -> tuple[Expr, Expr]:
            hazard = maths.power(t / scale.expression, shape.expression)
            return shape.expression * hazard / t * sympy.exp(-hazard), sympy.exp(-hazard)

        def substitution(u: Expr) -> tuple[Expr, Expr]:
            return scale.expression * maths.power(u, 1 / shape.expression), sympy.exp(-u)

        return [Symbolic(curves, substitution=substitution, power_hazard=(shape, scale))]
