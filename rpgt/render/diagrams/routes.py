"""Arrows between states that have their places, and a place for each arrow's label.

An arrow is one cubic Bézier curve from centre to centre, cut off at the two outlines. It is straight unless a state
is in its way; arrows between the same two states bow apart; and a loop points where there is most room.
Points are complex numbers, in units of 1/72 inch, and a box is known by its centre and half its diagonal.
"""

from collections import defaultdict
from itertools import permutations
from typing import NamedTuple

import numpy as np

from rpgt.render.diagrams.places import Costs, Places

_SAMPLES = np.linspace(0, 1, 49)
_HEAD = 8.5
_CLEAR = 7.0
"""Between an arrow and a state that it passes, and between a label and the arrows of others."""
_BOW = 18.0
_DETOURS = [
    np.array(shapes)
    for shapes in (
        [(0, 0, 0)],
        [(side * b, side * b, pull) for b in (25, 45, 70, 100, 140) for side in (1, -1) for pull in (0, 0.22)],
        [(side * b, side * b, pull) for b in (200, 290, 420) for side in (1, -1) for pull in (0, 0.22)],
        [(a, b, 0) for a, b in permutations((0, 45, -45, 100, -100, 200, -200), 2)],
    )
]
"""Tried in turn: how far the two control points move aside, and by what part of the arrow's length apart."""
_CROWD = 30
"""Among more states than this, a wide detour is not worth the search."""
_ALONG = np.array([0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74, 0.18, 0.82])
_LOOPS = np.array([(27.0, 42), (27, 30), (62, 42), (62, 30)])
"""How far a loop reaches past its state, and how far its control points lie aside."""
_TURNS = 1j * np.exp(2j * np.pi * np.arange(24) / 24)


class Link(NamedTuple):
    source: int
    target: int
    label: complex
    """Half the diagonal of its label, or 0."""


class Route(NamedTuple):
    controls: Places
    """From the source's outline to the back of the head."""
    tip: complex
    label: complex


def _bezier(controls: Places, t: Costs = _SAMPLES) -> Places:
    return controls @ np.array([weight * t**k * (1 - t) ** (3 - k) for k, weight in enumerate((1, 3, 3, 1))])


def _part(controls: Places, start: float, stop: float) -> Places:
    """The control points of the curve between two of its parameters."""
    thirds = np.linspace(0, 1, 4)
    return _bezier(controls, start + (stop - start) * thirds) @ np.linalg.inv(_bezier(np.eye(4) + 0j, thirds))


def gap(offset: Places, half: Places | complex) -> Costs:
    """From a box to a point at this offset from its centre."""
    return np.hypot(np.maximum(abs(offset.real) - half.real, 0), np.maximum(abs(offset.imag) - half.imag, 0))


def _cells(points: Places) -> np.ndarray:
    """The number of each point's square, in a grid of about a label's height."""
    return (points.real // 20 * 1_000_003 + points.imag // 20).astype(int)


def _extent(half: Places | complex, direction: Places) -> Costs:
    """How far a box reaches from its centre along a direction."""
    return abs(direction.real) * half.real + abs(direction.imag) * half.imag


class Routing:
    """`outlines` are convex polygons round 0. `flaws` counts the arrows and labels that found no free way or place."""

    def __init__(self, centres: Places, outlines: list[Places], links: list[Link]) -> None:
        self.centres, self.outlines, self.links = centres, outlines, links
        self.halves = np.array([complex(abs(line.real).max(), abs(line.imag).max()) for line in outlines])
        self.controls: dict[int, Places] = {}
        self.curves: dict[int, Places] = {}
        self.blocked: set[int] = set()
        """The arrows that no one curve leads past the states."""
        self.boxes = list(zip(centres, self.halves, strict=True))
        bundles = defaultdict(list)
        for at, link in enumerate(links):
            bundles[min(link[:2]), max(link[:2])].append(at)
        for (one, other), bundle in sorted(bundles.items(), key=lambda item: abs(np.diff(centres[list(item[0])])[0])):
            if one != other:
                self._join(one, other, bundle)
        loops = [at for at, link in enumerate(links) if link.source == link.target]
        for at in loops:
            self._loop(at)
        self.flaws = len(self.blocked)
        self.routes: dict[int, Route] = {}

    def _depth(self, state: int, points: Places) -> Costs:
        """0 at the state's centre, 1 on its outline, and more outside."""
        corners = self.outlines[state]
        normals = ((np.roll(corners, -1) - corners) * 1j).conj()
        return ((points[..., None] - self.centres[state]) * (normals / (corners * normals).real)).real.max(axis=-1)

    def _drawn(self) -> Places:
        return np.concatenate([np.zeros(0, complex), *self.curves.values()])

    def _keep(self, at: int, controls: Places) -> None:
        """Cut the curve off at the two outlines."""
        t, (source, target, _) = np.linspace(0, 1, 161), self.links[at]
        points = _bezier(controls, t)
        leaving, arriving = self._depth(source, points), self._depth(target, points)
        first, last = np.argmax(leaving > 1), len(t) - 1 - np.argmax(arriving[::-1] > 1)
        start = np.interp(1, leaving[first - 1 : first + 1], t[first - 1 : first + 1])
        stop = np.interp(-1, -arriving[last : last + 2], t[last : last + 2])
        self.controls[at] = _part(controls, start, stop)
        self.curves[at] = _bezier(self.controls[at])

    def _join(self, one: int, other: int, bundle: list[int]) -> None:
        start, along = self.centres[one], self.centres[other] - self.centres[one]
        normal = 1j * along / abs(along)
        bundle.sort(key=lambda at: self.links[at].source != one, reverse=True)
        # Two arrows have their labels outside; more need room for them in between.
        widest = max(_extent(self.links[at].label, normal) for at in bundle[1:-1]) if len(bundle) > 2 else 0
        bows = (np.arange(len(bundle)) - (len(bundle) - 1) / 2) * max(_BOW, 13.5 + 2.7 * widest) * normal
        straight = start + along * np.array([0, 0.3, 0.7, 1]) + bows[:, None] * [0, 1, 1, 0]
        others = np.delete(np.arange(len(self.centres)), [one, other])
        beside = (self.centres[others] - start - along / 2) * 1j / normal
        t = np.linspace(0, 1, int(np.clip(abs(along) / 20, 40, 200)))
        fewest = np.inf
        for shapes in _DETOURS:
            moves = np.pad(shapes[:, :2] * normal + shapes[:, 2:] * [-along, along], ((0, 0), (1, 1)))
            room = complex(0.6 * abs(along), 0.75 * (abs(shapes).max() + abs(bows).max()))
            near = others[gap(beside, room) < abs(self.halves[others]) + _CLEAR]
            offsets = _bezier(straight + moves[:, None], t)[..., None] - self.centres[near]
            is_hit = (abs(offsets.real) < self.halves[near].real + _CLEAR) & (
                abs(offsets.imag) < self.halves[near].imag + _CLEAR
            )
            hits = is_hit.any(axis=(1, 2)).sum(axis=1)
            if hits.min() < fewest:
                fewest, free = hits.min(), moves[hits == hits.min()]
            if not fewest or (len(near) > _CROWD and len(moves) > 1):
                break
        self.blocked |= set(bundle) if fewest else set()
        cost = abs(free).sum(axis=1) + abs(free[:, 1] - free[:, 2])
        if len(free) > 1:
            curves = _bezier(straight.mean(axis=0) + free, _SAMPLES[5:-5])
            cost += 25 * np.isin(_cells(curves), _cells(self._drawn())).sum(axis=1)
        chosen = straight + free[np.argmin(cost)]
        for at, controls in zip(bundle, chosen, strict=True):
            self._keep(at, controls if self.links[at].source == one else controls[::-1])

    def _loop(self, at: int) -> None:
        state, _, label = self.links[at]
        centre, turns = self.centres[state], np.tile(_TURNS, len(_LOOPS))
        reach, width = np.repeat(_LOOPS, len(_TURNS), axis=0).T
        far = 1 / self._depth(state, centre + turns) + reach
        ahead, aside = far * turns / 0.75, 1j * width * turns
        controls = centre + np.column_stack([0 * ahead, ahead + aside, ahead - aside, 0 * ahead])
        curves, labels = _bezier(controls, _SAMPLES[6:-6]), centre + (far + 3 + _extent(label, turns)) * turns
        centres, halves = np.array(self.boxes[:state] + self.boxes[state + 1 :]).reshape(-1, 2).T
        drawn = self._drawn()
        drawn = drawn[abs(drawn - centre) < 250]
        gaps = [
            abs(curves[..., None] - drawn).min(axis=(1, 2), initial=99),
            gap(curves[..., None] - centres, halves).min(axis=(1, 2), initial=99),
            gap(labels[:, None] - drawn, label).min(axis=1, initial=99),
            gap(labels[:, None] - centres, halves + label).min(axis=1, initial=99),
        ]
        is_slanted = abs(turns.real * turns.imag) > 0.01
        cost = sum(200 / (2 + np.minimum(each, 22)) for each in gaps) + 2 * is_slanted - turns.imag / 2
        is_crowded = sum(link.source == link.target == state for link in self.links) > 2
        cost += reach / 2 + width / (1 if is_crowded else -3) + 100 * (gaps[0] < 4)
        self._keep(at, controls[np.argmin(cost)])
        self.boxes.append((labels[np.argmin(cost)], label))

    def finish(self, most_flaws: float) -> bool:
        """Place the labels and the heads, unless there come to be more flaws than this."""
        del self.boxes[len(self.centres) :]
        points = np.array([self.curves[at] for at in range(len(self.links))]).reshape(-1, len(_SAMPLES))
        lows, highs = (end(points.real, axis=1) + 1j * end(points.imag, axis=1) for end in (np.min, np.max))
        middles, reaches = (lows + highs) / 2, (highs - lows) / 2
        # Short arrows have the fewest places for a label.
        for at in sorted(self.curves, key=lambda at: abs(self.curves[at][-1] - self.curves[at][0])):
            curve, half = self.curves[at], self.links[at].label
            near = gap(middles - middles[at], reaches + reaches[at] + 2 * half) < 2 * _CLEAR
            place = self._label(curve, half, points[near & (np.arange(len(points)) != at)].ravel()) if half else 0
            if self.flaws > most_flaws:
                return False
            behind = np.minimum.accumulate(np.where(_SAMPLES < 0.5, np.inf, abs(curve - curve[-1])).clip(max=1e6))
            self.routes[at] = Route(_part(self.controls[at], 0, np.interp(-_HEAD, -behind, _SAMPLES)), curve[-1], place)
        return True

    def _label(self, curve: Places, half: complex, strangers: Places) -> complex:
        """A place that just clears the curve: the middle first, and the outer side of a bend before the inner."""
        at = np.round(_ALONG * (len(curve) - 1)).astype(int)
        normals = 1j * np.exp(1j * np.angle(curve[at + 2] - curve[at - 2]))
        bulges = ((curve[at] - (curve[0] + curve[-1]) / 2) / normals).real
        outward = np.where(np.where(abs(bulges) > 0.3, bulges, normals.imag - normals.real / 99) > 0, normals, -normals)
        sides = np.column_stack([outward, -outward]).ravel()
        places = np.repeat(curve[at], 2) + sides * (_extent(half, sides) + 2.5)
        centres, halves = np.array(self.boxes).T
        clearances = np.where(np.arange(len(centres)) < len(self.centres), 3, 8)  # from states, and from labels
        clashes = (
            1.0 * (gap(places[:, None] - curve, half) < 1).any(axis=1)
            + np.maximum(1 - gap(places[:, None] - strangers, half).min(axis=1, initial=99) / _CLEAR, 0)
            + 3 * np.maximum(1 - gap(places[:, None] - centres, halves + half) / clearances, 0).sum(axis=1)
        )
        best = np.argmin(clashes)
        self.flaws += bool(clashes[best])
        self.boxes.append((places[best], half))
        return complex(places[best])
