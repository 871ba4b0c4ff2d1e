"""A compiled model cut down or opened up for one study."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from rpgt.model.compiled import Compiled
from rpgt.model.diagram import Floats
from rpgt.model.expression import Call, Expression, Step, with_all_used
from rpgt.model.measures import Quantity


def with_law_parameters(compiled: Compiled) -> Compiled:
    """A number written straight into a law becomes a parameter, such as `repair.mean`."""
    named, laws = dict(compiled.parameters), []
    for activity, law in zip(compiled.activities, compiled.laws, strict=True):
        arguments = dict(law.arguments)
        for key, expression in law.arguments.items():
            name = f"{activity}.{key}"
            if (
                not expression.names
                and law.family.is_adjustable(key)
                and name not in named
                and name not in compiled.measures
            ):
                named[name], arguments[key] = expression, Expression(expression.text, (Step("name", name),))
        laws.append(replace(law, arguments=arguments))
    return replace(compiled, parameters=named, laws=laws)


def narrowed(compiled: Compiled, measures: Iterable[str]) -> Compiled:
    """The model with only these measures and those that they use, so that nothing else is computed."""
    needed = with_all_used(compiled.measures, measures)
    kept = {name: expression for name, expression in compiled.measures.items() if name in needed}
    calls = {call: compiled.quantities[call] for expression in kept.values() for call in expression.calls}
    return replace(compiled, measures=kept, quantities=calls)


def measuring(compiled: Compiled, quantities: Iterable[Quantity]) -> Compiled:
    """The model with these quantities as its only measures, in this order."""
    calls = {Call("quantity", (str(at),)): quantity for at, quantity in enumerate(quantities)}
    measures = {f"quantity({at})": Expression("", (Step("call", call),)) for at, call in enumerate(calls)}
    return replace(compiled, measures=measures, quantities=calls)


def parameter_values(compiled: Compiled, varied: Mapping[str, Floats] | None = None) -> dict[str, Floats]:
    """Each parameter's value, unchecked."""
    values: dict[str, Floats] = {}
    for name, expression in compiled.parameters.items():
        values[name] = varied[name] if varied and name in varied else expression.value(values)
    return values
