"""Each unit's share of a plant's stopped time, wherever it can be had without simulation.

In a series, the stopped time for each hour of running is a sum over the units. Any other plant needs a diagram whose
stopped states remember what began the stop.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rpgt import limits
from rpgt.digits import Approximate
from rpgt.engines.choose import ask
from rpgt.engines.interface import Question
from rpgt.engines.product_form.independence import is_series, simplified
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import DOWN, NONE, Diagram, Ints, Numbered
from rpgt.model.measures import Quantity
from rpgt.model.views import measuring
from rpgt.studies.changes import Change
from rpgt.units.point import built_at


def shares_of(
    question: Question, own: Approximate, changed: Mapping[Change, Approximate]
) -> dict[str, Approximate] | None:
    """From the unavailabilities of the plant and the changed plants. None where only a simulation could tell."""
    assert question.plant is not None
    perfect = {name: found for (name, how), found in changed.items() if how == "if_perfect"}
    is_exact = len(perfect) == len(question.plant.plant.units) and not any(x.error for x in (own, *perfect.values()))
    if is_exact and 0 < own.value < 1 and is_series(simplified(question.plant).plant):
        whole = own.value / (1 - own.value)
        return {name: Approximate(max(1 - rest / (1 - rest) / whole, 0), 0) for name, (rest, _) in perfect.items()}
    return _shares_in_diagram(question) if question.has_diagram else None


def _shares_in_diagram(question: Question) -> dict[str, Approximate] | None:
    assert question.plant is not None
    units, built = question.plant.plant.units, built_at(question.model, question.parameters)
    compiled, points = question.prepared
    # A stop that an event sets off belongs to the first unit that it moves.
    moved = ([move.part, *(part for part, _ in move.followers)] for move in built.space.moves)
    movers = np.array([next((part for part in parts if 0 <= part < len(units)), NONE) for parts in moved], int)
    if (found := _remembering(compiled, movers[built.move])) is None:
        return None
    diagram, cause, transitions = found
    stopped = diagram.status >= DOWN
    causes = np.unique(cause[stopped]).tolist()
    times = [Quantity("time", stopped & (cause == one)) for one in causes]
    asked = measuring(replace(compiled, diagram=diagram, initial=0, capacities={}, edges=[]), times)
    numbers = replace(points, weights=points.weights[transitions], capacities={})
    answers = ask(question.with_diagram(asked, numbers), list(asked.measures), simulate=False)
    if len(answers.values) < len(times):
        return None
    whole, whole_error = sum(answers.values.values()), sum(answers.errors.values())
    shares = {unit.name: Approximate(0.0, 0.0) for unit in units}
    for one, name in zip(causes, asked.measures, strict=True):
        if one != NONE and whole:
            share, error = answers.values[name] / whole, answers.errors[name]
            shares[units[one].name] = Approximate(share, ((1 - share) * error + share * (whole_error - error)) / whole)
    return shares


def _remembering(compiled: Compiled, movers: Ints) -> tuple[Diagram, Ints, Ints] | None:
    """The diagram, each of its states' cause, and the old transition that each of its own stands for."""
    old = compiled.diagram
    starts = np.searchsorted(old.source, np.arange(len(old.states) + 1)).tolist()
    targets, stopped, mover = old.target.tolist(), (old.status >= DOWN).tolist(), movers.tolist()
    states = [(compiled.initial, NONE)]
    index, moves = {states[0]: 0}, []
    for source, (state, cause) in enumerate(states):  # the list grows
        for transition in range(starts[state], starts[state + 1]):
            target = targets[transition]
            following = target, NONE if not stopped[target] else cause if stopped[state] else mover[transition]
            if index.setdefault(following, len(states)) == len(states):
                states.append(following)
            moves.append((source, index[following], transition))
        if len(states) > limits.UNIT_STATES:
            return None
    source_column, target_column, transitions = np.array(moves, np.int32).reshape(-1, 3).T.copy()
    old_states, causes = np.array(states).T
    diagram = Diagram(
        Numbered(len(states)),
        old.status[old_states],
        source_column,
        target_column,
        old.number[transitions],
        old.formula[transitions],
        old.activity[transitions],
        formulas=old.formulas,
        restarts={at: old.restarts[one] for at, one in enumerate(transitions.tolist()) if one in old.restarts},
    )
    return diagram, causes, transitions
