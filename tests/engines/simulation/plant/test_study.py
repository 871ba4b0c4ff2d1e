"""Plants of real size: rare stops, wear, MTSF, and what the result owns up to."""

import json
import math
import multiprocessing
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pytest
from simulation_coverage import PLANTS, one_crew
from support import known_answer, known_model, run

import rpgt
from rpgt.engines.simulation.plant.batches import Batch

pytestmark = pytest.mark.filterwarnings("error::rpgt.RpgtWarning")
LARGE = Path(__file__).parents[3] / "data" / "large_plants"


def agrees(estimate, exact, within):
    return estimate.low <= exact <= estimate.high and estimate.high - estimate.low < 2 * within * exact


def pairs(number, **unit):
    return {f"u{at}": {"count": 2, "mtbf": 1000, "mttr": 5} | unit for at in range(number)}


@pytest.mark.parametrize("path", sorted(LARGE.glob("*.yaml")), ids=lambda path: path.stem)
def test_large_plants(path):
    known = json.loads(path.with_suffix(".json").read_text())["measures"]
    found = rpgt.simulate(rpgt.load(path), 1, measures=list(known), events=600_000, confidence=0.9999)
    assert [name for name, exact in known.items() if not agrees(found[name], exact, 0.12)] == []


@pytest.mark.parametrize("mtbf", [1e5, 1e10])
def test_the_work_does_not_grow_as_stops_get_rarer(mtbf):
    """Nine units of four, behind one crew. To first order, a stop is three more failures during one repair."""
    unit = {"count": 4, "failure": 1 / mtbf, "repair": "lognormal(mean=10, sd=5)"}
    model = rpgt.from_dict({"units": {f"u{at}": unit for at in range(9)}})
    found = rpgt.simulate(model, 1, measures=["mtsf", "unavailability"], events=400_000, confidence=0.9999)
    third, fourth = (10**n * 1.25 ** (n * (n - 1) / 2) for n in (3, 4))
    assert agrees(found["mtsf"], mtbf**4 / (9 * 4 * third), 0.15)
    assert agrees(found["unavailability"], 9 * fourth / mtbf**4, 0.15)


def test_a_rare_common_cause_is_found():
    """It is a thousand times less likely than a member's failure, and causes nearly every stop."""
    model = rpgt.from_dict({"units": pairs(12, count=4, mtbf=1e6, common_cause=1e-9)})
    found = rpgt.simulate(model, 1, measures="failure_frequency", events=300_000, confidence=0.9999)
    assert agrees(found["failure_frequency"], 12e-9, 0.15)


def test_two_trains_of_many_units():
    works = " or ".join("(" + " and ".join(f"u{at}" for at in range(side, 30, 2)) + ")" for side in (0, 1))
    system = {"works": works, "crews": "unlimited", "failures_while_failed": True}
    model = rpgt.from_dict({"units": pairs(30, count=1, mtbf=1e7), "system": system})
    found = rpgt.simulate(model, 1, measures="unavailability", events=300_000, confidence=0.9999)
    assert agrees(found["unavailability"], (1 - (1e7 / (1e7 + 5)) ** 15) ** 2, 0.15)


@pytest.mark.parametrize("name", ["stiff_standby", "stiff_general"])
def test_rare_stops_of_a_drawn_diagram(name):
    found = rpgt.simulate(known_model(name), 1, measures=["mtsf", "unavailability"], precision=0.1, confidence=0.9999)
    assert all(agrees(estimate, known_answer(name)["measures"][measure], 0.11) for measure, estimate in found.items())


@pytest.mark.parametrize("name", list(PLANTS))
def test_intervals_cover(name):
    plant, exact = PLANTS[name]()
    with warnings.catch_warnings(action="ignore", category=rpgt.RpgtWarning):
        model = rpgt.from_dict(plant)
        runs = [rpgt.simulate(model, seed, measures="unavailability", events=60_000) for seed in range(16)]
    assert sum(agrees(one["unavailability"], exact["unavailability"], 0.5) for one in runs) >= 13


def test_solve_reaches_its_precision():
    plant, exact = one_crew([(2, 1, 400 + 50 * at) for at in range(12)], 5)
    solution = rpgt.solve(rpgt.from_dict(plant), precision=0.03)
    assert (solution.method, solution.exact, solution.base) == ("simulation", False, None)
    assert all(0 < solution.errors[name] <= 0.03 * solution[name] for name in ("unavailability", "mtsf"))
    assert solution["unavailability"] == pytest.approx(
        exact["unavailability"], abs=2 * solution.errors["unavailability"]
    )
    assert solution.errors["reduced_availability"] == 0


def test_a_start_that_is_not_forgotten_has_no_interval():
    states = {"new": "up", "worn": "up", "out": {"status": "failed", "crew": True}}
    moves = [
        {"from": a, "to": b, "rate": rate}
        for a, b, rate in [("new", "worn", 1e-10), ("worn", "out", 1), ("out", "worn", 1)]
    ]
    model = rpgt.from_dict({"units": pairs(12) | {"slow": {"states": states, "transitions": moves}}})
    with pytest.warns(rpgt.RpgtWarning, match="too short"):
        found = rpgt.simulate(model, 1, measures="availability", events=50_000)
    assert (found["availability"].low, found["availability"].high) == (0, 1)


def test_a_measure_that_comes_to_0_by_chance_is_not_called_unseen():
    model = rpgt.from_dict({"units": pairs(12), "parameters": {"c": 0}, "measures": {"profit": "availability - c"}})
    first = rpgt.simulate(model, 1, measures="profit", events=50_000)["profit"].mean
    assert rpgt.simulate(model, 1, measures="profit", events=50_000, parameters={"c": first})["profit"].mean == 0


def test_an_interval_is_no_finer_than_the_tables_of_the_laws():
    """In a series of like units with nearly fixed repairs, the control variates leave almost no noise."""
    unit = {"failure": 1e-7, "repair": "uniform(low=4.9999, high=5.0001)"}
    model = rpgt.from_dict({"units": {f"u{at}": unit for at in range(1200)}})
    found = rpgt.simulate(model, 1, measures="unavailability", events=200_000)
    assert agrees(found["unavailability"], 6e-4 / (1 + 6e-4), 1e-3)
    assert found.errors["unavailability"] > 2e-5 * 6e-4


def test_a_plant_that_only_stops_by_plan_never_fails():
    unit = {"states": {"on": "up", "off": {"status": "down", "crew": True}}}
    unit["transitions"] = [{"from": "on", "to": "off", "rate": 0.01}, {"from": "off", "to": "on", "rate": 1}]
    model = rpgt.from_dict({"units": {f"u{at}": unit for at in range(30)}, "system": {"failures_while_failed": True}})
    with warnings.catch_warnings(action="ignore", category=rpgt.RpgtWarning):
        found = rpgt.simulate(model, 1, events=20_000)
    assert (found["mtsf"].low, found["failure_frequency"].high, found.errors["mtsf"]) == (math.inf, 0, 0)


def test_a_seed_repeats_it_with_any_executor():
    model = rpgt.from_dict({"units": pairs(12)})
    first = rpgt.simulate(model, 5, events=30_000)
    assert first != rpgt.simulate(model, 6, events=30_000)
    for executor in (ThreadPoolExecutor(1), ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))):
        with executor:
            assert rpgt.simulate(model, 5, events=30_000, executor=executor) == first


@pytest.mark.parametrize("command", ["solve", "simulate"])
def test_an_interrupt_prints_what_is_known(command, monkeypatch):
    grow = Batch.grow

    def interrupted(batch, events):
        if batch.events:
            raise KeyboardInterrupt
        return grow(batch, 50_000)

    monkeypatch.setattr(Batch, "grow", interrupted)
    result = run(command, LARGE / "three_crews.yaml", "--precision", "0.01", "--json")
    assert result.exit_code == 130
    assert 0 < json.loads(result.stdout)["errors"]["unavailability"] < 1e-3


def hard_to_see(name):
    """Nearly every stop comes by a way that the main path does not meet."""
    unit = {"count": 3, "failure": 1e-6, "repair": "exponential(mean=10)"}
    if name == "storm":
        storms = [{"from": "calm", "to": "storm", "rate": 1e-13}, {"from": "storm", "to": "calm", "rate": 0.1}]
        sky = {"sky": {"states": ["calm", "storm"], "transitions": storms}}
        return {"units": {"pump": unit | {"failure": "1e-6 + 0.03*sky.storm"}}, "environment": sky}
    if name == "major repair":
        modes = {"minor": {"failure": 1e-8, "mttr": 1}, "major": {"failure": 1e-14, "mttr": 1000}}
        return {"units": {"pump": {"count": 3, "modes": modes}}}
    moves = [{"rate": 1e-9}, {"at": "surge", "probability": 0.001}]
    moves = [*({"from": "good", "to": "out", **how} for how in moves), {"from": "out", "to": "good", "rate": 0.1}]
    unit = {"count": 3, "states": {"good": "up", "out": {"status": "failed", "crew": True}}, "transitions": moves}
    return {"units": {"pump": unit}, "events": {"surge": "exponential(mean=100000)"}}


@pytest.mark.parametrize("name", ["storm", "major repair", "surge"])
def test_rare_ways_to_a_stop_are_explored(name, monkeypatch):
    monkeypatch.setattr("rpgt.engines.simulation.estimates._SMALL", 0)
    model = rpgt.from_dict(hard_to_see(name))
    found = rpgt.simulate(model, 1, measures="unavailability", events=500_000, confidence=0.9999)["unavailability"]
    assert agrees(found, rpgt.solve(model)["unavailability"], 0.3), found


def botched(how, chance):
    """A repair that goes wrong wrecks the pump, and with it the plant, for 100 hours."""
    states = {"good": "up", "out": {"status": "failed", "crew": True}, "wrecked": "failed"}
    wrong = {
        "probability": {"after": "repair", "probability": chance},
        "rate": {"rate": chance / 10},
        "time limit": {"after": "deterministic(value=300)", "while": "always"},
    }[how]
    moves = [
        {"from": "good", "to": "out", "rate": 1e-6},
        {"from": "out", "to": "good", "after": "repair", "probability": 1 - wrong.get("probability", 0)},
        {"from": "out", "to": "wrecked", **wrong},
        {"from": "wrecked", "to": "good", "rate": 0.01},
    ]
    units = pairs(12, count=3, mtbf=1e6) | {"pump": {"count": 3, "states": states, "transitions": moves}}
    works = " and ".join([*units, "pump.wrecked == 0"])
    activities = {"repair": "lognormal(mean=10, sd=8)"}
    return rpgt.from_dict({"units": units, "activities": activities, "system": {"works": works}})


@pytest.mark.parametrize("how", ["probability", "rate", "time limit"])
@pytest.mark.parametrize("measure", ["unavailability", "mtsf"])
def test_a_rare_outcome_of_a_repair_is_owned_up_to(how, measure):
    with pytest.warns(rpgt.RpgtWarning) as caught:
        rpgt.simulate(botched(how, 1e-7), 1, measures=measure, events=200_000)
    assert any("pump from out to wrecked" in str(one.message) and "trusted" in str(one.message) for one in caught)


@pytest.mark.parametrize("chance", [0, 1e-20, 0.2])
def test_an_outcome_that_is_harmless_or_often_met_needs_no_warning(chance):
    assert not rpgt.simulate(botched("probability", chance), 1, measures="unavailability", events=300_000).notes


def test_a_rare_long_stop_among_frequent_ones_is_owned_up_to():
    """It adds 2e-4 to an unavailability of 6e-2, and most likely comes in none of the runs."""
    units = pairs(12, count=1) | {"transformer": {"mtbf": 1e9, "mttr": 2e5}}
    model = rpgt.from_dict({"units": units, "system": {"crews": "unlimited", "failures_while_failed": True}})
    with pytest.warns(rpgt.RpgtWarning) as caught:
        rpgt.simulate(model, 1, measures="unavailability", events=2_000_000)
    assert any("took transformer" in str(one.message) for one in caught)


def test_a_rare_outcome_in_a_drawn_diagram_is_owned_up_to():
    moves = [
        {"from": "two", "to": "one", "rate": 1e-3},
        {"from": "one", "to": "none", "rate": 1e-8},
        {"from": "one", "to": "two", "after": "repair", "probability": 1 - 1e-8},
        {"from": "one", "to": "wrecked", "after": "repair", "probability": 1e-8},
        {"from": "none", "to": "two", "rate": 1},
        {"from": "wrecked", "to": "two", "rate": 0.01},
    ]
    states = {"two": "up", "one": "up", "none": "failed", "wrecked": "failed"}
    model = rpgt.from_dict({"states": states, "transitions": moves, "activities": {"repair": "deterministic(value=1)"}})
    with pytest.warns(rpgt.RpgtWarning, match="from one to wrecked.*cannot be trusted"):
        rpgt.simulate(model, 1, measures="unavailability", precision=0.1)
