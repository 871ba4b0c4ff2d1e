"""The sheets of a model's workbook, and the headings that each may have."""

import re
from functools import lru_cache

from rpgt.formats.networks import STATE_KEYS, TRANSITION_KEYS
from rpgt.model.names import fold

COLUMNS = {
    "model": ("key", "value"),
    "parameters": ("name", "value"),
    "activities": ("name", "law"),
    "states": ("name", *STATE_KEYS),
    "transitions": ("from", "to", *TRANSITION_KEYS),
    "measures": ("name", "expression"),
}
VALUES = ("value", "law", "expression", "capacity", "rate", "probability")
"""Outside the sheet `model`, these columns hold numbers or expressions."""

_OTHER_HEADINGS = {
    "model": {"key": "setting, name, item"},
    "parameters": {"name": "parameter, parameter name, symbol", "value": "expression"},
    "activities": {"name": "activity, activity name", "law": "distribution"},
    "states": {"name": "state, state name", "tags": "tag"},
    "transitions": {
        "from": "from state, state from, source, source state, origin",
        "to": "to state, state to, target, target state, destination",
        "rate": "rates, transition rate",
        "after": "activity",
        "probability": "prob",
        "tags": "tag",
    },
    "measures": {"name": "measure, measure name", "expression": "formula, definition"},
}
_KEYS = {
    section: {key: key for key in COLUMNS[section]}
    | {heading: key for key, headings in others.items() for heading in headings.split(", ")}
    for section, others in _OTHER_HEADINGS.items()
}
_SINGULAR = {"parameter": "parameters", "activity": "activities", "state": "states", "transition": "transitions"}
# A unit may follow a heading, but not a scale such as % or 10^-6: that would change the numbers.
_UNIT = re.compile(r"(?: ?[(\[]| (?=per ))(?!.*(?:%|10|[2-9]|\de|cent|mill|thous))[^()\[\]]*[)\]]?$")


def section_of(sheet_name: str) -> str | None:
    name = fold(sheet_name).lower()
    name = (_SINGULAR | {"measure": "measures"}).get(name, name)
    return name if name in COLUMNS else None


def is_unit(text: str) -> bool:
    """Whether it is like `(1/h)`, `per hour` or a dash, as in a second row of headings."""
    return text in ("-", "–") or (len(text) <= 80 and bool(_UNIT.fullmatch(f" {fold(text).lower()}")))


@lru_cache(maxsize=4096)
def key_of(section: str, heading: str) -> str | None:
    """The key that a heading stands for, in any letter case and with any unit, as in `Rate (per hour)`."""
    if len(heading) > 80:
        return None
    return _KEYS[section].get(_UNIT.sub("", fold(heading.replace("_", " ")).lower()).strip(" :*#"))
