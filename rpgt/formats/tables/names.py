"""States' names in a table, where a spreadsheet may have made a number of one, and a slip makes a new state."""

import re
from collections.abc import Callable, Iterable

from rpgt.errors import warn
from rpgt.formats.cells.columns import Record
from rpgt.formats.cells.sheet import Cell
from rpgt.formats.document import Text
from rpgt.model.names import fold, listed

_NUMBER = re.compile(r"[+-]?[0-9]{1,15}(?:\.[0-9]{0,15})?(?:[eE][+-]?[0-9]{1,2})?")


def name_key(name: str) -> str:
    """What 1, 01 and 1.0 have in common, or S₁ and S1."""
    folded = fold(name)
    return repr(float(folded)) if _NUMBER.fullmatch(folded) else folded


def matcher(states: Iterable[str]) -> Callable[[Cell], Text]:
    """A function from a cell to the state that it names, where there is just one; otherwise to the cell itself."""
    exact = set(states)
    loose: dict[str, str | None] = {}
    for name in exact:
        loose[name_key(name)] = None if name_key(name) in loose else name
    return lambda cell: cell if cell in exact else Text(loose.get(name_key(cell)) or cell, cell.place)


def states_of(transitions: list[Record]) -> list[Cell]:
    """The states that a bare table names: first those with a way out, in the order of their rows."""
    cells = [record[key] for key in ("from", "to") for record in transitions if key in record]

    def is_altered(cell: Cell) -> bool:
        return cell.is_number or bool(re.fullmatch(r"[0-9]+\.0", cell))

    typed = {fold(cell): cell for cell in reversed(cells) if not is_altered(cell)}
    by_number = {name_key(cell): cell for cell in typed.values()}
    states: dict[Cell, None] = {}
    for cell in cells:
        is_typed = fold(cell) in typed
        states[typed[fold(cell)] if is_typed else by_number.setdefault(name_key(cell), cell)] = None
    return list(states)


def warn_of_slips(states: list[Cell], transitions: list[Record]) -> None:
    """A bare table has no list of states to catch a slip."""
    match = matcher(states)
    sources = {match(record["from"]) for record in transitions if "from" in record}
    if ends := [state for state in states if state not in sources]:
        warn(f"{ends[0].place}: no transition leaves {listed(ends)}; if that is not meant, check the spelling")
