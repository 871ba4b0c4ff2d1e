"""From the records of a model's tables to the nodes that a YAML file would give."""

import re

from rpgt.formats.cells.columns import Record
from rpgt.formats.cells.headings import is_like_unit
from rpgt.formats.cells.sheet import Cell, reworded
from rpgt.formats.document import Entries, Items, Node, Reader, Text
from rpgt.formats.loading import counted
from rpgt.formats.sections import DEFINITIONS, HEADINGS
from rpgt.formats.tables.layout import COLUMNS, VALUES
from rpgt.formats.tables.names import matcher
from rpgt.formats.tables.quantities import Quantities, Records
from rpgt.model.names import Names

_WORD = re.compile(r'\s*"((?:[^"]|"")*)"\s*(?:[,;\n]|$)|([^,;\n]+)')


def is_truth(cell: Cell) -> bool:
    return Reader().truth(cell) is not None


def words_in(cell: Cell) -> Items:
    """Names with commas between them, in quotes if need be. The list may have brackets, as in YAML."""
    inner = cell[1:-1] if cell.startswith("[") and cell.endswith("]") else cell
    items = Items(Text(quoted.replace('""', '"') or bare, cell.place) for quoted, bare in _WORD.findall(inner))
    items.place = cell.place
    return items


class Nodes:
    def __init__(self, records: Records, quantities: Quantities, reader: Reader) -> None:
        self.records, self.quantities, self.reader = records, quantities, reader
        self.state = matcher(record["name"] for record in records["states"] if "name" in record)
        self.activities = Names((record["name"] for record in records["activities"] if "name" in record), "activity")

    def document(self) -> Entries:
        document = self.headings()
        for section, key in DEFINITIONS.items():
            document.append((Text(section), Entries(self.entry(record, key) for record in self.named(section))))
        states = Entries(self.entry(record, "status") for record in self.named("states"))
        transitions = Items(map(self.fields, counted(self.records["transitions"])))
        if states or transitions:
            document.extend([(Text("states"), states), (Text("transitions"), transitions)])
        return document

    def headings(self) -> Entries:
        entries = Entries((row["key"], self.text(row["value"])) for row in self.named("model") if "value" in row)
        fields = self.reader.fields(entries, ("format", *HEADINGS, "crews"), "the sheet model")
        if isinstance(initial := fields.get("initial"), Cell):
            fields["initial"] = self.state(initial)
        if isinstance(resume := fields.get("resume"), Cell):
            fields["resume"] = words_in(resume)
        if crews := fields.pop("crews", None):
            self.reader.crews = str(crews) if self.reader.crews is None else self.reader.crews
        if self.quantities.time_unit:
            fields.setdefault("time_unit", Text(self.quantities.time_unit))
        return Entries((Text(key, node.place), node) for key, node in fields.items())

    def named(self, section: str) -> list[Record]:
        key = COLUMNS[section][0]
        for record in self.records[section]:
            if key not in record:
                self.reader.fault(next(iter(record.values())), f"this row has no {key}")
        return [record for record in self.records[section] if key in record]

    def entry(self, record: Record, key: str) -> tuple[Text, Node]:
        """A name, and what its row says of it. `key` is the column that matters most."""
        name = self.text(record["name"])
        if key == "status" and self.reader.needs_statuses:
            return name, Text("up", name.place)
        fields = self.fields(record)
        fields.place = record.get(key, name).place
        return name, fields

    def fields(self, record: Record) -> Entries:
        if (unit := record.get("unit")) and not is_like_unit(unit) and unit not in ("-", "–"):
            said = "; ".join(filter(None, (record.get("description"), f"unit: {unit}")))
            record = record | {"description": reworded(unit, said)}
        entries = Entries(
            (Text(key, cell.place), self.field(key, record))
            for key, cell in record.items()
            if key not in ("name", "mean_time", "x", "y") and not key.startswith("unit")
        )
        if "mean_time" in record:
            rate = self.quantities.rate_from_mean(record)
            entries += [] if "rate" in record else [(Text("rate", rate.place), rate)]
        if given := [self.quantities.value(record, key) for key in ("x", "y") if key in record]:
            entries.append((Text("pos", given[0].place), Text(", ".join(given), given[0].place)))
        entries.place = next(iter(record.values())).place
        return entries

    def field(self, key: str, record: Record) -> Node:
        cell = record[key]
        is_law = key == "after" and "(" in cell and not self.activities.get(cell)
        if (key in VALUES or is_law) and not (key == "law" and "records" in record):
            return self.quantities.value(record, key)
        if key == "description":
            return cell
        self.text(cell)
        if key in ("from", "to"):
            return self.state(cell)
        if key == "after" and not self.activities.index:
            self.reader.fault(cell, "'after' needs a workbook with a sheet of activities, or the law itself")
        if key == "restart" and cell in ("0", "1") and not self.activities.get(cell):
            return Text("true" if cell == "1" else "false", cell.place)
        return words_in(cell) if key == "tags" or (key == "restart" and not is_truth(cell)) else cell

    def text(self, cell: Cell) -> Cell:
        if cell.flaw:
            self.reader.fault(cell, cell.flaw)
        return cell
