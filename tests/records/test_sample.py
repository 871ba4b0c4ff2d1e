import numpy as np
import pytest
from scipy import stats

import rpgt

RANDOM = np.random.default_rng(3)
SIZE = 20_000
LIVES = {
    "wear": 1000 * RANDOM.weibull(1.7, SIZE),
    "narrow, with an outlier": np.r_[1e-3, 1000 * RANDOM.weibull(40, SIZE - 1)],
    "two humps": RANDOM.lognormal(RANDOM.choice([0, 7], SIZE), 0.1),
    "whole days": np.ceil(RANDOM.exponential(5, SIZE)),
}
FROZEN = {
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
}


@pytest.mark.parametrize("law", FROZEN)
@pytest.mark.parametrize("kind", LIVES)
def test_many_records_are_condensed_with_no_loss(kind, law):
    random = np.random.default_rng(0)
    watched, count = random.uniform(0, 3 * LIVES[kind].mean(), SIZE), random.integers(1, 4, SIZE)
    times, failed = np.minimum(LIVES[kind], watched), LIVES[kind] < watched
    fitted = rpgt.fit({"time": times, "failed": failed, "count": count}, law)

    def log_likelihood(arguments):
        frozen = FROZEN[law](*arguments)
        return frozen.logpdf(times[failed]) @ count[failed] + frozen.logsf(times[~failed]) @ count[~failed]

    best = np.array(list(fitted.parameters.values()))
    peak = log_likelihood(best)
    assert fitted.log_likelihood == pytest.approx(peak, rel=1e-8)
    for step in 1e-4 * np.eye(2):
        below, above = log_likelihood(best * (1 - step)), log_likelihood(best * (1 + step))
        assert abs(1e-4 * (above - below) / (2 * (2 * peak - above - below))) < 1e-7  # Newton's relative step
