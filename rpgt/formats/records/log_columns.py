"""Which columns of an outage log have the equipment, the start and the end: by their headings, or else their cells."""

import re
from typing import NamedTuple

from rpgt.errors import RpgtError, warn
from rpgt.formats.records.dates import is_date
from rpgt.formats.records.table import Roles, Table, is_number, role_of, words
from rpgt.model.names import listed, shown

_THING = "equipment|equip|asset|machine|unit|device|item|component|tag|system|turbine|elevator|pump|line|vehicle"
_NUMBERED = " ?(?:id|no|nr|num|number|tag|code)?"
_STOP = r"(?:malf\w*|outage|down ?time|down|breakdown|failure|fault|stop\w*)"
_WORK = r"(?:repair|work|job|maintenance)"
_BEGINS = "(?:start|started|begin|began|beginn|from|since)"
_WHEN = "(?:date ?time|date|time|timestamp|ts|dt|at|on|utc)"


def _event(pattern: str) -> str:
    return rf"(?:{_WHEN} )*(?:of )?(?:{pattern})(?: ?{_WHEN})*"


ROLES: Roles = (
    ("downtime", "down ?time"),  # a length of time where another column has the start
    ("forecast", r".*\b(?:estimated?|expected|planned|scheduled|target|due|eta|required|forecast)\b.*"),
    ("start", _event(rf"{_STOP} (?:start|strt|begin|from)\w*")),
    ("end", _event(rf"{_STOP} (?:end|finish|to|until)\w*")),
    ("start", _event(rf"(?!{_WORK})(?:\w+ )?{_BEGINS}|out of service|(?:went )?down|time on")),
    ("end", _event(r"(?:\w+ )?(?:end|ended|ende|finish|finished|until)|to|(?:back )?up|time off|first missed")),
    ("end", _event(r"(?:back |return |returned )?(?:in|to) service|(?:restor|restart|resum|return|recover)\w*")),
    ("start", _event(r"fail\w*|fault|trip\w*|breakdown|outage|shutdown|out|offline|occur\w+")),
    ("end", _event(r"repair\w*|fixed|resol\w+|clear\w*|(?:\w+ )?complet\w+|(?:back )?online|in")),
    ("stop", _event("stop|stopped")),  # a start or an end, whichever is lacking
    ("start", _event(r"report\w*|open\w*|raised|created")),
    ("start", _event(rf"{_WORK} {_BEGINS}")),  # a machine is out while it waits for its repair, too
    ("end", _event(r"clos\w+")),
    ("duration", r"(?:\w+ )?(?:duration|down ?time|ttr|time to repair)(?: \w+)*|hours(?: down)?|minutes"),
    ("date", "date|day|date ?time|timestamp"),
    ("unit", rf"(?:equipment|equip|asset|machine){_NUMBERED}"),
    ("unit", rf"(?:{_THING}){_NUMBERED}"),
    ("unit", rf"(?:{_THING}) ?(?:name|description)|name|functional loc\w*|location"),
)
_CLOCK = re.compile(r"(?i)\d+:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]\.?m\.?)?")
_ASIDE = re.compile(r"reason|cause|comment|note|remark|descr|type|categ|code|status|order|duration|down ?time")


class Stops(NamedTuple):
    """A moment has one column, or one for its date and one for its time of day."""

    start: list[int]
    end: list[int]
    duration: int | None
    """In place of the end."""


def stop_columns(table: Table, start: str | None, end: str | None) -> Stops:
    """`start` and `end` are the headings that the user names, if any."""
    starts = _moment(table, "start", start) or _moment(table, "stop") or _moment(table, "downtime")
    ends = _moment(table, "end", end) or [at for at in _moment(table, "stop") if at not in starts]
    day = table.find(ROLES, "date", "rename all but one") if len(starts) < 2 else None
    if day is not None and day not in starts and (not starts or _is_clock(table, starts[0])):
        starts = [day, *starts]
    if starts and len(ends) == 1:
        if len(starts) == 2 and _is_clock(table, ends[0]):
            return Stops(starts, [starts[0], *ends], None)
        if is_date(_first(table, starts[0])) and is_number(cell := _first(table, ends[0])) and not is_date(cell):
            return Stops(starts, [], ends[0])  # as under "Repair time (h)"
    if starts and ends:
        return Stops(starts, ends, None)
    for role in ("duration", "downtime") if starts else ():
        if (duration := table.find(ROLES, role, "name the end's column with --end")) not in (None, *starts):
            return Stops(starts, [], duration)
    dated = date_columns(table)
    if len(dated) != 2 or not {*starts, *ends} < set(dated):
        raise _no_column(table, "end" if starts else "start")
    first, last = dated[::-1] if dated[1] in starts or dated[0] in ends else dated
    warn(f"{table.origin}: the dates under {_named(table, [first, last])} are taken for the two ends of each stop")
    return Stops([first], [last], None)


def date_columns(table: Table) -> list[int]:
    return [at for at in range(len(table.headings)) if _role(table, at) != "forecast" and is_date(_first(table, at))]


def unit_column(table: Table, heading: str | None, stops: Stops) -> int | None:
    """None where the log is that of one machine."""
    column = table.find(ROLES, "unit", "name one with --unit") if heading is None else table.named(heading)
    if column is not None:
        return column
    used = {*stops.start, *stops.end, stops.duration}
    others = [at for at, text in enumerate(table.headings) if at not in used and not _ASIDE.search(words(text))]
    if len(others) > 1:
        raise _no_column(table, "unit")
    if others:
        warn(f"{table.origin}: the column {_named(table, others)} is taken for the equipment")
        return others[0]
    warn(f"{table.origin}: no column names the equipment, so all rows are taken for one machine")
    return None


def _moment(table: Table, role: str, heading: str | None = None) -> list[int]:
    if heading is not None:
        return _with_clock(table, table.named(heading))
    columns = [at for at in range(len(table.headings)) if _role(table, at) == role]
    clocks = [at for at in columns if _is_clock(table, at)]
    if len(columns) == 2 and len(clocks) == 1:
        return sorted(columns, key=clocks.__contains__)
    ranks = {at: role_of(table.headings[at], ROLES)[0] for at in columns if at not in clocks}
    best = [at for at, rank in ranks.items() if rank == min(ranks.values())]
    found = best[0] if len(best) == 1 else table.find(ROLES, role, f"name one with --{role} (in Python, {role}=)")
    if found is None:
        return []
    if passed := [at for at in columns if at != found and is_date(_first(table, at))]:
        warn(
            f"{table.origin}: the {role} is taken from {_named(table, [found])}, and not from "
            f"{_named(table, passed)}; name another with --{role}"
        )
    return _with_clock(table, found)


def _with_clock(table: Table, column: int) -> list[int]:
    """The column, and after it that of its time of day where the log keeps them apart."""
    rank, role = role_of(table.headings[column], ROLES)
    alike = (at for at, text in enumerate(table.headings) if role and at != column and role_of(text, ROLES)[0] == rank)
    return [column, *[at for at in alike if _is_clock(table, at)][:1]]


def _role(table: Table, column: int) -> str:
    return role_of(table.headings[column], ROLES)[1]


def _first(table: Table, column: int) -> str:
    """The first cell that has a digit."""
    return next((text for value in table.columns[column] if re.search(r"\d", text := str(value).strip())), "")


def _is_clock(table: Table, column: int) -> bool:
    return bool(_CLOCK.fullmatch(_first(table, column)))


def _named(table: Table, columns: list[int]) -> str:
    return " and ".join(shown(table.headings[at]) for at in columns)


def _no_column(table: Table, role: str) -> RpgtError:
    return RpgtError(
        f"cannot tell which column of {table.origin} has the {'equipment' if role == 'unit' else role}; name it with "
        f"--{role} (in Python, {role}=). The headings are {listed(map(shown, table.headings), 30)}"
    )
