"""A DataFrame of results as a table to show, as JSON, and as a file for Excel. Its index counts if it has a name."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rpgt.digits import Approximate
from rpgt.errors import RpgtError
from rpgt.files import PathLike
from rpgt.render.tables import Block, Table

if TYPE_CHECKING:
    from pandas import DataFrame

ROWS_SHOWN = 1000
_ROWS_AT_A_TIME = 10_000


def frame_blocks(frame: "DataFrame") -> list[Block]:
    """A column such as "mtsf error" is shown within that of its values."""
    names, *numbers = frame_rows(frame.iloc[:ROWS_SHOWN])
    errors = {names.index(name): names.index(f"{name} error") for name in names if f"{name} error" in names}
    errors = {} if frame.attrs.get("exact", True) else errors
    shown = [at for at in range(len(names)) if at not in errors.values()]
    header = [names[at] for at in shown]
    rows = [[Approximate(row[at], row[errors[at]]) if at in errors else row[at] for at in shown] for row in numbers]
    hidden = len(frame) - len(rows)
    return [Table("", header, rows), *([f"and {hidden:,} more rows; -o FILE saves them all"] if hidden else [])]


def frame_json(frame: "DataFrame") -> dict[str, list[Any]]:
    """The values by column."""
    index = {} if frame.index.name is None else {str(frame.index.name): frame.index.tolist()}
    return index | {str(name): column.tolist() for name, column in frame.items()}


def frame_rows(frame: "DataFrame") -> Iterator[list[Any]]:
    """The header and then each row."""
    index = [] if frame.index.name is None else [str(frame.index.name)]
    yield [*index, *map(str, frame.columns)]
    for start in range(0, len(frame), _ROWS_AT_A_TIME):
        some = frame.iloc[start : start + _ROWS_AT_A_TIME]
        columns = [some.index.tolist()] * len(index) + [column.tolist() for _, column in some.items()]
        yield from map(list, zip(*columns, strict=True))


def table_format(path: PathLike) -> str:
    """The format that a file's name asks for. Call this before long work, to refuse a wrong name early."""
    ending = Path(path).suffix.lower().lstrip(".")
    if ending not in ("csv", "tsv", "xlsx"):
        raise RpgtError(f"cannot tell what kind of table {path} is; end its name with .csv, .tsv or .xlsx")
    return ending


def save_frame(frame: "DataFrame", path: PathLike) -> None:
    from rpgt.formats.cells import write_rows

    write_rows(path, frame_rows(frame))
