from typing import Any

import click

from rpgt.cli.common import accuracy_options, json_option, print_json, takes_model
from rpgt.cli.outputs import plot_option, table_option
from rpgt.model.model import Model
from rpgt.render.figures import save_figure
from rpgt.render.frames import save_frame
from rpgt.render.rankings import sensitivity_blocks, sensitivity_figure
from rpgt.render.terminal import show
from rpgt.studies.sensitivity import sensitivity


@click.command("sensitivity")
@takes_model
@click.option("--measure", default="availability", show_default=True, metavar="NAME", help="The measure to study.")
@table_option
@plot_option
@accuracy_options
@json_option
def command(model: Model, measure: str, output: str | None, plot: str | None, as_json: bool, **accuracy: Any) -> None:
    """Which parameters matter most: derivatives and elasticities.

    \b
      rpgt sensitivity boiler_two_fans --measure profit --plot tornado.png
    """
    frame = sensitivity(model, measure, **accuracy)
    if output:
        save_frame(frame, output)
    if plot:
        save_figure(sensitivity_figure(frame), plot)
    if as_json:
        rows = {name: {"value": frame.attrs["parameters"][name]} | row for name, row in frame.to_dict("index").items()}
        print_json(
            {key: frame.attrs[key] for key in ("name", "measure", "value", "exact", "errors")} | {"parameters": rows}
        )
    elif not output:
        show(sensitivity_blocks(frame))
