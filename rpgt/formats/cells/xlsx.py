"""Excel workbooks, through openpyxl."""

import io
import math
import re
import warnings
import zipfile
from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import time, timedelta
from functools import cache
from itertools import chain, islice
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

import openpyxl
from openpyxl.cell import ReadOnlyCell, WriteOnlyCell
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._read_only import ReadOnlyWorksheet
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

from rpgt import limits
from rpgt.errors import RpgtError
from rpgt.files import read_bytes, replacing, unreadable
from rpgt.formats.cells.headings import measure_of
from rpgt.formats.cells.sheet import (
    DATE,
    PERCENTAGE,
    RECALCULATE,
    UNCALCULATED,
    Sheet,
    clock_text,
    refuse_many_cells,
)
from rpgt.formats.cells.xlsx_size import count_cells
from rpgt.formats.loading import stage
from rpgt.model.names import shown

_ROWS, _COLUMNS, _CHARACTERS = 1_048_576, 16_384, 32_767
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NO_VALUE = f"this formula has no stored value; {RECALCULATE}"
# Strict Open XML differs, in all that is read here, only by the names of its namespaces.
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/")
_QUOTED = re.compile(r'"([^"]*)"|\\(.)|\[\$[^]]*]')
"""The text in a number format."""


class _Style(NamedTuple):
    layout: str = "General"
    """The number format, without its text."""
    unit: str = ""
    is_struck: bool = False


class _Parser(WorkSheetParser):
    """openpyxl's public readers fill the gap up to a far-off cell, and give a formula or its value but not both."""

    def parse_cell(self, element: Any) -> dict[str, Any]:
        is_formula = element.find(FORMULA_TAG) is not None
        is_stored = is_formula and element.find(VALUE_TAG) is not None
        return super().parse_cell(element) | {"is_formula": is_formula, "is_stored": is_stored}


def read(path: Path) -> list[Sheet]:
    content = io.BytesIO(read_bytes(path))
    try:
        with zipfile.ZipFile(content) as archive, warnings.catch_warnings(action="ignore"):
            if _unpacked(archive) > limits.WORKBOOK_BYTES:
                raise RpgtError(f"{path}, once unpacked, is past the limit of {limits.WORKBOOK_BYTES // 10**6} MB")
            names = archive.namelist()
            cells = count_cells(archive, path)
            outline = archive.read("xl/workbook.xml") if "xl/workbook.xml" in names else b""
            # Programs that cannot calculate store 0 for each formula, and ask Excel to calculate on opening.
            is_stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', outline))
            source = _transitional(archive) if _STRICT.search(outline) else content
            book = openpyxl.load_workbook(source, read_only=True, keep_links=False, rich_text=True)
            sheets: list[Sheet] = []
            report = stage()

            def count_to(count: int) -> None:
                refuse_many_cells(count, path)
                report(count / max(cells, count, 1))

            for page in book.worksheets:
                earlier = sum(len(row) for sheet in sheets for row in sheet.rows.values())
                sheets.append(_sheet(page, is_stale, earlier, count_to))
            return sheets
    except RpgtError:
        raise
    except Exception as error:  # a damaged archive or part can make openpyxl raise anything
        raise RpgtError(
            f"{path} is damaged, or is not an Excel workbook ({shown(error)}); open it and save it again as .xlsx"
        ) from None


def _transitional(archive: zipfile.ZipFile) -> io.BytesIO:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(name)))
    return content


def _sheet(page: ReadOnlyWorksheet, is_stale: bool, count: int, count_to: Callable[[int], None]) -> Sheet:
    book, sheet = page.parent, Sheet(page.title, is_hidden=page.sheet_state != "visible")

    @cache
    def style_of(number: int) -> _Style:
        cell = ReadOnlyCell(page, 1, 1, None, "n", number)
        words = "".join(quoted or escaped for quoted, escaped in _QUOTED.findall(cell.number_format.split(";")[0]))
        unit = words.strip() if (measure := measure_of(words.strip())) and measure.time_unit else ""
        return _Style(_QUOTED.sub("", cell.number_format), unit, bool(cell.font.strike))

    durations = {at for at in book._date_formats if re.fullmatch(r"(?i)[^dy]*[hs\]][^dy]*", style_of(at).layout)}
    struck: dict[int, None] = {}
    with page._get_source() as source:
        parser = _Parser(source, page._shared_strings, True, book.epoch, book._date_formats, durations, True)
        for _, cells in parser.parse():
            for cell in cells:
                if cell["value"] is not None or cell["is_formula"]:
                    count += 1
                    style = style_of(cell["style_id"]) if cell["style_id"] else _Style()
                    _put(sheet, cell, style, is_stale)
                    if style.is_struck:
                        struck[cell["row"]] = None
            count_to(count)
    numbers = sorted(sheet.rows)
    for merged in parser.merged_cells.mergeCell if parser.merged_cells else ():
        # A cell merged downwards stands in each of its rows.
        if top := sheet.rows.get(merged.min_row, {}).get(merged.min_col):
            for row in numbers[bisect_right(numbers, merged.min_row) : bisect_right(numbers, merged.max_row)]:
                count += 1
                sheet.rows[row][top.column] = top
            count_to(count)
    sheet.rows = {number: dict(sorted(sheet.rows[number].items())) for number in numbers}
    sheet.struck_rows = list(struck)
    sheet.hidden_rows = [
        row for row in numbers if parser.row_dimensions.get(str(row), {}).get("hidden") in ("1", "true")
    ]
    return sheet


def _put(sheet: Sheet, cell: dict[str, Any], style: _Style, is_stale: bool) -> None:
    value, kind, at, layout = cell["value"], cell["data_type"], (cell["row"], cell["column"]), style.layout
    gives_empty_text = kind == "str" and cell["is_stored"]
    if cell["is_formula"] and ((value is None and not gives_empty_text) or (is_stale and value == 0)):
        sheet.put(*at, "=", flaw=_NO_VALUE)
    elif kind == "d":
        is_duration = isinstance(value, time | timedelta)
        sheet.put(*at, clock_text(value) if is_duration else str(value).removesuffix(" 00:00:00"), flaw=DATE)
    elif kind == "e":
        sheet.put(*at, str(value), flaw=f"the cell holds the error {value}")
    elif kind == "n":
        text = repr(value).removesuffix(".0")
        text = text.zfill(len(layout)) if text.isdecimal() and not layout.strip("0") else text  # a name shown as 007
        remark = UNCALCULATED if cell["is_formula"] and value == 0 else PERCENTAGE if "%" in layout else ""
        sheet.put(*at, text, is_number=True, remark=remark, unit=style.unit)
    elif value is not None:
        sheet.put(*at, (_with_powers(value) if isinstance(value, CellRichText) else str(value)).replace("_x000D_", ""))


def _with_powers(runs: CellRichText) -> str:
    """A raised exponent is only a matter of font, and without it 10³ would be 103."""
    text = ""
    for run in runs:
        is_raised = isinstance(run, TextBlock) and run.font.vertAlign == "superscript"
        is_power = (
            is_raised and re.search(r"(?<![\d.])(?<![^\W\dxX])10$", text) and re.match(r"[-+−–]?\d|[-+−–]$", str(run))
        )
        text += f"^{run}" if is_power else str(run)
    return text


def write(path: Path, sheets: Mapping[str, Iterable[Sequence[Any]]], limit: int | None = None) -> None:
    """With a `limit` on bytes, the workbook must be within that on its unpacked size too."""
    tables = {name: _checked(rows) for name, rows in sheets.items()}
    with replacing(path, limit) as scratch, open(scratch, "w+b") as file:
        book = openpyxl.Workbook(write_only=True)
        for name, rows in tables.items():
            page = book.create_sheet(name)
            page.freeze_panes = "A2"
            for column, width in _widths(rows[:200]).items():
                page.column_dimensions[get_column_letter(column)].width = width
            for number, row in enumerate(rows):
                page.append([_cell(page, value, is_heading=number == 0) for value in row])
        book.save(file)
        with zipfile.ZipFile(file) as archive:
            if limit and _unpacked(archive) > limits.WORKBOOK_BYTES:
                raise unreadable(path, f"{limits.WORKBOOK_BYTES // 10**6} MB once unpacked")


def _unpacked(archive: zipfile.ZipFile) -> int:
    return sum(part.file_size for part in archive.infolist())


def _checked(given: Iterable[Sequence[Any]]) -> list[Sequence[Any]]:
    rows = list(islice(given, _ROWS + 1))
    if len(rows) > _ROWS or max(map(len, rows), default=0) > _COLUMNS:
        raise RpgtError(f"a sheet holds at most {_ROWS:,} rows and {_COLUMNS:,} columns; write a .csv file instead")
    for value in chain.from_iterable(rows):
        if isinstance(value, str) and (len(value) > _CHARACTERS or _NOT_IN_XML.search(value)):
            raise RpgtError(f"a cell cannot hold {shown(value)}: it is too long, or has a control character")
    return rows


def _widths(rows: Sequence[Sequence[Any]]) -> dict[int, int]:
    widths: dict[int, int] = {}
    for row in rows:
        for column, value in enumerate(row, 1):
            widths[column] = max(widths.get(column, 12), min(len(str(value)) + 3, 80))
    return widths


def _cell(page: Any, value: Any, is_heading: bool) -> Any:
    if value is None or value != value or value == "":
        return None
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        # Given a float, openpyxl would drop its seventeenth digit.
        cell = WriteOnlyCell(page, str(value) if isinstance(value, Integral) else repr(float(value)))
        cell.data_type = "n"
        return cell
    cell = WriteOnlyCell(page, str(value))
    cell.data_type = "s"
    cell.number_format = "@"  # so that it stays text when someone edits it
    if is_heading:
        cell.font = Font(name="Calibri", size=11, bold=True)
    return cell
