"""Format 1: the sections of a model file, to and from a `Model`. YAML and workbooks both go through here."""

from typing import Any

from rpgt.errors import RpgtError
from rpgt.formats.document import Entries, Items, Node, Reader, Text, is_blank
from rpgt.formats.networks import STATE_KEYS, TRANSITION_KEYS
from rpgt.formats.units import read_units
from rpgt.model.model import Model, words
from rpgt.model.names import Names, shown

FORMAT = 1
HEADINGS = ("name", "source", "time_unit", "initial")
SECTIONS = ("format", *HEADINGS, "parameters", "activities", "states", "transitions", "units", "system", "measures")


def read_sections(document: Node, reader: Reader) -> Model:
    """The model that the document describes. Faults of shape go to `reader`; those of meaning are not sought."""
    sections = reader.fields(document, SECTIONS, "the file")
    _check_format(sections.get("format"), reader)
    model = Model(
        reader.text(sections.get("name"), "name") or "",
        source=reader.optional(sections.get("source"), "source"),
        time_unit=reader.optional(sections.get("time_unit"), "time_unit"),
        initial=reader.text(sections.get("initial"), "initial"),
    )
    model._places.update({(key,): node.place for key, node in sections.items()})
    for section in ("parameters", "activities", "measures"):
        for name, node in reader.named(sections.get(section), section):
            value = reader.value(node, shown(name)) if isinstance(node, Text) else reader.text(node, shown(name))
            getattr(model, section)[str(name)] = "" if value is None else value
            model._places[section, str(name)] = node.place
    if "units" in sections:
        for key in ("states", "transitions"):
            if not is_blank(sections.get(key)):
                reader.fault(sections[key], f"a file lists either units or {key}, not both")
        read_units(model, sections["units"], sections.get("system"), reader)
        return model
    if "system" in sections:
        reader.fault(sections["system"], "'system' goes with 'units'; for the model's title, write 'name'")
    for name, node in reader.named(sections.get("states"), "states"):
        _add_state(model, name, node, reader)
    _add_transitions(model, sections.get("transitions"), reader)
    return model


def _check_format(node: Node | None, reader: Reader) -> None:
    number = reader.value(node, "format")
    if node is None or number in (None, FORMAT):
        return
    if isinstance(number, int | float) and number > FORMAT:
        raise RpgtError(f"{node.place}: the file is in format {number}, and this version reads {FORMAT}: upgrade rpgt")
    reader.fault(node, f"format must be {FORMAT}, not {shown(number)}")


def _add_state(model: Model, name: Text, node: Node, reader: Reader) -> None:
    what = f"state {name}"
    fields: dict[str, Node] = {"status": node} if isinstance(node, Text) else reader.fields(node, STATE_KEYS, what)
    status = reader.text(fields.get("status"), f"{what}: status")
    if status is None:
        reader.fault(name, f"{what}: it needs a status: up, reduced, down or failed")
    model.add_state(
        str(name),
        (status or "up").lower(),
        label=reader.optional(fields.get("label"), f"{what}: label"),
        tags=reader.words(fields.get("tags"), f"{what}: tags"),
        capacity=reader.value(fields.get("capacity"), f"{what}: capacity"),
    )
    _remember_places(model, ("states", str(name)), name.place, fields)


def _add_transitions(model: Model, listing: Node | None, reader: Reader) -> None:
    if listing is None or is_blank(listing):
        return
    if not isinstance(listing, Items):
        reader.fault(listing, "transitions must be a list: begin each with a dash and a space")
        return
    states, activities = Names(model.graph, "state"), Names(model.activities, "activity")
    for node in listing:
        fields = reader.fields(node, ("from", "to", *TRANSITION_KEYS), "a transition")
        source, target = reader.text(fields.get("from"), "from"), reader.text(fields.get("to"), "to")
        if source is None or target is None:
            if isinstance(node, Entries):
                reader.fault(node, "a transition needs both 'from' and 'to'")
            continue
        source, target = states.get(source) or source, states.get(target) or target
        after, restart = reader.optional(fields.get("after"), "after"), reader.truth(fields.get("restart"))
        model.add_transition(
            source,
            target,
            rate=reader.value(fields.get("rate"), "rate"),
            after=after and (activities.get(after) or after),
            probability=reader.value(fields.get("probability"), "probability"),
            tags=reader.words(fields.get("tags"), "tags"),
            restart=reader.words(fields.get("restart"), "restart") if restart is None else restart,
        )
        edge = (source, target, model.graph.number_of_edges(source, target) - 1)
        _remember_places(model, ("transitions", edge), node.place, fields)


def _remember_places(model: Model, part: tuple[Any, ...], place: str, fields: dict[str, Node]) -> None:
    model._places[part] = place
    model._places.update({(*part, key): node.place for key, node in fields.items() if node.place != place})


def sections_of(model: Model) -> dict[str, Any]:
    """The model as plain dictionaries, lists, text, numbers and True, without what is empty."""
    graph = model.graph
    sections = {
        "format": FORMAT,
        **{key: getattr(model, key) and str(getattr(model, key)) for key in HEADINGS},
        "parameters": {name: _plain(value) for name, value in model.parameters.items()},
        "activities": {name: str(law) for name, law in model.activities.items()},
        "states": {
            str(state): _attributes(data, STATE_KEYS) for state, data in graph.nodes(data=True) if "status" in data
        },
        "transitions": [
            {"from": str(source), "to": str(target), **_attributes(data, TRANSITION_KEYS)}
            for source, target, data in graph.edges(data=True)
        ],
        "measures": {name: _plain(value) for name, value in model.measures.items()},
    }
    return {key: content for key, content in sections.items() if content}


def _attributes(data: dict[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
    attributes: dict[str, Any] = {}
    for key in keys:
        value = data.get(key)
        if value is None or value is False:
            continue
        is_list = key in ("tags", "restart") and value is not True
        attributes[key] = list(words(value)) if is_list else _plain(value)
    return {key: value for key, value in attributes.items() if value not in ([], "")}


def _plain(value: Any) -> Any:
    return float(value) if isinstance(value, float) else value if isinstance(value, int) else str(value)
