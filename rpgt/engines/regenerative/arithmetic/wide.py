"""V as numbers of any size: along a long chain, it spans more than the range of a float."""

from typing import NamedTuple

import numpy as np

from rpgt.engines.regenerative.arithmetic.rows import column_sums
from rpgt.model.diagram import Floats, Ints, greatest


class Wide(NamedTuple):
    """mantissa × 2^exponent, by state and point. Only ratios matter. Callers turn NumPy's warnings of range off."""

    mantissa: Floats
    exponent: Ints | None = None

    def scaled(self) -> Floats:
        """As floats whose largest is about 1, so that the smallest may underflow to 0."""
        if self.exponent is None:
            visits = self.mantissa
            return visits / (greatest(visits) if visits.shape[1] == 1 else visits.max(axis=0))
        mantissa, extra = np.frexp(self.mantissa)
        exponent = np.where(mantissa == 0, -(2**60), self.exponent.astype(np.int64) + extra)
        return _ldexp(mantissa, exponent - exponent.max(axis=0))

    def relative_to(self, state: int) -> Floats:
        """As floats with 1 for this state: 0 or infinite where that is out of range."""
        ratio = self.mantissa / self.mantissa[state]
        return ratio if self.exponent is None else _ldexp(ratio, self.exponent - self.exponent[state])

    def sum_over_last(self, weights: Floats) -> Floats:
        """Σ V·weight over all states but the last, with 1 for the last. One V may overflow where the sum does not."""
        total = column_sums(self.relative_to(-1)[:-1] * weights)
        if greatest(total) < np.inf:
            return total
        mantissa, extra = np.frexp(self.mantissa)
        exponent = extra.astype(np.int64) + (0 if self.exponent is None else self.exponent)
        exponent[-1] += 600
        again = column_sums(Wide(mantissa, exponent).relative_to(-1)[:-1] * weights) * 2.0**600
        return np.where(np.isinf(total), again, total)

    def base_in_range(self) -> int:
        """The first state, unless V from there would overflow at the first point: then the most visited."""
        return 0 if np.isfinite(self.relative_to(0)[:, 0]).all() else int(self.scaled()[:, 0].argmax())


def _ldexp(mantissa: Floats, exponent: Ints) -> Floats:
    return np.ldexp(mantissa, np.minimum(np.maximum(exponent, -5000), 5000).astype(np.int32))
