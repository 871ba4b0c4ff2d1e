"""The rates that a plant gives as plain numbers, under names by which they can be set and varied.

Each is called after its transition, as `pump: good -> failed` is, or after its event. One that is written as an `mtbf`
is also `pump_failure.mean`, as the mean of a law in that place would be. The numbers in laws are named by `Scope`.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from rpgt.errors import RpgtError
from rpgt.model.expression import Expression, Step
from rpgt.model.names import Names, shown
from rpgt.units import counts, terms
from rpgt.units.parser import CountNames
from rpgt.units.plant import Plant, Rate


class Figure(NamedTuple):
    part: int
    transition: int
    is_mean: bool = False


def figures_of(plant: Plant, names: CountNames, activities: Iterable[str]) -> dict[str, Figure]:
    """Of a plant that is parsed. A parameter or an activity keeps a name that is its own."""
    found, taken = dict[str, Figure](), set(activities)
    for number, part in enumerate(plant.parts):
        plain = {
            at: move
            for at, move in enumerate(part.transitions)
            if move.rate and not (move.rate.calls or (move.rate.names and names.parameters_in(move.rate)))
        }
        ends = (f"{part.states[move.source].name} -> {part.states[move.target].name}" for move in plain.values())
        arrows = distinct(part.name if part.kind == "event" else f"{part.name}: {arrow}" for arrow in ends)
        for name, (at, move) in zip(arrows, plain.items(), strict=True):
            if isinstance(move.rate, Rate) and move.rate.life and move.rate.life not in taken:
                found[f"{move.rate.life}.mean"] = Figure(number, at, is_mean=True)
            found[name] = Figure(number, at)
    return {name: figure for name, figure in found.items() if not names.parameters.get(name)}


def distinct(arrows: Iterable[str]) -> list[str]:
    """The second of two parallel transitions is marked (2)."""
    seen: Counter[str] = Counter()
    names = []
    for arrow in arrows:
        seen[arrow] += 1
        names.append(arrow if seen[arrow] == 1 else f"{arrow} ({seen[arrow]})")
    return names


def chosen(figures: Mapping[str, Figure], typed: Iterable[str]) -> dict[str, Figure]:
    """Those of the typed names that are figures."""
    names, found, first = Names(figures, "figure"), dict[str, Figure](), dict[tuple[int, int], str]()
    for one in typed:
        if name := names.get(str(one)):
            found[one] = figures[name]
            if (twin := first.setdefault(figures[name][:2], one)) != one:
                raise RpgtError(f"{shown(twin)} and {shown(one)} are one figure; give only one of them")
    return found


def named(name: str) -> Expression:
    return Expression(f'"{name}"', (Step("name", name),))


def with_figures(plant: Plant, given: Mapping[Figure, Expression]) -> Plant:
    """With these expressions in place of the figures."""
    parts = list(plant.parts)
    for (part, at, is_mean), new in given.items():
        moves = list(parts[part].transitions)
        old, inverse = moves[at].rate, str(terms.inverse(new.text))
        text, steps = (inverse, (*counts.ONE.steps, *new.steps, Step("/", 2))) if is_mean else (new.text, new.steps)
        rate = replace(old or new, text=text, steps=steps, after_numbers=new.after_numbers)
        if isinstance(rate, Rate):
            rate = replace(rate, typed=new.text if rate.is_mean == is_mean else inverse)
        moves[at] = replace(moves[at], rate=rate)
        parts[part] = replace(parts[part], transitions=tuple(moves))
    return replace(plant, parts=tuple(parts))
