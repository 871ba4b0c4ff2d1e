"""`break_even`: the values of a parameter at which a measure crosses a target, such as profit crossing 0."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from rpgt.digits import with_error
from rpgt.display import Displayed
from rpgt.engines.regenerative.batch import solves_points_together
from rpgt.errors import RpgtError, warn
from rpgt.model.compiled import Overrides
from rpgt.model.diagram import Floats
from rpgt.model.expression import FLOATS, Algebra
from rpgt.model.model import Model
from rpgt.model.names import listed
from rpgt.model.views import measuring, parameter_values
from rpgt.progress import progress
from rpgt.studies.amounts import bounds_of, number_of
from rpgt.studies.crossings import Effort, Findings, search, search_sparingly
from rpgt.studies.dimensions import units
from rpgt.studies.spacing import spaced
from rpgt.studies.subject import Subject, subject_of

DEFAULT_REACH = 1e6
"""With no bounds, the search goes from 0 to this many times the parameter's value."""
_DEAR_REACH = 1e3
"""The same where each point takes an engine of its own, and as far below it."""
_ROUNDING = 4e-15
_SOLVER_ROUNDING = 1e-12
"""Of the solvers for large chains, which iterate."""


class Crossings(list[float], Displayed):
    """The crossings, in order.

    `above` and `below` list the ranges (low, high) of `parameter` in which `measure` is above and below `target`.
    `bounds` is the range that was searched. `errors` has the error of each crossing, and `exact` says that
    the measure was found exactly.
    """

    def __init__(
        self, height: "_Height", findings: Findings, bounds: tuple[float, float], bounded: bool, errors: list[float]
    ) -> None:
        super().__init__(findings.crossings)
        self.parameter, self.measure, self.target, self.bounds = height.parameter, height.measure, height.target, bounds
        self.above = [(low, high) for low, high, sign in findings.stretches if sign > 0]
        self.below = [(low, high) for low, high, sign in findings.stretches if sign < 0]
        self.errors, self.exact = errors or [0.0] * len(self), height.is_exact
        self._height, self._findings, self._bounded = height, findings, bounded

    def __repr__(self) -> str:
        low, high = self.bounds
        none = f" ({self.measure} does not cross {self.target:g} for {self.parameter} from {low:g} to {high:g})"
        with_errors = f"[{', '.join(map(with_error, self, self.errors))}]"
        return (super().__repr__() if self.exact else with_errors) + ("" if self else none)


def break_even(
    model: Model,
    parameter: str,
    measure: str = "profit",
    target: float = 0,
    bounds: tuple[float, float] | None = None,
    *,
    parameters: Overrides = None,
    precision: float | None = None,
    seed: int | None = None,
) -> Crossings:
    """Every value of `parameter` within `bounds` at which `measure` crosses `target`, as a sorted list.

    With no bounds, the search covers the valid values from 0 to a million times the parameter's own. The list also
    has `above` and `below`, the ranges on each side of the target. `precision` and `seed` are as in `solve`.

    >>> import rpgt
    >>> found = break_even(rpgt.example("hybrid_boiler"), "h", "availability", 0.9)
    >>> round(found[0], 5), found.above[0][0] == found[0]
    (2.70119, True)
    """
    subject = subject_of(model, parameters, precision, seed)
    (parameter,), measure = subject.declared([(parameter, None)]), subject.compiled.measure(measure)
    height = _Height(subject, parameter, measure, number_of(target, "target", model, measure))
    if parameter in subject.whole_numbers:
        cure = "sweep" if parameter in subject.reshaping else "sweep, or a gamma law for an Erlang shape"
        raise RpgtError(f"{parameter} takes only whole numbers; use {cure}")
    if bounds is None and parameter in subject.compiled.open and not subject.in_one_pass([parameter]):
        raise RpgtError(f"{parameter} has no value to search around; give it one, or give bounds")
    low, high = _default_bounds(height.own_value) if bounds is None else bounds_of(bounds, parameter, model)
    errors: list[float] = []
    with progress("searching") as report:

        def curve(x: Floats) -> Floats:
            report(height.solved / (height.solved + (100 if height.in_one_pass else 10)))
            return height(x)

        if height.in_one_pass:
            effort = Effort(2e-3, 4, 100_000) if height.is_cheap else Effort(0.5, 2, 1000)
            findings = search(curve, _first_samples(low, high, height.own_value, height.is_cheap), effort)
        elif bounds is None:
            around = (height.own_value or 1) * spaced(1 / _DEAR_REACH, _DEAR_REACH, 7, log=True)
            findings, errors = search_sparingly(curve, np.sort(around))
        else:
            findings, errors = search_sparingly(curve, spaced(low, high, 9, log=0 < 100 * low < high))
    valid = [stretch for stretch in findings.stretches if not math.isnan(stretch.sign)]
    if not valid:
        raise RpgtError(
            f"{height.measure} has no value for {height.parameter} from {low:g} to {high:g}: {height.why(high)}"
        )
    searched = (valid[0].low, valid[-1].high) if bounds is None else (low, high)
    _warn_of_doubts(height, findings, searched)
    return Crossings(height, findings, searched, bounds is not None, errors)


def _default_bounds(value: float) -> tuple[float, float]:
    reach = DEFAULT_REACH * (abs(value) if math.isfinite(value) and value else DEFAULT_REACH)
    return -reach if value < 0 else 0.0, reach


def _first_samples(low: float, high: float, own: float, is_cheap: bool) -> Floats:
    """Even steps, and even ratios too, since a rate matters on every scale."""
    largest = max(-low, high)
    smallest = max(low, -high, 0) or min(largest, abs(np.nan_to_num(own)) or 1e-3) * (1e-9 if is_cheap else 1e-3)
    smallest = max(smallest, 1e-150) if math.isfinite(smallest) else largest
    count = 2 + min(2000, int(math.log10(largest / smallest) * (24 if is_cheap else 2)))
    ratios = spaced(smallest, largest, count, log=True)
    x = np.unique(np.concatenate([spaced(low, high, 257 if is_cheap else 9), ratios, -ratios, [0]]))
    x = x[(x > low) & (x < high)]
    return np.concatenate([[low], x[np.diff(x, prepend=low) > 1e-9 * np.minimum(np.abs(x), high - low)], [high]])


def _warn_of_doubts(height: "_Height", findings: Findings, searched: tuple[float, float]) -> None:
    name, measure = height.parameter, height.measure
    for low, high, sign in findings.stretches:
        if math.isnan(sign) and searched[0] <= low and high <= searched[1]:
            warn(f"{measure} has no value for {name} from {low:.7g} to {high:.7g}: {height.why((low + high) / 2)}")
    if findings.jumps:
        places = listed(f"{at:.7g}" for at in findings.jumps)
        warn(f"{measure} jumps across {height.target:g} at {name} = {places}; that is not counted as a crossing")
    if not findings.complete:
        warn(f"{measure} is so irregular in {name} that crossings may be missing; narrow the bounds")


class _Height:
    """How far the measure lies above the target, with the error in that."""

    def __init__(self, subject: Subject, parameter: str, measure: str, target: float) -> None:
        self.parameter, self.measure, self.target = parameter, measure, target
        self.own_value = float(parameter_values(subject.compiled)[parameter])
        self.units = units(subject.compiled)
        self.in_one_pass, self.is_cheap = subject.in_one_pass([parameter]), subject.is_cheap([parameter])
        self.solved, self.is_exact = 0, True
        self._subject = subject.narrowed([measure])
        self.compiled = self._subject.compiled
        if self.in_one_pass:  # its rounding error is worked out from that of the quantities
            self._subject = replace(subject, compiled=measuring(self.compiled, self.compiled.quantities.values()))
        self._known: dict[float, tuple[float, float]] = {}

    def __call__(self, x: Floats) -> Floats:
        return self._together(x) if self.in_one_pass else np.array([self._alone(one) for one in x.tolist()]).T

    def _alone(self, x: float) -> tuple[float, float]:
        if x not in self._known:
            measures, _, errors = self._subject.solve_at({self.parameter: np.array([x])})
            self._known[x] = measures[self.measure][0] - self.target, errors.get(self.measure, [0.0])[0]
            self.solved, self.is_exact = self.solved + 1, self.is_exact and not self._known[x][1]
        return self._known[x]

    def _together(self, x: Floats) -> Floats:
        compiled, varied = self.compiled, {self.parameter: x}
        quantities, problems, _ = self._subject.solve_at(varied)
        self.solved += len(x)
        rounding = _ROUNDING if solves_points_together(compiled) else _SOLVER_ROUNDING
        values: dict[Any, Any] = {name: (value, 0.0) for name, value in parameter_values(compiled, varied).items()}
        for call, value in zip(compiled.quantities, quantities.values(), strict=True):
            values[call] = value, rounding * value
        with np.errstate(all="ignore"):
            for name, expression in compiled.measures.items():
                values[name] = expression.evaluate(values, _WITH_ERRORS)
            value, error = values[self.measure]
            result = np.array(np.broadcast_arrays(value - self.target, np.nan_to_num(error, posinf=0), x)[:2])
        result[:, list(problems)] = np.nan
        return result

    def why(self, x: float) -> str:
        problems = self._subject.solve_at({self.parameter: np.array([x])}).problems
        return problems.get(0, "its expression comes to something like 0/0 or log(-1)")


def _with_error(operation: Callable[..., Any]) -> Callable[..., tuple[Any, Any]]:
    """The operation on pairs of a value and its error, which is passed on by moving each operand that far."""

    def apply(*operands: tuple[Any, Any]) -> tuple[Any, Any]:
        values = [value for value, _ in operands]
        result = operation(*values)
        moved = (operation(*values[:at], x + error, *values[at + 1 :]) for at, (x, error) in enumerate(operands))
        error = sum(np.abs(other - result) for other in moved) + 2e-16 * np.abs(result)
        if operation in (FLOATS["/"], FLOATS["^"]):
            # At a pole the error is as large as the value, which must not pass for a 0 lost in rounding.
            (divisor, doubt), exponent = (operands[1], -1) if operation is FLOATS["/"] else (operands[0], values[1])
            error = np.where((np.abs(divisor) < 8 * doubt) & (exponent < 0), np.nan, error)
        return result, error

    return apply


_WITH_ERRORS: Algebra = {name: _with_error(operation) for name, operation in FLOATS.items()} | {
    "number": lambda text: (np.float64(text), 0.0)
}
