"""Simulation as the engine of last resort. Its errors are the half-widths of 95% intervals."""

from collections.abc import Sequence

from rpgt.engines.interface import Answer, Question
from rpgt.engines.simulation.estimate import error_of
from rpgt.engines.simulation.estimates import estimated
from rpgt.engines.simulation.rounds import Options

_EVENTS = 100_000_000
"""The most that are spent on a precision of 1%."""
_LEADING = ("unavailability", "mtsf")


def answer(question: Question, measures: Sequence[str]) -> Answer:
    """The precision is asked of unavailability and MTSF or, where neither is wanted, of all that is."""
    targets = dict.fromkeys([name for name in measures if name in _LEADING] or measures, question.precision)
    budget = int(_EVENTS * min(max(0.01 / question.precision, 1) ** 2, 100))
    options = Options(question.seed, executor=question.executor)
    advice = "`simulate` can run for longer"
    found = estimated(question.model, question.parameters, measures, options, targets, budget, advice)
    values = {name: estimate.mean for name, estimate in found.estimates.items()}
    errors = {name: error for name, estimate in found.estimates.items() if (error := error_of(estimate))}
    return Answer("simulation", values, errors, found.by_state, found.notes)
