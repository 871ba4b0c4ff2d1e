"""A time that is equally likely anywhere from low to high."""

from collections.abc import Iterator, Mapping

import numpy as np

from rpgt.laws.family import Rule
from rpgt.laws.law import Law, whole
from rpgt.laws.maths import Floats, Maths, Number
from rpgt.laws.pieces import Piece, Stretch
from rpgt.laws.symbolic import Symbolic, Symbols


class Uniform(Law):
    name = "uniform"
    forms = (("low", "high"),)

    @property
    def low(self) -> Floats:
        return self.given["low"]

    @property
    def high(self) -> Floats:
        return self.given["high"]

    def room(self, key: str) -> Floats:
        return self.high

    def rules(self) -> Iterator[Rule]:
        yield "low", self.low >= 0, "0 or more"
        yield "high", ~(self.high <= self.low), "more than low"

    def sizes(self) -> dict[str, Floats]:
        return super().sizes() | {"low": np.where(self.low == 0, 1, self.low)}

    def mean_in(self, maths: Maths, given: Mapping[str, Number]) -> Number:
        return (given["low"] + given["high"]) / 2

    def pieces(self) -> list[tuple[Floats, Piece]]:
        return whole(Stretch(self.low, self.high))

    def survival(self, t: Floats) -> Floats:
        return np.clip((self.high - t) / (self.high - self.low), 0, 1)

    def cdf(self, t: Floats) -> Floats:
        return np.clip((t - self.low) / (self.high - self.low), 0, 1)

    def density(self, t: Floats) -> Floats:
        return ((t >= self.low) & (t < self.high)) / (self.high - self.low)

    def time_at(self, hazard: Floats) -> Floats:
        return self.low - (self.high - self.low) * np.expm1(-hazard)

    def symbolic(self, maths: Symbols, given: Mapping[str, Number]) -> list[Symbolic]:
        low, high = given["low"], given["high"]
        return [
            Symbolic(
                lambda t: (1 / (high - low).expression, (high.expression - t) / (high - low).expression),
                lambda n, s: maths.power_integral(n, s, low, high) / (high - low),
                span=(low, high),
            )
        ]
