"""Linked dataclasses as plain memory, so that compiled code follows a link at the cost of one load.

A record is a word for each field, and a list is its length and then a word for each item. Each begins with the address
of the journal. While the journal is open, a change to an `Undoable` record or to `Cells` is noted there with the word
that it replaces, so that going back to an earlier state costs no more than the changes did.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, get_type_hints

import numpy as np

from rpgt.model.diagram import Floats, Ints

WORD = 8
JOURNAL, LENGTH, FIRST_ITEM = range(3)
_WHOLE, _REAL, _LINK = range(3)
_SORTS: dict[type, int] = {int: _WHOLE, bool: _WHOLE, float: _REAL}


class Undoable:
    """A record whose changes the journal notes."""


class Cells(list[float]):
    """A list whose changes the journal notes."""


@dataclass(eq=False)
class Journal:
    """Addresses in an array of pairs: where a word was changed, and what it was. `limit` is 0 while it is closed."""

    cursor: int = 0
    limit: int = 0


def _fields_of(kind: type) -> dict[str, tuple[int, type]]:
    return {name: (word, hint) for word, (name, hint) in enumerate(get_type_hints(kind).items(), JOURNAL + 1)}


fields_of: Callable[[type], dict[str, tuple[int, type]]] = cache(_fields_of)
"""Each field's word, and its type."""


class Image(NamedTuple):
    """All that can be reached from a root, which comes first. It can be pickled."""

    kind: type
    words: Ints
    links: Ints
    """The words that hold an address, as a distance from the first word."""

    def loaded(self, changes: Iterable[tuple[int, int]] = ()) -> "Memory":
        """With some words changed."""
        words = self.words.copy()
        words[self.links] += words.ctypes.data
        for word, value in changes:
            words[word] = value
        return Memory(self.kind, words)


class Memory:
    """An image in its place. Its root's fields are read and set by name."""

    def __init__(self, kind: type, words: Ints) -> None:
        self._fields, self._words, self.address = fields_of(kind), words, words.ctypes.data
        self._arrays: list[Floats | Ints] = []

    def __getitem__(self, name: str) -> int:
        return int(self._words[self._fields[name][0]])

    def set(self, **values: float | Floats | Ints) -> None:
        for name, value in values.items():
            word, hint = self._fields[name]
            if isinstance(value, np.ndarray):
                self._arrays.append(value)  # it must live as long as its address does
                value = value.ctypes.data
            (self._words.view(float) if hint is float else self._words)[word] = value


def image_of(root: object, journal: Journal) -> tuple[Image, dict[int, int]]:
    """And the first word of each record, by its `id`. A field that is None must never be followed."""
    starts: dict[int, int] = {}
    values: list[object] = []
    sorts = bytearray()
    # Depth first, so that a unit's records lie together, and an event in a large plant reads few parts of memory.
    pending = [journal, root]
    while pending:
        thing = pending.pop()
        if thing is None or (key := _key(thing)) in starts:
            continue
        starts[key] = len(values)
        own, own_sorts = _contents(thing)
        values += [journal, *own]
        sorts += bytes([_LINK]) + own_sorts
        pending += [value for value, sort in zip(own[::-1], own_sorts[::-1], strict=True) if sort == _LINK]
    held, sort = np.fromiter(values, object, len(values)), np.frombuffer(sorts, np.uint8)
    words, links = np.zeros(len(held), np.int64), np.flatnonzero((sort == _LINK) & (held != np.array(None)))
    words[sort == _WHOLE], words.view(float)[sort == _REAL] = held[sort == _WHOLE], held[sort == _REAL]
    words[links] = [starts[_key(target)] * WORD for target in held[links].tolist()]
    return Image(type(root), words, links), starts


def _key(thing: object) -> int:
    return id(thing) if thing else 0  # empty lists are all one


def _contents(thing: object) -> tuple[list[object], bytes]:
    """What its words hold, and the sort of each."""
    if not isinstance(thing, list):
        return list(vars(thing).values()), _sorts_of(type(thing))
    sort = _REAL if isinstance(thing, Cells) or not thing else _SORTS.get(type(thing[0]), _LINK)
    return [len(thing), *thing], bytes([_WHOLE]) + bytes([sort]) * len(thing)


_sorts_of: Callable[[type], bytes] = cache(
    lambda kind: bytes(_SORTS.get(hint, _LINK) for _, hint in fields_of(kind).values())
)
