"""A model from YAML or JSON, as people type and paste it, with the parser's complaints in plain words."""

import json
import re
from contextlib import suppress
from pathlib import Path

import yaml

from rpgt import limits
from rpgt.errors import Fault, ModelError, RpgtError
from rpgt.files import read_text
from rpgt.formats.document import Entries, Node, Reader, Text
from rpgt.formats.sections import read_sections
from rpgt.formats.yaml_nodes import TOO_DEEP, Builder, Refusal, line_of
from rpgt.formats.yaml_records import without_records
from rpgt.model.model import Model
from rpgt.model.names import shown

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
# For counting values, a key's colon becomes the byte 1, and an item's dash the byte 2.
_MARKS = (b": ", b"\1"), (b":\n", b"\1\n"), (b'":', b'"\1'), (b"  - ", b"\2"), (b"\n - ", b"\n\2"), (b"\n- ", b"\n\2")
_SIGNS = b"\1\2\n\"'#,[{"
_NO_SIGNS = bytes(set(range(256)) - set(_SIGNS))
_LETTERS = bytes(
    byte if byte == 32 else ord("|" if byte in _SIGNS + b"]}\\\t" or byte > 127 else "x") for byte in range(256)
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
        document = _document(text, reader, is_json)
    except yaml.YAMLError as error:
        raise ModelError([_syntax_fault(error, text)], str(path)) from None
    if not isinstance(document, Entries):
        raise RpgtError(f"{path} is empty, or is not a model file: it needs the sections 'states:' and 'transitions:'")
    return read_sections(document, reader)


def _document(text: str, reader: Reader, is_json: bool) -> Node | None:
    rest, records = without_records(text)
    if records:
        known = len(reader.faults)
        with suppress(yaml.YAMLError):
            document = Builder(reader, is_json).build(rest, left := iter(records))
            if next(left, None) is None:
                return document
        del reader.faults[known:]
    return Builder(reader, is_json).build(text)


def _least_values(text: str) -> int:
    """A count from the punctuation, so that a file past the limit need not be parsed. A short file cannot be."""
    if len(text) < limits.YAML_VALUES:
        return 0
    data = text.encode()
    for typed, mark in _MARKS:
        data = data.replace(typed, mark)
    signs = re.sub(rb""""[^"\n]*+"|'[^'\n]*+'|#.*+""", b"", data.translate(None, _NO_SIGNS).replace(b'""', b""))
    pairs, in_brackets = signs.count(b"\1"), sum(map(signs.count, b",[{"))
    runs = re.sub(rb"#.*+", b"", data).translate(_LETTERS).replace(b"  ", b"||").replace(b"| ", b"||")
    long_texts = runs.replace(b" |", b"||").replace(b" ", b"x").count(b"x" * limits.YAML_VALUE_CHARACTERS)
    return pairs + max(pairs, in_brackets) + signs.count(b"\2") + long_texts


def node_in(cell: Text, reader: Reader) -> Node:
    """What a cell holds in the notation of YAML, such as `{after: 3, takes: 1}`."""
    try:
        return Builder(reader, False, cell.place).build(_as_typed_on_a_keyboard(str(cell))) or Text("", cell.place)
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


def _syntax_fault(error: yaml.YAMLError, text: str) -> Fault:
    """The parser's complaint, in terms of what people do wrong."""
    if isinstance(error, Refusal):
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
        cure = TOO_DEEP
    elif "flow" in complaint:
        mark = error.context_mark or mark
        cure = "a brace, bracket or comma is missing; or a name or label has a colon or bracket, and needs quotes"
    elif "simple key" in complaint:
        mark, cure = error.context_mark or mark, "this line needs a colon and a space after its key"
    elif "cannot start any token" in complaint or "alias" in complaint or "anchor" in complaint:
        cure = "put text that begins with a sign such as %, @, * or & in quotes"
    else:
        cure = "the indentation is uneven, or text that begins with a quote or bracket needs quotes round all of it"
    return Fault(line_of(mark), f"{cure} (YAML: {complaint})")
