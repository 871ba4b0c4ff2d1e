import sys

import click

from rpgt.cli.common import base_option, json_option, print_json, takes_model
from rpgt.model.model import Model
from rpgt.render.comparison import comparison_blocks
from rpgt.render.terminal import show
from rpgt.studies.compare import compare


@click.command("compare")
@takes_model
@base_option
@click.option("--simulate", is_flag=True, help="Add a simulation's confidence intervals.")
@click.option("--seed", type=click.IntRange(0), metavar="N", help="Make the simulation repeatable.")
@json_option
def command(model: Model, base: str | None, simulate: bool, seed: int | None, as_json: bool) -> None:
    """Circuits, reduction and a direct solve, side by side.

    The exit status is 1 if they disagree.

    \b
      rpgt compare boiler_two_fans
    """
    found = compare(model, base=base, simulate=simulate, seed=seed)
    if as_json:
        keys = ("name", "agree", "base", "reference", "values", "differences", "condition", "notes", "exact", "errors")
        simulation = found.simulation and {
            name: {"mean": one.mean, "low": one.low, "high": one.high} for name, one in found.simulation.items()
        }
        print_json({key: getattr(found, key) for key in keys} | {"simulation": simulation})
    else:
        show(comparison_blocks(found))
    if not found.agree:
        sys.exit(1)
