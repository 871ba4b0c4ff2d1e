import math

import numpy as np
import pytest

from rpgt.studies.rough_crossings import search_roughly


def curve(height, error=0.0):
    def at(x):
        with np.errstate(all="ignore"):
            return np.array([height(x), np.full(len(x), error)])

    return at


@pytest.mark.parametrize("centre", [0.002, 0.3, 7, 700])
def test_a_pair_between_two_samples_is_found(centre):
    found = search_roughly(curve(lambda x: 2.02 - x / centre - centre / x), 1e-3, 1e3)
    assert found.crossings == pytest.approx([centre * (1.01 + side * math.sqrt(1.01**2 - 1)) for side in (-1, 1)])


def test_a_crossing_near_the_end_of_the_curve_is_found():
    found = search_roughly(curve(lambda x: np.sqrt(1 - x) - 0.2), 3e-4, 300)
    assert found.crossings == pytest.approx([0.96]) and found.stretches[-1].low == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("error", [0, 1e-3])
def test_a_pole_a_step_and_a_hole_are_no_crossings(error):
    for height in (
        lambda x: 1 / (x - 0.77),
        lambda x: np.sign(x - 0.77),
        lambda x: x - 0.77 + 0 * np.log(abs(x - 0.77) - 0.01),
    ):
        found = search_roughly(curve(height, error), 0, 2)
        assert not found.crossings and found.jumps == pytest.approx([0.77], abs=0.011)


@pytest.mark.parametrize("error", [1e-6, 1e-2, 0.3, 3])
def test_the_error_covers_the_true_place(error):
    for phase in range(20):
        found = search_roughly(curve(lambda x, at=phase: x - 0.77 + error * np.sin(at + 1e4 * x), error), 0, 2)
        assert found.complete or error > 0.1
        if found.complete:
            assert found.crossings and (np.abs(np.subtract(found.crossings, 0.77)) <= found.errors).all()


def test_a_curve_within_its_error_of_zero_may_hide_crossings():
    assert not search_roughly(curve(lambda x: (x - 1) ** 2 + 0.01, 0.02), 0, 2).complete
    assert search_roughly(curve(lambda x: (x - 1) ** 2 + 0.1, 0.02), 0, 2).complete
