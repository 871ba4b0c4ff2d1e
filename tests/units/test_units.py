"""Plants built from their units, against the papers' files and closed forms."""

import math
import re
from fractions import Fraction

import pytest
from support import ROOT, close, known_answer, known_model, load_text, run

import rpgt

EXAMPLES = ROOT / "examples"
PUMP = "failure: 0.1, repair: exponential(rate=2)"


def example_text(name):
    return (EXAMPLES / f"{name}_units.yaml").read_text("utf-8")


@pytest.mark.parametrize(("name", "states"), [("hybrid_boiler", 13), ("boiler_two_fans", 11)])
def test_the_boilers_match_their_files(name, states):
    model, answer = rpgt.load(EXAMPLES / f"{name}_units.yaml"), known_answer(name)
    solution = rpgt.solve(model)
    assert len(example_text(name).splitlines()) < 20
    assert len(model.graph) == states
    for measure in solution.keys() & answer["measures"].keys():
        assert solution[measure] == close(answer["measures"][measure])
    assert dict(solution.state_probabilities) == close(answer["state_probabilities"])


@pytest.mark.parametrize("name", ["water_system", "power_plant", "centrifuge"])
def test_the_papers_plants_give_the_numbers_of_their_drawn_forms(name):
    solution, answer = rpgt.solve(rpgt.example(f"{name}_units")), known_answer(name)
    assert {measure: solution[measure] for measure in answer["measures"]} == close(answer["measures"])
    assert dict(solution.state_probabilities) == close(answer["state_probabilities"])


def test_the_two_fan_boiler_with_weibull_repairs(tmp_path):
    weibull = r"weibull(shape=2, mean=1/\1)"
    by_units = load_text(tmp_path, re.sub(r"exponential\(rate=(\w+)\)", weibull, example_text("boiler_two_fans")))
    by_hand = known_model("boiler_two_fans")
    by_hand.activities = {k: re.sub(r"exponential\(rate=(\w+)\)", weibull, v) for k, v in by_hand.activities.items()}
    found, expected = rpgt.solve(by_units), rpgt.solve(by_hand)
    assert dict(found.state_probabilities) == close(dict(expected.state_probabilities))
    assert [found["mtsf"], found["availability"]] == close([expected["mtsf"], expected["availability"]])
    assert found["mtsf"] != close(known_answer("boiler_two_fans")["measures"]["mtsf"], rel=1e-5)


def test_the_hybrid_boiler_with_weibull_repairs(tmp_path):
    law = "weibull(shape=2, mean=1/h)"
    by_units = load_text(tmp_path, example_text("hybrid_boiler").replace("exponential(rate=h)", law))
    by_hand = known_model("hybrid_boiler")
    for *_, edge in by_hand.graph.edges(data=True):
        if edge["rate"].startswith("h"):
            edge["after"] = "g" + edge.pop("rate")
            by_hand.activities[edge["after"]] = law
    found, expected = rpgt.solve(by_units), rpgt.solve(by_hand)
    assert len(by_units.graph) == 13
    assert dict(found) == close(dict(expected))


@pytest.mark.parametrize(("n", "k", "crews"), [(3, 2, 1), (5, 2, 2), (6, 4, 3), (4, 1, 9), (50, 1, 1), (50, 1, 7)])
@pytest.mark.parametrize("standby", [None, 0, Fraction(1, 40), Fraction(1, 10)], ids=["all", "cold", "warm", "hot"])
def test_k_out_of_n_with_crews(tmp_path, n, k, crews, standby):
    keys = "" if standby is None else f", running: {k}, standby_failure: {standby}"
    model = load_text(
        tmp_path,
        "parameters: {lambda: 5}\nactivities: {g: exponential(mean=1/2)}\n"
        f"units: {{pumps: {{count: {n}, failure: lambda/4 + lambda/4, repair: g{keys}}}}}\n"
        f"system: {{crews: {crews}, works: pumps >= {k}}}\n"
        "measures: {repairing: time(g), repairs: count(g), out: time(pumps), busy: time(busy)}",
    )
    rate = Fraction(1, 10)
    births = [(n - j) * rate if standby is None else k * rate + (n - j - k) * standby for j in range(n - k + 1)]
    weights = [Fraction(1)]
    for j, birth in enumerate(births):
        weights.append(weights[-1] * birth / (2 * min(j + 1, crews)))
    total = sum(weights)
    solution = rpgt.solve(model, {"lambda": 0.2})
    assert len(model.graph) == n - k + 2
    assert solution["unavailability"] == close(float(weights[-1] / total))
    assert solution["mtsf"] == close(float(sum(sum(weights[: j + 1]) / weights[j] / b for j, b in enumerate(births))))
    assert solution["repairs"] == close(float(sum(w * b for w, b in zip(weights, births, strict=False)) / total))
    assert [solution[name] for name in ("repairing", "out", "busy")] == close([float(1 - 1 / total)] * 3)


def independent_units(count, law, works=""):
    units = "".join(f"  u{i}: {{failure: {i}/20, repair: {law}}}\n" for i in range(1, count + 1))
    return f"units:\n{units}system:\n  crews: {count}\n  failures_while_failed: yes\n  works: {works}\n"


@pytest.mark.parametrize("count", [3, 9])
def test_independent_units_with_a_crew_each(tmp_path, count):
    model = load_text(tmp_path, independent_units(count, "exponential(mean=2)", "u1 and (u2 or u3)"))
    a, b, c = (1 / (1 + i / 10) for i in (1, 2, 3))
    solution = rpgt.solve(model)
    assert len(solution.state_probabilities) == 2**count
    assert solution["availability"] == close(a * (b + c - b * c))


def test_overlapping_repairs_have_a_clock_each(tmp_path):
    model = load_text(
        tmp_path,
        "activities: {g: 'weibull(shape=3, mean=2)'}\nunits: {pumps: {count: 3, failure: 0.25, repair: g}}\n"
        "system: {crews: 3, works: pumps >= 2, failures_while_failed: true}\n"
        "measures: {repairing: time(g), repairs: count(g)}",
    )
    assert list(model.activities) == ["g_1", "g_2", "g_3"]
    up = 2 / 3  # each member alternates on its own, whatever the law
    found = rpgt.solve(model)
    exact = {"availability": up**3 + 3 * up**2 * (1 - up), "repairing": 1 - up**3, "repairs": 3 * up * 0.25}
    assert {name: found[name] for name in exact} == close(exact, rel=1e-6)


@pytest.mark.parametrize(
    ("law", "transform"),
    [
        ("deterministic(value=4)", math.exp(-0.4)),
        ("gamma(shape=2.5, mean=4)", (1 + 0.4 / 2.5) ** -2.5),
        ("uniform(low=2, high=6)", (math.exp(-0.2) - math.exp(-0.6)) / 0.4),
    ],
)
def test_cold_standby_with_general_repair(tmp_path, law, transform):
    solution = rpgt.solve(
        load_text(tmp_path, f"units: {{pump: {{count: 2, running: 1, failure: 0.1, repair: {law}}}}}")
    )
    assert solution["mtsf"] == close(10 + 10 / (1 - transform))
    assert solution["availability"] == close(1 / (transform + 0.4))


def test_labels_tell_who_operates_stands_by_is_repaired_and_waits(tmp_path):
    text = f"units: {{A: {{{PUMP}}}, B: {{{PUMP}}}, P: {{count: 4, running: 2, {PUMP}}}}}\nsystem: {{works: P}}"
    labels = {label for _, label in load_text(tmp_path, text).graph.nodes(data="label")}
    assert {"A_o B_o 2×P_o 2×P_s", "2×P_o P_s P_r A_wr B_wr", "2×P_o P_s P_r B_wr A_wr", "A_s B_s P_r 3×P_wr"} <= labels


@pytest.mark.parametrize("ending", ["yaml", "xlsx"])
def test_convert_writes_the_states_out(tmp_path, ending):
    text = example_text("hybrid_boiler").replace("preempt: true", "crews: 2\n  preempt: true") + "  done: count(repair)"
    model = load_text(tmp_path, text)
    assert run("convert", tmp_path / "model.yaml", tmp_path / f"states.{ending}").exit_code == 0
    assert dict(rpgt.solve(rpgt.load(tmp_path / f"states.{ending}"))) == close(dict(rpgt.solve(model)))


@pytest.mark.parametrize(
    ("condition", "holds"),
    [
        ("P-1 OR feed pump AND λ", lambda a, b, c: a or (b and c)),
        ('(P-1 | "feed pump") & lambda', lambda a, b, c: (a or b) and c),
        ("P-1 + feed pump + λ ≥ 2", lambda a, b, c: a + b + c >= 2),
        ("0.7*P-1 + 0.1*λ >= 0.8", lambda a, b, c: a and c),
        ("not P-1 = 0 and (feed pump or not λ)", lambda a, b, c: a and (b or not c)),
        ("P-1 + λ - (feed pump < 1) > 1", lambda a, b, c: a and b and c),
    ],
)
def test_conditions(tmp_path, condition, holds):
    names = ("P-1", "feed pump", "λ")
    units = "".join(f"  {name}: {{{PUMP}}}\n" for name in names)
    model = load_text(
        tmp_path, f"units:\n{units}system:\n  failures_while_failed: true\n  full: {condition}\n  works: 1"
    )
    for _, state in model.graph.nodes(data=True):
        assert state["status"] == ("up" if holds(*(name not in state.get("tags", ()) for name in names)) else "reduced")


@pytest.mark.parametrize(
    ("unit", "system", "message"),
    [
        ("failure: lamda, repair: g", "", "line 4: unit a: failure: .*did you mean 'lambda'"),
        ("failure: -1, repair: g", "", "line 4: .*must not be negative"),
        ("failure: weibul(shape=2, mean=9), repair: g", "", "line 4: .*did you mean 'weibull'"),
        ("failure: 1", "", "line 4: unit a: it needs a repair"),
        ("failure: 1, repair: gg", "", "line 4: .*did you mean 'g'"),
        ("failure: 1, repair: 24", "", "line 4: .*a rate or a mean time"),
        ("failure: 1, repair: weibul(shape=2, mean=1)", "", "line 4: .*did you mean 'weibull'"),
        ("failure: 1, repair: g, priority: n", "", "line 4: .*no parameter can set it"),
        ("failure: 1, repair: g, count: 2.5", "", "line 4: .*whole number"),
        ("failure: 1, repair: g, count: 1e9", "", "limited to 1,000,000 members"),
        ("failure: 1, repair: g, running: 2", "", "line 4: .*more than its count"),
        ("failure: 1, repair: g, count: 2, standby_failure: 1", "", "line 4: .*how many of its count are running"),
        ("failure: 1, modes: {x: {failure: 1, repair: g}}", "", "line 4: .*give failure in each"),
        ("failure: 1, repair: g, priorty: 1", "", "line 4: .*did you mean 'priority'"),
        (PUMP, "crews: 0", "line 5: system: crews must be a whole number"),
        (PUMP, "preempt: maybe", "line 5: .*true or false"),
        (PUMP, "works: aa", "line 5: .*did you mean 'a'"),
        (PUMP, "works: a >= n", "line 5: .*false even when no member has failed"),
        (PUMP, "works: a >= 2", "line 5: .*false even when no member has failed"),
        (PUMP, "works: (a or", "line 5: .*ends too early"),
        (PUMP, "works: 0 < a < 2", "line 5: .*'<' is not expected"),
        (PUMP, f"works: {'(' * 900}a{')' * 900}", "line 5: .*nested deeper"),
    ],
    ids=lambda text: text[:40],
)
def test_a_fault_has_its_line_and_brings_no_others(tmp_path, unit, system, message):
    text = "parameters: {lambda: 1, n: 2}\nactivities: {g: exponential(rate=1)}\n"
    text += f"units:\n  a: {{{unit}}}\nsystem: {{{system}}}\nmeasures:\n  x: time(a, busy) + count(g)"
    with pytest.raises(rpgt.ModelError, match=message) as caught:
        load_text(tmp_path, text)
    assert len(caught.value.faults) == 1


def test_units_and_states_do_not_mix(tmp_path):
    with pytest.raises(rpgt.ModelError, match="either units or states"):
        load_text(tmp_path, f"units: {{a: {{{PUMP}}}}}\nstates: {{S0: up}}")


@pytest.mark.parametrize("others", [1, 9])
def test_a_rate_that_is_set_negative_is_reported_at_its_unit(tmp_path, others):
    text = "parameters: {x: 1}\n" + independent_units(others + 1, "exponential(rate=1)").replace("2/20", "x")
    with pytest.raises(rpgt.ModelError) as caught:
        rpgt.solve(load_text(tmp_path, text), {"x": -1})
    assert {fault.place for fault in caught.value.faults} == {"line 4"}
