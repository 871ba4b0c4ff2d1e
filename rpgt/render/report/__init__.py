"""`report`: a manuscript, a summary or the whole analysis of a model, as HTML, LaTeX or Word.

A style's sections turn an `Analysis` into a list of the parts in `documents.document`, which a writer there sets.
"""

import re
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from rpgt.errors import RpgtError, warn
from rpgt.files import PathLike, replacing, write_whole
from rpgt.model.model import Model
from rpgt.model.names import listed
from rpgt.model.scope import Overrides
from rpgt.render.documents.document import Part, Picture, numbered

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from pandas import DataFrame

_PICTURES = {".html": ("svg",), ".htm": ("svg",), ".tex": ("pdf",), ".docx": ("svg", "png")}

Arguments = Mapping[str, object]


def report(
    model: Model,
    path: PathLike,
    *,
    parameters: Overrides = None,
    base: str | None = None,
    keep: Iterable[str] | None = None,
    measures: Iterable[str] | None = None,
    sweep: "Arguments | DataFrame | Iterable[Arguments | DataFrame] | None" = None,
    break_even: str | Arguments | Iterable[str | Arguments] | None = None,
    sensitivity: str | Iterable[str] | None = None,
    optimize: Arguments | None = None,
    transient: "ArrayLike | Arguments | None" = None,
    simulate: bool | Arguments = False,
    style: str | None = None,
    sections: Iterable[str] | None = None,
) -> None:
    """Write the report as .html, .tex (with its figures as PDF files beside it) or .docx.

    `style` is "paper", "summary" or "full". By default it is "summary" for an equipment list or a plant too large to
    draw, and otherwise "paper". `sections` names the sections to write, in order, in place of the style's own.
    `keep` leaves only those parameters as symbols in the measures' formulas. Each argument from `sweep` to `simulate`
    adds a section, and takes what the function of that name takes:

    - `sweep`: the grid or the table of points, or a list of several;
    - `break_even`: the parameter, or the function's arguments by name, or a list of several. A cut-off point is
      found for each value of the first sweep's last other parameter;
    - `sensitivity`: one or more measures;
    - `optimize`: the arguments by name, like {"measure": "cost", "bounds": {"T": (1, 500)}, "goal": "min"};
    - `transient`: the times, or the arguments by name;
    - `simulate`: True, or the arguments by name, like {"seed": 1}.

    `measures` are those that the sweeps and the time curves show.
    """
    from rpgt.render.report.analysis import Analysis
    from rpgt.render.report.styles import contents

    ending = Path(path).suffix.lower()
    if ending not in _PICTURES:
        raise RpgtError(f"cannot tell a report's format from {path}; end its name with .html, .tex or .docx")
    asked = {
        "sweep": sweep,
        "break_even": break_even,
        "sensitivity": sensitivity,
        "optimize": optimize,
        "transient": transient,
        "simulate": simulate,
    }
    studies = {name: given for name, given in asked.items() if given is not None and given is not False}
    analysis = Analysis(model, parameters, base, keep, _PICTURES[ending])
    _write(Path(path), model.name or "Reliability analysis", contents(analysis, style, sections, measures, studies))


def _write(path: Path, title: str, parts: list[Part]) -> None:
    parts = numbered(parts)
    match path.suffix.lower():
        case ".tex":
            _write_latex(path, title, parts)
        case ".docx":
            from rpgt.render.documents.as_word import word_file

            write_whole(path, word_file(title, parts))
        case _:
            from rpgt.render.documents.as_html import html_page

            write_whole(path, html_page(title, parts))


def _write_latex(path: Path, title: str, parts: list[Part]) -> None:
    from rpgt.render.documents.as_latex import foreign_letters, latex_source

    # TeX cannot read every file name, so any other letter goes by its code.
    stem = re.sub(r"[^A-Za-z0-9_-]", lambda odd: "_" if odd[0] == " " else f"-{ord(odd[0]):x}", path.stem)[:150]
    pictures = {part.name: part.contents["pdf"] for part in parts if isinstance(part, Picture)}
    files = {name: f"{stem}-{name}.pdf" for name in pictures}
    source = latex_source(title, parts, files)
    with ExitStack() as written:  # no file is replaced until all are whole
        written.enter_context(replacing(path)).write_bytes(source.encode())
        for name, content in pictures.items():
            written.enter_context(replacing(path.with_name(files[name]))).write_bytes(content)
    if letters := foreign_letters(source):
        warn(f"pdflatex has no font for {listed(letters, 5)}, and shows their codes; use xelatex or lualatex")
