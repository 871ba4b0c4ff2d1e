"""Models as spreadsheets: a workbook with a sheet for each section, a table of transitions, or a matrix of rates."""

from pathlib import Path

from rpgt.formats.document import Reader
from rpgt.formats.sections import read_sections
from rpgt.formats.tables.reader import read_document
from rpgt.formats.tables.writer import write_rates, write_sheets
from rpgt.model.model import Model


def read(path: Path, reader: Reader) -> Model:
    return read_sections(read_document(path, reader), reader)


def write(model: Model, path: Path) -> None:
    if path.suffix.lower() == ".xlsx":
        write_sheets(model, path)
    else:
        write_rates(model, path)
