"""A result as paragraphs and tables of plain text, which the terminal and a notebook each show in their own way."""

from collections.abc import Sequence
from typing import NamedTuple

from rpgt.digits import Approximate, number, with_error

Cell = str | float | Approximate


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    digits: int = 7

    def texts(self) -> list[list[str]]:
        return [[cell_text(cell, self.digits) for cell in row] for row in self.rows]

    def is_numeric(self, column: int) -> bool:
        return any(not isinstance(row[column], str) for row in self.rows)


Block = str | Table


def cell_text(cell: Cell, digits: int = 7) -> str:
    if isinstance(cell, Approximate):
        return with_error(*cell, digits)
    return cell if isinstance(cell, str) else number(cell, digits)
