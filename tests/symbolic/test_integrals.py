"""Formulas for clocks that start together, and for every law, against closed forms and the numeric engine."""

import math
import random

import pytest
import sympy
from formula_support import build, cold_standby

import rpgt
from rpgt.render.formulas.text import text

pytestmark = pytest.mark.filterwarnings("ignore::rpgt.RpgtWarning")
t = sympy.Symbol("t")


def value(formula, model):
    """By SciPy's quadrature."""
    known = {sympy.Symbol(name): sympy.Rational(str(x)) for name, x in model.parameters.items()}
    outermost = {one for one in formula.atoms(sympy.Integral) if not one.has_free(t)}
    numbers = {one: sympy.Float(sympy.lambdify([], one.xreplace(known), "scipy")()) for one in outermost}
    return float(formula.xreplace(numbers).xreplace(known))


def standby(life, repair, shock=0, parameters=()):
    moves = [("S0", "S1", "@f"), ("S1", "S0", "@g"), ("S1", "S2", "@f"), ("S2", "S1", "@g")]
    moves += [("S0", "S1", shock, {"restart": True}), ("S1", "S2", shock)] if shock else []
    return build({"S0": "up", "S1": "up", "S2": "failed"}, moves, parameters, {"f": life, "g": repair})


def test_the_cold_standby_with_two_general_laws_is_the_textbooks():
    found = rpgt.formulas(standby("general", "general"), "transforms")
    life, repair = sympy.symbols("mean(f) mean(g)")
    f, lives, lasts = (sympy.Function(name)(t) for name in ("density(f)", "survival(f)", "survival(g)"))
    shorter, fails = (sympy.Integral(curve * lasts, (t, 0, sympy.oo)) for curve in (lives, f))
    assert sympy.simplify(found["availability"] * (life + repair - shorter) / life) == 1
    assert sympy.cancel(found["mtsf"] - life * (1 + 1 / fails)) == 0


def test_weibull_laws_of_one_shape_have_a_closed_form_that_an_audit_takes_back():
    model = standby("weibull(shape=k, scale=a)", "weibull(shape=k, scale=b)", 0, {"k": 1.7, "a": 9, "b": 2})
    found, mean = rpgt.formulas(model), math.gamma(1 + 1 / 1.7)
    assert not found["availability"].has(sympy.Integral)
    assert value(found["availability"], model) == pytest.approx(9 / (11 - (9**-1.7 + 2**-1.7) ** (-1 / 1.7)))
    assert value(found["mtsf"], model) == pytest.approx(9 * mean * (2 + (9 / 2) ** 1.7))
    assert "gamma(" in text(found["mtsf"])
    assert rpgt.audit(model, "mtsf", text(found["mtsf"]))
    assert not rpgt.audit(model, "mtsf", text(found["mtsf"]).replace("gamma(", "gamma(1 + "))


def test_a_rayleigh_race_can_be_pasted_back_with_its_pi():
    model = standby("rayleigh(sigma=gamma)", "weibull(shape=2, mean=3)", 0, {"gamma": 5})
    assert rpgt.audit(model, "availability", text(rpgt.formulas(model)["availability"]))


def test_an_audit_knows_the_kernel_of_clocks_that_outlive_one_another():
    model = standby("weibull(shape=2, mean=9)", "lognormal(mean=4, sd=2)")
    assert rpgt.audit(model, "availability", "mean(f)/mu1(S1)")
    assert rpgt.audit(model, "mtsf", "mean(f)*(1 + 1/p(S1,S2))")
    assert rpgt.audit(model, "p(S1,S1,S0)", "p(S1,S0)")
    assert not rpgt.audit(model, "availability", "mean(f)/(mean(f) + mean(g))")


def test_a_shock_beside_two_clocks_leaves_an_integral_within_an_integral():
    model = standby("weibull(shape=2, mean=5)", "weibull(shape=3, mean=3)", 0.1)
    assert value(rpgt.formulas(model)["availability"], model) == pytest.approx(rpgt.solve(model)["availability"], 1e-7)


ELEMENTARY = [
    "erlang(shape=2, mean={0})",
    "uniform(low=0.5, high={0})",
    "deterministic(value={0})",
    "empirical(0.{0}7, {0}.{0}5)",
    "shifted(0.{0}, exponential(mean={0}))",
    "lindley(theta=1/{0})",
]


def started_together(seed):
    """Three clocks start in A. They end or drop out one by one, while rates move the system on."""
    chance = random.Random(seed)
    running = {"A": "fgh", "B": "fgh", "C": "fg", "D": "fg", "E": "gh", "F": "g", "G": "f", "O": ""}
    moves = [("O", "A", 1)]
    for at, (state, clocks) in enumerate(list(running.items())[:-1]):
        later = [other for other in list(running)[at + 1 :] if set(running[other]) <= set(clocks)]
        moves += [(state, chance.choice([x for x in later if c not in running[x]]), f"@{c}") for c in clocks]
        moves += [(state, chance.choice(later), chance.choice([0.25, 0.25, 0.4]))] * (chance.random() < 0.7)
    laws = {name: chance.choice(ELEMENTARY).format(size) for name, size in zip("fgh", (2, 3, 4), strict=True)}
    return build({state: "failed" if state in "OF" else "up" for state in running}, moves, (), laws)


@pytest.mark.parametrize("seed", range(12))
def test_clocks_that_drop_out_one_by_one_agree_with_the_numbers(seed):
    model = started_together(seed)
    found, solved = rpgt.formulas(model, measures="availability, mtsf"), rpgt.solve(model, exact=True)
    for name, formula in found.items():
        assert not formula.has(sympy.Integral)
        assert float(formula.evalf(30)) == pytest.approx(solved[name], rel=1e-9)


@pytest.mark.parametrize(
    "law",
    [
        "rayleigh(sigma=T)",
        "lindley(mean=T)",
        "inverse_gaussian(mean=T, shape=2)",
        "empirical(1, T, 4, 8)",
        "mixture(0.25, weibull(shape=2, mean=T), 0.75, shifted(1, gamma(shape=1.5, mean=2)))",
    ],
)
def test_each_law_has_formulas_when_it_is_carried_and_when_it_races(law):
    carried = cold_standby(law, units=4).add_parameter("T", 3)
    carried.parameters["lambda"] = 0.3
    for model in (carried, standby(law, "erlang(shape=2, mean=2)", 0, {"T": 3})):
        assert value(rpgt.formulas(model)["mtsf"], model) == pytest.approx(rpgt.solve(model)["mtsf"], rel=1e-6)


def test_a_model_with_no_values_has_formulas_and_audits():
    model = cold_standby()
    model.parameters["lambda"] = None
    lam = sympy.Symbol("lambda")
    g = sympy.Function("g*")(lam)
    assert rpgt.formulas(model)["mtsf"] == rpgt.formulas(model, keep=[])["mtsf"] == (2 - g) / (lam * (1 - g))
    assert rpgt.audit(model, "mtsf", "(2 - g*(lambda))/(lambda*(1 - g*(lambda)))")
    assert "lambda" in rpgt.audit(model, "mtsf", "2/lambda").parameters
    with pytest.raises(rpgt.RpgtError, match="lambda has no value"):
        rpgt.audit(model, "mtsf", "125")
    with pytest.raises(rpgt.RpgtError, match="give T a typical value"):
        rpgt.formulas(standby("uniform(low=1, high=5)", "deterministic(value=T)", 0, {"T": None}))


def test_a_model_that_is_not_regenerative_is_refused_with_the_reason():
    moves = [("A", "B", 1), ("A", "A", "@f"), ("B", "A", "@g"), ("B", "A", "@f")]
    model = build({"A": "up", "B": "failed"}, moves, (), dict.fromkeys("fg", "weibull(shape=2, mean=3)"))
    for ask in (lambda: rpgt.formulas(model), lambda: rpgt.audit(model, "availability", "0.5")):
        with pytest.raises(rpgt.RpgtError, match=r"need a regenerative model.*carries the age of f"):
            ask()
