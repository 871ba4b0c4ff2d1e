"""A sweep as tables and as a plot."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rpgt.errors import RpgtError
from rpgt.model.diagram import Floats
from rpgt.model.names import Names, listed
from rpgt.render.figures import MOST_CURVES, add_legend, drawing, fit_scale, label, line_style, needs_log, symbol
from rpgt.render.frames import ROWS_SHOWN, frame_blocks
from rpgt.render.tables import Block, Table, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

MOST_PANELS = 6
_TWO_WAY_COLUMNS = 16
_VALUE_DIGITS = 10
_TWO_WAY_DIGITS = 6


class _Grid(NamedTuple):
    """The two parameters of a sweep that has each of their combinations once."""

    names: list[str]
    first: Floats
    second: Floats

    def of(self, frame: "DataFrame", measure: str) -> Floats:
        return frame[measure].to_numpy().reshape(len(self.first), len(self.second))


def _changing(frame: "DataFrame") -> list[str]:
    varied = frame.attrs["varied"]
    return [name for name in varied if frame[name].min() < frame[name].max()] or varied[:1]


def _grid(frame: "DataFrame") -> _Grid | None:
    names = _changing(frame)
    if len(names) != 2:
        return None
    first, second = (frame[name].unique() for name in names)
    if len(first) * len(second) != len(frame):
        return None
    rows, columns = (frame[name].to_numpy().reshape(len(first), len(second)) for name in names)
    return _Grid(names, first, second) if (rows == first[:, None]).all() and (columns == second).all() else None


def _measures(frame: "DataFrame", asked: Sequence[str] | None) -> list[str]:
    known = [name for name in frame.columns if name not in frame.attrs["varied"]]
    return [Names(known, "measure").find(name) for name in asked] if asked else known


def _held(frame: "DataFrame") -> str:
    """The parameters that were given a single value, as a part of a title."""
    held = [name for name in frame.attrs["varied"] if name not in _changing(frame)]
    return "".join(f", {name} = {number(frame[name].iloc[0], _VALUE_DIGITS)}" for name in held)


def sweep_blocks(frame: "DataFrame", measures: Sequence[str] | None = None) -> list[Block]:
    """For a small grid of two parameters, a two-way table of each measure; for any other sweep, a row a point."""
    grid, shown = _grid(frame), _measures(frame, measures)
    if grid is None or len(grid.first) > ROWS_SHOWN or len(grid.second) > _TWO_WAY_COLUMNS:
        return frame_blocks(frame[[*frame.attrs["varied"], *shown]], frame.attrs["name"])
    header = [grid.names[0], *(f"{grid.names[1]} = {number(value, _VALUE_DIGITS)}" for value in grid.second)]
    blocks: list[Block] = [frame.attrs["name"]] if frame.attrs["name"] else []
    for measure in shown:
        unit = frame.attrs["units"][measure]
        pairs = zip(grid.first, grid.of(frame, measure).tolist(), strict=True)
        rows = [[number(value, _VALUE_DIGITS), *row] for value, row in pairs]
        blocks.append(Table((f"{measure} ({unit})" if unit else measure) + _held(frame), header, rows, _TWO_WAY_DIGITS))
    return blocks


def two_way_sheets(frame: "DataFrame") -> dict[str, list[list[Any]]]:
    """For a workbook: the two-way tables, one below the other, on a sheet of their own."""
    grid = _grid(frame)
    if grid is None or len(grid.first) > ROWS_SHOWN or len(grid.second) > _TWO_WAY_COLUMNS:
        return {}
    rows: list[list[Any]] = []
    for measure in _measures(frame, None):
        rows += [[measure, *[grid.names[1]] * len(grid.second)], [grid.names[0], *grid.second.tolist()]]
        rows += [*np.column_stack([grid.first, grid.of(frame, measure)]).tolist(), []]
    return {"two-way tables": rows}


def check_plot(changing: Sequence[str], measures: int, heat_map: bool) -> None:
    """Refuse a plot that cannot be drawn. Call this before a long sweep."""
    if len(changing) > 2:
        raise RpgtError(f"a plot shows one or two parameters, and this sweep varies {listed(changing)}")
    if heat_map and len(changing) != 2:
        raise RpgtError("a heat map needs a grid of two parameters")
    if measures > MOST_PANELS:
        raise RpgtError(f"a plot shows at most {MOST_PANELS} measures")


def sweep_figure(frame: "DataFrame", measures: Sequence[str] | None = None, heat_map: bool = False) -> "Figure":
    """A panel for each measure, against the first parameter, with a curve for each value of the second.

    A grid with too many such values becomes a heat map. Of a sweep of all measures, availability is shown.
    """
    names, shown, grid = _changing(frame), _measures(frame, measures), _grid(frame)
    if not measures and len(shown) > MOST_PANELS:
        shown = ["availability"] if "availability" in shown else shown[:1]
    check_plot(names, len(shown), heat_map)
    counts = [frame[name].nunique() for name in names]
    if not heat_map and len(names) == 2 and counts[1] > MOST_CURVES:
        names, heat_map = (names[::-1], False) if counts[0] <= MOST_CURVES else (names, True)
    title, units = (frame.attrs["name"] + _held(frame)).removeprefix(", "), frame.attrs["units"]
    with drawing(title, panels=len(shown), height=1.6 + 2.4 * len(shown)) as (figure, panels):
        for axes, measure in zip(panels, shown, strict=True):
            if heat_map:
                _heat_map(axes, frame, names, grid, measure)
            else:
                _curves(axes, frame, names, measure)
        panels[-1].set_xlabel(label(names[0], units[names[0]]))
    return figure


def _is_geometric(values: Any) -> bool:
    """Whether the values are nearer to a constant ratio than to a constant step."""
    distinct = np.unique(values[np.isfinite(values)])
    if len(distinct) < 3 or distinct[0] <= 0 or distinct[-1] < 10 * distinct[0]:
        return False
    steps, ratios = np.diff(distinct), np.diff(np.log(distinct))
    return bool(ratios.std() / ratios.mean() < steps.std() / steps.mean())


def _curves(axes: "Axes", frame: "DataFrame", names: list[str], measure: str) -> None:
    groups = list(frame.groupby(names[1], sort=False)) if len(names) == 2 else [(0.0, frame)]
    lines = []
    for at, (_, group) in enumerate(groups):
        ordered = group[[names[0], measure]].sort_values(names[0]).to_numpy()
        lines += axes.plot(*ordered.T, **line_style(at, len(ordered)))
    if len(names) == 2:
        add_legend(axes, lines, [f"{symbol(names[1])} = {number(value, _VALUE_DIGITS)}" for value, _ in groups])
    if _is_geometric(frame[names[0]].to_numpy()):
        axes.set_xscale("log")
    fit_scale(axes, frame[measure].to_numpy())
    axes.set_ylabel(label(measure, frame.attrs["units"][measure]))


def _heat_map(axes: "Axes", frame: "DataFrame", names: list[str], grid: _Grid | None, measure: str) -> None:
    """Cividis runs from dark to light, so it keeps its order in grey."""
    across, up, values = (frame[name].to_numpy() for name in (*names, measure))
    colours: dict[str, Any] = {"cmap": "cividis", "norm": "log" if needs_log(values) else None}
    axes.grid(False)
    logs = _is_geometric(across), _is_geometric(up)
    axes.set(xscale="log" if logs[0] else "linear", yscale="log" if logs[1] else "linear")
    if grid is None or not (np.isfinite(across).all() and np.isfinite(up).all()):
        shades: Any = axes.scatter(across, up, c=values, **colours)
    else:
        heights = np.ma.masked_invalid(grid.of(frame, measure)[np.argsort(grid.first)][:, np.argsort(grid.second)].T)
        x, y = np.sort(grid.first), np.sort(grid.second)
        shades = axes.pcolormesh(_edges(x, logs[0]), _edges(y, logs[1]), heights, rasterized=True, **colours)
        if min(heights.shape) > 3 and heights.count() and heights.min() < heights.max():
            _contours(axes, x, y, heights, shades.norm)
    axes.figure.colorbar(shades, ax=axes, label=label(measure, frame.attrs["units"][measure]))
    axes.set_ylabel(label(names[1], frame.attrs["units"][names[1]]))


def _edges(centres: Floats, is_log: bool) -> Floats:
    spread = np.log(centres) if is_log else centres
    padded = np.concatenate([[2 * spread[0] - spread[1]], spread, [2 * spread[-1] - spread[-2]]])
    edges = (padded[1:] + padded[:-1]) / 2
    return np.exp(edges) if is_log else edges


def _contours(axes: "Axes", x: Floats, y: Floats, heights: Any, norm: Any) -> None:
    from matplotlib.colors import LogNorm
    from matplotlib.ticker import LogLocator, MaxNLocator

    locator = LogLocator(numticks=7) if isinstance(norm, LogNorm) else MaxNLocator(7)
    levels = [at for at in locator.tick_values(heights.min(), heights.max()) if heights.min() < at < heights.max()]
    if levels:
        inks = ["white" if norm(level) < 0.5 else "black" for level in levels]
        lines = axes.contour(x, y, heights, levels, colors=inks, linewidths=0.8)
        axes.clabel(lines, fmt=lambda level: number(level, _VALUE_DIGITS), fontsize=8)
