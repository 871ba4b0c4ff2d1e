"""Transitions that the runs took too seldom for an interval to allow for them.

The spread among the runs says nothing of what none of them met. So each transition that may be rare is weighed by the
worst that it could do: each taking is a stop, which lasts until its member is as new.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from rpgt.engines.simulation.intervals import but_each, margin_of, unseen_count
from rpgt.engines.simulation.plant.run import FIRST_FAILURES, STOPPED, STOPS, TIME
from rpgt.model.diagram import Floats
from rpgt.model.names import listed

SMALL_CHANCE = 0.05
_OFTEN = 30
"""Takings, from which on the spread among the runs can be trusted."""


class Outcome(NamedTuple):
    name: str
    occasions: int
    """The column that counts the occasions for it, or that of time."""
    chance: float
    """Roughly, on each occasion. 1 where it is not known."""
    stay: float
    taken: int | None = None
    """The column that counts it. None where branches take it more often than its chance says."""


def notes_on_outcomes(outcomes: Sequence[Outcome], sums: Floats, top: float, renews: bool) -> list[str]:
    """`sums` is by run and column, and `top` is the importance of a stop."""
    totals, stops = sums.sum(axis=0), FIRST_FAILURES if renews else STOPS
    if not totals[stops]:
        return []  # there is a note on that
    rates = but_each(sums[:, [stops, STOPPED]])[1:].T / but_each(sums[:, TIME])[1:]
    count_error, time_error = (totals[TIME] * margin_of(rate, 0.95)[0] for rate in rates)
    names = []
    for one in outcomes:
        expected = totals[one.occasions] * one.chance
        if one.taken is None:
            is_seldom, missed = expected * top < _OFTEN, min(expected, unseen_count(0.95) / top)
        else:
            is_seldom = _is_seldom(
                sums[:, one.taken], math.inf if one.occasions == TIME else totals[one.occasions], expected
            )
            missed = min(expected, unseen_count(0.95))
        if is_seldom and (2 * missed > count_error or (not renews and 2 * missed * one.stay > time_error)):
            names.append(one.name)
    if not names:
        return []
    return [
        f"the runs never or hardly ever took {listed(dict.fromkeys(names))}, which could matter, "
        f"so {'the interval of MTSF' if renews else 'the intervals'} cannot be trusted"
    ]


def _is_seldom(by_run: Floats, occasions: float, expected: float) -> bool:
    """Takings in branches count for little each, but serve if they are in most runs and make up what is expected."""
    taken = by_run.sum()
    is_spread = 3 * taken > expected and ((by_run / taken) ** 2).sum() < 2 / _OFTEN
    return bool(taken < min(_OFTEN, SMALL_CHANCE * occasions) and not is_spread)
