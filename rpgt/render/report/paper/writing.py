"""Formulas as a paper displays them: numbered, none over three lines, and each named part defined once."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import count

import sympy

from rpgt.errors import RpgtError
from rpgt.model.names import split_name
from rpgt.render.documents.boxes import APART, EQUALS, LINE, Row, broken, width
from rpgt.render.documents.document import Formulas, Part, Text, paragraph
from rpgt.render.documents.order import ordered_terms
from rpgt.render.documents.typeset import Typesetter, look_runs
from rpgt.render.report.analysis import Analysis, attempt
from rpgt.render.report.equations import derivation_note
from rpgt.render.report.wording import carries
from rpgt.symbolic.derivation import Derivation
from rpgt.symbolic.notation import Expr, Look, size_of

MOST_SYMBOLS = 1200
"""In the formulas of one display: about two pages."""
_FORMULA, _TERM = 2 * LINE, 0.8 * LINE
"""The widths of a right side, and of a term in it that is still set as one fraction."""

Equation = tuple[Expr, Expr]


class Writing:
    """The formulas in the symbols of one derivation."""

    def __init__(self, derivation: Derivation) -> None:
        self.derivation, self.notation = derivation, derivation.setting.notation
        self._taken = {Look(*split_name(name)) for name in derivation.compiled.parameters}
        self._shown: set[Expr | str] = set()
        self._own: dict[str, Look] = {}
        self.numbers_states = any(len(index) > 3 for index in derivation.symbols.indices)
        """Whether the states' names are too long for subscripts, and numbers stand for them."""
        if self.numbers_states:
            derivation.symbols.indices = [str(at) for at in range(len(derivation.symbols.indices))]
        names = derivation.compiled.activities
        taken = {sub for stem, sub in map(split_name, [*names, *derivation.compiled.parameters]) if stem in "gG"}
        numbers = (str(at) for at in count(1) if str(at) not in taken)
        self.numbered = {name: next(numbers) for name in names if len(name) > 3 and len(split_name(name)[0]) > 1}
        """The subscripts of the activities whose names are too long to serve."""
        # Many an author calls the repair rates μ1, μ2, ..., and the sojourn times must then give way.
        free = (stem for stem in "μτθψω" if not any(Look(stem, at) in self._taken for at in derivation.symbols.indices))
        self.sojourn = next(free, "Θ")
        self.typesetter = Typesetter(self.look)
        self.row = self.typesetter.row

    def look(self, name: str) -> Look:
        look = self._own.get(name) or self.notation.look(name)
        if look.sub in self.numbered and name not in self._own and name not in self.derivation.compiled.parameters:
            look = look._replace(sub="g" * (look.stem == "m") + self.numbered[look.sub])
        return (
            look._replace(stem=self.sojourn)
            if look.stem == "μ" and name.startswith(("mu(", "mu1(", "mu_first(", "mu1_first("))
            else look
        )

    def runs(self, symbol: Expr) -> Text:
        return look_runs(self.look(symbol.name))

    def symbol(self, look: Look) -> Expr:
        """One that looks like no parameter."""
        name = "~" + "".join(look[:3])  # which puts it after the parameters in a product
        self._own[name] = look._replace(sup="′") if look in self._taken else look
        return sympy.Symbol(name)

    def display(self, label: str, equations: Iterable[Equation], *, where: bool = True) -> list[Part]:
        """The equations, and then the named parts that they are the first to use."""
        equations = [(left, right.xreplace(self._certain)) for left, right in equations]
        rights = [right for _, right in equations]
        if sum(size_of(one, MOST_SYMBOLS) for one in (*rights, *self._new_parts(rights).values())) > MOST_SYMBOLS:
            raise RpgtError("they would fill too many pages")
        equations = [(left, self._fitted(right, _FORMULA)) for left, right in equations]
        named: list[Equation] = []
        while new := self._new_parts(right for _, right in equations + named):
            self._shown |= set(new)
            named += [(name, self._fitted(part, _FORMULA)) for name, part in new.items()]
        named.sort(key=lambda equation: self.look(equation[0].name).stem != "N")
        own, more = (
            [(*self.row(left), EQUALS, *self.row(right)) for left, right in some] for some in (equations, named)
        )
        if not (where and more):
            return displayed(label, own + more)
        return [*displayed(label, own), paragraph("where"), *displayed(label, more)]

    def notes(self) -> list[Part]:
        """Those on the formulas so far that have not been given."""
        later = {str(name) for name in self.notation.parts if name not in self._shown}
        notes = [text for text in self.derivation.notes if text not in self._shown and text.split()[0] not in later]
        self._shown |= set(notes)
        return [derivation_note(text) for text in notes]

    def _new_parts(self, formulas: Iterable[Expr]) -> dict[Expr, Expr]:
        named = self.notation.parts_of(formulas)
        return {name: part.xreplace(self._certain) for name, part in named.items() if name not in self._shown}

    @cached_property
    def _certain(self) -> dict[Expr, Expr]:
        """A probability that is 1 is left out of the later formulas."""
        return {chance: formula for chance, formula in self.derivation.probabilities.items() if formula == 1}

    def _width(self, formula: Expr) -> float:
        return width(self.row(formula))

    def _fitted(self, formula: Expr, room: float) -> Expr:
        """With names for as many of its sums as it takes."""
        widest_term = max(map(self._width, sympy.Add.make_args(formula)))
        if self._width(formula) <= room and widest_term <= _TERM and len(broken(self.row(formula))) <= 2:
            return formula
        if formula.is_Add:
            groups = list(self._groups(self._fitted(term, _TERM) for term in ordered_terms(formula)))
            return groups[0] if len(groups) == 1 else self._fitted(sympy.Add(*map(self._named, groups)), room)
        sums = {one for one in formula.atoms(sympy.Add) if self.notation.time not in one.free_symbols}
        widest = max(sympy.ordered(sums), key=self._width, default=None)
        if widest is None or self._width(widest) < 6:
            return formula
        return self._fitted(formula.xreplace({widest: self._named(widest)}), room)

    def _named(self, part: Expr) -> Expr:
        return self.notation.name("X", part)

    def _groups(self, terms: Iterable[Expr]) -> Iterator[Expr]:
        group: list[Expr] = []
        for term in terms:
            if len(group) > 1 and len(broken(self.row(sympy.Add(*group, term)))) > 2:
                yield sympy.Add(*group)
                group = []
            group.append(term)
        yield sympy.Add(*group)


def writing_of(analysis: Analysis) -> Writing:
    """For any laws. It may raise.

    Parameters that are only set equal to another stay apart until the particular case, unless an activity is carried:
    its formulas divide by differences of rates.
    """
    definitions = analysis.compiled.parameters.items()
    keep = [name for name, definition in definitions if len(definition.steps) == 1 or not definition.names]
    return analysis.kept(
        "writing", lambda: Writing(analysis.derive("transforms", None if carries(analysis.declared) else keep))
    )


def maybe_writing(analysis: Analysis) -> Writing | None:
    """None for a paper that has no formulas."""
    found = None if analysis.obstacle else attempt(lambda: writing_of(analysis))
    return found if isinstance(found, Writing) else None


def nested_of(analysis: Analysis) -> Derivation:
    """The formulas in p, μ and V, with the same symbols. It may raise."""

    def derive() -> Derivation:
        general, base = writing_of(analysis).derivation, analysis.base
        nested = Derivation(general.setting, "kernel", None if base is None else analysis.compiled.diagram.index(base))
        nested.symbols.indices = general.symbols.indices
        return nested

    return analysis.kept("nested", derive)


def displayed(label: str, equations: Iterable[Row]) -> list[Part]:
    """Short equations share a line, and its number."""
    lines: list[Row] = []
    for row in equations:
        if lines and width(lines[-1]) + width((APART, *row)) <= LINE:
            lines[-1] += (APART, *row)
        else:
            lines.append(row)
    return [Formulas(broken(line), label=f"eq:{label}") for line in lines]
