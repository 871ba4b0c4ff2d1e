"""A plant builds its states only when they are needed, anew for each whole value, and stays a plant until edited."""

import copy
import json
import pickle
import random

import pytest
from support import DATA, close, load_text, run

import rpgt
from rpgt import limits
from rpgt.engines.choose import ask
from rpgt.engines.interface import Question
from rpgt.model.expression import Call
from rpgt.model.model import TooLarge
from rpgt.units import built, description
from rpgt.units.census import queue_states
from rpgt.units.point import built_at, plant_at, why_no_diagram
from rpgt.units.retell import retell

SIZED = """
parameters: {n: 3, k: 2, c: 1, lambda: 0.1}
activities: {g: exponential(mean=2)}
units:
  pump: {count: n, needed: k, running: k, failure: lambda, repair: g}
system: {crews: c}
measures: {profit: 100*availability - 2*n - 3*c, load: mean(crew)}
"""


def birth_and_death(n, k, c, mean=2):
    weights = [1]
    for out in range(1, n - k + 2):
        weights.append(weights[-1] * k * 0.1 * mean / min(out, c))
    return 1 - weights[-1] / sum(weights)


def rows(count, unit, system):
    return {"units": {f"u{n}": unit for n in range(count)}, "system": system}


@pytest.fixture
def sized(tmp_path):
    return load_text(tmp_path, SIZED)


@pytest.fixture
def no_exploring(monkeypatch):
    monkeypatch.setattr(built, "explore", lambda *_: pytest.fail("states were built"))


def test_whole_numbers_may_be_parameters(sized):
    assert sized._structural() == {"n": True, "k": True, "c": True}
    assert rpgt.solve(sized, {"n": 5, "k": 3, "c": 2})["availability"] == close(birth_and_death(5, 3, 2))
    found = rpgt.sweep(sized, {"n": [2, 3, 4], "c": [1, 2]})
    assert list(found["availability"]) == close([birth_and_death(n, 2, c) for n in (2, 3, 4) for c in (1, 2)])
    best = max(
        ((n, c) for n in range(2, 9) for c in (1, 2, 3)),
        key=lambda x: 100 * birth_and_death(x[0], 2, x[1]) - 2 * x[0] - 3 * x[1],
    )
    assert tuple(rpgt.optimize(sized, "profit", {"n": (2, 8), "c": (1, 3)}, goal="max").parameters.values()) == best
    with pytest.raises(rpgt.ModelError, match=r"line 5: .*count must be a whole number from 1 up, not 2.5"):
        rpgt.solve(sized, {"n": 2.5})


@pytest.mark.parametrize("law", ["exponential(mean=2)", "gamma(shape=1, mean=2)"])
def test_a_value_reaches_a_law_that_has_given_way_to_rates_or_clocks(tmp_path, law):
    model = load_text(tmp_path, SIZED.replace("exponential(mean=2)", law))
    assert rpgt.solve(model, {"c": 2, "g.mean": 5})["availability"] == close(birth_and_death(3, 2, 2, 5), rel=1e-6)


def test_a_parameter_in_a_condition_is_followed_by_a_sweep(tmp_path):
    text = "parameters: {k: 1, x: 1}\nunits: {u: {count: 2, failure: x*(1 + (u > k)), mttr: 1}}\n"
    model = load_text(tmp_path, text + "system: {crews: 2}\nmeasures: {m: mean(u >= x)}")
    assert model._structural() == {"k": False, "x": False}
    found = rpgt.sweep(model, {"k": [1, 2], "x": [1, 2]})
    assert list(found["m"]) == close([5 / 7, 1 / 17, 3 / 4, 1 / 9])


def test_loading_checking_and_saving_as_units_build_nothing(tmp_path, no_exploring):
    model = load_text(tmp_path, SIZED)
    rpgt.save(model, tmp_path / "again.yaml", units=True)
    assert plant_at(model, {"n": 7}).plant.units[0].count == 7
    assert model.initial == "S0"


def test_a_plant_shows_its_size_unless_it_is_too_large():
    assert repr(rpgt.from_dict(rows(1, PAIR, {}))).endswith(": 3 states, 4 transitions>")
    assert repr(rpgt.from_dict(rows(40, PAIR, {}))).endswith(": a plant of units>")


STAGES = {
    "states": {"good": "up", "worn": "reduced", "out": {"status": "failed", "crew": True}},
    "transitions": [{"from": a, "to": b, "rate": 1} for a, b in [("good", "worn"), ("worn", "out"), ("out", "good")]],
}
PAIR = {"count": 2, "mtbf": 100, "mttr": 1}


@pytest.mark.parametrize(
    ("plant", "cause"),
    [
        (rows(40, PAIR, {"crews": "unlimited", "failures_while_failed": True}), r"10\^19 combinations"),
        (rows(10, PAIR, {}), "each order in which u0, u1"),
        (rows(12, STAGES, {"failures_while_failed": True}), "each order"),
        (rows(60, PAIR | {"count": 1}, {"works": " + ".join(f"u{n}" for n in range(60)) + " >= 57"}), "each order"),
        ({"units": rows(300, PAIR | {"count": 1}, {})["units"] | {f"p{n}": PAIR for n in range(9)}}, "each order"),
        (rows(1, {"count": 30, "mtbf": 1, "repair": "deterministic(value=1)"}, {"crews": 30}), "set of crews"),
        (rows(1, PAIR | {"count": 500_000}, {}), "combinations"),
    ],
    ids=["independent", "pairs", "stages", "k of n", "mostly series", "clocks", "members"],
)
def test_a_hopeless_diagram_is_not_attempted(no_exploring, plant, cause):
    model = rpgt.from_dict(plant)
    with pytest.raises(TooLarge, match=f"past the limit of 300,000 states.*{cause}"):
        model.graph  # noqa: B018
    assert list(model.activities) == list(plant_at(model).laws)


def test_conditions_may_keep_small_what_looks_hopeless():
    model = rpgt.from_dict(rows(30, {"count": 2, "failure": "0.1*(crew == 0)", "mttr": 1}, {}))
    assert len(model.graph) == 31


@pytest.mark.parametrize("seed", range(30))
def test_the_states_of_a_list_are_counted(seed):
    chance, priorities = random.Random(seed), 1 + seed % 3
    modes = {"modes": {mode: {"mtbf": 50, "mttr": 2} for mode in "xy"}}
    units = {
        f"u{at}": chance.choice([PAIR, PAIR, PAIR | {"running": 1}, modes])
        | {"count": chance.randint(1, 2), "needed": chance.choice([0, 1, 1, 1]), "priority": at % priorities}
        for at in range(4)
    }
    system = {"crews": chance.choice([1, 2, 3, 9]), "preempt": seed % 4 == 0, "failures_while_failed": seed % 5 == 0}
    model = rpgt.from_dict({"units": units, "system": system})
    counted, found = queue_states(plant_at(model).plant), len(built_at(model).diagram.states)
    assert counted == found if priorities == 1 else 0.6 * found <= counted <= found


@pytest.mark.parametrize(("pairs", "crews"), [(8, 1), (9, 2), (10, 3), (12, 3)])
def test_a_list_that_is_somewhat_too_large_is_not_attempted(pairs, crews, no_exploring):
    units = {f"u{at}": PAIR | {"priority": at % 2 * (pairs > 10)} for at in range(pairs)}
    with pytest.raises(TooLarge):
        built_at(rpgt.from_dict({"units": units, "system": {"crews": crews}}))


def test_many_members_that_wear_are_not_worth_a_diagram():
    worn = {"failure": "weibull(shape=2, mean=100)", "mttr": 1}
    assert "14 non-exponential" in why_no_diagram(rpgt.from_dict(rows(1, worn | {"count": 14}, {})))
    assert not why_no_diagram(rpgt.from_dict(rows(1, worn | {"count": 3}, {})))
    assert not why_no_diagram(rpgt.from_dict(rows(7, {"count": 2, "mtbf": 9, "repair": "uniform(low=1, high=2)"}, {})))


@pytest.mark.parametrize(
    "unit", [{"failure": "weibull(shape=2, mean=100)", "mttr": 1}, {"mtbf": 100, "repair": "gamma(shape=3, mean=1)"}]
)
def test_independent_members_that_age_need_no_diagram_for_the_long_run(no_exploring, unit):
    model = rpgt.from_dict(rows(2, unit | {"count": 2}, {"crews": "unlimited", "failures_while_failed": True}))
    assert ask(Question(model), ["availability"]).values == {"availability": close((1 - 101**-2) ** 2)}


@pytest.mark.parametrize("other", [{"mtbf": 50, "mttr": 1}, {"mtbf": "never", "repair": "gamma(shape=3, mean=1)"}])
def test_one_independent_member_that_ages_is_still_regenerative(other):
    units = {"a": {"mtbf": 100, "repair": "gamma(shape=3, mean=1)"}, "b": other}
    model = rpgt.from_dict({"units": units, "system": {"crews": "unlimited", "failures_while_failed": True}})
    assert rpgt.solve(model).base


def test_many_independent_units_are_not_written_out(no_exploring):
    solution = rpgt.solve(rpgt.from_dict(rows(11, PAIR, {"crews": "unlimited", "failures_while_failed": True})))
    assert solution.exact and solution["availability"] == close((1 - 101**-2) ** 11)


def test_the_limit_holds_while_states_are_built(monkeypatch):
    monkeypatch.setattr(limits, "UNIT_STATES", 50)
    monkeypatch.setattr(built, "states_to_give_up", lambda *_: 50)
    with pytest.raises(TooLarge, match="past the limit of 50 states"):
        built_at(rpgt.from_dict(rows(4, PAIR, {})))


def test_a_diagram_is_built_once_for_each_whole_value(sized, monkeypatch):
    calls, build = [], description.build
    monkeypatch.setattr(description, "build", lambda *given: calls.append(1) or build(*given))
    for values in ({}, {"lambda": 0.3}, {"n": 4}, {"n": 3}):
        rpgt.solve(sized, values)
    assert len(calls) == 2


def test_reading_the_graph_keeps_the_units(sized):
    assert len(sized.graph) == 3
    sized.parameters["n"] = 4
    sized.activities["g"] = "exponential(mean=5)"
    assert len(sized.graph) == 4
    for model in (sized, copy.deepcopy(sized), pickle.loads(pickle.dumps(sized))):
        assert rpgt.solve(model, {"n": 5})["availability"] == close(birth_and_death(5, 2, 1, 5))


@pytest.mark.parametrize("method", ["auto", "phases", "simulation"])
@pytest.mark.parametrize("edit", ["graph", "add_transition"])
def test_an_edited_diagram_is_what_every_engine_solves(sized, edit, method):
    graph = sized.graph
    sized.parameters["lambda"] = 0.2
    rpgt.solve(sized)
    if edit == "graph":
        graph.add_edge("S2", "S1", rate=1.5)
    else:
        sized.add_transition("S2", "S1", rate=1.5)
    solution = rpgt.solve(sized, method=method)
    assert plant_at(sized) is None
    assert [solution["unavailability"], solution["load"]] == close(
        [0.16 / 1.96, 0.96 / 1.96], rel=0.03 if method == "simulation" else 1e-7
    )


def test_an_edited_diagram_keeps_its_halted_clocks(tmp_path):
    model = rpgt.load(DATA / "units" / "server_failure.yaml")
    before = rpgt.solve(model)["availability"]
    model.graph.nodes["S0"]["label"] = "all is well"
    assert rpgt.solve(model)["availability"] == close(before)
    with pytest.raises(rpgt.RpgtError, match="not been edited"):
        rpgt.save(model, tmp_path / "units.yaml", units=True)


def test_a_law_in_place_is_saved_as_it_is_now(tmp_path):
    model = load_text(
        tmp_path, "units:\n  a: {mtbf: 90, mttr: 1, test_interval: 10}\n  b: {mtbf: 90, mttr: 1, test_interval: 10}"
    )
    model.activities.update(a_repair="gamma(shape=1, mean=4)", a_test="exponential(mean=20)")
    rpgt.save(model, tmp_path / "again.yaml", units=True)
    assert dict(rpgt.solve(rpgt.load(tmp_path / "again.yaml"))) == close(dict(rpgt.solve(model)), rel=1e-6)


def test_built_transitions_and_states_tell_their_units():
    found = built_at(rpgt.load(DATA / "units" / "unlike_standby.yaml"))
    parts = [move.part for move in found.space.moves]
    assert [parts[at] for at in found.move[found.diagram.source == 1]] == [1, 0]  # the spare fails, the main is mended
    assert found.counts(Call("running", ("spare",))).tolist() == [0, 1, 0, 1, 0, 0]


def test_the_retelling_has_the_defaults(sized):
    told = " ".join(retell(sized))
    for words in (
        "n identical members, of which k run",
        "needs k of them",
        "A standby cannot fail",
        "c repair crews",
        "do not wear or fail",
        "order in which they come",
    ):
        assert words in told
    assert retell(rpgt.example("centrifuge")) == []


@pytest.mark.parametrize(
    ("text", "report"),
    [
        (SIZED, {"states": 3, "transitions": 4, "solvable": True}),
        (SIZED.replace("lambda: 0.1", "lambda: null"), {"states": 3, "solvable": False}),
        (SIZED.replace("n: 3", "n: null"), {"states": None, "solvable": False}),
        (SIZED.replace("exponential(mean=2)", "general"), {"states": 3, "solvable": False}),
        ((DATA / "units" / "expert_crew.yaml").read_text("utf-8"), {"states": 9, "solvable": True}),
        (json.dumps(rows(20, PAIR, {})), {"states": None, "solvable": True}),
    ],
    ids=["plain", "open rate", "open count", "general", "overlap", "huge"],
)
def test_check_answers_for_any_plant(tmp_path, text, report):
    (path := tmp_path / "plant.yaml").write_text(text, "utf-8")
    assert report.items() <= json.loads(run("check", path, "--json").stdout).items()
    printed = run("check", path)
    assert (printed.exit_code, "no faults" in printed.stdout, "The plant works while" in printed.stdout) == (
        0,
        True,
        True,
    )
