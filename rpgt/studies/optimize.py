"""`optimize`: the parameter values, within bounds, at which a measure is least or greatest."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from rpgt.display import Displayed
from rpgt.errors import RpgtError, warn
from rpgt.model.compiled import Compiled, Overrides
from rpgt.model.model import Model
from rpgt.model.names import shown
from rpgt.progress import progress
from rpgt.studies.dimensions import units
from rpgt.studies.minima import Cost, onto_bounds, search
from rpgt.studies.subject import (
    bounds_of,
    declared,
    narrowed,
    solve_at,
    subject_of,
)

MOST_PARAMETERS = 20


@dataclass(frozen=True)
class Optimum(Displayed):
    """The best `parameters`, and the `value` of `measure` there.

    `on_bounds` has "low" or "high" for each parameter whose best value is one of its `bounds`.
    """

    measure: str
    goal: str
    value: float
    parameters: dict[str, float]
    bounds: dict[str, tuple[float, float]]
    on_bounds: dict[str, str]
    _compiled: Compiled = field(repr=False, compare=False)
    _units: dict[str, str] = field(repr=False, compare=False)


def optimize(
    model: Model, measure: str, bounds: Mapping[str, tuple[float, float]], goal: str, *, parameters: Overrides = None
) -> Optimum:
    """The values within `bounds` at which the measure is least (`goal="min"`) or greatest (`goal="max"`).

    The search is global, and gives the same answer each time. A warning says if the best lies on a bound.

    >>> import rpgt
    >>> boiler = rpgt.example("hybrid_boiler").add_measure("gain", "100*availability - 20*h")
    >>> round(optimize(boiler, "gain", {"h": (0.1, 5)}, goal="max").parameters["h"], 4)
    0.9298
    """
    compiled = subject_of(model, parameters)
    if str(goal).lower() not in ("min", "max"):
        raise RpgtError(f"goal is 'min' or 'max', not {shown(goal)}")
    if not isinstance(bounds, Mapping) or not bounds:
        raise RpgtError("optimize needs a parameter and its bounds, like {'T': (100, 2000)}")
    if len(bounds) > MOST_PARAMETERS:
        raise RpgtError(f"{len(bounds)} parameters are past the limit of {MOST_PARAMETERS} for optimize")
    goal, measure = goal.lower(), compiled.measure(measure)
    box = {name: bounds_of(pair, name) for name, pair in declared(compiled, bounds.items()).items()}
    cost = Cost(narrowed(compiled, [measure]), measure, box, 1 if goal == "min" else -1)
    with progress("optimizing") as report:
        place, idle = onto_bounds(cost, search(cost, report))
    best = cost.parameters_at(place[:, None])
    value = float(solve_at(cost.compiled, best).measures[measure][0])
    found = {name: float(values[0]) for name, values in best.items()}
    sides = {name: {low: "low", high: "high"}.get(found[name]) for name, (low, high) in box.items()}
    on_bounds = {name: side for name, side in sides.items() if side}
    for name, side in on_bounds.items():
        if name in idle:
            warn(f"{measure} is as good at one bound of {name} as at the other, so no value of it is the best")
        else:
            warn(f"the best {name} is on its {side} bound, {found[name]:g}; a better one may lie beyond")
    if cost.problem:
        warn(f"part of the range has no answer and was left out, as {cost.problem}")
    return Optimum(measure, goal, value, found, box, on_bounds, cost.compiled, units(compiled))
