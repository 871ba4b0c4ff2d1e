"""What `formulas` prints with integrals in it goes back into `audit`."""

import pytest

import rpgt
from rpgt.render.formulas.text import text


def standby(life, repair, *more, **parameters):
    moves = [("S0", "S1", "f"), ("S1", "S0", "g"), ("S1", "S2", "f"), ("S2", "S1", "g")]
    return rpgt.from_dict(
        {
            "parameters": parameters,
            "activities": {"f": life, "g": repair},
            "states": {"S0": "up", "S1": "up", "S2": "failed"},
            "transitions": [*({"from": a, "to": b, "after": law} for a, b, law in moves), *more],
        }
    )


@pytest.mark.parametrize(
    "model",
    [
        standby("weibull(shape=2, mean=500)", "lognormal(mean=24, sd=1)"),
        standby("weibull(shape=k, scale=a)", "gamma(shape=0.5, mean=m)", k=0.6, a=5e4, m=20),
        standby("weibull(shape=2, scale=a)", "uniform(low=5, high=30)", a=100),
        standby("general", "general"),
    ],
)
def test_a_printed_formula_holds_and_a_changed_one_does_not(model):
    formula = rpgt.formulas(model)["availability"]
    assert "integral(" in text(formula)
    assert rpgt.audit(model, "availability", text(formula))
    assert rpgt.audit(model, "availability", str(formula))
    assert not rpgt.audit(model, "availability", f"1.000001*({text(formula)})")


def test_the_textbook_formula_with_named_parts_holds_for_any_laws():
    model = standby("weibull(shape=2, mean=100)", "lognormal(mean=24, sd=18)")
    claim = "MTSF = mean(f)*D1\nWhere\n  I1 = integral(density(f)(t)*{}, t from 0 to inf)\n  D1 = 1 + 1/I1"
    verdict = rpgt.audit(model, "mtsf", claim.format("survival(g)(t)"))
    assert verdict and "Other laws" in verdict.notes[0]
    assert rpgt.audit(model, "mtsf", claim.format("(1 - integral(density(g)(u), u from 0 to t))"))
    assert not rpgt.audit(model, "mtsf", claim.format("survival(f)(t)"))


@pytest.mark.parametrize(
    ("claim", "cause"),
    [
        ("1/I2", "where I2 = "),
        ("integral(t)", "t from 0 to inf"),
        ("integral(x, t from 0 to 1)", "unknown parameter"),
        ("integral(mu(S0), t from 0 to 1)", "may hold"),
        ("survival(g)(3)", "only in an integral"),
        ("A where A = 1; A = 2", "twice"),
    ],
)
def test_a_faulty_claim_is_named(claim, cause):
    with pytest.raises(rpgt.RpgtError, match=cause):
        rpgt.audit(standby("weibull(shape=2, mean=100)", "general"), "mtsf", claim)


def test_a_right_formula_is_not_refuted_where_its_divisor_is_lost_in_rounding():
    model = standby("weibull(shape=3.2, mean=40000)", "gamma(shape=2.5, mean=8)")
    assert rpgt.audit(model, "mtsf", "mu(S0) + (mu(S1) + mu(S1,S0))/(1 - p(S1,S1,S0))")
