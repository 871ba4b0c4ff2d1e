"""Telling from a matrix's sums that it is not the matrix of rates that it is taken for.

The rows of a generator add up to 0, and those of a discrete-time chain's matrix to 1. No solver needs the diagonal,
but it betrays a matrix that is written by columns, that holds probabilities, or that has lost a rate.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rpgt import limits
from rpgt.errors import RpgtError
from rpgt.model.diagram import Floats, Mask
from rpgt.model.doubts import ROUNDING
from rpgt.model.names import fold
from rpgt.model.parser import parse
from rpgt.model.units_of_measure import unit_of

STEPS = (
    "these add up to 1 with the diagonal, so they are a discrete-time chain's probabilities, not rates; "
    "a rate is about the probability divided by the length of a step"
)
BY_COLUMNS = "the columns add up to 0, not the rows: rpgt reads from a row's state to a column's; transpose it"
CONTRADICTED = "the diagonal is ignored, but it contradicts its row"
_ALL_ONE = "the matrix is read as rates, but each of its rows or columns adds up to 1, as probabilities do"


class Misreading(NamedTuple):
    cause: str
    state: int
    is_certain: bool


def misreading(diagonal: Floats, out: Floats, into: Floats, moves: int) -> Misreading | None:
    """What the diagonal and the sums of the other entries, by row and by column, say against reading them as rates.

    An entry of the diagonal that is 0 or NaN is taken as not given.
    """
    given = np.isfinite(diagonal) & (diagonal != 0)
    own = np.where(given, diagonal, 0)
    wrong = np.flatnonzero(given & np.isfinite(out) & ~_near(np.abs(own), out))
    is_stochastic = any(adds_up_to_one(sums + own) for sums in (out, into))
    if is_stochastic and (own > 0).any() and (own >= 0).all():
        return Misreading(STEPS, int(wrong[0] if len(wrong) else own.argmax()), bool(len(wrong)))
    if len(wrong):
        is_transposed = _near(np.abs(own), into)[given].all()
        return Misreading(BY_COLUMNS if is_transposed else CONTRADICTED, int(wrong[0]), bool(is_transposed))
    return Misreading(_ALL_ONE, 0, False) if is_stochastic and moves > np.count_nonzero(out) else None


def sums_by(states: ArrayLike, values: ArrayLike, size: int) -> Floats:
    return np.bincount(np.asarray(states, np.intp), np.asarray(values), size).astype(float, copy=False)


def adds_up_to_one(sums: Floats) -> bool:
    """Whether the sums of all states that have any entry are 1, to rounding."""
    return bool(sums.any() and _near(sums[sums != 0], 1).all())


def _near(values: Floats, others: Floats | float) -> Mask:
    return np.abs(values - others) <= ROUNDING * np.maximum(values, others)


class Trial:
    """Gives expressions values, so that sums in symbols can be compared. Any unrelated numbers will do for them."""

    def __init__(self, definitions: Mapping[str, object] | None = None) -> None:
        self._definitions = {fold(name): str(text) for name, text in (definitions or {}).items()}
        self._values: dict[str, float] = {}

    def value(self, text: str, takes_new: bool = True, depth: int = 0) -> float:
        """NaN if it cannot be read, or has a name that is new and may not be."""
        try:
            expression = parse(text)
        except RpgtError:
            return math.nan
        for name in map(fold, expression.names):
            if name in self._values or depth > limits.NESTING:
                continue
            if name in self._definitions:
                self._values[name] = self.value(self._definitions.pop(name), True, depth + 1)
            elif name in expression.after_numbers and (unit := unit_of(name)):
                self._values[name] = float(unit.hours**unit.power)
            elif takes_new:
                self._values[name] = 0.25 / math.sqrt(len(self._values) + 2)
        return float(expression.value({name: self._values.get(fold(name), math.nan) for name in expression.names}))
