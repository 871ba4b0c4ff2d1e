"""Long loads show progress, and files past a limit are refused before their content is built."""

import pytest
from support import load_text

import rpgt
from rpgt import limits, progress
from rpgt.formats import yaml_reader
from rpgt.formats.cells.sheet import Sheet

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
