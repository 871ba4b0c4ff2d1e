"""p_ij and the mean times as numbers: against the papers' formulas."""

import math
from collections import Counter

import pytest
from formula_support import Evaluator
from support import PLANTS, close, known_model

import rpgt


@pytest.mark.parametrize("name", PLANTS)
def test_they_match_the_formulas_in_the_papers_reading(name):
    model = known_model(name)
    solution, evaluate = rpgt.solve(model), Evaluator(model)
    values = {key: evaluate(formula) for key, formula in rpgt.formulas(model, "transforms").kernel.items()}
    entries, p = solution.sojourn_times, Counter()
    for key, value in values.items():
        if key.startswith("p("):
            i, j, *through = key[2:-1].split(",")
            # A p also stands for a step that carries the activity on, and that is no regeneration.
            p[i, j] += 0 if f"mu({i},{j})" in values and not through else value
    assert dict(solution.transition_probabilities) == close({pair: chance for pair, chance in p.items() if chance})
    assert dict(entries) == close({i: values[f"mu({i})"] for i in entries})
    assert dict(solution.regeneration_times) == close({i: values.get(f"mu1({i})", entries[i]) for i in entries})


@pytest.mark.filterwarnings("ignore::rpgt.RpgtWarning")
def test_a_state_that_is_never_left_lasts_for_ever():
    found = rpgt.solve(rpgt.Model().add_state("a").add_state("b", "failed").add_transition("a", "b", 0.5))
    assert found.sojourn_times == found.regeneration_times == {"a": 2, "b": math.inf}
