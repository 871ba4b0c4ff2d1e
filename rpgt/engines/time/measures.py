"""From the quantities' curves to those of the measures.

An accumulated measure is the integral of its value at each instant. For the part of it that is linear in the
quantities, that is the same sum of their integrals, with the point masses of deterministic completions in it.
Only what is left needs quadrature.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from rpgt.engines.time.process import Curves, Solver
from rpgt.model.diagram import Floats, Mask
from rpgt.model.expression import FLOATS, Call, Expression
from rpgt.model.measures import measure_values

_NODES, _WEIGHTS = (x / 2 for x in np.polynomial.legendre.leggauss(7))
_ROUNDS = 40
_MOST_PANELS = 20_000


class _Form(NamedTuple):
    """A constant, plus multiples of quantities, plus some function of the quantities `bent`."""

    constant: float
    slopes: Floats
    bent: frozenset[int] = frozenset()

    @property
    def uses(self) -> frozenset[int]:
        return self.bent | set(np.flatnonzero(self.slopes).tolist())

    def times(self, factor: float) -> "_Form":
        return _Form(self.constant * factor, np.where(self.slopes == 0, 0, self.slopes * factor), self.bent)


def _apply(operation: str, *operands: _Form) -> _Form:
    first, last = operands[0], operands[-1]
    if not any(operand.uses for operand in operands):
        return first._replace(constant=FLOATS[operation](*(operand.constant for operand in operands)))
    if operation == "negate":
        return first.times(-1)
    if operation in "+-":
        last = last.times(-1) if operation == "-" else last
        return _Form(first.constant + last.constant, first.slopes + last.slopes, first.bent | last.bent)
    if operation in "*/" and not last.uses:
        return first.times(last.constant if operation == "*" else 1 / last.constant)
    if operation == "*" and not first.uses:
        return last.times(first.constant)
    return _Form(0.0, np.zeros_like(first.slopes), frozenset().union(*(operand.uses for operand in operands)))


class Measures:
    """Some measures, in an order of evaluation, as functions of the quantities `calls`."""

    def __init__(
        self, measures: Mapping[str, Expression], parameters: Mapping[str, Floats | float], calls: Sequence[Call]
    ) -> None:
        self.measures, self.parameters, self.calls = measures, parameters, calls
        flat = np.zeros(len(calls))
        algebra: dict[str, Callable[..., _Form]] = {operation: partial(_apply, operation) for operation in FLOATS}
        algebra["number"] = lambda text: _Form(np.float64(text), flat)
        forms: dict[str | Call, _Form] = {name: _Form(np.float64(value), flat) for name, value in parameters.items()}
        forms |= {call: _Form(0.0, row) for call, row in zip(calls, np.eye(len(calls)), strict=True)}
        for name, expression in measures.items():
            forms[name] = expression.evaluate(forms, algebra)
        self.forms = [forms[name] for name in measures]
        self.slopes = np.array([form.slopes for form in self.forms]).T

    def of(self, quantities: Floats) -> Floats:
        found = measure_values(self.measures, self.parameters, dict(zip(self.calls, quantities.T, strict=True)))
        return np.column_stack([np.broadcast_to(value, len(quantities)) for value in found.values()])

    def at_instants(self, quantities: Curves) -> Curves:
        values = self.of(quantities.values)
        moved = (self.of(quantities.values + quantities.errors * row) for row in np.eye(len(self.calls)))
        errors = sum((np.abs(other - values) for other in moved), np.zeros_like(values))
        return Curves(values, np.where(np.isfinite(values) & ~np.isnan(errors), errors, 0))

    def accumulated(self, solver: Solver, times: Floats, totals: Curves) -> tuple[Curves, list[str]]:
        """From the quantities' `totals`. Also the measures that bend a point mass, and so have no integral."""
        values, errors = totals.values @ self.slopes, totals.errors @ np.abs(self.slopes)
        instants, counted = solver.jumps()
        undefined = np.array([counted[list(form.bent)].any() for form in self.forms])
        bent = np.array([bool(form.bent) for form in self.forms]) & ~undefined
        values[:, ~bent] += times[:, None] * np.array([form.constant for form in self.forms])[~bent]
        values[:, undefined] = np.nan
        if bent.any() and times.any():
            rest = _integral(partial(self.remainder, solver, bent), times, instants, solver.tolerance / 10)
            values[:, bent] += rest.values
            errors[:, bent] += rest.errors
        return Curves(values, errors), [name for name, lacks in zip(self.measures, undefined, strict=True) if lacks]

    def remainder(self, solver: Solver, chosen: Mask, times: Floats) -> Curves:
        """The chosen measures without their linear parts."""
        quantities = solver.at(times, False)
        quantities = quantities._replace(values=np.maximum(quantities.values, 0))
        values, errors = self.at_instants(quantities)
        return Curves((values - quantities.values @ self.slopes)[:, chosen], errors[:, chosen])


def _integral(integrand: Callable[[Floats], Curves], times: Floats, instants: Floats, tolerance: float) -> Curves:
    """Gauss's rule on panels that are halved until that changes little, cut at first at each time and each jump."""

    def gauss(starts: Floats, widths: Floats) -> Floats:
        found = integrand((starts[:, None] + (_NODES + 0.5) * widths[:, None]).ravel())
        return np.einsum("xpnm,n,p->xpm", np.reshape(found, (2, len(starts), len(_NODES), -1)), _WEIGHTS, widths)

    first, last = times[times > 0].min(), times.max()
    octaves = np.exp2(np.arange(np.log2(first) - 20, np.log2(last)))
    cuts = np.unique(np.concatenate([[0], times, octaves, instants[instants < last]]))
    starts, widths = cuts[:-1], np.diff(cuts)
    whole = gauss(starts, widths)[0]
    # Each panel is held to its share of the integral up to the next time that is asked for.
    ends = np.searchsorted(cuts, np.unique(times))
    due = ends[np.searchsorted(ends, np.arange(len(starts)), side="right")]
    density = np.cumsum(np.abs(whole), axis=0)[due - 1] / cuts[due, None]
    owner, sums = np.arange(len(starts)), np.zeros((2, len(cuts), whole.shape[1]))
    for turn in range(_ROUNDS):
        starts, widths = np.append(starts, starts + widths / 2), np.tile(widths / 2, 2)
        halves = gauss(starts, widths)
        value, inherited = halves[:, : len(owner)] + halves[:, len(owner) :]
        change = np.abs(value - whole)
        share = np.maximum(2 * widths[: len(owner)], cuts[due[owner]] / 1000)[:, None]
        again = (change > tolerance * density[owner] * share + inherited).any(axis=1)
        again &= turn < _ROUNDS - 1 and again.sum() < _MOST_PANELS
        np.add.at(sums[0], owner[~again] + 1, value[~again])
        np.add.at(sums[1], owner[~again] + 1, (change + inherited)[~again])
        if not again.any():
            break
        again = np.tile(again, 2)
        starts, widths, whole, owner = starts[again], widths[again], halves[0, again], np.tile(owner, 2)[again]
    return Curves(*np.cumsum(sums, axis=1)[:, np.searchsorted(cuts, times)])
