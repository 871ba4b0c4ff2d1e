"""SymPy expressions as rows of boxes."""

from collections.abc import Callable

import sympy

from rpgt.digits import number
from rpgt.render.documents.boxes import (
    BAR,
    DOT,
    GAP,
    MINUS,
    PLUS,
    TIMES,
    Around,
    Atom,
    Box,
    Integral,
    Over,
    Row,
    Scripts,
    brackets,
    is_tall,
    joined_rows,
)
from rpgt.render.documents.order import ordered_terms, split
from rpgt.render.symbols import Run, is_letter, visible
from rpgt.symbolic.notation import Expr, Look

_CONSTANTS = {
    sympy.pi: Atom("π", "letter"),
    sympy.E: Atom("e", "word"),
    sympy.I: Atom("i", "word"),
    sympy.oo: Atom("∞", "mark"),
    sympy.zoo: Atom("∞", "mark"),
    sympy.nan: Atom("undefined", "word"),
}
_FUNCTIONS = {"gamma": "Γ", "uppergamma": "Γ", "lowergamma": "γ", "Min": "min", "Max": "max"}
_COMMA = Atom(",", "mark")


def number_row(value: float, digits: int = 7) -> Row:
    text = number(value, digits)
    mantissa, _, exponent = text.lstrip("-").partition("e")
    sign = (MINUS,) if text[0] == "-" else ()
    if not text[-1].isdigit():
        return (Atom(text, "word"),)
    if not exponent:
        return (*sign, Atom(mantissa, "number"))
    power = Scripts((Atom("10", "number"),), sup=number_row(int(exponent)))
    return (*sign, power) if mantissa == "1" else (*sign, Atom(mantissa, "number"), TIMES, power)


def look_row(look: Look) -> Row:
    stem: Row = (Atom(visible(look.stem), "letter" if is_letter(look.stem) else "word"),)
    stem = (Around("bar", stem),) if look.bar else stem
    sub, sup = ((Atom(visible(text), "word"),) if text else () for text in (look.sub, look.sup))
    return (Scripts(stem, sub, sup),) if sub or sup else stem


def look_runs(look: Look) -> list[Run]:
    return [Run(look.stem + BAR * look.bar, is_letter(look.stem)), Run(look.sub, False, -1), Run(look.sup, False, 1)]


class Typesetter:
    """`look` says how the symbol or the function of each name is written."""

    def __init__(self, look: Callable[[str], Look]) -> None:
        self._look = look
        self._rows: dict[Expr, Row] = {}

    def row(self, value: Expr) -> Row:
        if value not in self._rows:
            self._rows[value] = self._row(sympy.S(value) if isinstance(value, int) else value)
        return self._rows[value]

    def _row(self, value: Expr) -> Row:
        if value in _CONSTANTS:
            return (_CONSTANTS[value],)
        if value.is_Add:
            return self._sum(value)
        if _is_negative(value):
            return (MINUS, *self.factor(-value))
        if value.is_Symbol:
            return look_row(self._look(value.name))
        if value.is_Integer:
            return (Atom(str(value), "number"),)
        if value.is_Float:
            return number_row(float(value), 12)
        if value.is_Rational or value.is_Mul or (value.is_Pow and value.exp.is_Number and value.exp < 0):
            return self._product(value)
        if value.is_Pow:
            return self._power(value.base, value.exp)
        return self._call(value)

    def _sum(self, value: Expr) -> Row:
        row: list[Box] = []
        for term in ordered_terms(value):
            row += self.row(term) if _is_negative(term) or not row else (PLUS, *self.row(term))
        return tuple(row)

    def factor(self, value: Expr) -> Row:
        return brackets(self.row(value)) if value.is_Add or _is_negative(value) else self.row(value)

    def _product(self, value: Expr) -> Row:
        _, above, below = split(value)
        return (Over(self._factors(above), self._factors(below)),) if below else self._factors(above)

    def _factors(self, factors: list[Expr]) -> Row:
        if len(factors) < 2:
            return self.row(factors[0] if factors else 1)
        row = list(self.factor(factors[0]))
        for factor in map(self.factor, factors[1:]):
            is_unclear = _leads_with(factor[0], "number") or _leads_with(factor[0], "word") or _is_word(row[-1])
            row += (DOT if is_unclear else GAP, *factor)
        return tuple(row)

    def _power(self, base: Expr, exponent: Expr) -> Row:
        if exponent == sympy.S.Half:
            return (Around("root", self.row(base)),)
        row = self.row(base)
        if len(row) == 1 and isinstance(row[0], Scripts) and not row[0].sup:
            return (Scripts(row[0].base, row[0].sub, self._exponent(exponent)),)
        is_simple = len(row) == 1 and isinstance(row[0], Atom)
        return (Scripts(row if is_simple else brackets(row), sup=self._exponent(exponent)),)

    def _exponent(self, value: Expr) -> Row:
        if value.is_Rational and value > 0:
            return (Atom(str(value), "number"),)
        return self.row(value)

    def _call(self, value: Expr) -> Row:
        if isinstance(value, sympy.Integral):
            inner = self.factor(value.function)
            for variable, low, high in value.limits:
                inner = (
                    Integral(self.row(low), self.row(high), (*inner, GAP, Atom("d", "word"), *self.row(variable))),
                )
            return inner
        name = type(value).__name__
        if name == "exp" and not is_tall(self.row(value.args[0])):
            return (Scripts((_CONSTANTS[sympy.E],), sup=self.row(value.args[0])),)
        is_named = isinstance(value, sympy.core.function.AppliedUndef)
        head = look_row(self._look(name)) if is_named else (Atom(_FUNCTIONS.get(name, name), "word"),)
        return (*head, *brackets(joined_rows(map(self.row, value.args), _COMMA)))


def _is_negative(value: Expr) -> bool:
    return bool(value.as_coeff_Mul()[0].is_extended_negative)


def _leads_with(box: Box, kind: str) -> bool:
    """For a word, only one of several letters counts: it would run into its neighbour."""
    first = box.base[0] if isinstance(box, Scripts) else box
    return isinstance(first, Atom) and first.kind == kind and (kind != "word" or len(first.text) > 1)


def _is_word(box: Box) -> bool:
    return _leads_with(box, "word")
