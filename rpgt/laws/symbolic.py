"""A law's symbolic form. Its numbers are exact rational functions, whose `expression` is SymPy's."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeAlias

from rpgt.laws.maths import Maths, Number

Expr: TypeAlias = Any
"""A SymPy expression."""


class Symbols(Maths, Protocol):
    """What formulas lend to a law. These forms of the functions never multiply out a huge number."""

    def power(self, base: Expr, exponent: Expr) -> Expr: ...
    def gamma_of(self, x: Expr) -> Expr: ...
    def upper_gamma(self, a: Expr, x: Expr) -> Expr: ...
    def exact(self, x: Expr) -> Number: ...
    def power_integral(self, n: int, s: Number, low: Number, high: Number) -> Number:
        """∫ tⁿ exp(-st) dt."""


class Symbolic(NamedTuple):
    """What is known in closed form of one of a law's `simple_terms`. With nothing known, it goes by its name."""

    curves: Callable[[Expr], tuple[Expr, Expr]] | None = None
    """The density and the survival function within its span."""
    moment: Callable[[int, Number], Number] | None = None
    """E[Tⁿ exp(-sT)] from n and s, where s is not 0."""
    substitution: Callable[[Expr], tuple[Expr, Expr]] | None = None
    """For a law with no such formula: T as a function of a variable u near 1, and the density of u."""
    span: tuple[Number, Number] | None = None
    """The least and the greatest time, unless those are 0 and infinity. With no `curves`, it is a fixed time."""
    stages: tuple[int, Number] | None = None
    """Their number and mean, for an Erlang law."""
    power_hazard: tuple[Number, Number] | None = None
    """Shape and scale, if the cumulative hazard is (t/scale)^shape."""
    weight: Number = 1
    shift: Number = 0
