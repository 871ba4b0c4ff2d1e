"""`simulate`: its intervals cover, it owns up to what it did not see, and a seed repeats it anywhere."""

import ast
import json
import math
import multiprocessing
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from simulation import python_loop
from support import CASES, PLANTS, close, known_answer, known_model, known_path, run

import rpgt

pytestmark = pytest.mark.filterwarnings("error::rpgt.RpgtWarning", "ignore:no state is failed")
ORDINARY = [name for name in CASES if not name.startswith(("stiff_", "edge_"))]


def model_of(states, transitions, **activities):
    """A transition is (from, to, a rate or an activity), and may have a dictionary of more."""
    model = rpgt.Model("test")
    for name, law in activities.items():
        model.add_activity(name, law)
    for name, status in states.items():
        model.add_state(name, status)
    for source, target, how, *more in transitions:
        model.add_transition(source, target, **{"after" if isinstance(how, str) else "rate": how}, **dict(*more))
    return model


def two_in_parallel():
    """Two units that share nothing, each with a life and a repair that age: no entry is regenerative."""
    moves = [(f"{a}{b}", f"{1 - a}{b}", "mend_a" if a else "life_a") for a in (0, 1) for b in (0, 1)]
    moves += [(f"{a}{b}", f"{a}{1 - b}", "mend_b" if b else "life_b") for a in (0, 1) for b in (0, 1)]
    return model_of(
        {"00": "up", "01": "reduced", "10": "reduced", "11": "failed"},
        moves,
        life_a="weibull(shape=3, mean=40)",
        mend_a="deterministic(value=10)",
        life_b="gamma(shape=0.7, mean=18)",
        mend_b="lognormal(mean=2, sd=1)",
    )


def covers(estimate, exact):
    return estimate.low <= exact <= estimate.high


def coverage(model, exact, seeds, **options):
    with warnings.catch_warnings(action="ignore", category=rpgt.RpgtWarning):
        runs = [rpgt.simulate(model, seed, measures=list(exact), **options) for seed in seeds]
    return {name: np.mean([covers(one[name], value) for one in runs]) for name, value in exact.items()}


@pytest.mark.parametrize("name", PLANTS + [name for name in CASES if not name.startswith("stiff_")])
def test_known_answers(name):
    simulation = rpgt.simulate(known_model(name), 1, events=300_000, confidence=0.9999)
    for measure, exact in known_answer(name)["measures"].items():
        found = simulation[measure]
        if found.low < found.high:
            assert covers(found, exact) and found.high - found.low < 0.3 * abs(exact), measure
        else:
            assert [found.mean, found.low, found.high] == close([exact] * 3)


def test_95_percent_intervals_cover_about_95_percent_of_the_time():
    shares = []
    for at, name in enumerate(ORDINARY):
        answers = known_answer(name)["measures"]
        exact = {key: answers[key] for key in ("mtsf", "unavailability", "mtbf", "mean_down_time", list(answers)[-1])}
        shares.append(list(coverage(known_model(name), exact, range(15 * at, 15 * at + 15), events=20_000).values()))
    assert 0.92 < np.concatenate(shares).mean() < 0.98
    assert np.concatenate(shares).min() > 0.65


def test_coverage_without_regeneration_and_of_nonlinear_measures():
    model = two_in_parallel().add_measure("bent", "exp(20*unavailability) / sqrt(count(mend_a)) - 9*availability^2")
    exact = {
        "unavailability": 0.2 * 0.1,
        "failure_frequency": 0.2 / 20 + 0.1 / 50,
        "bent": math.exp(0.4) * math.sqrt(50) - 9 * 0.98**2,
    }
    assert all(0.86 < share < 1 for share in coverage(model, exact, range(60), events=20_000).values())


@pytest.mark.parametrize("rate", [2e-4, 1e-3])
def test_coverage_with_a_handful_of_failures(rate):
    """About 1 and 5 failures are seen."""
    moves = [("a", "b", 1), ("b", "a", 1), ("b", "out", rate), ("out", "a", 0.1)]
    model = model_of({"a": "up", "b": "up", "out": "failed"}, moves)
    mtsf = (2 + rate) / rate
    exact = {"mtsf": mtsf, "mtbf": mtsf + 10, "unavailability": 10 / (mtsf + 10)}
    assert min(coverage(model, exact, range(40), events=10_000).values()) >= 0.9


def test_a_long_first_stay_leaves_no_bias():
    moves = [("new", "good", 1e-9), ("good", "bad", 1), ("bad", "good", 3)]
    simulation = rpgt.simulate(model_of({"new": "up", "good": "up", "bad": "failed"}, moves), 1, events=100_000)
    assert simulation["availability"].mean == close(0.75, 0.01)
    assert simulation["mtsf"].mean == close(1e9, 0.02)


def test_mtsf_with_overlapping_clocks_against_a_plain_loop():
    model = two_in_parallel()
    lives = [python_loop(model, 10**6, seed, until_failure=True)[1] for seed in range(1500)]
    found = rpgt.simulate(model, 1, measures="mtsf", events=500_000)["mtsf"]
    assert abs(found.mean - np.mean(lives)) < 4 * np.std(lives) / math.sqrt(len(lives))


def test_a_restart_of_one_clock_leaves_the_other_its_age():
    """Shocks at rate 1 restart a job of length 1, which so takes e - 1 on average; they leave the shift alone."""
    moves = [("on", "on", 1, {"restart": ["job"]}), ("on", "on", "job"), ("on", "on", "shift")]
    model = model_of({"on": "up"}, moves, job="deterministic(value=1)", shift="uniform(low=7, high=9)")
    simulation = rpgt.simulate(
        model.add_measure("jobs", "count(job)").add_measure("shifts", "count(shift)"), 1, events=10**6
    )
    assert simulation["jobs"].mean == close(1 / (math.e - 1), 0.01)
    assert simulation["shifts"].mean == close(1 / 8, 0.002)
    assert simulation["mtsf"].low == math.inf


@pytest.mark.parametrize("name", ["stiff_standby", "stiff_general", "stiff_fast_switching"])
def test_no_failure_seen_is_no_certain_zero(name):
    with pytest.warns(rpgt.RpgtWarning) as caught:
        simulation = rpgt.simulate(known_model(name), 1, events=100_000)
    assert [str(warning.message) for warning in caught] == list(simulation.notes)
    assert "no failure was seen" in simulation.notes[0]
    assert simulation.events < 10 * 100_000
    assert math.isnan(simulation["mtsf"].mean) and simulation["mtsf"].low > 0
    for measure in ("mtsf", "mtbf", "availability", "unavailability", "failure_frequency", "mean_down_time"):
        assert covers(simulation[measure], known_answer(name)["measures"][measure])
        assert simulation[measure].low < simulation[measure].high


def test_lives_cut_short_give_only_a_lower_limit():
    """Half of the systems fail at once, and the others after a million moves."""
    moves = [("new", "out", 1), ("new", "a", 1), ("a", "b", 1), ("b", "a", 1), ("b", "out", 2e-6)]
    model = model_of({"new": "up", "a": "up", "b": "up", "out": "failed"}, moves)
    with pytest.warns(rpgt.RpgtWarning, match="cut short"):
        simulation = rpgt.simulate(model, 1, events=100_000)
    assert math.isnan(simulation["mtsf"].mean) and covers(simulation["mtsf"], 5e5)
    assert simulation["unavailability"].low == 1


def test_a_rare_way_to_a_long_stay_widens_the_intervals():
    moves = [("a", "b", 1), ("b", "a", 9), ("a", "c", 1e-10), ("c", "d", 1), ("d", "c", 1), ("c", "a", 1e-10)]
    model = model_of({"a": "up", "b": "failed", "c": "up", "d": "failed"}, moves)
    with pytest.warns(rpgt.RpgtWarning, match="no run entered c, d"):
        assert covers(rpgt.simulate(model, 1, events=100_000)["availability"], 18 / 28)


def test_a_chain_that_is_still_drifting_has_no_narrow_intervals():
    rates = sparse.diags_array([np.full(19_999, 1.0), np.full(19_999, 2.0)], offsets=[-1, 1])
    model = rpgt.from_generator(rates, np.where(np.arange(20_000) < 300, "up", "failed"))
    with pytest.warns(rpgt.RpgtWarning, match="too short"):
        assert covers(rpgt.simulate(model, 1, events=50_000, measures="availability")["availability"], 0)


def test_closed_classes_are_weighed_by_their_chances_and_not_their_paces():
    moves = [("new", "a", 1), ("new", "c", 3), ("a", "b", 1e3), ("b", "a", 1e3), ("c", "d", 1e-3), ("d", "c", 9e-3)]
    model = model_of({"new": "up", "a": "up", "b": "failed", "c": "up", "d": "failed"}, moves)
    assert coverage(model, {"availability": 0.25 * 0.5 + 0.75 * 0.9}, range(30), events=10_000)["availability"] > 0.85


def test_a_clock_that_cannot_win_is_no_way_out():
    moves = [("on", "serviced", "limit"), ("on", "out", "life"), ("serviced", "on", "swap")]
    laws = {"limit": "deterministic(value=9)", "life": "uniform(low=9, high=20)", "swap": "deterministic(value=1)"}
    simulation = rpgt.simulate(model_of({"on": "up", "serviced": "down", "out": "failed"}, moves, **laws), events=10**5)
    assert simulation["mtsf"].low == math.inf
    assert covers(simulation["availability"], 0.9) and simulation["availability"].mean == close(0.9)


def test_deterministic_clocks_that_end_together_are_refused():
    states = {"a": "up", "b": "up", "c": "failed"}
    laws = {"x": "deterministic(value=0.3)", "y": "deterministic(value=0.1)"}
    at_the_third_turn = model_of(states, [("a", "a", "y"), ("a", "c", "x"), ("c", "b", 1)], **laws)
    laws["y"] = laws["x"]
    seldom = model_of(states, [("a", "a", 1), ("a", "b", 1e-12), ("b", "a", "x"), ("b", "c", "y")], **laws)
    for model, state in ((at_the_third_turn, "a"), (seldom, "b")):
        with pytest.raises(rpgt.RpgtError, match=f"x and y in state {state}: two deterministic times end together"):
            rpgt.simulate(model, 1)


def test_a_pole_within_an_interval_leaves_no_limits():
    model = known_model("edge_starts_failed").add_measure("wild", "1/(unavailability - 1/26)")
    found = rpgt.simulate(model, 1, events=10_000, confidence=0.9999)["wild"]
    assert (found.low, found.high) == (-math.inf, math.inf)


def test_a_wanted_precision():
    model = known_model("cold_standby_weibull")
    simulation = rpgt.simulate(model, 1, measures=["unavailability", "mtsf"], precision=0.01)
    assert list(simulation) == ["unavailability", "mtsf"]
    assert all(0.002 < found.high / found.mean - 1 <= 0.01 for found in simulation.values())
    with pytest.warns(rpgt.RpgtWarning, match="mtsf did not reach the precision 1e-05"):
        assert rpgt.simulate(model, 1, measures="mtsf", precision=1e-5, events=4_000_000).events < 4_100_000


def test_a_seed_repeats_it_with_any_executor():
    model = known_model("carried_cycle")
    first = rpgt.simulate(model, events=50_000)
    assert first != rpgt.simulate(model, first.seed + 1, events=50_000)
    assert first["mtsf"] == rpgt.simulate(model, first.seed, events=50_000, measures="MTSF")["mtsf"]
    for executor in (ThreadPoolExecutor(3), ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))):
        with executor:
            assert rpgt.simulate(model, first.seed, events=50_000, executor=executor) == first


def test_on_a_dask_cluster():
    distributed = pytest.importorskip("distributed", reason="needs the extra 'cluster'")
    options = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 1, "processes": False, "protocol": "tcp"}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        shared = rpgt.simulate(two_in_parallel(), 5, events=50_000, executor=client)
    assert shared == rpgt.simulate(two_in_parallel(), 5, events=50_000)


def test_parameters_override():
    simulation = rpgt.simulate(known_model("cold_standby_weibull"), 1, parameters={"lambda": 0}, events=10_000)
    assert (simulation["availability"].low, simulation["mtsf"].low) == (1, math.inf)


@pytest.mark.parametrize(
    "options",
    [
        *({"seed": seed} for seed in (-1, 1.5, "1", True, math.nan, 10**400)),
        *({"events": events} for events in (10, 1e13, math.inf)),
        *({"precision": precision} for precision in (0, 5, math.nan)),
        {"confidence": 95},
        {"measures": ["profits"]},
        {"measures": 3},
        {"executor": 4},
    ],
)
def test_bad_options(options):
    with pytest.raises(rpgt.RpgtError, match=next(iter(options)).rstrip("s")):
        rpgt.simulate(known_model("restart"), **options)


def test_a_general_law_is_refused():
    with pytest.raises(rpgt.RpgtError, match="the law of g is general"):
        rpgt.simulate(model_of({"a": "up", "b": "failed"}, [("a", "b", 1), ("b", "a", "g")], g="general"))


def test_it_shares_nothing_with_the_kernel():
    package = Path(rpgt.__file__).parent
    for path in [package / "studies/simulate.py", *(package / "engines/simulation").rglob("*.py")]:
        modules = [
            node.module for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.ImportFrom)
        ]
        assert not [module for module in modules if module.startswith("rpgt.engines.regenerative")]


def test_the_command():
    arguments = "simulate", known_path("stiff_standby"), "--seed", 3, "--events", "1e5", "--confidence", "99%"
    result = run(*arguments, "--json")
    printed = json.loads(result.stdout)
    assert list(printed) == ["name", "seed", "confidence", "events", "measures", "notes", "exact", "errors"]
    assert (printed["measures"]["mtsf"]["mean"], printed["measures"]["mtsf"]["high"]) == (None, "inf")
    assert "warning: no failure was seen" in result.stderr
    table = run(*arguments).stdout
    assert "99% low" in table and "seed 3" in table and "unknown" in table
    assert run("simulate", "centrifuge", "--events", "many").exit_code == 2


def test_it_shows_itself_in_a_notebook():
    model = known_model("restart")
    model.name = "<b>"
    html = rpgt.simulate(model, 1, events=10_000)._repr_html_()
    assert "<table>" in html and "&lt;b&gt;" in html
