import warnings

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
