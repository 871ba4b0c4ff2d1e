"""Units for axes. A model declares only its unit of time, so the rest is read from how each name is used."""

import numpy as np

from rpgt.model.compiled import Compiled
from rpgt.model.diagram import NONE
from rpgt.model.expression import Expression, Step
from rpgt.model.measures import units_of
from rpgt.model.units_of_measure import RATE, TIME, Size

_MONEY = ("profit", "cost", "revenue")


def units(compiled: Compiled) -> dict[str, str]:
    """Each parameter's and each measure's unit in words, or "" where its uses leave that open or disagree."""
    rate, time = f"per {compiled.time_unit or 'unit time'}", compiled.time_unit or "time units"
    found: dict[str, set[str]] = {name: set() for name in compiled.parameters}
    shares = _shares(compiled)
    for name, expression in compiled.parameters.items():  # a plant's figure, which nothing uses until it is varied
        if isinstance(digits := expression.steps[0].argument, Size) and len(expression.steps) == 1:
            found[name].add({RATE: rate, TIME: time}.get(digits.power, ""))

    def note(expression: Expression, unit: str) -> None:
        steps = [step for step in expression.steps if step.kind not in ("number", "*") and step.argument not in shares]
        kinds = [step.kind for step in steps]
        if any(isinstance(step.argument, Size) for step in expression.steps):  # in `lambda/year`, lambda has no unit
            return
        if kinds == ["name"]:
            found[steps[0].argument].add(unit)
        elif kinds == ["name", "/"] and len(expression.steps) == 3 and expression.steps[0].kind == "number":
            found[steps[0].argument].add({rate: time, time: rate}.get(unit, ""))

    diagram = compiled.diagram
    if compiled.formulas:
        for at in np.unique(diagram.formula[(diagram.activity == NONE) & (diagram.formula != NONE)]):
            note(compiled.formulas[at], rate)
    for law in compiled.laws:
        for key, expression in law.arguments.items():
            note(expression, {"rate": rate, "time": time}.get(law.family.dimension(key), ""))
    for name, expression in reversed(compiled.parameters.items()):
        for unit in found[name]:
            note(expression, unit)
    measures = units_of(compiled.measures, compiled.time_unit)
    for name, expression in compiled.measures.items():
        prices = _prices(compiled, expression, measures, rate) if name.lower() in _MONEY else {}
        for price, unit in prices.items():
            found[price].add(unit)
            measures[name] = f"money {rate}"
    return {name: min(ways) if len(ways) == 1 else "" for name, ways in found.items()} | measures


def _shares(compiled: Compiled) -> set[str]:
    """The parameters that have no unit, since one is written as 1 less the others."""
    shares = set()
    for name, expression in compiled.parameters.items():
        first, *rest = expression.steps
        if first == Step("number", "1") and {step.kind for step in rest} == {"name", "-"}:
            shares |= {name, *expression.names}
    return shares


def _prices(compiled: Compiled, expression: Expression, measures: dict[str, str], rate: str) -> dict[str, str]:
    """If the expression is a sum of prices times fractions of time or counts, the units of the prices."""
    by_factor = {"fraction of time": f"money {rate}", "fraction of capacity": f"money {rate}", rate: "money each"}
    prices = {}
    for at in (at for at, step in enumerate(expression.steps) if step.kind not in ("name", "number", "call", "+", "-")):
        price, factor = expression.steps[at - 2], expression.steps[at - 1]
        if expression.steps[at].kind != "*" or price.kind not in ("name", "number"):
            return {}
        if factor.kind == "call":
            unit = units_of({"": Expression("", (factor,))}, compiled.time_unit)[""]
        else:
            unit = measures.get(factor.argument, "")
        if unit not in by_factor:
            return {}
        if price.argument in compiled.parameters:
            prices[price.argument] = by_factor[unit]
    return prices
