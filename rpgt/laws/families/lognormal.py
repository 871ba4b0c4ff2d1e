"""The lognormal law: log T is normal, with the mean mu and the standard deviation sigma."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import ClassVar

import numpy as np

from rpgt.laws.family import Dimension, Rule
from rpgt.laws.law import Law, whole
from rpgt.laws.maths import Floats, Maths, Number
from rpgt.laws.pieces import Bell, Piece
from rpgt.laws.symbolic import Expr, Symbolic, Symbols


class Lognormal(Law):
    name = "lognormal"
    is_smooth = True
    forms = (("mu", "sigma"), ("mean", "sd"))
    dimensions: ClassVar[Mapping[str, Dimension]] = {"mu": "number", "sigma": "number"}

    @cached_property
    def sigma(self) -> Floats:
        given = self.given
        return given["sigma"] if "sigma" in given else np.sqrt(np.log1p((given["sd"] / given["mean"]) ** 2))

    @cached_property
    def mu(self) -> Floats:
        return self.given["mu"] if "mu" in self.given else np.log(self.mean) - self.sigma**2 / 2

    def room(self, key: str) -> Floats:
        return np.ones_like(self.mu) if key == "mu" else self.given[key]

    def rules(self) -> Iterator[Rule]:
        if "mu" in self.given:
            yield "mu", np.abs(self.mu) < 700, "between -700 and 700 (it is the mean of the logarithm)"
        yield from (rule for rule in super().rules() if rule[0] != "mu")

    def sizes(self) -> dict[str, Floats]:
        return {"sigma": self.sigma, "mean": self.mean}

    def doubts(self) -> Iterator[str]:
        if "mu" in self.given and self.mu > 0 and self.mean > (1e6 if self.sigma >= 2.5 else 1e9):
            yield (
                f"its mean comes to {self.mean.item():.3g}, because mu and sigma belong to the logarithm of the time; "
                f"for those of the time itself, write lognormal(mean={self.mu.item():g}, sd={self.sigma.item():g})"
            )

    def mean_in(self, maths: Maths, given: Mapping[str, Number]) -> Number:
        return given["mean"] if "mean" in given else maths.exp(given["mu"] + given["sigma"] * given["sigma"] / 2)

    def pieces(self) -> list[tuple[Floats, Piece]]:
        return whole(self._bell)

    @cached_property
    def _bell(self) -> Bell:
        sigma = self.sigma

        def survival(v: Floats) -> Floats:
            from scipy import special

            return special.ndtr(-v / sigma)

        peak = -np.log(sigma * np.sqrt(2 * np.pi))
        return Bell(self.mu, 2 * sigma, peak, lambda v: (v / sigma) ** 2 / 2, survival)

    def survival(self, t: Floats) -> Floats:
        return self._bell.survival(np.log(t) - self.mu)

    def cdf(self, t: Floats) -> Floats:
        return self._bell.survival(self.mu - np.log(t))

    def density(self, t: Floats) -> Floats:
        return self._bell.density_in_time(t, 0.0)

    def time_at(self, hazard: Floats) -> Floats:
        from scipy import special

        return np.exp(self.mu - self.sigma * special.ndtri_exp(-hazard))

    def sample(self, random: "np.random.Generator", size: int) -> Floats:
        return np.exp(self.mu + self.sigma * random.standard_normal(size))

    def log_density(self, t: Floats) -> Floats:
        return self._bell.log_density_in_time(t)

    def cumulative_hazard(self, t: Floats) -> Floats:
        from scipy import special

        return -special.log_ndtr((self.mu - np.log(t)) / self.sigma)

    def is_logarithm(self, key: str) -> bool:
        return key == "mu"

    def guess(self, centre: float, spread: float) -> dict[str, float]:
        return {"mu": centre, "sigma": spread}

    def symbolic(self, maths: Symbols, given: Mapping[str, Number]) -> list[Symbolic]:
        import sympy

        if "mu" in given:
            median, sigma = maths.exp(given["mu"]).expression, given["sigma"].expression
        else:
            spread = 1 + (given["sd"] / given["mean"]) ** 2
            median, sigma = (given["mean"] / maths.sqrt(spread)).expression, sympy.sqrt(sympy.log(spread.expression))
        root = sympy.sqrt(2 * sympy.pi)

        def curves(t: Expr) -> tuple[Expr, Expr]:
            z = sympy.log(t / median) / (sigma * sympy.sqrt(2))
            return sympy.exp(-(z**2)) / (t * sigma * root), sympy.erfc(z) / 2

        def substitution(u: Expr) -> tuple[Expr, Expr]:
            return median * maths.power(u, sigma), sympy.exp(-(sympy.log(u) ** 2) / 2) / (u * root)

        return [Symbolic(curves, substitution=substitution)]
