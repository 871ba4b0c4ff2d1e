"""The sheets of a model's workbook, and the headings that each may have."""

from functools import lru_cache

from rpgt.formats.cells.headings import split_unit
from rpgt.formats.sections import DEFINITIONS
from rpgt.model.model import TRANSITION_KEYS
from rpgt.model.names import fold

COLUMNS = {
    "model": ("key", "value"),
    "parameters": ("name", "value", "description"),
    "activities": ("name", "law", "records", "description"),
    "states": ("name", "status", "label", "tags", "capacity", "x", "y", "description"),
    "transitions": ("from", "to", *TRANSITION_KEYS),
    "measures": ("name", "expression", "description"),
}
"""Those of a saved workbook."""
REPAIRS = {"repair_rate": "rate", "repair_time": "mean_time"}
"""Columns for repairs alone, and what each is one more of."""
TIMINGS = ("rate", "mean_time", *REPAIRS)
VALUES = (*DEFINITIONS.values(), *TIMINGS, "capacity", "probability", "x", "y")
"""Outside the sheet `model`, these columns hold numbers or expressions."""

_UNIT = "unit, units, uom, unit of measure, units of measure, unit of measurement, rate unit, rate units"
_OTHER_HEADINGS = {
    "model": {"key": "setting, name, item"},
    "parameters": {"name": "parameter, parameter name, symbol", "value": "expression", "unit": _UNIT},
    "activities": {"name": "activity, activity name", "law": "distribution", "unit": _UNIT},
    "states": {"name": "state, state name", "tags": "tag", "pos": "pos"},
    "transitions": {
        "from": "from state, state from, source, source state, origin, current state, present state, state current, "
        "state present, start state",
        "to": "to state, state to, target, target state, destination, next state, new state, state next, "
        "end state, destination state",
        "rate": "rates, transition rate, transition rates, failure/repair rate, failure rate",
        "repair_rate": "repair rate",
        "repair_time": "mttr, mean time to repair, mean repair time",
        "mean_time": "mean time, mean times, mean, mean duration, average time, average duration, mean sojourn time, "
        "mean time to transition, mean transition time, mean holding time, mtbf, mttf, mtbf/mttr, mttf/mttr, "
        "mean time between failures, mean time to failure",
        "after": "activity",
        "probability": "prob, transition probability",
        "tags": "tag",
        "unit": _UNIT,
    },
    "measures": {"name": "measure, measure name", "expression": "formula, definition", "unit": _UNIT},
}
# Any column of notes gives a description, so that is no key.
_KEYS = {
    section: {key: key for key in COLUMNS[section] if key != "description"}
    | {heading: key for key, headings in others.items() for heading in headings.split(", ")}
    for section, others in _OTHER_HEADINGS.items()
}
_SINGULAR = {name.replace("ies", "y").removesuffix("s"): name for name in COLUMNS}


def section_of(sheet_name: str) -> str | None:
    name = fold(sheet_name).lower()
    name = _SINGULAR.get(name, name)
    return name if name in COLUMNS else None


@lru_cache(maxsize=4096)
def key_of(section: str, heading: str) -> str | None:
    """The key that a heading stands for, in any letter case and with any unit, as in `Rate (per hour)`."""
    return _KEYS[section].get(split_unit(heading)[0]) if len(heading) <= 80 else None
