import random

import pytest

from rpgt.digits import with_error


@pytest.mark.parametrize("seed", range(5))
def test_what_is_shown_covers_the_value_and_has_no_idle_digits(seed):
    rng = random.Random(seed)
    for _ in range(200):
        value = rng.choice([1, -1]) * 10 ** rng.uniform(-14, 14)
        error = abs(value) * 10 ** rng.uniform(-6, 1)
        shown, bound = with_error(value, error).split(" ± ")
        assert error <= float(bound) * (1 + 1e-12) <= 2 * error
        assert abs(float(shown) - value) <= 0.6 * float(bound)
        # A hundredth of the error changes the last digit shown by one step at most.
        if "." in shown and float(shown):
            mantissa, _, exponent = shown.partition("e")
            assert 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2])) >= error / 101


def test_a_chance_near_1_is_not_shown_as_certain():
    assert with_error(1 - 2.5e-11, 2e-13) == "0.999999999975 ± 2.0e-13"
    assert with_error(float("inf"), float("inf")) == "infinite ± unknown"
