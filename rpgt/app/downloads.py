"""The files that the page hands out: the model, its diagram and its reports."""

import re
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

import rpgt
from rpgt.app.work import Work
from rpgt.errors import RpgtError
from rpgt.formats.cells import write_workbook
from rpgt.model.model import Model


def scratch(name: str) -> Path:
    """In a new folder within the task's own, where no file of the user's has that name."""
    return Path(tempfile.mkdtemp(dir="."), name)


def written(work: Work, model: Callable[[], Model], what: str, ending: str) -> Path:
    """`what` is "edited", "model", "diagram" or a report's style. The first needs no sound model."""
    if what == "edited":
        return _edited(work)
    if not re.fullmatch(r"[a-z]+ [a-z]+", f"{what} {ending}"):
        raise RpgtError("there is no such download")
    stem = Path(work.name).stem
    if what == "model":
        # Beside its records, so that it names them as the model did.
        with tempfile.NamedTemporaryFile(dir=".", suffix=f".{ending}", delete=False) as file:
            pass
        rpgt.save(model(), file.name, units=model()._units() is not None)
        return Path(file.name).rename(scratch(f"{stem}.{ending}"))
    path = scratch(f"{stem} {what}.{ending}")
    if what == "diagram":
        rpgt.draw(model(), path)
    else:
        rpgt.report(model(), path, style=what)
    if ending == "tex":  # with its figures
        return Path(shutil.make_archive(str(scratch(path.stem)), "zip", path.parent))
    return path


def _edited(work: Work) -> Path:
    if work.sheets is None or not (work.is_edited or work.settings):
        return Path(work.name)
    sheets = {
        name or "list": [[_value(cell, work.separator) for cell in row] for row in grid] for name, grid in work.sheets
    }
    if (crews := work.settings.get("crews")) and len(sheets) == 1:
        sheets["model"] = [["setting", "value"], ["crews", _value(crews, "")]]
    write_workbook(path := scratch(f"{Path(work.name).stem}.xlsx"), sheets)
    return path


def _value(text: str, separator: str) -> str | float:
    """A number, unless it is a name such as 007, or its point may separate thousands."""
    is_plain = re.fullmatch(r"-?(?:0|[1-9]\d{0,14})(?:\.\d*[1-9])?(?:[eE][-+]?\d{1,2})?", text)
    return float(text) if is_plain and not (separator == ";" and "." in text) else text
