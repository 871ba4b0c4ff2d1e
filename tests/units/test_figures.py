"""A plant's plain numbers can be set and varied by name. Two pumps with one crew are a birth-and-death process."""

import json

import pytest
from support import close, load_text, run

import rpgt

LIST = "Name,Quantity,MTBF (h),MTTR (h)\npump,2,100,10\n"
RATE, MTBF, MTTR = "pump: good -> failed", "pump_failure.mean", "pump_repair.mean"
MODES = {"leak": {"mtbf": 100, "mttr": 10}, "crack": {"mtbf": "never", "mttr": 1}}


def stopped(mtbf=100, mttr=10, crews=1):
    r = mttr / mtbf
    return (2 * r * r / crews) / (1 + 2 * r + 2 * r * r / crews)


@pytest.fixture(params=[1, 2])
def crews(request):
    return request.param


@pytest.fixture
def pumps(tmp_path, crews):
    return load_text(tmp_path, LIST, "list.csv", crews=crews)


def test_a_sweep(pumps, crews):
    table = rpgt.sweep(pumps, {MTBF: ["50 h", "10 days"], MTTR: [5, 20]}, measures="unavailability")
    assert list(table["unavailability"]) == close([stopped(a, b, crews) for a in (50, 240) for b in (5, 20)])
    assert table.attrs["units"][MTBF] == table.attrs["units"][MTTR] == "hour"
    assert list(rpgt.sweep(pumps, {RATE: [0.02]})["unavailability"]) == close([stopped(50, crews=crews)])


@pytest.mark.parametrize(("name", "value"), [(MTBF, "2/year"), (MTTR, "2/year"), (RATE, "2 h")])
def test_a_value_must_be_of_the_right_kind(pumps, name, value):
    with pytest.raises(rpgt.RpgtError, match="belongs here"):
        rpgt.sweep(pumps, {name: [value]})


def test_a_cut_off_and_an_optimum(pumps, crews):
    assert list(rpgt.break_even(pumps, MTBF, "unavailability", stopped(70, crews=crews))) == close([70])
    assert list(rpgt.break_even(pumps, MTTR, "unavailability", stopped(100, 3, crews))) == close([3])
    pumps.add_measure("miss", f"(unavailability/{stopped(70, crews=crews)} - 1)^2")
    assert rpgt.optimize(pumps, "miss", {MTBF: (10, 500)}, goal="min").parameters[MTBF] == close(70, 1e-5)


def test_two_designs(pumps, crews):
    single = rpgt.from_dict(
        {"units": {"fan": {"mtbf": 1 - stopped(70, crews=crews), "mttr": stopped(70, crews=crews)}}}
    )
    found = rpgt.versus({"pumps": pumps, "fan": single}, "availability", {MTBF: (10, 500)})
    assert found.crossings == close([70], 1e-7)


@pytest.mark.parametrize("parameters", [{}, {"unused": 1}])
@pytest.mark.parametrize(
    "unit",
    [{}, {"running": 2, "needed": 1, "modes": MODES}],
)
def test_a_list_with_no_diagram(parameters, unit):
    rows = {f"u{at}": {"count": 2, "mtbf": 100, "mttr": 10} for at in range(40)} | (
        {"u0": unit | {"count": 2}} if unit else {}
    )
    system = {"crews": "unlimited", "failures_while_failed": True}
    model = rpgt.from_dict({"parameters": parameters, "units": rows, "system": system})
    table = rpgt.sweep(
        model,
        {"u0_leak_failure.mean" if unit else "u0_failure.mean": [40], "u1: good -> failed": [0.1]},
        measures="availability",
    )
    assert table["availability"][0] == close((1 - 11**-2) ** 38 * (1 - 5**-2) * (1 - 2**-2))


def test_a_figure_beside_an_open_parameter():
    model = rpgt.from_dict({"parameters": ["t"], "units": {"pump": {"count": 2, "mtbf": 100, "mttr": "t"}}})
    assert rpgt.sweep(model, {"t": [4], MTBF: [30]})["unavailability"][0] == close(stopped(30, 4))


@pytest.mark.parametrize("given", [{MTBF: "2 days"}, {RATE: 1 / 48}])
@pytest.mark.parametrize("ending", ["yaml", "xlsx"])
def test_a_value_that_is_set_is_used_and_saved(tmp_path, given, ending):
    model = load_text(tmp_path, LIST, "list.csv", parameters=given)
    rpgt.save(model, tmp_path / f"saved.{ending}", units=True)
    plain = load_text(tmp_path, LIST, "list.csv")
    for found in rpgt.solve(model), rpgt.solve(rpgt.load(tmp_path / f"saved.{ending}")), rpgt.solve(plain, given):
        assert found["unavailability"] == close(stopped(48))


def test_the_commands_take_the_names(tmp_path):
    (path := tmp_path / "list.csv").write_text(LIST)
    found = json.loads(run("solve", str(path), "--set", f"{RATE}=0.02", "--json").stdout)
    assert found["measures"]["unavailability"] == close(stopped(50))


@pytest.mark.parametrize(
    ("given", "cause"),
    [({MTBF: 5, RATE: 1}, "are one figure"), ({MTBF: -5}, "mtbf: the rate is -0.2"), ({MTBF: 0}, "no finite value")],
)
def test_bad_values(pumps, given, cause):
    with pytest.raises(rpgt.RpgtError, match=cause):
        rpgt.solve(pumps, given)


def test_a_parameter_keeps_its_own_name():
    model = rpgt.from_dict(
        {"parameters": {MTBF: 10}, "units": {"pump": {"count": 2, "mtbf": 100, "mttr": f'"{MTBF}"'}}}
    )
    assert rpgt.solve(model, {MTBF: 4})["unavailability"] == close(stopped(100, 4))
