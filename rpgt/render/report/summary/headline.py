"""The four figures that a summary opens with, and how sure each is."""

import math
from typing import NamedTuple

from rpgt.digits import Approximate, with_error
from rpgt.engines.solve import Solution
from rpgt.errors import RpgtError
from rpgt.model.units_of_measure import hours_in
from rpgt.render.documents.columns import number_text
from rpgt.render.documents.document import Heading, Part, Reference, Text, joined, left_out, paragraph, plain_text
from rpgt.render.documents.grids import grids_of
from rpgt.render.downtime import HOURS_A_YEAR
from rpgt.render.report import records
from rpgt.render.report.analysis import Analysis
from rpgt.render.report.wording import per_time, spoken
from rpgt.render.symbols import Run, number_runs

_METHODS = {"simulation": "simulated, 95% confidence", "phases": "estimated error of the method"}


class _Figure(NamedTuple):
    """A measure times `factor`."""

    title: str
    measure: str
    factor: float = 1
    unit: str = ""
    digits: int = 4


def amount(value: float, error: float, digits: int = 3) -> Text:
    """With its error, unless that lies beyond the digits shown, and with thousands written out."""
    digits = max(digits, len(f"{value:.0f}")) if 1 < abs(value) < 1e9 else digits
    return number_text(value, error if error > abs(value) * 10.0 ** -(digits + 1) else 0, digits)


def _stops(solution: Solution) -> tuple[str, Approximate]:
    """The stops in a unit of time, planned ones too, and the measure that they are or that they come from."""
    (down, down_error), (length, length_error), failures = (
        Approximate(solution[name], solution.errors[name])
        for name in ("unavailability", "mean_down_time", "failure_frequency")
    )
    if not 0 < length < math.inf or not down or math.isclose(down / length, failures.value, rel_tol=1e-9):
        return "failure_frequency", failures
    return "mean_down_time", Approximate(down / length, (down_error / down + length_error / length) * down / length)


def answer(analysis: Analysis) -> list[Part]:
    heading, solution, unit = Heading("The answer"), analysis.solution, analysis.outline.time_unit
    if isinstance(solution, RpgtError):
        return [heading, left_out("The numbers are", solution)]
    hours, (source, stops) = hours_in(unit), _stops(solution)
    year = HOURS_A_YEAR / float(hours) if hours else 1
    nines = -math.floor(math.log10(max(solution["unavailability"], 1e-9))) if solution["unavailability"] > 0 else 0
    units, each = f" {unit.removesuffix('s')}s" if unit else " units of time", per_time(analysis.outline)
    figures = [
        _Figure("availability", "availability", digits=max(4, 3 + nines)),
        _Figure("hours lost a year", "unavailability", HOURS_A_YEAR),
        _Figure(f"stops {'a year' if hours else each}", records.STOPS, year),
        _Figure("MTSF", "mtsf", unit=units),
        *(_Figure(spoken(name), name) for name in ("profit",) if name in solution),
    ]
    found = {name: Approximate(value, solution.errors[name]) for name, value in solution.items()}
    found[records.STOPS] = stops
    scaled = [Approximate(*(one.factor * x for x in found[one.measure])) for one in figures]
    cells = [
        _value_and_doubt(analysis, solution, one, value, source) for one, value in zip(figures, scaled, strict=True)
    ]
    rows = [[plain_text(title), *row] for title, *row in zip(("value", "how sure"), *cells, strict=True)]
    available, lost, stopped, first, *_ = scaled
    from_new = [Run(" From new, it first fails after "), *amount(*first), Run(f"{units} on average (MTSF).")]
    sentence = paragraph(
        "The plant is available ", amount(100 * available.value, 100 * available.error, figures[0].digits),
        "% of the time. It loses ", amount(*lost), " hours a year, in ", amount(*stopped),
        f" stops{'' if hours else f' {each}'}.",
        from_new * (0 < first.value < math.inf),
        Reference("tab:answer", " ", " says how sure these figures are."),
        " They are averages, and are only as good as the input.",
    )  # fmt: skip
    header = [plain_text(text) for text in ("", *(one.title for one in figures))]
    return [heading, sentence, *grids_of(plain_text("The plant's performance"), header, rows, "answer")]


def _value_and_doubt(
    analysis: Analysis, solution: Solution, figure: _Figure, found: Approximate, stops_from: str
) -> tuple[Text, Text]:
    measure = stops_from if figure.measure == records.STOPS else figure.measure
    digits = max(figure.digits, len(f"{found.value:.0f}") * (found.value < 1e9))
    value, _, error = with_error(*found, digits).partition(" ± ")
    method = solution._methods[measure if solution.errors[measure] else "unavailability"]
    doubt = [Run("±\u00a0"), *number_runs(error), Run(f" ({_METHODS.get(method, 'estimated error')})")] if error else []
    frame = records.intervals(analysis)
    if isinstance(frame, RpgtError):
        doubt = joined(filter(None, [plain_text("the records give no interval"), doubt]), "; ")
    elif frame is not None and figure.measure in frame.index:
        ends = (figure.factor * frame.loc[figure.measure, end] for end in ("low", "high"))
        span = joined((amount(end, 0, figure.digits - 1) for end in ends), " to ")
        doubt = joined(filter(None, [[Run("the records allow "), *span, Run(" (95%)")], doubt]), "; ")
    unit = figure.unit * math.isfinite(found.value)
    return [*number_runs(value), Run(unit)], doubt or plain_text("exact for the input")


def fits(analysis: Analysis) -> list[Part]:
    return records.fits(analysis, plots=False)
