"""Text to `Expression`, by recursive descent.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = {"+" | "-"} power {power}      the juxtaposition in 2λ or 2(1 - p) must begin with a number
power   = atom ["^" signed]
atom    = number ["%"] | name | function "(" arguments ")" | "(" sum ")"
"""

import math
import re
import unicodedata
from decimal import Context, Decimal
from functools import lru_cache
from typing import NoReturn

from rpgt import limits
from rpgt.errors import RpgtError
from rpgt.model.expression import Call, Expression, Step
from rpgt.model.names import Names, shown

_ARITY = {"exp": 1, "log": 1, "sqrt": 1, "min": None, "max": None}
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_FIGURE = re.compile(r"(?<![\w.])(?<![eE][+-])(?!10-)((?:[1-9]\d{0,20}|0(?=\.\d{0,19}[1-9]))(?:\.\d{1,20})?)(?![\w.])")
_BLANK = Step("number", "7654321")
_WORD_ARGUMENT = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([^,()"]*?))\s*([,)])""")
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"
_RAISED = re.compile(rf"([{_SUPERSCRIPTS}]+)| ?(?:\^|\*\*)")
_PLAIN_WORD = re.compile(r"[A-Za-z0-9_]*")
_PLAIN = str.maketrans(
    dict.fromkeys("−–—‐‑‒－", "-")
    | dict.fromkeys("×·⋅∙•∗＊", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("“”„", '"')
    | dict.fromkeys("‘’", "'")
    | dict.fromkeys("\u200b\u2060\ufeff\u00ad", "")
    | dict(zip("（）＋，．０１２３４５６７８９ˆ", "()+,.0123456789^", strict=True))
)
_BEFORE_UNIT = re.compile(r"(?i)(?:[\d.%⁰¹²³⁴-⁹]/?|\)/|\w\ws/)$")
"""What stands before the unit in 24 h, 2/h, (a + b)/h and 2 failures/h."""
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


def plain_signs(text: str) -> str:
    """The text with the signs of Word and of PDFs (−, ×, ·, curly quotes) as a keyboard has them."""
    return text if text.isascii() else text.translate(_PLAIN)


def plain_number(text: str) -> int | float | None:
    """The number that the text is, if a float keeps all its digits; otherwise None."""
    digits = text.removeprefix("-")
    if len(text) > 30 or not _NUMBER.fullmatch(digits):
        return None
    if digits.isdecimal():
        return int(text) if len(digits) < 16 else None
    number = float(text)
    return number if (len(digits) < 16 and 1e-300 < abs(number) < 1e300) or repr(number) == text else None


def is_plain_number(text: str) -> bool:
    """Whether it is a number above 0 and no more, as most texts are. Its one step then needs no parser."""
    return len(text) < 30 and _NUMBER.fullmatch(text) is not None and 0 < float(text) < math.inf


@lru_cache(maxsize=32_768)
def parse(text: str, word_functions: tuple[str, ...] = ()) -> Expression:
    """Parse `text`. The arguments of `word_functions` are names, not expressions, and come back as a `Call`.

    >>> parse("2λ + 1").names
    ('λ',)
    """
    if is_plain_number(text):
        return Expression(text, (Step("number", text),))
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise RpgtError(f"the expression is longer than the limit of {limits.EXPRESSION_CHARACTERS} characters")
    parts = _FIGURE.split(text) if text.isascii() and _BLANK.argument not in text else [text]
    if len(parts) > 1 and (form := _form(tuple(parts[::2]), word_functions)):
        figures = iter(parts[1::2])
        return Expression(text, tuple([Step("number", next(figures)) if s == _BLANK else s for s in form[0]]), form[1])
    parser = Parser(text, word_functions)
    return Expression(text, parser.run(), frozenset(parser.after_numbers))


@lru_cache(maxsize=1000)
def _form(between: tuple[str, ...], word_functions: tuple[str, ...]) -> tuple[tuple[Step, ...], frozenset[str]] | None:
    """The rates of a long chain differ only in their figures. None unless each of those is a number as it stands."""
    parser = Parser(_BLANK.argument.join(between), word_functions)
    try:
        steps = parser.run()
    except RpgtError:
        return None
    return (steps, frozenset(parser.after_numbers)) if steps.count(_BLANK) == len(between) - 1 else None


def expression_of(value: object, word_functions: tuple[str, ...] = ()) -> Expression:
    """Parse a value as a model holds it: a number, or text."""
    if isinstance(value, bool) or value is None:
        raise RpgtError(f"{value} is not a number or an expression")
    if isinstance(value, float) and not math.isfinite(value):
        raise RpgtError(f"{value} is not a finite number")
    return parse(str(value), word_functions)


def _in_name(letter: str) -> bool:
    # Marks are the vowel signs of Indic scripts, and accents typed apart from their letters.
    return letter not in _SUPERSCRIPTS and (letter == "_" or letter.isalnum() or unicodedata.category(letter)[0] == "M")


class Parser:
    def __init__(self, text: str, word_functions: tuple[str, ...]) -> None:
        self.original = text
        self.text = " ".join(plain_signs(text).split())
        self.word_functions = word_functions
        self.at = 0
        self.depth = 0
        self.steps: list[Step] = []
        self.after_numbers: set[str] = set()

    def run(self) -> tuple[Step, ...]:
        if not self.text:
            raise RpgtError("a number or an expression is missing")
        self.sum()
        if self.peek():
            self.unexpected()
        return tuple(self.steps)

    def fail(self, cause: str) -> NoReturn:
        raise RpgtError(f"cannot read {shown(self.original)}: {cause}")

    def unexpected(self) -> NoReturn:
        letter = self.peek()
        if not letter:
            self.fail("it ends too early; a value or a closing bracket is missing")
        if letter == "," and re.fullmatch(r"\d,\d", self.text[max(self.at - 1, 0) : self.at + 2]):
            self.fail("write numbers with a decimal point, not a decimal comma, and with no thousands separator")
        if letter == "%":
            self.fail("% can follow only a number; write 5% or 0.05")
        if _in_name(letter) or letter in _CLOSERS:
            self.fail(f"an operator such as * is missing before {shown(self.text[self.at :])}")
        self.fail(f"{shown(letter)} is not expected at character {self.at + 1}")

    def peek(self) -> str:
        if (letter := self.text[self.at : self.at + 1]) != " ":
            return letter
        self.at += 1
        return self.text[self.at]

    def take(self, *signs: str) -> str | None:
        if self.peek() and self.text.startswith(signs, self.at):
            for sign in signs:
                if self.text.startswith(sign, self.at):
                    self.at += len(sign)
                    return sign
        return None

    def sum(self) -> None:
        self.product()
        while sign := self.take("+", "-"):
            self.product()
            self.steps.append(Step(sign, 2))

    def product(self) -> None:
        self.signed()
        while sign := self.take("*", "/"):
            self.signed(after=sign)
            self.steps.append(Step(sign, 2))

    def signed(self, after: str = "") -> None:
        self.depth += 1
        if self.depth > limits.NESTING:
            self.fail(f"brackets and powers are nested deeper than the limit of {limits.NESTING}")
        negative = False
        while sign := self.take("+", "-"):
            negative ^= sign == "-"
        starts_with_number = self.text[self.at : self.at + 1] in ".0123456789"
        self.power()
        while starts_with_number and ((letter := self.peek()).isalpha() or letter in _CLOSERS):
            if after in ("/", "^"):
                self.fail(
                    f"a product with no * after {after} can be read in two ways; "
                    "add brackets, as in 1/(2*λ) or, with a unit, 5/(1000 h)"
                )
            self.power()
            self.steps.append(Step("*", 2))
        if negative:
            self.steps.append(Step("negate", 1))
        self.depth -= 1

    def power(self) -> None:
        self.atom()
        if not (raised := _RAISED.match(self.text, self.at)):
            return
        if raised[1]:
            exponent = plain_signs(unicodedata.normalize("NFKC", raised[0]))
            if not re.fullmatch(r"[+-]?\d{1,3}", exponent):
                self.unexpected()
            self.at = raised.end()
            self.steps += [Step("number", exponent), Step("^", 2)]
        else:
            self.at = raised.end()
            self.signed(after="^")
            self.steps.append(Step("^", 2))

    def atom(self) -> None:
        letter = self.peek()
        if number := _NUMBER.match(self.text, self.at):
            self.number(number[0])
        elif letter in _CLOSERS:
            self.at += 1
            self.sum()
            if not self.take(_CLOSERS[letter]):
                self.unexpected()
        elif letter in ("'", '"') and (end := self.text.find(letter, self.at + 1)) > 0:
            self.steps.append(Step("name", self.text[self.at + 1 : end]))
            self.at = end + 1
        elif letter.isalpha() or letter == "_":
            before, name = self.text[max(self.at - 6, 0) : self.at].replace(" ", ""), self.name()
            if self.take("("):
                self.call(name)
            else:
                self.steps.append(Step("name", name))
                # A word such as year may divide anything; a mere h is more likely a parameter there.
                if _BEFORE_UNIT.search(before) or (len(name) > 2 and before.endswith("/")):
                    self.after_numbers.add(name)
        else:
            self.unexpected()

    def number(self, digits: str) -> None:
        is_zero = digits.lstrip("0.")[:1] in "eE"
        if len(digits) > 400 or not (is_zero or 0 < float(digits) < math.inf):
            self.fail(f"{shown(digits)} is outside the range of numbers, about 1e-308 to 1e308")
        # Text copied from a PDF drops the raising of an exponent, and 2×10-4 would then be 16.
        if (
            digits == "10"
            and re.search(r"\d ?\* ?$", self.text[: self.at])
            and re.match(r"10-\d", self.text[self.at :])
        ):
            self.fail("a power of ten seems to have lost its ^; write 2e-4 or 2*10^-4, or put spaces round the minus")
        self.at += len(digits)
        if self.text.startswith(("%", " %"), self.at) and self.take("%") and not is_zero:
            digits = str(Decimal(digits).scaleb(-2, Context(prec=400)))
        self.steps.append(Step("number", "0" if is_zero else digits))

    def name(self) -> str:
        """Words that follow each other are one name, such as `failure rate`."""
        start = self.at
        self.at = plain.end() if (plain := _PLAIN_WORD.match(self.text, start)) else start
        while (letter := self.peek()) and _in_name(letter):
            self.at += 1
        return self.text[start : self.at].strip()

    def call(self, name: str) -> None:
        function = next((word for word in self.word_functions if word.lower() == name.lower()), name.lower())
        if function in self.word_functions:
            self.steps.append(Step("call", Call(function, self.words(function))))
            return
        if function not in _ARITY:
            unknown = Names([*_ARITY, *self.word_functions], "function").unknown(name)
            self.fail(f"{unknown} (for a product, write {name}*(...))")
        start, count = self.at, 1
        self.sum()
        while self.take(","):
            self.sum()
            count += 1
        if not self.take(")"):
            self.unexpected()
        if count > 2 and re.search(r"(?<![\w.])\d+,\d+(?![\w.])", self.text[start : self.at]):
            self.fail("a comma between digits may be a decimal comma; use a point, or put a space after the comma")
        if _ARITY[function] not in (None, count):
            self.fail(f"{function} takes one argument")
        self.steps.append(Step(function, count))

    def words(self, function: str) -> tuple[str, ...]:
        words = []
        while match := _WORD_ARGUMENT.match(self.text, self.at):
            word = match[1] or match[2] or match[3]
            if not word:
                break
            words.append(word)
            self.at = match.end()
            if match[4] == ")":
                return tuple(words)
        self.fail(f"{function}(...) takes names with commas between them; put a name with a comma or bracket in quotes")
