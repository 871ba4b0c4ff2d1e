"""The MTSF of a plant that needs each of its independent groups:

    MTSF = ∫ Π R_g(t) dt

Nothing halts before the first stop, so this holds whatever a stop does. The integral is taken by the trapezoid rule in
log t. A Markov group's R at twice the time comes by squaring exp(Qt), which adds only non-negative terms.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import networkx as nx
import numpy as np

from rpgt.engines.interface import Declined, Question
from rpgt.engines.product_form import independence
from rpgt.engines.product_form.birth_and_death import ages, birth_and_death, chance_of, good_ones_moving, mean_rate
from rpgt.engines.product_form.groups import alone
from rpgt.laws import Law
from rpgt.model.diagram import DOWN, FAILED, Floats
from rpgt.model.expression import Expression
from rpgt.model.model import Model
from rpgt.model.validation import exponential_rates, prepare
from rpgt.units import counts
from rpgt.units.plant import Part, Plant, Transition
from rpgt.units.point import PlantAt, plant_at

_MOST_STATES = 150
_NODES_AN_OCTAVE = (12, 120)
"""The second is for lives that end within a narrow span."""
_OCTAVES, _AT_A_TIME = 1024, 8
_BEFORE_ANY_MOVE = 44
"""Octaves. Before that, R is 1 to rounding error."""


def mtsf(question: Question, at: PlantAt) -> float:
    if at.plant.down or any(state.status == DOWN for unit in at.plant.units for state in unit.states):
        raise Declined("a planned stop is no failure, and ties the groups together")
    plant = replace(at.plant, parts=tuple(_until_first_stop(at.plant, part) for part in at.plant.parts))
    room, rate, lives, chains = independence.room_of(plant), 0.0, [], []
    groups = independence.groups_of(plant, room)
    for parts, terms in zip(groups, _terms_by_group(plant, groups), strict=True):
        part, is_one_unit = parts[0], len(parts) == 1 and plant.works is None
        if not terms:
            continue
        if is_one_unit and _stops_at_any_move(part):
            for one in (one for one in part.transitions if not one.source):
                members = good_ones_moving(one, part.count, independence.running_at_most(part, at))
                if one.after and ages(one, at):
                    lives.append((at.laws[one.after], members * chance_of(one, at)))
                else:
                    rate += members * mean_rate(one, at)
        elif any(ages(one, at) for part in parts for one in part.transitions):
            raise Declined(f"the group of {part.name} is not Markov")
        elif is_one_unit and (unit := birth_and_death(part, at, room)):
            if (spares := part.count - part.needed) >= _MOST_STATES:
                raise Declined(f"{part.name} has too many spares to follow")
            failing, mending = unit.rates_to(1)[: spares + 1], unit.rates_to(0)[1 : spares + 1]
            chains.append(np.diag(failing, 1) + np.diag([*mending, 0], -1))
        else:
            chains.append(_written_out(question, alone(question, plant, parts, counts.joined("and", *terms))))
    return _integral(rate, lives, chains)


def _until_first_stop(plant: Plant, part: Part) -> Part:
    """How a unit with no spare is mended cannot matter, so it needs no crew and no law for that."""
    if plant.works or part.kind != "unit" or part.needed < part.count or not part.states[0].works:
        return part
    states = tuple(state if state.works else replace(state, crew=None) for state in part.states)
    transitions = tuple(
        one if states[one.source].works else Transition(one.source, one.target, "always", counts.ONE, tags=one.tags)
        for one in part.transitions
    )
    return replace(part, states=states, transitions=transitions)


def _stops_at_any_move(part: Part) -> bool:
    return (
        part.needed == part.count
        and part.states[0].works
        and not part.states[0].crew
        and independence.stands_alone(part)
        and not any(one.when or part.states[one.target].works for one in part.transitions if not one.source)
    )


def _terms_by_group(plant: Plant, groups: list[list[Part]]) -> list[list[Expression]]:
    """What the plant needs of each."""
    if plant.works is None:
        needed = ([part for part in parts if part.kind == "unit" and part.needed] for parts in groups)
        return [[part.enough for part in parts] for parts in needed]
    number = {part.name: at for at, parts in enumerate(groups) for part in parts}
    terms: list[list[Expression]] = [[] for _ in groups]
    for term in independence.conjuncts(plant.works):
        owners = {None if call.function == "crew" else number[call.words[0]] for call in term.calls}
        if len(owners) != 1 or (owner := owners.pop()) is None:
            raise Declined("one group can stand in for another, so the plant's reliability is not a product")
        terms[owner].append(term)
    return terms


def _written_out(question: Question, model: Model) -> Floats:
    """The rates among the group's working states, with the initial one first, and to a last one for failure."""
    group = plant_at(model, question.parameters)
    if not group or group.least_states() > 20 * _MOST_STATES:
        raise Declined("one of the groups is too large")
    compiled, points = prepare(model, question.parameters)
    diagram = compiled.diagram
    working = diagram.status != FAILED
    is_markov = all(points.laws[one].memoryless for one in np.unique(diagram.activity[diagram.activity >= 0]))
    if working.sum() > _MOST_STATES or not working[0] or not is_markov:
        raise Declined("one of the groups is too large, or is not Markov")
    position = np.where(working, np.cumsum(working) - 1, working.sum())
    rates = np.zeros((working.sum() + 1,) * 2)
    np.add.at(rates, (position[diagram.source], position[diagram.target]), exponential_rates(compiled, points)[:, 0])
    rates[-1] = 0
    np.fill_diagonal(rates, 0)
    return rates


def _integral(rate: float, lives: list[tuple[Law, float]], chains: list[Floats]) -> float:
    """Of the chance that no shock at this rate has come, no life has ended, and no chain is in its last state."""
    lives = [(law, members) for law, members in lives if members]
    if not (rate or lives or any(map(_is_sure_to_end, chains))):
        return math.inf
    if any(kink > 0 for law, _ in lives for kink in law.kinks()):
        raise Declined("the plant's reliability is not smooth, so its integral is not exact")
    quickest = rate + max((rates.sum(axis=1).max() for rates in chains), default=0)
    quickest += sum(members / float(law.quantile(np.array(0.01))) for law, members in lives)
    for nodes in _NODES_AN_OCTAVE[: 2 if lives else 1] if quickest < math.inf else ():
        times = 2.0 ** (np.arange(nodes) / nodes - _BEFORE_ANY_MOVE) / quickest
        sums, by_octave = times.copy(), _reliabilities(chains, times)  # the nodes of the earlier octaves, where R is 1
        for first in range(0, _OCTAVES, _AT_A_TIME):
            block = 2.0 ** np.arange(first, first + _AT_A_TIME)[:, None] * times
            hazard = sum((n * law.cumulative_hazard(block) for law, n in lives), rate * block)
            terms = block * np.exp(-hazard) * list(islice(by_octave, _AT_A_TIME))
            sums += terms.sum(axis=0)
            if not terms[-1].max() >= 1e-17 * sums.min():
                # Every third node is a rule of its own, whose error is about the cube root of this one's.
                thirds = sums.reshape(-1, 3).mean(axis=0)
                if np.ptp(thirds) < 1e-5 * thirds.min():
                    return float(sums.mean() * math.log(2))
                break
    raise Declined("the plant's reliability cannot be integrated to full accuracy")


def _is_sure_to_end(rates: Floats) -> bool:
    chain, last = nx.DiGraph(rates), len(rates) - 1
    return bool({0, *nx.descendants(chain, 0)} <= {last, *nx.ancestors(chain, last)})


def _reliabilities(chains: list[Floats], times: Floats) -> Iterator[Floats]:
    """R of all the chains together: at these times, at twice these, and so on."""
    # Over so short a time exp(Qt) is I + Qt, and what that leaves out stays below rounding error as it is squared.
    batches = [
        np.array([rates for rates in chains if len(rates) == size])[:, None] * times[:, None, None] + np.eye(size)
        for size in sorted({len(rates) for rates in chains})
    ]
    ones = [np.ones(batch.shape[-1]) for batch in batches]
    while True:
        reliability = np.ones(len(times))
        for at, (batch, one) in enumerate(zip(batches, ones, strict=True)):
            rows = batch.reshape(-1, len(one))  # sums along a short last axis are slow, unlike this product
            rows /= (rows @ one)[:, None]
            reliability *= (rows[:: len(one), :-1] @ one[1:]).reshape(-1, len(times)).prod(axis=0)
            batches[at] = batch @ batch
        yield reliability
