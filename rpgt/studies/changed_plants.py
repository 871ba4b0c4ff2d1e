"""The unavailability of each changed plant, wherever it can be had without simulation.

A small plant is solved again for each change. In a product form that needs all its groups, each group adds a term of
its own to a sum: -log A if the groups are independent, and U/A in a series. Only the changed group is then solved again.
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
from rpgt.units.plant import Part, Plant

_STATES_IN_ALL = 40_000
"""The plant's states times its units, up to which each changed plant is written out too."""
_UNITS_BY_PHASES = 8
_UNITS_BY_PRODUCT_FORM = 100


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
    is_small = question.plant.least_states() * units <= _STATES_IN_ALL and question.has_diagram
    is_small = is_small and len(question.prepared[0].diagram.states) * units <= _STATES_IN_ALL
    is_small = is_small and (units <= _UNITS_BY_PHASES or not own.error)
    found = _by_groups(question, simple, changes) if is_product and simple.works is None else {}
    if is_series(simple):  # only one member is ever out
        found |= {key: own for key in changes if key[1] == "with_crew"}
    if is_small or (is_product and units <= _UNITS_BY_PRODUCT_FORM):
        rest = [key for key in changes if key not in found]
        with progress("changing each unit") as report:
            for done, key in enumerate(rest):
                report(done / len(rest))
                if one := unavailability(question.with_plant(with_changed(plant, changes[key])), by_diagram=is_small):
                    found[key] = one
    return found


def _by_groups(question: Question, plant: Plant, changes: Changes) -> dict[Change, Approximate]:
    in_series = is_series(plant)
    room = room_of(plant, most_jobs=1 if in_series else math.inf)
    groups = groups_of(plant, room)

    def term(parts: list[Part]) -> Approximate | None:
        crews = tuple(crew for crew in plant.crews if crew.name in crews_of(parts))
        alone = replace(plant, parts=tuple(parts), crews=crews, full=None, down=None, capacity=None)
        if (found := unavailability(question.with_plant(alone))) is None or found.value >= 1:
            return None
        up = 1 - found.value
        return Approximate(found.value / up if in_series else -math.log1p(-found.value), found.error / up**2)

    def stays_apart(unit: Part, how: str) -> bool:
        """A spare in a series would be mended while the others run. One that must wait for a crew ties groups too."""
        is_unlimited = all(crew.count is None for crew in plant.crews)
        return how == "if_perfect" or (not in_series and (is_unlimited or room_of(with_changed(plant, unit)) == room))

    # An environment or an event that is in no unit's group stops nothing.
    groups = [parts for parts in groups if any(part.kind == "unit" for part in parts) and any(p.needed for p in parts)]
    terms = [found for parts in groups if (found := term(parts))] if len(groups) > 1 else []
    if len(terms) < len(groups):
        return {}
    group_of = {part.name: at for at, parts in enumerate(groups) for part in parts}
    changed = {}
    for (name, how), unit in changes.items():
        if isinstance(unit, Part) and name in group_of and stays_apart(unit, how):
            at = group_of[name]
            if own := term([replace(unit, needed=part.needed) if part.name == name else part for part in groups[at]]):
                total, error = map(math.fsum, zip(*terms[:at], own, *terms[at + 1 :], strict=True))
                changed[name, how] = Approximate(total / (1 + total) if in_series else -math.expm1(-total), error)
    return changed
