"""A formula as a tree of boxes that MathML, LaTeX and Word all have, and its breaking into lines.

None of the three breaks a long formula well by itself, so it is done here, once, from estimated widths in ems.
"""

import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

LINE = 36.0
"""What fits on a line of an A4 or Letter page, with room for the equation's number and the error of the estimate."""
BAR = "\u0304"
"""In running text, a symbol's bar is this combining macron."""
_INDENT = 2.0
_SCRIPT = 0.75


@dataclass(frozen=True)
class Atom:
    text: str
    kind: str
    """A "letter" (in italics), "word", "number", "operator" (spaced) or "mark" (not spaced)."""


@dataclass(frozen=True)
class Scripts:
    base: "Row"
    sub: "Row" = ()
    sup: "Row" = ()


@dataclass(frozen=True)
class Over:
    numerator: "Row"
    denominator: "Row"


@dataclass(frozen=True)
class Around:
    kind: str
    """One of "brackets", "root" and "bar"."""
    inner: "Row"


@dataclass(frozen=True)
class Integral:
    low: "Row"
    high: "Row"
    inner: "Row"


Box = Atom | Scripts | Over | Around | Integral
Row = tuple[Box, ...]

PLUS, MINUS, EQUALS, TIMES, SLASH = (Atom(sign, "operator") for sign in "+−=×/")
DOT = Atom("⋅", "operator")
CONVOLVED = Atom("©", "operator")
APART = Atom(",\u2003\u2003", "mark")
"""Between two equations on one line."""
OPEN, CLOSE, GAP = Atom("(", "mark"), Atom(")", "mark"), Atom("\u2009", "mark")
"""A `GAP` stands between two factors."""


def brackets(inner: Row) -> Row:
    return (Around("brackets", inner),)


def joined_rows(rows: Iterable[Row], between: Atom) -> Row:
    return tuple(box for row in rows if row for box in (between, *row))[1:]


def primes_apart(row: Row) -> Iterator[Box]:
    """Outside TeX, a prime is raised already, and within the superscript of g*′ it would be too small to see."""
    for box in row:
        match box:
            case Scripts(base, sub, (Atom(text, kind),)) if text.startswith("*′"):
                yield from (Scripts(base, sub, (Atom("*", kind),)), Atom(text[1:], "mark"))
            case _:
                yield box


def text_width(text: str) -> float:
    return sum(
        1.05
        if unicodedata.east_asian_width(letter) in "WF" or letter == "\u2003"
        else 0.8
        if letter.isupper() or letter in "mw<>→%&@=+#"
        else 0.55
        for letter in text
    )


def width(row: Row) -> float:
    return sum(map(_box_width, row))


def _box_width(box: Box) -> float:
    match box:
        case Atom(text, kind):
            return 0.2 if box == GAP else 1.3 if kind == "operator" else text_width(text)
        case Scripts(base, sub, sup):
            return width(base) + _SCRIPT * max(width(sub), width(sup)) + 0.05
        case Over(numerator, denominator):
            return max(width(numerator), width(denominator)) + 0.3
        case Around(kind, inner):
            return width(inner) + (0 if kind == "bar" else 1.2 if is_tall(inner) else 0.85)
        case Integral(low, high, inner):
            return 1.2 + _SCRIPT * max(width(low), width(high)) + width(inner)


def is_tall(row: Row) -> bool:
    """Whether brackets must stretch to hold it."""
    return any(
        isinstance(box, Over | Integral)
        or (isinstance(box, Around) and is_tall(box.inner))
        or (isinstance(box, Scripts) and is_tall(box.base))
        for box in row
    )


class _Piece(NamedTuple):
    box: Box
    depth: int
    """The opened brackets round it."""


def broken(row: Row) -> list[Row]:
    """The row as lines that fit. Each further line begins with an operator, one outside brackets if possible."""
    pieces, lines, room = list(_opened(row, 0)), [], LINE
    start = 0
    while start < len(pieces):
        end = _line_end(pieces, start, room)
        line = tuple(piece.box for piece in pieces[start:end])
        lines.append((TIMES, *line[1:]) if line[0] in (GAP, DOT) else line)
        start, room = end, LINE - _INDENT
    return lines


def _line_end(pieces: list[_Piece], start: int, room: float) -> int:
    used, breaks = 0.0, []
    for at in range(start, len(pieces)):
        box, depth = pieces[at]
        follows_operator = getattr(pieces[at - 1].box, "kind", "") == "operator" or pieces[at - 1].box == OPEN
        if at > start and box in (PLUS, MINUS, EQUALS, SLASH, TIMES, DOT, GAP) and not follows_operator:
            # A break is worth the room that it uses, less a price for cutting a bracket or a product.
            breaks.append((used - 5 * depth - (14 if box in (GAP, DOT, TIMES) else 0) + (6 if box == SLASH else 0), at))
        used += _box_width(box)
        if used > room and at > start + 1:
            return max(breaks)[1] if breaks else at
    return len(pieces)


def _opened(row: Row, depth: int) -> Iterator[_Piece]:
    """The boxes, with each that is too wide for a line rewritten as a run of smaller ones."""
    for box in row:
        if _box_width(box) <= LINE - _INDENT - 2 and not (isinstance(box, Around) and _box_width(box) > 0.7 * LINE):
            yield _Piece(box, depth)
            continue
        match box:
            case Around("brackets", inner):
                yield from (_Piece(OPEN, depth), *_opened(inner, depth + 1), _Piece(CLOSE, depth))
            case Around(_, inner):
                yield from _opened((Scripts(brackets(inner), sup=(Atom("1/2", "number"),)),), depth)
            case Over(numerator, denominator):
                yield from _opened((*_grouped(numerator), SLASH, *_grouped(denominator)), depth)
            case Scripts(base, sub, sup) if max(width(sub), width(sup)) < LINE / 2:
                *front, last = _opened(base, depth)
                yield from (*front, _Piece(Scripts((last.box,), sub, sup), depth))
            case Scripts(base, sub, sup):
                lowered = (Atom("_", "mark"), *brackets(sub)) if sub else ()
                yield from _opened((*base, *lowered, *((Atom("^", "mark"), *brackets(sup)) if sup else ())), depth)
            case Integral(low, high, inner):
                first, *rest = _opened(inner, depth)
                yield from (_Piece(Integral(low, high, (first.box,)), depth), *rest)
            case Atom(text, kind):
                yield from (_Piece(Atom(text[at : at + 10], kind), depth) for at in range(0, len(text), 10))


def _grouped(row: Row) -> Row:
    return row if len(row) == 1 and not isinstance(row[0], Over) else brackets(row)
