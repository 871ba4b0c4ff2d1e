"""A sheet of a workbook, or a CSV file, as the cells that are not empty."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import time, timedelta
from functools import cache

from rpgt import limits
from rpgt.errors import RpgtError
from rpgt.formats.document import Text

CELLS = 3_000_000
"""Filled cells in one file."""

DATE = (
    "this is a date or a time, which a spreadsheet makes of entries like 1/4, 1-2 or 1:30; "
    "format the cell as text or as a number, and type it again"
)
RECALCULATE = "open the workbook, recalculate it (Ctrl+Shift+F9 in LibreOffice, Ctrl+Alt+F9 in Excel) and save it"
PERCENTAGE, UNCALCULATED = "shown as a percentage", "a formula whose stored value is 0"
_INVISIBLE = str.maketrans(dict.fromkeys("\u200b\u2060\ufeff\u00ad\u200e\u200f", "") | {"\u00a0": " "})


class Cell(Text):
    """A cell's content as text, without the spaces round it. Rows and columns count from 1."""

    __slots__ = ("column", "flaw", "is_number", "remark", "row", "unit")
    row: int
    column: int
    is_number: bool
    """The workbook stores a number here, so no convention of writing is in doubt."""
    flaw: str
    """Why the content cannot be used, such as a date or an error. It is no fault in a cell that nobody reads."""
    remark: str
    """What else the workbook tells of a number: PERCENTAGE or UNCALCULATED."""
    unit: str
    """The unit of measure that a number's format shows after it."""


Row = dict[int, Cell]
"""By column, from left to right."""


@dataclass
class Sheet:
    name: str = ""
    """Empty for a text file."""
    separator: str = ""
    """Empty for a workbook."""
    rows: dict[int, Row] = field(default_factory=dict)
    widths: dict[int, int] = field(default_factory=dict)
    """In a text file, each row's number of fields, empty ones too."""
    is_hidden: bool = False
    hidden_rows: list[int] = field(default_factory=list)
    struck_rows: list[int] = field(default_factory=list)
    """Those with a cell that is struck through."""

    def place(self, row: int, column: int) -> str:
        cell = f"cell {_letters(column)}{row}"
        return f"sheet {self.name}, {cell}" if self.name else cell

    def put(
        self,
        row: int,
        column: int,
        text: str,
        is_number: bool = False,
        flaw: str = "",
        remark: str = "",
        unit: str = "",
    ) -> None:
        text = (text if text.isascii() else text.translate(_INVISIBLE)).strip()
        if text:
            cell = Cell(text, self.place(row, column))
            cell.row, cell.column, cell.is_number, cell.flaw, cell.remark = row, column, is_number, flaw, remark
            cell.unit = unit
            self.rows.setdefault(row, {})[column] = cell


def reworded(cell: Cell, text: str) -> Cell:
    """Other text in the same place."""
    other = Cell(text, cell.place)
    other.row, other.column, other.is_number = cell.row, cell.column, False
    other.flaw = other.remark = other.unit = ""
    return other


def clock_text(value: time | timedelta) -> str:
    """A time of day or a duration, as a spreadsheet shows it: 36:30:00."""
    if isinstance(value, time):
        return str(value)
    minutes, rest = divmod(abs(value), timedelta(minutes=1))
    seconds = f"{rest.total_seconds():09.6f}".rstrip("0").removesuffix(".")
    return f"{'-' if value < timedelta(0) else ''}{minutes // 60}:{minutes % 60:02}:{seconds}"


def refuse_many_cells(count: int, path: object) -> None:
    if count > CELLS:
        raise RpgtError(f"{path} has more filled cells than the limit of {CELLS:,}")


def count_rates(texts: Iterable[str]) -> int:
    """Among a matrix's cells. A dash or a 0 is none, and nor is the diagonal, which has a minus."""
    return len([text for text in texts if text.strip("0.,-–—−·eE+ ") and text[0] not in "-−"])


def refuse_many_rates(rates: int, rows: int, path: object) -> None:
    """Only a matrix has so many rates in so few rows. Counting them is far quicker than making their cells."""
    if min(rates, rows * (rows - 1)) > limits.GRAPH_TRANSITIONS and rows**2 < 4 * rates:
        raise RpgtError(f"{path} has more rates than the limit of {limits.GRAPH_TRANSITIONS:,}")


@cache
def _letters(column: int) -> str:
    before, last = divmod(column - 1, 26)
    return (_letters(before) if before > 0 else "") + chr(ord("A") + last)
