"""What the page can ask for. Each task calls the public interface, and yields its results as they come.

A task runs in a folder that holds the model and the files uploaded with it, and can read no file elsewhere.
"""

import base64
import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import chdir
from importlib import import_module
from pathlib import Path

import numpy as np

import rpgt
from rpgt.app import downloads, shown
from rpgt.app.asked import Asked, Waiting
from rpgt.app.shown import Update
from rpgt.app.varied import outline
from rpgt.app.work import Work, lay_out
from rpgt.errors import RpgtError, RpgtWarning, warn
from rpgt.files import confined_to
from rpgt.render.diagrams.output import start_ahead

Updates = Iterator[Update]
TASKS: dict[str, Callable[..., Updates]] = {}
LANES = {
    "measures": ("rpgt.engines.regenerative.engine", "rpgt.render.report.assumptions", "scipy.special"),
    "diagram": ("rpgt.render.diagrams.draw", "rpgt.render.diagrams.dot", "rpgt.formats.yaml_reader"),
    "study": ("pandas", "matplotlib.figure"),
    "download": (),
}
"""Each lane, and the slow imports that it makes before it is asked for anything."""
_CIRCUITS, _PARAMETERS = 200, 2000
"""The most that a list offers."""
_DRAWINGS = 20
_drawn: dict[str, str] = {}
"""SVG by DOT source. Most edits change a number, and leave the diagram as it was."""


def get_ready(lane: str) -> None:
    if lane == "diagram":
        start_ahead()
    for module in LANES[lane]:
        import_module(module)


def run(task: str, work: Work, files: Path, folder: Path, arguments: Mapping[str, str]) -> Updates:
    with warnings.catch_warnings(record=True) as caught, confined_to(folder):
        warnings.simplefilter("always", RpgtWarning)
        try:
            with chdir(lay_out(work, files, folder)):
                yield from TASKS[task](Asked(work), **arguments)
        except Waiting:
            warn("This waits for a model that has no fault.")
        except RpgtError as error:
            yield {"faults": shown.faults(error, work.name)}
        except MemoryError:
            yield {"faults": [{"message": "This computer has too little memory for the model."}]}
        except Exception as error:  # the page must get an answer, and the process stays of use
            yield {"faults": [{"message": f"rpgt itself failed here, with {type(error).__name__}: {error}"}]}
    messages = dict.fromkeys(str(warning.message) for warning in caught if warning.category is RpgtWarning)
    yield {"warnings": [shown.placed(message, work.name) for message in messages]}


def _task(function: Callable[..., Updates]) -> Callable[..., Updates]:
    TASKS[function.__name__] = function
    return function


@_task
def measures(asked: Asked) -> Updates:
    from rpgt.render.results import error_sentences
    from rpgt.studies.uncertainty import fitted_laws

    model = asked.load()
    parameters, names = outline(model)
    about = {"name": model.name, "parameters": list(parameters)[:_PARAMETERS], "measures": names}
    yield {"model": about | {"isPlant": model._units() is not None, "isFitted": bool(fitted_laws(model))}}
    yield {"words": shown.retelling(model)}
    solution = rpgt.solve(model)
    notes = error_sentences(solution) or [f"Exact, by the method '{solution.method}'."]
    yield {"values": shown.values(solution), "notes": notes}


@_task
def diagram(asked: Asked) -> Updates:
    model = asked.model
    try:
        drawing = rpgt.draw(model)
        if drawing.dot not in _drawn:
            if len(_drawn) == _DRAWINGS:
                _drawn.clear()
            _drawn[drawing.dot] = drawing.svg
    except RpgtError as error:  # a plant too large to draw has no fault
        yield shown.blocks(f"There is no diagram to show: {error}.")
    else:
        yield {"svg": _drawn[drawing.dot]}


@_task
def circuits(asked: Asked) -> Updates:
    (drawn,) = diagram(asked)
    yield drawn | (shown.circuits(asked.model, _CIRCUITS) if "svg" in drawn else {})


@_task
def vary(asked: Asked, parameter: str, measure: str, low: str = "", high: str = "", target: str = "") -> Updates:
    from rpgt.render.cut_offs import break_even_blocks, break_even_figure
    from rpgt.render.sweeps import sweep_blocks, sweep_figure
    from rpgt.studies.amounts import bounds_of, number_of
    from rpgt.studies.subject import subject_of

    model = asked.model
    subject = subject_of(model)
    value = float(np.nan_to_num(outline(model)[0].get(parameter, 0)))
    if bool(low) != bool(high) or not (low or value or target):
        raise RpgtError(f"give both ends of the range of {parameter}")
    bounds = bounds_of((low, high), parameter, model) if low else None
    if target and parameter not in subject.whole_numbers:
        found = [rpgt.break_even(model, parameter, measure, number_of(target, "the level", model, measure), bounds)]
        yield shown.blocks(break_even_figure(found), *break_even_blocks(found))
        return
    first, last = bounds or sorted((value / 2, 2 * value))
    count = 21 if subject.is_cheap([parameter]) else 7
    points = (np.geomspace if 0 < 100 * first < last else np.linspace)(first, last, count)
    if parameter in subject.whole_numbers:
        points = np.unique(np.rint(points).clip(math.ceil(first)))
    frame = rpgt.sweep(model, {parameter: points}, measures=[measure])
    yield shown.blocks(sweep_figure(frame), *sweep_blocks(frame))


@_task
def downtime(asked: Asked) -> Updates:
    from rpgt.render.downtime import downtime_blocks, downtime_figure

    frame = rpgt.downtime(asked.model)
    yield shown.blocks(downtime_figure(frame), *downtime_blocks(frame))


@_task
def curves(asked: Asked, until: str = "") -> Updates:
    from rpgt.render.curves import transient_blocks, transient_figure
    from rpgt.studies.amounts import number_of

    last = number_of(until, "the last time", asked.model) if until else 3 * rpgt.solve(asked.model)["mtsf"]
    if not 0 < last < math.inf:
        raise RpgtError("give a last time above 0")
    times = np.linspace(0, last if until else float(f"{last:.1g}"), 101)
    frame = rpgt.transient(asked.model, times, measures=["reliability", "availability"])
    yield shown.blocks(transient_figure(frame), *transient_blocks(frame.iloc[::10]))


@_task
def formulas(asked: Asked, keep: str = "") -> Updates:
    sections = ["probabilities", "sojourns", "paths", "measures"]
    page = downloads.scratch("formulas.html")
    rpgt.report(asked.model, page, style="full", sections=sections, keep=[keep] if keep else None)
    yield {"page": page.read_text("utf-8")}


@_task
def fit(asked: Asked, file: str, law: str = "") -> Updates:
    from rpgt.formats.records.log import is_log
    from rpgt.render.fits import fit_blocks, fit_figure

    try:
        found = rpgt.fit(file, law or None)
    except RpgtError:
        yield {"isLog": is_log(file)}
        raise
    heading, *rest = fit_blocks(found)
    yield shown.blocks(heading, fit_figure(found), *rest)


@_task
def outages(
    asked: Asked,
    file: str,
    first: str = "",
    since: str = "",
    until: str = "",
    unit: str = "",
    start: str = "",
    end: str = "",
) -> Updates:
    from rpgt.formats.records.dates import AmbiguousDates
    from rpgt.render.outages import outages_blocks
    from rpgt.studies.outages import save_equipment

    if bool(since) != bool(until):
        raise RpgtError("give both ends of the period, or neither")
    window, day_first = (since, until) if since else None, {"day": True, "month": False}.get(first)
    try:
        frame = rpgt.outages(
            file, unit=unit or None, start=start or None, end=end or None, window=window, day_first=day_first
        )
    except AmbiguousDates as error:
        raise RpgtError(f"{error.question} Choose the order of dates above.") from None
    yield shown.blocks(*outages_blocks(frame))
    save_equipment(frame, listed := downloads.scratch(f"{Path(file).stem} list.csv"))
    yield _file(listed)


@_task
def uncertainty(asked: Asked) -> Updates:
    from rpgt.render.uncertainty import uncertainty_blocks

    yield shown.blocks(*uncertainty_blocks(rpgt.uncertainty(asked.model)))


@_task
def download(asked: Asked, what: str, ending: str) -> Updates:
    yield _file(downloads.written(asked.work, lambda: asked.model, what, ending))


def _file(path: Path) -> Update:
    return {"file": {"name": path.name, "content": base64.b64encode(path.read_bytes()).decode()}}
