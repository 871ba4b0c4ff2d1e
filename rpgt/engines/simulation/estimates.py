"""The measures of any model by simulation."""

from collections.abc import Mapping, Sequence

import numpy as np

from rpgt.engines.simulation.diagram.study import DiagramStudy
from rpgt.engines.simulation.diagram.system import Tie
from rpgt.engines.simulation.estimate import Found
from rpgt.engines.simulation.rounds import Options, of_length, until
from rpgt.errors import RpgtError
from rpgt.laws import TIE
from rpgt.model.compiled import Compiled, Overrides
from rpgt.model.diagram import NONE
from rpgt.model.model import Model
from rpgt.model.points import Points
from rpgt.model.validation import prepare


def estimated(
    model: Model, parameters: Overrides, wanted: Sequence[str], options: Options, targets: Mapping[str, float],
    budget: int, advice: str = "allow more events, or ask for fewer measures",
) -> Found:  # fmt: skip
    """To the relative errors in `targets` within a `budget` of events. With no targets, the whole budget is spent."""
    compiled, points = prepare(model, parameters)
    try:
        with np.errstate(all="ignore"):
            study = DiagramStudy(compiled, points, wanted, options)
            return until(study.round, targets, budget, advice) if targets else of_length(study.round, budget)
    except Tie as tie:
        raise RpgtError(_tie_message(compiled, points, tie.args[0])) from None


def _tie_message(compiled: Compiled, points: Points, state: int) -> str:
    diagram = compiled.diagram
    running = np.unique(diagram.activity[(diagram.source == state) & (diagram.activity != NONE)])
    names = " and ".join(compiled.activities[at] for at in running if points.laws[at].atoms())
    return f"{names} in state {diagram.states[state]}: {TIE}"
