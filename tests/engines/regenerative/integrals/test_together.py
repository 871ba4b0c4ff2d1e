"""Clocks that start together: against closed forms, and against Erlang laws written out as exponential stages."""

import itertools
import math
import random
import warnings

import numpy as np
import pytest
from scipy import integrate, stats
from support import close

import rpgt
from rpgt.engines.interface import Declined, Question
from rpgt.engines.regenerative.engine import answer
from rpgt.engines.regenerative.integrals.together import conditional_chances
from rpgt.engines.regenerative.period import period_from
from rpgt.engines.regenerative.structure import regeneration
from rpgt.model.laws import parse_law
from rpgt.model.validation import prepare

LAWS = [
    "weibull(shape=0.6, mean=4)",
    "lognormal(mean=5, sd=9)",
    "gamma(shape=400, mean=3)",
    "deterministic(value=4.2)",
    "uniform(low=1, high=6)",
    "lindley(mean=3)",
    "inverse_gaussian(mean=4, shape=0.5)",
    "empirical(2.1, 3.5, 8, 3.5)",
    "mixture(0.5, weibull(shape=2, mean=3), 0.3, deterministic(value=2), 0.2, uniform(low=0, high=9))",
    "shifted(1, weibull(shape=0.7, scale=3))",
    stats.triang(0.3, loc=1, scale=6),
    stats.lomax(5, loc=0.5, scale=12),
]


def measures(model, **parameters):
    with warnings.catch_warnings(action="ignore", category=rpgt.RpgtWarning):
        return answer(Question(model, parameters), ["mtsf"]).values


def law_of(text):
    written = parse_law(text)
    return written.family.at({key: value.value({}) for key, value in written.arguments.items()})


def quad(function, *laws):
    cuts = sorted({0, 1e-3, 0.1, 1, 2, 3, 4, 10, 100, 1e4, np.inf, *(float(t) for law in laws for t in law.kinks())})
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        spans = itertools.pairwise(cuts)
        return sum(integrate.quad(lambda t: function(np.array(t)), *span, epsabs=0, epsrel=1e-12)[0] for span in spans)


def cold_standby(life, repair, /, **parameters):
    model = rpgt.Model().add_activity("f", life).add_activity("g", repair)
    model.parameters.update(parameters)
    model.add_state("S0").add_state("S1").add_state("S2", "failed").add_measure("repairs", "count(g)")
    model.add_transition("S0", "S1", after="f").add_transition("S1", "S0", after="g")
    return model.add_transition("S1", "S2", after="f").add_transition("S2", "S1", after="g")


@pytest.mark.parametrize("life", ["weibull(shape=2, mean=7)", "weibull(shape=3.2, mean=40000)"])
@pytest.mark.parametrize("repair", LAWS, ids=lambda law: law if isinstance(law, str) else "scipy")
def test_a_cold_standby_regenerates_when_the_later_of_life_and_repair_ends(life, repair):
    f, g = law_of(life), law_of(repair)
    down, early = quad(lambda t: f.cdf(t) * g.survival(t), g), quad(lambda t: f.density(t) * g.survival(t), g)
    found = measures(cold_standby(life, repair))
    expected = f.mean * (1 + 1 / early), down / (f.mean + down), 1 / (f.mean + down), early / (f.mean + down)
    assert [found[name] for name in ("mtsf", "unavailability", "repairs", "failure_frequency")] == close(expected)


@pytest.mark.parametrize("repair", LAWS, ids=lambda law: law if isinstance(law, str) else "scipy")
def test_any_law_is_carried(repair):
    """With an exponential life, the chance of a failure during the repair is 1 less the repair's transform."""
    g, found = law_of(repair), measures(cold_standby("exponential(rate=0.2)", repair))
    early = quad(lambda t: 0.2 * np.exp(-0.2 * t) * g.survival(t), g)
    assert (found["mtsf"], found["availability"]) == close((5 + 5 / early, 5 / (g.mean + 5 * (1 - early))))


@pytest.mark.parametrize("rate", [1e-9, 0.3, 40, 1e6])
def test_a_fixed_time_starts_an_exponential_one_that_races_another_fixed_time(rate):
    model = rpgt.Model().add_activity("a", "deterministic(value=2)").add_activity("b", "deterministic(value=5)")
    for state in ("early", "late", "spoilt"):
        model.add_state(state).add_transition(state, "early", after="b", restart=True, tags=[state + "_end"])
        model.add_measure(state + "_time", f"time({state})").add_measure(state + "_ends", f"count({state}_end)")
    found = measures(model.add_transition("early", "late", after="a").add_transition("late", "spoilt", rate))
    lasts, spoils = math.exp(-3 * rate), -math.expm1(-3 * rate)
    names = "early_time", "early_ends", "late_time", "late_ends", "spoilt_ends"
    assert [5 * found[name] for name in names] == close([2, 0, spoils / rate, lasts, spoils])


def random_period(rng, spread):
    """States by their sets of clocks, and moves that start no clock unless they lead back to the first state."""
    stages = {clock: rng.randint(2, 3) for clock in "abc"[: rng.randint(2, 3)]}
    means = {clock: 10 ** rng.uniform(-1, 1) for clock in stages}
    running = [set(stages)] + [set(rng.sample(sorted(stages), rng.randint(1, len(stages)))) for _ in range(5)]
    moves = []
    for state, clocks in enumerate(running):
        for clock in sorted(clocks):
            ways = [to for to, own in enumerate(running) if own <= clocks - {clock}] + [None]
            moves += [(state, rng.choice(ways), clock, chance) for chance in rng.choice([(1,), (0.25, 0.75)])]
        ways = [to for to, own in enumerate(running) if own <= clocks] + [None]
        moves += [(state, rng.choice(ways), None, 10 ** rng.uniform(-spread, spread)) for _ in range(rng.randint(0, 3))]
    return stages, means, running, moves


def with_clocks(stages, means, running, moves):
    model = rpgt.Model()
    for clock in stages:
        model.add_activity(clock, f"erlang(shape={stages[clock]}, mean={means[clock]})")
    for state in range(len(running)):
        model.add_state(f"s{state}").add_measure(f"in{state}", f"time(s{state})")
    model.add_state("out", "failed").add_transition("out", "s0", 1)
    for at, (state, to, clock, weight) in enumerate(moves):
        how = {"after": clock, "probability": weight} if clock else {"rate": weight}
        model.add_transition(f"s{state}", "out" if to is None else f"s{to}", tags=[f"m{at}"], **how)
        model.add_measure(f"n{at}", f"count(m{at})")
    return model


def in_stages(stages, means, running, moves):
    def name(state, ages):
        return "out" if state is None else f"s{state}_" + "".join(str(ages[clock]) for clock in sorted(running[state]))

    model = rpgt.Model()
    for state, clocks in enumerate(running):
        model.add_measure(f"in{state}", f"time(t{state})")
        for numbers in itertools.product(*(range(stages[clock]) for clock in sorted(clocks))):
            ages = dict(zip(sorted(clocks), numbers, strict=True))
            model.add_state(here := name(state, ages), tags=[f"t{state}"])
            for clock in (clock for clock in clocks if ages[clock] < stages[clock] - 1):
                model.add_transition(here, name(state, ages | {clock: ages[clock] + 1}), stages[clock] / means[clock])
            for at, (source, to, clock, weight) in enumerate(moves):
                if source == state and (not clock or ages[clock] == stages[clock] - 1):
                    rate = f"{weight} * {stages[clock] / means[clock]}" if clock else weight
                    model.add_transition(here, name(to, ages), rate, tags=[f"m{at}"])
    model.measures.update({f"n{at}": f"count(m{at})" for at in range(len(moves))})
    return model.add_state("out", "failed").add_transition("out", name(0, dict.fromkeys(stages, 0)), 1)


@pytest.mark.parametrize("spread", [1, 7])
@pytest.mark.parametrize("seed", range(12))
def test_erlang_clocks_equal_their_stages(seed, spread):
    period = random_period(random.Random(seed), spread)
    assert measures(with_clocks(*period)) == close(measures(in_stages(*period)))


def test_sweeps_and_derivatives_follow_the_closed_form():
    """Two Weibull laws of one shape k: the life ends first with the chance 1 / (1 + (life / repair)^k)."""
    model = cold_standby("weibull(shape=2, mean=life)", "weibull(shape=2, mean=repair)", life=500, repair=24)
    lives = np.geomspace(1, 1e6, 40)
    assert list(rpgt.sweep(model, {"life": lives})["mtsf"]) == close(list(lives * (2 + (lives / 24) ** 2)))
    slopes = rpgt.sensitivity(model, "mtsf")["derivative"]
    assert (slopes["life"], slopes["repair"]) == close((2 + 3 * (500 / 24) ** 2, -2 * (500 / 24) ** 3), 1e-7)


@pytest.mark.parametrize("repair", LAWS, ids=lambda law: law if isinstance(law, str) else "scipy")
@pytest.mark.parametrize("life", ["exponential(mean=life)", "weibull(shape=2, mean=life)"])
def test_derivatives_under_any_law_agree_with_a_sweep(life, repair):
    model = cold_standby(life, repair, life=9)
    low, below, above, high = rpgt.sweep(model, {"life": 9 + 0.01 * np.array([-2, -1, 1, 2])})["availability"]
    slope = rpgt.sensitivity(model, "availability")["derivative"]["life"]
    assert slope == close((8 * (above - below) - (high - low)) / 0.12, 1e-7)


def test_the_circuit_of_a_cold_standby_is_one_loop():
    found = rpgt.circuits(cold_standby("weibull(shape=2, mean=500)", "lognormal(mean=24, sd=10)"))
    assert (found.base, found.primary, found.weights["S1",]) == ("S1", (("S1",),), close(1))


def test_fixed_times_that_end_together_are_refused_in_a_later_state_too():
    model = rpgt.Model().add_state("first").add_state("second")
    for name, time in ("a", 1), ("b", 2), ("c", 2):
        model.add_activity(name, f"deterministic(value={time})")
    model.add_transition("first", "second", after="a")
    for state, clock in itertools.product(("first", "second"), "bc"):
        model.add_transition(state, "first", after=clock, restart=True)
    with pytest.raises(rpgt.RpgtError, match="two deterministic times end together"):
        measures(model)


def test_a_clock_that_is_put_aside_is_declined_but_leaves_the_mtsf():
    model = cold_standby("exponential(rate=0.5)", "deterministic(value=2)").add_state("S3", "failed")
    model.add_transition("S1", "S3", 0.5).add_transition("S3", "S1", 1)
    afresh, model.resume = measures(model), ["g"]
    assert measures(model) == {"mtsf": close(afresh["mtsf"])}
    with pytest.raises(Declined, match="S1 -> S3 puts g aside"):
        answer(Question(model), ["availability"])


def test_the_conditional_chances_of_a_cold_standby_are_the_distribution_functions():
    life, repair = "weibull(shape=2, mean=7)", "mixture(0.5, uniform(low=1, high=9), 0.5, empirical(3, 9))"
    compiled, points = prepare(cold_standby(life, repair))
    period = period_from(regeneration(compiled, np.ones(4, bool), [True, True]), 1)
    times = np.array([0, 1e-5, 0.7, 3 - 1e-11, 3, 5, 9, 12])
    expected = np.column_stack([np.ones(8), law_of(repair).cdf(times), law_of(life).cdf(times)])
    assert conditional_chances(period, points.laws, points.weights)(times) == pytest.approx(expected, abs=1e-11)


@pytest.mark.filterwarnings("ignore::rpgt.RpgtWarning")
@pytest.mark.parametrize("seed", [2, 3, 4, 5])
def test_derivatives_of_erlang_clocks_equal_those_of_their_stages(seed):
    """Every exponential rate is multiplied by x, and one branch of each pair has the chance p."""
    stages, means, running, moves = random_period(random.Random(seed), 1)
    named = {0.25: "p", 0.75: "(1 - p)", 1: "1"}
    moves = [(*move[:3], named[move[3]] if move[2] else f"x*{move[3]}") for move in moves]
    found = []
    for build in with_clocks, in_stages:
        model = build(stages, means, running, moves).add_parameter("x", 1).add_parameter("p", 0.25)
        found.append(list(rpgt.sensitivity(model, "in0")["elasticity"][["x", "p"]]))
    assert found[0] == pytest.approx(found[1], rel=1e-7, abs=1e-10)
