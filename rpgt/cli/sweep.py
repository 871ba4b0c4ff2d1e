from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rpgt.cli.common import accuracy_options, json_option, measures_option, print_json, refuse_to_overwrite, takes_model
from rpgt.cli.outputs import plot_option, table_option
from rpgt.cli.ranges import RANGE_HELP, parse_grid
from rpgt.cli.workers import takes_executor
from rpgt.errors import RpgtError
from rpgt.model.model import Model
from rpgt.model.names import Names
from rpgt.render.figures import save_figure
from rpgt.render.frames import frame_rows, save_frame, table_format
from rpgt.render.sweeps import check_plot, sweep_blocks, sweep_figure, swept, two_way_sheets
from rpgt.render.terminal import show
from rpgt.studies.amounts import amounts
from rpgt.studies.subject import subject_of
from rpgt.studies.sweep import columns_of
from rpgt.workers import Executor

if TYPE_CHECKING:
    from pandas import DataFrame


@click.command("sweep")
@takes_model
@click.option("--vary", multiple=True, metavar="NAME=VALUES", help=f"VALUES is {RANGE_HELP}. Repeat for a grid.")
@click.option("--points", metavar="FILE", help="A CSV or Excel table: a column a parameter, and a row a point.")
@measures_option
@table_option
@plot_option
@click.option("--heat-map", is_flag=True, help="Plot two parameters as a heat map, in place of curves.")
@accuracy_options
@takes_executor
@json_option
def command(
    model: Model,
    vary: tuple[str, ...],
    points: str | None,
    measures: tuple[str, ...],
    output: str | None,
    plot: str | None,
    heat_map: bool,
    executor: Executor,
    as_json: bool,
    **accuracy: Any,
) -> None:
    """The measures over a grid or a table of parameter values.

    Two parameters give a two-way table, and a plot with a curve for each value of the second.

    \b
      rpgt sweep hybrid_boiler --vary m=0.1:0.2:3 --vary h=0.6,0.7,0.8 --measure availability
      rpgt sweep boiler_two_fans --vary lambda=1e-5:1e-2:31:log --measure mtsf --plot mtsf.png
    """
    if bool(vary) == bool(points):
        raise RpgtError("give either --vary, such as --vary m=0.1:0.2:11, or --points FILE")
    if heat_map and not plot:
        raise RpgtError("--heat-map needs --plot FILE")
    refuse_to_overwrite(output, points)
    values = _read_points(model, points) if points else parse_grid(vary, "--vary", model)
    if plot:
        check_plot([name for name, column in values.items() if column.min() < column.max()], len(measures), heat_map)
    columns = columns_of(model, values, executor, None, measures, **accuracy)
    if output:
        _save(columns.frame(), output)
    if plot:
        save_figure(sweep_figure(swept(columns), heat_map=heat_map), plot)
    if as_json:
        about = {key: columns.attrs[key] for key in ("name", "varied", "exact", "errors")}
        print_json(about | {"columns": {name: column.tolist() for name, column in columns.items()}})
    elif not output:
        show(sweep_blocks(swept(columns)))


def _read_points(model: Model, path: str) -> "DataFrame":
    from pandas import DataFrame

    from rpgt.formats.cells import read_numbers

    names = Names(subject_of(model).compiled.parameters, "parameter")
    return DataFrame(read_numbers(Path(path), names, lambda texts, name: amounts(texts, model, name)))


def _save(frame: "DataFrame", path: str) -> None:
    from rpgt.formats.cells import write_workbook

    if table_format(path) == "xlsx":
        write_workbook(path, {"results": frame_rows(frame), **two_way_sheets(frame)})
    else:
        save_frame(frame, path)
