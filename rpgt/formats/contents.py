"""From a `Model` to the sections of its file, as plain data for the writers of YAML, workbooks and GraphML."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rpgt.formats.document import Data, is_missing
from rpgt.formats.sections import DEFINITIONS, FORMAT
from rpgt.formats.units import laws_in_place, plant_sections
from rpgt.model.laws import law_text
from rpgt.model.model import STATE_KEYS, TRANSITION_KEYS, Model, words


def sections_of(model: Model, folder: Path, units: bool = False) -> dict[str, Any]:
    """The model as dictionaries, lists, text, numbers and True, without what is empty, for a file in `folder`."""
    texts = {key: getattr(model, key) for key in ("name", "description", "source", "time_unit")}
    sections: dict[str, Any] = {
        "format": FORMAT,
        **{key: text and str(text) for key, text in texts.items()},
        "initial": model._initial and str(model._initial) if units else model.initial,
        "restart": bool(model.restart),
        "resume": list(words(model.resume)),
        "parameters": _definitions(model, "parameters", folder),
        "activities": _definitions(model, "activities", folder),
        **(plant_sections(model, folder) if units else _diagram(model)),
        "measures": _definitions(model, "measures", folder),
    }
    if units:
        in_place = laws_in_place(model)
        sections["activities"] = {name: law for name, law in sections["activities"].items() if name not in in_place}
    return {key: content for key, content in sections.items() if content}


def _definitions(model: Model, section: str, folder: Path) -> dict[str, Data]:
    definitions: dict[str, Data] = {}
    for name, value in (model._activities if section == "activities" else getattr(model, section)).items():
        key = DEFINITIONS[section]
        fields: dict[str, Data] = {key: None if value is None else law_text(value) if key == "law" else _scalar(value)}
        if hasattr(value, "as_written"):  # a law that is fitted to records
            fields = value.as_written(folder)
        if description := model._descriptions.get((section, name)):
            fields["description"] = description
        definitions[name] = fields[key] if list(fields) == [key] else fields
    return definitions


def _diagram(model: Model) -> dict[str, Data]:
    graph = model.graph
    return {
        "states": {
            str(state): _attributes(data, STATE_KEYS) for state, data in graph.nodes(data=True) if "status" in data
        },
        "transitions": [
            {"from": str(source), "to": str(target), **_attributes(data, TRANSITION_KEYS)}
            for source, target, data in graph.edges(data=True)
        ],
    }


def _attributes(data: Mapping[str, Any], keys: tuple[str, ...]) -> dict[str, Data]:
    attributes: dict[str, Data] = {}
    for key in keys:
        value = data.get(key, False)
        if is_missing(value) or value is False:
            continue
        if key == "pos":
            attributes[key] = [int(x) if float(x).is_integer() and abs(x) < 1e15 else float(x) for x in value]
        else:
            attributes[key] = list(words(value)) if key in ("tags", "restart") and value is not True else _scalar(value)
    return {key: value for key, value in attributes.items() if value not in ([], "")}


def _scalar(value: object) -> float | str:
    return float(value) if isinstance(value, float) else value if isinstance(value, int) else str(value)
