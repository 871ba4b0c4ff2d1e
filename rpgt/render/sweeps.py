"""A sweep as tables and as a plot."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from rpgt.digits import Approximate, number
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
from rpgt.render.frames import ROWS_SHOWN
from rpgt.render.tables import Block, Cell, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection
    from matplotlib.colors import Normalize
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from rpgt.studies.sweep import Columns

MOST_PANELS = 6
_TWO_WAY_COLUMNS = 16
_VALUE_DIGITS = 10
_TWO_WAY_DIGITS = 6


class Swept(NamedTuple):
    """The columns of a sweep, without pandas, which a report is spared the time to load."""

    varied: dict[str, Floats]
    measures: dict[str, Floats]
    errors: Mapping[str, Floats]
    """Of the measures that are not exact."""
    units: Mapping[str, str]
    name: str = ""

    def error(self, measure: str) -> Floats:
        return self.errors.get(measure, np.zeros_like(self.measures[measure]))

    @property
    def changing(self) -> list[str]:
        return [name for name, x in self.varied.items() if np.fmin.reduce(x) < np.fmax.reduce(x)] or [*self.varied][:1]

    @property
    def held(self) -> str:
        """The parameters that were given a single value, as a part of a title."""
        held = (name for name in self.varied if name not in self.changing)
        return "".join(f", {name} = {number(self.varied[name][0], _VALUE_DIGITS)}" for name in held)

    def chosen(self, asked: Sequence[str] | None) -> list[str]:
        return [Names(self.measures, "measure").find(name) for name in asked] if asked else list(self.measures)


def swept(frame: "DataFrame | Columns | Swept") -> Swept:
    if isinstance(frame, Swept):
        return frame
    about, columns = frame.attrs, {str(name): np.asarray(column) for name, column in frame.items()}
    varied = {name: columns.pop(name) for name in about["varied"]}
    approximate = [name for name in about["errors"] if not about["exact"] and f"{name} error" in columns]
    errors = {name: columns.pop(f"{name} error") for name in approximate}
    return Swept(varied, columns, errors, about["units"], about["name"])


def distinct(values: Floats) -> Floats:
    """In the order in which they come."""
    return values[np.sort(np.unique(values, return_index=True)[1])]


class _Grid(NamedTuple):
    """The two parameters of a sweep that has each of their combinations once."""

    names: list[str]
    first: Floats
    second: Floats

    def of(self, column: Floats) -> Floats:
        return column.reshape(len(self.first), len(self.second))

    @property
    def is_small(self) -> bool:
        return len(self.first) <= ROWS_SHOWN and len(self.second) <= _TWO_WAY_COLUMNS


def _grid(sweep: Swept) -> _Grid | None:
    if len(names := sweep.changing) != 2:
        return None
    rows, columns = (sweep.varied[name] for name in names)
    grid = _Grid(names, distinct(rows), distinct(columns))
    if len(grid.first) * len(grid.second) != len(rows):
        return None
    return grid if (grid.of(rows) == grid.first[:, None]).all() and (grid.of(columns) == grid.second).all() else None


def sweep_blocks(frame: "DataFrame | Swept") -> list[Block]:
    """For a small grid of two parameters, a two-way table of each measure; for any other sweep, a row a point."""
    sweep = swept(frame)
    grid, shown = _grid(sweep), list(sweep.measures)

    def cells(measure: str, most: int | None = None) -> Iterator[Cell]:
        return map(Approximate, sweep.measures[measure][:most].tolist(), sweep.error(measure)[:most].tolist())

    if grid is None or not grid.is_small:
        columns = [
            *(x[:ROWS_SHOWN].tolist() for x in sweep.varied.values()),
            *(cells(one, ROWS_SHOWN) for one in shown),
        ]
        table = Table(sweep.name, [*sweep.varied, *shown], list(zip(*columns, strict=True)))
        hidden = len(sweep.measures[shown[0]]) - len(table.rows)
        return [table, *[f"and {hidden:,} more rows; -o FILE saves them all"] * bool(hidden)]
    header = [grid.names[0], *(f"{grid.names[1]} = {number(value, _VALUE_DIGITS)}" for value in grid.second)]
    blocks: list[Block] = [sweep.name] if sweep.name else []
    for measure in shown:
        title, own = measure + f" ({sweep.units[measure]})" * bool(sweep.units[measure]) + sweep.held, cells(measure)
        rows: list[list[Cell]] = [[number(x, _VALUE_DIGITS), *islice(own, len(grid.second))] for x in grid.first]
        blocks.append(Table(title, header, rows, _TWO_WAY_DIGITS))
    return blocks


def two_way_sheets(frame: "DataFrame") -> dict[str, list[list[str | float]]]:
    """For a workbook: the two-way tables, one below the other, on a sheet of their own."""
    sweep = swept(frame)
    if (grid := _grid(sweep)) is None or not grid.is_small:
        return {}
    rows: list[list[str | float]] = []
    for name in (name for name in map(str, frame) if name not in sweep.varied):
        rows += [[name, *[grid.names[1]] * len(grid.second)], [grid.names[0], *grid.second.tolist()]]
        rows += [*np.column_stack([grid.first, grid.of(frame[name].to_numpy())]).tolist(), []]
    return {"two-way tables": rows}


def check_plot(changing: Sequence[str], measures: int, heat_map: bool) -> None:
    """Refuse a plot that cannot be drawn. Call this before a long sweep."""
    if len(changing) > 2:
        raise RpgtError(f"a plot shows one or two parameters, and this sweep varies {listed(changing)}")
    if heat_map and len(changing) != 2:
        raise RpgtError("a heat map needs a grid of two parameters")
    if measures > MOST_PANELS:
        raise RpgtError(f"a plot shows at most {MOST_PANELS} measures")


def sweep_figure(frame: "DataFrame | Swept", measures: Sequence[str] | None = None, heat_map: bool = False) -> "Figure":
    """A panel for each measure, against the first parameter, with a curve for each value of the second.

    A grid with too many such values becomes a heat map. Of a sweep of all measures, availability is shown.
    """
    sweep = swept(frame)
    names, shown = sweep.changing, sweep.chosen(measures)
    if not measures and len(shown) > MOST_PANELS:
        shown = ["availability"] if "availability" in shown else shown[:1]
    check_plot(names, len(shown), heat_map)
    counts = [len(np.unique(sweep.varied[name])) for name in names]
    if not heat_map and len(names) == 2 and counts[1] > MOST_CURVES:
        names, heat_map = (names[::-1], False) if counts[0] <= MOST_CURVES else (names, True)
    with drawing(panels=len(shown), height=1.6 + 1.8 * len(shown)) as (figure, panels):
        for axes, measure in zip(panels, shown, strict=True):
            if heat_map:
                _heat_map(axes, sweep, names, measure)
            else:
                _curves(axes, sweep, names, measure)
        panels[-1].set_xlabel(label(names[0], sweep.units[names[0]]))
    return figure


def _is_geometric(values: Floats) -> bool:
    """Whether the values are nearer to a constant ratio than to a constant step."""
    x = np.unique(values[np.isfinite(values)])
    if len(x) < 3 or x[0] <= 0 or x[-1] < 10 * x[0]:
        return False
    steps, ratios = np.diff(x), np.diff(np.log(x))
    return bool(ratios.std() / ratios.mean() < steps.std() / steps.mean())


def _curves(axes: "Axes", sweep: Swept, names: list[str], measure: str) -> None:
    across, values = sweep.varied[names[0]], sweep.measures[measure]
    seconds, order = distinct(sweep.varied[names[1]]).tolist() if len(names) == 2 else [], np.argsort(across)
    lines, bands = [], []
    for at, points in enumerate([order[sweep.varied[names[1]][order] == value] for value in seconds] or [order]):
        x, y, error = across[points], values[points], sweep.error(measure)[points]
        lines += axes.plot(x, y, **line_style(at, len(x)))
        if error.any():
            bands.append(error_band(axes, x, y, error, at))
    texts = [f"{symbol(names[1])} = {numeral(value)}" for value in seconds]
    if bands or (texts and axes is axes.figure.axes[0]):
        add_legend(axes, [*lines[: len(texts)], *bands[:1]], texts + ["± error"] * bool(bands))
    if _is_geometric(across):
        axes.set_xscale("log")
    fit_scale(axes, values)
    axes.set_ylabel(label(measure, sweep.units[measure]))


def _heat_map(axes: "Axes", sweep: Swept, names: list[str], measure: str) -> None:
    """Cividis runs from dark to light, so it keeps its order in grey."""
    across, up, values, grid = sweep.varied[names[0]], sweep.varied[names[1]], sweep.measures[measure], _grid(sweep)
    norm = "log" if needs_log(values) else None
    axes.grid(False)
    logs = _is_geometric(across), _is_geometric(up)
    axes.set(xscale="log" if logs[0] else "linear", yscale="log" if logs[1] else "linear")
    if grid is None or not (np.isfinite(across).all() and np.isfinite(up).all()):
        shades: Collection = axes.scatter(across, up, c=values, cmap="cividis", norm=norm)
    else:
        heights = np.ma.masked_invalid(grid.of(values)[np.argsort(grid.first)][:, np.argsort(grid.second)].T)
        x, y = np.sort(grid.first), np.sort(grid.second)
        shades = axes.pcolormesh(
            _edges(x, logs[0]), _edges(y, logs[1]), heights, rasterized=True, cmap="cividis", norm=norm
        )
        if min(heights.shape) > 3 and heights.count() and heights.min() < heights.max():
            _contours(axes, x, y, heights, cast("Normalize", shades.norm))
    error = np.nan_to_num(sweep.error(measure), posinf=0).max()
    within = f"\nto within ± {numeral(error * 1.05, 2)}" if error else ""
    axes.figure.colorbar(shades, ax=axes, label=label(measure, sweep.units[measure]) + within)
    axes.set_ylabel(label(names[1], sweep.units[names[1]]))


def _edges(centres: Floats, is_log: bool) -> Floats:
    spread = np.log(centres) if is_log else centres
    padded = np.concatenate([[2 * spread[0] - spread[1]], spread, [2 * spread[-1] - spread[-2]]])
    edges = (padded[1:] + padded[:-1]) / 2
    return np.exp(edges) if is_log else edges


def _contours(axes: "Axes", x: Floats, y: Floats, heights: Floats, norm: "Normalize") -> None:
    from matplotlib.colors import LogNorm
    from matplotlib.ticker import LogLocator, MaxNLocator

    locator = LogLocator(numticks=7) if isinstance(norm, LogNorm) else MaxNLocator(7)
    levels = [at for at in locator.tick_values(heights.min(), heights.max()) if heights.min() < at < heights.max()]
    if levels:
        inks = ["white" if norm(level) < 0.5 else "black" for level in levels]
        lines = axes.contour(x, y, heights, levels, colors=inks, linewidths=0.8)
        axes.clabel(lines, fmt=numeral, fontsize=8)
