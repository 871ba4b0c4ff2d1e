"""A long table as whole columns, from a file or a DataFrame, and the search for columns by their usual headings."""

import os
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, islice, zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from rpgt.errors import RpgtError, warn
from rpgt.files import PathLike
from rpgt.formats.cells import delimited, is_workbook, read_sheets
from rpgt.formats.cells.columns import is_total
from rpgt.formats.cells.sheet import Cell, Sheet
from rpgt.formats.cells.values import Notation
from rpgt.formats.loading import loading
from rpgt.model.diagram import Floats
from rpgt.model.names import Names, fold, listed, shown
from rpgt.model.parser import plain_number
from rpgt.model.units_of_measure import hours_in

if TYPE_CHECKING:
    from pandas import DataFrame

RECORDS_BYTES = 200_000_000
"""A text file of records."""
_TITLE_ROWS = 100
_INVISIBLE = " \t\n\u00a0\u200b\u200e\u200f\ufeff"

Source: TypeAlias = "PathLike | DataFrame | Mapping[str, Collection[object]]"
Roles = tuple[tuple[str, str], ...]
"""Pairs of a role and a pattern for the `words` of its heading. An earlier pair beats a later one."""


@dataclass
class Table:
    origin: str
    headings: list[str]
    columns: Sequence[Any]
    """Each is a sequence of texts, or a DataFrame's column."""
    rows: Sequence[Any]
    """Their numbers in the file, or the DataFrame's index."""
    sheet: Sheet | None = None

    def place(self, column: int, at: int) -> str:
        if self.sheet:
            return f"{self.origin}, {self.sheet.place(self.rows[at], column + 1)}"
        return f"{self.origin}, row {self.rows[at]}" + (f" of {shown(self.headings[column])}" * (len(self.columns) > 1))

    def refuse(self, column: int, rows: np.ndarray, why: str) -> None:
        """An error at the first of the marked rows, if there is one."""
        if rows.any():
            text, more = self.texts(column)[at := int(rows.argmax())], rows.sum() - 1
            others = f" ({more:,} more {'row is' if more == 1 else 'rows are'} like it)" if more else ""
            raise RpgtError(f"{self.place(column, at)}: {shown(text) if text else 'an empty cell'} {why}{others}")

    def named(self, heading: object) -> int:
        """The column that the user names."""
        alike = [at for at, other in enumerate(self.headings) if fold(other).lower() == fold(str(heading)).lower()]
        return alike[0] if len(alike) == 1 else self.headings.index(Names(self.headings, "column").find(heading))

    def find(self, roles: Roles, role: str, cure: str) -> int | None:
        """The column whose heading suits the role best. Two that suit it equally are an error."""
        ranks = {at: found[0] for at, text in enumerate(self.headings) if (found := role_of(text, roles))[1] == role}
        best = [at for at, rank in ranks.items() if rank == min(ranks.values())]
        if len(best) > 1:
            columns = listed(shown(self.headings[at]) for at in best)
            raise RpgtError(f"{self.origin}: each of the columns {columns} could give the {role}; {cure}")
        return best[0] if best else None

    def texts(self, column: int) -> list[str]:
        values = self.columns[column]
        if self.sheet:
            return [text.strip(_INVISIBLE) for text in values]
        if hasattr(values, "isna"):
            values = values.astype(object).where(values.notna(), "")
        return [_text(value) for value in values]

    def kind(self, column: int) -> str:
        """NumPy's letter for a DataFrame's column, such as "M" for timestamps."""
        return getattr(self.columns[column], "dtype", np.dtype(object)).kind

    def lengths(self, column: int, texts: Sequence[str] | None = None) -> tuple[Floats, str]:
        """Times, and their unit. Those that bring their own, as 1:30 and "2 days" do, come in hours."""
        if self.kind(column) == "m":
            return np.asarray(self.columns[column]) / np.timedelta64(1, "h"), "h"
        try:
            return self.numbers(column, texts), time_unit(self.headings[column])
        except RpgtError:
            texts = self.texts(column) if texts is None else texts
            hours = {text: _hours(text) for text in set(texts) if text}
            if None in hours.values():
                raise
        return np.array([hours.get(text, np.nan) for text in texts]), "h"

    def numbers(self, column: int, texts: Sequence[str] | None = None) -> Floats:
        """NaN for an empty cell. `texts` stand in for the column's own."""
        if texts is None and not self.sheet and (values := np.asarray(self.columns[column])).dtype.kind in "fiub":
            return values.astype(float, copy=False)
        texts = self.texts(column) if texts is None else texts
        separator = self.sheet.separator if self.sheet else ""
        if separator != ";":  # which would put the meaning of 1.234 in doubt
            try:
                return np.array([text or "nan" for text in texts], float)
            except ValueError:
                pass
        sheet, distinct = Sheet(), [text for text in dict.fromkeys(texts) if text]
        for row, text in enumerate(distinct):
            sheet.put(row, 1, text)
        cells = {distinct[row]: found[1] for row, found in sheet.rows.items()}
        notation, numbers = Notation(cells.values(), separator), {}
        for text, cell in cells.items():
            try:
                number = plain_number(notation.plain(cell))
                if number is None:
                    raise RpgtError(f"{shown(text)} is not a number; give a unit to all the times, or to none")
            except RpgtError as error:
                raise RpgtError(f"{self.place(column, texts.index(text))}: {error}") from None
            numbers[text] = number
        return np.array([numbers.get(text, np.nan) for text in texts], float)


def _text(value: object) -> str:
    if isinstance(value, float):
        return "" if value != value else str(value).removesuffix(".0")
    return "" if value is None else str(value).strip(_INVISIBLE)


def _hours(text: str) -> float | None:
    if clock := re.fullmatch(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", text):
        return float(np.array(clock.groups("0"), float) @ [24, 1, 1 / 60, 1 / 3600])
    given = re.fullmatch(r"(\d+(?:\.\d+)?) ?([a-zA-Z]+)", text)
    return float(given[1]) * float(hours) if given and (hours := hours_in(given[2])) else None


@lru_cache(1000)
def words(heading: str) -> str:
    """A heading in small letters with single spaces, without what it has in brackets.

    >>> words("StartDate/Time (UTC)")
    'start date time'
    """
    text = re.sub(r"[(\[].*?[)\]]", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", fold(heading[:200])))
    return " ".join(re.findall(r"[^\W_]+", text.lower()))


@lru_cache(1000)
def role_of(heading: str, roles: Roles) -> tuple[int, str]:
    """The rank and the role of the first pattern that the heading fits."""
    fits = ((rank, role) for rank, (role, pattern) in enumerate(roles) if re.fullmatch(pattern, words(heading)))
    return next(fits, (len(roles), ""))


@lru_cache(1000)
def time_unit(heading: str) -> str:
    """The unit of time that a heading names, as "Life (days)" and "hours run" do."""
    inside = [text.strip().lower().removeprefix("in ") for text in re.findall(r"[(\[](.*?)[)\]]", heading[:200])]
    outside = re.findall(r"(?:(?:\d+|thousand|million) )?\b[a-z]+", words(heading)) * (len(heading) > 1)
    return next((word for word in inside + outside if hours_in(word)), "")


def read_table(source: Source, is_heading: Callable[[str], object]) -> Table:
    """In a file, the header is the first row that has the most known headings, counting no more than two."""
    if isinstance(source, str | os.PathLike):
        return _from_file(Path(source), is_heading)
    if isinstance(source, Mapping):
        lengths = {len(column) if np.asarray(column).ndim == 1 else -1 for column in source.values()}
        if len(lengths) != 1 or -1 in lengths:
            raise RpgtError("records need a flat list of values for each column, all of one length")
        return Table("the records", list(map(str, source)), list(source.values()), range(lengths.pop()))
    if not (hasattr(source, "columns") and hasattr(source, "index")):
        raise RpgtError(f"records must be a file's path or a DataFrame, not {shown(source)}")
    frame = source.reset_index() if any(source.index.names) and source.index.name not in source else source
    pairs = list(frame.items())
    return Table("the table", [str(key) for key, _ in pairs], [column for _, column in pairs], frame.index)


@loading("the records")
def _from_file(path: Path, is_heading: Callable[[str], object]) -> Table:
    def merit(row: Sequence[str]) -> tuple[int, bool, int]:
        """Failing known headings, a header is the first of the widest rows. A title is alone in its row, and wordy."""
        texts = [text for text in row[:200] if text.strip()]
        known = sum(bool(is_heading(text)) for text in texts if len(texts) > 1 or len(text.split()) < 6)
        return min(known, 2), len(texts) > 1, len(texts) * (not known)

    if is_workbook(path):
        sheets = [(sheet, _filled(sheet)) for sheet in read_sheets(path)]
        merits = [max(merit(row)[0] for _, row in rows[:_TITLE_ROWS]) for _, rows in sheets]
        best = [found for found, known in zip(sheets, merits, strict=True) if known == max(merits)]
        if len(best) > 1:
            raise RpgtError(
                f"{path} may have records in each of the sheets {listed(s.name for s, _ in best)}; keep one"
            )
        sheet, numbered = best[0]
    else:
        separator, lines = delimited.rows(path, is_heading, RECORDS_BYTES)
        sheet = Sheet(separator=separator)
        numbered = [(number, row) for number, row in enumerate(lines, 1) if "".join(row).strip()]
    if not numbered:
        raise RpgtError(f"{path} is empty")
    at = max(range(min(len(numbered), _TITLE_ROWS)), key=lambda at: merit(numbered[at][1]))
    header = numbered[at][1]
    if is_number(header[0]) and not any(map(is_heading, header)):
        header, at = [], -1
    elif above := [number for number, row in numbered[:at] if all(map(is_number, row[: len(header)]))]:
        raise RpgtError(f"{path}: row {above[0]} looks like a record, but is above the header; move the header up")
    body = [pair for pair in islice(numbered, at + 1, None) if pair[1] != header]
    if body and header and all(map(_is_unit, body[0][1])):
        units = body.pop(0)[1]
        header = [f"{text} ({unit.strip('()[] ')})" for text, unit in zip_longest(header, units, fillvalue="")]
    while body and is_total(label := next(filter(str.strip, body[-1][1])).strip()):
        warn(f"{path}: row {body.pop()[0]} begins with {shown(label)}, and is left out")
    columns = list(zip_longest(*(row for _, row in body), fillvalue="")) or [()] * len(header)
    if sheet.separator == "," and header and (wide := [number for number, row in body if any(row[len(header) :])]):
        raise RpgtError(
            f"{path}: row {wide[0]} has more cells than the header; a comma may have split a number or a text"
        )
    headings = list(islice(chain((text.strip(_INVISIBLE) for text in header), [""] * len(columns)), len(columns)))
    return Table(str(path), headings, columns, [number for number, _ in body], sheet)


def is_number(text: str) -> bool:
    return bool(re.fullmatch(r"\s*[-+]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?\+?\s*", text))


def _is_unit(text: str) -> bool:
    """As in a row of units under the header, where "h" is one, but "10 h" is a record."""
    bare = text.strip(" -–()[]")
    return not bare or (bool(time_unit(f"({bare})")) and not text.strip()[0].isdigit())


def _shown(cell: Cell | None) -> str:
    return "" if cell is None else f"{cell} {cell.unit}" if hours_in(cell.unit) else cell


def _filled(sheet: Sheet) -> list[tuple[int, list[str]]]:
    """A workbook's rows. A formula with no value shows as =, which is neither a number nor a date."""
    width = min(max(max(row) for row in sheet.rows.values()), 200)
    return [(number, [_shown(row.get(column)) for column in range(1, width + 1)]) for number, row in sheet.rows.items()]
