"""A model as YAML, laid out as people write it: a line for each state and each transition. Or as JSON."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rpgt import limits
from rpgt.files import unreadable, write_whole
from rpgt.formats.contents import sections_of
from rpgt.model.model import Model

_PLAIN_IN_BRACES = re.compile(r"[\w(][\w ()*/+^.=-]*(?<! )")
_PLAIN_ON_A_LINE = re.compile(r"[\w(][\w ()*/+^.=,-]*(?<! )")
# The reader takes any scalar for text, but other programs and editors would not.
_NOT_TEXT = re.compile(r"(?i)null|true|false|yes|no|on|off|[\d_.]+(e[+-]?\d+)?|0[xob]\w+|\d+-\d+-\d+")


def write(model: Model, path: Path, units: bool = False) -> None:
    sections = sections_of(model, path.parent, units)
    if _values(sections) > limits.YAML_VALUES:
        raise unreadable(path, f"{limits.YAML_VALUES:,} values")
    is_json = path.suffix.lower() == ".json"
    text = _escape_invisible(json.dumps(sections, indent=2, ensure_ascii=False)) if is_json else _yaml(sections)
    write_whole(path, text + "\n", limits.FILE_BYTES)


def _values(content: Any) -> int:
    """As the reader counts them."""
    if isinstance(content, dict):
        return 1 + sum(map(_values, [*content, *content.values()]))
    if isinstance(content, list):
        return 1 + sum(map(_values, content))
    return 1 + len(str(content)) // limits.YAML_VALUE_CHARACTERS


def _yaml(sections: dict[str, Any]) -> str:
    lines = []
    for key, content in sections.items():
        if isinstance(content, dict):
            lines += ["", f"{key}:", *_block(content, "  ")]
        elif key == "transitions":
            lines += ["", f"{key}:", *(f"  - {flow(item)}" for item in content)]
        else:
            lines.append(f"{key}: {_on_a_line(content)}")
    return "\n".join(lines)


def _block(mapping: dict[str, Any], indent: str) -> Iterator[str]:
    """A line for each key. What has parts of its own, such as a unit's diagram, gets lines for those."""
    for key, value in mapping.items():
        head = f"{indent}{flow(key)}:"
        if isinstance(value, list) and _has_parts(value):
            yield from [head, *(f"{indent}  - {flow(item)}" for item in value)]
        elif isinstance(value, dict) and _has_parts(value):
            yield from [head, *_block(value, indent + "  ")]
        else:
            yield f"{head} {_on_a_line(value)}".rstrip()


def _has_parts(value: object) -> bool:
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return any(isinstance(item, dict) or _has_parts(item) for item in items)


def _on_a_line(value: Any) -> str:
    return _text(value, _PLAIN_ON_A_LINE) if isinstance(value, str) else "" if value is None else flow(value)


def flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{flow(key)}: {flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(flow, value)) + "]"
    return _text(value, _PLAIN_IN_BRACES) if isinstance(value, str) else json.dumps(value)


def _text(text: str, plain: re.Pattern[str]) -> str:
    if plain.fullmatch(text) and not _NOT_TEXT.fullmatch(text):
        return text
    return _escape_invisible(json.dumps(text, ensure_ascii=False))


def _escape_invisible(quoted: str) -> str:
    """The reader tidies away odd spaces and marks unless they are escaped."""

    def escape(match: re.Match[str]) -> str:
        return match[0] if match[0].isprintable() else f"\\u{ord(match[0]):04x}"

    return re.sub("[\x7f-\uffff]", escape, quoted)
