from typing import Any

import click

from rpgt.cli.common import takes_model
from rpgt.model.model import Model
from rpgt.render.diagrams.draw import LABELS, LAYOUTS, draw


@click.command("draw")
@takes_model
@click.option("-o", "--output", required=True, metavar="FILE", help="A .svg, .png, .pdf or .dot file.")
@click.option(
    "--labels", type=click.Choice(LABELS, False), default="symbols", show_default=True, help="What the arrows say."
)
@click.option("--circuits", is_flag=True, help="Highlight the base state's primary and secondary circuits.")
@click.option("--base", metavar="STATE", help="Highlight the circuits of this state.")
@click.option(
    "--layout",
    type=click.Choice(LAYOUTS, False),
    default="auto",
    show_default=True,
    help="Layers that run down or right; auto spreads a small diagram over the plane.",
)
@click.option("--legend/--no-legend", default=True, help="Explain the shapes and marks. On by default.")
def command(model: Model, output: str, **options: Any) -> None:
    """The state-transition diagram, as SVG, PNG, PDF or DOT.

    \b
      rpgt draw power_plant -o plant.png
      rpgt draw hybrid_boiler --circuits --labels probabilities -o boiler.pdf
    """
    draw(model, output, **options)
