"""The measures' intervals, and the records behind them, as tables."""

import math
from typing import TYPE_CHECKING

from rpgt.digits import Approximate
from rpgt.render.tables import Block, Cell, Table

if TYPE_CHECKING:
    from pandas import DataFrame


def uncertainty_blocks(frame: "DataFrame") -> list[Block]:
    records, measure, enlarge = (frame.attrs[key] for key in ("records", "measure", "enlarge"))
    rows = [[name, *_cells(row)] for name, row in frame.to_dict("index").items()]
    laws, failures = frame.attrs["laws"], frame.attrs["failures"]
    shares = {name: f"{share:.0%}" for name, share in frame.attrs["shares"][measure].items()}
    sets: list[list[Cell]] = [
        [name, file, laws[name].partition("(")[0], failures[name], shares.get(name, "(as above)")]
        for name, file in records.items()
    ]
    advice = (
        f"To narrow the interval of {measure}, first enlarge {records[enlarge]}, the records of {enlarge}.\n"
        if enlarge
        else ""
    )
    return [
        Table("Measures, with 95% intervals from the records", ["measure", "estimate", "low", "high"], rows),
        Table("", ["activity", "records", "law", "times", f"share for {measure}"], sets),
        f"{advice}The ends come from draws, so their last digit may be off. "
        "The intervals take the kind of each law, and the rest of the model, to be right.",
    ]


def _cells(row: dict[str, float]) -> list[Cell]:
    """Each number stops at about a hundredth of its distance from the nearest other, as the draws support no more."""
    estimate = row["estimate"]
    gaps = {"low": abs(estimate - row["low"]), "high": abs(row["high"] - estimate)}
    cells: list[Cell] = []
    for key, gap in {"estimate": min(gaps.values()), **gaps}.items():
        value, error = row[key], row.get(f"{key} error", 0)
        if not error and 0 < (near := min(gap, abs(value), abs(1 - value) if value < 1 else gap)) < math.inf:
            value = round(value, 1 - math.floor(math.log10(near)))
        cells.append(Approximate(value, error))
    return cells
