"""Choosing and running a method that gives V on one strongly connected chain.

The sum over paths and circuits runs while those are few, and then folding: in Python, or in `large`. `direct` is the
check by linear equations, and `far_jumps` shortens the kernel of a long queue.
"""

import decimal
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from functools import cache

import numpy as np

from rpgt import limits
from rpgt.engines.regenerative.arithmetic import Successors
from rpgt.engines.regenerative.arithmetic.wide import Wide
from rpgt.engines.regenerative.chain import SMALL_STATES, Chain, Loading
from rpgt.engines.regenerative.circuits import TooManyCircuits
from rpgt.engines.regenerative.folding import fold
from rpgt.engines.regenerative.methods.direct import direct_visits
from rpgt.engines.regenerative.methods.links import links_of
from rpgt.engines.regenerative.path_probabilities import CircuitSum, product_rule
from rpgt.model.diagram import Ints

METHODS = ("auto", "circuits", "reduction", "iteration", "direct")
PRODUCT_RULE = "product_rule"
"""Not a method that a user can ask for: only `compare` shows it."""

# Decimals are nearly as quick as Python's floats, and no V can overflow them.
WIDE = decimal.Context(prec=28, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX, traps=[])
_CHEAP_STATES, _CHEAP_PATHS = 75, 3000
_THIN_STATES = 1000
_COMPILED_TERMS = 3000
"""Folding one point in compiled code takes about as long as this many terms over all points in Python."""


def decimal_successors(chain: Chain, point: int = 0) -> Successors[Decimal]:
    with decimal.localcontext(WIDE):
        return chain.successors(map(cache(WIDE.create_decimal_from_float), chain.p[:, point].tolist()))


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
        fallback = "circuits" if self.method == "auto" else self.method
        return next((method for method in reversed(METHODS) if method in self._ran), fallback)

    def default_base(self, chain: Chain) -> int | None:
        """The base by the count of circuits; None where any will do, or the circuits are too many to count."""
        if not self._choose_bases or chain.size > limits.CIRCUIT_STATES:
            return None
        links = links_of(chain)
        return links.base_by_circuits() if self.method in ("circuits", PRODUCT_RULE) else links.best_base

    def visits(self, chain: Chain, base: int | None) -> tuple[Wide, int]:
        """V up to a factor, and the base: the one given, or else one that suits the method."""
        if chain.size == 1:
            return Wide(np.ones((1, chain.p.shape[1]))), 0
        start = base or 0
        if self.method == "direct":
            visits, condition = direct_visits(chain, start)
            self.condition = max(self.condition, condition)
            return Wide(visits[:, None]), start
        if self.method in ("circuits", PRODUCT_RULE):
            return self._by_circuits(chain, start, limits.PATHS), start
        if (
            self.method == "auto"
            and base is not None
            and self._ran <= {"circuits"}
            and _may_have_few_paths(chain, base)
        ):
            try:
                return self._by_circuits(chain, base, _CHEAP_PATHS), base
            except TooManyCircuits:
                links_of(chain).has_many_paths.add(base)
        if self.method != "iteration" and (chain.p.shape[1] > 1 or self._folds_in_python(chain)):
            self._ran.add("reduction")
            Loading.count(chain)
            visits_by_point = _fold_points(chain, start, np.arange(chain.p.shape[1]))
            return visits_by_point, visits_by_point.base_in_range() if base is None else base
        from rpgt.engines.regenerative.large import large_visits

        wide, base, method = large_visits(chain.moves, base, "reduction" if self._is_thin(chain) else self.method)
        self._ran.add(method)
        self._compiled = Loading.is_due = True
        return wide, base

    def _folds_in_python(self, chain: Chain) -> bool:
        return not self._compiled and (chain.size <= SMALL_STATES or (self._is_thin(chain) and not Loading.is_due))

    def _is_thin(self, chain: Chain) -> bool:
        """Whether Python folds it before compiled code could be loaded. With no base chosen, many points follow."""
        is_sparse = chain.size <= _THIN_STATES and len(chain.source) <= 4 * chain.size
        return is_sparse and self._choose_bases and self.method != "iteration"

    def _by_circuits(self, chain: Chain, base: int, most_paths: int) -> Wide:
        rule = product_rule if self.method == PRODUCT_RULE else None
        visits = _in_decimals(chain, 0, lambda p: CircuitSum(p, Decimal(1), rule, most_paths).visits(base))
        self._ran.add(self.method if rule else "circuits")
        return visits


def _may_have_few_paths(chain: Chain, base: int) -> bool:
    is_small = chain.size <= _CHEAP_STATES and len(chain.source) <= _CHEAP_PATHS
    return is_small and base not in links_of(chain).has_many_paths


def _fold_points(chain: Chain, base: int, points: Ints) -> Wide:
    """All points at once in floats. Those that leave the range of floats are singled out, and done in decimals."""
    order = links_of(chain).order(base)
    if len(points) == 1:
        return _in_decimals(chain, points[0], lambda p: fold(p, base, Decimal(1), order))
    rows = chain.p if len(points) == chain.p.shape[1] else chain.p.take(points, axis=1)
    if sum(len(step.sources) * len(step.targets) for step in order) > _COMPILED_TERMS * (len(points) + 20):
        from rpgt.engines.regenerative.large import large_visits

        return _side_by_side([large_visits(replace(chain, p=row[:, None]).moves, base, "auto")[0] for row in rows.T])
    try:
        with np.errstate(all="raise"):
            visits = fold(chain.successors(rows), base, np.ones(len(points)), order)
        return Wide(np.array([visits[state] for state in range(chain.size)]))
    except FloatingPointError:
        return _side_by_side([_fold_points(chain, base, part) for part in np.array_split(points, min(8, len(points)))])


def _side_by_side(parts: list[Wide]) -> Wide:
    exponents = [np.zeros(part.mantissa.shape, int) if part.exponent is None else part.exponent for part in parts]
    return Wide(np.hstack([part.mantissa for part in parts]), np.hstack(exponents))


def _in_decimals(chain: Chain, point: int, solve: Callable[[Successors[Decimal]], dict[int, Decimal]]) -> Wide:
    with decimal.localcontext(WIDE):
        found = solve(decimal_successors(chain, point))
        visits = [found[state] for state in range(chain.size)]
        exponents = [int(value.adjusted() * 3.321928094887362) if abs(value.adjusted()) > 99 else 0 for value in visits]
        mantissas = [float(x / Decimal(2) ** power if power else x) for x, power in zip(visits, exponents, strict=True)]
    return Wide(np.array(mantissas)[:, None], np.array(exponents)[:, None])
