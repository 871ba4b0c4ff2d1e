"""Each machine's outages, availability, MTBF and MTTR, from a log of its stops."""

from typing import TYPE_CHECKING, Any

import numpy as np

from rpgt.errors import RpgtError, warn
from rpgt.files import PathLike
from rpgt.model.names import listed
from rpgt.records.outages import totals

if TYPE_CHECKING:
    from pandas import DataFrame

    from rpgt.formats.records.log import Choice, Log


def outages(
    log: Any,
    *,
    unit: str | None = None,
    start: str | None = None,
    end: str | None = None,
    window: tuple[Any, Any] | None = None,
    day_first: bool | None = None,
    only: "Choice" = None,
    skip: "Choice" = None,
) -> "DataFrame":
    """By equipment: `outages`, `downtime`, `availability`, `mtbf` and `mttr`, with times in hours.

    `log` is a CSV or Excel file, or a DataFrame. `unit`, `start` and `end` name its columns, if their headings are
    unusual. `window` is the first and the last moment that count; by default, those of the log. `day_first` settles
    dates such as 03/04/2024. `only` and `skip` choose rows, as {"reason": ["inspection"]}.

    A warning tells what was merged or dropped, and `attrs["notes"]` has the same.
    """
    import pandas as pd

    from rpgt.formats.records.log import read_log

    read = read_log(log, {"unit": unit, "start": start, "end": end}, window, day_first, only, skip)
    moments = np.r_[read.start, read.end]
    first, last = read.window or (np.fmin.reduce(moments), np.fmax.reduce(moments))
    if not first < last:
        raise RpgtError(f"{read.origin} covers no length of time; give a window")
    named = read.names != ""
    machine, names = pd.factorize(read.names[named], sort=True)
    ends = np.where(np.isnan(read.end), np.maximum(read.start, last), read.end)
    found = totals(machine, np.where(read.chosen, read.start, np.nan)[named], ends[named], (first, last), len(names))
    downtime, length = found.downtime / 3600, (last - first) / 3600
    uptime = np.maximum(length - downtime, 0)
    with np.errstate(all="ignore"):
        means = {"mtbf": uptime / found.outages, "mttr": downtime / found.outages}
    frame = pd.DataFrame(
        {"outages": found.outages, "downtime": downtime, "availability": uptime / length} | means,
        pd.Index(names, name="equipment"),
    )
    notes = _notes(read, ends, (first, last), int(found.rows.sum() - found.outages.sum()))
    if notes:
        warn(f"in {read.origin}, {'; '.join(notes)}")
    shown = [_moment(moment, read.zone) for moment in (first, last)]
    frame.attrs = {"window": shown, "hours": float(length), "rows": len(ends), "notes": notes}
    frame.attrs |= {"exact": True, "errors": {}}
    return frame


def save_equipment(frame: "DataFrame", path: PathLike) -> None:
    """The outages as an equipment list, in which each machine is a unit that the plant needs."""
    from rpgt.formats.cells import write_rows

    usable = (frame["outages"] > 0) & (frame["mtbf"] > 0)
    if not usable.any():
        raise RpgtError(f"cannot write {path}: no machine has both an outage and some time in service")
    if not usable.all():
        warn(f"{path} leaves out what had no outage, or was never in service: {listed(frame.index[~usable])}")
    rows = [[name, row.mtbf, row.mttr] for name, row in frame[usable].iterrows()]
    write_rows(path, [["Equipment", "MTBF (h)", "MTTR (h)"], *rows])


def _notes(log: "Log", end: np.ndarray, window: tuple[float, float], merged: int) -> list[str]:
    start, (first, last), left, notes = log.start, window, log.chosen.copy(), []
    for rows, what, is_dropped in (
        (log.names == "", "dropped for naming no equipment", True),
        (np.isnan(start), "dropped for having no start", True),
        (end < start, "dropped for ending before the start", True),
        (end == start, "dropped for having no length", True),
        ((end <= first) | (start >= last), "dropped for lying outside the window", True),
        (np.isnan(log.end), "still open, and counted to the window's end", False),
        ((start < first) | (end > last), "cut to fit the window", False),
    ):
        if len(found := np.flatnonzero(rows & left)):
            notes.append(
                f"{_rows(len(found))} {what} ({listed((f'row {log.rows[at]}' for at in found[:4].tolist()), 3)})"
            )
            left[found] = not is_dropped
    return notes + [f"{_rows(merged)} merged into an outage that was already open, or had just ended"] * (merged > 0)


def _rows(count: int) -> str:
    return "1 row is" if count == 1 else f"{count:,} rows are"


def _moment(seconds: float, zone: float | None) -> str:
    from datetime import UTC, datetime, timedelta, timezone

    if zone is None:
        return f"{seconds / 3600:g} h"
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=round(seconds))
    return str(moment.replace(tzinfo=None) if np.isnan(zone) else moment.astimezone(timezone(timedelta(seconds=zone))))
