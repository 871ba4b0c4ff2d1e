"""The section on the laws that are fitted to records, and on how sure that leaves the measures."""

import copy
from functools import partial
from typing import TYPE_CHECKING

from rpgt.errors import RpgtError
from rpgt.model.validation import set_values
from rpgt.render.documents.document import Heading, Part, Reference, left_out, paragraph
from rpgt.render.report.analysis import Analysis, attempt
from rpgt.render.report.blocks import parts_of
from rpgt.render.report.description import law_text
from rpgt.render.report.wording import activity_runs, spoken
from rpgt.render.symbols import Run
from rpgt.render.tables import Cell, Table
from rpgt.studies.uncertainty import fitted_laws, uncertainty

if TYPE_CHECKING:
    from pandas import DataFrame

STOPS = "stop_frequency"
"""The measure, among the intervals, of the stops in a unit of time."""
_PLOTTED = 6
_USUAL = ("availability", "unavailability", "mtsf", "profit")


def intervals(analysis: Analysis) -> "DataFrame | RpgtError | None":
    """None where no law is fitted."""
    if not fitted_laws(analysis.model):
        return None
    return analysis.kept("intervals", lambda: attempt(lambda: _intervals(analysis)))


def _intervals(analysis: Analysis) -> "DataFrame":
    model = copy.deepcopy(analysis.model)
    set_values(model, analysis.parameters)
    measures = [name for name in _USUAL if name in analysis.outline.measures]
    if STOPS not in model.measures | model.parameters:
        model.add_measure(STOPS, "unavailability/mean_down_time")
        measures.insert(2, STOPS)
    return uncertainty(model, measures)


def fits(analysis: Analysis, *, plots: bool = True) -> list[Part]:
    if (frame := intervals(analysis)) is None:
        return []
    from rpgt.render.fits import fit_figure, records_text
    from rpgt.render.uncertainty import uncertainty_blocks

    laws = fitted_laws(analysis.model)
    written = dict(zip(analysis.outline.activities, analysis.outline.laws, strict=True))
    parts: list[Part] = [Heading("The records, and how sure they leave the results")]
    rows: list[list[Cell]] = []
    for name, law in laws.items():
        source = f" is fitted to {law.records.name}, which has {records_text(law.fit)}. It is "
        parts.append(paragraph("The time of ", activity_runs(name), source, law_text(written[name], 4), "."))
        rows += [[name, key, value, *law.fit.intervals[key]] for key, value in law.fit.parameters.items()]
    table = Table(
        "The fitted laws, with 95% likelihood-ratio intervals",
        ["activity", "argument", "estimate", "low", "high"],
        rows,
        4,
    )
    pictures = []
    for at, name in enumerate(list(laws)[: _PLOTTED * plots], 1):
        caption = [Run("The records of "), *activity_runs(name), Run(" against the fitted laws, on Weibull paper")]
        pictures.append(analysis.plot(f"fit-{at}", caption, partial(fit_figure, laws[name].fit)))
    said = paragraph(
        Reference("tab:fits", "", " gives the range of each argument that the records allow."),
        Reference("tab:intervals", " What that means for the measures is in ", "."),
        *(Reference(f"fig:fit-{at + 1}", " ", " shows a fit.") for at in range(len(pictures))),
    )
    parts += [said, *parts_of(analysis, "fits", table.title, [table])]
    if isinstance(frame, RpgtError):
        return [*parts, left_out("The intervals of the measures are", frame), *pictures]
    return [
        *parts,
        *parts_of(
            analysis, "intervals", "the sets of records", uncertainty_blocks(frame.rename({STOPS: spoken(STOPS)}))
        ),
        *pictures,
    ]
