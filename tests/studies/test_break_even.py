import json
import math

import numpy as np
import pytest
from support import close, known_answer, known_model, run

import rpgt
from rpgt.engines.regenerative import batch
from rpgt.studies.crossings import Effort, search

pytestmark = pytest.mark.filterwarnings("error::rpgt.RpgtWarning", "error::RuntimeWarning")


def unit(profit):
    """Its availability is x / (x + 1)."""
    model = rpgt.Model().add_parameter("x", 1).add_parameter("y", 1).add_state("good").add_state("out", "failed")
    return model.add_transition("good", "out", 1).add_transition("out", "good", "x").add_measure("profit", profit)


@pytest.mark.parametrize("name", ["centrifuge", "power_plant", "power_plant_general"])
def test_the_cut_off_revenue_of_a_plant(name):
    model, exact = known_model(name), known_answer(name)["measures"]
    found = rpgt.break_even(model, "C0")
    assert found == close([float(model.parameters["C0"]) - exact["profit"] / exact["availability"]])
    assert (found.below, found.above) == ([(0, found[0])], [(found[0], found.bounds[1])])


def test_two_crossings_and_the_profitable_side():
    found = rpgt.break_even(unit("6*availability - x - 2"), "x")  # (x - 1)(x - 2) = 0
    assert found == close([1, 2], 1e-12)
    assert found.above == [close((1, 2))]
    assert len(found.below) == 2


@pytest.mark.parametrize("gap", [1e-2, 1e-4, 1e-6])
def test_a_close_pair(gap):
    low, high = 1.2345, 1.2345 + gap
    profit = f"{(1 + low) * (1 + high)!r}*availability - x - {low * high!r}"
    assert rpgt.break_even(unit(profit), "x") == close([low, high], 1e-8)


@pytest.mark.parametrize("seed", range(12))
def test_random_clusters_of_roots(seed):
    random = np.random.default_rng(seed)
    roots = (random.uniform(-5, 5) + np.cumsum(10 ** random.uniform(-7, 0.5, random.integers(1, 6)))).tolist()
    profit = "availability*" + "*".join(f"(y - ({root!r}))" for root in roots)
    assert rpgt.break_even(unit(profit), "y", bounds=(-20, 30)) == close(roots, 1e-11)


@pytest.mark.parametrize(
    ("profit", "roots"),
    [
        ("1/(availability - 0.3)", []),
        ("(availability - 0.3)^-3", []),
        ("1/(y - 2)", []),
        ("1/(y - 2.1) + 1000", [2.099]),
        ("(y - 2.1)/sqrt((y - 2.1)^2)", []),
        ("(y - 2)/sqrt((y - 2)^2) - 0.99999", []),
    ],
)
def test_a_pole_or_a_step_is_no_crossing(profit, roots):
    with pytest.warns(rpgt.RpgtWarning, match="jumps across 0"):
        found = rpgt.break_even(unit(profit), "x" if "availability" in profit else "y", bounds=(0, 4))
    assert found == close(roots)
    assert found.above
    assert found.below


def test_a_step_where_two_deadlines_change_places():
    model = known_model("age_replacement")
    model.activities["life"] = "deterministic(value=333)"
    with pytest.warns(rpgt.RpgtWarning, match="jumps across 3 at T = 333"):
        assert rpgt.break_even(model, "T", "cost", 3, (10, 1000)) == close([200 / 3 - 4])


def test_a_step_at_a_rate_of_zero():
    model = unit("0")
    model.graph["good"]["out"][0]["rate"] = "x"  # never fails at 0, and is down half the time otherwise
    with pytest.warns(rpgt.RpgtWarning, match="jumps across 0.75"):
        assert rpgt.break_even(model, "x", "availability", 0.75) == []


@pytest.mark.parametrize("profit", ["(x - 2)^2", "(availability - 0.3)^2", "availability + unavailability - 1"])
def test_touching_and_rounding_noise_are_no_crossings(profit):
    found = rpgt.break_even(unit(profit), "x", bounds=(0, 4))
    assert (found, found.below) == ([], [])


def test_crossings_on_the_bounds_and_on_a_sample():
    assert rpgt.break_even(unit("y*(y - 2)*(y - 4)"), "y", bounds=(0, 4)) == close([0, 2, 4])
    assert rpgt.break_even(unit("y"), "y", bounds=(-1, 1)) == pytest.approx([0], abs=1e-25)


def test_a_level_stretch_gives_both_its_ends():
    assert rpgt.break_even(unit("min(y - 1.1, 0) + max(y - 2.3, 0)"), "y") == close([1.1, 2.3])


def test_tiny_and_huge_levels():
    model = known_model("stiff_standby")  # its unavailability is λ^6 (1 - λ) to within λ^7
    assert rpgt.break_even(model, "lambda", "unavailability", 1e-60) == close([1e-10])
    assert rpgt.break_even(model, "lambda", "mtsf", 1e120, (0, 1)) == close([1e-20])


def test_the_default_range_stops_where_the_model_does():
    assert rpgt.break_even(rpgt.example("boiler_two_fans"), "p").bounds == (0, 1)
    assert rpgt.break_even(unit("log(y - 0.5) - 1"), "y") == close([0.5 + math.e])


def test_a_ragged_edge_is_not_followed_for_ever():
    def curve(x):
        return np.array([np.where((x > 2) & (np.sin(1e12 * x) < 1e3 * (x - 2.001)), np.nan, x - 1), 0 * x])

    findings = search(curve, np.linspace(0.1, 3, 30), Effort(1e-3, 4, 2000))
    assert (findings.crossings, findings.complete) == (close([1]), True)


def test_an_invalid_part_of_the_bounds_is_named():
    with pytest.warns(rpgt.RpgtWarning, match="no value for x from -1 to .*negative"):
        assert rpgt.break_even(unit("availability - 0.75"), "x", bounds=(-1, 9)) == close([3])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("z",), "unknown parameter"),
        (("x", "gain"), "unknown measure"),
        (("x", "profit", "much"), "finite number"),
        (("x", "profit", 0, (2, 1)), "below the second"),
        (("x", "profit", 0, (0, math.inf)), "finite number"),
        (("x", "profit", 0, "12"), "a pair"),
        (("x", "profit", 0, (-2, -1)), "no value.*negative"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(rpgt.RpgtError, match=message):
        rpgt.break_even(unit("availability"), *arguments)


def test_the_command_says_which_side_pays_and_when_none_does(tmp_path):
    path = tmp_path / "unit.yaml"
    rpgt.save(unit("4*availability - y"), path)
    text = run("break-even", path, "x", "--vary", "y=3,5").stdout
    rows = [" ".join(line.split()) for line in text.splitlines()]
    assert {"y cut-off x profitable at a loss", "3 3 x > 3 x < 3", "5 none nowhere throughout"} <= set(rows)
    assert "There is no cut-off point: profit never goes above 0" in text
    (result,) = json.loads(run("break-even", path, "x", "--set", "y=2", "--bounds", "0:5", "--json").stdout)["results"]
    assert (result["crossings"], result["above"]) == (close([1]), [close([1, 5])])
    found = rpgt.break_even(unit("1 + availability"), "x")
    assert "does not cross" in repr(found)
    assert "no cut-off point" in found._repr_html_()


@pytest.mark.parametrize("price", [0, 0.01])
def test_a_dear_search_looks_beyond_where_the_measure_seems_to_settle(monkeypatch, price):
    monkeypatch.setattr("rpgt.studies.subject.Subject.is_cheap", lambda *_: False)
    model = rpgt.Model().add_state("good").add_state("out", "failed").add_parameter("mu", 1)
    model.add_transition("good", "out", 1).add_transition("out", "good", "mu")
    found = rpgt.break_even(model.add_measure("profit", f"100*availability - 20 - {price}*mu"), "mu")
    # 100μ = (20 + price·μ)(1 + μ)
    assert found == close(sorted(np.roots([price, price - 80, 20]))) and found.bounds == (0, 1e6)


def test_a_sparing_search_goes_to_a_pole_at_zero_in_few_steps_and_finds_what_lies_by_it():
    asked = []

    def curve(x):
        asked.extend(x)
        with np.errstate(all="ignore"):
            return np.array([np.where(x > 0, (1 - 1e-9 / x) * (1 - 1 / x), np.nan), 0 * x])

    found = search(curve, np.append(0, 4.0 ** np.arange(-5, 5) * 1.1), Effort(0.5, 2, 1000, is_sparing=True))
    assert found.crossings == close([1e-9, 1])
    assert len(asked) < 100


def test_a_price_is_searched_from_one_solution_of_a_large_model(monkeypatch):
    model = rpgt.Model().add_parameter("price", 5).add_activity("g", "weibull(shape=2, mean=1)").add_state(0)
    for down in range(1, 81):
        model.add_state(down, "failed" if down == 80 else "up")
        model.add_transition(down - 1, down, 0.25).add_transition(down, down - 1, after="g")
    model.add_measure("profit", "price*time(g) - 3")
    solves, solve_chunk = [], batch.solve_chunk
    monkeypatch.setattr(batch, "solve_chunk", lambda *given: solves.append(given) or solve_chunk(*given))
    assert rpgt.break_even(model, "price") == close([12])  # the crew of a long queue is busy for λ·(mean repair)
    assert len(solves) == 1
