"""Formulas as LaTeX. Users' names stay text, and a long formula is written so that TeX can break its lines."""

import unicodedata
from collections.abc import Callable
from typing import Any

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from rpgt.model.names import GREEK
from rpgt.render.formula_sheet import Sheet
from rpgt.render.formula_text import ordered_terms, split
from rpgt.render.symbols import visible
from rpgt.symbolic.notation import Expr, Look, size_of

_ONE_LINE = 20
"""The symbols and numbers that surely fit in a line."""
_WORD = 9
"""Each so many letters of a long name or number count as one symbol more."""
_LIKE_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
_LETTERS = {letter: _LIKE_LATIN.get(letter, f"\\{name}") for name, letter in GREEK.items()}
_SIGNS = {"*": "*", "′": r"\prime", "(": "(", ")": ")", ",": ","}
_ESCAPES = (
    {sign: f"\\{sign}" for sign in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", '"': r"\textquotedbl{}"}
    | {sign: f"{{{sign}}}" for sign in "[]`'-<>"}
    | {letter: rf"\ensuremath{{{command}}}" for letter, command in _LETTERS.items()}
)
_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath,iftex}
\ifPDFTeX\usepackage[T1]{fontenc}\else\usepackage{fontspec}\fi
\begin{document}
\raggedright"""


def escaped(words: str) -> str:
    """For text mode."""
    return "".join(_ESCAPES.get(letter, letter) for letter in visible(unicodedata.normalize("NFKC", words)))


def _piece(name: str) -> str:
    if all(letter in _SIGNS or letter in "0123456789" for letter in name):
        return " ".join(_SIGNS.get(letter, letter) for letter in name) if "′" in name else name
    if len(name) == 1 and (name in _LETTERS or (name.isascii() and name.isalpha())):
        return _LETTERS.get(name, name)
    return rf"\text{{{escaped(name)}}}"


def look_latex(look: Look) -> str:
    stem = rf"\bar{{{_piece(look.stem)}}}" if look.bar else _piece(look.stem)
    return stem + "".join(f"{sign}{{{_piece(part)}}}" for sign, part in (("_", look.sub), ("^", look.sup)) if part)


def _is_long(formula: Expr) -> bool:
    size = size_of(formula, _ONE_LINE)
    if size <= _ONE_LINE:
        leaves = (node for node in sympy.preorder_traversal(formula) if node.is_Symbol or node.is_Rational)
        size += sum(len(str(leaf)) // _WORD for leaf in leaves)
    return size > _ONE_LINE


class _Printer(LatexPrinter):
    def __init__(self, look: Callable[[str], Look]) -> None:
        super().__init__()
        self.look = look

    def bracketed(self, formula: Expr) -> str:
        # No line can break between \left and \right.
        left, right = (r"\bigl(", r"\bigr)") if _is_long(formula) else (r"\left(", r"\right)")
        return f"{left}{self._print(formula)}{right}"

    def _print_Symbol(self, symbol: Expr, style: str = "") -> str:
        return look_latex(self.look(symbol.name))

    def _print_Function(self, call: Expr, exp: str | None = None) -> str:
        if not isinstance(call, AppliedUndef):
            return super()._print_Function(call, exp)
        return f"{look_latex(self.look(call.name))}({self._print(call.args[0])})"

    def _print_log(self, call: Expr) -> str:
        return rf"\ln{self.bracketed(call.args[0])}"

    def _print_Min(self, call: Expr) -> str:
        listed = r",\allowbreak ".join(map(self._print, call.args))
        return rf"\{type(call).__name__.lower()}\bigl({listed}\bigr)"

    _print_Max = _print_Min

    def _print_root(self, call: Expr) -> str:
        index, *coefficients = call.args
        return rf"\operatorname{{root}}_{{{index}}}({', '.join(map(self._print, coefficients))})"

    def _print_Add(self, total: Expr, order: Any = None) -> str:
        first, *others = map(self._print, ordered_terms(total))
        return first + "".join(f" - {term[1:].lstrip()}" if term[0] == "-" else f" + {term}" for term in others)

    def factors(self, factors: list[Expr]) -> str:
        written = (self.bracketed(x) if x.is_Add or isinstance(x, sympy.Integral) else self._print(x) for x in factors)
        return "".join(
            (r" \cdot " if part[0].isdigit() else r"\," if r"\text" in part else " ") * bool(at) + part
            for at, part in enumerate(written)
        )

    def _print_Mul(self, product: Expr) -> str:
        negative, above, below = split(product)
        if not below:
            return "-" * negative + self.factors(above)
        if any(_is_long(sympy.Tuple(*part)) for part in (above, below)):
            bottom = self.factors(below) if len(below) == 1 else rf"\bigl({self.factors(below)}\bigr)"
            return "-" * negative + rf"{self.factors(above) or 1} \big/ \allowbreak {bottom}"
        top, bottom = (self._print(part[0]) if len(part) == 1 else self.factors(part) for part in (above, below))
        return "-" * negative + rf"\frac{{{top or 1}}}{{{bottom}}}"

    def _print_Pow(self, power: Expr) -> str:
        base, exponent = power.args
        if exponent.is_Number and exponent.is_negative:
            return self._print_Mul(power)
        if exponent == sympy.S.Half and not _is_long(base):
            return rf"\sqrt{{{self._print(base)}}}"
        is_simple = (base.is_Symbol and not self.look(base.name).sup) or (base.is_Integer and base > 0)
        raised = f"{exponent.p}/{exponent.q}" if exponent.is_Rational and exponent.q > 1 else self._print(exponent)
        return f"{self._print(base) if is_simple else self.bracketed(base)}^{{{raised}}}"

    def _print_ExpBase(self, call: Expr, exp: str | None = None) -> str:
        argument = call.args[0]
        written = self._print(argument)
        return rf"\exp{self.bracketed(argument)}" if r"\frac" in written or _is_long(argument) else f"e^{{{written}}}"

    def _print_NaN(self, _: Expr) -> str:
        return r"\text{undefined}"


def latex(formula: Expr, look: Callable[[str], Look]) -> str:
    r"""For mathematics mode, with amsmath.

    >>> from rpgt.symbolic.notation import look_of
    >>> print(latex(sympy.Symbol("lambda1") / (1 - sympy.Symbol("50%")), look_of))
    \frac{\lambda_{1}}{1 - \text{50\%}}
    """
    return _Printer(look).doprint(formula)


def sheet_latex(sheet: Sheet) -> str:
    """A whole document, with a paragraph for each equation."""
    derivation = sheet.derivation
    lines = [_PREAMBLE, rf"\section*{{{escaped(derivation.compiled.name)}}}", escaped(sheet.heading), ""]
    for title, equations in sheet.sections():
        lines.append(rf"\subsection*{{{title}}}")
        for name, formula in equations.items():
            left, right = (latex(side, derivation.look) for side in (name, formula))
            line = (
                f"${left}$: {escaped(derivation.meaning(name))}"
                if name == formula
                else rf"$\displaystyle {left} = {right}$"
            )
            lines += [_folded(rf"\hangindent=2em {line}\par\medskip"), ""]
    lines += [f"{escaped(note)}\n" for note in derivation.notes]
    return "\n".join([*lines, r"\end{document}", ""])


def _folded(line: str) -> str:
    """TeX reads lines of a limited length, and so do people."""
    lines = [""]
    for word in line.split(" "):
        lines[-1:] = [lines[-1], word] if word in ("+", "-") and len(lines[-1]) > 90 else [f"{lines[-1]} {word}"]
    return "\n".join(lines).lstrip()
