"""The outages of a log, as a table."""

from typing import TYPE_CHECKING

from rpgt.render.frames import ROWS_SHOWN
from rpgt.render.tables import Block, Cell, Table

if TYPE_CHECKING:
    from pandas import DataFrame


def outages_blocks(frame: "DataFrame") -> list[Block]:
    (first, last), hidden = frame.attrs["window"], len(frame) - ROWS_SHOWN
    worst = frame.sort_values("downtime", ascending=False, kind="stable").iloc[:ROWS_SHOWN]
    rows: list[list[Cell]] = [[*row[:4], *(row[4:] if row[1] else ("", ""))] for row in worst.itertuples()]
    return [
        f"{frame.attrs['rows']:,} rows, from {first} to {last}: {frame.attrs['hours']:,.6g} hours",
        Table("", ["equipment", "outages", "downtime (h)", "availability", "MTBF (h)", "MTTR (h)"], rows, 6),
        *[f"and {hidden:,} more, with less downtime"] * (hidden > 0),
        "MTBF is the time in service for each outage, and MTTR the downtime for each.",
    ]
