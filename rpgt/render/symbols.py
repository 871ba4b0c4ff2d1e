"""Names and expressions as a paper sets them: `lambda1` is λ₁, and `p*lambda` is pλ.

The result is a list of `Run`s, which hold the user's text unescaped: each format escapes it in its own way.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from rpgt.model.expression import Expression
from rpgt.model.names import GREEK, GREEK_WORDS, split_name

# A short stem takes any short subscript, and any stem those that stand for a unit's condition.
_CONDITION = r"(?:[osfd]|[os]?w?r)"
_LABEL_WORD = re.compile(
    rf"((?<!\w)(?:{GREEK_WORDS}|[^\W\d_]{{1,2}}|[A-Za-z]*[A-Z][A-Za-z]?)|(?<=\S)(?=_{_CONDITION}\b))_([^\W_]{{1,4}})\b"
)
_LOWERED = dict(zip("0123456789", "₀₁₂₃₄₅₆₇₈₉", strict=True))
_RAISED = dict(zip("0123456789+−()", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾", strict=True))
_SUM, _PRODUCT, _POWER, _ATOM = range(4)


class Run(NamedTuple):
    text: str
    italic: bool = False
    level: int = 0
    """-1 for a subscript, 1 for a superscript."""


def visible(text: str) -> str:
    """The text on one line, with the characters that XML and TeX forbid written as escapes."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", _spelt_out, text)


def _spelt_out(match: re.Match[str]) -> str:
    return " " if match[0] in "\t\r\n" else repr(match[0])[1:-1]


def is_letter(text: str) -> bool:
    """Whether it is one Latin or Greek letter, which mathematics sets in italics."""
    return len(text) == 1 and text.isalpha() and unicodedata.name(text, "").startswith(("LATIN", "GREEK"))


def name_runs(name: str) -> list[Run]:
    stem, subscript = split_name(name)
    return [Run(stem, is_letter(stem)), *([Run(subscript, False, -1)] if subscript else [])]


def label_runs(label: str) -> list[Run]:
    """A state's label, in which `B_o FD_1r` has subscripts and `both_good` has none."""
    runs = []
    for before, stem, subscript in zip(*[iter([*_LABEL_WORD.split(label), "", ""])] * 3, strict=True):
        runs += [Run(before + GREEK.get(stem, stem)), Run(subscript, False, -1)]
    return [run for run in runs if run.text]


def number_runs(text: str) -> list[Run]:
    """A number as Python prints it, with 1e-05 as 10⁻⁵."""
    mantissa, _, exponent = text.lower().partition("e")
    if not re.fullmatch(r"[+-]?\d+", exponent):
        return [Run(text.replace("-", "−"))]
    front = "" if mantissa == "1" else mantissa.replace("-", "−") + "×"
    return [Run(front + "10"), Run(str(int(exponent)).replace("-", "−"), False, 1)]


def plain(runs: Iterable[Run]) -> str:
    """The runs in Unicode alone. A script that Unicode cannot lower or raise comes after _ or ^."""

    def script(run: Run) -> str:
        table, sign = (_LOWERED, "_") if run.level < 0 else (_RAISED, "^")
        simple = all(letter in table for letter in run.text)
        return "".join(map(table.__getitem__, run.text)) if simple else sign + run.text

    return "".join(script(run) if run.level else run.text for run in runs)


def unicode_name(name: str) -> str:
    """A parameter's or a measure's name for an axis or a legend.

    >>> unicode_name("lambda1"), unicode_name("C0"), unicode_name("mu_a"), unicode_name("busy_repair")
    ('λ₁', 'C₀', 'μ_a', 'busy_repair')
    """
    return plain(name_runs(name))


def state_indices(states: Sequence[str]) -> Sequence[str]:
    """How the states are written in a subscript: S0, S1, ... as 0, 1, ..., and any others by name."""
    matches = [match for state in states if (match := re.fullmatch(r"([^\W\d]*)(\d+)", state))]
    is_numbered = len(matches) == len(states) and len({match[1] for match in matches}) == 1
    return [match[2] for match in matches] if is_numbered else states


def chance_runs(indices: Sequence[str], entry: int, target: int, last: int) -> list[Run]:
    """p_ij, or p_ij^(k) where the last state k before j is not i."""
    through = [] if last == entry else [Run(f"({indices[last]})", False, 1)]
    return [Run("p", True), Run(f"{indices[entry]},{indices[target]}", False, -1), *through]


class _Term(NamedTuple):
    runs: list[Run]
    binding: int


def expression_runs(expression: Expression, *, is_factor: bool = False) -> list[Run]:
    """The expression on one line, in brackets if it is a sum that `is_factor`.

    >>> from rpgt.model.parser import parse
    >>> plain(expression_runs(parse("2*(1 - p)*lambda1^2")))
    '2(1 − p)λ₁²'
    """
    names = {name: _Term(name_runs(name), _ATOM) for name in expression.names}
    term = expression.evaluate(names, _TERMS)
    return _within(term, _PRODUCT if is_factor else _SUM)


def _within(term: _Term, binding: int) -> list[Run]:
    return term.runs if term.binding >= binding else [Run("("), *term.runs, Run(")")]


def _times(left: _Term, right: _Term) -> _Term:
    is_quotient = left.binding == _PRODUCT and Run("/") in left.runs
    before, after = _within(left, _ATOM if is_quotient else _PRODUCT), _within(right, _PRODUCT)
    last = next(run for run in reversed(before) if not run.level)
    ends_clearly = last.italic or last.text == ")" or (last is before[-1] and last.text[0].isdigit())
    touches = ends_clearly and (after[0].italic or after[0].text == "(")
    return _Term([*before, *([] if touches else [Run("·")]), *after], _PRODUCT)


def _power(base: _Term, exponent: _Term) -> _Term:
    if any(run.level for run in exponent.runs):
        return _Term([*_within(base, _ATOM), Run("^"), *_within(exponent, _ATOM)], _POWER)
    return _Term([*_within(base, _ATOM), *(run._replace(level=1) for run in exponent.runs)], _POWER)


def _function(name: str) -> Callable[..., _Term]:
    def call(*operands: _Term) -> _Term:
        listed = [run for operand in operands for run in (Run(", "), *operand.runs)]
        return _Term([Run(name + "("), *listed[1:], Run(")")], _ATOM)

    return call


_TERMS: dict[str, Callable[..., _Term]] = {
    "number": lambda text: _Term(runs := number_runs(text), _ATOM if len(runs) == 1 else _PRODUCT),
    "+": lambda a, b: _Term([*a.runs, Run(" + "), *b.runs], _SUM),
    "-": lambda a, b: _Term([*a.runs, Run(" − "), *_within(b, _PRODUCT)], _SUM),
    "*": _times,
    "/": lambda a, b: _Term([*_within(a, _PRODUCT), Run("/"), *_within(b, _POWER)], _PRODUCT),
    "^": _power,
    "negate": lambda a: _Term([Run("−"), *_within(a, _PRODUCT)], _SUM),
    **{name: _function(name) for name in ("exp", "log", "sqrt", "min", "max")},
}
