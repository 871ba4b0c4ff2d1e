"""Slopes from values that have errors: the true slope lies within the stated error."""

import math
import random

import pytest

from rpgt.digits import Approximate
from rpgt.studies.derivatives.differences import differenced


@pytest.mark.parametrize("noise", [0, 1e-9, 1e-2])
@pytest.mark.parametrize("greatest", [math.inf, 2])
def test_the_error_holds_the_true_slope(noise, greatest):
    rng = random.Random(1)

    def function(x):
        return Approximate(x**4 * (1 + noise * rng.uniform(-1, 1)) if x <= greatest else math.nan, noise * x**4)

    for _ in range(50):
        slope, error = differenced(function, 2, function(2))
        assert abs(slope - 32) <= error < 32 * (1e-4 + 3 * noise ** (1 / 3))


def test_the_error_spans_a_corner():
    assert differenced(lambda x: Approximate(1 + abs(x - 2), 0), 2, Approximate(1, 0)).error >= 1
