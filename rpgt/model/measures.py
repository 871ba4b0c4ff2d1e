"""What measures mean: the built-in ones, and the states and transitions that `time`, `entries` and `count` name.

Every way of solving finds the few *quantities* here, and leaves the rest to `measure_values`.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from rpgt.errors import RpgtError
from rpgt.model.diagram import DOWN, FAILED, REDUCED, STATUSES, UP, Diagram, Mask, Numbered
from rpgt.model.expression import FLOATS, Call, Expression, Step
from rpgt.model.names import Names, shown

FUNCTIONS = ("time", "entries", "count")


class Quantity(NamedTuple):
    """One of: "mtsf"; "capacity", the mean of the states' capacities; "time" in the states of the mask `members`;
    "flow", the firings per unit time of the transitions of the mask `members`."""

    kind: str
    members: Any = None


def _call(function: str, *statuses: int) -> Step:
    # The space keeps these apart from any call that a user can write, since a state may be called `up`.
    return Step("call", Call(f"built-in {function}", tuple(STATUSES[status] for status in statuses)))


_DIVIDE = Step("/", 2)
BUILT_IN = {
    name: Expression(name, steps)
    for name, steps in {
        "mtsf": (_call("mtsf"),),
        "availability": (_call("time", UP, REDUCED),),
        "unavailability": (_call("time", DOWN, FAILED),),
        "full_availability": (_call("time", UP),),
        "reduced_availability": (_call("time", REDUCED),),
        "mean_capacity": (_call("capacity"),),
        "failure_frequency": (_call("entries", FAILED),),
        "mtbf": (Step("number", "1"), _call("entries", FAILED), _DIVIDE),
        "mean_down_time": (_call("time", DOWN, FAILED), _call("entries", DOWN, FAILED), _DIVIDE),
    }.items()
}
BUILT_IN_CALLS = tuple(dict.fromkeys(call for expression in BUILT_IN.values() for call in expression.calls))
DURATIONS = ("mtsf", "mtbf", "mean_down_time")
"""The built-in measures that are lengths of time, and have no value at an instant."""


class Members:
    """The quantities' members as two tables with a row for each, so that one product sums them all."""

    def __init__(self, diagram: Diagram, quantities: Mapping[Call, Quantity]) -> None:
        working = diagram.status < DOWN
        times = {
            call: working if kind == "capacity" else members
            for call, (kind, members) in quantities.items()
            if kind in ("time", "capacity")
        }
        flows = {call: members for call, (kind, members) in quantities.items() if kind == "flow"}
        self.calls = [*times, *flows]
        self.mtsf, self.capacity = (
            [call for call in quantities if quantities[call].kind == kind] for kind in ("mtsf", "capacity")
        )
        self.states = np.array(list(times.values()), bool).reshape(len(times), len(working))
        """A capacity has the states whose capacity is 1 by default."""
        transitions = np.array(list(flows.values()), bool).reshape(len(flows), len(diagram.source))
        self.counted = np.logical_or.reduce(transitions).nonzero()[0]
        """The transitions that any flow has. `transitions` has a column for each."""
        self.transitions = transitions.take(self.counted, axis=1)


class Vocabulary:
    """The words that a measure may use for a diagram's states and transitions."""

    def __init__(self, diagram: Diagram, activities: Sequence[str]) -> None:
        self.diagram = diagram
        self.activities = {name: at for at, name in enumerate(activities)}

    def quantity(self, call: Call) -> Quantity:
        function = call.function.removeprefix("built-in ")
        if function in ("mtsf", "capacity"):
            return Quantity(function)
        meaning = (
            self._with_status if function != call.function else self._fired if function == "count" else self._states
        )
        members = reduce(np.logical_or, map(meaning, call.words))
        if function == "entries":
            members = members.take(self.diagram.target) > members.take(self.diagram.source)
        return Quantity("time" if function == "time" else "flow", members)

    @cached_property
    def _state_names(self) -> dict[str, int]:
        states = self.diagram.states
        return {} if isinstance(states, Numbered) else {name: at for at, name in enumerate(states)}

    @cached_property
    def _state_words(self) -> Names:
        known = [*STATUSES, *self.diagram.state_tags, *self.activities, *self._state_names]
        return Names(known, "state, status, tag or activity")

    def _with_status(self, status: str) -> Mask:
        return self.diagram.status == STATUSES.index(status)

    def _states(self, typed: str) -> Mask:
        diagram, size = self.diagram, len(self.diagram.states)
        word = self._state_words.get(typed) or (typed.lower() if typed.lower() in STATUSES else typed)
        meanings = {}
        if word in self._state_names:
            meanings["a state"] = _mask(size, self._state_names[word])
        elif isinstance(diagram.states, Numbered) and word.isdecimal():
            meanings["a state"] = _mask(size, diagram.index(word))
        if word in STATUSES:
            meanings["a status"] = self._with_status(word)
        if word in diagram.state_tags:
            meanings["a tag"] = _mask(size, diagram.state_tags[word])
        if word in self.activities:
            meanings["an activity"] = _mask(size, diagram.source[diagram.activity == self.activities[word]])
        if not meanings and word in diagram.transition_tags:
            raise RpgtError(f"{shown(word)} is a tag of transitions, not of states; use count({word})")
        return _only(meanings, word, self._state_words, "states")

    def _fired(self, typed: str) -> Mask:
        diagram = self.diagram
        known = Names([*self.activities, *diagram.transition_tags], "activity or transition tag")
        word = known.get(typed) or typed
        meanings = {}
        if word in self.activities:
            meanings["an activity"] = diagram.activity == self.activities[word]
        if word in diagram.transition_tags:
            meanings["a tag"] = _mask(len(diagram.source), diagram.transition_tags[word])
        if not meanings and self._state_words.get(word):
            raise RpgtError(
                f"count takes activities and tags of transitions; for moves into states, use entries({word})"
            )
        return _only(meanings, word, known, "transitions")


def _mask(size: int, members: Any) -> Mask:
    mask = np.zeros(size, bool)
    mask[members] = True
    return mask


def _only(meanings: dict[str, Mask], word: str, known: Names, things: str) -> Mask:
    if not meanings:
        raise RpgtError(known.unknown(word))
    first, *others = meanings.values()
    if any(not np.array_equal(first, other) for other in others):
        raise RpgtError(f"{shown(word)} is {' and '.join(meanings)}, which stand for different {things}; rename one")
    return first


@np.errstate(all="ignore")
def measure_values(
    measures: Mapping[str, Expression], parameters: Mapping[str, Any], quantities: Mapping[Call, Any]
) -> dict[str, Any]:
    """Each measure as a float or an array of floats. `measures` is in an order of evaluation."""
    values: dict[Any, Any] = {**parameters, **quantities}
    found = {}
    for name, expression in measures.items():
        kind, argument = expression.steps[-1]
        found[name] = values[name] = values[argument] if kind == "call" else expression.evaluate(values, FLOATS)
    return found


def units_of(measures: Mapping[str, Expression], time_unit: str | None) -> dict[str, str]:
    """Each measure's unit in words, or "" where parameters leave it open."""
    units = dict.fromkeys(DURATIONS, time_unit or "time units") | {"mean_capacity": "fraction of capacity"}
    by_function = dict.fromkeys(("entries", "count"), f"per {time_unit or 'unit time'}") | {"time": "fraction of time"}
    for name, expression in measures.items():
        parts = {by_function.get(call.function.removeprefix("built-in "), "") for call in expression.calls}
        parts |= {units.get(used, "") for used in expression.names}
        is_sum = all(step.kind in ("call", "name", "+", "-") for step in expression.steps)
        units.setdefault(name, parts.pop() if is_sum and len(parts) == 1 else "")
    return units
