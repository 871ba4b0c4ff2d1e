"""A lower bound on the number of a plant's states, from random walks by its own rule.

States are counted as fish are in a lake: by how seldom the same one is caught twice. If f1 states were met by just one
of some independent walks, and f2 by just two, then at least about f1² / (2 f2) have not been met. That holds however
unevenly the walks go (it is Chao's bound), and it is close where they go evenly. So states are counted apart by their
status, and by how many members work and how many queue. Some thousands of moves can show that there are hundreds of
thousands of states.
"""

import random
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice
from math import sqrt

from rpgt.units.moves import Moves
from rpgt.units.rule import Going, Rule
from rpgt.units.states import IDLE, Rows

_WALK = 80
"""Moves."""
_FIRST_WALKS, _MOVES_A_ROOT, _MOVES_A_STATE = 10, 40, 0.25
"""How long it goes on: moves for the square root of the bound so far, and for each state of it."""
_HOMEWARD, _STAYING = (1, 0.3, 0.1), (0.95, 0.85, 0.5)
"""Most states have many members out, and a stop brings them back. So each walk draws a weight for the moves that lead
back to a first state, and a chance that it only looks at a stop, and goes on from before it."""
_FEW = 8
"""A class with fewer states that were met twice is counted with the others like it."""

_Class = tuple[bool, int, int]


def lower_bounds(rule: Rule, seed: int = 0) -> Iterator[float]:
    """One after each walk, for as long as the walks cost little beside writing out that many states.

    They are mostly a tenth to a half of the true number, and the same at every call.
    """
    chance, moves, start = random.Random(seed), Moves(rule), rule.start()
    met: Counter[Rows] = Counter()
    classes: dict[_Class, Counter[int]] = defaultdict(Counter)
    walks, bound = 0, 0.0
    a_state = 0 if rule.plant.has_one_queue else _MOVES_A_STATE  # one queue is quick to write out
    while walks < _FIRST_WALKS or walks * _WALK < _MOVES_A_ROOT * sqrt(bound) + a_state * bound:
        # A walk that comes back to a state is held in some corner, which others may share by luck or miss by luck.
        visits = Counter(islice(_walk(moves, start, chance), _WALK))
        for state, own in (one for one, times in visits.items() if times == 1):
            classes[own][before := met[state]] -= 1
            classes[own][before + 1] += 1
            met[state] = before + 1
        walks += 1
        yield (bound := len(met) + _unmet(classes.values()))


def _unmet(classes: Iterable[Counter[int]]) -> float:
    """Each class has its states by the number of walks that met them."""
    apart, once, twice = 0.0, 0, 0
    for times in classes:
        if times[2] < _FEW:
            once, twice = once + times[1], twice + times[2]
        else:
            apart += _at_least(times[1], times[2])
    return apart + _at_least(once, twice)


def _at_least(once: int, twice: int) -> float:
    """Walks that meet stay together for a while, so the margin for luck is wider than for single catches."""
    return once**2 / (2 * (twice + 4 * sqrt(twice) + 30))


def _walk(moves: Moves, state: Rows, chance: random.Random) -> Iterator[tuple[Rows, _Class]]:
    rule, homeward, staying = moves.rule, chance.choice(_HOMEWARD), chance.choice(_STAYING)
    works, lines = rule.works(state), len(rule.plant.parts)

    def wait(one: Going) -> float:
        is_homeward = one.member.state and not moves.transition(one).target
        return chance.expovariate(homeward if is_homeward else 1)

    while True:
        going, onward = rule.going(state, not works), None
        for mover in sorted(going, key=wait):
            ways = moves.ways(mover, going, state)
            if ways and (following := rule.after(state, chance.choice(ways)[1], [])) != state:
                onward = following, (goes_on := rule.works(following))
                yield following, (goes_on, sum(map(len, following[:lines])), sum(map(len, following[lines:IDLE])))
                if goes_on or not works or chance.random() > staying:
                    break
        if not onward:
            return
        state, works = onward
