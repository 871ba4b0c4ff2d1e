"""A square matrix of rates with named rows and columns: a row's cells are the rates out of its state."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice

from rpgt import limits
from rpgt.errors import RpgtError, warn
from rpgt.formats.cells.columns import Record, Table, check_split_numbers, is_notes, is_numeric
from rpgt.formats.cells.sheet import Cell, Row, Sheet
from rpgt.formats.cells.values import Notation
from rpgt.formats.document import Reader
from rpgt.formats.tables.names import name_key
from rpgt.model.names import shown
from rpgt.model.parser import parse

_TITLE_ROWS = 50
_NO_RATE = re.compile(r"[-–—−.·]+|0+(?:[.,]0*)?(?:[eE][+-]?0+)?")
_TOTAL = re.compile(r"(?i)(?:row |column )?(?:sum|total)s?|[Σ∑]")
_ROUNDING = 0.01
"""A diagonal that was typed or shown with few digits is this close to its row's sum."""


@dataclass(frozen=True)
class Matrix:
    sheet: Sheet
    header: Row
    names: int
    """The column that has the rows' names."""
    body: list[Row]


def find_matrix(sheet: Sheet) -> Matrix | None:
    """The first row of which most cells come again down one column."""
    rows = list(sheet.rows.values())
    for at, header in enumerate(rows[: min(_TITLE_ROWS, len(rows) - 1)]):
        for column in islice(rows[at + 1], 3):
            across = {cell for place, cell in header.items() if place > column}
            down = {_loose(row[column]) for row in rows[at + 1 :] if column in row}
            # A number in the corner is a rate: that matrix has no names.
            is_named = column not in header or not is_numeric(header[column])
            if is_named and 2 * sum(_loose(cell) in down for cell in across) >= max(len(across), 3):
                return Matrix(sheet, header, column, rows[at + 1 :])
    return None


def _loose(name: str) -> str:
    """Rows and columns must pair off, so here letter case can be let go with no risk of hiding a slip."""
    return name_key(name).casefold()


def read_matrix(matrix: Matrix, reader: Reader) -> tuple[list[Cell], list[Record]]:
    """The states in the order of the rows, and a record for each rate."""
    rows, columns = _paired(matrix, reader)
    table = Table(matrix.sheet, matrix.header, {str(at): at for at in columns}, list(rows.values()))
    check_split_numbers(table, table.columns, reader)
    records, diagonal = [], {}
    for name, row in rows.items():
        for column, cell in row.items():
            if column not in columns or _NO_RATE.fullmatch(cell):
                continue
            if columns[column] == name:
                diagonal[name] = cell
            else:
                records.append({"rate": cell, "from": name, "to": columns[column]})
    if len(records) > limits.GRAPH_TRANSITIONS:
        raise RpgtError(f"the matrix has more rates than the limit of {limits.GRAPH_TRANSITIONS:,}")
    corner = matrix.header.get(matrix.names)
    if corner and re.fullmatch(r"(?i)to\W*[\\/|]\W*from", corner):
        reader.fault(corner, f"{shown(corner)}: rpgt reads from a row's state to a column's; transpose the matrix")
    elif not reader.faults:
        _check_sums(matrix, records, diagonal, reader)
    return list(rows), records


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
            reader.fault(name, f"a second row is named {shown(name)}")
        elif _loose(name) in loose:
            rows[name] = row
        elif rates and not _is_aside(name):
            reader.fault(name, f"no column is named {shown(name)}; a matrix has a row and a column for each state")
    for name in filter(_TOTAL.fullmatch, rows):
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
    if _TOTAL.fullmatch(name):
        warn(f"{name.place}: {shown(name)} is taken for sums and left out; a state needs both a row and a column")
    return is_notes(name) or bool(_TOTAL.fullmatch(name))


def _check_sums(matrix: Matrix, records: list[Record], diagonal: dict[Cell, Cell], reader: Reader) -> None:
    """The diagonal is not used, but it betrays a matrix that is transposed or that holds probabilities."""
    notation = Notation([*(record["rate"] for record in records), *diagonal.values()], matrix.sheet.separator)
    parameters: dict[str, float] = {}

    def value(cell: Cell) -> float:
        try:
            expression = parse(notation.plain(cell))
        except RpgtError:
            return math.nan
        for name in expression.names:  # any unrelated values will do
            parameters.setdefault(name, 1 / math.sqrt(len(parameters) + 2))
        return float(expression.value(parameters))

    out: dict[str, float] = {}
    into: dict[str, float] = {}
    for record in records:
        rate = value(record["rate"])
        out[record["from"]], into[record["to"]] = out.get(record["from"], 0) + rate, into.get(record["to"], 0) + rate
    is_all_numbers = not parameters
    own: dict[str, float] = {name: value(cell) for name, cell in diagonal.items()}
    sums_to_one = is_all_numbers and any(
        all(_near(total + own.get(name, 0), 1) for name, total in sums.items()) for sums in (out, into) if sums
    )
    wrong = [name for name in diagonal if math.isfinite(own[name]) and not _near(abs(own[name]), out.get(name, 0))]
    if sums_to_one and any(own[name] > 0 for name in wrong):
        message = "these add up to 1 with the diagonal, so they are a discrete-time chain's probabilities, not rates"
        reader.fault(diagonal[wrong[0]], message)
    elif wrong and all(_near(abs(own[name]), into.get(name, 0)) for name in diagonal):
        message = "the columns add up to 0, not the rows: rpgt reads from a row's state to a column's; transpose it"
        reader.fault(diagonal[wrong[0]], message)
    elif wrong and not parameters:
        warn(
            f"{diagonal[wrong[0]].place}: the diagonal is ignored, but it has {own[wrong[0]]:g} here, "
            f"and the rates out of {wrong[0]} add up to {out.get(wrong[0], 0):g}"
        )
    elif sums_to_one and len(records) > len(out):
        warn("the matrix is read as rates, but each of its rows or columns adds up to 1, as probabilities do")


def _near(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=_ROUNDING)
