"""The integrals of a period in which several clocks start together, in symbols.

Each is taken over ordered times u₁ < u₂ < ... < t, one for each move that ends or drops a clock and the last for what
is counted. The integrand is a product of one `Factor` for each time. Fixed and uniform times cut the line into
pieces, in the order that their ends have in the model's own numbers. On a piece, polynomials and exponentials are
integrated; so are Weibull laws of one shape; and the rest is left as an integral with a name.
"""

import math
from collections.abc import Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
import sympy

from rpgt.errors import RpgtError
from rpgt.laws import TIE, TOGETHER, Law
from rpgt.symbolic.field import Field, Ratio
from rpgt.symbolic.laws import Mark, SymbolicLaw, power_integral
from rpgt.symbolic.notation import Expr, TooLarge

_PIECES = 60


class Factor(NamedTuple):
    """t^power · exp(-rate·t), times the density of the clock that `ends`, and the survival of those that `last`."""

    power: int
    rate: Ratio
    ends: SymbolicLaw | None
    last: tuple[SymbolicLaw, ...]


Term = tuple[Ratio, int, Ratio]
"""c, n and s of c·tⁿ·exp(-st)."""


def hopeless(laws: Sequence[Law]) -> list[bool]:
    """For each of some clocks of one age, at one point: whether another is sure to end before it can."""
    known = [law for law in laws if law.has_numbers]
    with np.errstate(all="ignore"):
        for one, other in combinations(known, 2):
            for (_, time), (_, its) in product(one.atoms(), other.atoms()):
                last = (law.survival(time * (1 - 2 * TOGETHER)) for law in known)
                if abs(time - its) <= TOGETHER * time and all(chance > 1e3 * TOGETHER for chance in last):
                    raise RpgtError(TIE)
        spans = [law.support() if law.has_numbers else (0, math.inf) for law in laws]
    return [any(first >= last for _, last in spans[:at] + spans[at + 1 :]) for at, (first, _) in enumerate(spans)]


class Integrals:
    def __init__(self, laws: Sequence[SymbolicLaw], place: str) -> None:
        self.field, self.place = laws[0].field, place
        self.t = self.field.notation.time
        marks = {mark.time.expression: mark for law in laws for span in law.spans for mark in span[1:] if mark}
        marks.pop(0, None)
        if len(marks) > _PIECES:
            raise TooLarge(f"the laws in {place} start, stop or jump at more than {_PIECES} times")
        self.marks = [Mark(self.field.zero, 0), *sorted(marks.values(), key=lambda mark: mark.number)]
        self._ranks = {mark.time.expression: at for at, mark in enumerate(self.marks)}
        ending = [law for law in laws if any(span.first.time or span.last for span in law.spans)]
        is_free = len(ending) > 1 or any(len(law.spans) > 1 for law in ending)
        if is_free and not all(mark.time.is_constant() for mark in self.marks):
            self.field.notation.condition(
                f"The formulas hold while the fixed times and the ends of the uniform times in {place} keep the order "
                f"that they have now: {' <= '.join(map(str, list(self._ranks)[1:]))}."
            )

    def value(self, factors: Sequence[Factor], meaning: str) -> Ratio:
        first, *rest = factors
        if rest and first.ends and not (first.power or first.rate or first.last):
            # The density's own integral is 1 - S.
            lasting = rest[0]._replace(last=(*rest[0].last, first.ends))
            return self.value(rest, meaning) - self.value([lasting, *rest[1:]], meaning)
        if not rest and (closed := _closed(first, self.field)) is not None:
            return closed
        inner = [sympy.S.One] * len(self.marks)
        for depth, factor in enumerate(factors[:-1]):
            inner = self._running(inner, factor, self.field.notation.variable(depth))
        exact, left = self.field.zero, sympy.S.Zero
        for piece, (integrand, jump) in enumerate(self._pieces(inner, factors[-1])):
            end = self.marks[piece + 1].time if piece + 1 < len(self.marks) else None
            for part in (jump, self._integral(integrand, piece, end, self.t)):
                if part.has(sympy.Integral):
                    left += part
                else:
                    exact += self.field.convert(part)
        return exact + self._named(left, meaning) if left != 0 else exact

    def _named(self, integral: Expr, meaning: str) -> Ratio:
        notation = self.field.notation
        if notation.known(integral) == integral:
            notation.note(f"{notation.name('I', integral)} comes from {meaning}, and is left as an integral.")
        return self.field.atom(notation.known(integral))

    def _pieces(self, inner: list[Expr], factor: Factor) -> list[tuple[Expr, Expr]]:
        """For each piece, the integrand on it, and what an atom at its end adds."""
        found, t = [], self.t
        for piece, before in enumerate(inner):

            def is_past(mark: Mark, piece: int = piece) -> bool:
                return self._ranks[mark.time.expression] <= piece

            others = before * t**factor.power * sympy.exp(-factor.rate.expression * t)
            others *= sympy.Mul(*(law.curves(is_past)[1] for law in factor.last))
            jump = sympy.S.Zero
            for span in factor.ends.spans if factor.ends else ():
                if span.is_atom and self._ranks[span.first.time.expression] == piece + 1:
                    jump += self.field.of(span.term.weight).expression * others.subs(t, span.first.time.expression)
            found.append((others * (factor.ends.curves(is_past)[0] if factor.ends else 1), jump))
        return found

    def _running(self, inner: list[Expr], factor: Factor, variable: Expr) -> list[Expr]:
        """The integral from 0 to t, on each piece."""
        found, so_far, now = [], sympy.S.Zero, self.field.atom(self.t)
        for piece, (integrand, jump) in enumerate(self._pieces(inner, factor)):
            found.append(so_far + self._integral(integrand, piece, now, variable))
            if piece + 1 < len(self.marks):
                so_far += self._integral(integrand, piece, self.marks[piece + 1].time, variable) + jump
        return found

    def _integral(self, integrand: Expr, piece: int, end: Ratio | None, variable: Expr) -> Expr:
        start, terms = self.marks[piece].time, self._terms(integrand)
        if terms is None:
            limits = variable, start.expression, sympy.oo if end is None else end.expression
            return sympy.Integral(integrand.xreplace({self.t: variable}), limits)
        return sympy.Add(*((c * power_integral(n, s, start, end)).expression for c, n, s in terms))

    def _terms(self, expression: Expr) -> list[Term] | None:
        """None if it is no sum of such terms."""
        field, t = self.field, self.t
        if expression.has(sympy.Integral):
            return None
        if not expression.has(t):
            return [(field.convert(expression), 0, field.zero)] if expression != 0 else []
        if expression == t:
            return [(field.one, 1, field.zero)]
        if isinstance(expression, sympy.exp):
            exponent = self._terms(expression.exp)
            if exponent is None or any(n > 1 or s for _, n, s in exponent):
                return None
            constant, slope = (sum((c for c, n, _ in exponent if n == k), field.zero) for k in (0, 1))
            return [(field.exp(constant), 0, -slope)]
        is_repeated = expression.is_Pow and expression.exp.is_Integer and 0 < expression.exp <= _PIECES
        if not (expression.is_Add or expression.is_Mul or is_repeated):
            return None
        total: list[Term] = [] if expression.is_Add else [(field.one, 0, field.zero)]
        for part in [expression.base] * int(expression.exp) if is_repeated else expression.args:
            if (terms := self._terms(part)) is None:
                return None
            products = ((c * d, n + m, s + r) for (c, n, s), (d, m, r) in product(total, terms))
            total = _gathered([*total, *terms] if expression.is_Add else list(products))
        return total


def _gathered(terms: list[Term]) -> list[Term]:
    found: dict[tuple[int, str], Term] = {}
    for c, n, s in terms:
        key = n, str(s.polynomials())
        found[key] = (c + found[key][0] if key in found else c), n, s
    return [term for term in found.values() if term[0]]


def _closed(factor: Factor, field: Field) -> Ratio | None:
    """The integral of one factor from the transform of its one law, or for Weibull laws of one shape."""
    n, s, ends, last = factor
    if ends and not last and (s or n < 2):
        return ends.moment(n, s)
    if not ends and len(last) == 1 and (s or not n):
        if not s:
            return last[0].mean
        head = sum((s**k * last[0].moment(k, s) / math.factorial(k) for k in range(n + 1)), field.zero)
        return (1 - head) * math.factorial(n) / s ** (n + 1)
    laws = [*([ends] if ends else []), *last]
    shapes, scales = zip(*(law.simple.power_hazard or (None, None) for law in laws), strict=True)
    if n or s or any(shape is None for shape in shapes) or any(shape != shapes[0] for shape in shapes):
        return None
    hazards = [1 / field.power(scale, shapes[0]) for scale in scales]
    total = sum(hazards, field.zero)
    return hazards[0] / total if ends else laws[0].maths.gamma(1 + 1 / shapes[0]) / field.power(total, 1 / shapes[0])
