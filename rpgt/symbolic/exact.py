"""The levels `transforms` and `parameters`: V by folding, and each measure in lowest terms."""

from collections.abc import Callable
from functools import cached_property

from rpgt.engines.regenerative.arithmetic import Successors
from rpgt.engines.regenerative.folding import fold
from rpgt.model.expression import Call, with_all_used
from rpgt.symbolic.field import Ratio
from rpgt.symbolic.layout import Layout, Term
from rpgt.symbolic.notation import Expr, Fraction
from rpgt.symbolic.setting import Setting

_LEFT = -1


class Exact:
    def __init__(self, setting: Setting) -> None:
        self.setting, self.layout, self.field = setting, setting.layout, setting.field
        self._values: dict[str | Call | tuple[str, str], Ratio | Expr] = dict(setting.values.items())

    def _row(self, layout: Layout, entry: int) -> dict[int, Ratio]:
        scaled = self.setting.periods.scaled
        return {to: scaled(Term(layout, entry, False, tuple(ways))) for to, ways in layout.exits[entry].items()}

    def _length(self, layout: Layout, entry: int) -> Ratio:
        return self.setting.periods.scaled(Term(layout, entry, True, tuple(layout.states[entry])))

    def _tour(self, layout: Layout) -> dict[int, Ratio]:
        """The entries to each transient state before the last of them is left, each over its period's scale."""
        transient = set(layout.classes.transient.tolist())
        p: Successors = {_LEFT: {layout.compiled.initial: self.field.one}}
        for entry in sorted(transient):
            p[entry] = {}
            for to, chance in self._row(layout, entry).items():
                to = to if to in transient else _LEFT
                p[entry][to] = p[entry].get(to, 0) + chance
        visits = fold(p, _LEFT, self.field.one)
        del visits[_LEFT]
        return visits

    @cached_property
    def _shares(self) -> dict[int, Ratio]:
        """V over each period's scale, up to a factor for each class that makes them all polynomials."""
        shares: dict[int, Ratio] = {}
        for states in self.layout.closed:
            rows = {entry: self._row(self.layout, entry) for entry in states}
            visits = fold(rows, states[0], self.field.one)
            factor = self.field.one
            for share in visits.values():
                missing = self.field.cancel(share.polynomials()[1], factor.polynomials()[0])[1]
                factor *= self.field.whole(missing)
            shares |= {entry: share * factor for entry, share in visits.items()}
        return shares

    @cached_property
    def _chances(self) -> list[Ratio]:
        """Of ending in each closed class."""
        if len(self.layout.closed) == 1:
            return [self.field.one]
        flows: dict[int, Ratio] = {}
        for entry, visits in self._tour(self.layout).items():
            for to, chance in self._row(self.layout, entry).items():
                flows[to] = flows.get(to, 0) + visits * chance
        return [
            sum((flows.get(state, self.field.zero) for state in states), self.field.zero)
            for states in self.layout.closed
        ]

    @cached_property
    def _cycles(self) -> list[Ratio]:
        return [
            self._per_cycle(states, lambda entry: self._length(self.layout, entry)) for states in self.layout.closed
        ]

    def _per_cycle(self, states: list[int], earned: Callable[[int], Ratio]) -> Ratio:
        return sum((self._shares[entry] * earned(entry) for entry in states), self.field.zero)

    def _quantity(self, call: Call) -> Ratio | Expr:
        layout, zero = self.layout, self.field.zero
        kind, members = layout.compiled.quantities[call]
        if kind == "mtsf":
            if (by_shape := layout.mtsf_by_shape()) is not None:
                return by_shape or zero
            tour = self._tour(layout.first)
            return sum((visits * self._length(layout.first, entry) for entry, visits in tour.items()), zero)

        def earned(entry: int) -> Ratio:
            period = self.setting.periods.of(layout, entry)
            if kind == "capacity":
                return sum((time * self.setting.capacity(state) for state, time in period.times.items()), zero)
            values = period.times if kind == "time" else period.firings
            return sum((value for at, value in values.items() if members[at]), zero)

        classes = zip(self.layout.closed, self._chances, self._cycles, strict=True)
        return sum((chance * self._per_cycle(states, earned) / cycle for states, chance, cycle in classes), zero)

    def value(self, name: str) -> Ratio | Expr:
        """A measure as a `Ratio`, or as SymPy's own if it is not finite."""
        measures = self.layout.compiled.measures
        needed = with_all_used(measures, [name])
        for other, expression in measures.items():
            if other in needed and ("measure", other) not in self._values:
                self._values |= {call: self._quantity(call) for call in expression.calls if call not in self._values}
                value = self._values["measure", other] = expression.evaluate(self._values, self.setting.algebra)
                self._values.setdefault(other, value)  # a parameter may have a built-in measure's name
        return self._values["measure", name]

    def check(self, name: str) -> None:
        if isinstance(value := self.value(name), Ratio):
            self.field.check(value)

    def measure(self, name: str) -> Fraction:
        value = self.value(name)
        return self.field.fraction(value, name_parts=True) if isinstance(value, Ratio) else Fraction(value)

    def term(self, symbol: Expr, term: Term) -> Expr:
        return self.field.fraction(self.setting.periods.value(term), name_parts=True).expression

    def visits(self, base: int, state: int) -> Expr:
        if state == base:
            return self.field.one.expression
        top, bottom = (self._shares[at] * self.setting.periods.of(self.layout, at).scale for at in (state, base))
        return self.field.fraction(top / bottom, name_parts=True).expression
