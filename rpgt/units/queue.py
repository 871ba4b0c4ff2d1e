"""The states that a plant can reach, found by following its queue for repair.

A state is the queue, as a string with a letter for each failed member: the first `crews` letters are under repair,
and the rest wait in the order in which they will be served. A letter tells the failure mode and not the member, so
identical members are counted. Strings are small, and quick to cut and to look up.

Repairs of one mode that run at once and have ages must be told apart. Each has a *slot*, the lowest that was free
when it began, which its letter holds too.
"""

from array import array
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count, groupby
from math import comb, prod
from typing import NamedTuple, NoReturn

from rpgt import limits
from rpgt.errors import RpgtError
from rpgt.model.diagram import FAILED, REDUCED, UP
from rpgt.model.names import listed
from rpgt.units.classic import Mode, Plant

TRANSITIONS = 5_000_000
"""Built from a list of units."""


class Event(NamedTuple):
    kind: str
    """A key of the unit: "failure", "standby_failure" or "repair"."""
    mode: Mode
    members: int
    """How many it may happen to."""
    slot: int = 0


@dataclass
class Space:
    """States in the order of discovery, and transitions in the order of their sources."""

    states: list[str] = field(default_factory=lambda: [""])
    status: list[int] = field(default_factory=list)
    moves: "array[int]" = field(default_factory=lambda: array("i"))
    """A source, a target and an index in `events` for each transition."""
    events: list[Event] = field(default_factory=list)
    takeovers: list[int] = field(default_factory=list)
    """The transitions in which a repair pre-empts another of the same activity."""


class Queue:
    """The rules by which crews take up failed members."""

    def __init__(self, plant: Plant) -> None:
        self.plant, self.crews = plant, plant.crews
        # Letters go by falling priority, so that a place in the queue is found by bisection.
        self.modes = sorted(plant.modes, key=lambda mode: -plant.units[mode.unit].priority)
        self.letter = {mode: chr(at) for at, mode in enumerate(self.modes)}
        self._unit = [mode.unit for mode in self.modes]
        ranks = [-plant.units[unit].priority for unit in self._unit]
        self._first_equal = [chr(bisect_left(ranks, rank)) for rank in ranks]
        self._last_equal = [chr(bisect_right(ranks, rank) - 1) for rank in ranks]
        self._keeps_order = [self._can_be_preempted(-rank) for rank in ranks]

    def _can_be_preempted(self, priority: float) -> bool:
        """Only then does it matter which of two equals under repair came first."""
        rivals = [unit for unit in self.plant.units if unit.priority >= priority]
        is_outranked = any(unit.priority > priority for unit in rivals)
        return self.plant.preempt and is_outranked and sum(unit.count for unit in rivals) > self.crews

    def job(self, letter: str) -> tuple[Mode, int]:
        """The mode and the slot."""
        slot, at = divmod(ord(letter), len(self.modes))
        return self.modes[at], slot

    def working(self, state: str) -> list[int]:
        working, modes = [unit.count for unit in self.plant.units], len(self.modes)
        for letter in set(state):
            working[self._unit[ord(letter) % modes]] -= state.count(letter)
        return working

    def after_failure(self, state: str, letter: str) -> tuple[str, Mode | None]:
        """The next state, and the mode whose repair is pre-empted, if any."""
        crews = self.crews
        if len(state) < crews:
            return self._begin(state, letter), None
        if self.plant.preempt:
            last = ord(state[crews - 1]) % len(self.modes)  # of the lowest priority, the one that came last
            if letter < self._first_equal[last]:
                # Whoever waits has no higher priority, and came later.
                return self._begin(state[: crews - 1], letter) + chr(last) + state[crews:], self.modes[last]
        place = bisect_right(state, self._last_equal[ord(letter)], crews)
        return state[:place] + letter + state[place:], None

    def after_repairs(self, state: str) -> Iterator[tuple[str, int, str]]:
        """For each run of like repairs: their letter, their number, and the state when one of them ends."""
        serving, waiting, at = state[: self.crews], state[self.crews :], 0
        for letter, run in groupby(serving):
            members, others = len(list(run)), serving[:at] + serving[at + 1 :]
            yield letter, members, self._begin(others, waiting[0]) + waiting[1:] if waiting else others
            at += members

    def _begin(self, serving: str, letter: str) -> str:
        if not serving:
            return letter
        if self.modes[ord(letter)].ages:
            letter = next(slot for slot in map(chr, count(ord(letter), len(self.modes))) if slot not in serving)
        place = bisect_right(serving, self._order(letter), key=self._order)
        return serving[:place] + letter + serving[place:]

    def _order(self, letter: str) -> tuple[str, str]:
        at = ord(letter) % len(self.modes)
        return self._first_equal[at], "" if self._keeps_order[at] else letter


def explore(queue: Queue) -> Space:
    """Breadth first, from the state in which all is well."""
    plant, space = queue.plant, Space()
    if plant.failures_while_failed and _combinations(plant) > limits.UNIT_STATES:
        _refuse(queue, [], f"{limits.UNIT_STATES:,} states")
    index = {"": 0}
    events: dict[Event, int] = {}
    failures = [_failures(queue, unit, events) for unit in range(len(plant.units))]

    def add(source: int, state: str, event: int) -> None:
        target = index.setdefault(state, len(index))
        if target == len(space.states):
            space.states.append(state)
        space.moves.extend((source, target, event))

    for source, state in enumerate(space.states):  # the list grows
        working = queue.working(state)
        status = FAILED if not plant.works(working) else UP if plant.full(working) else REDUCED
        space.status.append(status)
        for unit, members in enumerate(working if plant.failures_while_failed or status != FAILED else ()):
            for letter, repair, event in failures[unit][members]:
                following, preempted = queue.after_failure(state, letter)
                if preempted and preempted.repair == repair:
                    space.takeovers.append(len(space.moves) // 3)
                add(source, following, event)
        for letter, members, following in queue.after_repairs(state):
            mode, slot = queue.job(letter)
            add(source, following, events.setdefault(Event("repair", mode, members, slot), len(events)))
        if len(index) > limits.UNIT_STATES:
            _refuse(queue, space.states, f"{limits.UNIT_STATES:,} states")
        if len(space.moves) > 3 * TRANSITIONS:
            _refuse(queue, space.states, f"{TRANSITIONS:,} transitions")
    space.events = list(events)
    return space


def _failures(queue: Queue, unit: int, events: dict[Event, int]) -> list[list[tuple[str, str, int]]]:
    """By the unit's number of working members: the letter, the repair and the event of each way to lose one."""
    modes = [mode for mode in queue.plant.modes if mode.unit == unit]
    table = []
    for working in range(queue.plant.units[unit].count + 1):
        running = min(working, queue.plant.units[unit].running)
        possible = [Event("failure", mode, running) for mode in modes]
        possible += [Event("standby_failure", mode, working - running) for mode in modes if mode.standby_failure]
        table.append(
            [
                (queue.letter[event.mode], event.mode.repair, events.setdefault(event, len(events)))
                for event in possible
                if event.members
            ]
        )
    return table


def _combinations(plant: Plant) -> int:
    """The ways in which members can be failed, whatever their order."""
    modes = Counter(mode.unit for mode in plant.modes)
    return prod(comb(unit.count + modes[at], modes[at]) for at, unit in enumerate(plant.units))


def _refuse(queue: Queue, found: list[str], limit: str) -> NoReturn:
    plant, sample = queue.plant, found[-1000:]
    causes = []
    if _combinations(plant) > limits.UNIT_STATES:
        number = f"{_combinations(plant):,}" if _combinations(plant) < 10**15 else "a vast number of"
        causes.append(f"its members can be failed in {number} combinations (list identical units as one, with a count)")
    if plant.failures_while_failed:
        causes.append("they go on failing while the plant is failed (failures_while_failed)")
    if tied := sorted({unit for state in sample for unit in _tied(queue, state[plant.crews :])}):
        names = listed(plant.units[unit].name for unit in tied)
        causes.append(
            f"each order in which {names} can wait is a state of its own "
            "(give the units different priorities, or fewer modes)"
        )
    if any(queue.job(letter)[1] for state in sample for letter in state[: plant.crews]):
        causes.append("each set of crews that can be at non-exponential repairs of one unit is a state of its own")
    raise RpgtError(f"this plant is past the limit of {limit}: {'; '.join(causes) or 'it has too many units'}")


def _tied(queue: Queue, waiting: str) -> Iterator[int]:
    """The units that wait beside another mode of the same priority."""
    units = [queue.job(letter)[0].unit for letter in set(waiting)]
    sharing = Counter(queue.plant.units[unit].priority for unit in units)
    return (unit for unit in units if sharing[queue.plant.units[unit].priority] > 1)
