from functools import partial
from pathlib import Path
from typing import Any

import click

from rpgt.cli.common import accuracy_options, assignments, json_option, print_json, takes_model
from rpgt.cli.outputs import plot_option, table_option
from rpgt.errors import RpgtError
from rpgt.model.model import Model
from rpgt.render.designs import versus_blocks, versus_figure
from rpgt.render.figures import save_figure
from rpgt.render.frames import frame_json, save_frame
from rpgt.render.terminal import show
from rpgt.studies.versus import versus


@click.command("versus")
@partial(takes_model, several=True)
@click.option("--measure", default="profit", show_default=True, metavar="NAME", help="The measure to judge by.")
@click.option("--over", metavar="NAME=LOW:HIGH", help="Find where in this range the best design changes.")
@click.option("--goal", type=click.Choice(["min", "max"], False), help="Whether less or more of the measure is better.")
@table_option
@plot_option
@accuracy_options
@json_option
def command(
    models: dict[str, Model],
    settings: dict[str, str],
    measure: str,
    over: str | None,
    goal: str | None,
    output: str | None,
    plot: str | None,
    as_json: bool,
    **accuracy: Any,
) -> None:
    """Two or more designs side by side, and where one overtakes another.

    \b
      rpgt versus hybrid_boiler water_system --measure availability
      rpgt versus cold.yaml hot.yaml --measure profit --over lambda=0.001:0.05 --plot designs.png
    """
    ranges = {name: text.split(":") for name, text in assignments((over,) if over else (), "--over").items()}
    if any(len(ends) != 2 for ends in ranges.values()):
        raise RpgtError("--over takes NAME=LOW:HIGH, such as lambda=0.001:0.05")
    by_stem = {Path(typed).stem: model for typed, model in models.items()}
    designs = by_stem if len(by_stem) == len(models) else models
    found = versus(designs, measure, ranges or None, goal=goal, parameters=settings, **accuracy)
    if output:
        save_frame(found.table, output)
    if plot:
        save_figure(versus_figure(found), plot)
    if as_json:
        keys = "measure", "goal", "best", "parameter", "crossings", "ranges", "exact", "errors"
        print_json({key: getattr(found, key) for key in keys} | {"columns": frame_json(found.table)})
    else:
        show(versus_blocks(found))
