"""`solve`: a model's measures at one point, by the first engine that can give them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from rpgt.digits import with_error
from rpgt.engines.choose import Answers, ask, method_named
from rpgt.engines.interface import ByState, Interrupted, Question, question_of
from rpgt.errors import RpgtError, warn
from rpgt.model.by_measure import ByMeasure
from rpgt.model.diagram import Floats
from rpgt.model.measures import BUILT_IN, units_of
from rpgt.model.model import Model
from rpgt.model.names import listed, shown
from rpgt.model.scope import Overrides
from rpgt.workers import Executor

if TYPE_CHECKING:
    from rpgt.engines.regenerative.tables import KernelTables

_NO_NUMBERS = np.empty(0)


class StateNumbers(Mapping[str, float]):
    """A read-only number for each state, which costs nothing until it is read."""

    def __init__(self, states: Sequence[str], numbers: Floats | None) -> None:
        self._states, self._numbers = ((), _NO_NUMBERS) if numbers is None else (states, numbers)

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

    `method` gave availability. `errors` has each measure's estimated absolute error, and `exact` says that all are 0.
    `state_probabilities` has the long-run fraction of time in each state, with `state_errors` where those are not
    exact. `path_probabilities` has each state's V from `base`, or 0 if it has no regenerative entries in the long run.
    What is by state is empty where no diagram was built, and what needs regeneration is empty where there is none.
    """

    def __init__(self, question: Question, found: Answers) -> None:
        outline, by_state = question.outline, found.by_state or ByState((), _NO_NUMBERS)
        self._measures = {name: found.values[name] for name in outline.measures}
        self._definitions, self._time_unit, self._by_state = outline.measures, outline.time_unit, by_state
        self._methods, self._declined, self._notes = found.methods, found.declined, found.notes
        self._prepared = question.prepared if by_state.paths else None
        self._start = question.prepared[0].initial if found.by_state else None
        self.name = outline.name
        self.method = found.methods["availability"]
        self.errors: Mapping[str, float] = {name: found.errors[name] for name in self._measures}
        self.exact = not any(self.errors.values())

    @cached_property
    def state_probabilities(self) -> Mapping[str, float]:
        return StateNumbers(self._by_state.states, self._by_state.probabilities)

    @cached_property
    def state_errors(self) -> Mapping[str, float]:
        return StateNumbers(self._by_state.states, self._by_state.errors)

    @cached_property
    def base(self) -> str | None:
        return self._by_state.base

    @cached_property
    def path_probabilities(self) -> Mapping[str, float]:
        return StateNumbers(self._by_state.states, self._by_state.path_probabilities)

    @property
    def _initial(self) -> str | None:
        return None if self._start is None else self._by_state.states[self._start]

    @cached_property
    def _units(self) -> dict[str, str]:
        return units_of(self._definitions, self._time_unit)

    def __getstate__(self) -> dict[str, object]:
        """A copy has the base and V, and not the functions that find them."""
        found = {"base": self.base, "path_probabilities": self.path_probabilities}
        return vars(self) | found | {"_by_state": self._by_state._replace(paths=None)}

    @cached_property
    def _kernel(self) -> "KernelTables":
        from rpgt.engines.regenerative.tables import KernelTables, kernel_tables

        return KernelTables({}, {}, {}) if self._prepared is None else kernel_tables(*self._prepared)

    @property
    def transition_probabilities(self) -> Mapping[tuple[str, str], float]:
        """p_ij: the chance that the regeneration point after an entry to i is an entry to j, by any way."""
        return self._kernel.transition_probabilities

    @property
    def sojourn_times(self) -> Mapping[str, float]:
        """μ_i: the mean time from an entry to i until the first move."""
        return self._kernel.sojourn_times

    @property
    def regeneration_times(self) -> Mapping[str, float]:
        """Σ_j m_ij: the mean time from an entry to i until the next regeneration point."""
        return self._kernel.regeneration_times

    def __repr__(self) -> str:
        if self.exact:
            return f"<Solution by {self.method}{f' from {self.base}' if self.base else ''}: {self._measures}>"
        values = ", ".join(f"{name!r}: {with_error(x, self.errors[name])}" for name, x in self.items())
        return f"<Solution by {self.method}: {{{values}}}>"


def solve(
    model: Model,
    parameters: Overrides = None,
    *,
    method: str = "auto",
    base: str | None = None,
    exact: bool = False,
    precision: float | None = None,
    seed: int | None = None,
    executor: Executor = None,
) -> Solution:
    """The model's measures, with `parameters` in place of its own values.

    The regenerative point technique is tried first, then a product form, then phases, then simulation, unless a
    `method` is named. `exact` refuses an approximation. `base` changes V, but no measure. A simulation aims at
    `precision` (1%) in unavailability, repeats unless given another `seed`, and may use an `executor`.

    >>> import rpgt
    >>> solution = solve(rpgt.example("hybrid_boiler"), {"h": 0.7})
    >>> solution.base, round(solution["availability"], 6), solution.exact
    ('S8', 0.698774, True)
    """
    if not isinstance(exact, (bool, np.bool_)):
        raise RpgtError(f"exact is True or False, not {shown(exact)}")
    question = question_of(model, parameters, precision, seed, executor, method=method_named(method), base=base)
    try:
        found = ask(question, list(question.outline.measures), exact=bool(exact))
    except Interrupted as interrupt:
        if isinstance(interrupt.result, Answers):
            interrupt.result = _solution(question, interrupt.result)
        raise
    return _solution(question, found)


def _solution(question: Question, found: Answers) -> Solution:
    solution, base = Solution(question, found), question.base
    for note in found.notes:
        warn(note)
    if base is not None and solution.base is None:
        warn(f"the base state {base} is not used, since the method is {solution.method}")
    own = [name for name in solution._measures if name not in BUILT_IN and not solution.errors[name]]
    if own and (undefined := [name for name in own if math.isnan(solution[name])]):
        warn(f"{listed(undefined)} has no value here: its expression comes to something like 0/0 or log(-1)")
    return solution
