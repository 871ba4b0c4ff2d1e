"""A fixed time, and then a law: shifted(3, weibull(shape=2, scale=24)) is the three-parameter Weibull law."""

import copy
from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from rpgt.laws.family import Dimension, Rule
from rpgt.laws.law import Law
from rpgt.laws.maths import Complexes, Floats, Maths, Number
from rpgt.laws.pieces import Atom, Curve, Piece, Stretch
from rpgt.laws.symbolic import Symbolic, Symbols


class Shifted(Law):
    name = "shifted"
    forms = ()
    pattern = ("shift", "law")
    example = "shifted(3, weibull(shape=2, scale=24))"

    @property
    def shift(self) -> Floats:
        return self.given["shift"]

    @cached_property
    def rest(self) -> Law:
        return self.parts[0].at(_without_shift(self.given))

    def dimension(self, key: str) -> Dimension:
        return "time" if key == "shift" else self.parts[0].dimension(key)

    def is_whole(self, key: str) -> bool:
        return key != "shift" and self.parts[0].is_whole(key)

    def is_adjustable(self, key: str) -> bool:
        return key == "shift" or self.parts[0].is_adjustable(key)

    def relaxed(self) -> Law:
        law = copy.copy(self)
        law.parts = (self.parts[0].relaxed(),)
        return law.at(self.given)

    def room(self, key: str) -> Floats:
        return self.mean if key == "shift" else self.rest.room(key)

    def rules(self) -> Iterator[Rule]:
        yield "shift", self.shift >= 0, "0 or more"
        yield from self.rest.rules()

    def sizes(self) -> dict[str, Floats]:
        return self.rest.sizes() | {"mean": self.mean}

    def totals(self) -> Iterator[Floats]:
        return self.rest.totals()

    def doubts(self) -> Iterator[str]:
        return self.rest.doubts()

    def mean_in(self, maths: Maths, given: Mapping[str, Number]) -> Number:
        return given["shift"] + self.parts[0].mean_in(maths, _without_shift(given))

    def simple_terms(self) -> list[tuple[Floats, Law]]:
        return [(weight, self._around(law)) for weight, law in self.rest.simple_terms()]

    def pieces(self) -> list[tuple[Floats, Piece]]:
        return [(weight, self._later(law)) for weight, law in self.rest.simple_terms()]

    def _later(self, law: Law) -> Piece:
        ((_, piece),), shift = law.pieces(), self.shift
        if isinstance(piece, Atom):
            return Atom(shift + piece.time)
        if isinstance(piece, Stretch):
            return Stretch(shift + piece.low, shift + piece.high)
        later = self._around(law)
        return Curve(*later.support(), later.cdf, later.survival, later.time_at)

    def _around(self, law: Law) -> "Shifted":
        later = Shifted(**law.given | {"shift": self.shift + law.given.get("shift", 0)})
        later.parts = law.parts if "shift" in law.given else (law,)
        return later

    def support(self) -> tuple[Floats, Floats]:
        low, high = self.rest.support()
        return self.shift + low, self.shift + high

    def _since(self, t: Floats) -> Floats:
        """t - shift; but where t is a kink, the kink's own time, which the subtraction may miss by rounding."""
        since = np.maximum(t - self.shift, 0)
        for kink in self.rest.kinks():
            since = np.where(t == self.shift + kink, kink, since)
        return since

    def survival(self, t: Floats) -> Floats:
        return self.rest.survival(self._since(t))

    def cdf(self, t: Floats) -> Floats:
        return self.rest.cdf(self._since(t))

    def density(self, t: Floats) -> Floats:
        return np.where(t < self.shift, 0, self.rest.density(self._since(t)))

    def time_at(self, hazard: Floats) -> Floats:
        return self.shift + self.rest.time_at(hazard)

    def sample(self, random: "np.random.Generator", size: int) -> Floats:
        return self.shift + self.rest.sample(random, size)

    def transform(self, s: Complexes) -> Complexes:
        return np.exp(-s * self.shift) * self.rest.transform(s)

    def symbolic(self, maths: Symbols, given: Mapping[str, Number]) -> list[Symbolic]:
        terms = self.parts[0].symbolic(maths, _without_shift(given))
        return [term._replace(shift=given["shift"] + term.shift) for term in terms]


def _without_shift(given: Mapping[str, Number]) -> dict[str, Number]:
    return {key: value for key, value in given.items() if key != "shift"}
