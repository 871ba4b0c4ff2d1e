import math

import numpy as np
import pytest
from scipy import optimize, stats

import rpgt

SCIPY = {
    "exponential": lambda mean: stats.expon(scale=mean),
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=math.exp(mu)),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "inverse_gaussian": lambda mean, shape: stats.invgauss(mean / shape, scale=shape),
}


def mixed_records(seed):
    """Failures that were seen or found at inspections, and items still running, in groups."""
    random = np.random.default_rng(seed)
    lives = 50 * random.weibull(2.5, 30)
    after = np.r_[lives[:10], lives[10:20] // 20 * 20, lives[20:] / 2]
    by = np.r_[lives[:10], after[10:20] + 20, np.full(10, np.inf)]
    return {"after": after, "by": by, "count": random.integers(1, 4, 30)}


def log_likelihood(law, arguments, records):
    frozen, after, by = SCIPY[law](*arguments), records["after"], records["by"]
    return np.log(np.where(after == by, frozen.pdf(after), frozen.sf(after) - frozen.sf(by))) @ records["count"]


@pytest.mark.parametrize("law", SCIPY)
@pytest.mark.parametrize("seed", range(2))
def test_the_fit_is_where_scipys_likelihood_is_level(law, seed):
    records = mixed_records(seed)
    found = rpgt.fit(records, law)
    best = np.array(list(found.parameters.values()))
    assert found.log_likelihood == pytest.approx(log_likelihood(law, best, records), rel=1e-11)
    for step in 1e-5 * np.diag(best):
        above, below = (log_likelihood(law, best + side * step, records) for side in (1, -1))
        assert max(above, below) < found.log_likelihood
        assert abs(above - below) / 2e-5 < 2e-6


@pytest.mark.parametrize("law", list(SCIPY)[1:])
def test_at_each_end_of_an_interval_the_profile_has_fallen_by_half_the_chi_square_point(law):
    records = mixed_records(2)
    found = rpgt.fit(records, law)
    for at, (key, ends) in enumerate(found.intervals.items()):
        other = list(found.parameters.values())[1 - at]
        assert ends[0] < found.parameters[key] < ends[1]
        for end in ends:
            profile = optimize.minimize_scalar(
                lambda x: -log_likelihood(law, np.insert([x], at, end), records),  # noqa: B023
                bounds=(other / 2, other * 2),
            )
            assert 2 * (found.log_likelihood + profile.fun) == pytest.approx(stats.chi2(1).ppf(0.95), abs=1e-5)


def test_closed_forms():
    times = np.array([3.0, 5, 8, 13, 40])
    assert rpgt.fit(times, "lognormal").parameters == pytest.approx(
        {"mu": np.log(times).mean(), "sigma": np.log(times).std()}, rel=1e-9
    )
    assert rpgt.fit(times, "Inverse Gaussian").parameters == pytest.approx(
        {"mean": 13.8, "shape": 1 / np.mean(1 / times - 1 / 13.8)}
    )
    for mean in rpgt.fit(times, "exponential").intervals["mean"]:
        assert 10 * (math.log(mean / 13.8) + 13.8 / mean - 1) == pytest.approx(3.841458821)


def test_one_failure_among_longer_times():
    found = rpgt.fit({"time": [12011, 13467, 13760, 7798, 7928], "failed": [1, 0, 0, 0, 0]}, "weibull")
    assert found.parameters == pytest.approx({"shape": 9.368719, "scale": 14899.9}, rel=3e-7)


@pytest.mark.parametrize("law", SCIPY)
@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_unit_of_time_changes_no_fit(law, factor):
    records = mixed_records(3)
    scaled = records | {key: records[key] * factor for key in ("after", "by")}
    plain, other = (SCIPY[law](*rpgt.fit(one, law).parameters.values()) for one in (records, scaled))
    assert other.ppf([0.1, 0.9]) / factor == pytest.approx(plain.ppf([0.1, 0.9]), rel=1e-7)


def test_times_that_are_nearly_equal():
    times = 1e6 + np.array([-2.0, -1, 0, 1, 2])
    assert rpgt.fit(times, "gamma").parameters["shape"] == pytest.approx(1e12 / 2, rel=1e-4)
    assert rpgt.fit(times, "lognormal").parameters["sigma"] == pytest.approx(math.sqrt(2) / 1e6, rel=1e-6)


def test_nearly_all_still_running():
    lives = np.sort(np.random.default_rng(0).weibull(2, 2000))
    records = {"time": np.minimum(lives, lives[19]), "failed": lives <= lives[19]}
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData(lives[:20], right=records["time"][20:]), floc=0)
    assert rpgt.fit(records, "weibull").parameters == pytest.approx({"shape": shape, "scale": scale}, rel=1e-3)


def test_an_item_that_runs_on_where_the_survival_underflows():
    records = {"time": [1, 2, 3, 5e3], "failed": [1, 1, 1, 0], "count": [1e5, 1e5, 1e5, 1]}
    seen = rpgt.fit(records | {"failed": [1, 1, 1, 1]}, "gamma").parameters
    assert rpgt.fit(records, "gamma").parameters == pytest.approx(seen, rel=1e-4)


@pytest.mark.parametrize(
    ("records", "law", "reason"),
    [
        (["100+", "200+"], None, "no failure.*mean above 100.1"),
        (["10+", "20+", 30], "weibull", "only failure is the longest"),
        ([7, 7, 7], "lognormal", "times are equal"),
        ({"after": [0, 5], "by": [5, 9]}, "gamma", "at one time, 5"),
        ({"after": [0, 0], "by": [5, 9]}, None, "by its first inspection"),
        ([1, 2, "1000+", "1000+"], "inverse_gaussian", "no finite maximum.*mean grows"),
        ({"after": [0, 1, 0, 9], "by": [1, None, 9, None], "count": [3, 1, 1, 3]}, "weibull", "no finite maximum"),
        ([1, 2], "weibul", "did you mean 'weibull'"),
    ],
)
def test_hard_records_get_a_reason(records, law, reason):
    with pytest.raises(rpgt.RpgtError, match=reason):
        rpgt.fit(records, law)


def test_the_best_by_aic_is_taken_and_a_law_with_no_fit_comes_last():
    found = rpgt.fit([1, 2, 9, 70, "1000+", "1000+"])
    fits = found.ranking.dropna()
    assert fits["aic"].is_monotonic_increasing and found.law == fits["fitted"].iloc[0]
    assert (fits["aic"] + 2 * fits["log_likelihood"]).round().tolist() == [
        2 + 2 * (x != "exponential") for x in fits.index
    ]
    assert found.ranking.index[-1] == "inverse_gaussian" and "no finite" in found.ranking["reason"].iloc[-1]
    with pytest.warns(rpgt.RpgtWarning, match="only the exponential"):
        assert rpgt.fit([7, 7]).law == "exponential(mean=7.0)"
