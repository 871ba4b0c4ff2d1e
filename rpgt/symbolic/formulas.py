"""`formulas`: a model's measures, transition probabilities, sojourn times and path probabilities in symbols."""

from collections.abc import Iterable, Mapping
from functools import cached_property

from rpgt.errors import warn
from rpgt.model.by_measure import ByMeasure
from rpgt.model.model import Model
from rpgt.model.names import listed, names_in
from rpgt.model.scope import Overrides
from rpgt.symbolic.derivation import Derivation, derive
from rpgt.symbolic.notation import Expr, TooLarge, keeping

WRITTEN_OUT = 200_000
"""Symbols in one formula once its named parts are put in."""


class Formulas(ByMeasure[Expr]):
    """Each measure as a SymPy expression that stands alone: the parts that printing names are written out.

    `kernel` has each p and μ, and `path_probabilities` each state's V from `base`. `notes` says in words what was
    left as an integral, and any condition under which the formulas hold.
    """

    def __init__(self, derivation: Derivation, measures: list[str]) -> None:
        self._derivation = derivation
        self._measures = {name: name for name in measures}  # each is written out when it is asked for
        self._written: dict[Expr, Expr] = {}
        self._sizes: dict[Expr, int] = {}
        self.level = derivation.level
        for name in measures:
            derivation.engine.check(name)

    @property
    def base(self) -> str:
        return self._derivation.base

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(self._derivation.notes)

    @cached_property
    def kernel(self) -> Mapping[str, Expr]:
        """By the names that a claim uses, such as "p(S0,S3)" and "mu(S4)"."""
        terms = self._derivation.probabilities | self._derivation.sojourns
        return {symbol.name: self._write_out(formula) for symbol, formula in terms.items()}

    @cached_property
    def path_probabilities(self) -> Mapping[str, Expr]:
        derivation = self._derivation
        states = derivation.compiled.diagram.states
        return {states[derivation.pairs[symbol][1]]: self._write_out(v) for symbol, v in derivation.visits.items()}

    def __getitem__(self, measure: str) -> Expr:
        return self._write_out(self._derivation.measure(super().__getitem__(measure)).expression)

    def _definition(self, name: Expr) -> Expr | None:
        derivation = self._derivation
        if name in derivation.setting.notation.parts:
            return derivation.setting.notation.parts[name]
        if self.level != "kernel" or not name.is_Symbol or name.name in derivation.compiled.parameters:
            return None
        if name.name in derivation.compiled.measures:
            return derivation.measure(name.name).expression
        return derivation.visits.get(name)

    def _write_out(self, formula: Expr) -> Expr:
        try:
            if self._size(formula) <= WRITTEN_OUT:
                return self._replace(formula)
        except RecursionError:
            pass
        raise TooLarge("this one is too long without its named parts, though the command rpgt formulas prints it")

    def _size(self, node: Expr) -> int:
        if node not in self._sizes:
            definition = self._definition(node)
            self._sizes[node] = sum(map(self._size, node.args if definition is None else [definition])) or 1
        return self._sizes[node]

    def _replace(self, node: Expr) -> Expr:
        if node not in self._written:
            definition = self._definition(node)
            if definition is not None:
                self._written[node] = self._replace(definition)
            else:
                arguments = tuple(map(self._replace, node.args))
                self._written[node] = node if arguments == node.args else node.func(*arguments)
        return self._written[node]

    def __repr__(self) -> str:
        return f"<Formulas at level {self.level}: {listed(self)}>"


def formulas(
    model: Model,
    level: str = "parameters",
    *,
    keep: Iterable[str] | str | None = None,
    measures: Iterable[str] | str | None = None,
    parameters: Overrides = None,
    base: str | None = None,
) -> Formulas:
    """The model's measures as SymPy expressions: in its "parameters", in "transforms" g*(s), or in "kernel" symbols.

    Only the parameters in `keep` stay symbols; by default, all that are not defined from others. `measures` picks
    some of the measures. Formulas too large to be of use get a quick `RpgtError`.

    >>> import rpgt
    >>> formulas(rpgt.example("hybrid_boiler"))["mtsf"]
    (h**2 + 8*h*m + 21*m**2)/(m*(3*h**2 + 24*h*m + 64*m**2))
    """
    with keeping(keep is not None):
        derivation = derive(model, level, keep, parameters, base, switch_on=str(level).lower() != "kernel")
        compiled = derivation.compiled
        chosen = compiled.measures if measures is None else map(compiled.measure, names_in(measures, "measures"))
        found = Formulas(derivation, list(dict.fromkeys(chosen)))
    for note in derivation.setting.notation.conditions:
        warn(note)
    return found
