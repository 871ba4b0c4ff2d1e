"""The integrals of a period in which several clocks start together, to race or to outlive one another.

The equations for x in `period` are solved for one group of states after another, on panels of log time. On each panel
x is a polynomial, by the discontinuous Galerkin method, which damps a move that is too quick for the panel. The same
nodes then give the integrals. The panels are halved until no integral changes, however small it is.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from math import prod

import numpy as np

from rpgt.engines.interface import Declined
from rpgt.engines.regenerative.arithmetic import agree
from rpgt.engines.regenerative.folding import fold
from rpgt.engines.regenerative.integrals.panels import NODES, WEIGHTS, Clock, Panels, cuts_for
from rpgt.engines.regenerative.period import OUT, Move, Period, Tie
from rpgt.laws import TIE, UNDERFLOW, Law
from rpgt.model.diagram import NONE, Floats

MOST_STATES = 200
_MOST_NUMBERS = 6_000_000
"""Nodes, times the numbers that each one takes."""
_HALVINGS = 9

Integrals = dict[tuple[int, int], Floats]
"""Over the points. By state and clock, the chance that it ends there; by state and NONE, the mean time there."""


def integrals(period: Period, laws: Mapping[int, Law] | Sequence[Law], weights: Mapping[int, Floats]) -> Integrals:
    """`weights` has a row over the points for each of the period's transitions."""
    size = len(weights[period.moves[0].transition])
    step, parts = max(1, 100 // _numbers_a_node(period)), []
    for some in (slice(start, start + step) for start in range(0, size, step)):
        own = {clock: laws[clock].take(some).columns() for clock in period.clocks}
        parts.append(
            _refined(period, own, {move.transition: weights[move.transition][some] for move in period.moves})[1]
        )
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}


def conditional_chances(period: Period, laws: Sequence[Law], weights: Floats) -> Callable[[Floats], Floats]:
    """At one point: x by time and state. Where an atom moves it, it has the value that follows."""
    own = {clock: laws[clock].take(slice(1)).columns() for clock in period.clocks}
    rows = {move.transition: np.ravel(weights[move.transition])[:1] for move in period.moves}
    with np.errstate(all="ignore"):
        panels = _refined(period, own, rows)[0].halved()
        # One more panel, of no width, holds what the last atom leaves.
        solution = _Solution(period, own, rows, Panels(np.hstack([panels.cuts, panels.cuts[:, -1:]])))
    cuts, ends = solution.panels.cuts[0], solution.panels.ends[0, :-1]
    series = np.einsum("kn,spn->kps", _BASIS, [solution.x[state][0] for state in period.states])

    def chances(times: Floats) -> Floats:
        panel = np.searchsorted(ends, times, "right")
        with np.errstate(all="ignore"):
            place = np.clip(np.nan_to_num((np.log(times) - cuts[panel]) / np.diff(cuts)[panel]), 0, 1)
        polynomials = np.polynomial.legendre.legvander(2 * place - 1, len(NODES) - 1).T
        return np.maximum(sum(term[panel] * x[:, None] for term, x in zip(series, polynomials, strict=True)), 0)

    return chances


def _numbers_a_node(period: Period) -> int:
    if len(period.states) > MOST_STATES:
        raise Declined(f"they run on through more than the limit of {MOST_STATES} states")
    return len(period.states) + max(len(group) ** 2 - 1 for group in period.components)


def _refined(period: Period, laws: dict[int, Law], weights: dict[int, Floats]) -> tuple[Panels, Integrals]:
    panels = _first_panels(period, laws, weights)
    rough: Integrals = {}
    for _ in range(_HALVINGS + 1):
        if panels.time[0].size * _numbers_a_node(period) > _MOST_NUMBERS:
            break
        found = _Solution(period, laws, weights, panels).integrals()
        if rough and agree(np.array(list(rough.values())), np.array(list(found.values())), 1e-10):
            # The ways out are integrated apart, so that their sum is a check.
            ways_out = sum(chance for (_, clock), chance in found.items() if clock != NONE)
            for move, firings in period.firings(weights, {}, found).items():
                ways_out = ways_out + firings * ((move.clock == NONE) - move.carried)
            if np.abs(ways_out - 1).max() < 5e-10:
                return panels, {key: np.maximum(value, 0) for key, value in found.items()}
        rough, panels = found, panels.halved()
    raise Declined("their laws are too extreme to be integrated to full accuracy")


def _first_panels(period: Period, laws: dict[int, Law], weights: dict[int, Floats]) -> Panels:
    rows, none = period.rates(weights).values(), np.zeros_like(weights[period.moves[0].transition])
    cuts, ends = cuts_for(laws, np.array([sum(row.values(), none) for row in rows]), period.sheds_clocks)
    running = {period.structure.clocks[state] for state in period.states}
    stop = np.max([np.min([ends[clock] for clock in clocks], axis=0) for clocks in running], axis=0)
    stop = np.minimum(stop, np.log((UNDERFLOW + 45) / np.min([row.get(OUT, none) for row in rows], axis=0))[:, None])
    cuts = np.sort(np.minimum(np.hstack([cuts, np.where(np.isfinite(stop), stop, cuts[:, :1])]), stop))
    return Panels(cuts[:, np.append(True, (np.diff(cuts) > 0).any(axis=0))])


def _galerkin() -> tuple[Floats, Floats, Floats, Floats]:
    """From the values at the nodes: the Legendre series; the value at 0; at 1; the gain at each node, jump included."""
    legendre = np.polynomial.legendre
    basis = np.linalg.inv(legendre.legvander(2 * NODES - 1, len(NODES) - 1))
    first, last = legendre.legval(np.array([-1.0, 1.0]), basis).T
    slopes = 2 * legendre.legval(2 * NODES - 1, legendre.legder(basis)).T
    return basis, first, last, WEIGHTS[:, None] * slopes + np.outer(first, first)


_BASIS, _AT_START, _AT_END, _GAIN = _galerkin()


class _Operator:
    """Matrices on the nodes of each panel, as numbers for `fold`. In a product, the left factor acts first."""

    def __init__(self, matrix: Floats) -> None:
        self.matrix = matrix

    @cached_property
    def inverse(self) -> Floats:
        return np.asarray(np.linalg.inv(self.matrix), float)

    def __add__(self, other: "_Operator") -> "_Operator":
        return _Operator(self.matrix + other.matrix)

    def __mul__(self, other: "_Operator") -> "_Operator":
        return _Operator(other.matrix @ self.matrix)

    def __truediv__(self, other: "_Operator") -> "_Operator":
        return _Operator(other.inverse @ self.matrix)


class _Solution:
    """x on one set of panels."""

    def __init__(self, period: Period, laws: dict[int, Law], weights: dict[int, Floats], panels: Panels) -> None:
        self.period, self.weights, self.panels, self.rates = period, weights, panels, period.rates(weights)
        self.clocks = {clock: Clock(law, panels) for clock, law in laws.items()}
        self.x: dict[int, Floats] = {}
        """At the nodes."""
        self.last: dict[int, Floats] = {}
        """At the end of each panel, before any atom there."""
        self.arriving: dict[int, list[Move]] = defaultdict(list)
        for move in (move for move in period.moves if move.carried):
            self.arriving[move.target].append(move)
        for group in period.components:
            self._solve(group)

    def integrals(self) -> Integrals:
        found = {}
        for state in self.period.states:
            running = self.period.structure.clocks[state]
            self._refuse_ties(state, running)
            for clock in (NONE, *running):
                smooth, sudden = self._flow(state, clock, [other for other in running if other != clock])
                found[state, clock] = smooth.sum(axis=(1, 2)) + sudden.sum(axis=1)
        return found

    def _flow(self, state: int, clock: int, lasting: Iterable[int]) -> tuple[Floats, Floats]:
        """x times the clock's density, or dt for NONE, and some survivals: at the nodes, and at the panels' ends."""
        own, others = self.clocks.get(clock), [self.clocks[other] for other in lasting]
        smooth = prod((other.survival for other in others), start=own.masses if own else self.panels.dt)
        if not (own and own.atoms.any()):
            return self.x[state] * smooth, np.zeros_like(self.panels.ends)
        return self.x[state] * smooth, self.last[state] * prod((x.survival_at_ends for x in others), start=own.atoms)

    def _refuse_ties(self, state: int, running: tuple[int, ...]) -> None:
        clocks = [self.clocks[clock] for clock in running]
        if (tied := (sum(clock.is_due for clock in clocks) > 1) & (self.last[state] > 0)).any():
            lasting = np.all([clock.is_due | (clock.survival_at_ends > 0) for clock in clocks], axis=0)
            if (tied & lasting).any():
                raise Tie(TIE)

    def _solve(self, group: list[int]) -> None:
        panels, entry = self.panels, self.period.states[0]
        if group == [entry]:
            rate = np.reshape(sum(self.rates[entry].values()), (-1, 1))
            self.x[entry], self.last[entry] = np.exp(-rate[..., None] * panels.time), np.exp(-rate * panels.ends)
            return
        # On each panel, x is linear in its values at the panel's start, and has a last column for what flows in.
        sources = np.zeros((len(group), *panels.time.shape, len(group) + 1))
        jumps = np.zeros((*panels.ends.shape, len(group)))
        for at, state in enumerate(group):
            sources[at, ..., at] = _AT_START
            for move in (move for move in self.arriving[state] if move.source not in group):
                smooth, sudden = self._flow(move.source, move.clock, move.dropped)
                sources[at, ..., -1] += smooth * self.weights[move.transition][:, None, None]
                jumps[..., at] += sudden * self.weights[move.transition][:, None]
        responses = self._responses(group, sources)
        at_end = np.einsum("n,sbpnc->bpsc", _AT_END, responses)
        starts = _chained(at_end, jumps, np.equal(group, entry))[..., None]
        for at, state in enumerate(group):
            self.x[state] = (responses[at] @ starts)[..., 0]
            self.last[state] = self.x[state] @ _AT_END

    def _responses(self, group: list[int], sources: Floats) -> Floats:
        """By folding, so that quick moves back and forth within the group cancel no digits."""
        one = np.eye(len(NODES))
        links = {OUT: dict(zip(group, map(_Operator, sources), strict=True))}
        for state in group:
            row = links[state] = {OUT: _Operator(_GAIN)}
            for to, rate in self.rates[state].items():
                link = _Operator((rate[:, None, None] * self.panels.dt)[..., None] * one)
                row[to if to in group else OUT] = link if to in group else row[OUT] + link
        found = fold(links, OUT, _Operator(np.eye(len(group) + 1)))
        return np.array([found[state].matrix for state in group])


def _chained(at_end: Floats, jumps: Floats, first: Floats) -> Floats:
    """x at the start of each panel, with a 1 after it. The panels' affine maps are composed by doubling."""
    points, panels, size = jumps.shape
    maps = np.zeros((points, panels, size + 1, size + 1))
    maps[:, 1:, :-1], maps[:, 0, :-1, -1], maps[..., -1, -1] = at_end[:, :-1], first, 1
    maps[:, 1:, :-1, -1] += jumps[:, :-1]
    for span in 2 ** np.arange((panels - 1).bit_length()):
        maps[:, span:] = maps[:, span:] @ maps[:, :-span]
    return maps[..., -1]
