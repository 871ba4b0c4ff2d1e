"""Finding a table in a sheet: its header under any title, and its columns among any notes."""

import difflib
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass

from rpgt.formats.cells.sheet import Cell, Row, Sheet
from rpgt.formats.document import Reader
from rpgt.model.names import fold, listed, shown

Record = dict[str, Cell]
"""One row's filled cells, by the keys of their columns."""

KeyOf = Callable[[str], str | None]
"""The key that a heading stands for, if any."""

_NOTES = re.compile(r"(?is)(?:notes?|comments?|remarks?|descriptions?)(?:[\W_\d].*)?|#.*")
_ASIDE = re.compile(r"(?i)(?:meaning|references?|ref|sources?|units?|id|index|(?:sr?\.? ?)?no|nr|row|unnamed: \d+)\.?")
_NUMBER = re.compile(r"[+-]?[.,]?[0-9][0-9.,]*(?:[eE][+-]?[0-9]+)?%?")
_FRACTION = re.compile(r"[0-9]+(?:[eE][+-]?[0-9]+)?")


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    header: Row
    columns: dict[str, int]
    body: list[Row]

    def records(self) -> list[Record]:
        """The rows that have anything in a known column."""
        found = ({key: row[at] for key, at in self.columns.items() if at in row} for row in self.body)
        return [record for record in found if record]

    def other_columns(self) -> dict[int, list[Cell]]:
        """The cells of the columns that have no key, in the rows that have a record."""
        known = set(self.columns.values())
        others: dict[int, list[Cell]] = {}
        for row in self.body:
            for column in () if known.isdisjoint(row) else row.keys() - known:
                others.setdefault(column, []).append(row[column])
        return others


def is_notes(heading: str) -> bool:
    return bool(_NOTES.fullmatch(heading))


def is_numeric(cell: Cell) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def find_table(
    sheet: Sheet, key_of: KeyOf, is_header: Callable[[Collection[str]], bool], reader: Reader
) -> Table | None:
    """The table under the first row whose keys satisfy `is_header`. A repeat of that row is left out."""
    rows = list(sheet.rows.values())
    for at, header in enumerate(rows):
        keys = {column: key for column, cell in header.items() if (key := key_of(cell))}
        if keys and is_header(set(keys.values())):
            columns: dict[str, int] = {}
            for column, key in keys.items():
                if columns.setdefault(key, column) != column:
                    first = header[columns[key]].place
                    reader.fault(header[column], f"a second column gives {shown(key)}; the first is at {first}")
            table = Table(sheet, header, columns, [row for row in rows[at + 1 :] if row != header])
            _check_above(table, rows[:at], reader)
            return table
    return None


def _check_above(table: Table, rows: list[Row], reader: Reader) -> None:
    """Sorting a sheet can move its header in among the rows, and those above it must not pass for a title."""
    below = {cell for record in table.records() for cell in record.values()} if rows else set()
    for row in rows:
        cells = [row[column] for column in table.columns.values() if column in row]
        is_all_numbers = len(cells) == len(table.columns) and all(map(is_numeric, cells))
        if is_all_numbers or (len(cells) > 2 and not below.isdisjoint(cells)):
            reader.fault(
                cells[0], "this row looks like one of the table's, but is above its header; move the header up"
            )
            return


def check_other_columns(
    table: Table, keys: Collection[str], looks_like_data: Callable[[Cell], bool], reader: Reader
) -> None:
    """Columns with no key are notes, unless their heading is nearly one of `keys` or their cells look like data."""
    unused = {fold(key).casefold(): key for key in keys if key not in table.columns}
    for column, cells in table.other_columns().items():
        heading = table.header.get(column)
        if heading and (is_notes(heading) or _ASIDE.fullmatch(heading)):
            continue
        if column < min(table.columns.values()) and _counts_rows(cells) and not (heading and _near(heading, unused)):
            continue
        near = _near(heading or "", unused)
        data = next(filter(looks_like_data, cells), None)
        if heading and (near or data):
            hint = f"did you mean {shown(unused[near[0]])}?" if near else f"known: {listed(keys)}."
            reader.fault(heading, f"unknown column {shown(heading)}; {hint} If it is for notes, head it 'notes'")
        elif data:
            reader.fault(data, f"{shown(data)} is in a column with no heading; if it is for notes, head it 'notes'")


def _near(heading: str, keys: Collection[str]) -> list[str]:
    return difflib.get_close_matches(fold(heading).casefold()[:80], keys, n=1, cutoff=0.7)


def _counts_rows(cells: list[Cell]) -> bool:
    return any(cells == [str(start + at) for at in range(len(cells))] for start in (0, 1))


def check_split_numbers(table: Table, keys: Collection[str], reader: Reader) -> None:
    """In a file with commas, a number with a comma and no quotes falls into two cells. `keys` should hold numbers."""
    if table.sheet.separator != ",":
        return
    widths, numeric = table.sheet.widths, {table.columns[key] for key in keys if key in table.columns}
    width = widths[next(iter(table.header.values())).row]
    for row in table.body:
        for column in numeric:
            left, right = row.get(column), row.get(column + 1)
            if left and right and left.lstrip("-").isdecimal() and _FRACTION.fullmatch(right):
                is_padded = len(right) > 1 and right[0] == "0"
                is_aside = column + 1 not in table.columns.values()
                if widths[left.row] > width or is_padded or (is_aside and left == "0" and right != "0"):
                    reader.fault(
                        left,
                        f"{left},{right} seems to be one number that its comma has split into two cells; "
                        "write it with a decimal point and no thousands separator",
                    )
