"""`transient` on exponential models, and what is the same for all: columns, accumulation, refusals, the command."""

import json
import math

import mpmath
import numpy as np
import pytest
from families import cube, ladder
from scipy import integrate, sparse
from scipy.sparse.linalg import expm_multiply
from support import CASES, PLANTS, close, known_answer, known_model, known_path, run

import rpgt
from rpgt.engines.interface import Declined
from rpgt.engines.time.choose import solved
from rpgt.engines.time.process import process_of
from rpgt.model.measures import Quantity
from rpgt.model.validation import prepare
from rpgt.render.curves import transient_figure
from rpgt.render.figures import figure_bytes

pytestmark = pytest.mark.filterwarnings(
    "error::rpgt.RpgtWarning", "ignore:.*(mean time between failures|no state is failed)"
)
NO_PLAIN_INTEGRAL = ("edge_starts_failed", "edge_two_endings", "stiff_fast_switching")
"""MTSF is 0 or infinite, or the curve has too many kinks for a quick test."""


def unit(failure=0.02, repair=0.5, **measures):
    model = rpgt.Model("unit", time_unit="hour").add_parameter("lambda", failure).add_parameter("mu", repair)
    model.add_state("good", "up").add_state("bad", "failed")
    model.add_transition("good", "bad", rate="lambda").add_transition("bad", "good", rate="mu", tags=["mend"])
    for name, expression in measures.items():
        model.add_measure(name, expression)
    return model


def by_mpmath(rates, members, time):
    """The chance of being among `members` at that time, from state 0, at 60 digits."""
    with mpmath.workdps(60):
        generator = mpmath.matrix(rates.tolist())
        for row in range(len(rates)):
            generator[row, row] = -mpmath.fsum(generator[row, :])
        chances = mpmath.expm(generator * time)
        return float(mpmath.fsum(chances[0, int(state)] for state in np.flatnonzero(members)))


@pytest.mark.parametrize(("failure", "repair"), [(0.02, 0.5), (1e-9, 1e3), (1e4, 1e-4)])
def test_one_repairable_unit(failure, repair):
    times, total = np.array([0, 1e-9, 1e-3, 1, 30, 1e5]), failure + repair
    down = failure / total * -np.expm1(-total * times)
    up = (repair + failure * np.exp(-total * times)) / total
    frame = rpgt.transient(unit(failure, repair, mends="count(mend)"), times)
    assert frame["unavailability"].tolist() == close(down.tolist(), 1e-12)
    assert frame["availability"].tolist() == close(up.tolist(), 1e-12)
    assert frame["failure_frequency"].tolist() == close((failure * up).tolist(), 1e-12)
    assert frame["mends"].tolist() == close((repair * down).tolist(), 1e-12)
    assert frame["reliability"].tolist() == close(np.exp(-failure * times).tolist(), 1e-12)


def test_accumulated_measures_are_integrals_of_the_values_at_each_instant():
    model = unit(profit="100*availability - 40*count(mend) - 7", fixed="3", square="availability^2 + 2*time(bad)")
    times = np.array([30, 0, 0.5, 1e4])
    frame = rpgt.transient(model, times, cumulative=True)
    a, b, total = 0.5 / 0.52, 0.02 / 0.52, 0.52
    uptime = a * times - b * np.expm1(-total * times) / total
    squares = (
        a * a * times - 2 * a * b * np.expm1(-total * times) / total - b * b * np.expm1(-2 * total * times) / total / 2
    )
    assert frame["time"].tolist() == times.tolist()
    assert frame["availability"].tolist() == close(uptime.tolist())
    assert frame["profit"].tolist() == close((100 * uptime - 20 * (times - uptime) - 7 * times).tolist())
    assert frame["fixed"].tolist() == (3 * times).tolist()
    assert frame["square"].tolist() == close((squares + 2 * (times - uptime)).tolist())
    assert frame["reliability"].tolist() == close(np.exp(-0.02 * times).tolist())
    assert frame.attrs["units"]["availability"] == "hour"


def test_an_integral_that_diverges_is_not_given_in_silence():
    with pytest.warns(rpgt.RpgtWarning, match="odd could not be found"):
        rpgt.transient(unit(odd="1/unavailability"), [10], cumulative=True)


@pytest.mark.parametrize("seed", range(5))
def test_stiff_chains_where_rate_times_time_is_1e8(seed):
    random = np.random.default_rng(seed)
    rates = 10 ** random.uniform(-8, 1, (5, 5)) * (random.random((5, 5)) < 0.6)
    rates[0, 1], rates[1, 0], rates[1, 4], rates[:2, 2:4] = 1e3, 400, 1e-5, 1e-5
    np.fill_diagonal(rates, 0)
    failed = np.arange(5) == 4
    frame = rpgt.transient(rpgt.from_generator(rates, np.where(failed, "failed", "up")), [0.37, 1e5])
    for _, row in frame.iterrows():
        assert row["unavailability"] == close(by_mpmath(rates, failed, row["time"]), 1e-11)
        assert row["reliability"] == close(by_mpmath(rates * ~failed[:, None], ~failed, row["time"]), 1e-11)


@pytest.mark.parametrize("name", [name for name in PLANTS + CASES if name != "stiff_fast_switching"])
def test_the_curves_tend_to_the_long_run(name):
    expected = known_answer(name)["measures"]
    frame = rpgt.transient(known_model(name), [1e13])
    assert set(expected) - set(frame) == {"mtsf", "mtbf", "mean_down_time"}
    for measure in set(expected) & set(frame):
        assert frame[measure][0] == pytest.approx(expected[measure], rel=1e-5, abs=0 if expected[measure] else 1e-9)


@pytest.mark.parametrize("name", [name for name in PLANTS + CASES if name not in NO_PLAIN_INTEGRAL])
def test_the_integral_of_reliability_is_mtsf(name):
    mtsf = known_answer(name)["measures"]["mtsf"]
    nodes, weights = np.polynomial.legendre.leggauss(4)
    cuts = mtsf * np.append(np.linspace(0, 2, 400, endpoint=False), np.geomspace(2, 30, 1000))
    times = cuts[:-1, None] + np.diff(cuts)[:, None] * (nodes + 1) / 2
    curve = rpgt.transient(known_model(name), times.ravel(), measures="reliability")["reliability"].to_numpy()
    integral = (curve.reshape(times.shape) @ weights) @ np.diff(cuts) / 2
    assert integral == close(mtsf, 1e-9 if name in PLANTS else 2e-5)


def test_a_large_chain_against_scipy():
    rates, status = ladder(800)
    generator = (rates - sparse.diags_array(rates.sum(axis=1))).T.tocsc()
    chances = expm_multiply(generator, np.eye(1, len(status))[0], 0, 200, 401)
    availability = chances @ (status == "up")
    model = rpgt.from_generator(rates, status)
    assert rpgt.transient(model, [0, 1, 200])["availability"].tolist() == close(availability[[0, 2, 400]].tolist())
    uptime = rpgt.transient(model, [200], cumulative=True)["availability"][0]
    assert uptime == close(integrate.simpson(availability, dx=0.5), 1e-5)


def independent_units(failures, repairs):
    """The chain of units that share nothing, and each unit's state in each of its states."""
    rates = sparse.csr_array((1, 1))
    for failure, repair in zip(failures, repairs, strict=True):
        rates = sparse.kronsum(rates, sparse.csr_array([[0, failure], [repair, 0]]), "csr")
    return rates, np.arange(rates.shape[0])[:, None] >> np.arange(len(failures)) & 1


def test_a_large_chain_that_mixes_soon_at_a_huge_time():
    failures, repairs = np.linspace(0.01, 0.1, 12), np.linspace(1, 2, 12)
    rates, down = independent_units(failures, repairs)
    times = np.array([0.5, 40, 1e7])
    frame = rpgt.transient(rpgt.from_generator(rates, np.where(down.all(axis=1), "failed", "up")), times)
    each = failures / (failures + repairs) * -np.expm1(-(failures + repairs) * times[:, None])
    assert frame["unavailability"].tolist() == close(each.prod(axis=1).tolist())


def test_the_slow_decay_of_a_large_chain():
    """Twelve like units with a crew each lump into a chain of thirteen states."""
    rates, down = independent_units([0.01] * 12, [1.0] * 12)
    failed, count = down.sum(axis=1) >= 5, np.arange(6)
    lumped = np.diag(0.01 * (12 - count[:-1]), 1) + np.diag(1.0 * count[1:] * (count[1:] < 5), -1)
    absorbing = rpgt.from_generator(sparse.diags_array(1.0 * ~failed) @ rates, np.where(failed, "failed", "up"))
    frame, totals = (rpgt.transient(absorbing, [3, 1e4, 1e7], cumulative) for cumulative in (False, True))
    for at, time in enumerate(frame["time"]):
        assert frame["reliability"][at] == close(by_mpmath(lumped, count < 5, time))
        assert totals["failure_frequency"][at] == close(by_mpmath(lumped, count == 5, time))
        assert frame["unavailability"][at] == close(by_mpmath(lumped, count == 5, time))
    small = rpgt.transient(rpgt.from_generator(lumped, np.where(count == 5, "failed", "up")), frame["time"], True)
    assert totals["unavailability"].tolist() == close(small["unavailability"].tolist())


def test_a_large_stiff_chain_that_mixes_slowly():
    """A slow unit beside a fast, long queue that has nothing to do with it."""
    queue = sparse.diags_array([np.full(1499, 500.0), np.full(1499, 499.0)], offsets=[-1, 1])
    rates = sparse.kronsum(sparse.csr_array([[0, 1e-5], [2e-5, 0]]), queue, "csr")
    model = rpgt.from_generator(rates, np.where(np.arange(3000) % 2, "failed", "up"))
    times = np.array([0, 2e4, 1e5])
    frame = rpgt.transient(model, times, measures=["reliability", "unavailability"])
    assert frame["reliability"].tolist() == close(np.exp(-1e-5 * times).tolist())
    assert frame["unavailability"].tolist() == close((-np.expm1(-3e-5 * times) / 3).tolist())
    downtime = rpgt.transient(model, times, True, measures="unavailability")["unavailability"]
    assert downtime.tolist() == close(((times + np.expm1(-3e-5 * times) / 3e-5) / 3).tolist())


def test_a_chain_that_no_equations_can_take_is_declined(monkeypatch):
    monkeypatch.setattr("rpgt.engines.time.markov.MOST_WORK", 1e6)
    monkeypatch.setattr("rpgt.engines.time.markov.DENSE_STATES", 100)
    with pytest.raises(Declined, match="too tangled"):
        solved(process_of(*prepare(rpgt.from_generator(*cube(12))), [Quantity("capacity")]), np.array([1e8]), False)


def test_columns_and_overrides():
    model = unit(late="2*mtsf", later="late + 1", reliability="0.5*availability")
    frame = rpgt.transient(model, 10, parameters={"λ": 0.1})
    assert list(frame) == [
        "time", "reliability", "availability", "unavailability", "full_availability", "reduced_availability",
        "mean_capacity", "failure_frequency", "reliability (measure)",
    ]  # fmt: skip
    assert frame["reliability"][0] == close(math.exp(-1))
    with pytest.raises(rpgt.RpgtError, match="later has no value at an instant"):
        rpgt.transient(model, 10, measures="later")


def test_starts_and_endings():
    assert rpgt.transient(known_model("edge_starts_failed"), [0, 5])["reliability"].tolist() == [0, 0]
    assert rpgt.transient(known_model("edge_two_endings"), [1e6])["reliability"][0] == close(0.75)
    alone = rpgt.transient(rpgt.Model("alone").add_state("on", "up"), [0, 4], cumulative=True)
    assert (alone["availability"].tolist(), alone["reliability"].tolist()) == ([0, 4], [1, 1])


@pytest.mark.parametrize(
    "times", [[], [-1], [math.nan], [math.inf], "soon", [[1, 2], [3, 4]], None, [1j], range(10**12)]
)
def test_bad_times(times):
    with pytest.raises(rpgt.RpgtError, match="time"):
        rpgt.transient(unit(), times)


def test_the_command(tmp_path):
    printed = json.loads(run("transient", known_path("edge_starts_failed"), "--times", "0:8", "--json").stdout)
    assert list(printed) == ["name", "cumulative", "method", "exact", "errors", "notes", "columns"]
    assert printed["columns"]["availability"][-1] == close(0.25 / 0.26 * -math.expm1(-0.26 * 8))
    table = run("transient", "centrifuge", "--times", "720", "--cumulative", "--measure", "profit").stdout
    assert "accumulated over (0, t]" in table and "availability" not in table
    files = tmp_path / "curves.csv", tmp_path / "curves.svg"
    assert (
        run("transient", "hybrid_boiler", "--times", "1:100:5:log", "-o", files[0], "--plot", files[1]).exit_code == 0
    )
    assert len(files[0].read_text("utf-8-sig").splitlines()) == 6 and b"<svg" in files[1].read_bytes()
    for wrong in (["--times", "-1"], ["--times", "5", "--plot", files[1]], ["--times", "1", "--measure", "mtsf"]):
        assert run("transient", "hybrid_boiler", *wrong).exit_code == 2


def test_the_plot_names_its_axes_and_keeps_text_as_text():
    model = unit(mends="count(mend)")
    model.name = r"$\nonsense{ & <b>$"
    figure = transient_figure(rpgt.transient(model, np.linspace(0, 50, 30)))
    assert [axes.get_ylabel().replace("\n", " ") for axes in figure.axes] == ["probability", "mends (per hour)"]
    assert figure.axes[-1].get_xlabel() == "time t (hour)"
    assert len({line.get_linestyle() for line in figure.axes[0].lines}) == 2
    assert figure_bytes(figure, "png")
