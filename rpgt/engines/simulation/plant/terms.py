"""Expressions in counts as trees, with their constants worked out, and the nodes that keep them up to date."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from rpgt.engines.simulation.plant.counting import OPERATIONS
from rpgt.engines.simulation.plant.records import Count, Node
from rpgt.model.expression import Algebra, Call, Expression
from rpgt.units.counts import COUNTS, is_true


class Operation(NamedTuple):
    name: str
    operands: tuple["Term", ...]


Term = float | Call | Operation

_ON_NUMBERS: Algebra = {**COUNTS, "floor": lambda a: np.floor(a + 1e-9), "if": lambda a, b: b if is_true(a) else 0.0}
_CHAINS = ("and", "or", "+", "*", "min", "max")
_CONDITIONS = ("and", "or", "not", ">=", ">", "==")
_SPELT_OUT: dict[str, Callable[..., Term]] = {
    "-": lambda a, b: combined("+", a, combined("negate", b)),
    "negate": lambda a: combined("*", -1.0, a),
    "sqrt": lambda a: combined("^", a, 0.5),
    "<=": lambda a, b: combined(">=", b, a),
    "<": lambda a, b: combined(">", b, a),
    "!=": lambda a, b: combined("not", combined("==", a, b)),
}


def combined(name: str, *operands: Term) -> Term:
    if all(isinstance(operand, float) for operand in operands):
        return float(_ON_NUMBERS[name](*operands))
    if name in _SPELT_OUT:
        return _SPELT_OUT[name](*operands)
    if name in _CHAINS:
        operands = tuple(link for operand in operands for link in chain_of(name, operand))
    if name in ("and", "or"):
        if any(isinstance(operand, float) and is_true(operand) == (name == "or") for operand in operands):
            return float(name == "or")
        operands = tuple(operand for operand in operands if not isinstance(operand, float))
        if len(operands) == 1 and isinstance(operands[0], Operation) and operands[0].name in _CONDITIONS:
            return operands[0]
    if name == "if" and (operands[1] == 1 or isinstance(operands[0], float)):
        return combined("*", combined("and", operands[0]), operands[1])
    if name == "*" and len(rest := [operand for operand in operands if operand != 1]) == 1:
        return rest[0]
    return Operation(name, operands)


def chain_of(name: str, term: Term) -> Sequence[Term]:
    return term.operands if isinstance(term, Operation) and term.name == name else (term,)


_TERMS = {name: partial(combined, name) for name in COUNTS} | {"number": float}


def term_of(expression: Expression, parameters: Mapping[str, float]) -> Term:
    values = {name: float(parameters[name]) for name in expression.names} | {call: call for call in expression.calls}
    term: Term = expression.evaluate(values, _TERMS)
    return term


def mapped(term: Term, meaning: Callable[[Call], Term]) -> Term:
    """With each count replaced."""
    if isinstance(term, Operation):
        return combined(term.name, *(mapped(operand, meaning) for operand in term.operands))
    return meaning(term) if isinstance(term, Call) else term


def value_of(term: Term, counts: Callable[[Call], float]) -> float:
    value = mapped(term, counts)
    return value if isinstance(value, float) else math.nan


def calls_in(term: Term) -> Iterator[Call]:
    if isinstance(term, Call):
        yield term
    elif isinstance(term, Operation):
        for operand in term.operands:
            yield from calls_in(operand)


class Nodes:
    def __init__(self) -> None:
        self.in_order: list[Node] = []
        self._known: dict[Term, Node] = {}

    def of(self, term: Term) -> Node:
        if (node := self._known.get(term)) is None:
            if isinstance(term, Operation):
                node = self._balanced(OPERATIONS.index(term.name), [self.of(operand) for operand in term.operands])
            else:
                node = Node(term if isinstance(term, float) else 0.0)
            self._known[term] = node
        return node

    def _balanced(self, operation: int, operands: list[Node]) -> Node:
        """A long chain is a tree, so that a change climbs only the logarithm of its length."""
        if len(operands) > 2:
            halves = operands[: len(operands) // 2], operands[len(operands) // 2 :]
            operands = [half[0] if len(half) == 1 else self._balanced(operation, half) for half in halves]
        node = Node(0.0, operation, operands[0], operands[-1])
        for operand in operands:
            if operand.operation or operand.value == 0:  # a constant need not know
                operand.parents.append(node)
        self.in_order.append(node)
        return node

    def counts(self, *calls: Call) -> list[Count]:
        """For those that an expression has used."""
        return [Count(self._known[call]) for call in calls if call in self._known]
