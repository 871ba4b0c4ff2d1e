"""Diagrams: what the DOT says, what the rendered files show, and that those in diagrams/ are current."""

import html
import itertools
import re
import subprocess
import sys

import numpy as np
import pytest
from diagram_support import assert_no_text_on_another, lines_of, svg_groups
from PIL import Image
from support import CASES, PLANTS, ROOT, known_model, run

import rpgt
from rpgt import limits
from rpgt.model.parser import parse
from rpgt.render.diagrams import output
from rpgt.render.symbols import expression_runs, label_runs, plain, unicode_name

ODD = ["<b>x</b>", 'a "q" \\N \\', "R&D &amp; 5%", "$_$ [red] ]]>", "=1+1 a:b", "node"]


def text_of(statement):
    """A DOT statement's label, with _ before a subscript and ^ before a superscript."""
    label = re.search(r"label=<(.*)>", statement)
    marked = label[1].replace("<sub>", "_").replace("<sup>", "^").replace("</tr><tr>", "|") if label else ""
    return re.sub(r" *\| *", "|", html.unescape(re.sub("<.*?>", "", marked))).strip()


def states_of(dot):
    return {line.split()[0]: line for line in dot.splitlines() if "id=state" in line}


def arrows_of(dot):
    """By the states that each arrow's tail and head are drawn at."""
    arrows = {}
    for line in dot.splitlines():
        if "id=transition" in line:
            one, _, other = line.split()[:3]
            arrows[(other, one) if "dir=back" in line else (one, other)] = line
    return arrows


@pytest.mark.parametrize(
    ("typed", "shown"),
    [
        ("p*lambda", "pλ"),
        ("2*lambda1 + mu_a", "2λ₁ + μ_a"),
        ("(1 - p)*λ₂", "(1 − p)λ₂"),
        ("a - (b - c)", "a − (b − c)"),
        ("a/(b*c)", "a/(bc)"),
        ("a/b*c", "(a/b)c"),
        ("x*2", "x·2"),
        ("wear*load", "wear·load"),
        ("(a^2)^3", "(a²)³"),
        ("(-a)^2", "(−a)²"),
        ("2.5e-7", "2.5×10⁻⁷"),
    ],
)
def test_expressions_are_set_as_a_paper_would(typed, shown):
    assert plain(expression_runs(parse(typed))) == shown


def test_only_symbols_get_subscripts():
    assert list(map(unicode_name, ["alpha12", "Lambda", "pump1", "betamax"])) == ["α₁₂", "Λ", "pump1", "betamax"]
    assert [one.text for one in label_runs("FD_1wr both_good fan1_o") if one.level] == ["1wr", "o"]
    assert [one.text for one in label_runs("mill(worn)_owr fan(hidden)_f very_long_word") if one.level] == ["owr", "f"]


@pytest.mark.parametrize("name", PLANTS + CASES)
@pytest.mark.filterwarnings("ignore::rpgt.RpgtWarning")
def test_every_arrow_points_the_way_of_its_transition(name):
    model = known_model(name)
    for options in ({}, {"labels": "values"}, {"labels": "probabilities", "circuits": True}, {"labels": "none"}):
        dot = rpgt.draw(model, **options).dot
        assert list(states_of(dot)) == list(model.graph)
        assert set(arrows_of(dot)) == set(model.graph.edges())


def test_each_status_has_a_shape_of_its_own_and_a_place_in_the_legend():
    model = known_model("three_way_race")
    dot = rpgt.draw(model).dot
    shapes = {model.graph.nodes[s]["status"]: re.search(r"shape=\w+", line)[0] for s, line in states_of(dot).items()}
    assert len(set(shapes.values())) == 4
    for status, shape in shapes.items():
        assert re.search(f'"legend {status}" .*{shape}', dot)
    assert "legend" not in rpgt.draw(model, legend=False).dot


def test_marks_and_labels_are_those_of_the_two_fan_paper():
    dot = rpgt.draw(known_model("boiler_two_fans")).dot
    assert [state for state, line in states_of(dot).items() if "•" not in line] == ["S7", "S10"]
    assert text_of(states_of(dot)["S3"]) == "• S_3|B_o FD_1r FD_2o"
    arrows = arrows_of(dot)
    assert [text_of(arrows[ends]) for ends in [("S0", "S1"), ("S0", "S3"), ("S3", "S0")]] == ["pλ", "λ_1", "g_1(t)"]
    assert {ends for ends, line in arrows.items() if "=empty" in line} == {("S3", "S7"), ("S4", "S10")}


def test_values_and_probabilities():
    model = known_model("boiler_two_fans")
    values = arrows_of(rpgt.draw(model, labels="values", parameters={"lambda": 0.5}).dot)
    assert (text_of(values["S0", "S1"]), text_of(values["S1", "S0"])) == ("0.4", "0.00738")
    chances = arrows_of(rpgt.draw(model, labels="probabilities").dot)
    assert text_of(chances["S7", "S4"]) == f"p_3,4^(7) = {0.000101295 / (0.000101295 + 0.0001186 + 0.024272):.4g}"
    assert text_of(chances["S3", "S7"]) == ""
    restart = rpgt.draw(known_model("restart"), labels="values").dot
    assert text_of(arrows_of(restart)["out", "good"]) == "0.75·repair(t)"
    assert text_of(arrows_of(restart)["mending", "out"]) == "0.03|restart"
    assert "erlang, shape 4, mean 8" in restart


def test_circuits_are_highlighted_without_colour_too():
    def both_ways(hub, *others):
        return {ends for other in others for ends in ((hub, other), (other, hub))}

    dot = rpgt.draw(known_model("hybrid_boiler"), circuits=True).dot
    arrows = arrows_of(dot).items()
    assert {e for e, line in arrows if "penwidth=2.2" in line} == both_ways("S8", "S4", "S9", "S10", "S11", "S12")
    assert {e for e, line in arrows if "dashed" in line} == both_ways("S4", "S0", "S5", "S6", "S7")
    assert [state for state, line in states_of(dot).items() if "peripheries=2" in line] == ["S8"]


def test_a_circuit_runs_through_the_states_that_a_repair_is_carried_into():
    arrows = arrows_of(rpgt.draw(known_model("power_plant"), base="S8").dot)
    primary = {ends for ends, line in arrows.items() if "penwidth=2.2" in line or ":invis:" in line}
    assert primary == {("S0", "S1"), ("S1", "S5"), ("S5", "S8"), ("S8", "S0")}


def test_general_and_overlapping_activities_are_drawn():
    general = known_model("boiler_two_fans")
    general.activities |= dict.fromkeys(general.activities, "general")
    assert text_of(arrows_of(rpgt.draw(general, labels="probabilities", circuits=True).dot)["S7", "S4"]) == "p_3,4^(7)"
    overlapping = known_model("two_crews")
    overlapping.activities |= dict.fromkeys(overlapping.activities, "weibull(shape=2, mean=5)")
    assert "•" not in states_of(rpgt.draw(overlapping, labels="values").dot)["3"]
    with pytest.raises(rpgt.RpgtError, match="overlap"):
        rpgt.draw(overlapping, labels="probabilities")


def test_users_text_stays_text():
    model = rpgt.Model("odd").add_activity(ODD[2], "general")
    for name, following in itertools.pairwise([*ODD, ODD[0]]):
        model.add_state(name, label=f"{name}\x07").add_transition(name, following, after=ODD[2])
    svg = rpgt.draw(model, layout="right")._repr_svg_()
    states = svg_groups(svg, "state")
    assert [lines_of(states[f"state{at}"]) for at in range(len(ODD))] == [[f"• {x}", f"{x}\\x07"] for x in ODD]
    assert lines_of(svg_groups(svg, "transition")["transition0"]) == [f"{ODD[2]}(t)"]


@pytest.mark.parametrize(("ending", "start"), [("png", b"\x89PNG"), ("PDF", b"%PDF")])
def test_the_command_needs_no_system_graphviz_and_is_silent(tmp_path, monkeypatch, ending, start):
    monkeypatch.setenv("PATH", "")
    path = tmp_path / f"plant.{ending}"
    done = subprocess.run([sys.executable, "-m", "rpgt", "draw", "water_system", "-o", path], capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    assert path.read_bytes().startswith(start)
    assert ending != "png" or round(Image.open(path).info["dpi"][0]) == 300
    if ending == "png":
        dots = np.array(Image.open(path).convert("RGBA"))
        assert (dots[[0, -1]] == 255).all() and (dots[:, [0, -1]] == 255).all()


@pytest.mark.parametrize(("name", "labels"), [("boiler_two_fans", "symbols"), ("queue_fixed_repair", "probabilities")])
def test_a_small_diagram_is_spread_out_with_its_labels_apart(name, labels):
    dot = rpgt.draw(known_model(name), labels=labels).dot
    output._run_worker(dot, "dot", "svg")  # a crash here must not hide behind the second layout
    assert_no_text_on_another(output.render(dot, ["svg"])[1]["svg"])


def test_a_layout_that_takes_too_long_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(output, "LAYOUT_SECONDS", 0.001)
    (tmp_path / "a.svg").write_text("old")
    with pytest.raises(rpgt.RpgtError, match="took more than"):
        rpgt.draw(known_model("centrifuge"), tmp_path / "a.svg")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_the_second_layout_draws_too():
    svg = output._run_worker(rpgt.draw(known_model("restart")).dot, "neato", "svg")[1]["svg"]
    assert len(svg_groups(svg, "state")) == 3


def test_bad_requests_are_refused(tmp_path):
    large = rpgt.Model()
    for state in range(limits.DIAGRAM_STATES + 1):
        large.add_state(f"S{state}").add_transition(f"S{state}", f"S{(state + 1) % (limits.DIAGRAM_STATES + 1)}", 1)
    with pytest.raises(rpgt.RpgtError, match="201 states"):
        rpgt.draw(large)
    with pytest.raises(rpgt.RpgtError, match="did you mean 'values'"):
        rpgt.draw(known_model("restart"), labels="value")
    for arguments, cause in [
        (["-o", tmp_path / "a.jpg"], ".svg, .png"),
        (["-o", tmp_path / "no" / "a.dot"], "folder does not exist"),
        (["-o", tmp_path / "a.dot", "--base", "S5"], "S5"),
    ]:
        result = run("draw", "power_plant", *arguments)
        assert result.exit_code == 2
        assert cause in result.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("plant", PLANTS)
def test_the_shipped_diagrams_are_current(plant):
    """If not: python diagrams/redraw.py"""
    dot, stored = rpgt.draw(known_model(plant)).dot, ROOT / "diagrams" / plant
    assert stored.with_suffix(".dot").read_text("utf-8") == dot
    assert stored.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
    svg = stored.with_suffix(".svg").read_bytes()
    groups = svg_groups(svg, ("state", "transition"))
    drawn = {name: "|".join(lines_of(group)) for name, group in groups.items()}
    statements = [*states_of(dot).values(), *arrows_of(dot).values()]
    assert drawn == {re.search(r"id=(\w+)", line)[1]: text_of(line).replace("_", "") for line in statements}
    assert_no_text_on_another(svg)
