"""An optimum as a table and as a plot."""

from typing import TYPE_CHECKING

import numpy as np

from rpgt.digits import Approximate, with_error
from rpgt.render.figures import add_legend, drawing, error_band, fit_scale, label, line_style, symbol
from rpgt.render.tables import Block, Cell, Table
from rpgt.studies.optimize import Optimum
from rpgt.studies.spacing import spaced

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DIGITS = 6
"""A smooth optimum is so flat that its place has only half the digits of its value."""


def optimum_blocks(best: Optimum) -> list[Block]:
    unit = best._units[best.measure]
    value = f"{best.measure} = {with_error(best.value, best.errors[best.measure])}{f' ({unit})' if unit else ''}"
    sides = {name: f"on the {side} bound" for name, side in best.on_bounds.items()}
    rows: list[list[Cell]] = [
        [name, Approximate(found, best.errors[name]), *best.bounds[name], sides.get(name, "")]
        for name, found in best.parameters.items()
    ]
    return [
        f"{best._subject.compiled.name}\n{'least' if best.goal == 'min' else 'greatest'} {value}".strip(),
        Table("", ["parameter", "best", "low", "high", ""], rows, _DIGITS),
    ]


def optimum_figure(best: Optimum) -> "Figure":
    """A panel for each parameter: the measure across its bounds, with the others at their best."""
    subject, count = best._subject, len(best.parameters)
    with drawing(panels=count, height=1.6 + 2.4 * count, one_x_axis=False) as (figure, panels):
        for axes, (name, (low, high)) in zip(panels, best.bounds.items(), strict=True):
            is_log = low > 0 and high > 100 * low
            x = spaced(low, high, subject.points_to_plot(name), log=is_log)
            x = np.unique([*(np.rint(x) if name in subject.whole_numbers else x), best.parameters[name]])
            held = {other: np.full(len(x), value) for other, value in best.parameters.items()}
            measures, _, errors = subject.solve_at(held | {name: x})
            axes.plot(x, values := measures[best.measure], **line_style(0, len(x)))
            if best.measure in errors:
                error_band(axes, x, values, errors[best.measure], 0)
            (mark,) = axes.plot(best.parameters[name], best.value, "o", color="#b3400a", markersize=7)
            axes.set(xscale="log" if is_log else "linear", xlabel=label(name, best._units[name]))
            axes.set_ylabel(label(best.measure, best._units[best.measure]))
            fit_scale(axes, values)
            add_legend(
                axes, [mark], [f"best {symbol(name)} = {with_error(best.parameters[name], best.errors[name], 5)}"]
            )
    return figure
