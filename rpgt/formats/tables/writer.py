"""A model as a workbook, which holds all of it, or as a lone table of rates."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from rpgt import limits
from rpgt.errors import RpgtError, warn
from rpgt.files import unreadable
from rpgt.formats.cells import delimited, write_workbook
from rpgt.formats.cells.sheet import CELLS
from rpgt.formats.cells.values import unmistakable
from rpgt.formats.contents import sections_of
from rpgt.formats.document import Data, Reader, Text
from rpgt.formats.markov import other_laws
from rpgt.formats.sections import DEFINITIONS, HEADINGS
from rpgt.formats.tables.layout import COLUMNS, VALUES
from rpgt.formats.tables.plant import plant_tables
from rpgt.model.diagram import NONE, STATUSES, Diagram
from rpgt.model.model import Model
from rpgt.model.names import listed
from rpgt.model.units_of_measure import hours_in
from rpgt.model.validation import exponential_rates, prepare

_COMMAND_CHARACTERS = 8000
"""The longest line that the command prompt of Windows takes is 8,191."""


def write_sheets(model: Model, path: Path, units: bool) -> None:
    """With every sheet and column, even empty ones, so that the workbook is a template."""
    sections = sections_of(model, path.parent, units)
    records = {
        "model": [{"key": key, "value": sections.get(key)} for key in ("format", *HEADINGS)],
        "states": [
            {"name": name, **state, **dict(zip("xy", state.get("pos", ()), strict=False))}
            for name, state in sections.get("states", {}).items()
        ],
        "transitions": sections.get("transitions", []),
    }
    for section, key in DEFINITIONS.items():
        pairs = sections.get(section, {}).items()
        records[section] = [{"name": name, **(one if isinstance(one, dict) else {key: one})} for name, one in pairs]
    sheets: dict[str, Sequence[Sequence[Data]]] = {}
    for section, header in COLUMNS.items():
        if section == "states" and units:
            sheets.update(plant_tables(sections))
        if not (units and section in ("states", "transitions")):
            values = () if section == "model" else VALUES
            rows = ([_content(record.get(key), key in values) for key in header] for record in records[section])
            sheets[section] = [header, *rows]
    _refuse_unreadable(path, [row for rows in sheets.values() for row in rows])
    write_workbook(path, sheets, limits.FILE_BYTES)


def _refuse_unreadable(path: Path, rows: Iterable[Sequence[Data]]) -> None:
    if sum(cell not in (None, "") for row in rows for cell in row) > CELLS:
        raise unreadable(path, f"{CELLS:,} filled cells")


def _content(value: Data, is_expression: bool) -> Data:
    if isinstance(value, list):
        return ", ".join(map(_word, value))
    if value is True:
        return "yes"
    return unmistakable(value) if is_expression and isinstance(value, str) else value


def _word(word: str) -> str:
    is_plain = not re.search(r'[,;"\n\[]', word) and Reader().truth(Text(word)) is None
    return word if is_plain else '"' + word.replace('"', '""') + '"'


def write_rates(model: Model, path: Path) -> None:
    """Rates as numbers, so that the table stands alone, with the initial state's rows first."""
    compiled, points = prepare(model)
    diagram = compiled.diagram
    if ageing := listed(compiled.activities[at] for at in other_laws(compiled)):
        raise RpgtError(f"a {path.suffix} file holds only rates, and {ageing} is not exponential; write .xlsx")
    if compiled.initial not in diagram.source:
        raise RpgtError(f"no transition leaves the initial state, so a {path.suffix} file cannot name it; write .xlsx")
    rates, states = exponential_rates(compiled, points)[:, 0].tolist(), diagram.states

    def row(at: int) -> list[Data]:
        activity, text = diagram.activity[at], "" if diagram.formula[at] == NONE else diagram.weight_text(at)
        note = text if activity == NONE else f"after {compiled.activities[activity]}"
        said = model.graph.edges[compiled.edges[at]].get("description") if compiled.edges else None
        return [
            states[diagram.source[at]],
            states[diagram.target[at]],
            rates[at],
            "; ".join(filter(None, (said, note))),
        ]

    order = np.argsort(diagram.source != compiled.initial, kind="stable").tolist()
    rows: list[Sequence[Data]] = [
        ["from", "to", f"rate (per {model.time_unit})" if hours_in(model.time_unit) else "rate", "notes"],
        *map(row, order),
    ]
    _refuse_unreadable(path, rows)
    delimited.write(path, rows, limits.FILE_BYTES)
    kept = ".xlsx keeps the statuses, parameters and measures too"
    warn(f"{path} holds only the rates, as numbers; {kept}.{_flags(diagram)}")


def _flags(diagram: Diagram) -> str:
    """How to give the statuses back, as a command line can take it."""
    flags = ""
    for code, status in list(enumerate(STATUSES))[1:]:
        if names := ",".join(diagram.states[at] for at in np.flatnonzero(diagram.status == code).tolist()):
            flags += f" --{status} " + (names if re.fullmatch(r"[\w,.+-]*", names) else f'"{names}"')
    if len(flags) > _COMMAND_CHARACTERS or re.search(r'[$`%!\\]|\S"\S', flags):
        return " They cannot be given back on a command line, so write .xlsx if you need them"
    return f" Read it with{flags}" if flags else ""
