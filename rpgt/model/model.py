"""The model: a NetworkX multigraph of states and transitions, with parameters, activities and measures."""

from collections.abc import Iterable
from typing import Any, Self

import networkx as nx

from rpgt.display import renderers
from rpgt.errors import RpgtError
from rpgt.model.diagram import Diagram, graph_of
from rpgt.model.names import shown

Value = float | str
"""A number, or an expression as text."""


class Model:
    """A repairable system as a state-transition diagram.

    Parts may be added in any order. They are checked together when the model is used, so that one
    `ModelError` can list all faults. Each `add_…` method returns the model.

    >>> pump = Model("pump").add_state("good", "up").add_state("out", "failed")
    >>> pump = pump.add_transition("good", "out", rate=0.01).add_transition("out", "good", after="repair")
    >>> pump.add_activity("repair", "weibull(shape=2, mean=24)")
    <Model 'pump': 2 states, 2 transitions>
    """

    def __init__(
        self, name: str = "", *, source: str | None = None, time_unit: str | None = None, initial: str | None = None
    ) -> None:
        self.name = name
        self.source = source
        self.time_unit = time_unit
        self.parameters: dict[str, Value | None] = {}
        """None for an open parameter, which has no value yet."""
        self.activities: dict[str, str] = {}
        self.measures: dict[str, Value] = {}
        self.description: str | None = None
        self.resume: list[str] = []
        """The activities that keep their age through states where they do not run."""
        self.restart = False
        """Whether every activity starts afresh at every move."""
        self._initial = initial
        self._descriptions: dict[tuple[str, str], str] = {}
        """The user's words on a parameter, an activity or a measure, by (section, name)."""
        # A very large chain is held as arrays until someone asks for its graph.
        self._content: nx.MultiDiGraph | Diagram = nx.MultiDiGraph()
        # For messages: the file, and where in it each part stands, by (section, name) or (section, name, key).
        self._origin = ""
        self._places: dict[tuple[Any, ...], str] = {}
        self._warned: set[str] = set()

    @property
    def graph(self) -> nx.MultiDiGraph:
        """The diagram itself: changing it changes the model.

        Nodes have `status`, and may have `label`, `tags` and `capacity`. Edges have `rate` or `after`, and may
        have `probability`, `tags` and `restart`.
        """
        if isinstance(self._content, Diagram):
            self._content = graph_of(self._content, list(self.activities))
        return self._content

    @property
    def initial(self) -> str | None:
        """The state at time 0: the first one, unless another is set."""
        if self._initial is not None:
            return str(self._initial)
        if isinstance(self._content, Diagram):
            return self._content.states[0]
        return next((str(state) for state, status in self._content.nodes(data="status") if status), None)

    @initial.setter
    def initial(self, state: str | None) -> None:
        self._initial = state

    def add_parameter(self, name: str, value: Value) -> Self:
        """Add a number, or an expression in other parameters."""
        self.parameters[_new_name(name, self.parameters, "parameter")] = value
        return self

    def add_activity(self, name: str, law: str) -> Self:
        """Add something that takes a random time, with a law such as "weibull(shape=2, mean=24)"."""
        self.activities[_new_name(name, self.activities, "activity")] = law
        return self

    def add_measure(self, name: str, expression: str) -> Self:
        """Add an expression in parameters, other measures, `time(...)`, `entries(...)` and `count(...)`."""
        self.measures[_new_name(name, self.measures, "measure")] = expression
        return self

    def add_state(
        self,
        name: str,
        status: str = "up",
        *,
        label: str | None = None,
        tags: Iterable[str] = (),
        capacity: Value | None = None,
    ) -> Self:
        """Add a state whose status is "up", "reduced", "down" or "failed"."""
        graph, state = self.graph, str(name)
        if "status" in graph.nodes.get(state, ()):
            raise RpgtError(f"there is already a state {shown(name)}")
        if state in graph:  # an earlier transition named it, but states keep the order in which they are added
            edges = [*graph.in_edges(state, keys=True, data=True), *graph.out_edges(state, keys=True, data=True)]
            graph.remove_node(state)
            graph.add_node(state)
            graph.add_edges_from(edges)
        self.graph.add_node(
            str(name), status=status, **_given(label=label, tags=words(tags) or None, capacity=capacity)
        )
        return self

    def add_transition(
        self,
        source: str,
        target: str,
        rate: Value | None = None,
        *,
        after: str | None = None,
        probability: Value | None = None,
        tags: Iterable[str] = (),
        restart: bool | Iterable[str] = False,
    ) -> Self:
        """Add a move at an exponential `rate`, or one that happens `after` an activity ends.

        `restart` makes all activities, or the named ones, start afresh where they would keep their age.
        """
        restarted = restart if isinstance(restart, bool) else words(restart)
        details = _given(rate=rate, after=after, probability=probability, tags=words(tags) or None)
        self.graph.add_edge(str(source), str(target), **details, **_given(restart=restarted or None))
        return self

    def __repr__(self) -> str:
        content = self._content
        if isinstance(content, Diagram):
            states, transitions = len(content.states), len(content.source)
        else:
            states, transitions = len(content), content.number_of_edges()
        return f"<Model {self.name!r}: {states} states, {transitions} transitions>"

    def _repr_svg_(self) -> str | None:
        return renderers["svg"](self)


def words(given: Any) -> tuple[str, ...]:
    """Names given as a list, or as a single name."""
    if given is None:
        return ()
    return (
        tuple(dict.fromkeys(map(str, given)))
        if isinstance(given, Iterable) and not isinstance(given, str)
        else (str(given),)
    )


def _given(**attributes: Any) -> dict[str, Any]:
    return {key: value for key, value in attributes.items() if value is not None}


def _new_name(name: str, taken: dict[str, Any], kind: str) -> str:
    if str(name) in taken:
        raise RpgtError(f"the {kind} {shown(name)} is already in the model")
    return str(name)
