"""YAML and JSON to a document, from the parser's events: every scalar stays text, and knows its line."""

import json
import re
from pathlib import Path
from typing import Any

import yaml

from rpgt import limits
from rpgt.errors import Fault, ModelError, RpgtError
from rpgt.files import read_text
from rpgt.formats.document import Bare, Entries, Items, Node, Reader, Text
from rpgt.formats.loading import stage
from rpgt.formats.sections import read_sections
from rpgt.model.model import Model
from rpgt.model.names import shown

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_SPECIAL = frozenset(("", "~", "null", "<<"))
_TOO_DEEP = f"lists and mappings are nested deeper than the limit of {limits.NESTING}"
_PASTED = str.maketrans(
    dict.fromkeys("\u00a0\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u202f\u205f\u3000", " ")
    | dict.fromkeys("\u200b\u2060\ufeff\u00ad\u200e\u200f\f", "")
    | dict.fromkeys("\v\u2028\u2029\x85", "\n")
)
# A whole key or value in quotes. Straight ones match too, so that curly quotes inside them are left alone.
_QUOTED = re.compile(
    r"(^ *+(?:- ++)?|: ++|[\[{,] *+)"
    r"""(?:"(?:[^"\\\n]|\\.)*+"|'(?:[^'\n]|'')*+'|[“„”]([^“”\n]{0,999})[”“]|‘([^‘\n]{0,999}?)’)"""
    r"(?= *(?:[:,\]}#]|$))",
    re.MULTILINE,
)


def read(path: Path, reader: Reader) -> Model:
    text = _as_typed_on_a_keyboard(read_text(path))
    is_json = bool(re.match(r'\s*\{\s*"', text))
    if is_json:  # JSON escapes a rare character as a pair, which YAML does not know
        text = re.sub(
            r"(?i)(?<!\\)\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}", lambda m: json.loads(f'"{m[0].lower()}"'), text
        )
    try:
        if _least_values(text) > limits.YAML_VALUES:
            raise RpgtError(f"{path} is past the limit of {limits.YAML_VALUES:,} values")
        document = _Builder(reader, is_json).build(text)
    except yaml.YAMLError as error:
        raise ModelError([_syntax_fault(error, text)], str(path)) from None
    if not isinstance(document, Entries):
        raise RpgtError(f"{path} is empty, or is not a model file: it needs the sections 'states:' and 'transitions:'")
    return read_sections(document, reader)


def _least_values(text: str) -> int:
    """A count from the punctuation, so that a file past the limit need not be parsed. A short file cannot be."""
    if len(text) < limits.YAML_VALUES:
        return 0
    bare = re.sub(r""""[^"\n]*+"|'[^'\n]*+'|#.*+""", "x", text)
    pairs = bare.count(": ") + bare.count(":\n")
    in_brackets = sum(map(bare.count, ",[{"))
    return pairs + max(pairs, in_brackets) + bare.count("  - ") + bare.count("\n- ")


def node_in(cell: Text, reader: Reader) -> Node:
    """What a cell holds in the notation of YAML, such as `{after: 3, takes: 1}`."""
    try:
        return _Builder(reader, False, cell.place).build(_as_typed_on_a_keyboard(str(cell))) or Text("", cell.place)
    except yaml.YAMLError as error:
        raise RpgtError(_syntax_fault(error, cell).message) from None


def _as_typed_on_a_keyboard(text: str) -> str:
    """Undo what Word and PDFs do to spaces, quotes and the dashes of a list."""
    if text.isascii() and "\f" not in text and "\v" not in text:
        return text
    text = re.sub(r"^( *)[–—−•][ \t]", r"\1- ", text.translate(_PASTED), flags=re.MULTILINE)

    def straighten(match: re.Match[str]) -> str:
        inside = match[2] if match[2] is not None else match[3]
        return match[0] if inside is None else match[1] + "'" + inside.replace("'", "''") + "'"

    return _QUOTED.sub(straighten, text)


class _Builder:
    """Builds nodes from events with a stack of its own, so that depth and aliases can be counted and capped."""

    def __init__(self, reader: Reader, is_json: bool, place: str = "") -> None:
        self.reader, self.place = reader, place
        self.is_json = is_json
        self.anchors: dict[str, tuple[Node, int]] = {}
        self.values, self.line, self.here = 0, -1, ""

    def build(self, text: str) -> Node | None:
        documents: list[Node] = []
        open_nodes: list[tuple[yaml.CollectionStartEvent, int, list[Node]]] = []
        children, report = documents, stage()
        for event in iter(_LOADER(text).get_event, None):
            if isinstance(event, yaml.ScalarEvent):
                is_bare = event.value in _SPECIAL and not event.style
                scalar = str.__new__(Text, event.value) if not is_bare else self.bare(event.value)
                children.append(self.finish(scalar, event, self.values, len(scalar) // limits.YAML_VALUE_CHARACTERS))
            elif isinstance(event, yaml.CollectionStartEvent):
                if len(open_nodes) >= limits.NESTING:
                    raise _refusal(event, _TOO_DEEP)
                open_nodes.append((event, self.values, children))
                children = []
            elif isinstance(event, yaml.CollectionEndEvent):
                start, before, siblings = open_nodes.pop()
                if len(siblings) % 4096 == 4095 and start.start_mark:
                    report(start.start_mark.index / len(text))
                is_mapping = isinstance(start, yaml.MappingStartEvent)
                # Among the parameters, a name may stand with no value.
                may_be_open = len(open_nodes) == 1 and bool(siblings) and str(siblings[-1]).lower() == "parameters"
                node = self.mapping(children, bool(start.flow_style), may_be_open) if is_mapping else Items(children)
                children = siblings
                children.append(self.finish(node, start, before))
            elif isinstance(event, yaml.AliasEvent):
                children.append(self.alias(event))
        documents = [document for document in documents if document]
        if len(documents) > 1:
            self.reader.fault(documents[1], "a second document begins after '---'; a file holds one model")
        return documents[0] if documents else None

    def bare(self, word: str) -> Text:
        return Text("") if self.is_json else Bare(word)

    def finish(self, node: Node, event: Any, before: int, extra: int = 0) -> Node:
        """A long text counts as `extra` values. This runs for every value of a file, so it calls nothing."""
        if (line := event.start_mark.line) != self.line:
            self.line, self.here = line, self.place or _line(event.start_mark)
        node.place = self.here
        self.values += 1 + extra
        if self.values > limits.YAML_VALUES:
            raise _too_many(event)
        if event.tag and not event.tag.endswith((":str", ":int", ":float", ":bool", ":map", ":seq")):
            self.reader.fault(node, f"{shown(event.tag)} is a YAML tag; put text that begins with ! in quotes")
        if event.anchor:
            self.anchors[event.anchor] = node, self.values - before
        return node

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


def _line(mark: Any) -> str:
    return f"line {mark.line + 1}"


def _refusal(event: yaml.Event, message: str) -> yaml.YAMLError:
    return _Refusal(Fault(_line(event.start_mark), message))


def _too_many(event: yaml.Event) -> yaml.YAMLError:
    return _refusal(event, f"with its aliases written out, the file is past the limit of {limits.YAML_VALUES:,} values")


class _Refusal(yaml.YAMLError):
    """A fault that ends the reading, already in the user's terms."""


def _syntax_fault(error: yaml.YAMLError, text: str) -> Fault:
    """The parser's complaint, in terms of what people do wrong."""
    if isinstance(error, _Refusal):
        return error.args[0]
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        control = yaml.reader.Reader.NON_PRINTABLE.search(text)
        line_number = text.count("\n", 0, control.start() if control else 0) + 1
        return Fault(f"line {line_number}", f"delete the control character {shown(control[0] if control else '')}")
    lines, mark = [*text.split("\n"), ""], error.problem_mark
    line, complaint = lines[min(mark.line, len(lines) - 1)], f"{error.context or ''} {error.problem}".strip()
    if re.match(r" *\t", line):
        cure = "this line is indented with a tab; indent with spaces"
    elif "mapping values are not allowed" in complaint:
        cure = "a colon is out of place; put a name or label that has a colon in quotes, or check the indentation"
    elif "escape" in complaint or "hexdecimal" in complaint:
        cure = "a backslash is special inside double quotes; use single quotes"
    elif "quoted scalar" in complaint:
        mark, cure = error.context_mark or mark, "a quote is opened and never closed"
    elif "exceeded maximum" in complaint:
        cure = _TOO_DEEP
    elif "flow" in complaint:
        mark = error.context_mark or mark
        cure = "a brace, bracket or comma is missing; or a name or label has a colon or bracket, and needs quotes"
    elif "simple key" in complaint:
        mark, cure = error.context_mark or mark, "this line needs a colon and a space after its key"
    elif "cannot start any token" in complaint or "alias" in complaint or "anchor" in complaint:
        cure = "put text that begins with a sign such as %, @, * or & in quotes"
    else:
        cure = "the indentation is uneven, or text that begins with a quote or bracket needs quotes round all of it"
    return Fault(_line(mark), f"{cure} (YAML: {complaint})")
