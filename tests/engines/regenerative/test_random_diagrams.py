"""Seeded random diagrams, with cycles, self-loops, parallel edges, unreachable and absorbing states."""

import math
import random
from fractions import Fraction

import pytest
from support import close

import rpgt

pytestmark = pytest.mark.filterwarnings("ignore::rpgt.RpgtWarning")

LAWS = [
    "weibull(shape=0.7, scale=2*{unit})",
    "gamma(shape=2.5, mean={unit})",
    "lognormal(mean=3*{unit}, sd=2*{unit})",
    "deterministic(value=1.5*{unit})",
    "uniform(low=0.5*{unit}, high=4*{unit})",
    "exponential(mean=2*{unit})",
]


def random_diagram(seed, with_laws, decades=1):
    """Statuses, and moves as (source, target, rate, activity, probability, restart)."""
    draw = random.Random(seed)
    n = draw.randint(2, 8)
    statuses = ["up", *draw.choices(["up", "reduced", "down", "failed"], [3, 1, 1, 2], k=n - 1)]
    moves = []
    for state in range(n):
        if state and draw.random() < 0.08:
            continue
        for _ in range(draw.randint(1, 3)):
            rate = round(draw.uniform(1, 9), 2) * 10.0 ** -draw.randint(0, decades)
            moves.append((state, draw.randrange(n), rate, None, None, draw.random() < 0.2))
        if with_laws and draw.random() < 0.7:
            activity = (seed + draw.randrange(2)) % len(LAWS)
            moves += [(state, draw.randrange(n), None, activity, p, False) for p in draw.choice([[1], [0.25, 0.75]])]
    return statuses, moves


def build(diagram, unit=1, shuffle=None):
    statuses, moves = list(enumerate(diagram[0])), list(diagram[1])
    if shuffle:
        shuffle(statuses)
        shuffle(moves)
    model = rpgt.Model(initial="0")
    for at, law in enumerate(LAWS):
        model.add_activity(f"g{at}", law.format(unit=unit))
    for state, status in statuses:
        model.add_state(state, status)
    for source, target, rate, activity, probability, restart in moves:
        after = None if activity is None else f"g{activity}"
        model.add_transition(
            source, target, rate and rate / unit, after=after, probability=probability, restart=restart
        )
    return model


def resolvent_row(diagram, absorbing, s):
    """Row 0 of (sI - Q)^-1 in exact fractions: the Laplace transform of the state probabilities."""
    n = len(diagram[0])
    rows = [[s * (i == j) for j in range(n)] + [Fraction(i == 0)] for i in range(n)]
    for source, target, rate, *_ in diagram[1]:
        if source not in absorbing:
            rows[source][source] += Fraction(rate)
            rows[target][source] -= Fraction(rate)
    for k in range(n):
        rows[k] = [x / rows[k][k] for x in rows[k]]
        rows = [
            row if i == k else [x - row[k] * y for x, y in zip(row, rows[k], strict=True)] for i, row in enumerate(rows)
        ]
    return [row[-1] for row in rows]


@pytest.mark.parametrize("seed", range(60))
def test_stiff_exponential_diagrams_against_exact_fractions(seed):
    diagram, s = random_diagram(seed, with_laws=False, decades=9), Fraction(1, 10**300)
    failed = {state for state, status in enumerate(diagram[0]) if status == "failed"}
    limit = [float(s * x) if s * x > 1e-150 else 0.0 for x in resolvent_row(diagram, set(), s)]
    life = sum(x for state, x in enumerate(resolvent_row(diagram, failed, s)) if state not in failed)
    for method in ("circuits", "reduction"):
        solution = rpgt.solve(build(diagram), method=method)
        assert list(solution.state_probabilities.values()) == close(limit, 1e-12)
        assert solution["mtsf"] == close(float(life) if life < 1e150 else math.inf, 1e-12)


@pytest.mark.parametrize("seed", range(40))
def test_method_base_order_and_time_unit_change_nothing(seed):
    diagram = random_diagram(seed, with_laws=seed % 4 != 0)
    model = build(diagram)
    first = rpgt.solve(model, method="circuits")
    assert sum(first.state_probabilities.values()) == close(1, 1e-12)
    base = list(rpgt.circuits(model).counts)[-1]
    slower = rpgt.solve(build(diagram, unit=3600))
    others = [
        rpgt.solve(model, method="reduction"),
        rpgt.solve(model, method="direct"),
        rpgt.solve(model, base=base),
        rpgt.solve(build(diagram, shuffle=random.Random(seed).shuffle)),
    ]
    for other in others:
        assert dict(other) == close(dict(first))
    for other in [*others, slower]:
        assert dict(other.state_probabilities) == close(dict(first.state_probabilities))
    for other in [*others[:2], slower]:
        assert dict(other.path_probabilities) == close(dict(first.path_probabilities))
    assert slower["mtsf"] == close(3600 * first["mtsf"])
    assert slower["failure_frequency"] == close(first["failure_frequency"] / 3600)
