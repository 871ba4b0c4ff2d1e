"""One of several laws, each with its chance: mixture(0.9, LAW, 0.1, LAW).

The keywords of its second part are weight_2, and those of that law with _2 after them.
"""

import copy
from collections.abc import Iterator, Mapping

import numpy as np

from rpgt.laws.family import Dimension, Rule
from rpgt.laws.law import Law
from rpgt.laws.maths import Floats, Maths, Number
from rpgt.laws.weighted import Weighted


class Mixture(Weighted):
    name = "mixture"
    forms = ()
    pattern = ("weight", "law", ...)
    example = "mixture(0.9, exponential(mean=2), 0.1, weibull(shape=2, mean=24))"
    _adds_up = True

    def _owner(self, key: str) -> tuple[Law, str]:
        stem, _, number = key.rpartition("_")
        return self.parts[int(number) - 1], stem

    def dimension(self, key: str) -> Dimension:
        part, stem = self._owner(key)
        return "number" if stem == "weight" else part.dimension(stem)

    def is_whole(self, key: str) -> bool:
        part, stem = self._owner(key)
        return stem != "weight" and part.is_whole(stem)

    def is_adjustable(self, key: str) -> bool:
        part, stem = self._owner(key)
        return stem != "weight" and part.is_adjustable(stem)

    def relaxed(self) -> Law:
        law = copy.copy(self)
        law.parts, law._adds_up = tuple(part.relaxed() for part in self.parts), False
        return law.at(self.given)

    def room(self, key: str) -> Floats:
        stem, _, number = key.rpartition("_")
        return np.ones_like(self.given[key]) if stem == "weight" else self.terms[int(number) - 1][1].room(stem)

    def rules(self) -> Iterator[Rule]:
        for number, (_, law) in enumerate(self.terms, 1):
            yield f"weight_{number}", self.given[f"weight_{number}"] >= 0, "0 or more"
            yield from ((f"{key}_{number}", holds, rule) for key, holds, rule in law.rules())

    def sizes(self) -> dict[str, Floats]:
        return {
            f"{key}_{number}": value
            for number, (_, law) in enumerate(self.terms, 1)
            for key, value in (law.sizes() | {"mean": law.mean}).items()
        }

    def totals(self) -> Iterator[Floats]:
        if self._adds_up:
            yield np.sum(
                np.broadcast_arrays(*(self.given[f"weight_{at + 1}"] for at in range(len(self.parts)))), axis=0
            )
        for _, law in self.terms:
            yield from law.totals()

    def doubts(self) -> Iterator[str]:
        return (doubt for _, law in self.terms for doubt in law.doubts())

    def terms_in(self, maths: Maths, given: Mapping[str, Number]) -> list[tuple[Number, Law, dict[str, Number]]]:
        owned: list[dict[str, Number]] = [{} for _ in self.parts]
        for key, value in given.items():
            stem, _, number = key.rpartition("_")
            owned[int(number) - 1][stem] = value
        weights = [own.pop("weight") for own in owned]
        total = sum(weights[1:], weights[0])
        return [(weight / total, part, own) for weight, part, own in zip(weights, self.parts, owned, strict=True)]
