"""Formulas as text, LaTeX, Python and JSON."""

import json
import os
import runpy
import shutil
import subprocess
import sys

import mpmath as mp
import pytest
import sympy
from formula_support import build, cold_standby
from support import close, known_answer, known_path, run
from symbolic.test_formulas import SPECIAL, complete_graph

import rpgt
from rpgt.render.formulas.text import text

NASTY = ["<b>&_%$#", "a\\input{x}", "[red] ^~", "two words"]


def nasty_model():
    up, mending, failed, _ = NASTY
    moves = [(up, mending, "lambda + λ₁"), (mending, failed, '"2 %x"*mp + D1 + t'), (mending, up, "@fix $1")]
    parameters = {"lambda": 0.1, "λ₁": 0.2, "2 %x": 0.3, "mp": 2, "D1": 0.1, "t": 0.2, "lambda_": 5}
    model = build(
        {up: "up", mending: "reduced", failed: "failed"},
        [*moves, (failed, mending, "@fix $1")],
        parameters,
        {"fix $1": "weibull(shape=2, mean=1/lambda_)"},
        {"cost in $ & %": "lambda_*availability - min(t, mtsf)", "import": 'sqrt("cost in $ & %"^2) + log(mtsf)'},
    )
    model.name = 'coding: x """\n\\end{document} 100%'
    return model


def written(tmp_path, model, ending, *options):
    if not isinstance(model, rpgt.Model):
        source = known_path(model)
    else:
        rpgt.save(model, source := tmp_path / "model.yaml")
    result = run("formulas", source, "-o", tmp_path / f"out{ending}", *options)
    assert result.exit_code == 0, result.stderr
    return tmp_path / f"out{ending}"


def program(tmp_path, model, *options):
    return runpy.run_path(str(written(tmp_path, model, ".py", *options)))["formulas"]


@pytest.mark.parametrize(
    ("name", "level"),
    [
        *((name, "kernel") for name in ("boiler_two_fans", "edge_two_endings", "two_crews")),
        *((name, "parameters") for name in ("boiler_two_fans", "age_replacement", "stiff_fast_switching")),
        *((name, "parameters") for name in ("stiff_general", "edge_no_repair", "power_plant_general")),
    ],
)
def test_the_python_program_gives_the_known_answers(tmp_path, name, level):
    found, expected = program(tmp_path, name, "--level", level)(), known_answer(name)["measures"]
    assert {key: found[key] for key in expected} == close(expected)


def test_the_program_takes_other_values_and_transforms(tmp_path):
    assert program(tmp_path, "hybrid_boiler")(m=0.15, h=0.8)["availability"] == close(0.637799, 1e-6)
    found = program(tmp_path, cold_standby(units=4), "--level", "transforms")(
        g_star=lambda s: mp.exp(-10 * s), mean_g=10, lambda_=0.05
    )
    expected = rpgt.solve(cold_standby("deterministic(value=10)", 4), {"lambda": 0.05})
    assert {key: found[key] for key in expected} == close(dict(expected))


@pytest.mark.parametrize("model", [nasty_model(), SPECIAL["a cycle with complex roots"], complete_graph(4)])
@pytest.mark.parametrize("level", ["kernel", "parameters"])
def test_the_program_runs_whatever_the_names(tmp_path, model, level):
    found, expected = program(tmp_path, model, "--level", level)(), rpgt.solve(model)
    assert {key: found[key] for key in expected} == close(dict(expected))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
@pytest.mark.parametrize(("model", "level"), [(nasty_model(), "parameters"), ("boiler_two_fans", "transforms")])
def test_the_latex_compiles_and_stays_on_the_page(tmp_path, model, level):
    path = written(tmp_path, model, ".tex", "--level", level)
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", path.name]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", timeout=120)
    assert result.returncode == 0, result.stdout[-800:]
    assert "Overfull" not in result.stdout


def test_text_names_long_repeated_parts_and_can_be_pasted_into_an_audit():
    lines = run("formulas", "boiler_two_fans", "--level", "kernel").stdout.splitlines()
    assert "  full_availability = mu(S0)/D" in lines
    assert "  V(S0,S3) = p(S0,S3)/(1 - L2) + p(S0,S4)*p(S4,S3,S10)/((1 - L1)*(1 - p(S3,S5) - p(S3,S6)))" in lines
    model = nasty_model()
    for level in ("kernel", "transforms"):
        assert rpgt.audit(model, "mtsf", text(rpgt.formulas(model, level)["mtsf"])).holds


def test_one_measure_comes_with_all_that_it_is_written_in():
    found = json.loads(run("formulas", "water_system", "--level", "kernel", "--measure", "profit", "--json").stdout)
    assert list(found["measures"]) == ["busy_inspection", "busy_repair", "profit"]
    assert list(found["parts"]) == ["D"]
    assert found["path_probabilities"]["V(S0,S3)"] == "p(S0,S1)*p(S1,S3)"


def test_json_and_latex():
    found = json.loads(run("formulas", "hybrid_boiler", "--keep", "m4", "--format", "latex", "--json").stdout)
    sections = ["transition_probabilities", "sojourn_times", "path_probabilities", "measures", "parts"]
    assert list(found) == ["name", "level", "base", *sections, "notes"]
    assert found["sojourn_times"]["mu(S0)"] == r"\frac{10}{3 + 10 m_{4}}"


def test_written_sums_are_in_sympys_own_form():
    for part in sympy.fraction(rpgt.formulas(complete_graph(4))["availability"]):
        assert part == sympy.Add(*(sympy.Mul(*term.args) for term in part.args))


def test_a_notebook_shows_names_as_text():
    html = rpgt.formulas(nasty_model(), "kernel")._repr_html_()
    assert "&lt;b&gt;" in html
    assert "<b>" not in html


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-o", "x.pdf"], "cannot tell the format"),
        (["--json", "--format", "python"], "--json"),
        (["--keep", "x"], "'x'"),
    ],
)
def test_bad_options(options, message):
    result = run("formulas", "hybrid_boiler", *options)
    assert result.exit_code == 2
    assert message in result.stderr


@pytest.mark.parametrize("shape", [60, 1e9])
def test_a_gamma_law_of_great_shape_in_a_race(tmp_path, shape):
    """Its factorial must not be multiplied out."""
    laws = {"g": f"gamma(shape={shape}, mean=2)", "h": "weibull(shape=2, mean=2)"}
    moves = [("a", "c", "@g"), ("a", "b", "@h"), ("b", "a", 1), ("c", "a", 1)]
    model = build({"a": "up", "b": "failed", "c": "down"}, moves, activities=laws)
    assert len(written(tmp_path, model, ".tex").read_text("utf-8")) < 20_000
    if shape == 60:
        assert program(tmp_path, model)()["mtsf"] == close(rpgt.solve(model)["mtsf"])


def test_latex_is_utf8_in_any_code_page_and_letters_that_it_lacks_are_named(tmp_path):
    model = build({"O": "up", "F": "failed"}, [("O", "F", "ж*ϕ"), ("F", "O", 1)], {"ж": 1, "ϕ": 2})
    rpgt.save(model, tmp_path / "a.yaml")
    command = [sys.executable, "-m", "rpgt", "formulas", tmp_path / "a.yaml", "--format", "latex"]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1251"}, check=True)
    assert "ж" in done.stdout.decode()
    assert r"\phi" in done.stdout.decode()
    assert "no font for ж" in run("formulas", tmp_path / "a.yaml", "-o", tmp_path / "a.tex").stderr
