"""What the kernel symbols in a claim stand for, and their values at a point."""

import math
from collections.abc import Callable
from functools import cached_property

import networkx as nx
import numpy as np

from rpgt.engines.regenerative.folding import fold
from rpgt.engines.regenerative.long_run import check_base
from rpgt.engines.regenerative.structure import ageing_as_declared
from rpgt.errors import RpgtError
from rpgt.model.compiled import Compiled
from rpgt.model.expression import Call
from rpgt.model.points import Points
from rpgt.model.validation import exponential_rates
from rpgt.symbolic.claims import CLAIMS, Transform
from rpgt.symbolic.layout import Layout, Term
from rpgt.symbolic.numbers import Numbers

Reader = Callable[[Numbers], float]

_USAGE = {
    "p": (range(2, 100), "p(i,j), or p(i,j,k) for the way through k"),
    "mu": (range(1, 3), "mu(i), or mu(i,k) for the time in k in the period from i"),
    "mu1": (range(1, 2), "mu1(i)"),
    "V": (range(2, 3), "V(base,j)"),
    "n": (range(3, 5), "n(i,k,l) for the moves from k to l in the period from i"),
}
_OUTSIDE = -1


class ClaimSymbols:
    """The diagram is read as declared. In a claim about MTSF, failed states absorb."""

    def __init__(self, compiled: Compiled, points: Points, *, for_mtsf: bool) -> None:
        self.compiled, self.points, self.for_mtsf = compiled, points, for_mtsf
        self.notes: dict[str, None] = {}

    @cached_property
    def layout(self) -> Layout:
        on = exponential_rates(self.compiled, self.points)[:, 0] > 0
        return Layout(self.compiled, on, ageing_as_declared(self.compiled, on))

    def reader(self, call: Call) -> Reader:
        written = f"{call.function}({','.join(call.words)})"
        try:
            return self._reader(call, written)
        except RpgtError as error:
            raise RpgtError(f"{written[:80]}: {error}") from None

    def _reader(self, call: Call, written: str) -> Reader:
        function = call.function.removesuffix("_first")
        counts, usage = _USAGE[function]
        if len(call.words) not in counts:
            raise RpgtError(f"write {usage}")
        entry, *others = map(self.compiled.diagram.index, call.words[: 3 if function == "n" else None])
        if entry not in self.layout.states:
            raise RpgtError(
                f"{call.words[0]} is never entered afresh, so no period starts there. The way from i to j through a "
                "state k, while an activity goes on, is p(i,j,k), and the time in k is mu(i,k)"
            )
        layouts = [self.layout]
        if (self.for_mtsf or function != call.function) and not self.layout.failed[entry]:
            layouts[:0] = [self.layout.first] if entry in self.layout.first.states else []
        if function == "V":
            return self._visits(layouts[0], entry, others[0])
        for layout in layouts:
            if function.startswith("mu") and layout.absorbs(entry):
                return lambda _: math.inf
            members = self._members(layout, entry, others, call, written)
            if members:
                term = Term(layout, entry, function.startswith("mu"), tuple(members))
                return lambda numbers: numbers.value(term)
        self.notes[f"{written} is 0: the diagram has no such way."] = None
        return lambda _: 0.0

    def _members(self, layout: Layout, entry: int, others: list[int], call: Call, written: str) -> list[int]:
        function = call.function.removesuffix("_first")
        if function.startswith("mu"):
            return [state for state in layout.states[entry] if function == "mu1" or state == [entry, *others][-1]]
        if function == "n":
            ways = [at for at in layout.transitions(entry) if [layout.source[at], layout.target[at]] == others]
            if len(call.words) == 4:
                return [at for number, at in enumerate(ways, 1) if str(number) == call.words[3]]
            return [at for at in ways if layout.carried[at]] or ways
        target, *through = others
        if len(through) > 1:
            between = set(layout.states[entry][1:]) & {through[-1], *nx.ancestors(layout.carrying, through[-1])}
            if between and between != set(through):
                raise RpgtError("these are not just the states on the way; name only the last, where the period ends")
        into = [at for at in layout.transitions(entry) if layout.target[at] == target]
        ways = [at for at in into if layout.source[at] == [entry, *through][-1]]
        if not through and ways and any(not layout.carried[at] for at in set(into) - set(ways)):
            self.notes[f"{written} is the direct way alone; each way through a state k has its own p(i,j,k)."] = None
        ways = ways if through else ways or into
        return [at for at in ways if not layout.carried[at]] or ways

    def _visits(self, layout: Layout, base: int, state: int) -> Reader:
        if not layout.until_failure:
            check_base(self.compiled, layout.classes, base)
            is_beside = any(base in states and state in states for states in layout.classes.closed)
            return lambda numbers: numbers.visits(layout, base, state) if is_beside else 0.0
        if self.layout.mtsf_by_shape() is not None:
            raise RpgtError("failure is not certain, so the entries before it have no finite mean")
        return lambda numbers: _visits_before_failure(numbers, layout, base).get(state, 0.0)


def _visits_before_failure(numbers: Numbers, layout: Layout, base: int) -> dict[int, float]:
    """The entries to each state in a tour from the base, which ends on coming back or on failing."""
    p: dict[int, dict[int, float]] = {_OUTSIDE: {base: 1.0}}
    pending = [base]
    while pending:
        entry = pending.pop()
        if entry not in p:
            row = p[entry] = {}
            for to, ways in layout.exits[entry].items():
                to = _OUTSIDE if to == base or layout.failed[to] else to
                row[to] = row.get(to, 0.0) + np.float64(numbers.value(Term(layout, entry, False, tuple(ways))))
            pending += row
    return fold(p, _OUTSIDE, 1.0)


def transform_value(transform: Transform, numbers: Numbers) -> float:
    from rpgt.engines.regenerative.integrals.carried import carry

    activity, order, argument = transform
    law = numbers.points.laws[activity]
    if not law.has_numbers:
        raise RpgtError(
            f"the law of {numbers.compiled.activities[activity]} is general, so there is no number to compare"
        )
    if order < 0:
        return law.mean.item()
    s = float(np.ravel(argument.evaluate(numbers.points.parameters, CLAIMS))[0])
    if s == 0 and order < 2:
        return -law.mean.item() if order else 1.0
    if not 1e-150 < s < 1e150:
        return math.nan
    # The chance of n events of rate s during the activity is E[(sT)ⁿ exp(-sT)] / n!.
    steps = np.eye(order + 1, k=1)[None] * s
    ends = carry(law, steps, s - steps.sum(axis=2))[0]
    return float(ends[0, 0, order] * math.factorial(order) / np.float64(-s) ** order)
