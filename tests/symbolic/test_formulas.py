"""The formulas against known answers, closed forms and the numeric solver."""

import math
import warnings

import mpmath as mp
import pytest
import sympy
from formula_support import Evaluator, build, cold_standby, measures_at, random_model
from support import CASES, PLANTS, close, known_answer, known_model

import rpgt
from rpgt.symbolic.derivation import LEVELS, derive

lam, T = sympy.symbols("lambda T")
pytestmark = pytest.mark.filterwarnings("ignore:.*cannot be reached")


def same(first, second):
    return sympy.simplify(first - second) == 0


def agrees(found, expected):
    return found == pytest.approx(dict(expected), rel=1e-9, abs=0, nan_ok=True)


def others(model):
    """Other values for the parameters that are not defined from others."""
    free = [name for name, value in model.parameters.items() if not isinstance(value, str)]
    return {name: float(f"{model.parameters[name] * (0.55 + 0.13 * (at % 5)):.4g}") for at, name in enumerate(free)}


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("name", PLANTS + CASES)
def test_every_measure_evaluates_to_the_known_answer_and_follows_the_parameters(name, level):
    model, expected = known_model(name), known_answer(name)["measures"]
    found = rpgt.formulas(model, level)
    assert agrees(measures_at(model, level, found=found), expected)
    if changed := others(model):
        assert agrees(measures_at(model, level, changed, found), rpgt.solve(model, changed))


@pytest.mark.parametrize("seed", range(24))
def test_random_diagrams_agree_with_the_solver(seed):
    model = random_model(seed)
    expected = pytest.approx(dict(rpgt.solve(model)), rel=1e-9, abs=1e-25, nan_ok=True)
    for level in LEVELS:
        assert measures_at(model, level) == expected, level


@pytest.mark.parametrize("name", [*PLANTS, "carried_cycle", "queue_fixed_repair", "restart", "edge_two_endings"])
def test_p_mu_and_v_are_those_of_the_numeric_kernel(name):
    model = known_model(name)
    for level in LEVELS:
        found = rpgt.formulas(model, level)
        numbers = {symbol.name: value for symbol, value in derive(model, level).values().items()}
        evaluate = Evaluator(model, known=numbers if level == "kernel" else ())
        assert {key: evaluate(x) for key, x in found.kernel.items()} == close(
            {key: numbers[key] for key in found.kernel}
        )
        visits = {state: evaluate(formula) for state, formula in found.path_probabilities.items()}
        if level == "parameters":
            solution = rpgt.solve(model)
            assert found.base == solution.base
            assert visits == close({state: solution.path_probabilities[state] for state in visits})
        elif name != "edge_two_endings":
            assert visits == close({state: numbers[f"V({found.base},{state})"] for state in visits})


@pytest.mark.parametrize("level", ["transforms", "parameters"])
def test_cold_standby_with_general_repair(level):
    g = sympy.Function("g*")(lam)
    assert rpgt.formulas(cold_standby(), level)["mtsf"] == (2 - g) / (lam * (1 - g))


def test_the_two_fan_mtsf_is_its_papers():
    mu = {at: sympy.Symbol(f"mu(S{at})") for at in (0, 3, 4)}
    p03, p04, p30, p40 = (sympy.Symbol(f"p(S{i},S{j})") for i, j in ("03", "04", "30", "40"))
    printed = (mu[0] + mu[3] * p03 + mu[4] * p04) / (1 - p03 * p30 - p04 * p40)
    assert rpgt.formulas(rpgt.example("boiler_two_fans"), "kernel")["mtsf"] == printed


def test_a_carried_repair_shows_as_declared_but_not_by_the_laws():
    model = rpgt.example("boiler_two_fans")
    lambda2 = sympy.Symbol("lambda2")
    expected = lambda2 / (lam + lambda2) * (1 - sympy.Function("g1*")(lam + lambda2))
    assert same(rpgt.formulas(model, "transforms").kernel["p(S3,S4,S7)"], expected)
    assert "p(S3,S4,S7)" not in rpgt.formulas(model).kernel


def test_equal_exit_rates_give_the_transforms_derivatives():
    kernel = rpgt.formulas(cold_standby(units=4), "transforms").kernel
    assert kernel["p(S1,S1,S2)"] == -lam * sympy.Function("g*'")(lam)
    assert kernel["p(S1,S2,S3)"] == lam**2 * sympy.Function("g*''")(lam) / 2
    assert kernel["mu1(S1)"] == sympy.Symbol("mean(g)")


@pytest.mark.parametrize(
    ("law", "transform"),
    [
        ("exponential(mean=4)", 1 / (1 + 4 * lam)),
        ("weibull(shape=1, scale=4)", 1 / (1 + 4 * lam)),
        ("erlang(shape=3, rate=0.5)", 1 / (1 + 2 * lam) ** 3),
        ("gamma(shape=2.5, scale=2)", (1 + 2 * lam) ** sympy.Rational(-5, 2)),
        ("deterministic(value=0.1)", sympy.exp(-lam / 10)),
        ("uniform(low=1, high=3)", (sympy.exp(-lam) - sympy.exp(-3 * lam)) / (2 * lam)),
    ],
)
def test_elementary_transforms_are_filled_in(law, transform):
    found = rpgt.formulas(cold_standby(law))
    assert same(found["mtsf"], (2 - transform) / (lam * (1 - transform)))
    assert not found.notes
    assert not found["availability"].has(sympy.Float)


@pytest.mark.parametrize("law", ["weibull(shape=2, mean=24)", "lognormal(mean=24, sd=0.1)"])
def test_other_laws_leave_an_integral_that_sympy_can_evaluate(law):
    model = cold_standby(law)
    found = rpgt.formulas(model)
    assert "left as an integral" in found.notes[0]
    assert float(found["mtsf"].subs(lam, sympy.Rational(1, 50)).evalf(12)) == close(rpgt.solve(model)["mtsf"])


def test_lowest_terms_with_exact_fractions_and_only_the_kept_symbols():
    m, h, m4 = sympy.symbols("m h m4")
    boiler = rpgt.example("hybrid_boiler")
    top, bottom = sympy.fraction(rpgt.formulas(boiler)["availability"])
    assert sympy.gcd(top, bottom) == 1
    # The stationary weights of the three up states are 1, r and r², with r = m/h.
    r = m / h
    availability = (1 + r + r**2) / ((1 + r + r**2) * (1 + 3 * r) + r**3)
    assert same(top / bottom, availability)
    assert same(rpgt.formulas(boiler, keep=["h"])["availability"], availability.subs(m, sympy.Rational(1, 10)))
    assert rpgt.formulas(boiler, keep=[], parameters={"h": 0.7})["availability"] == availability.subs({m: 1, h: 7})
    assert rpgt.formulas(boiler, keep="m4, h")["availability"].free_symbols == {m4, h}


def test_the_base_changes_v_alone():
    boiler = rpgt.example("hybrid_boiler")
    m, h = sympy.symbols("m h")
    found = rpgt.formulas(boiler, base="S0")
    assert (found.base, found.path_probabilities["S1"]) == ("S0", sympy.Rational(1, 4))
    assert same(rpgt.formulas(boiler).path_probabilities["S0"], 4 * m * (h / m) ** 2 / (4 * m + h))
    assert agrees(measures_at(boiler, "kernel", found=rpgt.formulas(boiler, "kernel", base="S3")), rpgt.solve(boiler))


RING = [("A", "B", "a"), ("B", "C", "b"), ("C", "A", "a"), ("C", "F", "b"), ("F", "A", 1), ("O", "A", 1)]
WEATHER = [(f"{w}{k}", f"{v}{k}", rate) for k in (1, 2) for w, v, rate in (("C", "S", "a"), ("S", "C", "b"))]
SPECIAL = {
    "a cycle with complex roots": build(
        {"O": "up", "A": "up", "B": "reduced", "C": "reduced", "F": "failed"},
        [*RING, *((state, "O", "@g") for state in "ABC")],
        {"a": 0.5, "b": 0.7},
        {"g": "deterministic(value=3)"},
    ),
    "the same cycle twice": build(
        {"O": "up", "C1": "up", "S1": "up", "C2": "up", "S2": "up", "F": "failed"},
        [
            *WEATHER,
            *(("O", "C1", 1), ("S1", "S2", "a"), ("S2", "F", "a"), ("F", "O", 1)),
            *((state, "O", "@g") for state in ("C1", "S1", "C2", "S2")),
        ],
        {"a": 0.5, "b": 0.7},
        {"g": "gamma(shape=1.5, mean=3)"},
    ),
    "a period that outlives a failure": build(
        {"O": "up", "A": "reduced", "F": "failed"},
        [("O", "A", "a"), ("A", "F", "a"), ("F", "A", "b"), ("A", "O", "@g"), ("F", "O", "@g")],
        {"a": 0.5, "b": 0.7},
        {"g": "uniform(low=1, high=3)"},
    ),
    "capacities and functions": build(
        {"O": "up", "A": {"status": "reduced", "capacity": "a/2"}, "F": "failed"},
        [("O", "A", "exp(-a)"), ("A", "F", "sqrt(b)*a^1.234567"), ("A", "O", "@g"), ("F", "O", "@g")],
        {"a": 0.5, "b": 0.7},
        {"g": "erlang(shape=2, mean=max(a, b))"},
        {"x": "min(availability, b) - log(time(A))*exp(-1/mtsf)", "y": "x^2/count(g) + max(1, mtbf)^a"},
    ),
}


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("name", SPECIAL)
def test_special_diagrams(name, level):
    model, changed = SPECIAL[name], {"a": 0.83, "b": 0.41}
    assert agrees(measures_at(model, level, changed), rpgt.solve(model, changed))


def test_roots_evaluate_in_sympy():
    model = SPECIAL["a cycle with complex roots"]
    value = rpgt.formulas(model, keep=[])["mtsf"].evalf(12)
    assert complex(value) == close(rpgt.solve(model)["mtsf"])


def race_of(first, second):
    moves = [("O", "F", "@x"), ("O", "P", "@y"), ("O", "F", 0.1), ("F", "O", 1), ("P", "O", 2)]
    return build({"O": "up", "P": "down", "F": "failed"}, moves, {"T": 3}, {"x": first, "y": second})


@pytest.mark.filterwarnings("ignore::rpgt.RpgtWarning")
@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("erlang(shape=3, mean=4)", "deterministic(value=T)"),
        ("uniform(low=1, high=5)", "deterministic(value=T)"),
        ("uniform(low=4, high=5)", "deterministic(value=T)"),
        ("uniform(low=0, high=5)", "uniform(low=2, high=T)"),
        ("erlang(shape=2, mean=T)", "erlang(shape=2, rate=1)"),
        ("deterministic(value=2)", "deterministic(value=T)"),
    ],
)
def test_races_of_elementary_laws_have_closed_forms(first, second):
    model = race_of(first, second)
    assert not rpgt.formulas(model)["availability"].has(sympy.Integral)
    assert agrees(measures_at(model, "parameters", {"T": 3.3}), rpgt.solve(model, {"T": 3.3}))


def test_a_race_that_depends_on_an_order_says_so():
    with pytest.warns(rpgt.RpgtWarning, match="keep the order"):
        rpgt.formulas(race_of("uniform(low=1, high=5)", "deterministic(value=T)"))
    with pytest.raises(rpgt.RpgtError, match="in state O: two deterministic times end together"):
        rpgt.formulas(race_of("deterministic(value=3)", "deterministic(value=T)"))


def test_a_rate_that_is_zero_in_the_file_stays_in_the_formula():
    moves = [("O", "F", 1), ("O", "G", "z"), ("F", "O", 2), ("G", "O", 3)]
    model = build({"O": "up", "F": "failed", "G": "failed"}, moves, {"z": 0})
    assert rpgt.formulas(model)["mtsf"] == 1 / (1 + sympy.Symbol("z"))
    # With no way back from G, a formula in z would give the wrong answer at z = 0.
    trap = build({"O": "up", "F": "failed", "G": "failed"}, moves[:3], {"z": 0})
    with pytest.warns(rpgt.RpgtWarning, match="stay switched off: O -> G"):
        assert rpgt.formulas(trap)["availability"] == sympy.Rational(2, 3)


def test_conditions_are_warned_of():
    moves = [("O", "F", "@g", {"probability": "a"}), ("O", "O", "@g", {"probability": "b"}), ("F", "O", 1)]
    with pytest.warns(rpgt.RpgtWarning, match="add up to 1"):
        rpgt.formulas(build({"O": "up", "F": "failed"}, moves, {"a": 0.3, "b": 0.7}, {"g": "general"}))
    moves = [("O", "A", 1), ("A", "B", "a"), ("B", "F", "b"), ("A", "O", "@g"), ("B", "O", "@g"), ("F", "O", 1)]
    with pytest.warns(rpgt.RpgtWarning, match="out of B equals that out of A"):
        rpgt.formulas(
            build({"O": "up", "A": "up", "B": "up", "F": "failed"}, moves, {"a": 2, "b": 2}, {"g": "general"})
        )


def test_measures_that_are_not_finite():
    measures = {"inverse": "1/mtsf", "nothing": "log(time(F))", "odd": "log(-1)", "least": "min(a, mtsf)"}
    found = rpgt.formulas(build({"O": "up", "F": "failed"}, [("O", "O", "a")], {"a": 1}, measures=measures))
    assert [found[name] for name in ("mtsf", "mtbf", "inverse", "nothing")] == [sympy.oo, sympy.oo, 0, -sympy.oo]
    assert found["mean_down_time"] is found["odd"] is sympy.nan
    assert found["least"] == sympy.Symbol("a")


def complete_graph(size):
    pairs = [(i, j) for i in range(size) for j in range(size) if i != j]
    states = {f"S{i}": "failed" if i == size - 1 else "up" for i in range(size)}
    rates = {f"r{i}_{j}": 1 + (7 * i + 3 * j) % 11 for i, j in pairs}
    return build(states, [(f"S{i}", f"S{j}", f"r{i}_{j}") for i, j in pairs], rates)


@pytest.mark.parametrize("level", ["kernel", "parameters"])
def test_huge_formulas_are_refused_with_the_cure(level):
    with pytest.raises(rpgt.RpgtError, match=r"too large.*--keep m,h"):
        rpgt.formulas(complete_graph(12), level)


def test_a_refusal_does_not_advise_what_was_already_done():
    model = complete_graph(12)
    with pytest.raises(rpgt.RpgtError, match="Fewer symbols") as refusal:
        rpgt.formulas(model, keep=list(model.parameters)[:100])
    assert "--keep" not in str(refusal.value)


def test_the_cure_works():
    model = complete_graph(12)
    formula = rpgt.formulas(model, keep=["r0_1"])["availability"]
    assert float(formula.subs(sympy.Symbol("r0_1"), 40)) == close(rpgt.solve(model, {"r0_1": 40})["availability"])


@pytest.mark.parametrize("text", ["9^9^9^9", "(9^999)^999", "(1 + a + availability)^900", "((a^900)^900)^900"])
def test_huge_powers_are_refused(text):
    with warnings.catch_warnings(action="ignore"), pytest.raises(rpgt.RpgtError, match="too large"):
        rpgt.formulas(
            build({"O": "up", "F": "failed"}, [("O", "F", "a"), ("F", "O", "b")], {"a": 1, "b": 2}, (), {"x": text})
        )


@pytest.mark.parametrize(
    ("text", "value"), [("1.0000001^1e9", mp.exp(1e9 * mp.log1p("1e-7"))), ("12^0.123456789", 12**0.123456789)]
)
def test_awkward_powers_are_not_multiplied_out(text, value):
    model = build({"O": "up"}, [], measures={"x": text, "y": f"exp(log(2)*{math.pi}e9 - 1)"})
    assert float(rpgt.formulas(model)["x"]) == close(float(value))


def test_bad_requests():
    boiler = rpgt.example("hybrid_boiler")
    for options, message in [
        ({"level": "kernal"}, "did you mean 'kernel'"),
        ({"keep": ["mm"]}, "unknown parameter 'mm'"),
        ({"keep": 3}, "keep takes a list"),
        ({"measures": ["availabilty"]}, "did you mean 'availability'"),
        ({"base": "S99"}, "unknown state"),
    ]:
        with pytest.raises(rpgt.RpgtError, match=message):
            rpgt.formulas(boiler, **options)
    with pytest.raises(rpgt.RpgtError, match="S7 cannot be a base"):
        rpgt.formulas(rpgt.example("boiler_two_fans"), "kernel", base="S7")
    found = rpgt.formulas(boiler, measures=["MTSF"])
    assert list(found) == ["mtsf"]
    assert found.get("availability") is None


@pytest.mark.parametrize("level", ["transforms", "parameters"])
def test_rates_with_many_digits(level):
    """Their factors have coefficients past the range of machine words."""
    model = rpgt.Model().add_parameter("x", 0.3).add_activity("g", "deterministic(value=2)")
    model.add_state("a").add_state("b").add_state("c").add_state("d", "failed")
    model.add_transition("a", "b", "x + 0.123456789012").add_transition("b", "c", "x + 0.987654321098")
    model.add_transition("c", "d", "x + 0.55555555555").add_transition("d", "a", 1)
    for state in "abc":
        model.add_transition(state, "a", after="g")
    formula = rpgt.formulas(model, level)["mtsf"].replace(sympy.Function("g*"), lambda s: sympy.exp(-2 * s))
    assert float(formula.subs("x", 0.3)) == close(rpgt.solve(model)["mtsf"])


def test_the_mean_of_an_expression_in_a_plants_counts():
    pumps = {"count": 2, "failure": "exponential(rate=a)", "repair": "exponential(rate=b)"}
    plant = rpgt.from_dict({"parameters": ["a", "b"], "units": {"pump": pumps}, "measures": {"x": "mean(pump^2)"}})
    r = sympy.Symbol("a") / sympy.Symbol("b")
    # With 0, 1 and 2 pumps down, the stationary weights are 1, 2r and 2r².
    assert same(rpgt.formulas(plant)["x"], (4 + 2 * r) / (1 + 2 * r + 2 * r**2))
