"""Text tables with commas, semicolons, tabs or bars between their cells."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from rpgt.errors import RpgtError
from rpgt.files import read_text, replacing
from rpgt.formats.cells_sheet import Sheet, refuse_many_cells

# Commas come last because they are also decimal marks, and are common in titles and notes.
_SEPARATORS = "\t;|,"
_SAMPLE_ROWS = 200
# A spreadsheet takes text that begins so for a formula, unless an apostrophe stands before it.
_FORMULA = re.compile(r"'*\s*[=+\-@＝＋－＠]")


def read(path: Path, is_heading: Callable[[str], object]) -> Sheet:
    text = read_text(path)
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        text = text[declared.end() :]
    sheet = Sheet(separator=declared[1] if declared and declared[1] in _SEPARATORS else _separator(text, is_heading))
    number = count = 0
    try:
        for number, fields in enumerate(_records(text, sheet.separator), 1):
            if any(fields):
                count += len(fields) - fields.count("")
                refuse_many_cells(count, path)
                sheet.widths[number] = len(fields)
                for column, field in enumerate(fields, 1):
                    if field:
                        _put(sheet, number, column, field)
    except csv.Error:
        raise RpgtError(f"{path}, row {number + 1}: a quote is never closed, or a cell is far too long") from None
    return sheet


def _records(text: str, separator: str) -> Iterable[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)


def _put(sheet: Sheet, row: int, column: int, field: str) -> None:
    if field.count(sheet.separator) > 1 and re.search(rf"\n[^\n]*?(?:{re.escape(sheet.separator)}[^\n]*?){{2}}", field):
        raise RpgtError(
            f"{sheet.place(row, column)}: a quote opens here and takes in the rows below; close it, or delete it"
        )
    if field.startswith("'") and _FORMULA.match(field):
        field = field[1:]
    elif field.startswith('="') and field.endswith('"'):
        field = field[2:-1]  # how other programs keep Excel from making a number of a name
    sheet.put(row, column, field)


def _separator(text: str, is_heading: Callable[[str], object]) -> str:
    """The one that sets the most known headings apart; failing that, the first that splits most rows."""
    headings, split = {}, {}
    for separator in _SEPARATORS:
        rows: list[list[str]] = []
        with suppress(csv.Error):
            rows.extend(islice(filter(any, _records(text, separator)), _SAMPLE_ROWS))
        headings[separator] = max((sum(bool(is_heading(f.strip())) for f in row[:200]) for row in rows), default=0)
        split[separator] = sum(len(row) > 1 for row in rows)
    best = [separator for separator in _SEPARATORS if headings[separator] == max(headings.values())]
    most = max(split[separator] for separator in best)
    return next(separator for separator in best if 2 * split[separator] > most) if most else best[-1]


def write(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    # Without the byte-order mark, Excel reads the file in the local code page.
    with replacing(path) as scratch, open(scratch, "w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file, delimiter="\t" if path.suffix.lower() == ".tsv" else ",")
        writer.writerows([_field(value) for value in row] for row in rows)


def _field(value: Any) -> Any:
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) else value
    return None if value != value else value
