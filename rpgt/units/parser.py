"""Text to an expression in counts, such as `boiler and (fan1 or fan2)` or `lambda*(1 + 9*weather.storm)`.

either     = both {"or" both}
both       = negation {"and" negation}
negation   = {"not"} comparison
comparison = sum [(">=" | ">" | "<=" | "<" | "==" | "!=") sum]

A sum is that of `model/parser.py`, in whose brackets an `either` may stand.
"""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property
from typing import NoReturn

from rpgt import limits
from rpgt.errors import RpgtError
from rpgt.model.expression import Call, Expression, Step
from rpgt.model.names import Names, fold, shown
from rpgt.model.parser import Parser, parse, plain_signs
from rpgt.model.units_of_measure import is_unit
from rpgt.units.counts import COMPARISONS
from rpgt.units.plant import Plant

_SIGNS = {"≥": ">=", "⩾": ">=", "≤": "<=", "⩽": "<=", "=": "==", "≠": "!=", "<>": "!=", "&&": "&", "||": "|"}
_SIGNS |= {"and": "&", "or": "|", "not": "~", "!": "~"}
_WORD = r"[^\W⁰¹²³⁴-⁹]+"
_PLAIN = re.compile(rf"(?!\d){_WORD}(?:\.{_WORD})?")
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"


class CountNames:
    """The words for a plant's counts."""

    def __init__(self, plant: Plant, parameters: Iterable[str], time_unit: str | None) -> None:
        self.plant, self.parameters, self.time_unit = plant, Names(parameters, "parameter"), time_unit
        self.units = Names((unit.name for unit in plant.units), "unit")

    @cached_property
    def calls(self) -> dict[str, Call | None]:
        """None for a word with two meanings."""
        calls: dict[str, Call | None] = {crew.name: Call("crew", (crew.name,)) for crew in self.plant.crews}
        for part in (part for part in self.plant.parts if part.kind != "event"):
            calls |= {f"{part.name}.{state.name}": Call("state", (part.name, state.name)) for state in part.states}
            if part.kind == "unit":
                running = f"{part.name}.running"
                calls[running] = None if running in calls else Call("running", (part.name,))
        return calls | {name: Call("working", (name,)) for name in self.units.index}

    def call(self, name: str) -> Call:
        if (call := self.calls[name]) is None:
            raise RpgtError(f"{shown(name)} may mean the members that run, or the state; rename the state")
        return call

    @cached_property
    def names(self) -> Names:
        return Names(self.calls, "unit, crew or state")

    @cached_property
    def _irregular(self) -> list[str]:
        """Such as `P-101` and `feed pump`, which only their declaration tells from an expression. Longest first."""
        names = (name for name in (*self.calls, *self.parameters.index) if not _PLAIN.fullmatch(name))
        spellings = {spelling for name in names for spelling in (fold(name), " ".join(plain_signs(name).split()))}
        return sorted((name for name in spellings if not re.fullmatch(_NUMBER, name)), key=len, reverse=True)

    def parse(self, text: str, is_rate: bool) -> Expression:
        """In a rate a parameter wins over a count of its name. Elsewhere a word must be a count or a parameter."""
        with suppress(RpgtError):
            plain = parse(text)
            own = [*self.parameters_in(plain), *(name for name in plain.names if self.units.get(name))]
            if all(map(self.parameters.get, own)) if is_rate else text.isdecimal() and not self.units.get(text):
                return plain
        if len(text) > limits.EXPRESSION_CHARACTERS:
            raise RpgtError(f"the expression is longer than the limit of {limits.EXPRESSION_CHARACTERS} characters")
        calls: dict[str, Step] = {}
        parser = _CountParser(text, self._marked(text, is_rate, calls))
        steps = tuple(calls.get(step.argument, step) if step.kind == "name" else step for step in parser.run())
        expression = Expression(text, steps, frozenset(parser.after_numbers))
        for name in () if is_rate else self.parameters_in(expression):
            if not self.parameters.get(name):
                raise RpgtError(self._unknown(name))
        return expression

    def parameters_in(self, expression: Expression) -> list[str]:
        """Its names, declared or not, but for units of measure."""
        measures = {name for name in expression.after_numbers if is_unit(name, self.time_unit)}
        return [name for name in expression.names if name not in measures or self.parameters.get(name)]

    def _marked(self, text: str, is_rate: bool, calls: dict[str, Step]) -> str:
        """The text with signs for the words of logic, and for each count a name in quotes that is put in `calls`."""

        def mark(match: re.Match[str]) -> str:
            typed = re.sub("[\"']", "", match[0]) if match["quoted"] else match[0]
            name = self.names.get(typed)
            if match["number"] and name and not is_rate:
                raise RpgtError(f'{typed} is both a number and a unit; write "{typed}" for the unit, or {typed}.0')
            if match["number"]:
                return typed
            if typed.lower() in _SIGNS and not match["quoted"] and not self.parameters.get(typed):
                return _SIGNS[typed.lower()]
            if self.parameters.get(typed) and (is_rate or not name):
                return match[0] if match["quoted"] or _PLAIN.fullmatch(typed) else f'"{typed}"'
            if name is None and "." in typed:
                raise RpgtError(self._unknown(typed))
            if name is None:
                return match[0]
            calls[key := f"#{len(calls)}"] = Step("call", self.call(name))
            return f'"{key}"'

        text = " ".join(plain_signs(text).split())
        declared = "|".join(re.escape(name) for name in self._irregular if name in text) or "(?!)"
        return re.sub(
            rf"""(?:{declared})(?!\w)|(?P<quoted>(?:"[^"]*"|'[^']*')(?:\.{_WORD})?)|(?P<number>{_NUMBER})"""
            rf"|{_WORD}(?:\.{_WORD})?|[<>=!]=|<>|&&|\|\||\S",
            mark,
            text,
        )

    def _unknown(self, typed: str) -> str:
        owner, _, state = typed.partition(".")
        for part in self.plant.parts:
            if fold(part.name) == fold(owner) and part.kind != "event":
                states = Names([state.name for state in part.states], f"state of {part.name}")
                return states.unknown(state) if state else f"name a state of it, as in {owner}.{part.states[0].name}"
        return (self.units if self.units.near(typed) else self.names).unknown(typed)


class _CountParser(Parser):
    def __init__(self, original: str, marked: str) -> None:
        super().__init__(marked, ())
        self.original = original

    def unexpected(self) -> NoReturn:
        if not self.peek():
            self.fail("it ends too early; a unit, a number or a closing bracket is missing")
        if self.peek() in ",%" or not re.search('["&|~<>=]', self.text):
            super().unexpected()
        found = "an operator is missing" if self.peek() == '"' else f"{shown(self.peek())} is not expected there"
        self.fail(f"{found}; write it like boiler and (fan or 2*pumps >= 3)")

    def sum(self) -> None:
        self.joined("|", "or", lambda: self.joined("&", "and", self.negation))

    def joined(self, sign: str, operation: str, operand: Callable[[], None]) -> None:
        operand()
        operands = 1
        while self.take(sign):
            operand()
            operands += 1
        self.steps += [Step(operation, operands)] * (operands > 1)

    def negation(self) -> None:
        negations = 0
        while self.take("~"):
            negations += 1
        super().sum()
        if sign := self.take(*COMPARISONS):
            super().sum()
            self.steps.append(Step(sign, 2))
        self.steps += [Step("not", 1)] * negations
