"""What a reader of a sheet sees is used, or pointed out. Each model here has the MTSF 100 hours, if rightly read."""

import io
import warnings

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font
from support import DATA

import rpgt
from rpgt import limits
from rpgt.formats.cells.sheet import Sheet

HEADER = ["From", "To", "Rate"]
MOVES = pd.DataFrame({"from": ["ok", "out"], "to": ["out", "ok"], "rate": [0.01, 0.1]})


def workbook(tmp_path, rows, **styles):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell, style in styles.items():
        setattr(book.active[cell], "font" if isinstance(style, Font) else "number_format", style)
    book.save(tmp_path / "pump.xlsx")
    return tmp_path / "pump.xlsx"


def read(path):
    """The MTSF, and all warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        mtsf = rpgt.solve(rpgt.load(path, failed=["out"], initial="ok"))["mtsf"]
    return mtsf, "\n".join(str(warning.message) for warning in caught)


def raised(before, exponent, after=""):
    return CellRichText(before, TextBlock(InlineFont(vertAlign="superscript"), exponent), *filter(None, [after]))


@pytest.mark.parametrize(
    ("heading", "failure", "repair", "styles"),
    [
        ("Rate (%/h)", 1, 10, {}),
        ("Rate (percent per 1000 h)", 1000, 10_000, {}),
        ("Rate (% per hour)", 0.01, 0.1, {"C2": "0%", "C3": "0%"}),
        ("Rate (ppm/h)", 10_000, 100_000, {}),
        (raised("Rate (per 10", "3", " h)"), 10, 100, {}),
        ("Rate", raised("10", "-2"), raised("1×10", "−1"), {}),
        ("Rate (1/h)", 87.6, 0.1, {"C2": '0.0"/year"'}),
        ("Mean time (h)", 100 / 24, 10, {"C2": '0.0\\ "days"'}),
        ("Mean time", "4 days 04:00:00", "0 days 10:00:00", {}),
    ],
)
def test_units_and_powers_are_read_as_they_are_shown(tmp_path, heading, failure, repair, styles):
    path = workbook(tmp_path, [["From", "To", heading], ["ok", "out", failure], ["out", "ok", repair]], **styles)
    assert read(path)[0] == pytest.approx(100)


def test_a_raised_digit_in_a_name_stays_plain(tmp_path):
    path = workbook(tmp_path, [HEADER, [raised("S10", "2"), "out", 0.01], ["out", "S102", 0.1]])
    assert list(rpgt.load(path, failed=["out"]).graph) == ["S102", "out"]


def test_a_heading_may_be_merged_over_both_states(tmp_path):
    rows = [["State", None, "Rate"], ["Current", "Next"], ["ok", "out", 0.01], ["out", "ok", 0.1]]
    assert read(workbook(tmp_path, rows)) == (pytest.approx(100), "")


def test_a_row_of_units_may_repeat_those_of_the_headings(tmp_path):
    rows = [["From", "To", "Mean time (h)"], [None, None, "hours"], ["ok", "out", 100], ["out", "ok", "1 day"]]
    assert read(workbook(tmp_path, rows)) == (pytest.approx(100), "")


@pytest.mark.parametrize("heading", ["Rate unit", "UoM", "Unit of measure"])
def test_other_headings_for_units(tmp_path, heading):
    rows = [[*HEADER, heading], ["ok", "out", 87.6, "per year"], ["out", "ok", 0.1, "1/h"]]
    assert read(workbook(tmp_path, rows))[0] == pytest.approx(100)


@pytest.mark.parametrize(
    ("heading", "first", "second", "words"),
    [
        ("Time unit", "year", "hour", "'hour' is not applied"),
        ("Notes", "per year", "per hour", "'per hour' is not applied"),
        (None, "/yr", "/h", "'/h' is not applied"),
        ("Include", "yes", "no", "every row counts"),
        ("Condition", "working", "broken", "gives no state its status"),
        ("Notes", "per hour", "per hour", ""),
        ("Event", "failure", "repair", ""),
        ("Current state", "all is well", "in the shop", ""),
        ("Failure rate", "low", None, ""),
    ],
)
def test_a_column_that_only_describes_but_seems_to_do_more(tmp_path, heading, first, second, words):
    _, said = read(workbook(tmp_path, [[*HEADER, heading], ["ok", "out", 0.01, first], ["out", "ok", 0.1, second]]))
    assert words in said
    assert bool(said) == bool(words)


def test_rows_that_seem_not_to_count(tmp_path):
    rows = [HEADER, ["ok", "out", 0.01], ["out", "ok", 0.1]]
    assert "struck through" in read(workbook(tmp_path, rows, C3=Font(strike=True)))[1]
    assert "under an earlier header" in read(workbook(tmp_path, [*rows, ["Design B"], *rows]))[1]
    assert read(workbook(tmp_path, [*rows[:2], HEADER, rows[2]])) == (pytest.approx(100), "")


def test_a_matrix_whose_labels_run_the_other_way(tmp_path):
    path = tmp_path / "pivot.xlsx"
    MOVES.pivot(index="from", columns="to").to_excel(path)
    assert read(path) == (pytest.approx(100), "")
    by_columns = MOVES.pivot(index="to", columns="from", values="rate")
    by_columns.to_excel(path)
    assert "transpose" in read(path)[1]
    rows = [[None, "From"], [None, "ok", "out"], ["ok", None, 0.1], ["out", 0.01]]
    assert "transpose" in read(workbook(tmp_path, rows))[1]
    with pytest.warns(rpgt.RpgtWarning, match="transpose"):
        rpgt.from_generator(by_columns, ["up", "failed"])


def test_the_margins_of_a_pivot_table_are_no_state():
    with pytest.raises(rpgt.ModelError, match="'All' may be a state or hold sums"):
        rpgt.from_pandas(MOVES.pivot_table("rate", "from", "to", "sum", margins=True), failed=["out"])


@pytest.mark.parametrize("kind", ["xlsx", "csv", "frame"])
@pytest.mark.parametrize("names", [list("abcde"), list(range(1, 6))])
@pytest.mark.parametrize("diagonal", [0, -4, np.nan])
def test_a_matrix_past_the_limit_is_refused_before_any_cell_is_made(tmp_path, monkeypatch, kind, names, diagonal):
    frame = pd.DataFrame(np.where(np.eye(5), diagonal, 1), names, names)
    frame.to_excel(tmp_path / "m.xlsx")
    frame.to_csv(tmp_path / "m.csv")
    load, given = (rpgt.from_pandas, frame) if kind == "frame" else (rpgt.load, tmp_path / f"m.{kind}")
    monkeypatch.setattr(limits, "GRAPH_TRANSITIONS", 20)
    assert load(given, failed=[names[-1]]).graph.number_of_edges() == 20
    monkeypatch.setattr(limits, "GRAPH_TRANSITIONS", 19)
    monkeypatch.delattr(Sheet, "put")
    with pytest.raises(rpgt.RpgtError, match="more rates than the limit of 19"):
        load(given, failed=[names[-1]])


@pytest.mark.parametrize(
    ("edge", "node", "words"),
    [
        ({"Unit": "per year"}, {}, "write the unit in the rate"),
        ({"p": 0.5}, {}, "'probability'"),
        ({}, {"initial": True}, "initial="),
    ],
)
def test_attributes_of_a_graph_that_would_change_the_answer(edge, node, words):
    graph = nx.from_pandas_edgelist(MOVES.assign(**edge), "from", "to", True, nx.DiGraph)
    graph.add_nodes_from([("ok", {"status": "up"}), ("out", {"status": "failed", **node})])
    with pytest.warns(rpgt.RpgtWarning, match=words) as caught:
        rpgt.from_networkx(graph)
    assert len(caught) == 1


def test_a_number_as_initial_that_is_also_a_label():
    frame = pd.DataFrame([[0, 0.01], [0.1, 0]], [1, 2], [1, 2])
    with pytest.warns(rpgt.RpgtWarning, match="taken for a row's number"):
        rpgt.from_generator(frame, ["up", "failed"], initial=1)


def test_pandas_objects_within_a_dictionary():
    moves = pd.read_csv(io.StringIO("from,to,rate,after\nok,out,x,\nout,ok,,exp(mean=10)"))
    for transitions in (moves, moves.to_dict("records")):
        states = pd.Series({"ok": "up", "out": "failed"})
        model = rpgt.from_dict({"parameters": pd.Series({"x": 0.01}), "states": states, "transitions": transitions})
        assert rpgt.solve(model)["availability"] == pytest.approx(100 / 110)


@pytest.mark.parametrize(
    ("headings", "failure", "repair"),
    [
        (["MTBF (h)", "MTTR (days)"], 100, 0.5),
        (["Mean time between failures (days)", "Mean time to repair (h)"], 100 / 24, 12),
        (["Failure rate (per year)", "Repair rate (per hour)"], 87.6, 1 / 12),
        (["Failure rate", "MTTR"], 0.01, 12),
    ],
)
@pytest.mark.filterwarnings("ignore:the table has several units")
def test_failures_and_repairs_in_a_column_each(tmp_path, headings, failure, repair):
    rows = [["From", "To", *headings], ["ok", "out", failure], ["out", "ok", None, repair]]
    solution = rpgt.solve(rpgt.load(workbook(tmp_path, rows), failed=["out"]))
    assert (solution["mtsf"], solution["availability"]) == pytest.approx((100, 100 / 112))
    with pytest.raises(rpgt.ModelError, match=r"both a failure and a repair|disagree"):
        rpgt.load(workbook(tmp_path, [rows[0], ["ok", "out", failure, repair], rows[2]]), failed=["out"])


def test_workbooks_that_xlsxwriter_wrote_and_libreoffice_saved():
    assert "Ctrl+Shift+F9" in read(DATA / "faults" / "stale_zero.xlsx")[1]
    assert read(DATA / "faults" / "raised_exponent.xlsx") == (pytest.approx(100), "")
