"""The style paper: its order, its references, its words, and the models that have no formulas or no numbers."""

import json
import re

import pytest
from report_support import headings, tables, text_of, value_in
from support import DATA, close, known_answer, known_model, load_text

import rpgt


def test_a_paper_has_its_sections_and_every_table_and_figure_is_referred_to(page_of):
    page = page_of(known_model("boiler_two_fans"))
    assert headings(page) == [
        *("System description and assumptions", "Notation", "States of the system", "Transition diagram"),
        *("Transition probabilities", "Mean sojourn times", "Circuits and the base state", "Path probabilities"),
        *("Measures of system effectiveness", "Particular case", "Tables and graphs"),
    ]
    numbers = dict(re.findall(r'id="((?:tab|fig):.*?)".*?<strong>\w+ (\d+)', page, re.DOTALL))
    numbers |= dict(re.findall(r'id="(eq:.*?)".*?<span>(.*?)</span>', page, re.DOTALL))
    links = re.findall(r'<a href="#(\w+:.*?)">(.*?)</a>', page)
    assert links and all(numbers[anchor] == number for anchor, number in links)
    assert {anchor for anchor in numbers if not re.search(r"^eq|-\d+$", anchor)} <= {anchor for anchor, _ in links}
    text = text_of(page)
    assert not re.search(r"--|\w_\w|\w\(\w+=|time\(|count\(|rpgt|\de-\d", text)
    assert "g1 goes on, and keeps the time that it has run, through the move S3 → S7" in text
    assert "The two methods agree" in text and 'class="note"' not in page


def test_each_column_has_one_number_of_decimals(page_of):
    found = tables(page_of(known_model("boiler_two_fans")))
    columns = [column for rows in found.values() for column in zip(*rows, strict=True)]
    numbers = [[re.fullmatch(r"−?\d+(?:\.(\d+))?(?:×10\S+)?", cell) for cell in column if cell] for column in columns]
    decimals = [{len(match[1] or "") for match in column} for column in numbers if all(column)]
    assert len(decimals) > 15 and all(len(own) == 1 for own in decimals)
    assert value_in(found["Mean times (hour)"][0][2]) == close(
        known_answer("boiler_two_fans")["measures"]["mtsf"], 1e-6
    )


def test_the_unasked_cut_off_is_that_of_the_revenue(page_of):
    model = known_model("centrifuge")
    rows = tables(page_of(model, sections="graphs"))["Where profit crosses 0 as C0 varies, for each value of λ1"]
    known = known_answer("centrifuge")["measures"]
    assert [row[0] for row in rows] == ["0.00095", "0.00190", "0.00380"]
    assert value_in(rows[1][1]) == close(1000 - known["profit"] / known["availability"], 1e-6)


@pytest.mark.parametrize("style", ["paper", "full", "summary"])
def test_descriptions_reach_the_report(page_of, tmp_path, style):
    model = load_text(
        tmp_path,
        "description: A pump in a pit.\nparameters: {lambda: {value: 0.1, description: wear of the seal}}\n"
        "activities: {g: {law: 'weibull(shape=2, mean=3)', description: a new seal}}\n"
        "states: {good: {status: up, description: as it should be}, out: failed}\n"
        "transitions: [{from: good, to: out, rate: lambda, description: it leaks}, {from: out, to: good, after: g}]\n"
        "measures: {busy: {expression: time(g), description: the fitter is in the pit}}",
    )
    text = text_of(page_of(model, style=style))
    for words in ("A pump in a pit.", "wear of the seal", "a new seal", "as it should be", "it leaks", "in the pit"):
        assert words in text


@pytest.mark.parametrize("style", ["paper", "full"])
def test_open_parameters_give_formulas_and_name_the_values_that_are_lacking(page_of, style):
    model = rpgt.Model("open").add_state("S0").add_state("S1", "failed")
    text = text_of(page_of(model.add_transition("S0", "S1", "lambda").add_transition("S1", "S0", "mu"), style=style))
    assert "μ0=1λ" in text and "MTSF=1λ" in text and "no value is given for λ, μ" in text
    assert "undefined" not in text


def test_overlapping_clocks_give_numbers_within_their_errors_and_say_why_there_are_no_formulas(page_of):
    page = page_of(rpgt.load(DATA / "overlap" / "two_crews_lognormal.yaml"), sections="sojourns,circuits,case")
    known = json.loads((DATA / "overlap" / "two_crews_lognormal.json").read_text("utf-8"))["measures"]
    assert page.count("they need regeneration points") == 1
    value, error = map(value_in, tables(page)["Mean times (hour)"][0][1].split(" ± "))
    assert abs(value - float(known["mtsf"])) <= error + 1e-6 * value


def test_a_plant_of_units_is_retold_in_words(page_of):
    text = text_of(page_of(rpgt.load(DATA / "units" / "wear_cold_standby.yaml"), sections="assumptions,probabilities"))
    assert "Weibull, with shape 2 and mean 100" in text and "weibull(" not in text and "dQ0,1(t)=g1(t)dt" in text


def test_the_legend_in_latex_has_the_bars_of_what_stops_at_a_failure(tmp_path):
    model = rpgt.Model().add_state("S0").add_state("S1").add_state("S2", "failed")
    model.add_activity("g", "deterministic(value=2)").add_transition("S0", "S1", 0.1)
    model.add_transition("S1", "S2", 0.2).add_transition("S2", "S1", 0.3)  # g outlives the failure
    model.add_transition("S1", "S0", after="g").add_transition("S2", "S0", after="g")
    rpgt.report(model, tmp_path / "a.tex", sections="notation")
    source = (tmp_path / "a.tex").read_text("utf-8")
    assert r"$\overline{p}$, $\overline{\mu }$ & the same" in source and r"$\overline{G}$" in source
    assert "\u0304" not in source
