"""What a summary rests on: the assumptions in plain words, and the input."""

from collections.abc import Iterator
from functools import partial

from rpgt.digits import number
from rpgt.errors import RpgtError
from rpgt.model.diagram import NONE
from rpgt.model.expression import Expression
from rpgt.model.measures import BUILT_IN
from rpgt.render.documents.document import Heading, Part, Reference, Text, paragraph, plain_text
from rpgt.render.documents.grids import TABLE_ROWS, grids
from rpgt.render.report import description, numbers
from rpgt.render.report.analysis import Analysis, attempt
from rpgt.render.report.assumptions import assumed
from rpgt.render.report.blocks import with_symbols
from rpgt.render.report.wording import activity_runs
from rpgt.render.symbols import Run, expression_runs, name_runs
from rpgt.render.tables import Cell, Table
from rpgt.units import counts
from rpgt.units.plant import Part as Unit
from rpgt.units.plant import Transition
from rpgt.units.point import PlantAt, plant_at

_LISTED = 5000
"""Rows of an equipment list."""
_TABLES = {
    "equipment": "units",
    "members": "moves of their members",
    "states": "states",
    "transitions": "transitions",
    "moves": "notes on them",
    "activities": "activities",
    "parameters": "parameters",
    "definitions": "model's own measures",
    "values": "values of those",
}


def assumptions(analysis: Analysis) -> list[Part]:
    return [Heading("What is assumed"), assumed(analysis, is_brief=True)]


def input(analysis: Analysis) -> list[Part]:
    plant = attempt(lambda: plant_at(analysis.model, analysis.parameters))
    if plant is None or isinstance(plant, RpgtError):
        tables = [*description.states(analysis), *_moves(analysis)] if analysis.has_states else []
        tables += description.activities(analysis)
    else:
        tables = _equipment(analysis, plant)
    tables += [*description.parameters(analysis), *description.own_measures(analysis), *_own_values(analysis)]
    said = paragraph(*(Reference(f"tab:{label}", f"The {things} are in ", ". ") for label, things in _TABLES.items()))
    return [Heading("The input"), *description.own_words(analysis), said, *tables]


def _own_values(analysis: Analysis) -> list[Part]:
    own: dict[str, Text] = {name: [] for name in analysis.outline.measures if name not in BUILT_IN}
    return numbers.measures(analysis.solution, own) if own and not isinstance(analysis.solution, RpgtError) else []


def _moves(analysis: Analysis) -> list[Part]:
    compiled, diagram = analysis.compiled, analysis.compiled.diagram
    texts: list[Text] = []
    for at in range(min(len(diagram.source), TABLE_ROWS)):
        weight, activity = expression_runs(compiled.weight(at)), diagram.activity[at]
        chance = [Run(", with probability "), *weight] * (weight != plain_text("1"))
        texts.append(
            [Run("at the rate "), *weight]
            if activity == NONE
            else [Run("after "), *activity_runs(compiled.activities[activity]), *chance]
        )
    ends = zip(diagram.source[: TABLE_ROWS + 1].tolist(), diagram.target[: TABLE_ROWS + 1].tolist(), strict=True)
    rows = [[diagram.states[source], diagram.states[target], str(at)] for at, (source, target) in enumerate(ends)]
    table = Table("The transitions", ["from", "to", "when"], rows[:TABLE_ROWS])
    styles = [name_runs, name_runs, lambda at: texts[int(at)]]
    return grids(table, styles, label="transitions", more=len(diagram.source) - len(texts)) if rows else []


def _value(plant: PlantAt, expression: Expression) -> float | None:
    """None where it depends on the plant's state."""
    return None if expression.calls else float(counts.value(expression, plant.parameters))


def _mean_time(plant: PlantAt, move: Transition) -> float | None:
    """Of a move that is no more than a time."""
    if move.when or move.at or _value(plant, move.probability) != 1:
        return None
    if move.after:
        return float(plant.laws[move.after].mean) if plant.laws[move.after].has_numbers else None
    rate = _value(plant, move.rate) if move.rate else None
    return 1 / rate if rate else None


def _equipment(analysis: Analysis, plant: PlantAt) -> list[Part]:
    """A row for each unit. One that does more than fail and be repaired has its moves in a second table."""
    written = dict(zip(analysis.outline.activities, analysis.outline.laws, strict=True))
    unit_of_time = f" ({analysis.outline.time_unit})" * bool(analysis.outline.time_unit)
    rows: list[dict[str, Cell]] = []
    others = [part for part in plant.plant.parts if part.kind != "unit"]
    for unit in plant.plant.units:
        row: dict[str, Cell] = {"unit": unit.name, "quantity": unit.count}
        row |= {} if plant.plant.works else {"needed": unit.needed}
        running = _value(plant, unit.running) if unit.running else None
        row |= {"running": unit.running.text if running is None else round(running)} if unit.running else {}
        times = {(move.source, move.target): _mean_time(plant, move) for move in unit.transitions}
        life, repair = times.get((0, 1)), times.get((1, 0))
        if len(unit.transitions) == 2 and life and repair:
            row |= {f"MTBF{unit_of_time}": life, f"MTTR{unit_of_time}": repair}
        else:
            others.append(unit)
        rows.append(row | {"description": unit.description} if unit.description else row)
    order = ("unit", "quantity", "needed", "running", f"MTBF{unit_of_time}", f"MTTR{unit_of_time}", "description")
    header = [name for name in order if any(name in row for row in rows)]
    table = Table("The equipment", header, [[row.get(name, "") for name in header] for row in rows])
    parts = grids(table, label="equipment", most=_LISTED)
    if moves := [row for part in others for row in _members_moves(plant, part)]:
        styles = [plain_text] * 3 + [partial(with_symbols, analysis)]
        parts += grids(Table("The moves of one member", ["of", "from", "to", "when"], moves), styles, label="members")
    shown = [
        name
        for name, law in written.items()
        if not law.family.memoryless or any(move.after == name for part in others for move in part.transitions)
    ]
    return parts + description.activities(analysis, shown)


def _members_moves(plant: PlantAt, part: Unit) -> Iterator[list[Cell]]:
    def text(expression: Expression) -> str:
        return expression.text if (value := _value(plant, expression)) is None else number(value, 5)

    for move in part.transitions:
        cause = (
            f"at the rate {text(move.rate)}"
            if move.rate
            else f"after {move.after}"
            if move.after
            else f"at each {move.at}"
        )
        cause += f", with probability {text(move.probability)}" * (text(move.probability) != "1")
        cause += f", if {move.when.text}" if move.when else ""
        cause += ", on standby" * (move.during == "standby")
        yield [part.name, part.states[move.source].name, part.states[move.target].name, cause]
