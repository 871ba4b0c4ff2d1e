"""An outage log as maintenance systems export it: a row for each stop, with its equipment, its start and its end."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rpgt.errors import RpgtError, warn
from rpgt.formats.records.dates import Dates, read_dates
from rpgt.formats.records.table import Roles, Table, read_table, role_of, time_unit, words
from rpgt.model.diagram import Floats
from rpgt.model.model import words as names_of
from rpgt.model.names import Names, listed, shown
from rpgt.model.units_of_measure import hours_in

_THING = "equipment|equip|asset|machine|unit|device|item|component|tag|system|turbine|elevator|pump|line|vehicle"
_WHEN = "(?:date ?time|date|time|timestamp|ts|dt|at|on|utc)"


def _event(pattern: str) -> str:
    return rf"(?:{_WHEN} )*(?:of )?(?:{pattern})(?: ?{_WHEN})*"


_ROLES: Roles = (
    ("other", r".*\b(?:estimated?|expected|planned|scheduled|target|due|eta|required|forecast)\b.*"),
    (
        "start",
        _event(r"(?:malf\w*|outage|down ?time|down|breakdown|failure|fault|stop\w*) (?:start|strt|begin|from)\w*"),
    ),
    ("end", _event(r"(?:malf\w*|outage|down ?time|down|breakdown|failure|fault|stop\w*) (?:end|finish|to|until)\w*")),
    (
        "start",
        _event(r"(?:\w+ )?(?:start|started|begin|began|beginn|from|since)|out of service|(?:went )?down|time on"),
    ),
    ("end", _event(r"(?:\w+ )?(?:end|ended|ende|finish|finished|until)|to|(?:back )?up|time off|first missed")),
    (
        "end",
        _event(r"(?:back |return |returned )?(?:in|to) service|restor\w+|restart\w*|resum\w+|return\w*|recover\w*"),
    ),
    ("start", _event(r"fail\w*|fault|trip\w*|breakdown|outage|stopped|shutdown|out|offline|occur\w+")),
    ("end", _event(r"repair\w*|fixed|resol\w+|clear\w*|(?:\w+ )?complet\w+|online|in")),
    ("stop", _event("stop")),
    ("start", _event(r"report\w*|open\w*|raised|created")),
    ("end", _event(r"clos\w+")),
    ("duration", r"(?:\w+ )?(?:duration|down ?time|ttr|time to repair)(?: \w+)*|hours(?: down)?|minutes"),
    ("date", "date|day|date ?time|timestamp"),
    ("unit", r"(?:equipment|equip|asset|machine) ?(?:id|no|nr|num|number|tag|code)?"),
    ("unit", rf"(?:{_THING}) ?(?:id|no|nr|num|number|tag|code)?"),
    ("unit", rf"(?:{_THING}) ?(?:name|description)|name|functional loc\w*|location"),
)
_CLOCK = re.compile(r"(?i)(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))? ?(?:[ap]\.?m\.?)?")
_EXCEL_DAYS = 25569
"""From Excel's day 0 to 1970."""

Choice = Mapping[str, str | Sequence[str]] | None


class Log(NamedTuple):
    origin: str
    rows: Sequence[Any]
    names: np.ndarray
    start: Floats
    end: Floats
    """In seconds, or NaN where the cell is empty."""
    chosen: np.ndarray
    """The rows that `only` and `skip` leave."""
    window: tuple[float, float] | None
    zone: float | None
    """The offset in seconds that dates are shown in; None for times that are plain numbers, and NaN for no zone."""


def read_log(
    source: Any, given: Mapping[str, str | None], window: Any, day_first: bool | None, only: Choice, skip: Choice
) -> Log:
    """`given` has the headings that the user names for "unit", "start" and "end"."""
    named = {str(heading).lower() for heading in given.values() if heading is not None}
    table = read_table(source, lambda text: text.strip().lower() in named or role_of(text, _ROLES)[1], 2)
    if not len(table.rows):
        raise RpgtError(f"{table.origin} has no rows under its header")
    starts = _moment(table, "start", given["start"]) or _moment(table, "stop", None)
    ends = _moment(table, "end", given["end"]) or [at for at in _moment(table, "stop", None) if at not in starts]
    day = table.find(_ROLES, "date", "rename all but one") if len(starts) < 2 else None
    if day is not None and day not in starts and (not starts or _is_clock(table, starts[0])):
        starts = [day, *starts]
    duration = None if ends else table.find(_ROLES, "duration", "name the end's column with --end")
    for role, lacks in ("start", not starts), ("end", not ends and duration is None):
        if lacks:
            raise _no_column(table, role)
    is_same_day = len(starts) == 2 and len(ends) == 1 and _is_clock(table, ends[0])
    ends = [starts[0], *ends] if is_same_day else ends
    seconds, zone, day_first = _seconds(table, [columns for columns in (starts, ends) if columns], day_first)
    start = seconds[0]
    end = seconds[1] if duration is None else start + _durations(table, duration)
    if is_same_day:
        end = np.where(np.array(table.texts(ends[1])) == "", np.nan, end + 86400 * (end < start))
    names = _names(table, given["unit"], {*starts, *ends, duration})
    chosen = _chosen(table, only, True) & _chosen(table, skip, False)
    return Log(table.origin, table.rows, names, start, end, chosen, _window(window, zone, day_first), zone)


def _no_column(table: Table, role: str) -> RpgtError:
    return RpgtError(
        f"cannot tell which column of {table.origin} has the {'equipment' if role == 'unit' else role}; name it with "
        f"--{role} (in Python, {role}=). The headings are {listed(map(shown, table.headings), 30)}"
    )


def _moment(table: Table, role: str, heading: str | None) -> list[int]:
    """The column of a date, and after it that of its time of day where the log keeps them apart."""
    if heading is not None:
        column = table.named(heading)
        rank, _ = role_of(table.headings[column], _ROLES)
        alike = [at for at, text in enumerate(table.headings) if role_of(text, _ROLES)[0] == rank < len(_ROLES)]
        return [column, *[at for at in alike if at != column and _is_clock(table, at)][:1]]
    columns = [at for at, text in enumerate(table.headings) if role_of(text, _ROLES)[1] == role]
    clocks = [at for at in columns if _is_clock(table, at)]
    if len(clocks) == 1 and len(columns) == 2:
        return sorted(columns, key=clocks.__contains__)
    column = table.find(_ROLES, role, f"name one with --{role} (in Python, {role}=)")
    return [] if column is None else _moment(table, role, table.headings[column])


def _is_clock(table: Table, column: int) -> bool:
    first = next((text for value in table.columns[column] if (text := str(value).strip())[:1].isdigit()), "")
    return bool(_CLOCK.fullmatch(first))


def _names(table: Table, heading: str | None, used: set[int | None]) -> np.ndarray:
    column = table.find(_ROLES, "unit", "name one with --unit") if heading is None else table.named(heading)
    if column is not None:
        return np.array(table.texts(column), object)
    others = [at for at, text in enumerate(table.headings) if at not in used and text]
    if not others:
        return np.full(len(table.rows), "equipment", object)
    if len(others) > 1:
        raise _no_column(table, "unit")
    warn(f"{table.origin}: the column {shown(table.headings[others[0]])} is taken for the equipment")
    return np.array(table.texts(others[0]), object)


def _seconds(
    table: Table, moments: list[list[int]], day_first: bool | None
) -> tuple[Floats, float | None, bool | None]:
    """A row of seconds for each moment, the log's zone, and whether its days come first."""
    size = len(table.rows)
    if all(
        len(columns) == 1 and getattr(table.columns[columns[0]], "dtype", np.dtype(object)).kind == "M"
        for columns in moments
    ):
        parts = [_timestamps(table.columns[column]) for (column,) in moments]
        dates = Dates(
            np.concatenate([part.seconds for part in parts]), np.concatenate([part.offsets for part in parts])
        )
    else:
        texts = [text for columns in moments for text in _joined(table, columns)]
        if re.fullmatch(r"(?!(?:19|20)\d{6}(?:\d{4}|\d{6})?$)-?\d+(?:[.,]\d+)?", next(filter(None, texts), "")):
            return *_numbers(table, [columns[0] for columns in moments]), None
        dates = read_dates(texts, lambda at: table.place(moments[at // size][0], at % size), day_first)
    zones = dates.offsets[~np.isnan(dates.offsets)]
    if len(zones):
        bare = np.isnan(dates.offsets) & ~np.isnan(dates.seconds)
        for columns, rows in zip(moments, bare.reshape(-1, size), strict=True):
            table.refuse(columns[0], rows, "has no time zone, though other dates have; give all or none of them one")
    zone = np.nan if not len(zones) else float(zones[0]) if np.ptp(zones) == 0 else 0.0
    return dates.seconds.reshape(-1, size), zone, dates.day_first


def _joined(table: Table, columns: list[int]) -> list[str]:
    dates, *clocks = map(table.texts, columns)
    if not clocks:
        return dates
    return [
        day and f"{day.removesuffix(' 00:00:00')} {clock}".strip() for day, clock in zip(dates, *clocks, strict=True)
    ]


def _timestamps(column: Any) -> Dates:
    stamps = pd.DatetimeIndex(column)
    utc, local = ((times - pd.Timestamp(0)).total_seconds().to_numpy() for times in (
        stamps.tz_convert(None) if stamps.tz else stamps, stamps.tz_localize(None)
    ))  # fmt: skip
    return Dates(utc, np.rint(local - utc) if stamps.tz else np.full(len(utc), np.nan))


def _numbers(table: Table, columns: list[int]) -> tuple[Floats, float | None]:
    """Times that are plain numbers: in the heading's unit, or else Excel's days, Unix seconds or hours, by their size."""
    numbers = np.array([table.numbers(column) for column in columns])
    least, most = np.nanmin(numbers), np.nanmax(numbers)
    if units := [
        hours_in(time_unit(table.headings[column])) for column in columns[:1] if time_unit(table.headings[column])
    ]:
        return 3600 * float(units[0] or 1) * numbers, None
    if 30_000 < least <= most < 60_000:
        reading, found = "Excel's numbers for dates", (np.rint(86400 * (numbers - _EXCEL_DAYS)), np.nan)
    elif least > 1e8:
        reading, found = "Unix times", (numbers / (1000 if least > 1e11 else 1), 0.0)
    else:
        return 3600 * numbers, _as_hours(table)
    warn(f"{table.origin}: the times are plain numbers, and are read as {reading}")
    return found


def _as_hours(table: Table) -> None:
    warn(
        f"{table.origin}: the times are plain numbers, and are read as hours. A heading such as 'start (days)' says else"
    )


def _durations(table: Table, column: int) -> Floats:
    if getattr(table.columns[column], "dtype", np.dtype(object)).kind == "m":
        return table.columns[column].dt.total_seconds().to_numpy()
    hours = hours_in(time_unit(table.headings[column]))
    if hours is None:
        heading = table.headings[column]
        raise RpgtError(
            f"{table.origin}: give the unit of {shown(heading)} in its heading, like '{words(heading)} (h)'"
        )
    return 3600 * float(hours) * table.numbers(column)


def _chosen(table: Table, choice: Choice, keeps: bool) -> np.ndarray:
    rows = np.ones(len(table.rows), bool)
    for heading, values in (choice or {}).items():
        texts = pd.Series(table.texts(table.named(heading)), dtype=object)
        known = Names(texts.unique(), f"value of {shown(heading)}")
        rows &= texts.isin([known.find(value) for value in names_of(values)]).to_numpy() == keeps
    return rows


def _window(window: Any, zone: float | None, day_first: bool | None) -> tuple[float, float] | None:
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
