"""Integrals in a claim, as formulas print them or as SymPy does, and their values at a point.

The range is cut at the laws' kinks and at some of their quantiles, so that no narrow peak is missed, and each part is
taken by the tanh-sinh rule.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rpgt.model.diagram import Floats
from rpgt.model.expression import Algebra, Call, Expression
from rpgt.model.points import Points

CURVES = ("density", "survival")
"""Of an activity's law, as in survival(g)(t). The step that applies one is named by `curve_step`."""
_HAZARDS = np.array([0.01, 1, 20])


class Integral(NamedTuple):
    variable: str
    integrand: Expression
    low: Expression
    high: Expression


def curve_step(curve: str, activity: int) -> str:
    return f"{curve} {activity}"


class Quadrature:
    """`integrals` has those within others too. `error` is the largest relative error of an outer one so far."""

    def __init__(self, integrals: Mapping[Call, Integral], points: Points, algebra: Algebra) -> None:
        self.integrals, self.points, self.error = integrals, points, 0.0
        curves = {curve_step(name, at): getattr(law, name) for at, law in enumerate(points.laws) for name in CURVES}
        self.algebra = {**algebra, "+": np.add, "-": np.subtract, **curves}

    def value(self, call: Call, variables: Mapping[str, Floats]) -> Floats:
        """For each value of the `variables` of the integrals around it."""
        from scipy.integrate import tanhsinh

        variable, integrand, *limits = self.integrals[call]
        low, high, *outer = (
            np.asarray(x)[..., None]
            for x in np.broadcast_arrays(*(self._at(limit, variables) for limit in limits), *variables.values())
        )
        ends = np.clip(self._cuts(), np.minimum(low, high), np.maximum(low, high))

        def function(t: Floats, *others: Floats) -> Floats:
            return self._at(integrand, {**dict(zip(variables, others, strict=True)), variable: t}) + np.zeros_like(t)

        parts = tanhsinh(function, ends[..., :-1], ends[..., 1:], args=outer, minlevel=3, maxlevel=4 if outer else 6)
        is_wide = ends[..., 1:] > ends[..., :-1] + 1e-14 * abs(ends[..., :-1].clip(-1e300))
        total, error = (np.sum(x, axis=-1, where=is_wide) for x in (parts.integral, parts.error))
        if not outer and total.any():
            self.error = max(self.error, (error / abs(total)).item())
        return total * np.sign(high - low)[..., 0]

    def _at(self, expression: Expression, variables: Mapping[str, Floats]) -> Floats:
        given = {name: np.ravel(self.points.parameters[name])[0] for name in set(expression.names) - set(variables)}
        inner = {call: self.value(call, variables) for call in expression.calls}
        return expression.evaluate({**given, **variables, **inner}, self.algebra)

    def _cuts(self) -> Floats:
        laws = [law for law in self.points.laws if law.has_numbers and not law.memoryless]
        times = [np.ravel(time) for law in laws for time in (*law.kinks(), law.time_at(_HAZARDS))]
        return np.unique(np.concatenate([[-np.inf, 0, np.inf], *times]))
