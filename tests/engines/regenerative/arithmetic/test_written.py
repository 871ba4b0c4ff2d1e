"""A calculation that is written out gives what it gave before, and owns up where floats are too narrow."""

import random
from fractions import Fraction
from operator import add, mul, truediv

import pytest

from rpgt.engines.regenerative.arithmetic import total
from rpgt.engines.regenerative.arithmetic.written import Written


def random_calculation(seed, length):
    def calculation(inputs):
        draw, values = random.Random(seed), list(inputs)
        for _ in range(length):
            values.append(draw.choice([add, add, add, mul, truediv])(*draw.choices(values, k=2)))
        return [*values[-3:], values[0]]

    return calculation


@pytest.mark.parametrize("seed", range(20))
def test_the_same_bits(seed):
    calculation, draw = random_calculation(seed, 80), random.Random(seed)
    inputs = [1.0, *(draw.uniform(0.1, 2) for _ in range(5))]
    assert Written(calculation, 5).in_floats(inputs) == calculation(inputs)


def test_a_result_in_floats_is_right_or_is_refused():
    refused = 0
    for seed in range(400):
        calculation, draw = random_calculation(seed, 20), random.Random(seed)
        inputs = [1.0, *(10 ** draw.uniform(-200, 200) for _ in range(4))]
        written, exact = Written(calculation, 4), calculation(list(map(Fraction, inputs)))
        assert written(list(map(Fraction, inputs))) == exact
        found = written.in_floats(inputs)
        refused += found is None
        assert found is None or all(abs(Fraction(x) / y - 1) < 1e-14 for x, y in zip(found, exact, strict=True))
    assert 50 < refused < 350


def test_a_very_long_sum():
    assert Written(lambda inputs: [total(inputs)], 5000).in_floats([1.0] * 5001) == [5001]
