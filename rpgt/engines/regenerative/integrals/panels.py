"""Laws on panels of log time, with Gauss-Legendre nodes in each. Arrays go by point, panel and node."""

from functools import cached_property, reduce

import numpy as np

from rpgt.laws import TOGETHER, UNDERFLOW, Atom, Bell, Curve, Law, Stretch
from rpgt.model.diagram import Floats, Mask

NODES, WEIGHTS = (np.polynomial.legendre.leggauss(12) + np.array([[1], [0]])) / 2
"""On the interval from 0 to 1."""
_AROUND_A_MODE = np.concatenate([-(2.0 ** np.arange(-1, 15)), [0], 2.0 ** np.arange(-1, 8)])
_AROUND_A_DECAY = np.array([-45, -30, -18, -10, -5, -2, 0, 1.5, 3, 4, 5, 5.7, 6.2, 6.55])
_HAZARDS = np.exp(np.append([-600, -300, -150, -80], _AROUND_A_DECAY))
_CLOSING_IN = 4.0 ** -np.arange(1, 23)


def cuts_for(laws: dict[int, Law], rates: Floats, settle: bool) -> tuple[Floats, dict[int, Floats]]:
    """Log times, by point, at which any of the laws bends or breaks, or exp(-rate·t) does for a row of `rates`; and
    the one by which each law has ended, but for a chance that underflows.

    If a break in a law can start a quick exponential change, which must then `settle`, more cuts follow each break.
    """
    fastest, slowest = rates.max(axis=0)[:, None], np.where(rates > 0, rates, np.inf).min(axis=0)[:, None]
    quickest = reduce(np.maximum, (1 / law.mean for law in laws.values()), fastest)
    cuts = [_AROUND_A_DECAY - np.log(rate) for rate in (quickest, fastest, slowest)]
    ends = dict.fromkeys(laws, np.full(fastest.shape, -np.inf))
    for clock, piece in ((clock, piece) for clock, law in laws.items() for _, piece in law.pieces()):
        if isinstance(piece, Bell):
            bottom, top = piece.lower_end(quickest), piece.upper_end(UNDERFLOW)
            around = np.clip(np.minimum(piece.spread, 1) * _AROUND_A_MODE, bottom, top)
            cuts += [piece.centre + bottom, piece.centre + around, piece.centre + top]
            ends[clock] = np.maximum(ends[clock], cuts[-1])
            continue
        kinks = [piece.time] if isinstance(piece, Atom) else [piece.low, piece.high]
        ends[clock] = np.maximum(ends[clock], np.log(kinks[-1]))
        if isinstance(piece, Curve):
            steps = np.concatenate([-_CLOSING_IN, [0], _CLOSING_IN])  # on a pole of the density
            cuts += [np.log(piece.time_at(_HAZARDS)), *(np.log(kink) + steps for kink in (*kinks, *piece.kinks))]
        else:
            for kink in kinks:
                cuts.append(np.log(kink) + np.append(0, _CLOSING_IN[settle * (kink * fastest).max() * _CLOSING_IN > 1]))
    every = np.hstack([np.atleast_1d(cut) + np.zeros(fastest.shape) for cut in cuts])
    return np.where(np.isfinite(every), every, cuts[0][:, :1]), ends


class Panels:
    def __init__(self, cuts: Floats) -> None:
        self.cuts, widths = cuts, np.diff(cuts)[..., None]
        self.log_time = cuts[:, :-1, None] + widths * NODES
        self.time, self.weights = np.exp(self.log_time), widths * WEIGHTS
        self.dt = self.time * self.weights
        self.ends = np.exp(cuts[:, 1:])
        """The time at the end of each panel. A `Clock` puts in those of its atoms, to the last bit."""

    def halved(self) -> "Panels":
        return Panels(np.sort(np.hstack([self.cuts, (self.cuts[:, 1:] + self.cuts[:, :-1]) / 2])))


class Clock:
    """A law, in columns, on the panels. Each of its atoms lies at the end of one."""

    def __init__(self, law: Law, panels: Panels) -> None:
        self._law, self._panels, self._pieces = law, panels, law.pieces()
        self.atoms = np.zeros(panels.ends.shape)
        """The chance that it ends just as the panel does."""
        self.is_due: Mask = np.zeros(panels.ends.shape, bool)
        """Whether it has an atom then, or as good as then."""
        if atoms := law.atoms():
            column = np.zeros((len(panels.ends), 1))
            chances, times = (np.hstack([part + column for part in parts]) for parts in zip(*atoms, strict=True))
            for point, (ends, chance, time) in enumerate(zip(panels.cuts[:, 1:], chances, times, strict=True)):
                self._place(point, ends, chance[chance > 0], time[chance > 0])

    def _place(self, point: int, ends: Floats, chances: Floats, times: Floats) -> None:
        logs = np.log(times)
        # The logarithm of a time may differ in its last bit from one array to the next.
        panel = np.searchsorted(ends, logs - 2 * np.spacing(np.abs(logs)))
        within = panel < len(ends)
        np.add.at(self.atoms[point], panel[within], chances[within])
        self._panels.ends[point, panel[within]] = times[within]
        logs.sort()
        self.is_due[point] = np.searchsorted(logs, ends - TOGETHER) < np.searchsorted(logs, ends + TOGETHER)

    def _by_node(self, values: Floats) -> Floats:
        return np.broadcast_to(values, self._rows.shape).reshape(self._panels.time.shape)

    @cached_property
    def _rows(self) -> Floats:
        return self._panels.log_time.reshape(len(self.atoms), -1)

    @cached_property
    def survival(self) -> Floats:
        """At the nodes. A bell's is taken in log time, since it may begin at times too small for a float."""
        bells = [w * piece.survival(self._rows - piece.centre) for w, piece in self._pieces if isinstance(piece, Bell)]
        return self._by_node(
            np.sum(bells, axis=0) if len(bells) == len(self._pieces) else self._law.survival(np.exp(self._rows))
        )

    @cached_property
    def survival_at_ends(self) -> Floats:
        return self._law.survival(self._panels.ends)

    @cached_property
    def masses(self) -> Floats:
        """The density at each node, times the node's weight."""
        panels, density, curves = self._panels, np.zeros(self._rows.shape), []
        for weight, piece in self._pieces:
            if isinstance(piece, Bell):
                density += weight * piece.density(self._rows - piece.centre)
            elif isinstance(piece, Stretch):
                inside = (self._rows > np.log(piece.low)) & (self._rows < np.log(piece.high))
                density += np.where(inside, weight * np.exp(self._rows) / (piece.high - piece.low), 0)
            elif isinstance(piece, Curve):
                times = np.hstack([np.zeros_like(panels.ends[:, :1]), panels.ends])
                below, above = piece.cdf(times), piece.survival(times)
                curves.append(weight * np.maximum(np.where(below[:, 1:] < 0.5, np.diff(below), -np.diff(above)), 0))
        masses = self._by_node(density) * panels.weights
        if curves:
            # Beside a pole, floats are too coarse to add up a density. It only shares out each panel's true chance.
            shape = np.maximum(self._by_node(self._law.density(np.exp(self._rows))) * panels.dt - masses, 0)
            shares = shape / shape.sum(axis=2, keepdims=True)
            masses += np.sum(curves, axis=0)[..., None] * np.where(
                np.isfinite(shares).all(axis=2, keepdims=True), shares, WEIGHTS
            )
        return masses
