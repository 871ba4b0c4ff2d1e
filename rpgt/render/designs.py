"""Designs side by side, as tables and as a plot."""

from typing import TYPE_CHECKING

import numpy as np

from rpgt.digits import Approximate, with_error
from rpgt.render.figures import add_legend, drawing, error_band, fit_scale, label, line_style, plain, symbol
from rpgt.render.tables import Block, Cell, Table
from rpgt.studies.spacing import spaced
from rpgt.studies.versus import Versus

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def versus_blocks(found: Versus) -> list[Block]:
    """The designs are the columns, since they are few."""
    table, units = found.table, found.table.attrs["units"]
    rows: list[list[Cell]] = [
        [name, *(Approximate(row[name], row.get(f"{name} error", 0)) for _, row in table.iterrows()), unit]
        for name, unit in units.items()
    ]
    blocks: list[Block] = [
        Table("", ["measure", *table.index, "unit"], rows),
        f"{found.best} has the {'greatest' if found.goal == 'max' else 'least'} {found.measure}.",
    ]
    if found.parameter is None:
        return blocks
    errors = [0.0, *found.errors, 0.0]
    ranges: list[list[Cell]] = [
        [Approximate(low, errors[at]), Approximate(high, errors[at + 1]), name]
        for at, (low, high, name) in enumerate(found.ranges)
    ]
    return [*blocks, Table(f"The best design by {found.parameter}", ["from", "to", "best"], ranges)]


def versus_figure(found: Versus) -> "Figure":
    """A curve for each design with the crossings marked or, with nothing varied, a dot for each."""
    table, measure = found.table, found.measure
    if found.parameter is None:
        with drawing(height=1.3 + 0.4 * len(table)) as (figure, (axes,)):
            values = table[measure].replace([np.inf, -np.inf], np.nan)
            axes.errorbar(values, range(len(table)), xerr=table.get(f"{measure} error"), fmt="ko", capsize=3)
            axes.set_yticks(range(len(table)), [plain(name, 28) for name in table.index])
            axes.set(ylim=(len(table) - 0.5, -0.5), xlabel=label(measure, table.attrs["units"][measure]))
        return figure
    heights = [curve.height for curve in found._curves.values() if curve.height]
    low, high = found.ranges[0][0], found.ranges[-1][1]
    is_log = 0 < 100 * low < high
    count = min(one.points_to_plot for one in heights)
    x = np.unique([*spaced(low, high, count, log=is_log), *found.crossings])
    with drawing() as (figure, (axes,)):
        lines, curves = [], [curve(x) for curve in found._curves.values()]
        for at, (y, error) in enumerate(curves):
            lines += axes.plot(x, y, **line_style(at, len(x)))
            if not found.exact:
                error_band(axes, x, y, error, at)
        texts = list(found._curves)
        for place, error, (*_, name) in zip(found.crossings, found.errors, found.ranges, strict=False):
            y = curves[list(found._curves).index(name)][0, np.searchsorted(x, place)]
            lines += axes.plot(place, y, "ko", markerfacecolor="white", zorder=4)
            texts.append(f"{symbol(found.parameter)} = {with_error(place, error, 4)}")
        fit_scale(axes, np.concatenate([y for y, _ in curves]))
        axes.set(xscale="log" if is_log else "linear", xlabel=label(found.parameter, heights[0].units[found.parameter]))
        axes.set_ylabel(label(measure, table.attrs["units"][measure]))
        add_legend(axes, lines, texts)
    return figure
