"""The one place that chooses among the engines: each is asked in turn for the measures that are still wanted."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from types import ModuleType

from rpgt.engines.interface import Answer, ByState, Declined, Interrupted, Question
from rpgt.errors import RpgtError
from rpgt.model.model import TooLarge
from rpgt.model.names import Names, listed

ENGINES = {
    "regenerative": ("circuits", "reduction", "iteration", "direct"),
    "product_form": ("product_form",),
    "phases": ("phases",),
    "simulation": ("simulation",),
}
"""Each package, in the order in which they are tried, with the methods that a user can name."""
_OF_DIAGRAMS = ("regenerative", "phases")
_FIRST = {method: at for at, methods in enumerate(ENGINES.values()) for method in methods}
METHODS = ("auto", *_FIRST)
INTERRUPTED = "interrupted"
"""In place of the method, for a measure that was not reached."""


@dataclass
class Answers:
    """What the engines gave together. Values, errors and methods are by measure."""

    values: dict[str, float] = field(default_factory=dict)
    errors: dict[str, float] = field(default_factory=dict)
    methods: dict[str, str] = field(default_factory=dict)
    by_state: ByState | None = None
    notes: list[str] = field(default_factory=list)
    declined: dict[str, str] = field(default_factory=dict)
    """Why each engine that was asked gave nothing."""

    def add(self, answer: Answer, measures: Sequence[str]) -> None:
        values, errors = answer.values, answer.errors
        self.values |= {name: float(values[name]) for name in measures}
        self.errors |= dict.fromkeys(measures, 0.0) | {name: float(errors[name]) for name in errors if name in measures}
        self.methods |= dict.fromkeys(measures, answer.method)
        self.by_state = self.by_state or answer.by_state
        self.notes += answer.notes


def method_named(typed: object) -> str:
    name = str(typed).lower().replace("-", "_").replace(" ", "_")
    return name if name in METHODS else Names(METHODS, "method").find(name)


def ask(question: Question, measures: Sequence[str], *, exact: bool = False, simulate: bool = True) -> Answers:
    """Each measure from the first engine that can give it, beginning with the one that the question names.

    Without `simulate`, the measures that only a simulation could give are left out.
    """
    found, wanted = Answers(), list(measures)
    for engine in list(ENGINES)[_FIRST.get(question.method, 0) : -1 if exact or not simulate else None]:
        if not wanted:
            break
        try:
            if engine in _OF_DIAGRAMS and question.method == "auto" and question.model._plant and question.plant:
                overlap = question.plant.overlap if engine == "regenerative" else None
                if why := overlap or question.why_no_diagram:
                    raise Declined(why)
            answer: Answer = _module(engine).answer(question, wanted)
        except (Declined, TooLarge) as reason:
            if question.method != "auto":
                raise Declined(f"{reason}. The method 'auto' finds one that applies") from None
            found.declined[engine] = str(reason)
            continue
        except KeyboardInterrupt as interrupt:
            raise _with_what_is_known(interrupt, found, wanted) from None
        given = [name for name in wanted if name in answer.values and not (exact and answer.errors.get(name))]
        if given:
            found.add(answer, given)
            wanted = [name for name in wanted if name not in found.values] if given != wanted else []
        if question.method != "auto":
            question = question.with_method("auto")
    if simulate and wanted:
        raise RpgtError(_refusal(found, wanted, exact))
    return found


@cache
def _module(engine: str) -> ModuleType:
    return import_module(f"rpgt.engines.{engine}.engine")


def _with_what_is_known(interrupt: KeyboardInterrupt, found: Answers, wanted: list[str]) -> KeyboardInterrupt:
    """The earlier engines' answers are worth showing too, even if this one has nothing yet."""
    if isinstance(interrupt, Interrupted):
        found.add(interrupt.answer, [name for name in wanted if name in interrupt.answer.values])
    if not found.values:
        return interrupt
    rest = [name for name in wanted if name not in found.values]
    unknown = Answer(INTERRUPTED, dict.fromkeys(rest, math.nan), dict.fromkeys(rest, math.inf))
    found.add(unknown, rest)
    known = Interrupted(unknown)
    known.result = found
    return known


def _refusal(found: Answers, missing: list[str], exact: bool) -> str:
    what = f" for {listed(missing)}" if "availability" in found.values else ""
    if not exact:
        return f"no method gives an answer{what}: {next(reversed(found.declined.values()), 'none applies')}"
    why = next(iter(found.declined.values()), "the method that was named is approximate")
    return f"there is no exact answer{what}: {why}. Without exact, the answer comes with its error"
