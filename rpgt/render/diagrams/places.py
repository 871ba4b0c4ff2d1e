"""Places on a grid for a small diagram's states, with short arrows that do not cross or crowd each other.

Spring models leave crossings and odd angles, so this anneals: each state in turn draws a new cell, a cheap one
being likelier. Several runs go side by side along the first axis. Points are complex numbers, about 1 apart.
"""

from typing import Any

import numpy as np

_RUNS, _SWEEPS = 12, 40
_HOT, _COLD = 2.5, 0.04
_STEPS = np.array([complex(x, y) / 2 for x in range(-3, 4) for y in range(-3, 4)])
_CROSSING = 7.0


def placings(size: int, pairs: list[tuple[int, int]], initial: int) -> list[Any]:
    """Arrangements with few crossings, best first, each lying level with the initial state to the upper left."""
    random = np.random.RandomState(0)  # unlike a Generator's, its numbers are the same in every version of NumPy
    links = np.array(pairs, int).reshape(-1, 2)
    neighbours = [links[(links == state).any(axis=1)].sum(axis=1) - state for state in range(size)]
    apart = [links[(links != state).all(axis=1)] for state in range(size)]
    places = (random.randint(-3, 4, (_RUNS, size)) + 1j * random.randint(-3, 4, (_RUNS, size))) / 2
    runs = np.arange(_RUNS)
    for temperature in np.geomspace(_HOT, _COLD, _SWEEPS):
        for state, near in enumerate(neighbours):
            # Cells round a neighbour let a state jump across the diagram.
            centre = places[:, random.choice([state, *near])]
            cells = np.column_stack([centre[:, None] + _STEPS, places[:, state]])
            cost = _costs(places, state, cells, near, apart[state])
            places[:, state] = cells[runs, np.argmin(cost - temperature * random.gumbel(size=cost.shape), axis=1)]
    totals = sum(_costs(places, at, places[:, [at]], neighbours[at], apart[at])[:, 0] for at in range(size))
    return [_upright(places[run], initial) for run in np.argsort(totals) if np.asarray(totals)[run] < 14 * size]


def _costs(places: Any, state: int, cells: Any, near: Any, apart: Any) -> Any:
    """(runs, cells): what it costs to have the state in each cell. `apart` are the links that do not touch it."""
    here = cells[:, :, None]
    others = np.delete(places, state, axis=1)[:, None]
    distance = abs(others - here)
    cost = (30 * np.maximum(0.95 - distance, 0) + 0.25 / (distance**2 + 0.1)).sum(axis=2)
    if not len(near):
        cost += abs(cells - others.mean(axis=2)) if others.size else 0
    ends = places[:, None, near]
    arrows = ends - here
    cost += (abs(arrows) ** 1.5 + 0.22 * (arrows.real * arrows.imag != 0)).sum(axis=2)
    starts, stops = places[:, None, apart[:, 0]], places[:, None, apart[:, 1]]
    cost += _crowding(here, starts, stops).sum(axis=2)
    bystanders = np.delete(np.arange(places.shape[1]), state) != near[:, None]
    cost += (_crowding(others[:, :, None], here[..., None], ends[..., None]) * bystanders).sum(axis=(2, 3))
    own, other = (here[..., None], ends[..., None]), (starts[:, :, None], stops[:, :, None])
    return cost + _CROSSING * (_splits(*own, *other) & _splits(*other, *own)).sum(axis=(2, 3))


def _crowding(point: Any, start: Any, stop: Any) -> Any:
    """The cost of a state that lies near an arrow between two others."""
    along, away = stop - start, point - start
    share = np.clip((away * along.conj()).real / (along.real**2 + along.imag**2 + 1e-9), 0, 1)
    return 22 * np.maximum(0.7 - abs(away - share * along), 0)


def _splits(start: Any, stop: Any, one: Any, other: Any) -> Any:
    """Whether two points lie on opposite sides of a line."""
    along = (stop - start).conj()
    return ((one - start) * along).imag * ((other - start) * along).imag < 0


def _upright(places: Any, initial: int) -> Any:
    places = places * 1j if np.ptp(places.imag) > np.ptp(places.real) else places
    offset = places[initial] - places.mean()
    return places.real * (-1 if offset.real > 0 else 1) + 1j * places.imag * (-1 if offset.imag < 0 else 1)
