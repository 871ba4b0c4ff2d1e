"""Models from dictionaries and DataFrames, and back to a matrix."""

import math

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats
from support import DATA, PLANTS, close, known_answer, known_model, known_path, load_text

import rpgt

pytestmark = pytest.mark.filterwarnings("error::rpgt.RpgtWarning")

MOVES = pd.DataFrame({"from": ["ok", "out"], "to": ["out", "ok"], "rate": [0.01, 0.5]})
MATRIX = MOVES.pivot(index="from", columns="to", values="rate")


def pump(repair, **more):
    moves = [{"from": "ok", "to": "out", "rate": np.float64(0.01)}, {"from": "out", "to": "ok", **repair}]
    return {"states": {"ok": "up", "out": "failed"}, "transitions": moves, **more}


@pytest.mark.parametrize("name", PLANTS)
def test_a_mapping_is_read_as_its_file_is(name):
    solution = rpgt.solve(rpgt.from_dict(yaml.safe_load(known_path(name).read_text("utf-8"))))
    for measure in ("mtsf", "availability"):
        assert solution[measure] == close(known_answer(name)["measures"][measure])


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        (pump({"rate": -1}), r"transitions\[1\].rate: .*must not be negative"),
        (pump({"rate": math.nan}), r"transitions\[1\]: .*needs a 'rate'"),
        (pump({"rate": "mu"}, parameters={"mu": math.nan}), r"parameters.mu: .*nan"),
        (pump({"rate": True}, parameters={"mu": 1}), r"transitions\[1\].rate: .*true"),
        (pump({"rat": 1}), r"transitions\[1\].rat: .*did you mean 'rate'"),
        (pump({"rate": "mu"}, parameters=["mu1"]), "unknown parameter 'mu'; did you mean 'mu1'"),
        (pump({"rate": 1}, restart=["g"]), "restart must be true or false"),
        (pump({"rate": 1}) | {"states": {"ok": {"status": "up", "pos": [1]}}}, "states.ok.pos: .*two numbers"),
        ([1, 2], "needs a mapping"),
    ],
)
def test_faults_of_a_mapping_have_places(mapping, message):
    with pytest.raises(rpgt.RpgtError, match=message):
        rpgt.from_dict(mapping)


def test_a_mapping_that_holds_itself():
    mapping = pump({"rate": 1})
    mapping["measures"] = mapping
    with pytest.raises(rpgt.RpgtError, match="nested deeper"):
        rpgt.from_dict(mapping)


@pytest.mark.parametrize("in_place", [False, True])
def test_a_scipy_law_is_read_and_saved(tmp_path, in_place):
    law = stats.weibull_min(2, scale=24)
    model = rpgt.from_dict(pump({"after": law}) if in_place else pump({"after": "g"}, activities={"g": law}))
    rpgt.save(model, tmp_path / "m.xlsx")
    frame = MOVES.assign(rate=[0.01, None], after=[None, law])
    for one in (model, rpgt.load(tmp_path / "m.xlsx"), rpgt.from_pandas(frame, failed=["out"])):
        assert rpgt.solve(one)["mean_down_time"] == close(12 * math.sqrt(math.pi))


def test_a_scipy_law_that_no_file_can_hold(tmp_path):
    with pytest.raises(rpgt.RpgtError, match="none of the laws that a file can hold"):
        rpgt.save(rpgt.from_dict(pump({"after": stats.fisk(3)})), tmp_path / "m.yaml")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "parameters", ["parameters: [lambda, mu]", "parameters:\n  lambda:\n  mu: ~", "parameters: {lambda: , mu}", ""]
)
def test_open_parameters(tmp_path, parameters):
    text = parameters + "\n" + yaml.safe_dump(pump({"rate": "mu"}) | {"transitions": []}).replace(" []", "")
    model = load_text(tmp_path, text + "- {from: ok, to: out, rate: lambda}\n- {from: out, to: ok, rate: mu}")
    for ending in ("xlsx", "json", "graphml", "yaml"):
        rpgt.save(model, tmp_path / f"m.{ending}")
        model = rpgt.load(tmp_path / f"m.{ending}")
        with pytest.raises(rpgt.ModelError, match="lambda, mu have no value"):
            rpgt.solve(model)
    given = rpgt.load(tmp_path / "m.yaml", parameters={"lambda": 1, "mu": 3})
    assert rpgt.solve(given)["availability"] == close(0.75)
    rpgt.save(model, tmp_path / "m.prism")
    assert "const double lambda;\nconst double mu;" in (tmp_path / "m.prism").read_text()


def test_a_value_given_within_a_law_is_saved(tmp_path):
    rpgt.save(rpgt.load(DATA / "faults" / "with_units.yaml", parameters={"g.mean": "2 days"}), tmp_path / "m.yaml")
    assert rpgt.load(tmp_path / "m.yaml").activities["g"] == "exponential(mean=2 days)"


@pytest.mark.parametrize(
    "frame",
    [
        MOVES,
        MOVES.set_axis([7, 3]),
        MOVES.set_index("from"),
        MOVES.set_index(["from", "to"]),
        MOVES.convert_dtypes().assign(after=pd.NA, tags=[["a", "b"], None]),
        MOVES.astype(str).rename(columns={"from": "Current State", "to": "Next State"}),
        MOVES.astype({"from": "category", "rate": "float32"}),
        MOVES.set_axis(pd.MultiIndex.from_tuples([("State", "From"), ("State", "To"), ("Rate", "per hour")]), axis=1),
        pd.DataFrame([["Pump", None, None], list(MOVES), *MOVES.to_numpy()]),
        MATRIX,
        MATRIX.fillna(0).rename_axis(index=None, columns=None)[["out", "ok"]],
        MATRIX.reset_index(),
    ],
)
def test_dataframes(frame):
    assert rpgt.solve(rpgt.from_pandas(frame, failed=["out"]))["availability"] == close(0.5 / 0.51)


def test_parameters_may_be_a_series():
    model = rpgt.from_pandas(MOVES.assign(rate=["a", "b"]), failed="out", parameters=pd.Series({"a": 1.0, "b": 3.0}))
    assert rpgt.solve(model)["availability"] == close(0.75)


def test_a_matrix_with_no_labels():
    assert rpgt.solve(rpgt.from_pandas(pd.DataFrame([[-1, 1], [3, -3]]), failed=["1"]))["availability"] == close(0.75)


def test_the_sheets_of_a_workbook(tmp_path):
    rpgt.save(known_model("hybrid_boiler"), tmp_path / "m.xlsx")
    model = rpgt.from_pandas(pd.read_excel(tmp_path / "m.xlsx", sheet_name=None))
    assert rpgt.solve(model)["availability"] == close(known_answer("hybrid_boiler")["measures"]["availability"])


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (MOVES.assign(rate=[0.01, -1]), "row 1, column rate: .*must not be negative"),
        (MOVES.assign(rate=[0.01, math.inf]), "row 1, column rate: .*finite"),
        (MOVES.assign(factor=[0.9, 1.5]), "column factor: unknown column"),
        (MATRIX.T, "transpose"),
        (pd.DataFrame(), "is empty"),
        (MOVES["rate"], "needs a DataFrame"),
    ],
)
def test_faults_of_a_dataframe_have_places(frame, message):
    with pytest.raises(rpgt.RpgtError, match=message):
        rpgt.from_pandas(frame, failed=["out"])


def test_to_generator():
    model = rpgt.from_dict(pump({"after": "exponential(mean=4)"}, initial="out"))
    model.add_transition("ok", "out", 0.02).add_transition("ok", "ok", 5)
    rates, status, initial = rpgt.to_generator(model)
    assert (rates.toarray(), status, initial) == (close(np.array([[-0.03, 0.03], [0.25, -0.25]])), ["up", "failed"], 1)
    with pytest.raises(rpgt.RpgtError, match="repair is not exponential"):
        rpgt.to_generator(known_model("cold_standby_weibull"))


def test_from_generator_takes_it_back():
    solution = rpgt.solve(rpgt.from_generator(*rpgt.to_generator(known_model("boiler_two_fans"))))
    for measure in ("mtsf", "full_availability"):
        assert solution[measure] == close(known_answer("boiler_two_fans")["measures"][measure])
