"""Random plants in the whole language: the built diagram against a model that follows each member by itself.

With Erlang laws both become Markov chains by their phases, and must agree to rounding. With other laws, a simulation
of the members must agree with what rpgt solves.
"""

import random
from collections import Counter

import numpy as np
import pytest
from by_member import World
from random_plants import COUNTS, MEANS, TIMES, random_plant
from scipy import sparse
from scipy.sparse.linalg import spsolve

import rpgt
from rpgt.model.measures import measure_values
from rpgt.model.validation import prepare

pytestmark = pytest.mark.filterwarnings("ignore::rpgt.RpgtWarning")

ERLANG = {"e": (1, 1.3), "f": (1, 0.6), "g": (2, 1.7), "h": (2, 3.1)}
"""Phases, and the rate of each."""


def levels(world, choices):
    """What each measure gathers per unit of time in this state."""
    status, clocks = world.status(), {choice.clock[1] for choice in choices if choice.rate is None}
    out = any(member[0] == "a" and world.where(member)["status"] == "failed" for member in world.state)
    words = {status, *clocks, *["a"] * out, *["busy"] * bool(world.served)}
    return {name: world.value(text) for name, text in MEANS.items()} | {
        name: word in words for name, word in TIMES.items()
    }


def jumps(before, choice, movers, after):
    """What each measure gains by this move."""
    names = [name for _, move in movers for name in (move.get("after"), *move.get("tags", ()))] or [choice.clock[1]]
    return {f"n_{word}": names.count(word) for word in COUNTS} | {"calls": bool(after.served) > bool(before.served)}


def stationary(start, key_of, moves_of):
    """The states that can be reached, with their long-run probabilities. `moves_of` gives rates and next states."""
    states, index, rows = [start], {key_of(start): 0}, []
    for source, state in enumerate(states):
        for rate, following in moves_of(source, state):
            if (target := index.setdefault(key_of(following), len(states))) == len(states):
                states.append(following)
            rows += [(target, source, rate), (source, source, -rate)]
    targets, sources, rates = zip(*rows, strict=True)
    balance = sparse.lil_array(sparse.csc_array((rates, (targets, sources))))
    balance[0] = 1
    return states, spsolve(balance.tocsc(), np.eye(1, len(states))[0], permc_spec="MMD_AT_PLUS_A")


def exact_by_member(plant):
    gains = []

    def moves_of(source, world):
        gains.append(gained := Counter(levels(world, choices := world.choices())))
        for choice in choices:
            phases, rate = (1, choice.rate) if choice.rate is not None else ERLANG[choice.clock[1]]
            if (phase := world.clocks.get(choice.clock, 0) + 1) < phases:
                following = world.copied()
                following.clocks[choice.clock] = phase
                yield rate, following
            for chance, movers in choice.outcomes if phase >= phases else ():
                following = world.copied()
                following.happen(choice, movers)
                gained.update({name: rate * chance * n for name, n in jumps(world, choice, movers, following).items()})
                yield rate * chance, following

    _, chances = stationary(World(plant), World.key, moves_of)
    return {name: chances @ [gained[name] for gained in gains] for name in plant["measures"]}


def exact_by_diagram(model):
    """By the rules of a model file: a state, and the phase of each activity that has one."""
    compiled, points = prepare(model)
    diagram, weights, fired = compiled.diagram, points.weights[:, 0], []
    leaving = [np.flatnonzero(diagram.source == state).tolist() for state in range(len(diagram.states))]
    running = [set(diagram.activity[moves].tolist()) - {-1} for moves in leaving]
    laws = [ERLANG[name[0]] for name in compiled.activities]

    def moves_of(source, key):
        state, ages = key[0], dict(key[1])
        for activity in running[state]:
            if ages.get(activity, 0) + 1 < laws[activity][0]:
                yield laws[activity][1], (state, frozenset((ages | {activity: ages.get(activity, 0) + 1}).items()))
        for at in leaving[state]:
            activity, target = int(diagram.activity[at]), int(diagram.target[at])
            if activity < 0 or ages.get(activity, 0) + 1 == laws[activity][0]:
                kept = (running[target] | compiled.resumed) - {activity} - diagram.restarts.get(at, set())
                fired.append((source, at, rate := weights[at] * (1 if activity < 0 else laws[activity][1])))
                yield rate, (target, frozenset((one, age) for one, age in ages.items() if one in kept))

    states, chances = stationary((0, frozenset()), lambda key: key, moves_of)
    sources, moves, rates = map(list, zip(*fired, strict=True))
    amounts = {
        "time": np.bincount([state for state, _ in states], chances),
        "flow": np.bincount(moves, chances[sources] * rates, len(weights)),
    }
    found = {
        call: amounts[one.kind][one.members].sum() if one.kind in amounts else 0
        for call, one in compiled.quantities.items()
    }
    return measure_values(compiled.measures, {}, found)


@pytest.mark.parametrize("seed", range(25))
def test_a_random_plant_with_erlang_laws_agrees_exactly(seed):
    plant = random_plant(seed)
    laws = {
        name: f"erlang(shape={n}, rate={rate})" if n > 1 else f"exponential(rate={rate})"
        for name, (n, rate) in ERLANG.items()
    }
    found, expected = exact_by_diagram(rpgt.from_dict(plant | {"activities": laws})), exact_by_member(plant)
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-8, abs=1e-11)


def simulated(plant, draws, chance, batches=20, length=250):
    """Each measure in each batch of one long run."""
    world, totals = World(plant), [Counter() for _ in range(batches)]
    for total in totals:
        while total["time"] < length:
            choices = world.choices()
            clocks = [choice.clock for choice in choices if choice.rate is None]
            world.clocks |= {clock: draws[clock[1]]() for clock in clocks if clock not in world.clocks}
            waits = [world.clocks[one.clock] if one.rate is None else chance.expovariate(one.rate) for one in choices]
            wait, choice = min(waits), choices[np.argmin(waits)]
            total.update({"time": wait} | {name: wait * level for name, level in levels(world, choices).items()})
            world.clocks |= {clock: world.clocks[clock] - wait for clock in clocks}
            ((_, movers),) = chance.choices(choice.outcomes, [odds for odds, _ in choice.outcomes])
            before = world.copied()
            world.happen(choice, movers)
            total.update(jumps(before, choice, movers, world))
    return {name: np.array([total[name] / total["time"] for total in totals]) for name in plant["measures"]}


@pytest.mark.parametrize("seed", range(100, 104))
def test_a_random_plant_that_wears_agrees_with_a_simulation_of_its_members(seed):
    plant, chance = random_plant(seed), random.Random(seed)
    laws = {"e": "exponential(rate=1.3)", "f": "exponential(rate=0.6)", "h": "exponential(rate=2)"}
    draws = {name: lambda rate=rate: chance.expovariate(rate) for name, rate in zip("efh", (1.3, 0.6, 2), strict=True)}
    laws["g"], draws["g"] = "weibull(shape=2.5, scale=1.2)", lambda: chance.weibullvariate(1.2, 2.5)
    model = rpgt.from_dict(plant | {"activities": laws})
    model.graph.nodes["S0"]["label"] = "edited, so that the diagram is what is solved"
    solution = rpgt.solve(model)
    for name, batches in simulated(plant, draws, chance).items():
        error = 4.5 * batches.std(ddof=1) / len(batches) ** 0.5 + 2 * solution.errors[name] + 1e-4
        assert solution[name] == pytest.approx(batches.mean(), abs=error), name
