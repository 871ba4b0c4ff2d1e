import networkx as nx
import numpy as np
import pytest
from chains_exact import exact, refined_unavailability
from engines.regenerative.large.test_large import (
    dense_visits,
    probabilities,
    random_chain,
    reversible,
    shuffled,
    weights_of,
)
from families import cube, grid, ladder, standby
from scipy import sparse
from support import CASES, PLANTS, close, known_answer, known_model

import rpgt
from rpgt.engines.regenerative.large.graph import breadth_first
from rpgt.engines.regenerative.large.iteration import Iteration


@pytest.mark.parametrize("name", PLANTS + CASES)
def test_every_plant_and_case_from_every_base(name):
    model, answer = known_model(name), known_answer(name)
    for base in [None, *rpgt.circuits(model).counts]:
        solution = rpgt.solve(model, method="iteration", base=base)
        assert dict(solution) == close(answer["measures"])
        assert dict(solution.state_probabilities) == close(answer["state_probabilities"])
        assert (solution.method, solution.path_probabilities[solution.base]) == ("iteration", 1)


@pytest.mark.parametrize(("family", "n"), [(standby, 6), (ladder, 30), (grid, 40), (cube, 12)])
def test_families_in_any_order(family, n):
    for model in (rpgt.from_generator(*family(n)), shuffled(*family(n))[0]):
        solution = rpgt.solve(model, method="iteration")
        assert (solution["unavailability"], solution["mtsf"]) == close(exact(family.__name__, n))


@pytest.mark.parametrize("failure", [0.01, 0.05, 1.0])
def test_a_crew_that_cannot_keep_up(failure):
    model = rpgt.from_generator(*cube(12, failure))
    solution, folded = rpgt.solve(model), rpgt.solve(model, method="reduction")
    assert solution.method == "iteration"
    assert probabilities(solution) == close(probabilities(folded))
    assert solution["unavailability"] == close(refined_unavailability(cube(12, failure), factorise=True))


def test_the_rarest_states_have_their_digits_even_past_the_range_of_floats():
    links = nx.convert_node_labels_to_integers(nx.hypercube_graph(10))
    log2_weights = -130.0 * np.bitwise_count(np.arange(1024))
    model = rpgt.from_generator(reversible(list(links.edges), log2_weights), ["up"] * 1024)
    solution = rpgt.solve(model, method="iteration", base="1023")
    expected = weights_of(log2_weights)
    assert probabilities(solution)[expected > 1e-290] == close(expected[expected > 1e-290])
    assert solution.path_probabilities["511"] == close(2.0**130 * 9 / 10)


def two_halves(coupling):
    """Two like cliques, linked so that the second has 3/4 of the time."""
    rates = np.kron(np.eye(2), 1 - np.eye(6))
    rates[0, 6], rates[6, 0] = 3 * coupling, coupling
    return rpgt.from_generator(rates, ["up"] * 6 + ["down"] * 6)


@pytest.mark.parametrize("coupling", [1e-9, 1e-12, 1e-15, 1e-18, 1e-40])
def test_small_steps_do_not_pass_for_an_answer(coupling):
    with pytest.raises(rpgt.RpgtError, match=r"iteration cannot reach.*'reduction'"):
        rpgt.solve(two_halves(coupling), method="iteration")
    assert rpgt.solve(two_halves(coupling))["unavailability"] == close(0.75, 1e-12)


@pytest.mark.parametrize("coupling", [1, 1e-2, 1e-3])
def test_slow_chains_within_reach(coupling):
    assert rpgt.solve(two_halves(coupling), method="iteration")["unavailability"] == close(0.75)


def test_auto_folds_a_tangled_chain_that_iteration_cannot_solve():
    half = nx.to_scipy_sparse_array(nx.hypercube_graph(11), dtype=float)
    rates = sparse.block_diag([half, half], "lil")
    rates[0, 2048], rates[2048, 0] = 3e-14, 1e-14
    solution = rpgt.solve(rpgt.from_generator(rates, ["up"] * 2048 + ["down"] * 2048))
    assert (solution.method, solution["unavailability"]) == ("reduction", close(0.75, 1e-12))


def test_a_circuit_that_runs_against_the_order():
    n = 50
    rates = np.roll(np.diag(1.0 + np.arange(n)), -1, axis=1)
    times = 1 / (1.0 + np.arange(n))
    solution = rpgt.solve(rpgt.from_generator(rates, ["up"] * n), method="iteration")
    assert probabilities(solution) == close(times / times.sum())


def test_the_bound_holds_on_random_stiff_chains():
    rng, solved = np.random.default_rng(5), 0
    for _ in range(150):
        size = int(rng.integers(2, 30))
        chain = random_chain(rng, size, int(rng.integers(6 * size)))
        moves = chain.moves
        iteration = Iteration(moves, breadth_first(moves))
        if iteration.run(50_000, lambda done: None):
            solved += 1
            assert iteration.visits / iteration.visits[0] == close(dense_visits(chain), 2 * iteration.error + 1e-14)
    assert 50 < solved < 150
