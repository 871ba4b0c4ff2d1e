"""The style full: its content, and what gives way and why."""

import re
from itertools import permutations

import pytest
from report_support import headings, tables, text_of, value_in
from support import close, known_answer, known_model, run

import rpgt

SECTIONS = [
    "States of the system",
    "Transition diagram",
    "Transition probabilities",
    "Mean sojourn times",
    "Circuits and the base state",
    "Path probabilities",
    "Measures",
    "Check against the direct solve",
]


@pytest.fixture
def full(page_of):
    return lambda model, **options: page_of(model, style="full", **options)


def test_the_sections_come_in_a_papers_order_with_the_known_numbers(full):
    page = full(known_model("hybrid_boiler"))
    assert headings(page) == SECTIONS
    text = text_of(page)
    shown = {
        row[0]: value_in(row[1])
        for title, rows in tables(page).items()
        if re.match("Mean t|Long|Freq", title)
        for row in rows
    }
    known = known_answer("hybrid_boiler")["measures"]
    assert sorted(shown.values()) == close(sorted(known.values()), 1e-6) and shown["MTSF"] == close(known["mtsf"], 1e-6)
    assert "S8 5 4 3 0 base" in text
    assert re.search(r"V8,0=\S*=14\.4 ", text)
    assert "The methods agree." in text
    assert 'class="note"' not in page


def test_parameters_base_and_keep_reach_every_section(full):
    text = text_of(full(known_model("hybrid_boiler"), parameters={"h": 0.7}, base="S0", keep=["m"]))
    assert "availability 0.69877" in text
    assert "p4,0=" in text and "=0.6363636 " in text  # 0.7 / (0.7 + 4 * 0.1)
    assert "V0,8=" in text and "V8,0" not in text
    formulas = text.split("In the parameters")[1].split("In numbers")[0].split("MTSF")[1]
    assert "m" in formulas.split()[0] and "h" not in formulas


def test_a_general_law_has_formulas_and_says_why_it_has_no_numbers(full):
    model = known_model("cold_standby_weibull")
    model.activities["repair"] = "general"
    text = text_of(full(model))
    assert re.search(r"MTSF=2−g\w*\*\(λ\)λ\(1−g\w*\*\(λ\)\)", text)
    assert "a general law has formulas but no numbers" in text
    assert "level circuit weight" not in text and "its term" not in text


def test_overlapping_activities_get_a_diagram_a_reason_and_a_simulation(full):
    model = known_model("two_crews")
    model.activities |= dict.fromkeys(model.activities, "weibull(shape=2, mean=5)")
    page = full(model, simulate={"seed": 1, "events": 200_000})
    assert headings(page) == [*SECTIONS[:2], *SECTIONS[-2:], "Simulation"]
    assert page.count('class="note"') == 2 and "g1 and g2 run together in" in page
    assert re.search(r"availability 0\.\d+ ± ", text_of(page)) and "method of phases" in page


def test_too_many_circuits_and_too_large_formulas_give_way_to_numbers(full, monkeypatch):
    monkeypatch.setattr("rpgt.render.report.analysis.FORMULA_STATES", 8)
    model = rpgt.Model("complete", initial="S1")
    for state in range(9):
        model.add_state(f"S{state}", "up" if state else "failed")
    for source, target in permutations(range(9), 2):
        model.add_transition(f"S{source}", f"S{target}", 1)
    text = text_of(full(model))
    assert "The circuits are left out" in text and "formulas for up to 8 states" in text
    assert "S0 S1 0.125 " in text and "availability 0.8888889" in text


def test_the_measures_whose_formulas_fit_are_kept(full, monkeypatch):
    monkeypatch.setattr("rpgt.render.report.equations.SECTION_SYMBOLS", 100)
    text = text_of(full(known_model("boiler_two_fans"))).split("In the parameters")[1]
    assert "MTSF=" in text
    assert re.search("are left out: .*profit.*--keep", text)


def test_a_large_chain_is_cut_short(tmp_path):
    rates = [[float(abs(row - column) == 1) for column in range(400)] for row in range(400)]
    rpgt.report(rpgt.from_generator(rates, ["up"] * 399 + ["failed"]), tmp_path / "a.html", style="full")
    text = text_of((tmp_path / "a.html").read_text("utf-8"))
    assert "100 more rows" in text and "limit for a diagram" in text and "availability 0.9975 " in text


def test_each_study_adds_its_table_and_its_plot(tmp_path, page_of):
    (tmp_path / "pump.yaml").write_text(
        "name: Pump\nparameters: {lambda: 1, mu: 3, price: 100}\nstates: {good: up, out: failed}\n"
        "transitions: [{from: good, to: out, rate: lambda}, {from: out, to: good, rate: mu}]\n"
        "measures: {profit: price*availability - 4*mu}"
    )
    flags = "--style full --vary mu=1,4 --break-even price --sensitivity availability --maximize profit --over mu=1:9"
    flags += " --times 0:1 --measure availability --simulate --seed 0"
    result = run("report", tmp_path / "pump.yaml", "-o", tmp_path / "pump.html", *flags.split())
    assert (result.exit_code, result.stderr) == (0, "")
    sections = (tmp_path / "pump.html").read_text("utf-8").split("<h2")[len(SECTIONS) + 1 :]
    # A = μ/(λ + μ); 0.8 price = 16; the elasticity is λ/(λ + μ); (λ + μ)² = 25; A(1) = 3/4 + exp(-4)/4,
    # and R(1) = exp(-1).
    expected = ["4 0.8", " 4 20 ", " 0.25", "μ 4 ", " 0.367879", "seed 0"]
    for section, figure in zip(sections, expected, strict=True):
        assert "<table>" in section and "<img" in section
        assert figure in text_of(section)


def test_v_is_the_same_in_every_table_where_the_solver_reads_the_diagram_otherwise(full):
    page = full(known_model("boiler_two_fans"))
    in_paths = {row[0]: row[1] for row in tables(page)["Path probabilities"] if row[0]}
    assert re.search(rf"V0,3=\S*={in_paths['S3']} ", text_of(page))
    assert not any(row[0].startswith("V(") for row in tables(page)["The methods side by side"])
