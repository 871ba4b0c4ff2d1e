"""The MTSF of a plant that needs each of its independent groups:

    MTSF = ∫ Π R_g(t) dt

Nothing halts before the first stop, so this holds whatever a stop does. The integral is taken by the trapezoid rule in
log t. A Markov group's R at twice the time comes by squaring exp(Qt), which adds only non-negative terms.
"""

import math
from collections.abc import Iterator

import numpy as np

from rpgt.engines.interface import Declined, Question
from rpgt.engines.product_form.groups import alone, mean_rate, members_moving, running_at_most, two_states
from rpgt.laws import Law
from rpgt.model.diagram import DOWN, FAILED, Floats
from rpgt.model.expression import Expression
from rpgt.model.validation import exponential_rates, prepare
from rpgt.units import counts
from rpgt.units.plant import Part, Transition
from rpgt.units.point import PlantAt

_MOST_STATES = 150
_NODES_AN_OCTAVE = 12
_OCTAVES = 1000
_BEFORE_ANY_MOVE = 44
"""Octaves. Before that, R is 1 to rounding error."""


def mtsf(question: Question, groups: list[list[Part]], ample: set[str]) -> float:
    assert question.plant is not None
    at, chains, lives = question.plant, [], []
    if at.plant.down or any(state.status == DOWN for unit in at.plant.units for state in unit.states):
        raise Declined("a planned stop is no failure, and ties the groups together")
    for parts, terms in zip(groups, _terms_by_group(at.plant.working_condition, groups), strict=True):
        found = two_states(parts[0], at, ample) if len(parts) == 1 and at.plant.works is None else None
        laws = [at.laws[one.after] for part in parts for one in part.transitions if one.after]
        if found and parts[0].needed == parts[0].count and len(found[0]) == 1 and found[0][0].after:
            lives.append(
                (at.laws[found[0][0].after], members_moving(found[0][0], parts[0].count, running_at_most(parts[0], at)))
            )
        elif found and (parts[0].needed == parts[0].count or all(law.memoryless for law in laws)):
            chains.append(_birth_and_death(at, parts[0], found))
        elif terms:
            chains.append(_written_out(question, parts, counts.joined("and", *terms)))
    return _integral(chains, lives)


def _terms_by_group(works: Expression, groups: list[list[Part]]) -> list[list[Expression]]:
    number = {part.name: at for at, parts in enumerate(groups) for part in parts}
    terms: list[list[Expression]] = [[] for _ in groups]
    for term in _conjuncts(works):
        owners = {None if call.function == "crew" else number[call.words[0]] for call in term.calls}
        if len(owners) != 1 or (owner := owners.pop()) is None:
            raise Declined("one group can stand in for another, so the plant's reliability is not a product")
        terms[owner].append(term)
    return terms


def _conjuncts(expression: Expression) -> Iterator[Expression]:
    """The operands of its outermost `and`, and theirs."""
    *steps, last = expression.steps
    if last.kind != "and":
        yield expression
        return
    starts: list[int] = []
    for at, (kind, argument) in enumerate(steps):
        if kind in ("number", "name", "call"):
            starts.append(at)
        else:
            del starts[len(starts) - argument + 1 :]
    for start, end in zip(starts, [*starts[1:], len(steps)], strict=True):
        yield from _conjuncts(Expression("works", tuple(steps[start:end])))


def _birth_and_death(at: PlantAt, part: Part, found: tuple[list[Transition], Transition]) -> Floats:
    """The rates by the number of members that are out, up to the first at which the plant has failed."""
    failures, repair = found
    size, most = part.count - part.needed + 2, running_at_most(part, at)
    if not 2 <= size <= min(_MOST_STATES, part.count + 1):
        raise Declined(f"{part.name} has too many spares to follow")
    rates = np.zeros((size, size))
    for out in range(size - 1):
        rates[out, out + 1] = sum(mean_rate(one, at) * members_moving(one, part.count - out, most) for one in failures)
        rates[out, out - 1] += out * mean_rate(repair, at)
    return rates


def _written_out(question: Question, parts: list[Part], works: Expression) -> Floats:
    """The rates among the group's working states, with the initial one first, and to a last one for failure."""
    assert question.plant is not None
    if not all(question.plant.laws[one.after].memoryless for part in parts for one in part.transitions if one.after):
        raise Declined(f"{parts[0].name} is not Markov")
    compiled, points = prepare(alone(question, parts, works=works, failures_while_failed=False), question.parameters)
    diagram = compiled.diagram
    working = diagram.status != FAILED
    if working.sum() > _MOST_STATES or not working[0] or not all(law.memoryless for law in points.laws if law.given):
        raise Declined(f"the group of {parts[0].name} is too large, or is not Markov")
    position = np.where(working, np.cumsum(working) - 1, working.sum())
    rates = np.zeros((working.sum() + 1,) * 2)
    np.add.at(rates, (position[diagram.source], position[diagram.target]), exponential_rates(compiled, points)[:, 0])
    rates[-1] = 0
    np.fill_diagonal(rates, 0)
    return rates


def _integral(chains: list[Floats], lives: list[tuple[Law, int]]) -> float:
    quickest = sum(rates.sum(axis=1).max() for rates in chains) + sum(
        n / float(law.quantile(np.array(0.01))) for law, n in lives
    )
    if not 0 < quickest < math.inf:
        raise Declined("nothing fails")
    times = 2.0 ** (np.arange(_NODES_AN_OCTAVE) / _NODES_AN_OCTAVE - _BEFORE_ANY_MOVE) / quickest
    sizes = sorted({len(rates) for rates in chains})
    # Over so short a time exp(Qt) is I + Qt, and what that leaves out stays below rounding error as it is squared.
    batches = [
        np.array([rates for rates in chains if len(rates) == size])[:, None] * times[:, None, None] for size in sizes
    ]
    batches = [_rows_to_one(batch + np.eye(size)) for batch, size in zip(batches, sizes, strict=True)]
    sums = times / (2.0 - 1)  # the nodes of all the earlier octaves, where R is 1
    for _ in range(_OCTAVES):
        hazard = sum((n * law.cumulative_hazard(times) for law, n in lives), np.zeros(len(times)))
        for batch in batches:
            lost, kept = batch[..., 0, -1], batch[..., 0, :-1].sum(axis=-1)
            hazard -= np.where(lost < 0.5, np.log1p(-lost), np.log(kept)).sum(axis=0)
        terms = times * np.exp(-hazard)
        sums += terms
        if terms.max() < 1e-17 * sums.min():
            # Every other node is a rule of its own, whose error is about the root of this one's.
            if abs(sums[::2].sum() / sums[1::2].sum() - 1) > 1e-7:
                break
            return float(sums.mean() * math.log(2))
        times, batches = 2 * times, [_rows_to_one(batch @ batch) for batch in batches]
    raise Declined("the plant's reliability cannot be integrated to full accuracy")


def _rows_to_one(matrices: Floats) -> Floats:
    return matrices / matrices.sum(axis=-1, keepdims=True)
