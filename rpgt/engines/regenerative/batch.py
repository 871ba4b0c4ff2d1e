"""The measures at many parameter points in one pass."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from rpgt.engines.regenerative.integrals.stays import DENSE_STATES
from rpgt.engines.regenerative.long_run import alike_points, long_run, measures_of, mtsf
from rpgt.engines.regenerative.methods import Solver
from rpgt.engines.regenerative.methods.far_jumps import kernel_for_measures
from rpgt.engines.regenerative.structure import ageing_by_the_laws, obstacles, regeneration
from rpgt.errors import RpgtError
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import Floats, Ints
from rpgt.model.measures import measure_values
from rpgt.model.points import Points, evaluate_points
from rpgt.model.validation import exponential_rates

_TOGETHER_AT_MOST, _AGEING_TOGETHER_AT_MOST = 400, 200
"""States. Past that, the compiled solvers do better one point at a time."""
_CHEAP_CARRY = 10
_CHUNK_NUMBERS = 16_000_000
_CHUNK_POINTS = 16_384
"""Enough that Python's share of the time is small, and few enough that the rows stay in the processor's cache."""


class Solved(NamedTuple):
    measures: dict[str, Floats]
    """NaN at the points that have a problem."""
    problems: dict[int, str]
    """Why each such point is invalid, or beyond the method."""


def solves_points_together(compiled: Compiled) -> bool:
    states = len(compiled.diagram.states)
    return states <= (_AGEING_TOGETHER_AT_MOST if any(ageing_by_the_laws(compiled)) else _TOGETHER_AT_MOST)


def points_are_cheap(compiled: Compiled) -> bool:
    """Whether a search can afford thousands of points."""
    if not solves_points_together(compiled) or _longest_carry(compiled) > _CHEAP_CARRY:
        return False
    structure = regeneration(compiled, np.ones(len(compiled.diagram.source), bool), ageing_by_the_laws(compiled))
    if structure.clocks and len(compiled.diagram.states) > DENSE_STATES:
        return False
    return all(len(structure.clocks[state]) == 1 for state in compiled.diagram.source[structure.carried].tolist())


def _longest_carry(compiled: Compiled) -> int:
    """The most states that one ageing activity runs in. Its integrals take time as the cube of that."""
    diagram = compiled.diagram
    ageing = np.flatnonzero(ageing_by_the_laws(compiled))
    return max((len(np.unique(diagram.source[diagram.activity == at])) for at in ageing), default=0)


def chunk_size(compiled: Compiled) -> int:
    """How many points to solve in one pass, so that memory is bounded even if folding fills the matrix in."""
    if not solves_points_together(compiled):
        return 1
    states, transitions = len(compiled.diagram.states), len(compiled.diagram.source)
    if carry := _longest_carry(compiled):
        dense = 8 * carry**3 if carry <= DENSE_STATES else 0  # so that progress shows
        numbers = 12 * states**2 + 4 * states * transitions + dense
        return max(1, min(_CHUNK_POINTS // 8, _CHUNK_NUMBERS // numbers))
    return max(1, min(_CHUNK_POINTS, _CHUNK_NUMBERS // (states**2 + 8 * transitions)))


def solve_chunk(compiled: Compiled, varied: Mapping[str, Floats]) -> Solved:
    """Each measure where the `varied` parameters take those values. A bad point loses none of the others."""
    _keep_freed_memory()
    points = evaluate_points(compiled, varied)
    problems = {at: str(faults[0]) for at, faults in points.faults.items()}
    measures = {name: np.full(points.size, np.nan) for name in compiled.measures}
    pending = list(_alike(compiled, points))
    while pending:
        group = pending.pop()
        is_all = len(group) == points.size
        some = points if is_all else points.take(group)
        try:
            for name, values in _solve_alike(compiled, some).items():
                measures[name][... if is_all else group] = values
        except RpgtError as error:
            if len(group) == 1 or obstacles(compiled, some):
                problems |= dict.fromkeys(group.tolist(), str(error))
            else:
                pending += np.array_split(group, min(8, len(group)))
    return Solved(measures, problems)


@cache
def _keep_freed_memory() -> None:
    """Once glibc has freed one block this large, it keeps smaller ones for reuse (see M_MMAP_THRESHOLD in mallopt).

    Otherwise each chunk's arrays are fetched from the system again, which takes longer than the arithmetic.
    """
    np.empty(30 * 2**20, np.uint8)


def _alike(compiled: Compiled, points: Points) -> Iterator[Ints]:
    """The valid points, in groups that have the same transitions switched on."""
    valid = np.delete(np.arange(points.size), list(points.faults))
    if not solves_points_together(compiled):
        yield from valid[:, None]
    elif len(valid):
        with np.errstate(all="ignore"):
            on = exponential_rates(compiled, points) > 0
        for group in alike_points(on[:, valid] if points.faults else on):
            yield valid if group is None else valid[group]


def _solve_alike(compiled: Compiled, points: Points) -> dict[str, Floats]:
    solver = Solver("reduction" if solves_points_together(compiled) else "auto", choose_bases=False)
    kinds = {quantity.kind for quantity in compiled.quantities.values()}
    with np.errstate(all="ignore"):
        whole = None if kinds <= {"mtsf"} else kernel_for_measures(compiled, points)
        first_failure = mtsf(compiled, points, solver, whole) if "mtsf" in kinds else np.full(points.size, np.nan)
        if whole is None:
            quantities = dict.fromkeys(compiled.quantities, first_failure)
            return measure_values(compiled.measures, points.parameters, quantities)
        results = {name: np.empty(points.size) for name in compiled.measures}
        # A law's arguments can switch a p_ij off too, as when a deadline comes before a uniform time can end.
        for part in alike_points(whole.exits.value > 0):
            kernel, fewer = (whole, points) if part is None else (whole.take(part), points.take(part))
            chosen = ... if part is None else part
            run = long_run(compiled, kernel, solver)
            for name, values in measures_of(compiled, fewer, kernel, run, first_failure[chosen]).items():
                results[name][chosen] = values
    return results
