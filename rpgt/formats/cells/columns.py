"""Finding a table in a sheet: its header under any title, and its columns among any notes."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from rpgt.formats.cells.headings import is_like_unit, measure_of, split_unit
from rpgt.formats.cells.sheet import Cell, Row, Sheet, reworded
from rpgt.formats.document import Reader
from rpgt.model.names import shown

Record = dict[str, Cell]
"""One row's filled cells, by the keys of their columns."""

KeyOf = Callable[[str], str | None]
"""The key that a heading stands for, if any."""

_NOTES = re.compile(r"(?is)(?:notes?|comments?|remarks?|descriptions?|meaning)(?:[\W_\d].*)?|#.*")
_TOTAL = re.compile(r"(?i)(?:(?:row |column |grand |sub-?)?(?:sum|total)s?|[Σ∑]):?")
_LISTS = {"tags": ", ", "description": "; "}
_TITLE_ROWS = 50
_NUMBER = re.compile(r"[+-]?[.,]?[0-9][0-9.,]*(?:[eE][+-]?[0-9]+)?%?")


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    header: Row
    columns: dict[str, int]
    body: list[Row]
    title: Sequence[Row] = ()
    """The rows above the header."""

    def records(self, notes: bool = False) -> list[Record]:
        """The rows that have anything in a known column. Rows over which the same cells are merged are one.

        With `notes`, what the other columns say of a row is its "description".
        """
        asides = self._asides() if notes else {}
        records: list[Record] = []
        for row in self.body:
            record = {key: row[at] for key, at in self.columns.items() if at in row}
            if not record:
                continue
            said = [reworded(row[at], f"{lead}{row[at]}") for at, lead in asides.items() if at in row]
            if records and _continues(records[-1], record):
                record, more = records[-1], record
                for key in more.keys() & _LISTS:
                    _extend(record, key, more[key])
            else:
                records.append(record)
            for cell in said:
                _extend(record, "description", cell)
        return records

    def _asides(self) -> dict[int, str]:
        """The other columns but those that number the rows, each with the words that introduce its cells."""
        headings = {at: self.header.get(at, "") for at, cells in self.other_columns().items() if not counts_rows(cells)}
        return {at: f"{text}: " if text and not is_notes(text) else "" for at, text in sorted(headings.items())}

    def unit(self, key: str) -> str:
        """The unit in the heading of a column, as typed."""
        return split_unit(self.header[self.columns[key]])[1]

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


def is_total(text: str) -> bool:
    return bool(_TOTAL.fullmatch(text))


def _continues(record: Record, row: Record) -> bool:
    """A merged cell is the very same object in each of its rows."""
    for key, cell in row.items():
        if key not in _LISTS and record.get(key) is not cell:
            return False
    return not row.keys() <= _LISTS.keys()


def _extend(record: Record, key: str, cell: Cell) -> None:
    if key not in record:
        record[key] = cell
    elif cell not in record[key].split(_LISTS[key]):
        record[key] = reworded(record[key], f"{record[key]}{_LISTS[key]}{cell}")


def find_table(
    sheet: Sheet, key_of: KeyOf, is_header: Callable[[Collection[str]], bool], reader: Reader
) -> Table | None:
    """The table under the first row, or pair of rows, whose keys satisfy `is_header`. A repeat of it is left out."""
    rows = list(sheet.rows.values())

    def keys_of(header: Row) -> dict[int, str]:
        return {column: key for column, cell in header.items() if (key := key_of(cell))}

    def heads(header: Row) -> bool:
        return bool(keys := keys_of(header)) and is_header(set(keys.values()))

    for at, top in enumerate(rows):
        below = rows[at + 1] if at + 1 < len(rows) and at < _TITLE_ROWS else {}
        both = _joined(top, below, key_of)
        if heads(top):
            count = 2 if below and _is_second_row(top, below, key_of) else 1
        elif heads(both) and len(keys_of(both)) > (len(keys_of(below)) if heads(below) else 0):
            count = 2
        elif heads(both) and all(measure_of(cell) for cell in top.values()) and top.keys() <= set(list(below)[1:]):
            count = 2  # the units stand above the headings
        else:
            continue
        header = both if count == 2 else top
        repeats = rows[at : at + count]
        body = [row for row in rows[at + count :] if row not in repeats]
        table = Table(sheet, header, _columns(header, keys_of(header), body, reader), body, rows[:at])
        _check_above(table, rows[:at], reader)
        return table
    return None


def _columns(header: Row, keys: dict[int, str], body: list[Row], reader: Reader) -> dict[str, int]:
    """Beside a column that the key itself heads, such as From, one of words under a like heading is notes."""
    exact = {key for column, key in keys.items() if split_unit(header[column])[0] == key}
    columns: dict[str, int] = {}
    for column, key in keys.items():
        is_rival = key in exact and split_unit(header[column])[0] != key
        if is_rival and not any(_NUMBER.match(row.get(column, "")) for row in body):
            continue
        if columns.setdefault(key, column) != column:
            first = header[columns[key]].place
            reader.fault(header[column], f"a second column gives {shown(key)}; the first is at {first}")
    return columns


def _joined(top: Row, below: Row, key_of: KeyOf) -> Row:
    """Two rows as one header. The upper one may only group the columns, as State does From and To."""
    header = {}
    for column in sorted(top.keys() | below.keys()):
        upper, lower = top.get(column), below.get(column)
        if lower and not upper and not key_of(lower) and key_of(f"{top.get(column - 1)} {lower}"):
            upper = top.get(column - 1)  # which is merged over both columns
        is_repeated = upper and lower and measure_of(lower) and measure_of(lower) == measure_of(split_unit(upper)[1])
        if upper and lower and upper != lower and not (is_repeated or _is_filler(lower)):
            first, second = (lower, upper) if measure_of(upper) else (upper, lower)
            is_unit = is_like_unit(second) and second[0] not in "(["
            both = reworded(upper, f"{first} ({second})" if is_unit else f"{first} {second}")
            header[column] = next((cell for cell in (both, lower, upper) if key_of(cell)), both)
        else:
            header[column] = upper or below[column]
    return header


def _is_filler(cell: Cell) -> bool:
    return cell.strip("()[]").lower() in ("-", "–", "—", "unit", "units")


def _is_second_row(header: Row, row: Row, key_of: KeyOf) -> bool:
    """Whether a row under a header gives only its units, or the rest of its words."""
    first = next(column for column, cell in header.items() if key_of(cell))

    def fits(column: int, cell: Cell) -> bool:
        above = header.get(column, "")
        if cell == above or _is_filler(cell):
            return True
        # The first column mostly has names, and those can be like h, 1/2 or (2, 0).
        is_in_brackets = cell[0] + cell[-1] in ("()", "[]")
        if measure_of(cell) and not cell.isalpha() if column == first else is_like_unit(cell) or is_in_brackets:
            return not re.match(r"[0-9.,]+(?![/0-9^⁻])", cell)
        key, adds_words = key_of(f"{above} {cell}"), split_unit(f"{above} {cell}")[0] != split_unit(above)[0]
        return bool(above and key and adds_words) and key_of(above) in (key, None)

    return all(fits(column, cell) for column, cell in row.items()) and row != header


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


def counts_rows(cells: list[Cell]) -> bool:
    return any(cells == [str(start + at) for at in range(len(cells))] for start in (0, 1))
