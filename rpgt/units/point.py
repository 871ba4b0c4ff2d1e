"""A plant with its numbers at one parameter point, and models of plants that are derived from it."""

import copy
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from math import inf, log

from rpgt import limits
from rpgt.errors import ModelError, RpgtError
from rpgt.laws import Law
from rpgt.model.compiled import Compiled
from rpgt.model.expression import Call, Expression
from rpgt.model.model import Model, TooLarge
from rpgt.model.names import Names
from rpgt.model.scope import Overrides
from rpgt.model.units_of_measure import RATE, TIME
from rpgt.model.validation import require_values
from rpgt.units import counts
from rpgt.units.built import Built
from rpgt.units.checks import reached
from rpgt.units.description import Description
from rpgt.units.explore import explore, most_clocks
from rpgt.units.measures import Quantity
from rpgt.units.plant import Part, Plant
from rpgt.units.rule import Rule
from rpgt.units.size import TRIED_TRANSITIONS, combinations, is_constrained, least_states

_QUICK, _SLOW = 60, 20_000
"""States. The first takes no time to write out and try, and the second about a second."""
_APART = "the plant has many states, and its units are independent"
_LEAST_PHASES, _MOST_UNKNOWNS = 3, 500_000
"""Phases take at least this many unknowns for each clock, multiplied together, in each state."""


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
    outline: Compiled
    """Of `Model._outline`."""

    @property
    def memoryless(self) -> set[str]:
        return {name for name, law in self.laws.items() if law.memoryless}

    @property
    def overlap(self) -> str | None:
        """Why it is not regenerative, where that is plain without its states: independent members age side by side."""
        plant = self.plant
        if not plant.failures_while_failed or any(crew.count or crew.when or crew.arrival for crew in plant.crews):
            return None
        if combinations(plant) > limits.UNIT_STATES:
            return None  # it is refused for its size
        members = (unit.name for unit in plant.units if self._ages_alone(unit) for _ in range(min(unit.count, 2)))
        if len(pair := list(islice(members, 2))) < 2:
            return None
        return f"non-exponential activities overlap: those of two members of {' and '.join(dict.fromkeys(pair))}"

    def _ages_alone(self, unit: Part) -> bool:
        """Whether a member keeps coming to a non-exponential time, whatever the others do, and never in step."""
        moves = unit.transitions
        laws = [self.laws[move.after] for move in moves if move.after]
        if unit.running or any(move.at or move.when for move in moves) or all(law.memoryless for law in laws):
            return False
        return (
            all(law.is_smooth and (not law.memoryless or law.rate > 0) for law in laws)
            and all(not one.calls and counts.value(one, self.parameters) > 0 for one in unit.expressions())
            and len(reached({0}, moves) & reached({0}, moves, backwards=True)) == len(unit.states)
        )

    def least_states(self) -> float:
        """About the size of its diagram, or less."""
        return least_states(self.plant, self.parameters, self.memoryless)


def description_of(model: Model) -> Description | None:
    """None for a model that is drawn or has been edited."""
    description = model._units()
    return description if isinstance(description, Description) else None


def plant_at(model: Model, overrides: Overrides = None) -> PlantAt | None:
    """It builds no state. None where the model is no plant, or says something of the plant's states, such as S3."""
    if not (description := description_of(model)):
        return None
    reading = description.read(model, overrides)
    if faults := [*reading.faults, *reading.value_faults]:
        raise ModelError(faults, model._origin)
    require_values(model, reading.lacking)
    if reading.needs_states(model):
        return None
    outline = reading.compiled
    return PlantAt(reading.plant, reading.values, reading.laws, outline.measures, reading.quantities, outline)


def outline_at(model: Model, overrides: Overrides = None) -> Compiled:
    """Of a plant, even one that has open parameters or says something of its states."""
    description = description_of(model)
    assert description is not None
    compiled = description.read(model, overrides).compiled
    compiled.faults.raise_any()
    return compiled


def figures_at(model: Model, overrides: Overrides = None) -> dict[str, tuple[float, int]]:
    """The value of each figure that is still a plain number, and its power of time."""
    if not (description := description_of(model)):
        return {}
    found, parts = {}, description.read(model, overrides).plant.parts
    for name, (part, at, is_mean) in description.figures(model).items():
        if (rate := parts[part].transitions[at].rate) and not rate.names:
            value = float(rate.value({}))
            found[name] = (float(f"{1 / value:.15g}") if value else inf, TIME) if is_mean else (value, RATE)
    return {name: one for name, one in found.items() if one[0] < inf}


def why_no_diagram(model: Model, overrides: Overrides = None) -> str | None:
    """Why a plant's states are not worth writing out for an answer, although they may be within the limit."""
    if not (at := plant_at(model, overrides)):
        return None
    plant, has_clocks = at.plant, at.memoryless < at.laws.keys()
    is_apart = plant.has_one_queue and plant.failures_while_failed and not (plant.crews[0].count or plant.works)
    if is_apart and combinations(plant) > _SLOW:
        return _APART
    if not (has_clocks or is_apart) or not _QUICK < (states := at.least_states()) < inf:
        return None  # a vast one is refused by itself
    if is_apart and states > _SLOW:
        return _APART
    rule = Rule(at.plant, at.parameters, at.memoryless)
    if (clocks := most_clocks(rule)) < 2 or log(states) + clocks * log(_LEAST_PHASES) < log(_MOST_UNKNOWNS):
        return None
    if is_constrained(at.plant):
        with suppress(TooLarge):
            explore(rule, TRIED_TRANSITIONS)
            return None
    return f"{clocks} non-exponential times can go on at once, which is too many in a plant with so many states"


def built_at(model: Model, overrides: Overrides = None) -> Built:
    """With the states and transitions of `compile_model`, in the same order."""
    if not (description := description_of(model)):
        raise RpgtError("this needs a plant of units, whose diagram has not been edited")
    return description.built(model, overrides)[1]


def model_of(model: Model, plant: Plant, overrides: Overrides = None) -> Model:
    """A changed plant with the model's parameters, and the built-in measures only. It takes these `overrides`."""
    named = {str(name).rpartition(".")[0] for name in overrides or ()}
    used = {*(move.after for part in plant.parts for move in part.transitions), *(one.arrival for one in plant.crews)}
    changed = copy.copy(model)
    changed._plant, changed._shown, changed.measures = Description(plant), None, {}
    changed._activities = {name: law for name, law in model._activities.items() if name in used or name in named}
    declared, laws = Names(model.parameters, "parameter"), Names(model._activities, "activity")
    others = (name for name in overrides or () if not (declared.get(name) or laws.get(name.rpartition(".")[0])))
    changed.parameters = model.parameters | dict.fromkeys(others)
    return changed
