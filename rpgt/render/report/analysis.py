"""What the sections of a report show, each thing worked out once, when it is first asked for.

What cannot be had is kept as the error that says why, so that a note can take its place.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, wraps
from typing import TYPE_CHECKING, TypeVar, cast

from rpgt import limits
from rpgt.engines.regenerative.explain import Circuits
from rpgt.engines.regenerative.structure import overlap_message
from rpgt.engines.solve import Solution, solve
from rpgt.errors import ModelError, RpgtError
from rpgt.model.compiled import Compiled
from rpgt.model.model import Model, words
from rpgt.model.names import names_in
from rpgt.model.points import Points
from rpgt.model.scope import Overrides
from rpgt.model.stand_ins import with_stand_ins
from rpgt.model.validation import check, with_states
from rpgt.render.declared import Declared
from rpgt.render.diagrams.draw import Drawing, draw
from rpgt.render.documents.document import Part, Picture, Text, left_out
from rpgt.render.symbols import Run, name_runs, unicode_name
from rpgt.studies.compare import Comparison, compare

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rpgt.symbolic.derivation import Derivation

FORMULA_STATES = 60
"""A larger model's report has numbers only."""
CHECKED_STATES = 3000
"""Past this, the direct solve may take very long."""
_FALLBACK_DPI = 150
"""Of the PNG that stands behind a plot's SVG in Word."""

T = TypeVar("T")


def attempt(work: Callable[[], T]) -> T | RpgtError:
    try:
        return work()
    except ModelError as error:  # without the file's path, which is no part of a report
        return RpgtError("; ".join(map(str, error.faults[:3])))
    except RpgtError as error:
        return error


class Analysis:
    """`formats` are those of each picture. Faults in the arguments are raised at once."""

    def __init__(
        self,
        model: Model,
        parameters: Overrides = None,
        base: str | None = None,
        keep: Iterable[str] | None = None,
        formats: tuple[str, ...] = ("svg",),
    ) -> None:
        self.model, self.formats = model, formats
        self._kept: dict[str, object] = {}
        self._drawing: Drawing | None = None
        self._checked = check(model, parameters)
        self.parameters = {} if parameters is None else dict(parameters.items())  # a pandas Series is as good
        self.outline = self._checked[0]
        """The parameters, activities and measures. Of a plant of units, it has none of the states."""
        self.values = {name: float(value) for name, value in self._checked[1].parameters.items()}
        self.is_plant = model._units() is not None
        kept = names_in(",".join(words(keep)), "keep")  # each of a list may have commas too
        self.keep = None if keep is None else [self.outline.parameter(name) for name in kept]
        self.asked_base = None
        if base is not None:
            if isinstance(self.written, RpgtError):
                raise RpgtError(f"there is no base state to choose: {self.written}")
            self.asked_base = self.states[self.compiled.diagram.index(base)]
            if self.declared and not self.obstacle:
                self.declared.check_base(base)

    @cached_property
    def written(self) -> tuple[Compiled, Points] | RpgtError:
        """With the states, if they are not too many."""
        return attempt(lambda: with_states(self.model, self.parameters)) if self.is_plant else self._checked

    @property
    def has_states(self) -> bool:
        return not isinstance(self.written, RpgtError)

    @property
    def compiled(self) -> Compiled:
        """The outline, unless `has_states`."""
        return self.outline if isinstance(self.written, RpgtError) else self.written[0]

    @property
    def points(self) -> Points:
        return self._checked[1] if isinstance(self.written, RpgtError) else self.written[1]

    @property
    def states(self) -> Sequence[str]:
        return self.compiled.diagram.states

    @cached_property
    def declared(self) -> Declared | None:
        if not self.has_states or len(self.states) > limits.CIRCUIT_STATES:
            return None
        return Declared(self.compiled, with_stand_ins(self.compiled, self.points))

    @cached_property
    def obstacle(self) -> str | None:
        """Why there are no regeneration points to work from, if so."""
        if not self.has_states:
            return str(self.written)
        overlaps = self.declared.structure.overlaps if self.declared else []
        return f"they need regeneration points, and here {overlap_message(overlaps)}" if overlaps else None

    @property
    def has_numbers(self) -> bool:
        """Whether the diagram, as the papers read it, has them."""
        return self.declared is not None and self.declared.has_numbers and not self.compiled.lacking()

    @cached_property
    def circuits(self) -> Circuits | RpgtError:
        if (declared := self.declared) is None:
            return RpgtError(f"the model has more than {limits.CIRCUIT_STATES} states")
        return attempt(lambda: declared.circuits(self.asked_base))

    @property
    def base(self) -> str | None:
        """The one base state of the whole report."""
        if self.obstacle:
            return None
        return self.circuits.base if isinstance(self.circuits, Circuits) else self.asked_base

    @cached_property
    def solution(self) -> Solution | RpgtError:
        if lacking := self.outline.lacking():
            return RpgtError(f"no value is given for {', '.join(map(unicode_name, lacking))}")
        base = None if self.asked_base is None else self.base
        return attempt(lambda: solve(self.model, self.parameters, base=base))

    @property
    def is_quick(self) -> bool:
        """Whether the model can be solved again at many points while the user waits."""
        return not self.obstacle and len(self.states) <= FORMULA_STATES

    @cached_property
    def comparison(self) -> Comparison | RpgtError:
        if isinstance(self.solution, RpgtError):
            return RpgtError("there are no numbers to check")
        if not self.has_states or len(self.states) > CHECKED_STATES:
            return RpgtError(f"a report has it for up to {CHECKED_STATES:,} states")
        base = self.base if self.solution.base is not None else None
        return attempt(lambda: compare(self.model, self.parameters, base=base))

    def kept(self, name: str, make: Callable[[], T]) -> T:
        """What several sections share, such as the named parts that have been shown."""
        if name not in self._kept:
            self._kept[name] = make()
        return cast(T, self._kept[name])

    def derive(self, level: str, keep: list[str] | None = None) -> "Derivation":
        """A new derivation. It and its formulas may raise."""
        from rpgt.symbolic.derivation import derive

        if len(self.states) > FORMULA_STATES:
            raise RpgtError(f"a report has formulas for up to {FORMULA_STATES} states")
        return derive(self.model, level, self.keep if level == "parameters" else keep, self.parameters, self.base)

    def diagram(self, name: str, caption: Text, base: str | None = None) -> Part:
        def contents() -> dict[str, bytes]:
            # A second picture takes the places of the first, which spares the search for them.
            pos = self._drawing.pos if self._drawing else None
            self._drawing = draw(self.model, base=base, parameters=self.parameters, pos=pos)  # type: ignore[arg-type]
            kinds = ["preview" if kind == "png" else kind for kind in self.formats]
            return dict(zip(self.formats, self._drawing._contents(*kinds), strict=True))

        found = attempt(contents)
        return left_out("The diagram is", found) if isinstance(found, RpgtError) else Picture(name, caption, found)

    def circuits_diagram(self, found: Circuits) -> list[Part]:
        """Nothing, if there is no circuit to mark or the diagram is large."""
        caption = [Run("The primary and secondary circuits from "), *name_runs(found.base)]
        is_drawn = found.levels and len(self.states) <= FORMULA_STATES
        return [self.diagram("circuits", caption, found.base)] if is_drawn else []

    def plot(self, name: str, caption: Text, make: Callable[[], "Figure"]) -> Part:
        from rpgt.render.figures import figure_bytes

        if isinstance(figure := attempt(make), RpgtError):
            return left_out("The plot is", figure)
        return Picture(name, caption, {kind: figure_bytes(figure, kind, _FALLBACK_DPI) for kind in self.formats})


Section = Callable[[Analysis], list[Part]]


def _unless(what: str, why_not: Callable[[Analysis], object]) -> Callable[[Section], Section]:
    def guarded(section: Section) -> Section:
        @wraps(section)
        def or_note(analysis: Analysis) -> list[Part]:
            return [left_out(what, reason)] if (reason := why_not(analysis)) else section(analysis)

        return or_note

    return guarded


by_state = _unless("The states and their diagram are", lambda analysis: not analysis.has_states and analysis.written)
"""For a section that needs the states."""
regenerative = _unless("The transition probabilities, circuits and formulas are", lambda analysis: analysis.obstacle)
"""For a section that rests on regeneration points."""
