"""What betrays a table that would be misread: data in a column that is not known, or a number cut in two."""

import difflib
import re
from collections.abc import Callable, Collection

from rpgt.formats.cells.columns import Table, counts_rows, is_notes
from rpgt.formats.cells.sheet import Cell
from rpgt.formats.document import Reader
from rpgt.model.names import fold, listed, shown

_ASIDE = re.compile(r"(?i)(?:references?|ref|sources?|units?|id|key|index|(?:sr?\.? ?)?no|nr|row|unnamed: \d+)\.?")
_FRACTION = re.compile(r"[0-9]+(?:[eE][+-]?[0-9]+)?")


def check_other_columns(
    table: Table, keys: Collection[str], looks_like_data: Callable[[Cell], bool], reader: Reader
) -> None:
    """Columns with no key are notes, unless their heading is nearly one of `keys` or their cells look like data."""
    unused = {fold(key).casefold(): key for key in keys if key not in table.columns}
    for column, cells in table.other_columns().items():
        heading = table.header.get(column)
        if heading and (is_notes(heading) or _ASIDE.fullmatch(heading)):
            continue
        if column < min(table.columns.values()) and counts_rows(cells) and not (heading and _near(heading, unused)):
            continue
        near = _near(heading or "", unused)
        data = next(filter(looks_like_data, cells), None)
        if heading and (near or data):
            hint = f"did you mean {shown(unused[near[0]])}?" if near else f"known: {listed(keys)}."
            reader.fault(heading, f"unknown column {shown(heading)}; {hint} If it is for notes, head it 'notes'")
        elif data:
            reader.fault(data, f"{shown(data)} is in a column with no heading; if it is for notes, head it 'notes'")


def _near(heading: str, keys: Collection[str]) -> list[str]:
    return difflib.get_close_matches(fold(heading).casefold()[:80], keys, n=1, cutoff=0.7)


def check_split_numbers(table: Table, keys: Collection[str], reader: Reader) -> None:
    """In a file with commas, a number with a comma and no quotes falls into two cells. `keys` should hold numbers."""
    if table.sheet.separator != ",":
        return
    widths, numeric = table.sheet.widths, {table.columns[key] for key in keys if key in table.columns}
    width = widths[next(iter(table.header.values())).row]
    for row in table.body:
        for column in numeric:
            left, right = row.get(column), row.get(column + 1)
            if left and right and left.lstrip("-").isdecimal() and _FRACTION.fullmatch(right):
                is_padded = len(right) > 1 and right[0] == "0"
                is_aside = column + 1 not in table.columns.values()
                if widths[left.row] > width or is_padded or (is_aside and left == "0" and right != "0"):
                    reader.fault(
                        left,
                        f"{left},{right} seems to be one number that its comma has split into two cells; "
                        "write it with a decimal point and no thousands separator",
                    )
