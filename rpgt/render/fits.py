"""A fit as tables, and as a probability plot."""

import math
from typing import TYPE_CHECKING

import numpy as np

from rpgt.digits import number
from rpgt.records.fitted import Fit
from rpgt.records.survival import failed_fraction
from rpgt.render.figures import add_legend, drawing, label, line_style
from rpgt.render.tables import Block, Cell, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEW = 10
_MOST_POINTS = 400
_PERCENTS = (1e-4, 1e-3, 0.01, 0.1, 0.3, 1, 2, 5, 10, 20, 30, 50, 70, 90, 99, 99.99)


def records_text(fit: Fit) -> str:
    """Such as "12 failures, and 58 items still running"."""
    sample = fit._likelihood.sample
    failures, found, running = int(sample.failures), int(sample.found[2].sum()), int(sample.running[1].sum())
    return (
        f"{failures:,} failure{'s' * (failures != 1)}"
        + f" ({found:,} found at an inspection)" * (found > 0)
        + f", and {running:,} item{'s' * (running != 1)} still running" * (running > 0)
    )


def fit_blocks(fit: Fit) -> list[Block]:
    sample, mean = fit._likelihood.sample, float(fit._likelihood.family.at(fit.parameters).mean)
    arguments: list[list[Cell]] = [[key, value, *fit.intervals[key]] for key, value in fit.parameters.items()]
    ranked = fit._ranked.items()
    best = min(aic for _, (aic, _, _, reason) in ranked if not reason)
    laws: list[list[Cell]] = [
        [name, value, aic, round(aic - best, 2)] for name, (aic, value, _, reason) in ranked if not reason
    ]
    blocks: list[Block] = [
        f"{records_text(fit)}\n{fit.law}\nIts mean is {number(mean, 5)} {sample.unit}".strip() + ".",
        Table("With 95% likelihood-ratio intervals", ["argument", "estimate", "low", "high"], arguments, 5),
        Table("The laws by AIC, best first", ["law", "log-likelihood", "AIC", "above the best"], laws),
    ]
    notes = [f"No {name} law fits: {reason}." for name, (*_, reason) in ranked if reason]
    if close := [name for name, (aic, *_) in ranked if aic < best + 2][1:]:
        notes.append(f"The records hardly tell the best law from those within 2 of it: {', '.join(close)}.")
    if sample.failures < _FEW:
        notes.append(f"With fewer than {_FEW} failures, even these intervals may be too short.")
    if fit.trend:
        verdict = "a trend, so no one law holds for all" if fit.trend.is_significant else "no trend in"
        notes.append(
            f"Laplace's test gives {fit.trend.laplace:.4g} (p = {fit.trend.p_value:.2g}), "
            f"which shows {verdict} the times between failures."
        )
    return blocks + ["\n".join(notes)] * bool(notes)


def fit_figure(fit: Fit) -> "Figure":
    """On Weibull paper, where a Weibull or exponential law is a straight line. The fitted law is the solid curve."""
    sample = fit._likelihood.sample
    times, failed = failed_fraction(sample)
    is_inspected = len(sample.found[0]) > 0
    # A step is plotted at half its height, which keeps the last one on the paper.
    heights = failed if is_inspected else (failed + np.r_[0, failed[:-1]]) / 2
    shown = np.flatnonzero(heights < 1 - 1e-9)
    if len(shown) > _MOST_POINTS:
        ranks = np.geomspace(1, len(shown), _MOST_POINTS // 2).astype(int)
        shown = shown[np.unique(np.r_[ranks - 1, len(shown) - ranks])]
    spans = np.r_[sample.after[sample.after > 0], sample.by[sample.by < np.inf]]
    grid = np.geomspace(times[0] / 1.3, spans.max() * 1.3, 200)
    others = [fit._likelihoods[name] for name, (*_, reason) in fit._ranked.items() if not reason]
    with drawing() as (figure, (axes,)), np.errstate(all="ignore"):
        hazards = -np.log1p(-heights[shown])
        handles = axes.plot(times[shown], hazards, "o", color="black", markerfacecolor="white", markersize=5, zorder=3)
        names = ["Turnbull estimate" if is_inspected else "Kaplan–Meier"]
        for at, found in enumerate(dict.fromkeys([fit._likelihood, *others])):
            style = line_style(at)
            style["linewidth"] = 1 if at else 2
            handles += axes.plot(grid, found.family.at(found.best).cumulative_hazard(grid), **style)
            names.append(found.family.name.replace("_", " "))
        low, high = hazards.min(initial=0.3) / 2.5, min(hazards.max(initial=hazards.min(initial=0.3)) * 2.5, 16)
        axes.set(xscale="log", yscale="log", xlabel=label("time", sample.unit), ylabel="failed (%)")
        axes.set_yticks(
            [-math.log1p(-percent / 100) for percent in _PERCENTS], [f"{percent:g}" for percent in _PERCENTS]
        )
        axes.set_yticks([], minor=True)
        axes.set(xlim=(grid[0], grid[-1]), ylim=(low, high))
        add_legend(axes, handles, names)
    return figure
