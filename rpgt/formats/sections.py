"""Format 1: from the sections of a model file to a `Model`. YAML, workbooks and Python data all go through here."""

import math
import re
from collections.abc import Callable
from typing import Any

from rpgt.errors import RpgtError
from rpgt.formats.document import PLANT_SECTIONS, Entries, Items, Node, Reader, Text, is_blank, node_of
from rpgt.formats.fitted import read_fitted
from rpgt.formats.loading import counted
from rpgt.model.diagram import STATUSES
from rpgt.model.faults import Part
from rpgt.model.model import STATE_KEYS, TRANSITION_KEYS, Model
from rpgt.model.names import Names, shown
from rpgt.model.parser import plain_signs
from rpgt.model.statuses import status_of

FORMAT = 1
HEADINGS = ("name", "source", "time_unit", "initial", "description", "restart", "resume")
DEFINITIONS = {"parameters": "value", "activities": "law", "measures": "expression"}
"""The sections that give names a meaning, and the key of that meaning where a description stands beside it."""
SECTIONS = ("format", *HEADINGS, *DEFINITIONS, "states", "transitions", *PLANT_SECTIONS)
_AS_THEY_ARE = {"rate", "after", "probability", "description"}

Fields = dict[str, Node]


def read_sections(document: Node, reader: Reader) -> Model:
    """The model that the document describes. Faults of shape go to `reader`; those of meaning are not sought."""
    sections = reader.fields(document, SECTIONS, "the file")
    model = read_headings(sections, reader)
    if "units" in sections:
        from rpgt.formats.units import read_plant

        for key in ("states", "transitions"):
            if not is_blank(sections.get(key)):
                reader.fault(sections[key], f"a file lists either units or {key}, not both")
        reader.has_units = True
        if reader.crews is not None:
            sections["system"] = _with_crews(sections.get("system"), node_of(reader.crews, "the crews given"))
        read_plant(model, sections, reader)
        return model
    for key in sections.keys() & PLANT_SECTIONS:
        title = "; for the model's title, write 'name'" if key == "system" else ""
        reader.fault(sections[key], f"{shown(key)} goes with 'units'{title}")
    graph = model.graph
    for name, node in reader.named(sections.get("states"), "states"):
        status = node[0][1] if isinstance(node, Entries) and len(node) == 1 and node[0][0] == "status" else node
        if isinstance(status, Text) and status in STATUSES:  # as nearly all states of a long file are
            graph.add_node(str(name), status=str(status))
            _remember_places(model, ("states", str(name)), name.place, {"status": status})
        else:
            _add_state(model, name, node, reader)
    _add_transitions(model, sections.get("transitions"), reader)
    return model


def read_headings(sections: Fields, reader: Reader) -> Model:
    """A model that has all but its diagram."""
    _check_format(sections.get("format"), reader)
    model = Model(
        reader.text(sections.get("name"), "name") or "",
        source=reader.optional(sections.get("source"), "source"),
        time_unit=reader.optional(sections.get("time_unit"), "time_unit"),
        initial=reader.text(sections.get("initial"), "initial"),
    )
    model.description = reader.optional(sections.get("description"), "description")
    model.resume = list(reader.words(sections.get("resume"), "resume"))
    model.restart = bool(restart := reader.truth(sections.get("restart")))
    if restart is None and not is_blank(sections.get("restart")):
        reader.fault(sections["restart"], "restart must be true or false; a transition may restart single activities")
    model._places.update({(key,): node.place for key, node in sections.items()})
    for section in DEFINITIONS:
        listing = _open_parameters(sections.get(section)) if section == "parameters" else sections.get(section)
        for name, node in reader.named(listing, section):
            _define(model, section, str(name), node, reader)
    return model


def _check_format(node: Node | None, reader: Reader) -> None:
    number = reader.value(node, "format")
    if node is None or number in (None, FORMAT):
        return
    if isinstance(number, int | float) and number > FORMAT:
        raise RpgtError(f"{node.place}: the file is in format {number}, and this version reads {FORMAT}: upgrade rpgt")
    reader.fault(node, f"format must be {FORMAT}, not {shown(number)}")


def _open_parameters(node: Node | None) -> Node | None:
    """A list of bare names, as a mapping in which each has no value."""
    if isinstance(node, Items) and all(isinstance(name, Text) and not re.search("[:=]", name) for name in node):
        return Entries((name, Text("", name.place)) for name in node if isinstance(name, Text))
    return node


def _define(model: Model, section: str, name: str, node: Node, reader: Reader) -> None:
    key, given = DEFINITIONS[section], node
    model._places[section, name] = node.place
    if isinstance(node, Entries):
        fields = reader.fields(node, (key, "description", *(["records"] if key == "law" else [])), shown(name))
        given = fields.get(key, Text("", node.place))
        if description := reader.optional(fields.get("description"), "description"):
            model._descriptions[section, name] = description
        if not is_blank(fields.get("records")):
            model.activities[name] = read_fitted(fields, model.time_unit, reader)
            return
    value = reader.law(given, shown(name)) if section == "activities" else reader.value(given, shown(name))
    getattr(model, section)[name] = "" if value is None and section != "parameters" else value


def _with_crews(system: Node | None, crews: Node) -> Node:
    if system is not None and not is_blank(system) and not isinstance(system, Entries):
        return system
    others = [pair for pair in system if pair[0].strip().lower() != "crews"] if isinstance(system, Entries) else []
    return Entries([*others, (Text("crews", crews.place), crews)])


def _add_state(model: Model, name: Text, node: Node, reader: Reader) -> None:
    what = f"state {name}"
    fields: Fields = {"status": node} if isinstance(node, Text) else reader.fields(node, STATE_KEYS, what)
    status = reader.text(fields.get("status"), f"{what}: status")
    if status is None:
        reader.fault(name, f"{what}: it needs a status: up, reduced, down or failed")
    pos = None
    try:
        if not is_blank(fields.get("pos")):
            pos = position(", ".join(reader.words(fields["pos"], f"{what}: pos")))
    except RpgtError as error:
        reader.fault(fields["pos"], f"{what}: {error}")
    model.add_state(
        str(name),
        status_of(status or "up") or str(status).lower(),
        label=reader.optional(fields.get("label"), f"{what}: label"),
        tags=reader.words(fields.get("tags"), f"{what}: tags"),
        capacity=reader.value(fields.get("capacity"), f"{what}: capacity"),
        pos=pos,
        description=reader.optional(fields.get("description"), f"{what}: description"),
    )
    _remember_places(model, ("states", str(name)), name.place, fields)


def position(text: str) -> tuple[float, float]:
    """Two numbers, as YAML, Python, NumPy or Graphviz prints them."""
    try:
        x, y = map(float, re.split(r"\s*[,;]\s*|\s+", plain_signs(text).strip('[]()"! ')))
    except ValueError:
        x = y = math.nan
    if not math.isfinite(x + y):
        raise RpgtError(f"pos must be two numbers, x and y, such as [2, 0], not {shown(text)}")
    return x, y


def _add_transitions(model: Model, listing: Node | None, reader: Reader) -> None:
    if listing is None or is_blank(listing):
        return
    if not isinstance(listing, Items):
        reader.fault(listing, "transitions must be a list: begin each with a dash and a space")
        return
    graph, keys = model.graph, ("from", "to", *TRANSITION_KEYS)
    states, activities = Names(graph, "state"), Names(model.activities, "activity")
    readers: dict[str, Callable[[Node, str], Any]] = {
        "from": reader.text, "to": reader.text, "rate": reader.value, "after": reader.law,
        "probability": reader.value, "tags": reader.words, "description": reader.optional,
        "restart": lambda node, key: reader.words(node, key) if (truth := reader.truth(node)) is None else truth,
    }  # fmt: skip
    for node in counted(listing):
        fields = reader.fields(node, keys, "a transition")
        given = {key: readers[key](value, key) for key, value in fields.items()}
        source, target, after = given.pop("from", None), given.pop("to", None), given.get("after")
        if source is None or target is None:
            if isinstance(node, Entries):
                reader.fault(node, "a transition needs both 'from' and 'to'")
            continue
        source, target = states.get(source) or source, states.get(target) or target
        if isinstance(after, str):
            given["after"] = activities.get(after) or after
        is_named = after is None or (isinstance(after, str) and after in activities.index)
        if is_named and given.keys() <= _AS_THEY_ARE and None not in given.values():
            edge = (source, target, graph.add_edge(source, target, **given))  # as nearly all of a long file are
        else:
            model.add_transition(source, target, **given)
            edge = (source, target, graph.number_of_edges(source, target) - 1)
            if after is not None and not (isinstance(after, str) and ("activities", after) in model._places):
                # A law in place has become an activity.
                model._places.setdefault(("activities", graph.edges[edge]["after"]), fields["after"].place)
        _remember_places(model, ("transitions", edge), node.place, fields)


def _remember_places(model: Model, part: Part, place: str, fields: Fields) -> None:
    model._places[part] = place
    for key, node in fields.items():
        if node.place != place:
            model._places[*part, key] = node.place
