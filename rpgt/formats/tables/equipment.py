"""An equipment list: one table with a row for each unit, as the `units` of a model file."""

import re
from collections.abc import Collection
from dataclasses import replace

from rpgt.errors import ModelError, RpgtError, warn
from rpgt.formats.cells.checks import check_other_columns, check_split_numbers
from rpgt.formats.cells.columns import Record, Table, find_table, is_notes, is_numeric, is_total
from rpgt.formats.cells.headings import is_like_unit, measure_of, split_unit, units_in
from rpgt.formats.cells.sheet import Cell, Sheet, reworded
from rpgt.formats.document import Entries, Node, Reader, Text
from rpgt.formats.tables.layout import COLUMNS
from rpgt.formats.tables.quantities import Quantities, Records
from rpgt.formats.units import Listed
from rpgt.formats.yaml_reader import node_in
from rpgt.model.laws import is_law
from rpgt.model.names import Names, listed, shown
from rpgt.model.parser import parse, plain_number
from rpgt.model.units_of_measure import is_unit

_THINGS = "equipment|item|machine|component|asset|unit|subsystem|part|device"
_NUMBER_OF = r"(?:(?:number|no|nr|qty|quantity|units) (?:of )?)?"
_NAMES = (rf"(?:(?:{_THINGS}) )?name", *_THINGS.split("|"), rf"(?:(?:{_THINGS}|tag) )?(?:tag|id|no|number|code)")
"""Headings that can name a row, the likeliest first."""
_HEADINGS = {
    "count": rf"quantity|qty|count|{_NUMBER_OF}(?:installed|units|items|members|fitted)|(?:total|installed) q\w+",
    "needed": rf"(?:min(?:imum)? )?{_NUMBER_OF}(?:needed|required|reqd?)(?: quantity| qty| units)?",
    "running": rf"{_NUMBER_OF}(?:running|operating|duty|on duty|in service)",
    "mtbf": r"m ?t ?[bt] ?f|mean time (?:between failures?|to failure)|mean life",
    "failure rate": r"(?:failure|hazard) rate|failures|lambda",
    "failure law": r"(?:failure|life|lifetime|time to failure) (?:law|distribution)",
    "mttr": r"m ?t ?t ?r|mean time to (?:repair|restore)|(?:mean |average )?repair time",
    "repair rate": r"repair rate|mu",
    "repair law": r"repair(?: time)? (?:law|distribution)|repair",
    "failure": r"failure",
    "priority": r"(?:repair )?priority",
    "capacity": r"capacity(?: each| per (?:unit|member|item))?",
    **{f"name {rank}": pattern for rank, pattern in enumerate(_NAMES)},
}
_TIMED = {"mtbf": "mean_time", "failure rate": "rate", "failure": "rate", "failure law": "law"}
_TIMED |= {"mttr": "mean_time", "repair rate": "rate", "repair law": "law"}
"""What each of these columns is in a table of transitions, whose rules for units of measure they follow."""
_FAILURES, _REPAIRS = list(_TIMED)[:4], list(_TIMED)[4:]
_USUAL = ["Quantity", "Needed", "Running", "MTBF", "Failure rate", "Failure law", "MTTR", "Repair rate", "Repair law"]
_USUAL += ["Priority", "Capacity"]


def key_of(heading: str) -> str | None:
    words = " ".join(re.findall(r"[^\W_]+", split_unit(heading)[0]))
    return next((key for key, pattern in _HEADINGS.items() if re.fullmatch(pattern, words)), None)


def find_equipment(sheet: Sheet, reader: Reader) -> Table | None:
    """A table with a column for failures or repairs, and another of a list's."""

    def is_header(keys: Collection[str]) -> bool:
        return len(keys) > 1 and any(key in keys for key in ("mtbf", "mttr", "failure rate", "failure law"))

    return find_table(sheet, key_of, is_header, reader)


def with_equipment(document: Entries, sheet: Sheet, reader: Reader) -> Entries:
    """The document of the workbook's other sheets, with the list as its units."""
    table = find_equipment(sheet, reader)
    assert table is not None
    table = _with_names(table, reader)
    _check_columns(table, reader)
    records = [row for row in table.records(notes=True) if not any(is_total(row[key]) for key in row)]
    if not records:
        reader.fault(next(iter(table.header.values())), "there are no rows under this header")
    if reader.faults:  # what a misread table seems to lack would only mislead
        raise ModelError(reader.faults, reader.origin)
    rows = _Rows(table, records, dict(document), reader)
    if rows.time_unit and "time_unit" not in dict(document):
        document.append((Text("time_unit"), Text(rows.time_unit)))
    units = Listed(unit for record in records if (unit := rows.unit(record)))
    units.place = next(iter(table.header.values())).place
    if reader.faults:
        raise ModelError(reader.faults, reader.origin)
    return Entries([*document, (Text("units"), units)])


def _with_names(table: Table, reader: Reader) -> Table:
    """Of the columns that could name the rows, the likeliest that names each once. The others describe them."""
    keys = [key for key in _HEADINGS if key.startswith("name") and key in table.columns]
    columns = {key: at for key, at in table.columns.items() if key not in keys}
    rows = [row for row in table.body if not row.keys().isdisjoint(columns.values())]
    described = [at for at, cell in table.header.items() if is_notes(cell) and all(at in row for row in rows)]
    candidates = [table.columns[key] for key in keys] or described

    def shortcomings(column: int) -> tuple[bool, bool]:
        names = [row[column] for row in rows if column in row]
        return len(set(names)) < len(names) or not names, all(map(is_numeric, names))

    if not candidates:
        reader.fault(next(iter(table.header.values())), "the list needs a column headed Name")
        return replace(table, columns=columns)
    return replace(table, columns={"name": min(candidates, key=shortcomings)} | columns)


def _check_columns(table: Table, reader: Reader) -> None:
    earlier = len(reader.faults)
    check_split_numbers(table, [*_TIMED, "capacity"], reader)
    check_other_columns(table, [one for one in _USUAL if key_of(one) not in table.columns], lambda cell: False, reader)
    for keys, usual in (
        (_FAILURES, "MTBF, Failure rate or Failure law"),
        (_REPAIRS, "MTTR, Repair rate or Repair law"),
    ):
        if table.columns.keys().isdisjoint(keys) and len(reader.faults) == earlier:
            reader.fault(next(iter(table.header.values())), f"the list needs a column headed {usual}")
    unread = []
    for column, cells in table.other_columns().items():
        heading = table.header.get(column)
        if all(measure_of(cell) and not is_numeric(cell) for cell in cells):
            cure = "write the unit in the heading, as in MTTR (days), or after each number"
            reader.fault(heading or cells[0], f"a column of units is not read; {cure}")
        elif heading and not is_notes(heading) and {False, None} & set(map(reader.truth, cells)) == {False}:
            warn(f"{heading.place}: {shown(heading)} is not used, and every row counts; delete the rows that do not")
        elif not (heading and (is_notes(heading) or key_of(heading))) and any(map(is_numeric, cells)):
            numbers_rows = column < min(table.columns.values()) and cells == [str(n + 1) for n in range(len(cells))]
            unread += [] if numbers_rows else [heading or cells[0].place]
    if unread and not reader.faults:
        cure = "; give the number of crews with --crews" * any("crew" in one.lower() for one in unread)
        warn(
            f"the numbers under {listed(map(shown, unread))} are not used{cure}. The columns that are: {listed(_USUAL)}"
        )


def _names_records(key: str, cell: Cell) -> bool:
    """A law may be fitted to a file: `lives.csv`, or `{records: lives.csv, law: weibull}`."""
    return key in ("failure law", "repair law", "failure") and bool(re.fullmatch(r"(?i)\{.*|.+\.(csv|xlsx)", cell))


class _Rows:
    def __init__(self, table: Table, records: list[Record], sections: dict[Text, Node], reader: Reader) -> None:
        self.reader, self.seen = reader, dict[str, Cell]()
        records = [{key: cell for key, cell in row.items() if not _names_records(key, cell)} for row in records]
        self.headings = {key: table.header[column] for key, column in table.columns.items()}
        self.units = {
            key: reworded(cell, table.unit(key)) for key, cell in self.headings.items() if is_like_unit(table.unit(key))
        }
        given = {
            key: node for key in ("parameters", "activities") if isinstance(node := sections.get(Text(key)), Entries)
        }
        self.declared = Names([*reader.parameters, *(name for node in given.values() for name, _ in node)], "parameter")
        self.time_unit = str(sections.get(Text("time_unit"), "")) or self._implied_time_unit(records)
        cell = self.headings["name"]
        as_sheets: Records = {section: [] for section in COLUMNS} | {
            "model": [{"key": reworded(cell, "time_unit"), "value": reworded(cell, self.time_unit)}],
            "parameters": [
                {"name": reworded(cell, name), "value": reworded(cell, value if isinstance(value, str) else "")}
                for name, value in given.get("parameters", ())
            ],
            "transitions": [self._as_transition(key, row[key]) for row in records for key in _TIMED if key in row],
        }
        self.quantities = Quantities(as_sheets, table.sheet.separator, reader)
        self.quantities.doubt_title(table.title)

    def _as_transition(self, key: str, cell: Cell) -> Record:
        kind = "law" if is_law(cell) else "rate" if _TIMED[key] == "law" else _TIMED[key]
        return {kind: cell} | ({f"unit of {kind}": self.units[key]} if key in self.units else {})

    def _implied_time_unit(self, records: list[Record]) -> str:
        """The one unit that the list has, or else the hour. Numbers that have none are then in doubt."""
        texts, bare = {str(self.units[key]) for key in _TIMED if key in self.units}, dict[str, None]()
        for key, cell in ((key, row[key]) for row in records for key in _TIMED if key in row):
            own = (
                re.findall(r"(?<=[\d ])(?:hours?|days?|years?|h|d)\b", cell)
                if is_law(cell)
                else units_in(f"{cell.replace(',', '.')} {cell.unit}".strip(), self.declared.index)
            )
            texts.update(own or (["hours"] if re.match(r"\d+:\d\d", cell) else []))
            if not own and key not in self.units and is_numeric(cell):
                bare[self.headings[key]] = None
        words = {measure.time_unit for text in texts if (measure := measure_of(text)) and measure.time_unit}
        unit = "" if not words else words.pop() if len(words) == 1 else "hour"
        if unit and bare:
            cure = f"if that is wrong, put the unit in the heading, as in {next(iter(bare))} (years)"
            warn(f"numbers with no unit under {listed(map(shown, bare))} are taken to be in {unit}s; {cure}")
        return unit

    def unit(self, record: Record) -> tuple[Text, Node] | None:
        reader, name = self.reader, record.get("name")
        if name is None or name.flaw:
            reader.fault(name or next(iter(record.values())), name.flaw if name else "this row has no name")
            return None
        if (first := self.seen.setdefault(name, name)) is not name:
            cure = "give each row its own name, or list identical ones once with a Quantity"
            reader.fault(name, f"{shown(name)} is listed at {first.place} too; {cure}")
        for keys, usual in ((_FAILURES, "an MTBF"), (_REPAIRS, "an MTTR")):
            given = [key for key in keys if key in record]
            if len(given) > 1:
                reader.fault(
                    record[given[1]],
                    f"{shown(name)} has both {' and '.join(self.headings[key] for key in given[:2])}; give one",
                )
            elif not given:
                reader.fault(
                    name, f"{shown(name)} needs {usual}, or a rate or a law; delete the row if it is no equipment"
                )
        if record.get("needed", "").lower() == "all":
            record = record | {"needed": record.get("count", reworded(record["needed"], "1"))}
        fields = Entries(
            (Text(key.split()[0], cell.place), self._value(key, cell)) for key, cell in record.items() if key != "name"
        )
        fields.place = name.place
        return Text(name, name.place), fields

    def _value(self, key: str, cell: Cell) -> Node:
        if _names_records(key, cell):
            return node_in(cell, self.reader) if cell[0] == "{" else Entries([(Text("records", cell.place), cell)])
        if key == "description" or (key == "mtbf" and cell.lower() == "never"):
            return Text(cell, cell.place)
        try:
            if key in _TIMED:
                record = self._as_transition(key, cell)
                text = str(self.quantities.value(record, next(iter(record))))
            else:
                text = self.quantities.notation.measured(cell, self.units.get(key, ""), self.declared.index)
            self._check(key, text)
        except RpgtError as error:
            self.reader.fault(cell, f"{self.headings[key]}: {error}")
            return Text("1", cell.place)
        return Text(f"exponential(rate={text})" if key == "repair rate" and not is_law(text) else text, cell.place)

    def _check(self, key: str, text: str) -> None:
        """In a list, a word that nothing declares is a gap or a slip, and not an open parameter."""
        if is_law(text) or self.declared.get(text) or "=" in text:
            return
        if key == "failure law":
            raise RpgtError(f"{shown(text)} is no law; write it like weibull(shape=2, mean=500), or give it as MTBF")
        if plain_number(text) is None:
            expression = parse(text)
            for name in expression.names:
                if not self.declared.get(name) and not (
                    name in expression.after_numbers and is_unit(name, self.time_unit)
                ):
                    raise RpgtError(f"{shown(text)} is not a number, and {shown(name)} is no parameter of the list")
