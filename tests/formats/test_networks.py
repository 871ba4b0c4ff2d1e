"""Graphs as NetworkX, pandas, GraphML, GML and DOT hand them over."""

import json
import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from support import DATA, close, load_text

import rpgt

pytestmark = pytest.mark.filterwarnings("error::rpgt.RpgtWarning")

FAULTS = DATA / "faults"
FIX = {"fix": "deterministic(value=50)"}
CARRIED, RESTARTED = 0.9037255, 0.8356071
"""The standby's availability where the repair goes on through the second failure, and where it starts afresh."""
GRAPHML = (FAULTS / "default_capacity.graphml").read_text()


def standby(**second_failure):
    graph = nx.DiGraph([("a", "b", {"rate": 0.01}), ("b", "c", {"rate": 0.01, **second_failure})])
    graph.add_edges_from([("b", "a"), ("c", "b")], after="fix")
    nx.set_node_attributes(graph, {"a": "up", "b": "up", "c": "failed"}, "status")
    return graph


def answer(graph, measure="availability"):
    return rpgt.solve(rpgt.from_networkx(graph, activities=FIX))[measure]


@pytest.mark.parametrize("restart", ["true", "True", '"true"', 1, 1.0, "1", np.True_, "fix", '["fix"]', "['fix']"])
def test_truths_and_lists_as_files_give_them(restart):
    assert answer(standby(restart=restart)) == close(RESTARTED, 1e-7)


@pytest.mark.parametrize("restart", ["false", 0, 0.0, np.False_, math.nan, pd.NA, None, "", []])
def test_no_restart(restart):
    assert answer(standby(restart=restart)) == close(CARRIED, 1e-7)


def test_a_name_in_another_letter_case_is_used():
    assert answer(standby(Restart=True)) == close(RESTARTED, 1e-7)


@pytest.mark.parametrize("name", ["restarts", "restrat", "reset", "restart_all"])
def test_a_near_name_is_pointed_out(name):
    with pytest.warns(rpgt.RpgtWarning, match=f"b -> c: the attribute '{name}' is not used; did you mean 'restart'"):
        assert answer(standby(**{name: True})) == close(CARRIED, 1e-7)


def test_other_attributes_are_kept_and_saved(tmp_path):
    graph = standby(color="red", weight=3)
    graph.nodes["a"].update(size=np.int64(4), label=math.nan, pos=np.array([0.5, -1]))
    graph.graph["author"] = "A & B"
    rpgt.save(rpgt.from_networkx(graph, activities=FIX), tmp_path / "m.graphml")
    for model in (rpgt.from_networkx(graph, activities=FIX), rpgt.load(tmp_path / "m.graphml")):
        assert model.graph.nodes["a"] == {"status": "up", "size": 4, "pos": (0.5, -1)}
        assert model.graph["b"]["c"][0].items() >= {"rate": 0.01, "color": "red", "weight": 3}.items()
        assert model.graph.graph == {"author": "A & B"}


def test_an_edge_list_with_empty_cells():
    graph = nx.from_pandas_edgelist(pd.read_csv(FAULTS / "edges.csv"), edge_attr=True, create_using=nx.DiGraph)
    nx.set_node_attributes(graph, {"a": "operative", "b": "working", "c": "failed"}, "status")
    assert answer(graph, "mtsf") == close(100 + 100 / (1 - math.exp(-0.5)))


def test_equal_nodes_are_one_state():
    graph = nx.DiGraph()
    graph.add_nodes_from([(0, {"status": "failed"}), (1, {"status": "up"})])
    graph.add_edges_from([(0.0, 1.0, {"rate": "0.5"}), (1.0, 0.0, {"rate": np.float32(0.25)})])
    assert rpgt.solve(rpgt.from_networkx(graph, initial=1.0))["mtsf"] == close(4)
    pairs = nx.relabel_nodes(graph, {at: (np.int64(0), np.int64(at)) for at in (0, 1)})
    assert list(rpgt.from_networkx(pairs, initial=(0, 1)).graph) == ["(0, 0)", "(0, 1)"]
    graph.add_node("1", status="up")
    with pytest.raises(rpgt.RpgtError, match="two nodes are both named '1'"):
        rpgt.from_networkx(graph)


def test_defaults():
    assert rpgt.solve(rpgt.from_networkx(nx.parse_graphml(GRAPHML)))["mean_capacity"] == close(0.6)
    as_pydot = nx.MultiDiGraph(node={"status": "up"}, edge={"rate": '"0.5"'}, graph={"time_unit": "day"})
    as_pydot.add_nodes_from(["a", ("b", {"status": '"failed"', "pos": '"1,2!"'})])
    as_pydot.add_edges_from([("a", "b", {"rate": '"0.125"'}), ("b", "a")])
    model = rpgt.from_networkx(as_pydot)
    assert (rpgt.solve(model)["availability"], model.time_unit) == (close(0.8), "day")
    assert model.graph.nodes["b"]["pos"] == (1, 2)


@pytest.mark.parametrize(
    "text",
    [
        GRAPHML.replace('for="node"', 'for="all"'),
        GRAPHML.replace(' xmlns="http://graphml.graphdrawing.org/xmlns"', ""),
        GRAPHML.replace('"string"/>', '"string"><default>up</default></key>').replace('<data key="s">up</data>', ""),
        GRAPHML.replace('"double"', '"string"').replace('"status"', '"Status"'),
        GRAPHML.replace('"1.0"', '"1.0" encoding="UTF-16"').encode("utf-16"),
    ],
    ids=["for all", "no namespace", "default status", "text", "UTF-16"],
)
def test_graphml_as_editors_save_it(tmp_path, text):
    assert rpgt.solve(load_text(tmp_path, text, "m.graphml"))["mean_capacity"] == close(0.6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GRAPHML.replace("<graphml", '<!DOCTYPE g [<!ENTITY a "aa">]><graphml'), "DOCTYPE"),
        (GRAPHML[:-30], "as GraphML: .*line"),
        (GRAPHML.replace(">0.02<", ">0,02<"), "0,02"),
        (GRAPHML.replace('"directed"', '"undirected"'), "direction"),
        (GRAPHML.replace("</graph>", '<edge id="e" source="a" target="b"/>' * 2 + "</graph>"), "the same id"),
        (GRAPHML.replace("</graph>", "</graph><graph/>"), "one <graph>"),
        (GRAPHML.replace('"status"', '"colour"'), "--failed"),
        (GRAPHML.replace('"rate"', '"weight"'), "name that attribute 'rate'"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_bad_graphml(tmp_path, text, message):
    with pytest.raises(rpgt.RpgtError, match=message):
        load_text(tmp_path, text, "m.graphml")


@pytest.mark.parametrize("name", ["typed.yaml", "new_keys.yaml"])
def test_a_model_comes_back_whole(tmp_path, name):
    model = rpgt.load(DATA / "format1" / name)
    rpgt.save(model, tmp_path / "m.graphml")
    rpgt.save(model, tmp_path / "before.json")
    for back in (rpgt.load(tmp_path / "m.graphml"), rpgt.from_networkx(nx.read_graphml(tmp_path / "m.graphml"))):
        rpgt.save(back, tmp_path / "after.json")
        assert json.loads((tmp_path / "after.json").read_bytes()) == json.loads((tmp_path / "before.json").read_bytes())
