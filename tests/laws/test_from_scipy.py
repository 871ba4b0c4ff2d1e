import numpy as np
import pytest
from scipy import stats

from rpgt import RpgtError
from rpgt.model.laws import law_text, parse_law


@pytest.mark.parametrize(
    ("distribution", "text"),
    [
        (stats.weibull_min(2, scale=24), "weibull(shape=2, scale=24)"),
        (stats.weibull_min(0.7, loc=3, scale=24), "shifted(3, weibull(shape=0.7, scale=24))"),
        (stats.expon(scale=5), "exponential(mean=5)"),
        (stats.gamma(2.5, scale=4), "gamma(shape=2.5, scale=4)"),
        (stats.erlang(3, scale=4), "erlang(shape=3, scale=4)"),
        (stats.chi2(5), "gamma(shape=2.5, scale=2)"),
        (stats.lognorm(0.5, scale=np.exp(2)), "lognormal(mu=2, sigma=0.5)"),
        (stats.lognorm(0.5), "lognormal(mu=0, sigma=0.5)"),
        (stats.rayleigh(scale=3), "rayleigh(sigma=3)"),
        (stats.invgauss(0.5, scale=8), "inverse_gaussian(mean=4, shape=8)"),
        (stats.uniform(2, 6), "uniform(low=2, high=8)"),
        (stats.Uniform(a=2, b=8), "uniform(low=2, high=8)"),
        (stats.exp(stats.Normal(mu=2, sigma=0.5)), "lognormal(mu=2, sigma=0.5)"),
        (24 * stats.make_distribution(stats.weibull_min)(c=2) + 3, "shifted(3, weibull(shape=2, scale=24))"),
        (stats.randint(1, 3), "mixture(0.5, deterministic(value=1), 0.5, deterministic(value=2))"),
    ],
)
def test_a_distribution_that_has_a_law_of_ours_is_that_law(distribution, text):
    assert law_text(distribution) == text


@pytest.mark.parametrize("distribution", [stats.truncexpon(40), stats.exponweib(1.0001, 2), stats.beta(1, 1.0001)])
def test_a_distribution_that_is_only_near_one_of_ours_stays_itself(distribution):
    assert parse_law(distribution).family.name == "scipy"
    with pytest.raises(RpgtError, match="none of the laws that a file can hold"):
        law_text(distribution)


@pytest.mark.parametrize(
    ("distribution", "cause"),
    [
        (stats.norm(24, 2), "can be negative"),
        (stats.expon(loc=-1), "can be negative"),
        (stats.weibull_min, "needs its arguments"),
        (stats.weibull_min(-2), "one valid number"),
        (stats.weibull_min([1, 2]), "one valid number"),
        (stats.pareto(0.9), "no finite mean"),
        (stats.poisson(3), "exactly 0"),
    ],
)
def test_a_distribution_that_is_no_time_is_refused(distribution, cause):
    with pytest.raises(RpgtError, match=cause):
        parse_law(distribution)


@pytest.mark.parametrize(
    ("distribution", "kinks"),
    [
        (stats.trapezoid(0.2, 0.7, loc=1, scale=10), [1, 3, 8, 11]),
        (stats.rv_histogram(([1, 5, 2], [0, 1, 2, 3])), [0, 1, 2, 3]),
        (stats.beta(0.5, 0.5), [0, 1]),
        (stats.fisk(3), [0]),
    ],
)
def test_kinks_are_found(distribution, kinks):
    assert sorted(parse_law(distribution).family.kinks()) == pytest.approx(kinks, rel=1e-6)
