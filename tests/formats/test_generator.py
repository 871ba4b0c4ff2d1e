from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse
from support import close

import rpgt

RATES = [[-2, 2, 0], [3, -4, 1], [0, 6, -6]]
STATUS = ["up", "reduced", "failed"]
# A birth-death chain, with times in the ratio 1 : 2/3 : 1/9.
PROBABILITIES = {"0": 9 / 16, "1": 6 / 16, "2": 1 / 16}


@pytest.mark.parametrize(
    "form",
    [
        list,
        np.array,
        lambda rows: np.asfortranarray(rows, np.float32),
        lambda rows: [[Fraction(rate) for rate in row] for row in rows],
        sparse.csr_array,
        sparse.csc_matrix,
        sparse.coo_array,
        sparse.dia_array,
        lambda rows: sparse.lil_array(np.array(rows)),
        lambda rows: sparse.csr_array(([1.0, 1, 1, 3, 0, 6], [1, 1, 2, 0, 0, 1], [0, 2, 4, 6])),
    ],
)
def test_every_form_of_matrix(form):
    solution = rpgt.solve(rpgt.from_generator(form(RATES), STATUS))
    assert dict(solution.state_probabilities) == close(PROBABILITIES, 1e-14)
    assert (solution["mtsf"], solution["reduced_availability"]) == close((3, 6 / 16), 1e-14)


def test_the_diagonal_is_ignored_and_statuses_take_any_case():
    rates = np.array(RATES, float)
    np.fill_diagonal(rates, [np.nan, 7, -np.inf])
    solution = rpgt.solve(rpgt.from_generator(rates, np.array(["UP", " Reduced", "failed"], object), np.int64(1)))
    assert dict(solution.state_probabilities) == close(PROBABILITIES)
    assert solution["mtsf"] == close(2.5)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_the_callers_arrays_are_not_shared(form):
    rates, status = form(np.maximum(np.array(RATES, float), 0)), np.array(STATUS)
    model = rpgt.from_generator(rates, status)
    rates *= 10
    status[:] = "failed"
    assert rpgt.solve(model)["mtsf"] == close(3)


def test_it_is_an_ordinary_model():
    model = rpgt.from_generator(RATES, STATUS).add_measure("middle", "time(1)")
    assert rpgt.solve(model, base="2")["middle"] == close(6 / 16)
    assert model.graph.edges["1", "0", 0] == {"rate": 3}
    assert rpgt.solve(model.add_transition("0", "2", 1))["mtsf"] == close(1)


def test_one_state():
    assert rpgt.solve(rpgt.from_generator([[0]], ["up"]))["availability"] == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[0, 1, 2], [1, 0, 2]], STATUS), r"square.*\(2, 3\)"),
        (([[0, 1], [1]], STATUS), "rows of one length"),
        ((np.zeros((0, 0)), []), "square"),
        ((None, STATUS), "square"),
        (([["0", "1"], ["1", "0"]], STATUS[:2]), "real numbers"),
        (([[0, 1j], [1, 0]], STATUS[:2]), "real numbers"),
        (([[0, -1], [1, 0]], STATUS[:2]), r"rates\[0, 1\] is -1;"),
        ((sparse.csr_array([[0, 1], [np.nan, 0]]), STATUS[:2]), r"rates\[1, 0\] is nan"),
        (([[0, np.inf], [np.inf, 0]], STATUS[:2]), r"is inf \(and 1 more\)"),
        ((sparse.coo_array((10**9, 10**9)), STATUS), "the limit is"),
        ((RATES, STATUS[:2]), "3 states, but status has 2"),
        ((RATES, "up"), "status must be a list"),
        ((RATES, ["up", "up", "faild"]), r"status\[2\].*did you mean 'failed'"),
        ((RATES, [True, True, False]), r"status\[0\]"),
        ((RATES, STATUS, 3), "initial.*from 0 to 2"),
        ((RATES, STATUS, -1), "initial"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(rpgt.RpgtError, match=message):
        rpgt.from_generator(*arguments)
