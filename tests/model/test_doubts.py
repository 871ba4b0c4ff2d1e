import warnings

import numpy as np
import pytest
from support import DATA, PLANTS, ROOT, known_path, load_text, run

import rpgt


def doubts(path):
    """What `check` and `solve` each say."""
    said = [run(command, path).stderr.splitlines() for command in ("check", "solve")]
    assert said[0] == said[1]
    return said[0]


def saved(tmp_path, text):
    with warnings.catch_warnings(action="ignore"):
        load_text(tmp_path, text)
    return tmp_path / "model.yaml"


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("hours_or_h", "is read with the parameter h"),
        ("mtbf_as_rate", "the rate is 1/3000"),
        ("sorted_keys", "set initial: new"),
    ],
)
def test_the_known_slips_are_pointed_out_once(name, words):
    (doubt,) = doubts(DATA / "faults" / f"{name}.yaml")
    assert words in doubt


PUMP = "time_unit: hour\nstates: {{good: up, out: {}}}\ntransitions: [{{from: good, to: out, rate: {}}}, {}]"
BACK = "{from: out, to: good, rate: 0.1}"
SORTED = """states: {half: up, none: failed, whole: up}
transitions:
  - {from: whole, to: half, rate: 0.01}
  - {from: half, to: none, rate: 0.01}
  - {from: none, to: whole, rate: 1}
"""


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PUMP.format("down", 0.01, BACK), "no state is failed"),
        (PUMP.format("failed", 500, BACK), "the rate is 1/500"),
        (PUMP.format("failed", 3000, "{from: out, to: good, rate: 24}"), "the rate is 1/3000"),
        (PUMP.format("failed", 3000, ""), "the rate is 1/3000"),
        (PUMP.format("failed", 0.01, '{from: out, to: good, after: "lognormal(mu=24, sigma=10)"}'), "mean="),
        (SORTED, "set initial: whole"),
        (SORTED.replace("half", "up1").replace("whole", "up2").replace("none", "up1_out"), "set initial: up2"),
        (PUMP.format("failed", 0.01, "{from: good, to: good, rate: 0.99}, {from: out, to: good, rate: 1}"), "up to 1"),
    ],
)
def test_slips_of_the_same_kinds(tmp_path, text, words):
    (doubt,) = doubts(saved(tmp_path, text))
    assert words in doubt


@pytest.mark.parametrize(
    "text",
    [
        PUMP.format("failed", 12, "{from: out, to: good, rate: 365}").replace("hour", "year"),
        PUMP.format("failed", 0.5, "{from: out, to: good, rate: 0.01}"),
        "initial: half\n" + SORTED,
    ],
)
def test_what_is_meant_raises_no_doubt(tmp_path, text):
    assert doubts(saved(tmp_path, text)) == []


@pytest.mark.parametrize(
    "path", [*map(known_path, PLANTS), *sorted(ROOT.glob("examples/*.yaml"))], ids=lambda p: p.name
)
def test_what_is_shipped_raises_none(path):
    assert doubts(path) == []


def test_the_output_names_the_initial_state():
    assert "initial state: degraded" in run("solve", DATA / "faults" / "sorted_keys.yaml").stdout


def test_a_flag_that_is_given_twice_is_pointed_out():
    assert "--base is given more than once" in run("solve", "centrifuge", "--base", "S0", "--base=S1").stderr


def test_a_model_built_in_python_is_doubted_once():
    model = rpgt.Model().add_state("a").add_state("b", "down").add_transition("a", "b", 1).add_transition("b", "a", 1)
    with pytest.warns(rpgt.RpgtWarning, match="no state is failed") as caught:
        rpgt.solve(model), rpgt.solve(model)
    assert len(caught) == 1


def test_a_parameter_named_as_a_unit_within_an_expression(tmp_path):
    text = "parameters: {h: 2}\n" + PUMP.format("failed", "1/(500h)", BACK)
    (doubt,) = doubts(saved(tmp_path, text))
    assert "write 1/(500*h)" in doubt
    assert doubts(saved(tmp_path, text.replace("1/(500h)", "0.001h"))) == []  # a time would not fit


def pump(status="failed", **repair):
    model = rpgt.Model().add_parameter("lambda", 0.01).add_state("good").add_state("out", status)
    return model.add_transition("good", "out", "lambda").add_transition("out", "good", **(repair or {"rate": 1}))


def test_doubts_of_the_diagram_come_with_any_values():
    with pytest.warns(rpgt.RpgtWarning, match="no state is failed"):
        rpgt.solve(pump("down"), parameters={"lambda": 0.02})


def test_one_name_given_in_two_spellings(tmp_path):
    with pytest.warns(rpgt.RpgtWarning, match="are one name"):
        rpgt.solve(pump(), parameters={"lambda": 0.02, "λ": 0.03})
    path = saved(tmp_path, "parameters: [mu]\n" + PUMP.format("failed", "mu", BACK))
    assert "are one name" in run("check", path, "--set", "mu=0.1", "--set", "μ=0.2").stderr


@pytest.mark.parametrize(
    ("rate", "words"), [(True, "True is not"), (float("inf"), "inf is not"), ("exp(mean=2)", "'after'")]
)
def test_what_is_no_rate_is_no_open_parameter(rate, words):
    with pytest.raises(rpgt.ModelError, match=words):
        rpgt.solve(pump(rate=rate))


@pytest.mark.parametrize(
    ("restart", "expected"),
    [(np.True_, 0.8356071), (1, 0.8356071), ("TRUE", 0.8356071), (np.nan, 0.9037255), ("false", 0.9037255)],
)
def test_attributes_set_on_the_graph_of_a_model(restart, expected):
    model = rpgt.Model().add_activity("fix", "deterministic(value=50)")
    model.add_state("a").add_state("b").add_state("c", "failed").add_transition("a", "b", 0.01)
    model.add_transition("b", "a", after="fix").add_transition("c", "b", after="fix")
    model.graph.add_edge("b", "c", rate=0.01, after=np.nan, restart=restart)
    assert rpgt.solve(model)["availability"] == pytest.approx(expected)
