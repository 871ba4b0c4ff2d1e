"""What every engine is asked, and what it gives back.

An engine is a package whose module `engine` has `answer(question, measures) -> Answer`. It gives those of the
`measures` that it can, and raises `Declined` if it can give none. The next engine is asked for the rest.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, NamedTuple, Protocol

from rpgt.errors import RpgtError
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import Floats
from rpgt.model.model import Model, TooLarge, require_model
from rpgt.model.names import shown
from rpgt.model.points import Points
from rpgt.model.scope import Overrides, given_values
from rpgt.model.validation import prepare
from rpgt.workers import Executor, check_executor

if TYPE_CHECKING:
    from rpgt.units.plant import Plant
    from rpgt.units.point import PlantAt

SEED = 0
"""So that a simulated answer repeats, unless the user gives another."""
PRECISION = 0.01


class Declined(RpgtError):
    """This engine does not apply, and the message says why. Any other error is the model's, and stops the work."""


@dataclass(eq=False)
class Question:
    """A model at one parameter point."""

    model: Model
    parameters: Overrides = None
    method: str = "auto"
    """Anything else is what the user named: that engine then tries all that it can before it declines."""
    base: str | None = None
    precision: float = PRECISION
    """For a simulation: the half-width asked of unavailability, as a fraction of it."""
    seed: int = SEED
    executor: Executor = None

    @cached_property
    def prepared(self) -> tuple[Compiled, Points]:
        """The diagram and its numbers. For a plant of units, this is what writes out the states."""
        return prepare(self.model, self.parameters)

    @cached_property
    def plant(self) -> "PlantAt | None":
        """The units with their numbers, unless the model is drawn."""
        if self.model._units() is None:
            return None
        from rpgt.units.point import plant_at

        return plant_at(self.model, self.parameters)

    @cached_property
    def why_no_diagram(self) -> str | None:
        """For a plant whose states are not worth writing out."""
        if self.plant is None:
            return None
        from rpgt.units.point import why_no_diagram

        return why_no_diagram(self.model, self.parameters)

    @cached_property
    def has_diagram(self) -> bool:
        """It writes out the states, unless that is hopeless."""
        try:
            return not self.why_no_diagram and bool(self.prepared)
        except TooLarge:
            return False

    @cached_property
    def outline(self) -> Compiled:
        """For the names of measures and parameters. It writes out no states."""
        if self.model._units() is None:
            return self.prepared[0]
        with suppress(RpgtError):  # a plant with open parameters has an outline all the same
            if self.plant:
                return self.plant.outline
        from rpgt.units.point import outline_at

        return outline_at(self.model, self.parameters)

    def with_diagram(self, compiled: Compiled, points: Points) -> "Question":
        """The same question, put to this diagram in place of the model's own."""
        other = replace(self)
        vars(other).update(prepared=(compiled, points), plant=None, outline=compiled)
        return other

    def with_plant(self, plant: "Plant") -> "Question":
        """The same question, put to a changed plant whose counts are numbers."""
        from rpgt.units.point import model_of

        assert self.plant is not None
        other = replace(self, model=model_of(self.model, plant, self.parameters))
        vars(other)["plant"] = replace(self.plant, plant=plant)
        return other

    def with_method(self, method: str) -> "Question":
        """The same question, with what has been worked out for it."""
        other = replace(self, method=method)
        vars(other).update(vars(self) | {"method": method})
        return other


def question_of(
    model: Model,
    parameters: Overrides = None,
    precision: float | None = None,
    seed: int | None = None,
    executor: Executor = None,
    *,
    method: str = "auto",
    base: str | None = None,
) -> Question:
    """From a user's arguments, checked."""
    require_model(model)
    if precision is not None and not (_is_number(precision) and 0 < precision < 1):
        raise RpgtError(f"precision must be a fraction between 0 and 1, such as 0.01 for 1%, not {shown(precision)}")
    if seed is not None and not (_is_number(seed) and 0 <= seed <= 10**40 and seed % 1 == 0):
        raise RpgtError(f"seed must be a whole number from 0 up, not {shown(seed)}")
    check_executor(executor)
    parameters = None if parameters is None else given_values(parameters)
    seed = SEED if seed is None else int(seed)
    return Question(model, parameters, method, base, float(precision or PRECISION), seed, executor)


def _is_number(given: object) -> bool:
    return isinstance(given, Real) and not isinstance(given, bool)


class Paths(Protocol):
    """V by state and point, and its base. They are worked out when they are asked for."""

    def base(self) -> int: ...
    @property
    def by_state(self) -> Floats: ...


class ByState(NamedTuple):
    """In the long run, where a diagram was built."""

    states: Sequence[str]
    probabilities: Floats
    errors: Floats | None = None
    """Of the probabilities, where they are not exact."""
    paths: Paths | None = None

    @property
    def base(self) -> str | None:
        return None if self.paths is None else self.states[self.paths.base()]

    @property
    def path_probabilities(self) -> Floats | None:
        return None if self.paths is None else self.paths.by_state[:, 0]


@dataclass(eq=False)
class Answer:
    method: str
    values: Mapping[str, float]
    """By measure."""
    errors: Mapping[str, float] = field(default_factory=dict)
    """Absolute, for each value that is not exact. Infinite where nothing is known of it."""
    by_state: ByState | None = None
    notes: Sequence[str] = ()
    """What the user must be warned of, such as an interval that cannot be trusted."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with the engine's `answer` so far. Whoever called the engine may put what they can show in `result`."""

    def __init__(self, answer: Answer) -> None:
        self.answer = answer
        self.result: object = None
