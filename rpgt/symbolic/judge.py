"""The values of an audit's subject and claim at one trial, and whether they agree within their rounding errors."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from rpgt.engines.regenerative.engine import solved
from rpgt.engines.regenerative.methods import Solver
from rpgt.errors import RpgtError
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import Floats
from rpgt.model.expression import Algebra, Call
from rpgt.model.points import Points
from rpgt.symbolic.claim_integrals import Quadrature
from rpgt.symbolic.claim_symbols import ClaimSymbols, transform_value
from rpgt.symbolic.claims import CLAIMS, KERNEL_FUNCTIONS, Formula
from rpgt.symbolic.numbers import Numbers
from rpgt.symbolic.trials import Trial

TOLERANCE = 1e-8
"""The relative difference up to which a formula agrees, besides what rounding can do to it."""
SOLVED_TO, _INTEGRATED_TO, _ROUNDING = 1e-12, 1e-11, 3e-16
_SAMPLES = 12
_TELLING = 1e-4
"""A trial in which rounding can move the claim by more than this fraction does not count for it."""


class Judge:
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
        return agree(exact, claimed, doubt + rounding) is False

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

    def _blurred(self, value: Floats | float, error: float = SOLVED_TO) -> Floats:
        """The value, and after it some samples of what it might have been."""
        return value * (1 + error * np.append(0, self.chance.normal(size=_SAMPLES)))

    def _algebra(self) -> Algebra:
        def rounding(operation: Callable[..., Floats]) -> Callable[..., Floats]:
            return lambda *operands: self._blurred(operation(*operands), _ROUNDING)

        def power(base: Floats, exponent: Floats) -> Floats:
            return np.power(base, np.where(base < 0, exponent[0], exponent))  # a whole exponent must stay whole

        def quotient(above: Floats, below: Floats) -> Floats:
            """Where the divisor may as well be 0, the quotient may be anything."""
            return np.append(above[0] / below[0], above[1:] / (below[1:] * (np.ptp(below) <= abs(below[0]))))

        return {key: rounding(operation) for key, operation in {**CLAIMS, "^": power, "/": quotient}.items()}


def agree(exact: float, claimed: float, rounding: float) -> bool | None:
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
