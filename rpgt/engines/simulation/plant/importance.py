"""How near a plant is to a stop, for `paths` to branch by.

`works` is cut at each outermost `and` into *blocks* of units. A block's *damage* numbers the ways in which its members
can be out. For each, its *nearness* φ is the rough chance that it stops the plant before one of them is back:

    φ(x) = a(x) / (λ(x) + 1/τ(x)),   a(x) = Σ λ_u(x) φ(x with one more of unit u out),   λ = Σ λ_u,

where τ is the *window*, the mean time until a member is back. The *approach* a sets the rate of trials. The plant's
nearness is the sum over its blocks. A poor guess here costs work, and biases nothing.
"""

import math
import random
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate, product
from operator import mul

import networkx as nx

from rpgt.engines.simulation.plant.paces import Paces
from rpgt.engines.simulation.plant.records import Block, Level, State, Unit
from rpgt.engines.simulation.plant.terms import Term, calls_in, chain_of, combined, value_of
from rpgt.units.counts import is_true
from rpgt.units.plant import Part

_LEVELS = 20_000
"""In all the blocks of several units. A block that needs more than its share counts only how many members are out."""
_QUEUEING = 3
"""The repairs that matter are a few times longer than the mean."""
_RARE = 0.1
_ORDERS = 10
"""Random orders of failure, to find how many such a block can lose."""


def blocks_of(works: Term, paces: Paces, units: Sequence[Unit], states: Sequence[Sequence[State]]) -> list[Block]:
    """And give each unit its block, and each state its damage. All are in the order of `paces.parts`."""
    records = dict(zip(paces.parts, zip(units, states, strict=True), strict=True))
    ties = nx.utils.UnionFind(paces.parts)
    conditions: dict[str, list[Term]] = {name: [] for name in paces.parts}
    for condition in chain_of("and", works):
        named = [call.words[0] for call in calls_in(condition) if call.function != "crew"]
        if named := [name for name in named if paces.parts[name].kind == "unit"]:
            ties.union(*named)
            conditions[named[0]].append(condition)
    groups: dict[str, list[Part]] = {}
    for name, part in paces.parts.items():
        groups.setdefault(ties[name], []).append(part)
    most = _LEVELS // max(sum(len(parts) > 1 for parts in groups.values()), 1)
    blocks = []
    for parts in groups.values():
        condition = combined("and", 1.0, *(one for part in parts for one in conditions[part.name]))
        sizes = [len(records[part.name][0].members) + 1 for part in parts]
        if len(parts) == 1 or math.prod(sizes) <= most:
            strides = list(accumulate(sizes[:-1], mul, initial=1))
            levels = _by_unit(condition, paces, parts, sizes, strides)
        else:
            strides, levels = [1] * len(parts), _by_number(condition, paces, parts, sum(sizes))
        block = Block([member for part in parts for member in records[part.name][0].members], levels)
        for part, stride in zip(parts, strides, strict=True):
            unit, own = records[part.name]
            unit.block = block
            for state in own:
                state.damage = stride * (not state.works)
                block.crew = block.crew or state.crew
            for state, stay in zip(own, paces.stays(part), strict=True):
                state.load = stay
        block.outage = paces.habits[parts[0].name].outage
        blocks.append(block)
    _add_queueing([block for block, parts in zip(blocks, groups.values(), strict=True) if _has_one_crew(paces, parts)])
    for block in blocks:
        block.stake = block.levels[1].nearness if len(block.levels) > 1 else 0.0
    return [block for block in blocks if block.members]


def mark_rare_states(paces: Paces, states: Sequence[Sequence[State]]) -> None:
    """A storm, or a worn member, may make failures far likelier. Together, such states get a share of the branches."""
    shares = [
        (state, share)
        for part, own in zip(paces.parts.values(), states, strict=True)
        for state, share in zip(own, paces.shares(part), strict=True)
        if state.works and share > 0
    ]
    rare = [(state, share) for state, share in shares if share < _RARE]
    for state, share in rare:
        state.rarity = max(int(math.log2(_RARE / len(rare) / share)), 0)


def usual_steps(blocks: list[Block]) -> float:
    """The failures that a stop takes after the first, on average over the blocks' approaches."""
    firsts = [block.levels[0] for block in blocks]
    total = sum(level.approach for level in firsts)
    return sum(level.approach * (level.steps - 1) for level in firsts) / total if total else 0.0


def _has_one_crew(paces: Paces, parts: list[Part]) -> bool:
    return all(paces.habits[part.name].crews == 1 for part in parts)


def _add_queueing(blocks: list[Block]) -> None:
    """A long repair in one block leaves all the others without their crew, and so brings them nearer to a stop."""
    firsts = [(block.levels[0], block.levels[1]) for block in blocks if len(block.levels) > 1 and block.levels[1].power]
    by_power: dict[int, float] = defaultdict(float)
    for whole, damaged in firsts:
        by_power[damaged.power] += whole.approach / damaged.window**damaged.power
    for whole, damaged in firsts:
        others = min(_QUEUEING * sum(total * damaged.window ** (power + 1) for power, total in by_power.items()), 0.1)
        if damaged.nearness:
            whole.approach *= 1 + others / damaged.nearness
            damaged.nearness += others


def _stops(condition: Term, paces: Paces) -> Callable[[dict[str, int]], bool]:
    return lambda damage: not is_true(value_of(condition, lambda call: paces.count(call, damage)))


def _rate(paces: Paces, part: Part, lost: int) -> float:
    habits, running = paces.habits[part.name], paces.running(part, lost)
    return running * habits.failure + (part.count - lost - running) * habits.standby_failure


def _by_unit(condition: Term, paces: Paces, parts: list[Part], sizes: list[int], strides: list[int]) -> list[Level]:
    stops, levels = _stops(condition, paces), [Level(1.0) for _ in range(math.prod(sizes))]
    steps = [0] * len(levels)
    crews = min(paces.habits[part.name].crews for part in parts)
    for backwards in product(*(range(part.count, -1, -1) for part in reversed(parts))):
        lost = backwards[::-1]
        at = sum(map(mul, lost, strides))
        if stops({part.name: number for part, number in zip(parts, lost, strict=True)}):
            continue
        ways = [
            (_rate(paces, part, n), at + stride)
            for part, n, stride in zip(parts, lost, strides, strict=True)
            if n < part.count
        ]
        ways = [(rate, to) for rate, to in ways if rate > 0]
        mending = sum(n / paces.habits[part.name].outage for part, n in zip(parts, lost, strict=True))
        steps[at] = 1 + min((steps[to] for _, to in ways), default=0)
        approach = sum(rate * levels[to].nearness for rate, to in ways)
        levels[at] = _level(approach, sum(rate for rate, _ in ways), mending, sum(lost), crews, steps[at])
    return levels


def _by_number(condition: Term, paces: Paces, parts: list[Part], size: int) -> list[Level]:
    stops, members = _stops(condition, paces), [part.name for part in parts for _ in range(part.count)]
    fewest, shuffled = len(members), random.Random(0).sample

    def stops_after(order: list[str], lost: int) -> bool:
        return stops(Counter(order[:lost]))

    for _ in range(_ORDERS):
        fewest = max(bisect_left(range(fewest), True, key=partial(stops_after, shuffled(members, len(members)))), 1)
    rate, crews = sum(_rate(paces, part, 0) for part in parts), min(paces.habits[part.name].crews for part in parts)
    outage = sum(_rate(paces, part, 0) * paces.habits[part.name].outage for part in parts) / rate if rate else 1.0
    levels = [Level(1.0)]
    for lost in range(fewest - 1, -1, -1):
        left = rate * (1 - lost / len(members))
        levels.append(_level(left * levels[-1].nearness, left, lost / outage, lost, crews, fewest - lost))
    return [*levels[:0:-1], *[levels[1]] * (size - fewest)]


def _level(approach: float, rate: float, mending: float, lost: int, crews: float, steps: int) -> Level:
    """`mending` is the rate at which members would come back with a crew each, and `steps` the failures to a stop."""
    if not lost:
        return Level(0.0, approach, steps=steps)
    window = lost / min(lost, crews) / mending
    return Level(approach / (rate + 1 / window), approach, window, min(steps, 8) if lost >= crews else 1, steps)
