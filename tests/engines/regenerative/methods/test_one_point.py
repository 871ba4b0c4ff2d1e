"""What is kept between solves changes no answer."""

import copy
import pickle
import subprocess
import sys
from fractions import Fraction

import families
import numpy as np
import pytest
from support import close

import rpgt
from rpgt.engines.regenerative.engine import solved
from rpgt.engines.regenerative.methods import Solver
from rpgt.model.compiled import compile_model
from rpgt.model.points import evaluate_points


def test_chains_with_the_same_links_keep_their_own_numbers_and_bases():
    for ratio, base in (0.5, "0"), (2.0, "100"), (0.9, "0"):
        solution = rpgt.solve(rpgt.from_generator(*families.standby(100, ratio)), base=base)
        times = ratio ** np.arange(101)
        assert list(solution.state_probabilities.values()) == close(list(times / times.sum()), 1e-12)
        assert solution.path_probabilities[base] == 1


def test_slow_middling_chains_load_compiled_code_in_time_and_quick_ones_never():
    """V along the second line leaves the range of floats, and decimals are slow."""
    code = """
import sys, numpy, rpgt
for failure in [0.99] * 8 + [9.9] * 8:
    rates = numpy.eye(500, k=1) * failure + numpy.eye(500, k=-1)
    print(rpgt.solve(rpgt.from_generator(rates, ["up"] * 499 + ["failed"]))["unavailability"], "numba" in sys.modules)
"""
    lines = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert (lines[1:18:2], lines[-1]) == (["False"] * 9, "True")
    expected = [0.99**499 * 0.01 / (1 - 0.99**500)] * 8 + [1 - 1 / 9.9] * 8
    assert list(map(float, lines[::2])) == close(expected, 1e-12)


def exact_times(rates):
    """In the long run, by Gauss-Jordan elimination in fractions."""
    q = [[Fraction(rate) for rate in row] for row in rates.tolist()]
    rows = [[q[i][j] - (i == j) * sum(q[i]) for i in range(len(q))] + [0] for j in range(1, len(q))]
    return solved_exactly([[Fraction(1)] * (len(q) + 1), *rows])


def exact_mtsf(rates, status):
    q, up = [[Fraction(rate) for rate in row] for row in rates.tolist()], np.flatnonzero(status == "up")
    return solved_exactly([[(i == j) * sum(q[i]) - q[i][j] for j in up] + [1] for i in up])[0]


def solved_exactly(rows):
    for k in range(len(rows)):
        rows[k:] = sorted(rows[k:], key=lambda row: row[k] == 0)
        pivot = [x / rows[k][k] for x in rows[k]]
        rows = [
            pivot if i == k else [x - row[k] * y for x, y in zip(row, pivot, strict=True)] for i, row in enumerate(rows)
        ]
    return [row[-1] for row in rows]


@pytest.mark.filterwarnings("ignore:failure is certain")
@pytest.mark.parametrize("method", ["auto", "reduction"])
@pytest.mark.parametrize("seed", range(12))
def test_the_same_links_with_ever_wider_rates_keep_their_digits(seed, method):
    """The first runs are plain and the later ones written out, and products underflow in both."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(3, 9))
    links = (np.roll(np.eye(size), 1, axis=1) + (rng.random((size, size)) < 0.2) > 0) & ~np.eye(size, dtype=bool)
    status = np.where(np.arange(size) >= size - 1 - seed % 2, "failed", "up")
    for reach in 3, 140, 3, 20, 70, 140, 140:
        rates = links * 10.0 ** rng.uniform(-reach, reach, links.shape)
        solution = rpgt.solve(rpgt.from_generator(rates, status), method=method)
        for found, expected in zip(solution.state_probabilities.values(), exact_times(rates), strict=True):
            assert (expected < 1e-20 and reach > 20) or found == close(float(expected), 4e-15)
        mtsf = exact_mtsf(rates, status)
        assert solution["mtsf"] == (close(float(mtsf), 4e-15) if mtsf < 1e308 else np.inf)


@pytest.mark.parametrize(("family", "n"), [("standby", 9), ("cube", 4), ("cube", 6), ("ladder", 27), ("grid", 7)])
def test_a_small_chain_gives_the_same_bits_every_time(family, n):
    rates, status = getattr(families, family)(n)
    order = np.append(0, 1 + np.random.default_rng(n).permutation(len(status) - 1))  # links that no other test has
    solutions = [rpgt.solve(rpgt.from_generator(rates[order][:, order], status[order])) for _ in range(5)]
    assert len({repr((one, one.state_probabilities, one.path_probabilities)) for one in solutions}) == 1


@pytest.mark.parametrize("copied", [copy.copy, copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))])
@pytest.mark.parametrize("n", [2, 6, 40])
def test_a_copy_made_before_the_base_is_read_is_whole(copied, n):
    model = rpgt.from_generator(*families.grid(n))
    twin, solution = copied(rpgt.solve(model)), rpgt.solve(model)
    assert (twin.base, twin.path_probabilities[twin.base]) == (solution.base, 1)
    assert (twin._repr_html_(), twin.sojourn_times) == (solution._repr_html_(), solution.sojourn_times)
    assert copied(twin).base == solution.base


def test_measures_at_one_point_are_plain_floats_though_a_parameter_is_an_array():
    model = rpgt.from_generator([[0, 1], [3, 0]], ["up", "failed"]).add_parameter("price", 1)
    compiled = compile_model(model.add_measure("profit", "price*availability"))
    values = solved(compiled, evaluate_points(compiled, {"price": np.array([8.0])}), Solver("auto"), None).values
    assert (values["profit"], set(map(type, values.values()))) == (close(6), {float})
