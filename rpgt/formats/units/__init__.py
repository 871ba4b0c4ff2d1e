"""The sections that describe a plant by its units, in place of `states` and `transitions`."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from rpgt.errors import RpgtError
from rpgt.formats.document import PLANT_SECTIONS, Data, Entries, Items, Node, Reader, Text, is_blank, plain
from rpgt.formats.loading import counted
from rpgt.formats.units.fields import Fields, InPlace, Reading
from rpgt.formats.units.members import environment_states, member_states, transitions
from rpgt.formats.units.short import SHORT_KEYS, ShortForm, add_event, timed
from rpgt.model.laws import law_text
from rpgt.model.model import Model
from rpgt.model.names import shown
from rpgt.model.parser import expression_of
from rpgt.units.description import Description
from rpgt.units.figures import chosen, with_figures
from rpgt.units.plant import BUSY, Crew, Part, Plant, Rate, State

UNIT_KEYS = (*SHORT_KEYS, "count", "running", "needed", "priority", "capacity", "states", "transitions", "description")
CONDITIONS = ("works", "full", "down", "capacity")
SYSTEM_KEYS = ("crews", "preempt", "interrupted", "failures_while_failed", *CONDITIONS)
CREW_KEYS = ("count", "when", "arrival", "description")
_UNLIMITED = ("unlimited", "inf", "infinite", "∞")


class Listed(Entries):
    """The units of an equipment list."""


class _FromFile(Description):
    """Remembers how it was typed, so that it can be saved in the user's own terms."""

    def __init__(self, plant: Plant, sections: Fields, in_place: list[InPlace]) -> None:
        super().__init__(plant)
        self.sections, self.in_place = sections, in_place


def read_plant(model: Model, sections: Fields, reader: Reader) -> None:
    """Make a plant of a model whose parameters and activities have been read."""
    reading, earlier = Reading(model, reader), len(reader.faults)
    given = {key: sections[key] for key in PLANT_SECTIONS if not is_blank(sections.get(key))}
    system = reading.fields(given["system"], SYSTEM_KEYS, "system") if "system" in given else {}
    reading.crews = _crews(reading, system.get("crews"))
    for name, node in reader.named(given.get("events"), "events"):
        if is_blank(node):
            reader.fault(name, f"event {name}: it needs a law, such as exponential(mean=2000)")
        recurring = timed(reading, {"law": node}, "law", 0, "always", str(name), f"event {name}")
        add_event(reading, name, replace(recurring, tags=(str(name),)))
    listed = list(reader.named(given.get("units"), "units"))
    parts = [_unit(reading, name, node) for name, node in counted(listed)]
    if not parts and len(reader.faults) == earlier:
        reader.fault(sections["units"], "there are no units; list them like pump: {mtbf: 500, mttr: 24}")
    parts += [_environment(reading, *pair) for pair in reader.named(given.get("environment"), "environment")]
    _check_names(reading, parts)
    if model.resume:
        cure = "a halted clock keeps its age by itself, and for repairs there is system: {interrupted: resume}"
        reader.fault(sections["resume"], f"resume goes with states and transitions; in a plant of units {cure}")
    works, full, down, capacity = (reading.written(system, key, "system") for key in CONDITIONS)
    plant = Plant(
        (*parts, *reading.events.values()),
        tuple(reading.crews),
        works,
        full,
        down,
        capacity,
        preempt=reading.switch(system, "preempt", "system"),
        resumes=_resumes(reading, system),
        failures_while_failed=reading.switch(system, "failures_while_failed", "system"),
        is_list=isinstance(sections["units"], Listed),
        places={key: node.place for key, node in (system | {"units": sections["units"]}).items()},
    )
    model._plant = description = _FromFile(plant, given, reading.in_place)
    if reader.parameters and (figures := chosen(description.figures(model), reader.parameters)):
        plant = with_figures(
            plant, {figure: expression_of(reader.parameters[name]) for name, figure in figures.items()}
        )
        model._plant = _FromFile(plant, given, reading.in_place)
        reader.parameters = {name: value for name, value in reader.parameters.items() if name not in figures}


def _crews(reading: Reading, node: Node | None) -> list[Crew]:
    if not isinstance(node, Entries) or not node:
        return [_crew(reading, Text("crew"), {"crews": node} if node else {}, "crews", "system")]
    crews = []
    for name, entry in reading.reader.named(node, "crews"):
        what = f"crew {name}"
        fields: Fields = reading.fields(entry, CREW_KEYS, what) if isinstance(entry, Entries) else {"count": entry}
        crews.append(_crew(reading, name, fields, "count", what))
    return crews or [Crew("crew")]


def _crew(reading: Reading, name: Text, fields: Fields, key: str, what: str) -> Crew:
    size, arrival = reading.written(fields, key, what), fields.get("arrival")
    is_unlimited = size is not None and size.text.lower() in _UNLIMITED and not reading.parameters.get(size.text)
    return Crew(
        str(name),
        None if is_unlimited else 1,
        reading.written(fields, "when", what),
        None if arrival is None else reading.activity(arrival, f"{name}_arrival", f"{what}: arrival"),
        sizes={"count": size} if size and not is_unlimited else {},
        place=name.place,
    )


def _resumes(reading: Reading, system: Fields) -> bool:
    word = (reading.reader.text(system.get("interrupted"), "system: interrupted") or "restart").lower()
    if word not in ("resume", "restart"):
        reading.reader.fault(system["interrupted"], f"system: interrupted must be resume or restart, not {shown(word)}")
    return word == "resume"


def _unit(reading: Reading, name: Text, node: Node) -> Part:
    what, reader = f"unit {name}", reading.reader
    fields = reading.fields(node, UNIT_KEYS, what)
    priority = reading.number(fields, "priority", 0, what)
    part = partial(
        Part,
        str(name),
        running=reading.written(fields, "running", what),
        sizes=reading.sizes(fields, ("count", "needed"), what),
        capacity=reading.written(fields, "capacity", what),
        description=reader.text(fields.get("description"), f"{what}: description") or "",
        place=name.place,
    )
    if "states" in fields:
        for key in (key for key in SHORT_KEYS if key in fields):
            reader.fault(fields[key], f"{what}: it has states of its own, so say its {key} by a transition")
        states = member_states(reading, fields["states"], priority, what)
        return _with_diagram(reading, part((State("good"),), ()), states, fields)
    if "transitions" in fields:
        reader.fault(fields["transitions"], f"{what}: it has transitions, so list its states too")
    elif isinstance(node, Entries):
        short = ShortForm(reading, name, fields, priority)
        return part(tuple(short.states), tuple(short.transitions))
    return part((State("good"),), ())


def _environment(reading: Reading, name: Text, node: Node) -> Part:
    what = f"environment {name}"
    fields = reading.fields(node, ("states", "transitions", "description"), what)
    part = Part(str(name), (State("usual"),), (), "environment", place=name.place)
    if "states" not in fields:
        if isinstance(node, Entries):
            reading.reader.fault(name, f"{what}: it needs its states, such as [calm, storm]")
        return part
    return _with_diagram(reading, part, environment_states(reading, fields["states"], what), fields)


def _with_diagram(reading: Reading, part: Part, states: list[State], fields: Fields) -> Part:
    what = f"{part.kind} {part.name}"
    if not states:
        if fields["states"] == []:
            reading.reader.fault(fields["states"], f"{what}: states is empty")
        return part
    moves = transitions(reading, fields.get("transitions"), states, part.name, what)
    return replace(part, states=tuple(states), transitions=tuple(moves or ()))


def _check_names(reading: Reading, parts: list[Part]) -> None:
    taken = {BUSY: "the tag of the states in which a crew works"}
    named = [(part.kind, part.name, part.place) for part in (*parts, *reading.events.values())]
    for kind, name, place in [*named, *(("crew", crew.name, crew.place) for crew in reading.crews if crew.place)]:
        if name in taken:
            reading.reader.fault(Text(name, place), f"{kind} {name}: that is {taken[name]}; choose another name")
        taken[name] = f"the name of {'an' if kind.startswith('e') else 'a'} {kind}"


def plant_sections(model: Model, folder: Path) -> dict[str, Data]:
    """The plant as it was typed, for a file in `folder`, with each law in place and each figure as it is now."""
    description = model._units()
    if not isinstance(description, _FromFile):
        raise RpgtError("only a plant of units can be saved as units, and only while its diagram has not been edited")
    changed, written_once = dict[int, str](), dict[int, str]()
    for activity, node, read in description.in_place:
        if (law := model._activities[activity]) is not read or type(law) is not str:
            changed[id(node)] = law
        if written_once.setdefault(id(node), law) != law:
            raise RpgtError(f"the law of {activity} is written once for several units, which no longer share it")
    rates: dict[int, str] = {}
    for rate in (move.rate for part in description.plant.parts for move in part.transitions):
        if isinstance(rate, Rate) and rates.setdefault(id(rate.source), rate.typed) != rate.typed:
            raise RpgtError(f"{rate.what} is written once for several units, which no longer share it")

    def data(node: Node) -> Data:
        if typed := rates.get(id(node)):
            return plain(Text(typed))
        if (law := changed.get(id(node))) is not None:
            return law.as_written(folder) if hasattr(law, "as_written") else law_text(law)
        if isinstance(node, Entries):
            is_mean = {id(value): id(value) in changed and key.lower() == "mttr" for key, value in node}
            return {"repair" if is_mean[id(value)] else str(key): data(value) for key, value in node}
        return [data(item) for item in node] if isinstance(node, Items) else plain(node)

    return {key: data(node) for key, node in description.sections.items()}


def laws_in_place(model: Model) -> set[str]:
    """The activities that `plant_sections` holds."""
    description = model._units()
    return {one.activity for one in description.in_place} if isinstance(description, _FromFile) else set()
