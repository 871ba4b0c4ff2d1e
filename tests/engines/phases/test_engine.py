"""The phases engine against known answers, closed forms, the regenerative engine and the simulator."""

import json
import math

import numpy as np
import pytest
from phases_errors import EXACT, compared, random_diagram
from scipy import integrate, stats
from support import DATA, close

import rpgt
from rpgt.engines.interface import Declined, Question
from rpgt.engines.phases.engine import WORK, answer
from rpgt.engines.phases.work import Work

pytestmark = pytest.mark.filterwarnings("ignore::rpgt.RpgtWarning")
OVERLAPS = sorted((DATA / "overlap").glob("*.yaml"))
WEAR = "weibull(shape=2, mean=100)"


def diagram(states, moves, activities, **more):
    """A move is a source, a target, and a rate or an activity."""
    transitions = [{"from": a, "to": b, "after" if isinstance(by, str) else "rate": by} for a, b, by in moves]
    return rpgt.from_dict({"states": states, "activities": activities, "transitions": transitions} | more)


def cold_standby(life, repair, **more):
    moves = [("S0", "S1", "f"), ("S1", "S0", "g"), ("S1", "S2", "f"), ("S2", "S1", "g")]
    return diagram({"S0": "up", "S1": "up", "S2": "failed"}, moves, {"f": life, "g": repair}, **more)


def pumps(**unit):
    return rpgt.from_dict({"units": {"pump": unit}, "system": {"crews": unit.pop("crews", 1)}})


def by_phases(model, *measures):
    question = Question(model)
    return answer(question, measures or list(question.outline.measures))


def assert_right(found, expected, digits=6, doubt=1e-10):
    """Each value has so many digits, and lies within its stated error, which is small too."""
    for name, value in expected.items():
        assert found.values[name] == close(value, 10.0**-digits), name
        error = found.errors.get(name, 0)
        assert abs(found.values[name] - value) <= error + doubt * abs(value), name
        assert error <= 10.0 ** (1 - digits) * abs(value), name


@pytest.mark.parametrize("path", OVERLAPS, ids=lambda path: path.stem)
def test_known_answers(path):
    known, found = json.loads(path.with_suffix(".json").read_text("utf-8")), by_phases(rpgt.load(path))
    assert_right(found, known["measures"], doubt=known["rtol"])
    states, chances, errors = found.by_state[:3]
    expected = np.array([known["state_probabilities"][state] for state in states])
    assert chances == pytest.approx(expected, rel=1e-6, abs=1e-12)
    assert (np.abs(chances - expected) <= errors + known["rtol"] * expected + 1e-15).all()


@pytest.mark.parametrize("path", sorted((DATA / "units").glob("*.yaml")), ids=lambda path: path.stem)
def test_plants_of_units(path):
    known = json.loads(path.with_suffix(".json").read_text("utf-8"))
    assert_right(by_phases(rpgt.load(path)), known["measures"], doubt=known["rtol"])


def test_solve_says_what_ran_and_refuses_it_where_only_exact_will_do():
    model = rpgt.load(DATA / "overlap" / "parallel_wear_one_crew.yaml")
    solution = rpgt.solve(model)
    assert (solution.method, solution.exact, solution.base) == ("phases", False, None)
    assert 0 < solution.errors["mtsf"] < 1e-6 * solution["mtsf"]
    assert dict(rpgt.solve(model)) == dict(solution)
    with pytest.raises(rpgt.RpgtError, match="no exact answer"):
        rpgt.solve(model, exact=True)


@pytest.mark.parametrize(
    ("repair", "same"),
    [
        ("uniform(low=4, high=40)", stats.uniform(4, 36)),
        ("rayleigh(sigma=15)", stats.rayleigh(scale=15)),
        ("inverse_gaussian(mean=20, shape=40)", stats.invgauss(0.5, scale=40)),
        ("lognormal(mu=1, sigma=1.5)", stats.lognorm(1.5, scale=math.e)),
        ("shifted(5, gamma(shape=2, scale=6))", stats.gamma(2, 5, 6)),
        (stats.triang(0.3, 2, 30), stats.triang(0.3, 2, 30)),
        (stats.fisk(4, scale=10), stats.fisk(4, scale=10)),
        ("empirical(2, 9, 9, 40)", stats.rv_discrete(values=([2, 9, 40], [0.25, 0.5, 0.25]))),
        (
            "mixture(0.9, deterministic(value=8), 0.1, deterministic(value=70))",
            stats.rv_discrete(values=([8, 70], [0.9, 0.1])),
        ),
    ],
    ids=lambda value: value[:9] if isinstance(value, str) else "",
)
def test_any_law(repair, same):
    """MTSF = E[f](1 + 1/P(f < g)), and availability = E[f] / E[max(f, g)]."""
    scale = 100 / math.gamma(1.5)
    fails = same.expect(lambda g: -np.expm1(-((g / scale) ** 2)))
    down = same.expect(lambda g: g - 100 * (2 * stats.norm.cdf(g / scale * math.sqrt(2)) - 1))
    expected = {"mtsf": 100 * (1 + 1 / fails), "unavailability": down / (100 + down)}
    assert_right(by_phases(cold_standby(WEAR, repair)), expected, digits=5, doubt=1e-8)


@pytest.mark.parametrize("life", [1e3, 1e7, 1e11])
def test_a_tiny_unavailability_keeps_its_digits(life):
    """With a crew each, and wear that never stops, the units are independent."""
    found = by_phases(
        pumps(count=2, failure=f"weibull(shape=3, mean={life})", repair="lognormal(mean=2, sd=1)", crews=2)
    )
    out = 2 / (life + 2)
    assert_right(found, {"unavailability": out**2, "failure_frequency": 2 * out / (life + 2)})


@pytest.mark.parametrize("switching", [1e-3, 1e-8, 1e-13, 1e-18])
def test_seasons_that_hardly_ever_change_are_weighed_rightly_or_declined(switching):
    moves = [(f"{s}0", f"{s}1", "f") for s in "AB"] + [(f"{s}1", f"{s}0", "g") for s in "AB"]
    moves += [(f"A{i}", f"B{i}", switching) for i in "01"] + [(f"B{i}", f"A{i}", 3 * switching) for i in "01"]
    states = {"A0": "up", "A1": "failed", "B0": "reduced", "B1": "failed"}
    model = diagram(states, moves, {"f": WEAR, "g": "lognormal(mean=25, sd=9)"})
    try:
        found = by_phases(model, "reduced_availability")
    except Declined:
        assert switching < 1e-10
    else:
        assert_right(found, {"reduced_availability": 0.2}, digits=4)


def test_a_fixed_time_that_is_halted_and_resumed():
    """It runs for 10 in all, and is put aside 3 times on average, for a mean of 2 each."""
    states = {"good": "up", "repair": "failed", "aside": "down"}
    moves = [("good", "repair", "f"), ("repair", "good", "g"), ("repair", "aside", 0.3), ("aside", "repair", "h")]
    laws = {"f": WEAR, "g": "deterministic(value=10)", "h": "weibull(shape=3, mean=2)"}
    found = by_phases(diagram(states, moves, laws, resume=["g"]))
    assert_right(found, {"unavailability": 16 / 116, "failure_frequency": 4 / 116, "mtsf": 100}, digits=8)


def test_a_short_fixed_repair_beside_a_long_test_interval():
    """One unit: a cycle is the test interval, and a repair takes its first 8 hours if the last one ended in failure."""
    rate, interval = 1e-4, 2190
    found = by_phases(pumps(failure=rate, test_interval=interval, repair="deterministic(value=8)"))
    fresh, late = (-math.expm1(-rate * time) for time in (interval, interval - 8))
    failures = fresh / (1 + fresh - late) / interval
    assert_right(found, {"failure_frequency": failures, "availability": failures / rate})


def test_several_closed_classes():
    life, other = stats.weibull_min(2, scale=100), stats.lognorm(0.5, scale=80)
    first = integrate.quad(lambda t: life.pdf(t) * other.sf(t), 0, 1000)[0]
    states = {"start": "up", "A0": "up", "A1": "failed", "end": "down"}
    moves = [("start", "A0", "f"), ("start", "end", "h"), ("A0", "A1", "h"), ("A1", "A0", 0.1)]
    laws = {"f": "weibull(shape=2, scale=100)", "h": f"lognormal(mu={math.log(80)}, sigma=0.5)"}
    found = by_phases(diagram(states, moves, laws))
    assert_right(found, {"availability": first * other.mean() / (other.mean() + 10)})
    assert found.values["mtsf"] == math.inf
    assert found.by_state.probabilities[[0, 3]] == close([0, 1 - first], 1e-7)


@pytest.mark.parametrize("scrapped", ["failed", "down"])
def test_a_way_out_that_the_laws_rule_out_is_not_taken(scrapped):
    states = {"good": "up", "repair": "down", "scrapped": scrapped, "broken": "failed"}
    moves = [("good", "repair", "f"), ("repair", "good", "g"), ("repair", "scrapped", "limit")]
    moves += [("good", "broken", 0.001), ("broken", "good", 1)] if scrapped == "down" else []
    laws = {"f": WEAR, "g": "uniform(low=1, high=2)", "limit": "uniform(low=5, high=9)"}
    with pytest.raises(Declined, match="cannot tell"):
        by_phases(diagram(states, moves, laws))


def test_a_start_in_a_failed_state():
    found = by_phases(cold_standby(WEAR, "gamma(shape=2.5, mean=20)", initial="S2"), "mtsf")
    assert (found.values, found.errors) == ({"mtsf": 0}, {})


def test_what_is_beyond_it_is_declined():
    with pytest.raises(Declined, match=r"pump_failure_1, .* too many phases"):
        by_phases(pumps(count=7, needed=6, failure=WEAR, mttr=3))
    with pytest.raises(Declined, match="fixed times pump_repair_1, pump_repair_2 run together"):
        by_phases(pumps(count=4, failure=0.01, repair="deterministic(value=24)", crews=2))
    with pytest.raises(Declined, match="too many phases"):
        by_phases(cold_standby(WEAR, "lognormal(mu=0, sigma=20)"))
    with pytest.raises(rpgt.RpgtError, match="g in state S1: a general law"):
        by_phases(cold_standby(WEAR, "general"))


def test_a_hopeless_model_is_given_up_before_the_work_is_spent(monkeypatch):
    spent, spend = [], Work.spend
    monkeypatch.setattr(Work, "spend", lambda work, amount: (spent.append(amount), spend(work, amount)))
    with pytest.raises(Declined):
        by_phases(pumps(count=60, needed=10, failure=1e-3, repair="weibull(shape=2, mean=10)", crews=3), "mtsf")
    assert 0 < sum(spent) < WORK / 3


@pytest.mark.parametrize("seed", range(16))
def test_random_models_lie_within_their_error_of_the_regenerative_engine(seed):
    pairs = compared(seed, rough=0.1)
    assert pairs
    assert all(true <= stated + EXACT for true, stated in pairs)


@pytest.mark.parametrize("seed", range(6))
def test_random_models_that_overlap_and_resume_agree_with_the_simulator(seed):
    model = rpgt.from_dict(random_diagram(np.random.default_rng(100 + seed), rough=0.1, resume=0.5))
    found, simulated = by_phases(model), rpgt.simulate(model, seed, events=400_000, confidence=0.9999)
    for name in ("availability", "mtsf", *model.measures):
        assert simulated[name].low <= found.values[name] <= simulated[name].high, name
