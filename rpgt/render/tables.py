"""A result as paragraphs and tables of plain text, which the terminal and a notebook each show in their own way."""

import math
from collections.abc import Sequence
from typing import NamedTuple

Cell = str | float


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    digits: int = 7

    def texts(self) -> list[list[str]]:
        return [[cell if isinstance(cell, str) else number(cell, self.digits) for cell in row] for row in self.rows]

    def is_numeric(self, column: int) -> bool:
        return any(not isinstance(row[column], str) for row in self.rows)


Block = str | Table


def number(value: float, digits: int = 7) -> str:
    """A number to so many significant digits, but never rounded up to a certainty.

    >>> number(0.99999999982), number(8380.64755), number(float("nan"))
    ('0.9999999998', '8380.648', 'undefined')
    """
    if isinstance(value, int):
        return str(value)
    if not math.isfinite(value):
        return "undefined" if math.isnan(value) else "infinite" if value > 0 else "-infinite"
    while 0.5 < value < 1 - 1e-13 and f"{value:.{digits}g}" == "1":
        digits += 1
    return f"{value + 0.0:.{digits}g}"
