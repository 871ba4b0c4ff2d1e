"""`transient`: reliability and the measures at given times, or accumulated up to them."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from rpgt.engines.regenerative.structure import ageing_by_the_laws, regeneration
from rpgt.engines.time.measures import Measures
from rpgt.engines.time.process import Curves, Process, Solver, process_of, until_failure
from rpgt.errors import RpgtError, warn
from rpgt.model.compiled import Compiled, Overrides
from rpgt.model.diagram import Floats
from rpgt.model.measures import BUILT_IN, DURATIONS
from rpgt.model.model import Model, words
from rpgt.model.names import listed, shown
from rpgt.model.points import Points
from rpgt.model.validation import prepare
from rpgt.studies.dimensions import units
from rpgt.studies.subject import narrowed

if TYPE_CHECKING:
    from pandas import DataFrame

MOST_TIMES = 100_000
EARLIEST, LATEST = 1e-50, 1e100
"""For a time other than 0."""
TIME, RELIABILITY = "time", "reliability"
_ROUGH = 1e-3
"""A relative error, on the scale of a curve, that earns a warning however small the curve is."""


def transient(
    model: Model,
    times: float | Iterable[float],
    cumulative: bool = False,
    *,
    parameters: Overrides = None,
    measures: str | Iterable[str] | None = None,
) -> "DataFrame":
    """A row for each of the `times`: `time`, `reliability`, and each measure at that time, from the initial state.

    With `cumulative`, each measure is its integral over (0, t]; `reliability` is still the chance of no failure in
    (0, t]. `measures` chooses among the columns. `attrs["errors"]` has each column's largest estimated error.

    >>> import rpgt
    >>> transient(rpgt.example("hybrid_boiler"), [0, 2], measures=["reliability", "availability"]).round(4)
       time  reliability  availability
    0   0.0       1.0000        1.0000
    1   2.0       0.5484        0.7215
    """
    from pandas import DataFrame

    instants = _checked(times)
    if not isinstance(cumulative, bool | np.bool_):
        raise RpgtError(f"cumulative is True or False, not {shown(cumulative)}; give parameters by their keyword")
    compiled, points = prepare(model, parameters)
    with_reliability, wanted = _chosen(compiled, measures)
    table = _Table(compiled, points, instants, bool(cumulative))
    with np.errstate(all="ignore"):
        if with_reliability:
            table.add_reliability()
        if wanted:
            table.add_measures(wanted)
    frame = DataFrame(table.columns)
    frame.attrs = {
        "name": compiled.name,
        "cumulative": bool(cumulative),
        "method": table.method,
        "units": table.units,
        "errors": table.errors,
        "notes": table.notes,
    }
    return frame


def _checked(times: Any) -> Floats:
    is_listed = isinstance(times, Iterable) and not isinstance(times, str | np.ndarray)
    try:
        given = [time for time, _ in zip(times, range(MOST_TIMES + 1), strict=False)] if is_listed else times
        instants = np.atleast_1d(np.asarray(given, float))
    except (TypeError, ValueError, OverflowError):
        raise RpgtError(f"times must be numbers, like [0, 10, 100], not {shown(times)}") from None
    if instants.ndim > 1 or not 0 < len(instants) <= MOST_TIMES:
        raise RpgtError(f"times must be one list of 1 to {MOST_TIMES:,} numbers")
    if len(wrong := instants[~((instants == 0) | ((instants >= EARLIEST) & (instants <= LATEST)))]):
        advice = "; solve gives the long run" if wrong[0] > LATEST else ""
        raise RpgtError(f"a time must be 0, or from {EARLIEST:g} to {LATEST:g}, not {wrong[0]:g}{advice}")
    return instants + 0.0


def _chosen(compiled: Compiled, measures: str | Iterable[str] | None) -> tuple[bool, list[str]]:
    """Whether reliability is wanted, and which measures are."""
    timeless = set(DURATIONS)
    for name, expression in compiled.measures.items():
        if name not in BUILT_IN and timeless.intersection(expression.names):
            timeless.add(name)
    typed = words(measures)
    if not typed:
        return True, [name for name in compiled.measures if name not in timeless]
    others = [name for name in typed if name.lower() != RELIABILITY]
    wanted = compiled.chosen_measures(others)
    if refused := [name for name in wanted if name in timeless]:
        raise RpgtError(
            f"{listed(refused)} has no value at an instant, nor has anything that uses {listed(DURATIONS)}; "
            "solve gives it"
        )
    return len(others) < len(typed), wanted


def _solver(process: Process, horizon: float) -> Solver:
    from rpgt.engines.time.markov import Markov

    if any(ageing := ageing_by_the_laws(process.compiled)):
        structure = regeneration(process.compiled, process.on, ageing)
        if structure.overlaps:
            raise RpgtError(
                f"non-exponential activities overlap: {structure.overlaps[0]}. The Markov renewal equations do not "
                "hold for this; simulate gives MTSF and the long run"
            )
        if structure.clocks:
            from rpgt.engines.time.renewal import Renewal

            return Renewal(process, structure, horizon)
    return Markov(process)


class _Table:
    def __init__(self, compiled: Compiled, points: Points, times: Floats, cumulative: bool) -> None:
        self.compiled, self.points, self.times, self.cumulative = compiled, points, times, cumulative
        self.columns, self.units = {TIME: times}, {TIME: compiled.time_unit or ""}
        self.errors: dict[str, float] = {}
        self.notes: list[str] = []
        self.method = ""

    def note(self, message: str) -> None:
        self.notes.append(message)
        warn(message)

    def add_reliability(self) -> None:
        solver = _solver(until_failure(self.compiled, self.points), self.times.max())
        values, errors = solver.at(self.times, False)
        order = np.argsort(self.times)
        values[order] = np.minimum.accumulate(np.clip(values[order], 0, 1))  # rounding must not make it rise
        self.add(solver, {RELIABILITY: "probability"}, Curves(values, errors), np.ones(values.shape), np.ones(1))

    def add_measures(self, wanted: list[str]) -> None:
        compiled, times = self.compiled, self.times
        expressions = narrowed(compiled, wanted).measures
        calls = list({call: 0 for one in (*expressions.values(), BUILT_IN["availability"]) for call in one.calls})
        quantities = [compiled.quantities[call] for call in calls]
        solver = _solver(process_of(compiled, self.points, quantities), times.max())
        values, errors = solver.at(times, self.cumulative)
        whole = times[:, None] if self.cumulative else 1
        found = Curves(np.clip(values, 0, np.where([kind == "flow" for kind, _ in quantities], np.inf, whole)), errors)
        measures = Measures(expressions, self.points.parameters, calls)
        curves, undefined = (
            measures.accumulated(solver, times, found) if self.cumulative else (measures.at_instants(found), [])
        )
        # A sum of large terms that cancel, such as a profit near 0, is as accurate as its terms are.
        terms = np.nan_to_num(np.maximum(found.values, whole * np.array([q.kind != "flow" for q in quantities])))
        sizes = np.maximum(terms @ np.abs(measures.slopes), 1)
        columns = [list(expressions).index(name) for name in wanted]
        long_run_units = units(compiled)
        headed = {self.heading(name): self.unit(long_run_units[name]) for name in wanted}
        peaks = solver.peaks @ np.abs(measures.slopes[:, columns]) * (not self.cumulative)
        self.add(solver, headed, Curves(curves.values[:, columns], curves.errors[:, columns]), sizes[:, columns], peaks)

        if undefined := [name for name in undefined if name in wanted]:
            self.note(f"{listed(undefined)} cannot be accumulated: it is not linear in completions at fixed instants")
        counted = solver.jumps()[1]
        spiky = [name for name, at in zip(wanted, columns, strict=True) if counted[list(measures.forms[at].uses)].any()]
        if spiky and not self.cumulative:
            self.notes.append(
                f"{listed(spiky)} leaves out the completions that happen at fixed instants, which have no rate; "
                "accumulated values count them"
            )

    def heading(self, name: str) -> str:
        return f"{name} (measure)" if name in (TIME, RELIABILITY) else name

    def unit(self, long_run_unit: str) -> str:
        time = self.compiled.time_unit or "time units"
        if not self.cumulative:
            return "probability" if long_run_unit == "fraction of time" else long_run_unit
        if long_run_unit.startswith("per "):
            return "expected number"
        if long_run_unit.startswith("money per "):
            return "money"
        return {"fraction of time": time, "fraction of capacity": f"{time} at full capacity"}.get(long_run_unit, "")

    def add(self, solver: Solver, units: dict[str, str], curves: Curves, sizes: Floats, peaks: Floats) -> None:
        """`sizes` are what the solver's tolerance is relative to, where the values are smaller."""
        values, errors = curves
        self.method, self.units = solver.method, self.units | units
        self.columns |= dict(zip(units, values.T, strict=True))
        self.errors |= dict(zip(units, np.nan_to_num(errors, posinf=np.inf).max(axis=0).tolist(), strict=True))
        magnitudes = np.nan_to_num(np.abs(values), posinf=0)
        on_its_own_scale = _ROUGH * np.maximum(magnitudes.max(axis=0), peaks) + 1e-10 * sizes
        allowed = np.minimum(solver.tolerance * np.maximum(magnitudes, sizes), on_its_own_scale)
        excess = np.where(errors > allowed, errors / allowed, 0)
        if excess.any():
            row, column = np.unravel_index(excess.argmax(), excess.shape)
            rough = [name for name, misses in zip(units, excess.T, strict=True) if misses.any()]
            self.note(
                f"{listed(rough)} could not be found to full accuracy at {excess.any(axis=1).sum()} of the times; "
                f"at worst, {list(units)[column]} at time {self.times[row]:g} may be off by {errors[row, column]:.1e}"
            )
