"""Curves of a model whose clocks overlap or resume, by phases of rising order. The last three orders give the error."""

from contextlib import suppress

import numpy as np

from rpgt.engines.interface import Declined
from rpgt.engines.phases.ages import Ages, moves_of
from rpgt.engines.phases.equations import Equations, Layout
from rpgt.engines.phases.fit import Setting
from rpgt.engines.phases.fixed import is_fixed
from rpgt.engines.phases.levels import Levels
from rpgt.engines.phases.obstacles import refuse_ties, require_numbers, too_many_phases
from rpgt.engines.phases.orders import error_of, settings
from rpgt.engines.phases.work import OutOfWork, Work
from rpgt.engines.time.instants import Chains, is_calendar
from rpgt.engines.time.marching import March
from rpgt.engines.time.process import Curves, Process
from rpgt.laws.maths import Complexes
from rpgt.model.diagram import NONE, Floats, Mask

WORK = 1.5e9
_AMPLE_WORK = 1e8
"""From here on, the orders rise only if that may save a simulation."""
_LOOSEST, _TIGHTEST = 1e-6, 1e-11
"""Tolerances for a window."""
_STEPS = 500
_ENOUGH = 2e-3
"""Beside a curve's largest value. With a larger error at most times, a simulation does better."""
_LEAST_SCALE = 1e-6
"""A chance, or a number of events, that stays below this is held to the same absolute error as one that reaches it."""
_NOISE = 1e-14
"""Of that least scale."""
_NEARBY = np.array([1, 0.89, 0.96, 1.04])
"""The errors of an order swing about 0, and may cross it together at one time. So they are also read around it."""


class Phased:
    method, tolerance = "phases", 1e-5

    def __init__(self, process: Process, times: Floats, cumulative: bool, enough: float = _ENOUGH) -> None:
        compiled, self._process = process.compiled, process
        self._laws = laws = [law.take(0) for law in process.points.laws]
        moves = [move for own in moves_of(compiled, process.points).values() for move in own]
        self._ages = ages = Ages([move for move in moves if process.on[move.transition]], compiled.initial)
        require_numbers(compiled, ages.moves)
        calendars = {c: float(laws[c].mean) for c in ages.clocks if is_fixed(laws[c]) and is_calendar(ages, c)}
        if any(laws[clock].atoms() for clock in ages.clocks if clock not in calendars):
            refuse_ties(compiled, ages, laws)
        chains = Chains(ages, laws)
        if crowded := chains.crowded():
            raise Declined(f"{compiled.activities[min(crowded)]} puts too many jumps in the curves")
        self._spread = np.zeros(len(process.quantities), bool)
        for move in chains.at_fixed_instants():
            self._spread |= (process.counted(move.transition) > 0) & (move.clock not in calendars)
        # A curve reads each law at instants, as a fixed time beside it would.
        beside = {
            clock: Setting(max(pace, 4 / float(laws[clock].mean)), min(decay, 1))
            for clock, (pace, decay) in settings(ages, laws).items()
        }
        asked = np.unique(np.outer(times[times > 0], _NEARBY)) if times.any() else np.ones(1)
        first = min(4 * asked[0], *(float(laws[clock].mean) for clock in ages.clocks))
        self._is_flow = np.array([quantity.kind == "flow" for quantity in process.quantities])
        self._least_scales = _LEAST_SCALE * np.where(self._is_flow, 1 / asked[-1], 1) * (asked[-1] if cumulative else 1)
        self._marches: list[March] = []
        self.peaks, work, roughness = np.zeros(len(process.quantities)), Work(WORK), np.array(np.inf)
        levels = Levels(Layout(ages, started=True), laws, beside, dict.fromkeys(calendars, ()), _STEPS)
        some, close = times[:: 1 + len(times) // 300], _LOOSEST
        with suppress(OutOfWork, np.linalg.LinAlgError):
            for equations in levels.rising(work):
                march = March(equations, self._rewards(equations), calendars, close, work)
                march.follow(asked, first)
                self._marches = [*self._marches[-2:], march]
                close = np.clip(self._least_chance(some) * self.tolerance, _TIGHTEST, close / 2)
                if len(self._marches) == 3:
                    roughness = self._roughness(some, cumulative)
                    is_in_reach = enough < np.median(roughness) < 30 * enough
                    if roughness.max() <= self.tolerance or (work.spent > _AMPLE_WORK and not is_in_reach):
                        break
        if not np.median(roughness) <= enough:
            raise too_many_phases(compiled, ages)

    def _least_chance(self, times: Floats) -> float:
        """The height of the lowest curve of a chance."""
        heights = self._marches[-1].at(times, False)[:, :-1].max(axis=0)
        return float(heights[~self._is_flow & (heights > 0)].min(initial=1))

    def _roughness(self, times: Floats, cumulative: bool) -> Floats:
        """By time: the largest error beside the scale of its curve."""
        values, errors = self.at(times, cumulative)
        return (errors / (np.nan_to_num(np.abs(values), posinf=0).max(axis=0) + self._least_scales)).max(axis=1)

    def _rewards(self, equations: Equations) -> Complexes:
        """Those of the quantities, and last that of the total chance."""
        process, size = self._process, equations.size
        counted = [np.append(process.counted(move.transition), 0) * (move.clock != NONE) for move in self._ages.moves]
        by_state = np.column_stack([process.rewards, np.ones(len(process.rewards))])
        rewards = equations.flows.T @ np.array(counted)
        rewards[:size] = rewards[:size] / equations.unit + equations.chance[:, None] * by_state[equations.state]
        return rewards

    def jumps(self) -> tuple[Floats, Mask]:
        return np.array(self._marches[-1].instants), self._marches[-1].counted[:-1] | self._spread

    def at(self, times: Floats, cumulative: bool) -> Curves:
        around = np.outer(_NEARBY, times).ravel()
        found = [march.at(around, cumulative).reshape(len(_NEARBY), len(times), -1) for march in self._marches]
        values, errors = found[-1][0, :, :-1], error_of(found).max(axis=0)[:, :-1]
        # Over very long times, rounding makes the total chance drift from 1, perhaps alike at every order.
        drift = np.abs(found[-1][0, :, -1] / (times if cumulative else 1) - 1)[:, None]
        noise = _NOISE * self._least_scales * (errors > 0)
        values, errors = np.where(np.abs(values) < noise, 0, values), errors + (1e-11 + 2 * drift) * abs(values) + noise
        values[times == 0], errors[times == 0] = 0 if cumulative else self._at_the_start(), 0
        return Curves(values, errors)

    def _at_the_start(self) -> Floats:
        """Where a density may be infinite."""
        process, start = self._process, self._ages.states[0]
        values = process.rewards[start].copy()
        for move in self._ages.moves:
            if move.source == start and move.clock != NONE:
                density = self._laws[move.clock].density(np.zeros(()))
                values[process.counted(move.transition) > 0] += move.weight * density
        return values
