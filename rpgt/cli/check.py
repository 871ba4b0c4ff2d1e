import textwrap

import click

from rpgt.cli.common import json_option, print_json, takes_model
from rpgt.engines.regenerative.structure import obstacles
from rpgt.errors import warn
from rpgt.model.compiled import Compiled
from rpgt.model.model import Model, TooLarge
from rpgt.model.validation import check, with_states
from rpgt.render.terminal import show
from rpgt.units.retell import retell

_WIDTH = 110


@click.command("check")
@takes_model
@json_option
def command(model: Model, as_json: bool) -> None:
    """List all of a model's faults, or say that it has none. A plant of units is retold in plain sentences.

    \b
      rpgt check my_plant.yaml
    """
    compiled, points = check(model)
    has_states, verdict = not model._structural().keys() & set(compiled.open), "no faults"
    try:
        compiled, points = with_states(model) if has_states and model._units() else (compiled, points)
    except TooLarge:
        has_states, verdict = False, "no faults. Its states are too many to write out, and solve does not need them"
    states, transitions = (len(compiled.diagram.states), len(compiled.diagram.source)) if has_states else (None, None)
    lacks, story = _lacks(compiled), retell(model)
    for lack in lacks:
        warn(lack)
    if as_json:
        counts = {"states": states, "transitions": transitions}
        print_json({"name": model.name, **counts, "solvable": not lacks} | ({"retelling": story} if story else {}))
        return
    verdict += f" in its {states:,} states and {transitions:,} transitions" if has_states else ""
    overlaps = obstacles(compiled, points) if has_states and not lacks else []
    remarks = (
        [f"It is not regenerative, since {overlaps[0]}. solve then gives each answer with its error."]
        if overlaps
        else []
    )
    show([f"{model.name}: {verdict}", *(textwrap.fill(paragraph, _WIDTH) for paragraph in (*remarks, *story))])


def _lacks(compiled: Compiled) -> list[str]:
    """Why the model has formulas but no numbers."""
    general = [name for name, law in zip(compiled.activities, compiled.laws, strict=True) if not law.family.has_numbers]
    reasons = [f"the law of {', '.join(general)} is general"] * bool(general)
    reasons += [f"no value is given for {', '.join(lacking)}" for lacking in [compiled.lacking()] if lacking]
    return [f"{reason}, so there are formulas but no numbers" for reason in reasons]
