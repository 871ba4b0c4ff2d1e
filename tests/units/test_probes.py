"""The bounds of random walks, against the states that varied plants really have."""

import random
from itertools import pairwise

import pytest

import rpgt
from rpgt import limits
from rpgt.model.model import TooLarge
from rpgt.units import explore
from rpgt.units.point import built_at, plant_at
from rpgt.units.probes import lower_bounds
from rpgt.units.rule import Rule

REPAIRS = ["exponential(mean=5)", "lognormal(mean=5, sd=2)"]
SHORT = {"failure": 0.001, "repair": REPAIRS[0]}
KINDS = [
    SHORT | {"priority": 1},
    SHORT | {"common_cause": 1e-4},
    SHORT | {"running": 1, "standby_failure": 1e-4, "test_interval": "exponential(mean=100)"},
    SHORT | {"maintenance": {"after": "exponential(mean=500)", "takes": REPAIRS[0]}},
    SHORT | {"repair": REPAIRS[1]},
    {"modes": {"x": SHORT, "y": SHORT}},
]


def varied(seed, rows):
    chance = random.Random(seed)
    units = {f"u{at}": (KINDS[seed % 6] if at % 2 else SHORT) | {"count": 2} for at in range(rows)}
    system = {"crews": chance.choice([1, 2]), "preempt": chance.random() < 0.3}
    if chance.random() < 0.3:
        system["works"] = f"{' + '.join(units)} >= {2 * rows - 3}"
    return rpgt.from_dict({"units": units, "system": system})


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_is_below_the_number_of_states_but_not_far(seed):
    model = varied(seed, 4)
    at, states = plant_at(model), len(built_at(model).diagram.states)
    assert states / 20 < max(lower_bounds(Rule(at.plant, at.parameters, at.memoryless), seed)) <= states


def test_a_plant_that_the_first_estimate_lets_through_is_given_up_early(monkeypatch):
    """The estimate does not see how the steps of several repairs combine."""
    states = {"good": "up", "worn": "reduced"} | {step: {"status": "failed", "crew": True} for step in "abc"}
    moves = [{"from": a, "to": b, "rate": 1} for a, b in pairwise([*states, "good"])]
    units = {f"u{at}": {"count": 2, "states": states, "transitions": moves} for at in range(6)}
    model = rpgt.from_dict({"units": units, "system": {"crews": 4}})
    assert plant_at(model).least_states() < 2 * limits.UNIT_STATES
    expanded, of = [], explore.Moves.of
    monkeypatch.setattr(explore.Moves, "of", lambda *given: expanded.append(1) or of(*given))
    with pytest.raises(TooLarge):
        built_at(model)
    assert len(expanded) < 1500


def test_a_plant_that_its_conditions_keep_within_the_limit_is_written_out():
    """At most three of its 30 units are out: C(30, 0) + ... + C(30, 3) states."""
    units = {f"u{at}": {"failure": "0.1*(crew < 3)", "mttr": 1} for at in range(30)}
    model = rpgt.from_dict({"units": units, "system": {"crews": "unlimited", "failures_while_failed": True}})
    assert len(built_at(model).diagram.states) == 1 + 30 + 435 + 4060
