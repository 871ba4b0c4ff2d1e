"""Expected values are closed forms, differentiated by mpmath at 150 digits."""

import json
import math

import mpmath
import numpy as np
import pytest
from support import CASES, PLANTS, close, known_model, run

import rpgt

pytestmark = pytest.mark.filterwarnings(
    "error::rpgt.RpgtWarning", "error::RuntimeWarning", "ignore:.*cannot be reached"
)


def exact_derivatives(function, **values):
    with mpmath.workdps(150):
        point = {name: mpmath.mpf(repr(value)) for name, value in values.items()}
        step = mpmath.mpf("1e-45")
        changes = {name: function(**point | {name: x + step}) - function(**point) for name, x in point.items()}
        return {name: float(mpmath.chop(change / step, 1e-60)) for name, change in changes.items()}


def derivatives(model, measure, **parameters):
    """By the parameters that have names."""
    found = rpgt.sensitivity(model, measure, parameters=parameters)["derivative"]
    return {name: value for name, value in found.items() if "->" not in name}


def model_of(moves, failed, **parameters):
    model = rpgt.Model()
    for name, value in parameters.items():
        model.add_parameter(name, value)
    for state in dict.fromkeys(state for move in moves for state in move[:2]):
        model.add_state(state, "failed" if state in failed else "up")
    for source, target, how in moves:
        model.add_transition(source, target, **how if isinstance(how, dict) else {"rate": how})
    return model


def unit(failure="x", **parameters):
    return model_of([("a", "b", failure), ("b", "a", 1)], "b", **parameters)


def standby(law, **parameters):
    repair = {"after": "repair"}
    moves = [("2", "1", "x"), ("1", "0", "x"), ("1", "2", repair), ("0", "1", repair)]
    return model_of(moves, "0", **parameters).add_activity("repair", law)


def standby_measure(measure, x, mean, g):
    """g is the law's transform at the failure rate x."""
    down, cycle = mean - (1 - g) / x, mean + g / x
    return {"mtsf": 1 / x + 1 / (x * (1 - g)), "availability": 1 - down / cycle, "mean_down_time": down / (1 - g)}[
        measure
    ]


def weibull_transform(x, shape, scale):
    return mpmath.fsum((-x * scale) ** n * mpmath.gamma(1 + n / shape) / mpmath.factorial(n) for n in range(150))


UNIFORM = "uniform(low=a, high=b)"
LAWS = {
    "exponential(mean=a*b)": lambda x, a, b: (a * b, 1 / (1 + x * a * b)),
    "gamma(shape=a, mean=b)": lambda x, a, b: (b, (1 + x * b / a) ** -a),
    "erlang(shape=a, rate=1/b)": lambda x, a, b: (a * b, (1 + x * b) ** -a),
    "deterministic(value=a + b)": lambda x, a, b: (a + b, mpmath.exp(-x * (a + b))),
    UNIFORM: lambda x, a, b: ((a + b) / 2, (mpmath.exp(-x * a) - mpmath.exp(-x * b)) / (x * (b - a))),
    "weibull(shape=a, scale=b)": lambda x, a, b: (b * mpmath.gamma(1 + 1 / a), weibull_transform(x, a, b)),
}


@pytest.mark.parametrize("rate", [0.3, 1e-5, 1e-13])
@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("measure", ["mtsf", "availability", "mean_down_time"])
def test_cold_standby_with_any_law_however_stiff(law, rate, measure):
    exact = exact_derivatives(lambda x, a, b: standby_measure(measure, x, *LAWS[law](x, a, b)), x=rate, a=2, b=5)
    assert derivatives(standby(law, x=rate, a=2, b=5), measure) == close(exact, 1e-7)


def test_numbers_written_in_a_law_are_parameters():
    def mtsf(x, shape, mean):
        return standby_measure("mtsf", x, mean, weibull_transform(x, shape, mean / mpmath.gamma(1 + 1 / shape)))

    exact = exact_derivatives(mtsf, x=1e-9, shape=2, mean=24)
    found = derivatives(standby("weibull(shape=2, mean=24)", x=1e-9), "mtsf")
    assert found == close({"x": exact["x"], "repair.shape": exact["shape"], "repair.mean": exact["mean"]}, 1e-7)


@pytest.mark.parametrize("large", [False, True])
def test_availability_that_rounds_to_one(large, monkeypatch):
    if large:
        monkeypatch.setattr("rpgt.studies.sensitivity.MOST_TRANSITIONS", 0)
    model = known_model("stiff_standby").add_parameter("C", 1e6).add_measure("profit", "C*availability - 5")
    exact = exact_derivatives(lambda x, r: 1 - (x / r) ** 6 / sum((x / r) ** n for n in range(7)), x=1e-4, r=1)
    assert derivatives(model, "availability") == close({"lambda": exact["x"], "repair.rate": exact["r"], "C": 0}, 1e-7)
    expected = {"lambda": 1e6 * exact["x"], "repair.rate": 1e6 * exact["r"], "C": 1}
    assert derivatives(model, "profit") == close(expected, 1e-7)


def test_a_rare_fault_beside_a_common_one():
    moves = [("a", "b", "x"), ("b", "a", 1), ("a", "c", "y"), ("c", "a", "z")]
    exact = exact_derivatives(lambda x, y, z: 1 / (1 + x + y / z), x=0.5, y=1e-25, z=3)
    assert derivatives(model_of(moves, "bc", x=0.5, y=1e-25, z=3), "availability") == close(exact, 1e-13)


def test_a_race_of_laws():
    def cost(age, shape, scale):
        wear = (age / scale) ** shape
        survives, running = mpmath.exp(-wear), scale / shape * mpmath.gammainc(1 / shape, 0, wear)
        return (200 * survives + 2500 * (1 - survives)) / (running + 4 * survives + 48 * (1 - survives))

    exact = exact_derivatives(cost, age=400, shape=3, scale=900)
    found = derivatives(known_model("age_replacement"), "cost")
    assert [found[name] for name in ("T", "life.shape", "life.scale", "repair.sd")] == close([*exact.values(), 0], 1e-8)


@pytest.mark.parametrize("name", sorted({*PLANTS, *CASES} - {"edge_starts_failed", "edge_two_endings"}))
def test_every_case_agrees_with_differences_of_solutions(name):
    model = known_model(name)
    model.activities = {key: law.replace("erlang", "gamma") for key, law in model.activities.items()}
    measure = "mtsf" if name.startswith("edge") else [*model.measures, "unavailability"][0]
    table = rpgt.sensitivity(model, measure)
    for parameter, value in [pair for pair in table.attrs["parameters"].items() if "->" not in pair[0]][:3]:
        steps = value * (1 + 1e-3 * np.array([-2, -1, 1, 2]))
        slope = rpgt.sweep(model, {parameter: steps}, measures=measure)[measure] @ [1, -8, 8, -1] / 12e-3
        assert table["elasticity"][parameter] == pytest.approx(slope / table.attrs["value"], abs=1e-8)
    assert table["elasticity"].abs().round(9).is_monotonic_decreasing


def test_only_independent_parameters_count_and_the_others_follow():
    table = rpgt.sensitivity(rpgt.example("hybrid_boiler"), "availability")
    assert list(table.columns) == ["derivative", "elasticity"]
    assert list(table.index) == ["m", "h"]
    assert table["elasticity"]["m"] == close(-table["elasticity"]["h"])  # only m/h matters
    assert set(derivatives(rpgt.example("hybrid_boiler"), "mtsf", m4=0.3)) == {"m", "h", "m4"}


def test_two_endings():
    model = model_of([("s", "a", "x"), ("s", "b", "y")], "b", x=1, y=3)
    assert derivatives(model, "availability") == close({"x": 3 / 16, "y": -1 / 16})


@pytest.mark.parametrize("large", [False, True])
def test_parameters_on_the_edge_of_their_range(large, monkeypatch):
    if large:
        monkeypatch.setattr("rpgt.studies.sensitivity.MOST_TRANSITIONS", 0)
    assert derivatives(unit(x=0), "availability") == close({"x": -1}, 1e-7)
    assert derivatives(unit("3*(1 - x)", x=1), "availability") == close({"x": 3}, 1e-7)
    exact = exact_derivatives(lambda x, a, b: standby_measure("mtsf", x, *LAWS[UNIFORM](x, a, b)), x=0.1, a=0, b=5)
    assert derivatives(standby(UNIFORM, x=0.1, a=0, b=5), "mtsf") == close(exact, 1e-7)


def test_limits_at_zero():
    assert derivatives(unit("x^2", x=0), "unavailability") == {"x": 0}
    assert derivatives(unit("sqrt(x)", x=0), "availability") == {"x": -math.inf}
    assert derivatives(standby("gamma(shape=2, mean=5)", x=0).add_measure("busy", "time(repair)"), "busy")[
        "x"
    ] == close(5)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (unit("max(x, 1)", x=1), "corner in x: its derivative is 0 below and -0.25 above"),
        (model_of([("a", "b", "x")], "b", x=0), "jumps as soon as x changes"),
        (
            model_of(
                [("a", "b", {"after": "t", "probability": "x"}), ("a", "a", {"after": "t", "probability": 0.7})],
                "b",
                x=0.3,
            ).add_activity("t", "exponential(rate=1)"),
            "x cannot change alone",
        ),
    ],
)
def test_no_derivative_is_said(model, message):
    with pytest.warns(rpgt.RpgtWarning, match=message):
        assert math.isnan(derivatives(model, "availability")["x"])


def test_a_derivative_lost_in_rounding_is_said(monkeypatch):
    monkeypatch.setattr("rpgt.studies.sensitivity.MOST_TRANSITIONS", 0)
    model = model_of([("a", "b", 0.5), ("b", "a", 1), ("a", "c", "y"), ("c", "a", 3)], "bc", y=1e-25)
    with pytest.warns(rpgt.RpgtWarning, match=r"cannot be told from 0: y"):
        derivatives(model, "availability")
    with pytest.warns(rpgt.RpgtWarning, match=r"fewer than 7 right digits: y"):
        derivatives(model, "availability", y=1e-9)


@pytest.mark.parametrize(
    ("model", "measure", "message"),
    [
        (unit(x=0), "mtsf", "infinite here"),
        (unit(x=1), "profit", "unknown measure"),
        (standby("general", x=1), "mtsf", "general law"),
    ],
)
def test_refusals(model, measure, message):
    with pytest.raises(rpgt.RpgtError, match=message):
        rpgt.sensitivity(model, measure)


def test_the_command(tmp_path):
    rpgt.save(unit(x=3), path := tmp_path / "unit.yaml")
    found = json.loads(run("sensitivity", path, "--json", "-o", tmp_path / "out.csv").stdout)
    assert found["parameters"]["x"] == close({"value": 3, "derivative": -1 / 16, "elasticity": -0.75})
    assert (tmp_path / "out.csv").read_text("utf-8-sig").splitlines() == [
        "parameter,derivative,elasticity",
        "b -> a,0.1875,0.75",
        "x,-0.0625,-0.75",
    ]
    assert ["x", "3", "-0.0625", "-0.75"] in [line.split() for line in run("sensitivity", path).stdout.splitlines()]


def test_each_rate_that_is_a_plain_number_is_listed():
    model = model_of([("a", "b", 2), ("a", "b", "1/2"), ("b", "a", 1.5)], "b")
    found = rpgt.sensitivity(model, "availability")
    assert found["derivative"].to_dict() == close({"a -> b": -1.5 / 16, "a -> b (2)": -1.5 / 16, "b -> a": 2.5 / 16})
    assert (found.attrs["parameters"]["a -> b (2)"], found.attrs["exact"]) == (0.5, True)


def test_the_rates_of_a_long_chain_are_listed_or_said_to_be_too_many(monkeypatch):
    """The chance of the last state is proportional to each rate towards it, while that chance is tiny."""
    moves = [(f"s{n}", f"s{n + 1}", 0.5) for n in range(150)] + [(f"s{n + 1}", f"s{n}", "x") for n in range(150)]
    model = model_of(moves, ["s150"], x=1)
    assert rpgt.sensitivity(model, "unavailability")["elasticity"]["s99 -> s100"] == close(1)
    monkeypatch.setattr("rpgt.studies.sensitivity.MOST_TRANSITIONS", 0)
    with pytest.warns(rpgt.RpgtWarning, match="150 rates that are plain numbers are too many"):
        assert list(rpgt.sensitivity(model, "unavailability").index) == ["x"]


def test_the_plain_rate_of_a_plants_members_is_one_parameter():
    pumps = {"count": 2, "needed": 2, "failure": 0.01, "mttr": 2}
    found = rpgt.sensitivity(rpgt.from_dict({"units": {"pump": pumps}}), "mtsf")
    assert found["derivative"]["pump: good -> failed"] == close(-1 / (2 * 0.01**2))


def wearing_in_series(count):
    """Availability is 1 / (1 + Σ mean repair / mean life)."""
    model = model_of([("up", f"out{n}", {"after": f"f{n}"}) for n in range(count)], [f"out{n}" for n in range(count)])
    for n in range(count):
        model.add_activity(f"f{n}", "weibull(shape=2, mean=100)").add_transition(f"out{n}", "up", 0.25)
    model.resume = list(model.activities)
    return model


def test_an_approximate_measure_carries_its_error_into_its_derivatives():
    found = rpgt.sensitivity(wearing_in_series(2), "availability")
    expected = {"f0.mean": 4e-4 / 1.08**2, "f0.shape": 0, "out1 -> up": 0.16 / 1.08**2}
    assert not found.attrs["exact"]
    assert abs(found.attrs["value"] - 1 / 1.08) <= found.attrs["errors"]["value"]
    for name, slope in expected.items():
        assert abs(found["derivative"][name] - slope) <= found["derivative error"][name]
        assert found["elasticity error"][name] < 1e-5


def test_a_plant_too_large_for_a_diagram_is_differentiated_through_its_product_form():
    units = {f"u{n}": {"failure": "x" if n else 0.001, "mttr": 10} for n in range(25)}
    system = {"crews": "unlimited", "failures_while_failed": True}
    model = rpgt.from_dict({"parameters": {"x": 0.002}, "units": units, "system": system})
    found, level = rpgt.sensitivity(model, "availability"), 1 / 1.01 / 1.02**24
    assert found.attrs["exact"]
    slopes = found["derivative"][["x", "u0: good -> failed"]]
    assert list(slopes) == close([-240 * level / 1.02, -10 * level / 1.01], 1e-7)


def test_a_law_that_several_members_use_at_once_is_listed_once():
    """Both lives start together, and the first to end stops the plant: the MTSF is mean / √2."""
    pumps = {"count": 2, "needed": 2, "failure": "weibull(shape=2, mean=100)", "mttr": 2}
    found = rpgt.sensitivity(rpgt.from_dict({"units": {"pump": pumps}}), "mtsf")["derivative"]
    assert set(found.index) == {"pump_failure.mean", "pump_failure.shape", "pump_repair.mean"}
    assert found["pump_failure.mean"] == close(0.5**0.5, 1e-7)
