"""Places on a grid for a diagram's states, with short arrows that do not cross or crowd each other.

Spring models leave crossings and odd angles, so this anneals: each state in turn draws a new cell, a cheap one
being likelier. Several runs go side by side along the first axis. Points are complex numbers, about 1 apart.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

Places = NDArray[np.complexfloating]
Costs = NDArray[np.floating]
Links = NDArray[np.int64]

_RUNS, _SWEEPS = 12, 30
_SMALL = 24
"""With more states than this, springs find the rough places and one cold run tidies them."""
_HOT, _COLD = 2.5, 0.04
_STEPS = np.array([complex(x, y) / 2 for x in range(-3, 4) for y in range(-3, 4)], np.complex64)
_SHORTLIST, _EFFORT = 10, 3500
_CROSSING = 10.0
_PULL, _AREA = 0.3, 1.0
"""The cost of a state's distance from the middle, and of the area that the diagram takes."""


def placings(size: int, pairs: list[tuple[int, int]], initial: int, fixed: Mapping[int, complex]) -> list[Places]:
    """Arrangements with few crossings, best first. Some states may be `fixed`, in any scale, and keep that scale."""
    if len(fixed) == size:
        return [np.array([fixed[state] for state in range(size)])]
    random = np.random.RandomState(0)  # unlike a Generator's, its numbers are the same in every version of NumPy
    links = np.array(pairs, int).reshape(-1, 2)
    neighbours = [links[(links == state).any(axis=1)].sum(axis=1) - state for state in range(size)]
    apart = [links[(links != state).all(axis=1)] for state in range(size)]
    runs, sweeps = (np.arange(_RUNS), max(_SWEEPS, 450 // size)) if size <= _SMALL else (np.arange(1), 4)
    x, y = random.randint(-3, 4, (2, len(runs), size))
    places: Places = np.asarray(x + 1j * y, complex) / 2
    steps = _steps(size, links)
    origin, unit = next(iter(fixed.values()), 0), _unit(steps, fixed)
    places[:, list(fixed)] = [(place - origin) / unit for place in fixed.values()]
    if size > _SMALL:
        places[0] = _relaxed(
            places[0] + random.uniform(size=size) * ~np.isin(range(size), list(fixed)), steps, list(fixed)
        )
    places = places.astype(np.complex64)  # twice as quick, and exact on the grid
    for temperature in np.geomspace(_HOT if size <= _SMALL else _COLD, _COLD, sweeps):
        for state in (state for state in range(size) if state not in fixed):
            # Cells round a neighbour let a state jump across the diagram.
            near = neighbours[state]
            centre = places[:, [state, *near][random.randint(len(near) + 1)]]
            cells = np.column_stack([places[:, state], centre[:, None] + _STEPS])
            cost = _spacing(places, state, cells, near) - temperature * random.gumbel(size=cells.shape)
            # Crossings are dear to count, so only its own cell and some promising ones go on.
            promise = cost - 3 * random.gumbel(size=cells.shape)
            promise[:, 0] = -np.inf
            chosen = runs[:, None], np.argsort(promise, axis=1)[:, : max(_SHORTLIST, _EFFORT // size**2)]
            cost = cost[chosen] + _tangle(places, state, cells[chosen], near, apart[state])
            places[:, state] = cells[chosen][runs, np.argmin(cost, axis=1)]
    places = places.astype(complex)
    totals = _AREA * np.ptp(places.real, axis=1) * np.ptp(places.imag, axis=1)
    for at, near in enumerate(neighbours):
        cells = places[:, [at]]
        totals += (_spacing(places, at, cells, near) + _tangle(places, at, cells, near, apart[at])).ravel()
    if fixed:
        places = (origin + unit * places).round(3 - int(np.floor(np.log10(unit)))).astype(complex)
        places[:, list(fixed)] = list(fixed.values())
        return list(places[np.argsort(totals)])
    return [_upright(places[run], initial) for run in np.argsort(totals) if totals[run] < 19 * size]


def _steps(size: int, links: Links) -> Costs:
    """The fewest links from each state to each other one."""
    steps = np.full((size, size), np.inf)
    steps[links[:, 0], links[:, 1]] = steps[links[:, 1], links[:, 0]] = 1
    for through in range(size):
        steps = np.minimum(steps, steps[:, [through]] + steps[through])
    return steps


def _relaxed(places: Places, steps: Costs, fixed: list[int]) -> Places:
    """Stress majorisation: each distance tends to the number of links. The free states end on the grid."""
    wanted, is_free = 1.2 * np.minimum(steps, len(steps) ** 0.5 * 2), ~np.isin(range(len(steps)), fixed)
    weights = wanted**-2 * (1 - np.eye(len(steps)))
    for _ in range(200):
        away = places[:, None] - places
        pulled = (weights * (places + wanted * away / (abs(away) + 1e-9))).sum(axis=1) / weights.sum(axis=1)
        places = np.where(is_free, pulled, places)
    return np.where(is_free, np.round(2 * places) / 2, places)


def _unit(steps: Costs, fixed: Mapping[int, complex]) -> float:
    """The length of an arrow in the scale of the fixed states: the two ends of a chain leave room for the rest."""
    if len(fixed) < 2:
        return 1.0
    places, between = np.array(list(fixed.values())), steps[np.ix_(list(fixed), list(fixed))]
    distances = abs(places[:, None] - places) + np.diag(np.full(len(fixed), np.inf))
    paces = distances / np.where(np.isfinite(between), between, 1)
    closest = np.argmin(between + np.diag(np.full(len(fixed), np.inf)), axis=1)
    return float(min(np.median(distances.min(axis=1)), np.median(paces[range(len(fixed)), closest])))


def _spacing(places: Places, state: int, cells: Places, near: Links) -> Costs:
    """(runs, cells): the cost of being close to other states, and far from the neighbours."""
    here, others = cells[:, :, None], places[:, None, np.arange(places.shape[1]) != state]
    distance = abs(others - here)
    cost = (30 * np.maximum(0.95 - distance, 0) + 0.25 / (distance**2 + 0.1)).sum(axis=2)
    cost += _PULL * abs(cells - places.mean(axis=1, keepdims=True))
    arrows = places[:, None, near] - here
    length = abs(arrows)
    return cost + (length * np.sqrt(length) + 0.22 * (abs(arrows.real * arrows.imag) > 1e-9)).sum(axis=2)


def _tangle(places: Places, state: int, cells: Places, near: Links, apart: Links) -> Costs:
    """(runs, cells): the cost of arrows that pass states or cross. `apart` are the links that do not touch it."""
    rest = np.flatnonzero(np.arange(places.shape[1]) != state)
    here, ends = cells[:, :, None, None], places[:, None, near, None]
    starts, stops = places[:, None, None, apart[:, 0]], places[:, None, None, apart[:, 1]]
    cost = _crowding(here, starts, stops).sum(axis=(2, 3))
    cost += (_crowding(places[:, None, None, rest], here, ends) * (rest != near[:, None])).sum(axis=(2, 3))
    return cost + _CROSSING * (_splits(here, ends, starts, stops) & _splits(starts, stops, here, ends)).sum(axis=(2, 3))


def _crowding(point: Places, start: Places, stop: Places) -> Costs:
    """The cost of a state that lies near an arrow between two others."""
    along, away = stop - start, point - start
    share = (away * (along.conj() / (along.real**2 + along.imag**2 + 1e-9))).real
    return 22 * np.maximum(0.7 - abs(away - np.minimum(np.maximum(share, 0), 1) * along), 0)


def _splits(start: Places, stop: Places, one: Places, other: Places) -> NDArray[np.bool_]:
    """Whether two points lie on opposite sides of a line."""
    along = (stop - start).conj()
    return ((one - start) * along).imag * ((other - start) * along).imag < -1e-9


def _upright(places: Places, initial: int) -> Places:
    """Lying level, with the initial state to the upper left and at the origin."""
    places = places * 1j if np.ptp(places.imag) > np.ptp(places.real) else places
    offset, places = places[initial] - places.mean(), places - places[initial]
    return places.real * (-1 if offset.real > 0 else 1) + 1j * places.imag * (-1 if offset.imag < 0 else 1)
