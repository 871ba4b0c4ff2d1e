"""`sensitivity`: the derivative and the elasticity of a measure by each independent parameter.

A regenerative model is differentiated on a tape. Any other is solved at a few points beside its own, with one seed.
"""

import decimal
import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from rpgt.digits import Approximate
from rpgt.engines.choose import ask
from rpgt.engines.interface import question_of
from rpgt.engines.regenerative.batch import solve_chunk
from rpgt.errors import RpgtError, warn
from rpgt.model.compiled import Compiled
from rpgt.model.model import Model
from rpgt.model.names import listed
from rpgt.model.parser import expression_of
from rpgt.model.points import evaluate_points
from rpgt.model.scope import Overrides
from rpgt.model.units_of_measure import RATE
from rpgt.model.validation import check
from rpgt.model.views import narrowed, with_law_parameters
from rpgt.progress import progress
from rpgt.studies.derivatives.differences import Slope, differenced
from rpgt.studies.derivatives.model import differenced_quantities, folded_quantities
from rpgt.studies.derivatives.plain_rates import with_rate_parameters
from rpgt.studies.derivatives.tape import PRECISE, TooLong
from rpgt.studies.derivatives.traced import traced_slopes
from rpgt.studies.dimensions import units
from rpgt.studies.subject import Subject, subject_of
from rpgt.units.point import figures_at

if TYPE_CHECKING:
    from pandas import DataFrame

TOLERANCE = 1e-7
"""The relative error past which a derivative of an exact measure comes with a warning."""
MOST_TRANSITIONS = 20_000
"""Of a diagram whose solution goes on a tape."""
_MOST_DIFFERENCED = 100
"""Plain rates, where each one costs several solutions."""


def sensitivity(
    model: Model, measure: str, *, parameters: Overrides = None, precision: float | None = None, seed: int | None = None
) -> "DataFrame":
    """A row for each independent parameter, the most influential first, with its `derivative` and `elasticity`.

    The elasticity is the change of the measure, in percent, for a rise of 1% in the parameter. Parameters defined
    from it follow. A number written straight into a law counts as a parameter, such as `repair.shape`, and so does a
    rate that is a plain number, such as `S0 -> S1`. Where the measure is not exact, each column has one for its error.

    >>> import rpgt
    >>> sensitivity(rpgt.example("hybrid_boiler"), "availability")["derivative"].round(4).to_dict()
    {'m': -2.259, 'h': 0.3765}
    """
    import pandas as pd

    check(model, parameters)
    question = question_of(model, parameters, precision, seed)
    figures = figures_at(model, parameters) if question.plant else {}
    rates = {name: value for name, (value, power) in figures.items() if power == RATE}
    subject = subject_of(model, {**(question.parameters or {}), **rates} if rates else parameters, precision, seed)
    subject.declared([])
    measure = subject.compiled.measure(measure)
    level, values, slopes = _on_a_tape(subject, measure) or _by_differences(subject, measure)
    if level.error:
        derivatives, errors = np.array(list(slopes.values())).T
    else:
        derivatives, errors = np.array(_vouched_for(slopes, measure)), np.zeros(len(slopes))
    with np.errstate(all="ignore"):
        ratios = np.array(list(values.values())) / (level.value or np.nan)
        columns = {"derivative": derivatives, "elasticity": derivatives * ratios + 0.0}
        if level.error:
            of_elasticities = np.abs(ratios) * (errors + np.abs(derivatives * level.error / level.value))
            columns |= {"derivative error": errors, "elasticity error": of_elasticities}
    frame = pd.DataFrame(columns, pd.Index(values, name="parameter")).sort_index(axis="columns")
    sizes = frame.abs().map(lambda size: float(f"{size:.10g}"))  # so that rounding does not rank equals
    frame = frame.loc[sizes.sort_values(["elasticity", "derivative"], ascending=False, kind="stable").index]
    unit = units(narrowed(subject.compiled, [measure]))[measure]
    frame.attrs = {"name": model.name, "measure": measure, "value": level.value, "unit": unit, "parameters": values}
    largest = {
        name: float(frame[f"{name} error"].max()) if level.error else 0.0 for name in ("derivative", "elasticity")
    }
    frame.attrs |= {"exact": not level.error, "errors": {"value": level.error} | largest}
    return frame


Found = tuple[Approximate, dict[str, float], dict[str, Slope]]
"""The measure, and the parameters' values and slopes."""


def _opened(subject: Subject, most_rates: int) -> Compiled:
    """With a parameter for each plain rate of a diagram, and with laws whose arguments can all change by a little."""
    compiled = subject.compiled if subject.question.plant else with_rate_parameters(subject.compiled, most_rates)
    return replace(compiled, laws=[replace(law, family=law.family.relaxed()) for law in compiled.laws])


def _independent(subject: Subject, compiled: Compiled, whole: set[str]) -> dict[str, float]:
    # A plant's diagram has a copy of a law for each member that may be using it, and the copies are not the user's.
    known = with_law_parameters(subject.question.outline) if subject.question.plant else compiled
    free = known.parameters.keys() - whole - set(compiled.open)
    values = {name: float(one.value({})) for name, one in compiled.parameters.items() if name in free and not one.names}
    if not values:
        raise RpgtError("the model has no parameters; give its rates names under `parameters`")
    return values


def _finite(level: Approximate, measure: str) -> Approximate:
    if not math.isfinite(level.value):
        what = "undefined" if math.isnan(level.value) else "infinite"
        raise RpgtError(f"{measure} is {what} here, and has no derivatives")
    return level


def _on_a_tape(subject: Subject, measure: str) -> Found | None:
    """None where the regenerative engine does not give the measure."""
    if not subject.has_diagram or (solved := solve_chunk(narrowed(subject.compiled, [measure]), {})).problems:
        return None
    level = _finite(Approximate(float(solved.measures[measure][0]), 0.0), measure)
    for method, most_rates in (folded_quantities, MOST_TRANSITIONS), (differenced_quantities, _MOST_DIFFERENCED):
        if method is folded_quantities and len(subject.compiled.diagram.source) > MOST_TRANSITIONS:
            continue
        compiled = narrowed(_opened(subject, most_rates), [measure])
        values = _independent(subject, compiled, {name for name, is_whole in subject.reshaping.items() if is_whole})
        traced = {name: value for name, value in values.items() if name not in subject.reshaping}
        with suppress(TooLong), decimal.localcontext(PRECISE):
            slopes = traced_slopes(method, compiled, measure, traced)
            rest = _differences(subject, None, measure, {name: values[name] for name in values.keys() - traced})
            return level, values, {name: (slopes if name in traced else rest)[name] for name in values}
    raise RpgtError("the model has too many parameters and too long expressions to differentiate")


def _by_differences(subject: Subject, measure: str) -> Found:
    first = ask(subject.question, [measure])
    diagram = None if subject.question.plant else _opened(subject, _MOST_DIFFERENCED)
    values = _independent(subject, diagram or subject.compiled, set() if diagram else subject.whole_numbers)
    for note in first.notes:
        warn(note)
    level = _finite(Approximate(first.values[measure], first.errors[measure]), measure)
    if first.methods[measure] == "product_form":  # it needs no diagram, so none is built at each point
        subject = replace(subject, question=subject.question.with_method("product_form"))
    return level, values, _differences(subject, diagram, measure, values, level)


def _differences(
    subject: Subject, diagram: Compiled | None, measure: str, values: dict[str, float], level: Approximate | None = None
) -> dict[str, Slope]:
    # Beside 1, a float has no room for the digits that change.
    asked, sign = ("unavailability", -1) if measure == "availability" else (measure, 1)

    def at(name: str, value: float) -> Approximate:
        with suppress(RpgtError):
            return _solved(subject, diagram, asked, {name: value})
        return Approximate(math.nan, math.nan)

    if values and (level is None or asked != measure):
        level = _solved(subject, diagram, asked, {})
    slopes: dict[str, Slope] = {}
    with progress("differentiating") as report:
        for name, value in values.items():
            report(len(slopes) / len(values))
            assert level is not None
            derivative, error = differenced(partial(at, name), value, level)
            if math.isnan(derivative):
                warn(f"{name} cannot change alone, so it has no derivative")
            slopes[name] = Slope(sign * derivative + 0.0, error)
    return slopes


def _solved(subject: Subject, diagram: Compiled | None, measure: str, changed: dict[str, float]) -> Approximate:
    """By any engine. The model itself knows nothing of the parameters that `diagram` has gained."""
    if diagram is None:
        varied = {name: np.array([value]) for name, value in changed.items()}
        solved = subject.narrowed([measure]).solve_at(varied, any_engine=True)
        if solved.problems:
            raise RpgtError(solved.problems[0])
        return Approximate(float(solved.measures[measure][0]), float(solved.errors.get(measure, [0])[0]))
    diagram = replace(diagram, parameters=diagram.parameters | {name: expression_of(x) for name, x in changed.items()})
    points = evaluate_points(diagram)
    if points.faults:
        raise RpgtError(str(points.faults[0][0]))
    found = ask(subject.question.with_diagram(diagram, points), [measure])
    return Approximate(found.values[measure], found.errors[measure])


def _vouched_for(slopes: dict[str, Slope], measure: str) -> list[float]:
    """The derivatives, with a warning about each that may miss the tolerance."""
    derivatives, rough, small, lost = [], [], [], []
    for name, (derivative, error) in slopes.items():
        if not math.isfinite(error):
            derivative = math.nan
            lost.append(name)
        elif error > abs(derivative):
            small.append(f"{name} (0 ± {error + abs(derivative):.1e})")
            derivative = 0.0
        elif error > TOLERANCE * abs(derivative):
            rough.append(f"{name} ({derivative:.7g} ± {error:.1e})")
        derivatives.append(derivative)
    if lost:
        warn(f"{measure} has a corner or a jump in {listed(lost, len(lost))}, and no derivative there")
    if small:
        warn(f"these derivatives of {measure} cannot be told from 0: {listed(small)}")
    if rough:
        warn(f"these derivatives of {measure} may have fewer than 7 right digits: {listed(rough, len(rough))}")
    return derivatives
