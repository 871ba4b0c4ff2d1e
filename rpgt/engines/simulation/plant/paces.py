"""Rough rates of a plant's members, as if every law were exponential and every count as in a new plant.

They steer the simulation, and no estimate rests on them.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rpgt.engines.simulation.plant.assembly import Memories
from rpgt.engines.simulation.plant.terms import term_of, value_of
from rpgt.model.diagram import Floats, Mask
from rpgt.model.expression import Call, Expression
from rpgt.units.plant import Part, Transition
from rpgt.units.point import PlantAt


class Habits(NamedTuple):
    failure: float
    standby_failure: float
    """Rates for one member."""
    outage: float
    """The mean time for which it then does not work."""
    state: str
    """Where it most often goes."""
    crews: float
    """How many can be mended at once."""


class Paces:
    def __init__(self, at: PlantAt, parts: Sequence[Part], mission: float) -> None:
        self._at, self._mission = at, mission
        self.parts = {part.name: part for part in parts}
        self._crews = {crew.name: crew.count or math.inf for crew in at.plant.crews}
        self._tags: dict[str, float] = defaultdict(float)
        self.habits: dict[str, Habits] = {}
        for part in parts:
            for move in part.transitions:
                for tag in () if move.at else move.tags:
                    self._tags[tag] += self._pace(move) * part.count
        self._rates = {part.name: self._matrices(part) for part in parts}
        self.habits = {part.name: self._habits(part) for part in parts}

    def count(self, call: Call, damage: Mapping[str, int]) -> float:
        """Where so many members of some units do not work."""
        if call.function in ("crew", "queued"):
            return 1.0
        part, lost = self.parts[call.words[0]], damage.get(call.words[0], 0)
        if call.function == "state" and call.words[1] != part.states[0].name:
            return float(lost and lost * (call.words[1] == self.habits[part.name].state))
        return self.running(part, lost) if call.function == "running" else float(part.count - lost)

    def running(self, part: Part, lost: int) -> float:
        """All that work, where `running` is not a plain number."""
        wanted = term_of(part.running, self._at.parameters) if part.running else None
        return float(min(part.count - lost, wanted if isinstance(wanted, float) else math.inf))

    def _value(self, expression: Expression) -> float:
        value = value_of(term_of(expression, self._at.parameters), lambda call: self.count(call, {}))
        return value if 0 < value < math.inf else 0.0

    def _pace(self, move: Transition) -> float:
        if move.after:
            return self._value(move.probability) / float(self._at.laws[move.after].mean)
        return self._value(move.probability) * (self._value(move.rate) if move.rate else self._tags[move.at or ""])

    def _matrices(self, part: Part) -> Floats:
        """Between its states: for a member that runs, and for one that stands by."""
        rates = np.zeros((2, len(part.states), len(part.states)))
        for move in part.transitions:
            pace = self._pace(move) * (move.source != move.target)
            rates[0, move.source, move.target] += pace * (move.during != "standby")
            rates[1, move.source, move.target] += pace * (move.during != "running")
        return rates

    def _habits(self, part: Part) -> Habits:
        running, standing_by = self._rates[part.name]
        works, start = np.array([state.works for state in part.states]), np.eye(len(part.states))[0]
        (life, exits), (idle_life, idle_exits) = _passage(running, works, start), _passage(standing_by, works, start)
        outage = _passage(running, ~works, exits / exits.sum())[0] if exits.any() else 1.0
        crews = min((self._crews[state.crew] for state in part.states if state.crew), default=math.inf)
        state = part.states[int(exits.argmax())].name
        return Habits(exits.sum() / life, idle_exits.sum() / idle_life, min(outage, self._mission), state, crews)

    def shares(self, part: Part) -> Floats:
        """Of its time, by state. The first is left out, as 0, and so is a crew's journey."""
        if sum(state.works for state in part.states) < 2 or not _returns(part) or part.name.endswith(" "):
            return np.zeros(len(part.states))
        rates = self._rates[part.name].max(axis=0)
        times = _times(rates, np.arange(len(rates)) > 0, rates[0])
        return times / (1 + times.sum())

    def stays(self, part: Part) -> list[float]:
        """The mean of each state's, or 0 where it has no end."""
        return [1 / rate if rate else 0.0 for rate in self._rates[part.name][0].sum(axis=1).tolist()]

    def odds(self, part: Part) -> list[tuple[float, float, float]]:
        """For each transition: how often it happens in the unit, its chance among the ways out of its state, and the
        time from its target back to the first state."""
        rates, shares = self._rates[part.name].max(axis=0), self.shares(part)
        exits, is_away = rates.sum(axis=1), np.arange(len(rates)) > 0
        stays = [_times(rates, is_away, start).sum() for start in np.eye(len(rates))]
        return [
            (
                part.count * (shares[move.source] or 1) * (pace := self._pace(move)),
                min(pace / exits[move.source], 1) if pace and exits[move.source] else 1.0,
                stays[move.target],
            )
            for move in part.transitions
        ]

    def memories(self) -> Memories:
        """The slowest relaxation of a member, or its longest stay in a state in which it ages."""
        new = aged = 0.0
        for part in self.parts.values():
            rates = self._rates[part.name].max(axis=0)
            exits = rates.sum(axis=1)
            decays = np.abs(np.linalg.eigvals(rates - np.diag(exits)).real)
            slowest = 1 / decays[decays > 1e-14 * exits.max()].min(initial=math.inf)
            new, aged = max(new, slowest), max(aged, slowest)
            for state in range(len(part.states)):
                ways = {move.after for move in part.transitions if move.source == state}
                lives = [law for name in ways if name and not (law := self._at.laws[name]).memoryless]
                stay = min([1 / exits[state], *(float(law.mean) for law in lives)]) if lives else 0.0
                # A life that begins at a random age has nothing to forget.
                is_random = not state and len(ways) == len(lives) == 1 and not lives[0].atoms()
                new, aged = max(new, stay), max(aged, 0.0 if is_random else stay)
        may_age = all(map(_returns, self.parts.values()))
        return Memories(new, aged if may_age else new, may_age)


def _returns(part: Part) -> bool:
    """Whether its first state can be reached from each that it can reach. A crew's journey is put back by the rule."""
    ahead, back = {0}, {0}
    for _ in part.states:
        ahead |= {move.target for move in part.transitions if move.source in ahead}
        back |= {move.source for move in part.transitions if move.target in back}
    return ahead <= back or part.name.endswith(" ")


def _times(rates: Floats, among: Mask, start: Floats) -> Floats:
    """The mean time in each of these states, until they are left."""
    # The little extra keeps a set that cannot be left from being singular.
    inner = np.diag(rates.sum(axis=1) * (1 + 1e-14) + 1e-200) - rates * among[:, None] * among
    return np.abs(np.linalg.solve(inner.T, start * among))


def _passage(rates: Floats, among: Mask, start: Floats) -> tuple[float, Floats]:
    """The mean time for which a member stays among these states, and its chances of where it goes then."""
    times = _times(rates, among, start)
    return float(times.sum()) or 1.0, times @ rates * ~among
