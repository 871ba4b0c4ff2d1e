"""Each machine's outages, availability, MTBF and MTTR, from a log of its stops."""

from typing import TYPE_CHECKING

import numpy as np

from rpgt.errors import RpgtError, warn
from rpgt.files import PathLike
from rpgt.model.names import listed
from rpgt.records.outages import totals

if TYPE_CHECKING:
    from pandas import DataFrame

    from rpgt.formats.records.log import Choice, Log
    from rpgt.formats.records.moments import Window
    from rpgt.formats.records.table import Source

_MANY_DATES = 20


def outages(
    log: "Source",
    *,
    unit: str | None = None,
    start: str | None = None,
    end: str | None = None,
    window: "Window" = None,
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
    first, last = read.window or _whole_period(read)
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
    notes = _notes(read, ends, (first, last), np.flatnonzero(named)[found.merged])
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


def _whole_period(log: "Log") -> tuple[float, float]:
    """From the first date to the last. One mistyped year would stretch it, and make every machine look good."""
    dates = np.sort(np.r_[log.start, log.end][np.tile(~(log.end < log.start), 2)])
    dates = dates[~np.isnan(dates)]
    if not len(dates) or dates[0] == dates[-1]:
        raise RpgtError(f"{log.origin} has no stop that ends after it starts; check its columns, or give a window")
    gap = np.diff(dates).argmax()
    if len(dates) >= _MANY_DATES and dates[gap + 1] - dates[gap] > (dates[-1] - dates[0]) / 2:
        before, after = (_moment(moment, log.zone) for moment in dates[gap : gap + 2])
        warn(f"{log.origin} has no date from {before} to {after}, most of its period; check these, or give a window")
    return dates[0], dates[-1]


def _notes(log: "Log", end: np.ndarray, window: tuple[float, float], merged: np.ndarray) -> list[str]:
    """A row is dropped for one reason at most."""
    start, (first, last), left, kinds = log.start, window, log.chosen.copy(), {}
    for why, rows in {
        "naming no equipment": log.names == "",
        "having no start": np.isnan(start),
        "ending before the start": end < start,
        "having no length": log.end == start,
        "starting only as the window ends": start == last,
        "lying outside the window": (end <= first) | (start >= last),
    }.items():
        kinds[f"dropped for {why}"] = np.flatnonzero(rows & left)
        left &= ~rows
    kinds["still open, and counted to the window's end"] = np.flatnonzero(np.isnan(log.end) & left)
    kinds["cut to fit the window"] = np.flatnonzero(((start < first) | (end > last)) & left)
    kinds["merged into an outage that was already open, or had just ended"] = merged
    return [
        f"{len(rows):,} {'row is' if len(rows) == 1 else 'rows are'} {what} "
        f"({listed((f'row {log.rows[at]}' for at in rows[:4].tolist()), 3)})"
        for what, rows in kinds.items()
        if len(rows)
    ]


def _moment(seconds: float, zone: float | None) -> str:
    from datetime import UTC, datetime, timedelta, timezone

    if zone is None:
        return f"{seconds / 3600:g} h"
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=round(seconds))
    return str(moment.replace(tzinfo=None) if np.isnan(zone) else moment.astimezone(timezone(timedelta(seconds=zone))))
