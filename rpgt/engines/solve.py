"""`solve`: a model's measures, state probabilities and path probabilities at one point."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from rpgt.engines.regenerative.kernel import build_kernel
from rpgt.engines.regenerative.long_run import long_run, measures_of, mtsf
from rpgt.engines.regenerative.methods import METHODS, Engine
from rpgt.errors import RpgtError, warn
from rpgt.model.by_measure import ByMeasure
from rpgt.model.compiled import Compiled, Overrides
from rpgt.model.diagram import Floats
from rpgt.model.measures import BUILT_IN, units_of
from rpgt.model.model import Model
from rpgt.model.names import Names, listed
from rpgt.model.points import Points
from rpgt.model.validation import prepare

TOLERANCE = 1e-9
"""The relative error that an answer is held to."""
ROUNDING = 2.2e-16


class ByState(Mapping[str, float]):
    """A read-only number for each state, which costs nothing until it is read."""

    def __init__(self, states: Sequence[str], numbers: Floats) -> None:
        self._states, self._numbers = states, numbers

    @cached_property
    def _index(self) -> dict[str, int]:
        return {state: at for at, state in enumerate(self._states)}

    def __getitem__(self, state: str) -> float:
        return float(self._numbers[self._index[str(state)]])

    def __iter__(self) -> Iterator[str]:
        return iter(self._states)

    def __len__(self) -> int:
        return len(self._states)

    def __repr__(self) -> str:
        return (
            "{" + listed((f"{s!r}: {float(x)!r}" for s, x in zip(self._states, self._numbers, strict=True)), 100) + "}"
        )


class Solution(ByMeasure[float]):
    """The measures by name. One that is undefined, like the mean down time of a plant that never stops, is NaN.

    `state_probabilities` has the long-run fraction of time in each state, and `path_probabilities` each state's V
    from `base` (0 for a state that has no regenerative entries in the long run). `method` is the one that ran.
    """

    def __init__(self, compiled: Compiled, points: Points, engine: Engine, base: int | None) -> None:
        with np.errstate(all="ignore"):
            kernel = build_kernel(compiled, points)
            run = long_run(compiled, kernel, engine, base)
            measures = measures_of(compiled, points, kernel, run, mtsf(compiled, points, engine))
        states = compiled.diagram.states
        self._measures = {name: float(values[0]) for name, values in measures.items()}
        self._units = units_of(compiled.measures, compiled.time_unit)
        self.name = compiled.name
        self.method = engine.ran
        self.base = states[run.base]
        self.state_probabilities: Mapping[str, float] = ByState(states, run.occupancy[:, 0])
        self.path_probabilities: Mapping[str, float] = ByState(states, run.visits[:, 0])

    def __repr__(self) -> str:
        return f"<Solution by {self.method} from {self.base}: {self._measures}>"


def solve(model: Model, parameters: Overrides = None, *, method: str = "auto", base: str | None = None) -> Solution:
    """The model's measures, with `parameters` in place of its own values.

    `method` is "auto", "circuits", "reduction", "iteration" or "direct". `base` changes V, but no measure.

    >>> import rpgt
    >>> solution = solve(rpgt.example("hybrid_boiler"), {"h": 0.7})
    >>> solution.base, round(solution["availability"], 6)
    ('S8', 0.698774)
    """
    engine = Engine(Names(METHODS, "method").find(str(method).lower()))
    compiled, points = prepare(model, parameters)
    solution = Solution(compiled, points, engine, None if base is None else compiled.diagram.index(base))
    if math.isinf(engine.condition):
        raise RpgtError("this model is so stiff that its linear equations are singular to LU; use the method 'auto'")
    if engine.condition * ROUNDING > TOLERANCE:
        warn(f"{lost_digits(engine.condition)}. The methods 'circuits' and 'reduction' lose none")
    undefined = [name for name, value in solution.items() if name not in BUILT_IN and math.isnan(value)]
    if undefined:
        warn(f"{listed(undefined)} has no value here: its expression comes to something like 0/0 or log(-1)")
    return solution


def lost_digits(condition: float) -> str:
    digits = math.ceil(math.log10(min(condition, 1e16)))
    lost = "all of its 16 digits" if digits >= 16 else f"{digits} of its 16 digits"
    return f"the model is stiff, and the direct solve may have lost {lost} (condition estimate {condition:.1e})"
