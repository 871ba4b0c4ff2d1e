import numpy as np
import pytest
from scipy import stats

import rpgt
from rpgt.records.posterior import plausible_arguments

SCORES = np.array([-1.96, -0.5, 0, 1.96])
CHANCES = stats.norm.cdf(SCORES)


def test_an_exponential_mean_has_the_exact_chi_square_interval():
    drawn = plausible_arguments(rpgt.fit([3, 9, 20, "28+"], "exponential")._likelihood)(SCORES[:, None])
    assert drawn["mean"] == pytest.approx(2 * 60 / stats.chi2(6).isf(CHANCES), rel=0.01)


@pytest.mark.parametrize("size", [3, 10, 2000])
def test_a_lognormal_law_has_the_intervals_of_normal_theory(size):
    logs = np.random.default_rng(size).normal(3, 0.5, size)
    arguments = plausible_arguments(rpgt.fit(np.exp(logs), "lognormal")._likelihood)
    drawn = arguments(stats.norm.ppf(stats.qmc.Sobol(2, seed=0).random(2**14)))
    students = (np.quantile(drawn["mu"], CHANCES) - logs.mean()) / stats.sem(logs)
    assert students == pytest.approx(stats.t(size - 1).ppf(CHANCES), rel=0.02, abs=0.01)
    sigmas = np.sqrt(size * logs.var() / stats.chi2(size - 1).isf(CHANCES))
    assert np.quantile(drawn["sigma"], CHANCES) == pytest.approx(sigmas, rel=0.02)
