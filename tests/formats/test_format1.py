"""Files of format 1 in each form, which every later version must open. Never write them anew."""

import json
import math

import numpy as np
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


NEW_KEYS = ["new_keys.yaml", *(f"new_keys_saved.{ending}" for ending in ("yaml", "json", "xlsx", "graphml"))]


@pytest.mark.parametrize("name", NEW_KEYS)
def test_the_optional_keys_are_kept(name):
    model = rpgt.load(FILES / name)
    assert (model.resume, model.initial, model.description.count("\n")) == (["g"], "both", 1)
    assert model.parameters == {"lambda": "87.6/year", "caught": "100%", "price": None}
    assert model._descriptions == {
        ("parameters", "lambda"): "Leaks, from the log",
        ("activities", "g"): "A new seal",
        ("measures", "cost"): "Seals bought",
    }
    assert dict(model.graph.nodes(data="pos")) == {"none": (2, -0.5), "both": (0, 0), "one": (1, 0)}
    assert model.graph.nodes["both"]["description"] == "As good as new"
    assert model.graph["both"]["one"][0]["description"] == "The working pump leaks"


@pytest.mark.parametrize("name", NEW_KEYS)
def test_and_mean_what_they_meant(name):
    # A cold standby with λ = 0.01 and repairs of 50 hours. One repair begins in each cycle.
    survives = math.exp(-0.5)
    cycle = 50 + 100 * survives
    expected = {"mtsf": 100 + 100 / (1 - survives), "availability": 100 / cycle, "cost": 7 / cycle}
    solution = rpgt.solve(rpgt.load(FILES / name, parameters={"price": 7}))
    assert {measure: solution[measure] for measure in expected} == close(expected)


@pytest.mark.parametrize("name", ["plant_saved.yaml", "plant_saved.xlsx"])
def test_a_plant_saved_as_units(name):
    # Each member has a fitter of its own and fails on while the plant is stopped, so the members are independent.
    solution = rpgt.solve(rpgt.load(FILES / name))
    assert solution["availability"] == close((1 - (24 / 124) ** 2) * (950 / 1000) * (960 / 1000))
    assert solution["stormy"] == close(50 / 250)


def test_an_equipment_list():
    # By (pumps failed, valves failed): 00, 10, 20, 01, 11. Nothing fails while the plant is stopped.
    pump, valve, pump_repair, valve_repair = 1 / 480, 1 / 9600, 1 / 24, 1 / 12
    rates = np.array(
        [
            [0, 2 * pump, 0, valve, 0],
            [pump_repair, 0, pump, 0, valve],
            [0, 2 * pump_repair, 0, 0, 0],
            [valve_repair, 0, 0, 0, 0],
            [0, valve_repair, 0, pump_repair, 0],
        ]
    )
    balance = (rates - np.diag(rates.sum(1))).T
    chances = np.linalg.solve(np.vstack([balance[1:], np.ones(5)]), [0, 0, 0, 0, 1])
    assert rpgt.solve(rpgt.load(FILES / "equipment.csv", crews=3))["unavailability"] == close(chances[2:].sum())
