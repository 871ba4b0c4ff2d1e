"""Studies of models that are not regenerative, or whose counts are parameters."""

import copy
import json
import pickle

import pandas as pd
import pytest
from scipy.optimize import minimize_scalar
from support import DATA, close, run

import rpgt

FAILURES = ["both second f1", "both first f2", "first none f1", "second none f2"]
REPAIRS = ["second both g1", "first both g2", "none first g1", "none second g2"]
WEAR = {
    "parameters": {"mttr": 40, "price": 20},
    "activities": {"f1": "weibull(shape=2, mean=400)", "f2": "weibull(shape=2, mean=400)"}
    | {"g1": "gamma(shape=2.5, mean=mttr)", "g2": "gamma(shape=2.5, mean=mttr)"},
    "states": {"both": "up", "first": "up", "second": "up", "none": "failed"},
    "transitions": [
        {"from": source, "to": target, "after": activity}
        for source, target, activity in map(str.split, [*FAILURES, *REPAIRS])
    ],
    "measures": {"cost": "100*unavailability + price/mttr"},
}


def unavailability(mttr):
    """Two members on their own."""
    return (mttr / (400 + mttr)) ** 2


def test_a_sweep_carries_the_error(tmp_path):
    table = rpgt.sweep(rpgt.from_dict(WEAR), {"mttr": [20, 60]}, measures="unavailability")
    assert list(table) == ["mttr", "unavailability", "unavailability error"] and table.attrs["exact"] is False
    for mttr, value, error in table.itertuples(index=False):
        assert abs(value - unavailability(mttr)) <= error < 1e-4 * value
    rpgt.save(rpgt.from_dict(WEAR), path := tmp_path / "wear.yaml")
    assert "±" in run("sweep", path, "--vary", "mttr=20,60", "--measure", "unavailability").stdout


def test_a_cut_off_point_carries_the_error():
    found = rpgt.break_even(rpgt.from_dict(WEAR), "mttr", "unavailability", 0.01, (20, 80))
    assert not found.exact and abs(found[0] - 400 / 9) <= found.errors[0] < 1e-2
    assert (found.below, found.above) == ([(20, found[0])], [(found[0], 80)]) and "±" in repr(found)


def test_an_optimum_carries_the_error():
    right = minimize_scalar(
        lambda mttr: 100 * unavailability(mttr) + 20 / mttr, bounds=(10, 80), options={"xatol": 1e-9}
    )
    best = rpgt.optimize(rpgt.from_dict(WEAR), "cost", {"mttr": (10, 80)}, "min")
    assert not best.exact and abs(best.value - right.fun) <= best.errors["cost"] < 1e-4
    assert abs(best.parameters["mttr"] - right.x) <= best.errors["mttr"] < 0.5


def test_compare_holds_phases_against_a_simulation(tmp_path):
    rpgt.save(rpgt.from_dict(WEAR), path := tmp_path / "wear.yaml")
    found = json.loads(run("compare", path, "--json").stdout)
    assert found["agree"] and list(found["values"]) == ["phases", "simulation"] and "no circuits" in found["notes"][0]


def test_compare_notices_wrong_phases(monkeypatch):
    from rpgt.engines.phases import engine

    def wrong(question, measures, right=engine.answer):
        found = right(question, measures)
        found.values["unavailability"] *= 1.05
        return found

    monkeypatch.setattr(engine, "answer", wrong)
    assert not rpgt.compare(rpgt.from_dict(WEAR)).agree


PUMPS = {
    "parameters": {"n": 2, "fitters": 1, "lambda": 0.02},
    "units": {"pump": {"count": "n", "running": 1, "failure": "lambda", "mttr": 10}},
    "system": {"crews": "fitters"},
    "measures": {"cost": "1000*unavailability + 3*n"},
}


def standby(n, load):
    return load**n / sum(load**k for k in range(n + 1))


def test_counts_are_swept():
    table = rpgt.sweep(rpgt.from_dict(PUMPS), {"n": [1, 2, 5], "lambda": [0.01, 0.03]}, measures="unavailability")
    assert table["unavailability"].tolist() == close([standby(n, load) for n in (1, 2, 5) for load in (0.1, 0.3)])
    with pytest.warns(rpgt.RpgtWarning, match="at n = 1.5.*whole"):
        assert rpgt.sweep(rpgt.from_dict(PUMPS), {"n": [1.5, 2]})["cost"].isna().tolist() == [True, False]


def test_counts_are_optimized():
    costs = {n: 1000 * standby(n, 0.2) + 3 * n for n in range(1, 9)}
    best = rpgt.optimize(rpgt.from_dict(PUMPS), "cost", {"n": (1, 8)}, "min")
    assert (best.parameters["n"], best.value, best.exact) == (
        min(costs, key=costs.get),
        close(min(costs.values())),
        True,
    )
    with pytest.raises(rpgt.RpgtError, match="whole numbers"):
        rpgt.break_even(rpgt.from_dict(PUMPS), "n", "availability", 0.99)


def test_a_law_that_became_rates_is_still_swept():
    plant = rpgt.from_dict({"units": {"pump": {"count": 2, "mtbf": 100, "repair": "g"}}} | WITH_TWO_CREWS)
    table = rpgt.sweep(plant, {"g.mean": [5, 25]}, measures="unavailability")
    assert table["unavailability"].tolist() == close([(5 / 105) ** 2, (25 / 125) ** 2])


WITH_TWO_CREWS = {"activities": {"g": "exponential(mean=10)"}, "system": {"crews": 2}}


def test_the_unit_of_a_parameter_is_read_through_any_factors():
    model = rpgt.Model(time_unit="hour").add_state("a").add_state("b", "failed").add_parameter("x", 0.001)
    model.add_transition("a", "b", "2*3*x").add_transition("b", "a", "y/day").add_parameter("y", 2)
    assert rpgt.sweep(model, {"x": [0.01], "y": [1]}, measures="mtsf").attrs["units"] == {
        "x": "per hour",
        "y": "",
        "mtsf": "hour",
    }


def test_parameters_may_be_a_series():
    table = rpgt.sweep(rpgt.from_dict(PUMPS), {"n": [1, 3]}, parameters=pd.Series({"lambda": 0.01, "fitters": 1}))
    assert table["unavailability"].tolist() == close([standby(1, 0.1), standby(3, 0.1)])


def test_a_simulated_availability_has_the_precision_asked_of_unavailability(monkeypatch):
    monkeypatch.setattr("rpgt.engines.choose.ENGINES", {"simulation": ("simulation",)})
    table = rpgt.sweep(rpgt.from_dict(WEAR), {"mttr": [10]}, measures="availability", precision=0.005)
    assert (
        abs(1 - table["availability"][0] - unavailability(10))
        < 2 * table["availability error"][0]
        < 0.0105 * unavailability(10)
    )


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda result: pickle.loads(pickle.dumps(result))])
@pytest.mark.parametrize(("content", "name", "bounds"), [(WEAR, "mttr", (20, 80)), (PUMPS, "lambda", (0.001, 0.1))])
def test_results_can_be_copied_and_pickled(copied, content, name, bounds):
    model = rpgt.from_dict(content)
    found = rpgt.solve(model)
    again = copied(found)
    assert (again, again.errors, again.sojourn_times) == (found, found.errors, found.sojourn_times)
    found = rpgt.break_even(model, name, "unavailability", 0.01, bounds)
    assert len(found) == 1 and copied(found)._repr_html_() == found._repr_html_()
    found = rpgt.versus({"a": model, "b": rpgt.example("hybrid_boiler")}, "availability", {name: bounds})
    assert copied(found).ranges == found.ranges


def test_a_search_goes_on_where_a_rate_of_zero_hid_an_overlap():
    model = rpgt.load(DATA / "overlap" / "resumed_repair.yaml").add_measure(
        "gain", "availability + 20*delta*(1 - 50*delta)"
    )
    cut_off = rpgt.break_even(model, "delta", "availability", 0.95, (0, 0.1))
    best = rpgt.optimize(model, "gain", {"delta": (0, 0.1)}, "max")
    model.parameters["delta"] = 0
    assert len(cut_off) == 1 and rpgt.break_even(model, "delta", "availability", 0.95, (0, 0.1)) == close(cut_off)
    assert rpgt.optimize(model, "gain", {"delta": (0, 0.1)}, "max").value == close(best.value) and not best.on_bounds
