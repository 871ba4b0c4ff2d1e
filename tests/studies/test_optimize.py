import json
import math

import numpy as np
import pytest
from scipy import optimize, special
from support import ROOT, close, known_model, run

import rpgt
from rpgt.engines.regenerative import batch

pytestmark = pytest.mark.filterwarnings("error::rpgt.RpgtWarning", "error::RuntimeWarning")


def unit(goal, **parameters):
    """Its availability is x / (x + 1)."""
    model = rpgt.Model().add_state("good").add_state("out", "failed").add_measure("goal", goal)
    model.parameters |= {"x": 1, "y": 1} | parameters
    return model.add_transition("good", "out", 1).add_transition("out", "good", "x")


def best_age():
    """The renewal-reward cost rate is N/D, and is least where N'D = ND'."""

    def parts(age):
        wear = (age / 900) ** 3
        fails, running = -math.expm1(-wear), 900 * special.gamma(4 / 3) * special.gammainc(1 / 3, wear)
        return 200 + 2300 * fails, running + 4 + 44 * fails, 3 * wear / age

    def condition(age):
        cost, length, hazard = parts(age)
        return 2300 * hazard * length - cost * (1 + 44 * hazard)

    age = optimize.brentq(condition, 100, 1000, xtol=1e-12)
    return age, parts(age)[0] / parts(age)[1]


@pytest.mark.parametrize("bounds", [(100, 2000), (0, 1e6), (316, 318)])
def test_the_best_age_for_replacement(bounds):
    age, cost = best_age()
    best = rpgt.optimize(known_model("age_replacement"), "cost", {"T": bounds}, goal="min")
    assert (best.parameters, best.value, best.on_bounds) == (close({"T": age}, 1e-6), close(cost, 1e-12), {})


def test_a_part_that_does_not_wear_is_never_worth_replacing():
    model = known_model("age_replacement")
    model.activities["life"] = "exponential(mean=900)"
    with pytest.warns(rpgt.RpgtWarning, match="best T is on its high bound"):
        best = rpgt.optimize(model, "cost", {"T": (10, 1e6)}, goal="min")
    assert (best.parameters, best.on_bounds) == ({"T": 1e6}, {"T": "high"})


@pytest.mark.parametrize("large", [False, True])
def test_one_parameter_inside_and_one_on_a_bound(large, monkeypatch):
    if large:
        monkeypatch.setattr(batch, "_TOGETHER_AT_MOST", 0)
    with pytest.warns(rpgt.RpgtWarning, match="best y is on its low bound, 0.3"):
        best = rpgt.optimize(unit("30*availability - x*y - y"), "goal", {"x": (0.1, 50), "y": (0.3, 2)}, goal="max")
    assert (best.parameters, best.on_bounds) == (close({"x": 9, "y": 0.3}, 1e-6), {"y": "low"})


def test_a_narrow_curved_valley():
    model = unit("(availability - 0.5)^2 + 100*(y - x^2)^2 + (z - y)^2 + 1", z=0)
    best = rpgt.optimize(model, "goal", {"x": (0, 3), "y": (-2, 5), "z": (-4, 4)}, goal="min")
    assert best.parameters == close({"x": 1, "y": 1, "z": 1}, 1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_the_deepest_of_several_dips(seed):
    random = np.random.default_rng(seed)
    places, depths = random.uniform(-9, 9, 4).tolist(), random.permutation([1, 1.1, 1.2, 1.3]).tolist()
    dips = ", ".join(f"30*sqrt((y - ({place!r}))^2) - {depth}" for place, depth in zip(places, depths, strict=True))
    best = rpgt.optimize(unit(f"min({dips})"), "goal", {"y": (-10, 10)}, goal="min")
    assert (best.parameters["y"], best.value) == close((places[depths.index(1.3)], -1.3), 1e-6)


def test_availability_that_rounds_to_one():
    model = known_model("stiff_standby").add_parameter("y", 0)
    best = rpgt.optimize(
        model, "availability", {"y": (0, 9)}, goal="max", parameters={"lambda": "1e-5*(1 + (y - 2)^2)"}
    )
    assert (best.parameters["y"], best.value) == close((2, 1), 1e-6)


def test_an_erlang_shape_stays_whole():
    model = unit("(y - 3.4)^2 + availability").add_activity("extra", "erlang(shape=y, mean=2)")
    assert rpgt.optimize(model, "goal", {"y": (0.5, 20)}, goal="min").parameters == {"y": 3}


def test_an_infinite_best_and_an_idle_parameter():
    with pytest.warns(rpgt.RpgtWarning, match="low bound"):
        assert rpgt.optimize(rpgt.example("hybrid_boiler"), "mtsf", {"m": (0, 1)}, goal="max").value == math.inf
    with pytest.warns(rpgt.RpgtWarning, match="as good at one bound of y as at the other"):
        rpgt.optimize(unit("availability"), "goal", {"y": (0, 1)}, goal="max")


def test_an_invalid_region_is_named():
    with pytest.warns(rpgt.RpgtWarning, match="left out.*negative"):
        best = rpgt.optimize(unit("4*availability - x"), "goal", {"x": (-5, 5)}, goal="max")
    assert best.parameters["x"] == close(1, 1e-6)


@pytest.mark.parametrize(
    ("bounds", "goal", "message"),
    [
        ({"x": (0, 1)}, "best", "'min' or 'max'"),
        ({}, "min", "needs a parameter"),
        ({"x": 3}, "min", "a pair"),
        ({"x": (3, 3)}, "min", "below the second"),
        ({"x": (-3, -1)}, "min", "no finite value.*negative"),
    ],
)
def test_refusals(bounds, goal, message):
    with pytest.raises(rpgt.RpgtError, match=message):
        rpgt.optimize(unit("availability"), "goal", bounds, goal=goal)


def test_the_command():
    command = ["optimize", ROOT / "examples" / "age_replacement.yaml", "--measure", "cost", "--goal", "min", "--vary"]
    found = json.loads(run(*command, "T=100:2000", "--json").stdout)
    assert (found["parameters"]["T"], found["value"]) == close(best_age(), 1e-6)
    assert "on the low bound" in run(*command, "T=500:2000").stdout
