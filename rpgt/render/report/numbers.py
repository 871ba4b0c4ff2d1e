"""The analysis as tables of numbers."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import islice

import numpy as np

from rpgt.digits import Approximate
from rpgt.engines.regenerative.explain import Circuits
from rpgt.engines.regenerative.methods import PRODUCT_RULE
from rpgt.engines.solve import Solution
from rpgt.model.measures import DURATIONS
from rpgt.render.declared import Declared
from rpgt.render.documents.columns import number_text, scientific
from rpgt.render.documents.document import Part, Text, plain_text
from rpgt.render.documents.grids import TABLE_ROWS, grids, grids_of
from rpgt.render.report import wording
from rpgt.render.report.analysis import Analysis, attempt
from rpgt.render.results import circuits_blocks
from rpgt.render.symbols import Run, name_runs
from rpgt.render.tables import Cell, Table
from rpgt.studies.compare import Comparison


def _with_kernel(analysis: Analysis) -> Declared | None:
    declared = analysis.declared
    has_kernel = declared and analysis.has_numbers and not isinstance(attempt(lambda: declared.kernel), Exception)
    return declared if has_kernel else None


def probabilities(analysis: Analysis) -> list[Part]:
    if not (declared := _with_kernel(analysis)):
        return []
    states = analysis.states
    rows: list[list[Cell]] = [
        [states[entry], states[target], "" if last == entry else states[last], chance]
        for (entry, target, last), chance in declared.probabilities.items()
    ]
    table = Table("Transition probabilities", ["from", "to", "through", "probability"], rows)
    return grids(table, [name_runs] * 3, label="probabilities")


def sojourns(analysis: Analysis) -> list[Part]:
    if not (declared := _with_kernel(analysis)):
        return []
    states, kernel = analysis.states, declared.kernel
    times, values = kernel.times, kernel.times.value[:, 0]
    own = np.bincount(times.entry, values * (times.entry == times.of), len(states))
    whole = np.bincount(times.entry, values, len(states))
    rows: list[list[Cell]] = [[states[at], own[at], whole[at]] for at in np.unique(kernel.exits.entry)]
    table = Table("Mean sojourn times", ["entry", "time in that state", "time to the next regenerative entry"], rows)
    return grids(table, [name_runs], label="sojourns")


def _path(text: str) -> Text:
    # The terminal's tables point to a flag that a report does not have.
    states = text.partition("; --json")[0].split(" → ")
    return [run for state in states for run in (Run(" → "), *name_runs(state))][1:]


def _tables(found: Circuits) -> list[Table]:
    return [block for block in circuits_blocks(found) if isinstance(block, Table)]


def circuits(found: Circuits, has_weights: bool) -> list[Part]:
    counts, listed, _ = _tables(found)
    columns = 3 if has_weights else 2
    listed = listed._replace(title="The circuits, as seen from the base state")
    listed = listed._replace(header=listed.header[:columns], rows=[row[:columns] for row in listed.rows])
    return [
        *grids(counts, [name_runs], label="counts"),
        *(grids(listed, [plain_text, _path], label="circuits") if listed.rows else []),
    ]


def paths(found: Circuits) -> list[Part]:
    return grids(_tables(found)[2], [name_runs, plain_text, _path], label="paths")


def _by_state(
    title: str, column: str, values: Mapping[str, float], errors: Mapping[str, float], label: str
) -> list[Part]:
    rows: list[list[Cell]] = [
        [state, Approximate(value, errors.get(state, 0))] for state, value in islice(values.items(), TABLE_ROWS)
    ]
    return (
        grids(Table(title, ["state", column], rows), [name_runs], label=label, more=len(values) - len(rows))
        if rows
        else []
    )


def visits(analysis: Analysis) -> list[Part]:
    """For a report with no formulas for V: from the circuits, or else from the solution."""
    if isinstance(found := analysis.circuits, Circuits) and analysis.has_numbers:
        return _by_state("Path probabilities", f"V({found.base}, state)", found.path_probabilities, {}, "paths")
    if not isinstance(solution := analysis.solution, Solution) or solution.base is None:
        return []
    table = _by_state("Path probabilities", f"V({solution.base}, state)", solution.path_probabilities, {}, "paths")
    return [wording.BY_THE_LAWS] * _reads_otherwise(analysis) + table


def _reads_otherwise(analysis: Analysis) -> bool:
    """Whether the solver's V are not those of the diagram as the papers read it."""
    return analysis.declared is not None and analysis.declared.carries_exponential()


def shares(solution: Solution) -> list[Part]:
    title = "The long-run fraction of time in each state"
    return _by_state(title, "probability", solution.state_probabilities, solution.state_errors, "shares")


def measures(solution: Solution, symbols: Mapping[str, Text] | None = None) -> list[Part]:
    """A table for each unit, whose numbers are alike in size. With `symbols`, only the measures in it."""
    has_symbols = any((symbols or {}).values())
    by_unit: dict[str, list[list[Cell]]] = defaultdict(list)
    for name in symbols or solution:
        unit, value = solution._units[name], Approximate(solution[name], solution.errors[name])
        title = "Mean times" if name in DURATIONS else "Frequencies" if unit.startswith("per ") else "Other measures"
        title = "Long-run fractions" if unit.startswith("fraction") else title + f" ({unit})" * bool(unit)
        words = wording.IN_FULL[name] if has_symbols and name in wording.IN_FULL else wording.spoken(name)
        by_unit[title].append([words, *[name] * has_symbols, value])
    header = ["measure", *["symbol"] * has_symbols, "value"]
    styles = [plain_text, (symbols or {}).__getitem__]
    return [
        part for title, rows in by_unit.items() for part in grids(Table(title, header, rows), styles, label="values")
    ]


def check(analysis: Analysis, comparison: Comparison) -> list[Part]:
    """V is compared too, unless the solvers read the diagram otherwise than the rest of the report."""
    methods = [method for method in comparison.values if method != PRODUCT_RULE]
    others = [method for method in methods if method != comparison.reference]
    names = [name for name in comparison.values[comparison.reference] if name in analysis.compiled.measures]
    names = names if _reads_otherwise(analysis) else list(comparison.values[comparison.reference])

    def value(method: str, name: str) -> Text:
        found, error = comparison.values[method][name], comparison.errors[method][name]
        return number_text(found, error) if error else scientific(found, 7)

    rows = [
        [
            plain_text(wording.spoken(name) if name in analysis.compiled.measures else name),
            *(value(method, name) for method in methods),
            scientific(max(comparison.differences[method][name] for method in others), 0),
        ]
        for name in names
    ]
    header = [plain_text(text) for text in ("", *methods, "relative difference")]
    return grids_of(plain_text("The methods side by side"), header, rows, "check", [False] + [True] * (len(header) - 1))
