"""What the renewal equations need of a law beside its survival and density: where it ends, breaks and bends."""

import math

import numpy as np

from rpgt.laws import Bell, Curve, Law
from rpgt.model.diagram import Floats

SINGULAR = 1e300
"""Stands for an infinite density, so that 0 times it is 0."""
DEPTH = 80.0
"""Minus the logarithm of the chance at which a law's tail is cut off."""
_HAZARDS = np.exp(np.arange(-50, math.log(DEPTH), 0.1))
_CLOSING_IN = np.exp2(np.arange(-46, -1, 0.25))


class Clock:
    def __init__(self, law: Law) -> None:
        self.law, self.mean = law, float(law.mean)
        pieces = [piece for weight, piece in law.pieces() if weight > 0]
        self._bells = [piece for piece in pieces if isinstance(piece, Bell)]
        self._curves = [piece for piece in pieces if isinstance(piece, Curve)]
        self.breaks = sorted({float(kink) for kink in law.kinks()} - {0})
        """The lags at which its density or its survival jumps."""
        self.atoms = np.array([atom for atom in law.atoms() if atom[0] > 0], float).reshape(-1, 2).T
        """Chances and lags."""
        tails = [np.exp(bell.centre + bell.upper_end(DEPTH)) for bell in self._bells]
        tails += [curve.time_at(np.array(DEPTH)) for curve in self._curves]
        self.end = max([*self.breaks, *map(float, tails)])
        widths = [np.minimum(np.exp(bell.centre), self.mean) * np.minimum(bell.spread, 1) for bell in self._bells]
        widths += [curve.time_at(np.array(1.8)) - curve.time_at(np.array(0.15)) for curve in self._curves]
        self.width = float(min(widths, default=math.inf))
        """The least time over which its density changes much, where it does not break."""
        self.is_sharp = bool(self.breaks) or self.width < 0.45 * self.mean

    def density(self, lags: Floats) -> Floats:
        return np.minimum(self.law.density(lags), SINGULAR)

    def mesh(self, pace: float) -> tuple[float, Floats]:
        """The least lag that counts, beside events at this `pace`, and the cuts that breaks and narrow peaks need."""
        least = [math.exp(max(float(bell.centre + bell.lower_end(pace)), -660)) for bell in self._bells]
        # On a lattice in log time, so that laws which race share their cuts.
        steps = [(bell, 2.0 ** math.floor(math.log2(bell.spread / 10))) for bell in self._bells if bell.spread < 1]
        cuts = [np.exp(step * (np.rint(bell.centre / step) + np.arange(-800, 300))) for bell, step in steps]
        for curve in self._curves:
            least.append(max(float(curve.time_at(_HAZARDS[0])), 1e-280))
            # Gauss's nodes must not round onto a break, where the density may have a pole.
            times = curve.time_at(_HAZARDS)
            cuts.append(times[~np.isclose(times[:, None], self.breaks, _CLOSING_IN[0], 0).any(axis=1)])
            cuts += [np.outer(self.breaks, 1 + np.append(_CLOSING_IN, -_CLOSING_IN)).ravel()]
        return min(least, default=math.inf), np.concatenate([self.breaks, *cuts])
