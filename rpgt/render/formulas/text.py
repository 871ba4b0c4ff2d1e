"""Formulas as plain text, in the syntax of a model's expressions, so that one can be pasted into an audit."""

import sympy
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from rpgt.render.documents.order import KERNEL_SYMBOL, ordered_terms, split
from rpgt.symbolic.notation import Expr, quoted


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
        return name if KERNEL_SYMBOL.fullmatch(name) else f'"{name}"' if name[0].isdigit() else quoted(name)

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
