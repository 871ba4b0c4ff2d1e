"""A plant in plain sentences, defaults included, so that its author can see whether it is what they meant."""

import re
from collections.abc import Iterable, Iterator, Mapping

from rpgt.model.diagram import DOWN, FAILED, REDUCED, STATUSES, UP
from rpgt.model.expression import Expression
from rpgt.model.laws import law_label
from rpgt.model.model import Model
from rpgt.model.names import listed
from rpgt.model.scope import Overrides
from rpgt.units import counts
from rpgt.units.plant import Crew, Part, Plant, Transition
from rpgt.units.point import description_of

_WHO = {
    "running": "A running member",
    "standby": "A standby",
    "served": "While a crew works on it, a member",
    "always": "A member",
}


def retell(model: Model, overrides: Overrides = None, most_units: int = 30) -> list[str]:
    """A paragraph for each of the first units, and then those on the whole. There are none for a drawn model."""
    if not (description := description_of(model)):
        return []
    reading = description.read(model, overrides)
    teller = _Teller(reading.plant, model._activities, model.time_unit, reading.unsized)
    plant, told = reading.plant, reading.plant.units[:most_units]
    paragraphs = [" ".join(teller.unit(unit)) for unit in told]
    if told and (others := len(plant.units) - len(told)):
        paragraphs.append(f"{others:,} more unit{'s are' if others > 1 else ' is'} read in the same way.")
    paragraphs += [
        " ".join(teller.outside(part)) for part in plant.parts[len(plant.units) :] if not teller.is_own(part)
    ]
    return paragraphs + [" ".join(sentences) for sentences in (teller.status(), teller.crews(), teller.times())]


def is_list(model: Model) -> bool:
    """Whether the model is an equipment list."""
    description = description_of(model)
    return description is not None and description.plant.is_list


def _joined(words: Iterable[str], conjunction: str) -> str:
    *others, last = words
    return f"{', '.join(others)} {conjunction} {last}" if others else last


class _Teller:
    def __init__(self, plant: Plant, laws: Mapping[str, str], time_unit: str | None, unsized: Plant) -> None:
        self.plant, self.laws, self.time_unit = plant, laws, time_unit
        self.written = {part.name: part for part in unsized.parts}
        self.events = {part.name: part.transitions[0] for part in plant.parts if part.kind == "event"}
        self.crew_sizes = {crew.name: crew.sizes for crew in unsized.crews}

    def is_own(self, event: Part) -> bool:
        """A common cause or a test is told with its unit."""
        return event.kind == "event" and event.name.endswith(("_common_cause", "_test"))

    def _time(self, text: str) -> str:
        is_bare = self.time_unit and re.fullmatch(r"[\d.]+", text)
        return f"{text} {str(self.time_unit).removesuffix('s')}{'s' * (text != '1')}" if is_bare else text

    def _lasting(self, activity: str) -> str:
        law = law_label(self.laws[activity])
        if match := re.fullmatch(r"(exponential\(mean|deterministic\(value)=([^=]*)\)", law):
            return f"{self._time(match[2])} on average" if law.startswith("e") else f"exactly {self._time(match[2])}"
        return f"a time {activity} that is {law}"

    def _timing(self, move: Transition) -> str:
        if move.after:
            return f"after {self._lasting(move.after)}"
        if move.rate and (mean := re.fullmatch(r"1/(?:([\w.]+)|\(([^()]*)\))", move.rate.text)):
            return f"after {self._time(mean[1] or mean[2])} on average"
        if move.rate:
            return f"at the rate {move.rate.text}"
        event = self.events.get(move.at or "")
        if event and str(move.at).endswith("_common_cause"):
            return f"with all the others, standbys too, by a common cause that strikes {self._timing(event)}"
        if event and str(move.at).endswith("_test"):
            return f"at the next test, which comes {self._timing(event)} by the calendar"
        return f"at each {move.at}"

    def _move(self, part: Part, move: Transition) -> str:
        source, target = part.states[move.source], part.states[move.target]
        who = _WHO[move.during] if part.kind == "unit" else "It"
        chance = "" if move.probability is counts.ONE else f", with probability {move.probability.text}"
        rest = chance + (f", but only when {_condition(move.when)}" if move.when else "")
        if move.source == 0 and target.status == FAILED:
            return f"{who} fails{f' ({target.label})' * bool(target.label)} {self._timing(move)}{rest}."
        if move.target == 0 and move.during == "served" and move.after and not rest:
            if not source.label:
                return f"Its repair takes {self._lasting(move.after)}."
            return (
                f"In {source.label}, the crew's work takes {self._lasting(move.after)}, and it is then {target.name}."
            )
        return f"{who} goes from {source.name} to {target.name} {self._timing(move)}{rest}."

    def unit(self, unit: Part) -> Iterator[str]:
        written = self.written[unit.name]
        count = _whole(unit.count, written.sizes.get("count"))
        name = unit.name + f" ({unit.description})" * bool(unit.description)
        members = "one member" if count == "1" else f"{count} identical members"
        if unit.running and unit.running.calls:
            yield f"{name}: {members}. The number that run is {unit.running.text}, and the rest stand by."
        elif unit.running and unit.running.text != count:
            yield f"{name}: {members}, of which {unit.running.text} run{'s' * (unit.running.text == '1')} at a time."
        else:
            yield f"{name}: {members}{', which all run' * (count != '1')}."
        if count != "1" and not self.plant.works:
            yield f"The plant needs {_whole(unit.needed, written.sizes.get('needed'))} of them."
        if written.capacity:
            yield f"A running member gives {written.capacity.text} of the plant's output."
        if [(state.name, state.status) for state in unit.states] != [("good", UP), ("failed", FAILED)]:
            states = (f"{s.name} ({STATUSES[s.status]}{self._crew_of(s.crew)})" for s in unit.states)
            yield f"A member's states are {_joined(states, 'and')}; it starts in the first."
        yield from (self._move(unit, move) for move in unit.transitions)
        can_wait = unit.running and unit.running.text != count
        if can_wait and not any(unit.states[m.source].works and m.during != "running" for m in unit.transitions):
            yield "A standby cannot fail."

    def _crew_of(self, crew: str | None) -> str:
        return "" if crew is None else ", with a crew" if len(self.plant.crews) == 1 else f", with {crew}"

    def outside(self, part: Part) -> Iterator[str]:
        if part.kind == "event":
            yield f"{part.name} recurs {self._timing(part.transitions[0])}, whatever the plant does."
        else:
            yield f"{part.name} is {_joined((state.name for state in part.states), 'or')}, and starts as the first."
            yield from (self._move(part, move) for move in part.transitions)

    def status(self) -> Iterator[str]:
        plant, statuses = self.plant, {state.status for unit in self.plant.units for state in unit.states}
        if plant.works:
            yield f"The plant works while this holds: {plant.works.text}."
            yield "There, a unit's name stands for its number of working members, standbys included."
        else:
            enough = "the members that it needs" if any(unit.needed != 1 for unit in plant.units) else "one member"
            yield f"The plant works while every unit has {enough} in working order, standbys included."
        if plant.full:
            yield f"It is reduced where it works but this does not hold: {plant.full.text}."
        elif REDUCED in statuses:
            yield "It is reduced while a running member is."
        if plant.down:
            yield f"A stop counts as down, and not as a failure, where this holds: {plant.down.text}."
        elif DOWN in statuses:
            yield "A stop counts as down, and not as a failure, where members that are down would cause it alone."
        if plant.capacity:
            yield f"While it works, its capacity is {plant.capacity.text}."
        if any(unit.count > unit.needed and not unit.running for unit in plant.units) and not plant.works:
            yield "Members beyond those needed run too, unless a number running is given."
        if any(unit.running for unit in plant.units):
            yield "A standby takes over at once and without fail."
        if plant.failures_while_failed:
            yield "Members go on wearing and failing while the plant is stopped."
        else:
            yield "While the plant is stopped, its members do not wear or fail by running."

    def crews(self) -> Iterator[str]:
        plant = self.plant
        yield from map(self._crew, plant.crews)
        ranks: dict[float, dict[str, None]] = {}
        for unit in plant.units:
            jobs = [state for state in unit.states if state.crew]
            for state in jobs:
                is_alike = all(other.priority == state.priority for other in jobs)
                ranks.setdefault(state.priority, {})[unit.name if is_alike else f"{unit.name}.{state.name}"] = None
        if len(ranks) > 1 and any(crew.count for crew in plant.crews):
            order = [f"{listed(ranks[rank], 5)} (priority {rank:g})" for rank in sorted(ranks, reverse=True)[:8]]
            yield f"The higher number is served first: {'; then '.join(order)}{'; and so on' * (len(ranks) > 8)}."
            yield "Among equals, the first to come is served first."
            yield f"A job of higher priority {'takes' if plant.preempt else 'does not take'} a crew from another."
        elif any(crew.count for crew in plant.crews):
            yield "Jobs are served in the order in which they come."
        if (plant.preempt and len(ranks) > 1) or any(crew.when for crew in plant.crews):
            then = "goes on from where it stopped" if plant.resumes else "starts afresh"
            yield f"A job that loses its crew keeps its place, and {then}."

    def _crew(self, crew: Crew) -> str:
        count = _whole(crew.count or 0, self.crew_sizes[crew.name].get("count"))
        if crew.place:
            jobs = "one job" if count == "1" else f"{count if crew.count else 'any number of'} jobs"
            text = f"The crew {crew.name} can do {jobs} at a time"
        elif crew.count:
            text = "There is one repair crew" if count == "1" else f"There are {count} repair crews"
            text += " for the whole plant" + ", each of which does one job at a time" * (count != "1")
        else:
            text = "Repair crews are unlimited, so no job waits"
        text += f", and works only when {_condition(crew.when)}." if crew.when else "."
        if crew.arrival:
            text += f" It is away while it has no job, and takes {self._lasting(crew.arrival)} to come."
        return text

    def times(self) -> Iterator[str]:
        if self.time_unit:
            yield f"Times are in {self.time_unit.removesuffix('s')}s, unless they have a unit of their own."
        else:
            yield "No unit of time is given, so all times and rates are taken to be in the same one."
        yield "A time that is given only by its mean or its rate is exponential."
        yield "All times are independent, and a member that is back in its first state is as good as new."


def _condition(condition: Expression) -> str:
    if len(condition.steps) > 1 or not condition.calls:
        return f"this holds: {condition.text}"
    function, (name, *state) = condition.calls[0]
    if function == "state":
        return f"{name} is in the state {state[0]}"
    return {"working": f"a member of {name} works", "running": f"{name} runs", "crew": f"{name} is at work"}[function]


def _whole(number: int, written: Expression | None) -> str:
    return written.text if written and written.names else str(number)
