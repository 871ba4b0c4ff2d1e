"""The model: a NetworkX multigraph of states and transitions, with parameters, activities and measures."""

from collections.abc import Iterable, Mapping
from itertools import count
from typing import Any, Protocol, Self
from weakref import WeakSet

import networkx as nx

from rpgt.display import renderers
from rpgt.errors import Fault, RpgtError
from rpgt.model.diagram import Diagram, graph_of
from rpgt.model.laws import is_law
from rpgt.model.names import shown
from rpgt.model.shown import Shown

Value = float | str
"""A number, or an expression as text."""
STATE_KEYS = ("status", "label", "tags", "capacity", "pos", "description")
TRANSITION_KEYS = ("rate", "after", "probability", "tags", "restart", "description")

unseen_graphs: WeakSet[object] = WeakSet()
"""Those read from files that nobody has asked for since, so that they cannot have been edited."""


class TooLarge(RpgtError):
    """A plant of units has too many states to write out. Its measures can still be found."""


class Units(Protocol):
    """A plant described by its units. The model that holds it has its parameters, activities and measures."""

    def check(self, model: "Model", overrides: Mapping[str, Value] | None, earlier: Iterable[Fault]) -> tuple[Any, Any]:
        """Raise the faults that show without building a state, and warn of what is doubtful.

        It gives the outline's `Compiled` and `Points`, whose modules come after this one.
        """

    def outline(self, model: "Model") -> "Model":
        """An ordinary model of one state, with the same parameters, activities and names of measures."""

    def drawn(self, model: "Model", overrides: Mapping[str, Value] | None) -> "Model":
        """An ordinary model with the states that the plant has under these overrides, which it still needs."""

    def structural(self, model: "Model") -> dict[str, bool]:
        """The parameters that decide which states exist, and whether each must be a whole number."""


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
        self._activities: dict[str, str] = {}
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
        # A plant of units has no content of its own until the user edits the diagram that it has shown.
        self._plant: Units | None = None
        self._shown: Shown[Model] | None = None
        # For messages: the file, and where in it each part stands, by (section, name) or (section, name, key).
        self._origin = ""
        self._places: dict[tuple[Any, ...], str] = {}
        self._warned: set[str] = set()

    @property
    def graph(self) -> nx.MultiDiGraph:
        """The diagram itself: changing it changes the model.

        Nodes have `status`, and may have `label`, `tags`, `capacity`, `pos` and `description`. Edges have `rate` or
        `after`, and may have `probability`, `tags`, `restart` and `description`. A plant of units writes out its
        states for this, and once they are changed it is a drawn model like any other.
        """
        if self._plant and (given := self._show()):
            return given.graph()
        if isinstance(self._content, Diagram):
            self._content = graph_of(self._content, list(self.activities))
        unseen_graphs.discard(self._content)
        return self._content

    @property
    def activities(self) -> dict[str, str]:
        """The laws by name. A plant of units gives those of its diagram, unless that is too large to write out."""
        try:
            given = self._show()
        except RpgtError:
            given = self._shown
        return given.activities if given else self._activities

    @activities.setter
    def activities(self, laws: dict[str, str]) -> None:
        if self._shown:
            self._shown.activities = laws
        else:
            self._activities = laws

    @property
    def initial(self) -> str | None:
        """The state at time 0: the first one, unless another is set."""
        if self._initial is not None:
            return str(self._initial)
        if self._plant:
            return "S0"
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
        laws = self._shown.activities if self._shown else self._activities
        laws[_new_name(name, laws, "activity")] = law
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
        pos: tuple[float, float] | None = None,
        description: str | None = None,
    ) -> Self:
        """Add a state whose status is "up", "reduced", "down" or "failed". `pos` is where it is drawn."""
        self._become_drawn()
        graph, state = self.graph, str(name)
        if state in graph:  # an earlier transition named it, but states keep the order in which they are added
            if "status" in graph.nodes[state]:
                raise RpgtError(f"there is already a state {shown(name)}")
            edges = [*graph.in_edges(state, keys=True, data=True), *graph.out_edges(state, keys=True, data=True)]
            graph.remove_node(state)
            graph.add_node(state)
            graph.add_edges_from(edges)
        details = _given(STATE_KEYS[1:], (label, words(tags) or None, capacity, pos, description))
        graph.add_node(state, status=status, **details)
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
        description: str | None = None,
    ) -> Self:
        """Add a move at an exponential `rate`, or one that happens `after` an activity ends.

        `restart` makes all activities, or the named ones, start afresh where they would keep their age. A law in place
        of an activity's name becomes an activity of its own, named after the two states.
        """
        self._become_drawn()
        is_name = isinstance(after, str) and ("(" not in after or after in self._activities)
        if after is not None and not is_name and is_law(after):
            names = (f"{source}_{target}" + f"_{at}" * (at > 1) for at in count(1))
            law, after = after, next(name for name in names if name not in self._activities)
            self._activities[after] = law
        restarted = restart if isinstance(restart, bool) else words(restart)
        given = rate, after, probability, words(tags) or None, restarted or None, description
        self.graph.add_edge(str(source), str(target), **_given(TRANSITION_KEYS, given))
        return self

    def _units(self) -> Units | None:
        """The plant that this model is, unless it was drawn or its diagram has been edited."""
        if self._shown and not self._shown.pass_on_to(self._activities):
            self._take_over(self._shown)
        return self._plant

    def _drawn(self, overrides: Mapping[str, Value] | None = None) -> "Model":
        return plant.drawn(self, overrides) if (plant := self._units()) else self

    def _outline(self) -> "Model":
        return plant.outline(self) if (plant := self._units()) else self

    def _structural(self) -> dict[str, bool]:
        return plant.structural(self) if (plant := self._units()) else {}

    def _show(self) -> Shown["Model"] | None:
        """A plant's diagram for the user to hold. It is written anew only where its definitions have changed."""
        if self._plant and not (self._shown and self._shown.is_of(self)) and (plant := self._units()):
            self._shown = Shown(self, plant.drawn(self, None), self._shown)
        return self._shown

    def _become_drawn(self) -> None:
        if self._plant and self._units() and (given := self._show()):
            self._take_over(given)

    def _take_over(self, given: Shown["Model"]) -> None:
        drawn, self._plant, self._shown = given.drawn, None, None
        self._content, self._activities, self._places = drawn._content, given.activities, drawn._places
        self.resume = list(dict.fromkeys([*self.resume, *drawn.resume]))
        self.measures.update(
            {name: drawn.measures[name] for name, text in given.measures.items() if self.measures.get(name) == text}
        )

    def __repr__(self) -> str:
        try:
            content = self._drawn()._content
        except RpgtError:
            return f"<Model {self.name!r}: a plant of units>"
        if isinstance(content, Diagram):
            states, transitions = len(content.states), len(content.source)
        else:
            states, transitions = len(content), content.number_of_edges()
        return f"<Model {self.name!r}: {states} states, {transitions} transitions>"

    def _repr_svg_(self) -> str | None:
        return renderers["svg"](self)


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        raise RpgtError(f"a Model is needed, not {shown(model)}; get one from rpgt.load or rpgt.example")


def words(given: Any) -> tuple[str, ...]:
    """Names given as a list, or as a single name."""
    if given is None or (type(given) is tuple and not given):
        return ()
    return (
        tuple(dict.fromkeys(map(str, given)))
        if isinstance(given, Iterable) and not isinstance(given, str)
        else (str(given),)
    )


def _given(keys: tuple[str, ...], values: tuple[object, ...]) -> dict[str, Any]:
    return {keys[at]: value for at, value in enumerate(values) if value is not None}


def _new_name(name: str, taken: dict[str, Any], kind: str) -> str:
    if str(name) in taken:
        raise RpgtError(f"the {kind} {shown(name)} is already in the model")
    return str(name)
