"""Tables cut and sized to fit the page."""

from collections.abc import Callable, Sequence

from rpgt.render.documents.boxes import text_width
from rpgt.render.documents.columns import column_texts
from rpgt.render.documents.document import Grid, Part, Text, capital, note, plain_text
from rpgt.render.tables import Cell, Table

TABLE_ROWS = 300
_PAGE = 50.0
"""The width of a table that fills the page, in ems of its own smaller type."""
_PADDING, _NARROWEST = 1.4, 9.0

Styler = Callable[[str], Text]


def grids(
    table: Table,
    styles: Sequence[Styler] = (),
    headings: Styler = plain_text,
    label: str = "table",
    *,
    most: int = TABLE_ROWS,
    more: int = 0,
) -> list[Part]:
    """The table, with each column's texts set by its style. A wide one is cut into several that share a column.

    A note counts the rows past `most`, and the `more` that the table lacks already.
    """
    shown = table._replace(rows=table.rows[:most])
    columns = [
        _column([row[at] for row in shown.rows], styles[at] if at < len(styles) else plain_text, table.digits)
        for at in range(len(table.header))
    ]
    header = [headings(str(name)) for name in table.header]
    numeric = [shown.is_numeric(column) for column in range(len(header))]
    rows, more = list(map(list, zip(*columns, strict=True))), more + len(table.rows) - len(shown.rows)
    return grids_of(capital(headings(table.title)), header, rows, label, numeric, most=most, more=more)


def _column(cells: list[Cell], style: Styler, digits: int) -> list[Text]:
    numbers = iter(column_texts([cell for cell in cells if not isinstance(cell, str)], digits))
    return [style(cell) if isinstance(cell, str) else next(numbers) for cell in cells]


def grids_of(
    caption: Text,
    header: list[Text],
    rows: list[list[Text]],
    label: str,
    numeric: list[bool] | None = None,
    *,
    most: int = TABLE_ROWS,
    more: int = 0,
) -> list[Part]:
    """The same for cells that are set already."""
    numeric = numeric or [False] * len(header)
    rows, more = rows[:most], more + len(rows[most:])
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
                caption + plain_text(", continued") * bool(parts),
                [header[at] for at in chosen],
                [[row[at] for at in chosen] for row in rows],
                [numeric[at] for at in chosen],
                [wide / _PAGE for wide in widths],
                [wide < full[at] - 1e-9 for wide, at in zip(widths, chosen, strict=True)],
                f"tab:{label}",
            )
        )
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
