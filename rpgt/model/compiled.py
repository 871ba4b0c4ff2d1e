"""A model checked and resolved once, ready for any number of parameter points."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from rpgt.errors import RpgtError
from rpgt.model.diagram import NONE, Diagram
from rpgt.model.expression import BROKEN, Call, Expression, with_all_used
from rpgt.model.faults import Faults, Part
from rpgt.model.graph_reader import Edge, read_graph
from rpgt.model.laws import Law, parse_law
from rpgt.model.measures import BUILT_IN, FUNCTIONS, Quantity, Vocabulary
from rpgt.model.model import Model, Value, words
from rpgt.model.names import Names, listed, shown
from rpgt.model.parser import expression_of, parse

Overrides = Mapping[str, Value] | None


@dataclass(frozen=True, eq=False)
class Compiled:
    """Names in all expressions are spelt as declared. Parameters and measures are in an order of evaluation."""

    name: str
    time_unit: str | None
    diagram: Diagram
    initial: int
    parameters: dict[str, Expression]
    activities: list[str]
    laws: list[Law]
    formulas: list[Expression]
    """`diagram.formulas`, parsed."""
    capacities: dict[int, Expression]
    measures: dict[str, Expression]
    quantities: dict[Call, Quantity]
    edges: Sequence[Edge]
    faults: Faults
    resumed: frozenset[int] = frozenset()
    """The activities that keep their age through states where they do not run."""

    def weight(self, transition: int) -> Expression:
        """The transition's rate or, after an activity, its probability."""
        formula = self.diagram.formula[transition]
        return parse(self.diagram.weight_text(transition)) if formula == NONE else self.formulas[formula]

    def measure(self, typed: str) -> str:
        """The declared name of the measure that a user names."""
        names = Names(self.measures, "measure")
        return names.get(str(typed)) or names.find(str(typed).lower() if str(typed).lower() in BUILT_IN else typed)

    def chosen_measures(self, typed: Any) -> list[str]:
        """The same for one name, a list of them, or None."""
        return list(dict.fromkeys(map(self.measure, words(typed))))

    def parameter(self, typed: str) -> str:
        """The declared name of the parameter that a user names."""
        return Names(self.parameters, "parameter").find(typed)

    def parameters_in(self, expressions: Iterable[Expression]) -> set[str]:
        """The parameters that the expressions depend on, through the definitions of others too."""
        named = (name for expression in expressions for name in expression.names)
        return with_all_used(self.parameters, named) & self.parameters.keys()

    def part(self, transition: int) -> Part:
        """The transition's weight, as `Faults` names it."""
        return _weight_part(self.diagram, self.edges, transition)


def compile_model(model: Model, overrides: Overrides = None) -> Compiled:
    """Resolve the model with some parameters replaced, or raise all its faults but those of values."""
    compiled = compile_leniently(model, overrides)
    compiled.faults.raise_any()
    return compiled


def compile_leniently(model: Model, overrides: Overrides = None) -> Compiled:
    """Resolve what can be resolved, and leave the faults in `.faults`."""
    if not isinstance(model, Model):
        raise RpgtError(f"a Model is needed, not {shown(model)}; get one from rpgt.load or rpgt.example")
    faults = Faults(model)
    names = Names(model.parameters, "parameter")
    given = _with_overrides(model.parameters, overrides, names)
    parameters = {name: _resolved(value, names, faults, ("parameters", name)) for name, value in given.items()}
    activities = Names(model.activities, "activity")
    content = model._content
    diagram, edges = (content, []) if isinstance(content, Diagram) else read_graph(content, activities, faults)
    measures, quantities = _measures(model, diagram, faults)
    return Compiled(
        name=model.name,
        time_unit=model.time_unit,
        diagram=diagram,
        initial=_initial(model, diagram, faults),
        parameters=_ordered(parameters, "parameters", faults),
        activities=list(model.activities),
        laws=[_law(name, law, names, faults) for name, law in model.activities.items()],
        formulas=_formulas(diagram, edges, names, faults),
        capacities={
            state: _resolved(value, names, faults, ("states", diagram.states[state], "capacity"))
            for state, value in diagram.capacities.items()
        },
        measures=measures,
        quantities=quantities,
        edges=edges,
        faults=faults,
    )


def _with_overrides(parameters: Mapping[str, Value], overrides: Overrides, names: Names) -> dict[str, Value]:
    if overrides is not None and not hasattr(overrides, "items"):
        raise RpgtError("parameters must map names to values, like {'lambda': 0.002}")
    given = dict(parameters)
    for typed, value in () if overrides is None else overrides.items():
        name = names.find(typed)
        try:
            resolve(value, names)
        except RpgtError as error:
            raise RpgtError(f"the value given for {name}: {error}") from None
        given[name] = value
    return given


def resolve(value: Any, names: Names, word_functions: tuple[str, ...] = ()) -> Expression:
    """Parse a number or a text, and spell its names as they are declared."""
    expression = value if isinstance(value, Expression) else expression_of(value, word_functions)
    found = {typed: names.get(typed) for typed in expression.names}
    unknown = [_unknown(typed, names) for typed, name in found.items() if name is None]
    if unknown:
        raise RpgtError("; ".join(unknown[:5]))
    return expression.renamed({typed: str(name) for typed, name in found.items()})


def _unknown(typed: str, names: Names) -> str:
    for cut in range(1, min(len(typed), 30)):
        left, right = typed[:cut].strip(), typed[cut:].strip()
        if names.get(left) and names.get(right):
            return f"unknown {names.kind} {shown(typed)}; for a product, write {left}*{right}"
    return names.unknown(typed)


def _resolved(value: Any, names: Names, faults: Faults, part: Part) -> Expression:
    with faults.at(*part):
        return resolve(value, names)
    return BROKEN


def _law(name: str, text: str, names: Names, faults: Faults) -> Law:
    with faults.at("activities", name):
        law = parse_law(str(text))
        part = ("activities", name)
        return Law(law.kind, {key: _resolved(value, names, faults, part) for key, value in law.arguments.items()})
    return Law("general", {})


def _weight_part(diagram: Diagram, edges: Sequence[Edge], transition: int) -> Part:
    ends = diagram.states[diagram.source[transition]], diagram.states[diagram.target[transition]], 0
    key = "rate" if diagram.activity[transition] == NONE else "probability"
    return "transitions", edges[transition] if edges else ends, key


def _formulas(diagram: Diagram, edges: Sequence[Edge], names: Names, faults: Faults) -> list[Expression]:
    formulas, broken = [], {}
    for at, text in enumerate(diagram.formulas):
        try:
            formulas.append(resolve(text, names))
        except RpgtError as error:
            formulas.append(BROKEN)
            broken[at] = str(error)
    for transition in np.flatnonzero(np.isin(diagram.formula, list(broken))).tolist() if broken else ():
        if diagram.states:
            faults.add(_weight_part(diagram, edges, transition), broken[diagram.formula[transition]])
    return formulas


def _initial(model: Model, diagram: Diagram, faults: Faults) -> int:
    if not diagram.states:
        faults.add(("states",), "there are no states")
    elif model._initial is not None:
        try:
            return diagram.index(model._initial)
        except RpgtError as error:
            faults.add(("initial",), f"initial: {error}")
    return 0


def _ordered(definitions: dict[str, Expression], section: str, faults: Faults) -> dict[str, Expression]:
    """The definitions in their own order, except that each comes after those that it uses."""
    uses = {name: [used for used in value.names if used in definitions] for name, value in definitions.items()}
    while True:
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
    ordered: dict[str, Expression] = {}
    pending = list(definitions)[::-1]
    while pending:
        if missing := [used for used in uses[pending[-1]] if used not in ordered]:
            pending += missing
        else:
            name = pending.pop()
            ordered[name] = definitions[name]
    return ordered


def _measures(model: Model, diagram: Diagram, faults: Faults) -> tuple[dict[str, Expression], dict[Call, Quantity]]:
    names = Names([*model.parameters, *BUILT_IN, *model.measures], "parameter or measure")
    vocabulary = Vocabulary(diagram, list(model.activities))
    measures = dict(BUILT_IN)
    if not diagram.states:
        return measures, {}
    quantities = {call: vocabulary.quantity(call) for call in {c: 0 for e in measures.values() for c in e.calls}}
    for name, text in model.measures.items():
        if name in BUILT_IN or name in model.parameters:
            taken = "a built-in measure" if name in BUILT_IN else "a parameter"
            faults.add(("measures", name), f"that is the name of {taken}; choose another")
            continue
        measures[name] = BROKEN
        with faults.at("measures", name):
            expression = expression_of(text, FUNCTIONS)
            for call in expression.calls:
                with faults.at("measures", name):
                    quantities[call] = quantities.get(call) or vocabulary.quantity(call)
            measures[name] = resolve(expression, names)
            for used in set(measures[name].names) & set(BUILT_IN) & set(model.parameters):
                raise RpgtError(f"{shown(used)} is both a parameter and a built-in measure; rename the parameter")
    return _ordered(measures, "measures", faults), quantities
