import pickle

import networkx as nx
import numpy as np
import pytest
from support import close

import rpgt


def pump():
    model = rpgt.Model("pump").add_transition("good", "out", rate="2*x").add_transition("out", "good", after="repair")
    model.add_state("good", "reduced", capacity="1 - x").add_state("out", "failed")
    return model.add_parameter("x", "y/2").add_parameter("y", 0.2).add_activity("repair", "deterministic(value=5)")


def test_parts_go_in_any_order_and_overrides_carry_through():
    model = pump()
    assert (rpgt.solve(model)["availability"], rpgt.solve(model)["mean_capacity"]) == close((0.5, 0.45))
    assert rpgt.solve(model, {"y": np.float32(0.25)})["mtsf"] == close(4)
    assert rpgt.solve(model, {"x": "y/4"})["mtsf"] == close(10)
    assert model.parameters == {"x": "y/2", "y": 0.2}


def test_the_first_state_added_is_the_initial_one():
    model = rpgt.Model().add_transition("out", "good", 1).add_transition("good", "out", 0.25)
    model.add_state("good").add_state("out", "failed")
    assert (model.initial, rpgt.solve(model)["mtsf"]) == ("good", close(4))


def test_the_graph_is_the_model():
    model = pump()
    assert isinstance(model.graph, nx.MultiDiGraph)
    model.graph.add_edge("good", "out", rate=0.3)
    assert rpgt.solve(model)["mtsf"] == close(2)


def test_from_networkx_copies_the_graph():
    graph = nx.DiGraph([(0, 1, {"rate": "x", "colour": "red"}), (1, 0, {"after": "g"})])
    nx.set_node_attributes(graph, {0: "up", 1: "failed"}, "status")
    model = rpgt.from_networkx(graph, parameters={"x": 0.1}, activities={"g": "uniform(low=0, high=20)"}, initial=0)
    graph.clear()
    assert rpgt.solve(model)["availability"] == close(0.5)
    with pytest.raises(rpgt.ModelError, match=r"(?s)state 0: it needs a status.*needs a 'rate' or an 'after'"):
        rpgt.from_networkx(nx.DiGraph([(0, 1)]))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: rpgt.solve(pump(), {"yy": 1}), "did you mean 'y'"),
        (lambda: rpgt.solve(pump(), {"y": float("nan")}), "not a finite number"),
        (lambda: rpgt.solve(pump(), {"y": -1}), "must not be negative"),
        (lambda: rpgt.solve(pump(), {"y": "x"}), "circular"),
        (lambda: rpgt.solve(pump(), "circuits"), "must map names"),
        (lambda: rpgt.solve(pump(), method="circuit"), "did you mean 'circuits'"),
        (lambda: rpgt.solve(pump(), base="god"), "did you mean 'good'"),
        (lambda: rpgt.solve(pump())["availabilty"], "did you mean 'availability'"),
        (lambda: rpgt.solve("hybrid_boiler"), "rpgt.load"),
        (lambda: rpgt.solve(pump().add_transition("good", "nowhere", 1)), "unknown state 'nowhere'"),
        (lambda: pump().add_state("good"), "already"),
        (lambda: pump().add_parameter("x", 1), "already"),
        (lambda: rpgt.example("hybrid"), "did you mean 'hybrid_boiler'"),
        (lambda: rpgt.load("no such file.yaml"), "cannot read"),
        (lambda: rpgt.save(pump(), "pump.doc"), "cannot tell the format"),
    ],
)
def test_a_users_fault_is_an_rpgt_error(call, cause):
    with pytest.raises(rpgt.RpgtError, match=cause):
        call()


def test_a_solution_is_a_read_only_mapping_that_pickles():
    solution = pickle.loads(pickle.dumps(rpgt.solve(pickle.loads(pickle.dumps(pump())))))
    assert ("mtsf" in solution, "nothing" in solution, solution.get("nothing")) == (True, False, None)
    with pytest.raises(TypeError):
        solution["mtsf"] = 1


def test_an_undefined_measure_is_said_to_be():
    with pytest.warns(rpgt.RpgtWarning, match="odd has no value"):
        rpgt.solve(pump().add_measure("odd", "time(down)/time(up)"))


def test_results_show_themselves_in_a_notebook_with_names_as_text():
    model = pump().add_state("<b>x", "down").add_transition("good", "<b>x", 1).add_transition("<b>x", "good", 1)
    for result in (rpgt.solve(model), rpgt.circuits(model), rpgt.compare(model)):
        assert "&lt;b&gt;x" in result._repr_html_()
        assert "<b>" not in result._repr_html_()


@pytest.mark.parametrize(
    ("ending", "limit"),
    [
        *((ending, "rpgt.limits.FILE_BYTES") for ending in (".yaml", ".json", ".xlsx", ".csv")),
        *((ending, "rpgt.limits.CHAIN_FILE_BYTES") for ending in (".drn", ".tra")),
        (".yaml", "rpgt.limits.YAML_VALUES"),
        (".xlsx", "rpgt.limits.WORKBOOK_BYTES"),
        (".csv", "rpgt.formats.tables.writer.CELLS"),
    ],
)
@pytest.mark.filterwarnings("ignore::rpgt.RpgtWarning")
def test_a_model_that_could_not_be_opened_again_is_not_saved(tmp_path, monkeypatch, ending, limit):
    model = rpgt.example("hybrid_boiler")
    monkeypatch.setattr(limit, 50)
    with pytest.raises(rpgt.RpgtError, match="could not open it"):
        rpgt.save(model, tmp_path / f"model{ending}")
    assert not list(tmp_path.iterdir())
