"""The ranking of a plant's units, as a table and as a bar chart."""

from typing import TYPE_CHECKING, Any

import numpy as np

from rpgt.digits import Approximate, with_error
from rpgt.render.figures import add_legend, drawing, plain
from rpgt.render.tables import Block, Cell, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

HOURS_A_YEAR = 8760
MOST_BARS = 15
_UNITS_SHOWN = 200


def shares(frame: "DataFrame") -> list[Approximate]:
    return [Approximate(row["share"], row.get("share error", 0)) for _, row in frame.iterrows()]


def gains(frame: "DataFrame", change: str) -> list[Approximate]:
    """By how much the unavailability falls, with the error of that difference itself."""
    errors, changed = (
        frame.attrs["gain_errors"][change],
        frame.attrs[change] if change == "with_crew" else frame[change],
    )
    return [Approximate(frame.attrs["unavailability"] - value, errors[unit]) for unit, value in changed.items()]


def downtime_blocks(frame: "DataFrame") -> list[Block]:
    own, error, shown = frame.attrs["unavailability"], frame.attrs["errors"]["unavailability"], frame[:_UNITS_SHOWN]
    columns: list[list[Cell]] = [list(shown.index), [Approximate(100 * x, 100 * e) for x, e in shares(shown)]]
    for change in ("if_perfect", "with_spare"):
        columns.append([Approximate(row[change], row.get(f"{change} error", 0)) for _, row in shown.iterrows()])
        columns.append([Approximate(HOURS_A_YEAR * x, HOURS_A_YEAR * e) for x, e in gains(shown, change)])
    header = ["unit", "share (%)", "if perfect", "saves (h/year)", "with a spare", "saves (h/year)"]
    hours = with_error(HOURS_A_YEAR * own, HOURS_A_YEAR * error, 4)
    notes = [
        "The share is the part of the stopped time that began with that unit.",
        "Beside it is the unavailability if the unit never failed, and with one more member in cold standby.",
    ]
    for crew, (gain, doubt) in zip(frame.attrs["with_crew"], gains(frame, "with_crew"), strict=True):
        one_more = "Another crew" if len(frame.attrs["with_crew"]) == 1 else f"One more in the crew {crew}"
        notes.append(f"{one_more} would save {with_error(HOURS_A_YEAR * gain, HOURS_A_YEAR * doubt, 4)} hours a year.")
    if not frame.attrs["exact"]:
        notes.append("± is the estimated error; for a simulation, the half-width of a 95% interval.")
    if len(frame) > len(shown):
        notes.append(f"{len(frame) - len(shown):,} more units have smaller shares.")
    return [
        f"{frame.attrs['name']}\nunavailability {with_error(own, error)}, or {hours} hours a year".strip(),
        Table("", header, list(zip(*columns, strict=True)), 4),
        "\n".join(notes),
    ]


def downtime_figure(frame: "DataFrame", most: int = MOST_BARS) -> "Figure":
    """For the worst units: the hours lost a year, and the hours that each change would save."""
    shown, own = frame[:most], frame.attrs["unavailability"]
    lost = [Approximate(own * x, own * e + x * frame.attrs["errors"]["unavailability"]) for x, e in shares(shown)]
    series: dict[str, tuple[list[Approximate], dict[str, Any]]] = {
        "lost now": (lost, {"color": "#1f4e79"}),
        "saved if perfect": (gains(shown, "if_perfect"), {"color": "0.8"}),
        "saved by a spare": (gains(shown, "with_spare"), {"color": "white", "hatch": "////"}),
    }
    with drawing(height=1.2 + 0.42 * max(len(shown), 2)) as (figure, (axes,)):
        rows, bars = np.arange(len(shown)), []
        for at, (cells, style) in enumerate(series.values()):
            hours, errors = HOURS_A_YEAR * np.array(cells).T
            whiskers: dict[str, Any] = (
                {"xerr": errors, "error_kw": {"linewidth": 0.8, "capsize": 1.5}} if errors.any() else {}
            )
            bars.append(
                axes.barh(rows + 0.27 * (at - 1), hours, 0.27, edgecolor="black", linewidth=0.6, **style, **whiskers)
            )
        axes.set_yticks(rows, [plain(name, 28) for name in shown.index])
        rest = f" (the worst {len(shown)} of {len(frame)} units)" if len(frame) > len(shown) else ""
        axes.set(ylim=(len(shown) - 0.5, -0.5), xlabel=f"hours a year{rest}")
        axes.grid(False, axis="y")
        add_legend(axes, [bar[0] for bar in bars], list(series))
    return figure
