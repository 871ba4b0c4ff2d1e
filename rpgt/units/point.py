"""A plant with its numbers at one parameter point."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from rpgt.laws import Law
from rpgt.model.compiled import Overrides
from rpgt.model.expression import Call, Expression
from rpgt.model.model import Model
from rpgt.units.plant import Plant


class Quantity(NamedTuple):
    """What a measure's call asks of a plant, in the long run but for "mtsf".

    "capacity" is the mean capacity, which is 0 where the plant is stopped. "time" is the fraction of time in which
    `expression` is true, "mean" its mean, and "entries" the moves per unit time that turn it from false to true.
    "count" is, per unit time, the members' transitions that are after one of `names` or have it as a tag, followers'
    too, and the arrivals that take one of them.
    """

    kind: Literal["mtsf", "capacity", "time", "mean", "entries", "count"]
    expression: Expression | None = None
    names: frozenset[str] = frozenset()


@dataclass(frozen=True, eq=False)
class PlantAt:
    plant: Plant
    """With whole numbers for every `count` and `needed`. Names in its expressions are keys of `parameters`."""
    parameters: Mapping[str, float]
    laws: Mapping[str, Law]
    """By activity, with floats for arguments."""
    measures: Mapping[str, Expression]
    """The built-in ones too, in an order of evaluation, for `measure_values`."""
    quantities: Mapping[Call, Quantity]


def plant_at(model: Model, overrides: Overrides = None) -> PlantAt | None:
    """None for a model that is drawn or has been edited. It builds no state."""
    return None
