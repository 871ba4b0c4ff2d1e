"""`sweep`: the measures over a grid or a table of parameter points."""

import math
from collections.abc import Iterable, Mapping
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from rpgt import limits
from rpgt.errors import RpgtError, warn
from rpgt.model.diagram import Floats
from rpgt.model.measures import BUILT_IN
from rpgt.model.model import Model
from rpgt.model.names import shown
from rpgt.model.scope import Overrides
from rpgt.studies.amounts import amounts
from rpgt.studies.dimensions import units
from rpgt.studies.subject import Subject, point_text, subject_of
from rpgt.workers import Executor, results_in_order

if TYPE_CHECKING:
    from pandas import DataFrame

MOST_NUMBERS = 250_000_000
"""Rows times columns of the result: 2 GB."""
_POINTS_NAMED = 20


def sweep(
    model: Model,
    values: "Mapping[str, Any] | DataFrame | Iterable[Mapping[str, float]]",
    executor: Executor = None,
    *,
    parameters: Overrides = None,
    measures: Iterable[str] | None = None,
    precision: float | None = None,
    seed: int | None = None,
) -> "DataFrame":
    """A row for each point, with a column for each varied parameter and each measure, or each of `measures`.

    A dictionary of `values` is a grid of all their combinations, in which the last name changes fastest. A DataFrame,
    or a list of dictionaries, has one point a row. An invalid point gets NaN, and a warning names it.
    `executor` is any `concurrent.futures` executor or a Dask client; it changes no result.
    A measure that is not exact has a column such as "mtsf error" beside it. `precision` and `seed` are as in `solve`.

    >>> import rpgt
    >>> table = sweep(rpgt.example("hybrid_boiler"), {"m": [0.1, 0.2], "h": [0.6, 0.7]})
    >>> table["availability"].round(6).tolist()
    [0.664948, 0.698774, 0.493671, 0.533561]
    """
    import pandas as pd

    frame = columns_of(model, values, executor, parameters, measures, precision, seed).frame()
    if isinstance(values, pd.DataFrame):
        frame.index = values.index
    return frame


class Columns(dict[str, Floats]):
    """What the DataFrame holds. To import pandas takes longer than most sweeps."""

    attrs: dict[str, Any]

    def frame(self) -> "DataFrame":
        import pandas as pd

        frame = pd.DataFrame(dict(self), copy=False)
        frame.attrs = self.attrs
        return frame


def columns_of(
    model: Model, values: "Mapping[str, Any] | DataFrame | Iterable[Mapping[str, float]]", executor: Executor,
    parameters: Overrides, measures: Iterable[str] | None, precision: float | None, seed: int | None,
) -> Columns:  # fmt: skip
    subject = subject_of(model, parameters, precision, seed)
    compiled = subject.compiled
    wanted = compiled.chosen_measures(measures) or list(compiled.measures)
    is_grid = isinstance(values, Mapping)
    given = subject.declared((values if isinstance(values, Mapping) else _as_table(values)).items())
    varied = {name: _numbers(name, column, model) for name, column in given.items()}
    table = _with_points(varied, len(wanted), is_grid)
    errors = _fill(subject.narrowed(wanted), list(varied), wanted, table, executor)
    headings = [f"{name} (parameter)" if name in wanted else name for name in varied]
    columns, known, column_units = Columns(), units(compiled), {}
    for name, column in zip([*headings, *wanted], table, strict=True):
        for heading, numbers in {name: column, **({f"{name} error": errors[name]} if name in errors else {})}.items():
            if heading in columns:
                raise RpgtError(f"two columns would be headed {shown(heading)}; rename that parameter or measure")
            columns[heading], column_units[heading] = numbers, known.get(name, "")
    columns.attrs = {"name": compiled.name, "varied": headings, "units": column_units, "exact": not errors}
    columns.attrs["errors"] = {name: float(errors[name].max()) if name in errors else 0.0 for name in wanted}
    return columns


def _as_table(values: Any) -> "DataFrame":
    import pandas as pd

    if isinstance(values, pd.DataFrame):
        return values
    rows = list(values) if isinstance(values, Iterable) else [values]
    if not all(isinstance(row, Mapping) for row in rows):
        raise RpgtError("sweep takes a grid, like {'m': [0.1, 0.2]}, or a DataFrame or list of dictionaries of points")
    return pd.DataFrame(rows)


def _numbers(name: str, values: Any, model: Model) -> Floats:
    try:
        is_lazy = isinstance(values, Iterable) and not isinstance(values, str) and not hasattr(values, "__array__")
        array = np.asarray(list(islice(values, limits.SWEEP_POINTS + 1)) if is_lazy else values)
        if array.dtype.kind in "cmM":
            raise ValueError
        if array.dtype.kind in "UO" and any(isinstance(x, str) and x.strip()[-1:].isalpha() for x in array.flat):
            array = np.array(amounts(np.atleast_1d(array).tolist(), model, name))
        numbers = np.atleast_1d(array.astype(float, copy=False))
        if np.ma.is_masked(values):
            numbers = np.where(np.ma.getmask(values), np.nan, numbers)
    except RpgtError as error:
        raise RpgtError(f"the values of {name} must be numbers: {error}") from None
    except (TypeError, ValueError, OverflowError):
        raise RpgtError(f"the values of {name} must be numbers, not {shown(values)}") from None
    if numbers.ndim > 1 or not len(numbers):
        raise RpgtError(f"the values of {name} must be a plain list of one or more numbers")
    return numbers


def _with_points(varied: dict[str, Floats], measures: int, is_grid: bool) -> Floats:
    """The result, one column a point, with the parameters filled in and room below them for the measures."""
    if not varied:
        raise RpgtError("sweep needs a parameter to vary")
    lengths = [len(values) for values in varied.values()]
    count, rows = math.prod(lengths) if is_grid else lengths[0], len(varied) + measures
    if count > limits.SWEEP_POINTS:
        raise RpgtError(f"{count:,} points are past the limit of {limits.SWEEP_POINTS:,} for a sweep")
    if count * rows > MOST_NUMBERS:
        raise RpgtError(
            f"{count:,} points of {rows} columns are past the limit of {MOST_NUMBERS:,} numbers; ask for fewer measures"
        )
    table = np.empty((rows, count))
    for at, values in enumerate(varied.values()):
        table[at].reshape(-1, len(values), math.prod(lengths[at + 1 :]) if is_grid else 1)[:] = values[:, None]
    return table


def _fill(
    subject: Subject, varied: list[str], wanted: list[str], table: Floats, executor: Executor
) -> dict[str, Floats]:
    """Returns the errors of the measures that have any."""
    count, size = table.shape[1], subject.chunk_size()
    errors: dict[str, Floats] = {}
    starts = range(0, count, size)
    chunks = (dict(zip(varied, table[:, start : start + size], strict=False)) for start in starts)
    invalid = np.zeros(count, bool)
    reasons: list[str] = []

    def place(point: int) -> str:
        return point_text(dict(zip(varied, table[:, point], strict=False)))

    work = partial(subject.solve_at, any_engine=True)
    with results_in_order(work, chunks, executor, count=len(starts), description="sweeping") as results:
        for start, (measures, problems, own_errors) in zip(starts, results, strict=True):
            for row, name in enumerate(wanted, len(varied)):
                table[row, start : start + size] = measures[name]
                if name in own_errors:
                    errors.setdefault(name, np.zeros(count))[start : start + size] = own_errors[name]
            invalid[[start + at for at in problems]] = True
            for at in sorted(problems)[: _POINTS_NAMED - len(reasons)]:
                reasons.append(f"at {place(start + at)}: {problems[at]}")
    if invalid.all():
        raise RpgtError(f"no point of the sweep can be solved; {reasons[0]}")
    if reasons:
        more = [f"and {invalid.sum() - len(reasons):,} more"] if invalid.sum() > len(reasons) else []
        warn("\n  ".join([f"no answer at {invalid.sum():,} of the {count:,} points:", *reasons, *more]))
    for row, name in enumerate(wanted, len(varied)):
        if name not in BUILT_IN and len(undefined := np.flatnonzero(np.isnan(table[row]) & ~invalid)):
            warn(
                f"{name} has no value at {len(undefined):,} of the points, such as {place(undefined[0])}: "
                "its expression comes to something like 0/0 or log(-1)"
            )
    return errors
