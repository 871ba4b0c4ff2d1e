"""The numbers that every paper tabulates, for each regenerative state i:

    p_ij       the chance that the next regeneration point is an entry to j, by any way
    μ_i        the mean sojourn time: from an entry to i until the first move
    Σ_j m_ij   the mean time from an entry to i until the next regeneration point

They are in the papers' reading, where an activity keeps its age even if its law is exponential.
"""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rpgt.engines.regenerative.kernel import build_kernel
from rpgt.engines.regenerative.structure import ageing_as_declared, switched_on
from rpgt.model.compiled import Compiled
from rpgt.model.points import Points


class KernelTables(NamedTuple):
    """A state that is never left has infinite times and no p."""

    transition_probabilities: dict[tuple[str, str], float]
    sojourn_times: dict[str, float]
    regeneration_times: dict[str, float]


def kernel_tables(compiled: Compiled, points: Points) -> KernelTables:
    """At the first point. Raises `Declined` where the model is not regenerative."""
    diagram, names = compiled.diagram, compiled.diagram.states
    ageing = ageing_as_declared(compiled, switched_on(compiled, points))
    # If every move ends the period, a period is a sojourn.
    afresh = dict.fromkeys(range(len(diagram.source)), frozenset(range(len(ageing)))) if ageing else {}
    with np.errstate(all="ignore"):
        kernel = build_kernel(compiled, points, ageing=ageing)
        sojourns = build_kernel(replace(compiled, diagram=replace(diagram, restarts=afresh)), points, ageing=ageing)
    p: dict[tuple[int, int], float] = defaultdict(float)
    entry, transition, chance = kernel.exits
    for i, j, part in zip(entry.tolist(), diagram.target[transition].tolist(), chance[:, 0].tolist(), strict=True):
        p[i, j] += part
    left, entered = {i for i, _ in p}, sorted({compiled.initial, *(state for pair in p for state in pair)})

    def by_state(times: list[float]) -> dict[str, float]:
        return {names[i]: times[i] if i in left else np.inf for i in entered}

    return KernelTables(
        {(names[i], names[j]): min(p[i, j], 1.0) for i, j in sorted(p)},
        by_state(sojourns.periods(len(names))[:, 0].tolist()),
        by_state(kernel.periods(len(names))[:, 0].tolist()),
    )
