import click

from rpgt.cli.common import json_option, print_json, takes_model
from rpgt.engines.regenerative.structure import obstacles
from rpgt.errors import warn
from rpgt.model.model import Model
from rpgt.model.validation import prepare
from rpgt.render.terminal import show


@click.command("check")
@takes_model
@json_option
def command(model: Model, as_json: bool) -> None:
    """List all of a model's faults, or say that it has none.

    \b
      rpgt check my_plant.yaml
    """
    compiled, points = prepare(model)
    found = obstacles(compiled, points)
    for obstacle in found:
        warn(obstacle)
    states, transitions = len(compiled.diagram.states), len(compiled.diagram.source)
    if as_json:
        print_json({"name": model.name, "states": states, "transitions": transitions, "solvable": not found})
    else:
        show([f"{model.name}: no faults in its {states:,} states and {transitions:,} transitions"])
