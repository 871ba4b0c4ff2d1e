"""Simulation as the engine of last resort. Its errors are the half-widths of 95% intervals."""

from collections.abc import Sequence

from rpgt.engines.interface import Answer, Interrupted, Question
from rpgt.engines.simulation.estimate import Found, Stopped, error_of
from rpgt.engines.simulation.estimates import LEADING, estimated
from rpgt.engines.simulation.rounds import LONGER, budget_for


def answer(question: Question, measures: Sequence[str]) -> Answer:
    """The precision is asked of unavailability and MTSF or, where neither is wanted, of all that is."""
    targets = dict.fromkeys([name for name in measures if name in LEADING] or measures, question.precision)
    try:
        return _answer(estimated(question, measures, 0.95, targets, budget_for(question.precision), LONGER))
    except Stopped as stop:
        raise Interrupted(_answer(stop.found)) from None


def _answer(found: Found) -> Answer:
    values = {name: estimate.mean for name, estimate in found.estimates.items()}
    errors = {name: error for name, estimate in found.estimates.items() if (error := error_of(estimate))}
    return Answer("simulation", values, errors, found.by_state, found.notes)
