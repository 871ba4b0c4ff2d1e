"""Counting a workbook's cells from its bytes alone, so that too many are refused at once."""

import html
import re
from collections import Counter
from pathlib import Path
from zipfile import ZipFile

from rpgt import limits
from rpgt.formats.cells.sheet import count_rates, refuse_many_cells, refuse_many_rates


def count_cells(archive: ZipFile, path: Path) -> int:
    """Those that are filled, where the parts have their usual names."""
    cells = 0
    for name in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]*\.xml", name):
            page = archive.read(name)
            prefix = root[1] if (root := re.search(rb"<(\w+:)worksheet", page[:500])) else b""
            cells += (filled := _count_filled(page, prefix))
            refuse_many_cells(cells, path)
            if filled > limits.GRAPH_TRANSITIONS and (rows := page.count(b"</%brow>" % prefix) - 1) ** 2 < 4 * filled:
                names = rows + _count_filled(page[: page.find(b"</%brow>" % prefix)], prefix)
                refuse_many_rates(filled - names - _count_no_rates(page, prefix, archive), rows, path)
    return cells


def _count_filled(page: bytes, prefix: bytes) -> int:
    return page.count(b"</%bv>" % prefix) + page.count(b"</%bis>" % prefix)


def _count_no_rates(page: bytes, prefix: bytes, archive: ZipFile) -> int:
    """A text stands in its cell, or the cell has its number in the workbook's list of texts."""
    uses = Counter(re.findall(rb't="s"[^>]*+><[\w:]*+>(\d++)', page))
    starts = rb"[-.0 \xc2\xe2&][^<]*+"  # of a dash, a 0 or a negative number
    own: Counter[bytes] = Counter()
    for opening in (b"<%bv>" % prefix, b"<%bt>" % prefix, b'"preserve">'):
        own.update(re.findall(rb"%b(?!0\.0*[1-9])(%b)</" % (opening, starts), page) if opening in page else ())
    own[b"0"] -= uses[b"0"]
    if uses and "xl/sharedStrings.xml" in archive.namelist():
        listed = re.split(rb"</(?:\w+:)?si>", archive.read("xl/sharedStrings.xml"))
        for number, entry in enumerate(listed):
            if text := re.search(rb'(?:[<:]t|"preserve")>(%b)</' % starts, entry):
                own[text[1]] += uses[b"%d" % number]
    return sum(count for text, count in own.items() if not count_rates([html.unescape(text.decode(errors="replace"))]))
