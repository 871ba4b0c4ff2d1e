"""A simulation's estimates as blocks to show."""

import math

from rpgt.render.tables import Block, Cell, Table
from rpgt.studies.simulate import Estimate, Simulation


def simulation_blocks(simulation: Simulation, *, notes: bool = True) -> list[Block]:
    """Without `notes` where they have been shown as warnings."""
    level = f"{100 * simulation.confidence:.10g}%"
    rows: list[list[Cell]] = [[name, *_rounded(found), simulation._units[name]] for name, found in simulation.items()]
    return [
        f"{simulation.name}\nsimulated: {simulation.events:,} events, seed {simulation.seed}",
        Table("", ["measure", "estimate", f"{level} low", f"{level} high", "unit"], rows, digits=12),
        *(f"Note: {note}." for note in simulation.notes if notes),
    ]


def _rounded(found: Estimate) -> list[Cell]:
    """To the third digit of the interval's width, with the limits rounded outwards."""
    mean: Cell = "unknown" if math.isnan(found.mean) and found.low < found.high else found.mean
    width = min(found.high - found.low, abs(found.low) or math.inf, abs(found.high) or math.inf)
    if not 1e-300 < width < math.inf or found.high - found.low < 1e-9 * abs(found.mean):
        return [
            mean if isinstance(mean, str) else float(f"{mean:.10g}"),
            *(float(f"{x:.10g}") for x in (found.low, found.high)),
        ]
    step = 10.0 ** (math.floor(math.log10(width)) - 2)
    low, high = (
        x if math.isinf(x) else whole(x / step) * step
        for x, whole in ((found.low, math.floor), (found.high, math.ceil))
    )
    return [round(found.mean / step) * step if math.isfinite(found.mean) else mean, low, high]
