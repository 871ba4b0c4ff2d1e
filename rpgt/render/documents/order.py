"""The order in which a person writes the terms of a sum and the factors of a product."""

import re
from typing import Any

import sympy

from rpgt.symbolic.notation import Expr

KERNEL_SYMBOL = re.compile(r"(p|mu1?|V|n|mean)(_first)?\(.*\)_*", re.DOTALL)


def natural_key(name: str) -> tuple[tuple[int, str], ...]:
    """Sorts S2 before S10."""
    return tuple((len(part) if part.isdecimal() else 0, part) for part in re.split(r"(\d+)", name))


def _rank(factor: Expr) -> tuple[Any, ...]:
    """Numbers, then parameters, then V, p and μ, then functions, then brackets."""
    base, exponent = factor.args if factor.is_Pow else (factor, sympy.S.One)
    if base.is_Symbol:
        match = KERNEL_SYMBOL.fullmatch(base.name)
        kind = "Vpnm".index(match[1][0]) + 2 if match else 1
        return kind, natural_key(base.name), -float(exponent) if exponent.is_Number else 0
    return 0 if base.is_number else 7 if base.is_Add else 6, natural_key(type(base).__name__), len(base.args)


def ordered_factors(product: Expr) -> list[Expr]:
    return sorted(sympy.Mul.make_args(product), key=_rank)


def ordered_terms(total: Expr) -> list[Expr]:
    """What is added comes before what is taken away, so that it reads 1 - p."""

    terms = sympy.Add.make_args(total)
    has_constant = any(term.is_Number for term in terms)

    def rank(term: Expr) -> tuple[Any, ...]:
        coefficient, rest = term.as_coeff_Mul()
        factors = sorted(map(_rank, sympy.Mul.make_args(rest)))
        kind = factors[0][0]
        # After a constant, the powers go up; a μ of its own comes before those that a p or a V leads to.
        degree = sum(-factor[2] for factor in factors if factor[0] == 1) if has_constant else 0
        has_function = any(factor[0] == 6 for factor in factors)
        return bool(coefficient.is_negative), rest != 1, has_function, degree, -kind if 2 <= kind <= 5 else -9, factors

    return sorted(terms, key=rank)


def split(product: Expr) -> tuple[bool, list[Expr], list[Expr]]:
    """Whether a product is negative, and its factors above and below the line."""
    coefficient, rest = product.as_coeff_Mul()
    size = abs(coefficient)
    above, below = ([sympy.Integer(size.p)], [sympy.Integer(size.q)]) if size.is_Rational else ([size], [])
    for factor in ordered_factors(rest):
        if factor.is_Pow and factor.exp.is_Number and factor.exp.is_negative:
            below.append(factor.base if factor.exp == -1 else sympy.Pow(factor.base, -factor.exp, evaluate=False))
        else:
            above.append(factor)
    return bool(coefficient.is_negative), [x for x in above if x != 1], [x for x in below if x != 1]
