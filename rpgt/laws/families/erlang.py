"""The Erlang law: a whole number of like exponential stages, one after another."""

from collections.abc import Iterator

import numpy as np

from rpgt.laws.families.gamma import Gamma
from rpgt.laws.family import Rule
from rpgt.laws.law import Law


class Erlang(Gamma):
    name = "erlang"

    def is_whole(self, key: str) -> bool:
        return key == "shape"

    def relaxed(self) -> Law:
        return Gamma(**self.given)

    def rules(self) -> Iterator[Rule]:
        yield (
            "shape",
            (self.shape >= 1) & (self.shape == np.rint(self.shape)),
            "a whole number from 1 up (or use gamma)",
        )
        yield from (rule for rule in super().rules() if rule[0] != "shape")
