"""From a plant as it is written to one whose expressions are read, and whose numbers of members are known."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache
from typing import TypeVar

from rpgt.errors import Fault, RpgtError
from rpgt.model.expression import BROKEN, Expression, Step
from rpgt.model.scope import Scope
from rpgt.model.units_of_measure import NUMBER, RATE
from rpgt.units import counts
from rpgt.units.parser import CountNames
from rpgt.units.plant import Crew, Part, Plant, Transition, Written

MEMBERS = 1_000_000
"""In all the units of a plant together."""

_Owner = TypeVar("_Owner", Plant, Part, Crew, Transition)
_Change = Callable[[Expression, str], Expression]
"""Is given an expression and its key, such as "rate"."""


def _changed(plant: Plant, change: _Change) -> Plant:
    """It passes over the parts that have nothing but numbers."""
    if not plant.formulas:
        return plant

    def anew(owner: _Owner, *keys: str, **others: object) -> _Owner:
        given = {key: one for key in keys if (one := getattr(owner, key)) and one is not counts.ONE}
        others |= {key: new for key, one in given.items() if (new := change(one, key)) is not one}
        if sizes := getattr(owner, "sizes", None):
            others["sizes"] = {key: change(one, key) for key, one in sizes.items()}
        return replace(owner, **others) if others else owner  # type: ignore[arg-type]

    parts = tuple(
        anew(
            part,
            "running",
            "capacity",
            transitions=tuple(anew(one, "rate", "probability", "when") for one in part.transitions),
        )
        if [one for one in part.expressions() if one.names or not one.steps]
        else part
        for part in plant.parts
    )
    crews = tuple(anew(crew, "when") for crew in plant.crews)
    return anew(plant, "works", "full", "down", "capacity", parts=parts, crews=crews)


def _fault(expression: Expression, message: str, between: str = ": ") -> Fault:
    if isinstance(expression, Written):
        return Fault(expression.place, expression.what + between + message)
    return Fault("", message)


def parsed(names: CountNames, faults: list[Fault]) -> Plant:
    """With steps in every expression."""
    parse = cache(names.parse)

    def read(expression: Expression, key: str) -> Expression:
        if expression.steps:
            return expression
        try:
            found = parse(expression.text, key in ("rate", "probability", "count", "needed"))
            if key in ("count", "needed") and found.calls:
                raise RpgtError("it may use parameters, but not counts")
        except RpgtError as error:
            faults.append(_fault(expression, str(error)))
            found = BROKEN
        return replace(expression, steps=found.steps, after_numbers=found.after_numbers)

    return _changed(names.plant, read)


def resolved(plant: Plant, scope: Scope, faults: list[Fault]) -> Plant:
    """With names spelt as declared, and no units of measure."""

    def resolve(expression: Expression, key: str) -> Expression:
        if not expression.names:
            return expression
        try:
            steps = scope.resolve(expression, RATE if key == "rate" else NUMBER).steps
        except RpgtError as error:
            faults.append(_fault(expression, str(error)))
            steps = BROKEN.steps
        return replace(expression, steps=steps)

    return _changed(plant, resolve)


def sized(plant: Plant, values: Mapping[str, float], faults: list[Fault]) -> Plant:
    """With whole numbers for each `count` and `needed`."""

    def whole(expression: Expression, least: int) -> int | None:
        """None where it is faulty, or where a parameter is open."""
        number = float(counts.value(expression, values))
        if math.isnan(number) and (expression.names or expression.steps == BROKEN.steps):
            return None
        if least <= number < 1e15 and abs(number - round(number)) < 1e-9:
            return round(number)
        faults.append(_fault(expression, f"must be a whole number from {least} up, not {number:.12g}", " "))
        return None

    def sized_part(part: Part) -> Part:
        given = {key: whole(one, int(key == "count")) for key, one in part.sizes.items()}
        count, needed = given.get("count", part.count), given.get("needed", part.needed)
        if count is not None and needed is not None and needed > count:
            faults.append(_fault(part.sizes["needed"], f"is {needed}, which is more than its count of {count}", " "))
        if part.running and not part.running.calls:
            running = whole(part.running, 0 if part.running.names else 1)
            is_plain = not any(one.names for one in (part.running, *part.sizes.values()))
            if is_plain and running and count and running > count:
                faults.append(_fault(part.running, f"is {running}, which is more than its count of {count}", " "))
        needed = 1 if needed is None else needed
        return replace(part, count=max(count or 1, needed), needed=needed, sizes={}) if part.sizes else part

    crews = (
        replace(one, count=whole(one.sizes["count"], 1) or 1, sizes={}) if one.sizes else one for one in plant.crews
    )
    plant = replace(plant, parts=tuple(map(sized_part, plant.parts)), crews=tuple(crews))
    if sum(part.count for part in plant.parts) > MEMBERS:
        faults.append(Fault(plant.places.get("units", ""), f"a plant is limited to {MEMBERS:,} members in all"))
    return plant


def with_shares(plant: Plant) -> Plant:
    """With the units' capacities in the plant's own: it gives what its weakest unit does, and is reduced below 1."""
    shares = [
        counts.joined("*", counts.call("running", unit.name), unit.capacity) for unit in plant.units if unit.capacity
    ]
    if not shares:
        return plant
    least = counts.joined("min", counts.ONE, *shares)
    capacity = plant.capacity or Expression("the least of the units' capacities", least.steps)
    full = Expression("each unit gives its full capacity", (*least.steps, *counts.ONE.steps, Step(">=", 2)))
    parts = tuple(replace(part, capacity=None) if part.capacity else part for part in plant.parts)
    return replace(plant, parts=parts, capacity=capacity, full=plant.full or full)


def deciding(plant: Plant, means: Iterable[Expression]) -> dict[str, bool]:
    """The parameters that stand where they decide which states exist, and whether each must be a whole number there."""
    found: dict[str, bool] = {}

    def note(expression: Expression, key: str) -> Expression:
        if expression.names and key in ("rate", "probability", "capacity", "mean"):
            operands = {name: frozenset([name]) for name in expression.names} | dict.fromkeys(expression.calls, _NONE)
            expression.evaluate(operands, gathering)
        elif expression.names:
            is_whole = key in ("count", "needed", "running") and not expression.calls
            found.update({name: is_whole or found.get(name, False) for name in expression.names})
        return expression

    def compared(*operands: frozenset[str]) -> frozenset[str]:
        found.update({name: found.get(name, False) for name in _NONE.union(*operands)})
        return _NONE

    gathering: dict[str, Callable[..., frozenset[str]]] = dict.fromkeys(counts.COUNTS, _NONE.union)
    gathering |= dict.fromkeys(counts.LOGIC, compared) | {"number": lambda digits: _NONE}
    _changed(with_shares(plant), note)
    for expression in means:
        note(expression, "mean")
    return found


_NONE: frozenset[str] = frozenset()
