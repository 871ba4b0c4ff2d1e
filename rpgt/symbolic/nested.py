"""The level `kernel`: V as sums over paths with the circuits nested in them, and the measures in V, p and μ."""

from collections import Counter
from collections.abc import Callable
from functools import cached_property

import sympy

from rpgt.engines.regenerative.arithmetic import Successors
from rpgt.engines.regenerative.circuits import TooManyCircuits
from rpgt.engines.regenerative.path_probabilities import CircuitSum
from rpgt.model.expression import Call
from rpgt.symbolic.field import Ratio
from rpgt.symbolic.layout import KernelSymbols, Layout, Term
from rpgt.symbolic.notation import Expr, Fraction, TooLarge, size_of
from rpgt.symbolic.setting import Setting

PATHS = 2000
STATES = 120
_REPEATED, _LONG = 4, 24
"""A sum of circuits gets a name if it is repeated and has more symbols than the first, or has more than the second."""


class Nested:
    def __init__(self, setting: Setting, symbols: KernelSymbols, bases: Callable[[], list[int]]) -> None:
        self.setting, self.layout, self.notation = setting, setting.layout, setting.notation
        self.symbols, self.bases = symbols, bases

    def _row(self, layout: Layout, entry: int, until_failure: bool = False) -> dict[int, Expr]:
        exits = (self.layout.first if until_failure else layout).exits[entry]
        ways = {to: ways for to, ways in exits.items() if not (until_failure and layout.failed[to])}
        return {to: self.symbols.firings(layout, entry, transitions) for to, transitions in ways.items()}

    def _sums(self, p: Successors, start: int, payoffs: list[dict[int, Expr]], *, with_return: bool) -> list[Expr]:
        """Σ V(start, j) · payoff[j] for each payoff and then, if asked for, 1 - L at the start."""
        loops: dict[Expr, Expr] = {}

        def rule(circuits: list[Expr]) -> Expr:
            return sympy.S.One - loops.setdefault(sympy.Add(*circuits), sympy.Symbol(f"\0{len(loops)}"))

        if len(p) > STATES:
            raise TooLarge(f"level kernel takes up to {STATES} regenerative states, and this has {len(p)}")
        states = list(p)
        numbered = {states.index(i): {states.index(j): chance for j, chance in p[i].items() if j in p} for i in p}
        try:
            _count_paths(numbered, states.index(start), with_return=with_return)
            sums, first = CircuitSum(numbered, sympy.S.One, rule, PATHS), states.index(start)
            paths = {tuple(states[at] for at in path): weight for path, weight in sums.paths(first, sums.everything)}
            last = [sums.no_return(first, sums.everything) or sympy.S.One] if with_return else []
        except TooManyCircuits:
            raise TooLarge(f"level kernel sums over at most {PATHS // 10} circuits and {PATHS:,} paths") from None
        steps = {path: weight / paths.get(path[:-1], 1) for path, weight in paths.items()}
        return self._name_loops([*(_along(steps, payoff) for payoff in payoffs), *last], loops)

    def _name_loops(self, formulas: list[Expr], loops: dict[Expr, Expr]) -> list[Expr]:
        uses = Counter(node for formula in [*formulas, *loops] for node in sympy.preorder_traversal(formula))
        written: dict[Expr, Expr] = {}
        for circuits, placeholder in loops.items():
            circuits = circuits.xreplace(written)
            size = size_of(circuits, _LONG)
            is_named = size > _LONG or (size > _REPEATED and uses[placeholder] > 1)
            written[placeholder] = self.notation.name("L", circuits) if is_named else circuits
        return [formula.xreplace(written) for formula in formulas]

    @cached_property
    def _visits(self) -> dict[int, Expr]:
        visits: dict[int, Expr] = {}
        for states, base in zip(self.layout.closed, self.bases(), strict=True):
            p = {entry: self._row(self.layout, entry) for entry in states}
            sums = self._sums(p, base, [{state: sympy.S.One} for state in states], with_return=False)
            visits |= zip(states, sums, strict=True)
        return visits

    @cached_property
    def _chances(self) -> list[Expr]:
        """Of ending in each closed class."""
        if len(self.layout.closed) == 1:
            return [sympy.S.One]
        p = {entry: self._row(self.layout, entry) for entry in self.layout.classes.transient.tolist()}
        into = [{i: sympy.Add(*(p[i].get(j, 0) for j in states)) for i in p} for states in self.layout.closed]
        *flows, no_return = self._sums(p, self.layout.compiled.initial, into, with_return=True)
        self.notation.note("The system can end in several closed classes of states; the parts P are their chances.")
        return [self.notation.name("P", flow / no_return) for flow in flows]

    def _mtsf(self) -> Fraction:
        layout = self.layout
        if (by_shape := layout.mtsf_by_shape()) is not None:
            return Fraction(by_shape)
        own = {entry: self.symbols.until_failure(entry) for entry in layout.first.classes.transient.tolist()}
        p = {entry: self._row(own[entry], entry, until_failure=True) for entry in own}
        times = {entry: self.symbols.time(own[entry], entry, layout.first.states[entry]) for entry in own}
        return Fraction(*self._sums(p, layout.compiled.initial, [times], with_return=True))

    def _earned(self, call: Call, entry: int) -> Expr:
        layout, (kind, members) = self.layout, self.layout.compiled.quantities[call]
        if kind == "flow":
            return self.symbols.firings(layout, entry, (at for at in layout.transitions(entry) if members[at]))
        by_worth: dict[Expr, list[int]] = {}
        for state in layout.states[entry]:
            worth = (
                self.setting.capacity(state).expression if kind == "capacity" else sympy.Integer(int(members[state]))
            )
            by_worth.setdefault(worth, []).append(state)
        if layout.absorbs(entry):
            return next(iter(by_worth))
        return sympy.Add(*(worth * self.symbols.time(layout, entry, states) for worth, states in by_worth.items()))

    def _per_cycle(self, states: list[int], base: int, earned: Callable[[int], Expr]) -> Expr:
        return sympy.Add(*((1 if j == base else self.symbols.visits(base, j)) * earned(j) for j in states))

    def _long_run(self, call: Call, states: list[int], base: int) -> Fraction:
        layout, earned = self.layout, self._per_cycle(states, base, lambda entry: self._earned(call, entry))
        if layout.absorbs(base) or earned == 0:
            return Fraction(earned)
        cycle = self._per_cycle(states, base, lambda entry: self.symbols.time(layout, entry, layout.states[entry]))
        if earned == cycle:
            return Fraction(sympy.S.One)
        return Fraction(earned, self.notation.name("D", cycle, alone=len(self.layout.closed) == 1))

    def _quantity(self, call: Call) -> Fraction:
        if self.layout.compiled.quantities[call].kind == "mtsf":
            return self._mtsf()
        parts = [
            self._long_run(call, states, base) for states, base in zip(self.layout.closed, self.bases(), strict=True)
        ]
        if len(parts) == 1:
            return parts[0]
        return Fraction(
            sympy.Add(*(chance * part.expression for chance, part in zip(self._chances, parts, strict=True)))
        )

    def measure(self, name: str) -> Fraction:
        field, measures = self.setting.field, self.layout.compiled.measures
        expression, values = measures[name], dict(self.setting.values)
        quantities = {call: self._quantity(call) for call in expression.calls}
        if len(expression.steps) == 1 and quantities:
            return next(iter(quantities.values()))
        # While the user's arithmetic is done, each sum is one symbol, so that it is not multiplied out.
        sums: dict[Expr, Expr] = {}

        def held(part: Expr) -> Ratio:
            return field.convert(sums.setdefault(part, sympy.Dummy()) if part.is_Add else part)

        values |= {call: held(top) / held(bottom) for call, (top, bottom) in quantities.items()}
        values |= {used: field.atom(sympy.Symbol(used)) for used in expression.names if used not in values}
        value = expression.evaluate(values, self.setting.algebra)
        if not isinstance(value, Ratio):
            fraction = Fraction(value)
        elif any(used not in self.setting.values for used in expression.names):
            fraction = Fraction(_spread(field.fraction(value)))
        else:
            fraction = field.fraction(value)
        return Fraction(*(part.xreplace({dummy: part for part, dummy in sums.items()}) for part in fraction))

    def check(self, name: str) -> None:
        self.measure(name)
        self._visits  # noqa: B018

    def term(self, symbol: Expr, term: Term) -> Expr:
        is_sure = not term.is_time and self.symbols.firings(term.layout, term.entry, term.members) == 1
        return sympy.S.One if is_sure else symbol

    def visits(self, base: int, state: int) -> Expr:
        return self._visits[state]


def _count_paths(p: Successors, start: int, *, with_return: bool) -> None:
    """The same enumeration in whole numbers, which comes to its limit far sooner than one in symbols."""
    sums = CircuitSum({state: dict.fromkeys(row, 1) for state, row in p.items()}, 1, lambda _: 1, PATHS)
    sums.visits(start)
    if with_return:
        sums.no_return(start, sums.everything)


def _along(steps: dict[tuple[int, ...], Expr], payoff: dict[int, Expr]) -> Expr:
    """The sum over paths, with the beginning that some of them share taken out of their bracket."""
    onward: dict[tuple[int, ...], list[Expr]] = {}
    for path in reversed(steps):  # each path comes before those that extend it
        if terms := [*onward.pop(path, ()), *([payoff[path[-1]]] if path[-1] in payoff else ())]:
            onward.setdefault(path[:-1], []).append(steps[path] * sympy.Add(*terms))
    return sympy.Add(*onward.get((), ()))


def _spread(fraction: Fraction) -> Expr:
    """Revenues and costs read best as a sum, not over one denominator."""
    return sympy.Add(*(term / fraction.denominator for term in sympy.Add.make_args(fraction.numerator)))
