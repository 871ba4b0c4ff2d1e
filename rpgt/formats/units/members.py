"""The keys `states` and `transitions` of a unit, or of a part of the environment."""

from dataclasses import replace
from itertools import count
from typing import cast, get_args

from rpgt.errors import RpgtError
from rpgt.formats.document import Entries, Items, Node, Text, is_blank
from rpgt.formats.units.fields import Fields, Reading
from rpgt.model.diagram import FAILED, STATUSES, UP
from rpgt.model.names import Names
from rpgt.model.statuses import status_of
from rpgt.units import counts
from rpgt.units.plant import During, State, Transition

STATE_KEYS = ("status", "crew", "priority", "description")
TRANSITION_KEYS = ("from", "to", "rate", "after", "at", "probability", "tags", "when", "while", "description")


def member_states(reading: Reading, node: Node, priority: float, what: str) -> list[State]:
    reader, states = reading.reader, list[State]()
    if isinstance(node, Items):
        reader.fault(node, f"{what}: each state needs a status; write them like {{good: up, out: failed}}")
        return []
    for name, entry in reader.named(node, f"the states of {what}"):
        own = f"{what}, state {name}"
        fields: Fields = {"status": entry} if isinstance(entry, Text) else reading.fields(entry, STATE_KEYS, own)
        word = reader.optional(fields.get("status"), f"{own}: status")
        if (status := status_of(word)) is None:
            cause = Names(STATUSES, "status").unknown(word) if word else f"it needs a status: {', '.join(STATUSES)}"
            reader.fault(fields.get("status", name), f"{own}: {cause}")
        crew = _crew(reading, fields["crew"], own) if "crew" in fields else None
        rank, label = reading.number(fields, "priority", priority, own), str(name) if states else ""
        states.append(State(str(name), STATUSES.index(status or "up"), crew, rank, label, name.place))
    is_plain = [state.status for state in states] == [UP, FAILED]
    return [replace(state, label="") for state in states] if is_plain else states


def _crew(reading: Reading, node: Node, what: str) -> str | None:
    names, typed = (
        Names((crew.name for crew in reading.crews), "crew"),
        reading.reader.text(node, f"{what}: crew") or "",
    )
    if (name := names.get(typed)) is None and reading.reader.truth(node) is None and typed:
        cure = "name it under system: crews, or write crew: true for the first crew"
        reading.reader.fault(node, f"{what}: {names.unknown(typed).rstrip('?')}? To add a crew, {cure}")
    return name or (None if reading.reader.truth(node) is False else reading.crews[0].name)


def environment_states(reading: Reading, node: Node, what: str) -> list[State]:
    if isinstance(node, Entries):
        reading.reader.fault(node, f"{what}: its states have no status or crew; list them like [calm, storm]")
        return [State(str(name), place=name.place) for name, _ in node]
    names = reading.reader.words(node, f"the states of {what}")
    if len(set(names)) < len(names):
        reading.reader.fault(node, f"{what}: a state is listed twice")
    return [State(name, place=node.place) for name in dict.fromkeys(names)]


def transitions(
    reading: Reading, node: Node | None, states: list[State], name: str, what: str
) -> list[Transition] | None:
    """None if one cannot be placed, since what the rest say would then mislead."""
    if node is not None and not isinstance(node, Items):
        reading.reader.fault(node, f"{what}: transitions must be a list: begin each with a dash and a space")
        return None
    names = Names((state.name for state in states), "state")
    found = [_transition(reading, entry, states, names, name, what) for entry in node or () if not is_blank(entry)]
    return [one for one in found if one] if all(found) else None


def _transition(
    reading: Reading, node: Node, states: list[State], names: Names, name: str, what: str
) -> Transition | None:
    reader, fields = reading.reader, reading.fields(node, TRANSITION_KEYS, f"{what}, a transition")
    ends = [_end(reading, node, fields, key, names, what) for key in ("from", "to")]
    if ends[0] is None or ends[1] is None:
        return None
    source, target = states[ends[0]], states[ends[1]]
    what = f"{what}, {source.name} -> {target.name}"
    if len(fields.keys() & {"rate", "after", "at"}) != 1:
        reader.fault(node, f"{what}: it needs just one of 'rate', 'after' and 'at'")
        return None
    if "rate" in fields and reading.is_activity(fields["rate"]):
        reader.fault(fields["rate"], f"{what}: an activity or a law goes with 'after', not with 'rate'")
        return None
    own_names = (f"{name}_{source.name}_{target.name}" + f"_{at}" * (at > 1) for at in count(1))
    own_name = next(own for own in own_names if own not in reading.model._activities)
    return Transition(
        ends[0],
        ends[1],
        _during(reading, fields, source, what),
        rate=reading.written(fields, "rate", what),
        after=reading.activity(fields["after"], own_name, f"{what}: after") if "after" in fields else None,
        at=reader.text(fields.get("at"), f"{what}: at"),
        probability=reading.written(fields, "probability", what) or counts.ONE,
        when=reading.written(fields, "when", what),
        tags=tuple(dict.fromkeys(reader.words(fields.get("tags"), f"{what}: tags"))),
        place=node.place,
    )


def _end(reading: Reading, node: Node, fields: Fields, key: str, names: Names, what: str) -> int | None:
    if (typed := reading.reader.text(fields.get(key), f"{what}: {key}")) is None:
        if isinstance(node, Entries):
            reading.reader.fault(node, f"{what}: a transition needs both 'from' and 'to'")
        return None
    try:
        return names.index[names.find(typed)]
    except RpgtError as error:
        reading.reader.fault(fields[key], f"{what}: {error}")
        return None


def _during(reading: Reading, fields: Fields, source: State, what: str) -> During:
    typed, is_unit = reading.reader.text(fields.get("while"), f"{what}: while"), what.startswith("unit")
    if typed and not is_unit:
        reading.reader.fault(fields["while"], f"{what}: the environment halts only by 'when'; leave 'while' out")
    elif typed and typed.lower() in get_args(During):
        return cast(During, typed.lower())
    elif typed:
        cure = f"{', '.join(get_args(During))}; a condition goes with 'when'"
        reading.reader.fault(fields["while"], f"{what}: while must be one of {cure}")
    if "at" in fields or not is_unit:
        return "always"
    return "served" if source.crew else "running" if source.works else "always"
