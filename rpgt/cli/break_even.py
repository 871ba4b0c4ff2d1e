from typing import Any

import click

from rpgt.cli.common import accuracy_options, json_option, print_json, takes_model
from rpgt.cli.outputs import plot_option
from rpgt.cli.ranges import RANGE_HELP, parse_bounds, parse_grid
from rpgt.errors import RpgtError
from rpgt.model.model import Model
from rpgt.render.cut_offs import break_even_blocks, break_even_figure
from rpgt.render.figures import MOST_CURVES, save_figure
from rpgt.render.terminal import show
from rpgt.studies.amounts import number_of
from rpgt.studies.break_even import break_even
from rpgt.studies.subject import subject_of

MOST_SEARCHES = 1000


@click.command("break-even")
@takes_model
@click.argument("parameter")
@click.option("--measure", default="profit", show_default=True, metavar="NAME", help="The measure that is to cross.")
@click.option("--target", default="0", show_default=True, metavar="NUMBER", help="The level that it is to cross.")
@click.option("--bounds", metavar="LOW:HIGH", help="Where to look; by default from 0 to a million times the value.")
@click.option(
    "--vary", multiple=True, metavar="NAME=VALUES", help=f"Repeat for each value of another parameter: {RANGE_HELP}."
)
@plot_option
@accuracy_options
@json_option
def command(
    model: Model,
    parameter: str,
    measure: str,
    target: str,
    bounds: str | None,
    vary: tuple[str, ...],
    plot: str | None,
    as_json: bool,
    **accuracy: Any,
) -> None:
    """Cut-off points: where profit, or another measure, crosses a target.

    \b
      rpgt break-even centrifuge C0 --vary lambda1=0.001,0.005,0.01 --plot cut_off.png
      rpgt break-even hybrid_boiler h --measure availability --target 0.9
    """
    if len(vary) > 1:
        raise RpgtError("break-even takes one --vary; give other parameters with --set")
    compiled, varied = subject_of(model).compiled, None
    level = number_of(target, "--target", model, compiled.measure(measure))
    within = None if bounds is None else parse_bounds(bounds, "--bounds", model, parameter)
    for typed, values in parse_grid(vary, "--vary", model).items():
        varied = compiled.parameter(typed), values.tolist()
        if varied[0] == compiled.parameter(parameter):
            raise RpgtError(f"--vary takes a second parameter; for the range of {varied[0]}, use --bounds LOW:HIGH")
        if len(values) > (most := MOST_CURVES if plot else MOST_SEARCHES):
            raise RpgtError(f"--vary takes at most {most} values here{', since each is a curve' if plot else ''}")
    cases = [{varied[0]: value} for value in varied[1]] if varied else [{}]
    searches = [break_even(model, parameter, measure, level, within, parameters=case, **accuracy) for case in cases]
    if plot:
        save_figure(break_even_figure(searches, varied), plot)
    if not as_json:
        show(break_even_blocks(searches, varied))
        return
    results = [
        {"parameters": case, "crossings": found}
        | {key: getattr(found, key) for key in ("above", "below", "bounds", "exact", "errors")}
        for case, found in zip(cases, searches, strict=True)
    ]
    asked = {"name": model.name, "parameter": searches[0].parameter, "measure": searches[0].measure, "target": level}
    print_json(asked | {"results": results})
