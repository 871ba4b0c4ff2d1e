from pathlib import Path

import click

from rpgt.cli.common import takes_model
from rpgt.formats.io import save
from rpgt.model.model import Model


@click.command("convert")
@takes_model
@click.argument("output")
@click.option("--units", is_flag=True, help="Keep a plant as its list of units, in .yaml, .json or .xlsx.")
def command(model: Model, output: str, units: bool) -> None:
    """Write a model in another format.

    The ending of OUTPUT names it: .yaml .json .xlsx .csv .tsv, PRISM's .tra (with its .lab) or .prism, Storm's
    .drn, or .graphml. A list of units is written out as states, unless --units keeps it.

    \b
      rpgt convert hybrid_boiler template.xlsx
      rpgt convert chain.tra chain.drn --failed broken
    """
    save(model, Path(output), units)
