"""A plant of units in a workbook: a row for each unit, and further sheets for the parts that units have.

The sheets `units` and `environment` have a column for each key of the model file. The modes, states and transitions
of their entries are in sheets such as `unit states`, whose first column names the owner. Whatever else is nested,
such as a maintenance plan, stands in its cell as it would in YAML.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from rpgt.errors import RpgtError
from rpgt.formats.cells.columns import Table, find_table, is_notes
from rpgt.formats.cells.headings import split_unit
from rpgt.formats.cells.sheet import Cell, Sheet
from rpgt.formats.cells.values import Notation, unmistakable
from rpgt.formats.document import Data, Entries, Items, Node, Reader, Text
from rpgt.formats.tables.equipment import find_equipment, with_equipment
from rpgt.formats.yaml_reader import node_in
from rpgt.formats.yaml_writer import flow
from rpgt.model.names import Names, fold, shown

_OWNERS = {"units": "unit", "environment": "environment"}
_PARTS = ("modes", "states", "transitions")
_PAIRS = {"system": ("key", "value"), "events": ("name", "law")}
_SHEETS = {
    **dict.fromkeys(_OWNERS, ("name",)),
    **{
        f"{owner} {part}": (owner, "from" if part == "transitions" else "name")
        for owner in _OWNERS.values()
        for part in _PARTS
    },
    **_PAIRS,
}
"""The columns that each must have."""
_WORDS = ("name", "key", "from", "to", "crew", "at", "description", *_OWNERS.values())
"""These columns hold no numbers."""


def plant_sheet(name: str) -> str | None:
    return name if (name := fold(name).lower()) in _SHEETS else None


def is_equipment(sheet: Sheet) -> bool:
    return find_equipment(sheet, Reader()) is not None


def with_plant(document: Entries, sheets: Mapping[str, Sheet], reader: Reader) -> Entries:
    """The document, and the sections of the plant that the sheets hold."""
    if "equipment" in sheets:
        return with_equipment(document, sheets["equipment"], reader)
    rows = {name: list(_rows(sheets[name], needed, reader)) for name, needed in _SHEETS.items() if name in sheets}
    for section, (key, value) in _PAIRS.items():
        pairs = [(row[key], row[value]) for row in rows.get(section, ()) if value in row]
        document += [(Text(section), _entries(pairs))] if pairs else []
    for section, owner in _OWNERS.items():
        entries = {str(row["name"]): row for row in rows.get(section, ())}
        for part in _PARTS:
            for row in rows.get(f"{owner} {part}", ()):
                _add_part(entries, row.pop(owner), part, row, reader)
        document += [(Text(section), _entries(list(map(_named, rows[section]))))] if entries else []
    return document


def _rows(sheet: Sheet, needed: tuple[str, ...], reader: Reader) -> Iterator[dict[str, Node]]:
    def key_of(heading: str) -> str | None:
        return None if is_notes(heading) else split_unit(heading)[0].replace(" ", "_")

    table = find_table(sheet, key_of, lambda keys: all(key in keys for key in needed), reader)
    if table is None:
        reader.fault(Text("", f"sheet {sheet.name}"), f"the table needs a header row with {' and '.join(needed)}")
        return
    records = table.records(notes=True)
    notation = Notation((cell for row in records for key, cell in row.items() if key not in _WORDS), sheet.separator)
    for record in records:
        if missing := [key for key in needed if key not in record and key not in ("value", "law")]:
            reader.fault(next(iter(record.values())), f"this row has no {missing[0]}")
        else:
            yield {key: _node(key, cell, table, notation, reader) for key, cell in record.items()}


def _node(key: str, cell: Cell, table: Table, notation: Notation, reader: Reader) -> Node:
    try:
        if key in _WORDS or cell.lower() == "inf":
            if cell.flaw:
                raise RpgtError(cell.flaw)
            return cell
        return node_in(cell, reader) if cell[0] in "[{" else Text(notation.measured(cell, table.unit(key)), cell.place)
    except RpgtError as error:
        reader.fault(cell, str(error))
        return Text("1", cell.place)  # so that it is reported once


def _add_part(
    entries: dict[str, dict[str, Node]], owner: Node, part: str, row: dict[str, Node], reader: Reader
) -> None:
    if str(owner) not in entries:
        reader.fault(owner, Names(entries, "name").unknown(str(owner)))
        return
    parts = entries[str(owner)].setdefault(part, Items() if part == "transitions" else Entries())
    parts.place = parts.place or owner.place
    if isinstance(parts, Items) and part == "transitions":
        parts.append(_entries([(Text(key, node.place), node) for key, node in row.items()]))
    elif isinstance(parts, Entries) and part != "transitions":
        parts.append(_named(row))
    else:
        reader.fault(owner, f"the {part} of {shown(owner)} are given in its own row too")


def _named(row: dict[str, Node]) -> tuple[Text, Node]:
    name = Text(str(row["name"]), row["name"].place)
    fields = [(Text(key, node.place), node) for key, node in row.items() if key != "name"]
    return name, _entries(fields) if fields else Text("", name.place)


def _entries(pairs: list[tuple[Any, Node]]) -> Entries:
    entries = Entries(pairs)
    entries.place = pairs[0][0].place
    return entries


def plant_tables(sections: Mapping[str, Any]) -> dict[str, list[list[Data]]]:
    """The sheets of a plant's sections, each with its header."""
    records: dict[str, list[dict[str, Data]]] = {name: [] for name in _SHEETS}
    for section, (key, value) in _PAIRS.items():
        records[section] = [{key: name, value: content} for name, content in (sections.get(section) or {}).items()]
    for section, owner in _OWNERS.items():
        for name, given in (sections.get(section) or {}).items():
            fields = dict(given)
            for part in _PARTS:
                if isinstance(fields.get(part), list if part == "transitions" else dict) and fields[part]:
                    records[f"{owner} {part}"] += ({owner: name, **row} for row in _part_rows(fields.pop(part)))
            records[section].append({"name": name, **fields})
    tables: dict[str, list[list[Data]]] = {}
    for name, rows in records.items():
        header = list(dict.fromkeys([*_SHEETS[name], *(key for row in rows for key in row)]))
        if rows or name == "system":
            tables[name] = [[*header], *([_content(key, row.get(key)) for key in header] for row in rows)]
    return tables


def _part_rows(parts: list[dict[str, Data]] | dict[str, Data]) -> list[dict[str, Data]]:
    if isinstance(parts, list):
        return parts
    return [
        {"name": name, **(one if isinstance(one, dict) else {"status": one} if one else {})}
        for name, one in parts.items()
    ]


def _content(key: str, value: Data) -> Data:
    if isinstance(value, bool | list | dict):
        return flow(value)
    return unmistakable(value) if isinstance(value, str) and key not in _WORDS and value.lower() != "inf" else value
