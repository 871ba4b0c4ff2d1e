import click

from rpgt.cli.common import base_option, json_option, print_json, takes_model
from rpgt.engines.regenerative.methods import METHODS
from rpgt.engines.solve import solve
from rpgt.model.model import Model
from rpgt.render.results import solution_blocks
from rpgt.render.terminal import show


@click.command("solve")
@takes_model
@click.option("--method", type=click.Choice(METHODS, False), default="auto", show_default=True, help="How to find V.")
@base_option
@json_option
def command(model: Model, method: str, base: str | None, as_json: bool) -> None:
    """MTSF, availability and the model's other measures.

    \b
      rpgt solve hybrid_boiler --set m=0.15 --set h=0.7
    """
    solution = solve(model, method=method, base=base)
    if not as_json:
        show(solution_blocks(solution))
        return
    print_json(
        {
            "name": solution.name,
            "method": solution.method,
            "base": solution.base,
            "measures": solution,
            "state_probabilities": solution.state_probabilities,
            "path_probabilities": solution.path_probabilities,
        }
    )
