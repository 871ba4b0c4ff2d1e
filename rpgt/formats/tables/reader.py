"""A workbook, a table of transitions or a matrix of rates, as the sections of a model file."""

import difflib
import re
from collections.abc import Collection
from functools import partial
from pathlib import Path

from rpgt.errors import ModelError, RpgtError, warn
from rpgt.formats.cells.columns import (
    Record,
    Table,
    check_other_columns,
    check_split_numbers,
    find_table,
    is_notes,
    is_numeric,
)
from rpgt.formats.cells.sheet import Cell, Sheet
from rpgt.formats.cells.values import Notation
from rpgt.formats.document import Entries, Items, Node, Reader, Text
from rpgt.formats.sections import HEADINGS
from rpgt.formats.tables.layout import COLUMNS, VALUES, is_unit, key_of, section_of
from rpgt.formats.tables.matrix import find_matrix, read_matrix
from rpgt.formats.tables.names import matcher, states_of, warn_of_slips
from rpgt.model.diagram import STATUSES
from rpgt.model.names import Names, listed, shown

_WORD = re.compile(r'\s*"((?:[^"]|"")*)"\s*(?:[,;\n]|$)|([^,;\n]+)')
_NEEDS = "a header row with from, to and rate; or a square matrix whose rows and columns are named after the states"


def read_document(sheets: list[Sheet], reader: Reader) -> Entries:
    path = reader.origin
    chosen = _choose_sheets(sheets, path, reader)
    records: dict[str, list[Record]] = {section: [] for section in COLUMNS}
    states: list[Cell] = []
    tables = {section: _table(sheet, section, reader) for section, sheet in chosen.items()}
    for section, table in tables.items():
        if table:
            records[section] = _records(table)
        elif section == "transitions" and (matrix := find_matrix(chosen[section])):
            states, records[section] = read_matrix(matrix, reader)
        else:
            _report_missing_header(chosen[section], section, reader)
    if (table := tables["transitions"]) and not (records["transitions"] or records["states"]):
        reader.fault(next(iter(table.header.values())), "there are no transitions under this header")
    if reader.faults:  # what a misread table seems to lack would only mislead
        raise ModelError(reader.faults, str(path))
    activities = {record["name"] for record in records["activities"] if "name" in record}
    for section, table in tables.items():
        if table:
            _check_columns(table, section, activities, reader)
    reader.needs_statuses = not records["states"]
    if reader.needs_statuses:
        states = states or states_of(records["transitions"])
        records["states"] = [{"name": state} for state in states]
    document = _Nodes(records, sheets[0].separator, reader).document()
    if reader.needs_statuses and states and not reader.faults:
        warn_of_slips(states, records["transitions"])
    return document


def _choose_sheets(sheets: list[Sheet], path: Path, reader: Reader) -> dict[str, Sheet]:
    """By their names; a sheet of transitions may also be told by its content."""
    chosen: dict[str, Sheet] = {}
    others = []
    for sheet in sheets:
        section = section_of(sheet.name) if len(sheets) > 1 else "transitions"
        if section is None:
            others.append(sheet)
        elif chosen.setdefault(section, sheet) is not sheet:
            raise RpgtError(f"{path} has both the sheets {shown(chosen[section].name)} and {shown(sheet.name)}")
    if "transitions" not in chosen:
        found = [sheet for sheet in others if _table(sheet, "transitions", Reader()) or find_matrix(sheet)]
        if len(found) != 1:
            names = listed(sheet.name for sheet in found or sheets)
            raise RpgtError(f"{path} has the sheets {names}; name one 'transitions', and give it {_NEEDS}")
        chosen["transitions"] = found[0]
        others.remove(found[0])
    for sheet in others:
        absent = [section for section in COLUMNS if section not in chosen]
        if near := difflib.get_close_matches(sheet.name.lower(), absent, n=1, cutoff=0.75):
            reader.fault(Text("", f"sheet {sheet.name}"), f"unknown sheet; did you mean {shown(near[0])}?")
        elif not is_notes(sheet.name):
            warn(f"the sheet {shown(sheet.name)} is not read; if that is meant, begin its name with 'notes'")
    return chosen


def _table(sheet: Sheet, section: str, reader: Reader) -> Table | None:
    def is_header(keys: Collection[str]) -> bool:
        is_timed = section != "transitions" or "rate" in keys or "after" in keys
        return is_timed and all(key in keys for key in COLUMNS[section][:2])

    return find_table(sheet, partial(key_of, section), is_header, reader)


def _report_missing_header(sheet: Sheet, section: str, reader: Reader) -> None:
    needed = COLUMNS[section][: 3 if section == "transitions" else 2]
    best = max(sheet.rows.values(), key=lambda row: sum(key_of(section, cell) in needed for cell in row.values()))
    found = {key_of(section, cell) for cell in best.values()}
    if found.isdisjoint(needed):
        cure = _NEEDS if section == "transitions" else f"a header row with {' and '.join(needed)}"
    else:
        missing = " and ".join(shown(key) for key in needed if key not in found)
        cure = f"a column headed {missing}; this row has {listed(map(shown, best.values()))}"
    reader.fault(next(iter(best.values())), f"the table needs {cure}")


def _records(table: Table) -> list[Record]:
    """Without a row of units, and without remarks: a phrase alone in its row, which the table has nowhere else."""
    records = table.records()
    known = {cell for record in records if len(record) > 1 for cell in record.values()}

    def is_remark(record: Record) -> bool:
        ((key, cell), *more) = record.items()
        is_phrase = is_notes(cell) or re.search(r"[^\W\d]\S* +\S|:", cell)
        return bool(not more and key not in VALUES and is_phrase and cell not in known)

    if records and "from" in table.columns and all(map(is_unit, records[0].values())):
        del records[0]
    return [record for record in records if not is_remark(record)]


def _check_columns(table: Table, section: str, activities: Collection[str], reader: Reader) -> None:
    def looks_like_data(cell: Cell) -> bool:
        return is_numeric(cell) or cell in activities or cell.lower() in STATUSES or (is_timed and _is_truth(cell))

    is_timed = "after" in table.columns
    check_split_numbers(table, VALUES, reader)
    if len(table.columns) < len(COLUMNS[section]):
        check_other_columns(table, COLUMNS[section], looks_like_data, reader)
    for column, cells in table.other_columns().items() if section == "transitions" else ():
        if table.header.get(column, "").lower() in ("unit", "units") and len(set(cells)) > 1:
            warn(f"{table.header[column].place}: units are not converted; give all rates per the same unit of time")


def _is_truth(cell: Cell) -> bool:
    return Reader().truth(cell) is not None


class _Nodes:
    """Turns records into the nodes that a YAML file would give."""

    def __init__(self, records: dict[str, list[Record]], separator: str, reader: Reader) -> None:
        self.records, self.reader = records, reader
        rows = (record for section in COLUMNS if section != "model" for record in records[section])
        self.notation = Notation((row[key] for row in rows for key in VALUES if key in row), separator)
        self.state = matcher(record["name"] for record in records["states"] if "name" in record)
        self.activities = Names((record["name"] for record in records["activities"] if "name" in record), "activity")

    def document(self) -> Entries:
        document = self.headings()
        for section in ("parameters", "activities", "measures"):
            document.append((Text(section), self.definitions(section)))
        document.append((Text("states"), Entries(map(self.state_entry, self.named("states")))))
        document.append((Text("transitions"), Items(map(self.fields, self.records["transitions"]))))
        return document

    def headings(self) -> Entries:
        entries = Entries((row["key"], self.text(row["value"])) for row in self.named("model") if "value" in row)
        fields = self.reader.fields(entries, ("format", *HEADINGS), "the sheet model")
        if isinstance(initial := fields.get("initial"), Cell):
            fields["initial"] = self.state(initial)
        return Entries((Text(key, node.place), node) for key, node in fields.items())

    def named(self, section: str) -> list[Record]:
        key = COLUMNS[section][0]
        for record in self.records[section]:
            if key not in record:
                self.reader.fault(next(iter(record.values())), f"this row has no {key}")
        return [record for record in self.records[section] if key in record]

    def definitions(self, section: str) -> Entries:
        key = COLUMNS[section][1]
        return Entries(
            (self.text(row["name"]), self.value(row[key], key) if key in row else Text("", row["name"].place))
            for row in self.named(section)
        )

    def state_entry(self, record: Record) -> tuple[Text, Node]:
        name = self.text(record["name"])
        if self.reader.needs_statuses:
            return name, Text("up", name.place)
        return name, self.fields({key: cell for key, cell in record.items() if key != "name"})

    def fields(self, record: Record) -> Entries:
        entries = Entries((Text(key, cell.place), self.field(key, cell)) for key, cell in record.items())
        entries.place = next((cell.place for cell in record.values()), "")
        return entries

    def field(self, key: str, cell: Cell) -> Node:
        if key in VALUES:
            return self.value(cell, key)
        self.text(cell)
        if key in ("from", "to"):
            return self.state(cell)
        if key == "after" and not self.activities.index:
            self.reader.fault(cell, "'after' needs a workbook with a sheet of activities; a lone table holds rates")
        if key == "restart" and cell in ("0", "1") and not self.activities.get(cell):
            return Text("true" if cell == "1" else "false", cell.place)
        if key == "tags" or (key == "restart" and not _is_truth(cell)):
            words = (quoted.replace('""', '"') or bare for quoted, bare in _WORD.findall(_unbracketed(cell)))
            items = Items(Text(word, cell.place) for word in words)
            items.place = cell.place
            return items
        return cell

    def text(self, cell: Cell) -> Cell:
        if cell.flaw:
            self.reader.fault(cell, cell.flaw)
        return cell

    def value(self, cell: Cell, key: str) -> Text:
        try:
            return Text(self.notation.plain(cell), cell.place)
        except RpgtError as error:
            self.reader.fault(cell, str(error))
            return Text("general" if key == "law" else "1", cell.place)  # so that it is reported once


def _unbracketed(text: str) -> str:
    """A list may be typed as in YAML."""
    return text[1:-1] if text.startswith("[") and text.endswith("]") else text
