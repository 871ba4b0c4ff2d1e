"""Plain records, of which a long YAML file mostly consists. A pattern reads them in far less time than the parser.

    - {from: a, to: b, rate: 2*mu}        a: {status: up}        - from: a
                                                                   to: b

Each is taken out of the text, and a tag is left in its place. What looks like a record may be part of a long quotation.
The parser then does not meet its tag, and the reader starts again with the text as it was.
"""

import re

TAG = "!plain-record"

_WORD = r"(?!null\b)[\w(][\w ()*/+^.=-]{0,200}+(?<! )"
_PAIR = f"{_WORD}: {_WORD}"
_RECORD = re.compile(
    rf"^( *+)(?:(- |{_WORD}: )\{{({_PAIR}(?:, {_PAIR})*+)\}}$|- ({_PAIR}(?:\n\1  {_PAIR})++)(?=\n\1- ))", re.MULTILINE
)

Record = list[list[str]]
"""For each of its lines, keys and values in turn."""


def without_records(text: str) -> tuple[str, list[Record]]:
    """The rest of the text keeps its lines."""
    records: list[Record] = []

    def take_out(match: re.Match[str]) -> str:
        indent, lead, in_braces, in_lines = match.groups()
        if in_braces:
            records.append([in_braces.replace(", ", ": ").split(": ")])
            return f"{indent}{lead}{TAG} ''"
        records.append([line.split(": ") for line in in_lines.split(f"\n{indent}  ")])
        return f"{indent}- {TAG} ''" + "\n" * (len(records[-1]) - 1)

    return text if TAG in text else _RECORD.sub(take_out, text), records
