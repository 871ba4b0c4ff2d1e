"""`audit`: whether a printed number or a hand-derived formula is right for a model."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cache

import numpy as np

from rpgt.display import Displayed
from rpgt.engines.regenerative.engine import solved
from rpgt.engines.regenerative.methods import Solver
from rpgt.engines.regenerative.structure import ageing_by_the_laws, regeneration, switched_on
from rpgt.errors import RpgtError
from rpgt.model.compiled import Compiled, Overrides
from rpgt.model.diagram import Floats
from rpgt.model.expression import Algebra, Call, Expression, Step
from rpgt.model.model import Model
from rpgt.model.names import listed, shown
from rpgt.model.points import Points
from rpgt.model.stand_ins import with_stand_ins
from rpgt.model.validation import prepare, with_states
from rpgt.symbolic.claim_integrals import Quadrature
from rpgt.symbolic.claim_symbols import ClaimSymbols, transform_value
from rpgt.symbolic.claims import CLAIMS, KERNEL_FUNCTIONS, Formula, printed_number, read_formula
from rpgt.symbolic.layout import refuse_overlaps
from rpgt.symbolic.numbers import Numbers
from rpgt.symbolic.trials import Trial, simplest, trials

TOLERANCE = 1e-8
"""The relative difference up to which a formula agrees, besides what rounding can do to it."""
_SOLVED_TO, _INTEGRATED_TO, _ROUNDING = 1e-12, 1e-11, 3e-16
_SAMPLES = 12
_TELLING = 1e-4
"""A trial in which rounding can move the claim by more than this fraction does not count for it."""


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
    judge = _Judge(compiled, points, formulas)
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


class _Judge:
    """Works out the subject and the claim at a trial."""

    def __init__(self, compiled: Compiled, points: Points, formulas: list[Formula]) -> None:
        self.compiled, self.formulas = compiled, formulas
        subject = formulas[0].expression
        self.symbols = ClaimSymbols(compiled, points, for_mtsf=subject.calls == (Call("measure", ("mtsf",)),))
        calls = (call for formula in formulas for call in formula.expression.calls)
        self.readers = {call: self.symbols.reader(call) for call in calls if call.function in KERNEL_FUNCTIONS}
        self.chance = np.random.default_rng(0)

    def open_laws(self) -> list[int]:
        """The activities for which the claim should hold whatever their law: it names no parameter of theirs."""
        compiled, claim = self.compiled, self.formulas[-1]
        if claim.integrals or not claim.expression.calls:  # any other law is written out in it
            return [at for at in range(len(compiled.laws)) if claim.names_law(at) and self.symbols.layout.ageing[at]]
        named = compiled.parameters_in([formula.expression for formula in self.formulas])
        return [
            at
            for at, law in enumerate(compiled.laws)
            if self.symbols.layout.ageing[at]
            and (claim.names_law(at) or not named & compiled.parameters_in(law.arguments.values()))
        ]

    def is_wrong(self, trial: Trial) -> bool:
        try:
            (exact, doubt), (claimed, rounding) = self.values(trial)
        except RpgtError:
            return False
        return _agree(exact, claimed, doubt + rounding) is False

    def values(self, trial: Trial) -> list[tuple[float, float]]:
        """For each formula its value, and how far rounding can have moved that."""
        numbers = Numbers(trial.compiled, trial.points)
        solution = cache(lambda: solved(trial.compiled, trial.points, Solver("auto", choose_bases=False), None).values)

        found = []
        with np.errstate(all="ignore"):
            for expression, transforms, integrals in self.formulas:
                inputs: dict[str | Call, Floats] = {}
                for name in expression.names:
                    given = name in trial.points.parameters
                    inputs[name] = (
                        self._blurred(trial.points.parameters[name], 0) if given else self._blurred(solution()[name])
                    )
                for call in expression.calls:
                    if call in transforms:
                        inputs[call] = self._blurred(transform_value(transforms[call], numbers))
                    elif call in integrals:
                        quadrature = Quadrature(integrals, trial.points, CLAIMS)
                        inputs[call] = self._blurred(quadrature.value(call, {}), quadrature.error + _INTEGRATED_TO)
                    else:
                        reader = self.readers.get(call)
                        inputs[call] = self._blurred(reader(numbers) if reader else solution()[call.words[0]])
                value, *samples = expression.evaluate(inputs, self._algebra()).tolist()
                found.append((value, float(np.fmax.reduce(np.abs(np.subtract(samples, value))))))
        return found

    def _blurred(self, value: Floats | float, error: float = _SOLVED_TO) -> Floats:
        """The value, and after it some samples of what it might have been."""
        return value * (1 + error * np.append(0, self.chance.normal(size=_SAMPLES)))

    def _algebra(self) -> Algebra:
        def rounding(operation: Callable[..., Floats]) -> Callable[..., Floats]:
            return lambda *operands: self._blurred(operation(*operands), _ROUNDING)

        def power(base: Floats, exponent: Floats) -> Floats:
            return np.power(base, np.where(base < 0, exponent[0], exponent))  # a whole exponent must stay whole

        return {key: rounding(operation) for key, operation in {**CLAIMS, "^": power}.items()}


def _by_digits(verdict: Audit, number: Decimal, last_digit: Decimal) -> Audit:
    if not (math.isfinite(verdict.exact) and number.is_finite()):
        return replace(verdict, holds=verdict.exact == verdict.claimed)
    exact = Decimal(verdict.exact)
    slack = abs(exact) * Decimal(_SOLVED_TO)
    holds = abs(exact - number) <= last_digit / 2 + slack
    is_cut = not holds and 0 < abs(exact) - abs(number) < last_digit and exact * number >= 0
    notes = ("The printed digits are the exact value's cut short, not rounded.",) if is_cut else ()
    return replace(verdict, holds=holds, notes=notes)


def _by_trials(verdict: Audit, judge: _Judge, tried: Iterable[Trial]) -> Audit:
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
        agrees = _agree(exact, claimed, doubt + rounding)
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


def _agree(exact: float, claimed: float, rounding: float) -> bool | None:
    """None if this point cannot tell."""
    if math.isinf(exact):
        return None if math.isnan(claimed) else claimed == exact or rounding >= abs(claimed) / 2 > 0
    if not all(map(math.isfinite, (exact, claimed, rounding))):
        return None
    if rounding > abs(claimed) / 10 and abs(claimed) > abs(exact) > 0:
        return None  # it divides by what may as well be 0
    if abs(claimed - exact) > TOLERANCE * abs(exact) + 10 * rounding:
        return False
    return True if rounding <= _TELLING * abs(exact) or not exact else None


def _coverage(compiled: Compiled, agreed: list[Trial], own_is_unclear: bool) -> Iterator[str]:
    """What the trials that agreed do and do not show."""
    if own_is_unclear:
        yield "At the model's own values the formula is 0/0 or loses its digits, so that point did not count."
    if laws := [name for name in compiled.activities if any(name in trial.laws for trial in agreed)]:
        yield f"Other laws were tried for {listed(laws)}."
    free = (name for name, definition in compiled.parameters.items() if not definition.names)
    if fixed := [name for name in free if not any(name in trial.parameters for trial in agreed)]:
        yield f"Tried only at the model's own value of {listed(fixed)}."
