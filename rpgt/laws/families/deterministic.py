"""A fixed time."""

from collections.abc import Mapping

import numpy as np

from rpgt.laws.law import Law, whole
from rpgt.laws.maths import Floats, Maths, Number
from rpgt.laws.pieces import Atom, Piece
from rpgt.laws.symbolic import Symbolic, Symbols


class Deterministic(Law):
    name = "deterministic"
    forms = (("value",),)

    def mean_in(self, maths: Maths, given: Mapping[str, Number]) -> Number:
        return given["value"]

    def pieces(self) -> list[tuple[Floats, Piece]]:
        return whole(Atom(self.mean))

    def survival(self, t: Floats) -> Floats:
        return np.where(t < self.mean, 1.0, 0.0)

    def cdf(self, t: Floats) -> Floats:
        return np.where(t < self.mean, 0.0, 1.0)

    def density(self, t: Floats) -> Floats:
        return np.zeros(np.broadcast(t, self.mean).shape)

    def time_at(self, hazard: Floats) -> Floats:
        return self.mean + np.zeros_like(hazard)

    def symbolic(self, maths: Symbols, given: Mapping[str, Number]) -> list[Symbolic]:
        value = given["value"]
        return [Symbolic(moment=lambda n, s: value**n * maths.exp(-s * value), span=(value, value))]
