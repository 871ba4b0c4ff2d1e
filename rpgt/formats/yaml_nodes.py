"""A document from the YAML parser's events: every scalar stays text, and knows its line."""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from rpgt import limits
from rpgt.errors import Fault
from rpgt.formats.document import Bare, Entries, Items, Node, Reader, Text
from rpgt.formats.loading import stage
from rpgt.formats.yaml_records import TAG, Record
from rpgt.model.names import shown

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_STARTS, _ENDS = (yaml.MappingStartEvent, yaml.SequenceStartEvent), (yaml.MappingEndEvent, yaml.SequenceEndEvent)
_new = str.__new__
_SPECIAL = frozenset(("", "~", "null", "<<"))
TOO_DEEP = f"lists and mappings are nested deeper than the limit of {limits.NESTING}"


class Builder:
    """Builds nodes from events with a stack of its own, so that depth and aliases can be counted and capped."""

    def __init__(self, reader: Reader, is_json: bool, place: str = "") -> None:
        self.reader, self.place = reader, place
        self.is_json = is_json
        self.anchors: dict[str, tuple[Node, int]] = {}
        self.values = 0

    def build(self, text: str, records: Iterator[Record] | None = None) -> Node | None:
        documents: list[Node] = []
        open_nodes: list[tuple[yaml.CollectionStartEvent, int, list[Node]]] = []
        children, report, line, here = documents, stage(), -1, ""
        node: Node
        event: Any
        # This runs for every value of a file, so for a plain one it calls nothing.
        for event in iter(_LOADER(text).get_event, None):
            kind, before = type(event), self.values
            if kind is yaml.ScalarEvent and event.tag == TAG and records:
                if len(open_nodes) >= limits.NESTING:
                    raise _refusal(event, TOO_DEEP)
                if len(children) % 4096 == 4095:
                    report(event.start_mark.index / len(text))
                children.append(self.record(next(records), event))
                continue
            if kind is yaml.ScalarEvent:
                value = event.value
                node = _new(Text, value) if value not in _SPECIAL or event.style else self.bare(value)
                self.values = before + 1 + len(value) // limits.YAML_VALUE_CHARACTERS
            elif kind in _STARTS:
                if len(open_nodes) >= limits.NESTING:
                    raise _refusal(event, TOO_DEEP)
                open_nodes.append((event, before, children))
                children = []
                continue
            elif kind in _ENDS:
                event, before, siblings = open_nodes.pop()
                if len(siblings) % 4096 == 4095:
                    report(event.start_mark.index / len(text))
                # Among the parameters, a name may stand with no value.
                may_be_open = len(open_nodes) == 1 and bool(siblings) and str(siblings[-1]).lower() == "parameters"
                is_mapping = kind is yaml.MappingEndEvent
                node = self.mapping(children, bool(event.flow_style), may_be_open) if is_mapping else Items(children)
                children = siblings
                self.values += 1
            else:
                children += [self.alias(event)] if kind is yaml.AliasEvent else []
                continue
            if event.start_mark.line != line:
                line, here = event.start_mark.line, self.place or line_of(event.start_mark)
            node.place = here
            children.append(node)
            if event.tag or event.anchor or self.values > limits.YAML_VALUES:
                self.note(node, event, self.values - before)
        documents = [document for document in documents if document]
        if len(documents) > 1:
            self.reader.fault(documents[1], "a second document begins after '---'; a file holds one model")
        return documents[0] if documents else None

    def bare(self, word: str) -> Text:
        return Text("") if self.is_json else Bare(word)

    def record(self, lines: Record, event: Any) -> Entries:
        entries = Entries()
        for number, words in enumerate(lines, event.start_mark.line + 1):
            place, texts = f"line {number}", [_new(Text, word) for word in words]
            for text in texts:
                text.place = place
                self.values += 1 + len(text) // limits.YAML_VALUE_CHARACTERS
            entries += zip(texts[::2], texts[1::2])  # noqa: B905
        entries.place = entries[0][0].place
        self.values += 1
        if self.values > limits.YAML_VALUES:
            raise _too_many(event)
        return entries

    def note(self, node: Node, event: Any, size: int) -> None:
        if self.values > limits.YAML_VALUES:
            raise _too_many(event)
        if event.tag and not event.tag.endswith((":str", ":int", ":float", ":bool", ":map", ":seq")):
            self.reader.fault(node, f"{shown(event.tag)} is a YAML tag; put text that begins with ! in quotes")
        if event.anchor:
            self.anchors[event.anchor] = node, size

    def alias(self, event: yaml.AliasEvent) -> Node:
        if event.anchor not in self.anchors:
            raise _refusal(
                event, f"*{event.anchor} is an alias of no earlier anchor; put text that begins with * in quotes"
            )
        node, size = self.anchors[event.anchor]
        self.values += size
        if self.values > limits.YAML_VALUES:
            raise _too_many(event)
        return node

    def mapping(self, children: list[Node], in_braces: bool, may_be_open: bool) -> Entries:
        if {Text}.issuperset(map(type, children)):
            return Entries(zip(children[::2], children[1::2], strict=True))  # type: ignore[arg-type]
        entries, merged = Entries(), Entries()
        for key, value in zip(children[::2], children[1::2], strict=True):
            if not isinstance(key, Text):
                self.reader.fault(key, "a name must be plain text; if it has brackets or braces, put it in quotes")
            elif isinstance(key, Bare) and key == "<<":
                for source in value if isinstance(value, Items) else [value]:
                    if isinstance(source, Entries):
                        merged += source
                    else:
                        self.reader.fault(key, "'<<' must be followed by an alias of a mapping")
            elif in_braces and isinstance(value, Bare) and not value and not (may_be_open and _is_name(key, entries)):
                self.key_without_value(entries, key)
            else:
                entries.append((key, value))
        own = {key for key, _ in entries}
        for key, value in merged:
            if key not in own:
                own.add(key)
                entries.append((key, value))
        return entries

    def key_without_value(self, entries: Entries, stray: Text) -> None:
        """Inside braces, YAML ends a value at any comma, and takes what follows for a key."""
        key, before = entries[-1] if entries else (stray, None)
        if isinstance(before, Text) and before.count("(") > before.count(")"):
            joint = "," if before[-1].isdigit() and re.match(r"\d+(?![\d.])", stray) and "=" in before else ", "
            entries[-1] = key, Text(f"{before}{joint}{stray}", before.place)
        elif re.match(r"\w+:\S", stray):
            self.reader.fault(stray, f"{shown(stray)} needs a space after its colon")
        elif isinstance(before, Text) and before[-1:].isdigit() and stray[:1].isdigit() and key != "label":
            self.reader.fault(
                stray,
                f"{shown(f'{before},{stray}')} has a decimal comma, and inside braces a comma ends the value; "
                f"write {before}.{stray} with a decimal point, or put a name with a comma in quotes",
            )
        elif before is not None:
            self.reader.fault(
                stray,
                f"{shown(stray)} has no value. Inside braces a comma ends a value: "
                f"if the {key} has a comma in it, put it in quotes",
            )
        else:
            self.reader.fault(stray, f"{shown(stray)} has no value; inside braces, write 'key: value'")


def _is_name(key: Text, entries: Entries) -> bool:
    """Whether a key with no value is more than the rest of the value before it."""
    before = entries[-1][1] if entries else ""
    return key.isidentifier() and not (isinstance(before, Text) and before.count("(") > before.count(")"))


def line_of(mark: Any) -> str:
    return f"line {mark.line + 1}"


def _refusal(event: yaml.Event, message: str) -> yaml.YAMLError:
    return Refusal(Fault(line_of(event.start_mark), message))


def _too_many(event: yaml.Event) -> yaml.YAMLError:
    return _refusal(event, f"with its aliases written out, the file is past the limit of {limits.YAML_VALUES:,} values")


class Refusal(yaml.YAMLError):
    """A fault that ends the reading, already in the user's terms."""
