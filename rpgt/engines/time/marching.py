"""The equations of `phases` at one level, followed from the start through one window of time after another.

In each window, exp(Qt)·x comes from Arnoldi's method on (I - γQ)⁻¹, whose steps do not depend on the fast rates.
Windows grow as what is quick dies away, and shrink where an oscillation does not. A *calendar* is a fixed time that
runs from the start and is restarted only by its own end. Windows stop at its instants, where x jumps, so it is exact.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from rpgt.engines.phases.balance import gmres, orthogonalise, times_spent
from rpgt.engines.phases.equations import Equations
from rpgt.engines.phases.work import Work
from rpgt.engines.time.krylov import first_column
from rpgt.laws import TOGETHER
from rpgt.laws.maths import Complexes
from rpgt.model.diagram import Floats

_GROWTH = 8
_SHIFTS_A_WINDOW = 20
_MOST_STEPS = 60
_DENSE = 300
"""Unknowns of the entries, up to which their equations are solved directly."""
_PROBES = np.array([1 / 16, 1 / 4, 1])


def _coefficients(small: Complexes, lags: Floats, averaged: bool = False) -> Complexes:
    return first_column(small, lags, averaged, harmless=1e6)[0]


class _Window(NamedTuple):
    start: float
    shift: float
    small: Complexes
    """(I - γQ)⁻¹ in the window's basis."""
    rewards: Complexes
    """By vector of the basis and quantity."""
    before: Floats
    """What was earned until its start."""

    def at(self, lags: Floats, cumulative: bool) -> Floats:
        values = (_coefficients(self.small, lags / self.shift, cumulative) @ self.rewards).real
        return self.before + lags[:, None] * values if cumulative else values


class March:
    """`rewards` has, by quantity, what each unknown earns in a unit of time, and then when each calendar ends there."""

    def __init__(
        self, equations: Equations, rewards: Complexes, calendars: Mapping[int, float], tolerance: float, work: Work
    ) -> None:
        self._equations, self._rewards, self._calendars = equations, rewards, calendars
        self._tolerance, self._work = tolerance, work
        self._resolvents: dict[float, Callable[[Complexes], Complexes]] = {}
        self._windows: list[_Window] = []
        self.instants: list[float] = []
        self.counted = np.zeros(rewards.shape[1], bool)

    def follow(self, times: Floats, first: float) -> None:
        """Past the last of the `times`, which are in order. `first` is the length of the first window."""
        equations, size = self._equations, self._equations.size
        x, earned = equations.starting[:, [0]].toarray().ravel(), np.zeros(self._rewards.shape[1])
        now, length, ended = 0.0, first, dict.fromkeys(self._calendars, 0)
        while now <= times[-1] * (1 + TOGETHER):
            due = {clock: (ended[clock] + 1) * period for clock, period in self._calendars.items()}
            length = min(length, max(1.01 * times[-1] - now, times[-1] / 100), *(time - now for time in due.values()))
            asked = times[np.searchsorted(times, now + 1e-6 * length) :][:1] - now
            found = self._window(x, length, np.append(asked[asked < length], _PROBES * length))
            if found is None:
                length /= 4
                continue
            shift, small, basis = found
            self._windows.append(window := _Window(now, shift, small, basis @ self._rewards[:size], earned))
            x = _coefficients(small, np.array([length / shift]))[0] @ basis
            earned, now = window.at(np.array([length]), True)[0], now + length
            length *= _GROWTH if len(small) < 0.7 * _MOST_STEPS else 1
            for clock in sorted(clock for clock, time in due.items() if time <= now * (1 + TOGETHER)):
                ends, holding = equations.ends(clock), equations.holding(clock)
                counts = (x @ self._rewards[ends]).real
                x = np.where(holding, 0, x) + equations.starting @ (equations.leaving[:, ends] @ x)
                now, earned, ended[clock] = due[clock], earned + counts, ended[clock] + 1
                self.instants.append(now)
                self.counted |= counts != 0
        self._resolvents.clear()

    def at(self, times: Floats, cumulative: bool) -> Floats:
        """By time and quantity. At a jump, the value is that which follows."""
        numbers = np.searchsorted([window.start for window in self._windows], times * (1 + TOGETHER), "right") - 1
        values = np.empty((len(times), self._rewards.shape[1]))
        for number in np.unique(numbers).tolist():
            window, some = self._windows[number], numbers == number
            values[some] = window.at(np.maximum(times[some] - window.start, 0), cumulative)
        return values

    def _window(self, x: Complexes, length: float, probes: Floats) -> tuple[float, Complexes, Complexes] | None:
        """γ, the small matrix, and the basis times the length of x. None if the window is too long."""
        shift = 2.0 ** round(math.log2(length / _SHIFTS_A_WINDOW))
        if shift not in self._resolvents:
            self._resolvents = dict(list(self._resolvents.items())[-2:]) | {shift: self._resolvent(shift)}
        basis, small = np.empty((_MOST_STEPS + 1, len(x)), complex), np.zeros((_MOST_STEPS + 1, _MOST_STEPS), complex)
        norm, before = np.linalg.norm(x), np.full((len(probes), _MOST_STEPS), np.inf, complex)
        basis[0] = x / norm
        for steps in range(1, _MOST_STEPS + 1):
            self._work.spend(steps * len(x))
            vector = self._resolvents[shift](basis[steps - 1])
            small[:steps, steps - 1], left = orthogonalise(vector, basis[:steps])
            if left < 1e-14 or steps % 5 == 0:
                self._work.spend(100_000 + 6 * steps**3)
                after = np.zeros(before.shape, complex)
                after[:, :steps] = _coefficients(small[:steps, :steps], probes / shift)
                if left < 1e-14 or np.abs(after - before).max() < self._tolerance:
                    return shift, small[:steps, :steps], norm * basis[:steps]
                before = after
            basis[steps], small[steps, steps - 1] = vector / left, left
        return None

    def _resolvent(self, shift: float) -> Callable[[Complexes], Complexes]:
        """(I - γQ)⁻¹, through the flows that it causes in the entries."""
        equations, work, rate = self._equations, self._work, self._equations.unit / shift
        starting, leaving, entries = equations.starting, equations.leaving[:, : equations.size], equations.bounds[-1]
        spent = times_spent(equations, [], rate)
        work.spend(20 * equations.step_work + (entries * equations.staying.nnz if entries <= _DENSE else 0))
        if entries <= _DENSE:
            inverse = np.linalg.inv(np.eye(entries) - leaving @ spent(starting.toarray()))

        def solve(vector: Complexes) -> Complexes:
            work.spend(2 * equations.step_work)
            direct = spent(rate * vector)
            flows = leaving @ direct
            if entries <= _DENSE:
                flows = inverse @ flows
            elif flows.any():
                close = self._tolerance / 100 * np.abs(flows).max()
                flows = gmres(lambda f: f - leaving @ spent(starting @ f), flows, close, work, equations.step_work)
            return direct + spent(starting @ flows)

        return solve
