import numpy as np
import pytest

from rpgt.records.outages import totals


@pytest.mark.parametrize("seed", range(20))
def test_the_totals_are_those_of_counting_hour_by_hour(seed):
    random = np.random.default_rng(seed)
    machine, start = random.integers(4, size=2 * seed), random.integers(-5, 105, 2 * seed)
    end = start + random.integers(-1, 15, 2 * seed)
    out = np.zeros((5, 101), int)
    for one, first, last in zip(machine, start, end, strict=True):
        out[one, 1:] |= (first <= np.arange(100)) & (np.arange(100) < last)
    found = totals(machine, start.astype(float), end.astype(float), (0, 100), 5)
    assert found.downtime.tolist() == out.sum(axis=1).tolist()
    assert found.outages.tolist() == (np.diff(out) == 1).sum(axis=1).tolist()
