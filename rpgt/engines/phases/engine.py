"""The measures of a diagram whose clocks overlap or resume, each with its error. Those that lack 4 digits are left."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from rpgt.engines.interface import Answer, ByState, Declined, Question
from rpgt.engines.phases.problem import Problem, slack_of
from rpgt.engines.phases.threads import one_thread
from rpgt.model.compiled import Compiled
from rpgt.model.expression import Call, with_all_used
from rpgt.model.measures import measure_values
from rpgt.model.points import Points

METHOD = "phases"
ENOUGH = 1e-4
"""With a larger relative error, a measure is left to the simulator."""
WORK = 8e8
"""For the long run, and again for MTSF. Whoever names the method gets ten times as much."""


def answer(question: Question, measures: Sequence[str]) -> Answer:
    compiled, points = question.prepared
    insists = question.method == METHOD
    problem = Problem(compiled, points, *((10 * WORK, np.inf) if insists else (WORK, ENOUGH)))
    vital = _calls(compiled, "availability") | _calls(compiled, "unavailability")
    calls = {name: _calls(compiled, name) for name in measures}
    wanted = [call for call in compiled.quantities if any(call in used for used in calls.values())]
    lasting = [call for call in wanted if compiled.quantities[call].kind != "mtsf"]
    found: dict[Call, tuple[float, float]] = {}
    by_state, reasons = None, list[str]()
    with np.errstate(all="ignore"), one_thread():
        with _noting(reasons):
            if lasting:
                values, errors = problem.long_run(lasting, vital)
                found |= zip(lasting, zip(values.tolist(), errors.tolist(), strict=True), strict=False)
                by_state = ByState(compiled.diagram.states, values[len(lasting) :], errors[len(lasting) :])
        # The equations for MTSF are much the same, so after one failure they get only a short trial.
        share = 1 / 3 if reasons and not insists else 1
        with _noting(reasons):
            found |= {call: problem.mtsf(share) for call in wanted if call not in lasting}
        rough = {call for call in found if not insists and not _is_enough(call, *found[call])}
        if not rough.isdisjoint(vital):
            rough, by_state = rough.union(lasting), None
        given = [name for name in measures if calls[name] <= found.keys() - rough]
        if not given:
            raise Declined(reasons[0] if reasons else "no order that is quick enough gives 4 digits")
        return Answer(METHOD, *_measures(compiled, points, given, found), by_state)


@contextmanager
def _noting(reasons: list[str]) -> Iterator[None]:
    try:
        yield
    except Declined as reason:
        reasons.append(str(reason))


def _calls(compiled: Compiled, measure: str) -> set[Call]:
    used = with_all_used(compiled.measures, [measure]) & compiled.measures.keys()
    return {call for name in used for call in compiled.measures[name].calls}


def _is_enough(call: Call, value: float, error: float) -> bool:
    return error <= ENOUGH * value + slack_of(call)


def _measures(
    compiled: Compiled, points: Points, names: Sequence[str], found: Mapping[Call, tuple[float, float]]
) -> tuple[dict[str, float], dict[str, float]]:
    """Values and errors. Each quantity in turn is moved by its error, and the changes add up."""
    moved = dict.fromkeys(compiled.quantities, np.full(1 + len(found), np.nan))
    for (call, (value, error)), row in zip(found.items(), np.eye(1 + len(found))[1:], strict=True):
        moved[call] = np.where(row, value + error, value)
    results = measure_values(compiled.measures, points.parameters, moved)
    table = np.array([np.broadcast_to(results[name], 1 + len(found)) for name in names])
    changes = np.where(np.isfinite(table[:, :1]), np.abs(table - table[:, :1]), 0).sum(axis=1)
    errors = np.where(np.isnan(changes), np.inf, changes).tolist()
    return dict(zip(names, table[:, 0].tolist(), strict=True)), {n: e for n, e in zip(names, errors, strict=True) if e}
