"""A model that is edited in place, in any way, is read again."""

import copy
import gc
import warnings
import weakref

import pytest
from scipy import stats
from support import close

import rpgt
from rpgt.model.validation import prepare


def pump():
    model = rpgt.Model().add_parameter("m", 3).add_activity("repair", "exponential(rate=m)")
    model.add_state("good").add_state("out", "failed").add_measure("marked", "time(mark)")
    model.graph.nodes["good"]["tags"] = ["mark"]
    return model.add_transition("good", "out", 1).add_transition("out", "good", after="repair")


def test_an_unchanged_model_is_read_once_and_is_not_kept_alive():
    model = pump()
    first = prepare(model)[0]
    assert prepare(model)[0] is first
    assert prepare(model, {"m": 2})[0].diagram is first.diagram
    alive = weakref.ref(model)
    del model
    gc.collect()
    assert alive() is None


def move_the_mark(model):
    model.graph.nodes["out"]["tags"] = [model.graph.nodes["good"]["tags"].pop()]


@pytest.mark.parametrize(
    ("edit", "measure", "expected"),
    [
        (lambda model: model.parameters.update(m=4), "availability", 0.8),
        (lambda model: model.activities.update(repair="deterministic(value=1)"), "availability", 0.5),
        (lambda model: model.activities.update(repair=stats.uniform(0, 2)), "availability", 0.5),
        (lambda model: model.measures.update(marked="2*time(mark)"), "marked", 1.5),
        (lambda model: model.graph["good"]["out"][0].update(rate=9), "availability", 0.25),
        (lambda model: model.graph.add_edge("good", "out", rate=2), "availability", 0.5),
        (lambda model: model.graph.nodes["good"].update(capacity=0.5), "mean_capacity", 0.375),
        (lambda model: setattr(model, "initial", "out"), "mtsf", 0),
        (move_the_mark, "marked", 0.25),
    ],
)
def test_an_edit_changes_the_answer(edit, measure, expected):
    model = pump()
    assert rpgt.solve(model)[measure] != close(expected)
    edit(model)
    assert rpgt.solve(model)[measure] == close(expected)


def test_an_edit_to_an_equal_value_of_another_kind_is_refused_each_time():
    model = pump()
    rpgt.solve(model)
    model.graph["good"]["out"][0]["rate"] = True
    for _ in range(2):
        with pytest.raises(rpgt.ModelError, match="True is not a finite number"):
            rpgt.solve(model)


def test_overrides_last_for_one_call():
    model, given = pump(), {}
    for values, expected in ({"m": 1}, 0.5), ({"m": 4}, 0.8), ({"m": 3}, 0.75), ({"m": 1}, 0.5):
        given |= values
        assert rpgt.solve(model, given)["availability"] == close(expected)
    assert rpgt.solve(model)["availability"] == close(0.75)


def test_a_chain_in_arrays_takes_new_measures_and_edits_of_its_graph():
    model = rpgt.from_generator([[0, 1], [3, 0]], ["up", "failed"])
    rpgt.solve(model)
    assert rpgt.solve(model.add_measure("out", "time(failed)"))["out"] == close(0.25)
    model.graph["0"]["1"][0]["rate"] = 3
    assert rpgt.solve(model)["out"] == close(0.5)


def test_a_doubt_that_overrides_had_kept_back_is_still_told():
    model = pump().add_state("lost").add_transition("lost", "good", 1)
    with warnings.catch_warnings(action="error"):
        rpgt.solve(model, {"m": 1})
    with pytest.warns(rpgt.RpgtWarning, match="lost cannot be reached"):
        rpgt.solve(model)


@pytest.mark.parametrize("holder", [lambda model: model, copy.copy])
def test_a_loaded_graph_that_is_edited_long_after_it_was_asked_for(holder, tmp_path):
    rpgt.save(pump(), tmp_path / "pump.yaml")
    model = rpgt.load(tmp_path / "pump.yaml")
    assert rpgt.solve(model)["availability"] == close(0.75)
    edge = holder(model).graph["good"]["out"][0]
    for rate in 3, 9, 1:
        edge["rate"] = rate
        assert rpgt.solve(model)["availability"] == close(3 / (3 + rate))
