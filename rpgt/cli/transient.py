import click

from rpgt.cli.common import json_option, print_json, seed_option, takes_model
from rpgt.cli.outputs import plot_option, table_option
from rpgt.cli.ranges import parse_values
from rpgt.errors import RpgtError
from rpgt.model.diagram import Floats
from rpgt.model.model import Model
from rpgt.render.curves import transient_blocks, transient_figure
from rpgt.render.figures import save_figure
from rpgt.render.frames import frame_json, save_frame
from rpgt.render.terminal import show
from rpgt.studies.transient import transient

_TIMES_IN_A_RANGE = 101


def parse_times(text: str, flag: str, model: Model | None = None) -> Floats:
    return parse_values(text, flag, model, default_count=_TIMES_IN_A_RANGE)


@click.command("transient")
@takes_model
@click.option(
    "--times",
    required=True,
    metavar="TIMES",
    help="A list such as 10,100,1000, or FROM:TO (101 times), or FROM:TO:COUNT, or FROM:TO:COUNT:log.",
)
@click.option("--cumulative", is_flag=True, help="Accumulate each measure over (0, t], such as the expected profit.")
@click.option("--measure", "measures", multiple=True, metavar="NAME", help="Only this column. Repeat for more.")
@seed_option
@table_option
@plot_option
@json_option
def command(
    model: Model, times: str, cumulative: bool, measures: tuple[str, ...], seed: int | None, output: str | None,
    plot: str | None, as_json: bool,
) -> None:  # fmt: skip
    """Reliability R(t), availability A(t) and the other measures over time.

    \b
      rpgt transient hybrid_boiler --times 0:20 --plot curves.png
      rpgt transient centrifuge --times 720,8760 --cumulative --measure profit
    """
    instants = parse_times(times, "--times", model)
    if plot and instants.min() == instants.max():
        raise RpgtError("a plot needs more than one time, such as --times 0:1000")
    frame = transient(model, instants, cumulative, measures=measures, seed=seed)
    if output:
        save_frame(frame, output)
    if plot:
        save_figure(transient_figure(frame, list(frame.attrs["errors"]) if measures else None), plot)
    if as_json:
        about = {key: frame.attrs[key] for key in ("name", "cumulative", "method", "exact", "errors", "notes")}
        print_json(about | {"columns": frame_json(frame)})
    elif not output:
        show(transient_blocks(frame))
