"""The analysis as tables of numbers."""

from itertools import islice

import numpy as np

from rpgt.engines.regenerative.explain import Circuits
from rpgt.engines.regenerative.methods import PRODUCT_RULE
from rpgt.engines.solve import Solution
from rpgt.render.declared import Declared
from rpgt.render.report.document import TABLE_ROWS, Part, Text, grids, note, plain_text
from rpgt.render.results import circuits_blocks
from rpgt.render.symbols import Run, name_runs
from rpgt.render.tables import Cell, Table
from rpgt.studies.compare import Comparison


def probabilities(declared: Declared) -> list[Part]:
    states = declared.compiled.diagram.states
    rows: list[list[Cell]] = [
        [states[entry], states[target], "" if last == entry else states[last], chance]
        for (entry, target, last), chance in declared.probabilities.items()
    ]
    table = Table("Transition probabilities", ["from", "to", "through", "probability"], rows)
    return grids(table, [name_runs] * 3 + [plain_text])


def sojourns(declared: Declared) -> list[Part]:
    states, kernel = declared.compiled.diagram.states, declared.kernel
    times, values = kernel.times, kernel.times.value[:, 0]
    own = np.bincount(times.entry, values * (times.entry == times.of), len(states))
    whole = np.bincount(times.entry, values, len(states))
    rows: list[list[Cell]] = [[states[at], own[at], whole[at]] for at in np.unique(kernel.exits.entry)]
    table = Table("Mean sojourn times", ["entry", "time in that state", "time to the next regenerative entry"], rows)
    return grids(table, [name_runs, plain_text, plain_text])


def _path(text: str) -> Text:
    # The terminal's tables point to a flag that a report does not have.
    states = text.partition("; --json")[0].split(" → ")
    return [run for state in states for run in (Run(" → "), *name_runs(state))][1:]


def _tables(found: Circuits) -> list[Table]:
    return [block for block in circuits_blocks(found) if isinstance(block, Table)]


def circuits(found: Circuits, has_weights: bool) -> list[Part]:
    counts, listed, _ = _tables(found)
    columns = 3 if has_weights else 2
    listed = listed._replace(header=listed.header[:columns], rows=[row[:columns] for row in listed.rows])
    return [
        *grids(counts, [name_runs] + [plain_text] * (len(counts.header) - 1)),
        *(grids(listed, [plain_text, _path, plain_text][:columns]) if listed.rows else []),
    ]


def paths(found: Circuits) -> list[Part]:
    return grids(_tables(found)[2], [name_runs, plain_text, _path, plain_text])


def _by_state(title: str, column: str, solution: Solution, values: list[float]) -> list[Part]:
    rows: list[list[Cell]] = [
        [state, value] for state, value in zip(solution.state_probabilities, values, strict=False)
    ]
    more = len(solution.state_probabilities) - len(rows)
    rest = [note(f"There are {more:,} more states than a report lists")] if more else []
    return [*grids(Table(title, ["state", column], rows), [name_runs, plain_text]), *rest]


def visits(solution: Solution) -> list[Part]:
    values = list(islice(solution.path_probabilities.values(), TABLE_ROWS))
    return _by_state("Path probabilities", f"V({solution.base}, state)", solution, values)


def measures(solution: Solution) -> list[Part]:
    rows: list[list[Cell]] = [[name, value, solution._units[name]] for name, value in solution.items()]
    shares = list(islice(solution.state_probabilities.values(), TABLE_ROWS))
    return [
        *grids(Table("Measures", ["measure", "value", "unit"], rows), [plain_text] * 3),
        *_by_state("The long-run fraction of time in each state", "probability", solution, shares),
    ]


def check(comparison: Comparison) -> list[Part]:
    methods = [method for method in comparison.values if method != PRODUCT_RULE]
    rows: list[list[Cell]] = []
    for name in comparison.values[comparison.reference]:
        worst = max(comparison.differences[method][name] for method in methods if method != comparison.reference)
        rows.append([name, *(comparison.values[method][name] for method in methods), float(f"{worst:.0e}")])
    table = Table("The methods side by side", ["", *methods, "relative difference"], rows, 8)
    return grids(table, [plain_text] * len(table.header))
