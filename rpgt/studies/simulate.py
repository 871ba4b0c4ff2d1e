"""`simulate`: each measure with a confidence interval, from an event simulation that shares nothing with the kernel."""

import secrets
from collections.abc import Iterable
from numbers import Real

from rpgt.engines.interface import question_of
from rpgt.engines.simulation.estimate import Estimate, Found, Stopped, error_of
from rpgt.errors import RpgtError, warn
from rpgt.model.by_measure import ByMeasure
from rpgt.model.compiled import Compiled
from rpgt.model.measures import units_of
from rpgt.model.model import Model
from rpgt.model.names import shown
from rpgt.model.scope import Overrides
from rpgt.workers import Executor

EVENTS = 10_000_000
EVENTS_FOR_PRECISION = 1_000_000_000
"""The default `events`, without and with a wanted precision."""
FEWEST_EVENTS = 10_000
MOST_EVENTS = 10**12


class Simulation(ByMeasure[Estimate]):
    """The estimates by measure. `seed` repeats them, `events` counts all that were simulated, and `notes` has
    the warnings that were given. `errors` has the way from each mean to its farther limit."""

    def __init__(self, compiled: Compiled, found: Found, seed: int, confidence: float) -> None:
        self._measures, self._units = found.estimates, units_of(compiled.measures, compiled.time_unit)
        self.name, self.seed, self.confidence, self.events = compiled.name, seed, confidence, found.events
        self.notes = tuple(found.notes)
        self.errors = {name: error_of(estimate) for name, estimate in found.estimates.items()}
        self.exact = not any(self.errors.values())

    def __repr__(self) -> str:
        return f"<Simulation with seed {self.seed}: {self._measures}>"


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
    from rpgt.engines.simulation.estimates import estimated

    question = question_of(model, parameters, precision, secrets.randbelow(10**9) if seed is None else seed, executor)
    default = EVENTS if precision is None else EVENTS_FOR_PRECISION
    budget = default if events is None else events
    if not (isinstance(budget, Real) and FEWEST_EVENTS <= budget <= MOST_EVENTS and budget % 1 == 0):
        raise RpgtError(
            f"events must be a whole number from {FEWEST_EVENTS:,} to {MOST_EVENTS:.0e}, not {shown(events)}"
        )
    if not (isinstance(confidence, Real) and 0.5 <= confidence < 1):
        raise RpgtError(f"confidence must be a fraction between 0.5 and 1, such as 0.95, not {shown(confidence)}")
    compiled = question.outline
    wanted = compiled.chosen_measures(measures) or list(compiled.measures)
    targets = {} if precision is None else dict.fromkeys(wanted, question.precision)
    advice = "allow more events, or ask for fewer measures"
    try:
        found = estimated(question, wanted, float(confidence), targets, int(budget), advice)
    except Stopped as stop:
        stop.result = Simulation(compiled, stop.found, question.seed, float(confidence))
        raise
    for note in found.notes:
        warn(note)
    return Simulation(compiled, found, question.seed, float(confidence))
