"""Rising orders, and the error that they show.

At each *level* every law gets more phases, and a fit some 30 times closer. The difference between two levels is about
the error of the lower, and so well above that of the higher. Since two may agree by chance, the difference before
that counts too.
"""

from collections.abc import Sequence

import numpy as np

from rpgt.engines.phases.fit import Phases, fits_of, stages_of
from rpgt.laws import Law
from rpgt.model.diagram import Floats

_TOLERANCES = (1e-1, 3e-3, 1e-4, 3e-6, 1e-7, 3e-9)
_STRICT_TOLERANCES = (1e-4, 3e-6, 1e-7, 3e-9, 3e-9)
"""Of the levels that follow."""
LEVELS = len(_TOLERANCES) + len(_STRICT_TOLERANCES)
_GROWTH = 1.15
_SAFETY = 3
_FALL = 30
"""The most by which the error is trusted to fall from one level to the next."""


class Clock:
    """A law in a model. `pace` is the rate of the quickest thing that goes on beside it."""

    def __init__(self, law: Law, pace: float) -> None:
        self.law, self._pace, self.stages = law, pace, stages_of(law)
        self._fits = None if self.stages else fits_of(law, pace)
        self._found: list[Phases] = []

    def phases(self, level: int) -> Phases | None:
        """None where no fit is close enough."""
        if self._fits is None:
            return self.stages
        while len(self._found) <= level:
            fits, late = self._fits, len(self._found) - len(_TOLERANCES)
            tolerance = _TOLERANCES[min(len(self._found), len(_TOLERANCES) - 1)]
            if late >= 0 and fits.has_rare_ends:
                fits, tolerance = fits_of(self.law, self._pace, strict=True), _STRICT_TOLERANCES[late]
            if (fit := fits.within(tolerance, _GROWTH * len(self._found[-1].start) if self._found else 0)) is None:
                return None
            self._found.append(fit)
        return self._found[level].slowed(float(self.law.mean))


def error_of(values: Sequence[Floats]) -> Floats:
    """That of the last of three or more levels."""
    earlier, later = np.abs(np.diff(values[-3:], axis=0))
    return _SAFETY * np.maximum(later, earlier / _FALL)
