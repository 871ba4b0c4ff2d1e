"""E[f(T)] for a function f that is known by its Laplace transform F(z), a rational function.

In partial fractions, 1/(z + s)ⁿ⁺¹ is the transform of tⁿ exp(-st)/n!, whose mean is a moment of T's law. Equal exit
rates along a chain are thus no special case. A cycle in the chain gives F a factor of higher degree; what its roots
add is kept together under a name, so that the rest of the algebra stays rational.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import zip_longest

import sympy

from rpgt.symbolic.field import Field, Ratio
from rpgt.symbolic.laws import SymbolicLaw
from rpgt.symbolic.notation import Expr, TooLarge, root
from rpgt.symbolic.writer import Polynomial, factored

VARIABLE = sympy.Dummy("z")
CYCLE_STATES = 8
"""States in one cycle through which an activity is carried."""

Mode = tuple[Ratio, int, Ratio]
"""c, n and s of c·tⁿ·exp(-st)/n!."""
Coefficients = list[Ratio]
"""A polynomial in z, from its constant term up, with no leading zero."""


def expectation(law: SymbolicLaw, transform: Ratio) -> Ratio:
    field, mean = law.field, law.field.zero
    for coefficient, terms, is_cycle in _partial_fractions(transform):
        moments = [(c / math.factorial(n), law.moment(n, rate)) for c, n, rate in terms]
        if is_cycle:
            gathered = field.notation.name("W", sympy.Add(*(c.expression * moment.expression for c, moment in moments)))
            field.notation.note(f"{law.name} goes on through a cycle of states, whose terms the parts W gather.")
            mean += coefficient * field.atom(gathered)
        else:
            mean += coefficient * sum((c * moment for c, moment in moments), field.zero)
    return mean


def modes(transform: Ratio) -> list[Mode]:
    return [(outer * c, n, rate) for outer, terms, _ in _partial_fractions(transform) for c, n, rate in terms]


def _partial_fractions(transform: Ratio) -> Iterator[tuple[Ratio, list[Mode], bool]]:
    """Each fraction as a coefficient times some modes, and whether those come from a cycle."""
    field = transform.field
    top, bottom = transform.polynomials()
    position = field.position(VARIABLE)
    factors = [(factor, int(order)) for factor, order in factored(bottom)[1] if factor.degrees()[position]]
    fractions = []
    for factor, order in factors:
        pole = _in_z(field, factor)
        rest = [c * pole[-1] ** order for c in _in_z(field, bottom / factor**order)]
        pole = [c / pole[-1] for c in pole]
        fractions += [(pole, n, digit) for n, digit in _digits(_in_z(field, top), rest, pole, order)]
    for pole, n, digit in fractions:
        for k, coefficient in enumerate(digit):
            if coefficient:
                yield (
                    coefficient,
                    [(field.one, n - 1, pole[0])] if len(pole) == 2 else _over_roots(k, pole, n),
                    len(pole) > 2,
                )


def _over_roots(k: int, pole: Coefficients, order: int) -> list[Mode]:
    """Of z^k / pole^order, where the pole has no rational root."""
    field = pole[0].field
    rates = [field.atom(field.notation.name("s", rate)) for rate in _decay_rates(pole)]
    terms = []
    for rate in rates:
        rest = [field.one]
        for other in [other for other in rates if other is not rate] * order:
            rest = _times(rest, [other, field.one])
        for n, digit in _digits([*[field.zero] * k, field.one], rest, [rate, field.one], order):
            terms += [(c, n - 1, rate) for c in digit]
    field.notation.note(
        "The parts s are the rates at which a cycle of states decays; they must differ, and may be complex."
    )
    return terms


def _decay_rates(pole: Coefficients) -> list[Expr]:
    """Minus the roots of a monic polynomial."""
    degree = len(pole) - 1
    if degree > CYCLE_STATES:
        raise TooLarge(f"an activity goes on through a cycle of more than {CYCLE_STATES} states")
    if degree == 2:
        half, spread = pole[1].expression / 2, sympy.sqrt((pole[1] ** 2 - 4 * pole[0]).expression) / 2
        return [half - spread, half + spread]
    coefficients = [(c * (-1) ** at).expression for at, c in enumerate(reversed(pole))]
    return [root(at + 1, *coefficients) for at in range(degree)]


def _digits(
    top: Coefficients, rest: Coefficients, pole: Coefficients, order: int
) -> Iterator[tuple[int, Coefficients]]:
    """Each n and the numerator over poleⁿ, in the partial fractions of top / (rest · pole^order)."""
    inverse = _inverse(rest, pole)
    for n in range(order, 0, -1):
        digit = _divide(_times(_divide(top, pole)[1], inverse), pole)[1]
        yield n, digit
        if n > 1:
            top = _divide(_minus(top, _times(digit, rest)), pole)[0]


def _in_z(field: Field, polynomial: Polynomial) -> Coefficients:
    position, by_power = field.position(VARIABLE), defaultdict(dict)  # type: ignore[var-annotated]
    for powers, coefficient in polynomial.terms():
        by_power[int(powers[position])][*powers[:position], 0, *powers[position + 1 :]] = coefficient
    return [field.whole(polynomial.context().from_dict(by_power[n])) for n in range(max(by_power, default=-1) + 1)]


def _trimmed(a: Coefficients) -> Coefficients:
    while a and not a[-1]:
        a.pop()
    return a


def _minus(a: Coefficients, b: Coefficients) -> Coefficients:
    return _trimmed([x if y is None else -y if x is None else x - y for x, y in zip_longest(a, b)])


def _times(a: Coefficients, b: Coefficients) -> Coefficients:
    product = [a[0].field.zero] * (len(a) + len(b) - 1) if a and b else []
    for i, x in enumerate(a):
        for j, y in enumerate(b):
            product[i + j] += x * y
    return product


def _divide(a: Coefficients, b: Coefficients) -> tuple[Coefficients, Coefficients]:
    """The quotient and the remainder."""
    quotient, left = [], list(a)
    while len(left) >= len(b):
        quotient.append(left.pop() / b[-1])
        for at, coefficient in enumerate(b[:-1], len(left) - len(b) + 1):
            left[at] -= quotient[-1] * coefficient
    return quotient[::-1], _trimmed(left)


def _inverse(a: Coefficients, modulus: Coefficients) -> Coefficients:
    """By Euclid's algorithm."""
    before, now = modulus, _divide(a, modulus)[1]
    factor_before: Coefficients = []
    factor = [a[0].field.one]
    while len(now) > 1:
        quotient, remainder = _divide(before, now)
        before, now, factor_before, factor = now, remainder, factor, _minus(factor_before, _times(quotient, factor))
    return [c / now[0] for c in factor]
