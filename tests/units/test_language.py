"""The twelve plants of the language, each short form against a closed form, and the mistakes that are named."""

import json
import math

import pytest
from support import DATA, close, load_text, run

import rpgt

PLANTS = sorted(path.stem for path in (DATA / "units").glob("*.yaml"))
OUT = "{good: up, out: {status: failed, crew: true}}"


def plant(name):
    return rpgt.load(DATA / "units" / f"{name}.yaml")


def expected(name):
    return json.loads((DATA / "units" / f"{name}.json").read_text("utf-8"))


@pytest.mark.parametrize("name", PLANTS)
def test_the_twelve_plants_give_their_answers(name):
    solution, answer = rpgt.solve(plant(name)), expected(name)
    for measure, value in answer["measures"].items():
        assert solution[measure] == close(value, rel=max(answer["rtol"], 1e-7)), measure
    assert solution.exact == (name not in ("expert_crew", "server_failure"))


@pytest.mark.parametrize("name", PLANTS)
def test_the_written_out_states_are_a_model_with_the_same_answers(tmp_path, name):
    rpgt.save(plant(name), tmp_path / "states.yaml")
    assert "units:" not in (tmp_path / "states.yaml").read_text("utf-8")
    solution = rpgt.solve(rpgt.load(tmp_path / "states.yaml"))
    assert dict(solution) == close(expected(name)["measures"], rel=1e-6)


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("wear_cold_standby", ["pump_o pump_s", "pump_o pump_r", "pump_r pump_wr"]),
        ("age_maintenance", ["kiln_o", "kiln_r", "kiln(maintenance)_r"]),
        (
            "unlike_standby",
            [
                "main_o spare_s",
                "main_r spare_o",
                "main_r spare_wr",
                "main_s spare_o",
                "main_o spare_r",
                "spare_r main_wr",
            ],
        ),
    ],
)
def test_the_diagram_is_the_one_that_an_author_would_draw(name, labels):
    assert [label for _, label in plant(name).graph.nodes(data="label")] == labels


def test_rates_are_in_the_users_own_parameters():
    assert {rate for *_, rate in plant("weather").graph.edges(data="rate")} == {
        None,
        "lambda",
        "2*lambda",
        "10*lambda",
        "20*lambda",
        "1/200",
        "1/8",
    }
    assert rpgt.circuits(plant("knock_on")).base in plant("knock_on").graph


@pytest.mark.parametrize(
    ("rate", "text"),
    [
        ("a*(3 - u)/(1 + u)", "2*a/3"),
        ("(a + b*u)^u", "2*(a + 2*b)^2"),
        ("a*(u > k) + b*(u <= k)", "2*a"),
        ("exp(-u*a)/b", "2*exp(-2*a)/b"),
        ("a/(b*u) - a/4", "2*(a/b/2 - a/4)"),
        ("1/u + 3/(1 + crew)", 7),
        ("max(u, 1)/year", 4 / 8760),
    ],
)
def test_counts_are_put_into_a_rate(tmp_path, rate, text):
    model = load_text(
        tmp_path,
        f"time_unit: hour\nparameters: {{a: 0.3, b: 0.2, k: 1}}\nunits:\n  u: {{count: 2, mttr: 1, failure: '{rate}'}}",
    )
    assert model.graph.edges["S0", "S1", 0]["rate"] == text


def test_a_count_after_a_number_is_no_unit_of_measure(tmp_path):
    text = unit(FAILS, "from: out, to: good, rate: 3/crew", keys="    count: 2\nsystem: {crews: 2}")
    assert load_text(tmp_path, text).graph.edges["S2", "S1", 0]["rate"] == 3


def test_a_halted_clock_keeps_its_age_and_a_dropped_one_does_not(tmp_path):
    model = load_text(
        tmp_path,
        "units:\n  kiln: {failure: 'weibull(shape=2, mean=50)', mttr: 5,"
        " maintenance: {after: 40, takes: deterministic(value=1)}}\n"
        "  fan: {mtbf: 30, mttr: 2}",
    )
    drawn = model._drawn()
    assert drawn.resume == ["kiln_failure", "kiln_maintenance_due"]
    assert [set(edge.get("restart", ())) for *_, edge in drawn.graph.out_edges("S0", data=True)] == [
        {"kiln_maintenance_due"},
        {"kiln_failure"},
        set(),
    ]
    scale = 50 / math.gamma(1.5)
    lasts, running = math.exp(-((40 / scale) ** 2)), 50 * math.erf(40 / scale)
    solution = rpgt.solve(model)
    assert solution["availability"] == close(1 / (1 + (5 * (1 - lasts) + lasts) / running + 2 / 30), rel=1e-5)


def test_a_planned_stop_is_no_failure_even_while_a_spare_is_out(tmp_path):
    model = load_text(
        tmp_path,
        "units:\n  kiln: {mtbf: 900, mttr: 5, maintenance: {after: 40, takes: exponential(mean=1)}}\n"
        "  pump: {count: 2, mtbf: 30, mttr: 2}\nsystem: {crews: unlimited, failures_while_failed: true}",
    )
    status = {state["label"]: state["status"] for _, state in model.graph.nodes(data=True)}
    assert status["kiln(maintenance)_r pump_o pump_r"] == status["kiln(maintenance)_r 2×pump_r"] == "down"
    assert status["kiln_o 2×pump_r"] == "failed"


def test_units_with_one_test_interval_share_its_clock(tmp_path):
    unit = "{failure: 0.001, test_interval: 1 week, mttr: 1e-7}"
    text = f"time_unit: hour\nunits:\n  a: {unit}\n  b: {unit}\nsystem: {{works: a or b, failures_while_failed: true}}"
    solution, x = rpgt.solve(load_text(tmp_path, text), exact=True), 0.168
    assert solution["unavailability"] == close(
        1 - 2 * (1 - math.exp(-x)) / x + (1 - math.exp(-2 * x)) / (2 * x), rel=1e-6
    )


def test_a_common_cause_counts_each_member_and_a_mode_may_have_its_own(tmp_path):
    modes = "{own: {failure: 0, mttr: 1}, shared: {failure: 0, common_cause: 0.1, mttr: 2}}"
    measures = "{shocks: count(u_shared_common_cause), mended: count(u_shared_repair), out: mean(u.shared)}"
    solution = rpgt.solve(
        load_text(tmp_path, f"units:\n  u: {{count: 2, needed: 2, modes: {modes}}}\nmeasures: {measures}")
    )
    assert [solution[name] for name in ("mtsf", "shocks", "mended", "out")] == close([10, 1 / 14, 2 / 14, 6 / 14])


def test_the_mean_of_a_count_with_many_values(tmp_path):
    text = "units:\n  u: {count: 200, mtbf: 3, mttr: 1}\nsystem: {crews: unlimited}\n"
    text += "measures: {good: mean(u), half: 'mean(min(u, 999)/2 - 1/4)'}"
    solution = rpgt.solve(load_text(tmp_path, text), method="reduction")
    assert [solution["good"], solution["half"]] == close([150, 74.75])


def test_new_words_do_not_take_a_users_names(tmp_path):
    text = "parameters: {mean: 2, pump: 0.5, unlimited: 1}\nactivities: {crew: exponential(mean=mean)}\n"
    text += "units: {pump: {count: 2, failure: pump, repair: crew}}\nsystem: {crews: unlimited}\n"
    text += "measures: {x: time(crew)*mean}"
    assert rpgt.solve(load_text(tmp_path, text))["x"] == close(2 * (1 - 1 / 5))


def test_measures_and_the_start_may_name_built_states(tmp_path):
    model = load_text(
        tmp_path, "initial: S1\nunits: {u: {count: 2, running: 1, mtbf: 1, mttr: 1}}\nmeasures: {x: time(S2)}"
    )
    assert [rpgt.solve(model)[name] for name in ("mtsf", "x")] == close([2, 1 / 3])
    with pytest.raises(rpgt.ModelError, match=r"line 2: .*'S7'"):
        load_text(tmp_path, "units: {u: {mtbf: 1, mttr: 1}}\nmeasures: {x: time(S7)}")


def unit(*transitions, states=OUT, keys=""):
    moves = "".join(f"      - {{{move}}}\n" for move in transitions)
    return f"units:\n  u:\n    states: {states}\n    transitions:\n{moves}{keys}"


FAILS, MENDS = "from: good, to: out, rate: 0.1", "from: out, to: good, rate: 1"
SHORT = "units:\n  a: {mtbf: 9, mttr: 1, %s}\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (unit(FAILS, "from: out, to: goood, rate: 1"), "line 6: .*unknown state 'goood'; did you mean 'good'"),
        (
            unit(
                FAILS,
                MENDS,
                states="{good: up, out: {status: failed, crew: fiter}}",
                keys="system: {crews: {fitter: 1}}",
            ),
            "line 3: .*unknown crew 'fiter'; did you mean 'fitter'",
        ),
        (unit(FAILS, MENDS, states="{good: up, out: brokn}"), "line 3: .*unknown status"),
        (unit(FAILS), "line 3: .*in out can never work again; add a transition"),
        (unit(FAILS, "from: out, to: good"), "line 6: .*just one of 'rate', 'after' and 'at'"),
        (
            unit(FAILS, "from: out, to: good, after: exponential(mean=1), probability: 0.7"),
            "line 6: .*add up to 0.7, not 1",
        ),
        (unit(FAILS + ", probability: 2", MENDS), "line 5: .*from 0 to 1"),
        (
            unit(*["from: good, to: out, at: s, probability: 0.6"] * 2, MENDS, keys="events: {s: 1}"),
            "line 5: .*add up to 1.2; lower",
        ),
        (unit("from: good, to: out, at: serge", MENDS, keys="events: {surge: 1}"), "line 5: .*did you mean 'surge'"),
        (unit(FAILS, MENDS + ", while: running"), "line 6: .*never running; write while: always"),
        (unit(FAILS + ", while: served", MENDS), "line 5: .*has no crew"),
        (unit(FAILS + ", while: u > 0", MENDS), "line 5: .*a condition goes with 'when'"),
        (unit(FAILS + ", when: u.ot", MENDS), "line 5: .*did you mean 'out'"),
        (unit(FAILS, MENDS, keys="    mttr: 3"), "line 7: .*say its mttr by a transition"),
        (unit(FAILS, MENDS, keys="measures: {x: time(u.ot)}"), "line 7: .*did you mean 'u.out'"),
        (unit(FAILS, MENDS, keys="measures: {x: mean(v)}"), "line 7: .*unknown .*'v'"),
        (SHORT % "running: not a.running", "line 2: running never settles for a"),
        (SHORT % "running: 2/fiter", "line 2: .*unknown unit"),
        (SHORT % "needed: 2", "line 2: .*needed is 2, which is more than its count of 1"),
        (SHORT % "failure: 1", "line 2: .*both failure and mtbf"),
        (SHORT % "maintenance: {after: 5}", "line 2: .*both after .* and takes"),
        (SHORT % "capacity: 50", "line 2: .*percentage such as 50%"),
        (SHORT % "count: 1" + "system: {interrupted: yes}", "line 3: .*resume or restart"),
        (SHORT % "count: 1" + "system: {crews: {a: 1}}", "line 3: crew a: that is the name of a unit"),
        (SHORT % "count: 1" + "resume: [a_repair]", "line 3: .*interrupted: resume"),
        (SHORT % "count: 1" + "environment: {w: {states: [x, y]}}\nsystem: {works: w}", "line 4: .*as in w.x"),
        ("time_unit: hour\nunits:\n  a: {failure: 3 days, mttr: 1}", "line 3: .*is a time, but a rate belongs here"),
        ("units:\n  a: {mtbf: 0, mttr: 1}", "line 2: .*must be more than 0"),
    ],
    ids=lambda text: text[-30:],
)
def test_a_mistake_is_named_at_its_line_and_brings_no_others(tmp_path, text, message):
    with pytest.raises(rpgt.ModelError, match=message) as caught:
        load_text(tmp_path, text)
    assert len(caught.value.faults) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "units:\n  a: {count: 2, running: (a == 2) + (a == 1)*(not a.running), mtbf: 9, mttr: 1}",
            "line 2: running never settles",
        ),
        (
            unit(
                FAILS,
                "from: out, to: good, after: exponential(mean=1), probability: 1/u.out",
                keys="    count: 2\nsystem: {crews: 2}",
            ),
            "line 6: .*add up to 0.5",
        ),
    ],
    ids=["running", "probability"],
)
def test_a_mistake_that_shows_only_later_is_found_by_check(tmp_path, text, message):
    model = load_text(tmp_path, text)
    with pytest.raises(rpgt.ModelError, match=message):
        rpgt.solve(model)
    assert run("check", tmp_path / "model.yaml").exit_code != 0


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (SHORT % "count: 3, running: 2", "line 2: .*2 members run, but .* add needed: 2"),
        (SHORT % "count: 3, running: 1, needed: 2", "only 1 run"),
        (SHORT % "needed: 1" + "system: {works: a}", "needed has no effect"),
        ("units:\n  a: {failure: 3000, mttr: 24}", "the rate is 1/3000"),
        (unit(FAILS, MENDS, states="{good: up, out: failed, lost: up}"), "lost cannot be reached"),
    ],
    ids=lambda text: text[-25:],
)
def test_a_likely_slip_is_doubted(tmp_path, text, doubt):
    with pytest.warns(rpgt.RpgtWarning, match=doubt):
        load_text(tmp_path, text)


def test_a_capacity_past_one_is_named_at_its_line(tmp_path):
    with pytest.raises(rpgt.ModelError, match=r"line 3: .*the capacity is 1\.5"):
        rpgt.solve(load_text(tmp_path, "units:\n a: {count: 3, mtbf: 9, mttr: 1}\nsystem: {capacity: a/2}"))


def test_parameters_may_have_units_of_measure_wherever_they_stand():
    parameters = {"life": "3 days", "shocks": "0/year", "job": "180 min", "share": "50%", "n": 1}
    unit = {"count": "n", "mttf": "life", "mttr": "job", "common_cause": "shocks", "capacity": "share"}
    model = rpgt.from_dict({"time_unit": "hour", "parameters": parameters, "units": {"pump": unit}})
    assert rpgt.solve(model)["mean_capacity"] == close(0.48)
    assert list(rpgt.sweep(model, {"life": [27, 57]})["availability"]) == close([0.9, 0.95])
