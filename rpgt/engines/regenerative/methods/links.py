"""What depends only on which states lead to which. It is kept, since a model is mostly solved with many values."""

from functools import cached_property, lru_cache

import numpy as np

from rpgt.engines.regenerative.chain import Chain
from rpgt.engines.regenerative.circuits import Levels, TooManyCircuits, simple_circuits
from rpgt.engines.regenerative.folding import Step, folding_order


class Links:
    def __init__(self, size: int, ends: bytes) -> None:
        self._after: dict[int, dict[int, None]] = {state: {} for state in range(size)}
        for source, target in zip(*np.frombuffer(ends, np.int32).reshape(2, -1).tolist(), strict=True):
            self._after[source][target] = None
        self._orders: dict[int, list[Step]] = {}
        self.has_many_paths: set[int] = set()
        """The bases from which the sum over paths has proved too slow."""

    @cached_property
    def best_base(self) -> int | None:
        """None if the circuits are too many to count."""
        try:
            return self.base_by_circuits()
        except TooManyCircuits:
            return None

    def base_by_circuits(self) -> int:
        """The same, or `TooManyCircuits`."""
        return Levels(simple_circuits(self._after)).best_base(self._after)

    def order(self, base: int) -> list[Step]:
        """Of folding."""
        if (order := self._orders.get(base)) is None:
            self._orders = {base: (order := list(folding_order(self._after, base)))}
        return order


_kept = lru_cache(8)(Links)


def links_of(chain: Chain) -> Links:
    return _kept(chain.size, np.array([chain.source, chain.target], np.int32).tobytes())
