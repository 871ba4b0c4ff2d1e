"""Formulas as LaTeX, set as a report sets them."""

from collections.abc import Callable

from rpgt.render.documents.as_latex import latex_source, standalone_math
from rpgt.render.documents.boxes import EQUALS, broken
from rpgt.render.documents.document import Formulas, Heading, Part, paragraph
from rpgt.render.documents.typeset import Typesetter, look_runs
from rpgt.render.formulas.sheet import Sheet
from rpgt.symbolic.notation import Expr, Look


def latex(formula: Expr, look: Callable[[str], Look]) -> str:
    r"""For mathematics mode, with amsmath.

    >>> import sympy
    >>> from rpgt.symbolic.notation import Notation
    >>> print(latex(sympy.Symbol("lambda1") / (1 - sympy.Symbol("50%")), Notation([]).look))
    \frac{\lambda_{1}}{1 - \text{50\%}}
    """
    return standalone_math(Typesetter(look).row(formula))


def sheet_latex(sheet: Sheet) -> str:
    """A whole document."""
    derivation = sheet.derivation
    row = Typesetter(derivation.look).row

    def part(name: Expr, formula: Expr) -> Part:
        if name == formula:
            return paragraph(look_runs(derivation.look(name.name)), f": {derivation.meaning(name)}")
        return Formulas(broken((*row(name), EQUALS, *row(formula))))

    parts: list[Part] = [paragraph(sheet.heading)]
    for title, equations in sheet.sections():
        parts += [Heading(title), *map(part, equations, equations.values())]
    return latex_source(derivation.compiled.name, [*parts, *map(paragraph, derivation.notes)], {})
