"""The laws in symbols: the moments E[Tⁿ exp(-sT)] of each, which are its transform's derivatives but for the sign."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import sympy

from rpgt.laws import Law
from rpgt.laws.symbolic import Symbolic
from rpgt.model.names import split_name
from rpgt.symbolic.field import Field, Ratio, power
from rpgt.symbolic.notation import Expr, Look, quoted

_FACTORIAL = 30
_TERMS = 3
"""The transform of a law with more terms gets a name, or the algebra would swell."""


class Mark(NamedTuple):
    """A time at which a law starts, stops or jumps, and its value in the model's own numbers."""

    time: Ratio
    number: float


class Span(NamedTuple):
    term: Symbolic
    first: Mark
    last: Mark | None

    @property
    def is_atom(self) -> bool:
        return bool(self.term.span) and not self.term.curves


def power_integral(n: int, s: Ratio, low: Ratio, high: Ratio | None) -> Ratio:
    """∫ tⁿ exp(-st) dt from low to high; None is infinity."""

    def tail(start: Ratio) -> Ratio:
        terms = (start**k / s ** (n - k + 1) * (math.factorial(n) // math.factorial(k)) for k in range(n + 1))
        return s.field.exp(-s * start) * sum(terms, s.field.zero)

    if high is None:
        return tail(low)
    return tail(low) - tail(high) if s else (high ** (n + 1) - low ** (n + 1)) / (n + 1)


class FieldMaths:
    """The `Symbols` that a law asks for."""

    power, power_integral = staticmethod(power), staticmethod(power_integral)

    def __init__(self, field: Field) -> None:
        self.field, self.exp, self.exact = field, field.exp, field.convert

    def number(self, x: float) -> Ratio:
        return self.field.decimal(repr(x))

    def sqrt(self, x: Ratio) -> Ratio:
        return self.field.function(sympy.sqrt, x)

    def gamma(self, x: Ratio) -> Ratio:
        return self.field.function(self.gamma_of, x)

    def gamma_of(self, x: Expr) -> Expr:
        return sympy.gamma(_inexact_if_large(x))

    def upper_gamma(self, a: Expr, x: Expr) -> Expr:
        return sympy.uppergamma(_inexact_if_large(a), x, evaluate=False)


def _inexact_if_large(x: Expr) -> Expr:
    """SymPy multiplies out the factorial of any whole number, each time that it rebuilds an expression."""
    return sympy.Float(x, 40) if x.is_Number and x > _FACTORIAL else x


class SymbolicLaw:
    """An activity's law, with the arguments that the user gave. A `general` one is only known by its name."""

    def __init__(self, field: Field, name: str, numbers: Law, given: Mapping[str, Ratio]) -> None:
        self.field, self.name, self.numbers, self.given = field, name, numbers, given
        self.maths = FieldMaths(field)
        look = Look(*split_name(name))
        self._look = look if len(look.stem) == 1 else Look("g", name)

    @cached_property
    def terms(self) -> list[Symbolic]:
        return self.numbers.symbolic(self.maths, self.given)

    @property
    def is_named(self) -> bool:
        """Whether it has no formula."""
        return not (self.terms[0].curves or self.terms[0].span)

    @property
    def simple(self) -> Symbolic:
        """Its one term; nothing is known here of a mixed or a shifted law."""
        return self.terms[0] if len(self.terms) == 1 and not self.terms[0].shift else Symbolic()

    @cached_property
    def spans(self) -> list[Span]:
        if self.is_named:
            return [Span(self.terms[0], Mark(self.field.zero, 0), None)]
        found = []
        for term, (_, law) in zip(self.terms, self.numbers.simple_terms(), strict=True):
            (low, high), (least, greatest) = term.span or (self.field.zero, None), law.support()
            last = None if high is None else Mark(high + term.shift, greatest.item())
            found.append(Span(term, Mark(low + term.shift, least.item()), last))
        return found

    @cached_property
    def mean(self) -> Ratio:
        if self.is_named:
            return self.field.atom(self.field.notation.symbol(f"mean({quoted(self.name)})", Look("m", self.name)))
        return self.numbers.mean_in(self.maths, self.given)

    def moment(self, n: int, s: Ratio) -> Ratio:
        """E[Tⁿ exp(-sT)]. At s = 0, only the first two are ever needed."""
        field, notation = self.field, self.field.notation
        if not s:
            return self.mean if n else field.one
        is_closed = all(term.moment for term in self.terms)
        if is_closed and len(self.terms) <= _TERMS:
            return sum((self._closed(term, n, s) for term in self.terms), field.zero)
        primes = ("'" * n, "′" * n) if n < 4 else (f"^({n})", f"({n})")
        function = notation.function(f"{quoted(self.name)}*{primes[0]}", self._look._replace(sup=f"*{primes[1]}"))
        transform = function(s.expression)
        if not self.is_named and transform not in notation.parts:
            notation.parts[transform] = (-1) ** n * sympy.Add(*(self._written(term, n, s) for term in self.terms))
        if self.numbers.has_numbers and not is_closed:
            left = "by its name" if self.is_named else "as an integral"
            notation.note(
                f"The {self.numbers.name} law of {self.name} has no elementary transform, so that is left {left}."
            )
        return field.atom(transform) * (-1) ** n

    def _closed(self, term: Symbolic, n: int, s: Ratio) -> Ratio:
        assert term.moment
        shift = self.field.of(term.shift)
        moments = (math.comb(n, k) * shift ** (n - k) * term.moment(k, s) for k in range(0 if shift else n, n + 1))
        return term.weight * self.field.exp(-s * shift) * sum(moments, self.field.zero)

    def _written(self, term: Symbolic, n: int, s: Ratio) -> Expr:
        field, u = self.field, self.field.notation.time
        if term.moment:
            return self._closed(term, n, s).expression
        assert term.substitution
        # Over a variable near 1, so that quadrature finds the mass whatever the time unit.
        time, density = term.substitution(u)
        time += field.of(term.shift).expression
        integral = sympy.Integral(time**n * sympy.exp(-s.expression * time) * density, (u, 0, sympy.oo))
        return field.of(term.weight).expression * integral

    def curves(self, is_past: Callable[[Mark], bool] = lambda mark: not mark.time) -> tuple[Expr, Expr]:
        """The density and the survival function between two marks; by default, before the first."""
        field, notation = self.field, self.field.notation
        if self.is_named:
            name, look = quoted(self.name), self._look
            named = notation.function(f"survival({name})", look._replace(stem=look.stem.upper(), bar=True))
            return notation.function(f"density({name})", look)(notation.time), named(notation.time)
        density = survival = sympy.S.Zero
        for term, first, last in self.spans:
            weight = field.of(term.weight).expression
            if not is_past(first):
                survival += weight
            elif term.curves and not (last and is_past(last)):
                curves = term.curves(notation.time - field.of(term.shift).expression)
                density, survival = density + weight * curves[0], survival + weight * curves[1]
        return density, survival
