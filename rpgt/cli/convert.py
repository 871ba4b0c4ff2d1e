from pathlib import Path

import click

from rpgt.cli.common import takes_model
from rpgt.formats.io import save
from rpgt.model.model import Model


@click.command("convert")
@takes_model
@click.argument("output")
def command(model: Model, output: str) -> None:
    """Write a model in another format.

    The ending of OUTPUT names it: .yaml .json .xlsx .csv .tsv, PRISM's .tra (with its .lab) or .prism, Storm's
    .drn, or .graphml. A list of units is written out as states.

    \b
      rpgt convert hybrid_boiler template.xlsx
      rpgt convert chain.tra chain.drn --failed broken
    """
    save(model, Path(output))
