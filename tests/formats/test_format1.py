"""Files of format 1 in each form, which every later version must open. Never write them anew."""

import json

import pytest
from support import DATA, close, known_answer

import rpgt

FILES = DATA / "format1"
TWO_FANS = {"failed": ["S1", "S2", "S5", "S6", "S7", "S8", "S9", "S10"], "reduced": ["S3", "S4"]}


def listed(attributes):
    return {key: list(value) if isinstance(value, tuple) else value for key, value in attributes.items()}


@pytest.mark.parametrize("name", ["typed.yaml", "saved.yaml", "saved.json", "saved.xlsx"])
def test_every_key_is_kept(name):
    model, written = rpgt.load(FILES / name), json.loads((FILES / "saved.json").read_text("utf-8"))
    for key in ("name", "source", "time_unit", "initial", "parameters", "activities", "measures"):
        assert getattr(model, key) == written[key]
    states = {state: {"status": data} if isinstance(data, str) else data for state, data in written["states"].items()}
    assert [(state, listed(data)) for state, data in model.graph.nodes(data=True)] == list(states.items())
    edges = [{"from": source, "to": target, **listed(data)} for source, target, data in model.graph.edges(data=True)]
    assert edges == written["transitions"]


@pytest.mark.parametrize("name", ["typed.yaml", "saved.yaml", "saved.json", "saved.xlsx"])
def test_and_means_what_it_meant(name):
    # Each cycle has 1000 hours as new and 2 worn, and then one of two ways back.
    cycle = 1000 + 2 + 0.75 * 2 + 0.25 * (3 + 4 + 5 + 6 + 7)
    expected = {
        "mtsf": 1002 + 0.25 * 3,
        "availability": 1002 / cycle,
        "mean_capacity": (1000 + 0.75 * 2) / cycle,
        "calls": 1.25 / cycle,
        "fresh": 1000 / cycle,
    }
    solution = rpgt.solve(rpgt.load(FILES / name))
    assert {measure: solution[measure] for measure in expected} == close(expected)


@pytest.mark.parametrize(
    ("name", "statuses"), [("units.yaml", {}), ("rates.csv", TWO_FANS), ("rates.tra", {}), ("rates.drn", {})]
)
def test_the_two_fan_boiler(name, statuses):
    solution, expected = rpgt.solve(rpgt.load(FILES / name, **statuses)), known_answer("boiler_two_fans")["measures"]
    for measure in ("mtsf", "availability", "reduced_availability", "failure_frequency"):
        assert solution[measure] == close(expected[measure])


def test_a_matrix():
    assert rpgt.solve(rpgt.load(FILES / "matrix.csv", failed=["out"]))["availability"] == close(0.75)
