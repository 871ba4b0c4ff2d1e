"""Linked dataclasses as plain memory, so that compiled code follows a link at the cost of one load.

A record is a word for each field, and a list is its length and then a word for each item. Each begins with the address
of the journal. While the journal is open, a change to an `Undoable` record or to `Cells` is noted there with the word
that it replaces, so that going back to an earlier state costs no more than the changes did.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from itertools import repeat
from typing import Any, NamedTuple, get_type_hints

import numpy as np

from rpgt.model.diagram import Floats, Ints

WORD = 8
JOURNAL, LENGTH, FIRST_ITEM = range(3)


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
    words: list[int] = []
    links, targets, reals, numbers = [], [], [], []
    # Depth first, so that a unit's records lie together, and an event in a large plant reads few parts of memory.
    pending = [journal, root]
    while pending:
        if _key(thing := pending.pop()) in starts:
            continue
        starts[_key(thing)], known = len(words), len(targets)
        for value, hint in [(journal, Journal), *_contents(thing)]:
            if hint is float:
                reals.append(len(words))
                numbers.append(value)
                value = 0
            elif not (value is None or hint is int or hint is bool):
                links.append(len(words))
                targets.append(value)
                value = 0
            words.append(value or 0)
        pending += targets[:known:-1]
    array = np.array(words, np.int64)
    array.view(float)[reals] = numbers
    array[links] = [starts[_key(target)] * WORD for target in targets]
    return Image(type(root), array, np.array(links)), starts


def _key(thing: object) -> int:
    return id(thing) if thing else 0  # empty lists are all one


def _contents(thing: object) -> Iterable[tuple[Any, type]]:
    """What its words hold, with the type of each."""
    if not isinstance(thing, list):
        return [(getattr(thing, name), hint) for name, (_, hint) in fields_of(type(thing)).items()]
    hint = float if isinstance(thing, Cells) else type(thing[0]) if thing else int
    return [(len(thing), int), *zip(thing, repeat(hint))]
