"""A log's starts and ends as seconds, whether it has them as text, as timestamps or as plain numbers."""

import re
from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rpgt.errors import RpgtError, warn
from rpgt.formats.records.dates import Dates, read_dates
from rpgt.formats.records.table import Table, time_unit, words
from rpgt.model.diagram import Floats
from rpgt.model.names import shown
from rpgt.model.units_of_measure import hours_in

_EXCEL_DAYS = 25569
"""From Excel's day 0 to 1970."""
_NO_DATE = re.compile(r"(?!(?:19|20)\d{6}(?:\d{4}|\d{6})?$)-?\d+(?:[.,]\d+)?")

Window = Sequence[str | float | date | np.datetime64] | None


class Moments(NamedTuple):
    seconds: Floats
    """A row for each kind of moment."""
    zone: float | None
    """The log's offset from UTC in seconds, or 0 if it has several; NaN if it has none; None for plain numbers."""
    day_first: bool | None = None


def read_moments(table: Table, moments: list[list[int]], day_first: bool | None) -> Moments:
    """Each kind of moment has a column, or one for the date and one for the time of day."""
    size, columns = len(table.rows), [column for one in moments for column in one]
    if all(table.kind(column) == "M" for column in columns):
        seconds, offsets = np.concatenate([_timestamps(table.columns[column]) for column in columns], axis=1)
        dates = Dates(seconds, offsets)
    else:
        texts = [text for one in moments for text in _joined(table, one)]
        if _NO_DATE.fullmatch(next(filter(None, texts), "")):
            return _numbers(table, columns)
        dates = read_dates(texts, lambda at: table.place(moments[at // size][0], at % size), day_first)
    zones = dates.offsets[~np.isnan(dates.offsets)]
    if len(zones):
        bare = np.isnan(dates.offsets) & ~np.isnan(dates.seconds)
        for one, rows in zip(moments, bare.reshape(-1, size), strict=True):
            table.refuse(one[0], rows, "has no time zone, though other dates have; give all or none of them one")
    zone = np.nan if not len(zones) else float(zones[0]) if np.ptp(zones) == 0 else 0.0
    return Moments(dates.seconds.reshape(-1, size), zone, dates.day_first)


def _joined(table: Table, columns: list[int]) -> list[str]:
    days, *clocks = map(table.texts, columns)
    if not clocks:
        return days
    pairs = zip(days, clocks[0], strict=True)
    return [day and f"{re.sub(' 00?:00(:00)?$', '', day)} {clock}".strip() for day, clock in pairs]


def _timestamps(column: Any) -> list[Floats]:
    stamps, epoch = pd.DatetimeIndex(column), pd.Timestamp(0).as_unit("s")
    local = (stamps.tz_localize(None) - epoch).total_seconds().to_numpy()
    if stamps.tz is None:
        return [local, np.full(len(local), np.nan)]
    utc = (stamps.tz_convert(None) - epoch).total_seconds().to_numpy()
    return [utc, np.rint(local - utc)]


def _numbers(table: Table, columns: list[int]) -> Moments:
    """In the headings' unit; or else Excel's days, Unix times or hours, by their size."""
    numbers = np.array([table.numbers(column) for column in columns])
    least, most = np.nanmin(numbers), np.nanmax(numbers)
    if hours := next(filter(None, (hours_in(time_unit(table.headings[column])) for column in columns)), None):
        return Moments(3600 * float(hours) * numbers, None)
    if 30_000 < least <= most < 60_000:
        reading, found = "Excel's numbers for dates", Moments(np.rint(86400 * (numbers - _EXCEL_DAYS)), np.nan)
    elif least > 1e8:
        reading, found = "Unix times", Moments(numbers / (1000 if least > 1e11 else 1), 0.0)
    else:
        reading, found = "hours", Moments(3600 * numbers, None)
    warn(f"{table.origin}: the times are read as {reading}. For a unit of time, use a heading like 'start (days)'")
    return found


def read_durations(table: Table, column: int) -> Floats:
    lengths, unit = table.lengths(column)
    if (hours := hours_in(unit)) is None:
        heading = table.headings[column]
        raise RpgtError(f"{table.origin}: say the unit of {shown(heading)} in its heading, as '{words(heading)} (h)'")
    return 3600 * float(hours) * lengths


def read_window(window: Window, zone: float | None, day_first: bool | None) -> tuple[float, float] | None:
    """Dates with no zone are taken to be in the log's, or in UTC if it has several."""
    if window is None:
        return None
    if isinstance(window, str) or not np.iterable(window) or len(ends := [str(end).strip() for end in window]) != 2:
        raise RpgtError(f"the window must be a pair (first, last), not {shown(window)}")
    if zone is None:
        first, last = 3600 * pd.to_numeric(np.array(ends, object), errors="coerce")
    else:
        dates = read_dates(ends, lambda _: "the window", day_first)
        if np.isnan(zone) and np.nan_to_num(dates.offsets).any():
            raise RpgtError("the window has a time zone, but the log has none; give the window by the log's own clock")
        first, last = dates.seconds - np.where(np.isnan(dates.offsets), np.nan_to_num(zone), 0)
    if not first < last:
        kind = "numbers of hours" if zone is None else "dates"
        raise RpgtError(f"the window needs two {kind}, the earlier first, not {shown(ends[0])} and {shown(ends[1])}")
    return float(first), float(last)
