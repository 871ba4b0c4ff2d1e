"""The long run of a diagram in which every state can be reached from every other, at rising orders."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from rpgt.engines.phases.ages import Ages
from rpgt.engines.phases.balance import TOLERANCE, balance
from rpgt.engines.phases.equations import Layout
from rpgt.engines.phases.fixed import exact_regions, stretches
from rpgt.engines.phases.levels import Levels
from rpgt.engines.phases.orders import error_of, settings
from rpgt.engines.phases.work import OutOfWork, Work
from rpgt.laws import Law
from rpgt.model.diagram import Floats

AIM, _AIM_IF_LARGE = 1e-6, 3e-5
"""The relative error at which the orders stop rising."""
_AMPLE_WORK = 1e8
_STEPS = 100
_RARE = 1e-4

Reader = Callable[[Floats, Floats], Floats]


class Estimates(NamedTuple):
    values: Floats
    errors: Floats


def long_run(ages: Ages, laws: Sequence[Law], read: Reader, slack: Floats | float, work: Work) -> Estimates | None:
    """What `read` makes of the chances by state and the flows by move. An error below its `slack` is as good as none.

    None if there is not work enough for three levels.
    """
    layout, regions = Layout(ages), exact_regions(ages, laws)
    found, estimates = [], None
    guess, random = np.ones(len(layout.entries)), np.random.default_rng(0)
    with suppress(OutOfWork, np.linalg.LinAlgError):
        for equations in Levels(layout, laws, settings(ages, laws), regions, _STEPS).rising(work):
            exact = [one for c in equations.fixed for one in stretches(equations, c, float(laws[c].mean), regions[c])]
            chances, flows, guess, residual = balance(equations, exact, guess, work)
            if flows.min() < _RARE * flows.sum():
                # Rare moves may hide an imbalance from the solver. With a guess of its own, the next level shows that.
                guess = guess * (1 + random.random(len(guess)))
            found.append(read(chances, flows))
            if len(found) >= 3:
                errors = error_of(found) + (10 * TOLERANCE + residual) * np.abs(found[-1])
                estimates = Estimates(found[-1], np.nan_to_num(errors, nan=np.inf))
                aim = AIM if work.spent < _AMPLE_WORK else _AIM_IF_LARGE
                if (errors <= aim * np.abs(found[-1]) + slack).all():
                    break
    return estimates
