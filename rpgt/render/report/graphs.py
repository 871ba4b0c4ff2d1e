"""What a paper studies unasked: the measures against a failure rate, and the cut-off points of its profit."""

import math

import numpy as np

from rpgt.engines.regenerative.batch import points_are_cheap
from rpgt.engines.regenerative.structure import ageing_by_the_laws, regeneration
from rpgt.engines.solve import Solution
from rpgt.errors import RpgtError
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import NONE
from rpgt.model.views import parameter_values, with_law_parameters
from rpgt.render.documents.document import Heading, Part
from rpgt.render.report.analysis import Analysis, attempt
from rpgt.render.report.studies import Studies, shown_sweep
from rpgt.render.sweeps import Swept
from rpgt.studies.dimensions import units
from rpgt.studies.subject import subject_of

_POINTS = 8
_LEVELS = (0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, *(1 - 10.0**-nines for nines in range(2, 10)))
"""Round availabilities."""


def usual_graphs(studies: Studies, *, sweep: bool, cut_offs: bool) -> list[Part]:
    """Nothing, where the numbers take long to find or the model has no parameter for a failure."""
    analysis, solution = studies.analysis, studies.analysis.solution
    if not isinstance(solution, Solution) or not analysis.is_quick or not (sweep or cut_offs):
        return []
    compiled = with_law_parameters(analysis.compiled)
    values = {name: float(value) for name, value in parameter_values(compiled).items()}
    failures, repairs = ([name for name in names if values[name] > 0] for names in _timing(compiled))
    if not failures:
        return []
    failure = failures[0]
    grid = {failure: _steps(values[failure])}
    # Where clocks that age run together, each point has integrals of its own.
    structure = regeneration(compiled, np.ones(len(compiled.diagram.source), bool), ageing_by_the_laws(compiled))
    is_cheap = points_are_cheap(compiled) and all(len(clocks) < 2 for clocks in structure.clocks.values())
    grid |= {
        other: _around(values[other]) for other in [one for one in repairs + failures if one != failure][:is_cheap]
    }
    profit, known = compiled.measures.get("profit"), units(compiled)
    prices = [name for name in (profit.names if profit else ()) if name in values and known[name].startswith("money")]
    found = []
    if cut_offs and prices:
        varied = failure, _around(values[failure]) if is_cheap else [values[failure]]
        found.append(attempt(lambda: studies.cut_offs(prices[0], "break-even", varied)))
    elif cut_offs and is_cheap and (levels := [level for level in _LEVELS if level < solution["availability"] < 1]):
        search = {"parameter": failure, "measure": "availability", "target": levels[-1]}
        second = next(((name, grid[name]) for name in grid if name != failure), None)
        found.append(attempt(lambda: studies.cut_offs(search, "break-even", second)))
    parts = [part for some in found if not isinstance(some, RpgtError) for part in some]
    if sweep and isinstance(table := attempt(lambda: _swept(analysis, grid)), Swept):
        # A plot takes as long as all the formulas, so only one is drawn unasked.
        parts[:0] = shown_sweep(analysis, table, "sweep", with_plot=not parts)
    return [Heading("Tables and graphs"), *parts] if parts else []


def _swept(analysis: Analysis, grid: dict[str, list[float]]) -> Swept:
    subject = subject_of(analysis.model, analysis.parameters).narrowed(["mtsf", "availability"])
    varied = {name: x.ravel() for name, x in zip(grid, np.meshgrid(*grid.values(), indexing="ij"), strict=True)}
    measures, problems, errors = subject.solve_at(varied)
    if problems:
        raise RpgtError(next(iter(problems.values())))
    return Swept(varied, measures, errors, units(subject.compiled))


def _timing(compiled: Compiled) -> tuple[list[str], list[str]]:
    """The free rates and times of the moves to a worse state, and of those to a better one."""
    diagram, known = compiled.diagram, units(compiled)
    change = diagram.status[diagram.target].astype(int) - diagram.status[diagram.source]
    found = []
    for moves in (change > 0, change < 0):
        rates = [compiled.formulas[at] for at in set(diagram.formula[moves].tolist()) - {NONE}]
        laws = [compiled.laws[at] for at in set(diagram.activity[moves].tolist()) - {NONE}]
        used = compiled.parameters_in([*rates, *(value for law in laws for value in law.arguments.values())])
        found.append(
            [name for name, value in compiled.parameters.items() if name in used and known[name] and not value.names]
        )
    return found[0], found[1]


def _steps(value: float) -> list[float]:
    """Round values, with this one among or between them."""
    power = 10.0 ** math.floor(math.log10(value / 2))
    step = max(size for size in (power, 2 * power, 5 * power) if size <= value / 2 * (1 + 1e-9))
    return [float(f"{step * at:.3g}") for at in range(1, _POINTS + 1)]


def _around(value: float) -> list[float]:
    return [float(f"{value / 2:.2g}"), value, float(f"{value * 2:.2g}")]
