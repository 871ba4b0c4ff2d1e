from typing import Any

import click

from rpgt.cli.common import accuracy_options, assignments, json_option, print_json, takes_model
from rpgt.cli.outputs import plot_option
from rpgt.cli.ranges import parse_bounds
from rpgt.model.model import Model
from rpgt.render.figures import save_figure
from rpgt.render.optima import optimum_blocks, optimum_figure
from rpgt.render.terminal import show
from rpgt.studies.optimize import optimize


@click.command("optimize")
@takes_model
@click.option("--measure", required=True, metavar="NAME", help="The measure to make least or greatest.")
@click.option("--goal", required=True, type=click.Choice(["min", "max"], False), help="Which of the two.")
@click.option(
    "--vary", required=True, multiple=True, metavar="NAME=LOW:HIGH", help="A parameter and its bounds. Repeat for more."
)
@plot_option
@accuracy_options
@json_option
def command(
    model: Model, measure: str, goal: str, vary: tuple[str, ...], plot: str | None, as_json: bool, **accuracy: Any
) -> None:
    """The best parameter values within bounds.

    \b
      rpgt optimize examples/age_replacement.yaml --measure cost --goal min --vary T=100:2000
    """
    bounds = {
        name: parse_bounds(text, f"--vary {name} =", model, name) for name, text in assignments(vary, "--vary").items()
    }
    best = optimize(model, measure, bounds, goal, **accuracy)
    if plot:
        save_figure(optimum_figure(best), plot)
    if as_json:
        keys = "measure", "goal", "value", "parameters", "bounds", "on_bounds", "exact", "errors"
        print_json({"name": model.name} | {key: getattr(best, key) for key in keys})
    else:
        show(optimum_blocks(best))
