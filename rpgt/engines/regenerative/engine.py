"""The regenerative point technique as an engine: from the kernel and V to the measures."""

import math
from collections.abc import Sequence

import numpy as np

from rpgt.engines.interface import Answer, ByState, Declined, Question
from rpgt.engines.regenerative.long_run import (
    PAST_THE_RANGE,
    long_run,
    measures_of,
    mtsf,
    mtsf_is_past_the_range,
    mtsf_of,
)
from rpgt.engines.regenerative.methods import METHODS, Solver
from rpgt.engines.regenerative.methods.far_jumps import kernel_for_measures
from rpgt.engines.regenerative.period import Tie
from rpgt.errors import RpgtError, warn
from rpgt.model.compiled import Compiled
from rpgt.model.points import Points

TOLERANCE = 1e-9
"""The relative error that an answer is held to."""
ROUNDING = 2.2e-16


def answer(question: Question, measures: Sequence[str]) -> Answer:
    """Every measure, or MTSF alone where the process regenerates only until its first failure."""
    compiled, points = question.prepared
    solver = Solver(question.method if question.method in METHODS else "auto")
    base = None if question.base is None else compiled.diagram.index(question.base)
    try:
        found = solved(compiled, points, solver, base)
    except Tie as tie:
        if question.plant is None:
            raise
        raise Declined(str(tie)) from None  # a plant of units has a rule for which ends first
    except Declined as reason:
        if "mtsf" not in measures or question.method != "auto":
            raise
        try:
            with np.errstate(all="ignore"):
                first_failure = float(mtsf(compiled, points, solver)[0])
        except (Declined, Tie):
            raise reason from None
        return Answer(solver.ran, {"mtsf": first_failure})
    if math.isinf(solver.condition):
        raise RpgtError("this model is so stiff that its linear equations are singular to LU; use the method 'auto'")
    return found


def solved(compiled: Compiled, points: Points, solver: Solver, base: int | None) -> Answer:
    """Every measure by one method, at one point."""
    with np.errstate(all="ignore"):
        kernel = kernel_for_measures(compiled, points)
        run = long_run(compiled, kernel, solver, base)
        if kernel.is_markov:
            first_failure = mtsf_of(compiled, kernel, run.chain, solver)
        elif solver.method == "auto" and mtsf_is_past_the_range(compiled, kernel, run):
            warn(PAST_THE_RANGE)
            first_failure = np.array([np.inf])
        else:
            first_failure = mtsf(compiled, points, solver, kernel)
        measures = measures_of(compiled, points, kernel, run, first_failure)
    notes = []
    if solver.condition * ROUNDING > TOLERANCE:
        notes.append(f"{lost_digits(solver.condition)}. The methods 'circuits' and 'reduction' lose none")
    by_state = ByState(compiled.diagram.states, run.occupancy[:, 0], None, run.paths)
    values = {name: float(value) if isinstance(value, float) else value.item() for name, value in measures.items()}
    return Answer(solver.ran, values, {}, by_state, notes)


def lost_digits(condition: float) -> str:
    digits = math.ceil(math.log10(min(condition, 1e16)))
    lost = "all of its 16 digits" if digits >= 16 else f"{digits} of its 16 digits"
    return f"the model is stiff, and the direct solve may have lost {lost} (condition estimate {condition:.1e})"
