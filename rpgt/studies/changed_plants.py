"""The unavailability of each changed plant, wherever it can be had without simulation.

A small plant is solved again for each change. In a product form that needs all its groups, each group adds a term of
its own to a sum: -log A if the groups are independent, and U/A in a series. Only the changed group is solved again.
"""

import math
from contextlib import suppress
from dataclasses import replace

from rpgt.digits import Approximate
from rpgt.engines.choose import ask
from rpgt.engines.interface import Declined, Question
from rpgt.engines.product_form.groups import crews_of
from rpgt.engines.product_form.independence import groups_of, is_series, room_of, simplified
from rpgt.progress import progress
from rpgt.studies.changes import Change, Changes, with_changed
from rpgt.units.explore import most_clocks
from rpgt.units.plant import Part, Plant
from rpgt.units.rule import Rule

_STATES_IN_ALL = 40_000
"""The plant's states times its units, up to which each changed plant is written out too."""
_UNITS_BY_PRODUCT_FORM = 100
_UNITS_BY_CLOCKS = {0: math.inf, 1: math.inf, 2: 250, 3: 8, 4: 1}
"""The most units for which each change is solved, where so many non-exponential times can go on at once."""


def unavailability(question: Question, *, by_diagram: bool = True) -> Approximate | None:
    """By a product form, which is the quickest, or else from the diagram."""
    for asked in [question.with_method("product_form"), *[question] * by_diagram]:
        with suppress(Declined):
            found = ask(asked, ["unavailability"], simulate=False)
            if found.values:
                return Approximate(found.values["unavailability"], found.errors["unavailability"])
    return None


def changed_unavailabilities(question: Question, changes: Changes, own: Approximate) -> dict[Change, Approximate]:
    """For those changes that can be afforded. `own` is the unavailability of the plant as it is."""
    assert question.plant is not None
    plant, simple, units = question.plant.plant, simplified(question.plant).plant, len(question.plant.plant.units)
    is_product = unavailability(question, by_diagram=False) is not None
    is_small = question.has_diagram and len(question.prepared[0].diagram.states) * units <= _STATES_IN_ALL
    found = _by_groups(question, simple, changes) if is_product and simple.works is None else {}
    if is_series(simple):  # only one member is ever out
        found |= {key: own for key in changes if key[1] == "with_crew"}
    if not (is_small or (is_product and units <= _UNITS_BY_PRODUCT_FORM)):
        return found
    rest = [key for key in changes if key not in found]
    with progress("changing each unit") as report:
        for done, (name, how) in enumerate(rest):
            report(done / len(rest))
            changed = with_changed(plant, changes[name, how])
            if is_product and how == "with_spare" and not _has_few_clocks(question, _group_of(changed, name)):
                continue
            by_diagram = is_small and _has_few_clocks(question, changed)
            if one := unavailability(question.with_plant(changed), by_diagram=by_diagram):
                found[name, how] = one
    return found


def _has_few_clocks(question: Question, changed: Plant) -> bool:
    at = question.plant
    assert at is not None
    clocks = 0 if at.memoryless >= at.laws.keys() else most_clocks(Rule(changed, at.parameters, at.memoryless))
    return len(at.plant.units) <= _UNITS_BY_CLOCKS.get(clocks, 0)


def _alone(plant: Plant, parts: list[Part]) -> Plant:
    crews = tuple(crew for crew in plant.crews if crew.name in crews_of(parts))
    return replace(plant, parts=tuple(parts), crews=crews, works=None, full=None, down=None, capacity=None)


def _group_of(plant: Plant, name: str) -> Plant:
    return _alone(plant, next(parts for parts in groups_of(plant, room_of(plant)) if name in (x.name for x in parts)))


def _by_groups(question: Question, plant: Plant, changes: Changes) -> dict[Change, Approximate]:
    in_series = is_series(plant)
    room = room_of(plant, most_jobs=1 if in_series else math.inf)
    groups = groups_of(plant, room)

    def term(parts: list[Part]) -> Approximate | None:
        if (found := unavailability(question.with_plant(_alone(plant, parts)))) is None or found.value >= 1:
            return None
        up = 1 - found.value
        return Approximate(found.value / up if in_series else -math.log1p(-found.value), found.error / up**2)

    def can_be_solved(unit: Part, parts: list[Part]) -> bool:
        """A spare in a series would be mended while the others run. One that must wait for a crew ties groups too."""
        is_unlimited = all(crew.count is None for crew in plant.crews)
        stays_apart = not in_series and (is_unlimited or room_of(with_changed(plant, unit)) == room)
        return stays_apart and _has_few_clocks(question, _alone(plant, parts))

    groups = [parts for parts in groups if any(part.kind == "unit" and part.needed for part in parts)]
    terms = [found for parts in groups if (found := term(parts))] if len(groups) > 1 else []
    if len(terms) < len(groups):
        return {}
    group_of = {part.name: at for at, parts in enumerate(groups) for part in parts}
    changed = {}
    for (name, how), unit in changes.items():
        if isinstance(unit, Part) and (at := group_of.get(name)) is not None:
            parts = [replace(unit, needed=part.needed) if part.name == name else part for part in groups[at]]
            if (how == "if_perfect" or can_be_solved(unit, parts)) and (own := term(parts)):
                total, error = map(math.fsum, zip(*terms[:at], own, *terms[at + 1 :], strict=True))
                changed[name, how] = Approximate(total / (1 + total) if in_series else -math.expm1(-total), error)
    return changed
