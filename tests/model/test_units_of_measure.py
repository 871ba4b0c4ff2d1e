import json
import random

import pytest
from support import DATA, close, load_text, run

import rpgt

HOURS = {"s": 1 / 3600, "min": 1 / 60, "h": 1, "hours": 1, "days": 24, "week": 168, "months": 730, "year": 8760}


def pump(rate, law, time_unit="hour", **parameters):
    model = rpgt.Model(time_unit=time_unit).add_state("good").add_state("out", "failed").add_activity("repair", law)
    model.parameters.update(parameters)
    return model.add_transition("good", "out", rate).add_transition("out", "good", after="repair")


@pytest.mark.parametrize(
    ("rate", "per_hour"),
    [
        ("2/year", 2 / 8760),
        ("2 per year", 2 / 8760),
        ("2 failures per Year", 2 / 8760),
        ("2 failures/yr", 2 / 8760),
        ("500 FIT", 5e-7),
        ("3 FPMH", 3e-6),
        ("3 per million hours", 3e-6),
        ("5 per 1000 h", 0.005),
        ("0.5 d⁻¹", 0.5 / 24),
        ("1/(3 days)", 1 / 72),
        ("98% * 1e-3/h", 0.00098),
        ("5%/year", 0.05 / 8760),
        ("2×10⁻³/h", 0.002),
        ("1/year + 1/month", 13 / 8760),
    ],
)
def test_rates(rate, per_hour):
    assert rpgt.solve(pump(rate, "exponential(mean=1)"))["mtsf"] == close(1 / per_hour)


@pytest.mark.parametrize("seed", range(20))
def test_the_units_chosen_change_no_fraction_of_time(seed):
    rng = random.Random(seed)
    own, of_rate, of_time = (rng.choice(list(HOURS)) for _ in range(3))
    rate, time = 0.001 * HOURS[of_rate], 40 / HOURS[of_time]
    solution = rpgt.solve(pump(f"{rate}/{of_rate}", f"weibull(shape=2, mean={time} {of_time})", own))
    assert (solution["availability"], solution["mtsf"]) == close((1000 / 1040, 1000 / HOURS[own]))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (pump("3 days", "exponential(mean=1)"), "'3 days' is a time, but a rate belongs here"),
        (pump("2*mtbf", "exponential(mean=1)", mtbf="3 days"), "is a time, but a rate belongs here"),
        (pump(0.1, "exponential(mean=2/day)"), "is a rate, but a time belongs here"),
        (pump(0.1, "weibull(shape=2 h, mean=2)"), "is a time, but a pure number belongs here"),
        (pump(0.1, "exponential(mean=1 h + 2/day)"), "mixes a rate with a time"),
        (pump("2/year", "exponential(mean=1)", None), "no time_unit to convert it to"),
        (pump("2/year", "exponential(mean=1)", "cycle"), "cannot be converted to the time_unit 'cycle'"),
        (pump("h", "exponential(mean=1)", x=1), "unknown parameter 'h'"),
        (pump("x/h", "exponential(mean=1)", x=1), "unknown parameter 'h'"),
    ],
)
def test_what_cannot_be_converted_is_refused(model, message):
    with pytest.raises(rpgt.ModelError, match=message):
        rpgt.solve(model)


def test_a_unit_of_the_models_own():
    assert rpgt.solve(pump("1/(500 cycles)", "exponential(mean=1)", "cycle"))["mtsf"] == close(500)


@pytest.mark.filterwarnings("error")
def test_a_parameter_wins_and_is_pointed_out_only_where_the_unit_would_fit():
    assert rpgt.solve(pump("2h", "exponential(mean=1/h)", h=0.005))["mtsf"] == close(100)
    assert rpgt.solve(pump(0.01, "exponential(mean=24*h)", h=0.5))["mean_down_time"] == close(12)
    with pytest.warns(rpgt.RpgtWarning, match="'24h' is read with the parameter h"):
        assert rpgt.solve(pump(0.01, "exponential(mean=24h)", h=0.5))["mean_down_time"] == close(12)


@pytest.mark.parametrize("ending", ["yaml", "json", "xlsx"])
def test_saving_keeps_what_was_typed(tmp_path, ending):
    rpgt.save(rpgt.load(DATA / "faults" / "with_units.yaml"), tmp_path / f"saved.{ending}")
    model = rpgt.load(tmp_path / f"saved.{ending}")
    assert model.parameters == {"lambda": "17.52/year", "mttr": "1 day", "caught": "98%"}
    solution = rpgt.solve(model)
    assert (solution["mtsf"], solution["availability"]) == close((8051.765, 0.9968952), 1e-7)


TEXT = """time_unit: hour
parameters: {lambda: 0.01, mttr: 24}
activities: {repair: exponential(mean=mttr)}
states: {good: up, out: failed}
transitions: [{from: good, to: out, rate: lambda}, {from: out, to: good, after: repair}]
"""


def printed(tmp_path, command, *options):
    load_text(tmp_path, TEXT)
    result = run(command, tmp_path / "model.yaml", *options, "--json")
    return json.loads(result.stdout) if result.exit_code == 0 else result.stderr


def test_set_and_ranges(tmp_path):
    assert printed(tmp_path, "solve", "--set", "lambda=2/year")["measures"]["mtsf"] == close(4380)
    assert printed(tmp_path, "solve", "--set", "repair.mean=2 days")["measures"]["mean_down_time"] == close(48)
    assert printed(tmp_path, "sweep", "--vary", "mttr=12 h:2 days:4")["columns"]["mttr"] == close([12, 24, 36, 48])
    found = printed(tmp_path, "break-even", "lambda", "--measure=mtsf", "--target=1 year", "--bounds=0.1/year:5/year")
    assert found["results"][0]["crossings"] == close([1 / 8760])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["solve", "--set", "lambda=3 days"], "is a time, but a rate belongs here"),
        (["solve", "--set", "repair.shape=2"], "shape"),
        (["sweep", "--vary", "lambda=1 day,2 days"], "is a time, but a rate belongs here"),
        (["sweep", "--vary", "mttr=1,2,3 days"], "give each its unit"),
        (["sweep", "--vary", "mttr=1:3 days:3"], "give each its unit"),
    ],
)
def test_set_and_ranges_refuse_what_is_unclear(tmp_path, options, message):
    assert message in printed(tmp_path, *options)


def test_units_from_python(tmp_path):
    model = load_text(tmp_path, TEXT)
    assert rpgt.sweep(model, {"mttr": ["1 day", "1 week"]})["mean_down_time"].tolist() == close([24, 168])
    assert rpgt.solve(model, {"repair.mean": "30 min"})["mean_down_time"] == close(0.5)
    assert rpgt.break_even(model, "mttr", "availability", "50%", ("1 h", "1 year")) == close([100])


@pytest.mark.parametrize("points", ["mttr (days),Lambda per year\n1,2\n2,4", "mttr,lambda\n1 day,2/year\n48 h,4/year"])
def test_a_file_of_points(tmp_path, points):
    (tmp_path / "points.csv").write_text(points)
    columns = printed(tmp_path, "sweep", "--points", tmp_path / "points.csv")["columns"]
    assert (*columns["mean_down_time"], *columns["mtsf"]) == close((24, 48, 4380, 2190))
