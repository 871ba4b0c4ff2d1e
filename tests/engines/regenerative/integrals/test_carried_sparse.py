"""An activity carried through a long chain: against the dense kernel, and against queueing formulas."""

import math

import numpy as np
import pytest
from large_files import queue_file
from scipy import stats
from support import close, load_text

import rpgt
from rpgt import limits
from rpgt.engines.regenerative.integrals.carried import carry
from rpgt.engines.regenerative.integrals.carried_sparse import Series
from rpgt.model.laws import parse_law

LAWS = [
    "deterministic(value=1.5)",
    "uniform(low=0, high=2)",
    "uniform(low=1, high=1.001)",
    "erlang(shape=3, scale=0.5)",
    "gamma(shape=0.3, scale=2)",
    "gamma(shape=900, scale=0.002)",
    "weibull(shape=0.6, scale=1)",
    "weibull(shape=2, scale=1)",
    "weibull(shape=30, scale=1)",
    "lognormal(mu=0, sigma=0.05)",
    "lognormal(mu=-1, sigma=0.3)",
    "mixture(0.5, lindley(mean=1), 0.3, empirical(0.5, 2), 0.2, uniform(low=0, high=3))",
    "shifted(0.5, weibull(shape=0.8, scale=1))",
]


def law_of(text):
    written = parse_law(text)
    return written.family.at({key: [value.value({})] for key, value in written.arguments.items()})


def sparse_matrices(law, rates, leak, rows=None):
    n = len(leak)
    source, target = np.nonzero(rates)
    rows = np.arange(n) if rows is None else rows
    with np.errstate(all="ignore"):
        series = Series(law_of(law).take(0), np.arange(n), (source, target, rates[source, target]), leak)
        row, column, *values = series.rows(rows)
    matrices = np.zeros((2, n, n))
    matrices[:, row, column] = values
    return matrices


def chains(shape, n=36):
    rng = np.random.default_rng(3)
    ahead = np.diag(rng.uniform(0.1, 1, n - 1), 1)
    if shape == "queue":
        return ahead, np.zeros(n)
    if shape == "there and back":
        return ahead * 1e-3 + ahead.T, np.zeros(n)
    tangle = rng.random((n, n)) * (rng.random((n, n)) < 0.06) * (1 - np.eye(n))
    return tangle, rng.random(n) * (rng.random(n) < 0.3)


@pytest.mark.parametrize("shape", ["queue", "there and back", "tangle with leaks"])
@pytest.mark.parametrize("law", LAWS)
def test_against_the_dense_kernel(law, shape):
    rates, leak = chains(shape)
    with np.errstate(all="ignore"):
        dense = np.array(carry(law_of(law), rates[None], leak[None]))[:, 0]
    np.testing.assert_allclose(sparse_matrices(law, rates, leak), dense, rtol=1e-10, atol=1e-280)


@pytest.mark.parametrize("shape", ["queue", "tangle with leaks"])
def test_a_long_tail_against_the_dense_kernel(shape):
    test_against_the_dense_kernel("lognormal(mu=-1, sigma=0.8)", shape)


def test_a_long_tail_over_a_cycle_is_left_to_the_dense_kernel():
    rates, leak = chains("there and back")
    moves, states = (*np.nonzero(rates), rates[rates > 0]), np.arange(len(leak))
    with np.errstate(all="ignore"):
        assert Series(law_of("lognormal(mu=5, sigma=2)").take(0), states, moves, leak).rows(states) is None


@pytest.mark.parametrize(
    ("law", "arrivals"),
    [
        ("deterministic(value=40)", stats.poisson(20)),
        ("gamma(shape=2.5, scale=6)", stats.nbinom(2.5, 1 / 4)),
        ("weibull(shape=1, scale=2)", stats.nbinom(1, 1 / 2)),
    ],
)
def test_arrivals_during_the_activity(law, arrivals):
    n = 300
    end, time = sparse_matrices(law, np.diag(np.full(n - 1, 0.5), 1), np.zeros(n), np.array([0]))[:, 0]
    counts = np.arange(n - 1)
    assert end == close([*arrivals.pmf(counts), arrivals.sf(n - 2)], 1e-10)
    assert time[:-1] == close(arrivals.sf(counts) / 0.5, 1e-10)
    assert time.sum() == close(arrivals.mean() / 0.5, 1e-12)


@pytest.mark.filterwarnings("ignore:failure is certain")
@pytest.mark.parametrize(
    ("law", "second_moment", "states"),
    [
        ("weibull(shape=2, mean=1)", 4 / math.pi, 2000),
        ("weibull(shape=0.8, mean=1)", math.gamma(3.5) / math.gamma(2.25) ** 2, 500),
        ("deterministic(value=1)", 1, 200),
        ("uniform(low=0.5, high=1.5)", 13 / 12, 200),
        ("lognormal(mean=1, sd=0.5)", 1.25, 300),
    ],
)
def test_a_long_queue_has_the_length_of_pollaczek_and_khinchine(tmp_path, law, second_moment, states):
    solution = rpgt.solve(load_text(tmp_path, queue_file(states, law, thinning=False)))
    length = np.arange(states) @ list(solution.state_probabilities.values())
    assert (solution["idle"], length) == close((0.2, 0.8 + 0.8**2 * second_moment / 0.4), 1e-11)


@pytest.mark.parametrize("thinning", [False, True])
@pytest.mark.filterwarnings("ignore:failure is certain")
def test_a_weibull_repair_of_shape_one_is_exponential(tmp_path, thinning):
    laws = "weibull(shape=1, mean=1)", "exponential(mean=1)"
    carried, plain = (rpgt.solve(load_text(tmp_path, queue_file(700, law, thinning))) for law in laws)
    if not thinning:
        assert carried["unavailability"] == close(0.2 * 0.8**699)
        assert dict(carried) == close(dict(plain))
    likely = {state: chance for state, chance in plain.state_probabilities.items() if chance > 1e-250}
    assert {state: carried.state_probabilities[state] for state in likely} == close(likely)


def switching_model(states, switching):
    """While a fixed repair goes on, the system runs round a ring."""
    model = rpgt.Model().add_activity("repair", "deterministic(value=1)").add_state("good")
    for at in range(states):
        model.add_state(f"S{at}", "failed").add_transition(f"S{at}", f"S{(at + 1) % states}", switching)
        model.add_transition(f"S{at}", "good", after="repair")
    return model.add_transition("good", "S0", 0.25)


def test_a_chain_too_quick_for_the_series_goes_by_doubling_or_is_refused():
    assert rpgt.solve(switching_model(70, 1e3))["availability"] == close(0.8)
    assert rpgt.solve(switching_model(70, 1e9))["availability"] == close(0.8)
    with pytest.raises(rpgt.RpgtError, match=r"repair in state S0.*moves too many times"):
        rpgt.solve(switching_model(700, 1e9), method="reduction")


def test_too_many_pairs_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "KERNEL_ENTRIES", 1000)
    with pytest.raises(rpgt.RpgtError, match="limit of 1,000 pairs"):
        rpgt.solve(load_text(tmp_path, queue_file(100, "weibull(shape=2, mean=1)", thinning=False)), method="reduction")


@pytest.mark.parametrize("shape", ["queue", "there and back", "tangle"])
@pytest.mark.parametrize("law", ["weibull(shape=0.8, scale=1)", "lognormal(mu=-1, sigma=0.3)"])
def test_the_first_terms_of_each_row_and_the_weighed_tail_add_up_to_the_dense_kernel(shape, law):
    (rates, leak), rng = chains(shape), np.random.default_rng(5)
    n, (source, target) = len(leak), np.nonzero(rates)
    weights = rng.random(n) * (abs(np.arange(n) - n / 2) < 5)
    found = np.zeros((2, n))
    with np.errstate(all="ignore"):
        series = Series(law_of(law).take(0), np.arange(n), (source, target, rates[source, target]), leak)
        near, tail = series.rows(np.arange(n), 4), series.tail(weights, 4)
        dense = np.array(carry(law_of(law), rates[None], leak[None]))[:, 0]
    found[:, tail.column] = tail.end, tail.time
    found += [np.bincount(near.column, weights[near.row] * terms, n) for terms in (near.end, near.time)]
    np.testing.assert_allclose(found, weights @ dense, rtol=1e-9)
