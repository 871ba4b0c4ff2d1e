"""Curves in time, as blocks to show and as a plot."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from rpgt.errors import RpgtError, warn
from rpgt.model.measures import BUILT_IN
from rpgt.model.names import Names, listed
from rpgt.render.figures import MOST_CURVES, add_legend, drawing, error_band, label, line_style, plain, symbol
from rpgt.render.frames import frame_blocks
from rpgt.render.tables import Block, Table
from rpgt.studies.transient import RELIABILITY, TIME

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

MOST_PANELS = 5
_EXACT = 1e-9
_ERROR_MEANINGS = {
    "phases": "from phases are approximate, and ± is the estimated error",
    "simulation": "from simulation are estimates, and ± is the half-width of a 95% confidence interval",
}


def transient_blocks(frame: "DataFrame") -> list[Block]:
    about = frame.attrs
    what = "accumulated over (0, t]" if about["cumulative"] else "at time t"
    unit = f" ({about['units'][TIME]})" if about["units"][TIME] else ""
    table = frame_blocks(frame.rename(columns={TIME: TIME + unit}))
    if len(frame.columns) > 1 + len(about["errors"]):
        accuracy = [f"Values {_ERROR_MEANINGS[m]}." for m in about["method"].split(" and ") if m in _ERROR_MEANINGS]
    else:
        sizes = {name: max(1, np.nan_to_num(frame[name].abs(), posinf=0).max()) for name in about["errors"]}
        error = max(about["errors"][name] / size for name, size in sizes.items())
        accuracy = [f"Estimated error: at most {error:.0e} (of a column's largest value, where that is above 1)."]
        if error > _EXACT:
            digits = int(np.clip(2 - np.log10(error), 2, 6))
            table = [block._replace(digits=digits) if isinstance(block, Table) else block for block in table]
    return [
        f"{about['name']}\nmeasures {what}; method: {about['method']}",
        *table,
        *accuracy,
        *(f"Note: {note}." for note in about["notes"]),
    ]


def transient_figure(frame: "DataFrame", measures: Iterable[str] | None = None) -> "Figure":
    """A panel for each unit. By default: reliability, availability and the model's own measures.

    A band around a curve is its error.
    """
    units, frame_in_order = frame.attrs["units"], frame.sort_values(TIME)
    times = frame_in_order[TIME].to_numpy()
    if times[0] == times[-1]:
        raise RpgtError("a plot needs more than one time, such as --times 0:1000")
    panels = _panels(frame, _plotted(frame, measures))
    banded = [name for name in frame.attrs["errors"] if f"{name} error" in frame.columns]
    with drawing(panels=len(panels), height=1.8 + 2 * len(panels)) as (figure, all_axes):
        for axes, names in zip(all_axes, panels, strict=True):
            lines = [
                axes.plot(times, frame_in_order[name], **line_style(at, len(times)))[0] for at, name in enumerate(names)
            ]
            for at, name in enumerate(names):
                if name in banded:
                    error_band(axes, times, frame_in_order[name], frame_in_order[f"{name} error"], at)
            over = " over (0, t]" if frame.attrs["cumulative"] and names[0] != RELIABILITY else ""
            unit = f" ({units[names[0]]})" if units[names[0]] else ""
            text = f"{symbol(names[0])}{over}{unit}" if len(names) == 1 else f"{units[names[0]]}{over}"
            axes.set_ylabel(plain(text, 26))
            if len(names) > 1:
                add_legend(axes, lines, [symbol(name) for name in names])
        all_axes[-1].set_xlabel(label("time t", units[TIME] or "time units"))
        if times[0] > 0 and times[-1] > 50 * times[0] and np.median(times) < times[-1] / 5:
            all_axes[-1].set_xscale("log")
    return figure


def _plotted(frame: "DataFrame", measures: Iterable[str] | None) -> list[str]:
    columns = [name for name in frame.columns if name in frame.attrs["errors"]]
    if measures:
        return list(dict.fromkeys(map(Names(columns, "measure").find, measures)))
    usual = [name for name in columns if name not in BUILT_IN or name == "availability"]
    return usual if "mean_capacity" in columns and "unavailability" in columns else columns


def _panels(frame: "DataFrame", names: list[str]) -> list[list[str]]:
    """Curves share a panel if they have one unit, and none would lie flat along the axis beside another."""
    units = frame.attrs["units"]
    sizes = {name: np.nan_to_num(frame[name].abs(), posinf=0).max() for name in names}
    panels: list[list[str]] = []
    for name in names:
        for panel in panels:
            is_alike = units[name] and units[name] == units[panel[0]] and len(panel) < MOST_CURVES
            is_small = sizes[name] < 0.1 * sizes[panel[0]] or sizes[panel[0]] < 0.1 * sizes[name]
            if is_alike and not (is_small and (RELIABILITY in panel or len(names) <= MOST_PANELS)):
                panel.append(name)
                break
        else:
            panels.append([name])
    if left_out := [name for panel in panels[MOST_PANELS:] for name in panel]:
        warn(f"the plot has no room for {listed(left_out)}; choose its measures with --measure")
    return panels[:MOST_PANELS]
