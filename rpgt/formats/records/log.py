"""An outage log as maintenance systems export it: a row for each stop, with its equipment, its start and its end."""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from rpgt.errors import RpgtError, warn
from rpgt.formats.loading import loading
from rpgt.formats.records.log_columns import ROLES, date_columns, stop_columns, unit_column
from rpgt.formats.records.moments import Window, read_durations, read_moments, read_window
from rpgt.formats.records.table import Source, Table, read_table, role_of
from rpgt.model.diagram import Floats
from rpgt.model.model import words
from rpgt.model.names import Names, fold, listed, shown

_REAL_DATES = np.array(["1901", "2099"], "datetime64[s]").astype(float)
"""Databases mark an end that has not come by a date outside these, such as 1900-01-01."""

Choice = Mapping[str, str | Sequence[str]] | None


class Log(NamedTuple):
    origin: str
    rows: Sequence[Hashable]
    names: np.ndarray
    start: Floats
    end: Floats
    """In seconds, or NaN where the cell is empty."""
    chosen: np.ndarray
    """The rows that `only` and `skip` leave."""
    window: tuple[float, float] | None
    zone: float | None
    """As in `Moments`."""


@loading("the log")
def read_log(
    source: Source, given: Mapping[str, str | None], window: Window, day_first: bool | None, only: Choice, skip: Choice
) -> Log:
    """`given` has the headings that the user names for "unit", "start" and "end"."""
    named = {str(heading).lower() for heading in given.values() if heading is not None}
    table = read_table(source, lambda text: text.strip().lower() in named or role_of(text, ROLES)[1])
    if not len(table.rows):
        raise RpgtError(f"{table.origin} has no rows under its header")
    stops = stop_columns(table, given["start"], given["end"])
    seconds, zone, day_first = read_moments(table, [one for one in (stops.start, stops.end) if one], day_first)
    start = seconds[0]
    end = seconds[1] if stops.duration is None else start + read_durations(table, stops.duration)
    if zone is not None:
        end = np.where((end > _REAL_DATES[0]) & (end < _REAL_DATES[1]), end, np.nan)
    if len(stops.end) == 2 and stops.end[0] == stops.start[0]:  # one date for both, so a stop may pass midnight
        end = np.where(np.array(table.texts(stops.end[1])) == "", np.nan, end + 86400 * (end < start))
    elif stops.end and not (given["start"] or given["end"]) and (end < start).sum() > 1 + 9 * (end > start).sum():
        start, end = end, start
        first, last = (shown(table.headings[columns[0]]) for columns in (stops.end, stops.start))
        warn(f"{table.origin}: {first} comes before {last}, so it is taken for the start of each stop")
    names = _names(table, unit_column(table, given["unit"], stops))
    chosen = _chosen(table, only, True) & _chosen(table, skip, False)
    return Log(table.origin, table.rows, names, start, end, chosen, read_window(window, zone, day_first), zone)


def is_log(source: Source) -> bool:
    """Whether the table has dates, as failure times do not."""
    return bool(date_columns(read_table(source, lambda text: role_of(text, ROLES)[1])))


def _names(table: Table, column: int | None) -> np.ndarray:
    if column is None:
        return np.full(len(table.rows), "equipment", object)
    codes, typed = pd.factorize(np.array(table.texts(column), object))
    first: dict[str, str] = {}
    names = np.array(
        [first.setdefault(fold(name).casefold().rstrip("."), " ".join(name.split())) for name in typed], object
    )
    if respelled := [shown(name) for name, usual in zip(typed, names, strict=True) if name.split() != usual.split()]:
        warn(
            f"{table.origin}: names that differ only in capitals or a last dot are one machine: {listed(respelled, 3)}"
        )
    if not any(names):
        raise RpgtError(f"{table.origin}: the column {shown(table.headings[column])} names no equipment")
    return names[codes]


def _chosen(table: Table, choice: Choice, keeps: bool) -> np.ndarray:
    rows = np.ones(len(table.rows), bool)
    for heading, values in (choice or {}).items():
        texts = pd.Series(table.texts(table.named(heading)), dtype=object)
        known = Names(texts.unique(), f"value of {shown(heading)}")
        rows &= texts.isin([known.find(value) for value in words(values)]).to_numpy() == keeps
    return rows
