from dataclasses import asdict
from typing import Any

import click

from rpgt.cli.common import json_option, measures_option, parse_number, print_json, takes_model
from rpgt.cli.workers import takes_executor
from rpgt.engines.simulation.estimate import Stopped
from rpgt.errors import RpgtError
from rpgt.model.model import Model
from rpgt.render.estimates import simulation_blocks
from rpgt.render.terminal import show
from rpgt.studies.simulate import Simulation, simulate


def _number(_: click.Context, option: click.Parameter, text: str | None) -> float | None:
    """Such as 1e8, 0.01 or 1%."""
    if text is None:
        return None
    try:
        return parse_number(text)
    except RpgtError as error:
        raise RpgtError(f"--{option.name}: {error}") from None


@click.command("simulate")
@takes_model
@click.option("--seed", type=int, metavar="N", help="Repeats an earlier result. By default one is drawn, and printed.")
@measures_option
@click.option(
    "--events",
    callback=_number,
    metavar="N",
    help="The length of the simulation.  [default: 1e7; with --precision, 1e9]",
)
@click.option(
    "--precision",
    callback=_number,
    metavar="FRACTION",
    help="Run until each interval is this close, such as 0.01 or 1%.",
)
@click.option(
    "--confidence", callback=_number, default="0.95", show_default=True, metavar="LEVEL", help="Of the intervals."
)
@takes_executor
@json_option
def command(model: Model, as_json: bool, **options: Any) -> None:
    """Each measure with a confidence interval, by simulation.

    It takes any model, one whose non-exponential activities overlap too.

    \b
      rpgt simulate hybrid_boiler --seed 1
      rpgt simulate centrifuge --measure mtsf --precision 0.1%
    """
    try:
        simulation = simulate(model, **options)
    except Stopped as stop:
        if isinstance(stop.result, Simulation):
            _print(stop.result, as_json, notes=True)
        raise
    _print(simulation, as_json, notes=False)


def _print(simulation: Simulation, as_json: bool, notes: bool) -> None:
    if not as_json:
        show(simulation_blocks(simulation, notes=notes))
        return
    print_json(
        {
            "name": simulation.name,
            "seed": simulation.seed,
            "confidence": simulation.confidence,
            "events": simulation.events,
            "measures": {name: asdict(estimate) for name, estimate in simulation.items()},
            "notes": simulation.notes,
            "exact": simulation.exact,
            "errors": simulation.errors,
        }
    )
