"""`downtime`: what each unit costs in stopped time, and what a perfect one or one more spare would give.

Each figure is exact, or by phases, where that is affordable. The rest are simulated together with the plant itself,
from common random numbers, so that their differences from it have far smaller errors than they have themselves.
"""

from typing import TYPE_CHECKING, NamedTuple

from rpgt.digits import Approximate, with_error_columns
from rpgt.engines.interface import Question, question_of
from rpgt.errors import RpgtError, warn
from rpgt.model.model import Model
from rpgt.model.scope import Overrides
from rpgt.studies.causes import shares_of
from rpgt.studies.changed_plants import changed_unavailabilities, unavailability
from rpgt.studies.changes import Change, Changes, changes_to, with_spare
from rpgt.workers import Executor

if TYPE_CHECKING:
    from pandas import DataFrame


class _Figures(NamedTuple):
    unavailability: Approximate
    shares: dict[str, Approximate]
    changed: dict[Change, Approximate]
    """The unavailability after each change."""
    gain_errors: dict[Change, float]


def downtime(
    model: Model,
    *,
    parameters: Overrides = None,
    precision: float | None = None,
    seed: int | None = None,
    executor: Executor = None,
) -> "DataFrame":
    """A row for each unit of a plant, the worst first.

    `share` is the part of the plant's stopped time that began with a move of that unit. `if_perfect` is the plant's
    unavailability if the unit never left its first state, and `with_spare` if it had one more member, in cold standby.
    A column that is not exact has another, such as "share error", beside it. `attrs` has the plant's own
    `unavailability`, that `with_crew` one member larger for each crew, and `gain_errors`, which are the errors of
    the differences between its own and those of the changed plants.
    """
    from pandas import DataFrame, Index

    question = question_of(model, parameters, precision, seed, executor)
    if question.plant is None:
        raise RpgtError("downtime ranks units, so it needs a plant described by its units or an equipment list")
    own, shares, changed, gain_errors = _figures(question, changes_to(question.plant.plant))
    names = sorted(shares, key=lambda name: (-shares[name].value, changed[name, "if_perfect"].value))
    cells = {
        "share": [shares[name] for name in names],
        "if_perfect": [changed[name, "if_perfect"] for name in names],
        "with_spare": [changed[name, "with_spare"] for name in names],
    }
    frame = DataFrame(with_error_columns(cells), Index(names, name="unit"))
    frame.attrs = {
        "name": model.name,
        "unavailability": own.value,
        "exact": not any(cell.error for cell in (own, *shares.values(), *changed.values())),
        "errors": {"unavailability": own.error} | {key: max(x.error for x in column) for key, column in cells.items()},
        "with_crew": {name: found.value for (name, how), found in changed.items() if how == "with_crew"},
        "gain_errors": {
            change: {name: error for (name, how), error in gain_errors.items() if how == change}
            for change in ("if_perfect", "with_spare", "with_crew")
        },
    }
    return frame


def _figures(question: Question, changes: Changes) -> _Figures:
    assert question.plant is not None
    changed, gain_errors, shares = {}, {}, None
    if own := unavailability(question):
        changed = changed_unavailabilities(question, changes, own)
        gain_errors = {key: found.error + own.error for key, found in changed.items()}
        shares = shares_of(question, own, changed)
    rest = [key for key in changes if key not in changed]
    if own is None or shares is None or rest:
        from rpgt.engines.simulation.plant.variants import compared

        units = question.plant.plant.units
        simulated = compared(question, rest, {x.name: with_spare(x) for x in units if (x.name, "with_spare") in rest})
        for note in simulated.notes:
            warn(note)
        own, shares = own or simulated.unavailability, shares or simulated.shares
        for key, difference in simulated.differences.items():
            changed[key] = Approximate(max(own.value + difference.value, 0), own.error + difference.error)
            gain_errors[key] = difference.error
    return _Figures(own, shares, {key: changed[key] for key in changes}, gain_errors)
