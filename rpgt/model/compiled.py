"""A model checked and resolved once, ready for any number of parameter points."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rpgt.errors import RpgtError
from rpgt.model.diagram import NONE, Diagram
from rpgt.model.expression import BROKEN, OPEN, Call, Expression, with_all_used
from rpgt.model.faults import Faults, Part
from rpgt.model.graph_reader import Edge, read_graph
from rpgt.model.laws import WrittenLaw
from rpgt.model.measures import BUILT_IN, BUILT_IN_CALLS, FUNCTIONS, Members, Quantity, Vocabulary
from rpgt.model.model import Model, require_model, words
from rpgt.model.names import Names, shown
from rpgt.model.parser import expression_of, parse
from rpgt.model.scope import Overrides, Scope, ordered
from rpgt.model.units_of_measure import NUMBER, RATE


@dataclass(frozen=True, eq=False)
class Compiled:
    """Names in all expressions are spelt as declared. Parameters and measures are in an order of evaluation."""

    name: str
    time_unit: str | None
    diagram: Diagram
    initial: int
    parameters: dict[str, Expression]
    activities: list[str]
    laws: list[WrittenLaw]
    formulas: list[Expression]
    """`diagram.formulas`, parsed."""
    capacities: dict[int, Expression]
    measures: dict[str, Expression]
    quantities: dict[Call, Quantity]
    edges: Sequence[Edge]
    faults: Faults
    resumed: frozenset[int] = frozenset()
    """The activities that keep their age through states where they do not run."""
    doubts: Sequence[str] = ()
    """What its expressions say that is probably not meant."""

    @cached_property
    def members(self) -> Members:
        return Members(self.diagram, self.quantities)

    @cached_property
    def open(self) -> list[str]:
        """The parameters that have no value."""
        return [name for name, expression in self.parameters.items() if expression == OPEN]

    def lacking(self, given: Iterable[str] = ()) -> list[str]:
        """The open parameters that its numbers depend on, but for those that are `given`."""
        if not (missing := [name for name in self.open if name not in given]):
            return []
        arguments = (argument for law in self.laws for argument in law.arguments.values())
        used = self.parameters_in([*self.formulas, *arguments, *self.capacities.values(), *self.measures.values()])
        return [name for name in missing if name in used]

    def weight(self, transition: int) -> Expression:
        """The transition's rate or, after an activity, its probability."""
        formula = self.diagram.formula[transition]
        return parse(self.diagram.weight_text(transition)) if formula == NONE else self.formulas[formula]

    def measure(self, typed: str) -> str:
        """The declared name of the measure that a user names."""
        names = Names(self.measures, "measure")
        return names.get(str(typed)) or names.find(str(typed).lower() if str(typed).lower() in BUILT_IN else typed)

    def chosen_measures(self, typed: str | Iterable[str] | None) -> list[str]:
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


def compile_leniently(model: Model, overrides: Overrides = None, like: Compiled | None = None) -> Compiled:
    """Resolve what can be resolved, and leave the faults in `.faults`.

    `like` is the same model with other overrides and no faults, whose diagram and quantities serve again.
    """
    require_model(model)
    model = model._drawn(overrides)
    compiled = _compiled(model, scope := Scope(model, overrides, Faults(model)), like)
    if symbols := sorted(scope.taken_for_units.intersection(scope.open)):
        # Where no parameter is declared, the h of 2h is one all the same if h stands alone further on.
        scope = Scope(model, overrides, Faults(model))
        for name in symbols:
            scope.add_open(name)
        return _compiled(model, scope, like)
    return compiled


def _compiled(model: Model, scope: Scope, like: Compiled | None) -> Compiled:
    faults = scope.faults
    activities = Names(model.activities, "activity")
    diagram, edges = (like.diagram, like.edges) if like else _diagram(model, activities, faults)
    formulas = _formulas(diagram, edges, scope)
    laws = [scope.law(name, law) for name, law in model.activities.items()]
    capacities = {
        state: scope.resolved(value, ("states", diagram.states[state], "capacity"), NUMBER)
        for state, value in diagram.capacities.items()
    }
    quantities = dict(like.quantities) if like else {}
    measures = _measures(model, diagram, scope, quantities)
    scope.close()
    return Compiled(
        name=model.name,
        time_unit=model.time_unit,
        diagram=diagram,
        initial=_initial(model, diagram, faults),
        parameters=scope.parameters,
        activities=list(model.activities),
        laws=laws,
        formulas=formulas,
        capacities=capacities,
        measures=measures,
        quantities=quantities,
        edges=edges,
        faults=faults,
        resumed=_resumed(model, activities, faults),
        doubts=[str(faults.fault(*doubt)) for doubt in scope.doubts],
    )


def _diagram(model: Model, activities: Names, faults: Faults) -> tuple[Diagram, Sequence[Edge]]:
    content = model._content
    diagram, edges = (content, []) if isinstance(content, Diagram) else read_graph(content, activities, faults)
    if model.restart:
        every = frozenset(activities.index.values())
        diagram = replace(diagram, restarts=dict.fromkeys(range(len(diagram.source)), every))
    return diagram, edges


def _resumed(model: Model, activities: Names, faults: Faults) -> frozenset[int]:
    if model.resume and model.restart:
        faults.add(("resume",), "resume keeps an activity's age, and restart: true drops every age; give one of them")
    try:
        return frozenset(activities.index[activities.find(name)] for name in words(model.resume))
    except RpgtError as error:
        faults.add(("resume",), f"resume: {error}")
        return frozenset()


def _weight_part(diagram: Diagram, edges: Sequence[Edge], transition: int) -> Part:
    ends = diagram.states[diagram.source[transition]], diagram.states[diagram.target[transition]], 0
    key = "rate" if diagram.activity[transition] == NONE else "probability"
    return "transitions", edges[transition] if edges else ends, key


def _formulas(diagram: Diagram, edges: Sequence[Edge], scope: Scope) -> list[Expression]:
    """A text may be the rate of some transitions and the probability of others, and must suit each use."""
    formulas = [BROKEN] * len(diagram.formulas)
    if not formulas or not diagram.states:
        return formulas
    uses = 2 * diagram.formula + (diagram.activity != NONE)
    for use, first in zip(*(column.tolist() for column in np.unique(uses, return_index=True)), strict=True):
        at, is_probability = divmod(use, 2)
        if at != NONE:
            try:
                part = _weight_part(diagram, edges, first)
                formulas[at] = scope.resolve(diagram.formulas[at], NUMBER if is_probability else RATE, part=part)
            except RpgtError as error:
                for transition in np.flatnonzero(uses == use).tolist():
                    scope.faults.add(_weight_part(diagram, edges, transition), str(error))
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


def _measures(model: Model, diagram: Diagram, scope: Scope, quantities: dict[Call, Quantity]) -> dict[str, Expression]:
    """The `quantities` gain those that they lack."""
    faults = scope.faults
    names = Names([*scope.parameters, *BUILT_IN, *model.measures], "parameter or measure")
    vocabulary = Vocabulary(diagram, list(model.activities))
    measures = dict(BUILT_IN)
    if not diagram.states:
        return measures
    quantities |= {call: vocabulary.quantity(call) for call in BUILT_IN_CALLS if call not in quantities}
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
            measures[name] = scope.resolve(expression, part=("measures", name), names=names)
            for used in set(measures[name].names) & set(BUILT_IN) & set(model.parameters):
                raise RpgtError(f"{shown(used)} is both a parameter and a built-in measure; rename the parameter")
    return ordered(measures, "measures", faults) if model.measures else measures
