"""What a plant of units has handed out as its `graph` and `activities`, to tell later whether they were edited."""

from collections.abc import Mapping
from typing import Generic, Protocol, TypeVar

import networkx as nx

from rpgt.files import without_collecting_cycles
from rpgt.model.diagram import Diagram


class _Model(Protocol):
    parameters: dict[str, float | str | None]
    measures: dict[str, float | str]
    _activities: dict[str, str]
    _content: nx.MultiDiGraph | Diagram

    @property
    def graph(self) -> nx.MultiDiGraph: ...


AnyModel = TypeVar("AnyModel", bound=_Model)


class Shown(Generic[AnyModel]):
    """`drawn` is the plant with its states written out, for the definitions that the plant had at the time."""

    def __init__(self, plant: AnyModel, drawn: AnyModel, earlier: "Shown[AnyModel] | None") -> None:
        self.drawn, self.measures = drawn, dict(plant.measures)
        self._parameters, self._declared = dict(plant.parameters), dict(plant._activities)
        self._laws = dict(drawn._activities)
        self._rows: object = None
        # Whoever holds the earlier activities or graph may edit them yet, so they stay the same objects if they can.
        self.activities: dict[str, str] = earlier.activities if earlier else {}
        self.activities.clear()
        self.activities.update(self._laws)
        if earlier and earlier._rows and earlier._rows == _rows(drawn.graph):
            drawn._content, self._rows = earlier.drawn._content, earlier._rows

    @without_collecting_cycles()
    def graph(self) -> nx.MultiDiGraph:
        self._rows = self._rows or _copied(self.drawn.graph)
        return self.drawn.graph

    def is_of(self, plant: AnyModel) -> bool:
        now: tuple[Mapping[str, object], ...] = plant.parameters, plant._activities, plant.measures, self.activities
        return now == (self._parameters, self._declared, self.measures, self._laws)

    def pass_on_to(self, declared: dict[str, str]) -> bool:
        """Give the plant any law that the user has set. False where the change is to the diagram, not the plant."""
        changed = {name: law for name, law in self.activities.items() if law != self._laws.get(name)}
        clocks = self._laws.keys() - declared.keys()
        if clocks & changed.keys() or self._laws.keys() - self.activities.keys():
            return False
        declared.update(changed)
        self._laws.update(changed)
        return not self._rows or self._rows == _rows(self.drawn.graph)


def _rows(graph: nx.MultiDiGraph) -> object:
    """The graph's own dictionaries, which are quick to compare with those of `_copied`."""
    return list(graph.nodes(data=True)), [onward for _, onward in graph.adjacency()]


def _copied(graph: nx.MultiDiGraph) -> object:
    return [(state, data.copy()) for state, data in graph.nodes(data=True)], [
        {target: {key: data.copy() for key, data in edges.items()} for target, edges in onward.items()}
        for _, onward in graph.adjacency()
    ]
