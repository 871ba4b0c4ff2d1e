"""The styles of a report, and the choice of its sections."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from importlib import import_module
from itertools import groupby

from rpgt import limits
from rpgt.model.model import words
from rpgt.model.names import Names, names_in
from rpgt.render.documents.document import Paragraph, Part
from rpgt.render.report.analysis import Analysis, Section, attempt
from rpgt.render.report.graphs import usual_graphs
from rpgt.render.report.studies import Studies
from rpgt.units.point import PlantAt, plant_at
from rpgt.units.retell import is_list

STYLES = {
    "paper": (
        *("assumptions", "notation", "states", "diagram", "probabilities", "sojourns", "circuits", "paths"),
        *("measures", "case", "check", "fits", "graphs"),
    ),
    "summary": ("answer", "downtime", "improvements", "fits", "assumptions", "input"),
    "full": ("states", "diagram", "probabilities", "sojourns", "circuits", "paths", "measures", "check", "fits"),
}
"""Each section is a function of that name in the style's module, which is loaded only if it is needed."""


def contents(
    analysis: Analysis,
    style: str | None,
    sections: Iterable[str] | None,
    measures: Iterable[str] | None,
    asked: Mapping[str, object],
) -> list[Part]:
    """`asked` has the arguments of the studies, which follow the sections."""
    style = _usual_style(analysis) if style is None else Names(STYLES, "style").find(str(style).lower())
    known = Names(dict.fromkeys(name for names in STYLES.values() for name in names), "section")
    typed = names_in(",".join(words(sections)), "sections")
    names = STYLES[style] if sections is None else [known.find(name.lower()) for name in typed]
    names = [*names, *_for_arguments(analysis, style, names)]
    # The studies run first, so that a slip in their arguments is refused early.
    studies = Studies(analysis, measures)
    further = [part for name, given in asked.items() for part in getattr(studies, name)(given)]
    parts: list[Part] = []
    for name in dict.fromkeys(names):
        if name == "graphs":
            parts += usual_graphs(studies, sweep="sweep" not in asked, cut_offs="break_even" not in asked)
        else:
            parts += _section(style, name)(analysis)
    # Several sections may give way to one note.
    runs = groupby(parts + further, lambda part: part if isinstance(part, Paragraph) and part.is_note else object())
    return [next(run) for _, run in runs]


def _usual_style(analysis: Analysis) -> str:
    plant = attempt(lambda: plant_at(analysis.model, analysis.parameters))
    if is_list(analysis.model) or (isinstance(plant, PlantAt) and plant.least_states() > 10 * limits.DIAGRAM_STATES):
        return "summary"
    diagram = analysis.compiled.diagram
    can_draw = len(diagram.states) <= limits.DIAGRAM_STATES and len(diagram.source) <= limits.DIAGRAM_TRANSITIONS
    return "paper" if analysis.has_states and can_draw else "summary"


def _for_arguments(analysis: Analysis, style: str, names: Collection[str]) -> Iterator[str]:
    """The sections without which `base` or `keep` would change nothing."""
    if analysis.asked_base is not None and {"circuits", "paths", "measures", "case"}.isdisjoint(names):
        yield "circuits"
    if analysis.keep is not None and "case" not in names and not (style == "full" and "measures" in names):
        yield "case"


def _section(style: str, name: str) -> Section:
    """From another style, if this one has none of that name."""
    owner = next(one for one in (style, *STYLES) if name in STYLES[one])
    return getattr(import_module(f"rpgt.render.report.{owner}"), name)
