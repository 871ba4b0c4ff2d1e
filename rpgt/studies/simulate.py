"""`simulate`: each measure with a confidence interval, from an event simulation that shares nothing with the kernel."""

import math
import secrets
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from rpgt.errors import RpgtError, warn
from rpgt.model.compiled import Compiled, Overrides
from rpgt.model.diagram import FAILED, NONE
from rpgt.model.measures import BUILT_IN, units_of
from rpgt.model.model import Model
from rpgt.model.names import Names, listed, shown
from rpgt.model.points import Points
from rpgt.model.validation import prepare
from rpgt.studies.workers import Executor, check_executor, results_in_order

if TYPE_CHECKING:
    from rpgt.studies.simulation.quantities import Interval, LongRun
    from rpgt.studies.simulation.runs import Run

EVENTS = 10_000_000
EVENTS_FOR_PRECISION = 1_000_000_000
"""The default `events`, without and with a wanted precision."""
FEWEST_EVENTS = 10_000
MOST_EVENTS = 10**12
_FIRST_ROUND = 1_000_000
_MOST_GROWTH = 30
_MTSF = BUILT_IN["mtsf"].calls[0]
_FAILURES = BUILT_IN["failure_frequency"].calls[0]


@dataclass(frozen=True)
class Estimate:
    """A measure's estimate and its confidence interval. `mean` is NaN where the runs give only limits."""

    mean: float
    low: float
    high: float


class _UnknownMeasure(RpgtError, KeyError):
    __str__ = Exception.__str__


class Simulation(Mapping[str, Estimate]):
    """The estimates by measure. `seed` repeats them, `events` counts all that were simulated, and `notes` has
    the warnings that were given."""

    def __init__(
        self, compiled: Compiled, estimates: dict[str, Estimate], seed: int, confidence: float, events: int,
        notes: list[str],
    ) -> None:  # fmt: skip
        self._estimates, self._units = estimates, units_of(compiled.measures, compiled.time_unit)
        self.name, self.seed, self.confidence, self.events = compiled.name, seed, confidence, events
        self.notes = tuple(notes)

    def __getitem__(self, measure: str) -> Estimate:
        if measure not in self._estimates:
            raise _UnknownMeasure(Names(self._estimates, "measure").unknown(str(measure)))
        return self._estimates[measure]

    def __iter__(self) -> Iterator[str]:
        return iter(self._estimates)

    def __len__(self) -> int:
        return len(self._estimates)

    def __repr__(self) -> str:
        return f"<Simulation with seed {self.seed}: {self._estimates}>"

    def _repr_html_(self) -> str:
        from rpgt.render.notebook import html_of

        return html_of(self, "estimates", "simulation_blocks")


def simulate(
    model: Model,
    seed: int | None = None,
    *,
    parameters: Overrides = None,
    measures: str | Iterable[str] | None = None,
    events: int | None = None,
    precision: float | None = None,
    confidence: float = 0.95,
    executor: Executor = None,
) -> Simulation:
    """Estimate the `measures` (by default all), each with `.mean`, and `.low` and `.high` at this `confidence`.

    About `events` events (ten million) go to the long run, and as many to MTSF. With a `precision`, such as 0.01,
    the runs grow until each interval is within that fraction of its mean, or `events` (a billion) are spent.
    One `seed` gives one result, with or without an `executor`.

    >>> import rpgt
    >>> found = simulate(rpgt.example("hybrid_boiler"), seed=1)["availability"]
    >>> 0.663 < found.low < found.mean < found.high < 0.667
    True
    """
    from rpgt.studies.simulation.system import Tie

    seed = secrets.randbelow(10**9) if seed is None else _whole(seed, "seed", 0, 10**40)
    default = EVENTS if precision is None else EVENTS_FOR_PRECISION
    budget = default if events is None else _whole(events, "events", FEWEST_EVENTS, MOST_EVENTS)
    confidence = _fraction(confidence, "confidence", 0.5, "0.95")
    precision = None if precision is None else _fraction(precision, "precision", 0, "0.01 for 1%")
    check_executor(executor)
    compiled, points = prepare(model, parameters)
    typed = [measures] if isinstance(measures, str) or not isinstance(measures, Iterable | None) else measures
    wanted = list(dict.fromkeys(map(compiled.measure, () if typed is None else typed))) or list(compiled.measures)
    try:
        with np.errstate(all="ignore"):
            study = _Study(compiled, points, wanted, seed, confidence, executor)
            estimates, notes = study.round(budget) if precision is None else study.until(precision, budget)
    except Tie as tie:
        raise RpgtError(_tie_message(compiled, tie.args[0])) from None
    for note in notes:
        warn(note)
    return Simulation(compiled, estimates, seed, confidence, study.events, notes)


def _is_number(given: Any) -> bool:
    return isinstance(given, Real) and not isinstance(given, bool)


def _whole(given: Any, name: str, least: int, most: int) -> int:
    if not (_is_number(given) and least <= given <= most and given % 1 == 0):
        raise RpgtError(f"{name} must be a whole number from {least:,} to {most:.0e}, not {shown(given)}")
    return int(given)


def _fraction(given: Any, name: str, least: float, example: str) -> float:
    if not (_is_number(given) and 0 < given < 1 and given >= least):
        raise RpgtError(f"{name} must be a fraction between {least} and 1, such as {example}, not {shown(given)}")
    return float(given)


def _tie_message(compiled: Compiled, state: int) -> str:
    diagram = compiled.diagram
    running = np.unique(diagram.activity[(diagram.source == state) & (diagram.activity != NONE)])
    names = " and ".join(compiled.activities[at] for at in running if compiled.laws[at].kind == "deterministic")
    return (
        f"{names} in state {diagram.states[state]}: two deterministic times end together, so neither wins; "
        "make one a little longer"
    )


def _relative_width(estimate: Estimate) -> float:
    if not estimate.low < estimate.high:
        return 0.0
    reach = max(estimate.high - estimate.mean, estimate.mean - estimate.low)
    return reach / abs(estimate.mean) if abs(estimate.mean) > 0 else math.inf


class _Study:
    def __init__(
        self, compiled: Compiled, points: Points, wanted: list[str], seed: int, confidence: float, executor: Executor
    ) -> None:
        from rpgt.studies.simulation.measures import calls_of
        from rpgt.studies.simulation.system import system_of

        self.compiled, self.points, self.wanted = compiled, points, wanted
        self.seed, self.confidence, self.executor = seed, confidence, executor
        self.system = system = system_of(compiled, points)
        self.rounds = self.events = 0
        used = calls_of(compiled.measures)
        calls = {call for name in wanted for call in used[name]}
        self.may_escape = bool((system.failure == 1).any())
        self.known_mtsf: float | None = None
        if compiled.diagram.status[compiled.initial] == FAILED:
            self.known_mtsf = 0.0
        elif system.failure[compiled.initial] == 1 or (self.may_escape and system.is_sure):
            self.known_mtsf = math.inf
        self.needs_lives = _MTSF in calls and self.known_mtsf is None
        self.needs_long_run = bool(calls - {_MTSF})

    def until(self, precision: float, budget: int) -> tuple[dict[str, Estimate], list[str]]:
        """Each round starts anew, so that runs which were too short leave no bias in the last."""
        events = _FIRST_ROUND if budget >= 3 * _FIRST_ROUND else budget
        while True:
            estimates, notes = self.round(events)
            budget -= events
            widths = {name: _relative_width(estimate) for name, estimate in estimates.items()}
            wide = [name for name, width in widths.items() if width > precision]
            if not wide:
                return estimates, notes
            if budget <= events:
                advice = "allow more events, or ask for fewer measures"
                return estimates, [*notes, f"{listed(wide)} did not reach the precision {precision:g}; {advice}"]
            shortfall = min(max(widths.values()) / precision, _MOST_GROWTH)
            events = int(events * min(max(1.5 * shortfall**2, 2), _MOST_GROWTH))
            events = budget if 3 * events > budget else events

    def round(self, events: int) -> tuple[dict[str, Estimate], list[str]]:
        from rpgt.studies.simulation import quantities
        from rpgt.studies.simulation.measures import measure_intervals
        from rpgt.studies.simulation.runs import RUNS, RUNS_A_TASK, run_task

        work = partial(run_task, self.system, events // RUNS, self.needs_long_run, self.needs_lives, self.seed)
        keys = [(self.rounds, task) for task in range(RUNS // RUNS_A_TASK)]
        runs, time = [], np.zeros(len(self.system.ending))
        with results_in_order(work, keys, self.executor, count=len(keys), description="simulating") as tasks:
            for task in tasks:
                runs += task.runs
                time += task.time
        self.rounds, self.events = self.rounds + 1, self.events + sum(run.events for run in runs)

        found = dict.fromkeys(self.compiled.quantities, quantities.exactly(math.nan))
        notes: list[str] = []
        if self.needs_lives:
            found[_MTSF] = quantities.time_to_failure([run.lives for run in runs], self.confidence)
            notes += self.notes_on_lives(runs, found[_MTSF])
        elif self.known_mtsf is not None:
            found[_MTSF] = quantities.exactly(self.known_mtsf)
        if self.needs_long_run:
            long_run = quantities.long_run(self.system, runs, time, self.confidence)
            found.update(zip(self.system.calls, long_run.intervals, strict=True))
        limits = measure_intervals(self.compiled.measures, self.points.parameters, found)
        estimates = {name: Estimate(*map(float, limits[name])) for name in self.wanted}
        if self.needs_long_run:
            notes += self.notes_on_long_run(long_run, found[_FAILURES], estimates)
        return estimates, notes

    def notes_on_lives(self, runs: list["Run"], mtsf: "Interval") -> Iterator[str]:
        if math.isinf(mtsf.mean):
            return
        if not any(run.lives.failures for run in runs):
            yield "no failure was seen from the initial state, so MTSF has only a lower limit; allow more events"
        elif cut_short := sum(run.lives.cut_short for run in runs):
            yield (
                f"{cut_short} of {len(runs)} runs were cut short before a failure, so MTSF has only a lower limit; "
                "allow more events"
            )
        if self.may_escape:
            yield "the diagram has a way to states that never fail. No run took it; if one can, MTSF is infinite"

    def notes_on_long_run(self, run: "LongRun", failures: "Interval", estimates: dict[str, Estimate]) -> Iterator[str]:
        if failures.mean == 0 < failures.high:
            yield "no failure was seen in the long run: failures are rare, not impossible, so go by the upper limits"
        elif unseen := [name for name, found in estimates.items() if found.mean == 0 < found.high]:
            yield f"nothing that counts in {listed(unseen)} was seen: the estimate of 0 is not certain"
        if not run.settled:
            yield (
                "the runs were too short to forget how they began, so the long-run estimates may be biased and "
                "have no useful intervals; allow more events"
            )
        elif run.missed > 0.01:
            states = listed(self.compiled.diagram.states[at] for at in np.flatnonzero(run.unseen)[:1000])
            yield f"no run entered {states}, where much time may be spent, so the intervals are wide; allow more events"
