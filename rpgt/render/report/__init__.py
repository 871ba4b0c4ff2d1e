"""`report`: a model's whole analysis, in a paper's order, as HTML, LaTeX or Word.

`analysis` and `studies` make a list of the parts in `document`, and each `as_…` module writes such a list.
"""

import re
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from rpgt.errors import RpgtError, import_extra, warn
from rpgt.files import PathLike, replacing, write_whole
from rpgt.model.compiled import Overrides
from rpgt.model.model import Model
from rpgt.model.names import listed
from rpgt.render.report.document import Part, Picture

_PICTURES = {".html": "svg", ".htm": "svg", ".tex": "pdf", ".docx": "png"}


def report(
    model: Model,
    path: PathLike,
    *,
    parameters: Overrides = None,
    base: str | None = None,
    keep: Iterable[str] | None = None,
    measures: Iterable[str] | None = None,
    sweep: Any = None,
    break_even: str | Mapping[str, Any] | None = None,
    sensitivity: str | Iterable[str] | None = None,
    optimize: Mapping[str, Any] | None = None,
    transient: Any = None,
    simulate: bool | Mapping[str, Any] = False,
) -> None:
    """Write the report as .html, .tex (with its figures as PDF files beside it) or .docx.

    `keep` leaves only those parameters as symbols in the measures' formulas. Each argument from `sweep` on adds a
    section, and takes what the function of that name takes:

    - `sweep`: the grid or the table of points;
    - `break_even`: the parameter, or the function's arguments by name;
    - `sensitivity`: one or more measures;
    - `optimize`: the arguments by name, like {"measure": "cost", "bounds": {"T": (1, 500)}, "goal": "min"};
    - `transient`: the times, or the arguments by name;
    - `simulate`: True, or the arguments by name, like {"seed": 1}.

    `measures` are those that the sweep and the time curves show.
    """
    from rpgt.render.report.analysis import Analysis
    from rpgt.render.report.studies import Studies

    ending = Path(path).suffix.lower()
    if ending not in _PICTURES:
        raise RpgtError(f"cannot tell a report's format from {path}; end its name with .html, .tex or .docx")
    if ending == ".docx":
        import_extra("docx", "word", "a Word report")
    analysis = Analysis(model, parameters, base, keep, _PICTURES[ending])
    studies = Studies(model, analysis.compiled, parameters, measures, _PICTURES[ending])
    asked = {
        studies.sweep: sweep,
        studies.break_even: break_even,
        studies.sensitivity: sensitivity,
        studies.optimize: optimize,
        studies.transient: transient,
        studies.simulate: simulate,
    }
    # The studies run first, so that a slip in their arguments is refused early.
    further = [part for add, given in asked.items() if given is not None and given is not False for part in add(given)]
    _write(Path(path), model.name or "Reliability analysis", analysis.parts() + further)


def _write(path: Path, title: str, parts: list[Part]) -> None:
    match path.suffix.lower():
        case ".tex":
            _write_latex(path, title, parts)
        case ".docx":
            from rpgt.render.report.as_word import word_file

            write_whole(path, word_file(title, parts))
        case _:
            from rpgt.render.report.as_html import html_page

            write_whole(path, html_page(title, parts))


def _write_latex(path: Path, title: str, parts: list[Part]) -> None:
    from rpgt.render.report.as_latex import foreign_letters, latex_source

    # TeX cannot read every file name, so any other letter goes by its code.
    stem = re.sub(r"[^A-Za-z0-9_-]", lambda odd: "_" if odd[0] == " " else f"-{ord(odd[0]):x}", path.stem)[:150]
    pictures = {part.name: part.content for part in parts if isinstance(part, Picture)}
    files = {name: f"{stem}-{name}.pdf" for name in pictures}
    source = latex_source(title, parts, files)
    with ExitStack() as written:  # no file is replaced until all are whole
        written.enter_context(replacing(path)).write_bytes(source.encode())
        for name, content in pictures.items():
            written.enter_context(replacing(path.with_name(files[name]))).write_bytes(content)
    if letters := foreign_letters(source):
        warn(f"pdflatex has no font for {listed(letters, 5)}, and shows their codes; use xelatex or lualatex")
