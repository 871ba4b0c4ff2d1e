"""A model as a workbook, which holds all of it, or as a lone table of rates."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from rpgt import limits
from rpgt.errors import RpgtError, warn
from rpgt.files import unreadable
from rpgt.formats.cells import delimited, write_workbook
from rpgt.formats.cells.sheet import CELLS
from rpgt.formats.cells.values import unmistakable
from rpgt.formats.contents import sections_of
from rpgt.formats.document import Reader, Text
from rpgt.formats.sections import HEADINGS
from rpgt.formats.tables.layout import COLUMNS, VALUES
from rpgt.model.diagram import NONE, STATUSES
from rpgt.model.model import Model
from rpgt.model.names import listed
from rpgt.model.validation import exponential_rates, prepare


def write_sheets(model: Model, path: Path) -> None:
    """With every sheet and column, even empty ones, so that the workbook is a template."""
    sections = sections_of(model)
    records = {
        "states": [{"name": name, **state} for name, state in sections["states"].items()],
        "transitions": sections.get("transitions", []),
    }
    for section in ("parameters", "activities", "measures"):
        records[section] = [
            dict(zip(COLUMNS[section], pair, strict=True)) for pair in sections.get(section, {}).items()
        ]
    bodies = {
        section: [[_content(key, record.get(key)) for key in COLUMNS[section]] for record in rows]
        for section, rows in records.items()
    }
    bodies["model"] = [[key, _content(key, sections.get(key))] for key in ("format", *HEADINGS)]
    sheets = {section: [header, *bodies[section]] for section, header in COLUMNS.items()}
    _refuse_unreadable(path, [row for rows in sheets.values() for row in rows])
    write_workbook(path, sheets, limits.FILE_BYTES)


def _refuse_unreadable(path: Path, rows: list[Any]) -> None:
    if sum(cell not in (None, "") for row in rows for cell in row) > CELLS:
        raise unreadable(path, f"{CELLS:,} filled cells")


def _content(key: str, value: Any) -> Any:
    if isinstance(value, list):
        return ", ".join(map(_word, value))
    if value is True:
        return "yes"
    return unmistakable(value) if key in VALUES and isinstance(value, str) else value


def _word(word: str) -> str:
    is_plain = not re.search(r'[,;"\n\[]', word) and Reader().truth(Text(word)) is None
    return word if is_plain else '"' + word.replace('"', '""') + '"'


def write_rates(model: Model, path: Path) -> None:
    """Rates as numbers, so that the table stands alone, with the initial state's rows first."""
    compiled, points = prepare(model)
    diagram = compiled.diagram
    used = np.unique(diagram.activity[diagram.activity != NONE]).tolist()
    if ageing := [compiled.activities[at] for at in used if compiled.laws[at].kind != "exponential"]:
        raise RpgtError(f"a {path.suffix} file holds only rates, and {listed(ageing)} is not exponential; write .xlsx")
    if compiled.initial not in diagram.source:
        raise RpgtError(f"no transition leaves the initial state, so a {path.suffix} file cannot name it; write .xlsx")
    rates, states = exponential_rates(compiled, points)[:, 0].tolist(), diagram.states

    def row(at: int) -> list[Any]:
        activity, text = diagram.activity[at], "" if diagram.formula[at] == NONE else diagram.weight_text(at)
        note = text if activity == NONE else f"after {compiled.activities[activity]}"
        return [states[diagram.source[at]], states[diagram.target[at]], rates[at], note]

    order = np.argsort(diagram.source != compiled.initial, kind="stable").tolist()
    rows = [["from", "to", "rate", "notes"], *map(row, order)]
    _refuse_unreadable(path, rows)
    delimited.write(path, rows, limits.FILE_BYTES)
    flags = [
        f"--{status} " + listed((states[at] for at in members), 30).replace(", ", ",")
        for code, status in enumerate(STATUSES)
        if code and (members := np.flatnonzero(diagram.status == code).tolist())
    ]
    advice = f" Read it with {' '.join(flags)}" if flags else ""
    warn(f"{path} holds only the rates, as numbers; .xlsx keeps the statuses, parameters and measures too.{advice}")
