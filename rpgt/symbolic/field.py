"""Rational functions in lowest terms, on FLINT's polynomials with whole coefficients.

A variable, or *atom*, is a parameter or anything that is not rational in the parameters: g*(λ), exp(-λT), a named
integral. No operation of FLINT's can be interrupted, so the cost of each is estimated before it starts.
"""

import operator
from collections.abc import Callable
from decimal import Decimal
from functools import reduce
from typing import Any

import sympy
from flint import fmpz_mpoly_ctx

from rpgt.symbolic.notation import Expr, Fraction, Notation, TooLarge, size_of
from rpgt.symbolic.writer import Polynomial, Role, Writer

FORMULA_TERMS = 10_000
FORMULA_SYMBOLS = 150_000
"""Of one formula, multiplied out."""
ATOMS = 1000
_TERMS_ON_THE_WAY = 40_000
_WORDS_A_PRODUCT = 12_000_000
_WORDS_IN_ALL = 150_000_000
_WORDS_A_STEP = 400
"""What Python adds to the cost of an operation, however small."""
_WORDS_A_DIVISOR = 12
"""How many times more a greatest common divisor costs than a sum."""
_DEGREE = 2000
_BITS = 12_000
"""Within the 4300 digits that Python will print."""
_ATOM_SIZE = 5000
_EXACT_EXPONENT = 1000


class Ratio:
    """An element of a `Field`. Whole numbers mix with it."""

    __slots__ = ("_bottom", "_top", "field")

    def __init__(self, field: "Field", top: Polynomial, bottom: Polynomial) -> None:
        self.field = field
        self._top, self._bottom = (-top, -bottom) if bottom.leading_coefficient() < 0 else (top, bottom)

    def polynomials(self) -> tuple[Polynomial, Polynomial]:
        """The numerator and the denominator, in the field's present variables."""
        context = self.field.context
        if self._top.context() is not context:
            self._top, self._bottom = self._top.project_to_context(context), self._bottom.project_to_context(context)
        return self._top, self._bottom

    def __bool__(self) -> bool:
        return not self._top.is_zero()

    def __eq__(self, other: Any) -> bool:
        return self.polynomials() == self.field.of(other).polynomials()

    def __neg__(self) -> "Ratio":
        return Ratio(self.field, -self._top, self._bottom)

    def __add__(self, other: "Ratio | int") -> "Ratio":
        field = self.field
        (a, b), (c, d) = self.polynomials(), field.of(other).polynomials()
        # As in Knuth's Seminumerical Algorithms, 4.5.1: only what the denominators share can cancel.
        shared, b, d = field.cancel(b, d)
        _, top, shared = field.cancel(field.times(a, d) + field.times(c, b), shared)
        return Ratio(field, top, field.times(field.times(b, d), shared)) if top else field.zero

    def __mul__(self, other: "Ratio | int") -> "Ratio":
        field = self.field
        (a, b), (c, d) = self.polynomials(), field.of(other).polynomials()
        (_, a, d), (_, c, b) = field.cancel(a, d), field.cancel(c, b)
        return Ratio(field, field.times(a, c), field.times(b, d)) if a and c else field.zero

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: "Ratio | int") -> "Ratio":
        return self + -other

    def __rsub__(self, other: int) -> "Ratio":
        return -self + other

    def __truediv__(self, other: "Ratio | int") -> "Ratio":
        return self * self.field.of(other) ** -1

    def __rtruediv__(self, other: int) -> "Ratio":
        return self**-1 * other

    def __pow__(self, exponent: int) -> "Ratio":
        if exponent < 0:
            if not self:
                raise ZeroDivisionError
            inverse = Ratio(self.field, self._bottom, self._top)
            return inverse if exponent == -1 else inverse**-exponent
        one = self.field.context.constant(1)
        return Ratio(self.field, *(reduce(self.field.times, [part] * exponent, one) for part in self.polynomials()))

    def whole_number(self) -> int | None:
        return int(self._top.leading_coefficient()) if self._top.is_constant() and self._bottom.is_one() else None

    def is_constant(self) -> bool:
        return self._top.is_constant() and self._bottom.is_constant()

    @property
    def expression(self) -> Expr:
        return self.field.fraction(self).expression


class Field:
    """The atoms so far, and the work that is still allowed."""

    def __init__(self, notation: Notation, room: int = 8) -> None:
        self.notation = notation
        self.context = fmpz_mpoly_ctx.get(("x", min(room, ATOMS)), "lex")
        self._atoms: list[Expr] = []
        self._positions: dict[Expr, int] = {}
        self._work_left = _WORDS_IN_ALL
        self._converted: dict[Expr, Ratio] = {}
        self._roles: list[Role] = []
        self._writer = Writer(notation, self._atoms, self._roles)
        self.zero, self.one = self.of(0), self.of(1)

    def of(self, value: Ratio | int, over: int = 1) -> Ratio:
        if isinstance(value, Ratio):
            return value
        return Ratio(self, self.context.constant(value), self.context.constant(over))

    def decimal(self, digits: str) -> Ratio:
        return self.of(*Decimal(digits).as_integer_ratio())

    def atom(self, expression: Expr, role: Role = Role.FUNCTION) -> Ratio:
        if expression not in self._positions:
            if len(self._atoms) == ATOMS or size_of(expression, _ATOM_SIZE) > _ATOM_SIZE:
                raise TooLarge(f"they have over {ATOMS:,} symbols, or a function of over {_ATOM_SIZE:,}")
            if len(self._atoms) == self.context.nvars():
                self.context = fmpz_mpoly_ctx.get(("x", len(self._atoms) + 8), "lex")
            self._positions[expression] = len(self._atoms)
            self._roles.append(role)
            self._atoms.append(expression)
        return Ratio(self, self.context.gen(self._positions[expression]), self.context.constant(1))

    def position(self, atom: Expr) -> int:
        return self._positions[atom]

    def convert(self, expression: Expr) -> Ratio:
        """A SymPy expression, where all that is not rational becomes atoms."""
        if expression not in self._converted:
            if expression.is_Rational:
                value = self.of(expression.p, expression.q)
            elif expression.is_Add or expression.is_Mul:
                value = reduce(operator.add if expression.is_Add else operator.mul, map(self.convert, expression.args))
            elif expression.is_Pow and expression.exp.is_Integer and abs(expression.exp) <= _EXACT_EXPONENT:
                value = self.convert(expression.base) ** int(expression.exp)
            else:
                value = self.atom(expression)
            self._converted[expression] = value
        return self._converted[expression]

    def _words(self, polynomial: Polynomial) -> tuple[int, int]:
        """About how many machine words a term takes, and the bits of a coefficient."""
        bits = polynomial.leading_coefficient().bit_length()
        if len(polynomial) > 1:
            last = len(polynomial) - 1
            bits = max(bits, polynomial.coefficient(last).bit_length(), polynomial.coefficient(last // 2).bit_length())
        return 1 + (self.context.nvars() + bits // 8) // 8, bits

    def _spend(self, words: int) -> None:
        self._work_left -= words + _WORDS_A_STEP
        if self._work_left < 0:
            raise TooLarge("the algebra takes more than the limit on work")

    def times(self, a: Polynomial, b: Polynomial) -> Polynomial:
        if a.is_one() or b.is_one():
            return b if a.is_one() else a
        (width, bits), (other_width, other_bits) = self._words(a), self._words(b)
        words = len(a) * len(b) * max(width, other_width)
        if bits + other_bits > _BITS or a.total_degree() + b.total_degree() > _DEGREE:
            raise TooLarge(f"they have numbers of thousands of digits, or a degree above {_DEGREE:,}")
        if words <= _WORDS_A_PRODUCT:
            self._spend(words)
            product = a * b
        if words > _WORDS_A_PRODUCT or len(product) > _TERMS_ON_THE_WAY:
            raise TooLarge(f"they would have more than {FORMULA_TERMS:,} terms")
        return product

    def cancel(self, a: Polynomial, b: Polynomial) -> tuple[Polynomial, Polynomial, Polynomial]:
        """The greatest common divisor, and each divided by it."""
        if a.is_one() or b.is_one():
            self._spend(len(a) + len(b))
            return (a if a.is_one() else b), a, b
        if max(len(a), len(b)) > _TERMS_ON_THE_WAY:
            raise TooLarge(f"they would have more than {FORMULA_TERMS:,} terms")
        self._spend(_WORDS_A_DIVISOR * (len(a) + len(b)) * max(self._words(a)[0], self._words(b)[0]))
        shared = a.gcd(b)
        return (shared, a, b) if shared.is_one() else (shared, a / shared, b / shared)

    def whole(self, polynomial: Polynomial) -> Ratio:
        return Ratio(self, polynomial, polynomial.context().constant(1))

    def check(self, value: Ratio) -> None:
        terms = sum(map(len, value.polynomials()))
        if terms > FORMULA_TERMS:
            raise TooLarge(f"one has {terms:,} terms, and the limit is {FORMULA_TERMS:,}")
        symbols = sum(len(x) * min(x.total_degree(), sum(map(bool, x.degrees()))) for x in value.polynomials() if x)
        if symbols > FORMULA_SYMBOLS:
            raise TooLarge(f"one has about {int(symbols):,} symbols, and the limit is {FORMULA_SYMBOLS:,}")

    def fraction(self, value: Ratio, *, name_parts: bool = False) -> Fraction:
        """As SymPy's expressions, in factors."""
        self.check(value)
        return self._writer.fraction(*value.polynomials(), name_parts=name_parts)

    def function(self, function: Callable[..., Expr], *arguments: Ratio) -> Ratio:
        return self.convert(function(*(argument.expression for argument in arguments)))

    def exp(self, argument: Ratio) -> Ratio:
        # SymPy turns exp(n log x) into a power.
        return self.function(lambda x: sympy.exp(_tame(x) if x.has(sympy.log) else x), argument)

    def power(self, base: Ratio, exponent: Ratio) -> Ratio:
        whole = exponent.whole_number()
        if whole is not None and abs(whole) <= _EXACT_EXPONENT:
            return base**whole
        return self.function(power, base, exponent)


def _tame(exponent: Expr) -> Expr:
    """SymPy would work out 2^1000000000, or 12^0.123456789, exactly; as floats, such exponents cost nothing."""
    large = (number for number in exponent.atoms(sympy.Rational) if max(abs(number.p), number.q) > _EXACT_EXPONENT)
    return exponent.xreplace({number: sympy.Float(number, 30) for number in large})


def power(base: Expr, exponent: Expr) -> Expr:
    constant = base.as_coeff_Mul()[0]
    if exponent.is_Number and abs(exponent) > 1e18 and abs(constant) != 1:
        raise TooLarge("one has a power beyond all range")
    if exponent.is_Rational and constant.is_Rational and max(abs(constant.p), constant.q).bit_length() > 200:
        return base ** sympy.Float(exponent, 30)
    return base ** _tame(exponent)
