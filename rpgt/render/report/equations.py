"""A derivation's formulas as parts of a report, each followed by the named parts that it is the first to use."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from rpgt.render.report.boxes import EQUALS, Over, Row, broken
from rpgt.render.report.document import Part, arranged, paragraph
from rpgt.render.report.typeset import Typesetter, look_row, number_row
from rpgt.symbolic.derivation import Derivation
from rpgt.symbolic.notation import Expr, Fraction, Look, TooLarge, size_of

SECTION_SYMBOLS = 5000
"""The symbols and numbers in the formulas of one section: about eight pages."""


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
        values = self.derivation.values()
        return self._set([Equation(self._row(s), Fraction(formula), values.get(s)) for s, formula in formulas.items()])

    def of_measures(self, names: Iterable[str]) -> list[Part]:
        look = self.derivation.look
        return self._set(
            [
                Equation(look_row(Look("MTSF") if name == "mtsf" else look(name)), self.derivation.measure(name))
                for name in names
            ]
        )

    def _set(self, equations: list[Equation]) -> list[Part]:
        used = [side for equation in equations for side in equation.right]
        named = {name: part for name, part in self.derivation.parts_of(used).items() if name not in self._shown}
        if sum(size_of(expression, SECTION_SYMBOLS) for expression in [*used, *named.values()]) > SECTION_SYMBOLS:
            raise TooLarge("they would fill too many pages")
        parts = arranged(map(self._lines, equations))
        if named:
            definitions = (Equation(self._row(name), Fraction(part)) for name, part in named.items())
            parts += [paragraph("where"), *arranged(map(self._lines, definitions))]
        notes = [note for note in self.derivation.notes if note not in self._shown]
        self._shown |= {*named, *notes}
        return parts + [paragraph(note) for note in notes]

    def _lines(self, equation: Equation) -> list[Row]:
        numerator, denominator = equation.right
        right = self._row(numerator) if denominator == 1 else (Over(self._row(numerator), self._row(denominator)),)
        row = (*equation.left, EQUALS, *right)
        if equation.value is not None and not numerator.is_Integer:
            row = (*row, EQUALS, *number_row(equation.value))
        return broken(row)
