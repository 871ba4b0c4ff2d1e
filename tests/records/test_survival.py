import numpy as np
import pytest
from scipy import stats

from rpgt.records.sample import Sample
from rpgt.records.survival import failed_fraction


def test_kaplan_meier_with_ties_is_scipys():
    random = np.random.default_rng(0)
    times, failed = random.integers(1, 12, 60).astype(float), random.random(60) < 0.6
    steps, fractions = failed_fraction(Sample(times, np.where(failed, times, np.inf), np.ones(60)))
    assert fractions == pytest.approx(stats.ecdf(stats.CensoredData.right_censored(times, ~failed)).cdf.evaluate(steps))


def test_turnbull_shares_a_wide_interval_as_the_narrow_ones_do():
    sample = Sample(np.array([0.0, 1, 0, 2]), np.array([1, 2, 2, np.inf]), np.array([1.0, 3, 4, 2]))
    steps, fractions = failed_fraction(sample)
    assert steps.tolist() == [1, 2] and fractions == pytest.approx([0.2, 0.8])
