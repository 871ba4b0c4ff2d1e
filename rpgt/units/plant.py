"""A plant as its members' small diagrams, its crews, and the conditions under which it works.

Short forms are spelt out before they get here. An event is a part with one state, whose one transition leads back
to that state and carries the event's name as its tag. Parts, crews and activities are referred to by name.
Expressions may use parameters, and the counts of `counts.py`. What the plant does next is said in `rule.py`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from rpgt.model.diagram import DOWN, UP
from rpgt.model.expression import Call, Expression, Step
from rpgt.units import counts

BUSY = "busy"
"""The tag of the states in which a crew works."""

During = Literal["running", "standby", "served", "always"]
Kind = Literal["unit", "environment", "event"]


@dataclass(frozen=True)
class Written(Expression):
    """Unless it is a number, it has no steps yet: it can be read only once all the names in the plant are known."""

    place: str = field(default="", compare=False)
    what: str = field(default="", compare=False)
    """How a message about it begins."""


@dataclass(frozen=True)
class Rate(Written):
    """It knows where it stands in its file, so that a new value can be saved there."""

    source: object = field(default=None, compare=False, repr=False)
    typed: str = field(default="", compare=False)
    """A new value, in the terms of that place."""
    is_mean: bool = field(default=False, compare=False)
    """That place holds its inverse."""
    life: str = field(default="", compare=False)
    """For an `mtbf`, the name that a law would have there."""


@dataclass(frozen=True)
class State:
    """Of one member."""

    name: str
    status: int = UP
    crew: str | None = None
    priority: float = 0
    label: str = ""
    """What stands in brackets after the unit's name, in the label of a plant's state."""
    place: str = field(default="", compare=False)

    @property
    def works(self) -> bool:
        return self.status < DOWN


@dataclass(frozen=True)
class Transition:
    """Between two of a member's states, by index. It has just one of `rate`, `after` and `at`."""

    source: int
    target: int
    during: During
    """The file's `while`."""
    rate: Expression | None = None
    after: str | None = None
    """An activity."""
    at: str | None = None
    """A tag of other transitions."""
    probability: Expression = counts.ONE
    when: Expression | None = None
    tags: tuple[str, ...] = ()
    place: str = field(default="", compare=False)

    @property
    def weights(self) -> tuple[Expression, ...]:
        """Its rate, if it has one, and its probability."""
        return (self.rate, self.probability) if self.rate else (self.probability,)


@dataclass(frozen=True)
class Part:
    """A unit of identical members, a part of the environment, or an event. Every member starts in the first state."""

    name: str
    states: tuple[State, ...]
    transitions: tuple[Transition, ...]
    kind: Kind = "unit"
    count: int = 1
    needed: int = 1
    running: Expression | None = None
    """None where all that work run."""
    sizes: Mapping[str, Expression] = field(default_factory=dict)
    """`count` and `needed` as they are written. `plant_at` turns these into the numbers above."""
    capacity: Expression | None = None
    """The share of the plant's output that one running member gives. `plant_at` takes it into the plant's own."""
    description: str = ""
    place: str = field(default="", compare=False)

    @property
    def enough(self) -> Expression:
        """The condition that it has its `needed`."""
        steps = Step("call", Call("working", (self.name,))), Step("number", str(self.needed)), Step(">=", 2)
        return Expression(f"{self.name} >= {self.needed}", steps)

    def expressions(self) -> list[Expression]:
        given = [self.running, self.capacity, *self.sizes.values()]
        for move in self.transitions:
            given += move.rate, move.probability, move.when
        return [one for one in given if one and one is not counts.ONE]


@dataclass(frozen=True)
class Crew:
    name: str
    count: int | None = 1
    """None where it is unlimited."""
    when: Expression | None = None
    arrival: str | None = None
    """An activity."""
    sizes: Mapping[str, Expression] = field(default_factory=dict)
    place: str = field(default="", compare=False)


@dataclass(frozen=True)
class Plant:
    """Each condition is None where it takes its default."""

    parts: tuple[Part, ...]
    """The units in file order, then the environment, then the events."""
    crews: tuple[Crew, ...]
    works: Expression | None = None
    full: Expression | None = None
    down: Expression | None = None
    capacity: Expression | None = None
    preempt: bool = False
    resumes: bool = False
    """A job that loses its crew goes on from where it stopped."""
    failures_while_failed: bool = False
    is_list: bool = False
    """It was read from an equipment list."""
    places: Mapping[str, str] = field(default_factory=dict, compare=False)
    """Of `units`, and of the keys of `system`."""

    @cached_property
    def units(self) -> tuple[Part, ...]:
        return tuple(part for part in self.parts if part.kind == "unit")

    @cached_property
    def has_one_queue(self) -> bool:
        """Whether its members do nothing but fail at fixed rates and queue for one crew, which is always at hand."""
        if len(self.crews) != 1 or self.crews[0].when or self.crews[0].arrival or self.resumes:
            return False
        return all(map(_only_fails_and_queues, self.parts))

    @cached_property
    def formulas(self) -> list[Expression]:
        """Its expressions that have names in them, or have not been read yet. Most lists have none."""
        given = [self.works, self.full, self.down, self.capacity]
        for crew in self.crews:
            given += [crew.when, *crew.sizes.values()]
        for part in self.parts:
            given += part.expressions()
        return [one for one in given if one and (one.names or not one.steps)]

    @cached_property
    def working_condition(self) -> Expression:
        """`works`, with its default spelt out."""
        return self.works or counts.joined("and", *(unit.enough for unit in self.units))


def _only_fails_and_queues(part: Part) -> bool:
    first, *others = part.states
    if not first.works or first.crew or any(state.works or not state.crew for state in others):
        return False
    for move in part.transitions:
        fails = move.rate and move.target and not move.source and move.during != "always"
        is_mended = move.during == "served" and not move.target and not move.at
        if not (fails or is_mended) or move.when or any(weight.calls for weight in move.weights):
            return False
    return not (part.running and part.running.calls)
