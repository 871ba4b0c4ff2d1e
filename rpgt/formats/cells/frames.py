"""pandas DataFrames as sheets, so that they are read by the same rules as a workbook."""

from collections.abc import Mapping
from datetime import date, time, timedelta
from numbers import Real

import numpy as np
import pandas as pd

from rpgt import limits
from rpgt.errors import RpgtError
from rpgt.formats.cells.sheet import DATE, Sheet, clock_text, count_rates, refuse_many_cells, refuse_many_rates
from rpgt.formats.document import is_missing
from rpgt.formats.loading import counted
from rpgt.model.laws import law_text
from rpgt.model.names import shown


class _Frame(Sheet):
    """Its places are labels, as the user sees them. The first row has the headings."""

    frame: pd.DataFrame
    headings: list[str]

    def place(self, row: int, column: int) -> str:
        where = f"column {self.headings[column - 1] or 'of the index'}"
        where = where if row == 1 else f"row {self.frame.index[row - 2]}, {where}"
        return f"{self.name}, {where}" if self.name else where


def sheets_of(given: object) -> list[Sheet]:
    frames: Mapping[object, pd.DataFrame] = given if isinstance(given, Mapping) else {"": given}
    if not frames or not all(isinstance(frame, pd.DataFrame) for frame in frames.values()):
        raise RpgtError(f"from_pandas needs a DataFrame, or a mapping from sheets' names to them, not {shown(given)}")
    refuse_many_cells(sum(int(frame.count().sum()) for frame in frames.values()), "the DataFrame")
    for frame in frames.values():
        if frame.size > limits.GRAPH_TRANSITIONS and len(frame) <= 4 * frame.shape[1]:
            refuse_many_rates(_count_rates(frame), len(frame), "the DataFrame")
    sheets = [sheet for name, frame in frames.items() if (sheet := _sheet(str(name), frame)).rows]
    if not sheets:
        raise RpgtError("the DataFrame is empty")
    return sheets


def _count_rates(frame: pd.DataFrame) -> int:
    """Were it a matrix. Its rows' names are in the index, or else in the first column."""
    numbers = frame.select_dtypes([np.integer, np.floating], "timedelta").to_numpy(float, na_value=0)
    cells = frame.iloc[:, int(frame.index.dtype.kind in "iu") :].select_dtypes([object, "string"]).to_numpy(object)
    return int(np.count_nonzero(numbers > 0)) + count_rates(map(str, cells[pd.notna(cells)]))


def _sheet(name: str, frame: pd.DataFrame) -> Sheet:
    index, sheet = frame.index, _Frame(name)
    # An index that merely numbers the rows is no column, unless the columns have the same numbers, as in a matrix.
    is_count = index.names == [None] and index.dtype.kind in "iu" and set(map(str, index)) != set(map(str, frame))
    levels = [] if is_count else [at for at, level in enumerate(index.names) if level is None or level not in frame]
    labels = [*(index.names[at] for at in levels), *frame.columns]
    columns = [index.get_level_values(at) for at in levels] + [frame.iloc[:, at] for at in range(frame.shape[1])]
    sheet.frame, sheet.headings = frame, [_heading(label, frame.columns.nlevels) for label in labels]
    if index.nlevels == frame.columns.nlevels == 1 and levels and frame.columns.name:
        sheet.headings[0] += f" \\ {frame.columns.name}"  # a pivoted matrix says which way it runs
    has_header = levels or not isinstance(frame.columns, pd.RangeIndex)  # if not, it may be among the rows
    for column, heading in enumerate(sheet.headings if has_header else (), 1):
        sheet.put(1, column, heading)
    for row, values in enumerate(counted(list(zip(*(column.array for column in columns), strict=True))), 2):
        for column, value in enumerate(values, 1):
            _put(sheet, row, column, value)
    return sheet


def _heading(label: object, levels: int) -> str:
    parts = label if isinstance(label, tuple) and levels > 1 else (label,)
    texts = (str(part) for part in parts if not is_missing(part))
    return " ".join(text for text in texts if not text.startswith("Unnamed: "))


def _put(sheet: Sheet, row: int, column: int, value: object) -> None:
    if is_missing(value):
        return
    if isinstance(value, timedelta | time):
        sheet.put(row, column, clock_text(value), flaw=DATE)
    elif isinstance(value, date):
        sheet.put(row, column, str(value), flaw=DATE)
    elif isinstance(value, Real) and not isinstance(value, bool) and np.isfinite(float(value)):
        sheet.put(row, column, str(value).removesuffix(".0"), is_number=True)
    elif isinstance(value, list | set | np.ndarray):
        sheet.put(row, column, ", ".join(map(str, value)))
    elif hasattr(value, "cdf"):
        sheet.put(row, column, law_text(value))
    else:
        sheet.put(row, column, str(value))
