"""A sweep as tables and as a plot."""

from collections.abc import Callable, Sequence
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rpgt.digits import number
from rpgt.errors import RpgtError
from rpgt.model.diagram import Floats
from rpgt.model.names import Names, listed
from rpgt.render.figures import (
    MOST_CURVES,
    add_legend,
    drawing,
    error_band,
    fit_scale,
    label,
    line_style,
    needs_log,
    numeral,
    symbol,
)
from rpgt.render.frames import ROWS_SHOWN, frame_blocks
from rpgt.render.tables import Approximate, Block, Cell, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection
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


def changing(frame: "DataFrame") -> list[str]:
    varied = frame.attrs["varied"]
    return [name for name in varied if frame[name].min() < frame[name].max()] or varied[:1]


def _grid(frame: "DataFrame") -> _Grid | None:
    names = changing(frame)
    if len(names) != 2:
        return None
    first, second = (frame[name].unique() for name in names)
    if len(first) * len(second) != len(frame):
        return None
    rows, columns = (frame[name].to_numpy().reshape(len(first), len(second)) for name in names)
    return _Grid(names, first, second) if (rows == first[:, None]).all() and (columns == second).all() else None


def _with_error(frame: "DataFrame", measure: str) -> list[str]:
    """The measure's column, and that of its error if it has one."""
    return [measure, *[f"{measure} error"] * (not frame.attrs["exact"] and f"{measure} error" in frame)]


def errors_of(frame: "DataFrame", measure: str) -> Floats:
    """0 where it is exact."""
    return frame[_with_error(frame, measure)[1:]].to_numpy().sum(axis=1)


def _measures(frame: "DataFrame", asked: Sequence[str] | None) -> list[str]:
    known = [name for name in frame.columns if name not in frame.attrs["varied"]]
    errors = {column for name in known for column in _with_error(frame, name)[1:]}
    known = [name for name in known if name not in errors]
    return [Names(known, "measure").find(name) for name in asked] if asked else known


def _held(frame: "DataFrame") -> str:
    """The parameters that were given a single value, as a part of a title."""
    held = [name for name in frame.attrs["varied"] if name not in changing(frame)]
    return "".join(f", {name} = {number(frame[name].iloc[0], _VALUE_DIGITS)}" for name in held)


def sweep_blocks(frame: "DataFrame", measures: Sequence[str] | None = None) -> list[Block]:
    """For a small grid of two parameters, a two-way table of each measure; for any other sweep, a row a point."""
    grid, shown = _grid(frame), _measures(frame, measures)
    if grid is None or len(grid.first) > ROWS_SHOWN or len(grid.second) > _TWO_WAY_COLUMNS:
        columns = [*frame.attrs["varied"], *(column for name in shown for column in _with_error(frame, name))]
        return frame_blocks(frame[columns], frame.attrs["name"])
    header = [grid.names[0], *(f"{grid.names[1]} = {number(value, _VALUE_DIGITS)}" for value in grid.second)]
    blocks: list[Block] = [frame.attrs["name"]] if frame.attrs["name"] else []
    for measure in shown:
        unit = frame.attrs["units"][measure]
        cells = iter(map(Approximate, frame[measure].tolist(), errors_of(frame, measure).tolist()))
        rows: list[list[Cell]] = [
            [number(value, _VALUE_DIGITS), *islice(cells, len(grid.second))] for value in grid.first
        ]
        blocks.append(Table((f"{measure} ({unit})" if unit else measure) + _held(frame), header, rows, _TWO_WAY_DIGITS))
    return blocks


def two_way_sheets(frame: "DataFrame") -> dict[str, list[list[str | float]]]:
    """For a workbook: the two-way tables, one below the other, on a sheet of their own."""
    grid = _grid(frame)
    if grid is None or len(grid.first) > ROWS_SHOWN or len(grid.second) > _TWO_WAY_COLUMNS:
        return {}
    rows: list[list[str | float]] = []
    for measure in (column for name in _measures(frame, None) for column in _with_error(frame, name)):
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
    names, shown, grid = changing(frame), _measures(frame, measures), _grid(frame)
    if not measures and len(shown) > MOST_PANELS:
        shown = ["availability"] if "availability" in shown else shown[:1]
    check_plot(names, len(shown), heat_map)
    counts = [frame[name].nunique() for name in names]
    if not heat_map and len(names) == 2 and counts[1] > MOST_CURVES:
        names, heat_map = (names[::-1], False) if counts[0] <= MOST_CURVES else (names, True)
    with drawing(panels=len(shown), height=1.6 + 1.8 * len(shown)) as (figure, panels):
        for axes, measure in zip(panels, shown, strict=True):
            if heat_map:
                _heat_map(axes, frame, names, grid, measure)
            else:
                _curves(axes, frame, names, measure)
        panels[-1].set_xlabel(label(names[0], frame.attrs["units"][names[0]]))
    return figure


def _is_geometric(values: Floats) -> bool:
    """Whether the values are nearer to a constant ratio than to a constant step."""
    distinct = np.unique(values[np.isfinite(values)])
    if len(distinct) < 3 or distinct[0] <= 0 or distinct[-1] < 10 * distinct[0]:
        return False
    steps, ratios = np.diff(distinct), np.diff(np.log(distinct))
    return bool(ratios.std() / ratios.mean() < steps.std() / steps.mean())


def _curves(axes: "Axes", frame: "DataFrame", names: list[str], measure: str) -> None:
    seconds = frame[names[1]].unique().tolist() if len(names) == 2 else []
    groups = [frame[frame[names[1]] == value] for value in seconds] or [frame]
    lines, bands = [], []
    for at, group in enumerate(groups):
        ordered = group.sort_values(names[0])
        x, y, error = ordered[names[0]].to_numpy(), ordered[measure].to_numpy(), errors_of(ordered, measure)
        lines += axes.plot(x, y, **line_style(at, len(x)))
        if error.any():
            bands.append(error_band(axes, x, y, error, at))
    texts = [f"{symbol(names[1])} = {numeral(value)}" for value in seconds]
    if bands or (texts and axes is axes.figure.axes[0]):
        add_legend(axes, [*lines[: len(texts)], *bands[:1]], texts + ["± error"] * bool(bands))
    if _is_geometric(frame[names[0]].to_numpy()):
        axes.set_xscale("log")
    fit_scale(axes, frame[measure].to_numpy())
    axes.set_ylabel(label(measure, frame.attrs["units"][measure]))


def _heat_map(axes: "Axes", frame: "DataFrame", names: list[str], grid: _Grid | None, measure: str) -> None:
    """Cividis runs from dark to light, so it keeps its order in grey."""
    across, up, values = (frame[name].to_numpy() for name in (*names, measure))
    norm = "log" if needs_log(values) else None
    axes.grid(False)
    logs = _is_geometric(across), _is_geometric(up)
    axes.set(xscale="log" if logs[0] else "linear", yscale="log" if logs[1] else "linear")
    if grid is None or not (np.isfinite(across).all() and np.isfinite(up).all()):
        shades: Collection = axes.scatter(across, up, c=values, cmap="cividis", norm=norm)
    else:
        heights = np.ma.masked_invalid(grid.of(frame, measure)[np.argsort(grid.first)][:, np.argsort(grid.second)].T)
        x, y = np.sort(grid.first), np.sort(grid.second)
        shades = axes.pcolormesh(
            _edges(x, logs[0]), _edges(y, logs[1]), heights, rasterized=True, cmap="cividis", norm=norm
        )
        if min(heights.shape) > 3 and heights.count() and heights.min() < heights.max():
            _contours(axes, x, y, heights, shades.norm)
    error = np.nan_to_num(errors_of(frame, measure), posinf=0).max()
    within = f"\nto within ± {numeral(error * 1.05, 2)}" if error else ""
    axes.figure.colorbar(shades, ax=axes, label=label(measure, frame.attrs["units"][measure]) + within)
    axes.set_ylabel(label(names[1], frame.attrs["units"][names[1]]))


def _edges(centres: Floats, is_log: bool) -> Floats:
    spread = np.log(centres) if is_log else centres
    padded = np.concatenate([[2 * spread[0] - spread[1]], spread, [2 * spread[-1] - spread[-2]]])
    edges = (padded[1:] + padded[:-1]) / 2
    return np.exp(edges) if is_log else edges


def _contours(axes: "Axes", x: Floats, y: Floats, heights: Floats, norm: Callable[[float], float]) -> None:
    from matplotlib.colors import LogNorm
    from matplotlib.ticker import LogLocator, MaxNLocator

    locator = LogLocator(numticks=7) if isinstance(norm, LogNorm) else MaxNLocator(7)
    levels = [at for at in locator.tick_values(heights.min(), heights.max()) if heights.min() < at < heights.max()]
    if levels:
        inks = ["white" if norm(level) < 0.5 else "black" for level in levels]
        lines = axes.contour(x, y, heights, levels, colors=inks, linewidths=0.8)
        axes.clabel(lines, fmt=numeral, fontsize=8)
