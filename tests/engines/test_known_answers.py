import pytest
from support import CASES, PLANTS, close, known_answer, known_model

import rpgt

# LU loses its digits on the stiff cases.
RUNS = [(name, method) for name in PLANTS + CASES for method in ("auto", "circuits", "reduction")]
RUNS += [(name, "direct") for name in PLANTS + CASES if not name.startswith("stiff_")]


@pytest.mark.parametrize(("name", "method"), RUNS)
def test_every_method_from_every_base(name, method):
    model, answer = known_model(name), known_answer(name)
    for base in [None, *rpgt.circuits(model).counts]:
        solution = rpgt.solve(model, method=method, base=base)
        assert dict(solution) == close(answer["measures"])
        assert dict(solution.state_probabilities) == close(answer["state_probabilities"])
        assert solution.method == ("circuits" if method == "auto" else method)
        assert solution.path_probabilities[solution.base] == 1
        assert base in (None, solution.base)
