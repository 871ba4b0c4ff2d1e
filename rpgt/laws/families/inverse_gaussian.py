"""The inverse Gaussian law: when a drifting Brownian motion first reaches a level.

With x = t/mean and φ = shape/mean, its density is √(φ/2πx³) · exp(-φ(x - 1)²/2x) / mean.
"""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from rpgt.laws.law import Law, whole
from rpgt.laws.maths import Complexes, Floats, Maths, Number
from rpgt.laws.pieces import Bell, Piece, bend
from rpgt.laws.symbolic import Expr, Symbolic, Symbols


class InverseGaussian(Law):
    name = "inverse_gaussian"
    forms = (("mean", "shape"),)

    @cached_property
    def _ratio(self) -> Floats:
        return self.given["shape"] / self.mean

    def sizes(self) -> dict[str, Floats]:
        return self.given | {"shape/mean": self._ratio}

    def mean_in(self, maths: Maths, given: Mapping[str, Number]) -> Number:
        return given["mean"]

    def pieces(self) -> list[tuple[Floats, Piece]]:
        return whole(self._bell)

    @cached_property
    def _bell(self) -> Bell:
        ratio = self._ratio
        mode = -np.arcsinh(0.5 / ratio)
        centre, rising, falling = np.log(self.mean) + mode, ratio * np.exp(mode) / 2, ratio * np.exp(-mode) / 2
        return Bell(
            centre,
            1.5 / np.sqrt(np.maximum(rising + falling, 1)),
            np.log(ratio / (2 * np.pi)) / 2 - mode / 2 - 2 * ratio * np.sinh(mode / 2) ** 2,
            lambda v: rising * bend(v) + falling * bend(-v),
            lambda v: self.survival(np.exp(centre + v)),
        )

    def _tails(self, t: Floats) -> tuple[Floats, Floats, Floats]:
        """With z the distance from the mean: -z², and erfc(z) and the reflected path's term, each times exp(z²)."""
        from scipy import special

        root, size = np.sqrt(t / self.mean), np.sqrt(self._ratio / 2)
        near, far = size * np.abs(root - 1 / root), size * (root + 1 / root)
        return -(near**2), special.erfcx(near) / 2, special.erfcx(far) / 2

    def survival(self, t: Floats) -> Floats:
        exponent, near, far = self._tails(t)
        return np.where(t > self.mean, np.exp(exponent) * (near - far), 1 - np.exp(exponent) * (near + far))

    def cdf(self, t: Floats) -> Floats:
        exponent, near, far = self._tails(t)
        return np.where(t > self.mean, 1 - np.exp(exponent) * (near - far), np.exp(exponent) * (near + far))

    def density(self, t: Floats) -> Floats:
        return self._bell.density_in_time(t, 0.0)

    def sample(self, random: "np.random.Generator", size: int) -> Floats:
        return random.wald(self.mean, self.given["shape"], size)

    def transform(self, s: Complexes) -> Complexes:
        return np.exp(-2 * self.mean * s / (1 + np.sqrt(1 + 2 * self.mean * s / self._ratio)))

    def log_density(self, t: Floats) -> Floats:
        shape = self.given["shape"]
        return np.log(shape / (2 * np.pi)) / 2 - 1.5 * np.log(t) - shape / (2 * t) * (t / self.mean - 1) ** 2

    def cumulative_hazard(self, t: Floats) -> Floats:
        exponent, near, far = self._tails(t)
        late = -exponent - np.log(np.maximum(near - far, 0))
        return np.where(t > self.mean, late, -np.log1p(-np.exp(exponent) * (near + far)))

    def guess(self, centre: float, spread: float) -> dict[str, float]:
        return {"mean": np.exp(centre + min(spread, 2) ** 2 / 2), "shape": np.exp(centre) / 2 / np.sinh(spread**2 / 2)}

    def estimate(self, times: Floats, failures: Floats, count: Floats) -> dict[str, float] | None:
        if (failures < count).any():
            return None
        mean = times @ count / count.sum()
        return {"mean": float(mean), "shape": float(count.sum() / ((times / mean - 1) ** 2 / times @ count))}

    def log_prior(self) -> Floats:
        """Flat in 1/mean, since the likelihood does not vanish as the mean grows."""
        return -np.log(self.mean)

    def symbolic(self, maths: Symbols, given: Mapping[str, Number]) -> list[Symbolic]:
        import sympy

        mean, shape = given["mean"], given["shape"]

        def curves(t: Expr) -> tuple[Expr, Expr]:
            m, k = mean.expression, shape.expression
            near, far = (sympy.sqrt(k / (2 * t)) * (t / m + sign) for sign in (-1, 1))
            survival = (sympy.erfc(near) - sympy.exp(2 * k / m) * sympy.erfc(far)) / 2
            return sympy.sqrt(k / (2 * sympy.pi * t**3)) * sympy.exp(-(near**2)), survival

        def moment(n: int, s: Number) -> Number:
            """Weighed by exp(-sT), it is the same law with a smaller mean."""
            root = maths.sqrt(1 + 2 * mean**2 * s / shape)
            terms = (math.perm(n - 1 + k, k) * math.comb(n - 1, k) * (mean / (2 * root * shape)) ** k for k in range(n))
            return maths.exp(shape / mean * (1 - root)) * (mean / root) ** n * (sum(terms) if n else 1)

        return [Symbolic(curves, moment)]
