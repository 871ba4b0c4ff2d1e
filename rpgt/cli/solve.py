from typing import Any

import click

from rpgt.cli.common import accuracy_options, base_option, json_option, print_json, takes_model
from rpgt.cli.workers import takes_executor
from rpgt.engines.choose import METHODS
from rpgt.engines.interface import Interrupted
from rpgt.engines.solve import Solution, solve
from rpgt.model.model import Model
from rpgt.render.results import kernel_blocks, solution_blocks
from rpgt.render.terminal import show
from rpgt.workers import Executor


@click.command("solve")
@takes_model
@click.option("--method", type=click.Choice(METHODS, False), default="auto", show_default=True, help="How to solve.")
@base_option
@click.option("--kernel", is_flag=True, help="Add the transition probabilities p_ij and the mean sojourn times.")
@click.option("--exact", is_flag=True, help="Refuse an approximate answer.")
@accuracy_options
@takes_executor
@json_option
def command(
    model: Model,
    method: str,
    base: str | None,
    kernel: bool,
    exact: bool,
    executor: Executor,
    as_json: bool,
    **accuracy: Any,
) -> None:
    """MTSF, availability and the model's other measures.

    \b
      rpgt solve hybrid_boiler --set m=0.15 --set h=0.7
    """
    try:
        found = solve(model, method=method, base=base, exact=exact, **accuracy, executor=executor)
    except Interrupted as interrupt:
        if isinstance(interrupt.result, Solution):
            _print(interrupt.result, model, kernel, as_json)
        raise
    _print(found, model, kernel, as_json)


def _print(solution: Solution, model: Model, kernel: bool, as_json: bool) -> None:
    assumptions = _assumptions(model)
    if as_json:
        keys = "exact", "errors", "state_probabilities", "state_errors", "path_probabilities"
        heading = {"name": solution.name, "method": solution.method, "base": solution.base}
        found = {"initial": solution._initial, "measures": solution} | {key: getattr(solution, key) for key in keys}
        print_json(heading | found | {"assumptions": assumptions} | (_kernel_json(solution) if kernel else {}))
    else:
        show([*solution_blocks(solution, assumptions), *(kernel_blocks(solution) if kernel else [])])


def _assumptions(model: Model) -> list[str]:
    """An equipment list leaves much unsaid."""
    if model._units() is None:
        return []
    from rpgt.units.retell import is_list, retell

    return retell(model, most_units=0) if is_list(model) else []


def _kernel_json(solution: Solution) -> dict[str, object]:
    p: dict[str, dict[str, float]] = {}
    for (source, target), chance in solution.transition_probabilities.items():
        p.setdefault(source, {})[target] = chance
    times = {"sojourn_times": solution.sojourn_times, "regeneration_times": solution.regeneration_times}
    return {"transition_probabilities": p, **times}
