"""Choosing and running a method that gives V on one strongly connected chain.

The sum over paths and circuits runs while those are few, and then folding: in Python (`one_point`, or arrays over many
points), or in `large`. `direct` is the check by linear equations, and `far_jumps` shortens the kernel of a long queue.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from rpgt import limits
from rpgt.engines.regenerative.arithmetic.wide import Wide
from rpgt.engines.regenerative.chain import SMALL_STATES, Chain, Loading
from rpgt.engines.regenerative.circuits import Levels, TooManyCircuits, simple_circuits
from rpgt.engines.regenerative.folding import Step, fold, folding_order
from rpgt.engines.regenerative.links import by_links
from rpgt.engines.regenerative.methods.direct import direct_visits
from rpgt.engines.regenerative.methods.one_point import Runner, visits_in_decimals
from rpgt.engines.regenerative.path_probabilities import PATHS_A_CIRCUIT, CircuitSum, product_rule
from rpgt.model.diagram import Ints

METHODS = ("auto", "circuits", "reduction", "iteration", "direct")
PRODUCT_RULE = "product_rule"
"""Not a method that a user can ask for: only `compare` shows it."""

_CHEAP_STATES, _CHEAP_PATHS = 75, 3000
_THIN_STATES = 1000
_SHORT_TERMS = 8000
"""A folding with more terms than this takes too long to write out."""
_COMPILED_TERMS = 3000
"""Folding one point in compiled code takes about as long as this many terms over all points in Python."""
_FLOATS = (np.float64, np.longdouble) if np.finfo(np.longdouble).maxexp > 1024 else (np.float64,)


class Solver:
    """Finds V for each chain that a solution needs, and remembers what it ran."""

    def __init__(self, method: str, *, choose_bases: bool = True) -> None:
        self.method = method
        self.condition = 1.0
        """The worst condition number that `direct` met."""
        self._choose_bases = choose_bases
        self._ran: set[str] = set()
        self._compiled = False  # once that code is loaded, it is the quickest for small chains too

    @property
    def ran(self) -> str:
        """The method that ran; of several, the one for the hardest chain."""
        return max(self._ran, key=METHODS.index, default="circuits" if self.method == "auto" else self.method)

    def visits(self, chain: Chain, base: int | None) -> tuple[Wide, Callable[[], int]]:
        """V up to a factor, and what gives the base: the one given, or else the best by the count of circuits.

        Folding needs no such base, and the count may take far longer, so it is put off until someone asks.
        """
        if chain.size == 1:
            return Wide(np.ones((1, chain.p.shape[1]))), lambda: 0
        counts = base is None and self._choose_bases and chain.size <= limits.CIRCUIT_STATES
        if self.method == "direct":
            start = (_best_base(chain, limits.CIRCUITS) if counts else base) or 0
            visits, condition = direct_visits(chain, start)
            self.condition = max(self.condition, condition)
            return Wide(visits[:, None]), lambda: start
        if self.method in ("circuits", PRODUCT_RULE):
            start = _base_by_circuits(chain, limits.CIRCUITS) if counts else base or 0
            rule = product_rule if self.method == PRODUCT_RULE else None
            return visits_in_decimals(lambda p, one: CircuitSum(p, one, rule).visits(start), chain), lambda: start
        if self.method == "auto" and self._ran <= {"circuits"} and _is_cheap(chain):
            if counts:
                base = _best_base(chain, _CHEAP_PATHS // PATHS_A_CIRCUIT)
            if base is not None and (found := _by_few_circuits(chain, base, counts)):
                self._ran.add("circuits")
                return found, lambda: base
        found, counted = self._without_circuits(chain, base or 0), chain if counts else None

        def own_base() -> int:
            best = _best_base(counted, limits.CIRCUITS) if counted and base is None else base
            return found.base_in_range() if best is None else best

        return found, own_base

    def _without_circuits(self, chain: Chain, start: int) -> Wide:
        if self.method != "iteration" and chain.p.shape[1] > 1:
            self._ran.add("reduction")
            return _fold_points(chain, start, np.arange(chain.p.shape[1]))
        if self.method != "iteration" and self._folds_in_python(chain, start):
            self._ran.add("reduction")
            found = (runner := _folding(chain, start)).visits(chain)
            if _is_slow(runner, chain):
                Loading.count(chain)
            return found
        from rpgt.engines.regenerative.large import large_visits

        folds = self.method == "auto" and (chain.size <= SMALL_STATES or self._is_thin(chain))
        found, method = large_visits(chain, "reduction" if folds else self.method)
        self._ran.add(method)
        self._compiled = Loading.is_due = True
        return found

    def _folds_in_python(self, chain: Chain, start: int) -> bool:
        if chain.size > SMALL_STATES:
            return not Loading.is_due and self._is_thin(chain)
        return not self._compiled and not (Loading.is_due and _is_slow(_folding(chain, start), chain))

    def _is_thin(self, chain: Chain) -> bool:
        """Whether Python folds it before compiled code could be loaded. With no base chosen, many points follow."""
        return self._choose_bases and chain.size <= _THIN_STATES and len(chain.source) <= 4 * chain.size


def _is_slow(runner: Runner, chain: Chain) -> bool:
    """Whether compiled code would fold it several times as fast."""
    return not runner.is_short or (runner.took_decimals and chain.size > _CHEAP_STATES)


def _is_cheap(chain: Chain) -> bool:
    return chain.size <= _CHEAP_STATES and len(chain.source) <= _CHEAP_PATHS


def _base_by_circuits(chain: Chain, most: int) -> int:
    return Levels(simple_circuits(chain.links(), most)).best_base(range(chain.size))


@by_links
def _best_base(chain: Chain, most: int) -> int | None:
    """None if there are more circuits than `most`."""
    try:
        return _base_by_circuits(chain, most)
    except TooManyCircuits:
        return None


@by_links
def _cheap_sums(chain: Chain) -> dict[int, Runner | None]:
    """By base. None where the paths have proved too many."""
    return {}


def _by_few_circuits(chain: Chain, base: int, are_counted: bool) -> Wide | None:
    sums = _cheap_sums(chain)
    if base not in sums:
        cheap_sum = partial(CircuitSum, most_paths=_CHEAP_PATHS, circuits_are_few=are_counted)
        sums[base] = Runner(lambda p, one: cheap_sum(p, one).visits(base), is_short=True)
    try:
        return runner.visits(chain) if (runner := sums[base]) else None
    except TooManyCircuits:
        sums[base] = None
        return None


@by_links
def _order(chain: Chain, base: int) -> tuple[list[Step], int]:
    """Of folding, and the number of terms that it makes."""
    order = list(folding_order(chain.links(), base))
    return order, sum(len(step.sources) * len(step.targets) for step in order)


@by_links
def _folding(chain: Chain, base: int) -> Runner:
    order, terms = _order(chain, base)
    return Runner(lambda p, one: fold(p, base, one, order), is_short=terms <= _SHORT_TERMS)


def _fold_points(chain: Chain, base: int, points: Ints) -> Wide:
    """All points at once in floats, or in the machine's longer ones. Those that leave their range are singled out."""
    if len(points) == 1:
        return _folding(chain, base).visits(chain, points[0])
    order, terms = _order(chain, base)
    rows = chain.p if len(points) == chain.p.shape[1] else chain.p.take(points, axis=1)
    if terms > _COMPILED_TERMS * (len(points) + 20):
        from rpgt.engines.regenerative.large import large_visits

        return _side_by_side([large_visits(replace(chain, p=row[:, None]), "auto")[0] for row in rows.T])
    for kind in _FLOATS:
        with suppress(FloatingPointError), np.errstate(all="raise"):
            visits = fold(chain.successors(rows.astype(kind, copy=False)), base, np.ones(len(points), kind), order)
            found = np.array([visits[state] for state in range(chain.size)])
            if kind is np.float64:
                return Wide(found)
            mantissa, exponent = np.frexp(found)
            return Wide(mantissa.astype(float), exponent)
    return _side_by_side([_fold_points(chain, base, part) for part in np.array_split(points, min(8, len(points)))])


def _side_by_side(parts: list[Wide]) -> Wide:
    exponents = [np.zeros(part.mantissa.shape, int) if part.exponent is None else part.exponent for part in parts]
    return Wide(np.hstack([part.mantissa for part in parts]), np.hstack(exponents))
