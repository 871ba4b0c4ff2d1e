"""Drawing from any law in a compiled loop.

A law's time T is `time_at(H)` for a standard exponential H, its cumulative hazard. A *table* has that function at
knots, and is straight between them. Atoms and gaps are exact. Elsewhere a time is off by less than 1e-5 of itself, and
by 1e-3 far out in a tail. Laws that differ only in scale share a table.

Tables lie end to end in one array. Each has its number of knots, and the scales of its two guides. Then come the
guides, and a hazard and a time for each knot. A *guide* gives the last knot before each of its cells, which are even in
the square root of the hazard or of the time, since knots crowd near 0.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rpgt.errors import RpgtError
from rpgt.jit import inner_loop
from rpgt.laws import Law
from rpgt.model.diagram import Floats
from rpgt.model.names import listed

_TOLERANCE = 1e-5
_MOST_HAZARD = 256.0
_FIRST_KNOTS = np.exp2(np.arange(-240, 33) / 4)
_PROBES = _FIRST_KNOTS[::16]
_EVEN = np.arange(0.05, 50, 0.1)
_GUIDED = 8
"""The guides reach to this hazard."""


class Draw(NamedTuple):
    """A law's times are `scale` times those of the table that begins at `start`."""

    start: int
    scale: float
    mean: float
    has_atoms: bool
    tail: float
    """How much the mean hazard of a draw grows for each power of the time by which draws are weighed."""


def refuse_general(laws: Mapping[str, Law]) -> None:
    if general := [name for name, law in laws.items() if not law.has_numbers]:
        raise RpgtError(
            f"the law of {listed(general)} is general, so there is nothing to draw its times from; "
            "give it a law such as weibull(shape=2, mean=24)"
        )


class Draws:
    def __init__(self) -> None:
        self._tables = [np.zeros(1)]
        self._size = 1
        self._starts: dict[bytes, tuple[int, float]] = {}
        self._known: dict[int, tuple[Law, Draw]] = {}

    def of(self, law: Law) -> Draw:
        """For a law at one point."""
        if id(law) not in self._known:
            with np.errstate(all="ignore"):
                self._known[id(law)] = law, self._add(law)
        return self._known[id(law)][1]

    def _add(self, law: Law) -> Draw:
        mean, kinks = float(law.mean), np.array(law.kinks(), float).ravel()
        scale = 1.0 if kinks.any() else mean  # an atom must keep its last digit
        shape = np.log(law.time_at(_PROBES) / scale).astype(np.float32)
        key = type(law).__name__.encode() + shape.tobytes() + kinks.tobytes() + law.cdf(kinks).tobytes()
        if key not in self._starts:
            hazard, time = _knots(law, kinks)
            weights = np.exp(-_EVEN) * (np.interp(_EVEN, hazard, time) / scale) ** 3
            self._starts[key] = self._size, float(np.clip(np.nan_to_num(weights @ _EVEN / weights.sum() - 1) / 3, 0, 3))
            self._tables.append(_table(hazard, time / scale))
            self._size += len(self._tables[-1])
        start, tail = self._starts[key]
        return Draw(start, scale, mean, any(chance > 0 for chance, _ in law.atoms()), tail)

    @property
    def tables(self) -> Floats:
        self._tables = [np.concatenate(self._tables)] if len(self._tables) > 1 else self._tables
        return self._tables[0]


def _knots(law: Law, kinks: Floats) -> tuple[Floats, Floats]:
    least, greatest = law.support()
    kinks = kinks[(kinks >= least) & (kinks <= greatest)]
    at_kinks = np.minimum(law.cumulative_hazard(np.append(np.nextafter(kinks, -1), kinks)), _MOST_HAZARD)
    hazard = np.concatenate([[0], at_kinks, _FIRST_KNOTS])
    time = np.concatenate([[least], kinks, kinks, law.time_at(_FIRST_KNOTS)])
    for _ in range(40):
        order = np.lexsort((time, hazard))
        hazard, time = hazard[order], np.minimum(np.maximum.accumulate(time[order]), 1e290)
        sloping = (np.diff(time) > 0) & (np.diff(hazard) > 1e-12 * hazard[1:]) & (hazard[1:] > _FIRST_KNOTS[0])
        middle, straight = (hazard[:-1] + hazard[1:])[sloping] / 2, (time[:-1] + time[1:])[sloping] / 2
        true = np.minimum(law.time_at(middle), 1e290)
        slack = np.clip(np.exp(middle / 4 - 1) / np.sqrt(np.minimum(middle, 1)), 1, 100)
        rough = np.abs(true - straight) > _TOLERANCE * slack * true + 1e-300
        if not rough.any() or len(hazard) > 100_000:
            break
        hazard, time = np.append(hazard, middle[rough]), np.append(time, true[rough])
    order = np.lexsort((time, hazard))
    hazard, time = hazard[order], np.maximum.accumulate(time[order])
    needed = np.r_[True, time[:-2] != time[2:], True]
    return np.append(hazard[needed], 1e300), np.append(time[needed], time[-1])


def _table(hazard: Floats, time: Floats) -> Floats:
    cells = len(hazard)
    reach = np.array([_GUIDED, max(np.interp(_GUIDED, hazard, time), 1e-290)])
    edges = np.outer(reach, np.linspace(0, 1 - 1e-14, cells + 1) ** 2)  # rounding must not put a value before its cell
    guides = np.searchsorted(hazard, edges[0], side="right") - 1, np.searchsorted(time, edges[1]) - 1, [cells - 1]
    return np.concatenate([[cells], cells / np.sqrt(reach), *guides, np.column_stack([hazard, time]).ravel()])


@inner_loop
def _cell(value: float, scale: float, cells: int) -> int:
    return int(min(math.sqrt(max(value, 0.0)) * scale, cells))


@inner_loop
def time_at(tables: Floats, start: int, hazard: float) -> float:
    cells = int(tables[start])
    knot = start + 6 + 2 * cells + 2 * int(tables[start + 3 + _cell(hazard, tables[start + 1], cells)])
    while tables[knot + 2] <= hazard:
        knot += 2
    share = (hazard - tables[knot]) / (tables[knot + 2] - tables[knot])
    return float(tables[knot + 1] + share * (tables[knot + 3] - tables[knot + 1]))


@inner_loop
def hazard_rate(tables: Floats, start: int, time: float) -> float:
    """Infinite at an atom, and from the greatest time on."""
    cells = int(tables[start])
    first, cell = start + 6 + 2 * cells, start + 4 + cells + _cell(time, tables[start + 2], cells)
    low, high = int(tables[cell]), min(int(tables[cell + 1]) + 2, cells - 1)
    while high - low > 1:
        middle = (low + high) >> 1
        if tables[first + 2 * middle + 1] < time:
            low = middle
        else:
            high = middle
    knot = first + 2 * high
    if tables[knot + 1] < time or (tables[knot + 1] == time and tables[knot + 3] == time):
        return np.inf
    return 0.0 if low < 0 else float((tables[knot] - tables[knot - 2]) / (tables[knot + 1] - tables[knot - 1]))
