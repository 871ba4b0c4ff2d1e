"""FLINT's polynomials as SymPy's expressions, in the shape that a person would give them."""

from collections import defaultdict
from enum import IntEnum
from typing import Any

import sympy

from rpgt.symbolic.notation import Expr, Fraction, Notation, size_of

_FACTORED_TERMS, _FACTORED_DEGREE = 3000, 40
"""Past these, factoring could take longer than all the rest."""
_GATHERED = 4
"""A sum of more terms than this is gathered by its costs and its functions, where that makes it shorter."""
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
        return Fraction(_product(sign * top_constant, top), _product(sign * bottom_constant, bottom))

    def _factors(self, polynomial: Polynomial) -> tuple[int, Factors]:
        if len(polynomial) > _FACTORED_TERMS or polynomial.total_degree() > _FACTORED_DEGREE:
            common = polynomial.term_content()
            constant, factors = common.factor()
            factors = [*factors, (polynomial / common, 1)]
        else:
            constant, factors = polynomial.factor()
        written = []
        for factor, power in factors:
            key = str(factor)
            if key not in self._written:
                self._written[key] = self._sum(factor)
            sign, expression = self._written[key]
            constant *= sign**power
            written.append((expression, int(power)))
        return int(constant), written

    def _monomial(self, powers: tuple[int, ...]) -> list[Expr]:
        return [atom**power for atom, power in zip(self.atoms, powers, strict=False) if power]

    def _sum(self, polynomial: Polynomial) -> tuple[int, Expr]:
        """A sign, and the polynomial times it, so that it reads 1 - g*(λ) and 1 - p rather than their opposites."""
        terms = {tuple(map(int, powers)): int(coefficient) for powers, coefficient in polynomial.terms()}
        roles = [*self.roles, *[Role.RATE] * polynomial.context().nvars()]

        def rank(powers: tuple[int, ...]) -> tuple[int, int]:
            return sum(n for n, role in zip(powers, roles, strict=False) if role == Role.FUNCTION), sum(powers)

        highest = max((role for role, n in zip(roles, polynomial.degrees(), strict=False) if n), default=Role.RATE)
        # The first cost is the revenue, as a rule.
        sign = 1 if terms[next(iter(terms)) if highest == Role.COST else min(terms, key=rank)] > 0 else -1
        if highest > Role.RATE and len(terms) > _GATHERED:
            gathered = self._gathered(sign * polynomial, [role == highest for role in roles])
            plain = sum((abs(c) != 1) + sum(map(bool, powers)) for powers, c in terms.items())
            if gathered is not None and (highest == Role.COST or self._is_shorter(gathered, terms, plain)):
                return sign, gathered
        return sign, sympy.Add(*(sympy.Mul(sign * c, *self._monomial(powers)) for powers, c in terms.items()))

    def _is_shorter(self, gathered: Expr, terms: dict[tuple[int, ...], int], plain: int) -> bool:
        extra = [size_of(atom, _FACTORED_TERMS) - 1 for atom in self.atoms]
        plain += sum(size for powers in terms for size, n in zip(extra, powers, strict=False) if n)
        return size_of(gathered, plain) < plain

    def _gathered(self, polynomial: Polynomial, outer: list[bool]) -> Expr | None:
        """As a sum over the products of the outer variables, each with its factored coefficient."""
        groups: dict[tuple[int, ...], dict[tuple[int, ...], int]] = defaultdict(dict)
        for powers, coefficient in polynomial.terms():
            pairs = list(zip(map(int, powers), outer, strict=False))
            groups[tuple(n * is_outer for n, is_outer in pairs)][tuple(n * (not o) for n, o in pairs)] = coefficient
        if len(groups) == len(polynomial):
            return None
        terms = []
        for powers, group in groups.items():
            constant, factors = self._factors(polynomial.context().from_dict(group))
            terms.append(sympy.Mul(constant, *self._monomial(powers), *(factor**n for factor, n in factors)))
        return sympy.Add(*terms)


def _product(constant: int, factors: Factors) -> Expr:
    return sympy.Mul(constant, *(factor**power for factor, power in factors))
