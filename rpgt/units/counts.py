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

import math
import operator
from collections.abc import Callable, Mapping

from rpgt.model.expression import FLOATS, Algebra, Call, Expression, Step

CLOSE = 1e-12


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


def is_true(value: float) -> bool:
    return value > CLOSE


def _compared(holds: Callable[[float, float], bool]) -> Callable[[float, float], float]:
    return lambda a, b: float(holds(a, a if math.isclose(a, b, rel_tol=CLOSE, abs_tol=CLOSE) else b))


COMPARISONS = {
    ">=": operator.ge,
    ">": operator.gt,
    "<=": operator.le,
    "<": operator.lt,
    "==": operator.eq,
    "!=": operator.ne,
}
COUNTS: Algebra = {
    **FLOATS,
    "number": float,
    "min": lambda *operands: min(operands),
    "max": lambda *operands: max(operands),
    **{sign: _compared(holds) for sign, holds in COMPARISONS.items()},
    "and": lambda *operands: float(min(operands) > CLOSE),
    "or": lambda *operands: float(max(operands) > CLOSE),
    "not": lambda operand: float(not is_true(operand)),
}
"""On single floats."""


def value(expression: Expression, values: Mapping[str | Call, float]) -> float:
    """Where `values` has each parameter and each call. It is infinite or NaN where it is undefined."""
    import numpy as np

    with np.errstate(all="ignore"):
        return float(expression.evaluate(values, COUNTS))
