"""One model's formulas at one level, each worked out when it is first asked for."""

from collections.abc import Iterable
from functools import cached_property

from rpgt.engines.regenerative.chain import chain_of
from rpgt.engines.regenerative.long_run import check_base, class_chances, likeliest
from rpgt.engines.regenerative.methods import Solver
from rpgt.model.model import Model
from rpgt.model.names import Names, names_in
from rpgt.model.scope import Overrides
from rpgt.model.stand_ins import with_stand_ins
from rpgt.model.validation import with_states
from rpgt.symbolic.exact import Exact
from rpgt.symbolic.layout import KernelSymbols, Term
from rpgt.symbolic.nested import Nested
from rpgt.symbolic.notation import Expr, Fraction, Look
from rpgt.symbolic.numbers import Numbers
from rpgt.symbolic.setting import Setting

LEVELS = ("kernel", "transforms", "parameters")


class Derivation:
    """Anything here may raise `TooLarge`. The notes grow as formulas are worked out."""

    def __init__(self, setting: Setting, level: str, base: int | None) -> None:
        self.setting, self.level, self._asked = setting, level, base
        self.compiled, self.points, self.layout = setting.compiled, setting.points, setting.layout
        check_base(self.compiled, self.layout.classes, base)
        self.symbols = KernelSymbols(self.layout, setting.notation)
        self.engine = Nested(setting, self.symbols, lambda: self._bases) if level == "kernel" else Exact(setting)
        self._measures: dict[str, Fraction] = {}

    @cached_property
    def _bases(self) -> list[int]:
        asked = self._asked
        return [asked if asked in states else self.layout.best_base(states) for states in self.layout.closed]

    @cached_property
    def _numbers(self) -> Numbers | None:
        running = {clock for clocks in self.layout.structure.clocks.values() for clock in clocks}
        has_numbers = not self.compiled.lacking() and all(self.points.laws[at].has_numbers for at in running)
        return Numbers(self.compiled, self.points) if has_numbers else None

    @cached_property
    def base(self) -> str:
        """That of the likeliest closed class, or of the first if there are no numbers."""
        base = self._bases[0] if self._asked is None else self._asked
        if self._asked is None and len(self._bases) > 1 and self._numbers:
            chain = chain_of(self.compiled, self._numbers.kernel(self.layout))
            base = self._bases[
                likeliest(class_chances(chain, self.layout.classes, self.compiled.initial, Solver("auto")))
            ]
        return self.compiled.diagram.states[base]

    def _terms(self, *, times: bool) -> dict[Expr, Expr]:
        self.symbols.define_all()
        terms = [(symbol, term) for symbol, term in self.symbols.terms.items() if term.is_time == times]
        terms.sort(key=lambda item: _place(item[1], item[0].name))
        return {symbol: self.engine.term(symbol, term) for symbol, term in terms}

    @cached_property
    def probabilities(self) -> dict[Expr, Expr]:
        return self._terms(times=False)

    @cached_property
    def sojourns(self) -> dict[Expr, Expr]:
        return self._terms(times=True)

    @cached_property
    def pairs(self) -> dict[Expr, tuple[int, int]]:
        classes = zip(self._bases, self.layout.closed, strict=True)
        return {self.symbols.visits(base, state): (base, state) for base, states in classes for state in states}

    @cached_property
    def visits(self) -> dict[Expr, Expr]:
        return {symbol: self.engine.visits(*pair) for symbol, pair in self.pairs.items()}

    def measure(self, name: str) -> Fraction:
        if name not in self._measures:
            self._measures[name] = self.engine.measure(name)
        return self._measures[name]

    def measures_in(self, name: str) -> list[str]:
        """The earlier measures whose symbols a measure's formula holds, which is only so at level kernel."""
        used = self.compiled.measures[name].names if self.level == "kernel" else ()
        return [other for other in used if other not in self.compiled.parameters]

    def parts_of(self, expressions: Iterable[Expr]) -> dict[Expr, Expr]:
        return self.setting.notation.parts_of(expressions)

    @property
    def notes(self) -> list[str]:
        return list(self.setting.notation.notes)

    def look(self, name: str) -> Look:
        return self.setting.notation.look(name)

    def meaning(self, symbol: Expr) -> str:
        return self.symbols.meanings[symbol]

    def values(self) -> dict[Expr, float]:
        """The number for each p, μ and V; none if a law is general or a parameter open."""
        numbers = self._numbers
        if numbers is None:
            return {}
        self.symbols.define_all()
        values = {symbol: numbers.value(term) for symbol, term in self.symbols.terms.items()}
        return values | {symbol: numbers.visits(self.layout, *pair) for symbol, pair in self.pairs.items()}


def _place(term: Term, name: str) -> tuple[object, ...]:
    """By entry, and then in the order in which its period passes through the states."""
    layout, entry, is_time, members = term
    if is_time:
        return layout.until_failure, entry, len(members), layout.states[entry].index(members[0])
    source, target = layout.source[members[0]], layout.target[members[0]]
    return layout.until_failure, entry, name.startswith("n"), layout.states[entry].index(source), target, name


def derive(
    model: Model,
    level: str = "parameters",
    keep: Iterable[str] | str | None = None,
    parameters: Overrides = None,
    base: str | None = None,
    *,
    switch_on: bool = False,
) -> Derivation:
    """With `switch_on`, the formulas include the transitions that a kept parameter of 0 switches off."""
    level = Names(LEVELS, "level").find(str(level).lower())
    compiled, points = with_states(model, parameters)
    points = with_stand_ins(compiled, points)
    kept = None if keep is None else names_in(keep, "keep")
    setting = Setting(compiled, points, kept, as_declared=level != "parameters", switch_on=switch_on)
    return Derivation(setting, level, None if base is None else compiled.diagram.index(base))
