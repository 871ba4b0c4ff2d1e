"""Which sheet of a workbook holds what, and the table in each."""

import difflib
import re
from collections.abc import Collection, Iterable
from functools import partial

from rpgt.errors import RpgtError, warn
from rpgt.formats.cells.columns import Table, find_table, is_notes
from rpgt.formats.cells.sheet import Sheet
from rpgt.formats.document import Reader, Text
from rpgt.formats.tables.layout import COLUMNS, TIMINGS, key_of, section_of
from rpgt.formats.tables.matrix import find_matrix
from rpgt.formats.tables.plant import is_equipment, plant_sheet
from rpgt.model.names import listed, shown

_NEEDS = (
    "a header row with from, to and rate; or a square matrix whose rows and columns are named after the states; "
    "or an equipment list with the columns Name, MTBF and MTTR"
)
_STEPS = (
    "probabilities alone are the steps of a discrete-time chain, and rpgt needs rates. Add a column 'rate', which is "
    "about the probability divided by the length of a step, and leave out the rows in which a state stays"
)


def choose_sheets(sheets: list[Sheet], reader: Reader) -> tuple[dict[str, Sheet], list[Sheet]]:
    """The sheets by section, and those of notes. Transitions and equipment may also be told by their content."""
    chosen: dict[str, Sheet] = {}
    is_diagram = any(section_of(sheet.name) == "transitions" for sheet in sheets)
    is_plant = not is_diagram and {"units", "system"} <= {plant_sheet(sheet.name) for sheet in sheets}
    for sheet in sheets if len(sheets) > 1 else ():
        section = section_of(sheet.name) or (plant_sheet(sheet.name) if is_plant else None)
        if sheet.name.strip().lower() == "settings" and not is_diagram and table_of(sheet, "model", Reader()):
            section = "model"
        if section and chosen.setdefault(section, sheet) is not sheet:
            raise RpgtError(f"{reader.origin} has both the sheets {_named(chosen[section])} and {_named(sheet)}")
    others = [sheet for sheet in sheets if all(sheet is not one for one in chosen.values())]
    if "transitions" not in chosen and not is_plant:
        section, sheet = _main_sheet(others, sheets, reader)
        chosen[section], others = sheet, [other for other in others if other is not sheet]
    for sheet in others:
        absent = [section for section in COLUMNS if section not in chosen]
        if near := difflib.get_close_matches(sheet.name.lower(), absent, n=1, cutoff=0.75):
            reader.fault(Text("", f"sheet {sheet.name}"), f"unknown sheet; did you mean {shown(near[0])}?")
        elif not is_notes(sheet.name):
            warn(f"the sheet {_named(sheet)} is not read; if that is meant, begin its name with 'notes'")
    _warn_of_hidden(chosen.values())
    return chosen, [sheet for sheet in others if is_notes(sheet.name)]


def _main_sheet(others: list[Sheet], sheets: list[Sheet], reader: Reader) -> tuple[str, Sheet]:
    found = [
        ("transitions", sheet) for sheet in others if table_of(sheet, "transitions", Reader()) or find_matrix(sheet)
    ]
    found = found or [("equipment", sheet) for sheet in others if is_equipment(sheet)]
    if len(found) != 1 and len(sheets) > 1:
        names = listed(map(_named, [sheet for _, sheet in found] or sheets))
        if found and found[0][0] == "equipment":
            raise RpgtError(f"{reader.origin} has an equipment list in each of the sheets {names}; keep one")
        raise RpgtError(f"{reader.origin} has the sheets {names}; name one 'transitions', and give it {_NEEDS}")
    return found[0] if found else ("transitions", sheets[0])


def _named(sheet: Sheet) -> str:
    return shown(sheet.name) + (" (hidden)" if sheet.is_hidden else "")


def _warn_of_hidden(sheets: Iterable[Sheet]) -> None:
    for sheet in sheets:
        if sheet.is_hidden:
            warn(f"the sheet {shown(sheet.name)} is hidden, and is read all the same; unhide it to see what it holds")
        elif sheet.hidden_rows:
            rows = listed(map(str, sheet.hidden_rows))
            warn(f"sheet {sheet.name}: hidden rows are read all the same ({rows}); delete those that should not count")
        if rows := listed(map(str, sheet.struck_rows)):
            warn(f"sheet {sheet.name}: what is struck through is read all the same (row {rows}); delete it if need be")


def table_of(sheet: Sheet, section: str, reader: Reader) -> Table | None:
    def is_header(keys: Collection[str]) -> bool:
        is_timed = section != "transitions" or any(key in keys for key in ("after", *TIMINGS))
        return is_timed and all(key in keys or (key == "law" and "records" in keys) for key in COLUMNS[section][:2])

    return find_table(sheet, partial(key_of, section), is_header, reader)


def report_missing_header(sheet: Sheet, section: str, reader: Reader) -> None:
    needed = COLUMNS[section][: 3 if section == "transitions" else 2]
    best = max(sheet.rows.values(), key=lambda row: sum(key_of(section, cell) in needed for cell in row.values()))
    found = {key_of(section, cell) for cell in best.values()}
    found |= {"rate"} if found & {"after", *TIMINGS} else set()
    if {"from", "to"} <= found and (
        "probability" in found or any(re.match(r"(?i)p(_?ij)?$", c) for c in best.values())
    ):
        message = _STEPS
    elif found.isdisjoint(needed):
        message = "the table needs " + (
            _NEEDS if section == "transitions" else f"a header row with {' and '.join(needed)}"
        )
    else:
        missing = " and ".join(shown(key) for key in needed if key not in found)
        message = f"the table needs a column headed {missing}; this row has {listed(map(shown, best.values()))}"
        message += ". A column of mean times is headed 'mean time'" if missing == "'rate'" else ""
    reader.fault(next(iter(best.values())), message)
