"""Model files as people type and save them, and the messages for bad ones."""

import json
import re

import pytest
from support import CASES, PLANTS, close, known_answer, known_model, load_text

import rpgt

PUMPS = """\
name: Two pumps, one in cold standby
parameters:
  lambda: 0.002
activities:
  repair: weibull(shape=2, mean=24)
states:
  D0: {status: up, label: both good}
  D1: up
  D2: failed
transitions:
  - {from: D0, to: D1, rate: lambda}
  - {from: D1, to: D2, rate: lambda}
  - {from: D1, to: D0, after: repair}
  - {from: D2, to: D1, after: repair}
measures:
  busy: time(repair)
  repairs: count(repair)
  visits: entries(D1, D2)
"""
ANSWER = known_answer("cold_standby_weibull")["measures"]
GREEK = PUMPS.replace("lambda", "λ")

SAME = {
    "utf-8 mark": GREEK.encode("utf-8-sig"),
    "utf-16": GREEK.encode("utf-16"),
    "utf-16 big-endian, no mark": GREEK.encode("utf-16-be"),
    "windows line ends": PUMPS.replace("\n", "\r\n") + "\x1a",
    "old mac line ends": PUMPS.replace("\n", "\r"),
    "capitals": re.sub(
        r"\b(name|states|status|up|failed|from|to|rate|after|weibull|shape|time)\b", lambda m: m[0].upper(), PUMPS
    ),
    "exponent": PUMPS.replace("0.002", "2E-03"),
    "bare point": PUMPS.replace("0.002", ".002"),
    "signs from Word": PUMPS.replace("0.002", "4 × 10^−3 · 0.5"),
    "non-breaking spaces": PUMPS.replace(" ", "\u00a0"),
    "curly quotes": PUMPS.replace("both good", "“good, both: yes”")
    .replace("to: D1", "to: ‘D1’")
    .replace("(D1", "(“D1”"),
    "dashes from Word": PUMPS.replace("  - ", "  – "),
    "subscripts": PUMPS.replace("  lambda:", "  λ₁:").replace("rate: lambda", "rate: λ1").replace("to: D2", "to: D₂"),
    "spaces and scripts": PUMPS.replace("D1", "एक खराब").replace("D2", "两台 故障").replace("lambda", "failure rate"),
    "names YAML misreads": PUMPS.replace("D0", "no").replace("D1", "null").replace("D2", "007"),
    "function in braces": PUMPS.replace("rate: lambda", "rate: max(lambda, 0)"),
    "anchors": PUMPS.replace("- {from: D0", "- &wear {from: D0").replace("D2, rate: lambda", "D2, <<: *wear"),
    "document markers": f"---\n{PUMPS}...\n",
    "tabs after colons": PUMPS.replace(": ", ":\t"),
}


@pytest.mark.parametrize("variant", SAME)
def test_a_file_as_people_save_it_gives_the_same_answer(tmp_path, variant):
    assert dict(rpgt.solve(load_text(tmp_path, SAME[variant]))) == close(ANSWER)


@pytest.mark.parametrize(
    ("page", "old", "new"),
    [
        ("cp1252", "D2", "arrêté"),
        ("cp1253", "lambda", "λ"),
        ("cp936", "lambda", "λ"),
        ("cp932", "lambda", "λ"),
        ("cp1251", "both good", "оба насоса исправны, работают"),
    ],
)
def test_windows_code_pages_are_read_with_a_warning(tmp_path, page, old, new):
    text = PUMPS.replace(old, f'"{new}"' if " " in new else new)
    with pytest.warns(rpgt.RpgtWarning, match=f"code page {page[2:]}"):
        model = load_text(tmp_path, text.encode(page))
    assert new in {*model.graph, *model.parameters, model.graph.nodes["D0"]["label"]}
    assert dict(rpgt.solve(model)) == close(ANSWER)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("D1, rate: lambda", "D1, rate: 0,002", r"line 11: '0,002' has a decimal comma.*write 0\.002"),
        ("0.002", "0,002", "line 3: parameter lambda: .*decimal point"),
        ("shape=2", "shape=2,5", "line 5: .*decimal comma"),
        ("  D1: up", "\tD1: up", "line 8: this line is indented with a tab"),
        ("both good", "good, both", "line 7: 'both' has no value.*put it in quotes"),
        ("both good", "note: good", "line 7: .*colon.*quotes"),
        ("Two pumps,", "Two pumps:", "line 1: a colon is out of place.*quotes"),
        ("shape=2, mean=24", "2, 24", r"line 5: .*needs its keywords.*weibull\(shape=..., scale=...\)"),
        ("shape=2, mean=24", "shape=2", "line 5: .*wrong keywords"),
        ("shape=2", "shape=-2", "line 5: activity repair: shape is -2, and must be more than 0"),
        ("weibull(shape=2", "erlang(shape=2.5", "whole number"),
        ("shape=2, mean", "shape=1e-12, scale", "line 5: .*its mean comes to inf, outside the limits"),
        ("weibull", "wiebull", "did you mean 'weibull'"),
        ("to: D1, rate: lambda", "to: D1, rate:lambda", "line 11: 'rate:lambda' needs a space after its colon"),
        ("D1: up", "D1: blue", "line 8: state D1: unknown status 'blue'"),
        ("D1: up", "D1:", "line 8: state D1: it needs a status"),
        ("D1: up", "D1: {status: up, capacity: 70}", "line 8: .*capacity is 70, and must be from 0 to 1"),
        ("D1: up", "D1: {status: up, tags: [repair]}", "'repair' is a tag and an activity, which stand for different"),
        ("after: repair}", "after: repair, rate: 1}", "line 13: .*but not both"),
        ("D2, rate: lambda", "D2, rate: lambda, probability: 0.5", "line 12: .*'probability' goes with 'after'"),
        ("D2, rate: lambda", "D2, rate: lambda, restart: [repiar]", "line 12: .*did you mean 'repair'"),
        ("D2, rate: lambda", "D2, rate: 1/0", "line 12: .*no finite value"),
        ("D2, rate: lambda", "D2, rate: 9^9^9^9", "line 12: .*no finite value"),
        ("D2, rate: lambda", "D2, rate: 1e200", "line 12: .*outside the limits"),
        ("count(repair)", "count(D1)", r"line 17: .*use entries\(D1\)"),
        ("busy:", "mtsf:", "line 16: .*built-in measure"),
        ("time(repair)", "repairs/busy", "line 16: measure busy: its definition is circular"),
        ("name:", "initial: D9\nname:", "line 1: initial: unknown state 'D9'"),
        ("name:", "format: 2\nname:", "upgrade rpgt"),
        ("measures:", "---\nmeasures:", "second document"),
        ("both good", "!!python/object:os.system x", "YAML tag"),
        ("both good", '"C:\\plants"', "line 7: a backslash"),
        ("both good", "bell\x07", "line 7: delete the control character"),
        (PUMPS, "", "empty"),
        (PUMPS, "name: nothing", "no states"),
    ],
    ids=lambda item: item[:25],
)
def test_the_message_names_the_line_the_cause_and_the_cure(tmp_path, old, new, message):
    with pytest.raises(rpgt.RpgtError, match=message):
        load_text(tmp_path, PUMPS.replace(old, new, 1))


def test_all_faults_come_in_one_message(tmp_path):
    text = """\
parameters:
  lambda: 0.1
  lambda: 0.2
  a: b + 1
  b: a
activities:
  g: exponential(rate=1)
states:
  good: {status: up, lable: fine}
  broken: failed
transitions:
  - {from: good, to: brokn, rate: lamda}
  - {from: good, to: broken, rate: -0.5}
  - {from: good, to: broken, rate: a}
  - {from: broken, to: good, after: g, probability: 0.6}
  - {from: broken, to: broken, after: g, probability: 0.3}
"""
    with pytest.raises(rpgt.ModelError) as caught:
        load_text(tmp_path, text)
    expected = [
        (3, "duplicate key 'lambda'"),
        (4, "circular: a -> b -> a"),
        (9, "did you mean 'label'"),
        (12, "did you mean 'broken'"),
        (12, "did you mean 'lambda'"),
        (13, "must not be negative"),
        (15, "add up to 0.9, not 1"),
    ]
    for fault, (line, cause) in zip(caught.value.faults, expected, strict=True):
        assert (fault.place, cause in fault.message, str(fault) in str(caught.value)) == (f"line {line}", True, True)


def test_an_unreachable_state_is_a_warning(tmp_path):
    with pytest.warns(rpgt.RpgtWarning, match="line 8: spare cannot be reached"):
        model = load_text(tmp_path, PUMPS.replace("  D1: up", "  spare: up\n  D1: up"))
    assert dict(rpgt.solve(model)) == close(ANSWER)


def test_two_spellings_of_a_tag(tmp_path):
    text = PUMPS.replace("D1, rate: lambda", "D1, rate: lambda, tags: wear1").replace("count(repair)", "count(wear1)")
    model = load_text(tmp_path, text.replace("D2, rate: lambda", "D2, rate: lambda, tags: wear₁"))
    assert rpgt.solve(model)["repairs"] == close(ANSWER["repairs"])
    with pytest.warns(rpgt.RpgtWarning, match="'wear1' and 'Wear1' are two different tags"):
        load_text(tmp_path, text.replace("D2, rate: lambda", "D2, rate: lambda, tags: Wear1"))


def test_a_stray_byte_in_utf8_is_named_by_its_line(tmp_path):
    with pytest.raises(rpgt.RpgtError, match="line 7 has a character in another encoding"):
        load_text(tmp_path, GREEK.encode().replace(b"both", b"b\xf6th"))


def test_built_in_measures_go_by_status_whatever_the_names(tmp_path):
    text = PUMPS.replace("D1, D2", "repair").replace("D2", "up").replace("D0", "failed").replace("lambda", "mtbf")
    assert dict(rpgt.solve(load_text(tmp_path, text))) == close(ANSWER)


@pytest.mark.filterwarnings("ignore::rpgt.RpgtWarning")
@pytest.mark.parametrize("ending", [".yaml", ".json"])
@pytest.mark.parametrize("name", PLANTS + CASES)
def test_a_saved_model_is_the_same_model(tmp_path, name, ending):
    model = known_model(name)
    rpgt.save(model, tmp_path / f"saved{ending}")
    again = rpgt.load(tmp_path / f"saved{ending}")
    for part in ("name", "source", "time_unit", "initial", "parameters", "activities", "measures"):
        assert getattr(again, part) == getattr(model, part)
    assert list(again.graph.nodes(data=True)) == list(model.graph.nodes(data=True))
    assert list(again.graph.edges(data=True)) == list(model.graph.edges(data=True))


@pytest.mark.parametrize("ending", [".yaml", ".json"])
@pytest.mark.parametrize(
    "name",
    ["a: b", "a, b", "#1", "“q”", "it's", '"', "\\", "<<", "null", "~", "1e3", "a\u00a0b", "x\ny", "😀", "- a", "*a"],
)
def test_any_name_survives_saving(tmp_path, name, ending):
    model = rpgt.Model(name, source=name).add_activity(name, "exponential(rate=1)")
    model.add_state(name, label=name, tags=[name]).add_transition(name, name, after=name, tags=[name], restart=[name])
    rpgt.save(model, tmp_path / f"saved{ending}")
    again = rpgt.load(tmp_path / f"saved{ending}")
    assert (again.name, again.source, list(again.activities)) == (name, name, [name])
    assert list(again.graph.nodes(data=True)) == list(model.graph.nodes(data=True))
    assert list(again.graph.edges(data=True)) == list(model.graph.edges(data=True))


def test_json_as_other_programs_write_it(tmp_path):
    content = {
        "initial": None,
        "states": {"😀": {"status": "up", "label": None}, "b": "failed"},
        "transitions": [{"from": "😀", "to": "b", "rate": 1e-07, "after": None, "restart": False}],
    }
    for layout in ({"indent": "\t"}, {"separators": (",", ":")}):
        assert rpgt.solve(load_text(tmp_path, json.dumps(content, **layout), "model.json"))["mtsf"] == close(1e7)
