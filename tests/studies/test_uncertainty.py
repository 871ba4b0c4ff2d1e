import json
import pickle

import numpy as np
import pytest
from scipy import stats
from support import run

import rpgt
from rpgt.studies import draws
from rpgt.studies.subject import Subject

DRAWN = """
time_unit: hour
activities:
  life: {records: lives.csv, law: LAW}
  repair: {records: data/repairs.csv, law: exponential}
states: {good: up, out: failed}
transitions:
  - {from: good, to: out, after: life}
  - {from: out, to: good, after: repair}
"""
UNITS = """
time_unit: hour
units:
  pump:
    failure: {records: lives.csv, law: LAW}
    repair: {records: data/repairs.csv, law: exponential}
"""
LIVES, REPAIRS = np.array([20, 35, 50, 80, 15.0]), np.arange(1.0, 41)


def model_in(folder, text=DRAWN, law="exponential", lives=LIVES, repairs=REPAIRS):
    (folder / "data").mkdir(exist_ok=True)
    (folder / "lives.csv").write_text("\n".join(["life (days)", *map(str, lives)]))
    (folder / "data/repairs.csv").write_text("\n".join(map(str, repairs)))
    (folder / "model.yaml").write_text(text.replace("LAW", law))
    return rpgt.load(folder / "model.yaml")


def exact_interval():
    """The ratio of two exponential means has an F law."""
    ratio = REPAIRS.mean() / (24 * LIVES.mean())
    return ratio * np.r_[1, stats.f(2 * len(LIVES), 2 * len(REPAIRS)).ppf([0.975, 0.025])]


@pytest.mark.parametrize("text", [DRAWN, UNITS], ids=["drawn", "units"])
def test_exponential_records_give_the_exact_interval(tmp_path, text):
    frame = rpgt.uncertainty(model_in(tmp_path, text))
    found = frame.loc["availability", ["estimate", "low", "high"]].to_numpy(float)
    assert 1 / found - 1 == pytest.approx(exact_interval(), rel=0.025)
    errors = np.array(list(frame.attrs["errors"]["availability"].values()))
    assert (abs(found - 1 / (1 + exact_interval())) < 2 * errors + 1e-12).all()
    assert frame.attrs["records"][frame.attrs["enlarge"]] == "lives.csv"
    assert sorted(frame.attrs["shares"]["mtsf"].values()) == pytest.approx([0, 1], abs=1e-6)


def test_a_slow_model_is_interpolated_within_its_errors(tmp_path, monkeypatch):
    monkeypatch.setattr(Subject, "is_cheap", lambda *_: False)
    frame = rpgt.uncertainty(model_in(tmp_path), "availability")
    row, (_, low, high) = frame.loc["availability"], 1 / (1 + exact_interval())
    assert not frame.attrs["exact"] and 0 < row["low error"] < 0.1 * (high - low)
    assert abs(row["low"] - low) < 3 * row["low error"] and abs(row["high"] - high) < 3 * row["high error"]


def test_the_intervals_cover_the_truth(tmp_path):
    covered, truth = 0, 1 / (1 + 20 / (24 * stats.weibull_min(2, scale=40).mean()))
    for seed in range(30):
        random = np.random.default_rng(seed)
        model = model_in(tmp_path, DRAWN, "weibull", 40 * random.weibull(2, 10), random.exponential(20, 10))
        _, low, high = rpgt.uncertainty(model, "availability").loc["availability"]
        covered += low < truth < high
        assert (1 - low) / (1 - high) < 8
    assert covered >= 26


@pytest.mark.parametrize("name", ["copy.yaml", "copy.xlsx"])
def test_a_saved_model_still_follows_its_records(tmp_path, name):
    rpgt.save(pickle.loads(pickle.dumps(model_in(tmp_path))), tmp_path / "data" / name)
    (tmp_path / "lives.csv").write_text("hours\n100\n300")
    assert rpgt.solve(rpgt.load(tmp_path / "data" / name))["mtsf"] == pytest.approx(200)


def test_refusals(tmp_path):
    with pytest.raises(rpgt.RpgtError, match="no activity of the model is fitted"):
        rpgt.uncertainty(rpgt.example("hybrid_boiler"))
    with pytest.raises(rpgt.RpgtError, match=r"life, fitted to lives\.csv: one failure puts no bound"):
        rpgt.uncertainty(model_in(tmp_path, law="weibull", lives=[5, "9+"]))
    with pytest.raises(rpgt.ModelError, match=r"line 4.*cell A3.*negative"):
        model_in(tmp_path, lives=[5, -1])
    with pytest.raises(rpgt.ModelError, match="no time_unit"):
        model_in(tmp_path, DRAWN.replace("time_unit: hour", ""))


def test_the_commands(tmp_path):
    model_in(tmp_path)
    assert "first enlarge lives.csv" in run("uncertainty", tmp_path / "model.yaml").stdout
    assert json.loads(run("uncertainty", tmp_path / "model.yaml", "--json").stdout)["enlarge"] == "life"
    fitted = run("fit", tmp_path / "lives.csv", "--law", "exponential", "--json", "--plot", tmp_path / "fit.svg")
    assert json.loads(fitted.stdout)["parameters"] == {"mean": 40}
    assert "Kaplan" in (tmp_path / "fit.svg").read_text("utf-8")


def test_where_the_interpolation_is_poor_the_draws_are_solved(tmp_path, monkeypatch):
    model = model_in(tmp_path, law="lognormal", lives=[5, 20, 90, 40, 31], repairs=[300, 900])
    expected = rpgt.uncertainty(model, "mtsf").loc["mtsf"]
    monkeypatch.setattr(Subject, "is_cheap", lambda *_: False)
    monkeypatch.setattr(draws, "_POOR_FIT", 0)
    found = rpgt.uncertainty(model, "mtsf").loc["mtsf"]
    assert abs(found["low"] - expected["low"]) < 2 * found["low error"] < 0.5 * found["low"]
