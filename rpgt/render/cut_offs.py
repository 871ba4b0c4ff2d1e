"""Break-even points in words and as a plot. Several searches, each with its own label, share a table and a plot."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from rpgt.digits import Approximate, number, with_error
from rpgt.errors import RpgtError
from rpgt.model.diagram import Floats
from rpgt.render.figures import MOST_CURVES, add_legend, drawing, error_band, label, line_style, numeral, symbol
from rpgt.render.tables import Block, Cell, Table
from rpgt.studies.break_even import Crossings
from rpgt.studies.spacing import spaced

if TYPE_CHECKING:
    from matplotlib.artist import Artist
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
    return [f"{name}\n{heading}".strip(), *cut_off_blocks(searches, varied)]


def cut_off_blocks(searches: Sequence[Crossings], varied: Varied = None) -> list[Block]:
    """Without a heading."""
    first, target = searches[0], number(searches[0].target, 15)
    is_profit = first.measure.lower() == "profit" and first.target == 0
    sides = ["profitable", "at a loss"] if is_profit else [f"above {target}", f"below {target}"]
    rows: list[list[Cell]] = [
        [_cell(found), _ranges(found, found.above), _ranges(found, found.below)] for found in searches
    ]
    header = [f"cut-off {first.parameter}", *sides]
    if varied:
        header = [varied[0], *header]
        rows = [[number(float(value), 10), *row] for value, row in zip(varied[1], rows, strict=True)]
    places = [f"({varied[0]} = {value:.10g}) " for value in varied[1]] if varied else [""] * len(searches)
    notes = [place + note for place, found in zip(places, searches, strict=True) for note in _notes(found)]
    if not all(found.exact for found in searches):
        notes.append(
            f"The values of {first.measure} are approximate, and a ± is the error that this leaves in a point."
        )
    return [Table("", header, rows), *(["\n".join(notes)] if notes else [])]


def _cell(found: Crossings) -> Cell:
    if len(found) == 1:
        return Approximate(found[0], found.errors[0])
    return (
        ", ".join(with_error(x, error, _digits(found)) for x, error in zip(found, found.errors, strict=True)) or "none"
    )


def _listed(values: Sequence[float]) -> str:
    return ", ".join(number(value, _digits(values)) for value in values)


def _digits(values: Sequence[float]) -> int:
    """Enough to tell them apart."""
    return next((digits for digits in range(7, 17) if len({number(x, digits) for x in values}) == len(values)), 17)


def _ranges(found: Crossings, ranges: list[tuple[float, float]]) -> str:
    inner, errors = {*found, *found._findings.jumps}, dict(zip(found, found.errors, strict=True))

    def text(low: float, high: float) -> str:
        start, end = (with_error(x, errors.get(x, 0), _digits(found)).partition(" ±")[0] for x in (low, high))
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
    with drawing(height=3.4) as (figure, (axes,)):
        axes.axhline(first.target, color="0.35", linewidth=0.8)
        lines, curves, bands = [], [], []
        for at, found in enumerate(searches):
            places = np.unique([*x, *found, *found._findings.jumps])
            heights, errors = found._height(places)
            values = heights + found.target
            values[np.isin(places, found._findings.jumps)] = np.nan
            lines += axes.plot(places, values, **line_style(at))
            bands += [] if found.exact else [error_band(axes, places, values, errors, at)]
            curves.append(values[np.isfinite(values)])
        if any(found._findings.jumps for found in searches):
            _leave_out_poles(axes, np.concatenate([*curves, [first.target]]))
        axes.margins(y=0.12)
        axes.set(xscale="log" if is_log else "linear", xlim=(x[0], x[-1]))
        axes.set_xlabel(label(first.parameter, height.units[first.parameter]))
        axes.set_ylabel(label(first.measure, height.units[first.measure]))
        texts = [f"{symbol(varied[0])} = {numeral(value)}" for value in varied[1]] if varied else []
        marks = _mark(axes, searches)
        texts.append("cut-off point" if any(searches) else "no cut-off point")
        add_legend(axes, [*lines[: len(texts) - 1], marks, *bands[:1]], texts + ["± error"] * bool(bands))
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
    height = searches[0]._height
    return spaced(low, high, 301 if height.is_cheap else 25 if height.in_one_pass else 11, log=is_log), is_log


def _leave_out_poles(axes: "Axes", values: Floats) -> None:
    low, high = np.percentile(values, [5, 95])
    low, high = min(low, values[-1]), max(high, values[-1])
    if low < high:
        axes.set_ylim(
            max(values.min(), 2 * low - high) - (high - low) / 20, min(values.max(), 2 * high - low) + (high - low) / 20
        )


def _mark(axes: "Axes", searches: Sequence[Crossings]) -> "Artist":
    """The values go above and below the line in turn, so that close ones do not overlap."""
    points = sorted(pair for found in searches for pair in zip(found, found.errors, strict=True))
    crossings, target = [x for x, _ in points], searches[0].target
    if any(errors := [error for _, error in points]):
        axes.errorbar(crossings, [target] * len(points), xerr=errors, fmt="none", ecolor="black", capsize=3)
    (marks,) = axes.plot(
        crossings, [target] * len(crossings), "ko", zorder=4, markersize=6 if crossings else 0, markerfacecolor="white"
    )
    for at, (x, error) in enumerate(points if len(points) <= _LABELLED_CROSSINGS else []):
        axes.annotate(
            numeral(x, _digits(crossings) - 2, error),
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
