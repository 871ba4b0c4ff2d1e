"""A model's parameters, and the reading of any of its expressions in them."""

import re
from collections.abc import Mapping
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter

from rpgt.errors import RpgtError
from rpgt.model.expression import BROKEN, OPEN, Expression, Step
from rpgt.model.faults import Faults, Part
from rpgt.model.laws import GENERAL, WrittenLaw, parse_law
from rpgt.model.model import Model, Value
from rpgt.model.names import Names, fold, listed, shown
from rpgt.model.parser import expression_of
from rpgt.model.units_of_measure import (
    NUMBER,
    RATE,
    TIME,
    Dimension,
    check_dimension,
    dimension_of,
    is_unit,
    size_steps,
    unit_of,
)

Overrides = Mapping[str, Value] | None
"""Values that replace those of parameters, or of a law's keywords, such as `repair.mean`."""
KINDS = {"time": TIME, "rate": RATE, "number": NUMBER}


def given_values(parameters: Overrides) -> dict[str, Value]:
    """As a dictionary. A pandas Series is as good."""
    if parameters is not None and not hasattr(parameters, "items"):
        raise RpgtError("parameters must map names to values, like {'lambda': 0.002}")
    return {} if parameters is None else dict(parameters.items())


class Scope:
    """Resolves expressions: names are spelt as declared, and units of measure become numbers.

    `parameters` is in an order of evaluation, with `OPEN` for one that has no value. A model that declares none has
    an open parameter for each name that its expressions use; call `close` once they are all read.
    """

    def __init__(self, model: Model, overrides: Overrides, faults: Faults) -> None:
        overrides = given_values(overrides)
        self.time_unit, self.faults = model.time_unit, faults
        self.doubts: list[tuple[Part, str]] = []
        self.law_overrides: dict[str, dict[str, Value]] = {}
        self.dimensions: dict[str, Dimension] = {}
        self.taken_for_units: set[str] = set()
        self._activities = Names(model._activities, "activity")
        self._declares_none = not model.parameters
        self._unused: dict[str, None] = {}
        given = self._with_overrides(model.parameters, overrides)
        self.names = Names(given, "parameter")
        self.parameters = {name: OPEN for name, value in given.items() if value is None}
        for name, value in given.items():
            if value is not None:
                self.parameters[name] = self._definition(name, value, given[name] is not model.parameters.get(name))
        self.parameters = ordered(
            {name: self.parameters[name] for name in (*given, *self.parameters)}, "parameters", faults
        )
        for name, expression in self.parameters.items():
            with faults.at("parameters", name):
                self.dimensions[name] = dimension_of(expression, self.dimensions)

    @property
    def open(self) -> list[str]:
        return [name for name, expression in self.parameters.items() if expression is OPEN]

    def add_open(self, name: str) -> None:
        self.parameters[name] = OPEN
        self.names.add(name)

    def _with_overrides(
        self, parameters: Mapping[str, Value | None], overrides: Mapping[str, Value]
    ) -> dict[str, Value | None]:
        given, names = dict(parameters), Names(parameters, "parameter")
        typed_as: dict[str, str] = {}
        for typed, value in overrides.items():
            activity, _, keyword = str(typed).rpartition(".")
            if names.get(str(typed)) is None and activity and (found := self._activities.get(activity)):
                self.law_overrides.setdefault(found, {})[keyword] = value
                continue
            name = str(typed) if self._declares_none else names.find(typed)
            self._unused |= {name: None} if self._declares_none else {}
            if (twin := typed_as.setdefault(fold(name) if self._declares_none else name, typed)) != typed:
                self.doubts.append(((), given_twice(twin, typed)))
            given[name] = "" if value is None else value
        return given

    def _definition(self, name: str, value: Value, is_override: bool) -> Expression:
        if not is_override:
            return self.resolved(value, ("parameters", name))
        try:
            return self.resolve(value, part=("parameters", name))
        except RpgtError as error:
            raise RpgtError(f"the value given for {name}: {error}") from None

    def resolve(
        self, value: object, kind: int | None = None, *, part: Part = (), names: Names | None = None
    ) -> Expression:
        """Read a number, a text or an expression that must be a `kind`: TIME, RATE or NUMBER.

        `names` are those that it may use, if not the parameters.
        """
        expression = value if isinstance(value, Expression) else expression_of(value)
        steps, unknown = {}, []
        for typed in expression.names:
            if name := (names or self.names).get(typed) or self.names.get(typed):
                if name != typed:
                    steps[typed] = [Step("name", name)]
                self._unused.pop(name, None)
                self._doubt_unit(expression, typed, kind, part)
            elif typed in expression.after_numbers and is_unit(typed, self.time_unit):
                self.taken_for_units.add(typed)
                steps[typed] = size_steps(typed, self.time_unit)
            elif self._declares_none and not (names and names.near(typed, 0.85)):
                self.add_open(typed)
            else:
                unknown.append(_unknown(typed, names or self.names))
        if unknown:
            raise RpgtError("; ".join(unknown[:5]))
        expression = expression.substituted(steps)
        check_dimension(expression, self.dimensions, kind)
        return expression

    def resolved(self, value: object, part: Part, kind: int | None = None) -> Expression:
        """The same, with any fault noted at this part of the model."""
        with self.faults.at(*part):
            return self.resolve(value, kind, part=part)
        return BROKEN

    def _doubt_unit(self, expression: Expression, typed: str, kind: int | None, part: Part) -> None:
        """A parameter wins over the unit of its name, which matters where the unit would fit."""
        if typed not in expression.after_numbers or not unit_of(typed):
            return
        if "".join(fold(expression.text).split()) == f"1/{typed}":
            return
        with suppress(RpgtError):
            found = dimension_of(expression.substituted({typed: size_steps(typed, "hour")}), self.dimensions)
            if found in (TIME, RATE) and kind in (None, found):
                plain = re.sub(
                    rf"/ ?{typed}\b", f"/({typed})", re.sub(rf"(?<=[\d.]) ?{typed}\b", f"*{typed}", expression.text)
                )
                message = (
                    f"{shown(expression.text)} is read with the parameter {typed}, not the unit of that name. "
                    f"For the unit, spell it another way or rename the parameter; for the parameter, write {plain}"
                )
                self.doubts.append((part, message))

    def law(self, name: str, text: str, part: Part | None = None) -> WrittenLaw:
        """An activity's law, with overrides such as `repair.mean` in place."""
        part = part or ("activities", name)
        try:
            law = parse_law(text)
        except RpgtError as error:
            self.faults.add(part, str(error))
            law = GENERAL
        overrides = self.law_overrides.get(name, {})
        given = {Names(law.arguments, f"keyword of {name}").find(key): value for key, value in overrides.items()}
        resolved = {
            key: self.resolved(given.get(key, value), part, KINDS[law.family.dimension(key)])
            for key, value in law.arguments.items()
            if value.names or key in given
        }
        return WrittenLaw(law.family, {**law.arguments, **resolved}) if resolved else law

    def close(self) -> None:
        """Refuse a value that was given for a name that nothing uses, and put new open parameters first."""
        if self._unused:
            used = [name for name in self.parameters if name not in self._unused]
            raise RpgtError(Names(used, "parameter").unknown(next(iter(self._unused))))
        if self._declares_none:
            self.parameters = dict.fromkeys(self.open, OPEN) | self.parameters


def resolve(value: object, names: Names, word_functions: tuple[str, ...] = ()) -> Expression:
    """Parse a number or a text that has no units of measure, and spell its names as they are declared."""
    expression = value if isinstance(value, Expression) else expression_of(value, word_functions)
    if unknown := [_unknown(typed, names) for typed in expression.names if names.get(typed) is None]:
        raise RpgtError("; ".join(unknown[:5]))
    return expression.renamed({typed: names.find(typed) for typed in expression.names})


def given_twice(first: str, second: str) -> str:
    return f"{shown(first)} and {shown(second)} are one name, and each is given a value; give only one of them"


def _unknown(typed: str, names: Names) -> str:
    for cut in range(1, min(len(typed), 30)):
        left, right = typed[:cut].strip(), typed[cut:].strip()
        if names.get(left) and names.get(right):
            return f"unknown {names.kind} {shown(typed)}; for a product, write {left}*{right}"
    is_plain_unit = len(typed) > 2 and unit_of(typed) and not names.near(typed, 0.85)
    hint = f"; a unit stands straight after its number, as in 1 {typed}" if is_plain_unit else ""
    return names.unknown(typed) + hint


def ordered(definitions: dict[str, Expression], section: str, faults: Faults) -> dict[str, Expression]:
    """The definitions in their own order, except that each comes after those that it uses."""
    uses = {name: [used for used in value.names if used in definitions] for name, value in definitions.items()}
    while any(uses.values()):
        try:
            TopologicalSorter(uses).prepare()
            break
        except CycleError as error:
            cycle = error.args[1][::-1]
            faults.add((section, cycle[0]), f"its definition is circular: {listed(cycle).replace(', ', ' -> ')}")
            if len(faults.found) > 100:
                return dict.fromkeys(definitions, BROKEN)
            definitions = definitions | dict.fromkeys(cycle, BROKEN)
            uses |= {name: [] for name in cycle}
    placed: dict[str, Expression] = {}
    pending = list(definitions)[::-1]
    while pending:
        if missing := [used for used in uses[pending[-1]] if used not in placed]:
            pending += missing
        else:
            name = pending.pop()
            placed[name] = definitions[name]
    return placed
