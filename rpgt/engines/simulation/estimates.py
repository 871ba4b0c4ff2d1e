"""The measures of any model by simulation: on its diagram where that is small or drawn, and else from its units."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from rpgt.engines.interface import Question
from rpgt.engines.simulation.diagram.study import DiagramStudy
from rpgt.engines.simulation.diagram.system import Tie
from rpgt.engines.simulation.estimate import Found
from rpgt.engines.simulation.measures import calls_of
from rpgt.engines.simulation.plant import drawn
from rpgt.engines.simulation.plant.layout import Layout
from rpgt.engines.simulation.plant.runs import PLAIN
from rpgt.engines.simulation.plant.study import PlantStudy
from rpgt.engines.simulation.rounds import FIRST_ROUND, Options, Study, of_length, relative_error, until
from rpgt.errors import RpgtError
from rpgt.laws import TIE
from rpgt.model.diagram import NONE
from rpgt.model.model import TooLarge

LEADING = ("unavailability", "mtsf")
_SMALL = 1000
"""States, up to which a plant is written out. The walk on a diagram is the quicker, and gives each state's share."""
_RARE = 0.05
"""The relative error after the first round on a diagram, past which its paths are made to branch."""


def estimated(
    question: Question, wanted: Sequence[str], confidence: float, targets: Mapping[str, float], budget: int, advice: str
) -> Found:
    """To the relative errors in `targets` within a `budget` of events. With no targets, the whole budget is spent."""
    options = Options(question.seed, confidence, question.executor)

    def by(study: Study, first: Found | None = None) -> Found:
        return until(study, wanted, targets, budget, advice, first) if targets else of_length(study, wanted, budget)

    with np.errstate(all="ignore"):
        if question.plant is None:
            try:
                return _on_diagram(question, wanted, options, by, bool(targets) and budget >= 3 * FIRST_ROUND)
            except Tie as tie:
                raise RpgtError(_tie_message(question, tie.args[0])) from None
        if question.plant.least_states() <= _SMALL:
            with suppress(TooLarge, Tie):  # the units' own rule says which of two clocks ends first
                return _on_diagram(question, wanted, options, by, budget >= 3 * FIRST_ROUND)
        return by(_from_units(question, wanted, options))


def _from_units(
    question: Question, wanted: Sequence[str], options: Options, base: int = 0, mtsf: float | None = None
) -> PlantStudy:
    uses = calls_of(question.outline.measures)
    calls = list(dict.fromkeys(call for name in wanted for call in uses[name]))
    if at := question.plant:
        return PlantStudy(Layout(at, calls).machine, at.measures, at.parameters, wanted, options, mtsf)
    compiled, points = question.prepared
    machine = drawn.machine_of(compiled, points, calls, base)
    return PlantStudy(machine, compiled.measures, points.parameters, wanted, options, mtsf)


def _on_diagram(
    question: Question,
    wanted: Sequence[str],
    options: Options,
    by: Callable[[Study, Found | None], Found],
    may_branch: bool,
) -> Found:
    compiled, points = question.prepared
    study = DiagramStudy(compiled, points, wanted, options)
    if not may_branch:
        return by(study, None)
    first = study.round(dict.fromkeys(wanted, FIRST_ROUND))
    errors = [relative_error(first.estimates[name]) for name in LEADING if name in wanted]
    is_rare = max(errors or map(relative_error, first.estimates.values())) > _RARE
    if not (is_rare and study.is_plain and len(compiled.diagram.source) <= drawn.TRANSITIONS_TO_BRANCH):
        return by(study, first)
    base = int(first.by_state.probabilities.argmax()) if first.by_state else compiled.initial
    branching = _from_units(question, wanted, options, base, study.known_mtsf)
    if all(batch.plan.branching == PLAIN for batch in branching.batches.values()):
        return by(study, first)
    found = by(branching, None)
    return found._replace(events=found.events + first.events, by_state=first.by_state)


def _tie_message(question: Question, state: int) -> str:
    compiled, points = question.prepared
    diagram = compiled.diagram
    running = np.unique(diagram.activity[(diagram.source == state) & (diagram.activity != NONE)])
    names = " and ".join(compiled.activities[at] for at in running if points.laws[at].atoms())
    return f"{names} in state {diagram.states[state]}: {TIE}"
