"""The long run of a diagram in which every state can be reached from every other, at rising orders."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from rpgt.engines.phases.ages import Ages
from rpgt.engines.phases.balance import balance
from rpgt.engines.phases.equations import Layout
from rpgt.engines.phases.fixed import exact_regions, stretches
from rpgt.engines.phases.levels import Levels
from rpgt.engines.phases.orders import error_of, least_error, settings
from rpgt.engines.phases.work import OutOfWork, Work
from rpgt.laws import Law
from rpgt.model.diagram import Floats

_AIM, _AIM_IF_LARGE = 1e-6, 3e-5
"""The relative error at which the orders stop rising."""
_AMPLE_WORK = 1e8
_STEPS = 100
_RARE = 1e-4

Reader = Callable[[Floats, Floats], Floats]


class Estimates(NamedTuple):
    values: Floats
    errors: Floats


class Needs(NamedTuple):
    """By value."""

    slack: Floats | float = 0
    """An absolute error that is as good as none."""
    enough: Floats | float = np.inf
    """A relative error beyond which the whole answer is of no use."""


def long_run(ages: Ages, laws: Sequence[Law], read: Reader, needs: Needs, work: Work) -> Estimates | None:
    """What `read` makes of the chances by state and the flows by move. None if it is beyond the work."""
    layout, regions = Layout(ages), exact_regions(ages, laws)
    found, estimates, left = [], None, work.left
    guess, random = np.ones(len(layout.entries)), np.random.default_rng(0)
    with suppress(OutOfWork, np.linalg.LinAlgError):
        for equations in Levels(layout, laws, settings(ages, laws), regions, _STEPS).rising(work):
            exact = [one for c in equations.fixed for one in stretches(equations, c, float(laws[c].mean), regions[c])]
            chances, flows, guess, doubt = balance(equations, exact, guess, work)
            if flows.min() < _RARE * flows.sum():
                # Rare moves may hide an imbalance from the solver. With a guess of its own, the next level shows that.
                guess = guess * (1 + random.random(len(guess)))
            found.append(read(chances, flows))
            if len(found) >= 3:
                errors = error_of(found) + doubt * np.abs(found[-1])
                estimates = Estimates(found[-1], np.nan_to_num(errors, nan=np.inf))
                aim = _AIM if work.spent < _AMPLE_WORK else _AIM_IF_LARGE
                if (errors <= aim * np.abs(found[-1]) + needs.slack).all():
                    break
            if len(found) >= 2 and work.spent > _AMPLE_WORK / 2:
                # Each level takes about twice the work of the last, or more.
                further = max(1, int(math.log2(1 + work.left / (left - work.left) / 2)))
                if (least_error(found, further) > needs.enough * np.abs(found[-1]) + needs.slack).any():
                    return None
            left = work.left
    return estimates
