"""Failure records: a column of times, with a status, a count or a machine; or the two ends of each interval."""

import os
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from rpgt.errors import RpgtError, warn
from rpgt.formats.loading import loading
from rpgt.formats.records.table import Roles, Source, Table, read_table, role_of, words
from rpgt.model.diagram import Floats
from rpgt.model.names import listed, shown
from rpgt.model.units_of_measure import hours_in
from rpgt.records.sample import Sample
from rpgt.records.trend import Trend, from_ages, from_gaps

_TIME = (
    "times?|life|lives|lifetimes?|age|durations?|ttf|tbf|ttr|gaps?|[ud]\\w+time|runtime|h|hrs?|hours|minutes|min|days|"
    "weeks|months|years|cycles|km|kilomet\\w+|miles|mileage|distance|odometer|revolutions"
)
_ROLES: Roles = (
    ("notes", r"(?:notes?|comments?|remarks?|descriptions?|unnamed|index|row|(?:sr? )?no|nr)(?: \d+)?"),
    ("after", rf"(?:(?:{_TIME}|failed|interval) )?(?:after|lower|left|from|start)(?: (?:{_TIME}|bound|limit|end))?"),
    ("after", r"last (?:inspect|seen|good|ok).*"),
    ("by", rf"(?:(?:{_TIME}|failed|interval) )?(?:by|before|upper|right|to|end)(?: (?:{_TIME}|bound|limit|end))?"),
    ("by", r"(?:first )?found.*"),
    ("status", r"(?:is |has )?(?:fail|failed|failures?|events?|observed|delta|completed?|dead|died)|status|state|e"),
    ("status", r"(?:state )?f (?:or )?[sc]"),
    ("status", r"(?:is |right |still )?(?:cens(?:or|ored|oring)?|suspended|suspensions?|running|survived)"),
    ("status", r"(?:\w+ )?(?:status|outcome|result|indicator|flag)|(?:event |censoring )?type|category|condition"),
    ("count", r"counts?|n|qty|quantity|freq|frequency|weights?|(?:number|no) (?:of \w+|in \w+|failed)"),
    ("time", rf"t|x|{_TIME}"),
    ("time", rf"(?:.* )?(?:{_TIME})(?: .*)?"),
    (
        "machine",
        r"(?:unit|machine|equipment|asset|system|engine|vehicle|item|serial|tag)(?: (?:id|no|num\w*|name))?|id",
    ),
)
_RENAME = "rename or delete all but one"
_YES, _NO = "1|1[.,]0+|true|t|yes|y|x", "0|0[.,]0+|false|no|n"
_FAILED = r"f|fail\w*|event|broken?|dead|died|exact|observed|complete\w*|replace\w*|repaired|uncensored"
_RUNNING = r"[sc+]|susp\w*|(?:right.?)?cens\w*|(?:still )?(?:running|working)|surviv\w*|ok|alive|in service|not failed"
_GAPS, _AGES = r"\b(?:between|since last|tbf|gaps?)\b", r"\b(?:cumulative|cum|odometer|since new)\b"
_LENGTHS = r"\b(?:ttr|ttf|repair|to failure|durations?|down ?time|up ?time|life\w*)\b"

Times: TypeAlias = "Source | Iterable[float | str]"


class Records(NamedTuple):
    sample: Sample
    trend: Trend | None
    origin: str


@loading("the records")
def read_times(source: Times) -> Records:
    """From a path, a DataFrame, a mapping of columns, or a sequence of times."""
    if not isinstance(source, str | os.PathLike | Mapping) and not hasattr(source, "columns"):
        if not np.iterable(source) or isinstance(source, bytes):
            raise RpgtError(f"records must be a file's path, a DataFrame or a list of times, not {shown(source)}")
        source = {"time": source if hasattr(source, "shape") else _flat(list(source))}
    table = read_table(source, lambda text: role_of(text, _ROLES)[1] not in ("", "notes"))
    if not len(table.rows):
        raise RpgtError(f"there are no times in {table.origin}")
    found = {role: table.find(_ROLES, role, _RENAME) for role in ("time", "after", "by", "status", "count", "machine")}
    columns = {role: column for role, column in found.items() if column is not None}
    if {"after", "by"} <= columns.keys() and "time" not in columns:
        if "count" not in columns and "status" in columns and _counts_failures(table, columns["status"]):
            columns["count"] = columns.pop("status")
        after, by, unit = _intervals(table, columns["after"], columns["by"], columns.get("status"))
    else:
        columns["time"] = columns["time"] if "time" in columns else _only_column(table)
        for role in columns.keys() & {"after", "by"}:
            heading = shown(table.headings[columns[role]])
            raise RpgtError(f"{table.origin} has both times and a column {heading}; give 'time', or 'after' and 'by'")
        after, by, unit = _times(table, columns["time"], columns.get("status"))
    _check_unused(table, set(columns.values()))
    count = np.ones(len(after)) if "count" not in columns else _counts(table, columns["count"])
    trend = None
    if "time" in columns and "count" not in columns:
        after, by, trend = _repeated(table, columns["time"], columns.get("machine"), after, by)
        count = count[: len(after)]
    kept = (count > 0) & ((after > 0) | (by < np.inf))  # an item that has not yet run tells nothing
    if not kept.any():
        raise RpgtError(f"no item in {table.origin} has run for any time")
    return Records(Sample(after[kept], by[kept], count[kept], unit), trend, table.origin)


def _flat(values: list[float | str]) -> list[float | str]:
    if values and isinstance(values[0], list | tuple):
        raise RpgtError("give a flat list of times, or columns by name, such as {'time': [...], 'failed': [...]}")
    return values


def _only_column(table: Table) -> int:
    filled = [
        at for at, heading in enumerate(table.headings) if any(table.texts(at)) and not role_of(heading, _ROLES)[1]
    ]
    if len(filled) != 1:
        found = f"; its headings are {listed(map(shown, table.headings))}" if any(table.headings) else ""
        raise RpgtError(f"{table.origin} needs a column headed 'time', or two headed 'after' and 'by'{found}")
    return filled[0]


def _times(table: Table, column: int, status: int | None) -> tuple[Floats, Floats, str]:
    running = np.zeros(len(table.rows), bool) if status is None else ~_failed(table, status)
    try:
        times, unit = table.lengths(column)
    except RpgtError:  # books mark a time that is still running as 120+ or >120
        texts = table.texts(column)
        times, unit = table.lengths(column, [text.removesuffix("+").removeprefix(">").strip() for text in texts])
        running |= np.array([text.endswith("+") or text.startswith(">") for text in texts])
    if not ((times > 0) & (times < np.inf)).all():
        table.refuse(column, ~np.isfinite(times), "is no time; give one, or delete the row")
        table.refuse(column, times < 0, "is negative, and a time must be more than 0")
        table.refuse(
            column,
            (times == 0) & ~running,
            "is a failure at time zero, which none of the laws allows; give the time more exactly, or leave it out",
        )
    if table.sheet and len(times) > 4 and abs(times[:-1].sum() / (times[-1] or 1) - 1) < 1e-9:
        warn(f"{table.place(column, -1)} is the sum of the times above it. If it is their total, delete its row")
    return times, np.where(running, np.inf, times), unit


def _intervals(table: Table, first: int, last: int, status: int | None) -> tuple[Floats, Floats, str]:
    if any(re.match(r"\d+[-/]\w+[-/]\d+", text) for text in table.texts(first)[:5]):
        raise RpgtError(f"{table.origin} holds dates. A fit takes lengths of time; `outages` reads a log of dates")
    (after, unit), (by, other_unit) = table.lengths(first), table.lengths(last)
    if (hours := hours_in(unit)) and (other_hours := hours_in(other_unit)):
        by = by * float(other_hours / hours)
    table.refuse(first, np.isnan(after) & np.isnan(by), "is in a row with no time; give one, or delete the row")
    after, by = np.where(np.isnan(after), 0, after), np.where(np.isnan(by), np.inf, by)
    table.refuse(first, (after < 0) | (after == np.inf), "is negative or infinite")
    table.refuse(last, by < after, "is before the start of its interval")
    table.refuse(last, by == 0, "is a failure at time zero, which none of the laws allows")
    if status is not None:
        failed = _failed(table, status)
        table.refuse(status, failed != (by < np.inf), "disagrees with the row's end, which is empty only while it runs")
    return after, by, unit or other_unit


def _failed(table: Table, column: int) -> np.ndarray:
    heading = words(table.headings[column])
    is_reversed = bool(re.search("cens|susp|running|surviv", heading))
    # Programs differ on whether 1 under "censor" marks a failure.
    is_doubtful = is_reversed and bool(re.search(r"cens(?:or|oring)?\b", heading))
    values = None if table.sheet or is_doubtful else np.asarray(table.columns[column])
    if values is not None and values.dtype.kind in "fiub" and ((values == 0) | (values == 1)).all():
        return (values == 1) != is_reversed
    meanings = [(_FAILED, 1), (_RUNNING, 0), *([] if is_doubtful else [(_YES, 1 - is_reversed), (_NO, is_reversed)])]
    texts = table.texts(column)
    known = {text: [m for pattern, m in meanings if re.fullmatch(pattern, text, re.I)] or [-1] for text in set(texts)}
    if {"t", "f"} <= {text.lower() for text in known}:  # true and false, so F is no failure
        known |= {"f": [is_reversed], "F": [is_reversed]}
    failed = np.array([known[text][0] for text in texts])
    cure = (
        "head the column 'failed', with 1 for a failure and 0 for an item still running; numbers of items go in 'count'"
    )
    table.refuse(column, failed < 0, f"does not say whether the item failed; {cure}")
    return failed == 1


def _counts(table: Table, column: int) -> Floats:
    count = table.numbers(column)
    table.refuse(column, ~((count >= 0) & (count < 1e15)) | (count != np.rint(count)), "is not a whole number of items")
    if len(count) > 3 and (count == np.arange(1, len(count) + 1)).all() and words(table.headings[column]) == "n":
        return np.ones(len(count))  # it numbers the rows
    return count


def _counts_failures(table: Table, column: int) -> bool:
    """Whether a column headed "failures" has how many each interval had. With only 0 and 1, it is a status."""
    is_headed = words(table.headings[column]) in ("failures", "failed", "events")
    return is_headed and any(text.isdecimal() and int(text) > 1 for text in table.texts(column))


def _check_unused(table: Table, used: set[int]) -> None:
    """A status or a count under an unknown heading would change the fit, so no column is passed over in silence."""
    for column, heading in enumerate(table.headings):
        if column in used or role_of(heading, _ROLES)[1] == "notes":
            continue
        texts = list(filter(None, table.texts(column)))
        if texts in (list(map(str, range(start, start + len(texts)))) for start in (0, 1)):
            continue
        name = f"the column {shown(heading)}" if heading else f"column {column + 1}, which has no heading,"
        if all(re.fullmatch(f"{_YES}|{_NO}|{_FAILED}|{_RUNNING}", text, re.I) for text in set(texts)):
            raise RpgtError(f"{table.origin}: {name} looks like a status; head it 'failed' if it is, or else 'notes'")
        warn(f"{table.origin}: {name} is not used. The usual headings are time, failed, count, unit, after and by")


def _repeated(
    table: Table, column: int, machines: int | None, times: Floats, by: Floats
) -> tuple[Floats, Floats, Trend | None]:
    """Where machines fail again and again: the times between failures, and their trend."""
    heading, failed = words(table.headings[column]), by < np.inf
    says_gaps, are_ages = bool(re.search(_GAPS, heading)), bool(re.search(_AGES, heading))
    if machines is None and not (says_gaps or are_ages):
        return times, by, None
    names = np.array([""] * len(times) if machines is None else table.texts(machines))
    machine = np.unique(names, return_inverse=True)[1]
    if machine.max() + 1 == len(times):
        return times, by, None
    if machines is not None:
        table.refuse(machines, names == "", "leaves a time with no machine")
    by_age, in_order = from_ages(machine, times, failed), from_gaps(machine, times, failed)
    continues = by_age.machine[1:] == by_age.machine[:-1]
    if not (says_gaps or are_ages or re.search(_LENGTHS, heading)):
        rises = np.array_equal(by_age.age, times[np.argsort(machine, kind="stable")])
        ends_last = not by_age.failed[np.r_[~continues, True]].any() and by_age.failed[:-1][continues].all()
        are_ages = rises or ends_last or "age" in heading.split()
        reading = "its age at each event" if are_ages else "the times between its failures"
        warn(
            f"{table.origin} has several times for one machine, and they are read as {reading}. "
            "To say which they are, head the column 'cumulative time' or 'time between failures'"
        )
    history = by_age if are_ages else in_order
    trend = history.trend()
    if trend and trend.is_significant:
        warn(
            f"{table.origin} shows a trend: the times {'shorten' if trend.laplace > 0 else 'lengthen'} as the machines "
            f"age (Laplace's test gives {trend.laplace:.3g}, p = {trend.p_value:.2g}). So the failures are not a "
            "renewal process, and no one law describes every time between them"
        )
    if not are_ages:
        return times, by, trend
    if not history.failed[:-1][continues].all():
        raise RpgtError(f"{table.origin}: a machine's record goes on after a row that says it was still running")
    gaps = history.gaps()
    if together := int((history.failed & (gaps == 0)).sum()):
        warn(f"{table.origin}: failures of one machine at the same age count as one in the fit, which drops {together}")
    return gaps[gaps > 0], np.where(history.failed, gaps, np.inf)[gaps > 0], trend
