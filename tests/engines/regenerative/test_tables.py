"""p_ij and the mean times as numbers: against closed forms, and against the papers' formulas."""

import math

import pytest
from support import close

import rpgt


def test_a_standby_with_a_fixed_repair():
    model = rpgt.Model().add_activity("g", "deterministic(value=2)").add_state("S0").add_state("S1")
    model.add_state("S2", "failed").add_transition("S0", "S1", 0.25).add_transition("S1", "S2", 0.25)
    found = rpgt.solve(model.add_transition("S1", "S0", after="g").add_transition("S2", "S1", after="g"))
    g = math.exp(-0.5)
    assert found.transition_probabilities == close({("S0", "S1"): 1, ("S1", "S0"): g, ("S1", "S1"): 1 - g})
    assert found.sojourn_times == close({"S0": 4, "S1": 4 * (1 - g)})
    assert found.regeneration_times == close({"S0": 4, "S1": 2})


@pytest.mark.filterwarnings("ignore::rpgt.RpgtWarning")
def test_a_state_that_is_never_left_lasts_for_ever():
    found = rpgt.solve(rpgt.Model().add_state("a").add_state("b", "failed").add_transition("a", "b", 0.5))
    assert found.sojourn_times == found.regeneration_times == {"a": 2, "b": math.inf}
