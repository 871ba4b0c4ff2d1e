import json

import pandas as pd
import pytest
from support import close, load_text, run

import rpgt

STANDBY = """activities: {g: exponential(mean=mttr)}
states: {S0: up, S1: up, S2: failed}
transitions:
  - {from: S0, to: S1, rate: lambda}
  - {from: S1, to: S0, after: g}
  - {from: S1, to: S2, rate: lambda}
  - {from: S2, to: S1, after: g}
"""
OPEN = ["", "parameters: [lambda, mttr]\n", "parameters:\n  lambda:\n  mttr:\n"]


def mtsf(rate, mttr):
    return (2 * rate + 1 / mttr) / rate**2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("declared", OPEN)
def test_open_parameters(tmp_path, declared):
    model = load_text(tmp_path, declared + STANDBY)
    assert len(rpgt.circuits(model).counts) == 3
    with pytest.raises(rpgt.ModelError, match=r"(lambda, mttr|mttr, lambda) have no value"):
        rpgt.solve(model)
    with pytest.raises(rpgt.ModelError, match="mttr has no value"):
        rpgt.sweep(model, {"lambda": [0.1]})
    assert rpgt.solve(model, {"λ": 0.01, "mttr": 5})["mtsf"] == close(mtsf(0.01, 5))
    assert rpgt.sweep(model, {"lambda": [0.1]}, parameters={"mttr": 2})["mtsf"][0] == close(mtsf(0.1, 2))
    assert rpgt.break_even(model, "mttr", "mtsf", mtsf(0.1, 2), parameters={"lambda": 0.1}) == close([2])
    with pytest.raises(rpgt.RpgtError, match="lamda"):
        rpgt.solve(model, {"lamda": 0.01, "lambda": 0.01, "mttr": 5})


@pytest.mark.parametrize("declared", OPEN)
def test_open_parameters_on_the_command_line(tmp_path, declared):
    load_text(tmp_path, declared + STANDBY)
    path = tmp_path / "model.yaml"
    assert run("check", path).exit_code == run("circuits", path).exit_code == 0
    assert "undefined" not in run("circuits", path).stdout
    assert "mttr has no value" in run("solve", path, "--set", "lambda=0.01").stderr
    found = json.loads(run("solve", path, "--set", "lambda=0.01", "--set", "mttr=5", "--json").stdout)
    assert found["measures"]["mtsf"] == close(mtsf(0.01, 5))


def test_a_slip_beside_declared_parameters_is_a_fault(tmp_path):
    with pytest.raises(rpgt.ModelError, match="unknown parameter 'mttr'; did you mean 'mtr'"):
        load_text(tmp_path, "parameters: [lambda, mtr]\n" + STANDBY)


def test_a_slip_in_a_measure_is_no_open_parameter(tmp_path):
    with pytest.raises(rpgt.ModelError, match="did you mean 'availability'"):
        load_text(tmp_path, STANDBY + "measures: {profit: C0*availabilty}")


def test_resume_needs_an_activity(tmp_path):
    with pytest.raises(rpgt.ModelError, match="resume: unknown activity 'f'"):
        load_text(tmp_path, "resume: [f]\n" + STANDBY)


@pytest.mark.parametrize("time_unit", [None, "hour"])
def test_an_open_parameter_named_as_a_unit_is_one_wherever_it_stands(time_unit):
    model = rpgt.Model(time_unit=time_unit).add_state("two").add_state("one").add_state("none", "failed")
    model.add_transition("two", "one", "2h + c").add_transition("one", "none", "h")
    assert "h" in str(rpgt.formulas(model)["mtsf"])
    assert rpgt.solve(model, parameters={"h": 0.1, "c": 0.3})["mtsf"] == pytest.approx(1 / 0.5 + 1 / 0.1)


def test_values_may_be_a_series():
    model = rpgt.Model().add_state("good").add_state("out", "failed").add_transition("good", "out", "a + b")
    assert rpgt.solve(model, parameters=pd.Series({"a": 0.01, "b": 0.03}))["mtsf"] == pytest.approx(25)
