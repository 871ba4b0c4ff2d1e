"""Rising orders, and the error that they show.

At each *level* every law gets more phases, and a fit some 30 times closer. The difference between two levels is about
the error of the lower, and so well above that of the higher. Since two may agree by chance, the difference before
that counts too.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from rpgt.engines.phases.ages import Ages
from rpgt.engines.phases.fit import Fits, Phases, Setting, fits_of, stages_of
from rpgt.engines.phases.work import OutOfWork
from rpgt.laws import Law
from rpgt.model.diagram import NONE, Floats

_TOLERANCES = (1e-1, 3e-3, 1e-4, 3e-6, 1e-7, 3e-9)
_STRICT_TOLERANCES = (1e-4, 3e-6, 1e-7, 3e-9, 3e-9)
"""Of the levels that follow."""
LEVELS = len(_TOLERANCES) + len(_STRICT_TOLERANCES)
_GROWTH = 1.15
_SAFETY = 10
_FALL = 30
"""The most by which the error is trusted to fall from one level to the next."""
_BEST_FALL = 100.0
"""The most that is hoped for."""
_FLOOR = 1e-8
"""Of a value, or of what a chance lacks of 1. Closer than this, the fits share their rounding errors."""


class Clock:
    """A law in its setting."""

    def __init__(self, law: Law, setting: Setting) -> None:
        self._law, self._setting, self._stages = law, setting, stages_of(law)
        self._found: list[Phases] = []

    @cached_property
    def _fits(self) -> Fits:
        return fits_of(self._law, self._setting)

    def phases(self, level: int) -> Phases:
        if self._stages:
            return self._stages
        while len(self._found) <= level:
            fits, late = self._fits, len(self._found) - len(_TOLERANCES)
            tolerance = _TOLERANCES[min(len(self._found), len(_TOLERANCES) - 1)]
            if late >= 0 and fits.has_rare_ends:
                fits, tolerance = fits_of(self._law, self._setting, strict=True), _STRICT_TOLERANCES[late]
            if (fit := fits.within(tolerance, _GROWTH * len(self._found[-1].start) if self._found else 0)) is None:
                raise OutOfWork
            self._found.append(fit)
        return self._found[level].slowed(float(self._law.mean))


def settings(ages: Ages, laws: Sequence[Law]) -> dict[int, Setting]:
    """By clock."""
    rates = dict.fromkeys(ages.states, 0.0)
    for move in ages.moves:
        rates[move.source] += move.weight * (move.clock == NONE)
    own = {clock: Setting(1 / float(laws[clock].mean), _decay(laws[clock])) for clock in ages.clocks}
    beside = {clock: {Setting(0, 2)} for clock in ages.clocks}
    for state, running in ages.running.items():
        for clock in running:
            beside[clock] |= {Setting(rates[state], 2), *(own[other] for other in running - {clock})}
    return {clock: Setting(max(all_of).pace, min(one.decay for one in all_of)) for clock, all_of in beside.items()}


def _decay(law: Law) -> float:
    """Its transform falls as the power of t with which it starts. A fixed time reads another law at one instant."""
    if law.atoms():
        return 1
    first, second = law.cdf(law.mean * np.array([1e-7, 1e-6]))
    return 2 if not second < 30 * first else 1 if second > 4 * first else 0.5


def error_of(values: Sequence[Floats]) -> Floats:
    """That of the last of three or more levels."""
    earlier, later = np.abs(np.diff(values[-3:], axis=0))
    return _SAFETY * (later + earlier / _FALL) + _FLOOR * np.minimum(np.abs(values[-1]), np.abs(1 - values[-1]))


def least_error(values: Sequence[Floats], further: int) -> Floats:
    """What `error_of` may come down to at best, with so many further levels."""
    return _SAFETY / _FALL * np.abs(values[-1] - values[-2]) / _BEST_FALL ** (further - 1)
