"""A law's table gives its times and its hazard rate."""

import numpy as np
import pytest
from scipy import stats

import rpgt
from rpgt.engines.simulation.draws import Draws, hazard_rate, time_at
from rpgt.model.validation import prepare

HAZARDS = np.random.default_rng(1).standard_exponential(2000)


def law_of(text):
    model = rpgt.Model("test").add_activity("g", text).add_state("a", "up").add_state("b", "failed")
    return prepare(model.add_transition("a", "b", rate=1).add_transition("b", "a", after="g"))[1].laws[0].take(0)


def drawn(text, hazards):
    draws = Draws()
    draw = draws.of(law_of(text))
    times = np.array([time_at(draws.tables, draw.start, hazard) for hazard in hazards])
    return times * draw.scale, np.array([hazard_rate(draws.tables, draw.start, time) for time in times]) / draw.scale


@pytest.mark.parametrize(
    ("text", "peer"),
    [
        ("weibull(shape=0.4, scale=7)", stats.weibull_min(0.4, scale=7)),
        ("lognormal(mu=1, sigma=2)", stats.lognorm(2, scale=np.e)),
        ("gamma(shape=30, scale=2)", stats.gamma(30, scale=2)),
        ("uniform(low=2, high=5)", stats.uniform(2, 3)),
    ],
)
def test_times_and_rates_against_scipy(text, peer):
    times, rates = drawn(text, HAZARDS)
    errors = np.abs(times / peer.isf(np.exp(-HAZARDS)) - 1)
    assert errors.mean() < 1e-5 and errors.max() < 1e-3
    assert np.median(np.abs(rates * peer.sf(times) / peer.pdf(times) - 1)) < 0.02


@pytest.mark.parametrize(
    "text",
    ["weibull(shape=0.7, scale=7)", "weibull(shape=8, scale=1e-6)", "lognormal(mu=1, sigma=2)"],
)
def test_the_rates_add_up_to_the_hazard(text):
    """The control variates have the mean 0 only if the two ways through a table agree, past its guides too."""
    hazards = np.geomspace(1e-4, 20, 20_000)
    times, rates = drawn(text, hazards)
    assert hazards[0] + np.cumsum(np.diff(times) * (rates[1:] + rates[:-1]) / 2) == pytest.approx(hazards[1:], rel=2e-3)


def test_atoms_are_exact_and_gaps_are_empty():
    times, rates = drawn("mixture(0.3, deterministic(value=0.7), 0.7, uniform(low=2, high=3))", HAZARDS)
    at_atom = -np.log(0.7) > HAZARDS
    assert (times[at_atom] == 0.7).all() and (times[~at_atom] >= 2).all()
    assert (np.isinf(rates) == at_atom).all()


def test_laws_that_differ_in_scale_share_a_table():
    draws = Draws()
    texts = "weibull(shape=2, mean=5)", "weibull(shape=2, mean=900)", "weibull(shape=2.01, mean=5)"
    first, second, third = (draws.of(law_of(text)).start for text in texts)
    assert first == second != third
