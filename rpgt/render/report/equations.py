"""A derivation's formulas as parts of a report, each followed by the named parts that it is the first to use."""

import re
from collections.abc import Iterable, Mapping
from itertools import groupby
from typing import NamedTuple

from rpgt.errors import RpgtError
from rpgt.model.names import listed
from rpgt.render.documents.boxes import EQUALS, LINE, Over, Row, broken, width
from rpgt.render.documents.document import Formulas, Part, note, paragraph
from rpgt.render.documents.typeset import Typesetter, look_row, look_runs, number_row
from rpgt.render.symbols import name_runs
from rpgt.symbolic.derivation import Derivation
from rpgt.symbolic.notation import Expr, Fraction, Look, TooLarge, size_of

SECTION_SYMBOLS = 5000
"""The symbols and numbers in the formulas of one section: about eight pages."""
_MEANINGS = 20


class Equation(NamedTuple):
    left: Row
    right: Fraction
    value: float | None = None


class Equations:
    """The formulas of one level. A named part or a note is shown once."""

    def __init__(self, derivation: Derivation) -> None:
        self.derivation = derivation
        self._row = Typesetter(derivation.look).row
        self._shown: set[Expr | str] = set()

    def of_symbols(self, formulas: Mapping[Expr, Expr]) -> list[Part]:
        values, look = self.derivation.values(), self.derivation.look
        equations = [Equation(self._row(s), Fraction(formula), values.get(s)) for s, formula in formulas.items()]
        if not self._fits(equations):
            raise RpgtError("they would fill too many pages")
        unusual = [symbol for symbol in formulas if look(symbol.name).stem == "n"]
        meanings = [paragraph(look_runs(look(s.name)), f" is the {self.derivation.meaning(s)}.") for s in unusual]
        return self._set(equations) + meanings[:_MEANINGS]

    def of_measures(self, names: Iterable[str]) -> list[Part]:
        """As many as fit, the first being the most wanted."""
        equations: list[Equation] = []
        omitted, has_given_up = [], False
        for name in names:
            look = Look("MTSF") if name == "mtsf" else self.derivation.look(name)
            try:
                equation = None if has_given_up else Equation(look_row(look), self.derivation.measure(name))
            except TooLarge:
                # The long-run measures share their work, so each of the rest would fail as slowly.
                equation, has_given_up = None, name != "mtsf"
            if equation and self._fits([*equations, equation]):
                equations.append(equation)
            else:
                omitted.append(name)
        cure = ". To leave fewer parameters as symbols, name them with --keep (in Python, keep=)"
        why = f"These formulas are too large to be of use, and are left out: {listed(omitted, 40)}"
        notes = [note(why + cure * (self.derivation.level == "parameters"))] if omitted else []
        return [*self._set(equations), *notes]

    def _new_parts(self, equations: list[Equation]) -> dict[Expr, Expr]:
        named = self.derivation.parts_of(side for equation in equations for side in equation.right)
        return {name: part for name, part in named.items() if name not in self._shown}

    def _fits(self, equations: list[Equation]) -> bool:
        shown = [*(side for equation in equations for side in equation.right), *self._new_parts(equations).values()]
        return sum(size_of(expression, SECTION_SYMBOLS) for expression in shown) <= SECTION_SYMBOLS

    def _set(self, equations: list[Equation]) -> list[Part]:
        named, parts = self._new_parts(equations), _arranged(map(self._lines, equations))
        if named:
            definitions = (Equation(self._row(name), Fraction(part)) for name, part in named.items())
            parts += [paragraph("where"), *_arranged(map(self._lines, definitions))]
        self._shown |= set(named)
        later = {str(name) for name in self.derivation.setting.notation.parts if name not in self._shown}
        notes = [text for text in self.derivation.notes if text not in self._shown and text.split()[0] not in later]
        self._shown |= set(notes)
        return parts + [derivation_note(text) for text in notes]

    def _lines(self, equation: Equation) -> list[Row]:
        numerator, denominator = equation.right
        right = self._row(numerator) if denominator == 1 else (Over(self._row(numerator), self._row(denominator)),)
        row = (*equation.left, EQUALS, *right)
        if equation.value is not None and not numerator.is_Integer:
            row = (*row, EQUALS, *number_row(equation.value))
        return broken(row)


def derivation_note(text: str) -> Part:
    """With names such as I1 and S0 as symbols."""
    pieces = re.split(r"\b([A-Z]\d+)\b", text.replace(" -> ", " → "))
    return paragraph(*(name_runs(piece) if at % 2 else piece for at, piece in enumerate(pieces)))


def _arranged(equations: Iterable[list[Row]]) -> list[Part]:
    """Equations, each as its lines, with runs of short ones side by side."""
    parts: list[Part] = []
    for is_short, run in groupby(equations, lambda lines: len(lines) == 1 and width(lines[0]) < 0.52 * LINE):
        if is_short:
            lines = [line for (line,) in run]
            parts.append(Formulas(lines, 3 if max(map(width, lines)) < 0.32 * LINE else 2))
        else:
            parts += map(Formulas, run)
    return parts
