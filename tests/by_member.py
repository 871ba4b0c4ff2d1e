"""A second model of a plant, which shares nothing with rpgt: every member has its own name, places and clocks.

It reads the plant as Python data, with each unit's diagram written out. A clock holds whatever its user puts there:
the time that is left, for a simulation, or a phase, for an exact chain.
"""

import copy
import math
from itertools import product
from types import SimpleNamespace


class Count(int):
    """A unit's working members, with its other counts as attributes."""


class World:
    def __init__(self, plant):
        self.system, self.crews = plant["system"], plant["system"]["crews"]
        self.parts = plant["units"] | {
            name: part | {"states": {state: {"status": "up"} for state in part["states"]}, "outside": True}
            for name, part in plant["environment"].items()
        }
        self.parts |= {
            name: {"states": {"due": {"status": "up"}}, "outside": True}
            | {"transitions": [{"from": "due", "to": "due", "after": law, "tags": [name]}]}
            for name, law in plant["events"].items()
        }
        self.state = {
            (name, n): next(iter(part["states"]))
            for name, part in self.parts.items()
            for n in range(part.get("count", 1))
        }
        self.lines = {name: [member for member in self.state if member[0] == name] for name in self.parts}
        self.queues, self.running = {crew: [] for crew in self.crews}, dict.fromkeys(self.parts, 0)
        self.served, self.arrived, self.clocks = set(), set(), {}
        self.settle()

    def copied(self):
        other = copy.copy(self)
        for name in ("state", "running", "served", "arrived", "clocks"):
            setattr(other, name, getattr(self, name).copy())
        other.lines, other.queues = ({key: row[:] for key, row in rows.items()} for rows in (self.lines, self.queues))
        return other

    def key(self):
        rows = *map(tuple, self.lines.values()), *map(tuple, self.queues.values())
        return (
            *self.state.values(),
            *rows,
            *self.running.values(),
            *map(frozenset, (self.served, self.arrived, self.clocks.items())),
        )

    def where(self, member):
        return self.parts[member[0]]["states"][self.state[member]]

    def value(self, text):
        return eval(str(text), {}, self) if isinstance(text, str) else text

    def __getitem__(self, name):
        if name in self.crews:
            return len(self.served.intersection(self.queues[name]))
        part, count = self.parts[name], Count(len(self.lines[name]))
        count.running = self.running[name]
        for state in part["states"]:
            setattr(count, state, sum(member[0] == name and at == state for member, at in self.state.items()))
        return count

    def status(self):
        if self.value(self.system["works"]):
            runners = (member for name, line in self.lines.items() for member in line[: self.running[name]])
            return "reduced" if any(self.where(member)["status"] == "reduced" for member in runners) else "up"
        mended = self.copied()
        for member in self.state:
            if self.where(member)["status"] == "failed":
                mended.state[member] = next(iter(self.parts[member[0]]["states"]))
                mended.lines[member[0]].append(member)
        mended.settle_running()
        is_planned = any(self.where(member)["status"] == "down" for member in self.state)
        return "down" if is_planned and not mended.value(self.system["works"]) else "failed"

    def during(self, member, move):
        where = self.where(member)
        if "at" in move or self.parts[member[0]].get("outside"):
            return move.get("while", "always")
        return move.get("while", "served" if "crew" in where else "running" if is_working(where) else "always")

    def moves(self, member):
        return [move for move in self.parts[member[0]]["transitions"] if move["from"] == self.state[member]]

    def going(self):
        """Each member with each of its transitions that go on."""
        may_run = self.system["failures_while_failed"] or self.value(self.system["works"])
        for member in self.state:
            runs = member in self.lines[member[0]][: self.running[member[0]]]
            holds = {"running": may_run and runs, "standby": may_run and not runs, "served": member in self.served}
            for move in self.moves(member):
                if holds.get(self.during(member, move), True) and self.value(move.get("when", 1)):
                    yield member, move

    def choices(self):
        """The rate or clock of each thing that can happen, and its outcomes: a chance and the members that move."""
        going, found = list(self.going()), {}
        for at, (member, move) in enumerate(going):
            if "at" not in move:
                cause = (member, move["after"]) if "after" in move else at
                rate = None if "after" in move else self.value(move["rate"])
                outcomes = found.setdefault(cause, SimpleNamespace(clock=cause, rate=rate, outcomes=[])).outcomes
                others = (self.draws(other, move.get("tags", ()), going) for other in self.state if other != member)
                for draws in product(*others):
                    chance = self.value(move.get("probability", 1)) * math.prod(chance for chance, _ in draws)
                    outcomes += [(chance, [(member, move), *(one for _, one in draws if one)])] * (chance > 1e-12)
        for name, crew in self.crews.items():
            if "arrival" in crew and self.queues[name] and name not in self.arrived:
                found[name] = SimpleNamespace(clock=(name, crew["arrival"]), rate=None, outcomes=[(1, [])])
        return list(found.values())

    def draws(self, member, tags, going):
        draws, left = [], 1
        for tag in tags:
            own = [
                (self.value(move.get("probability", 1)), (one, move))
                for one, move in going
                if one == member and move.get("at") == tag
            ]
            draws += [(left * chance, mover) for chance, mover in own]
            left *= 1 - sum(chance for chance, _ in own)
        return [*draws, (left, None)]

    def happen(self, choice, movers):
        if choice.rate is None:
            self.clocks.pop(choice.clock, None)
            self.arrived |= {choice.clock[0]} & self.crews.keys()

        def file_order(mover):
            member, move = mover
            name = member[0]
            row = (
                self.lines[name]
                if member in self.lines[name]
                else self.queues.get(self.where(member).get("crew"), [member])
            )
            return list(self.parts).index(name), self.parts[name]["transitions"].index(move), row.index(member)

        for member, move in sorted(movers, key=file_order):
            before, self.state[member] = self.where(member), move["to"]
            after, line = self.where(member), self.lines[member[0]]
            if is_working(before) != is_working(after):
                line.append(member) if is_working(after) else line.remove(member)
            if before.get("crew") != after.get("crew"):
                self.served.discard(member)
                self.queues.get(before.get("crew"), [member]).remove(member)
                self.queues.get(after.get("crew"), []).append(member)
            self.drop(member, but={other.get("after") for other in self.moves(member)})
        self.settle()

    def drop(self, member, but):
        self.clocks = {key: value for key, value in self.clocks.items() if key[0] != member or key[1] in but}

    def settle(self):
        self.running = {name: min(self.running[name], len(line)) for name, line in self.lines.items()}
        for name, crew in self.crews.items():
            queue = self.queues[name]
            if not queue:
                self.arrived.discard(name)
                self.drop(name, but=())
            is_there = ("arrival" not in crew or name in self.arrived) and self.value(crew.get("when", 1))
            ranked = sorted(queue, key=lambda member: member not in self.served)
            kept = 0 if self.system["preempt"] else len(self.served.intersection(queue))
            ranked[kept:] = sorted(ranked[kept:], key=lambda member: -self.where(member).get("priority", 0))
            self.served = self.served.difference(queue).union(ranked[: crew["count"] if is_there else 0])
        for member in () if self.system["interrupted"] == "resume" else self.state.keys() - self.served:
            self.drop(
                member, but={move.get("after") for move in self.moves(member) if self.during(member, move) != "served"}
            )
        self.settle_running()

    def settle_running(self):
        before = None
        while before != self.running:
            before = dict(self.running)
            for name, part in self.parts.items():
                self.running[name] = max(0, min(len(self.lines[name]), int(self.value(part.get("running", 99)))))


def is_working(state):
    return state["status"] in ("up", "reduced")
