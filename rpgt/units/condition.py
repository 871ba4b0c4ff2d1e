"""Conditions such as `boiler and (fan1 or fan2)` or `pumps >= 2`, by recursive descent.

either     = both {"or" both}
both       = negation {"and" negation}
negation   = {"not"} comparison
comparison = sum [(">=" | ">" | "<=" | "<" | "==" | "!=") sum]
sum        = product {("+" | "-") product}
product    = atom {"*" atom}
atom       = number | unit | "(" either ")"

A unit stands for its number of working members. A number is true where it is more than 0, and truth counts as 1.
"""

import operator
import re
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from math import prod
from typing import Any, NoReturn

from rpgt import limits
from rpgt.errors import RpgtError
from rpgt.model.names import Names, fold, shown
from rpgt.model.parser import plain_signs
from rpgt.units.classic import Condition

_Term = Callable[[Sequence[int]], Any]

_COMPARISONS = {
    ">=": operator.ge,
    ">": operator.gt,
    "<=": operator.le,
    "<": operator.lt,
    "==": operator.eq,
    "!=": operator.ne,
}
_SPELLINGS = {"≥": ">=", "⩾": ">=", "≤": "<=", "⩽": "<=", "=": "==", "≠": "!=", "<>": "!=", "[": "(", "]": ")"}
_SPELLINGS |= {"&": "and", "&&": "and", "|": "or", "||": "or", "!": "not"}
_NUMBER = r"(?:[0-9]{1,15}(?:\.[0-9]{0,15})?|\.[0-9]{1,15})"
_WORDS = ("and", "or", "not")


def parse_condition(text: str, units: Sequence[str], parameters: Names) -> Condition:
    """Read a condition on these units. The `parameters` serve only to say why one cannot stand in it.

    >>> parse_condition("boiler and pumps >= 2", ["boiler", "pumps"], Names([], "parameter"))([1, 1])
    False
    """
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise RpgtError(f"the condition is longer than the limit of {limits.EXPRESSION_CHARACTERS} characters")
    parser = _Parser(text, Names(units, "unit"), parameters)
    term = parser.either()
    if parser.tokens:
        parser.unexpected()
    return lambda working: term(working) > 0


class _Parser:
    def __init__(self, text: str, units: Names, parameters: Names) -> None:
        self.text, self.units, self.parameters = text, units, parameters
        self.tokens = list(self.scan())[::-1]
        self.depth = 0

    def scan(self) -> Iterator[tuple[str, str]]:
        """Each token's kind and text. Declared names come first, so that one may be `P-101` or `feed pump`."""
        names = sorted(map(fold, self.units.index), key=len, reverse=True)
        declared = "|".join(re.escape(name) for name in names if not re.fullmatch(_NUMBER, name)) or "(?!)"
        pattern = (
            rf"""(?P<name>(?:{declared})(?!\w))|"(?P<double>[^"]*)"|'(?P<single>[^']*)'"""
            rf"|(?P<number>{_NUMBER}(?![\w.]))|(?P<word>\w+)|[<>=!]=|<>|&&|\|\||\S"
        )
        for match in re.finditer(pattern, fold(plain_signs(self.text))):
            if match.lastgroup is None:
                yield _SPELLINGS.get(match[0], match[0]), match[0]
            elif match[0].lower() in _WORDS:
                yield match[0].lower(), match[0]
            else:
                yield "number" if match.lastgroup == "number" else "name", match[match.lastgroup]

    def fail(self, cause: str) -> NoReturn:
        raise RpgtError(f"cannot read {shown(self.text)}: {cause}")

    def unexpected(self) -> NoReturn:
        if not self.tokens:
            self.fail("it ends too early; a unit, a number or a closing bracket is missing")
        self.fail(f"{shown(self.tokens[-1][1])} is not expected there; write it like boiler and (fan or pumps >= 2)")

    def take(self, *kinds: str) -> str | None:
        return self.tokens.pop()[0] if self.tokens and self.tokens[-1][0] in kinds else None

    def joined(self, sign: str, operand: Callable[[], _Term]) -> list[_Term]:
        terms = [operand()]
        while self.take(sign):
            terms.append(operand())
        return terms

    def either(self) -> _Term:
        terms = self.joined("or", self.both)
        return terms[0] if len(terms) == 1 else lambda working: any(term(working) > 0 for term in terms)

    def both(self) -> _Term:
        terms = self.joined("and", self.negation)
        return terms[0] if len(terms) == 1 else lambda working: all(term(working) > 0 for term in terms)

    def negation(self) -> _Term:
        count = 0
        while self.take("not"):
            count += 1
        term = self.comparison()
        return term if not count else lambda working: (term(working) > 0) != count % 2

    def comparison(self) -> _Term:
        left = self.sum()
        if not (sign := self.take(*_COMPARISONS)):
            return left
        compare, right = _COMPARISONS[sign], self.sum()
        return lambda working: compare(left(working), right(working))

    def sum(self) -> _Term:
        terms = [(1, self.product())]
        while sign := self.take("+", "-"):
            terms.append((1 if sign == "+" else -1, self.product()))
        return terms[0][1] if len(terms) == 1 else lambda working: sum([sign * term(working) for sign, term in terms])

    def product(self) -> _Term:
        terms = self.joined("*", self.atom)
        return terms[0] if len(terms) == 1 else lambda working: prod([term(working) for term in terms])

    def atom(self) -> _Term:
        if self.take("("):
            self.depth += 1
            if self.depth > limits.NESTING:
                self.fail(f"brackets are nested deeper than the limit of {limits.NESTING}")
            term = self.either()
            if not self.take(")"):
                self.unexpected()
            self.depth -= 1
            return term
        if not self.tokens or self.tokens[-1][0] not in ("name", "number"):
            self.unexpected()
        kind, text = self.tokens.pop()
        return self.unit(text) if kind == "name" else self.number(text)

    def unit(self, typed: str) -> _Term:
        if self.units.get(typed) is None and self.parameters.get(typed):
            self.fail(f"{shown(typed)} is a parameter, and a condition decides which states exist; write a number")
        return operator.itemgetter(self.units.index[self.units.find(typed)])

    def number(self, digits: str) -> _Term:
        if self.units.get(digits):
            self.fail(f'{digits} is both a number and a unit; write "{digits}" for the unit, or {digits}.0')
        exact = Fraction(digits)  # so that 0.7*a + 0.1*b >= 0.8 holds
        value = exact.numerator if exact.denominator == 1 else exact
        return lambda working: value
