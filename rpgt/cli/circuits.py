import click

from rpgt.cli.common import base_option, json_option, print_json, takes_model
from rpgt.engines.regenerative.explain import circuits
from rpgt.model.model import Model
from rpgt.render.results import circuits_blocks
from rpgt.render.terminal import show


@click.command("circuits")
@takes_model
@base_option
@json_option
def command(model: Model, base: str | None, as_json: bool) -> None:
    """Circuits, the base state, and each V with its paths.

    \b
      rpgt circuits hybrid_boiler --base S0
    """
    found = circuits(model, base)
    if not as_json:
        show([model.name, *circuits_blocks(found)])
        return
    print_json(
        {
            "name": model.name,
            "base": found.base,
            "counts": found.counts,
            "levels": [[{"states": one, "weight": found.weights[one]} for one in level] for level in found.levels],
            "paths": {
                state: [{"states": path, "weight": weight} for path, weight in paths.items()]
                for state, paths in found.paths.items()
            },
            "path_probabilities": found.path_probabilities,
        }
    )
