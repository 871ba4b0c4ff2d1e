"""The changes to a plant that `downtime` weighs: a unit that never fails, one more spare, or one more in a crew."""

from dataclasses import replace
from math import inf
from typing import Literal

from rpgt.engines.product_form.independence import room_of
from rpgt.units import counts
from rpgt.units.plant import Crew, Part, Plant

Change = tuple[str, Literal["if_perfect", "with_spare", "with_crew"]]
"""The name of a unit or a crew, and what is done to it."""
Changes = dict[Change, Part | Crew]


def changes_to(plant: Plant) -> Changes:
    """Each unit and each crew as it would be. A crew for which no job ever waits is left out."""
    changes: Changes = {}
    for unit in plant.units:
        changes[unit.name, "if_perfect"], changes[unit.name, "with_spare"] = perfect(unit), with_spare(unit)
    room = room_of(plant)
    for crew in plant.crews:
        if crew.count is not None and room[crew.name] < inf:
            changes[crew.name, "with_crew"] = replace(crew, count=crew.count + 1, sizes={})
    return changes


def perfect(unit: Part) -> Part:
    """Where other units may be waiting for its tags, its moves stay, but never happen."""
    never = tuple(replace(move, when=counts.number(0)) if move.source == 0 else move for move in unit.transitions)
    return replace(unit, transitions=never if any(move.tags for move in never) else ())


def with_spare(unit: Part) -> Part:
    """No more members run than before, and with all of them good, no more can fail in standby."""
    good, one, before = counts.working(unit.name), counts.ONE, counts.number(unit.count)
    standing_by = counts.joined("max", counts.joined("-", good, counts.call("running", unit.name)), one)
    warm = counts.joined("-", one, counts.joined("/", counts.joined(">", good, before), standing_by))
    transitions = [
        replace(x, probability=counts.joined("*", x.probability, warm)) if x.during == "standby" and x.rate else x
        for x in unit.transitions
        if x.during != "standby" or unit.running is not None
    ]
    running = counts.joined("min", unit.running, before) if unit.running else before
    return replace(unit, count=unit.count + 1, running=running, transitions=tuple(transitions), sizes={})


def with_changed(plant: Plant, changed: Part | Crew) -> Plant:
    if isinstance(changed, Crew):
        return replace(plant, crews=tuple(changed if crew.name == changed.name else crew for crew in plant.crews))
    return replace(plant, parts=tuple(changed if part.name == changed.name else part for part in plant.parts))
