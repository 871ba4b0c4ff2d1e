"""The points at which a formula is tried: the model's own, then seeded random parameters and other laws."""

import itertools
import random
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rpgt.model.compiled import Compiled
from rpgt.model.diagram import NONE
from rpgt.model.laws import parse_law
from rpgt.model.points import Points, evaluate_points
from rpgt.model.validation import exponential_rates

RANDOM_TRIALS = 12
_LAWS = (
    "weibull(shape=2, mean={0})",
    "lognormal(mean={0}, sd={1})",
    "gamma(shape=0.7, mean={0})",
    "uniform(low=0, high={2})",
    "deterministic(value={0})",
)
_UNDONE = 60
_PAIRED = 8
"""Of the parameters that cannot move alone, so many are tried in pairs."""


class Trial(NamedTuple):
    """`parameters` and `laws` hold only what is not as in the model; `patterns` are those laws without their means."""

    compiled: Compiled
    points: Points
    parameters: dict[str, float]
    laws: dict[str, str]
    patterns: dict[int, str]

    @property
    def is_own(self) -> bool:
        return not (self.parameters or self.laws)


def trials(compiled: Compiled, points: Points, seed: int, open_laws: list[int]) -> Iterator[Trial]:
    """The activities in `open_laws` get other laws of the same mean in every second trial, general ones in all."""
    chance, racing = random.Random(seed), _racing(compiled)
    general = [at for at, law in enumerate(compiled.laws) if not law.family.has_numbers]
    if not general and not compiled.open:
        yield Trial(compiled, points, {}, {}, {})
    for number in range(RANDOM_TRIALS):
        # Where failures are rare, a wrong term can be too small to see: so in half of the trials they are not.
        values = _draw(compiled, points, chance, far=number % 4 >= 2)
        # In a race, two fixed times could tie, and an end that is moved could change who can win.
        changed = sorted({*general, *open_laws}) if number % 2 else general
        patterns = {at: chance.choice(_LAWS[:3] if at in racing else _LAWS) for at in changed}
        patterns |= {at: _law(patterns[at], _typical_time(_at(compiled, values), chance)) for at in general}
        trial = _trial(compiled, values, patterns)
        if trial and not trial.is_own:
            yield trial


def simplest(compiled: Compiled, trial: Trial, is_wrong: Callable[[Trial], bool]) -> Trial:
    """A counterexample with as few changes to the model as can be undone one at a time."""
    changes: list[int | str] = [*trial.patterns, *trial.parameters]
    for change in changes[:_UNDONE]:
        if change not in compiled.open if isinstance(change, str) else compiled.laws[change].family.has_numbers:
            values = {name: value for name, value in trial.parameters.items() if name != change}
            fewer = _trial(compiled, values, {at: law for at, law in trial.patterns.items() if at != change})
            trial = fewer if fewer and is_wrong(fewer) else trial
    return trial


def _trial(compiled: Compiled, values: dict[str, float], patterns: dict[int, str]) -> Trial | None:
    """None if the model is not valid there."""
    points = _at(compiled, values)
    laws: dict[int, str] = {}
    for at, pattern in patterns.items():
        law = points.laws[at]
        with np.errstate(all="ignore"):
            length = law.mean.item() if law.has_numbers else 1.0
        laws |= {at: _law(pattern, length)} if np.isfinite(length) else {}
    if laws:
        changed = [parse_law(laws[at]) if at in laws else law for at, law in enumerate(compiled.laws)]
        compiled = replace(compiled, laws=changed)
        points = _at(compiled, values)
    named = {compiled.activities[at]: law for at, law in laws.items()}
    return None if points.faults else Trial(compiled, points, values, named, patterns)


def _law(pattern: str, length: float) -> str:
    return pattern.format(*(f"{length * factor:.12g}" for factor in (1, 0.5, 2)))


def _racing(compiled: Compiled) -> set[int]:
    """The activities that share a state with another."""
    diagram = compiled.diagram
    timed = np.flatnonzero(diagram.activity != NONE)
    pairs = set(zip(diagram.source[timed].tolist(), diagram.activity[timed].tolist(), strict=True))
    running = Counter(state for state, _ in pairs)
    return {activity for state, activity in pairs if running[state] > 1}


def _at(compiled: Compiled, values: dict[str, float]) -> Points:
    return evaluate_points(compiled, {name: np.array([value]) for name, value in values.items()})


def _typical_time(points: Points, chance: random.Random) -> float:
    """A time in which something is likely to happen, and sometimes nothing."""
    weights = points.weights[points.weights > 0].tolist()
    return float(f"{chance.uniform(0.2, 1.5) / chance.choice([w for w in weights if w != 1] or [1]):.2g}")


def _draw(compiled: Compiled, points: Points, chance: random.Random, *, far: bool) -> dict[str, float]:
    """New values for as many parameters as can have them with the model still valid, and its diagram the same."""
    on = exponential_rates(compiled, points) > 0
    own = {
        name: np.asarray(points.parameters[name]).item() for name, text in compiled.parameters.items() if not text.names
    }

    def is_valid(values: dict[str, float]) -> bool:
        moved = _at(compiled, values)
        return not moved.faults and np.array_equal(exponential_rates(compiled, moved) > 0, on)

    def fresh(value: float) -> float:
        if far or not value:
            return float(f"{chance.uniform(0.1, 0.9) if abs(value) < 1 else chance.uniform(1, 4):.2g}")
        return float(f"{value * 3 ** chance.uniform(-1, 1):.3g}")

    wanted = {name: fresh(value) for name, value in own.items()}
    if is_valid(wanted):
        return wanted
    values = {name: own[name] for name in compiled.open}
    stuck = set(own)
    for name, value in own.items():
        for candidate in (wanted[name], float(f"{value * chance.uniform(0.7, 1):.3g}"), value + chance.choice((1, 2))):
            if candidate != value and is_valid(values | {name: candidate}):
                values[name] = candidate
                stuck.discard(name)
                break
    # Probabilities that must add up to 1 can only move together.
    for giver, taker in itertools.combinations([name for name in own if name in stuck and own[name]][:_PAIRED], 2):
        now, share = own | values, chance.uniform(0.1, 0.6)
        shift = float(f"{now[giver] * share:.2g}")
        pair = {giver: round(now[giver] - shift, 14), taker: round(now[taker] + shift, 14)}
        values |= pair if is_valid(values | pair) else {}
    return values
