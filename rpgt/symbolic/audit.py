"""`audit`: whether a printed number or a hand-derived formula is right for a model."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from decimal import Decimal

import numpy as np

from rpgt.display import Displayed
from rpgt.engines.regenerative.structure import ageing_by_the_laws, regeneration, switched_on
from rpgt.errors import RpgtError
from rpgt.model.compiled import Compiled
from rpgt.model.expression import Call, Expression, Step
from rpgt.model.model import Model
from rpgt.model.names import listed, shown
from rpgt.model.scope import Overrides
from rpgt.model.stand_ins import with_stand_ins
from rpgt.model.validation import prepare, with_states
from rpgt.symbolic.claims import Formula, printed_number, read_formula
from rpgt.symbolic.judge import SOLVED_TO, Judge, agree
from rpgt.symbolic.layout import refuse_overlaps
from rpgt.symbolic.trials import Trial, simplest, trials


@dataclass(frozen=True)
class Audit(Displayed):
    """The verdict. `exact` and `claimed` are the two values at the counterexample, or else at the first trial."""

    measure: str
    claim: str
    holds: bool
    exact: float
    claimed: float
    parameters: Mapping[str, float] = field(default_factory=dict)
    laws: Mapping[str, str] = field(default_factory=dict)
    """With `parameters`: what differs there from the model as given."""
    trials: int = 1
    """The points at which the two were compared."""
    notes: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.holds


def audit(model: Model, measure: str, claim: str | float, *, parameters: Overrides = None, seed: int = 0) -> Audit:
    """Judge a claim about a measure, or about a kernel symbol such as "V(S8,S0)".

    A number holds if the exact value rounds to its printed digits. A formula is tried at the model's values and at
    seeded random ones and, if it is in kernel symbols or transforms, with other laws.

    >>> import rpgt
    >>> boiler = rpgt.example("hybrid_boiler")
    >>> audit(boiler, "availability", "0.665").holds, audit(boiler, "p(S4,S0)", "h/(3*m + h)").holds
    (True, False)
    """
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer):
        raise RpgtError(f"the seed must be a whole number, not {shown(seed)}")
    measure, claim = str(measure), str(claim)
    right_side = re.sub(rf"(?i)^\s*{re.escape(measure)}\s*=", "", claim)
    number = printed_number(right_side)
    compiled, points = (prepare if number else with_states)(model, parameters)
    points = with_stand_ins(compiled, points)
    refuse_overlaps(regeneration(compiled, switched_on(compiled, points), ageing_by_the_laws(compiled)))
    with _reading("the measure"):
        subject = _subject(measure, compiled)
    with _reading("the claim"):
        formulas = [subject] if number else [subject, read_formula(right_side, compiled)]
    judge = Judge(compiled, points, formulas)
    own = Trial(compiled, points, {}, {}, {})
    if number:
        verdict = _by_digits(Audit(measure, claim, False, judge.values(own)[0][0], float(number[0])), *number)
    else:
        is_constant = formulas[-1].is_constant(compiled) and not compiled.open
        tried = [own] if is_constant else trials(compiled, points, int(seed), judge.open_laws())
        verdict = _by_trials(Audit(measure, claim, True, math.nan, math.nan, trials=0), judge, tried)
    return replace(verdict, notes=(*verdict.notes, *judge.symbols.notes))


@contextmanager
def _reading(what: str) -> Iterator[None]:
    try:
        yield
    except RpgtError as error:
        raise RpgtError(f"{what}: {error}") from None


def _subject(measure: str, compiled: Compiled) -> Formula:
    """A measure's name, whatever its letters; or else a kernel symbol, or any formula in those."""
    try:
        return Formula(Expression(measure, (Step("call", Call("measure", (compiled.measure(measure),))),)), {}, {})
    except RpgtError:
        if "(" not in measure:
            raise
    return read_formula(measure, compiled)


def _by_digits(verdict: Audit, number: Decimal, last_digit: Decimal) -> Audit:
    if not (math.isfinite(verdict.exact) and number.is_finite()):
        return replace(verdict, holds=verdict.exact == verdict.claimed)
    exact = Decimal(verdict.exact)
    slack = abs(exact) * Decimal(SOLVED_TO)
    holds = abs(exact - number) <= last_digit / 2 + slack
    is_cut = not holds and 0 < abs(exact) - abs(number) < last_digit and exact * number >= 0
    notes = ("The printed digits are the exact value's cut short, not rounded.",) if is_cut else ()
    return replace(verdict, holds=holds, notes=notes)


def _by_trials(verdict: Audit, judge: Judge, tried: Iterable[Trial]) -> Audit:
    agreed: list[Trial] = []
    unclear: list[Audit] = []
    refusal, own_is_unclear = None, False
    for trial in tried:
        try:
            (exact, doubt), (claimed, rounding) = judge.values(trial)
        except RpgtError as error:
            if trial.is_own:
                raise
            refusal = error
            continue
        here = replace(verdict, exact=exact, claimed=claimed, parameters=trial.parameters, laws=trial.laws)
        agrees = agree(exact, claimed, doubt + rounding)
        if agrees is None:
            unclear.append(here)
            own_is_unclear |= trial.is_own
        elif agrees:
            verdict = verdict if agreed else here
            agreed.append(trial)
        else:
            if not trial.is_own:
                trial = simplest(judge.compiled, trial, judge.is_wrong)
                (exact, _), (claimed, _) = judge.values(trial)
                here = replace(here, exact=exact, claimed=claimed, parameters=trial.parameters, laws=trial.laws)
            fits = bool(agreed) and agreed[0].is_own
            notes = ("It agrees at the model's own values, but not everywhere.",) if fits else ()
            return replace(here, holds=False, trials=len(agreed) + 1, notes=notes)
    if agreed:
        return replace(verdict, trials=len(agreed), notes=tuple(_coverage(judge.compiled, agreed, own_is_unclear)))
    if unclear and all(math.isfinite(one.exact) and not math.isfinite(one.claimed) for one in unclear):
        return replace(unclear[0], holds=False, trials=len(unclear))
    raise refusal or RpgtError(
        "the claim cannot be judged: at every point tried, one side has no value or no sure digits"
    )


def _coverage(compiled: Compiled, agreed: list[Trial], own_is_unclear: bool) -> Iterator[str]:
    """What the trials that agreed do and do not show."""
    if own_is_unclear:
        yield "At the model's own values the formula is 0/0 or loses its digits, so that point did not count."
    if laws := [name for name in compiled.activities if any(name in trial.laws for trial in agreed)]:
        yield f"Other laws were tried for {listed(laws)}."
    free = (name for name, definition in compiled.parameters.items() if not definition.names)
    if fixed := [name for name in free if not any(name in trial.parameters for trial in agreed)]:
        yield f"Tried only at the model's own value of {listed(fixed)}."
