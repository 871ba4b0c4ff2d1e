"""Compiled folding, and the choice of method, against closed forms and a plain dense elimination."""

import math
import os
import subprocess
import sys
from contextlib import nullcontext

import networkx as nx
import numpy as np
import pytest
from chains_exact import exact, line
from families import cube, grid, ladder, standby
from scipy import sparse
from support import close

import rpgt
from rpgt.engines.interface import Question
from rpgt.engines.regenerative import large
from rpgt.engines.regenerative.chain import Chain, classify
from rpgt.engines.regenerative.engine import answer
from rpgt.engines.regenerative.large import dissection, fronts, graph, numbers, rows

GIGABYTE = 10**9


def probabilities(solution):
    return np.array(list(solution.state_probabilities.values()))


def shuffled(rates, status, seed=0):
    """The model with its states in a random order, and where each went."""
    order = np.random.default_rng(seed).permutation(len(status))
    place = np.argsort(order)
    return rpgt.from_generator(sparse.csr_array(rates)[order][:, order], np.asarray(status)[order], place[0]), place


def reversible(links, log2_weights):
    """Rates whose long-run probabilities are in the ratio of the weights (Metropolis)."""
    a, b = np.array(links).T
    a, b = np.append(a, b), np.append(b, a)
    return sparse.csr_array((np.exp2(np.minimum(log2_weights[b] - log2_weights[a], 0)), (a, b)))


def lattice(n):
    return list(nx.convert_node_labels_to_integers(nx.grid_2d_graph(n, n)).edges)


def weights_of(log2_weights):
    weights = np.exp2(log2_weights - log2_weights.max())
    return weights / weights.sum()


@pytest.mark.parametrize(
    ("family", "n", "method", "ran", "error"),
    [
        (standby, 6, "reduction", "reduction", 1e-12),
        (ladder, 2500, "auto", "reduction", 1e-12),
        (ladder, 250_000, "auto", "reduction", 1e-10),
        (grid, 100, "auto", "reduction", 1e-12),
        (cube, 11, "reduction", "reduction", 1e-12),
        (cube, 13, "auto", "iteration", 1e-9),
    ],
)
def test_families(family, n, method, ran, error):
    solution = rpgt.solve(rpgt.from_generator(*family(n)), method=method)
    assert (solution["unavailability"], solution["mtsf"]) == close(exact(family.__name__, n), error)
    assert solution.method == ran


@pytest.mark.parametrize("base", [None, "0", "2000", "4000"])
@pytest.mark.parametrize("failure", [1e-3, 1e3])
def test_a_line_far_past_the_range_of_floats(failure, base):
    with pytest.warns(rpgt.RpgtWarning, match="past the range") if failure < 1 else nullcontext():
        solution = rpgt.solve(rpgt.from_generator(*standby(4000, failure)), base=base)
    found = probabilities(solution)[:: 1 if failure < 1 else -1]
    assert found[:100] == close(0.999 * 1e-3 ** np.arange(100), 1e-12)
    assert not found[120:].any()
    assert solution["mtsf"] == close(line(4000, failure, 1, 0)[1], 1e-12)
    visits = np.array(list(solution.path_probabilities.values()))
    assert solution.path_probabilities[solution.base] == 1
    assert not np.isnan(visits).any()
    assert base or np.isfinite(visits).all()


def test_mtsf_in_range_though_visits_are_not():
    rates, status = standby(4000, 1e100, 1.2e100)
    solution = rpgt.solve(rpgt.from_generator(rates, status))
    assert solution["mtsf"] == close(line(4000, 1e100, 1.2e100, 0)[1], 1e-11)


@pytest.mark.parametrize("shape", ["line", "lattice"])
def test_two_wells_with_a_pass_too_high_for_floats(shape):
    """The chance of crossing underflows both ways, yet it alone decides each well's share."""
    place = np.arange(3601.0) if shape == "line" else np.add.outer(np.arange(61.0), np.arange(61.0)).ravel() * 30
    links = list(nx.path_graph(3601).edges) if shape == "line" else lattice(61)
    log2_weights = -2 * np.minimum(place, 3600 - place) + (place > 1800)
    model, where = shuffled(reversible(links, log2_weights), ["up"] * len(place))
    solution = rpgt.solve(model)
    expected = weights_of(log2_weights)
    visible = expected > 1e-290
    assert probabilities(solution)[where][visible] == close(expected[visible], 1e-12)
    assert solution.method == "reduction"


SHAPES = {
    "tree": lambda: nx.random_labeled_tree(3000, seed=1),
    "star": lambda: nx.star_graph(3000),
    "wheel": lambda: nx.wheel_graph(3000),
    "ring": lambda: nx.cycle_graph(3000),
    "clique": lambda: nx.complete_graph(150),
    "barbell": lambda: nx.barbell_graph(70, 1000),
    "box": lambda: nx.grid_graph((12, 12, 12)),
    "lattice with a hub": lambda: nx.full_join(nx.Graph(lattice(40)), nx.Graph([(-1, -2)])),
    "expander": lambda: nx.random_regular_graph(4, 1500, seed=1),
}


@pytest.mark.parametrize("method", ["auto", "reduction"])
@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(shape, method):
    links = nx.convert_node_labels_to_integers(SHAPES[shape]())
    log2_weights = np.random.default_rng(2).integers(-8, 8, len(links)).astype(float)
    model, where = shuffled(reversible(list(links.edges), log2_weights), ["up"] * len(links))
    solution = rpgt.solve(model, method=method)
    error = 1e-12 if solution.method == "reduction" else 1e-9
    assert probabilities(solution)[where] == close(weights_of(log2_weights), error)


def random_chain(rng, size, extra):
    """Strongly connected and not reversible, with self-loops and parallel moves."""
    ring = rng.permutation(size)
    source = np.append(ring, rng.integers(size, size=extra))
    target = np.append(np.roll(ring, 1), rng.integers(size, size=extra))
    order = np.argsort(source, kind="stable")
    p = 10.0 ** rng.uniform(-9, 0, len(source))
    return Chain(size, source[order], target[order], (p / np.bincount(source, p)[source])[order, None])


def dense_visits(chain):
    p = np.zeros((chain.size, chain.size), np.longdouble)
    np.add.at(p, (chain.source, chain.target), chain.p[:, 0])
    for k in range(chain.size - 1, 0, -1):
        p[:k, k] /= p[k, :k].sum()
        p[:k, :k] += np.outer(p[:k, k], p[k, :k])
    visits = np.ones(chain.size, np.longdouble)
    for k in range(1, chain.size):
        visits[k] = visits[:k] @ p[:k, k]
    return visits.astype(float)


@pytest.mark.parametrize("seed", range(30))
def test_each_way_of_folding_on_random_chains(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 40 if seed % 2 else 200))
    chain = random_chain(rng, size, int(rng.integers(3 * size)))
    moves = chain.moves
    plan = dissection.plan_folding(moves, GIGABYTE)
    found = [fronts.fold_fronts(plan, moves.p, lambda done: None, wide=wide) for wide in (False, True)]
    if size < 40:
        found.append(rows.fold_rows(moves, graph.breadth_first(moves), GIGABYTE))
    for visits in found:
        assert numbers.as_wide(visits).relative_to(0)[:, 0] == close(dense_visits(chain), 1e-12)


@pytest.mark.parametrize("seed", range(40))
def test_closed_classes_against_networkx(seed):
    links = nx.gnp_random_graph(40, 0.02 + seed / 400, seed=seed, directed=True)
    source, target = np.array(sorted(links.edges)).T
    start = int(source[len(source) // 2])
    chain = Chain(40, source, target, np.ones((len(source), 1)))
    reached = {start, *nx.descendants(links, start)}
    closed = sorted(sorted(states) for states in nx.attracting_components(links) if states <= reached)
    for found, transient in graph.large_classes(chain.moves, start), classify(chain, start):
        assert [states.tolist() for states in found] == closed
        assert set(transient.tolist()) == reached.difference(*closed)


def test_gamblers_ruin_has_two_endings():
    n, start = 6000, 1500
    inner = np.arange(1, n)
    rates = sparse.csr_array((np.ones(2 * n - 2), (np.tile(inner, 2), np.append(inner - 1, inner + 1))), (n + 1, n + 1))
    status = np.array(["failed", *["up"] * n])
    solution = rpgt.solve(rpgt.from_generator(rates, status, start))
    assert (solution["availability"], solution["mtsf"]) == close((start / n, math.inf), 1e-12)
    status[-1] = "failed"
    assert rpgt.solve(rpgt.from_generator(rates, status, start))["mtsf"] == close(start * (n - start) / 2, 1e-12)


@pytest.mark.filterwarnings("ignore:the model is stiff")
def test_every_measure_of_a_large_chain_agrees_with_lu():
    rates, status = grid(40)
    status = np.where(np.arange(len(status)) % 7 == 3, np.where(status == "up", "reduced", "down"), status)
    model = rpgt.from_generator(rates, status).add_measure("entered", "entries(reduced)")
    solution, time = rpgt.solve(model), probabilities(rpgt.solve(model, method="direct"))
    moves = rates.tocoo()

    def entries(*statuses):
        inside = np.isin(status, statuses)
        return (time[moves.row] * moves.data)[inside[moves.col] & ~inside[moves.row]].sum()

    down = time[np.isin(status, ["down", "failed"])].sum()
    assert solution["entered"] == close(entries("reduced"))
    assert solution["mtbf"] == close(1 / entries("failed"))
    assert solution["mean_down_time"] == close(down / entries("down", "failed"))
    assert (solution["unavailability"], solution["mean_capacity"]) == close((down, 1 - down))


def test_folding_that_would_not_fit_is_refused_and_auto_iterates(monkeypatch):
    monkeypatch.setattr(large, "FOLDING_BYTES", 100_000)
    model = rpgt.from_generator(*grid(40))
    with pytest.raises(rpgt.RpgtError, match=r"1,681 states would take more than.*'iteration'"):
        rpgt.solve(model, method="reduction")
    solution = rpgt.solve(model)
    assert solution.method == "iteration"
    assert solution["unavailability"] == close(exact("grid", 40)[0])


def test_auto_says_when_neither_method_can(monkeypatch):
    monkeypatch.setattr(large, "FOLDING_BYTES", 100_000)
    monkeypatch.setattr(large, "ITERATION_PASSES", (50, 50))
    with pytest.raises(rpgt.RpgtError, match=r"would take more than.*iteration cannot reach"):
        answer(Question(rpgt.from_generator(*grid(40))), ["availability"])


def test_a_loop_is_compiled_once_where_its_folder_cannot_be_written(tmp_path):
    (tmp_path / "__pycache__").write_text("")  # unlike permissions, this stops an administrator too
    (tmp_path / "loop.py").write_text(
        "from rpgt.jit import compiled_loop\n@compiled_loop\ndef f(x):\n    return x + 1\n"
    )

    def loads_from_cache(home):
        places = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"), str(home))
        environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"} | places
        command = [sys.executable, "-c", "from loop import f; assert f(1) == 2; print(len(f.stats.cache_hits))"]
        return int(subprocess.check_output(command, cwd=tmp_path, env=environment))

    assert [loads_from_cache(tmp_path / "home") for _ in range(2)] == [0, 1]
    assert loads_from_cache(tmp_path / "__pycache__") in ((0, 1) if os.name == "nt" else (0,))
