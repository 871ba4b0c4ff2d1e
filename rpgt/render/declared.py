"""The diagram read as the papers read it, with every activity general: what diagrams and reports both show."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property

import networkx as nx
import numpy as np

from rpgt.engines.regenerative.chain import classify
from rpgt.engines.regenerative.explain import Circuits, circuits_of
from rpgt.engines.regenerative.kernel import Kernel, build_kernel
from rpgt.engines.regenerative.long_run import chain_of, check_base
from rpgt.engines.regenerative.structure import ageing_as_declared, regeneration
from rpgt.model.compiled import Compiled
from rpgt.model.laws import Law
from rpgt.model.points import Points
from rpgt.model.validation import exponential_rates


class Declared:
    """The regeneration structure of any model. The kernel and the circuits refuse one whose activities overlap."""

    def __init__(self, compiled: Compiled, points: Points) -> None:
        self.compiled, self.points = compiled, points
        on = exponential_rates(compiled, points)[:, 0] > 0
        self._ageing = ageing_as_declared(compiled, on)
        self.structure = regeneration(compiled, on, self._ageing)
        running = {clock for clocks in self.structure.clocks.values() for clock in clocks}
        self.has_numbers = all(compiled.laws[clock].kind != "general" for clock in running)

    @cached_property
    def kernel(self) -> Kernel:
        """Unless `has_numbers`, only its pattern means anything: an exponential law stands in for a general one."""
        laws, arguments = list(self.compiled.laws), list(self.points.laws)
        for at, law in enumerate(laws):
            if law.kind == "general":
                laws[at], arguments[at] = Law("exponential", {}), {"rate": np.ones(1)}
        with np.errstate(all="ignore"):
            return build_kernel(
                replace(self.compiled, laws=laws), replace(self.points, laws=arguments), ageing=self._ageing
            )

    def carries_exponential(self) -> bool:
        """Whether reading the diagram by the laws would make more entries regenerative."""
        sources = self.compiled.diagram.source[self.structure.carried].tolist()
        laws = self.compiled.laws
        return any(laws[clock].kind == "exponential" for state in sources for clock in self.structure.clocks[state])

    def check_base(self, base: str) -> None:
        classes = classify(chain_of(self.compiled, self.kernel), self.compiled.initial)
        check_base(self.compiled, classes, self.compiled.diagram.index(base))

    def circuits(self, base: str | None) -> Circuits:
        return circuits_of(self.compiled, self.kernel, base)

    @cached_property
    def probabilities(self) -> dict[tuple[int, int, int], float]:
        """p_ij^(k) by (i, j, k), where k is the last state before j. It is the plain p_ij where k is i."""
        diagram, exits = self.compiled.diagram, self.kernel.exits
        found: dict[tuple[int, int, int], float] = defaultdict(float)
        for entry, transition, chance in zip(exits.entry.tolist(), exits.of, exits.value[:, 0].tolist(), strict=True):
            found[entry, int(diagram.target[transition]), int(diagram.source[transition])] += chance
        return dict(sorted(found.items()))

    def transitions_on(self, circuits: tuple[tuple[str, ...], ...]) -> set[int]:
        """The transitions that make up these circuits, with the carried ones between two regenerative entries."""
        diagram, exits = self.compiled.diagram, self.kernel.exits
        index = {state: at for at, state in enumerate(diagram.states)}
        steps = {(index[one[at - 1]], index[state]) for one in circuits for at, state in enumerate(one)}
        carried = nx.MultiDiGraph()
        carried.add_nodes_from(index.values())
        for move in np.flatnonzero(self.structure.carried).tolist():
            carried.add_edge(int(diagram.source[move]), int(diagram.target[move]), move)
        found, last_states = set(), defaultdict(set)
        for entry, transition in zip(exits.entry.tolist(), exits.of.tolist(), strict=True):
            if (entry, diagram.target[transition]) in steps:
                found.add(transition)
                last_states[entry].add(int(diagram.source[transition]))
        for entry, lasts in last_states.items():
            before = {state for layer in nx.bfs_layers(carried.reverse(copy=False), list(lasts)) for state in layer}
            between = before & (nx.descendants(carried, entry) | {entry})
            found |= {move for _, _, move in carried.subgraph(between).edges(keys=True)}
        return found
