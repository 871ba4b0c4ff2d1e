"""The laws in symbols: the moments E[Tⁿ exp(-sT)] of each, which are its transform's derivatives but for the sign."""

import math
from collections.abc import Mapping
from functools import cached_property

import sympy

from rpgt.model.names import split_name
from rpgt.symbolic.field import Field, Ratio, power
from rpgt.symbolic.notation import Expr, Look, quoted

STAGES = 30
"""An Erlang law with more stages is taken as a gamma law."""


def power_integral(n: int, s: Ratio, low: Ratio, high: Ratio | None) -> Ratio:
    """∫ tⁿ exp(-st) dt from low to high; None is infinity."""

    def tail(start: Ratio) -> Ratio:
        terms = (start**k / s ** (n - k + 1) * (math.factorial(n) // math.factorial(k)) for k in range(n + 1))
        return s.field.exp(-s * start) * sum(terms, s.field.zero)

    if high is None:
        return tail(low)
    return tail(low) - tail(high) if s else (high ** (n + 1) - low ** (n + 1)) / (n + 1)


class SymbolicLaw:
    """An activity's law, with the arguments that the user gave. A `general` one is only known by its name."""

    def __init__(self, field: Field, name: str, kind: str, given: Mapping[str, Ratio]) -> None:
        self.field, self.name, self.given = field, name, given
        is_gamma = kind in ("exponential", "erlang") or (kind == "weibull" and given["shape"] == 1)
        self.kind = "gamma" if is_gamma else kind
        self.shape = given.get("shape", field.one)
        look = Look(*split_name(name))
        self._look = look if len(look.stem) == 1 else Look("g", name)

    @cached_property
    def stages(self) -> int | None:
        """Of an Erlang law, whose transform is rational."""
        stages = self.shape.whole_number() if self.kind == "gamma" else None
        return stages if stages and stages <= STAGES else None

    @cached_property
    def scale(self) -> Ratio:
        """Of a gamma or Weibull law; the median of a lognormal one."""
        given, field = self.given, self.field
        if self.kind == "lognormal":
            return field.exp(given["mu"]) if "mu" in given else given["mean"] / field.function(sympy.sqrt, self._spread)
        if "mean" not in given:
            return given["scale"] if "scale" in given else 1 / given["rate"]
        return given["mean"] / (self.shape if self.kind == "gamma" else self._weibull_mean)

    @property
    def _weibull_mean(self) -> Ratio:
        return self.field.function(_gamma, 1 + 1 / self.shape)

    @property
    def _spread(self) -> Ratio:
        return 1 + (self.given["sd"] / self.given["mean"]) ** 2

    @cached_property
    def _sigma(self) -> Expr:
        return self.given["sigma"].expression if "mu" in self.given else sympy.sqrt(sympy.log(self._spread.expression))

    @cached_property
    def mean(self) -> Ratio:
        given, field = self.given, self.field
        if self.kind == "general":
            return field.atom(field.notation.symbol(f"mean({quoted(self.name)})", Look("m", self.name)))
        if "mean" in given or self.kind == "deterministic":
            return given["mean" if "mean" in given else "value"]
        if self.kind == "uniform":
            return (given["low"] + given["high"]) / 2
        if self.kind == "lognormal":
            return field.exp(given["mu"] + given["sigma"] ** 2 / 2)
        return self.scale * (self.shape if self.kind == "gamma" else self._weibull_mean)

    def moment(self, n: int, s: Ratio) -> Ratio:
        """E[Tⁿ exp(-sT)]. At s = 0, only the first two are ever needed."""
        field, given = self.field, self.given
        if not s:
            return self.mean if n else field.one
        if self.kind == "deterministic":
            return given["value"] ** n * field.exp(-s * given["value"])
        if self.kind == "uniform":
            return power_integral(n, s, given["low"], given["high"]) / (given["high"] - given["low"])
        if self.kind == "gamma":
            base = 1 + s * self.scale
            rising = math.prod((self.shape + k for k in range(n)), start=field.one)
            whole = base**-self.stages if self.stages else field.atom(power(base.expression, -self.shape.expression))
            return rising * (self.scale / base) ** n * whole
        primes = ("'" * n, "′" * n) if n < 4 else (f"^({n})", f"({n})")
        function = field.notation.function(f"{quoted(self.name)}*{primes[0]}", self._look._replace(sup=f"*{primes[1]}"))
        transform = function(s.expression)
        if self.kind != "general":
            field.notation.parts.setdefault(transform, (-1) ** n * self._integral(n, s.expression))
            field.notation.note(
                f"The {self.kind} law of {self.name} has no elementary transform, so that is left as an integral."
            )
        return field.atom(transform) * (-1) ** n

    def _integral(self, n: int, s: Expr) -> Expr:
        """Over the standard law of which T is a power, so that quadrature finds the mass whatever the time unit."""
        u = self.field.notation.time
        if self.kind == "weibull":
            time, weight = self.scale.expression * power(u, 1 / self.shape.expression), sympy.exp(-u)
        else:
            time = self.scale.expression * power(u, self._sigma)
            weight = sympy.exp(-(sympy.log(u) ** 2) / 2) / (u * sympy.sqrt(2 * sympy.pi))
        return sympy.Integral(time**n * sympy.exp(-s * time) * weight, (u, 0, sympy.oo))

    def curves(self) -> tuple[Expr, Expr]:
        """The density and the survival function of a law that has no ends."""
        notation = self.field.notation
        t = notation.time
        if self.kind == "general":
            name, look = quoted(self.name), self._look
            survival = notation.function(f"survival({name})", look._replace(stem=look.stem.upper(), bar=True))
            return notation.function(f"density({name})", look)(t), survival(t)
        shape, x = self.shape.expression, t / self.scale.expression
        if self.kind == "weibull":
            survival = sympy.exp(-power(x, shape))
            return shape * power(x, shape) / t * survival, survival
        if self.kind == "lognormal":
            z = sympy.log(x) / (self._sigma * sympy.sqrt(2))
            return sympy.exp(-(z**2)) / (t * self._sigma * sympy.sqrt(2 * sympy.pi)), sympy.erfc(z) / 2
        survival = sympy.uppergamma(_inexact_if_large(shape), x, evaluate=False) / _gamma(shape)
        return power(x, shape) * sympy.exp(-x) / (t * _gamma(shape)), survival


def _gamma(x: Expr) -> Expr:
    return sympy.gamma(_inexact_if_large(x))


def _inexact_if_large(x: Expr) -> Expr:
    """SymPy multiplies out the factorial of any whole number, each time that it rebuilds an expression."""
    return sympy.Float(x, 40) if x.is_Number and x > STAGES else x
