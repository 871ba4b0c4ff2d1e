"""Users' expressions over a `Field`. A value that is not finite is no `Ratio`, but an expression of SymPy's."""

import operator
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import sympy

from rpgt.model.expression import Algebra
from rpgt.symbolic.field import Field, Ratio, power
from rpgt.symbolic.notation import Expr


def algebra_of(field: Field) -> Algebra:
    operations: dict[str, tuple[Callable[..., Ratio] | None, Callable[..., Expr]]] = {
        "+": (operator.add, operator.add),
        "-": (operator.sub, operator.sub),
        "*": (operator.mul, operator.mul),
        "/": (operator.truediv, lambda a, b: a * sympy.oo if b == 0 else a / b),
        "^": (field.power, lambda a, b: sympy.oo if a == 0 and b.is_negative else power(a, b)),
        "negate": (operator.neg, operator.neg),
        "exp": (field.exp, sympy.exp),
        "log": (None, lambda a: -sympy.oo if a == 0 else sympy.log(a)),
        "sqrt": (None, lambda a: power(a, sympy.S.Half)),
        "min": (None, sympy.Min),
        "max": (None, sympy.Max),
    }
    return {"number": field.decimal} | {key: partial(_apply, field, *ways) for key, ways in operations.items()}


def _apply(
    field: Field, exact: Callable[..., Ratio] | None, otherwise: Callable[..., Expr], *operands: Ratio | Expr
) -> Ratio | Expr:
    if exact and all(isinstance(operand, Ratio) for operand in operands):
        with suppress(ZeroDivisionError):
            return exact(*operands)
    try:
        value = otherwise(*(operand.expression if isinstance(operand, Ratio) else operand for operand in operands))
    except ValueError:  # Min and Max refuse what is not real
        return sympy.nan
    if value.has(sympy.I, sympy.zoo, sympy.nan):
        return sympy.nan
    return value if value.has(sympy.oo, -sympy.oo) else field.convert(value)
