"""Audits of numbers and formulas whose truth is known from a closed form."""

import json
import random

import pytest
from formula_support import build, cold_standby, random_model
from support import close, known_model, run

import rpgt
from rpgt.render.formulas.text import text

BOILER, FANS = rpgt.example("hybrid_boiler"), rpgt.example("boiler_two_fans")
FANS_MTSF = "(mu(S0) + mu(S3)*p(S0,S3) + mu(S4)*p(S0,S4))/(1 - p(S0,S3)*p(S3,S0) - p(S0,S4)*p(S4,S0))"
pytestmark = pytest.mark.filterwarnings("ignore::rpgt.RpgtWarning")


def one_unit(law="exponential(rate=mu)"):
    return build({"O": "up", "F": "failed"}, [("O", "F", "λ"), ("F", "O", "@g")], {"λ": 1e-3, "mu": 0.25}, {"g": law})


@pytest.mark.parametrize(
    ("claim", "holds"),
    [
        *((claim, True) for claim in ("8380.65", "8380.6", "8381", "8.38e3", "8.381×10³", "8.4 x 10^3", 8380.648)),
        *((claim, False) for claim in ("8376.82", "8380.650", "8380", "8380.64", "−8380.65", "inf", "1e999")),
    ],
)
def test_a_number_is_judged_by_its_printed_digits(claim, holds):
    verdict = rpgt.audit(FANS, "mtsf", claim)
    assert verdict.holds is bool(verdict) is holds
    assert verdict.exact == close(8380.647555)
    assert bool(verdict.notes) == (claim in ("8380", "8380.64"))


def test_infinite_values():
    model = known_model("edge_two_endings")
    assert rpgt.audit(model, "mtsf", "∞").holds
    assert not rpgt.audit(model, "mtsf", "1e300").holds
    assert not rpgt.audit(model, "mtsf", "mu(new)").holds


def test_the_two_fan_mtsf_holds_with_other_laws():
    verdict = rpgt.audit(FANS, "MTSF", FANS_MTSF.replace("mu(", "μ("))
    assert verdict.holds
    assert verdict.trials > 10
    assert verdict.notes == ("Other laws were tried for g, h, g1, g2.",)


def test_a_formula_that_is_right_only_at_the_files_values():
    verdict = rpgt.audit(one_unit(), "availability", "0.25/(λ + 0.25)")
    assert not verdict.holds
    assert list(verdict.parameters) == ["mu"]
    mu = verdict.parameters["mu"]
    assert (verdict.exact, verdict.claimed) == close((mu / (mu + 1e-3), 0.25 / 0.251))
    assert verdict == rpgt.audit(one_unit(), "availability", "0.25/(λ + 0.25)")
    assert verdict != rpgt.audit(one_unit(), "availability", "0.25/(λ + 0.25)", seed=1)


def test_a_formula_that_is_right_only_for_the_exponential_law():
    model = cold_standby("exponential(mean=4)")
    verdict = rpgt.audit(model, "p(S1,S0)", "1/(1 + lambda*mean(g))")
    assert not verdict.holds
    assert list(verdict.laws) == ["g"]
    other = rpgt.solve(cold_standby(verdict.laws["g"]), verdict.parameters)
    rate = verdict.parameters.get("lambda", 0.02)
    assert (2 - verdict.exact) / (rate * (1 - verdict.exact)) == close(other["mtsf"])
    # A claim in the law's own parameter is a claim about that law.
    assert rpgt.audit(FANS, "p(S3,S0)", "alpha1/(alpha1 + lambda + lambda2)").holds


def test_a_term_too_small_to_see_where_failures_are_rare():
    assert not rpgt.audit(one_unit(), "availability", "mu/(mu + λ + λ^4)", parameters={"λ": 1e-6}).holds


def test_rounding_in_a_right_formula_is_not_held_against_it():
    model = cold_standby("deterministic(value=2)")
    for claim in ("(2 - exp(-2*lambda))/(lambda*(1 - exp(-2*lambda)))", "(mu(S0) + mu(S1))/(1 - p(S1,S0))"):
        for rate in (1e-10, 1e-18):
            assert rpgt.audit(model, "mtsf", claim, parameters={"lambda": rate}).holds


@pytest.mark.parametrize(
    ("measure", "claim", "holds"),
    [
        ("mtsf", "(2 - g*(λ))/(λ*(1 - g*(λ)))", True),
        ("mtsf", "(2 - g*(λ))/(λ*(1 - g*(2λ)))", False),
        ("availability", "1/(g*(λ) - λ*g*'(0))", True),
        ("mtbf", "(g*(λ) + λ*mean(g))/(λ*(1 - g*(λ)))", True),
        ("mu(S1,S2)", "mean(g) - mu(S1)", True),
        ("p(S1,S1)", "p(S1,S2)", True),
        ("V(S1,S0)", "g*(λ)", True),
        ("mtsf", "(V(S0,S0)*mu1(S0) + V(S0,S1)*mu1(S1))/(V(S0,S1)*p(S1,S2))", True),
        ("unavailability", "1 - availability", True),
    ],
)
def test_a_general_law_is_tried_as_several(measure, claim, holds):
    assert rpgt.audit(cold_standby(), measure, claim).holds is holds


def test_derivatives_and_ways_through_several_states():
    model = cold_standby("weibull(shape=2, mean=24)", units=4)
    assert rpgt.audit(model, "p(S1,S2,S2,S3)", "lambda^2*g*''(lambda)/2").holds
    with pytest.raises(rpgt.RpgtError, match="not just the states on the way"):
        rpgt.audit(model, "p(S1,S3,S2,S4)", "1")


def test_parameters_that_cannot_move_freely():
    moves = [("O", "F", "@g", {"probability": "a"}), ("O", "O", "@g", {"probability": "b"}), ("F", "O", 1)]
    model = build({"O": "up", "F": "failed"}, moves, {"a": 0.5, "b": 0.5, "k": 2}, {"g": "erlang(shape=k, rate=1)"})
    assert rpgt.audit(model, "mtsf", "k/a").holds
    assert not rpgt.audit(model, "mtsf", "k/b").holds
    assert not rpgt.audit(model, "mtsf", "2/a").holds


@pytest.mark.parametrize("seed", range(100, 106))
def test_derived_formulas_pass_and_spoilt_ones_fail(seed):
    model = random_model(seed)
    name = random.Random(seed).choice(["availability", "marks", "second"])
    claim = text(rpgt.formulas(model, "kernel")[name])
    assert rpgt.audit(model, name, f"({claim})").holds
    assert not rpgt.audit(model, name, f"1.00001*({claim}) + a/1000").holds


@pytest.mark.parametrize(
    ("measure", "claim", "message"),
    [
        ("availabilty", "1", "the measure: .*did you mean 'availability'"),
        ("mtsf", "", "the claim: a number or an expression is missing"),
        ("mtsf", "8380,65", "decimal point"),
        ("mtsf", "lamda", "did you mean 'lambda'"),
        ("mtsf", "__import__('os')", "unknown function"),
        ("mtsf", "p(S0)", r"write p\(i,j\)"),
        ("mtsf", "p(S0,S99)", "unknown state 'S99'"),
        ("mtsf", "mu(S7)", "never entered afresh"),
        ("mtsf", "g1*(lambda", "closing bracket"),
        ("mtsf", "mean(g7)", "unknown activity"),
        ("mtsf", "g_star(0)", "write a transform"),
    ],
)
def test_bad_claims(measure, claim, message):
    with pytest.raises(rpgt.RpgtError, match=message):
        rpgt.audit(FANS, measure, claim)


def test_claims_with_no_value():
    assert not rpgt.audit(BOILER, "mtsf", "9^9^9^9").holds
    assert not rpgt.audit(BOILER, "mtsf", "log(-m)").holds
    for measure in ("mtsf", "g*(lambda)"):
        with pytest.raises(rpgt.RpgtError, match="general"):
            rpgt.audit(cold_standby(), measure, "12.5")
    assert rpgt.audit(BOILER, "p(S0,S8)", "0").notes == ("p(S0,S8) is 0: the diagram has no such way.",)


def test_the_command():
    assert run("audit", "boiler_two_fans", "mu(S1)", "-g*'(0)").exit_code == 0
    wrong = run("audit", "boiler_two_fans", "mtsf", "8376.82")
    assert wrong.exit_code == 1
    assert all(part in wrong.stdout for part in ("does not hold", "8380.64755", "8376.82"))
    found = json.loads(run("audit", "hybrid_boiler", "V(S8,S0)", "0.58097", "--json").stdout)
    assert list(found) == ["measure", "claim", "holds", "exact", "claimed", "parameters", "laws", "trials", "notes"]
    assert (found["holds"], found["exact"]) == (False, close(14.4))
    assert run("audit", "hybrid_boiler", "availability", "0.698774", "--set", "h=0.7").exit_code == 0
    assert run("audit", "hybrid_boiler", "availability", "m +").exit_code == 2
    assert "&lt;b&gt;" in rpgt.audit(build({"<b>": "up"}, [("<b>", "<b>", 2)]), "mu(<b>)", "0.5")._repr_html_()
