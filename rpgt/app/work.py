"""A model as the page edits it: as text, or as the cells of its sheets. It is loaded from a file made of these."""

import csv
import json
import os
import re
import shutil
from dataclasses import asdict, dataclass, field
from decimal import Decimal
from pathlib import Path, PurePosixPath
from typing import Self

from rpgt import limits
from rpgt.errors import RpgtError
from rpgt.files import read_text
from rpgt.formats.cells import read_sheets, write_workbook
from rpgt.formats.cells.headings import with_unit
from rpgt.formats.cells.sheet import PERCENTAGE, Cell, Sheet

MODEL_ENDINGS = (".yaml", ".yml", ".json", ".tra", ".drn", ".xlsx", ".xlsm", ".xls", ".ods", ".csv", ".tsv")
EDITED_BYTES, EDITED_CELLS = 1_000_000, 20_000
"""A larger model is solved as it was uploaded, and cannot be edited in the page."""
SETTINGS = ("crews", "failed", "initial", "parameters")
_TABLES = MODEL_ENDINGS[5:]
_NAMED = re.compile(r"""(?i)(?:^|["']|: )([^\n"':]{1,200}?\.(?:csv|tsv|txt|xlsx|xlsm))\b""", re.MULTILINE)

Grid = list[list[str]]


@dataclass
class Work:
    name: str
    """Of the model's file."""
    text: str | None = None
    sheets: list[tuple[str, Grid]] | None = None
    separator: str = ""
    """Of a CSV file. It is kept, since it bears on how 1.234 is read."""
    settings: dict[str, str] = field(default_factory=dict)
    is_edited: bool = False
    version: int = 0
    writer: str = ""
    """The page that saved it last."""
    files: list[str] = field(default_factory=list)

    @classmethod
    def from_json(cls, text: str) -> Self:
        return cls(**json.loads(text))

    def as_json(self) -> str:
        return json.dumps(asdict(self))

    def edit(self, edits: dict[str, object]) -> None:
        match edits:
            case {"text": str(text)} if self.text is not None:
                self.is_edited, self.text = self.is_edited or text != self.text, text
            case {"sheets": list(grids)} if self.sheets is not None and len(grids) == len(self.sheets):
                sheets = [(name, _grid(given)) for (name, _), given in zip(self.sheets, grids, strict=True)]
                self.is_edited |= [grid for _, grid in sheets] != [grid for _, grid in self.sheets]
                self.sheets = sheets
        if isinstance(settings := edits.get("settings"), dict):
            self.settings = {key: str(settings[key]).strip() for key in SETTINGS if settings.get(key)}
        self.version, self.writer = self.version + 1, str(edits.get("writer"))
        if len(self.as_json()) > limits.FILE_BYTES:
            raise RpgtError(f"the model is larger than the limit of {limits.FILE_BYTES // 10**6} MB")


def _grid(given: object) -> Grid:
    if not (isinstance(given, list) and all(isinstance(row, list) for row in given)):
        raise RpgtError("a sheet must be a list of rows")
    return [[str(cell) for cell in row] for row in given]


def opened_work(file: Path) -> Work:
    work = Work(file.name)
    if file.stat().st_size > EDITED_BYTES:
        return work
    if file.suffix.lower() not in _TABLES:
        work.text = read_text(file)
        return work
    sheets = read_sheets(file)
    sizes = [(max(sheet.rows), max(map(max, sheet.rows.values()))) for sheet in sheets]
    if sum(rows * columns for rows, columns in sizes) <= EDITED_CELLS:
        work.sheets = [(sheet.name, _cells(sheet, *size)) for sheet, size in zip(sheets, sizes, strict=True)]
        work.separator = sheets[0].separator
    return work


def _cells(sheet: Sheet, rows: int, columns: int) -> Grid:
    def text(cell: Cell | None) -> str:
        if cell is None:
            return ""
        return f"{Decimal(cell).scaleb(2):f}%" if cell.remark == PERCENTAGE else with_unit(str(cell), cell.unit)

    return [[text(sheet.rows.get(row + 1, {}).get(at + 1)) for at in range(columns)] for row in range(rows)]


def named_files(work: Work) -> list[str]:
    """What looks like the path of a file of records."""
    cells = (cell for _, grid in work.sheets or () for row in grid for cell in row)
    return [name.strip().replace("\\", "/") for name in _NAMED.findall(work.text or "\n".join(cells))]


def lay_out(work: Work, files: Path, root: Path) -> Path:
    """Put the model as it now is within an empty folder, with its files where it looks for them. Gives its folder."""
    named = [path for path in map(PurePosixPath, named_files(work)) if path.name in work.files and _is_near(path)]
    # The model lies deep enough that ../records/lives.csv is still inside.
    folder = root.joinpath(*["model"] * max((path.parts.count("..") for path in named), default=0))
    folder.mkdir(parents=True, exist_ok=True)
    for path in [*named, *map(PurePosixPath, work.files)]:
        _link(files / path.name, Path(os.path.normpath(folder / path)))
    if not work.is_edited:
        _link(files / work.name, folder / work.name)
    elif work.sheets is None:
        (folder / work.name).write_text(work.text or "", "utf-8", "replace")
    elif work.separator:
        with open(folder / work.name, "w", encoding="utf-8", errors="replace", newline="") as file:
            file.write(f"sep={work.separator}\n")
            csv.writer(file, delimiter=work.separator).writerows(work.sheets[0][1])
    else:
        write_workbook(folder / work.name, dict(work.sheets))
    return folder


def _is_near(path: PurePosixPath) -> bool:
    """Windows drops the dots and spaces that end a name, so a part made only of them might climb unseen."""
    return (
        not path.is_absolute() and len(path.parts) < 10 and all(part == ".." or part.strip(". ") for part in path.parts)
    )


def _link(source: Path, target: Path) -> None:
    if target.exists():
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
