"""A rate that is written as a plain number becomes a parameter, named after its transition."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from rpgt.engines.interface import Question
from rpgt.errors import warn
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import NONE
from rpgt.model.expression import Expression, Step


def with_rate_parameters(compiled: Compiled, most: int) -> Compiled:
    """The rates of a diagram, unless there are more than `most`."""
    diagram = compiled.diagram
    is_plain = np.array([*(not formula.names for formula in compiled.formulas), True])  # NONE picks the last
    plain = np.flatnonzero((diagram.activity == NONE) & is_plain[diagram.formula]).tolist()
    if len(plain) > most:
        warn(f"the {len(plain):,} rates that are plain numbers are too many to list; name those that matter")
    if not 0 < len(plain) <= most:
        return compiled
    names, formula = _distinct(map(diagram.arrow, plain)), np.array(diagram.formula)
    formula[plain] = len(compiled.formulas) + np.arange(len(plain))
    return replace(
        compiled,
        diagram=replace(diagram, formula=formula, formulas=[*diagram.formulas, *names]),
        formulas=[*compiled.formulas, *map(_named, names)],
        parameters=compiled.parameters | dict(zip(names, map(compiled.weight, plain), strict=True)),
    )


def with_member_rates(question: Question) -> Question:
    """The rates of a plant's members. One of them is a factor of many rates in the plant's diagram."""
    if question.plant is None:
        return question
    from rpgt.units.point import model_of

    parts, values = [], {}
    for part in question.plant.plant.parts:
        moves = list(part.transitions)
        plain = {
            at: move.rate for at, move in enumerate(moves) if move.rate and not (move.rate.names or move.rate.calls)
        }
        ends = ((part.states[moves[at].source].name, part.states[moves[at].target].name) for at in plain)
        names = _distinct(part.name if part.kind == "event" else f"{part.name}: {a} -> {b}" for a, b in ends)
        for name, (at, rate) in zip(names, plain.items(), strict=True):
            moves[at], values[name] = replace(moves[at], rate=_named(name)), float(rate.value({}))
        parts.append(replace(part, transitions=tuple(moves)))
    if not values:
        return question
    model = model_of(question.model, replace(question.plant.plant, parts=tuple(parts)), question.parameters)
    model.measures, model.parameters = question.model.measures, model.parameters | values
    return replace(question, model=model)


def _named(name: str) -> Expression:
    return Expression(f'"{name}"', (Step("name", name),))


def _distinct(arrows: Iterable[str]) -> list[str]:
    """The second of two parallel transitions is marked (2)."""
    seen: Counter[str] = Counter()
    names = []
    for arrow in arrows:
        seen[arrow] += 1
        names.append(arrow if seen[arrow] == 1 else f"{arrow} ({seen[arrow]})")
    return names
