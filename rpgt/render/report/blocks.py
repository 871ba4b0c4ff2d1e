"""What the terminal shows of a study, as parts of a report: with its symbols, and a sentence that points to it."""

import re
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from rpgt.model.parser import plain_number
from rpgt.render.documents.columns import column_texts
from rpgt.render.documents.document import Part, Reference, Text, capital, paragraph, without_advice
from rpgt.render.documents.grids import grids
from rpgt.render.report.analysis import Analysis
from rpgt.render.report.wording import activity_runs, spoken
from rpgt.render.symbols import Run, name_runs, number_runs, plain
from rpgt.render.tables import Block, Cell, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def with_symbols(analysis: Analysis, text: str) -> Text:
    """With the parameters and the measures as the rest of the report writes them. A lone "a" is a word, though."""
    compiled, text = analysis.outline, text.replace(">=", "≥").replace("<=", "≤").replace("==", "=").replace("*", "·")

    def runs(piece: str) -> Text:
        if piece in ("a", "A") and text != piece and not re.search(rf"\b{piece} [=<>(]", text):
            return [Run(piece)]
        if piece in compiled.parameters:
            return name_runs(piece)
        if piece in compiled.activities:
            return activity_runs(piece)
        activity, _, keyword = piece.rpartition(".")
        if activity in compiled.activities:
            return [Run(f"{keyword} of "), *activity_runs(activity)]
        if re.fullmatch(r"[\d.]+e[+-]\d+", piece):
            return number_runs(piece)
        return [Run(spoken(piece) if piece in compiled.measures else piece)]

    return [run for piece in re.split(r"(\d[\d.]*e[+-]\d+|\w+(?:\.[a-z]\w*)?)", text) if piece for run in runs(piece)]


def shown(
    analysis: Analysis,
    name: str,
    caption: str,
    blocks: Iterable[Block],
    plot: Callable[[], "Figure"],
    more: Text | None = None,
) -> list[Part]:
    """`name` is that of the picture's file. `caption` is for the picture and for untitled tables."""
    title = capital(with_symbols(analysis, caption))
    lead = paragraph(
        Reference(f"fig:{name}", "", " shows "), with_symbols(analysis, caption), ".",
        Reference(f"tab:{name}", " The values are in ", "."), more or [],
    )  # fmt: skip
    return [lead, *parts_of(analysis, name, caption, blocks), analysis.plot(name, title, plot)]


def parts_of(analysis: Analysis, name: str, caption: str, blocks: Iterable[Block]) -> list[Part]:
    def style(text: str) -> Text:
        return with_symbols(analysis, text)

    parts: list[Part] = []
    for block in blocks:
        # On a terminal, a result opens with the model's name; a report has that as its title.
        if isinstance(block, Table):
            title = caption if block.title in ("", analysis.model.name) else block.title
            table = _with_intervals(block._replace(title=title, rows=_with_numbers(block)))
            parts += grids(table, [style] * len(table.header), style, name)
        else:
            lines = [
                without_advice(line) for line in block.splitlines() if line.strip() not in ("", analysis.model.name)
            ]
            parts += [paragraph(capital(style(line.rstrip(".") + "."))) for line in lines]
    return parts


def _with_intervals(table: Table) -> Table:
    """An estimate and its two limits become one text. They are rounded already, and zeros after them would be false."""
    words = [name.rpartition(" ")[2] for name in table.header]
    at = next((at for at in range(len(words)) if words[at : at + 3] == ["estimate", "low", "high"]), None)
    if at is None:
        return table
    level = table.header[at + 1].removesuffix("low").strip()
    header = [*table.header[:at], f"estimate ({level or '95%'} interval)", *table.header[at + 3 :]]
    texts = ("{} ({} to {})".format(*row[at : at + 3]) for row in table.texts())
    rows = [[*row[:at], text, *row[at + 3 :]] for row, text in zip(table.rows, texts, strict=True)]
    return table._replace(header=header, rows=rows)


def _with_numbers(table: Table) -> list[tuple[Cell, ...]]:
    """A column of numbers that are already text is set like any other, unless that would make two of them alike."""
    columns: list[tuple[Cell, ...]] = []
    for column in zip(*table.rows, strict=True):
        values = [value for cell in column if isinstance(cell, str) and (value := plain_number(cell)) is not None]
        texts = {plain(text) for text in column_texts(values, table.digits)}
        columns.append(tuple(values) if len(values) == len(column) and len(texts) == len(set(values)) else column)
    return list(zip(*columns, strict=True))
