"""`transient`: reliability and the measures at given times, or accumulated up to them."""

from collections.abc import Iterable
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from rpgt.engines.interface import question_of
from rpgt.errors import RpgtError, warn
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import Floats
from rpgt.model.measures import BUILT_IN, DURATIONS
from rpgt.model.model import Model, words
from rpgt.model.names import listed, shown
from rpgt.model.scope import Overrides
from rpgt.studies.amounts import amounts
from rpgt.studies.dimensions import units

if TYPE_CHECKING:
    from pandas import DataFrame

MOST_TIMES = 100_000
EARLIEST, LATEST = 1e-50, 1e100
"""For a time other than 0."""
TIME, RELIABILITY = "time", "reliability"


def transient(
    model: Model,
    times: float | str | Iterable[float | str],
    cumulative: bool = False,
    *,
    parameters: Overrides = None,
    measures: str | Iterable[str] | None = None,
    seed: int | None = None,
) -> "DataFrame":
    """A row for each of the `times`: `time`, `reliability`, and each measure at that time, from the initial state.

    With `cumulative`, each measure is its integral over (0, t]; `reliability` is still the chance of no failure in
    (0, t]. `measures` chooses among the columns. `attrs["exact"]` says whether they are exact, and `attrs["errors"]`
    has each one's largest estimated error. Where they come from phases or from a simulation, which `seed` varies,
    columns such as "availability error" come after all those of values.

    >>> import rpgt
    >>> transient(rpgt.example("hybrid_boiler"), [0, 2], measures=["reliability", "availability"]).round(4)
       time  reliability  availability
    0   0.0       1.0000        1.0000
    1   2.0       0.5484        0.7215
    """
    from pandas import DataFrame

    from rpgt.engines.time.curves import EXACT, WITHOUT_PROMISE, curves_of

    question = question_of(model, parameters, seed=seed)
    instants = _checked(times, model)
    if not isinstance(cumulative, bool | np.bool_):
        raise RpgtError(f"cumulative is True or False, not {shown(cumulative)}; give parameters by their keyword")
    compiled, cumulative = question.outline, bool(cumulative)
    with_reliability, wanted = _chosen(compiled, measures)
    found = curves_of(question, instants, cumulative, with_reliability, wanted)
    taken = {TIME, RELIABILITY, *(f"{name} error" for name in (RELIABILITY, *wanted))}
    headings = {name: f"{name} (measure)" if name in taken else name or RELIABILITY for name in found.curves}
    methods = [method for method in dict.fromkeys(found.methods) if method != EXACT]
    columns = {TIME: instants} | {headings[name]: curve.values for name, curve in found.curves.items()}
    if set(methods) & WITHOUT_PROMISE:
        columns |= {f"{headings[name]} error": curve.errors for name, curve in found.curves.items()}
    for message in found.warnings:
        warn(message)
    long_run_units, frame = units(compiled), DataFrame(columns)
    frame.attrs = {
        "name": compiled.name,
        "cumulative": cumulative,
        "method": " and ".join(methods) or EXACT,
        "exact": not methods,
        "units": {TIME: compiled.time_unit or ""}
        | {
            heading: _unit(long_run_units[name], compiled.time_unit, cumulative) if name else "probability"
            for name, heading in headings.items()
        },
        "errors": {
            headings[name]: float(np.nan_to_num(errors, posinf=np.inf).max())
            for name, (_, errors) in found.curves.items()
        },
        "notes": found.warnings + found.remarks,
    }
    return frame


def _checked(times: object, model: Model) -> Floats:
    is_listed = isinstance(times, Iterable) and not isinstance(times, str | np.ndarray)
    try:
        given = list(islice(times, MOST_TIMES + 1)) if is_listed and isinstance(times, Iterable) else times
        instants = np.atleast_1d(np.asarray(given, object))
        has_text = any(isinstance(time, str) for time in instants)
        instants = np.asarray(amounts(instants, model) if has_text else instants, float)
    except (TypeError, ValueError, OverflowError):
        raise RpgtError(f"times must be numbers, like [0, 10, 100], not {shown(times)}") from None
    except RpgtError as error:
        raise RpgtError(f"times must be numbers, like [0, 10, 100]: {error}") from None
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


def _unit(long_run_unit: str, time_unit: str | None, cumulative: bool) -> str:
    time = time_unit or "time units"
    if not cumulative:
        return "probability" if long_run_unit == "fraction of time" else long_run_unit
    if long_run_unit.startswith("per "):
        return "expected number"
    if long_run_unit.startswith("money per "):
        return "money"
    return {"fraction of time": time, "fraction of capacity": f"{time} at full capacity"}.get(long_run_unit, "")
