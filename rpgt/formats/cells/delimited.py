"""Text tables with commas, semicolons, tabs or bars between their cells."""

import csv
import io
import re
from collections import Counter, deque
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from rpgt import limits
from rpgt.errors import RpgtError
from rpgt.files import read_text, replacing
from rpgt.formats.cells.sheet import CELLS, Sheet, count_rates, refuse_many_cells, refuse_many_rates
from rpgt.formats.loading import counted, stage

# Commas come last because they are also decimal marks, and are common in titles and notes.
_SEPARATORS = "\t;|,"
_SAMPLE_ROWS, _SAMPLE_CHARACTERS = 200, 500_000
# A spreadsheet takes text that begins so for a formula, unless an apostrophe stands before it.
_FORMULA = re.compile(r"'*\s*[=+\-@＝＋－＠]")


def rows(
    path: Path, is_heading: Callable[[str], object], limit: int = limits.FILE_BYTES
) -> tuple[str, Iterator[list[str]]]:
    """The file's separator, and the fields of each row."""
    separator, text = _separated(read_text(path, limit), is_heading)
    return separator, _checked_records(text, separator, path)


def _separated(text: str, is_heading: Callable[[str], object]) -> tuple[str, str]:
    """The separator, and the text without any line that declares it."""
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        text = text[declared.end() :]
    return declared[1] if declared and declared[1] in _SEPARATORS else _separator(text, is_heading), text


def read(path: Path, is_heading: Callable[[str], object]) -> Sheet:
    separator, text = _separated(read_text(path), is_heading)
    if text.count(separator) + text.count("\n") > CELLS:
        refuse_many_cells(_count_filled(text, separator), path)
    filled = {number: fields for number, fields in enumerate(_checked_records(text, separator, path), 1) if any(fields)}
    _refuse_large(filled.values(), path)
    sheet = Sheet(separator=separator)
    for number in counted(list(filled)):
        fields = filled.pop(number)
        sheet.widths[number] = len(fields)
        for column, field in enumerate(fields, 1):
            if field:
                sheet.put(number, column, _unescaped(field) if field[0] in "'=" else field)
    return sheet


def _count_filled(text: str, separator: str) -> int:
    """Far quicker than parsing."""
    data = np.frombuffer(f"\n{text}".encode().replace(b" ", b""), np.uint8)
    is_quote = data == ord('"')
    is_cut = (((data == ord(separator)) | (data == ord("\n"))) > np.logical_xor.accumulate(is_quote))[~is_quote]
    return int(np.count_nonzero(is_cut[:-1] > is_cut[1:]))


def _refuse_large(filled: Collection[list[str]], path: Path) -> None:
    """Before any cell is made, which takes ten times as long."""
    refuse_many_cells(sum(map(len, filled)) - sum(fields.count("") for fields in filled), path)
    if len(filled) <= 2 * max(map(len, filled), default=0):
        counts = [count_rates(row[1:]) for row in filled]  # the header and the rows' names are none
        refuse_many_rates(sum(counts[1:]), len(filled) - 1, path)


def _checked_records(text: str, separator: str, path: Path) -> Iterator[list[str]]:
    has_quotes = '"' in text
    has_stray_quotes = has_quotes and _has_stray_quotes(text, separator)
    number, lines, report = 0, text.count("\n") + 1, stage()
    try:
        for number, fields in enumerate(_records(text, separator), 1):
            for column, field in enumerate(fields, 1) if has_quotes else ():
                if "\n" in field and (has_stray_quotes or _holds_rows(field, separator)):
                    place = Sheet().place(number, column)
                    raise RpgtError(f"{place}: a quote opens here and takes in the rows below; close it, or delete it")
            if not number % 8192:
                report(number / lines)
            yield fields
    except csv.Error:
        raise RpgtError(f"{path}, row {number + 1}: a quote is never closed, or a cell is far too long") from None


def _records(text: str, separator: str, strict: bool = False) -> Iterable[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict)


def _has_stray_quotes(text: str, separator: str) -> bool:
    try:
        deque(_records(text, separator, strict=True), maxlen=0)
    except csv.Error:
        return True
    return False


def _holds_rows(field: str, separator: str) -> bool:
    """Unlike a row, prose has a space after each comma."""
    return any(line.count(separator) - line.count(separator + " ") > 1 for line in field.split("\n")[1:])


def _unescaped(field: str) -> str:
    if field.startswith("'") and _FORMULA.match(field):
        return field[1:]
    # This is how other programs keep Excel from making a number of a name.
    return field[2:-1] if field.startswith('="') and field.endswith('"') else field


def _separator(text: str, is_heading: Callable[[str], object]) -> str:
    """The one that sets the most known headings apart; failing that, the one that makes the largest even table."""

    def merit(separator: str) -> tuple[int, int, bool]:
        rows: list[list[str]] = []
        with suppress(csv.Error):
            rows.extend(islice(filter(any, _records(text[:_SAMPLE_CHARACTERS], separator)), _SAMPLE_ROWS))
        headings = max((sum(bool(is_heading(field.strip())) for field in row[:200]) for row in rows), default=0)
        cuts = max(((width - 1) * count for width, count in Counter(map(len, rows)).items()), default=0)
        return headings, cuts, not cuts and separator == ","

    return max(_SEPARATORS, key=merit)


def write(path: Path, rows: Iterable[Sequence[Any]], limit: int | None = None) -> None:
    # Without the byte-order mark, Excel reads the file in the local code page.
    with replacing(path, limit) as scratch, open(scratch, "w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file, delimiter="\t" if path.suffix.lower() == ".tsv" else ",")
        writer.writerows([_field(value) for value in row] for row in rows)


def _field(value: Any) -> Any:
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) else value
    return None if value != value else value
