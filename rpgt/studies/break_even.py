"""`break_even`: the values of a parameter at which a measure crosses a target, such as profit crossing 0."""

import math

import numpy as np

from rpgt.digits import with_error
from rpgt.display import Displayed
from rpgt.errors import RpgtError, warn
from rpgt.model.diagram import Floats
from rpgt.model.model import Model
from rpgt.model.names import listed
from rpgt.model.scope import Overrides
from rpgt.studies.amounts import bounds_of, number_of
from rpgt.studies.crossings import Findings
from rpgt.studies.height import Height, zeros
from rpgt.studies.subject import subject_of

DEFAULT_REACH = 1e6
"""With no bounds, the search goes from 0 to this many times the parameter's value."""
_DEAR_REACH = 1e3
"""The same where each point takes an engine of its own, and as far below it."""


class Crossings(list[float], Displayed):
    """The crossings, in order.

    `above` and `below` list the ranges (low, high) of `parameter` in which `measure` is above and below `target`.
    `bounds` is the range that was searched. `errors` has the error of each crossing, and `exact` says that
    the measure was found exactly.
    """

    def __init__(self, height: Height, findings: Findings, bounds: tuple[float, float], bounded: bool) -> None:
        super().__init__(findings.crossings)
        self.parameter, self.measure, self.target, self.bounds = height.parameter, height.measure, height.target, bounds
        self.above = [(low, high) for low, high, sign in findings.stretches if sign > 0]
        self.below = [(low, high) for low, high, sign in findings.stretches if sign < 0]
        self.errors, self.exact = findings.errors, height.is_exact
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
    height = Height(subject, parameter, measure, number_of(target, "target", model, measure))
    if parameter in subject.whole_numbers:
        cure = "sweep" if parameter in subject.reshaping else "sweep, or a gamma law for an Erlang shape"
        raise RpgtError(f"{parameter} takes only whole numbers; use {cure}")
    if bounds is None and parameter in subject.compiled.open and not subject.in_one_pass([parameter]):
        raise RpgtError(f"{parameter} has no value to search around; give it one, or give bounds")
    low, high = _default_bounds(height) if bounds is None else bounds_of(bounds, parameter, model)
    start = _samples_until_level(height, high) if bounds is None else None
    findings = zeros(height, [height], low, high, start=start)
    findings.stretches[-1] = findings.stretches[-1]._replace(high=high)
    valid = [stretch for stretch in findings.stretches if not math.isnan(stretch.sign)]
    if not valid:
        raise RpgtError(
            f"{height.measure} has no value for {height.parameter} from {low:g} to {high:g}: {height.why(high)}"
        )
    searched = (valid[0].low, valid[-1].high) if bounds is None else (low, high)
    _warn_of_doubts(height, findings, searched)
    return Crossings(height, findings, searched, bounds is not None)


def _default_bounds(height: Height) -> tuple[float, float]:
    value = height.own_value
    if not height.in_one_pass:
        low, high = sorted((value or 1) * reach for reach in (1 / _DEAR_REACH, _DEAR_REACH))
        return low, high
    reach = DEFAULT_REACH * (abs(value) if math.isfinite(value) and value else DEFAULT_REACH)
    return -reach if value < 0 else 0.0, reach


def _samples_until_level(height: Height, limit: float) -> Floats | None:
    """The stiff points of a large model are dear. So they are left out beyond where the measure settles, far from the
    target, if it is still at that level at the `limit`."""
    if not (height.in_one_pass and not height.is_cheap and height.own_value > 0):
        return None
    x = height.own_value * 4.0 ** np.arange(-5, 10)
    for last in range(7, len(x)):
        first, second, third = (height(x[[at]])[0, 0] for at in range(last - 2, last + 1))
        if 0 < (step := abs(third - second)) < min(abs(second - first) / 2, abs(third) / 4):
            is_level = abs(height(np.array([limit]))[0, 0] - third) <= 2 * step
            return np.append(0, x[: last + 1]) if is_level else None
    return None


def _warn_of_doubts(height: Height, findings: Findings, searched: tuple[float, float]) -> None:
    name, measure = height.parameter, height.measure
    for low, high, sign in findings.stretches:
        if math.isnan(sign) and searched[0] <= low and high <= searched[1]:
            warn(f"{measure} has no value for {name} from {low:.7g} to {high:.7g}: {height.why((low + high) / 2)}")
    if findings.jumps:
        places = listed(f"{at:.7g}" for at in findings.jumps)
        warn(f"{measure} jumps across {height.target:g} at {name} = {places}; that is not counted as a crossing")
    if not findings.complete and not height.is_exact:
        warn(f"{measure} comes within its error of {height.target:g}, so a crossing may be missing or false")
    elif not findings.complete:
        warn(f"{measure} is so irregular in {name} that crossings may be missing; narrow the bounds")
