"""Activities that start together and race each other and a rate Λ, in symbols.

Activity i wins with the chance ∫ exp(-Λt) gᵢ(t) Π_{j≠i} S_j(t) dt, and the race lasts ∫ exp(-Λt) Π S_j(t) dt.
Uniform and deterministic laws cut these integrals into pieces, in the order that their ends have in the model's
own numbers.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import sympy

from rpgt.errors import RpgtError
from rpgt.model.laws import TIE, TOGETHER
from rpgt.symbolic.field import Ratio
from rpgt.symbolic.laws import SymbolicLaw, power_integral
from rpgt.symbolic.notation import Expr

_ENDS = {"deterministic": ("value", "value"), "uniform": ("low", "high")}


class Runner(NamedTuple):
    law: SymbolicLaw
    numbers: Mapping[str, Any]
    """The law's standard arguments in the model's own numbers."""


class _Mark(NamedTuple):
    number: float
    time: Ratio | None


def hopeless(laws: Sequence[tuple[str, Mapping[str, Any]]]) -> list[bool]:
    """For each law, by its kind and numbers: whether another is sure to end before it can."""
    spans = [
        [float(numbers[key][0]) for key in _ENDS[kind]] if kind in _ENDS else [0, math.inf] for kind, numbers in laws
    ]
    stop = min(last for _, last in spans)
    if sum(first == last <= stop * (1 + TOGETHER) for first, last in spans) > 1 and not any(
        first < last <= stop for first, last in spans
    ):
        raise RpgtError(TIE)
    others = [min(last for at, (_, last) in enumerate(spans) if at != own) for own in range(len(spans))]
    return [first >= other for (first, _), other in zip(spans, others, strict=True)]


def race(runners: Sequence[Runner], can_win: Sequence[bool], leak: Ratio, place: str) -> tuple[list[Ratio], Ratio]:
    """Each runner's chance of winning, and the mean time."""
    run = _Race(runners, leak, place)
    time = run.integral(None)

    def worth_sparing(at: int) -> int:
        """A deadline's chance needs no integral; but where its law is left open, it has no density to integrate."""
        law, numbers = runners[at]
        return 1 if "value" not in numbers else 2 if law.kind == "general" else 0

    # The chances add up to 1, which spares one integral.
    last = max((at for at, can in enumerate(can_win) if can), key=worth_sparing)
    wins = [run.win(at) if can and at != last else leak.field.zero for at, can in enumerate(can_win)]
    wins[last] = 1 - leak * time - sum(wins)
    return wins, time


class _Race:
    def __init__(self, runners: Sequence[Runner], leak: Ratio, place: str) -> None:
        self.runners, self.leak, self.place, self.field = runners, leak, place, leak.field
        self.laws = [runner.law for runner in runners]
        self.is_elementary = all(law.stages or law.kind in _ENDS for law in self.laws)
        marks = [
            [_Mark(float(numbers[key][0]), law.given[key]) for key in _ENDS[law.kind]]
            for law, numbers in runners
            if law.kind in _ENDS
        ]
        self.stop = min((last for _, last in marks), key=lambda mark: mark.number, default=_Mark(math.inf, None))
        inner = sorted((first for first, _ in marks if first.number < self.stop.number), key=lambda mark: mark.number)
        self.marks = [_Mark(-1.0, self.field.zero), *inner, self.stop]
        self.started = {
            at: float(numbers["low"][0]) for at, (law, numbers) in enumerate(runners) if law.kind == "uniform"
        }
        if len(marks) > 1 and not all(mark.time is None or mark.time.is_constant() for pair in marks for mark in pair):
            self.field.notation.condition(
                f"The formulas hold while the fixed times and the ends of the uniform times in {place} keep the order "
                "that they have now."
            )

    def curves(self, at: int, after: float) -> tuple[Expr, Expr]:
        """The density and the survival function just after a mark; of an Erlang law, without their exponential."""
        law, t = self.laws[at], self.field.notation.time
        if law.kind == "deterministic" or (law.kind == "uniform" and after < self.started[at]):
            return sympy.S.Zero, sympy.S.One
        if law.kind == "uniform":
            width = (law.given["high"] - law.given["low"]).expression
            return 1 / width, (law.given["high"].expression - t) / width
        if not law.stages:
            return law.curves()
        terms = [(t / law.scale.expression) ** k / math.factorial(k) for k in range(law.stages)]
        return terms[-1] / law.scale.expression, sympy.Add(*terms)

    def integrand(self, winner: int | None, after: float) -> Expr:
        return sympy.Mul(*(self.curves(at, after)[at != winner] for at in range(len(self.laws))))

    @property
    def decay(self) -> Ratio:
        return sum((1 / law.scale for law in self.laws if law.stages), self.leak)

    def win(self, at: int) -> Ratio:
        if self.laws[at].kind != "deterministic":
            return self.integral(at)
        deadline = self.laws[at].given["value"]
        survival = self.integrand(None, self.marks[-2].number).subs(self.field.notation.time, deadline.expression)
        return self.field.exp(-self.decay * deadline) * self.field.convert(survival)

    def integral(self, winner: int | None) -> Ratio:
        field, t = self.field, self.field.notation.time
        pieces = [
            (integrand, low.time, high.time)
            for low, high in pairwise(self.marks)
            if low.time is not None and (high.time is None or low.time != high.time)
            if (integrand := self.integrand(winner, low.number)) != 0
        ]
        if self.is_elementary:
            total = field.zero
            for integrand, low, high in pieces:
                for (n,), coefficient in sympy.Poly(integrand, t).terms():
                    total += field.convert(coefficient) * power_integral(n, self.decay, low, high)
            return total
        decay = sympy.exp(-self.decay.expression * t)
        integrals = (
            sympy.Integral(decay * integrand, (t, low.expression, sympy.oo if high is None else high.expression))
            for integrand, low, high in pieces
        )
        name = field.notation.name("I", sympy.Add(*integrals))
        what = "the mean time" if winner is None else f"the chance that {self.laws[winner].name} ends first"
        racing = " and ".join(law.name for law in self.laws)
        field.notation.note(f"{name} is {what} in {self.place}, where {racing} race. It is left as an integral.")
        return field.atom(name)
