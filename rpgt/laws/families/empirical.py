"""Equally likely values, such as the times in a record: empirical(2, 3.5, 8). Its keywords are value_1, value_2, ..."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from rpgt.laws.families.deterministic import Deterministic
from rpgt.laws.law import Law
from rpgt.laws.maths import Floats, Maths, Number
from rpgt.laws.weighted import Weighted


class Empirical(Weighted):
    name = "empirical"
    forms = ()
    pattern = ("value", ...)
    example = "empirical(2, 3.5, 8)"

    def is_adjustable(self, key: str) -> bool:
        return False

    def terms_in(self, maths: Maths, given: Mapping[str, Number]) -> list[tuple[Number, Law, dict[str, Number]]]:
        share = maths.number(1) / len(given)
        return [(share, Deterministic(), {"value": value}) for value in given.values()]

    @cached_property
    def _sorted(self) -> Floats | None:
        """Its values, if it is at one point: then a search does for a sum over them all."""
        values = np.sort(np.broadcast_arrays(*self.given.values()), axis=0)
        return values if values.ndim == 1 else None

    def cdf(self, t: Floats) -> Floats:
        return super().cdf(t) if self._sorted is None else np.searchsorted(self._sorted, t, "right") / len(self.given)

    def survival(self, t: Floats) -> Floats:
        return super().survival(t) if self._sorted is None else 1 - self.cdf(t)

    def density(self, t: Floats) -> Floats:
        return np.zeros(np.broadcast(t, self.mean).shape)

    def sample(self, random: "np.random.Generator", size: int) -> Floats:
        return random.choice(np.ravel(list(self.given.values())), size)
