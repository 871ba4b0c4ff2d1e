"""Each law in every study, on a cold standby whose answers follow from the law's transform and mean alone."""

import json
import re

import numpy as np
import pytest
from formula_support import cold_standby
from scipy import integrate, stats
from support import ROOT

import rpgt
from rpgt.laws import LAWS


def mixed(*parts):
    return lambda function: sum(weight * expect(function) for weight, expect in parts)


def at(time):
    return lambda function: function(time)


# With each, E f(T) by SciPy.
CASES = {
    "rayleigh": ("rayleigh(sigma=6)", stats.rayleigh(scale=6).expect),
    "lindley": (
        "lindley(theta=0.25)",
        mixed((0.2, stats.expon(scale=4).expect), (0.8, stats.gamma(2, scale=4).expect)),
    ),
    "inverse_gaussian": ("inverse_gaussian(mean=6, shape=12)", stats.invgauss(0.5, scale=12).expect),
    "empirical": ("empirical(2, 3.5, 8, 8)", mixed((0.25, at(2)), (0.25, at(3.5)), (0.5, at(8)))),
    "mixture": (
        "mixture(0.9, weibull(shape=2, scale=4), 0.1, deterministic(value=20))",
        mixed((0.9, stats.weibull_min(2, scale=4).expect), (0.1, at(20))),
    ),
    "shifted": (stats.weibull_min(1.5, loc=2, scale=4), stats.weibull_min(1.5, loc=2, scale=4).expect),
    "scipy": (
        stats.triang(0.25, loc=2, scale=12),
        lambda f: integrate.quad(lambda t: f(t) * stats.triang.pdf(t, 0.25, 2, 12), 2, 14, points=[5])[0],
    ),
}


@pytest.fixture(params=CASES)
def case(request):
    law, expect = CASES[request.param]

    def answers(rate):
        transform = expect(lambda t: np.exp(-rate * t))
        return (2 - transform) / (rate * (1 - transform)), 1 / (transform + rate * expect(lambda t: t))

    return cold_standby(law), answers


def test_solve_sweep_and_sensitivity(case):
    model, answers = case
    solution = rpgt.solve(model, exact=True)
    assert (solution["mtsf"], solution["availability"]) == pytest.approx(answers(0.02), rel=1e-7)
    assert rpgt.sweep(model, {"lambda": [0.02, 0.3]})["mtsf"][1] == pytest.approx(answers(0.3)[0], rel=1e-7)
    slope = (answers(0.02002)[1] - answers(0.01998)[1]) / 4e-5
    assert rpgt.sensitivity(model, "availability")["derivative"]["lambda"] == pytest.approx(slope, rel=1e-4)


def test_time_curves_come_to_the_long_run(case):
    model, answers = case
    assert rpgt.transient(model, [0, 600])["availability"].tolist() == pytest.approx([1, answers(0.02)[1]], abs=2e-6)


def test_simulation(case):
    model, answers = case
    estimate = rpgt.simulate(model, seed=1, precision=0.03)["availability"]
    assert abs(estimate.mean - answers(0.02)[1]) < estimate.high - estimate.low


def test_the_slope_in_an_argument_within_a_mixture():
    def availability(weight, scale):
        return rpgt.solve(cold_standby(f"mixture({weight}, rayleigh(sigma={scale}), 1 - {weight}, empirical(3, 30))"))[
            "availability"
        ]

    model = cold_standby("mixture(p, rayleigh(sigma=6), 1 - p, empirical(3, 30))").add_parameter("p", 0.7)
    slopes = rpgt.sensitivity(model, "availability")["derivative"].to_dict()
    assert set(slopes) == {"lambda", "p", "g.sigma_1"}
    assert slopes["p"] == pytest.approx((availability(0.7001, 6) - availability(0.6999, 6)) / 2e-4, rel=1e-5)
    assert slopes["g.sigma_1"] == pytest.approx((availability(0.7, 6.001) - availability(0.7, 5.999)) / 2e-3, rel=1e-5)


def test_a_scipy_law_is_saved_as_ours_or_not_at_all(tmp_path):
    rpgt.save(cold_standby(CASES["shifted"][0]), tmp_path / "a.yaml")
    assert rpgt.load(tmp_path / "a.yaml").activities["g"] == "shifted(2, weibull(shape=1.5, scale=4))"
    with pytest.raises(rpgt.RpgtError, match="triang"):
        rpgt.save(cold_standby(CASES["scipy"][0]), tmp_path / "b.yaml")
    assert not (tmp_path / "b.yaml").exists()


def test_the_schema_and_the_manual_have_every_law():
    schema = json.loads((ROOT / "rpgt" / "model.schema.json").read_text("utf-8"))
    manual = (ROOT / "docs" / "laws.md").read_text("utf-8")
    for name in LAWS:
        assert re.match(schema["$defs"]["law"]["pattern"], f"{name}(1)")
        assert f"`{name}" in manual
