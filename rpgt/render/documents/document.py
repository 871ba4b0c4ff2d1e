"""What a report is made of, before it takes the form of HTML, LaTeX or Word.

A table, a figure or an equation may have a `label`, such as "tab:states", by which the text refers to it. Several
parts may share one, and a reference is then to their range.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import NamedTuple

from rpgt.render.documents.boxes import Row
from rpgt.render.symbols import Run


class Place(NamedTuple):
    """A numbered part. In a text, it stands for its number."""

    kind: str
    number: int
    anchor: str


class Reference(NamedTuple):
    """Such as "Table 2". It vanishes, with the words round it, if its part is not in the report."""

    label: str
    before: str = ""
    after: str = ""


Text = list[Run]
Prose = Sequence[Run | Reference | Place]


class Heading(NamedTuple):
    text: str
    level: int = 1


class Paragraph(NamedTuple):
    text: Prose
    is_note: bool = False
    """A note says what is left out, and why."""


class Items(NamedTuple):
    """A numbered list."""

    items: list[Text]


class Grid(NamedTuple):
    """A table that fits the page. `shares` are its columns' widths, as fractions of the page's."""

    caption: Text
    header: list[Text]
    rows: list[list[Text]]
    numeric: list[bool]
    shares: list[float]
    wraps: list[bool]
    label: str = "tab:table"
    place: Place | None = None


class Formulas(NamedTuple):
    """One equation in `lines`, or short ones side by side in `columns`. With a label, it is numbered."""

    lines: list[Row]
    columns: int = 1
    label: str = ""
    place: Place | None = None


class Picture(NamedTuple):
    """`contents` has the picture by format."""

    name: str
    caption: Text
    contents: dict[str, bytes]
    place: Place | None = None

    @property
    def label(self) -> str:
        return f"fig:{self.name}"


Part = Heading | Paragraph | Items | Grid | Formulas | Picture
_KINDS = {Grid: "Table", Picture: "Figure", Formulas: "Equation"}


def plain_text(text: str) -> Text:
    return [Run(text)]


def paragraph(*pieces: str | Reference | Prose) -> Paragraph:
    runs: list[Run | Reference | Place] = []
    for piece in pieces:
        runs += [Run(piece)] if isinstance(piece, str) else [piece] if isinstance(piece, Reference) else piece
    return Paragraph(runs)


def note(text: str) -> Paragraph:
    return Paragraph(plain_text(text.rstrip(".") + "."), is_note=True)


def left_out(what: str, reason: object) -> Paragraph:
    return note(f"{what} left out: {without_advice(str(reason))}")


def without_advice(message: str) -> str:
    """Up to the first clause on flags or arguments, which is of no use to a report's reader."""
    first, *more = re.split(r"(?=[;.] )", message.replace(" -> ", " → "))
    return first + "".join(takewhile(lambda clause: not re.search(r"\s--?[a-z]|\w=|rpgt|^; (use|give) ", clause), more))


def capital(text: Text) -> Text:
    """With a capital first letter, unless it opens with a symbol."""
    first = text[0].text if text and not text[0].italic else ""
    return [Run(first[0].upper() + first[1:]), *text[1:]] if re.match("[a-z]{2}", first) else text


def joined(texts: Iterable[Text], last: str = " and ") -> Text:
    """As "a, b and c"."""
    *front, final = list(texts) or [[]]
    return [*[run for text in front for run in (Run(", "), *text)][1:], *[Run(last)] * bool(front), *final]


def numbered(parts: Iterable[Part]) -> list[Part]:
    """The parts with their places, and with each reference replaced by the place that it means."""
    counts: Counter[str] = Counter()
    places: dict[str, list[Place]] = defaultdict(list)
    placed: list[Part] = []
    for part in parts:
        if isinstance(part, Grid | Formulas | Picture) and part.label:
            kind, alike = _KINDS[type(part)], places[part.label]
            counts[kind] += 1
            alike.append(Place(kind, counts[kind], f"{part.label}-{len(alike) + 1}" if alike else part.label))
            part = part._replace(place=alike[-1])
        placed.append(part)
    resolved = (_resolved(part, places) if isinstance(part, Paragraph) else part for part in placed)
    return [part for part in resolved if not isinstance(part, Paragraph) or part.text]


def _resolved(part: Paragraph, places: dict[str, list[Place]]) -> Paragraph:
    runs: list[Run | Place] = []
    for run in part.text:
        if not isinstance(run, Reference):
            runs.append(run)
        elif found := places[run.label]:
            rest: list[Run | Place] = [Run(" and " if len(found) == 2 else " to "), found[-1]] if found[1:] else []
            runs += [Run(f"{run.before}{found[0].kind}{'s' * bool(rest)}\u00a0"), found[0], *rest, Run(run.after)]
    return part._replace(text=runs)
