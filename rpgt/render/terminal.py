"""Paragraphs and tables on a terminal, whatever it can print. Users' text is never read as markup."""

import codecs
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import zip_longest

import click

from rpgt.model.names import fold
from rpgt.render.tables import Block, Table

SPELL_OUT = "rpgt-spell-out"
"""An encoding's error handler that writes λ₁ as lambda1, and what has no such spelling as an escape."""

_SIGNS = {"→": "->", "×": "x", "·": "*", "±": "+/-", "≤": "<=", "≥": ">=", "∞": "inf", "…": "...", "∫": "integral"}
_PLAIN_ROWS = 500
"""Longer tables have no rules, since it is mostly programs that read them."""


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    spelt = (_SIGNS.get(letter) or fold(letter) or " " for letter in error.object[error.start : error.end])
    return "".join(spelt).encode("ascii", "backslashreplace").decode(), error.end


codecs.register_error(SPELL_OUT, _spell_out)


def printable(text: str) -> str:
    """The text as standard output can encode it, with no control characters but line ends."""
    if not text.isprintable():
        text = "".join(repr(c)[1:-1] if unicodedata.category(c) == "Cc" and c != "\n" else c for c in text)
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text if text.isascii() else text.encode(encoding, SPELL_OUT).decode(encoding)


def show(blocks: Iterable[Block]) -> None:
    """Print the blocks, with an empty line between them."""
    for at, block in enumerate(blocks):
        if at:
            print()
        if isinstance(block, str):
            print(printable(block))
        else:
            _show_table(block)


def _show_table(table: Table) -> None:
    if table.title:
        print(printable(table.title))
    header, *rows = ([printable(text) for text in row] for row in [table.header, *table.texts()])
    numeric = [table.is_numeric(column) for column in range(len(header))]
    is_unicode = (getattr(sys.stdout, "encoding", None) or "utf-8").lower().startswith("utf")
    is_long = len(rows) > _PLAIN_ROWS
    between, rule, crossing = ("  " if is_long else "   ", "─", "───") if is_unicode or is_long else (" | ", "-", "-+-")
    heading, body = _lines(header, is_heading=True), [line for row in rows for line in _lines(row)]
    # A number cut short or folded would be misread, so a wide table keeps its width.
    widths = [max(map(_width, column)) for column in zip(*heading, *body, strict=True)]

    def laid_out(line: Sequence[str]) -> str:
        gaps = (" " * (width - _width(text)) for text, width in zip(line, widths, strict=True))
        cells = zip(line, gaps, numeric, strict=True)
        return between.join(gap + text if right else text + gap for text, gap, right in cells).rstrip()

    for line in heading:
        click.secho(laid_out(line), bold=True, file=sys.stdout)
    if not is_long:
        print(crossing.join(rule * width for width in widths))
    sys.stdout.write("".join(f"{laid_out(line)}\n" for line in body))


def _lines(row: Sequence[str], is_heading: bool = False) -> Sequence[Sequence[str]]:
    """Cells of several lines begin together, and headings end together."""
    if not any("\n" in text for text in row):
        return [row]
    way = -1 if is_heading else 1
    return list(zip_longest(*(text.split("\n")[::way] for text in row), fillvalue=""))[::way]


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)
