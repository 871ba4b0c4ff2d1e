"""The symbols of one derivation: how each looks on a page, the named parts, and the notes that go with them."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import NamedTuple

import mpmath
import sympy

from rpgt.errors import RpgtError
from rpgt.laws.symbolic import Expr as Expr
from rpgt.model.names import fold, split_name


class TooLarge(RpgtError):
    """A formula would be of no use, and was given up before it could take much time or memory."""

    def __init__(self, reason: str, *, some_kept: bool = False) -> None:
        self.reason = reason
        cure = (
            "Fewer symbols may be small enough, and so may"
            if some_kept
            else "Fix some parameters at their values: at level parameters, --keep m,h (in Python, keep=['m', 'h']) "
            "leaves only those two as symbols. Or try"
        )
        super().__init__(f"the formulas are too large to be of use: {reason}. {cure} one measure alone (--measure)")


@contextmanager
def keeping(some_kept: bool) -> Iterator[None]:
    """A refusal then gives no advice that the user has already taken."""
    try:
        yield
    except TooLarge as error:
        raise TooLarge(error.reason, some_kept=some_kept) from None


class Fraction(NamedTuple):
    """A formula as N/D."""

    numerator: Expr
    denominator: Expr = sympy.S.One

    @property
    def expression(self) -> Expr:
        return self.numerator / self.denominator


class Look(NamedTuple):
    """A symbol as a stem with a subscript and a superscript, all in plain text."""

    stem: str
    sub: str = ""
    sup: str = ""
    bar: bool = False


def quoted(name: str) -> str:
    """The name as an expression must spell it."""
    return name if re.fullmatch(r"\w+", name) else f"'{name}'" if '"' in name else f'"{name}"'


def size_of(expression: Expr, most: int) -> int:
    """The number of symbols and numbers in an expression, counted no further than just past `most`."""
    size, pending = 0, [expression]
    while pending and size <= most:
        arguments = pending.pop().args
        size += not arguments
        pending += arguments
    return size


class Notation:
    """Hands out symbols whose names are none of the user's."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = {fold(name) for name in taken}
        self._looks: dict[str, Look] = {}
        self._counts: dict[str, int] = {}
        self._names: dict[Expr, Expr] = {}
        self.parts: dict[Expr, Expr] = {}
        """What each name stands for. A part comes after those that it uses."""
        self.notes: dict[str, None] = {}
        self.conditions: dict[str, None] = {}
        """The notes that limit where the formulas hold."""
        self.time = self.fresh("t")
        self._variables: list[Expr] = []

    def variable(self, depth: int) -> Expr:
        """That of an integral within an integral."""
        while len(self._variables) <= depth:
            self._variables.append(self.fresh("u"))
        return self._variables[depth]

    def look(self, name: str) -> Look:
        return self._looks.get(name) or Look(*split_name(name))

    def note(self, sentence: str) -> None:
        self.notes[sentence] = None

    def condition(self, sentence: str) -> None:
        self.notes[sentence] = self.conditions[sentence] = None

    def symbol(self, name: str, look: Look) -> Expr:
        while fold(name) in self._taken:
            name += "_"
        self._looks[name] = look
        return sympy.Symbol(name)

    def function(self, name: str, look: Look) -> Callable[[Expr], Expr]:
        self._looks[name] = look
        return sympy.Function(name)

    def fresh(self, name: str) -> Expr:
        """A symbol of this name, or else the first one with a number after it that is free."""
        return self._numbered(name) if name in self._taken else self._take(name)

    def _numbered(self, stem: str) -> Expr:
        while True:
            self._counts[stem] = self._counts.get(stem, 0) + 1
            if f"{stem}{self._counts[stem]}" not in self._taken:
                return self._take(f"{stem}{self._counts[stem]}")

    def _take(self, name: str) -> Expr:
        self._taken.add(name)
        return sympy.Symbol(name)

    def name(self, stem: str, definition: Expr, *, alone: bool = False) -> Expr:
        """The name of this part: the stem with a number, or without one if it is `alone` of its kind."""
        if definition not in self._names:
            self._names[definition] = self.fresh(stem) if alone else self._numbered(stem)
            self.parts[self._names[definition]] = definition
        return self._names[definition]

    def known(self, definition: Expr) -> Expr:
        """The name of this part if it has one, or else itself."""
        return self._names.get(definition, definition)

    def parts_of(self, expressions: Iterable[Expr]) -> dict[Expr, Expr]:
        seen: set[Expr] = set()
        pending = list(expressions)
        while pending:
            node = pending.pop()
            if node not in seen:
                seen.add(node)
                pending += [self.parts[node]] if node in self.parts else node.args
        return {name: definition for name, definition in self.parts.items() if name in seen}


class root(sympy.Function):
    """root(k, c0, c1, ...): the k-th root of c0 z^n + c1 z^(n-1) + ..., by real part and then by imaginary part."""

    def _eval_evalf(self, prec: int) -> Expr:
        index, *coefficients = self.args
        return None if self.free_symbols else _roots(tuple(coefficients), -(-prec // 256) * 256)[int(index) - 1]


@lru_cache(maxsize=64)
def _roots(coefficients: tuple[Expr, ...], prec: int) -> list[Expr]:
    with mpmath.workprec(prec):
        roots = mpmath.polyroots([c._to_mpmath(prec) for c in coefficients], maxsteps=2000, extraprec=300)
        # The order must not depend on the precision, or a root could be taken twice.
        roots.sort(key=lambda one: (float(one.real), float(one.imag)))
        return [sympy.Expr._from_mpmath(one, prec) for one in roots]
