"""A model as the studies of parameters see it: its measures at any points, by whichever engine can give them.

A regenerative diagram is solved at all points in one pass. Any other model goes to the chooser point by point, with
one seed throughout, so that a simulated curve is smooth.
"""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple, TypeVar

import numpy as np

from rpgt.engines.choose import Answers, ask
from rpgt.engines.interface import Question, question_of
from rpgt.engines.regenerative import batch
from rpgt.engines.regenerative.structure import ageing_by_the_laws, obstacles
from rpgt.errors import ModelError, RpgtError, warn
from rpgt.model.compiled import Compiled, compile_model
from rpgt.model.diagram import Floats
from rpgt.model.expression import Expression, Step
from rpgt.model.model import Model, TooLarge
from rpgt.model.names import Names
from rpgt.model.points import evaluate_points
from rpgt.model.scope import KINDS, Overrides
from rpgt.model.units_of_measure import Size
from rpgt.model.validation import require_values
from rpgt.model.views import narrowed, parameter_values, with_law_parameters

Given = TypeVar("Given")


class Solved(NamedTuple):
    measures: dict[str, Floats]
    """NaN at the points that have a problem."""
    problems: dict[int, str]
    errors: dict[str, Floats]
    """Absolute. It is empty where every value is exact."""


@dataclass(frozen=True, eq=False)
class Subject:
    question: Question
    compiled: Compiled
    """The diagram or, for a plant too large to write out, its outline. `repair.mean` is a parameter there."""
    has_diagram: bool
    reshaping: Mapping[str, bool]
    """The parameters that change a plant's diagram, and whether each must be a whole number."""
    figures: frozenset[str] = frozenset()
    """Those of them that stand in the diagram as numbers, and as parameters only once they are given a value."""
    _answers: dict[tuple[tuple[str, float], ...], Answers] = field(default_factory=dict, init=False)
    """By point. A search comes back to points, and each may have cost a simulation."""

    @cached_property
    def is_regenerative(self) -> bool:
        ones = dict.fromkeys(self.compiled.open, np.ones(1))
        return self.has_diagram and not obstacles(self.compiled, evaluate_points(self.compiled, ones))

    def _opened(self, varied: Iterable[str]) -> "Subject | None":
        """With parameters for the figures among these, if there are any, so that one diagram serves for all values."""
        own = {name: float(self.compiled.parameters[name].text) for name in varied if name in self.figures}
        return self.at(own) if own and self.has_diagram else None

    def searched_over(self, varied: Collection[str]) -> "Subject":
        """A model that is regenerative only while one of these keeps a transition switched off counts as not."""
        if opened := self._opened(varied):
            return opened.searched_over(varied)
        if not (self.is_regenerative and any(ageing_by_the_laws(self.compiled))) or self.compiled.open:
            return self
        values = parameter_values(self.compiled)
        for name, side in product([name for name in varied if name not in self.reshaping], (-1e-6, 1e-6)):
            nearby = evaluate_points(self.compiled, {name: np.array([values[name] + side * (values[name] or 1)])})
            if not nearby.faults and obstacles(self.compiled, nearby):
                return replace(self, has_diagram=False)
        return self

    def in_one_pass(self, varied: Iterable[str]) -> bool:
        return self.is_regenerative and self.reshaping.keys().isdisjoint(varied)

    def is_cheap(self, varied: Iterable[str] = ()) -> bool:
        """Whether a search can afford thousands of points."""
        return self.in_one_pass(varied) and batch.points_are_cheap(self.compiled)

    def points_to_plot(self, varied: str) -> int:
        return 201 if self.is_cheap([varied]) else 25 if self.in_one_pass([varied]) else 9

    def chunk_size(self) -> int:
        return batch.chunk_size(self.compiled) if self.is_regenerative else 1

    @property
    def whole_numbers(self) -> set[str]:
        """The parameters that are counts, or the shapes of Erlang laws."""
        whole = (one for law in self.compiled.laws for key, one in law.arguments.items() if law.family.is_whole(key))
        shapes = {one.names[0] for one in whole if len(one.steps) == 1 and one.names}
        return shapes | {name for name, is_whole in self.reshaping.items() if is_whole}

    def parameter(self, typed: str) -> str:
        return Names(self.compiled.parameters, "parameter").find(typed)

    def declared(self, given: Iterable[tuple[str, Given]]) -> dict[str, Given]:
        """The pairs by the declared names of their parameters, which must leave no other without a value."""
        found = {}
        for typed, value in given:
            name = self.parameter(typed)
            if name in found:
                raise RpgtError(f"the parameter {name} is given twice")
            found[name] = value
        require_values(self.question.model, self.compiled.lacking(found))
        return found

    def narrowed(self, measures: Iterable[str]) -> "Subject":
        """With only these measures, so that nothing else is computed."""
        return replace(self, compiled=narrowed(self.compiled, measures))

    def at(self, values: Mapping[str, float]) -> "Subject":
        """With other values of some parameters."""
        return _subject(self._question_at(values)).narrowed(self.compiled.measures)

    def solve_at(self, varied: Mapping[str, Floats], *, any_engine: bool = False) -> Solved:
        """The measures where the `varied` parameters take those values. A bad point loses none of the others.

        With `any_engine`, a point of a regenerative model that is beyond that method goes to the next.
        """
        if self.is_regenerative and (opened := self._opened(varied)):
            return opened.solve_at(varied, any_engine=any_engine)
        count = max(map(len, varied.values()), default=1)
        if self.in_one_pass(varied) and count <= self.chunk_size():
            found = Solved(*batch.solve_chunk(self.compiled, varied), {})
            if found.problems and any_engine:
                for point in found.problems.keys() - evaluate_points(self.compiled, varied).faults.keys():
                    _enter(found, np.array([point]), self._solve_one(_taken(varied, np.array([point]))))
            return found
        found = Solved({name: np.full(count, np.nan) for name in self.compiled.measures}, {}, {})
        shapes = [name for name in varied if name in self.reshaping]
        if self.is_regenerative and shapes:
            rows, group = np.unique(np.column_stack([varied[name] for name in shapes]), axis=0, return_inverse=True)
            for at, row in enumerate(rows.tolist()):
                points = np.flatnonzero(group.ravel() == at)
                rest = _taken({name: varied[name] for name in varied if name not in shapes}, points)
                try:
                    _enter(found, points, self.at(dict(zip(shapes, row, strict=True))).solve_at(rest, any_engine=True))
                except RpgtError as error:
                    found.problems.update(dict.fromkeys(points.tolist(), _reason(error)))
            return found
        for points in np.split(np.arange(count), range(self.chunk_size(), count, self.chunk_size())):
            some = _taken(varied, points)
            part = self.solve_at(some, any_engine=any_engine) if self.is_regenerative else self._solve_one(some)
            _enter(found, points, part)
        return found

    def _question_at(self, values: Mapping[str, float]) -> Question:
        given = {self.parameter(typed): value for typed, value in (self.question.parameters or {}).items()}
        return replace(self.question, parameters=given | dict(values))

    def _solve_one(self, varied: Mapping[str, Floats]) -> Solved:
        names, point = list(self.compiled.measures), tuple((name, float(x[0])) for name, x in varied.items())
        if point not in self._answers:
            # As in `solve`, a simulation's precision is that of unavailability. 1% of availability would say nothing.
            asked = names if names == ["mtsf"] or "unavailability" in names else [*names, "unavailability"]
            try:
                self._answers[point] = replace(ask(self._question_at(dict(point)), asked), by_state=None)
            except RpgtError as error:
                return Solved({name: np.full(1, np.nan) for name in names}, {0: _reason(error)}, {})
            for note in self._answers[point].notes:
                warn(note)
        found = self._answers[point]
        errors = {name: np.array([found.errors[name]]) for name in names if found.errors[name]}
        return Solved({name: np.array([found.values[name]]) for name in names}, {}, errors)


def subject_of(
    model: Model, parameters: Overrides = None, precision: float | None = None, seed: int | None = None
) -> Subject:
    return _subject(question_of(model, parameters, precision, seed))


def _subject(question: Question) -> Subject:
    model, parameters = question.model, question.parameters
    if model._units() is None:
        return Subject(question, with_law_parameters(compile_model(model, parameters)), True, {})
    from rpgt.units.point import figures_at

    outline, reshaping = with_law_parameters(question.outline), model._structural()
    compiled, has_diagram = outline, False
    with suppress(TooLarge):
        if not (reshaping.keys() & set(outline.open) if outline.open else question.why_no_diagram):
            compiled, has_diagram = with_law_parameters(compile_model(model, parameters)), True
    # An activity that runs twice at once has become several clocks, or a rate.
    in_laws = {
        name: _with_unit(float(outline.parameters[name].value({})), KINDS[law.family.dimension(key)])
        for law in outline.laws
        for key, argument in law.arguments.items()
        for name in argument.names
        if name not in compiled.parameters
    }
    rates = {name: _with_unit(*figure) for name, figure in figures_at(model, parameters).items()}
    compiled, figures = replace(compiled, parameters=in_laws | compiled.parameters | rates), in_laws | rates
    return Subject(question, compiled, has_diagram, dict.fromkeys(figures, False) | reshaping, frozenset(figures))


def _with_unit(value: float, power: int) -> Expression:
    digits = Size(value)
    digits.power = power
    return Expression(str(value), (Step("number", digits),))


def _taken(varied: Mapping[str, Floats], points: np.ndarray) -> dict[str, Floats]:
    return {name: values[points] for name, values in varied.items()}


def _enter(found: Solved, points: np.ndarray, part: Solved) -> None:
    """`part` has these points, or one that stands for them all."""
    for name, values in found.measures.items():
        values[points] = part.measures[name]
        if name in part.errors:
            found.errors.setdefault(name, np.zeros(len(values)))[points] = part.errors[name]
    is_shared = len(next(iter(part.measures.values()))) < len(points)
    for at, point in enumerate(points.tolist() if part.problems or found.problems else ()):
        found.problems.pop(point, None)
        if why := part.problems.get(0 if is_shared else at):
            found.problems[point] = why


def _reason(error: RpgtError) -> str:
    return str(error.faults[0] if isinstance(error, ModelError) else error)


def point_text(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.10g}" for name, value in values.items())
