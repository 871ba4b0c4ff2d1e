"""Long queues whose far jumps are summed once: against the whole kernel, down to the rarest state."""

import numpy as np
import pytest
from support import close

import rpgt
from rpgt.engines.regenerative import large
from rpgt.engines.regenerative.integrals import stays
from rpgt.engines.regenerative.methods import far_jumps

pytestmark = pytest.mark.filterwarnings("ignore::rpgt.RpgtWarning")


def queue(law, rates):
    model = rpgt.Model().add_activity("repair", law).add_state(0).add_measure("repairs", "count(repair)")
    for down, rate in enumerate(rates, 1):
        model.add_state(down, "failed" if down == len(rates) else "up")
        model.add_transition(down - 1, down, rate).add_transition(down, down - 1, after="repair")
    return model


@pytest.mark.parametrize(
    ("law", "rates", "shortened"),
    [
        ("weibull(shape=0.8, mean=1)", np.full(900, 0.8), True),
        ("weibull(shape=0.8, mean=1)", np.linspace(0.8, 0.01, 620), True),
        ("gamma(shape=0.5, mean=1)", np.full(700, 1.3), True),
        ("lognormal(mean=1, sd=0.3)", np.full(620, 0.5), True),
        # Two likely ends, and a way between them that is mostly taken in one far jump.
        ("weibull(shape=0.8, mean=1)", np.repeat([0.5, 1.4], [300, 400]), False),
    ],
)
def test_the_measures_and_every_state_are_those_of_the_whole_kernel(monkeypatch, law, rates, shortened):
    outcomes, original = [], far_jumps._with_far_jumps
    monkeypatch.setattr(far_jumps, "_with_far_jumps", lambda *given: outcomes.append(original(*given)) or outcomes[-1])
    found = rpgt.solve(queue(law, rates))
    assert bool(outcomes[0]) == shortened
    monkeypatch.setattr(stays, "TAIL", 0)
    whole = rpgt.solve(queue(law, rates))
    assert len(outcomes) == (2 if shortened else 1)  # a whole kernel serves MTSF too
    assert dict(found) == close(dict(whole), 1e-10)
    assert dict(found.state_probabilities) == close(dict(whole.state_probabilities), 1e-10)
    assert dict(found.path_probabilities) == close(dict(whole.path_probabilities), 1e-10)


@pytest.mark.parametrize(("states", "pace", "is_finite"), [(90, 1, True), (130, 1, False), (116, 1e40, True)])
def test_an_mtsf_is_infinite_only_past_the_range_of_numbers(states, pace, is_finite):
    """With a quick pace, V underflows though the MTSF is in range. The method 'reduction' takes no short cut."""
    model = queue(f"erlang(shape=2, mean={1 / pace})", np.full(states, 2e-3 * pace))
    found = rpgt.solve(model)
    assert np.isfinite(found["mtsf"]) == is_finite
    assert found["mtsf"] == close(rpgt.solve(model, method="reduction")["mtsf"], 1e-10)
    assert (found.path_probabilities[str(states - 1)] == 0) == (states > 90)


@pytest.mark.parametrize("rates", [np.full(1500, 1.0), np.full(1500, 1.2), np.linspace(2, 0.01, 1500)])
def test_a_queue_is_folded_row_by_row_wherever_it_mostly_is_and_however_its_states_are_listed(monkeypatch, rates):
    monkeypatch.setattr(large, "plan_folding", None)  # nested dissection would take a hundred times as long
    in_order = queue("weibull(shape=0.8, mean=1)", rates)
    shuffled = rpgt.Model().add_activity("repair", in_order.activities["repair"])
    for state in [0, *np.random.default_rng(1).permutation(len(rates)) + 1]:
        shuffled.add_state(state, in_order.graph.nodes[str(state)]["status"])
    shuffled.graph.add_edges_from(in_order.graph.edges(data=True))
    found, other = rpgt.solve(in_order), rpgt.solve(shuffled)
    chances = np.array(list(found.state_probabilities.values()))
    assert found["repairs"] == close(chances[:-1] @ rates, 1e-10)  # as many units are mended as fail
    assert found["repairs"] == close(1 - chances[0], 1e-10)
    assert other["mtsf"] == close(found["mtsf"], 1e-10)
    assert dict(other.state_probabilities) == close(dict(found.state_probabilities), 1e-10)
