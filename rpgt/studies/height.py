"""A measure as a curve in one parameter, with its error, and the search for the zeros of such curves."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rpgt.engines.regenerative.batch import solves_points_together
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import Floats
from rpgt.model.expression import FLOATS, Algebra
from rpgt.model.views import measuring, parameter_values
from rpgt.progress import progress
from rpgt.studies.crossings import Curve, Effort, Findings, search
from rpgt.studies.dimensions import units
from rpgt.studies.rough_crossings import search_roughly
from rpgt.studies.spacing import spaced
from rpgt.studies.subject import Solved, Subject

_ROUNDING = 4e-15
_SOLVER_ROUNDING = 1e-12
"""Of the solvers for large chains, which iterate."""


class Height:
    """How far the measure lies above the target, with the error in that."""

    def __init__(self, subject: Subject, parameter: str, measure: str, target: float) -> None:
        subject = subject.searched_over([parameter])
        self.parameter, self.measure, self.target = parameter, measure, target
        self.own_value = float(parameter_values(subject.compiled)[parameter])
        self.units = units(subject.compiled)
        self.in_one_pass, self.is_cheap = subject.in_one_pass([parameter]), subject.is_cheap([parameter])
        self.solved, self.is_exact, self.points_to_plot = 0, True, subject.points_to_plot(parameter)
        self._subject = subject.narrowed([measure])
        self.compiled = self._subject.compiled
        if self.in_one_pass:  # its rounding error is worked out from that of the quantities
            self._subject = replace(subject, compiled=measuring(self.compiled, self.compiled.quantities.values()))
        self._is_outside = self.in_one_pass and parameter not in _inside(self.compiled)
        self._solved: Solved | None = None
        self._known: dict[float, Floats] = {}

    def __call__(self, x: Floats) -> Floats:
        if self.is_cheap or self._solved:
            return self._together(x)
        for one in x.tolist():  # one by one, since a pass costs as much for each point as for its stiffest
            if one not in self._known:
                self._known[one] = self._together(np.array([one]))[:, 0] if self.in_one_pass else self._alone(one)
        return np.array([self._known[one] for one in x.tolist()]).T

    def _alone(self, x: float) -> Floats:
        measures, _, errors = self._subject.solve_at({self.parameter: np.array([x])})
        self.solved, self.is_exact = self.solved + 1, self.is_exact and self.measure not in errors
        return np.array([measures[self.measure][0] - self.target, errors.get(self.measure, [0.0])[0]])

    def _together(self, x: Floats) -> Floats:
        compiled, varied = self.compiled, {self.parameter: x}
        quantities, problems, _ = solved = self._solved or self._subject.solve_at(varied)
        if self._is_outside and not (self.is_cheap or problems):
            self._solved = solved  # a price or a cost changes no quantity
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


def _inside(compiled: Compiled) -> set[str]:
    """The parameters of the diagram."""
    arguments = (argument for law in compiled.laws for argument in law.arguments.values())
    return compiled.parameters_in([*compiled.formulas, *arguments, *compiled.capacities.values()])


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


def zeros(
    curve: Curve, heights: Sequence[Height], low: float, high: float, *, exact: bool = True, start: Floats | None = None
) -> Findings:
    """Where a curve that is made of these `heights` changes sign. `exact` is False if something else in it is not."""
    in_one_pass, is_cheap = exact and all(one.in_one_pass for one in heights), all(one.is_cheap for one in heights)
    with progress("searching") as report:

        def reported(x: Floats) -> Floats:
            report(heights[0].solved / (heights[0].solved + (100 if in_one_pass else 10)))
            return curve(x)

        if not in_one_pass:
            found = search_roughly(reported, low, high)
            is_exact = exact and all(one.is_exact for one in heights)
            return found._replace(errors=[0.0] * len(found.errors)) if is_exact else found
        effort = Effort(2e-3, 4, 100_000) if is_cheap else Effort(0.5, 2, 1000, is_sparing=True)
        start = _first_samples(low, high, heights[0].own_value, is_cheap) if start is None else start
        return search(reported, start, effort)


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
