"""Which way gives the curves of a diagram."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from rpgt.engines.interface import Declined
from rpgt.engines.regenerative.structure import Structure, ageing_by_the_laws, regeneration
from rpgt.engines.time.markov import Markov
from rpgt.engines.time.process import Curves, Process, Solver
from rpgt.model.diagram import Floats

_MANY_CARRIED = 60
"""Where clocks are carried through more moves than this, phases are far quicker, if their laws are smooth."""


def solved(process: Process, times: Floats, cumulative: bool) -> tuple[Solver, Curves]:
    """By the first solver that does not decline."""
    *others, last = _solvers(process, times, cumulative)
    for make in others:
        with suppress(Declined):
            return (solver := make()), solver.at(times, cumulative)
    return (solver := last()), solver.at(times, cumulative)


def _solvers(process: Process, times: Floats, cumulative: bool) -> list[Callable[[], Solver]]:
    ageing = ageing_by_the_laws(process.compiled)
    structure = regeneration(process.compiled, process.on, ageing) if any(ageing) else None
    if structure is None or not structure.clocks:
        return [partial(Markov, process)]
    from rpgt.engines.time.phased import Phased
    from rpgt.engines.time.renewal import Renewal

    renewal, phased = partial(Renewal, process, structure, times.max()), partial(Phased, process, times, cumulative)
    if structure.overlaps:
        return [phased]
    if structure.carried.sum() > _MANY_CARRIED and _is_smooth(process, structure):
        return [partial(phased, enough=Renewal.tolerance), renewal, phased]
    return [renewal, phased]


def _is_smooth(process: Process, structure: Structure) -> bool:
    laws = [process.points.laws[clock] for clock in set().union(*structure.clocks.values())]
    return all(law.has_numbers and not law.kinks() for law in laws)
