"""Several ageing activities that start together in one state, and race each other and an exponential rate Λ.

With densities g and survival functions S, the mean time in the state is ∫ exp(-Λt) Π S(t) dt, and activity i wins
with the chance ∫ exp(-Λt) gᵢ(t) Π_{j≠i} S_j(t) dt. These are taken by Gauss-Legendre panels in log time, cut
where any of the laws bends or breaks, and halved until it no longer matters.
"""

from collections.abc import Sequence

import numpy as np

from rpgt.engines.interface import Declined
from rpgt.engines.regenerative.distributions import SMOOTH, UNDERFLOW, Arguments, agree, bell
from rpgt.errors import RpgtError
from rpgt.model.diagram import Floats
from rpgt.model.laws import TIE, TOGETHER, mean

Runner = tuple[str, Arguments]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_AROUND_A_MODE = np.concatenate([-(2.0 ** np.arange(-1, 15)), [0], 2.0 ** np.arange(-1, 8)])
_AROUND_A_DECAY = np.array([-45, -30, -18, -10, -5, -2, 0, 1.5, 3, 4, 5, 5.7, 6.2, 6.6])
_BATCH = 100


def race(runners: Sequence[Runner], rate: Floats) -> tuple[Floats, Floats]:
    """Each runner's chance of winning, (runners, points), and the mean time until the race is over."""
    parts = []
    for start in range(0, len(rate), _BATCH):
        some = slice(start, start + _BATCH)
        parts.append(_race([(kind, {key: x[some] for key, x in law.items()}) for kind, law in runners], rate[some]))
    *wins, time = np.concatenate(parts, axis=1)
    return np.array(wins), time


def _race(runners: Sequence[Runner], rate: Floats) -> Floats:
    cuts = _cuts(runners, rate)
    estimate = _integrals(runners, rate, cuts)
    for _ in range(8):
        cuts = np.sort(np.column_stack([cuts, (cuts[:, 1:] + cuts[:, :-1]) / 2]))
        rougher, estimate = estimate, _integrals(runners, rate, cuts)
        if agree(rougher, estimate, 1e-10):
            _add_deadline(runners, rate, estimate)
            # The ways out are integrated apart, so that their sum is a check.
            if agree(estimate[:-1].sum(axis=0) + rate * estimate[-1], np.ones(len(rate)), 5e-10):
                return estimate
    raise Declined("their laws are too extreme to be integrated to full accuracy")


def _cuts(runners: Sequence[Runner], rate: Floats) -> Floats:
    """The ends of the panels, (points, cuts), in log time."""
    quickest = np.maximum(rate, np.max([1 / mean(kind, law) for kind, law in runners], axis=0))[:, None]
    cuts = [_AROUND_A_DECAY - np.log(quickest)]
    stops = [np.log(UNDERFLOW + 45) - np.log(rate[:, None])]
    cuts.append(np.maximum(stops[0] + _AROUND_A_DECAY - _AROUND_A_DECAY[-1], cuts[0][:, :1]))
    for kind, law in runners:
        if kind in SMOOTH:
            shape = bell(kind, law)
            bottom, top = shape.lower_end(quickest), shape.upper_end(UNDERFLOW)
            around = np.clip(np.minimum(shape.spread, 1) * _AROUND_A_MODE, bottom, top)
            cuts.append(shape.centre + np.column_stack([bottom, around]))
            stops.append(shape.centre + top)
        else:
            stops.append(np.log(law["value" if kind == "deterministic" else "high"])[:, None])
            cuts += [np.maximum(np.log(law["low"])[:, None], cuts[0][:, :1])] if kind == "uniform" else []
    stop = np.min(stops, axis=0)
    ends = np.sort(np.minimum(np.column_stack([*cuts, stop]), stop))
    return ends[:, np.append(True, (np.diff(ends) > 0).any(axis=0))]


def _curves(runner: Runner, log_time: Floats) -> tuple[Floats, Floats]:
    """The density in log time and the survival function. A deterministic time is never passed, so has neither."""
    kind, law = runner
    if kind in SMOOTH:
        shape = bell(kind, law)
        return shape.density(log_time - shape.centre), shape.survival(log_time - shape.centre)
    if kind == "deterministic":
        return np.zeros_like(log_time), np.ones_like(log_time)
    time, low, high = np.exp(log_time), law["low"][:, None], law["high"][:, None]
    survival = np.where(log_time < np.log(high), np.clip((high - time) / (high - low), 0, 1), 0)
    return np.where(log_time > np.log(low), time / (high - low), 0), survival


def _integrals(runners: Sequence[Runner], rate: Floats, cuts: Floats) -> Floats:
    """A row for each runner's win before any deadline, and a last one for the time."""
    half = np.diff(cuts)[..., None] / 2
    log_time = (cuts[:, :-1, None] + half * (1 + _NODES)).reshape(len(rate), -1)
    weights = (half * _WEIGHTS).reshape(len(rate), -1) * np.exp(-rate[:, None] * np.exp(log_time))
    densities, survivals = zip(*(_curves(runner, log_time) for runner in runners), strict=True)
    wins = [density * np.prod(survivals[:at] + survivals[at + 1 :], axis=0) for at, density in enumerate(densities)]
    return (np.array([*wins, np.exp(log_time) * np.prod(survivals, axis=0)]) * weights).sum(axis=2)


def _add_deadline(runners: Sequence[Runner], rate: Floats, estimate: Floats) -> None:
    """The earliest deterministic time wins if nothing else has by then."""
    times = {at: law["value"] for at, (kind, law) in enumerate(runners) if kind == "deterministic"}
    if not times:
        return
    deadline = np.min(list(times.values()), axis=0)
    survivals = [_curves(runner, np.log(deadline)[:, None])[1][:, 0] for runner in runners]
    chance = np.exp(-rate * deadline) * np.prod(survivals, axis=0)
    first = {at: time <= deadline * (1 + TOGETHER) for at, time in times.items()}
    if ((np.sum(list(first.values()), axis=0) > 1) & (chance > 0)).any():
        raise RpgtError(TIE)
    for at, is_first in first.items():
        estimate[at] = chance * is_first
