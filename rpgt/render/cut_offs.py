"""Break-even points in words and as a plot. Several searches, each with its own label, share a table and a plot."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from rpgt.engines.regenerative.batch import points_are_cheap
from rpgt.errors import RpgtError
from rpgt.model.diagram import Floats
from rpgt.render.figures import MOST_CURVES, add_legend, drawing, label, line_style, symbol
from rpgt.render.tables import Block, Cell, Table, number
from rpgt.studies.break_even import Crossings
from rpgt.studies.spacing import spaced

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Varied = tuple[str, Sequence[float]] | None
"""A second parameter, and its value in each search."""
_LABELLED_CROSSINGS = 10


def break_even_blocks(searches: Sequence[Crossings], varied: Varied = None) -> list[Block]:
    first = searches[0]
    low, high = min(found.bounds[0] for found in searches), max(found.bounds[1] for found in searches)
    name, target = first._height.compiled.name, number(first.target, 15)
    heading = f"Where {first.measure} crosses {target}, for {first.parameter} from {number(low)} to {number(high)}"
    is_profit = first.measure.lower() == "profit" and first.target == 0
    sides = ["profitable", "at a loss"] if is_profit else [f"above {target}", f"below {target}"]
    rows: list[list[Cell]] = [
        [_listed(found) or "none", _ranges(found, found.above), _ranges(found, found.below)] for found in searches
    ]
    header = [f"cut-off {first.parameter}", *sides]
    if varied:
        header = [varied[0], *header]
        rows = [[number(float(value), 10), *row] for value, row in zip(varied[1], rows, strict=True)]
    places = [f"({varied[0]} = {value:.10g}) " for value in varied[1]] if varied else [""] * len(searches)
    notes = [place + note for place, found in zip(places, searches, strict=True) for note in _notes(found)]
    return [f"{name}\n{heading}".strip(), Table("", header, rows), *(["\n".join(notes)] if notes else [])]


def _listed(values: Sequence[float]) -> str:
    return ", ".join(number(value, _digits(values)) for value in values)


def _digits(values: Sequence[float]) -> int:
    """Enough to tell them apart."""
    return next((digits for digits in range(7, 17) if len({number(x, digits) for x in values}) == len(values)), 17)


def _ranges(found: Crossings, ranges: list[tuple[float, float]]) -> str:
    inner = {*found, *found._findings.jumps}

    def text(low: float, high: float) -> str:
        start, end = (number(x, _digits(found)) for x in (low, high))
        is_first, is_last = (x in found.bounds and x not in inner for x in (low, high))
        if is_first or is_last:
            return (
                "throughout"
                if is_first and is_last
                else f"{found.parameter} " + (f"< {end}" if is_first else f"> {start}")
            )
        return f"{found.parameter} = {start}" if low == high else f"{start} < {found.parameter} < {end}"

    return ", ".join(text(*one) for one in ranges) or "nowhere"


def _notes(found: Crossings) -> list[str]:
    measure, name, target = found.measure, found.parameter, number(found.target, 15)
    notes = []
    if not found and bool(found.above) != bool(found.below):
        notes.append(f"There is no cut-off point: {measure} never goes {'below' if found.above else 'above'} {target}.")
    elif not found:
        notes.append("There is no cut-off point.")
    if found._findings.touches:
        notes.append(f"{measure} touches {target} without crossing at {name} = {_listed(found._findings.touches)}.")
    if found._findings.jumps:
        notes.append(f"{measure} jumps across {target} at {name} = {_listed(found._findings.jumps)}.")
    level = [stretch for stretch in found._findings.stretches if stretch.sign == 0]
    return notes + [
        f"{measure} equals {target}, to rounding error, for {name} from {number(low)} to {number(high)}."
        for low, high, _ in level
    ]


def break_even_figure(searches: Sequence[Crossings], varied: Varied = None) -> "Figure":
    """The measure against the parameter, with the cut-off points marked."""
    if len(searches) > MOST_CURVES:
        raise RpgtError(f"a plot shows at most {MOST_CURVES} curves")
    first, height = searches[0], searches[0]._height
    x, is_log = _window(searches)
    with drawing(height.compiled.name) as (figure, (axes,)):
        axes.axhline(first.target, color="0.35", linewidth=0.8)
        lines, curves = [], []
        for at, found in enumerate(searches):
            places = np.unique([*x, *found, *found._findings.jumps])
            values = found._height(places)[0] + found.target
            values[np.isin(places, found._findings.jumps)] = np.nan
            lines += axes.plot(places, values, **line_style(at))
            curves.append(values[np.isfinite(values)])
        if any(found._findings.jumps for found in searches):
            _leave_out_poles(axes, np.concatenate([*curves, [first.target]]))
        axes.margins(y=0.12)
        axes.set(xscale="log" if is_log else "linear", xlim=(x[0], x[-1]))
        axes.set_xlabel(label(first.parameter, height.units[first.parameter]))
        axes.set_ylabel(label(first.measure, height.units[first.measure]))
        texts = [f"{symbol(varied[0])} = {value:.10g}" for value in varied[1]] if varied else []
        marks = _mark(axes, sorted(at for found in searches for at in found), first.target)
        add_legend(
            axes, [*lines[: len(texts)], marks], [*texts, "cut-off point" if any(searches) else "no cut-off point"]
        )
    return figure


def _window(searches: Sequence[Crossings]) -> tuple[Floats, bool]:
    """The bounds that were asked for, or else the part of the default range where something happens."""
    low, high = min(found.bounds[0] for found in searches), max(found.bounds[1] for found in searches)
    sizes = [abs(at) for found in searches for at in [*found, *found._findings.jumps] if at]
    if not searches[0]._bounded:
        sizes = sizes or [abs(searches[0]._height.own_value) or 1.0]
        is_spread = low >= 0 and max(sizes) > 100 * min(sizes)
        low, high = max(low, min(sizes) / 3 if is_spread else -2 * max(sizes)), min(high, 2 * max(sizes))
        if low == 0 and max(sizes) < 4 * min(sizes):  # a measure such as MTSF soars near 0
            low, high = min(sizes) / 2, min(high, 1.5 * max(sizes))
        if not (math.isfinite(low) and low < high):
            low, high = searches[0].bounds
    is_log = low > 0 and high > 100 * low
    return spaced(low, high, 301 if points_are_cheap(searches[0]._height.compiled) else 25, log=is_log), is_log


def _leave_out_poles(axes: "Axes", values: Floats) -> None:
    low, high = np.percentile(values, [5, 95])
    low, high = min(low, values[-1]), max(high, values[-1])
    if low < high:
        axes.set_ylim(
            max(values.min(), 2 * low - high) - (high - low) / 20, min(values.max(), 2 * high - low) + (high - low) / 20
        )


def _mark(axes: "Axes", crossings: list[float], target: float) -> object:
    """The values go above and below the line in turn, so that close ones do not overlap."""
    (marks,) = axes.plot(
        crossings, [target] * len(crossings), "ko", zorder=4, markersize=6 if crossings else 0, markerfacecolor="white"
    )
    for at, x in enumerate(crossings if len(crossings) <= _LABELLED_CROSSINGS else []):
        axes.annotate(
            number(x, _digits(crossings) - 2),
            (x, target),
            (0, (16 + 14 * (at // 2 % 3)) * (-1) ** at),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=8.5,
            bbox={"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "0.6", "linewidth": 0.5},
            arrowprops={"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0},
        )
    return marks


def crossings_blocks(found: Crossings) -> list[Block]:
    return break_even_blocks([found])
