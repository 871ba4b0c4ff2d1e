"""Plain records are read by a pattern: against the parser alone, to the place of every value."""

import random

import pytest
import yaml

from rpgt.formats import yaml_reader
from rpgt.formats.document import Reader, Text
from rpgt.formats.yaml_nodes import Builder
from rpgt.formats.yaml_records import without_records

TEXT = """states:
  a: {status: up, label: all well}
  b c: {status: failed}
transitions:
  - {from: a, to: b c, rate: 2*(λ + 1e-3)}
  - from: b c
    to: a
    after: g
  - from: a
    to: a
    rate: null
  - {from: a, to: a, after: weibull(shape=2, mean=3)}
  # - {from: a, to: a}
  - {from: a, from: a}
"""
LINES = [
    "description: |",
    'name: "one',
    'two"',
    "x: {",
    "}",
    "x: [",
    "]",
    "  - &k",
    "y: *k",
    "---",
    "    more",
    "  - z",
    "",
]


def with_places(node):
    content = str(node) if isinstance(node, Text) else [with_places(part) for part in node]
    return type(node), getattr(node, "place", None), content


def outcome(read):
    reader = Reader()
    try:
        return with_places(read(reader)), reader.faults
    except yaml.YAMLError as error:
        return str(error)


def test_records_in_braces_and_on_lines_are_taken_out():
    rest, records = without_records(TEXT)
    assert rest.count("\n") == TEXT.count("\n")
    assert [len(lines) for lines in records] == [1, 1, 1, 3, 1]
    assert records[2] == [["from", "a", "to", "b c", "rate", "2*(λ + 1e-3)"]]


@pytest.mark.parametrize("seed", range(4))
def test_the_document_and_its_faults_are_those_of_the_parser(seed):
    draw = random.Random(seed)
    for _ in range(250):
        lines = TEXT.split("\n")
        for _ in range(draw.randrange(4)):
            lines.insert(draw.randrange(len(lines)), " " * draw.choice([0, 0, 2, 4]) + draw.choice(LINES))
        text = "\n".join(lines)
        parsed = outcome(lambda reader, text=text: Builder(reader, False).build(text))
        assert outcome(lambda reader, text=text: yaml_reader._document(text, reader, False)) == parsed, text
