"""The JSON Schema for editors says what the loader does."""

import json
import re
from importlib.resources import files

import pytest
import yaml
from jsonschema import Draft202012Validator
from support import CASES, DATA, PLANTS, ROOT, known_path, load_text

import rpgt
from rpgt.formats.sections import SECTIONS
from rpgt.formats.units import CREW_KEYS, SYSTEM_KEYS, UNIT_KEYS, members, short
from rpgt.laws import LAWS
from rpgt.model.diagram import STATUSES
from rpgt.model.model import STATE_KEYS, TRANSITION_KEYS

SCHEMA = json.loads((files("rpgt") / "model.schema.json").read_text("utf-8"))
VALIDATOR = Draft202012Validator(SCHEMA)
STATES = {"a": "up", "b": {"status": "failed"}}


def test_the_schema_has_the_loaders_keys_statuses_and_laws():
    Draft202012Validator.check_schema(SCHEMA)
    parts = SCHEMA["$defs"]
    assert set(SCHEMA["properties"]) == set(SECTIONS)
    keys = {
        "state": STATE_KEYS,
        "transition": ("from", "to", *TRANSITION_KEYS),
        "unit": UNIT_KEYS,
        "mode": short.MODE_KEYS,
        "crew": CREW_KEYS,
        "member_state": members.STATE_KEYS,
        "member_transition": members.TRANSITION_KEYS,
        "system": SYSTEM_KEYS,
    }
    assert {part: set(parts[part]["properties"]) for part in keys} == {part: set(own) for part, own in keys.items()}
    assert parts["status"]["enum"][:4] == list(STATUSES)
    assert [name for name in LAWS if not re.match(parts["law"]["pattern"], f"{name}(1)")] == []


@pytest.mark.filterwarnings("ignore::rpgt.RpgtWarning")
@pytest.mark.parametrize(
    "path", [*map(known_path, PLANTS + CASES), *sorted((ROOT / "examples").glob("*.yaml"))], ids=lambda path: path.name
)
def test_good_files_pass_as_written_and_as_saved(tmp_path, path):
    rpgt.save(rpgt.load(path), tmp_path / "saved.yaml")
    for file in (path, tmp_path / "saved.yaml"):
        assert list(VALIDATOR.iter_errors(yaml.safe_load(file.read_text("utf-8")))) == []


@pytest.mark.parametrize(
    "path",
    [
        *sorted((DATA / "units").glob("*.yaml")),
        DATA / "format1" / "new_keys.yaml",
        DATA / "faults" / "symbols_only.yaml",
    ],
    ids=lambda path: path.name,
)
def test_plants_and_the_optional_keys_pass(path):
    assert list(VALIDATOR.iter_errors(yaml.safe_load(path.read_text("utf-8")))) == []


@pytest.mark.parametrize(
    "content",
    [
        {},
        {"states": STATES, "format": 2},
        {"states": STATES, "remarks": "none"},
        {"states": ["a", "b"]},
        {"states": {"a": "blue"}},
        {"states": {"a": {"label": "no status"}}},
        {"states": {"a": {"status": "up", "capacity": 2}}},
        {"states": STATES, "activities": {"g": "normal(mean=1)"}},
        {"states": STATES, "transitions": [{"from": "a", "rate": 1}]},
        {"states": STATES, "transitions": [{"from": "a", "to": "b"}]},
        {"states": STATES, "transitions": [{"from": "a", "to": "b", "rate": -1}]},
        {"states": STATES, "transitions": [{"from": "a", "to": "b", "rate": 1, "probability": 1}]},
        {"states": STATES, "units": {"pump": {"failure": 1, "repair": "exponential(rate=1)"}}},
        {"units": {"pump": {"failure": 1, "repair": "exponential(rate=1)", "count": 0}}},
    ],
)
def test_bad_files_fail_both(tmp_path, content):
    assert not VALIDATOR.is_valid(content)
    with pytest.raises(rpgt.RpgtError):
        load_text(tmp_path, json.dumps(content), "model.json")
