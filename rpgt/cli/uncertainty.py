import click

from rpgt.cli.common import json_option, measures_option, print_json, takes_model
from rpgt.cli.outputs import table_option
from rpgt.model.model import Model
from rpgt.render.frames import save_frame
from rpgt.render.terminal import show
from rpgt.render.uncertainty import uncertainty_blocks
from rpgt.studies.uncertainty import uncertainty


@click.command("uncertainty")
@takes_model
@measures_option
@click.option("--seed", type=click.IntRange(0), metavar="N", help="For other draws; without it, a run repeats.")
@table_option
@json_option
def command(model: Model, measures: tuple[str, ...], seed: int | None, output: str | None, as_json: bool) -> None:
    """Intervals for the measures, where laws are fitted to records.

    The model needs an activity such as g: {records: repairs.csv, law: weibull}.

    \b
      rpgt uncertainty my_plant.yaml
    """
    frame = uncertainty(model, measures, seed)
    if output:
        save_frame(frame, output)
    if as_json:
        keys = ("name", "exact", "errors", "records", "laws", "shares", "enlarge")
        print_json({key: frame.attrs[key] for key in keys} | {"measures": frame.to_dict("index")})
    elif not output:
        show(uncertainty_blocks(frame))
