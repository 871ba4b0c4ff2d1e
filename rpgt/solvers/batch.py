"""The measures at many parameter points in one pass."""

import numpy as np

from rpgt.kernel.kernel import DENSE_STATES, build_kernel
from rpgt.kernel.structure import ageing_by_the_laws
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import Floats
from rpgt.model.points import Points
from rpgt.model.validation import exponential_rates
from rpgt.solvers.engine import Engine
from rpgt.solvers.long_run import alike_points, long_run, measures_of, mtsf

_TOGETHER_AT_MOST = 400
"""States. Past that, the compiled solvers do better one point at a time."""


def solves_points_together(compiled: Compiled) -> bool:
    states = len(compiled.diagram.states)
    return states <= (DENSE_STATES if any(ageing_by_the_laws(compiled)) else _TOGETHER_AT_MOST)


def solve_points(compiled: Compiled, points: Points) -> dict[str, Floats]:
    """Each measure over the points, which must all be valid. A point that the kernel refuses raises `RpgtError`."""
    results = {name: np.empty(points.size) for name in compiled.measures}
    together = solves_points_together(compiled)
    engine = Engine("reduction" if together else "auto", choose_bases=False)
    everything = np.arange(points.size)
    groups = alike_points(exponential_rates(compiled, points) > 0) if together else iter(everything[:, None])
    for group in groups:
        some, places = (points, everything) if group is None else (points.take(group), group)
        whole, first_failure = build_kernel(compiled, some), mtsf(compiled, some, engine)
        # A law's arguments can switch a p_ij off too, as when a deadline comes before a uniform time can end.
        for part in alike_points(whole.exits.value > 0):
            kernel, fewer = (whole, some) if part is None else (whole.take(part), some.take(part))
            chosen = ... if part is None else part
            with np.errstate(all="ignore"):
                run = long_run(compiled, kernel, engine)
                for name, values in measures_of(compiled, fewer, kernel, run, first_failure[chosen]).items():
                    results[name][places[chosen]] = values
    return results
