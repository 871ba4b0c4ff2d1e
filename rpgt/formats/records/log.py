"""An outage log as maintenance systems export it: a row for each stop, with its equipment, its start and its end."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rpgt.errors import RpgtError, warn
from rpgt.formats.records.moments import read_durations, read_moments, read_window
from rpgt.formats.records.table import Roles, Table, read_table, role_of, words
from rpgt.model.diagram import Floats
from rpgt.model.model import words as names_of
from rpgt.model.names import Names, fold, listed, shown

_THING = "equipment|equip|asset|machine|unit|device|item|component|tag|system|turbine|elevator|pump|line|vehicle"
_WHEN = "(?:date ?time|date|time|timestamp|ts|dt|at|on|utc)"


def _event(pattern: str) -> str:
    return rf"(?:{_WHEN} )*(?:of )?(?:{pattern})(?: ?{_WHEN})*"


_ROLES: Roles = (
    ("downtime", "down ?time"),  # a length of time where another column has the start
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
_ASIDE = re.compile(r"reason|cause|comment|note|remark|descr|type|categ|code|status|order|duration|down ?time")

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
    """As in `Moments`."""


def read_log(
    source: Any, given: Mapping[str, str | None], window: Any, day_first: bool | None, only: Choice, skip: Choice
) -> Log:
    """`given` has the headings that the user names for "unit", "start" and "end"."""
    named = {str(heading).lower() for heading in given.values() if heading is not None}
    table = read_table(source, lambda text: text.strip().lower() in named or role_of(text, _ROLES)[1], 2)
    if not len(table.rows):
        raise RpgtError(f"{table.origin} has no rows under its header")
    starts = _moment(table, "start", given["start"]) or _moment(table, "stop", None) or _moment(table, "downtime", None)
    ends = _moment(table, "end", given["end"]) or [at for at in _moment(table, "stop", None) if at not in starts]
    day = table.find(_ROLES, "date", "rename all but one") if len(starts) < 2 else None
    if day is not None and day not in starts and (not starts or _is_clock(table, starts[0])):
        starts = [day, *starts]
    lengths = (table.find(_ROLES, role, "name the end's column with --end") for role in ("duration", "downtime"))
    duration = None if ends else next((at for at in lengths if at is not None and at not in starts), None)
    for role, lacks in ("start", not starts), ("end", not ends and duration is None):
        if lacks:
            raise _no_column(table, role)
    is_same_day = len(starts) == 2 and len(ends) == 1 and _is_clock(table, ends[0])
    ends = [starts[0], *ends] if is_same_day else ends
    seconds, zone, day_first = read_moments(table, [columns for columns in (starts, ends) if columns], day_first)
    start = seconds[0]
    end = seconds[1] if duration is None else start + read_durations(table, duration)
    if is_same_day:
        end = np.where(np.array(table.texts(ends[1])) == "", np.nan, end + 86400 * (end < start))
    names = _names(table, given["unit"], {*starts, *ends, duration})
    chosen = _chosen(table, only, True) & _chosen(table, skip, False)
    return Log(table.origin, table.rows, names, start, end, chosen, read_window(window, zone, day_first), zone)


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
    best = table.find(_ROLES, role, f"name one with --{role} (in Python, {role}=)")
    return [] if best is None else _moment(table, role, table.headings[best])


def _is_clock(table: Table, column: int) -> bool:
    first = next((text for value in table.columns[column] if (text := str(value).strip())[:1].isdigit()), "")
    return bool(_CLOCK.fullmatch(first))


def _names(table: Table, heading: str | None, used: set[int | None]) -> np.ndarray:
    column = table.find(_ROLES, "unit", "name one with --unit") if heading is None else table.named(heading)
    if column is None:
        others = [at for at, text in enumerate(table.headings) if at not in used and not _ASIDE.search(words(text))]
        if len(others) > 1:
            raise _no_column(table, "unit")
        if not others:
            warn(f"{table.origin}: no column names the equipment, so all rows are taken for one machine")
            return np.full(len(table.rows), "equipment", object)
        column = others[0]
        warn(f"{table.origin}: the column {shown(table.headings[column])} is taken for the equipment")
    codes, typed = pd.factorize(np.array(table.texts(column), object))
    first: dict[str, str] = {}
    names = np.array([first.setdefault(fold(name).casefold(), " ".join(name.split())) for name in typed], object)
    if respelled := [shown(name) for name, usual in zip(typed, names, strict=True) if name.split() != usual.split()]:
        warn(f"{table.origin}: names that differ only in capitals are one machine: {listed(respelled, 3)}")
    if not any(names):
        raise RpgtError(f"{table.origin}: the column {shown(table.headings[column])} names no equipment")
    return names[codes]


def _chosen(table: Table, choice: Choice, keeps: bool) -> np.ndarray:
    rows = np.ones(len(table.rows), bool)
    for heading, values in (choice or {}).items():
        texts = pd.Series(table.texts(table.named(heading)), dtype=object)
        known = Names(texts.unique(), f"value of {shown(heading)}")
        rows &= texts.isin([known.find(value) for value in names_of(values)]).to_numpy() == keeps
    return rows
