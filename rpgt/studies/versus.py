"""`versus`: designs side by side, and the values of a parameter at which one overtakes another."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from typing import TYPE_CHECKING

import numpy as np

from rpgt.digits import Approximate, with_error_columns
from rpgt.display import Displayed
from rpgt.engines.interface import question_of
from rpgt.engines.solve import solve
from rpgt.errors import RpgtError, warn
from rpgt.model.diagram import Floats, Mask
from rpgt.model.model import Model
from rpgt.model.names import Names, listed, shown
from rpgt.model.scope import Overrides
from rpgt.model.units_of_measure import hours_in
from rpgt.studies.amounts import bounds_of
from rpgt.studies.dimensions import units
from rpgt.studies.height import Height, zeros
from rpgt.studies.subject import Subject, subject_of

if TYPE_CHECKING:
    from pandas import DataFrame

MOST_DESIGNS = 20
_ROUNDING = 1e-14
_LESS_IS_BETTER = ("unavailability", "failure_frequency", "mean_down_time", "cost", "loss")


@dataclass(frozen=True)
class Versus(Displayed):
    """`table` has a row for each design, and `best` names the one whose `measure` meets the `goal` best.

    With a `parameter` to vary, `crossings` has the values at which the best design changes, `errors` their errors,
    and `ranges` each stretch between them, as (low, high, design). `exact` says that nothing has an error.
    """

    measure: str
    goal: str
    table: "DataFrame"
    best: str
    parameter: str | None
    crossings: list[float]
    errors: list[float]
    ranges: list[tuple[float, float, str]]
    exact: bool
    _curves: Mapping[str, "_Curve"] = field(repr=False, compare=False)


def versus(
    models: Mapping[str, Model],
    measure: str = "profit",
    over: Mapping[str, Sequence[float | str]] | None = None,
    *,
    goal: str | None = None,
    parameters: Overrides = None,
    precision: float | None = None,
    seed: int | None = None,
) -> Versus:
    """Set the named designs side by side, and with `over={name: (low, high)}` find where the best one changes.

    The best has the most of the measure, or the least of a cost, an unavailability and the like, unless `goal` is
    "min" or "max". Each of `parameters`, and the one in `over`, applies to the designs that have it.

    >>> import rpgt
    >>> steady, lucky = rpgt.example("hybrid_boiler"), rpgt.example("hybrid_boiler")
    >>> lucky.parameters["m"] = 0.05
    >>> versus({"steady": steady, "lucky": lucky}, "availability").best
    'lucky'
    """
    _check_designs(models)
    if over is not None and not (isinstance(over, Mapping) and len(over) == 1):
        raise RpgtError("over takes one parameter and its bounds, like {'lambda': (0.001, 0.01)}")
    own = _own_parameters(models, question_of(next(iter(models.values())), parameters).parameters or {}, over or {})
    subjects = {str(name): subject_of(model, own[name], precision, seed) for name, model in models.items()}
    measure = _shared_measure(subjects, measure)
    goal = ("min" if measure.lower().endswith(_LESS_IS_BETTER) else "max") if goal is None else str(goal).lower()
    if goal not in ("min", "max"):
        raise RpgtError(f"goal is 'min' or 'max', not {shown(goal)}")
    sign, table = 1 if goal == "max" else -1, _table(subjects, measure)
    best, second = (sign * table[measure]).sort_values(ascending=False, kind="stable").index[:2]
    (top, top_error), (next_one, next_error) = (_cell(table, name, measure) for name in (best, second))
    if abs(top - next_one) < top_error + next_error:
        warn(f"{best} and {second} are as good as each other, within the error of {measure}")
    exact = table.attrs["exact"]
    if not over:
        return Versus(measure, goal, table, best, None, [], [], [], exact, {})
    ((typed, bounds),) = over.items()
    curves = {name: _Curve(subject, typed, measure, _cell(table, name, measure)) for name, subject in subjects.items()}
    varying = next(curve for curve in curves.values() if curve.height)
    assert varying.height is not None
    parameter = varying.height.parameter
    ranges, place_errors = _ranges(curves, sign, *bounds_of(bounds, parameter, varying.model))
    crossings = [low for low, _, _ in ranges[1:]]
    exact = exact and all(curve.height.is_exact for curve in curves.values() if curve.height)
    return Versus(measure, goal, table, best, parameter, crossings, place_errors, ranges, exact, curves)


def _check_designs(models: Mapping[str, Model]) -> None:
    if not isinstance(models, Mapping) or not all(isinstance(model, Model) for model in models.values()):
        raise RpgtError("versus takes models by name, like {'one crew': a, 'two crews': b}")
    if not 2 <= len(models) <= MOST_DESIGNS:
        raise RpgtError(f"versus takes from 2 to {MOST_DESIGNS} different models, not {len(models)}")
    times = {hours_in(model.time_unit) or model.time_unit: model.time_unit for model in models.values()}
    if len(named := [unit for unit in times.values() if unit]) > 1:
        raise RpgtError(f"the designs count time in different units, {listed(named)}; give them one time_unit")


def _own_parameters(
    models: Mapping[str, Model], parameters: Mapping[str, float | str], over: Mapping[str, object]
) -> dict[str, Overrides]:
    known = {name: Names(subject_of(model).compiled.parameters, "parameter") for name, model in models.items()}
    for typed in (*parameters, *over):
        if not any(names.get(typed) for names in known.values()):
            raise RpgtError(
                Names({one: 0 for names in known.values() for one in names.index}, "parameter").unknown(typed)
            )
    return {name: {typed: x for typed, x in parameters.items() if names.get(typed)} for name, names in known.items()}


def _shared_measure(subjects: Mapping[str, Subject], typed: str) -> str:
    found = set()
    for name, subject in subjects.items():
        try:
            found.add(subject.compiled.measure(typed))
        except RpgtError as error:
            raise RpgtError(f"{name}: {error}. Name a measure that every design has, such as availability") from None
    if len(found) > 1:
        raise RpgtError(f"the designs spell the measure in different ways: {listed(sorted(found))}")
    return found.pop()


def _table(subjects: Mapping[str, Subject], measure: str) -> "DataFrame":
    """The chosen measure, and then the others that all the designs have."""
    from pandas import DataFrame, Index

    solutions = []
    for name, subject in subjects.items():
        question = subject.question
        try:
            solutions.append(
                solve(question.model, question.parameters, precision=question.precision, seed=question.seed)
            )
        except RpgtError as error:
            raise RpgtError(f"{name}: {error}") from None
    names = [name for name in dict.fromkeys([measure, *solutions[0]]) if all(name in one for one in solutions)]
    cells = {name: [Approximate(one[name], one.errors[name]) for one in solutions] for name in names}
    table = DataFrame(with_error_columns(cells), Index(list(subjects), name="design"))
    known = units(next(iter(subjects.values())).compiled)
    errors = {name: max(cell.error for cell in column) for name, column in cells.items()}
    table.attrs = {"exact": not any(errors.values()), "errors": errors, "units": {name: known[name] for name in names}}
    return table


def _cell(table: "DataFrame", design: str, measure: str) -> Approximate:
    row = table.loc[design].to_dict()
    return Approximate(row[measure], row.get(f"{measure} error", 0.0))


class _Curve:
    """One design's measure and its error. It is level if the design has no such parameter."""

    def __init__(self, subject: Subject, typed: str, measure: str, level: Approximate) -> None:
        parameter = Names(subject.compiled.parameters, "parameter").get(typed)
        if parameter in subject.whole_numbers:
            raise RpgtError(f"{parameter} takes only whole numbers; use sweep on each design")
        self.model, self.height = subject.question.model, Height(subject, parameter, measure, 0) if parameter else None
        self._level = np.array(level)[:, None]

    @property
    def is_exact(self) -> bool:
        return not self._level[1, 0]

    def __call__(self, x: Floats) -> Floats:
        return self.height(x) if self.height else np.repeat(self._level, len(x), axis=1)


def _ranges(
    curves: Mapping[str, _Curve], sign: int, low: float, high: float
) -> tuple[list[tuple[float, float, str]], list[float]]:
    """The best design can change only where two curves cross, so each stretch between such places is tried once."""
    places: dict[float, float] = {}
    for (one, first), (other, second) in combinations(curves.items(), 2):
        if heights := [curve.height for curve in (first, second) if curve.height]:

            def lead(x: Floats, first: _Curve = first, second: _Curve = second) -> Floats:
                return first(x) + second(x) * np.array([[-1], [1]])

            found = zeros(lead, heights, low, high, exact=first.is_exact and second.is_exact)
            places |= {start: 0.0 for start, _, _ in found.stretches if start not in places}
            places |= dict(zip(found.crossings, found.errors, strict=True))
            if not found.complete:
                warn(f"{one} and {other} cannot be told apart in part of the range, so a change is in doubt")
    cuts = [low, *sorted(place for place in places if low < place < high), high]
    middles = np.array([(start + end) / 2 for start, end in pairwise(cuts)])
    values = np.array([sign * curve(middles)[0] for curve in curves.values()])
    for design in np.flatnonzero(np.isnan(values).any(axis=1)):
        middle = middles[np.isnan(values[design])][0]
        warn(f"{list(curves)[design]} has no value in part of the range, such as at {middle:.7g}")
    values[np.isnan(values)] = -np.inf
    # Designs that are equal but for rounding are all the best, and a range goes on while one of its best stays so.
    starts: list[tuple[float, Mask]] = []
    for start, is_best in zip(cuts, np.isclose(values, values.max(axis=0), _ROUNDING, 0).T, strict=False):
        if starts and (still_best := starts[-1][1] & is_best).any():
            starts[-1] = starts[-1][0], still_best
        else:
            starts.append((start, is_best))
    ends = [*(start for start, _ in starts[1:]), high]
    ranges = [(start, end, list(curves)[is_best.argmax()]) for (start, is_best), end in zip(starts, ends, strict=True)]
    return ranges, [places[start] for start in ends[:-1]]
