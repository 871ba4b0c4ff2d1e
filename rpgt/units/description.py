"""What a `Model` holds in place of a diagram where it is a plant of units, and the models that it gives on demand."""

import copy
import math
from collections.abc import Collection, Iterable
from functools import cached_property

import numpy as np

from rpgt import limits
from rpgt.errors import Fault, ModelError, RpgtError
from rpgt.laws import Law
from rpgt.model.compiled import Compiled, compile_leniently
from rpgt.model.diagram import FAILED, STATUSES, Diagram, none_for_each
from rpgt.model.expression import Call, Expression, with_all_used
from rpgt.model.faults import Faults
from rpgt.model.laws import with_arguments
from rpgt.model.model import Model, TooLarge
from rpgt.model.points import Points, evaluate_points
from rpgt.model.scope import Overrides, Scope, given_values
from rpgt.model.validation import require_values, warn_once
from rpgt.units import checks, resolution
from rpgt.units.built import Built, build
from rpgt.units.figures import Figure, chosen, figures_of, named, with_figures
from rpgt.units.measures import NeedsStates, Quantity, Tagger, Vocabulary, rewritten, words_of
from rpgt.units.parser import CountNames
from rpgt.units.plant import Plant

_MEAN = "the mean of "
_KEPT = 16
"""Diagrams, so that a sweep over whole numbers builds each once."""


class Description:
    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self._parsed: tuple[CountNames, Plant, list[Fault]] | None = None
        self._last: tuple[object, Reading] | None = None
        self._built: dict[object, Built | TooLarge] = {}

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_parsed": None, "_last": None, "_built": {}}

    def parsed(self, model: Model) -> tuple[CountNames, Plant, list[Fault]]:
        known = self._parsed and (self._parsed[0].parameters.index.keys(), self._parsed[0].time_unit)
        if not self._parsed or known != (model.parameters.keys(), model.time_unit):
            names = CountNames(self.plant, model.parameters, model.time_unit)
            faults = list(checks.diagram_faults(self.plant))
            self._parsed = names, resolution.parsed(names, faults), faults
        return self._parsed

    def figures(self, model: Model) -> dict[str, Figure]:
        names, plant, _ = self.parsed(model)
        return figures_of(plant, names, model._activities)

    def read(self, model: Model, overrides: Overrides) -> "Reading":
        given = overrides and repr(dict(overrides) if hasattr(overrides, "items") else overrides)
        key = dict(model.parameters), dict(model._activities), dict(model.measures), model.time_unit, given or None
        if not self._last or self._last[0] != key:
            self._last = key, Reading(self, model, overrides)
        return self._last[1]

    def check(self, model: Model, overrides: Overrides, earlier: Iterable[Fault]) -> tuple[Compiled, Points]:
        reading = self.read(model, overrides)
        if faults := [*earlier, *reading.faults, *reading.value_faults]:
            raise ModelError(faults, model._origin)
        if reading.needs_states(model):
            compile_leniently(model, overrides).faults.raise_any()
        if not overrides:
            warn_once(model, reading.doubts)
        return reading.compiled, reading.points

    def outline(self, model: Model, figures: Collection[str] = ()) -> Model:
        """Its transitions only name the plant's parameters, and its tags are the words in the measures.

        The `figures` are parameters too.
        """
        (names, plant, _), outline, tags = self.parsed(model), _like(model), set[str]()

        def rewrite(function: str, inside: str) -> str | None:
            words = [_MEAN + inside.encode().hex()] if function == "mean" else words_of(inside)
            tags.update(words)
            return f"(1*time({words[0]}))" if function == "mean" else None

        outline.measures = {name: rewritten(text, rewrite) for name, text in model.measures.items()}
        used = {name: 0 for one in plant.formulas for name in names.parameters_in(one)}
        # To the power 0, a parameter may be in any unit of measure.
        formulas = [f'0*"{name}"^0' for name in used if not model.parameters or names.parameters.get(name)]
        formulas += [f"0*{named(name).text}^0" for name in figures]
        outline.parameters |= dict.fromkeys(figures if model.parameters else ())
        ends, nowhere = np.zeros(len(formulas), np.int32), np.zeros(0, int)
        outline._content = Diagram(
            ["the plant as a whole"],
            np.array([FAILED], np.int8),
            ends,
            ends,
            number=np.zeros(len(ends)),
            formula=np.arange(len(ends)),
            activity=none_for_each(len(ends)),
            formulas=formulas,
            state_tags=dict.fromkeys(sorted(tags - set(STATUSES)), nowhere),
            transition_tags=dict.fromkeys(sorted(tags), nowhere),
        )
        outline._initial, outline.resume, outline.restart = None, [], False
        return outline

    def structural(self, model: Model) -> dict[str, bool]:
        return self.read(model, None).structural

    def built(self, model: Model, overrides: Overrides) -> tuple["Reading", Built]:
        reading = self.read(model, overrides)
        if reading.faults:
            raise ModelError([*reading.faults, *reading.value_faults], model._origin)
        require_values(model, [name for name in reading.compiled.open if name in reading.structural])
        laws = dict(zip(reading.compiled.activities, reading.compiled.laws, strict=True))
        for name, given in reading.scope.law_overrides.items():  # see `drawn`
            laws[name] = Scope(Model(), None, Faults(model)).law(name, _with_own_parameters(model, name, given))
        rates = tuple((name, law.family.memoryless and str(law.arguments)) for name, law in laws.items())
        deciding = tuple((name, reading.values[name]) for name in reading.structural)
        key = deciding, rates, tuple(reading.values), model.time_unit
        if key not in self._built:
            sizes = [len(one.diagram.states) for one in self._built.values() if isinstance(one, Built)]
            if len(self._built) >= _KEPT or sum(sizes) > limits.UNIT_STATES / 3:
                self._built.clear()
            try:
                self._built[key] = build(reading.plant, reading.values, laws)
            except TooLarge as error:
                self._built[key] = error
            except ModelError as error:
                raise ModelError([*error.faults, *reading.value_faults], model._origin) from None
        if isinstance(found := self._built[key], TooLarge):
            raise TooLarge(str(found))
        return reading, found

    def drawn(self, model: Model, overrides: Overrides) -> Model:
        (reading, built), drawn = self.built(model, overrides), _like(model)
        drawn.parameters |= {name: None for name in reading.values if name not in model.parameters}
        # An activity may have given way to others, so a value for `g.mean` reaches them as a parameter of that name.
        laws, within_laws = dict(model._activities), reading.scope.law_overrides
        for name, given in within_laws.items():
            laws[name] = _with_own_parameters(model, name, given)
            drawn.parameters |= {f"{name}.{key}": value for key, value in given.items()}
        drawn._activities = {name: laws[declared] for name, declared in built.activities.items()}
        drawn._places = built.places | model._places
        drawn._places |= {
            ("activities", name): model._places.get(("activities", of), "") for name, of in built.activities.items()
        }
        drawn.resume = [] if model.restart else list(dict.fromkeys([*model.resume, *built.resume]))
        tagger = Tagger(built, reading.vocabulary, reading.expression)
        drawn.measures = {name: rewritten(text, tagger.rewrite) for name, text in model.measures.items()}
        drawn._content = tagger.diagram
        return drawn


def _like(model: Model) -> Model:
    like = copy.copy(model)
    like._plant = like._shown = None
    like.parameters, like._activities = dict(model.parameters), dict(model._activities)
    return like


def _with_own_parameters(model: Model, activity: str, keywords: Iterable[str]) -> str:
    return with_arguments(model._activities[activity], {key: f'"{activity}.{key}"' for key in keywords})


class Reading:
    """A plant at one parameter point. `faults` leave no diagram to build, unlike the `value_faults`."""

    def __init__(self, description: Description, model: Model, overrides: Overrides) -> None:
        names, written, faults = description.parsed(model)
        others = [name for name in given_values(overrides) if not names.parameters.get(str(name))]
        figures = chosen(description.figures(model), others) if others else {}
        outline = description.outline(model, figures)
        written = with_figures(written, {one: named(name) for name, one in figures.items()}) if figures else written
        self.compiled: Compiled = compile_leniently(outline, overrides)
        self.points: Points = evaluate_points(self.compiled)
        self.values = {name: float(value) for name, value in self.points.parameters.items()}
        self.faults = [*faults, *self.compiled.faults.found]
        self.scope = Scope(outline, overrides, Faults(model))
        self.vocabulary = Vocabulary(names, self.compiled.activities)
        self._time_unit = model.time_unit
        self.unsized = resolution.resolved(written, self.scope, self.faults)
        self._sized = resolution.sized(self.unsized, self.values, self.faults)
        self.plant = resolution.with_shares(self._sized)
        self.quantities: dict[Call, Quantity] = {}
        self._names_states = False
        for name, expression in self.compiled.measures.items():
            for call in expression.calls:
                try:
                    self.quantities[call] = self._quantity(call)
                except NeedsStates:
                    self._names_states = True
                except RpgtError as error:
                    self.faults.append(self.compiled.faults.fault(("measures", name), str(error)))

    def _quantity(self, call: Call) -> Quantity:
        if call.words and call.words[0].startswith(_MEAN):
            return Quantity("mean", self.expression(bytes.fromhex(call.words[0].removeprefix(_MEAN)).decode()))
        return self.vocabulary.quantity(call)

    def expression(self, text: str) -> Expression:
        return self.scope.resolve(self.vocabulary.names.parse(text.strip(), is_rate=False))

    def needs_states(self, model: Model) -> bool:
        """Whether the model says something that only the plant's diagram can give a meaning."""
        return self._names_states or model._initial not in (None, "S0") or model.restart or bool(model.resume)

    @cached_property
    def laws(self) -> dict[str, Law]:
        return dict(zip(self.compiled.activities, self.points.first_laws, strict=True))

    @cached_property
    def structural(self) -> dict[str, bool]:
        deciding, definitions = resolution.deciding(self.unsized, self._means), self.compiled.parameters
        whole = with_all_used(definitions, (name for name, is_whole in deciding.items() if is_whole))
        used = with_all_used(definitions, deciding)
        return {name: name in whole for name in definitions if name in used}

    @property
    def _means(self) -> list[Expression]:
        return [one.expression for one in self.quantities.values() if one.kind == "mean" and one.expression]

    @property
    def lacking(self) -> list[str]:
        """The open parameters that its numbers depend on."""
        used = {*self.compiled.lacking(), *self.compiled.parameters_in(self._means)}
        return [name for name in self.compiled.open if name in used]

    @cached_property
    def value_faults(self) -> list[Fault]:
        found = [*self.points.faults.get(0, []), *checks.value_faults(self._sized, self.values)]
        if self.faults or any(math.isnan(self.values[name]) for name in self.structural):
            return found
        return [*found, *checks.start_faults(self.plant, self.values)]

    @property
    def doubts(self) -> list[str]:
        found = [*map(str, checks.doubts(self.unsized, self.values, self.laws, self._time_unit))]
        return [*found[:10], *(message for _, message in self.scope.doubts)]
