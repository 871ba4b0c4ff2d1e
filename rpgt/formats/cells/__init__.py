"""Spreadsheets as people save them: reading their cells, and writing rows in which text stays text."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from rpgt.errors import ModelError, RpgtError
from rpgt.files import PathLike, opened
from rpgt.formats.cells import delimited
from rpgt.formats.cells.checks import check_other_columns, check_split_numbers
from rpgt.formats.cells.columns import Table, find_table, is_numeric
from rpgt.formats.cells.headings import measure_of, split_unit, units_in
from rpgt.formats.cells.sheet import Cell, Sheet
from rpgt.formats.cells.values import Notation
from rpgt.formats.document import Reader, Text
from rpgt.model.names import Names, listed, shown
from rpgt.model.parser import parse

Rows = Iterable[Sequence[Any]]
"""A header and then the body. Each value is text, a number, or None or NaN for an empty cell."""


def is_workbook(path: PathLike) -> bool:
    """Whether the file is an Excel workbook, and not text. Other kinds of workbook are refused."""
    with opened(path) as file:
        start = file.read(100)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise RpgtError(f"{path} is an old Excel workbook (.xls), or has a password; save it as .xlsx, with none")
    if b"opendocument" in start and start.startswith(b"PK"):
        raise RpgtError(f"{path} is an OpenDocument file; in LibreOffice, save it as .xlsx")
    return start.startswith(b"PK\x03\x04") or Path(path).suffix.lower() in (".xlsx", ".xlsm")


def read_sheets(path: PathLike, is_heading: Callable[[str], object] = lambda text: False) -> list[Sheet]:
    """The sheets that are not empty. A text file is one sheet, and known headings help to tell its separator."""
    if is_workbook(path):
        from rpgt.formats.cells import xlsx

        sheets = xlsx.read(Path(path))
    else:
        sheets = [delimited.read(Path(path), is_heading)]
    if not any(sheet.rows for sheet in sheets):
        raise RpgtError(f"{path} is empty")
    return [sheet for sheet in sheets if sheet.rows]


def write_rows(path: PathLike, rows: Rows) -> None:
    """Write a .csv, .tsv or .xlsx file, whole or not at all."""
    if Path(path).suffix.lower() == ".xlsx":
        write_workbook(path, {"results": rows})
    elif Path(path).suffix.lower() in (".csv", ".tsv"):
        delimited.write(Path(path), rows)
    else:
        raise RpgtError(f"cannot tell the format of {path}; end its name with .csv, .tsv or .xlsx")


def write_workbook(path: PathLike, sheets: Mapping[str, Rows], limit: int | None = None) -> None:
    from rpgt.formats.cells import xlsx

    xlsx.write(Path(path), sheets, limit)


Convert = Callable[[list[str], str], list[float]]
"""From a column's values, of which some have units of measure, and its name."""


def read_numbers(path: PathLike, names: Names, convert: Convert | None = None) -> dict[str, list[float]]:
    """The columns that are headed by any of `names`, in the one sheet that has such a header."""
    reader = Reader()
    lowered = Names([name.lower() for name in names.index], names.kind)
    by_lowered = {name.lower(): name for name in names.index} if len(lowered.index) == len(names.index) else {}

    def key_of(heading: str) -> str | None:
        words, unit = split_unit(heading)
        spellings = [heading, heading[: len(words)]] if convert and measure_of(unit) else [heading]
        found = (names.get(one) or by_lowered.get(lowered.get(one.lower()) or "") for one in spellings)
        return next(filter(None, found), None)

    tables = [table for sheet in read_sheets(path, key_of) if (table := find_table(sheet, key_of, bool, reader))]
    if not tables:
        raise RpgtError(f"{path} needs a header row with the name of a {names.kind}; known: {listed(names.index)}")
    if len(tables) > 1:
        raise RpgtError(
            f"{path} has such a table in each of the sheets {listed(t.sheet.name for t in tables)}; keep one"
        )
    check_other_columns(tables[0], names.index, is_numeric, reader)
    check_split_numbers(tables[0], names.index, reader)
    columns = _numbers(tables[0], names, reader, convert)
    if reader.faults:
        raise ModelError(reader.faults, str(path))
    return columns


def _numbers(table: Table, names: Names, reader: Reader, convert: Convert | None) -> dict[str, list[float]]:
    records = table.records()
    if not records:
        reader.fault(next(iter(table.header.values())), "there are no rows under this header")
    notation = Notation((cell for record in records for cell in record.values()), table.sheet.separator)
    columns: dict[str, list[float]] = {}
    for key, column in table.columns.items():
        unit = "" if table.header[column].lower() == key.lower() else table.unit(key)
        texts = []
        for record in records:
            try:
                texts.append(_amount(record.get(key), notation, unit, names, convert is not None))
            except RpgtError as error:
                row = next(iter(record.values())).row
                reader.fault(Text("", table.sheet.place(row, column)), f"{key}: {error}")
        try:
            has_units = convert is not None and any(parse(text).names for text in texts)
            columns[key] = convert(texts, key) if convert and has_units else [float(parse(x).value({})) for x in texts]
        except RpgtError as error:
            reader.fault(table.header[column], f"{key}: {error}")
    return columns


def _amount(cell: Cell | None, notation: Notation, unit: str, names: Names, takes_units: bool) -> str:
    if cell is None:
        raise RpgtError("a number is missing")
    text = notation.measured(cell, unit, names.index)
    if set(parse(text).names) - set(units_in(text) if takes_units else ()):
        raise RpgtError(f"{shown(cell)} is not a number")
    return text
