"""The number of states of a plant with one queue, such as an equipment list, counted without finding any.

A state is a set of jobs in hand and, for each priority, a line of jobs that wait. No unit has more members out than it
can spare, but for the one that has stopped the plant, whose last job is the last of its priority. Unit by unit, the
ways are counted for each number of jobs in hand and waiting. Clocks and priorities may add a few more states.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby, product
from math import comb

from rpgt.units.plant import Part, Plant

_WORKS, _LAST_WAITS, _LAST_IN_HAND = range(3)
"""Whether the plant is stopped, and then where the job is that stopped it."""


def crews_to_count(plant: Plant) -> int:
    """0 where no job ever waits, so that the jobs in hand need no counting."""
    crews = plant.crews[0].count or 0
    return crews if crews < sum(unit.count for unit in plant.units) else 0


def queue_states(plant: Plant) -> int:
    """For a plant that `has_one_queue`, whose units each need their `needed`."""
    crews = crews_to_count(plant)
    ways = Counter({(0, False, _WORKS): 1})  # by the jobs in hand, whether any waits, and the stop
    for _, units in groupby(sorted(plant.units, key=_priority, reverse=True), key=_priority):
        lines, higher, ways = _of_one_priority(plant, list(units), crews), ways, Counter()
        for ((before, waited, stopped), many), ((in_hand, waiting, stop), more) in product(
            higher.items(), lines.items()
        ):
            served, waits = before + in_hand, waited or waiting > 0 or stop == _LAST_WAITS
            # The last job to come is in hand ahead of others only by pre-emption, or by a chance that is not counted.
            goes_ahead = waits and (stop == _LAST_IN_HAND or (stopped == _LAST_IN_HAND and not plant.preempt))
            is_passed_over = waits and plant.preempt and served < crews
            if served <= crews and not (goes_ahead or is_passed_over or (stopped and stop)):
                ways[served, waits, stopped or stop] += many * more
    return sum(many for (served, waits, _), many in ways.items() if served == crews or not waits)


def _priority(unit: Part) -> float:
    return unit.states[-1].priority


def _of_one_priority(plant: Plant, units: list[Part], crews: int) -> Counter[tuple[int, int, int]]:
    """By the jobs in hand, those that wait in any order, and the stop."""
    ways = Counter({(0, 0, _WORKS): 1})
    for unit in units:
        earlier, ways = ways, Counter()
        for own_in_hand, own_waiting, own_stop, own in _of_one_unit(plant, unit, crews):
            for (in_hand, waiting, stop), many in earlier.items():
                if in_hand + own_in_hand <= crews and not (stop and own_stop):
                    merges = comb(waiting + own_waiting, waiting)
                    ways[in_hand + own_in_hand, waiting + own_waiting, stop or own_stop] += many * own * merges
    return ways


def _of_one_unit(plant: Plant, unit: Part, crews: int) -> Iterator[tuple[int, int, int, int]]:
    modes = len({move.target for move in unit.transitions if move.during == "running"})
    can_stop = unit.needed > 0 and not plant.failures_while_failed
    spares = unit.count - unit.needed if can_stop else unit.count
    if not (modes and crews):
        yield 0, 0, _WORKS, comb(spares + modes, modes)
        yield 0, 0, _LAST_IN_HAND, can_stop * comb(spares + modes, spares + 1)
        return
    for in_hand in range(min(crews, spares + can_stop) + 1):
        sets = comb(in_hand + modes - 1, in_hand)
        for waiting in range(spares - in_hand + 1):
            yield in_hand, waiting, _WORKS, sets * modes**waiting
        if can_stop and in_hand <= spares:
            yield in_hand, spares - in_hand, _LAST_WAITS, sets * modes ** (spares - in_hand + 1)
        elif can_stop:
            yield in_hand, 0, _LAST_IN_HAND, sets
