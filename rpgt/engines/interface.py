"""What every engine is asked, and what it gives back.

An engine is a package whose module `engine` has `answer(question, measures) -> Answer`. It gives those of the
`measures` that it can, and raises `Declined` if it can give none. The next engine is asked for the rest.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from rpgt.errors import RpgtError
from rpgt.model.compiled import Compiled, Overrides
from rpgt.model.diagram import Floats
from rpgt.model.model import Model
from rpgt.model.points import Points
from rpgt.model.validation import prepare
from rpgt.workers import Executor

SEED = 0
"""So that a simulated answer repeats, unless the user gives another."""
PRECISION = 0.01


class Declined(RpgtError):
    """This engine does not apply, and the message says why. Any other error is the model's, and stops the work."""


@dataclass(frozen=True, eq=False)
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


class ByState(NamedTuple):
    """In the long run, where a diagram was built."""

    states: Sequence[str]
    probabilities: Floats
    errors: Floats | None = None
    """Of the probabilities, where they are not exact."""
    base: str | None = None
    path_probabilities: Floats | None = None


@dataclass(frozen=True, eq=False)
class Answer:
    method: str
    values: Mapping[str, float]
    """By measure."""
    errors: Mapping[str, float] = field(default_factory=dict)
    """Absolute, for each value that is not exact. Infinite where nothing is known of it."""
    by_state: ByState | None = None
    notes: Sequence[str] = ()
    """What the user must be warned of, such as an interval that cannot be trusted."""
