import math
from fractions import Fraction
from itertools import permutations

import families
import networkx as nx
import pytest
from support import close, known_model

import rpgt
from rpgt.engines.regenerative.circuits import simple_circuits, starting_at
from rpgt.engines.regenerative.folding import fold
from rpgt.engines.regenerative.path_probabilities import CircuitSum
from rpgt.studies import compare as compare_module


def complete(n):
    model = rpgt.Model()
    for state in range(n):
        model.add_state(state, "failed" if state == n - 1 else "up")
    for source, target in permutations(range(n), 2):
        model.add_transition(source, target, 1)
    return model


def line(n, failure):
    model = rpgt.Model()
    for state in range(n):
        model.add_state(state, "failed" if state == n - 1 else "up")
    for state in range(n - 1):
        model.add_transition(state, state + 1, failure).add_transition(state + 1, state, 1)
    return model


def test_the_hybrid_boiler_as_in_its_paper():
    found = rpgt.circuits(rpgt.example("hybrid_boiler"))
    assert (found.base, len(found.primary), len(found.secondary), len(found.tertiary)) == ("S8", 5, 4, 3)
    assert (found.counts["S4"], found.counts["S0"]) == ((5, 7), (4, 4, 4))
    expected = [14.4, 3.6, 3.6, 3.6, 6, 0.6, 0.6, 0.6, 1, 0.1, 0.1, 0.1, 0.1]
    assert list(found.path_probabilities.values()) == close(expected, 1e-13)
    assert found.paths["S0"] == close({("S8", "S4", "S0"): 14.4})
    assert (found.weights["S0", "S1"], found.weights["S4", "S0"]) == close((0.25, 0.15 / 0.25))


def test_the_product_rule_is_shown_and_is_wrong():
    comparison = rpgt.compare(rpgt.example("hybrid_boiler"))
    by_product = comparison.values["product_rule"]
    assert [by_product[name] for name in ("V(S8,S0)", "availability", "busy")] == close(
        [1.81638, 0.655977, 0.563110], 3e-6
    )
    assert comparison.agree
    assert comparison.differences["product_rule"]["V(S8,S0)"] == close(1 - 1.81638 / 14.4, 1e-5)


def test_a_complete_graph_has_its_known_counts():
    n = 6
    found = rpgt.circuits(complete(n))
    through_one = sum(math.perm(n - 1, k) for k in range(1, n))
    in_all = sum(math.perm(n, k) // k for k in range(2, n + 1))
    assert found.counts["3"] == (through_one, in_all - through_one)
    assert sum(found.weights[circuit] for circuit in found.primary) == close(1)
    assert len(found.paths["1"]) == sum(math.perm(n - 2, k) for k in range(n - 1))


def test_levels_go_to_any_depth_and_a_self_loop_is_a_circuit():
    found = rpgt.circuits(line(6, 1).add_transition(5, 5, 1).add_transition(0, 1, 1), base="0")
    assert found.levels == (*(((str(k), str(k + 1)),) for k in range(5)), (("5",),))


def test_the_sum_and_the_folding_are_exact_in_fractions():
    weights = {i: {j: Fraction(1 + i * j + j) for j in range(4)} for i in range(4)}
    p = {i: {j: w / sum(row.values()) for j, w in row.items()} for i, row in weights.items()}
    visits = CircuitSum(p, Fraction(1)).visits(2)
    assert visits == fold(p, 2, Fraction(1))
    assert visits == {j: sum(visits[i] * p[i][j] for i in p) for j in p}


def test_auto_leaves_circuits_when_they_are_too_many():
    model = complete(60)
    solution = rpgt.solve(model)
    assert solution.method == "reduction"
    assert (solution["unavailability"], solution["mtsf"]) == close((1 / 60, 1))
    for refused in (lambda: rpgt.solve(model, method="circuits"), lambda: rpgt.circuits(model)):
        with pytest.raises(rpgt.RpgtError, match=r"too many to enumerate.*reduction"):
            refused()
    comparison = rpgt.compare(model)
    assert (comparison.agree, list(comparison.values)) == (True, ["reduction", "direct"])


@pytest.mark.parametrize("method", ["circuits", "reduction"])
def test_v_may_span_more_than_a_float(method):
    with pytest.warns(rpgt.RpgtWarning, match="MTSF is past the range"):
        solution = rpgt.solve(line(60, 1e-8), method=method, base="59")
    assert solution.state_probabilities["30"] == close(1e-240 * (1 - 1e-8))
    assert solution.path_probabilities["57"] == close(1e16 * (1 + 1e-8))


def test_a_state_that_is_left_for_good_is_no_base():
    with pytest.raises(rpgt.RpgtError, match=r"run_in cannot be a base.*good, out"):
        rpgt.solve(known_model("edge_run_in"), base="run_in")


def test_each_closed_class_has_its_own_base():
    solution = rpgt.solve(known_model("edge_two_endings"))
    assert solution.base == "rebuilt"
    assert dict(solution.path_probabilities) == {"new": 0, "worn": 0, "scrapped": 1, "rebuilt": 1, "serviced": 1}


def test_a_stiff_model_is_blamed_on_the_direct_solve():
    comparison = rpgt.compare(known_model("stiff_standby"))
    assert comparison.agree
    assert comparison.differences["direct"]["mtsf"] > 1e-3
    assert "condition estimate" in comparison.notes[0]
    with pytest.warns(rpgt.RpgtWarning, match="direct solve may have lost"):
        rpgt.solve(known_model("stiff_standby"), method="direct")


@pytest.mark.parametrize("broken", ["circuits", "direct"])
def test_compare_notices_a_wrong_method(monkeypatch, broken):
    class Wrong(compare_module.Solver):
        def visits(self, chain, base):
            found, base = super().visits(chain, base)
            found.mantissa[0] *= 1 + 1e-7 * (self.method == broken)
            return found, base

    monkeypatch.setattr(compare_module, "Solver", Wrong)
    assert not rpgt.compare(rpgt.example("hybrid_boiler")).agree


@pytest.mark.parametrize("seed", range(60))
def test_the_circuits_are_those_that_networkx_finds(seed):
    graph = nx.gnp_random_graph(8, 0.15 + seed / 150, seed, directed=True)
    graph.add_edge(seed % 8, seed % 8)
    graph = graph.subgraph(max(nx.strongly_connected_components(graph), key=len))
    expected = sorted(starting_at(tuple(cycle), min(cycle)) for cycle in nx.simple_cycles(graph))
    assert sorted(simple_circuits({state: list(graph[state]) for state in graph}, len(expected))) == expected


def test_open_parameters_leave_the_circuits_and_no_weights():
    model = rpgt.example("hybrid_boiler")
    known = rpgt.circuits(model)
    model.parameters["h"] = None
    found = rpgt.circuits(model)
    assert (found.base, found.levels, found.paths["S0"].keys()) == (known.base, known.levels, known.paths["S0"].keys())
    assert all(map(math.isnan, [*found.weights.values(), *found.path_probabilities.values()]))


@pytest.mark.parametrize("seed", range(30))
def test_a_limit_of_just_the_number_of_circuits_is_not_refused(seed):
    """So the quick bound is never too high."""
    graph = nx.compose(nx.cycle_graph(9, nx.DiGraph), nx.gnp_random_graph(9, seed / 80, seed=seed, directed=True))
    graph.add_edge(seed % 9, seed % 9)
    count = sum(1 for _ in nx.simple_cycles(graph))
    assert len(simple_circuits(graph.adj, count)) == count
    with pytest.raises(rpgt.RpgtError, match="too many"):
        simple_circuits(graph.adj, count - 1)


@pytest.mark.parametrize(("family", "n"), [("cube", 6), ("cube", 8), ("grid", 7), ("grid", 15), ("scattered", 100)])
def test_far_too_many_circuits_are_refused_with_none_enumerated(family, n, monkeypatch):
    monkeypatch.setattr("rpgt.engines.regenerative.circuits._johnson", None)
    with pytest.raises(rpgt.RpgtError, match="too many"):
        simple_circuits(dict(enumerate(getattr(families, family)(n)[0].tolil().rows)))
