"""Formulas as plain text, in the syntax of a model's expressions, so that one can be pasted into an audit."""

import re
from typing import Any

import sympy
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from rpgt.symbolic.notation import Expr, quoted

_KERNEL_SYMBOL = re.compile(r"(p|mu1?|V|n|mean)(_first)?\(.*\)_*", re.DOTALL)


def natural_key(name: str) -> tuple[tuple[int, str], ...]:
    """Sorts S2 before S10."""
    return tuple((len(part) if part.isdecimal() else 0, part) for part in re.split(r"(\d+)", name))


def _rank(factor: Expr) -> tuple[Any, ...]:
    """Numbers, then parameters, then V, p and μ, then functions, then brackets."""
    base, exponent = factor.args if factor.is_Pow else (factor, sympy.S.One)
    if base.is_Symbol:
        match = _KERNEL_SYMBOL.fullmatch(base.name)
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


class TextPrinter(StrPrinter):
    power_sign = "^"

    def _print_Add(self, total: Expr, order: str | None = None) -> str:
        first, *others = map(self._print, ordered_terms(total))
        return first + "".join(f" - {term[1:]}" if term.startswith("-") else f" + {term}" for term in others)

    def _print_Mul(self, product: Expr) -> str:
        negative, above, below = split(product)
        top, bottom = ("*".join(self.parenthesize(x, PRECEDENCE["Mul"]) for x in part) for part in (above, below))
        over = "" if not below else f"/({bottom})" if len(below) > 1 else f"/{bottom}"
        return "-" * negative + (top or "1") + over

    def _print_Pow(self, power: Expr, rational: bool = False) -> str:
        if power.exp.is_Number and power.exp.is_negative:
            return self._print_Mul(power)
        if power.exp == sympy.S.Half:
            return f"sqrt({self._print(power.base)})"
        return self.power_sign.join(self.parenthesize(part, PRECEDENCE["Pow"]) for part in power.args)

    def _print_Symbol(self, symbol: Expr) -> str:
        name = symbol.name
        return name if _KERNEL_SYMBOL.fullmatch(name) else f'"{name}"' if name[0].isdigit() else quoted(name)

    def _print_Min(self, least: Expr) -> str:
        return f"{type(least).__name__.lower()}({', '.join(sorted(map(self._print, least.args)))})"

    _print_Max = _print_Min

    def _print_Integral(self, integral: Expr) -> str:
        variable, low, high = map(self._print, integral.limits[0])
        return f"integral({self._print(integral.function)}, {variable} from {low} to {high})"

    def _print_Exp1(self, constant: Expr) -> str:
        return "exp(1)"

    def _print_Infinity(self, constant: Expr) -> str:
        return "inf"

    def _print_NegativeInfinity(self, constant: Expr) -> str:
        return "-inf"

    def _print_NaN(self, constant: Expr) -> str:
        return "undefined"

    _print_ComplexInfinity = _print_NaN


def text(formula: Expr) -> str:
    """
    >>> x, y = sympy.symbols("x y")
    >>> text((1 - x) ** 2 / (3 * y))
    '(1 - x)^2/(3*y)'
    """
    return TextPrinter().doprint(formula)
