"""A derivation as sections of equations, in a paper's order, and those as plain text."""

from collections.abc import Callable
from typing import Any, NamedTuple

import sympy

from rpgt.render.formulas.text import text
from rpgt.render.tables import Block
from rpgt.symbolic.derivation import Derivation
from rpgt.symbolic.formulas import Formulas
from rpgt.symbolic.notation import Expr

Equations = dict[Expr, Expr]


class Sheet(NamedTuple):
    derivation: Derivation
    transition_probabilities: Equations
    sojourn_times: Equations
    path_probabilities: Equations
    measures: Equations
    parts: Equations

    @property
    def heading(self) -> str:
        derivation = self.derivation
        base = f", base state: {derivation.base}" if self.path_probabilities else ""
        return f"level: {derivation.level}{base}"

    def sections(self) -> list[tuple[str, Equations]]:
        titles = "Transition probabilities", "Mean sojourn times", "Path probabilities", "Measures", "Where"
        return [(title, equations) for title, equations in zip(titles, self[1:], strict=True) if equations]


def sheet_of(formulas: Formulas, *, whole: bool = True) -> Sheet:
    """All the formulas or, if not `whole`, only the measures and what they are written in."""
    derivation = formulas._derivation
    names = set(formulas)
    for name in reversed(derivation.compiled.measures):
        names.update(derivation.measures_in(name) if name in names else ())
    in_order = [name for name in derivation.compiled.measures if name in names]
    measures = {sympy.Symbol(name): derivation.measure(name).expression for name in in_order}
    sections: list[Equations] = [{}, {}, {}]
    if whole or derivation.level == "kernel":
        sections = [derivation.probabilities, derivation.sojourns, derivation.visits]
    if not whole and derivation.level == "kernel":
        sections[2] = _used(derivation, sections[2], list(measures.values()))
        sections[:2] = (_used(derivation, one, [*measures.values(), *sections[2].values()]) for one in sections[:2])
    parts = derivation.parts_of(formula for section in (*sections, measures) for formula in section.values())
    return Sheet(derivation, sections[0], sections[1], sections[2], measures, parts)


def _used(derivation: Derivation, equations: Equations, formulas: list[Expr]) -> Equations:
    symbols = sympy.Tuple(*formulas, *derivation.parts_of(formulas).values()).free_symbols
    return {symbol: formula for symbol, formula in equations.items() if symbol in symbols}


def sheet_blocks(sheet: Sheet) -> list[Block]:
    derivation = sheet.derivation

    def line(name: Expr, formula: Expr) -> str:
        return f"  {text(name)}: {derivation.meaning(name)}" if name == formula else f"  {text(name)} = {text(formula)}"

    sections = ["\n".join([title, *map(line, lines, lines.values())]) for title, lines in sheet.sections()]
    return [f"{derivation.compiled.name}\n{sheet.heading}", *sections, *derivation.notes]


def formulas_blocks(formulas: Formulas) -> list[Block]:
    return sheet_blocks(sheet_of(formulas, whole=False))


def sheet_json(sheet: Sheet, written: Callable[[Expr], str]) -> dict[str, Any]:
    derivation = sheet.derivation
    sections = {
        key: {name.name if name.is_Symbol else text(name): written(formula) for name, formula in lines.items()}
        for key, lines in zip(sheet._fields[1:], sheet[1:], strict=True)
    }
    heading = {"name": derivation.compiled.name, "level": derivation.level, "base": derivation.base}
    return heading | sections | {"notes": derivation.notes}
