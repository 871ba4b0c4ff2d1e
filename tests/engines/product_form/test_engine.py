import json
import math
import random

import pytest
from support import DATA, close

import rpgt
from rpgt.engines.choose import ask
from rpgt.engines.interface import Declined, Question
from rpgt.engines.product_form.engine import answer

APART = {"crews": "unlimited", "failures_while_failed": True}


def by_product_form(model):
    question = Question(model)
    return answer(question, list(question.outline.measures))


def assert_as_written_out(plant, at_least=8):
    """The regenerative engine solves the whole diagram, and knows nothing of groups."""
    model = rpgt.from_dict(plant)
    found, right = by_product_form(model), rpgt.solve(model, method="reduction")
    assert len(found.values) >= at_least and not found.errors
    assert dict(found.values) == pytest.approx({name: right[name] for name in found.values}, 1e-9, 1e-300, True)


@pytest.mark.parametrize("name", ["independent_pairs", "independent_wear", "series_wear"])
def test_the_large_plants(name):
    right = json.loads((DATA / "large_plants" / f"{name}.json").read_text())["measures"]
    found = ask(Question(rpgt.load(DATA / "large_plants" / f"{name}.yaml")), list(right), exact=True)
    assert found.values == close(right, 1e-11) and found.methods["unavailability"] == "product_form"


def stepwise(rng, planned):
    """A member that wears in steps, and may be stopped for a service."""
    rate = lambda: round(rng.uniform(0.01, 0.1), 3)  # noqa: E731
    states = {"new": "up", "worn": "reduced", "out": {"status": "failed", "crew": True}}
    moves = [("new", "worn", rate()), ("worn", "out", rate()), ("new", "out", rate()), ("out", "new", 10 * rate())]
    if planned:
        states["service"] = {"status": "down", "crew": True}
        moves += [("worn", "service", rate()), ("service", "new", 10 * rate())]
    return {
        "states": states,
        "transitions": [{"from": a, "to": b, "rate": x, "tags": [f"to_{b}"]} for a, b, x in moves],
    }


def random_unit(rng):
    count, simple = rng.randint(1, 3), {"mtbf": rng.randint(20, 200), "mttr": rng.randint(2, 20)}
    if rng.random() < 0.4:
        return stepwise(rng, rng.random() < 0.5) | {"count": min(count, 2)}
    return simple | rng.choice([{}, {"running": 1}, {"running": 1, "standby_failure": 0.003}]) | {"count": count}


CONDITIONS = [
    None,
    "a and (b or c)",
    "a + b + c >= 2",
    "(a and b) or (b and c) or (a >= 2 and not c)",
    "0.5*a + 0.3*b*c >= 0.8 or c",
]


@pytest.mark.filterwarnings("ignore::rpgt.RpgtWarning")
@pytest.mark.parametrize("seed", range(25))
def test_random_independent_groups(seed):
    rng = random.Random(seed)
    system = APART | ({"works": works} if (works := CONDITIONS[seed % 5]) else {})
    system |= rng.choice([{}, {"full": "a + b >= 3"}, {"capacity": "min(1, (a + c)/3)"}])
    measures = {"busy": "time(busy)", "out": "time(a, b)", "good": "mean(a + 2*b.running)", "losses": "entries(c)"}
    assert_as_written_out(
        {"units": {name: random_unit(rng) for name in "abc"}, "system": system, "measures": measures}, 12
    )


@pytest.mark.parametrize("seed", range(10))
def test_random_series(seed):
    rng = random.Random(seed)
    units = {"a": stepwise(rng, True), "b": stepwise(rng, seed % 2) | {"count": 2, "needed": 2}}
    units["c"] = {"count": 2, "needed": 2, "mtbf": 90, "repair": "g"}
    measures = {"services": "count(to_service)", "repairs": "count(g, to_out)", "mending": "time(g)", "out": "time(a)"}
    plant = {"units": units, "activities": {"g": "weibull(shape=2, mean=5)"}, "measures": measures}
    assert_as_written_out(plant | {"system": {"crews": rng.choice([1, 2])}}, 12)


def test_groups_with_crews_and_weather_of_their_own():
    def pair(crew, rate):
        states = {"good": "up", "out": {"status": "failed", "crew": crew}}
        moves = [{"from": "good", "to": "out", "rate": rate}, {"from": "out", "to": "good", "rate": 0.2}]
        return {"count": 2, "states": states, "transitions": moves}

    weather = {"states": ["calm", "storm"], "transitions": [{"from": "calm", "to": "storm", "rate": 0.02}]}
    weather["transitions"].append({"from": "storm", "to": "calm", "rate": 0.1})
    plant = {
        "units": {"a": pair("x", "0.01 + 0.05*weather.storm"), "b": pair("y", 0.02), "c": pair("y", "0.01*(3 - b)")},
        "environment": {"weather": weather},
        "system": {"crews": {"x": {"arrival": "exponential(mean=2)"}, "y": 1}, "failures_while_failed": True},
        "measures": {"stormy": "time(weather.storm)", "hands": "mean(x + y)"},
    }
    assert_as_written_out(plant, 11)


def test_a_group_that_needs_phases_passes_its_error_on():
    worn = {"count": 2, "running": 1, "failure": "erlang(shape=2, mean=100)", "repair": "lognormal(mean=10, sd=5)"}
    alone = rpgt.solve(rpgt.from_dict({"units": {"a": worn}, "system": APART}), method="phases")
    found = by_product_form(rpgt.from_dict({"units": dict.fromkeys("abc", worn), "system": APART}))
    assert abs(found.values["availability"] - alone["availability"] ** 3) <= found.errors["availability"] + 1e-9 < 1e-4


PAIR = {"count": 2, "mtbf": 100, "mttr": 10}
TESTED = {"failure": 0.001, "mttr": 10, "test_interval": 100}


@pytest.mark.parametrize(
    ("units", "system", "why"),
    [
        ({"a": PAIR, "b": PAIR}, APART | {"crews": 3}, "share a crew"),
        ({"a": PAIR, "b": PAIR}, {"crews": "unlimited"}, "stop wearing"),
        ({"a": PAIR, "b": PAIR | {"running": "3 - a"}}, APART, "not independent"),
        ({"a": TESTED, "b": TESTED}, APART, "in step|not independent"),
        (
            {"a": {"count": 2, "failure": "deterministic(value=9)", "repair": "deterministic(value=1)"}},
            APART,
            "in step",
        ),
    ],
)
def test_no_theorem_is_assumed(units, system, why):
    with pytest.raises(Declined, match=why):
        answer(Question(rpgt.from_dict({"units": units, "system": system})), ["availability"])


def test_thousands_of_rows():
    units = {f"u{at}": {"count": 2, "mtbf": 1000 + at, "mttr": 5} for at in range(1500)}
    solution = rpgt.solve(rpgt.from_dict({"units": units, "system": APART}), exact=True)
    availability = 1.0
    for at in range(1500):
        availability *= 1 - (5 / (1005 + at)) ** 2
    assert solution["availability"] == close(availability) and solution.method == "product_form"
    assert (solution.base, dict(solution.state_probabilities), dict(solution.sojourn_times)) == (None, {}, {})


def member(*moves, **states):
    return {"states": states, "transitions": [{"from": a, "to": b, **how} for a, b, how in moves]}


def fixed(time):
    return {"after": f"deterministic(value={time})"}


OUT = {"status": "failed", "crew": True}
ALWAYS_SERVICED = {"failure": "uniform(low=200, high=300)", "mttr": 9}
ALWAYS_SERVICED["maintenance"] = {"after": 100, "takes": "deterministic(value=5)"}
WEARS_ON_TIME = member(
    ("new", "worn", fixed(3)), ("worn", "out", fixed(2)), ("out", "new", {"rate": 1}), new="up", worn="reduced", out=OUT
)
GOOD_OR_BAD_FOR_LIFE = member(
    *(("new", kind, {"rate": 1}) for kind in ("good", "bad")),
    *((kind, f"{kind}_out", {"rate": rate}) for kind, rate in (("good", 0.01), ("bad", 1))),
    *((f"{kind}_out", kind, {"rate": 1}) for kind in ("good", "bad")),
    **dict.fromkeys(("new", "good", "bad"), "up") | {"good_out": OUT, "bad_out": OUT},
)


@pytest.mark.parametrize(
    ("unit", "system", "why"),
    [(ALWAYS_SERVICED, APART, "in step"), (WEARS_ON_TIME, {}, "in step"), (GOOD_OR_BAD_FOR_LIFE, {}, "never leaves")],
)
def test_members_that_never_forget_their_start(unit, system, why):
    with pytest.raises(Declined, match=why):
        answer(Question(rpgt.from_dict({"units": {"a": unit, "b": unit}, "system": system})), ["availability"])


def test_thousands_of_members_are_counted():
    modes = {"x": {"mtbf": 1e7, "mttr": 5}, "y": {"mtbf": 2e7, "mttr": 10}}
    plant = {"units": {"a": {"count": 5000, "needed": 5000, "modes": modes}}, "measures": {"x": "count(a_x_repair)"}}
    apart = {"units": {"a": plant["units"]["a"] | {"needed": 4999}}, "system": APART}
    found = by_product_form(rpgt.from_dict(apart)).values
    assert found["availability"] == close((1 + 5000e-6) / (1 + 1e-6) ** 5000)
    plant["units"]["a"]["modes"] = {"x": modes["x"]}
    found = by_product_form(rpgt.from_dict(plant)).values
    assert (found["availability"], found["x"]) == (close(1 / 1.0025), close(5e-4 / 1.0025))


def test_a_series_takes_any_laws_however_it_is_written():
    units = {"a": {"count": 2, "running": 2, "failure": "deterministic(value=9)", "repair": "deterministic(value=1)"}}
    units["b"] = {"failure": "deterministic(value=9)", "repair": "uniform(low=2, high=4)"}
    found = by_product_form(rpgt.from_dict({"units": units, "system": {"works": "a >= 2 and b"}}))
    assert found.values["availability"] == close(1 / (1 + 2 / 9 + 3 / 9)) and "mtsf" not in found.values


@pytest.mark.parametrize("system", [{"down": "a.worn"}, APART])
def test_the_moves_and_activities_of_members_that_wear_in_steps(system):
    moves = [("new", "worn", {"rate": 0.3}), ("worn", "out", {"rate": 0.2}), ("out", "new", {"after": "g"})]
    unit = member(*moves, new="up", worn="reduced", out=OUT)
    measures = {"mending": "time(g)", "wearing": "entries(a.worn)", "stops": "entries(down)"}
    plant = {"units": {"a": unit, "b": unit}, "activities": {"g": "exponential(mean=2)"}, "measures": measures}
    assert_as_written_out(plant | {"system": system}, 11)


def test_a_unit_with_a_short_crew_of_its_own_and_one_that_is_not_needed():
    units = {"a": {"count": 6, "needed": 3, "mtbf": 30, "mttr": 4}}
    units["b"] = member(("good", "out", {"rate": 0.1}), ("out", "good", {"rate": 1}), good="up", out="failed")
    units["b"]["needed"] = 0
    plant = {"units": units, "system": APART | {"crews": 2}, "measures": {"hands": "mean(crew)"}}
    assert_as_written_out(plant, 10)


@pytest.mark.parametrize("shape", [0.5, 2, 20])
def test_the_mtsf_of_units_with_no_spares_needs_neither_crews_nor_repairs(shape):
    mode = {"failure": f"weibull(shape={shape}, scale=100)", "repair": "lognormal(mean=5, sd=2)"}
    units = {f"u{at}": {"count": 2, "needed": 2, "modes": {"x": mode, "y": mode}} for at in range(10)}
    found = answer(Question(rpgt.from_dict({"units": units})), ["mtsf"])
    assert found.values["mtsf"] == close(100 * 40 ** (-1 / shape) * math.gamma(1 + 1 / shape), 1e-11)


def test_a_plant_that_may_never_fail():
    moves = [("new", "proven", {"rate": 1}), ("new", "out", {"rate": 1}), ("out", "new", {"rate": 1})]
    units = dict.fromkeys("ab", member(*moves, new="up", proven="up", out=OUT))
    assert answer(Question(rpgt.from_dict({"units": units})), ["mtsf"]).values == {"mtsf": math.inf}
