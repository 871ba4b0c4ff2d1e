from typing import Any

import click

from rpgt.cli.common import accuracy_options, json_option, print_json, takes_model
from rpgt.cli.outputs import plot_option, table_option
from rpgt.cli.workers import takes_executor
from rpgt.model.model import Model
from rpgt.render.downtime import downtime_blocks, downtime_figure
from rpgt.render.figures import save_figure
from rpgt.render.frames import frame_json, save_frame
from rpgt.render.terminal import show
from rpgt.studies.downtime import downtime
from rpgt.workers import Executor


@click.command("downtime")
@takes_model
@table_option
@plot_option
@accuracy_options
@takes_executor
@json_option
def command(
    model: Model, output: str | None, plot: str | None, executor: Executor, as_json: bool, **accuracy: Any
) -> None:
    """Which equipment costs the most stopped time, and what a spare would save.

    \b
      rpgt downtime list.xlsx --plot worst.png
    """
    frame = downtime(model, **accuracy, executor=executor)
    if output:
        save_frame(frame, output)
    if plot:
        save_figure(downtime_figure(frame), plot)
    if as_json:
        print_json(frame.attrs | {"columns": frame_json(frame)})
    elif not output:
        show(downtime_blocks(frame))
