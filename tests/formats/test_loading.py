"""Long loads show progress, and files past a limit are refused before their content is built."""

import io
import json
import sys
import threading

import pandas as pd
import pytest
import yaml
from support import load_text

import rpgt
from rpgt import limits, progress
from rpgt.formats import yaml_reader
from rpgt.formats.cells import delimited
from rpgt.formats.cells.sheet import Sheet
from rpgt.formats.loading import loading

LONG = {
    "t.csv": "from,to,rate\n" + "0,1,1\n1,0,1\n" * 4100,
    "m.yaml": "states: {0: up, 1: failed}\ntransitions:\n" + "- {from: 0, to: 1, rate: 1}\n" * 8200,
    "c.tra": "2 8200\n" + "0 1 1\n" * 8200,
}


@pytest.mark.parametrize("name", LONG)
def test_progress_only_goes_forward(tmp_path, monkeypatch, name):
    seen = []
    monkeypatch.setattr(progress, "listeners", [lambda work, done: seen.append(done)])
    load_text(tmp_path, LONG[name], name, failed=["1"], initial=0)
    assert seen == sorted(seen)
    assert 0.3 < seen[-1] < 1


def test_a_long_file_is_counted_before_it_is_parsed(tmp_path, monkeypatch):
    text = "states: {a: up, b: failed}\ntransitions:\n" + "- {from: a, to: b, rate: 1}  # a: b, c: d\n" * 100
    monkeypatch.setattr(limits, "YAML_VALUES", 709)
    assert load_text(tmp_path, text).graph.number_of_edges() == 100
    monkeypatch.setattr(limits, "YAML_VALUES", 690)
    monkeypatch.delattr(yaml_reader, "Builder")
    with pytest.raises(rpgt.RpgtError, match="past the limit of 690 values"):
        load_text(tmp_path, text)


def test_a_matrix_is_counted_before_its_cells_are_made(tmp_path, monkeypatch):
    text = ",a,b,c,d\na,-3,1,1,1\nb,1,-3,1,1\nc,1,1,-3,1\nd,1,1,1,-3\n"
    monkeypatch.setattr(limits, "GRAPH_TRANSITIONS", 12)
    assert load_text(tmp_path, text, "m.csv", failed=["d"]).graph.number_of_edges() == 12
    monkeypatch.setattr(limits, "GRAPH_TRANSITIONS", 7)
    monkeypatch.delattr(Sheet, "put")
    with pytest.raises(rpgt.RpgtError, match="more rates than the limit of 7"):
        load_text(tmp_path, text, "m.csv", failed=["d"])


MOVES = [
    {"from": "a", "to": "b", "rate": 1, "tags": ["x", "y"], "description": 'one: it\'s "out", # 2 of a long row'}
] * 30
STYLES = {
    "compact JSON": lambda data: json.dumps(data, separators=(",", ":")),
    "indented JSON": lambda data: json.dumps(data, indent=1),
    "lines": yaml.safe_dump,
    "braces": lambda data: yaml.safe_dump(data, default_flow_style=True, width=10**6),
}


@pytest.mark.parametrize("style", STYLES)
def test_in_any_style_the_count_is_near_and_never_too_high(tmp_path, monkeypatch, style):
    text = STYLES[style]({"states": {"a": "up", "b": "failed"}, "transitions": json.loads(json.dumps(MOVES))})
    values = 9 + 30 * 14
    monkeypatch.setattr(limits, "YAML_VALUES", values)
    assert load_text(tmp_path, text).graph.number_of_edges() == 30
    monkeypatch.setattr(limits, "YAML_VALUES", values - 100)
    monkeypatch.delattr(yaml_reader, "Builder")
    with pytest.raises(rpgt.RpgtError, match="past the limit"):
        load_text(tmp_path, text)


@pytest.mark.parametrize("diagonal", ["-", 0, "-3*k", None])
@pytest.mark.parametrize("form", ["frame", "names in a column", "workbook"])
def test_a_matrix_of_symbols_is_counted_before_its_cells_are_made(tmp_path, monkeypatch, form, diagonal):
    names = list("abcde")
    frame = pd.DataFrame([[diagonal if i == j else "k" for j in range(5)] for i in range(5)], names, names)
    for row in range(5):
        frame.iat[row, (row + 2) % 5] = "–"
    frame.to_excel(tmp_path / "m.xlsx")

    def read():
        if form == "workbook":
            return rpgt.load(tmp_path / "m.xlsx", failed=["e"])
        return rpgt.from_pandas(frame if form == "frame" else frame.reset_index(), failed=["e"])

    monkeypatch.setattr(limits, "GRAPH_TRANSITIONS", 15)
    assert read().graph.number_of_edges() == 15
    monkeypatch.setattr(limits, "GRAPH_TRANSITIONS", 13)
    monkeypatch.delattr(Sheet, "put")
    with pytest.raises(rpgt.RpgtError, match="more rates than the limit of 13"):
        read()


def test_cells_in_quotes_are_counted_before_they_are_parsed():
    assert delimited._count_filled('"a,b", c,,""\n"x\ny","say ""1,2""", \n', ",") == 4


def test_a_long_chain_is_read_in_blocks_and_a_fault_keeps_its_line(tmp_path):
    lines = [f"{at} {at + 1} {1 + at % 4}e-1" for at in range(20_000)]
    lines[9000] += " mend"
    model = load_text(tmp_path, "\r\n".join(["20001 20000", *lines]), "c.tra", failed=["20000"], initial=0)
    assert rpgt.solve(model)["mtsf"] == pytest.approx(5000 * (10 + 5 + 10 / 3 + 2.5), rel=1e-12)
    for wrong in ("5 20001 1", "5 6 -1", "5.0 6 1", "-5 6 1", "5 6", "5 6 1e999"):
        with pytest.raises(rpgt.ModelError, match="line 18002"):
            load_text(tmp_path, "\n".join(["20001 20000", *lines[:18_000], wrong, *lines[18_001:]]), "c.tra")


def test_on_a_terminal_the_bar_of_a_load_comes_though_nothing_is_reported(monkeypatch):
    drawn = threading.Event()

    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def write(self, text):
            if "reading the log" in text:
                drawn.set()
            return len(text)

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    with loading("the log"):
        assert drawn.wait(60)
