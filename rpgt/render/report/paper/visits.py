"""The sections on the circuits, and on the path probabilities V that they give."""

from rpgt.errors import RpgtError
from rpgt.render.documents.document import Heading, Part, Reference, left_out, paragraph
from rpgt.render.report import numbers, wording
from rpgt.render.report.analysis import Analysis, attempt, regenerative
from rpgt.render.report.paper.writing import nested_of, writing_of
from rpgt.render.symbols import name_runs


@regenerative
def circuits(analysis: Analysis) -> list[Part]:
    heading, found = Heading("Circuits and the base state"), analysis.circuits
    if isinstance(found, RpgtError):
        return [heading, left_out("The circuits are", found)]
    shown = paragraph(
        wording.circuits(found.base, is_chosen=analysis.asked_base is not None),
        Reference("tab:counts", " ", " counts the circuits at each state."),
        Reference("tab:circuits", " Those of the base state are listed in ", "."),
        Reference("fig:circuits", " ", " marks them on the diagram."),
    )
    return [heading, shown, *numbers.circuits(found, has_weights=False), *analysis.circuits_diagram(found)]


def _formulas(analysis: Analysis) -> list[Part]:
    nested, writing = nested_of(analysis), writing_of(analysis)
    equations = writing.display("V", nested.visits.items())
    return [paragraph(wording.VISITS.text, " With ", name_runs(nested.base), " as the base state,"), *equations]


@regenerative
def paths(analysis: Analysis) -> list[Part]:
    parts = attempt(lambda: _formulas(analysis))
    if isinstance(parts, RpgtError):
        parts = [wording.VISITS, left_out("The formulas are", parts)]
    return [Heading("Path probabilities"), *parts]
