"""Models as spreadsheets: a workbook with a sheet for each section, a table of transitions, or a matrix of rates."""

from functools import partial
from pathlib import Path

from rpgt.formats.cells import read_sheets
from rpgt.formats.document import Reader
from rpgt.formats.sections import read_sections
from rpgt.formats.tables.layout import key_of
from rpgt.formats.tables.reader import read_document
from rpgt.formats.tables.writer import write_rates, write_sheets
from rpgt.model.model import Model


def read(path: Path, reader: Reader) -> Model:
    return read_sections(read_document(read_sheets(path, partial(key_of, "transitions")), reader), reader)


def write(model: Model, path: Path, units: bool = False) -> None:
    if path.suffix.lower() == ".xlsx":
        write_sheets(model, path, units)
    else:
        write_rates(model, path)
