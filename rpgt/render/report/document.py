"""What a report is made of, before it takes the form of HTML, LaTeX or Word."""

from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

from rpgt.render.report.boxes import LINE, Row, text_width, width
from rpgt.render.symbols import Run, number_runs
from rpgt.render.tables import Block, Table, number

Text = list[Run]

TABLE_ROWS = 300
_PAGE = 50.0
"""The width of a table that fills the page, in ems of its own smaller type."""
_PADDING, _NARROWEST = 1.4, 9.0


class Heading(NamedTuple):
    text: str
    level: int = 1


class Paragraph(NamedTuple):
    text: Text
    is_note: bool = False
    """A note says what is left out, and why."""


class Grid(NamedTuple):
    """A table that fits the page. `shares` are its columns' widths, as fractions of the page's."""

    caption: Text
    header: list[Text]
    rows: list[list[Text]]
    numeric: list[bool]
    shares: list[float]
    wraps: list[bool]


class Formulas(NamedTuple):
    """Either one equation in `lines`, or short ones that stand side by side in `columns`."""

    lines: list[Row]
    columns: int = 1


class Picture(NamedTuple):
    name: str
    caption: Text
    content: bytes


Part = Heading | Paragraph | Grid | Formulas | Picture
Styler = Callable[[str], Text]


def plain_text(text: str) -> Text:
    return [Run(text)]


def paragraph(*pieces: str | Text) -> Paragraph:
    return Paragraph([run for piece in pieces for run in (plain_text(piece) if isinstance(piece, str) else piece)])


def note(text: str) -> Paragraph:
    return Paragraph(plain_text(text.rstrip(".") + "."), is_note=True)


def left_out(what: str, reason: object) -> Paragraph:
    return note(f"{what} left out: {reason}")


def parts_of(blocks: Iterable[Block], title: str, style: Styler) -> list[Part]:
    """The paragraphs and tables that the terminal shows, as parts of a report. `title` is for untitled tables."""
    parts: list[Part] = []
    for block in blocks:
        if isinstance(block, Table):
            parts += grids(block._replace(title=block.title or title), [style] * len(block.header), style)
        else:
            parts += [paragraph(style(line)) for line in block.splitlines() if line.strip()]
    return parts


def grids(table: Table, styles: Sequence[Styler], headings: Styler = plain_text) -> list[Part]:
    """The table, with each column's texts set by its style. A wide one is cut into several that share a column."""
    shown = table._replace(rows=table.rows[:TABLE_ROWS])
    header = [headings(str(name)) for name in table.header]
    rows = [
        [style(cell) if isinstance(cell, str) else number_runs(number(cell, table.digits)) for style, cell in pairs]
        for pairs in (zip(styles, row, strict=True) for row in shown.rows)
    ]
    numeric = [shown.is_numeric(column) for column in range(len(header))]
    columns = list(zip(header, *rows, strict=True))
    full = [max(map(_width, column)) for column in columns]
    least = [
        min(wide, max([_NARROWEST, *map(_width, column[1:])]) if is_number else _NARROWEST)
        for wide, column, is_number in zip(full, columns, numeric, strict=True)
    ]
    parts: list[Part] = []
    for chosen in _column_groups(least):
        widths = _widths([full[at] for at in chosen], [least[at] for at in chosen])
        parts.append(
            Grid(
                headings(f"{table.title}, continued" if parts and table.title else table.title),
                [header[at] for at in chosen],
                [[row[at] for at in chosen] for row in rows],
                [numeric[at] for at in chosen],
                [wide / _PAGE for wide in widths],
                [wide < full[at] - 1e-9 for wide, at in zip(widths, chosen, strict=True)],
            )
        )
    more = len(table.rows) - len(rows)
    return parts + ([note(f"The table has {more:,} more rows than a report shows")] if more else [])


def _width(text: Text) -> float:
    """Digits get the room that the widest fonts need, since a number that wraps would be misread."""
    widths = (text_width(run.text) + 0.1 * sum(map(str.isdigit, run.text)) for run in text)
    return _PADDING + sum(wide * (0.8 if run.level else 1) for wide, run in zip(widths, text, strict=True))


def _column_groups(least: list[float]) -> list[list[int]]:
    groups = [[0]]
    for column in range(1, len(least)):
        if len(groups[-1]) > 1 and sum(least[at] for at in groups[-1]) + least[column] > _PAGE:
            groups.append([0])
        groups[-1].append(column)
    return groups


def _widths(full: list[float], least: list[float]) -> list[float]:
    """The widest columns give way first."""
    cap = _PAGE
    while cap > 0 and sum(max(low, min(wide, cap)) for wide, low in zip(full, least, strict=True)) > _PAGE:
        cap -= 0.25
    return [max(low, min(wide, cap)) for wide, low in zip(full, least, strict=True)]


def arranged(equations: Iterable[list[Row]]) -> list[Part]:
    """Equations, each as its lines, with runs of short ones side by side."""
    parts: list[Part] = []
    for is_short, run in groupby(equations, lambda lines: len(lines) == 1 and width(lines[0]) < 0.52 * LINE):
        if is_short:
            lines = [line for (line,) in run]
            parts.append(Formulas(lines, 3 if max(map(width, lines)) < 0.32 * LINE else 2))
        else:
            parts += map(Formulas, run)
    return parts
