"""Paragraphs and tables on a terminal, whatever it can print. Users' text is never read as markup."""

import codecs
import sys
import unicodedata
from collections.abc import Iterable

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from rpgt.model.names import fold
from rpgt.render.tables import Block, Table

SPELL_OUT = "rpgt-spell-out"
"""An encoding's error handler that writes λ₁ as lambda1, and what has no such spelling as an escape."""

_SIGNS = {"→": "->", "×": "x", "·": "*", "±": "+/-", "≤": "<=", "≥": ">=", "∞": "inf", "…": "...", "∫": "integral"}
_PLAIN_ROWS = 500
"""Longer tables are laid out here, since rich takes about a millisecond a row."""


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
    if len(rows) > _PLAIN_ROWS:
        widths = [max(map(cell_len, column)) for column in zip(header, *rows, strict=True)]
        for row in [header, *rows]:
            cells = zip(row, widths, numeric, strict=True)
            print("  ".join(text.rjust(width) if right else text.ljust(width) for text, width, right in cells).rstrip())
        return
    # A number cut short or folded would be misread, so a wide table keeps its width.
    console = Console(width=100_000, highlight=False, file=sys.stdout)
    is_unicode = console.encoding.startswith("utf")
    drawn = RichTable(box=box.SIMPLE_HEAD if is_unicode else box.ASCII2, show_edge=False, pad_edge=False)
    for name, right in zip(header, numeric, strict=True):
        drawn.add_column(Text(name), justify="right" if right else "left", no_wrap=True)
    for row in rows:
        drawn.add_row(*map(Text, row))
    with console.capture() as captured:
        console.print(drawn)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))
