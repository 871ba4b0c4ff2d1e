"""Where the stopped time comes from, and what a spare or another crew would save of it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from rpgt.digits import Approximate
from rpgt.engines.solve import Solution
from rpgt.errors import RpgtError
from rpgt.model.diagram import DOWN
from rpgt.render.documents.document import Heading, Part, Reference, Text, joined, left_out, paragraph, plain_text
from rpgt.render.documents.grids import grids
from rpgt.render.downtime import HOURS_A_YEAR, downtime_figure, gains, shares
from rpgt.render.figures import drawing, plain
from rpgt.render.report.analysis import Analysis, attempt
from rpgt.render.report.summary.headline import amount
from rpgt.render.symbols import Run, label_runs, name_runs
from rpgt.render.symbols import plain as in_unicode
from rpgt.render.tables import Cell, Table
from rpgt.studies.downtime import downtime as rank_units

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_CHARTED, _TABULATED, _NAMED, _CREWS = 6, 12, 3, 6
_PRECISION = 0.05
"""Of a simulated ranking, which runs the plant twice more for each unit and need only tell the units apart."""


def _ranking(analysis: Analysis) -> "DataFrame | RpgtError":
    return analysis.kept(
        "ranking",
        lambda: attempt(lambda: rank_units(analysis.model, parameters=analysis.parameters, precision=_PRECISION)),
    )


def _in_hours(fraction: Approximate) -> Approximate:
    return Approximate(HOURS_A_YEAR * fraction.value, HOURS_A_YEAR * fraction.error)


def _worst(names: list[Text], parts: list[Approximate]) -> Text:
    worst = [(name, part) for name, part in zip(names[:_NAMED], parts, strict=False) if part.value > 0]
    return joined([*name, Run(" ("), *amount(100 * part.value, 100 * part.error), Run("%)")] for name, part in worst)


def downtime(analysis: Analysis) -> list[Part]:
    if isinstance(solution := analysis.solution, RpgtError) or not solution["unavailability"] > 0:
        return []
    if not analysis.is_plant:
        return _by_state(analysis, solution)
    heading, frame = Heading("The equipment that costs most"), _ranking(analysis)
    if isinstance(frame, RpgtError):
        return [heading, left_out("The ranking is", frame)]
    worst = _worst([plain_text(name) for name in frame.index], shares(frame))
    chart = Reference("fig:downtime", " ", " sets each unit's loss beside what could be saved.")
    caption = plain_text(
        "The hours lost a year by each unit, and the hours saved if it never failed or had one more spare"
    )
    return [
        heading,
        paragraph([Run("The largest shares of the stopped time begin with "), *worst, Run(".")] * bool(worst), chart),
        analysis.plot("downtime", caption, lambda: downtime_figure(frame, _CHARTED)),
    ]


def _by_state(analysis: Analysis, solution: Solution) -> list[Part]:
    """A drawn model has states in place of equipment."""
    unavailability, diagram = solution["unavailability"], analysis.compiled.diagram
    if not solution.state_probabilities:
        return []
    times = np.fromiter(solution.state_probabilities.values(), float) * (diagram.status >= DOWN)
    worst = [at for at in np.argsort(-times, kind="stable")[:_CHARTED].tolist() if times[at] > 0]
    labels = [
        [Run(", "), *label_runs(diagram.labels[at])] if diagram.labels and diagram.labels[at] else [] for at in worst
    ]
    names = [[*name_runs(diagram.states[at]), *label] for at, label in zip(worst, labels, strict=True)]
    lost = [Approximate(times[at], solution.state_errors.get(diagram.states[at], 0)) for at in worst]
    parts = [Approximate(time / unavailability, error / unavailability) for time, error in lost]
    text = _worst([name_runs(diagram.states[at]) for at in worst], parts)

    def chart() -> "Figure":
        hours, errors = np.array([_in_hours(one) for one in lost]).T
        with drawing(height=0.9 + 0.3 * len(worst)) as (figure, (axes,)):
            axes.barh(
                range(len(worst)), hours, 0.6, xerr=errors if errors.any() else None, color="0.6", edgecolor="black"
            )
            axes.set_yticks(range(len(worst)), [plain(in_unicode(name), 40) for name in names])
            axes.set(ylim=(len(worst) - 0.5, -0.5), xlabel="hours a year")
            axes.grid(False, axis="y")
        return figure

    return [
        Heading("The states that cost most"),
        paragraph(
            "The largest shares of the stopped time are spent in ",
            text,
            ".",
            Reference("fig:downtime", " ", " has the hours."),
        ),
        analysis.plot("downtime", plain_text("The hours lost a year in the worst states"), chart),
    ]


def improvements(analysis: Analysis) -> list[Part]:
    if not analysis.is_plant or isinstance(analysis.solution, RpgtError):
        return []
    heading, frame = Heading("What a spare or another crew would buy"), _ranking(analysis)
    if isinstance(frame, RpgtError):
        return [heading, left_out("The savings are", frame)]
    spare, perfect = ([_in_hours(one) for one in gains(frame, change)] for change in ("with_spare", "if_perfect"))
    order = sorted(range(len(frame)), key=lambda at: -spare[at].value)[:_TABULATED]
    percents = [Approximate(100 * value, 100 * error) for value, error in shares(frame)]
    rows: list[list[Cell]] = [[frame.index[at], percents[at], spare[at], perfect[at]] for at in order]
    title = "The hours saved a year" + f", for the best {len(rows)} of {len(frame):,} units" * (len(frame) > len(rows))
    header = ["unit", "share of the loss (%)", "by one more spare", "if it never failed"]
    best = spare[order[0]]
    said = [
        Run(f"The best spare to buy is one more of {frame.index[order[0]]}, which saves "),
        *amount(*best),
        Run(" hours a year."),
    ]
    return [
        heading,
        paragraph(
            said if best.value > best.error else "No spare saves any time that can be measured.",
            Reference("tab:spares", " ", " has each unit, with the most that any remedy for it could save."),
            " A spare waits in cold standby. Each change is taken alone, so the savings do not add up.",
        ),
        *grids(Table(title, header, rows, 3), label="spares"),
        *_crews(frame),
    ]


def _crews(frame: "DataFrame") -> Iterator[Part]:
    crews, noise = frame.attrs["with_crew"], 1e-9 * HOURS_A_YEAR * frame.attrs["unavailability"]
    if not crews:
        yield paragraph("Another repair crew would save nothing, since no job ever waits for one.")
    for crew, (saved, error) in zip(list(crews)[:_CREWS], map(_in_hours, gains(frame, "with_crew")), strict=False):
        change = "Another repair crew would " if len(crews) == 1 else f"One more in the crew {crew} would "
        if abs(saved) > error + noise:
            verb = "save " if saved > 0 else "lose a further "
            yield paragraph(change, verb, amount(abs(saved), error), " hours a year.")
        elif error > noise:
            most = amount(1.05 * (abs(saved) + error), 0, 2)
            yield paragraph(change, "save less than ", most, " hours a year, if anything.")
        else:
            yield paragraph(change, "save nothing.")
