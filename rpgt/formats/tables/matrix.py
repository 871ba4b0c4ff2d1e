"""A square matrix of rates with named rows and columns: a row's cells are the rates out of its state."""

import math
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from itertools import islice

import numpy as np

from rpgt import limits
from rpgt.errors import RpgtError, warn
from rpgt.formats.cells.checks import check_split_numbers
from rpgt.formats.cells.columns import Record, Table, is_notes, is_numeric, is_total
from rpgt.formats.cells.headings import is_like_unit, measure_of, split_unit
from rpgt.formats.cells.sheet import Cell, Row, Sheet, reworded
from rpgt.formats.cells.values import Notation, warn_of_uncalculated
from rpgt.formats.document import Reader
from rpgt.formats.row_sums import CONTRADICTED, Misreading, Trial, misreading, sums_by
from rpgt.formats.tables.layout import key_of
from rpgt.formats.tables.names import name_key
from rpgt.model.names import shown

_TITLE_ROWS = 50
_NO_RATE = re.compile(r"[-–—−.·]+|0+(?:[.,]0*)?(?:[eE][+-]?0+)?")


@dataclass(frozen=True)
class Matrix:
    sheet: Sheet
    header: Row
    names: int
    """The column that has the rows' names."""
    body: list[Row]
    title: list[Row]


def find_matrix(sheet: Sheet) -> Matrix | None:
    """The first row of which most cells come again down one column."""
    rows = list(sheet.rows.values())

    @cache
    def last_rows(column: int) -> dict[str, int]:
        return {_loose(row[column]): at for at, row in enumerate(rows) if column in row}

    for at, header in enumerate(rows[: min(_TITLE_ROWS, len(rows) - 1)]):
        for column in islice(rows[at + 1], 3):
            across = {cell for place, cell in header.items() if place > column}
            again = sum(last_rows(column).get(_loose(cell), 0) > at for cell in across)
            # A number in the corner is a rate: that matrix has no names.
            is_named = column not in header or not is_numeric(header[column])
            if is_named and 2 * again >= max(len(across), 3):
                return Matrix(sheet, header, column, rows[at + 1 :], rows[:at])
    return None


def _loose(name: str) -> str:
    """Rows and columns must pair off, so here letter case can be let go with no risk of hiding a slip."""
    return name_key(name).casefold()


def read_matrix(matrix: Matrix, parameters: Mapping[str, object], reader: Reader) -> tuple[list[Cell], list[Record]]:
    """The states in the order of the rows, and a record for each rate. The corner may name their unit."""
    rows, columns = _paired(matrix, reader)
    table = Table(matrix.sheet, matrix.header, {str(at): at for at in columns}, list(rows.values()))
    check_split_numbers(table, table.columns, reader)
    corner = matrix.header.get(matrix.names)
    unit = corner and (corner if measure_of(corner) and len(corner) > 1 else split_unit(corner)[1])
    shared = {"unit": reworded(corner, unit)} if corner and unit and is_like_unit(unit) else {}
    key = "mean_time" if corner and key_of("transitions", corner) in ("mean_time", "repair_time") else "rate"
    records, diagonal, zeros = [], {}, []
    for name, row in rows.items():
        for column, cell in row.items():
            if column in columns and _NO_RATE.fullmatch(cell):
                zeros.append(cell)
            elif columns.get(column) == name:
                diagonal[name] = cell
            elif column in columns:
                records.append({key: cell, "from": name, "to": columns[column], **shared})
    if len(records) > limits.GRAPH_TRANSITIONS:
        raise RpgtError(f"the matrix has more rates than the limit of {limits.GRAPH_TRANSITIONS:,}")
    warn_of_uncalculated(zeros)
    if corner and re.fullmatch(r"(?i)(?:to|target|next)(?: state)?\W*[\\/|]\W*(?:from|source|current).*", corner):
        reader.fault(corner, f"{shown(corner)}: rpgt reads from a row's state to a column's; transpose the matrix")
    elif not reader.faults and key == "rate":
        _check_sums(matrix, list(rows), records, diagonal, parameters, reader)
    if not diagonal and (label := _label_against_rows(matrix)):
        warn(f"{label.place}: rpgt reads from a row's state to a column's; if {shown(label)} says otherwise, transpose")
    return list(rows), records


def _label_against_rows(matrix: Matrix) -> Cell | None:
    """The word To beside the rows' names, or From above the columns', where the other word is not there too."""
    beside = [cell for row in matrix.body for at, cell in row.items() if at < matrix.names or len(row) == 1]
    beside += [cell for at, cell in matrix.header.items() if at <= matrix.names]
    above = [cell for row in matrix.title[-1:] for at, cell in row.items() if at > matrix.names]
    for cells, wrong, right in ((beside, "to", "from"), (above, "from", "to")):
        ends = {key_of("transitions", cell): cell for cell in cells}
        if wrong in ends and right not in ends:
            return ends[wrong]
    return None


def _paired(matrix: Matrix, reader: Reader) -> tuple[dict[Cell, Row], dict[int, Cell]]:
    """The row of each state, and the state of each column. Totals and notes are left out."""
    headings = {at: cell for at, cell in matrix.header.items() if at > matrix.names}
    loose = set(map(_loose, headings.values()))
    rows: dict[Cell, Row] = {}
    for row in matrix.body:
        name, rates = row.get(matrix.names), [cell for at, cell in row.items() if at in headings]
        if name is None:
            if number := next(filter(is_numeric, rates), None):
                reader.fault(number, "this row has rates, but no state's name before them")
        elif name in rows:
            if all(
                rows[name].get(at) is cell for at, cell in row.items() if at in headings and not is_notes(headings[at])
            ):
                continue  # merged over two rows
            reader.fault(name, f"a second row is named {shown(name)}")
        elif _loose(name) in loose:
            rows[name] = row
        elif rates and not _is_aside(name):
            reader.fault(name, f"no column is named {shown(name)}; a matrix has a row and a column for each state")
    # pandas calls its sums All, and has their sum where a state's row would have its diagonal.
    margins = [
        name for name in list(rows)[-1:] if name == "All" and re.match(r"[0.]*[1-9]", rows[name].get(max(headings), ""))
    ]
    for name in (*filter(is_total, rows), *margins):
        reader.fault(name, f"{shown(name)} may be a state or hold sums; rename the state, or delete the row of sums")
    by_name = {name_key(name): name for name in rows} | {str(name): name for name in rows}
    alike = Counter(map(_loose, rows))
    by_loose = {_loose(name): name for name in rows if alike[_loose(name)] == 1}
    columns: dict[int, Cell] = {}
    for at, heading in headings.items():
        if state := by_name.get(heading) or by_name.get(name_key(heading)) or by_loose.get(_loose(heading)):
            if state in columns.values():
                reader.fault(heading, f"a second column is named {shown(heading)}")
            columns[at] = state
        elif not _is_aside(heading):
            reader.fault(heading, f"no row is named {shown(heading)}; if this column is for notes, head it 'notes'")
    paired = set(columns.values())
    for name in (name for name in rows if name not in paired):
        reader.fault(name, f"no column is named {shown(name)}; a matrix has a row and a column for each state")
    strays = (cell for row in rows.values() for at, cell in row.items() if at > matrix.names and at not in headings)
    if stray := next((cell for cell in strays if is_numeric(cell) or cell.column < max(headings)), None):
        reader.fault(stray, f"{shown(stray)} is in a column with no heading; if it is for notes, head it 'notes'")
    return rows, columns


def _is_aside(name: Cell) -> bool:
    if is_total(name):
        warn(f"{name.place}: {shown(name)} is taken for sums and left out; a state needs both a row and a column")
    return is_notes(name) or is_total(name)


def _check_sums(
    matrix: Matrix,
    states: list[Cell],
    records: list[Record],
    diagonal: dict[Cell, Cell],
    parameters: Mapping[str, object],
    reader: Reader,
) -> None:
    notation = Notation([*(record["rate"] for record in records), *diagonal.values()], matrix.sheet.separator)
    trial, index = Trial(parameters), {state: at for at, state in enumerate(states)}

    def value(cell: Cell, is_rate: bool) -> float:
        try:
            return trial.value(notation.plain(cell), takes_new=is_rate)
        except RpgtError:
            return math.nan

    rates = [value(record["rate"], True) for record in records]
    out, into = (sums_by([index[move[end]] for move in records], rates, len(states)) for end in ("from", "to"))
    own = np.array([value(diagonal[state], False) if state in diagonal else 0 for state in states], float)
    match misreading(own, out, into, len(records)):
        case Misreading(cause, at, True):
            reader.fault(diagonal[states[at]], cause)
        case Misreading(cause, at, False) if cause == CONTRADICTED:
            cell = diagonal[states[at]]
            warn(f"{cell.place}: {cause}: {shown(cell)} is not minus the sum of the rates out of {states[at]}")
        case Misreading(cause, _, False):
            warn(cause)
