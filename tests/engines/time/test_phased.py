"""Time curves for clocks that overlap, resume or outlive one another, and for every law."""

import json
import math

import numpy as np
import pytest
from scipy import integrate, sparse, stats
from scipy.sparse.linalg import expm_multiply
from support import DATA, run

import rpgt
from rpgt.engines.interface import Declined, Question
from rpgt.engines.simulation.plant.curves import curves
from rpgt.engines.time.phased import Phased
from rpgt.engines.time.process import process_of
from rpgt.model.validation import prepare
from rpgt.render.curves import transient_figure

pytestmark = pytest.mark.filterwarnings("error::rpgt.RpgtWarning")
WEAR, REPAIR = "weibull(shape=2.5, mean=100)", "lognormal(mean=20, sd=10)"


def plant(count=1, **unit):
    system = {"crews": "unlimited", "failures_while_failed": True}
    return rpgt.from_dict({"units": {"pump": {"count": count} | unit}, "system": system})


def overlap(name):
    return DATA / "overlap" / f"{name}.yaml"


def assert_within(frame, name, expected, most, doubt=0.0):
    assert (np.abs(frame[name] - expected) <= frame[f"{name} error"] + doubt).all()
    assert frame[f"{name} error"].max() == frame.attrs["errors"][name] < most


@pytest.mark.parametrize(("repair", "most"), [(REPAIR, 1e-6), ("uniform(low=5, high=35)", 1e-3)])
def test_independent_units_that_overlap_multiply(repair, most):
    times = [400, 0, 3, 30, 100, 117, 250, 5000]
    one = rpgt.transient(plant(failure=WEAR, repair=repair), times)
    both = rpgt.transient(
        plant(2, failure=WEAR, repair=repair), times, measures=["unavailability", "failure_frequency"]
    )
    assert (both.attrs["method"], both.attrs["exact"], one.attrs["exact"]) == ("phases", False, False)
    assert_within(both, "unavailability", one["unavailability"] ** 2, most, doubt=1e-7)
    assert_within(both, "failure_frequency", 2 * one["unavailability"] * one["failure_frequency"], most, doubt=1e-8)


def test_reliability_adds_up_to_mtsf_and_the_rest_settles():
    model = rpgt.load(overlap("parallel_wear_one_crew"))
    known = json.loads(overlap("parallel_wear_one_crew").with_suffix(".json").read_text("utf-8"))["measures"]
    frame = rpgt.transient(model, np.linspace(0, 80_000, 4001), measures=["reliability", "busy"])
    assert integrate.simpson(frame["reliability"], x=frame["time"]) == pytest.approx(known["mtsf"], rel=1e-6)
    assert frame["busy"].iloc[-1] == pytest.approx(known["busy"], rel=1e-6)


def test_accumulated_measures_are_integrals_of_the_curves():
    model = rpgt.load(overlap("resumed_repair")).add_measure("bent", "busy**2 + count(g)")
    frame = rpgt.transient(model, np.linspace(0, 300, 601), measures=["busy", "bent"])
    totals = rpgt.transient(model, [0, 300], True, measures=["busy", "bent"])
    for name in ("busy", "bent"):
        assert_within(totals, name, [0, integrate.simpson(frame[name], x=frame["time"])], 1e-3, doubt=1e-5)


def test_the_teeth_of_a_proof_test_stay_sharp():
    """With Erlang repairs this is a Markov chain between the tests, which are taken here one by one."""
    rate, period, pace = 1e-3, 100, 2 / 30
    hidden = {"count": 1, "failure": rate, "test_interval": period, "repair": "erlang(shape=2, mean=30)"}
    # good, hidden, and two stages of repair
    rates = sparse.csr_array([[-rate, rate, 0, 0], [0, 0, 0, 0], [0, 0, -pace, pace], [pace, 0, 0, -pace]]).T
    x, times, expected = np.eye(4)[0], [], []
    for test in range(25):
        for lag in (0, 7, 99.99):
            times.append(test * period + lag)
            expected.append(1 - expm_multiply(rates * lag, x)[0])
        good, found, first, second = expm_multiply(rates * period, x)
        x = np.array([good, 0, first + found, second])
    frame = rpgt.transient(plant(**hidden), times, measures="unavailability")
    assert_within(frame, "unavailability", expected, 1e-6, doubt=1e-12)


def test_tests_are_counted_at_their_instants():
    model = rpgt.load(overlap("proof_test")).add_measure("tests", "count(test)")
    assert rpgt.transient(model, [2189, 2190, 5000], True, measures="tests")["tests"].tolist() == pytest.approx(
        [0, 1, 2]
    )
    assert "fixed instants" in rpgt.transient(model, [5000], measures="tests").attrs["notes"][0]


@pytest.mark.parametrize("name", ["cold_standby_infant", "cold_standby_wear"])
def test_clocks_that_outlive_one_another_have_the_same_curves_both_ways(name):
    model, times = rpgt.load(overlap(name)), np.array([100.0, 500, 3000])
    frame = rpgt.transient(model, times, measures="unavailability")
    assert frame.attrs["method"] == "Markov renewal equations"
    compiled, points = prepare(model)
    process = process_of(compiled, points, [compiled.quantities[compiled.measures["unavailability"].calls[0]]])
    with np.errstate(all="ignore"):
        values, errors = Phased(process, times, False).at(times, False)
    assert (
        np.abs(frame["unavailability"] - values[:, 0]) <= errors[:, 0] + frame.attrs["errors"]["unavailability"]
    ).all()


@pytest.mark.parametrize(
    ("name", "horizon"), [("standby_overhaul", 1500), ("resumed_repair", 120), ("series_wear", 1500)]
)
def test_against_the_simulator(name, horizon):
    model, times = rpgt.load(overlap(name)), horizon * np.array([0.11, 0.205, 0.42, 1])
    frame = rpgt.transient(model, times, measures=["reliability", "unavailability"])
    drawn = curves(Question(model), times, ["unavailability"], False)
    assert "simulation" not in frame.attrs["method"]
    for column, (values, errors) in (("reliability", drawn.reliability), *drawn.measures.items()):
        assert (np.abs(frame[column] - values) <= 2.5 * errors).all()


@pytest.mark.parametrize(
    ("repair", "survival"),
    [
        ("rayleigh(sigma=2)", stats.rayleigh(scale=2).sf),
        ("lindley(theta=0.5)", lambda t: (1 + t / 3) * math.exp(-t / 2)),
        ("inverse_gaussian(mean=2, shape=4)", stats.invgauss(0.5, scale=4).sf),
        ("empirical(1, 2.5, 2.5, 4)", lambda t: np.mean(np.array([1, 2.5, 2.5, 4]) > t)),
        (
            "mixture(0.7, deterministic(value=1), 0.3, exponential(mean=5))",
            lambda t: 0.7 * (t < 1) + 0.3 * math.exp(-t / 5),
        ),
        ("shifted(1, weibull(shape=0.8, scale=2))", stats.weibull_min(0.8, 1, 2).sf),
        (stats.triang(0.5, 0, 4), stats.triang(0.5, 0, 4).sf),
    ],
    ids=lambda value: value[:9] if isinstance(value, str) else "",
)
def test_each_law_in_the_renewal_equations(repair, survival):
    """A single failure, at an exponential time, and then one repair."""
    moves = [{"from": "new", "to": "bad", "rate": 0.4}, {"from": "bad", "to": "mended", "after": "g"}]
    states = {"new": "up", "bad": "failed", "mended": "up"}
    model, times = rpgt.from_dict({"activities": {"g": repair}, "states": states, "transitions": moves}), [0.5, 2, 3, 9]
    expected = [
        integrate.quad(lambda lag, t=t: 0.4 * math.exp(-0.4 * (t - lag)) * survival(lag), 0, t, points=[1, 2, 2.5, 4])[
            0
        ]
        for t in times
    ]
    frame = rpgt.transient(model, times, measures="unavailability")
    assert frame.attrs["method"] == "Markov renewal equations"
    assert frame["unavailability"].tolist() == pytest.approx(expected, abs=1e-5)


def test_a_long_ladder_against_its_markov_chain():
    size, rate, pace, times = 130, 0.04, 2 / 24, np.linspace(0, 1000, 6)
    moves = [{"from": f"S{at}", "to": f"S{at + 1}", "rate": rate} for at in range(size - 1)]
    moves += [{"from": f"S{at + 1}", "to": f"S{at}", "after": "g"} for at in range(size - 1)]
    states = {f"S{at}": "up" if at < 10 else "failed" for at in range(size)}
    # Not quite an Erlang law, so that it is fitted.
    ladder = {"activities": {"g": "gamma(shape=2.00000000001, mean=24)"}, "states": states, "transitions": moves}
    frame = rpgt.transient(rpgt.from_dict(ladder), times, measures="availability")
    stages = 2 * size  # of work to do
    rates = sparse.diags_array([[rate] * (stages - 2), [pace] * (stages - 1)], offsets=[2, -1])
    rates = rates - sparse.diags_array(rates.sum(axis=1))
    expected = expm_multiply(rates.T, np.eye(stages)[0], 0, 1000, 6)[:, :19].sum(axis=1)
    assert_within(frame, "availability", expected, 1e-5, doubt=1e-10)


@pytest.mark.parametrize("count", [8, 200])
def test_too_many_clocks_are_simulated(count):
    times, model = [10, 50, 200], plant(count, needed=count, failure="weibull(shape=1.5, mean=3000)", repair=REPAIR)
    one = rpgt.transient(plant(failure="weibull(shape=1.5, mean=3000)", repair=REPAIR), times)
    frame = rpgt.transient(model, times, measures=["reliability", "availability"], seed=1)
    assert frame.attrs["method"].endswith("simulation")
    for name in ("reliability", "availability"):
        assert (np.abs(frame[name] - one[name] ** count) <= 2.5 * frame[f"{name} error"]).all()
        assert frame.attrs["errors"][name] < 0.01


def test_the_error_is_shown_everywhere():
    arguments = "transient", overlap("two_crews_lognormal"), "--times", "0:2 days:3", "--measure", "availability"
    printed = run(*arguments).stdout
    assert "method: phases" in printed
    assert printed.count("±") == 3
    document = json.loads(run(*arguments, "--json").stdout)
    assert (document["exact"], document["columns"]["time"]) == (False, [0, 24, 48])
    assert max(document["columns"]["availability error"]) == document["errors"]["availability"] > 0
    frame = rpgt.transient(rpgt.load(overlap("two_crews_lognormal")), [0, "1 day"], measures="availability")
    (axes,) = transient_figure(frame).axes
    assert (len(axes.lines), len(axes.collections)) == (1, 1)


def test_a_time_past_all_methods_is_refused(monkeypatch):
    monkeypatch.setattr("rpgt.engines.time.phased.WORK", 1e8)
    with pytest.raises(rpgt.RpgtError, match="solve gives the long run"):
        rpgt.transient(plant(2, failure=WEAR, repair=REPAIR), [1e30], measures="availability")


def test_completions_that_phases_spread_into_a_rate_are_noted():
    """The other clock changes nothing, but leaves no regeneration points."""
    moves = [("good", "bad", "f"), ("bad", "good", "g"), ("good", "good", "other"), ("bad", "bad", "other")]
    diagram = {
        "activities": {"f": "deterministic(value=2)", "g": "exponential(mean=1)", "other": "erlang(shape=2, mean=7)"},
        "states": {"good": "up", "bad": "failed"},
        "transitions": [{"from": source, "to": target, "after": clock} for source, target, clock in moves],
        "measures": {"lives": "count(f)", "repairs": "count(g)"},
    }
    frame = rpgt.transient(rpgt.from_dict(diagram), [200], measures=["lives", "repairs"])
    assert frame.attrs["method"] == "phases"
    assert_within(frame, "repairs", 1 / 3, 1e-3)
    (note,) = frame.attrs["notes"]
    assert note.startswith("lives leaves out")
    assert "phases spread" in note


@pytest.mark.filterwarnings("ignore::rpgt.RpgtWarning")
@pytest.mark.parametrize(
    "moves",
    [
        [{"from": "new", "to": "old", "after": "f"}, {"from": "old", "to": "new", "rate": 1}],
        [{"from": "new", "to": "old", "rate": 1}, {"from": "old", "to": "old", "after": "f"}],
    ],
    ids=["from the start", "renewing itself"],
)
def test_the_jumps_of_an_empirical_law_are_not_smoothed(moves):
    """Even from a random start, its completions never settle into the steady rate that every order would give."""
    states = {"new": "up", "old": "failed"}
    model = rpgt.from_dict({"activities": {"f": "empirical(0.3, 0.8, 1.1)"}, "states": states, "transitions": moves})
    with pytest.raises(Declined, match="f puts too many jumps"):
        Phased(process_of(*prepare(model), []), np.array([90.0]), False)


def test_columns_of_errors_come_after_all_the_values():
    frame = rpgt.transient(rpgt.load(overlap("resumed_repair")), [10], measures=["reliability", "busy"])
    assert list(frame) == ["time", "reliability", "busy", "reliability error", "busy error"]
