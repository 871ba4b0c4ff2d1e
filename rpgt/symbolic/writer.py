"""FLINT's polynomials as SymPy's expressions, in the shape that a person would give them."""

from collections.abc import Iterator
from enum import IntEnum
from functools import cmp_to_key
from typing import Any

import sympy
from flint import fmpq_mpoly_ctx

from rpgt.symbolic.notation import Expr, Fraction, Notation, size_of

_FACTORED_TERMS, _FACTORED_DEGREE = 3000, 40
"""Past these, factoring could take longer than all the rest."""
_GATHERED, _GATHERED_VARIABLES = 3, 40
"""A sum of more terms than the first is gathered by its costs and its functions, if those are not too many."""
_LONG = 14
"""A denominator with more symbols and numbers than this gets a name."""

Polynomial = Any
Factors = list[tuple[Expr, int]]


class Role(IntEnum):
    """Of a variable. Sums are gathered by the highest role first."""

    RATE = 0
    FUNCTION = 1
    COST = 2


class Writer:
    """`atoms` and `roles` are those of the variables, and may grow."""

    def __init__(self, notation: Notation, atoms: list[Expr], roles: list[Role]) -> None:
        self.notation, self.atoms, self.roles = notation, atoms, roles
        self._written: dict[str, tuple[int, Expr]] = {}

    def fraction(self, numerator: Polynomial, denominator: Polynomial, *, name_parts: bool) -> Fraction:
        (top_constant, top), (bottom_constant, bottom) = self._factors(numerator), self._factors(denominator)
        if name_parts:
            name, known = self.notation.name, self.notation.known
            bottom = [(name("D", x) if x.is_Add and size_of(x, _LONG) > _LONG else x, n) for x, n in bottom]
            top = [(known(x) if x.is_Add else x, n) for x, n in top]
        sign = -1 if bottom_constant < 0 else 1
        sums = [at for at, (x, n) in enumerate(top) if x.is_Add and n % 2]
        if sign * top_constant < 0 and sums:
            at = max(sums, key=lambda at: size_of(top[at][0], _FACTORED_TERMS))
            top[at], top_constant = (-top[at][0], top[at][1]), -top_constant
        return Fraction(_product(sign * top_constant, top), _product(sign * bottom_constant, bottom))

    def _factors(self, polynomial: Polynomial) -> tuple[int, Factors]:
        if not _can_factor(polynomial):
            common = polynomial.term_content()
            constant, factors = common.factor()
            factors = [*factors, (polynomial / common, 1)]
        else:
            constant, factors = factored(polynomial)
        written = []
        for factor, power in factors:
            key = str(factor)
            if key not in self._written:
                self._written[key] = self._sum(factor)
            sign, expression = self._written[key]
            constant *= sign**power
            written.append((expression, int(power)))
        return int(constant), written

    def _sum(self, polynomial: Polynomial) -> tuple[int, Expr]:
        """A sign, and the polynomial times it, so that it reads 1 - g*(λ) and 1 - p rather than their opposites."""
        present = [at for at, degree in enumerate(polynomial.degrees()) if degree]
        highest = max((self.roles[at] for at in present), default=Role.RATE)
        outer = [at for at in present if self.roles[at] == highest != Role.RATE]
        if highest == Role.COST:
            leading = polynomial.leading_coefficient()  # the first cost is the revenue, as a rule
        else:
            inner = polynomial.subs(dict.fromkeys(outer, 0)) or polynomial
            is_positive = min(inner.coeffs()) > 0
            leading = 1 if is_positive else min(inner.terms(), key=lambda term: sum(term[0]))[1]
        sign = 1 if leading > 0 else -1
        polynomial = polynomial * sign
        if 0 < len(outer) <= _GATHERED_VARIABLES and len(polynomial) > _GATHERED and _can_factor(polynomial):
            return sign, self._gathered(polynomial, outer)
        return sign, sympy.Add(*self._terms(polynomial, present))

    def _terms(self, polynomial: Polynomial, present: list[int]) -> Iterator[Expr]:
        """Powers of symbols that are already in SymPy's order need none of its work, which is most of the time."""
        rows = [[(at, int(powers[at])) for at in present if powers[at]] for powers in polynomial.monoms()]
        factors = {(at, n): self.atoms[at] ** n for at, n in {pair for row in rows for pair in row}}
        order = sorted(factors.values(), key=cmp_to_key(sympy.Basic.compare))
        place = {factor: at for at, factor in enumerate(order)}
        evaluate = not all(self.atoms[at].is_Symbol for at in present)
        for row, coefficient in zip(rows, polynomial.coeffs(), strict=True):
            front = [] if coefficient == 1 else [sympy.Integer(int(coefficient))]
            yield sympy.Mul(*front, *sorted(map(factors.get, row), key=place.__getitem__), evaluate=evaluate)

    def _gathered(self, polynomial: Polynomial, outer: list[int]) -> Expr:
        """As A + x·B, or as A + (1 - x)·B if that is shorter, for the outer variable x that is in the most terms."""
        rest, at = min(((polynomial.subs({at: 0}), at) for at in outer), key=lambda pair: len(pair[0]))
        x, bracket = polynomial.context().gen(at), self.atoms[at]
        slope = (polynomial - rest) / x
        if self.roles[at] == Role.FUNCTION and polynomial.degrees()[at] == 1 and len(rest + slope) < len(rest):
            rest, slope, bracket = rest + slope, -slope, 1 - bracket
        constant, factors = self._factors(slope)
        return _product(*self._factors(rest)) + _product(constant, [*factors, (bracket, 1)])


def factored(polynomial: Polynomial) -> tuple[int, list[tuple[Polynomial, int]]]:
    """The constant, and the irreducible factors with their powers."""
    try:
        return polynomial.factor()
    except OverflowError:  # python-flint cannot sort factors with large whole coefficients, but can with rational ones
        context = polynomial.context()
        constant, factors = fmpq_mpoly_ctx.get(context.names(), "lex").from_dict(polynomial.to_dict()).factor()
        whole = [({powers: c.p for powers, c in factor.terms()}, power) for factor, power in factors]
        return int(constant.p), [(context.from_dict(terms), power) for terms, power in whole]


def _can_factor(polynomial: Polynomial) -> bool:
    return len(polynomial) <= _FACTORED_TERMS and polynomial.total_degree() <= _FACTORED_DEGREE


def _product(constant: int, factors: Factors) -> Expr:
    return sympy.Mul(constant, *(factor**power for factor, power in factors))
