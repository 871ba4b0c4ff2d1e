"""A plant's states as an ordinary model: their names, labels and tags, the rates, and the clocks of repairs.

An activity that never runs twice at once is used as declared. One that does gives way to a clock for each repair or,
if it is exponential, to rates such as 2*mu. Tags of its name then gather those states and transitions for measures.
"""

import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from itertools import count, groupby
from typing import NamedTuple

import numpy as np

from rpgt.errors import RpgtError
from rpgt.model.diagram import FAILED, NONE, UP, Diagram, Ints, graph_of
from rpgt.model.laws import parse_law
from rpgt.model.model import Model, Value
from rpgt.model.names import shown
from rpgt.model.parser import plain_number
from rpgt.units.classic import BUSY, Mode, Plant, Unit
from rpgt.units.queue import Event, Queue, Space, explore

_AS_A_GRAPH = 2000
"""Transitions. A larger diagram stays in arrays."""
_PLACED = 200
"""In arrays, this many transitions of each event know their line: no more faults than that are reported."""


class _Timing(NamedTuple):
    weight: Value
    activity: str | None
    place: str


def add_states(model: Model, plant: Plant) -> None:
    """Give a model that has the plant's parameters and activities its states and transitions."""
    queue = Queue(plant)
    space = explore(queue)
    source, target, event = (column.copy() for column in np.array(space.moves, np.int32).reshape(-1, 3).T)
    gathered = _at_once(queue, space)
    timings = _timings(model, space.events, gathered)
    activities = {name: at for at, name in enumerate(model.activities)}
    texts = dict.fromkeys(timing.weight for timing in timings if isinstance(timing.weight, str))
    formulas: dict[Value, int] = {text: at for at, text in enumerate(texts)}
    ends = {
        name: np.flatnonzero(np.array([e.kind == "repair" and e.mode.repair == name for e in space.events])[event])
        for name in gathered
    }
    taken_over = {at: space.events[event[at]].mode.repair for at in space.takeovers}
    labels, tags = _labels_and_tags(queue, space)
    diagram = Diagram(
        states=[f"S{at}" for at in range(len(space.states))],
        status=np.array(space.status, np.int8),
        source=source,
        target=target,
        number=np.array([np.nan if t.weight in formulas else t.weight for t in timings], float)[event],
        formula=np.array([formulas.get(t.weight, NONE) for t in timings], np.int32)[event],
        activity=np.array([activities.get(t.activity or "", NONE) for t in timings], np.int32)[event],
        formulas=list(texts),
        restarts={at: frozenset([activities[name]]) for at, name in taken_over.items() if name not in gathered},
        labels=labels,
        state_tags=tags | {name: np.unique(source[transitions]) for name, transitions in ends.items()},
        transition_tags=ends,
    )
    model._content = graph_of(diagram, list(activities)) if len(source) <= _AS_A_GRAPH else diagram
    _remember_places(model, diagram, event, [timing.place for timing in timings])


def add_stand_in(model: Model, units: Sequence[str]) -> None:
    """For a plant that has faults: one state with all the tags, so that the rest of the file can be checked."""
    none, tags = np.zeros(0, np.int32), dict.fromkeys((*units, BUSY), np.zeros(0, int))
    model._content = Diagram(["S0"], np.array([UP], np.int8), none, none, np.zeros(0), none, none, state_tags=tags)
    model.initial = None


def _at_once(queue: Queue, space: Space) -> list[str]:
    """The activities that run more than once in some state."""
    found = set()
    for serving in {state[: queue.crews] for state in space.states}:
        repairs = {letter: queue.job(letter)[0].repair for letter in set(serving)}
        found |= {name for name, letters in Counter(repairs.values()).items() if letters > 1}
        found |= {name for letter, name in repairs.items() if serving.count(letter) > 1}
    if taken := found & {BUSY, *(unit.name for unit in queue.plant.units)}:
        raise RpgtError(f"{shown(min(taken))} is both an activity and a tag of states; rename the activity")
    return sorted(found)


def _timings(model: Model, events: list[Event], gathered: list[str]) -> list[_Timing]:
    """How each event is timed. The model's `gathered` activities are replaced."""
    laws = {name: model.activities.pop(name) for name in gathered}
    clocks: dict[tuple[Mode, int], str] = {}
    timings = []
    for kind, mode, members, slot in events:
        place = model._places.get(("activities", mode.repair), "")
        if kind != "repair":
            rate = getattr(mode, kind)
            timings.append(_Timing(_times(members, rate.value), None, rate.place))
        elif mode.repair not in laws:
            timings.append(_Timing(1, mode.repair, place))
        elif not mode.ages:
            timings.append(_Timing(_repair_rate(members, laws[mode.repair]), None, place))
        else:
            if (mode, slot) not in clocks:
                names = (f"{mode.repair}_{number}" for number in count(1))
                clock = clocks[mode, slot] = next(n for n in names if n not in model.activities and n not in laws)
                model.activities[clock] = laws[mode.repair]
                model._places["activities", clock] = place
            timings.append(_Timing(1, clocks[mode, slot], place))
    return timings


def _times(members: int, rate: Value) -> Value:
    if members == 1:
        return rate
    if not isinstance(rate, str):
        return float(members * Decimal(str(rate)))  # three times 0.1 is 0.3
    return f"{members}*{rate}" if re.fullmatch(r"[\w.]+(?:[*/][\w.]+)*", rate) else f"{members}*({rate})"


def _repair_rate(members: int, law: str) -> Value:
    ((keyword, argument),) = parse_law(law).arguments.items()
    if keyword == "rate":
        return _times(members, plain_number(argument.text) or argument.text)
    return f"{members}/{argument.text}" if argument.text.isidentifier() else f"{members}/({argument.text})"


def _labels_and_tags(queue: Queue, space: Space) -> tuple[list[str], dict[str, Ints]]:
    """Labels as in the papers: o operating, s standing by, r under repair, and last those that wait, wr, in order."""
    plant, crews = queue.plant, queue.crews
    names = [plant.units[mode.unit].name + (f"({mode.name})" if mode.name else "") for mode in queue.modes]
    at_work = [_good_members(unit, unit.running) for unit in plant.units]
    stopped = at_work if plant.failures_while_failed else [_good_members(unit, 0) for unit in plant.units]
    without_slots = list(range(len(names))) * crews
    labels, table = [], np.empty((len(space.states), len(plant.units)), np.int16)
    for at, (state, status) in enumerate(zip(space.states, space.status, strict=True)):
        table[at] = working = queue.working(state)
        good = stopped if status == FAILED else at_work
        parts = [texts[members] for texts, members in zip(good, working, strict=True)]
        serving = state[:crews].translate(without_slots)
        for letter in sorted(set(serving)):
            parts[queue.modes[ord(letter)].unit] += _members(names[ord(letter)], r=serving.count(letter))
        parts += [_members(names[ord(letter)], wr=len(list(run))) for letter, run in groupby(state[crews:])]
        labels.append("".join(parts).rstrip())
    tags = {unit.name: np.flatnonzero(table[:, at] < unit.count) for at, unit in enumerate(plant.units)}
    return labels, tags | {BUSY: np.arange(1, len(labels))}


def _good_members(unit: Unit, running: int) -> list[str]:
    """Their part of a label, for each number of them."""
    return [_members(unit.name, o=min(n, running), s=max(n - running, 0)) for n in range(unit.count + 1)]


def _members(name: str, **doing: int) -> str:
    return "".join([f"{name}_{what} " if n == 1 else f"{n}×{name}_{what} " for what, n in doing.items() if n])


def _remember_places(model: Model, diagram: Diagram, event: Ints, places: list[str]) -> None:
    """So that a rate that turns out negative is reported at its unit's line."""
    order = np.argsort(event, kind="stable")
    rank = np.arange(len(order)) - np.searchsorted(event[order], event[order])
    keys: Counter[tuple[str, str]] = Counter()
    for at in np.sort(order[rank < (_PLACED if isinstance(model._content, Diagram) else len(order))]).tolist():
        ends = diagram.states[diagram.source[at]], diagram.states[diagram.target[at]]
        model._places["transitions", (*ends, keys[ends])] = places[event[at]]
        keys[ends] += 1
