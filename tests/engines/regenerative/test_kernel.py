"""The kernel against closed forms, mpmath's quadrature, and Erlang laws written out as exponential phases."""

import math
import random

import mpmath
import pytest
from support import close

import rpgt

pytestmark = pytest.mark.filterwarnings("ignore:.*cannot be reached")


def standby(law, rate):
    model = rpgt.Model().add_activity("g", law).add_state("0").add_state("1").add_state("2", "failed")
    model.add_transition("0", "1", rate).add_transition("1", "2", rate).add_measure("idle", "time(0)")
    return model.add_transition("1", "0", after="g").add_transition("2", "1", after="g")


def integral(function, cuts):
    return mpmath.quad(function, cuts, method="gauss-legendre")


def weibull(shape):
    cuts = [mpmath.mpf(2) ** (k / 2) for k in range(-260, 24)]
    return lambda s: integral(lambda y: mpmath.exp(-y - s * 10 * y ** (1 / mpmath.mpf(shape))), [0, *cuts])


def lognormal(sigma):
    return lambda s: integral(lambda z: mpmath.npdf(z) * mpmath.exp(-s * mpmath.exp(sigma * z)), list(range(-30, 16)))


# Each law with its Laplace transform and its mean.
LAWS = {
    "gamma(shape=0.05, scale=40)": (lambda s: (1 + 40 * s) ** mpmath.mpf("-0.05"), 2),
    "gamma(shape=1e6, mean=2)": (lambda s: (1 + s / 500000) ** -1000000, 2),
    "erlang(shape=3, rate=0.5)": (lambda s: (1 + 2 * s) ** -3, 6),
    "deterministic(value=2)": (lambda s: mpmath.exp(-2 * s), 2),
    "uniform(low=0, high=3)": (lambda s: -mpmath.expm1(-3 * s) / (3 * s), 1.5),
    "uniform(low=2, high=2.5)": (lambda s: (mpmath.exp(-2 * s) - mpmath.exp(-2.5 * s)) * 2 / s, 2.25),
    "weibull(shape=0.25, scale=10)": (weibull(0.25), 240),
    "weibull(shape=12, scale=10)": (weibull(12), 10 * math.gamma(13 / 12)),
    "lognormal(mu=0, sigma=2.5)": (lognormal(2.5), math.exp(3.125)),
    "lognormal(mu=0, sigma=0.001)": (lognormal(mpmath.mpf("0.001")), math.exp(5e-7)),
}


@pytest.mark.parametrize("rate", [1e-9, 0.1, 30])
@pytest.mark.parametrize("law", LAWS)
def test_cold_standby_by_its_transform(law, rate):
    transform, mean = LAWS[law]
    with mpmath.workdps(35):
        g = transform(mpmath.mpf(rate))
        mtsf, idle = (2 - g) / (rate * (1 - g)), g / (g + rate * mean)
    solution = rpgt.solve(standby(law, rate))
    assert (solution["mtsf"], solution["idle"]) == close((float(mtsf), float(idle)), 1e-11)


def test_a_repair_that_almost_never_wins_keeps_its_digits():
    rate, g = 1e12, (1 + 2e12) ** -3
    assert rpgt.solve(standby("erlang(shape=3, scale=2)", rate))["idle"] == close(g / (g + 6 * rate), 1e-11)


@pytest.mark.parametrize("seed", range(15))
def test_a_carried_erlang_repair_equals_its_phases(seed):
    draw, phases, n = random.Random(seed), 3, 6
    statuses = ["up", *draw.choices(["up", "down"], k=n - 2), "failed"]
    running = {state for state in range(n) if draw.random() < 0.75} | {n - 1}
    pairs = [(state, (state + 1) % n) for state in range(n)] + [
        (draw.randrange(n), draw.randrange(n)) for _ in range(6)
    ]
    moves = [(*pair, 10 ** draw.uniform(-6, 5), draw.random() < 0.15) for pair in pairs]
    whole, expanded = rpgt.Model().add_activity("g", f"erlang(shape={phases}, rate=2)"), rpgt.Model()
    for state, status in enumerate(statuses):
        whole.add_state(state, status)
        for phase in range(phases if state in running else 1):
            expanded.add_state(f"{state}.{phase}", status)
    for state in running:
        target = draw.randrange(n)
        whole.add_transition(state, target, after="g")
        for phase in range(phases):
            last = phase == phases - 1
            following = f"{target}.0" if last else f"{state}.{phase + 1}"
            expanded.add_transition(f"{state}.{phase}", following, 2, tags=["g"] * last)
    for source, target, rate, restart in moves:
        whole.add_transition(source, target, rate, restart=restart)
        for phase in range(phases if source in running else 1):
            kept = phase if target in running and not restart else 0
            expanded.add_transition(f"{source}.{phase}", f"{target}.{kept}", rate)
    expected = rpgt.solve(expanded.add_measure("ends", "count(g)"))
    assert dict(rpgt.solve(whole.add_measure("ends", "count(g)"))) == close(dict(expected), 1e-10)


def race(*laws, rate=0.0):
    model = rpgt.Model().add_state("running").add_state("out", "failed").add_transition("out", "running", 1)
    for at, law in enumerate(laws):
        model.add_activity(f"x{at}", law).add_transition("running", "out", after=f"x{at}")
        model.add_measure(f"wins{at}", f"count(x{at}) * mtbf")
    return model.add_transition("running", "out", rate).add_transition("running", "running", 5)


@pytest.mark.parametrize(("shape", "ratio"), [(0.2, 3), (2, 1e9), (40, 2)])
def test_weibulls_of_one_shape_race_as_one_weibull(shape, ratio):
    solution = rpgt.solve(race(f"weibull(shape={shape}, scale=1)", f"weibull(shape={shape}, scale={ratio})"))
    hazard = 1 + ratio**-shape
    assert solution["mtsf"] == close(hazard ** (-1 / shape) * math.gamma(1 + 1 / shape), 1e-11)
    assert solution["wins1"] == close(ratio**-shape / hazard, 1e-11)


@pytest.mark.parametrize("rate", [1e-8, 1.0, 50.0, 1e7])
def test_a_deadline_races_a_gamma_time_and_a_rate(rate):
    solution = rpgt.solve(race("gamma(shape=1, mean=2)", "deterministic(value=3)", "uniform(low=4, high=5)", rate=rate))
    total = rate + 0.5
    time = -math.expm1(-3 * total) / total
    found = [solution[name] for name in ("mtsf", "wins0", "wins1", "wins2")]
    assert found == close([time, time / 2, math.exp(-3 * total), 0], 1e-11)


def test_uniform_times_race():
    solution = rpgt.solve(race("uniform(low=0, high=1)", "uniform(low=0, high=2)"))
    assert (solution["mtsf"], solution["wins1"]) == close((5 / 12, 1 / 4), 1e-12)


def test_a_race_that_cannot_be_integrated_is_refused():
    with pytest.raises(rpgt.RpgtError, match="too extreme"):
        rpgt.solve(race("uniform(low=1000, high=1000.000000001)", "weibull(shape=2, mean=5000)"), method="circuits")


def test_deterministic_times_that_end_together_are_refused():
    with pytest.raises(rpgt.RpgtError, match="x0 and x1 in state running: two deterministic times end together"):
        rpgt.solve(race("deterministic(value=0.3)", "deterministic(value=0.1 + 0.2)"))
    assert rpgt.solve(race("deterministic(value=2)", "deterministic(value=2)", "deterministic(value=1)"))[
        "mtsf"
    ] == close(1)


def two_crews(restart=False):
    model = rpgt.Model().add_activity("pump", "weibull(shape=2, mean=5)").add_activity("fan", "deterministic(value=3)")
    model.add_state("good").add_state("one").add_state("both", "failed")
    model.add_transition("good", "one", 0.1).add_transition("one", "good", after="pump")
    model.add_transition("one", "both", 0.2, restart=restart).add_transition("both", "good", after="pump")
    return model.add_transition("both", "one", after="fan", restart=restart)


def test_overlapping_activities_load_and_are_refused_by_name(tmp_path):
    rpgt.save(two_crews(), tmp_path / "crews.yaml")
    with pytest.raises(rpgt.RpgtError, match=r"pump and fan run together in both"):
        rpgt.circuits(rpgt.load(tmp_path / "crews.yaml"))
    assert rpgt.solve(two_crews(restart=["pump"])).exact


def test_a_general_law_has_no_numbers():
    with pytest.raises(rpgt.RpgtError, match="g in state 1: a general law has formulas but no numbers"):
        rpgt.solve(standby("general", 0.1))


@pytest.mark.parametrize("mended_in_the_period", [0, 3])
def test_time_after_a_failure_is_no_part_of_the_mtsf_though_the_period_goes_on(mended_in_the_period):
    model = rpgt.Model().add_state("good").add_state("out", "failed").add_activity("g", "weibull(shape=2, mean=50)")
    model.add_transition("good", "out", 0.1).add_transition("out", "good", mended_in_the_period)
    model.add_transition("good", "good", after="g").add_transition("out", "good", after="g")
    assert rpgt.solve(model)["mtsf"] == close(10)
