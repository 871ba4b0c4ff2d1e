"""A plant's states as an ordinary diagram: their names and tags, the rates, and the clocks.

An activity of which no state holds two clocks is used as declared. Any other gives way to an activity for each clock
or, if it is exponential, to rates such as 2*mu. Tags of its name then gather those states and transitions for measures.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, reduce
from itertools import count
from operator import attrgetter

import numpy as np

from rpgt.errors import RpgtError
from rpgt.model.diagram import DOWN, FAILED, NONE, Diagram, Ints, Mask
from rpgt.model.expression import Call, Expression
from rpgt.model.laws import WrittenLaw
from rpgt.model.model import Value
from rpgt.model.names import shown
from rpgt.units import terms
from rpgt.units.explore import Space, explore
from rpgt.units.labels import Labels
from rpgt.units.moves import ARRIVAL, Move
from rpgt.units.plant import BUSY, Plant, Transition
from rpgt.units.rule import Rule
from rpgt.units.size import TRANSITIONS, states_to_give_up, too_large
from rpgt.units.states import Clock
from rpgt.units.terms import Term

_SERVED = attrgetter("served")
_PLACED = 200
"""This many transitions of each move know their line: no more faults than that are reported."""


@dataclass(eq=False)
class Built:
    rule: Rule
    space: Space
    move: Ints
    """By transition, its index in `space.moves`."""
    diagram: Diagram
    activities: dict[str, str]
    """Those of the diagram, each with the declared one whose law it has."""
    resume: list[str]

    def counts(self, call: Call) -> Ints:
        """By state. An `active` activity counts as 1, however many of its clocks go on."""
        if call.function == "active":
            ends = [bool(move.clock and move.clock.activity == call.words[0]) for move in self.space.moves]
            sources = self.diagram.source[np.array(ends, bool)[self.move]]
            return np.isin(np.arange(len(self.space.states)), sources).astype(np.int32)
        return self.rule.counts(call, self.space.states)

    def terms(self, expression: Expression, among: Mask | None = None) -> dict[Value, Mask]:
        """What an expression in counts comes to, and in which states."""
        return _terms(self.rule, self.space, expression, among)

    def firings(self, names: frozenset[str]) -> Ints:
        """By transition, how many members' transitions in it are after one of these names or have it as a tag."""
        plant = self.rule.plant
        numbers = [
            sum(bool(names & {one.after, *one.tags}) for one in _transitions(plant, move)) for move in self.space.moves
        ]
        return np.array(numbers, int)[self.move]

    @cached_property
    def places(self) -> dict[tuple[object, ...], str]:
        """So that a rate or a capacity that turns out to be impossible is reported at its line."""
        diagram, order = self.diagram, np.argsort(self.move, kind="stable")
        rank = np.arange(len(order)) - np.searchsorted(self.move[order], self.move[order])
        lines = [_transitions(self.rule.plant, move)[0].place for move in self.space.moves]
        chosen = np.sort(order[rank < _PLACED])[::-1]
        rows = zip(*(column[chosen].tolist() for column in (diagram.source, diagram.target, self.move)), strict=True)
        line = self.rule.plant.places.get("capacity", "")
        return {("states", f"S{state}", "capacity"): line for state in diagram.capacities if line} | {
            ("transitions", (f"S{source}", f"S{target}", 0)): lines[move] for source, target, move in rows
        }


def build(plant: Plant, parameters: Mapping[str, float], laws: Mapping[str, WrittenLaw]) -> Built:
    memoryless = {name for name, law in laws.items() if law.family.memoryless}
    if not (enough := states_to_give_up(plant, parameters, memoryless)):
        raise too_large(plant, memoryless)
    rule = Rule(plant, parameters, memoryless)
    space = explore(rule, TRANSITIONS, enough)
    if taken := space.at_once & {BUSY, *(unit.name for unit in plant.units)}:
        raise RpgtError(f"{shown(min(taken))} is both an activity and a tag of states; rename the activity")
    source, target, move = (column.copy() for column in np.array(space.transitions, np.int32).reshape(-1, 3).T)
    clocks = _clock_names(space, laws)
    activities = {name: name for name in laws if name not in space.at_once}
    activities |= {name: clock.activity for clock, name in clocks.items()}
    index = {name: at for at, name in enumerate(activities)}
    weights = [_weight(rule, one, laws, one.clock is not None and one.clock not in clocks) for one in space.moves]
    formulas: dict[Value, int] = {text: at for at, text in enumerate({w: 0 for w in weights if isinstance(w, str)})}
    activity = np.array([index[clocks[one.clock]] if one.clock in clocks else NONE for one in space.moves], np.int32)
    resume = [name for name in activities if name in {clocks[clock] for clock in space.halted if clock in clocks}]
    tags = _transition_tags(plant, space, move)
    status = np.array(space.status, np.int8)
    capacities = _terms(rule, space, plant.capacity, status < DOWN) if plant.capacity else {}
    diagram = Diagram(
        states=[f"S{at}" for at in range(len(space.states))],
        status=status,
        source=source,
        target=target,
        number=np.array([np.nan if weight in formulas else weight for weight in weights], float)[move],
        formula=np.array([formulas.get(weight, NONE) for weight in weights], np.int32)[move],
        activity=activity[move],
        formulas=[str(text) for text in formulas],
        restarts=_restarts(space, clocks, index, resume, (source, target, activity[move])),
        capacities={int(at): value for value, where in capacities.items() if value != 1 for at in where.nonzero()[0]},
        labels=Labels(rule, space.states, space.status),
        state_tags=_state_tags(rule, space) | {name: np.unique(source[tags[name]]) for name in sorted(space.at_once)},
        transition_tags=tags,
    )
    return Built(rule, space, move, diagram, activities, resume)


def _transitions(plant: Plant, move: Move) -> list[Transition]:
    """The mover's, then its followers'."""
    if move.part == ARRIVAL:
        crew = plant.crews[move.transition - len(plant.parts)]
        return [Transition(0, 0, "always", after=crew.arrival, place=crew.place)]
    return [plant.parts[part].transitions[at] for part, at in ((move.part, move.transition), *move.followers)]


def _clock_names(space: Space, laws: Mapping[str, WrittenLaw]) -> dict[Clock, str]:
    """For each clock that ends in some move, but for those that become rates."""
    names: dict[Clock, str] = {}
    numbers = {name: (f"{name}_{number}" for name in [name] for number in count(1)) for name in space.at_once}
    for clock in dict.fromkeys(move.clock for move in space.moves if move.clock):
        if clock.activity not in space.at_once:
            names[clock] = clock.activity
        elif not laws[clock.activity].family.memoryless:
            names[clock] = next(name for name in numbers[clock.activity] if name not in laws)
    return names


def _weight(rule: Rule, move: Move, laws: Mapping[str, WrittenLaw], is_made_a_rate: bool) -> Value:
    transition, factors = _transitions(rule.plant, move)[0], [Term(Fraction(move.members))]
    if is_made_a_rate:
        ((keyword, argument),) = laws[transition.after or ""].arguments.items()
        text = argument.text
        factors.append(terms.as_written(text) if keyword == "rate" else terms.inverse(text))
    elif transition.after:
        factors = []  # the members that it goes on for are one
    counts = dict(zip((call for weight in transition.weights for call in weight.calls), move.counts, strict=True))
    factors += [terms.with_counts(weight, counts, rule.parameters) for weight in transition.weights]
    weight = reduce(Term.times, [*factors, move.chance or terms.ONE])
    if move.followers and 0 < weight.number < 1e-150:
        raise too_large(rule.plant, rule.memoryless)
    return weight.value


def _restarts(
    space: Space, clocks: Mapping[Clock, str], index: Mapping[str, int], resume: list[str], ends: tuple[Ints, ...]
) -> dict[int, frozenset[int]]:
    """Where a clock is dropped, and its activity would otherwise keep the age."""
    source, target, activity = ends
    dropped = {at: {index[clocks[one]] for one in lost if one in clocks} for at, lost in space.dropped.items()}
    keeps = {one: np.zeros(len(space.states), bool) for one in set().union(*dropped.values())}
    resumed = {index[name] for name in resume}
    for one, states in keeps.items():
        states[slice(None) if one in resumed else source[activity == one]] = True
    found = {at: frozenset(one for one in lost if keeps[one][target[at]]) for at, lost in dropped.items()}
    return {at: restarted for at, restarted in found.items() if restarted}


def _transition_tags(plant: Plant, space: Space, move: Ints) -> dict[str, Ints]:
    tagged: dict[str, list[int]] = {name: [] for name in sorted(space.at_once)}
    for at, one in enumerate(space.moves):
        for transition in _transitions(plant, one):
            for tag in (*transition.tags, *space.at_once.intersection([transition.after])):
                tagged.setdefault(tag, []).append(at)
    return {tag: np.flatnonzero(np.isin(move, moves)) for tag, moves in tagged.items()}


def _state_tags(rule: Rule, space: Space) -> dict[str, Ints]:
    tags = {}
    for unit in rule.plant.units:
        out = unit.count - rule.counts(Call("working", (unit.name,)), space.states)
        for state in (state for state in unit.states if DOWN <= state.status < FAILED):
            out -= rule.counts(Call("state", (unit.name, state.name)), space.states)
        tags[unit.name] = np.flatnonzero(out)
    busy = ([any(map(_SERVED, state[queue])) for state in space.states] for queue in rule.queue_at.values())
    return tags | {BUSY: np.flatnonzero(reduce(np.logical_or, busy, np.zeros(len(space.states), bool)))}


def _terms(rule: Rule, space: Space, expression: Expression, among: Mask | None) -> dict[Value, Mask]:
    chosen = np.arange(len(space.states)) if among is None else np.flatnonzero(among)
    table = np.column_stack([0 * chosen, *(rule.counts(call, space.states)[chosen] for call in expression.calls)])
    rows, kind = np.unique(table, axis=0, return_inverse=True)
    kinds: dict[Value, list[int]] = {}
    for at, (_, *row) in enumerate(rows.tolist()):
        term = terms.with_counts(expression, dict(zip(expression.calls, row, strict=True)), rule.parameters)
        kinds.setdefault(term.value, []).append(at)
    states = np.arange(len(space.states))
    return {value: np.isin(states, chosen[np.isin(kind.ravel(), own)]) for value, own in kinds.items()}
