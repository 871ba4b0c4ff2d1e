"""A diagram's circuits, their levels as seen from a state, and the choice of the base state.

From a state ξ, a *primary* circuit is a simple cycle through ξ. A *secondary* one is any other that touches a
primary one, a *tertiary* one touches a secondary one but no primary one, and so on.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice

from rpgt import limits
from rpgt.errors import RpgtError

Circuit = tuple[int, ...]


class TooManyCircuits(RpgtError):
    """Enumeration was given up."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"the circuits are too many to enumerate: {reason}. The method 'reduction' gives the same V")


def bits(states: Iterable[int]) -> int:
    """A set of distinct states as the bits of a number."""
    return sum(1 << state for state in states)


def check_size(states: int) -> None:
    if states > limits.CIRCUIT_STATES:
        raise TooManyCircuits(f"there are {states:,} regenerative states, and the limit is {limits.CIRCUIT_STATES}")


def simple_circuits(p: Mapping[int, Iterable[int]], most: int = limits.CIRCUITS) -> list[Circuit]:
    """All simple cycles of a strongly connected graph, shortest first, each from its lowest state.

    Johnson's algorithm takes time in proportion to the size of the graph for each cycle that it yields. It is stopped
    after `most` cycles, or sooner in a large graph.

    >>> simple_circuits({0: [1], 1: [0, 2], 2: [0, 2]})
    [(2,), (0, 1), (0, 1, 2)]
    """
    check_size(len(p))
    after = {state: list(targets) for state, targets in p.items()}
    most = min(most, limits.CIRCUITS, limits.CIRCUIT_WORK // (len(p) + sum(map(len, after.values()))))
    cycles = None if any(bound > most for bound in _at_least(after)) else list(islice(_johnson(after), most + 1))
    if cycles is None or len(cycles) > most:
        raise TooManyCircuits(f"there are more than {most:,}, the limit for a diagram of this size")
    return sorted(cycles, key=lambda cycle: (len(cycle), cycle))


def _at_least(after: dict[int, list[int]]) -> Iterator[int]:
    """Quick bounds on the number of circuits. Each is much the best for some shape of diagram."""
    yield sum(map(len, after.values())) - len(after) + 1  # each move beyond a spanning tree closes one of its own
    yield _by_a_far_state(after)
    yield _turning_once(after)
    yield _turning_once({state: targets[::-1] for state, targets in after.items()})


def _by_a_far_state(after: dict[int, list[int]]) -> int:
    """The circuits that go from a far state to the first by one short way, and back with no turning."""
    before = defaultdict(list)
    for state, targets in after.items():
        for to in targets:
            before[to].append(state)
    first = min(after)
    ways: dict[int, Circuit] = {first: (first,)}
    queue = [first]
    for state in queue:
        queue += (new := [source for source in before[state] if source not in ways])
        ways |= {source: (source, *ways[state]) for source in new}
    paths = dict.fromkeys(ways[queue[-1]], 0) | {queue[-1]: 1}

    def count(state: int) -> int:
        paths[state] = 0  # so that no path comes back to it
        paths[state] = sum(paths[to] if to in paths else count(to) for to in after[state])
        return paths[state]

    return count(first)


def _turning_once(after: dict[int, list[int]]) -> int:
    """The circuits that take just one of the moves by which a depth-first search turns back."""
    width = len(after)
    # For each state, its paths to all others without such moves: the counts side by side, `width` bits for each.
    paths: dict[int, int] = {}
    place, back = {state: at * width for at, state in enumerate(after)}, []

    def search(state: int) -> int:
        paths[state], own = 0, 1 << place[state]
        for to in after[state]:
            if paths.get(to) == 0:
                back.append((state, to))
            else:
                own += paths.get(to) or search(to)
        paths[state] = own
        return own

    search(next(iter(after)))
    return sum(paths[to] >> place[state] & (1 << width) - 1 for state, to in back)


def _johnson(after: dict[int, list[int]]) -> Iterator[Circuit]:
    """A state that did not lead back stays blocked until one that it leads to is freed. NetworkX takes ten times
    as long to do the same on a small diagram."""
    for first in after:
        path, ahead, closed = [first], [iter(after[first])], [False]
        blocked, waiting = {first}, defaultdict(set)
        while path:
            for to in ahead[-1]:
                if to == first:
                    closed[-1] = True
                    yield tuple(path)
                elif to > first and to not in blocked:
                    blocked.add(to)
                    path.append(to)
                    ahead.append(iter(after[to]))
                    closed.append(False)
                    break
            else:
                state, _, led_back = path.pop(), ahead.pop(), closed.pop()
                for to in () if led_back else after[state]:
                    waiting[to].add(state)
                freed = [state] if led_back and path else []
                if freed:
                    closed[-1] = True
                while freed:
                    if (state := freed.pop()) in blocked:
                        blocked.remove(state)
                        freed += waiting.pop(state, ())


def starting_at(circuit: Circuit, state: int) -> Circuit:
    at = circuit.index(state)
    return (*circuit[at:], *circuit[:at])


class Levels:
    """The circuits of one closed class, sorted into levels from any of its states."""

    def __init__(self, circuits: list[Circuit]) -> None:
        self._circuits = circuits
        # Both ways round as bits: the circuits through each state, and the states that share a circuit with it.
        self._through: dict[int, int] = {}
        self._beside: dict[int, int] = {}
        for number, circuit in enumerate(circuits):
            members = bits(circuit)
            for state in circuit:
                self._through[state] = self._through.get(state, 0) | 1 << number
                self._beside[state] = self._beside.get(state, 0) | members

    def _layers(self, base: int) -> Iterator[tuple[int, list[int]]]:
        """For each level, its circuits as bits, and the states at which they touch the level before."""
        seen_states, seen_circuits = 1 << base, 0
        frontier = [base] if self._circuits else []
        while frontier:
            circuits = states = 0
            for state in frontier:
                circuits, states = circuits | self._through[state], states | self._beside[state]
            if circuits & ~seen_circuits:
                yield circuits & ~seen_circuits, frontier
            frontier = members_of(states & ~seen_states)
            seen_states, seen_circuits = seen_states | states, seen_circuits | circuits

    def counts(self, base: int) -> tuple[int, ...]:
        """How many circuits are primary, secondary and so on."""
        return tuple(circuits.bit_count() for circuits, _ in self._layers(base))

    def circuits(self, base: int) -> list[list[Circuit]]:
        """The circuits by level, each from the state at which it touches the level before."""
        levels = []
        for numbers, frontier in self._layers(base):
            level = (self._circuits[number] for number in members_of(numbers))
            levels.append([starting_at(circuit, min(set(circuit).intersection(frontier))) for circuit in level])
        return levels

    def best_base(self, states: Iterable[int]) -> int:
        """The state with the most primary circuits, then the fewest secondary, then the fewest tertiary."""

        def rank(state: int) -> tuple[int, ...]:
            counts = [circuits.bit_count() for circuits, _ in islice(self._layers(state), 1, 3)]
            secondary, tertiary, *_ = *counts, 0, 0
            return secondary, tertiary, state

        primary = {state: self._through.get(state, 0).bit_count() for state in states}
        most = max(primary.values())
        return min((state for state in primary if primary[state] == most), key=rank)


def members_of(states: int) -> list[int]:
    """The inverse of `bits`."""
    members = []
    while states:
        lowest = states & -states
        members.append(lowest.bit_length() - 1)
        states ^= lowest
    return members
