"""`downtime`: what each unit costs in stopped time, and what a perfect one or one more spare would give.

Each figure is exact, or by phases, where that is affordable. The rest are simulated together with the plant itself,
from common random numbers, so that their differences from it have far smaller errors than they have themselves.
"""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

from rpgt.digits import Approximate
from rpgt.engines.choose import ask
from rpgt.engines.interface import Declined, Question, question_of
from rpgt.engines.product_form import independence
from rpgt.engines.product_form.groups import names_of
from rpgt.errors import RpgtError, warn
from rpgt.model.model import Model, TooLarge
from rpgt.model.scope import Overrides
from rpgt.progress import progress
from rpgt.studies.causes import shares_in_diagram
from rpgt.units import counts
from rpgt.units.plant import Crew, Part, Plant
from rpgt.workers import Executor

if TYPE_CHECKING:
    from pandas import DataFrame

_STATES_IN_ALL = 40_000
"""The plant's states times its units, up to which each changed plant is written out too."""
_UNITS_BY_PHASES = 8

How = Literal["if_perfect", "with_spare", "with_crew"]
Change = tuple[str, How]


def downtime(
    model: Model,
    *,
    parameters: Overrides = None,
    precision: float | None = None,
    seed: int | None = None,
    executor: Executor = None,
) -> "DataFrame":
    """A row for each unit of a plant, the worst first.

    `share` is the part of the plant's stopped time that began with a move of that unit. `if_perfect` is the plant's
    unavailability if the unit never left its first state, and `with_spare` if it had one more member, in cold standby.
    A column that is not exact has another, such as "share error", beside it. `attrs` has the plant's own
    `unavailability`, that `with_crew` one member larger for each crew, and `gain_errors`, which are the errors of
    the differences between its own and those of the changed plants.
    """
    from pandas import DataFrame, Index

    question = question_of(model, parameters, precision, seed, executor)
    if question.plant is None:
        raise RpgtError("downtime ranks units, so it needs a plant described by its units or an equipment list")
    plant = question.plant.plant
    changes: dict[Change, Part | Crew] = {
        (unit.name, how): _CHANGES[how](unit) for unit in plant.units for how in _CHANGES
    }
    ample = independence.ample_crews(plant)
    crews = [crew for crew in plant.crews if crew.count is not None and crew.name not in ample]
    changes |= {(crew.name, "with_crew"): replace(crew, count=(crew.count or 0) + 1, sizes={}) for crew in crews}
    own, changed, shares = _without_simulation(question, changes)
    gain_errors = {key: found.error + own.error for key, found in changed.items()} if own else {}
    if own is None or shares is None or len(changed) < len(changes):
        from rpgt.engines.simulation.plant.variants import compared

        rest = [key for key in changes if key not in changed]
        spares = {unit.name: with_spare(unit) for unit in plant.units if (unit.name, "with_spare") in rest}
        simulated = compared(question, rest, spares)
        for note in simulated.notes:
            warn(note)
        own, shares = own or simulated.unavailability, shares or simulated.shares
        for key, difference in simulated.differences.items():
            changed[key] = Approximate(max(own.value + difference.value, 0), own.error + difference.error)
            gain_errors[key] = difference.error
    names = sorted(shares, key=lambda name: (-shares[name].value, changed[name, "if_perfect"].value))
    cells = {"share": [shares[name] for name in names]} | {key: [changed[n, key] for n in names] for key in _CHANGES}
    columns = {}
    for heading, column in cells.items():
        columns[heading] = [cell.value for cell in column]
        if any(cell.error for cell in column):
            columns[f"{heading} error"] = [cell.error for cell in column]
    frame = DataFrame(columns, Index(names, name="unit"))
    frame.attrs = {
        "name": model.name,
        "unavailability": own.value,
        "exact": not any(cell.error for cell in (own, *shares.values(), *changed.values())),
        "errors": {"unavailability": own.error} | {key: max(x.error for x in column) for key, column in cells.items()},
        "with_crew": {crew.name: changed[crew.name, "with_crew"].value for crew in crews},
        "gain_errors": {how: {name: x for (name, own), x in gain_errors.items() if own == how} for how in _ALL_CHANGES},
    }
    return frame


def perfect(unit: Part) -> Part:
    """Where other units may be waiting for its tags, its moves stay, but never happen."""
    never = tuple(replace(move, when=counts.number(0)) if move.source == 0 else move for move in unit.transitions)
    return replace(unit, transitions=never if any(move.tags for move in never) else ())


def with_spare(unit: Part) -> Part:
    """No more members run than before, and with all of them good, no more can fail in standby."""
    good, one = counts.working(unit.name), counts.ONE
    standing_by = counts.joined("max", counts.joined("-", good, counts.call("running", unit.name)), one)
    warm = counts.joined("-", one, counts.joined("/", counts.joined(">", good, counts.number(unit.count)), standing_by))
    transitions = [
        replace(x, probability=counts.joined("*", x.probability, warm)) if x.during == "standby" and x.rate else x
        for x in unit.transitions
        if x.during != "standby" or unit.running is not None
    ]
    running = unit.running or counts.number(unit.count)
    return replace(unit, count=unit.count + 1, running=running, transitions=tuple(transitions), sizes={})


_CHANGES: dict[How, Callable[[Part], Part]] = {"if_perfect": perfect, "with_spare": with_spare}
_ALL_CHANGES = (*_CHANGES, "with_crew")


def with_changed(plant: Plant, changed: Part | Crew) -> Plant:
    if isinstance(changed, Crew):
        return replace(plant, crews=tuple(changed if crew.name == changed.name else crew for crew in plant.crews))
    return replace(plant, parts=tuple(changed if part.name == changed.name else part for part in plant.parts))


def _unavailability(question: Question, any_engine: bool) -> Approximate | None:
    """By a product form, which is the quickest, or else by any engine but simulation."""
    for asked in [question.with_method("product_form"), *[question] * any_engine]:
        with suppress(Declined):
            found = ask(asked, ["unavailability"], simulate=False)
            if found.values:
                return Approximate(found.values["unavailability"], found.errors["unavailability"])
    return None


def _without_simulation(
    question: Question, changes: Mapping[Change, Part | Crew]
) -> tuple[Approximate | None, dict[Change, Approximate], dict[str, Approximate] | None]:
    assert question.plant is not None
    plant, shares, is_affordable = question.plant.plant, None, False
    if (own := _unavailability(question, True)) is None:
        return None, {}, None
    with suppress(TooLarge):
        is_small = len(question.prepared[0].diagram.states) * len(plant.units) <= _STATES_IN_ALL
        is_affordable = is_small and (len(plant.units) <= _UNITS_BY_PHASES or not own.error)
        shares = shares_in_diagram(question)
    changed = _by_groups(question, changes)
    if independence.is_series(plant):  # only one member is ever out
        changed |= {key: own for key in changes if key[1] == "with_crew"}
    with progress("changing each unit") as report:
        for done, (key, part) in enumerate(changes.items()):
            report(done / len(changes))
            is_worth_trying = is_affordable or (plant.works is not None and len(plant.units) <= 100)
            if key not in changed and is_worth_trying:
                found = _unavailability(question.with_plant(with_changed(plant, part)), is_affordable)
                changed |= {key: found} if found else {}
    if shares is None and independence.is_series(plant) and not own.error and 0 < own.value < 1:
        # The stopped time for each hour of running is a sum over the units.
        whole, without = own.value / (1 - own.value), (changed[unit.name, "if_perfect"].value for unit in plant.units)
        rests = zip(plant.units, without, strict=True)
        shares = {unit.name: Approximate(max(1 - rest / (1 - rest) / whole, 0), 0) for unit, rest in rests}
    return own, changed, shares


def _by_groups(question: Question, changes: Mapping[Change, Part | Crew]) -> dict[Change, Approximate]:
    """Where every group is needed, each adds a term of its own: -log A if they are independent, and U/A in a series."""
    assert question.plant is not None
    plant, in_series = question.plant.plant, independence.is_series(question.plant.plant)
    if plant.works is not None or _unavailability(question, False) is None:
        return {}
    ample = {crew.name for crew in plant.crews} if in_series else independence.ample_crews(plant)
    groups = independence.groups_of(plant, ample)

    def term(parts: list[Part]) -> Approximate | None:
        crews = tuple(crew for crew in plant.crews if crew.name in names_of(parts))
        alone = replace(plant, parts=tuple(parts), crews=crews, full=None, down=None, capacity=None)
        if (found := _unavailability(question.with_plant(alone), True)) is None or found.value >= 1:
            return None
        up = 1 - found.value
        return Approximate(found.value / up if in_series else -math.log1p(-found.value), found.error / up**2)

    terms = [found for parts in groups if (found := term(parts))]
    changed = {}
    for at, parts in enumerate(groups if len(terms) == len(groups) > 1 else ()):
        others = Approximate(*map(math.fsum, zip(*terms[:at], *terms[at + 1 :], strict=True)))
        for key in [(part.name, name) for part in parts for name in _CHANGES if (part.name, name) in changes]:
            unit = changes[key]
            assert isinstance(unit, Part)
            # A spare in a series would be mended while the others run. One that must wait for a crew ties groups too.
            stays_apart = key[1] == "if_perfect" or (not in_series and _has_room(plant, unit, ample))
            if stays_apart and (own := term([unit if part.name == unit.name else part for part in parts])):
                total = others.value + own.value
                changed[key] = Approximate(
                    total / (1 + total) if in_series else -math.expm1(-total), others.error + own.error
                )
    return changed


def _has_room(plant: Plant, unit: Part, ample: set[str]) -> bool:
    limited = any(crew.count is not None and crew.name in ample for crew in plant.crews)
    return not limited or independence.ample_crews(with_changed(plant, unit)) == ample
