import pytest
from formula_support import cold_standby

import rpgt
from rpgt.model.laws import with_arguments


@pytest.mark.parametrize(
    ("typed", "read"),
    [
        ("Exp(MTTR = 4)", "exponential(mean=4)"),
        ("Inverse Gaussian(mean=2; shape=3)", "inverse_gaussian(mean=2, shape=3)"),
        ("empirical([2, 3.5])", "empirical(2, 3.5)"),
        ("log-normal(mean=2, std=1)", "lognormal(mean=2, sd=1)"),
        (
            "mixture(p,fixed(value=1),1-p,shifted(2,empirical(1,2)))",
            "mixture(p, deterministic(value=1), 1-p, shifted(2, empirical(1, 2)))",
        ),
    ],
)
def test_ordinary_spellings_are_read(typed, read):
    assert with_arguments(typed, {}) == read


def test_a_bare_time_is_no_law_and_gets_both_cures():
    with pytest.raises(rpgt.RpgtError, match=r"deterministic\(value=3 days\).*exponential\(mean=3 days\)"):
        with_arguments("3 days", {})


def test_an_argument_within_a_mixture_can_be_replaced():
    law = "mixture(0.5, exponential(mean=1), 0.5, exponential(mean={}))"
    assert with_arguments(law.format(3), {"mean_2": 4}) == law.format(4)


@pytest.mark.parametrize(
    ("law", "cause"),
    [
        ("mixture(0.9, exp(mean=1), 0.2, exp(mean=2))", "weights add up to 1.1, not 1"),
        ("mixture(1.1, exp(mean=1), -0.1, exp(mean=2))", "weight_2 is -0.1"),
        ("mixture(exp(mean=1), 0.5, exp(mean=2), 0.5)", "where a weight belongs"),
        ("mixture(1, erlang(shape=1.5, mean=2))", "shape_1 is 1.5"),
        ("mixture(0.5, exp(rate=0), 0.5, exp(rate=1))", "mean_1 comes to inf"),
        ("mixture(1, general)", "cannot hold a general law"),
        ("mixture(1)", "write it like mixture"),
        ("empirical()", "write it like empirical"),
        ("empirical(2, 0)", "value_2 is 0"),
        ("empirical(2,5; 3,5)", "decimal comma"),
        ("empirical(2,5, 3,5)", "decimal comma"),
        ("shifted(-1, exp(mean=1))", "shift is -1"),
        ("mixture(1, " * 5 + "exp(mean=1)" + ")" * 5, "4 deep"),
    ],
)
def test_a_bad_law_is_refused_with_its_cause(law, cause):
    with pytest.raises(rpgt.RpgtError, match=cause):
        rpgt.solve(cold_standby(law))


def test_a_lognormal_law_given_the_times_own_mean_as_mu_is_doubted():
    with pytest.warns(rpgt.RpgtWarning, match=r"lognormal\(mean=24, sd=10\)"):
        rpgt.draw(cold_standby("lognormal(mu=24, sigma=10)"))
