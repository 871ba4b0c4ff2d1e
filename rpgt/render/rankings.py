"""Sensitivities as a ranked table and as a tornado plot."""

from typing import TYPE_CHECKING

import numpy as np

from rpgt.digits import Approximate, with_error
from rpgt.render.figures import add_legend, drawing, plain, symbol
from rpgt.render.tables import Block, Cell, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

MOST_BARS = 25


def sensitivity_blocks(frame: "DataFrame") -> list[Block]:
    name, measure, value, unit, values = (
        frame.attrs[key] for key in ("name", "measure", "value", "unit", "parameters")
    )
    rows: list[list[Cell]] = [
        [
            name,
            values[name],
            *(Approximate(row[key], row.get(f"{key} error", 0)) for key in ("derivative", "elasticity")),
        ]
        for name, row in frame.iterrows()
    ]
    level = with_error(value, frame.attrs["errors"]["value"])
    return [
        f"{name}\n{measure} = {level}{f' ({unit})' if unit else ''}".strip(),
        Table("", ["parameter", "value", "derivative", "elasticity"], rows),
        f"The elasticity is the change of {measure}, in percent of its value, for a rise of 1% in the parameter.",
    ]


def sensitivity_figure(frame: "DataFrame") -> "Figure":
    """To first order, what a rise and a fall of 1% in each parameter do to the measure, the largest effect on top.

    A bar to the right is a rise of the measure, also where the measure is below 0.
    """
    measure, value = symbol(frame.attrs["measure"]), frame.attrs["value"]
    in_own_units = frame["derivative"] * frame.index.map(frame.attrs["parameters"]) / 100
    effects = (frame["elasticity"] * np.sign(value) if value else in_own_units).replace([np.inf, -np.inf], np.nan)
    ranked = effects.dropna().sort_values(key=abs, ascending=False, kind="stable")
    shown = ranked[ranked != 0].iloc[:MOST_BARS]
    with drawing(height=1.9 + 0.27 * max(len(shown), 2)) as (figure, (axes,)):
        rows = np.arange(len(shown))
        rise = axes.barh(rows, shown, 0.68, color="#1f4e79", edgecolor="black", linewidth=0.6)
        fall = axes.barh(rows, -shown, 0.68, color="white", edgecolor="black", linewidth=0.6, hatch="////")
        texts = [f"{effect:+.3g}" for effect in shown]
        if value and "elasticity error" in frame:
            errors = frame["elasticity error"][shown.index]
            texts = [with_error(effect, error, 3) for effect, error in zip(shown, errors, strict=True)]
        axes.bar_label(rise, [text.replace("-", "−") for text in texts], padding=3, fontsize=8.5)
        axes.set_yticks(rows, [plain(symbol(name), 28) for name in shown.index])
        reach = (1.45 if frame.attrs["exact"] else 2) * shown.abs().max() if len(shown) else 1
        axes.set(xlim=(-reach, reach), ylim=(max(len(shown), 1) - 0.4, -0.6), ylabel="parameter")
        axes.axvline(0, color="black", linewidth=0.8)
        axes.grid(False, axis="y")
        rest = len(frame) - len(shown)
        note = f"\n{rest} more {'has' if rest == 1 else 'have'} less effect, or none" if rest else ""
        axes.set_xlabel(plain(f"change of {measure}{' (%)' if value else ''}") + note)
        if len(shown):
            add_legend(axes, [rise[0], fall[0]], ["1% higher", "1% lower"])
    return figure
