"""`optimize`: the parameter values, within bounds, at which a measure is least or greatest."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

import numpy as np

from rpgt.display import Displayed
from rpgt.errors import RpgtError, warn
from rpgt.model.model import Model
from rpgt.model.names import shown
from rpgt.model.scope import Overrides
from rpgt.progress import progress
from rpgt.studies.amounts import bounds_of
from rpgt.studies.dimensions import units
from rpgt.studies.minima import Cost, doubt_of_place, onto_bounds, search
from rpgt.studies.subject import Subject, point_text, subject_of

MOST_PARAMETERS = 20
MOST_DESIGNS = 1000
"""Combinations of a plant's counts, each of which is tried."""


@dataclass(frozen=True)
class Optimum(Displayed):
    """The best `parameters`, and the `value` of `measure` there.

    `on_bounds` has "low" or "high" for each parameter whose best value is one of its `bounds`. `errors` has the
    error of the measure and of each parameter, and `exact` says that all are 0.
    """

    measure: str
    goal: str
    value: float
    parameters: dict[str, float]
    bounds: dict[str, tuple[float, float]]
    on_bounds: dict[str, str]
    exact: bool
    errors: dict[str, float]
    _subject: Subject = field(repr=False, compare=False)
    _units: dict[str, str] = field(repr=False, compare=False)


def optimize(
    model: Model,
    measure: str,
    bounds: Mapping[str, tuple[float, float]],
    goal: str,
    *,
    parameters: Overrides = None,
    precision: float | None = None,
    seed: int | None = None,
) -> Optimum:
    """The values within `bounds` at which the measure is least (`goal="min"`) or greatest (`goal="max"`).

    The search is global, and gives the same answer each time. A warning says if the best lies on a bound.
    Counts of members and crews take whole values. `precision` and `seed` are as in `solve`.

    >>> import rpgt
    >>> boiler = rpgt.example("hybrid_boiler").add_measure("gain", "100*availability - 20*h")
    >>> round(optimize(boiler, "gain", {"h": (0.1, 5)}, goal="max").parameters["h"], 4)
    0.9298
    """
    subject = subject_of(model, parameters, precision, seed)
    if str(goal).lower() not in ("min", "max"):
        raise RpgtError(f"goal is 'min' or 'max', not {shown(goal)}")
    if not isinstance(bounds, Mapping) or not bounds:
        raise RpgtError("optimize needs a parameter and its bounds, like {'T': (100, 2000)}")
    if len(bounds) > MOST_PARAMETERS:
        raise RpgtError(f"{len(bounds)} parameters are past the limit of {MOST_PARAMETERS} for optimize")
    goal, measure = goal.lower(), subject.compiled.measure(measure)
    box = {name: bounds_of(pair, name, model) for name, pair in subject.declared(bounds.items()).items()}
    known_units, sign = units(subject.compiled), 1 if goal == "min" else -1
    subject = subject.narrowed([measure]).searched_over(box)
    within = {name: _whole(name, *box[name]) if name in subject.whole_numbers else box[name] for name in box}
    best, *others = _best_of_each_design(subject, measure, within, sign)
    found = {name: best.parameters[name] for name in box}
    sides = {name: {low: "low", high: "high"}.get(found[name]) for name, (low, high) in box.items()}
    on_bounds = {name: side for name, side in sides.items() if side}
    for name, side in on_bounds.items():
        if name in best.idle:
            warn(f"{measure} is as good at one bound of {name} as at the other, so no value of it is the best")
        else:
            warn(f"the best {name} is on its {side} bound, {found[name]:g}; a better one may lie beyond")
    if problem := next((one.problem for one in (best, *others) if one.problem), ""):
        warn(f"part of the range has no answer and was left out, as {problem}")
    if others and abs(others[0].value - best.value) < best.errors[measure] + others[0].errors[measure]:
        warn(f"{point_text(others[0].parameters)} is as good, within the error of {measure}")
    errors = dict.fromkeys([measure, *box], 0.0) | best.errors
    return Optimum(
        measure, goal, best.value, found, box, on_bounds, not any(errors.values()), errors, subject, known_units
    )


def _whole(name: str, low: float, high: float) -> tuple[float, float]:
    if math.ceil(low) > high:
        raise RpgtError(f"{name} is a count or an Erlang shape, and there is no whole number within its bounds")
    return math.ceil(low), math.floor(high)


class _Best(NamedTuple):
    value: float
    parameters: dict[str, float]
    errors: dict[str, float]
    idle: set[str]
    problem: str


def _best_of_each_design(subject: Subject, measure: str, box: dict[str, tuple[float, float]], sign: int) -> list[_Best]:
    """The best first. Each whole value of a plant's counts makes a diagram of its own, so all are tried."""
    counts = {name: range(int(low), int(high) + 1) for name, (low, high) in box.items() if subject.reshaping.get(name)}
    if (designs := math.prod(values.stop - values.start for values in counts.values())) > MOST_DESIGNS:
        raise RpgtError(f"{designs:,} combinations of {', '.join(counts)} are past the limit of {MOST_DESIGNS:,}")
    rest, found = {name: pair for name, pair in box.items() if name not in counts}, []
    with progress("optimizing") as report:
        if not counts:
            return [_best(subject, measure, box, sign, report)]
        for done, values in enumerate(product(*counts.values())):
            report(done / designs)
            design = dict(zip(counts, map(float, values), strict=True))
            try:
                best = _best(subject.at(design).searched_over(rest), measure, rest, sign, lambda _: None)
                found.append(best._replace(parameters=design | best.parameters))
            except RpgtError as error:
                found.append(_Best(sign * math.inf, design, {measure: 0}, set(), f"at {point_text(design)}: {error}"))
    found.sort(key=lambda best: sign * best.value)
    if found[0].value == sign * math.inf:
        raise RpgtError(f"{measure} has no finite value within the bounds; {found[0].problem or 'it is infinite'}")
    return found


def _best(
    subject: Subject, measure: str, box: dict[str, tuple[float, float]], sign: int, report: Callable[[float], None]
) -> _Best:
    cost = Cost(subject, measure, box, sign)
    place, idle = onto_bounds(cost, search(cost, report)) if box else (np.empty(0), set())
    at = cost.parameters_at(place[:, None])
    measures, problems, errors = subject.solve_at(at)
    if problems or np.isnan(measures[measure][0]):
        raise RpgtError(problems.get(0, f"{measure} comes to something like 0/0 or log(-1)"))
    error = float(errors[measure][0]) if measure in errors else 0.0
    doubts = doubt_of_place(cost, place, error) if error and box else {}
    parameters = {name: float(values[0]) for name, values in at.items()}
    return _Best(float(measures[measure][0]), parameters, {measure: error} | doubts, idle, cost.problem)
