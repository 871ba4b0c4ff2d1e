"""Expressions in a plant's counts: the postfix programs of `model/expression.py`, with more operations and calls.

| call                        | is the number of                                          |
|-----------------------------|-----------------------------------------------------------|
| working(unit)               | working members                                           |
| running(unit)               | members that run                                          |
| state(part, state)          | members in that state                                     |
| crew(crew)                  | members of that crew at work                              |
| status(status, ...)         | in measures only: 1 while the plant has one of these      |
| active(activity)            | in measures only: its clocks that go on, an arrival's too |

`and` and `or` take any number of operands, and `not` one. They and the comparisons give 1 or 0. Two numbers are equal
if they differ by at most `CLOSE` times the larger of 1 and their sizes, so that 0.7 + 0.1 >= 0.8 holds. A number is
true where it is more than 0 in that sense.
"""

import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

from rpgt.model.expression import FLOATS, Algebra, Call, Expression, Step

CLOSE = 1e-12

Numbers = Any
"""A float, or an array of floats."""


def number(value: float) -> Expression:
    return Expression(str(value), (Step("number", str(value)),))


ONE = number(1)


def call(function: str, *words: str) -> Expression:
    text = ".".join((*words, "running") if function == "running" else words)
    return Expression(text, (Step("call", Call(function, words)),))


def working(unit: str) -> Expression:
    return call("working", unit)


def joined(operation: str, *operands: Expression) -> Expression:
    """The operation on these operands. With none, `and` is 1 and `or` is 0."""
    if not operands:
        return number(int(operation == "and"))
    steps = (*(step for operand in operands for step in operand.steps), Step(operation, len(operands)))
    return Expression(f" {operation} ".join(operand.text for operand in operands), steps)


def is_true(value: Numbers) -> Numbers:
    return value > CLOSE


def _compared(holds: Callable[[Numbers, Numbers], Numbers]) -> Callable[[Numbers, Numbers], Numbers]:
    def compare(a: Numbers, b: Numbers) -> Numbers:
        gap = abs(a - b)
        return 1.0 * holds((a - b) * ((gap > CLOSE) & (gap > CLOSE * abs(a)) & (gap > CLOSE * abs(b))), 0)

    return compare


def _sum(a: Numbers, b: Numbers) -> Numbers:
    """So that 1 - 0.9 - 0.1 is 0."""
    return (a + b) * (abs(a + b) > 2e-15 * abs(a))


COMPARISONS = {
    ">=": operator.ge,
    ">": operator.gt,
    "<=": operator.le,
    "<": operator.lt,
    "==": operator.eq,
    "!=": operator.ne,
}
LOGIC: Algebra = {
    **{sign: _compared(holds) for sign, holds in COMPARISONS.items()},
    "and": lambda *operands: 1.0 * reduce(operator.and_, map(is_true, operands)),
    "or": lambda *operands: 1.0 * reduce(operator.or_, map(is_true, operands)),
    "not": lambda operand: 1.0 - is_true(operand),
}
_QUICKER: Algebra = {"number": float, "+": _sum, "-": lambda a, b: _sum(a, -b)}
COUNTS: Algebra = {**FLOATS, **_QUICKER, **LOGIC}
"""On floats, or arrays of them."""
SCALARS: Algebra = {
    **COUNTS,
    "and": lambda *operands: 1.0 * all(map(CLOSE.__lt__, operands)),
    "or": lambda *operands: 1.0 * any(map(CLOSE.__lt__, operands)),
}
"""The same, but quicker, on floats alone."""


def value(expression: Expression, values: Mapping[Any, Numbers], algebra: Algebra = COUNTS) -> Numbers:
    """Where `values` has each parameter and each call. It is infinite or NaN where it is undefined."""
    return expression.value(values, algebra)
