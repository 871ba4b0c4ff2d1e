"""The compiled rule does what the diagram builder does, with and without branches."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from random_plants import random_plant

import rpgt
from rpgt.engines.interface import Question
from rpgt.engines.simulation.diagram.study import DiagramStudy
from rpgt.engines.simulation.estimate import error_of
from rpgt.engines.simulation.plant.layout import Layout
from rpgt.engines.simulation.plant.runs import Branching, Plan
from rpgt.engines.simulation.plant.study import PlantStudy
from rpgt.engines.simulation.rounds import Options
from rpgt.units.point import plant_at

pytestmark = pytest.mark.filterwarnings("ignore::rpgt.RpgtWarning")
UNITS = sorted((Path(__file__).parents[3] / "data" / "units").glob("*.yaml"))
SURE = Options(1, 0.99999)
LAWS = {
    "e": "exponential(rate=1.3)",
    "f": "exponential(rate=0.6)",
    "g": "weibull(shape=2.5, scale=1.2)",
    "h": "lognormal(mean=0.6, sd=0.5)",
}


def from_units(model, events, branches=False):
    at = plant_at(model)
    with np.errstate(all="ignore"):
        study = PlantStudy(Layout(at, at.quantities).machine, at.measures, at.parameters, list(at.measures), SURE)
        for batch in study.batches.values() if branches else ():  # though stops are not rare, and it gains nothing
            batch.plan = Plan(Branching(0.2, 5.0, 0.2), batch.plan.pace / 6, 0, 1.0)
        return study.round(dict.fromkeys(at.measures, events)).estimates


def plant(units, **more):
    return rpgt.from_dict({"units": units, **more})


@pytest.mark.parametrize("path", UNITS, ids=lambda path: path.stem)
def test_known_answers(path):
    found = from_units(rpgt.load(path), 150_000)
    for name, exact in json.loads(path.with_suffix(".json").read_text())["measures"].items():
        assert found[name].low - 1e-12 <= exact <= found[name].high + 1e-12, name
        assert error_of(found[name]) <= 0.4 * abs(exact), name


@pytest.mark.parametrize("seed", [0, 1, 2, 5, 7, 9])
def test_a_random_plant_agrees_with_its_diagram(seed):
    model = rpgt.from_dict(random_plant(seed) | {"activities": LAWS})
    found = from_units(model, 200_000, branches=seed % 2)
    with np.errstate(all="ignore"):
        drawn = DiagramStudy(*Question(model).prepared, list(found), SURE).round({"mtsf": 300_000}).estimates
    for name, estimate in found.items():
        error = math.hypot(error_of(estimate), error_of(drawn[name]))
        assert estimate.mean == pytest.approx(drawn[name].mean, abs=error + 1e-9), name
    assert error_of(found["availability"]) < 0.05


def test_clocks_that_are_due_together_end_in_file_order():
    """At 0.3 the first to fail stops the plant, and the other then waits its turn."""
    first = {"failure": "deterministic(value=0.3)", "repair": "deterministic(value=1)"}
    steps = [{"from": a, "to": b, "after": "deterministic(value=0.1)"} for a, b in ("ab", "bc", "cd")]
    steps += [{"from": "d", "to": "a", "after": "deterministic(value=2)"}]
    second = {"states": {"a": "up", "b": "up", "c": "up", "d": {"status": "down", "crew": True}}, "transitions": steps}
    assert from_units(plant({"x": first, "y": second}), 20_000)["mtsf"].mean == pytest.approx(0.3)
    assert from_units(plant({"y": second, "x": first}), 20_000)["mtsf"].mean == pytest.approx(2.3)


def test_a_plant_that_comes_to_rest():
    unit = {
        "count": 3,
        "states": {"good": "up", "gone": "failed"},
        "transitions": [
            {"from": "good", "to": "gone", "rate": 0.5},
            {"from": "gone", "to": "good", "rate": 1, "when": "lamp > 3"},
        ],
    }
    found = from_units(plant({"lamp": unit}), 100_000)
    assert found["availability"].mean == 0
    assert found["mtsf"].low < 2 * (1 + 1 / 2 + 1 / 3) < found["mtsf"].high < 4


@pytest.mark.parametrize(
    ("change", "system", "message"),
    [
        ({"failure": "pump - 1.5"}, {}, "pump, from good: a rate"),
        ({"running": "not pump.running"}, {}, "pump: running never settles"),
        ({}, {"capacity": "3/(pump + 1)"}, "capacity is not from 0 to 1"),
        ({"repair": "general"}, {}, "is general"),
    ],
)
def test_faults_that_show_only_in_some_state(change, system, message):
    with pytest.raises(rpgt.RpgtError, match=message):
        from_units(
            plant({"pump": {"count": 2, "failure": 1, "repair": "exponential(mean=1)"} | change}, system=system), 20_000
        )
