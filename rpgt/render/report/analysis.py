"""The analysis in a paper's order. What cannot be had, or would be too large, gives way to a note that says why."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TypeVar

from rpgt import limits
from rpgt.engines.regenerative.explain import Circuits
from rpgt.engines.regenerative.structure import overlap_message
from rpgt.engines.solve import Solution, solve
from rpgt.errors import RpgtError
from rpgt.model.compiled import Overrides
from rpgt.model.model import Model
from rpgt.model.validation import prepare
from rpgt.render.declared import Declared
from rpgt.render.diagrams.draw import draw
from rpgt.render.report import numbers, wording
from rpgt.render.report.description import model_section, own_measures
from rpgt.render.report.document import Heading, Part, Picture, left_out, note, paragraph
from rpgt.render.report.equations import Equations
from rpgt.render.symbols import Run, name_runs
from rpgt.studies.compare import compare
from rpgt.symbolic.derivation import derive, names_in
from rpgt.symbolic.notation import TooLarge

FORMULA_STATES = 60
"""A larger model's report has numbers only."""
CHECKED_STATES = 3000
"""Past this, the direct solve may take very long."""

T = TypeVar("T")


def _attempt(work: Callable[[], T]) -> T | RpgtError:
    try:
        return work()
    except RpgtError as error:
        return error


class Analysis:
    """`pictures` is the format of the diagrams. Faults in the arguments are raised at once."""

    def __init__(
        self, model: Model, parameters: Overrides, base: str | None, keep: Iterable[str] | None, pictures: str
    ) -> None:
        self.model, self.parameters, self.pictures = model, parameters, pictures
        self.compiled, self.points = prepare(model, parameters)
        self.states = self.compiled.diagram.states
        self.keep = None if keep is None else [self.compiled.parameter(name) for name in names_in(keep, "keep")]
        self.base = None if base is None else self.states[self.compiled.diagram.index(base)]
        self.declared = Declared(self.compiled, self.points) if len(self.states) <= limits.CIRCUIT_STATES else None
        self.overlaps = self.declared.structure.overlaps if self.declared else []
        if self.declared and base is not None and not self.overlaps:
            self.declared.check_base(base)
        self._levels: dict[str, Equations] = {}

    def parts(self) -> list[Part]:
        opening = [
            *model_section(self.compiled, self.points, self.declared, self.model.source),
            Heading("Transition diagram"),
            *self._diagram("diagram", [Run("The state-transition diagram")], None),
        ]
        if self.overlaps:
            why = left_out("The formulas and the exact numbers are", overlap_message(self.overlaps))
            return [*opening, Heading("Measures"), *own_measures(self.compiled), why]
        sections = (self._probabilities, self._sojourns, self._circuits, self._visits, self._measures, self._check)
        return opening + [part for section in sections for part in section()]

    @cached_property
    def circuits(self) -> Circuits | RpgtError:
        if (declared := self.declared) is None:
            return RpgtError(f"the model has more than {limits.CIRCUIT_STATES} states")
        return _attempt(lambda: declared.circuits(self.base))

    @cached_property
    def solution(self) -> Solution | RpgtError:
        return _attempt(lambda: solve(self.model, self.parameters, base=self._shown_base()))

    def _shown_base(self) -> str | None:
        return self.circuits.base if isinstance(self.circuits, Circuits) else self.base

    def _formulas(self, level: str, write: Callable[[Equations], list[Part]]) -> list[Part] | RpgtError:
        if len(self.states) > FORMULA_STATES:
            return RpgtError(f"a report has formulas for up to {FORMULA_STATES} states")

        def work() -> list[Part]:
            if level not in self._levels:
                keep = self.keep if level == "parameters" else None
                self._levels[level] = Equations(derive(self.model, level, keep, self.parameters, self._shown_base()))
            return write(self._levels[level])

        found = _attempt(work)
        # The advice that comes with it holds for one level only, where `of_measures` gives it.
        return RpgtError("they are too large to be of use") if isinstance(found, TooLarge) else found

    def _or_numbers(self, formulas: list[Part] | RpgtError, table: Callable[[Declared], list[Part]]) -> list[Part]:
        if not isinstance(formulas, RpgtError):
            return formulas
        declared = self.declared
        found = _attempt(lambda: table(declared)) if declared and declared.has_numbers else []
        return [left_out("The formulas are", formulas), *(found if isinstance(found, list) else [])]

    def _diagram(self, name: str, caption: list[Run], base: str | None) -> list[Part]:
        content = _attempt(lambda: draw(self.model, base=base, parameters=self.parameters)._content(self.pictures))
        return [Picture(name, caption, content) if isinstance(content, bytes) else left_out("The diagram is", content)]

    def _probabilities(self) -> list[Part]:
        formulas = self._formulas("transforms", lambda level: level.of_symbols(level.derivation.probabilities))
        return [
            Heading("Transition probabilities"),
            *wording.probabilities(self.compiled, self.declared),
            *self._or_numbers(formulas, numbers.probabilities),
        ]

    def _sojourns(self) -> list[Part]:
        formulas = self._formulas("transforms", lambda level: level.of_symbols(level.derivation.sojourns))
        heading = Heading("Mean sojourn times")
        return [heading, *wording.sojourns(self.declared), *self._or_numbers(formulas, numbers.sojourns)]

    def _circuits(self) -> list[Part]:
        heading, found = Heading("Circuits and the base state"), self.circuits
        if isinstance(found, RpgtError):
            return [heading, left_out("The circuits are", found)]
        caption = [Run("The primary and secondary circuits from "), *name_runs(found.base)]
        is_drawn = found.levels and len(self.states) <= FORMULA_STATES
        return [
            heading,
            *wording.circuits(found.base, is_chosen=self.base is not None),
            *numbers.circuits(found, self._has_numbers()),
            *(self._diagram("circuits", caption, found.base) if is_drawn else []),
        ]

    def _has_numbers(self) -> bool:
        return self.declared is not None and self.declared.has_numbers

    def _visits(self) -> list[Part]:
        formulas = self._formulas("kernel", lambda level: level.of_symbols(level.derivation.visits))
        parts: list[Part] = [Heading("Path probabilities"), wording.VISITS]
        parts += [left_out("The formulas are", formulas)] if isinstance(formulas, RpgtError) else formulas
        if isinstance(self.circuits, Circuits) and self._has_numbers():
            parts += numbers.paths(self.circuits)
        elif isinstance(formulas, RpgtError) and isinstance(self.solution, Solution):
            parts += [*self._other_reading(), *numbers.visits(self.solution)]
        return parts

    def _other_reading(self) -> list[Part]:
        declared = self.declared
        return [wording.BY_THE_LAWS] if declared and declared.carries_exponential() else []

    def _measures(self) -> list[Part]:
        parts = [Heading("Measures"), wording.MEASURES, *own_measures(self.compiled)]
        for level, title in (("kernel", "In transition probabilities and times"), ("parameters", "In the parameters")):
            formulas = self._formulas(level, lambda equations: equations.of_measures(self.compiled.measures))
            parts.append(Heading(title, 2))
            if self.keep is not None and level == "parameters" and set(self.compiled.parameters) - set(self.keep):
                parts.append(wording.kept(self.keep))
            parts += [left_out("The formulas are", formulas)] if isinstance(formulas, RpgtError) else formulas
        solution = self.solution
        values = numbers.measures(solution) if isinstance(solution, Solution) else [left_out("Numbers are", solution)]
        return [*parts, Heading("In numbers", 2), *values]

    def _check(self) -> list[Part]:
        heading, solution = Heading("Check against the direct solve"), self.solution
        if isinstance(solution, RpgtError):
            return [heading, note("There are no numbers to check")]
        if len(self.states) > CHECKED_STATES:
            return [heading, left_out("The check is", f"a report has it for up to {CHECKED_STATES:,} states")]
        comparison = _attempt(lambda: compare(self.model, self.parameters, base=solution.base))
        if isinstance(comparison, RpgtError):
            return [heading, left_out("The check is", comparison)]
        verdict = "The methods agree." if comparison.agree else "The methods DISAGREE, by more than one part in 10⁹."
        notes = [note(text[:1].upper() + text[1:]) for text in comparison.notes]
        return [heading, wording.CHECK, *self._other_reading(), *numbers.check(comparison), *notes, paragraph(verdict)]
