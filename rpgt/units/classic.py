"""A plant described by its units, its repair crews and the conditions under which it works."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from rpgt.model.model import Value

MEMBERS = 1000
"""In all the units of a plant together."""
MODES = 200
"""Failure modes in a plant, where a unit that lists none has one."""

BUSY = "busy"
"""The tag of the states in which a crew works."""

Condition = Callable[[Sequence[int]], bool]
"""A test on the number of working members of each unit."""


@dataclass(frozen=True)
class Unit:
    name: str
    count: int
    running: int
    priority: float


@dataclass(frozen=True)
class Rate:
    value: Value
    place: str


@dataclass(frozen=True)
class Mode:
    """One way in which a member of a unit fails."""

    unit: int
    name: str
    """Empty where the unit lists no modes."""
    failure: Rate
    standby_failure: Rate | None
    repair: str
    """The name of an activity."""
    ages: bool
    """The repair is not exponential."""


@dataclass(frozen=True)
class Plant:
    units: list[Unit]
    modes: list[Mode]
    crews: int
    preempt: bool
    works: Condition
    full: Condition
    failures_while_failed: bool
