"""The periods between regenerative entries, with no numbers: their states, their exits, and the symbols for them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import networkx as nx
import numpy as np
import sympy

from rpgt.engines.interface import Declined
from rpgt.engines.regenerative.chain import Chain, Classes, classify
from rpgt.engines.regenerative.circuits import Levels, TooManyCircuits, simple_circuits
from rpgt.engines.regenerative.period import Period, period_from
from rpgt.engines.regenerative.structure import Structure, overlap_message, regeneration
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import FAILED, Mask
from rpgt.symbolic.notation import Expr, Look, Notation, TooLarge, quoted

_STAYS = 20_000
"""Pairs of a regenerative entry and a state of its period."""


class Term(NamedTuple):
    """In the period from `entry`: the mean time in the states `members`, or the mean firings of those transitions."""

    layout: "Layout"
    entry: int
    is_time: bool
    members: tuple[int, ...]


def refuse_overlaps(structure: Structure) -> None:
    if structure.overlaps:
        raise Declined(
            f"formulas and audits need a regenerative model, but {overlap_message(structure.overlaps)}. "
            "solve still gives its measures as numbers"
        )


class Layout:
    """One reading of the diagram, with only the transitions in `on`. Those in `never` run, but cannot fire first."""

    def __init__(
        self,
        compiled: Compiled,
        on: Mask,
        ageing: Sequence[bool],
        never: Iterable[int] = (),
        until_failure: bool = False,
    ) -> None:
        diagram = compiled.diagram
        self.compiled, self.on, self.ageing, self.never = compiled, on, list(ageing), frozenset(never)
        self.until_failure = until_failure
        self.failed: list[bool] = (diagram.status == FAILED).tolist()
        if until_failure:
            on = on & (diagram.status != FAILED).take(diagram.source)
        structure = regeneration(compiled, on, ageing)
        refuse_overlaps(structure)
        can_fire = ~np.isin(range(len(on)), list(self.never))
        self.structure = replace(structure, live=structure.live & can_fire, carried=structure.carried & can_fire)
        self.source: list[int] = diagram.source.tolist()
        self.target: list[int] = diagram.target.tolist()
        self.carried: list[bool] = self.structure.carried.tolist()
        self.leaving = self.structure.leaving
        self.carrying = nx.empty_graph(len(diagram.states), nx.DiGraph)
        self.carrying.add_edges_from((self.source[at], self.target[at]) for at in np.flatnonzero(self.carried))
        self.periods: dict[int, Period] = {}
        self.states: dict[int, list[int]] = {}
        """For each entry, the states of its period: itself first."""
        self.exits: dict[int, dict[int, list[int]]] = {}
        """For each entry, and each entry that can come next, the transitions that lead there."""
        pending, stays = [compiled.initial], 0
        while pending:
            entry = pending.pop()
            if entry not in self.states:
                self._add_period(entry)
                pending += self.exits[entry]
                stays += len(self.states[entry])
                if stays > _STAYS:
                    raise TooLarge("the activities are carried through too many states")
        self.entries = sorted(self.states)

    def _add_period(self, entry: int) -> None:
        period = self.periods[entry] = period_from(self.structure, entry)
        self.states[entry] = period.states
        exits: dict[int, list[int]] = {}
        for move in period.moves:
            if not move.carried:
                exits.setdefault(move.target, []).append(move.transition)
        self.exits[entry] = dict(sorted(exits.items()))

    def transitions(self, entry: int) -> list[int]:
        return [move.transition for move in self.periods[entry].moves]

    def absorbs(self, entry: int) -> bool:
        return not self.leaving[entry]

    @cached_property
    def first(self) -> "Layout":
        """The same reading up to the first failure."""
        return Layout(self.compiled, self.on, self.ageing, self.never, until_failure=True)

    @cached_property
    def classes(self) -> Classes:
        moves = np.array([(entry, to) for entry in self.entries for to in self.exits[entry]], int).reshape(-1, 2)
        chain = Chain(len(self.failed), moves[:, 0], moves[:, 1], np.ones((len(moves), 1)))
        return classify(chain, self.compiled.initial)

    @cached_property
    def closed(self) -> list[list[int]]:
        """The entries of each closed class."""
        return [states.tolist() for states in self.classes.closed]

    def mtsf_by_shape(self) -> Expr | None:
        """0 from a failed state, infinite where failure is not certain, and otherwise None."""
        if self.failed[self.compiled.initial]:
            return sympy.S.Zero
        return None if all(self.failed[states[0]] for states in self.first.classes.closed) else sympy.oo

    def best_base(self, states: list[int]) -> int:
        try:
            circuits = simple_circuits({state: list(self.exits[state]) for state in states})
        except TooManyCircuits:
            return states[0]
        return Levels(circuits).best_base(states)


class KernelSymbols:
    """p, μ and V as the papers write them, named as a claim spells them."""

    def __init__(self, layout: Layout, notation: Notation) -> None:
        self.layout, self.notation = layout, notation
        self.names = list(layout.compiled.diagram.states)
        self.terms: dict[Expr, Term] = {}
        self.meanings: dict[Expr, str] = {}
        self._groups: dict[tuple[bool, int], dict[tuple[int, int, bool], list[int]]] = {}
        # S0, S1, ... are written 0, 1, ...
        matches = [re.fullmatch(r"([^\W\d]*)(\d+)", name) for name in self.names]
        alike = all(matches) and len({match[1] for match in matches if match}) == 1
        self.indices = [match[2] for match in matches if match] if alike else self.names

    def _symbol(self, function: str, states: Sequence[int], look: Look, meaning: str, more: str = "") -> Expr:
        name = f"{function}({','.join(quoted(self.names[state]) for state in states)}{more})"
        symbol = self.notation.symbol(name, look)
        self.meanings[symbol] = meaning
        return symbol

    def _define(self, term: Term, function: str, states: Sequence[int], look: Look, words: str, more: str = "") -> Expr:
        if term.layout.until_failure:
            function, look, words = f"{function}_first", look._replace(bar=True), f"{words}, with no failure before"
        symbol = self._symbol(function, states, look, words, more)
        self.terms[symbol] = term
        return symbol

    def visits(self, base: int, state: int) -> Expr:
        words = f"mean number of regenerative entries to {self.names[state]} between two to {self.names[base]}"
        return self._symbol("V", (base, state), Look("V", f"{self.indices[base]},{self.indices[state]}"), words)

    def time(self, layout: Layout, entry: int, states: Sequence[int]) -> Expr:
        """The mean time in some of the states of a period."""
        name, index = self.names[entry], self.indices[entry]
        if len(states) == len(layout.states[entry]) > 1:
            words = f"mean time from an entry to {name} to the next regenerative entry"
            return self._define(Term(layout, entry, True, tuple(states)), "mu1", [entry], Look("μ", index, "1"), words)
        times = []
        for state in states:
            term, through = Term(layout, entry, True, (state,)), [] if state == entry else [state]
            look = Look("μ", index, f"({self.indices[state]})" if through else "")
            words = f"mean time in {self.names[state]}" + (f" in the period from {name}" if through else "")
            times.append(self._define(term, "mu", [entry, *through], look, words))
        return sympy.Add(*times)

    def groups(self, layout: Layout, entry: int) -> dict[tuple[int, int, bool], list[int]]:
        """A period's transitions, by source, target and whether they carry the activity on."""
        if (layout.until_failure, entry) not in self._groups:
            groups = self._groups[layout.until_failure, entry] = {}
            for at in layout.transitions(entry):
                groups.setdefault((layout.source[at], layout.target[at], layout.carried[at]), []).append(at)
        return self._groups[layout.until_failure, entry]

    def firings(self, layout: Layout, entry: int, transitions: Iterable[int]) -> Expr:
        """The mean number of firings of some of the transitions of a period."""
        chosen, groups = set(transitions), self.groups(layout, entry)
        ending = {at for ways in layout.exits[entry].values() for at in ways}
        counts = []
        if ending and ending <= chosen:
            counts, chosen = [sympy.S.One], chosen - ending
        for key, group in groups.items():
            if chosen.issuperset(group):
                counts.append(self.chance(layout, entry, key))
            else:
                counts += [self._count(layout, entry, (at,), group.index(at) + 1) for at in group if at in chosen]
        return sympy.Add(*counts)

    def chance(self, layout: Layout, entry: int, key: tuple[int, int, bool]) -> Expr:
        """The symbol for one of the `groups`: a p, unless it is a carried move that can be made twice."""
        (source, target, carried), groups = key, self.groups(layout, entry)
        members = tuple(groups[key])
        if carried and ((source, target, False) in groups or nx.has_path(layout.carrying, target, source)):
            return self._count(layout, entry, members)
        through = [] if source == entry else [source]
        look = Look("p", f"{self.indices[entry]},{self.indices[target]}", f"({self.indices[source]})" * len(through))
        words = f"chance of going from {self.names[entry]} to {self.names[target]}"
        words += f" through {self.names[source]}" * len(through) + ", where the activity goes on" * carried
        return self._define(Term(layout, entry, False, members), "p", [entry, target, *through], look, words)

    def _count(self, layout: Layout, entry: int, members: tuple[int, ...], which: int = 0) -> Expr:
        source, target = layout.source[members[0]], layout.target[members[0]]
        if which:
            which = [at for at in layout.leaving[source] if layout.target[at] == target].index(members[0]) + 1
        more = f",{which}" if which else ""
        look = Look("n", self.indices[entry], f"({self.indices[source]},{self.indices[target]}{more})")
        by = f"by transition {which} of those" if which else "that keep the activity's age"
        words = f"mean number of moves {by} from {self.names[source]} to {self.names[target]}"
        term = Term(layout, entry, False, members)
        return self._define(
            term, "n", [entry, source, target], look, f"{words} in the period from {self.names[entry]}", more
        )

    def until_failure(self, entry: int) -> Layout:
        """The layout whose symbols serve for MTSF: the usual one, unless the period can outlive a failure."""
        layout = self.layout
        moves = (at for at in layout.transitions(entry) if layout.carried[at])
        recovers = any(layout.failed[layout.source[at]] and not layout.failed[layout.target[at]] for at in moves)
        return layout.first if recovers else layout

    def define_all(self) -> None:
        """Every symbol that the measures can need."""
        layout = self.layout
        flows = [members for kind, members in layout.compiled.quantities.values() if kind == "flow"]
        for entry in layout.entries:
            if not layout.absorbs(entry):
                self._define_period(layout, entry)
                for members in flows:
                    self.firings(layout, entry, (at for at in layout.transitions(entry) if members[at]))
        if layout.mtsf_by_shape() is None:
            for entry in layout.first.entries:
                if not layout.failed[entry] and self.until_failure(entry) is layout.first:
                    self._define_period(layout.first, entry)

    def _define_period(self, layout: Layout, entry: int) -> None:
        for key in sorted(self.groups(layout, entry), key=lambda key: (key[0] != entry, key)):
            self.chance(layout, entry, key)
        for state in layout.states[entry]:
            self.time(layout, entry, [state])
        self.time(layout, entry, layout.states[entry])
