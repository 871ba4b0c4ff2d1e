"""A report as LaTeX for pdfLaTeX, XeLaTeX or LuaLaTeX. Its pictures are PDF files beside it."""

import re
import unicodedata
from itertools import groupby

from rpgt.model.names import GREEK
from rpgt.render.documents.boxes import (
    APART,
    BAR,
    CONVOLVED,
    GAP,
    Around,
    Atom,
    Box,
    Integral,
    Over,
    Row,
    Scripts,
    is_tall,
)
from rpgt.render.documents.document import Formulas, Grid, Part, Place, Prose, Reference
from rpgt.render.documents.templating import Filters, filled
from rpgt.render.symbols import visible

# TeX has no commands for the Greek letters that look like Latin ones.
_LOOKALIKES = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
_MATHS = {letter: _LOOKALIKES.get(letter, rf"\{name} ") for name, letter in GREEK.items()} | {
    "−": "-", "×": r"\times ", "⋅": r"\cdot ", "·": r"\cdot ", "∞": r"\infty ", "→": r"\rightarrow ", "±": r"\pm ",
    "≤": r"\leq ", "≥": r"\geq ", "≈": r"\approx ", "∫": r"\int ", "•": r"\bullet ", "′": r"\prime ", "µ": r"\mu ",
    "≠": r"\neq ", "ς": r"\varsigma ", "ϕ": r"\phi ", "ϵ": r"\epsilon ", "ϑ": r"\vartheta ", "ϱ": r"\varrho ",
    "ϖ": r"\varpi ", "ϰ": r"\kappa ", "\u2126": r"\Omega ", "∆": r"\Delta ", "φ": r"\varphi ", "ε": r"\varepsilon ",
}  # fmt: skip
_TEXTS = (
    {sign: "\\" + sign for sign in "&%$#{}"}
    | {sign: rf"\text{name}{{}}" for sign, name in zip("\\^~<>|\"'`", (
        "backslash", "asciicircum", "asciitilde", "less", "greater", "bar", "quotedbl", "quotesingle", "asciigrave"
    ), strict=True)}
    # In braces, these neither join into a ligature nor pass for an argument of the line break before them.
    | {sign: f"{{{sign}}}" for sign in "[]*"}
    | {"_": r"\_", "…": r"\dots{}", "\u00a0": "~", "\u2009": r"\,"}
    | {letter: f"${command.strip()}$" for letter, command in _MATHS.items()}
    | {letter: rf"\textsubscript{{{digit}}}" for digit, letter in enumerate("₀₁₂₃₄₅₆₇₈₉")}
    | {letter: rf"\textsuperscript{{{digit}}}" for digit, letter in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
)  # fmt: skip
_SCRIPTS = {-1: r"\textsubscript{%s}", 0: "%s", 1: r"\textsuperscript{%s}"}
_LETTER_COMMAND = re.compile(r"\\letter\{\w+\}\{(.)\}")
_LONG_WORD = re.compile(r"(\S{16})(?=\S{5})")


def latex_source(title: str, parts: list[Part], picture_files: dict[str, str]) -> str:
    filters: Filters = {"escaped": _escaped, "text": _text, "math": _math, "columns": _columns}
    places = [run for part in parts for run in getattr(part, "text", ()) if isinstance(run, Place)]
    blocks: list[Part | list[Part]] = []
    for is_numbered, run in groupby(parts, lambda part: isinstance(part, Formulas) and bool(part.place)):
        some = list(run)
        blocks += [some] if is_numbered else some
    values = {"title": title, "parts": blocks, "places": dict.fromkeys(places), "picture_files": picture_files}
    return filled("report.tex.jinja", filters, **values)


def standalone_math(row: Row) -> str:
    """With none of the template's own commands."""
    return _LETTER_COMMAND.sub(r"\1", _math(row)).strip()


def foreign_letters(source: str) -> list[str]:
    """The letters in it that pdfLaTeX has no font for."""
    letters = dict.fromkeys(_LETTER_COMMAND.findall(source))
    return [letter for letter in letters if letter.isalpha() and ord(letter) > 0x17F]


def _escaped(text: str) -> str:
    text = unicodedata.normalize("NFC", visible(text))
    escaped = "".join(_TEXTS.get(c) or (c if c.isascii() else rf"\letter{{{ord(c):04X}}}{{{c}}}") for c in text)
    return re.sub(r"([-,])(?=\1)", r"\1{}", escaped)


def _text(text: Prose) -> str:
    parts = []
    for run in text:
        assert not isinstance(run, Reference)
        if isinstance(run, Place):
            parts.append(rf"\{'eq' * (run.kind == 'Equation')}ref{{{run.anchor}}}")
            continue
        if run.italic:
            set_run = f"${_letter(run.text)}$"
        else:
            # A very long name may break anywhere, rather than run off the page.
            pieces = _LONG_WORD.sub("\\1\n", visible(run.text)).split("\n")
            set_run = r"\cut{}".join(map(_escaped, pieces))
        parts.append(_SCRIPTS[run.level] % set_run)
    return "".join(parts).replace("$$", "${}$")


def _columns(grid: Grid) -> str:
    """Of fixed widths, which are right after one run of LaTeX."""
    return "".join(f"{'LR'[number]}{{{share:.3f}}}" for number, share in zip(grid.numeric, grid.shares, strict=True))


def _letter(text: str) -> str:
    if text.endswith(BAR):
        return rf"\overline{{{_letter(text[:-1])}}}"
    return _MATHS.get(text) or (text if text.isascii() and text.isalpha() else rf"\textit{{{_escaped(text)}}}")


def _math(row: Row) -> str:
    return "".join(map(_box, row)).replace(r" \text{d}t", r"\,\text{d}t")


def _box(box: Box) -> str:
    match box:
        case Atom() if box in (APART, CONVOLVED):
            return r", \qquad " if box == APART else r" \mathbin{\text{\copyright}} "
        case Atom(text, kind):
            return " " if box == GAP else _letter(text) if kind == "letter" else _upright(text, kind)
        case Scripts(base, sub, sup):
            return _math(base).rstrip() + (f"_{{{_math(sub)}}}" if sub else "") + (f"^{{{_math(sup)}}}" if sup else "")
        case Over(numerator, denominator):
            return rf"\frac{{{_math(numerator)}}}{{{_math(denominator)}}}"
        case Around("root", inner):
            return rf"\sqrt{{{_math(inner)}}}"
        case Around("bar", inner):
            return rf"\overline{{{_math(inner)}}}"
        case Around(_, inner):
            return rf"\left({_math(inner)}\right)" if is_tall(inner) else f"({_math(inner)})"
        case Integral(low, high, inner):
            return rf"\int_{{{_math(low)}}}^{{{_math(high)}}} {_math(inner)}"


def _upright(text: str, kind: str) -> str:
    if all(letter in _MATHS or letter in "0123456789.,()+=/*" for letter in text):
        signs = "".join(_MATHS.get(letter, letter) for letter in text)
        return f" {signs.strip()} " if kind == "operator" else signs
    return rf"\text{{{_escaped(text)}}}"
