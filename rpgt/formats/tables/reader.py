"""A workbook, a table of transitions, a matrix of rates or an equipment list, as the sections of a model file."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import cache

from rpgt.errors import ModelError, warn
from rpgt.formats.cells.checks import check_other_columns, check_split_numbers
from rpgt.formats.cells.columns import Record, Table, is_notes, is_numeric, is_total
from rpgt.formats.cells.sheet import Cell, Row, Sheet, reworded
from rpgt.formats.document import Entries, Reader, Text
from rpgt.formats.tables.doubts import warn_of_asides, warn_of_second_table
from rpgt.formats.tables.layout import COLUMNS, REPAIRS, VALUES
from rpgt.formats.tables.matrix import find_matrix, read_matrix
from rpgt.formats.tables.names import states_of, warn_of_slips, warn_of_start
from rpgt.formats.tables.nodes import Nodes, is_truth
from rpgt.formats.tables.plant import with_plant
from rpgt.formats.tables.quantities import Quantities, Records, may_be_unit
from rpgt.formats.tables.sheets import choose_sheets, report_missing_header, table_of
from rpgt.model.diagram import STATUSES

_DESCRIPTION_CHARACTERS = 32_767
"""All that a cell holds."""


def read_document(sheets: list[Sheet], reader: Reader) -> Entries:
    chosen, notes = choose_sheets(sheets, reader)
    records: Records = {section: [] for section in COLUMNS}
    states: list[Cell] = []
    tables = {section: table_of(chosen[section], section, reader) for section in COLUMNS if section in chosen}
    title = [row for table in tables.values() if table for row in table.title]
    for section, table in tables.items():
        if table:
            records[section] = [_with_repairs(record, reader) for record in _records(table)]
        elif section == "transitions" and (matrix := find_matrix(chosen[section])):
            defined = {
                str(row["name"]): row["value"] for row in records["parameters"] if {"name", "value"} <= row.keys()
            }
            states, records[section] = read_matrix(matrix, {**defined, **reader.parameters}, reader)
            title += matrix.title
        else:
            report_missing_header(chosen[section], section, reader)
    if (table := tables.get("transitions")) and not (records["transitions"] or records["states"]):
        reader.fault(next(iter(table.header.values())), "there are no transitions under this header")
    if reader.faults:  # what a misread table seems to lack would only mislead
        raise ModelError(reader.faults, reader.origin)
    activities = {record["name"] for record in records["activities"] if "name" in record}
    for section, table in tables.items():
        if table:
            _check_columns(table, section, activities, reader)
    reader.needs_statuses = "transitions" in chosen and not records["states"]
    if reader.needs_statuses:
        states = states or states_of(records["transitions"])
        records["states"] = [{"name": state} for state in states]
    quantities = Quantities(records, sheets[0].separator, reader)
    quantities.doubt_title(title)
    for table in filter(None, tables.values()):
        warn_of_asides(table, quantities.time_unit)
        warn_of_second_table(table)
    document = Nodes(records, quantities, reader).document()
    _describe(document, [*title, *(row for sheet in notes for row in sheet.rows.values())])
    if reader.needs_statuses and states and not reader.faults:
        warn_of_slips(states, records["transitions"])
        if reader.initial is None and "initial" not in dict(document) and warn_of_start(states):
            document.append((Text("initial"), states[0]))  # so that the start is doubted once
    return document if "transitions" in chosen else with_plant(document, chosen, reader)


def _describe(document: Entries, rows: Iterable[Row]) -> None:
    """Titles and sheets of notes join the model's description."""
    own = [node for key, node in document if key == "description" and isinstance(node, Text)]
    text = "\n".join([*own, *(" ".join(row.values()) for row in rows)])
    if len(text) > _DESCRIPTION_CHARACTERS:
        warn(
            f"the notes are longer than a description can be, {_DESCRIPTION_CHARACTERS:,} characters, and are not kept"
        )
    elif text:
        document[:] = [*(pair for pair in document if pair[0] != "description"), (Text("description"), Text(text))]


def _records(table: Table) -> list[Record]:
    """Without totals, and without remarks: a phrase alone in its row, which the table has nowhere else.

    A unit in the heading of a column of values goes into each record, as its "unit of" that column.
    """
    ends = {table.columns[key] for key in ("from", "to") if key in table.columns}

    def is_sum(row: Row) -> bool:
        return not ends <= row.keys() and any(map(is_total, row.values()))

    records = replace(table, body=[row for row in table.body if not is_sum(row)]).records(notes=True)

    def is_alone(record: Record) -> bool:
        return len(record) - ("description" in record) < 2

    @cache
    def known() -> set[Cell]:
        return {cell for record in records if not is_alone(record) for cell in record.values()}

    def is_remark(record: Record) -> bool:
        key, cell = next(pair for pair in record.items() if pair[0] != "description")
        is_phrase = is_notes(cell) or re.search(r"[^\W\d]\S* +\S|:", cell)
        return bool(is_phrase and key not in VALUES and cell not in known())

    units = {
        f"unit of {key}": reworded(table.header[column], unit)
        for key, column in table.columns.items()
        if key in VALUES and may_be_unit(unit := table.unit(key), key)
    }
    return [record | units if units else record for record in records if not (is_alone(record) and is_remark(record))]


def _with_repairs(record: Record, reader: Reader) -> Record:
    """Repairs may have a column of their own, beside that of failures."""
    for key in REPAIRS.keys() & record.keys():
        if (usual := REPAIRS[key]) in record:
            reader.fault(record[key], "this row has both a failure and a repair; give each transition a row of its own")
        record.pop(f"unit of {usual}", None)
        record = {name.replace(key, usual): cell for name, cell in record.items()}
    return record


def _check_columns(table: Table, section: str, activities: Collection[str], reader: Reader) -> None:
    def looks_like_data(cell: Cell) -> bool:
        return is_numeric(cell) or cell in activities or cell.lower() in STATUSES or (is_timed and is_truth(cell))

    is_timed = "after" in table.columns
    check_split_numbers(table, VALUES, reader)
    keys = [key for key in COLUMNS[section] if key not in ("description", "records", "x", "y")]
    if any(key not in table.columns for key in keys):
        check_other_columns(table, keys, looks_like_data, reader)
