"""What a table shows to its reader, but has no part in the model."""

from rpgt.errors import warn
from rpgt.formats.cells.columns import Table, is_notes, is_numeric
from rpgt.formats.cells.headings import measure_of
from rpgt.formats.cells.sheet import Cell
from rpgt.formats.document import Reader
from rpgt.formats.tables.quantities import TIMED
from rpgt.model.names import shown
from rpgt.model.statuses import status_of
from rpgt.model.units_of_measure import hours_in

_ROWS_SEARCHED = 2000


def warn_of_asides(table: Table, time_unit: str | None) -> None:
    """A column that is not known only describes its rows, though it may look as if it did more."""
    values = [column for key, column in table.columns.items() if key in TIMED and not measure_of(table.unit(key))]
    body = table.body[:_ROWS_SEARCHED]
    bare = [row for row in body if any(at in row and is_numeric(row[at]) for at in values)]
    bare = [row for row in bare if not measure_of(row.get(table.columns.get("unit", 0), ""))]
    for column in sorted({column for row in body for column in row} - set(table.columns.values())):
        if unit := _other_unit([row[column] for row in bare if column in row], time_unit):
            warn(f"{unit.place}: {shown(unit)} is not applied; write a unit after its number, or in a column 'unit'")
        heading, cells = table.header.get(column), [row[column] for row in body if column in row]
        if heading and not is_notes(heading) and "from" in table.columns:
            truths = set(map(Reader().truth, cells))
            if False in truths and None not in truths:
                warn(f"{heading.place}: {shown(heading)} is not used, and every row counts; if so, head it 'notes'")
            elif {None, "up"} & set(map(status_of, cells)) == {"up"}:
                warn(f"{heading.place}: {shown(heading)} gives no state its status; if so meant, head it 'notes'")


def _other_unit(cells: list[Cell], time_unit: str | None) -> Cell | None:
    """The first cell that is a unit other than the model's or, where that has none, other than the first."""
    own = hours_in(time_unit)
    for cell in cells:
        if len(cell) > 1 and (measure := measure_of(cell)) and (hours := hours_in(measure.time_unit)):
            own = own or hours
            if hours != own or measure.word == "FIT":
                return cell
    return None


def warn_of_second_table(table: Table) -> None:
    """A header may come again on each page, but not with the same transitions: those are of another design."""
    if not {"from", "to"} <= table.columns.keys():
        return
    source, target = table.columns["from"], table.columns["to"]
    earlier: set[tuple[Cell | None, Cell | None]] = set()
    current = earlier.copy()
    for row in table.sheet.rows.values():
        ends = row.get(source), row.get(target)
        if ends == (table.header[source], table.header[target]):
            earlier |= current
        elif ends in earlier:
            warn(f"{row[source].place}: {ends[0]} -> {ends[1]} stands under an earlier header too, and both count")
            return
        elif all(ends):
            current.add(ends)
