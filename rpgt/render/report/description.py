"""The sections that say what the model is: its states, laws and parameters, and its diagram."""

from itertools import islice

import numpy as np

from rpgt.model.compiled import Compiled
from rpgt.model.diagram import NONE, STATUSES
from rpgt.model.measures import BUILT_IN
from rpgt.model.points import Points
from rpgt.render.declared import Declared
from rpgt.render.report.document import TABLE_ROWS, Heading, Part, Styler, Text, grids, note, paragraph, plain_text
from rpgt.render.symbols import Run, expression_runs, label_runs, name_runs
from rpgt.render.tables import Cell, Table


def model_section(compiled: Compiled, points: Points, declared: Declared | None, source: str | None) -> list[Part]:
    diagram = compiled.diagram
    size = f"The model has {_counted(len(diagram.states), 'state')} and {_counted(len(diagram.source), 'transition')}"
    unit = f" The unit of time is: {compiled.time_unit}." if compiled.time_unit else ""
    return [
        Heading("States of the system"),
        paragraph(size, ", and starts in ", name_runs(diagram.states[compiled.initial]), ".", unit),
        *([paragraph(f"Source: {source}")] if source else []),
        *_states(compiled, points, declared),
        *_activities(compiled),
        *_parameters(compiled, points),
    ]


def _counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def _states(compiled: Compiled, points: Points, declared: Declared | None) -> list[Part]:
    diagram = compiled.diagram
    shown = range(min(len(diagram.states), TABLE_ROWS))
    bounds = np.searchsorted(diagram.source, np.arange(len(shown) + 1))
    running = [sorted(set(diagram.activity[bounds[at] : bounds[at + 1]].tolist()) - {NONE}) for at in shown]
    columns: dict[str, tuple[list[Cell], Styler]] = {
        "state": ([diagram.states[at] for at in shown], name_runs),
        "label": (list(islice(diagram.labels, len(shown))), label_runs),
        "status": ([STATUSES[diagram.status[at]] for at in shown], plain_text),
        "capacity": ([float(points.capacities[at][0]) if at in points.capacities else "" for at in shown], plain_text),
        "regenerative": ([_entered(declared, at) for at in shown] if declared else [], plain_text),
        "activities": (["\n".join(compiled.activities[one] for one in own) for own in running], _names),
    }
    filled = {name: column for name, column in columns.items() if any(cell != "" for cell in column[0])}
    rows = list(zip(*(cells for cells, _ in filled.values()), strict=True))
    parts = grids(Table("States", list(filled), rows), [style for _, style in filled.values()])
    more = len(diagram.states) - len(shown)
    return parts + ([note(f"There are {more:,} more states than a report lists")] if more else [])


def _entered(declared: Declared, state: int) -> str:
    structure, arrives = declared.structure, declared.compiled.diagram.target == state
    is_carried_into = bool((structure.carried & arrives).any())
    if structure.regenerative[state]:
        return "on some entries" if is_carried_into else "yes"
    return "no" if is_carried_into else "never reached"


def _names(lines: str) -> Text:
    return [run for name in lines.splitlines() for run in (Run(", "), *name_runs(name))][1:]


def _activities(compiled: Compiled) -> list[Part]:
    texts: dict[str, Text] = {}
    for name, law in zip(compiled.activities, compiled.laws, strict=True):
        arguments = [run for key, value in law.arguments.items() for run in (Run(f", {key} "), *expression_runs(value))]
        texts[name] = [Run(law.kind), *arguments]
    table = Table("Activities", ["activity", "law of its time"], [[name, name] for name in texts])
    return grids(table, [name_runs, texts.__getitem__]) if texts else []


def _parameters(compiled: Compiled, points: Points) -> list[Part]:
    def definition(name: str) -> Text:
        return expression_runs(compiled.parameters[name]) if compiled.parameters[name].names else []

    rows: list[list[Cell]] = [[name, float(points.parameters[name]), name] for name in compiled.parameters]
    columns = 3 if any(map(definition, compiled.parameters)) else 2
    table = Table("Parameters", ["parameter", "value", "definition"][:columns], [row[:columns] for row in rows], 12)
    return grids(table, [name_runs, plain_text, definition][:columns]) if rows else []


def own_measures(compiled: Compiled) -> list[Part]:
    rows = [[name, measure.text] for name, measure in compiled.measures.items() if name not in BUILT_IN]
    return grids(Table("The model's own measures", ["measure", "definition"], rows), [plain_text] * 2) if rows else []
