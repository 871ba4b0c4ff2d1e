"""A model and some quantities as a process that earns rewards, and what its solvers have in common."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from rpgt.engines.regenerative.structure import ageing_by_the_laws
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import FAILED, Floats, Mask
from rpgt.model.measures import Quantity
from rpgt.model.points import Points, state_capacities
from rpgt.model.validation import exponential_rates


class Curves(NamedTuple):
    """By time and quantity."""

    values: Floats
    errors: Floats
    """Estimates of the absolute error."""


class Solver(Protocol):
    method: str
    tolerance: float
    """The error that it promises: absolute for values up to 1, and relative above."""
    peaks: Floats
    """By quantity: a value that it is known to reach, beside which a curve that has died away is as good as 0."""

    def at(self, times: Floats, cumulative: bool) -> Curves: ...

    def jumps(self) -> tuple[Floats, Mask]:
        """The instants at which something happens with a positive chance, and the quantities that count it."""


@dataclass(frozen=True, eq=False)
class Process:
    compiled: Compiled
    points: Points
    on: Mask
    weights: Floats
    """By transition: the rate of a memoryless one, and the probability of any other."""
    quantities: Sequence[Quantity]
    rewards: Floats
    """By state and quantity: what a unit of time there earns, the firings of memoryless transitions included."""

    def counted(self, transition: int) -> Floats:
        """By quantity: what one firing earns."""
        return np.array([kind == "flow" and members[transition] for kind, members in self.quantities], float)


def process_of(compiled: Compiled, points: Points, quantities: Sequence[Quantity], on: Mask | bool = True) -> Process:
    diagram, weights = compiled.diagram, exponential_rates(compiled, points)[:, 0]
    memoryless = ~np.array([*ageing_by_the_laws(compiled), False])[diagram.activity]  # NONE picks the last
    rewards = np.zeros((len(diagram.states), len(quantities)), order="F")
    for at, (kind, members) in enumerate(quantities):
        if kind == "flow":
            counted = members & memoryless
            rewards[:, at] = np.bincount(diagram.source[counted], weights[counted], len(rewards))
        elif kind == "time":
            rewards[:, at] = members
        else:
            rewards[:, at] = state_capacities(compiled, points)
    return Process(compiled, points, (weights > 0) & on, weights, quantities, rewards)


def until_failure(compiled: Compiled, points: Points) -> Process:
    """Failed states absorb, and the one quantity is the chance of being in any other: R(t)."""
    working = compiled.diagram.status != FAILED
    return process_of(compiled, points, [Quantity("time", working)], working[compiled.diagram.source])
