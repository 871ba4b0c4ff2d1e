"""Arithmetic expressions as postfix programs, which run over any number type and never reach `eval`."""

import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, NamedTuple

import numpy as np


class Call(NamedTuple):
    """A function of names, such as `time(up, reduced)` or `p(S0,S3)`."""

    function: str
    words: tuple[str, ...]


class Step(NamedTuple):
    """Push a "number" (its decimal text), a "name" or a "call"; or apply an operation to `argument` operands."""

    kind: str
    argument: Any


@dataclass(frozen=True)
class Expression:
    text: str
    steps: tuple[Step, ...]
    after_numbers: frozenset[str] = field(default=frozenset(), compare=False)
    """The names that stand where a unit of measure may, as in `24 h` and `2/year`."""
    names: tuple[str, ...] = field(init=False, default=(), compare=False, repr=False)
    calls: tuple[Call, ...] = field(init=False, default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        used: dict[str, dict[object, None]] = {}
        for kind, argument in self.steps:
            if kind in ("name", "call"):
                used.setdefault(kind, {})[argument] = None
        for kind, arguments in used.items():
            object.__setattr__(self, f"{kind}s", tuple(arguments))

    def renamed(self, names: Mapping[str, str]) -> "Expression":
        return self.substituted({typed: [Step("name", name)] for typed, name in names.items() if name != typed})

    def substituted(self, meanings: Mapping[str, list[Step]]) -> "Expression":
        """With these steps in place of these names."""
        if not meanings:
            return self
        parts = (meanings.get(step.argument, [step]) if step.kind == "name" else [step] for step in self.steps)
        return Expression(self.text, tuple(step for part in parts for step in part))

    def evaluate(self, values: Mapping[Any, Any], algebra: "Algebra") -> Any:
        """The value, where `values` has each name and each `Call`, and `algebra` the rest."""
        stack: list[Any] = []
        for kind, argument in self.steps:
            if kind == "number":
                stack.append(algebra[kind](argument))
            elif kind in ("name", "call"):
                stack.append(values[argument])
            else:
                stack[-argument:] = [algebra[kind](*stack[-argument:])]
        return stack[0]

    def value(self, values: Mapping[Any, Any], algebra: "Algebra | None" = None) -> Any:
        """The value as a float or an array of floats: infinite or NaN where it is undefined."""
        if len(self.steps) == 1:  # as most are
            return self.evaluate(values, algebra or FLOATS)
        with np.errstate(all="ignore"):
            return self.evaluate(values, algebra or FLOATS)


def with_all_used(definitions: Mapping[str, Expression], names: Iterable[str]) -> set[str]:
    """The names, and all those that their definitions use, however indirectly.

    `definitions` must be in an order of evaluation.
    """
    used = set(names)
    for name, definition in reversed(list(definitions.items())):
        if name in used:
            used.update(definition.names)
    return used


Algebra = Mapping[str, Callable[..., Any]]
"""A number type: a function for each key of `FLOATS`."""

BROKEN = Expression("?", (Step("number", "nan"),))
"""Stands in for an expression whose fault is already reported, so that validation can go on."""
OPEN = Expression("", BROKEN.steps)
"""The definition of a parameter that has no value yet."""


def _add(a: Any, b: Any) -> Any:
    """a + b, where a cancelling sum within rounding error of a short decimal is that decimal.

    Thus 1 - 0.9 - 0.1 is 0, which switches a transition off, and 1 - 0.999999999 keeps all its digits.
    """
    total = a + b
    if isinstance(total, float) and not abs(total) < max(abs(a), abs(b)) / 2:  # one number needs no arrays
        return total
    size = np.maximum(np.abs(a), np.abs(b))
    cancels = np.abs(total) < size / 2
    if not cancels.any():
        return total
    scale = 10.0 ** (13 - np.floor(np.log10(size)))
    decimal = np.rint(total * scale) / scale
    return np.where(cancels & (np.abs(decimal - total) <= 4.5e-16 * size), decimal + 0.0, total)[()]


FLOATS: Algebra = {
    "number": np.float64,
    "+": _add,
    "-": lambda a, b: _add(a, -b),
    "*": operator.mul,
    "/": np.divide,
    "^": np.power,
    "negate": lambda a: 0.0 - a,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "min": lambda *operands: reduce(np.minimum, operands),
    "max": lambda *operands: reduce(np.maximum, operands),
}
