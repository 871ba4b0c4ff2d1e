"""States' names in a table, where a spreadsheet may have made a number of one, and a slip makes a new state."""

import re
from collections.abc import Callable, Iterable
from functools import cache

from rpgt.errors import warn
from rpgt.formats.cells.columns import Record
from rpgt.formats.cells.sheet import Cell
from rpgt.formats.document import Text
from rpgt.model.names import fold, listed, shown

_NUMBER = re.compile(r"[+-]?[0-9]{1,15}(?:\.[0-9]{0,15})?(?:[eE][+-]?[0-9]{1,2})?")


def name_key(name: str) -> str:
    """What 1, 01 and 1.0 have in common, or S₁ and S1."""
    folded = fold(name)
    return repr(float(folded)) if _NUMBER.fullmatch(folded) else folded


def matcher(states: Iterable[str]) -> Callable[[Cell], Text]:
    """A function from a cell to the state that it names, where there is just one; otherwise to the cell itself."""
    exact = set(states)

    @cache
    def loose() -> dict[str, str | None]:
        found: dict[str, str | None] = {}
        for name in exact:
            found[name_key(name)] = None if name_key(name) in found else name
        return found

    return lambda cell: cell if cell in exact else Text(loose().get(name_key(cell)) or cell, cell.place)


def states_of(transitions: list[Record]) -> list[Cell]:
    """The states that a bare table names: first those with a way out, in the order of their rows."""
    cells = [record[key] for key in ("from", "to") for record in transitions if key in record]

    def is_altered(cell: Cell) -> bool:
        return cell.is_number or (cell.endswith(".0") and bool(re.fullmatch(r"[0-9]+\.0", cell)))

    typed = {fold(cell): cell for cell in reversed(cells) if not is_altered(cell)}
    by_number = {name_key(cell): cell for cell in typed.values()}
    states: dict[Cell, None] = {}
    for cell in dict.fromkeys(cells):
        is_typed = fold(cell) in typed
        states[typed[fold(cell)] if is_typed else by_number.setdefault(name_key(cell), cell)] = None
    return list(states)


def warn_of_slips(states: list[Cell], transitions: list[Record]) -> None:
    """A bare table has no list of states to catch a slip."""
    match = matcher(states)
    sources = {match(record["from"]) for record in transitions if "from" in record}
    if ends := [state for state in states if state not in sources]:
        warn(f"{ends[0].place}: no transition leaves {listed(ends)}; if that is not meant, check the spelling")
    first: dict[str, Cell] = {}
    twins = [(twin, state) for state in states if (twin := first.setdefault(fold(state).casefold(), state)) != state]
    # Where all names have the same letters, as in AB, Ab and aB, the papers' small letter marks a failed unit.
    if twins and len(first) > 1 and twins[0][1] not in ends[:1]:
        twin, state = twins[0]
        warn(f"{state.place}: {shown(state)} and {shown(twin)} are two states; if one is meant, spell them alike")


def warn_of_start(states: list[Cell]) -> bool:
    """Whether the first state of a bare table is not the one with the lowest number, which gets a warning."""
    numbered = [found for state in states if (found := re.fullmatch(r"(\D*)([0-9]{1,9})", state))]
    if len(numbered) != len(states) or len({found[1] for found in numbered}) != 1:
        return False
    lowest = min(numbered, key=lambda found: int(found[2]))[0]
    if lowest != states[0]:
        warn(f"the initial state is {states[0]}, which the first row leaves; for {lowest}, give --initial {lowest}")
    return lowest != states[0]
