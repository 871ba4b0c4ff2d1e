"""From a plant's description to the records that the compiled rule works on."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from rpgt.engines.simulation.draws import refuse_general
from rpgt.engines.simulation.plant import records
from rpgt.engines.simulation.plant.assembly import Assembly, Column, Machine
from rpgt.engines.simulation.plant.importance import blocks_of, mark_rare_states, usual_steps
from rpgt.engines.simulation.plant.memory import fields_of
from rpgt.engines.simulation.plant.outcomes import Outcome
from rpgt.engines.simulation.plant.paces import Paces
from rpgt.engines.simulation.plant.run import TIME
from rpgt.engines.simulation.plant.statuses import MEMBERS_DOWN, RUNNING_REDUCED, Statuses, failed_members, going
from rpgt.engines.simulation.plant.terms import Term, combined
from rpgt.model.diagram import DOWN, FAILED, REDUCED
from rpgt.model.expression import Call
from rpgt.units import counts
from rpgt.units.plant import Crew, Part, State, Transition
from rpgt.units.point import PlantAt

_DURING = {"always": records.ALWAYS, "running": records.RUNNING, "standby": records.STANDBY, "served": records.SERVED}
_UNLIMITED = 2**62


class Layout:
    """`spares` are units with more members than the plant's own. Those lie idle until a unit's `size` is changed."""

    def __init__(
        self, at: PlantAt, calls: Iterable[Call], *, spares: Mapping[str, Part] | None = None,
        with_causes: bool = False, mission: float = math.inf,
    ) -> None:  # fmt: skip
        plant, self._laws = at.plant, at.laws
        self._assembly = assembly = Assembly()
        self._statuses = statuses = Statuses(at)
        journeys = {crew.name: _journey(crew) for crew in plant.crews if crew.arrival}
        parts = [*((spares or {}).get(part.name, part) for part in plant.parts), *journeys.values()]
        refuse_general({move.after: at.laws[move.after] for part in parts for move in part.transitions if move.after})
        self._counted: dict[str, list[int]] = defaultdict(list)
        self._tags = {move.at: records.Tag(0) for part in parts for move in part.transitions if move.at}
        for number, tag in enumerate(self._tags.values()):
            tag.number = number
        self._places: list[str] = []
        self._ways: dict[str, list[records.Way]] = {}
        named = {name for part in parts for move in part.transitions for name in (move.after, *move.tags)}
        for call in calls:
            self._tally(call, at, named)
        self.crews = {crew.name: self._crew(crew, journeys.get(crew.name)) for crew in plant.crews}
        conditions = statuses.works, statuses.failed, statuses.halted, statuses.capacity
        for term in conditions:
            assembly.nodes.of(term)
        states = [self._unit(part) for part in parts]
        self.units = {part.name: unit for part, unit in zip(plant.parts, assembly.units, strict=False)}
        for part, own in zip(parts, states, strict=True):  # now that all the counts in use are known
            self._add_counts(part, own)
        for part, unit in zip(parts, assembly.units, strict=True):
            is_watched = bool(assembly.nodes.counts(Call("running", (part.name,))))
            unit.takes_turns |= is_watched
            unit.all_run &= not is_watched
        for crew, unit in zip(journeys, assembly.units[len(plant.parts) :], strict=True):
            self.crews[crew].journeys = unit.members
        for name, crew_record in self.crews.items():
            crew_record.counts = assembly.nodes.counts(Call("crew", (name,)))
        for part in plant.units:
            self.units[part.name].size = part.count
            self.units[part.name].column = assembly.column() if with_causes else 0

        for tag in self._tags.values():
            tag.tried_chance = min(0.5, 3 / (sum(len(unit.members) for unit in tag.units) or 1))
        paces = Paces(at, [*plant.parts, *journeys.values()], mission)
        mark_rare_states(paces, states)
        blocks = blocks_of(statuses.works, paces, assembly.units, states)
        outcomes = list(self._outcomes(parts, paces))
        image, self._starts = assembly.image(blocks, conditions, plant.preempt, plant.resumes)
        places = [*self._places, *(f"{part.place}: {part.name}".lstrip(": ") for part in parts)]
        self.machine = Machine(
            image,
            assembly.draws.tables,
            assembly.width,
            assembly.columns,
            places,
            paces.memories(),
            statuses.failed == 0,
            outcomes,
            usual_steps(blocks),
            any(way.use.law for own in states for state in own for way in state.tried),
        )

    def word(self, record: records.Unit | records.Crew, name: str) -> int:
        """Where this field lies in the image."""
        return self._starts[id(record)] + fields_of(type(record))[name][0]

    def _tally(self, call: Call, at: PlantAt, named: set[str | None]) -> None:
        assembly, (kind, expression, names) = self._assembly, at.quantities[call]
        term = self._statuses.in_measure(expression) if expression else self._statuses.capacity
        if kind == "count":
            assembly.columns[call] = Column("flow", assembly.column()) if names & named else Column("constant")
            for name in names & named:
                self._counted[name].append(assembly.columns[call].at)
        elif kind == "entries":
            assembly.columns[call] = assembly.entries(combined("and", term))
        elif kind != "mtsf":
            term = combined("and", term) if kind == "time" else term
            assembly.columns[call] = assembly.gauge("mean" if kind == "mean" else "fraction", term)

    def _crew(self, crew: Crew, journey: Part | None) -> records.Crew:
        assembly = self._assembly
        is_there = Call("state", (journey.name, journey.states[1].name)) if journey else 1.0
        when = combined("and", is_there, self._statuses.term(crew.when or counts.ONE))
        turn = records.Turn(assembly.crew_turns, len(assembly.crews))
        assembly.crews.append(
            records.Crew(_UNLIMITED if crew.count is None else crew.count, assembly.nodes.of(when), turn)
        )
        if not isinstance(when, float):
            assembly.nodes.of(when).turns.append(turn)
        return assembly.crews[-1]

    def _unit(self, part: Part) -> list[records.State]:
        assembly, term = self._assembly, self._statuses.term
        states = [
            records.State(
                state.works, bool(state.crew), self.crews.get(state.crew or "", records.LATER), state.priority
            )
            for state in part.states
        ]
        clocks: dict[str | bool, int] = {}
        uses: list[dict[str | bool, records.Use]] = [{} for _ in states]
        watched: dict[Term, None] = {}
        ways = self._ways[part.name] = []
        for move in part.transitions:
            when, weight = (
                term(move.when or counts.ONE),
                combined("*", term(move.rate or counts.ONE), term(move.probability)),
            )
            way = records.Way(
                len(self._places),
                states[move.target],
                _DURING[move.during],
                assembly.nodes.of(when),
                assembly.nodes.of(weight),
            )
            way.columns = sorted({at for name in (move.after, *move.tags) for at in self._counted.get(name or "", ())})
            way.tags = [self._tags[tag] for tag in move.tags if tag in self._tags]
            self._places.append(
                f"{move.place or part.place}: {part.name}, from {part.states[move.source].name}".lstrip(": ")
            )
            ways.append(way)
            if move.at:
                way.at = self._tags[move.at].number
                states[move.source].follows.append(way)
                continue
            watched |= {when: None, weight: None}
            key = move.after or bool(way.during & records.HALTING)  # the rates of one agenda share a clock
            if key not in uses[move.source]:
                uses[move.source][key] = assembly.use(
                    clocks.setdefault(key, len(clocks)), self._laws.get(move.after or "")
                )
            way.use = uses[move.source][key]
            way.use.ways.append(way)
            way.use.during |= way.during
            way.use.mends = not states[move.source].works
        mending = {use.clock for own in uses for use in own.values() if use.mends and use.law}
        for move, way in zip(part.transitions, ways, strict=True):
            here, there = uses[move.source], uses[move.target]
            way.drops = [use.clock for key, use in here.items() if use.law and (key == move.after or key not in there)]
            way.is_tried = not move.at and states[move.source].works and not (way.use.law and way.use.clock in mending)
            states[move.source].tried += [way] * way.is_tried
        for state, own in zip(states, uses, strict=True):
            state.uses = list(own.values())
            for key, use in own.items():
                if isinstance(key, str):
                    use.in_calendar, use.in_operation = map(assembly.nodes.counts, going(key))

        wanted = combined("floor", term(part.running)) if part.running else math.inf
        unit = assembly.unit(states, part.count, len(clocks), wanted)
        for name in dict.fromkeys(move.at for move in part.transitions if move.at):
            self._tags[name].units.append(unit)
        for condition in watched:
            assembly.nodes.of(condition).units += [] if isinstance(condition, float) else [unit]
        if not isinstance(wanted, float):
            unit.takes_turns = True
            unit.wanted.turns.append(unit.turn)
        return states

    def _outcomes(self, parts: list[Part], paces: Paces) -> Iterator[Outcome]:
        """All that may do harm, but for a state's only way out, which is no rarer than the ways in."""
        moves = {part.name: list(zip(part.transitions, self._ways[part.name], strict=True)) for part in parts}
        untried = {tag for own in moves.values() for move, way in own if not _is_steered(way) for tag in move.tags}
        for part in parts:
            occasions: dict[int, int] = {}
            for (move, way), (rate, chance, stay) in zip(moves[part.name], paces.odds(part), strict=True):
                is_off = 0 in (
                    self._statuses.term(one or counts.ONE) for one in (move.when, move.rate, move.probability)
                )
                if is_off or not (move.target or way.tags):
                    continue
                name = f"{part.name} from {part.states[move.source].name} to {part.states[move.target].name}"
                if _is_steered(way) or (move.at and move.at not in untried):
                    yield Outcome(name, TIME, rate, stay)
                elif move.at:
                    yield Outcome(name, TIME, rate or math.inf, stay, self._assembly.counter([way]))
                elif len(exits := [other for one, other in moves[part.name] if one.source == move.source]) > 1:
                    if move.source not in occasions:
                        occasions[move.source] = self._assembly.counter(exits)
                    yield Outcome(name, occasions[move.source], chance, stay, self._assembly.counter([way]))

    def _add_counts(self, part: Part, states: list[records.State]) -> None:
        in_use, name = self._assembly.nodes.counts, (part.name,)
        for state, record in zip(part.states, states, strict=True):
            calls = {
                Call("state", (part.name, state.name)): True,
                Call("working", name): state.works,
                Call("queued", (state.crew or "",)): True,
                failed_members(part.name): state.status == FAILED,
                MEMBERS_DOWN: state.status == DOWN,
            }
            record.counts = in_use(*(call for call, holds in calls.items() if holds))
            record.running_counts = in_use(Call("running", name), *[RUNNING_REDUCED] * (state.status == REDUCED))


def _is_steered(way: records.Way) -> bool:
    """Trials cannot bring a fixed time forward."""
    return way.is_tried and not way.use.has_atoms


def _journey(crew: Crew) -> Part:
    """Its name is one that no part can have."""
    travel = Transition(0, 1, "always", after=crew.arrival, when=counts.call("queued", crew.name), place=crew.place)
    return Part(f"{crew.name} ", (State("away"), State("here")), (travel,), "environment", place=crew.place)
