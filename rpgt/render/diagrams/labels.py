"""What is written on a diagram's states and arrows, as lines of runs."""

import textwrap
from collections import defaultdict
from typing import NamedTuple

from rpgt.digits import number
from rpgt.model.diagram import NONE
from rpgt.model.validation import exponential_rates
from rpgt.render.declared import Declared
from rpgt.render.symbols import Run, chance_runs, expression_runs, label_runs, name_runs, number_runs, state_indices

Lines = list[list[Run]]

_DIGITS = 4
_LINES = 4
_STATE_LINE, _ARROW_LINE = 24, 60
"""In characters."""


class Arrow(NamedTuple):
    """Transitions between the same two states that are drawn as one."""

    transitions: list[int]
    label: Lines


def state_lines(declared: Declared, state: int) -> tuple[Lines, Lines]:
    """The state's name, with a dot if it is regenerative, and its label."""
    diagram = declared.compiled.diagram
    name = [name_runs(line) for line in _wrapped(diagram.states[state])] or [[]]
    if declared.structure.regenerative[state]:
        name[0].insert(0, Run("• "))
    return name, [label_runs(line) for line in _wrapped(diagram.labels[state] if diagram.labels else "")]


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(text, max(_STATE_LINE, min(len(text) // 3, 40)), max_lines=_LINES + 2, placeholder=" …")


def arrows(declared: Declared, labels: str) -> list[Arrow]:
    if labels == "probabilities":
        return _probability_arrows(declared)
    transitions = range(len(declared.compiled.diagram.source))
    if labels == "none":
        return [Arrow([transition], []) for transition in transitions]
    label = _symbols if labels == "symbols" else _values
    return [
        Arrow([transition], [_shortened(label(declared, transition)), *_restarts(declared, transition)])
        for transition in transitions
    ]


def law_notes(declared: Declared) -> Lines:
    """The laws that no single number on an arrow can stand for."""
    compiled, notes = declared.compiled, []
    for at, law in enumerate(compiled.laws):
        if not law.family.memoryless and at in compiled.diagram.activity:
            family, numbers = law.family, declared.points.laws[at]
            line = [*_density(declared, at), Run(f": {family.name}")]
            # A law of many terms, or of none, is summed up by its mean.
            shown = {"mean": numbers.mean} if family.has_numbers and not any(family.forms) else numbers.given
            for key, value in shown.items():
                line += [Run(f", {key} "), *_number(value.item())]
            notes.append(line)
    return notes


def _number(value: float) -> list[Run]:
    return number_runs(number(value, _DIGITS))


def _density(declared: Declared, activity: int) -> list[Run]:
    return [*_shortened(name_runs(declared.compiled.activities[activity])), Run("("), Run("t", True), Run(")")]


def _symbols(declared: Declared, transition: int) -> list[Run]:
    weight, activity = declared.compiled.weight(transition), declared.compiled.diagram.activity[transition]
    if activity == NONE:
        return expression_runs(weight)
    density = _density(declared, activity)
    return density if weight.text == "1" else [*expression_runs(weight, is_factor=True), Run("·"), *density]


def _values(declared: Declared, transition: int) -> list[Run]:
    compiled = declared.compiled
    value = float(exponential_rates(compiled, declared.points)[transition, 0])
    activity = compiled.diagram.activity[transition]
    if activity == NONE or compiled.laws[activity].family.memoryless:
        return _number(value)
    return [*([] if value == 1 else [*_number(value), Run("·")]), *_density(declared, activity)]


def _restarts(declared: Declared, transition: int) -> Lines:
    diagram, clocks = declared.compiled.diagram, declared.structure.clocks
    running = set(clocks.get(diagram.source[transition], ())) & set(clocks.get(diagram.target[transition], ()))
    return [[Run("restart")]] if running & diagram.restarts.get(transition, frozenset()) else []


def _shortened(runs: list[Run]) -> list[Run]:
    kept: list[Run] = []
    room = _ARROW_LINE
    for run in runs:
        if len(run.text) > room:
            return [*kept, run._replace(text=run.text[:room]), Run("…")]
        kept.append(run)
        room -= len(run.text)
    return kept


def _probability_arrows(declared: Declared) -> list[Arrow]:
    """p_ij^(k) stands on the arrow from k to j, which ends the period. A carried transition ends none."""
    diagram = declared.compiled.diagram
    indices = state_indices(diagram.states)
    lines: dict[tuple[int, int, bool], Lines] = defaultdict(list)
    for (entry, target, last), chance in declared.probabilities.items():
        value = [Run(" = "), *_number(chance)] if declared.has_numbers else []
        symbol = _shortened(chance_runs(indices, entry, target, last))
        lines[last, target, False].append([*symbol, *value])
    merged = defaultdict(list)
    columns = diagram.source.tolist(), diagram.target.tolist(), declared.structure.carried.tolist()
    for transition, key in enumerate(zip(*columns, strict=True)):
        merged[key].append(transition)
    return [
        Arrow(transitions, lines[key] if len(lines[key]) <= _LINES else [*lines[key][: _LINES - 1], [Run("…")]])
        for key, transitions in merged.items()
    ]
