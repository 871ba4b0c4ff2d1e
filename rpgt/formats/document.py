"""A model file's content apart from its syntax: nested text, lists and mappings that know their places."""

import math
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any, Self

import numpy as np

from rpgt import limits
from rpgt.errors import Fault, RpgtError
from rpgt.model.names import Names, shown
from rpgt.model.parser import plain_number


class Text(str):
    """A scalar, as it was typed. Its `place` is like "line 12" or "sheet states, cell B4"."""

    __slots__ = ("place",)
    place: str

    def __new__(cls, text: str, place: str = "") -> Self:
        self = str.__new__(cls, text)
        self.place = place
        return self


class Bare(Text):
    """A word that means something to YAML, such as null, where it stands without quotes."""

    __slots__ = ()


class Held(Text):
    """A Python object that no text can stand for: a SciPy distribution."""

    __slots__ = ("content",)
    content: object


class Items(list["Node"]):
    place = ""


class Entries(list[tuple[Text, "Node"]]):
    """A mapping, as its pairs: a key may stand twice, and that is for `Reader` to report."""

    place = ""


Node = Text | Items | Entries
Data = float | str | Sequence["Data"] | Mapping[str, "Data"] | None
"""The same content as JSON has it."""

PLANT_SECTIONS = ("units", "environment", "events", "system")
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def is_blank(node: Node | None) -> bool:
    if isinstance(node, Text):
        return node != "<<" if type(node) is Bare else not node.strip()
    return node is None


def is_missing(value: object) -> bool:
    """Whether a Python value stands for an empty cell."""
    if isinstance(value, float | np.floating):
        return math.isnan(value)
    pandas = sys.modules.get("pandas")
    return any(value is gap for gap in (None, np.ma.masked, *((pandas.NA, pandas.NaT) if pandas else ())))


def node_of(value: object, place: str = "", depth: int = 0) -> Node:
    """Python data as a node. The places of its parts are like `transitions[2].rate`."""
    if depth > limits.NESTING:
        raise RpgtError(f"lists and mappings are nested deeper than the limit of {limits.NESTING}")
    node: Node
    if type(value) in (str, int) or (type(value) is float and value == value):  # nearly all, and the rest is slow
        return Text(str(value), place)
    if hasattr(value, "iloc") and hasattr(value, "to_dict"):  # a DataFrame has a record in each row
        value = value.to_dict("records") if hasattr(value, "columns") else value.to_dict() if depth == 1 else value
    if isinstance(value, Mapping):
        node = Entries()
        for key, item in value.items():
            at = f"{place}.{key}" if place else str(key)
            node.append((Text(key if type(key) is str else _text_of(key), at), node_of(item, at, depth + 1)))
    elif isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "shape", None) != ():
        node = Items(node_of(item, f"{place}[{at}]", depth + 1) for at, item in enumerate(value))
    elif hasattr(value, "cdf"):
        node = Held("a distribution")
        node.content = value
    elif isinstance(value, Real) and not isinstance(value, bool) and value != value and depth < 3:
        node = Text(".nan")  # as a parameter it is the outcome of a slip; deeper, in a record, it is an empty cell
    else:
        node = Text("" if is_missing(value) else _text_of(value))
    node.place = place
    return node


def _text_of(value: object) -> str:
    return str(value).lower() if isinstance(value, bool | np.bool_) else str(value)


def plain(node: Node) -> Data:
    """A node as plain data, with numbers and truths where the text is one."""
    if isinstance(node, Entries):
        return {str(key): plain(value) for key, value in node}
    if isinstance(node, Items):
        return [plain(item) for item in node]
    number, text = plain_number(node.strip()), node.strip()
    if number is not None and str(number) == text:  # a name such as 01 must keep its spelling
        return number
    return None if is_blank(node) else {"true": True, "false": False}.get(text, text)


@dataclass
class Reader:
    """Takes nodes apart, and notes in `faults` each one that is not of the expected shape."""

    origin: str = ""
    folder: Path = Path()
    """Where the files lie that the model names."""
    parameters: Mapping[str, float | str] = field(default_factory=dict)
    initial: object = None
    crews: object = None
    """What the user gives beside the file."""
    faults: list[Fault] = field(default_factory=list)
    needs_statuses: bool = False
    has_units: bool = False
    """What the format found."""

    def fault(self, node: Node, message: str) -> None:
        self.faults.append(Fault(node.place, message))

    def named(self, node: Node | None, what: str) -> Iterator[tuple[Text, Node]]:
        """The pairs of a mapping whose keys are the user's own names."""
        if node is None or is_blank(node):
            return
        if not isinstance(node, Entries):
            self.fault(
                node, f"{what} must be lines of 'name: value', with a space after the colon and no dash in front"
            )
            return
        seen: dict[str, Text] = {}
        for key, value in node:
            name = Text(key.strip(), key.place)
            if not name:
                self.fault(key, f"a name is missing in {what}")
            elif name in seen:
                self.fault(key, f"duplicate key {shown(name)} in {what}; it is first given at {seen[name].place}")
            else:
                seen[name] = name
                yield name, value

    def fields(self, node: Node, keys: Sequence[str], what: str) -> dict[str, Node]:
        """A mapping whose keys are among `keys`, in any letter case."""
        if not isinstance(node, Entries):
            self.fault(node, f"{what} must be a mapping, with keys such as {', '.join(keys[:3])}")
            return {}
        fields: dict[str, Node] = {}
        for typed, value in node:
            key = typed if typed in keys else re.sub(r"[\s-]+", "_", typed.strip().lower())
            if key in fields:
                self.fault(typed, f"duplicate key {shown(key)} in {what}; it is first given at {fields[key].place}")
            elif key in keys:
                fields[str(key)] = value
            else:
                self.fault(typed, f"{what}: {Names(keys, 'key').unknown(typed)}")
        return fields

    def text(self, node: Node | None, what: str) -> str | None:
        """A scalar, or None where there is none."""
        if node is not None and not isinstance(node, Text):
            self.fault(node, f"{what} must be one value; if it has brackets, braces or a colon, put it in quotes")
            return None
        return None if node is None else node.strip() or None

    def optional(self, node: Node | None, what: str) -> str | None:
        """A scalar that JSON may give as null."""
        if type(node) is Text:
            return node.strip() or None
        return None if is_blank(node) else self.text(node, what)

    def value(self, node: Node | None, what: str) -> Any:
        """A number, or else the text of an expression, or None where there is none."""
        if node is None or (text := self.optional(node, what)) is None:
            return None
        return text if (number := plain_number(text)) is None else number

    def law(self, node: Node | None, what: str) -> Any:
        """The text of a law or an activity's name, or a distribution, or None where there is none."""
        return node.content if isinstance(node, Held) else self.optional(node, what)

    def words(self, node: Node | None, what: str) -> tuple[str, ...]:
        """A list of names, or names with commas between them."""
        if node is None:
            return ()
        if isinstance(node, Items):
            return tuple(word for item in node if (word := self.text(item, f"each of {what}")))
        return tuple(word.strip() for word in (self.optional(node, what) or "").split(",") if word.strip())

    def truth(self, node: Node | None) -> bool | None:
        """True or False, or None where the node is neither."""
        return _TRUTH.get(node.strip().lower()) if isinstance(node, Text) else None
