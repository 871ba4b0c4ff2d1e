"""The style `full`: every formula and table of the analysis, with each value beside its formula."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from rpgt.engines.regenerative.explain import Circuits
from rpgt.engines.solve import Solution
from rpgt.errors import RpgtError
from rpgt.render.documents.document import Heading, Part, left_out, note, paragraph, plain_text, without_advice
from rpgt.render.report import description, numbers, wording
from rpgt.render.report.analysis import Analysis, attempt, by_state, regenerative
from rpgt.render.report.assumptions import assumed
from rpgt.render.report.records import fits as fits

if TYPE_CHECKING:
    from rpgt.render.report.equations import Equations


def _formulas(analysis: Analysis, level: str, write: Callable[["Equations"], list[Part]]) -> list[Part] | RpgtError:
    from rpgt.render.report.equations import Equations

    return attempt(lambda: write(analysis.kept(level, lambda: Equations(analysis.derive(level)))))


def _or_note(formulas: list[Part] | RpgtError, instead: Callable[[], list[Part]] = list) -> list[Part]:
    return [left_out("The formulas are", formulas), *instead()] if isinstance(formulas, RpgtError) else formulas


def states(analysis: Analysis) -> list[Part]:
    return [
        Heading("States of the system"),
        *description.opening(analysis),
        *([assumed(analysis)] if analysis.is_plant else []),
        *(description.states(analysis) if analysis.has_states else []),
        *description.activities(analysis),
        *description.parameters(analysis),
    ]


@by_state
def diagram(analysis: Analysis) -> list[Part]:
    return [Heading("Transition diagram"), analysis.diagram("diagram", plain_text("The state-transition diagram"))]


@regenerative
def probabilities(analysis: Analysis) -> list[Part]:
    formulas = _formulas(analysis, "transforms", lambda level: level.of_symbols(level.derivation.probabilities))
    return [
        Heading("Transition probabilities"),
        *wording.probabilities(analysis.compiled, analysis.declared),
        *_or_note(formulas, lambda: numbers.probabilities(analysis)),
    ]


@regenerative
def sojourns(analysis: Analysis) -> list[Part]:
    formulas = _formulas(analysis, "transforms", lambda level: level.of_symbols(level.derivation.sojourns))
    heading = Heading("Mean sojourn times")
    return [heading, *wording.sojourns(analysis.declared), *_or_note(formulas, lambda: numbers.sojourns(analysis))]


@regenerative
def circuits(analysis: Analysis) -> list[Part]:
    heading, found = Heading("Circuits and the base state"), analysis.circuits
    if isinstance(found, RpgtError):
        return [heading, left_out("The circuits are", found)]
    return [
        heading,
        paragraph(
            wording.circuits(found.base, analysis.asked_base is not None), wording.WEIGHTS * analysis.has_numbers
        ),
        *numbers.circuits(found, analysis.has_numbers),
        *analysis.circuits_diagram(found),
    ]


@regenerative
def paths(analysis: Analysis) -> list[Part]:
    formulas = _formulas(analysis, "kernel", lambda level: level.of_symbols(level.derivation.visits))
    parts: list[Part] = [Heading("Path probabilities"), wording.VISITS, *_or_note(formulas)]
    if isinstance(analysis.circuits, Circuits) and analysis.has_numbers:
        return parts + numbers.paths(analysis.circuits)
    return parts + (numbers.visits(analysis) if isinstance(formulas, RpgtError) else [])


def measures(analysis: Analysis) -> list[Part]:
    compiled, keep = analysis.compiled, analysis.keep
    parts = [Heading("Measures"), *[wording.MEASURES] * (not analysis.obstacle), *description.own_measures(analysis)]
    levels = {"kernel": "In transition probabilities and times", "parameters": "In the parameters"}
    for level, title in () if analysis.obstacle else levels.items():
        parts.append(Heading(title, 2))
        if keep is not None and level == "parameters" and set(compiled.parameters) - set(keep):
            parts.append(wording.kept(keep))
        parts += _or_note(_formulas(analysis, level, lambda equations: equations.of_measures(compiled.measures)))
    parts.append(Heading("In numbers", 2))
    if not isinstance(solution := analysis.solution, Solution):
        return [*parts, left_out("Numbers are", solution)]
    return [*parts, *wording.accuracy(solution), *numbers.measures(solution), *numbers.shares(solution)]


def check(analysis: Analysis) -> list[Part]:
    heading, comparison = Heading("Check against the direct solve"), analysis.comparison
    if isinstance(comparison, RpgtError):
        return [heading, left_out("The check is", comparison)]
    verdict = "The methods agree." if comparison.agree else "The methods DISAGREE."
    notes = [note(text[:1].upper() + without_advice(text[1:])) for text in comparison.notes]
    return [
        heading,
        *[wording.CHECK] * (not analysis.obstacle),
        *numbers.check(analysis, comparison),
        *notes,
        paragraph(verdict),
    ]
