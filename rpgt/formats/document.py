"""A model file's content apart from its syntax: nested text, lists and mappings that know their places."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, Self

from rpgt.errors import Fault
from rpgt.model.names import Names, shown
from rpgt.model.parser import plain_number


class Text(str):
    """A scalar, as it was typed. Its `place` is like "line 12" or "sheet states, cell B4"."""

    __slots__ = ("place",)
    place: str

    def __new__(cls, text: str, place: str = "") -> Self:
        self = super().__new__(cls, text)
        self.place = place
        return self


class Bare(Text):
    """A word that means something to YAML, such as null, where it stands without quotes."""

    __slots__ = ()


class Items(list["Node"]):
    place = ""


class Entries(list[tuple[Text, "Node"]]):
    """A mapping, as its pairs: a key may stand twice, and that is for `Reader` to report."""

    place = ""


Node = Text | Items | Entries

_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def is_blank(node: Node | None) -> bool:
    return node is None or (isinstance(node, Text) and not node.strip()) or (isinstance(node, Bare) and node != "<<")


class Reader:
    """Takes nodes apart, and notes in `faults` each one that is not of the expected shape."""

    def __init__(self) -> None:
        self.faults: list[Fault] = []
        # A format sets these if its files leave the statuses, or the parameters, for the user to give.
        self.needs_statuses = False
        self.takes_new_parameters = False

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
        return None if is_blank(node) else self.text(node, what)

    def value(self, node: Node | None, what: str) -> Any:
        """A number, or else the text of an expression, or None where there is none."""
        text = self.optional(node, what)
        number = None if text is None else plain_number(text)
        return text if number is None else number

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
