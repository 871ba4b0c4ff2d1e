"""The style summary, against closed forms."""

import re

import pandas as pd
import pytest
from report_support import headings, tables, text_of, value_in
from support import close, load_text

import rpgt

LIST = "Name,MTBF (h),MTTR (h),Description\nKiln,1000,30,the old one\nMill,500,5,\n"


def test_an_equipment_list_gets_a_summary_with_the_answer_first(page_of, tmp_path):
    page = page_of(load_text(tmp_path, LIST, "list.csv", crews=1))
    assert headings(page) == [
        *("The answer", "The equipment that costs most", "What a spare or another crew would buy"),
        *("What is assumed", "The input"),
    ]
    # In a series that rests while it is stopped, A = 1/(1 + 0.03 + 0.01), and it stops 0.003 times a running hour.
    found = tables(page)
    values, sure = (row[1:] for row in found["The plant's performance"])
    expected = [1 / 1.04, 8760 * 0.04 / 1.04, 8760 * 0.003 / 1.04, 1 / 0.003]
    assert [value_in(cell.split()[0]) for cell in values] == close(expected, 5e-4)
    assert sure == ["exact for the input"] * 4
    kiln = found["The hours saved a year"][0]
    assert (kiln[0], value_in(kiln[1]), value_in(kiln[3])) == ("Kiln", 75, close(8760 * (1 / 1.01 - 1 / 1.04), 2e-3))
    assert found["The equipment"][0] == ["Kiln", "1", "1", "1000", "30", "the old one"]
    assert "Kiln (75%) and Mill (25%)" in text_of(page) and "crew would save nothing" in text_of(page)


def test_another_crew_saves_what_the_birth_and_death_chain_says(page_of, tmp_path):
    model = load_text(tmp_path, "Name,Quantity,Needed,MTBF (h),MTTR (h)\nPump,2,1,100,10\n", "list.csv", crews=1)
    saved = re.search(r"crew would save (\S+) hours", text_of(page_of(model)))[1]
    assert float(saved) == close(8760 * (0.02 / 1.22 - 0.01 / 1.21), 1e-3)


def test_a_year_and_planned_stops_are_counted_rightly(page_of):
    model = rpgt.Model("kiln", time_unit="day").add_state("on").add_state("off", "down").add_state("out", "failed")
    for state, rate in (("off", 0.1), ("out", 0.05)):
        model.add_transition("on", state, rate).add_transition(state, "on", 1)
    page = page_of(model, style="summary")
    values = tables(page)["The plant's performance"][0][2:4]
    assert list(map(value_in, values)) == close([8760 * 0.15 / 1.15, 365 * 0.15 / 1.15], 5e-4)
    assert "off (66.7%) and out (33.3%)" in text_of(page)


def independent_pairs(tmp_path):
    units = "".join(f"  u{at}: {{count: 2, mtbf: 1000, mttr: 10}}\n" for at in range(30))
    return load_text(
        tmp_path, f"time_unit: hour\nunits:\n{units}system: {{crews: unlimited, failures_while_failed: true}}"
    )


@pytest.mark.parametrize("style", ["paper", "full"])
def test_a_plant_too_large_to_write_out_has_its_numbers_in_every_style(page_of, tmp_path, style):
    page = page_of(independent_pairs(tmp_path), style=style)
    assert value_in(tables(page)["Long-run fractions"][0][1]) == close((1 - 1 / 101**2) ** 30, 1e-6)
    assert "The states and their diagram are left out" in page and "the plant as a whole" not in page


def test_a_plant_too_large_to_draw_gets_a_summary(page_of, tmp_path):
    page = page_of(independent_pairs(tmp_path), sections="answer,assumptions")
    assert headings(page) == ["The answer", "What is assumed"]
    values, sure = (row[1:] for row in tables(page)["The plant's performance"])
    assert value_in(values[0]) == close((1 - 1 / 101**2) ** 30, 1e-5) and sure[0] == "exact for the input"


def test_a_simulated_answer_says_so_and_stops_where_its_error_does(page_of, tmp_path):
    rows = "".join(f"u{at},2,1,{1000 + at},20\n" for at in range(30))
    model = load_text(tmp_path, "Name,Quantity,Needed,MTBF (h),MTTR (h)\n" + rows, "list.csv", crews=2)
    for value, sure in list(zip(*tables(page_of(model, sections="answer"))["The plant's performance"], strict=True))[
        1:
    ]:
        error = re.fullmatch(r"± (\S+) \(simulated, 95% confidence\)", sure)[1]
        assert len(value.split()[0].partition(".")[2]) == len(error.partition(".")[2])


@pytest.mark.parametrize("style", ["summary", "paper", "full"])
def test_fitted_laws_come_with_their_intervals(page_of, tmp_path, style):
    (tmp_path / "lives.csv").write_text("time\n" + "\n".join(map(str, range(100, 1001, 100))))
    model = load_text(
        tmp_path,
        "time_unit: hour\nparameters: {mu: 1}\nactivities: {f: {records: lives.csv, law: exponential}}\n"
        "states: {good: up, out: failed}\n"
        "transitions: [{from: good, to: out, after: f}, {from: out, to: good, rate: mu}]",
    )
    page = page_of(model, style=style, parameters=pd.Series({"mu": 0.1}), sections="answer,fits")
    assert "lives.csv, which has 10 failures" in text_of(page) and str(tmp_path) not in page
    # The mean life is 2·5500/χ² with 20 degrees of freedom: from 321.9 to 1146.9.
    ends = re.fullmatch(r"the records allow (\S+) to (\S+) \(95%\)", tables(page)["The plant's performance"][1][1])
    assert [1 - float(end) for end in ends.groups()] == close([10 / 331.9, 10 / 1156.9], 0.03)
    assert model.parameters == {"mu": 1}
