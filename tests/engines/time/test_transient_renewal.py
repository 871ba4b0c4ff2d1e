"""`transient` with other laws: against closed forms, phase-type expansions and a simulation of its own."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, linalg, special, stats
from support import CASES, known_model

import rpgt
from rpgt.model.validation import prepare

pytestmark = pytest.mark.filterwarnings("error::rpgt.RpgtWarning", "ignore:.*mean time between failures")


def near(expected, scale=1.0):
    return pytest.approx(np.asarray(expected, float).tolist(), rel=0, abs=1e-5 * scale)


def alternating(life, repair):
    model = rpgt.Model("unit").add_activity("life", life).add_activity("repair", repair)
    model.add_state("good", "up").add_state("bad", "failed").add_measure("repairs", "count(repair)")
    return model.add_transition("good", "bad", after="life").add_transition("bad", "good", after="repair")


@pytest.mark.parametrize(("rate", "delay"), [(0.1, 5), (0.02, math.pi), (3, 1.7)])
def test_a_fixed_repair_time_with_its_kinks_and_jumps(rate, delay):
    """The n-th repair ends at an Erlang time plus n delays."""
    times = np.append(delay * np.array([0, 0.5, 1 - 1e-4, 1, 1 + 1e-4, 2, 2.3, 3]), np.linspace(0, 20 * delay, 33))
    count = np.arange(1, 25)[:, None]
    lags = times - count * delay
    available = np.exp(-rate * times) + np.where(lags >= 0, stats.poisson.pmf(count, rate * lags.clip(0)), 0).sum(
        axis=0
    )
    model = alternating(f"exponential(rate={rate})", f"deterministic(value={delay!r})")
    frame, totals = rpgt.transient(model, times), rpgt.transient(model, times, cumulative=True)
    assert frame["availability"].tolist() == near(available)
    assert frame["repairs"].tolist() == near(stats.gamma.pdf(lags, count, scale=1 / rate).sum(axis=0), rate)
    assert totals["repairs"].tolist() == near(stats.gamma.cdf(lags, count, scale=1 / rate).sum(axis=0))
    assert np.abs(frame["availability"] - available).max() <= frame.attrs["errors"]["availability"] <= 1e-5


@pytest.mark.parametrize(("life", "repair"), [(0.5, 0.3), (0.1, 2), (400, 30), (3, 0.2)])
def test_gamma_laws_singular_or_sharp(life, repair):
    """With one scale, every sum of lives and repairs is a gamma time."""
    times = (life + repair) * np.array([1e-6, 0.01, 0.93, 1, 2.5, 17.2, 60.97, 1000.3])
    shapes = (life + repair) * np.arange(1, 2500)[:, None]
    model = alternating(f"gamma(shape={life}, scale=1)", f"gamma(shape={repair}, scale=1)")
    down = (special.gammainc(shapes - repair, times) - special.gammainc(shapes, times)).sum(axis=0)
    frame = rpgt.transient(model, times)
    assert frame["unavailability"].tolist() == near(down)
    assert frame["reliability"].tolist() == near(special.gammaincc(life, times))
    repairs = rpgt.transient(model, times, cumulative=True)["repairs"].tolist()
    assert repairs == pytest.approx(special.gammainc(shapes, times).sum(axis=0).tolist(), rel=1e-5, abs=1e-7)
    assert rpgt.transient(model, [0])["failure_frequency"][0] == (math.inf if life < 1 else 0)


def test_an_oscillation_that_outlasts_coarse_grids_is_owned_up_to(monkeypatch):
    monkeypatch.setattr("rpgt.engines.time.renewal.MOST_CELLS", 2**15)
    model = alternating("gamma(shape=1e5, scale=1)", "gamma(shape=1e5, scale=1)")
    with pytest.warns(rpgt.RpgtWarning, match="could not be found to full accuracy"):
        frame = rpgt.transient(model, [2e5 * 20_000.25], measures="availability")
    shapes = 2e5 * np.arange(1, 21_000)
    down = (special.gammainc(shapes - 1e5, frame["time"][0]) - special.gammainc(shapes, frame["time"][0])).sum()
    assert abs(frame["availability"][0] - (1 - down)) <= frame.attrs["errors"]["availability"]


def test_a_wholly_deterministic_cycle_is_a_square_wave():
    model = alternating("deterministic(value=0.2)", "deterministic(value=0.1)").add_measure("odd", "sqrt(repairs)")
    model.add_measure("bent", "availability^2 - 5*repairs")
    times = [0, 0.1999999, 0.2, 0.2999999, 0.3, 0.5, 300, 300.25]
    frame = rpgt.transient(model, times)
    assert frame["availability"].tolist() == [1, 1, 0, 0, 1, 0, 1, 0]
    assert frame["reliability"].tolist() == [1, 1, 0, 0, 0, 0, 0, 0]
    assert "fixed instants" in frame.attrs["notes"][0]
    with pytest.warns(rpgt.RpgtWarning, match="odd cannot be accumulated"):
        totals = rpgt.transient(model, times, cumulative=True)
    assert totals["repairs"].tolist() == near([0, 0, 0, 0, 1, 1, 1000, 1000])
    assert totals["availability"].tolist() == near([0, 0.1999999, 0.2, 0.2, 0.2, 0.4, 200, 200.2])
    assert totals["bent"].tolist() == near(totals["availability"] - 5 * totals["repairs"])
    assert totals["odd"].isna().all()


def test_age_replacement():
    survival = stats.weibull_min(3, scale=900).sf
    times = np.array([100, 399.999, 400, 403.9, 404, 600, 804, 808, 1000, 5000])
    cycles, age = np.divmod(times, 404)
    frame = rpgt.transient(known_model("age_replacement"), times)
    assert frame["reliability"].tolist() == near(survival(400) ** cycles * survival(age.clip(max=400)))
    model = known_model("age_replacement").add_measure("swaps", "count(swap)")
    assert rpgt.transient(model, [403.9, 404], True)["swaps"].tolist() == near([0, survival(400)])
    repair = stats.lognorm(math.sqrt(math.log1p(30**2 / 48**2)), scale=48 / math.sqrt(1 + 30**2 / 48**2))
    once = integrate.quad(lambda at: stats.weibull_min.pdf(at, 3, scale=900) * repair.sf(100 - at), 0, 100)[0]
    assert frame["unavailability"][0] == pytest.approx(once, rel=1e-4)  # a second failure by then is that rare


def test_incommensurate_deterministic_times():
    """Up for an exponential time, and then down for 1, √2 or π."""
    delays, model = [1, math.sqrt(2), math.pi], rpgt.Model("three").add_state("good", "up")
    for at, delay in enumerate(delays):
        model.add_activity(f"r{at}", f"deterministic(value={delay!r})").add_state(f"bad{at}", "failed")
        model.add_transition("good", f"bad{at}", rate=0.1).add_transition(f"bad{at}", "good", after=f"r{at}")
    times, available = np.array([1.2, math.sqrt(2), 3, math.pi, 1 + math.pi, 7.7]), 0
    for counts in itertools.product(range(8), repeat=3):
        lags = times - np.dot(counts, delays)
        available += (lags >= 0) * stats.poisson.pmf(np.array(counts)[:, None], 0.1 * lags.clip(0)).prod(axis=0)
    assert rpgt.transient(model, times)["availability"].tolist() == near(available)


def random_erlang_model(random):
    """Five states: two share a carried activity, one has a race, and the others have rates alone."""
    shapes, pace = random.integers(2, 4, 3).tolist(), 10 ** random.uniform(-1, 0.5, 3)
    moves = [(0, 1, None), (1, 2, None), (2, 1, None), (2, 4, None), (1, 0, 0), (2, 3, 0), (3, 0, 1), (3, 4, 2)]
    moves += [(3, 1, None), (4, 1, None), (1, 1, None)]
    rates = 10 ** random.uniform(-2, 1, len(moves))
    model = rpgt.Model("random").add_measure("ends", "count(a0, a2)")
    for at in range(3):
        model.add_activity(f"a{at}", f"erlang(shape={shapes[at]}, rate={pace[at]})")
    for state, status in enumerate(["up", "up", "reduced", "down", "failed"]):
        model.add_state(str(state), status)
    for (source, target, clock), rate in zip(moves, rates, strict=True):
        how = {"rate": rate, "restart": source == target} if clock is None else {"after": f"a{clock}"}
        model.add_transition(str(source), str(target), **how)

    running = [(), (0,), (0,), (1, 2), ()]
    phases = [(s, p) for s in range(5) for p in itertools.product(*(range(shapes[c]) for c in running[s]))]
    generator, ends = np.zeros((len(phases),) * 2), np.zeros(len(phases))
    for row, (state, phase) in enumerate(phases):
        for (source, target, clock), rate in zip(moves, rates, strict=True):
            fresh = (0,) * len(running[target])
            if source == state and clock is None:
                kept = running[target] == running[source] and source != target
                generator[row, phases.index((target, phase if kept else fresh))] += rate
            elif source == state:
                at = running[state].index(clock)
                is_last, onwards = phase[at] == shapes[clock] - 1, (*phase[:at], phase[at] + 1, *phase[at + 1 :])
                generator[row, phases.index((target, fresh) if is_last else (state, onwards))] += pace[clock]
                ends[row] += pace[clock] * (is_last and clock != 1)
    return model, generator - np.diag(generator.sum(axis=1)), np.array([state for state, _ in phases]), ends


@pytest.mark.parametrize("seed", range(4))
def test_erlang_laws_against_their_phases(seed):
    model, generator, state, ends = random_erlang_model(np.random.default_rng(seed))
    times, size = [0.3, 5, 40, 3000], len(state)
    frame, totals = rpgt.transient(model, times), rpgt.transient(model, times, cumulative=True)
    bordered = np.block([[generator, np.eye(size)], [np.zeros((size, 2 * size))]])
    for at, time in enumerate(times):
        chances, spent = linalg.expm(bordered * time)[0].reshape(2, size)
        survives = linalg.expm(generator * (state != 4)[:, None] * time)[0] @ (state != 4)
        assert frame["reliability"][at] == near(survives)
        for name, reward in (("unavailability", state >= 3), ("reduced_availability", state == 2), ("ends", ends)):
            assert frame[name][at] == pytest.approx(chances @ reward, rel=2e-5)
            assert abs(frame[name][at] - chances @ reward) <= frame.attrs["errors"][name]
            assert totals[name][at] == pytest.approx(spent @ reward, rel=1e-5)


def test_fast_switching_under_a_long_clock():
    """The n-th overhaul goes on at t if n - 1 exponential ones have ended in the time that n years leave."""
    times, years = np.array([5000, 8760, 8770, 17_530, 87_700]), np.arange(1, 12)[:, None]
    lags = times - 8760 * years
    overhaul = ((lags >= 0) * stats.poisson.pmf(years - 1, 0.1 * lags.clip(0))).sum(axis=0)
    frame = rpgt.transient(known_model("stiff_fast_switching"), times, measures=["unavailability", "hidden_time"])
    assert (frame["unavailability"] - frame["hidden_time"]).tolist() == near(overhaul)
    assert frame["hidden_time"][0] == pytest.approx(-math.expm1(-5000 * 0.25e-7), rel=1e-5)


def test_very_rare_failures_keep_their_digits():
    """Failure after 1e25 or so cycles is all but exponential."""
    mtsf = rpgt.solve(known_model("stiff_general"))["mtsf"]
    frame = rpgt.transient(known_model("stiff_general"), mtsf * np.array([0.1, 1, 3]), measures="reliability")
    assert frame["reliability"].tolist() == near(np.exp([-0.1, -1, -3]))


def simulated(model, times, count=20_000):
    """Whether each of many histories is available, and has not failed, at each time; and its failures by then."""
    compiled, points = prepare(model)
    diagram, random = compiled.diagram, np.random.default_rng(1)
    runs = np.zeros((len(diagram.states), len(compiled.laws) + 1), bool)
    runs[diagram.source, diagram.activity] = True
    state, now = np.full(count, compiled.initial), np.zeros(count)
    due, failures = np.full((count, len(compiled.laws)), np.inf), np.zeros(count)
    seen, weights, failed = np.zeros((2, len(times), count)), points.weights[:, 0], diagram.status == 3
    while len(live := np.flatnonzero(now <= max(times))):
        for at, law in enumerate(points.laws):
            due[live[~runs[state[live], at]], at] = np.inf
            new = live[runs[state[live], at] & np.isinf(due[live, at])]
            due[new, at] = now[new] + law.take(0).sample(random, len(new))
        with np.errstate(divide="ignore"):
            draws = random.exponential(size=(len(live), len(weights))) / weights
        draws[diagram.source != state[live, None]] = np.inf
        timed = (diagram.activity >= 0) & np.isfinite(draws)
        ends = np.where(timed, due[live][:, diagram.activity], now[live, None] + draws)
        move = np.argmin(np.where(ends == ends.min(axis=1, keepdims=True), draws, np.inf), axis=1)
        for at, time in enumerate(times):
            here = live[now[live] <= time]
            seen[:, at, here] = diagram.status[state[here]] < 2, failures[here]
        failures[live] += failed[diagram.target[move]] & ~failed[state[live]]
        for at in range(len(compiled.laws)):
            restarts = [transition for transition, restarted in diagram.restarts.items() if at in restarted]
            due[live[(diagram.activity[move] == at) | np.isin(move, restarts)], at] = np.inf
        now[live], state[live] = ends.min(axis=1), diagram.target[move]
    return seen[0], seen[1] == 0, seen[1]


@pytest.mark.parametrize("name", [name for name in CASES if known_model(name).activities and "stiff" not in name])
def test_each_case_against_a_simulation(name):
    model = known_model(name)
    horizon = {"two_crews": 20, "age_replacement": 1650}.get(name, 3000 if "general" in name else 100)
    times = [horizon * 0.12, horizon * 0.49, horizon]
    frame, totals = rpgt.transient(model, times), rpgt.transient(model, times, cumulative=True)
    found = frame["availability"], frame["reliability"], totals["failure_frequency"]
    for values, sample in zip(found, simulated(model, times), strict=True):
        margin = 4.5 * sample.std(axis=1) / math.sqrt(sample.shape[1]) + 3 / sample.shape[1]
        assert (np.abs(values - sample.mean(axis=1)) <= margin).all()


def test_what_is_beyond_it_is_refused(monkeypatch):
    with pytest.raises(rpgt.RpgtError, match="repair in state bad: a general law"):
        rpgt.transient(alternating("exponential(rate=1)", "general"), [1])
    tied = alternating("deterministic(value=0.3)", "deterministic(value=0.1*3)")
    with pytest.raises(rpgt.RpgtError, match="end together"):
        rpgt.transient(tied.add_transition("good", "bad", after="repair"), [1])
    monkeypatch.setattr("rpgt.engines.time.atoms.MOST_ATOMS", 1000)
    monkeypatch.setattr("rpgt.engines.time.phased.WORK", 1e8)
    with pytest.raises(rpgt.RpgtError, match="solve gives the long run"):
        rpgt.transient(alternating("deterministic(value=2)", "deterministic(value=1)"), [1e9])
