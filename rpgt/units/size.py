"""How many states a plant has, judged without building any.

This is Knuth's estimate of the size of a tree ("Estimating the efficiency of backtrack programs", 1975). Members leave
their first states one by one, at random, for as long as the plant goes on. The product of the numbers of choices
estimates how many such sequences there are, and each counts for the share of a state that it stands for. Later moves
reach yet more states, so the estimate errs on the low side, unless conditions keep members from moving freely.
What it lets through is judged again by `probes.py`, which is slower but follows the plant's own rule.
"""

import random
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace
from math import exp, inf, lgamma, log
from statistics import median

import numpy as np

from rpgt import limits
from rpgt.model.diagram import Ints, Mask
from rpgt.model.expression import Call
from rpgt.model.model import TooLarge
from rpgt.model.names import listed
from rpgt.units import counts
from rpgt.units.census import crews_to_count, queue_states
from rpgt.units.plant import Part, Plant, Transition

TRANSITIONS = 5_000_000
DRAWN_MEMBERS = 4000
ENTRIES = 200_000_000
"""Of a diagram that is built from units. Each state has an entry for each part, and for each member that is out."""
TRIED_TRANSITIONS = 5000
"""A plant that seems too large for phases, but whose conditions may keep it small, gets a trial of this size."""
_TRIED_PARTS = 100
_WALKS = 15
_VAST = 1e8
_COUNTED, _COUNTED_CREWS, _COUNTED_MEMBERS = 1e7, 10, 100
"""Up to this estimate, and so many crews and members of a unit, the states of one queue are quick to count."""


def least_states(plant: Plant, parameters: Mapping[str, float], memoryless: Collection[str]) -> float:
    """About the number of states, or fewer. It is infinite where they are too many or too long to write out."""
    if sum(part.count for part in plant.parts) > DRAWN_MEMBERS or combinations(plant) > _VAST:
        return inf
    tree, found = _Tree(plant, parameters, memoryless), []
    for seed in range(_WALKS if len(tree.choices) > 1 else 1):
        found.append(tree.walk(random.Random(seed)))
        if found[-1] > _VAST:
            return inf
    states = float(median(found))
    if states <= _COUNTED and _is_counted(plant, parameters):
        if (counted := queue_states(plant)) > limits.UNIT_STATES:
            return inf
        states = max(states, counted)
    return states if states * (len(plant.parts) + tree.deepest / 2) <= ENTRIES else inf


def combinations(plant: Plant) -> float:
    """Of the numbers of members that can have failed while the plant goes on. Each is at least one state."""
    found = 1.0
    for unit in plant.units if plant.failures_while_failed or not plant.works else ():
        if any(move.target and not move.source and move.during == "running" for move in unit.transitions):
            found *= 1 + unit.count - (0 if plant.failures_while_failed else unit.needed)
    return found


def states_to_give_up(plant: Plant, parameters: Mapping[str, float], memoryless: Collection[str]) -> float:
    """How many states the probes must find before the plant is given up. It is 0 where it is plainly too large.

    Where only its conditions could keep it within the limit, a small part of the limit shows that they do not.
    """
    first, *others = plant.parts
    if not others and len(first.states) == 2 and all(move.after in (None, *memoryless) for move in first.transitions):
        return limits.UNIT_STATES * (first.count <= DRAWN_MEMBERS)  # it has about a state for each member
    if least_states(plant, parameters, memoryless) <= 2 * limits.UNIT_STATES:
        return inf if _is_counted(plant, parameters) else limits.UNIT_STATES
    if len(others) >= _TRIED_PARTS or (free := _freely(plant)) is plant:
        return 0
    return 0 if least_states(free, parameters, memoryless) > 2 * limits.UNIT_STATES else limits.UNIT_STATES / 20


def _is_counted(plant: Plant, parameters: Mapping[str, float]) -> bool:
    """Whether `least_states` counts its states, and need not guess."""
    if not plant.has_one_queue or plant.works or (crews := crews_to_count(plant)) > _COUNTED_CREWS:
        return False
    return all(
        len({state.priority for state in unit.states[1:]}) == 1
        and (unit.count <= _COUNTED_MEMBERS or not crews)
        and (unit.running is None or counts.value(unit.running, parameters) >= 1)
        for unit in plant.units
    )


def is_constrained(plant: Plant) -> bool:
    """Whether it may have far fewer states than `least_states` says."""
    return _freely(plant) is not plant


def _freely(plant: Plant) -> Plant:
    """Without the moves that follow others, nor any of a part that waits for a condition or sets others off."""
    heard = {move.at for part in plant.parts for move in part.transitions}

    def own_moves(part: Part) -> tuple[Transition, ...]:
        is_tied = any(move.when or not heard.isdisjoint(move.tags) for move in part.transitions)
        if is_tied or any(one.calls for one in part.expressions()):
            return ()
        return tuple(move for move in part.transitions if not move.at)

    parts = [(part, own_moves(part)) for part in plant.parts]
    if all(len(moves) == len(part.transitions) for part, moves in parts):
        return plant
    return replace(plant, parts=tuple(replace(part, transitions=moves) for part, moves in parts))


class _Tree:
    def __init__(self, plant: Plant, parameters: Mapping[str, float], memoryless: Collection[str]) -> None:
        self.plant, self.parameters, self.deepest = plant, parameters, 0
        self.at = {part.name: at for at, part in enumerate(plant.parts)}
        self.room = {crew.name: crew.count or inf for crew in plant.crews}
        self.aged = [
            {move.source for move in part.transitions if move.after and move.after not in memoryless}
            for part in plant.parts
        ]
        self.choices = [
            (at, target) for at, part in enumerate(plant.parts) for target in sorted(self._open_to_all(part))
        ]
        self.part = np.array([at for at, _ in self.choices], int)
        self.loses = np.array([not plant.parts[at].states[target].works for at, target in self.choices], bool)

    def _open_to_all(self, part: Part) -> set[int]:
        """The states in which any number of members can be, unlike the later steps of a job."""
        return {
            move.target
            for move in part.transitions
            for crew in [part.states[move.source].crew]
            if move.during != "served" or part.states[move.target].crew != crew or self.room[crew or ""] == inf
        } - {0}

    def walk(self, chance: random.Random) -> float:
        parts = self.plant.parts
        unmoved, taken = np.array([part.count for part in parts]), Counter[tuple[int, int]]()
        working, total, log_sequences = unmoved.copy(), 1.0, 0.0
        while total <= _VAST:
            if not (possible := unmoved[self.part] > 0).any():
                return total
            going_on = np.flatnonzero(possible & self._goes_on(working, taken))
            last = going_on[chance.randrange(len(going_on))] if len(going_on) else possible.argmax()
            taken[self.choices[last]] += 1
            self.deepest = max(self.deepest, taken.total())
            total += possible.sum() * exp(min(log_sequences + self._log_share(taken), 100))
            if not len(going_on):
                return total
            log_sequences += log(len(going_on))
            unmoved[self.part[last]] -= 1
            working[self.part[last]] -= self.loses[last]
        return inf

    def _goes_on(self, working: Ints, taken: Counter[tuple[int, int]]) -> Mask | bool:
        """For each choice, whether members still fail after it."""
        plant = self.plant
        if plant.failures_while_failed:
            return True
        if plant.works is None:
            needed = np.array([part.needed * (part.kind == "unit") for part in plant.parts])
            return working[self.part] - self.loses >= needed[self.part]
        values: dict[str | Call, counts.Numbers] = dict(self.parameters.items())
        for call in plant.works.calls:
            at = self.at.get(call.words[0], -1)
            if call.function == "state":
                state = [state.name for state in plant.parts[at].states].index(call.words[1])
                moved = np.array([part == at and (not state or state == target) for part, target in self.choices])
                moved = moved + sum(n for (part, target), n in taken.items() if part == at and state in (0, target))
                values[call] = moved if state else plant.parts[at].count - moved
            else:
                values[call] = 0 if call.function == "crew" else working[at] - self.loses * (self.part == at)
        return np.asarray(counts.is_true(counts.value(plant.works, values)))

    def _log_share(self, taken: Counter[tuple[int, int]]) -> float:
        """The states in which these members have moved, over the orders in which they can have done so."""
        share = -_log_orders(taken.values())
        queues: dict[str, dict[float, list[int]]] = {}
        for (at, target), members in taken.items():
            part = self.plant.parts[at]
            state = part.states[target]
            if state.crew:
                queues.setdefault(state.crew, {}).setdefault(state.priority, []).append(members)
            # Like members are told apart by their clocks.
            has_crew_each = target in self.aged[at] and self.room.get(state.crew or "", inf) >= part.count
            if has_crew_each or (0 in self.aged[at] and part.running is None):
                share += _log_orders([members, part.count - members])
        for crew, by_priority in queues.items():
            if (room := self.room[crew]) < sum(map(sum, by_priority.values())):
                # Equals wait in any order, and without pre-emption the crew can be at jobs of any priorities.
                served = int(min(room, len(by_priority))) * (not self.plant.preempt)
                orders = sum(map(_log_orders, by_priority.values())) + _log_orders([served, len(by_priority) - served])
                share += max(0, orders - lgamma(room + 1))
        return share


def _log_orders(alike: Collection[int]) -> float:
    return lgamma(sum(alike) + 1) - sum(lgamma(members + 1) for members in alike)


def too_large(plant: Plant, memoryless: Collection[str]) -> TooLarge:
    """The refusal, with what makes the plant large."""
    causes, room = [], {crew.name: crew.count or inf for crew in plant.crews}
    digits = sum(_log_orders([part.count, len(part.states) - 1]) for part in plant.parts) / log(10)
    if digits > log(limits.UNIT_STATES, 10):
        number = f"{round(10**digits):,}" if digits < 6 else f"about 10^{digits:.0f}"
        causes.append(f"its members' states have {number} combinations (list identical units as one, with a count)")
    if sum(part.count for part in plant.parts) > DRAWN_MEMBERS:
        causes.append(f"it has more than {DRAWN_MEMBERS:,} members")
    if plant.failures_while_failed:
        causes.append("they go on failing while the plant is failed (failures_while_failed)")
    jobs = [(part, state) for part in plant.units for state in part.states if state.crew]
    sharing, members = Counter((s.crew, s.priority) for _, s in jobs), sum(part.count for part in plant.units)
    if tied := {p.name: 0 for p, s in jobs if sharing[s.crew, s.priority] > 1 and room[s.crew or ""] + 1 < members}:
        causes.append(f"each order in which {listed(tied)} can wait is a state of its own")
    aged = (part for part in plant.units for move in part.transitions if move.after and move.after not in memoryless)
    if max(room.values(), default=0) > 1 and any(part.count > 1 for part in aged):
        causes.append("each set of crews that can be at non-exponential repairs of one unit is a state of its own")
    return TooLarge(
        f"this needs the plant's diagram, which is past the limit of {limits.UNIT_STATES:,} states or "
        f"{TRANSITIONS:,} transitions: {'; '.join(causes) or 'it has too many units'}"
    )
