"""How far the measures may be from the truth, since the laws are fitted to few records.

Each record set leaves a range of arguments plausible (`records.posterior`). The model is solved at quasi-random draws
from all of them at once, and the middle 95% of each measure is its interval. Drawing from one set at a time shows
how much of the width is due to it.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from rpgt.errors import RpgtError, warn
from rpgt.model.diagram import Floats
from rpgt.model.model import Model, words
from rpgt.model.names import Names
from rpgt.records.fitted import FittedLaw
from rpgt.studies.draws import DRAWS_FOR_A_SHARE, at_draws, record_sets, too_few
from rpgt.studies.subject import subject_of

if TYPE_CHECKING:
    from pandas import DataFrame

_COLUMNS = ["estimate", "low", "high"]
_TAIL = 0.025


def fitted_laws(model: Model) -> dict[str, FittedLaw]:
    """By activity."""
    activities = (model if model._units() is None else model._outline()).activities
    return {name: law for name, law in activities.items() if isinstance(law, FittedLaw)}


def uncertainty(model: Model, measures: str | Iterable[str] | None = None, seed: int | None = None) -> "DataFrame":
    """By measure: the `estimate` from the fitted laws, and a 95% interval from `low` to `high`.

    The model must have an activity such as `g: {records: repairs.csv}`. `attrs["enlarge"]` names the one whose records
    add most to the interval of availability, or else of the first measure. `attrs["shares"]` has each one's part,
    and `attrs["errors"]` each number's own error, which for an end includes how far other draws might move it.
    """
    from pandas import DataFrame

    subject = subject_of(model, seed=seed)
    known = Names(subject.compiled.measures, "measure")
    names = list(dict.fromkeys(map(known.find, words(measures)))) or list(known.index)
    laws, subject = fitted_laws(model), subject.narrowed(names)
    sets = record_sets(laws)
    estimate = subject.solve_at({}, any_engine=True)
    if estimate.problems:
        raise RpgtError(estimate.problems[0])
    draws, solved = at_draws(subject, sets, bool(estimate.errors), seed)
    if lost := [why for at, why in solved.problems.items() if at < draws]:
        if len(lost) >= _TAIL * draws:
            raise too_few(len(lost) / draws, lost[0])
        if len(lost) > _TAIL * draws / 10:
            warn(f"{len(lost) / draws:.1%} of the plausible laws cannot be solved, so the intervals are widened")
    rows, errors, shares = {}, {}, {}
    for name in names:
        together, *alone = np.split(solved.measures[name], range(draws, len(solved.measures[name]), DRAWS_FOR_A_SHARE))
        rows[name] = [estimate.measures[name][0], *_ends(together)]
        own = float(estimate.errors.get(name, [0.0])[0])
        errors[name] = dict(zip(_COLUMNS, (own, *_errors_of_ends(together, solved.errors.get(name))), strict=True))
        shares[name] = dict(zip((one.activities[0] for one in sets), _shares(alone or [together]), strict=True))
    frame = DataFrame.from_dict(rows, "index", columns=_COLUMNS).rename_axis("measure")
    for at, key in enumerate(_COLUMNS if solved.errors or estimate.errors else ()):
        frame.insert(2 * at + 1, f"{key} error", [errors[name][key] for name in names])
    judged = "availability" if "availability" in names else names[0]
    frame.attrs = {
        "name": model.name,
        "exact": not (solved.errors or estimate.errors),
        "records": {name: law.records.name for name, law in laws.items()},
        "laws": {name: str(law) for name, law in laws.items()},
        "failures": {name: int(law.fit._likelihood.sample.failures) for name, law in laws.items()},
        "errors": errors,
        "shares": shares,
        "measure": judged,
        "enlarge": max(shares[judged], key=shares[judged].__getitem__) if any(shares[judged].values()) else None,
    }
    return frame


def _ends(values: Floats, tail: float = _TAIL) -> tuple[float, float]:
    """A draw with no value may lie past either end."""
    ordered, past = np.sort(values[~np.isnan(values)]), int(tail * len(values)) - np.isnan(values).sum()
    return (float(ordered[past]), float(ordered[-1 - past])) if past >= 0 else (np.nan, np.nan)


def _errors_of_ends(values: Floats, errors: Floats | None) -> list[float]:
    """Random draws would miss the tail's share by `step`, and even ones miss it by less. The values' errors add."""
    step, found = np.sqrt(_TAIL * (1 - _TAIL) / len(values)), []
    for outer, end, inner in zip(*(_ends(values, _TAIL + side * step) for side in (-1, 0, 1)), strict=True):
        own = 0 if errors is None else errors[(values == end).argmax()]
        found.append(float(np.hypot(own, 0 if outer == inner else (outer - inner) / 2)))
    return found


def _shares(alone: list[Floats]) -> list[float]:
    """Widths add as squares. Those of the middle 80% are steadier than the 95% ones."""
    with np.errstate(invalid="ignore"):
        squares = np.nan_to_num([np.subtract(*_ends(values, 0.1)) ** 2 for values in alone], posinf=1e300)
    return (squares / (squares.sum() or 1)).tolist()
