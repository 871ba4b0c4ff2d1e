"""The diagram read as the papers read it, with every activity general: what diagrams and reports both show."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property

import networkx as nx
import numpy as np

from rpgt.engines.regenerative.chain import chain_of, classify
from rpgt.engines.regenerative.explain import Circuits, circuits_of
from rpgt.engines.regenerative.kernel import Kernel, build_kernel, kernel_pattern
from rpgt.engines.regenerative.long_run import check_base
from rpgt.engines.regenerative.structure import Structure, ageing_as_declared, regeneration, switched_on
from rpgt.model.compiled import Compiled
from rpgt.model.points import Points


class Declared:
    """The regeneration structure of any model. The kernel and the circuits refuse one whose activities overlap."""

    def __init__(self, compiled: Compiled, points: Points) -> None:
        self.compiled, self.points = compiled, points
        on = switched_on(compiled, points)
        self._ageing = ageing_as_declared(compiled, on)
        self.structure = _with_resumed(regeneration(compiled, on, self._ageing), self._ageing)
        self.has_numbers = self.structure.has_numbers

    @cached_property
    def kernel(self) -> Kernel:
        """Unless `has_numbers`, only its pattern means anything."""
        if not self.has_numbers:
            return kernel_pattern(self.structure)
        with np.errstate(all="ignore"):
            return build_kernel(self.compiled, self.points, ageing=self._ageing)

    def carries_exponential(self) -> bool:
        """Whether reading the diagram by the laws would make more entries regenerative."""
        sources = self.compiled.diagram.source[self.structure.carried].tolist()
        clocks = {clock for state in sources for clock in self.structure.clocks.get(state, ())}
        return any(self.compiled.laws[clock].family.memoryless for clock in clocks)

    def check_base(self, base: str) -> None:
        state = self.compiled.diagram.index(base)
        if not self.structure.overlaps:
            check_base(self.compiled, classify(chain_of(self.compiled, self.kernel), self.compiled.initial), state)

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


def _with_resumed(structure: Structure, ageing: list[bool]) -> Structure:
    """With the moves marked as carried through which a clock that was put aside may keep its age."""
    compiled, diagram, carried = structure.compiled, structure.compiled.diagram, structure.carried.copy()
    for clock in (clock for clock in compiled.resumed if ageing[clock]):
        pending = [state for state, running in structure.clocks.items() if clock in running]
        holding = set(pending)
        while pending:
            for move in structure.leaving[pending.pop()]:
                if diagram.activity[move] != clock and clock not in diagram.restarts.get(move, ()):
                    carried[move] = True
                    pending += {int(diagram.target[move])} - holding
                    holding.add(int(diagram.target[move]))
    if not (compiled.resumed and structure.overlaps):
        return structure
    entered = np.isin(range(len(diagram.states)), [compiled.initial, *diagram.target[structure.live & ~carried]])
    return replace(structure, carried=carried, regenerative=entered)
