"""The section on the measures: each as N/D in p, μ and V, or as an expression in those that are."""

import operator
from collections.abc import Iterator
from itertools import count

import numpy as np
import sympy

from rpgt.errors import RpgtError
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import REDUCED
from rpgt.model.expression import Algebra, Call, with_all_used
from rpgt.model.measures import BUILT_IN, Quantity
from rpgt.render.documents.document import Heading, Part, Reference, Text, left_out, paragraph, plain_text
from rpgt.render.report import wording
from rpgt.render.report.analysis import Analysis, attempt, regenerative
from rpgt.render.report.description import described, moves_text, states_text
from rpgt.render.report.paper.writing import Writing, nested_of, writing_of
from rpgt.render.symbols import Run, name_runs
from rpgt.symbolic.nested import Nested
from rpgt.symbolic.notation import Expr, Look

_BUILT_IN = {
    "mtsf": Look("MTSF"),
    "availability": Look("A", "0"),
    "full_availability": Look("A", "F"),
    "reduced_availability": Look("A", "R"),
    "unavailability": Look("U", "0"),
    "mean_capacity": Look("K", "0"),
    "failure_frequency": Look("F", "0"),
    "mtbf": Look("MTBF"),
    "mean_down_time": Look("MDT"),
}
_HEADINGS = {
    "mtsf": "Mean time to system failure",
    "availability": "Availability",
    "failure_frequency": "Frequency and length of failures",
    "B": "Busy periods and other fractions of time",
    "E": "Expected numbers of events",
    "P": "Profit analysis",
    "M": "Derived measures",
}
_ALGEBRA: Algebra = {
    "number": lambda text: sympy.Integer(text) if str(text).isdecimal() else sympy.Float(text),
    **dict(zip("+-*/^", (operator.add, operator.sub, operator.mul, operator.truediv, operator.pow), strict=True)),
    "negate": operator.neg,
    "exp": sympy.exp,
    "log": sympy.log,
    "sqrt": sympy.sqrt,
    "min": sympy.Min,
    "max": sympy.Max,
}
_STEMS = {"time": "B", "flow": "E"}


def _only_call(compiled: Compiled, name: str) -> Call | None:
    measure = compiled.measures[name]
    return measure.calls[0] if len(measure.steps) == 1 and measure.calls else None


def measure_looks(compiled: Compiled) -> dict[str, Look]:
    """The measures that a paper shows, in its order. Those of capacity are left out where it is all or nothing."""
    own = [name for name in compiled.measures if name not in BUILT_IN]
    idle = set() if REDUCED in compiled.diagram.status else {"full_availability", "reduced_availability"}
    idle |= set() if compiled.capacities else {"mean_capacity"}
    idle -= with_all_used(compiled.measures, own)
    looks = {name: look for name, look in _BUILT_IN.items() if name not in idle}
    calls = {name: _only_call(compiled, name) for name in own}
    stems = {name: _STEMS[compiled.quantities[call].kind] if call else "M" for name, call in calls.items()}
    for stem in "BEM":
        alike = [name for name in own if stems[name] == stem]
        numbers = count(1)
        looks |= {name: Look("P", "0") if name == "profit" else Look(stem, str(next(numbers))) for name in alike}
    return looks


class _Ratios:
    """The measures' equations. Each mean, such as the time in some states, is a ratio once and a symbol after that."""

    def __init__(self, analysis: Analysis, writing: Writing) -> None:
        self.analysis, self.writing, self.nested = analysis, writing, nested_of(analysis)
        self.compiled, self.looks = analysis.compiled, measure_looks(analysis.compiled)
        self.symbols = {name: writing.symbol(look) for name, look in self.looks.items()}
        self.known: list[tuple[Quantity, Expr]] = []
        self.unnamed = count(1)

    def parts(self) -> Iterator[Part]:
        heading = ""
        for name, look in self.looks.items():
            wanted = _HEADINGS.get(name if name in BUILT_IN else look.stem, heading)
            if wanted != heading:
                yield Heading(heading := wanted, 2)
            found = attempt(lambda: self._measure(name))  # noqa: B023
            what = f"The formula of {wording.spoken(name)} is"
            yield from [left_out(what, found)] if isinstance(found, RpgtError) else found

    def _measure(self, name: str) -> list[Part]:
        symbol, expression = self.symbols[name], self.compiled.measures[name]
        words, spoken = described(self.analysis, "measures", name), wording.IN_FULL.get(name, wording.spoken(name))
        title = f"The {spoken}" if name in (*BUILT_IN, "profit") else f"The measure “{spoken}”"
        title += f" ({words})" * bool(words)
        if call := _only_call(self.compiled, name):
            return self._ratio(call, symbol, plain_text(title))
        values: dict[str | Call, Expr] = {one: sympy.Symbol(one) for one in expression.names}
        values |= {one: self.symbols[one] for one in expression.names if one not in self.compiled.parameters}
        before: list[Part] = []
        for call in expression.calls:
            if self._symbol_of(call) is None:
                new = self.writing.symbol(Look("Y", str(next(self.unnamed))))
                before += self._ratio(call, new, [Run("The quantity "), *self.writing.runs(new)])
            values[call] = self._symbol_of(call)
        formula = sympy.S(expression.evaluate(values, _ALGEBRA))
        return [*before, paragraph(f"{title} is"), *self.writing.display("measure", [(symbol, formula)])]

    def _symbol_of(self, call: Call) -> Expr | None:
        kind, members = self.compiled.quantities[call]
        return next(
            (symbol for one, symbol in self.known if one.kind == kind and np.array_equal(one.members, members)), None
        )

    def _ratio(self, call: Call, symbol: Expr, title: Text) -> list[Part]:
        quantity, writing = self.compiled.quantities[call], self.writing
        if (formula := self._symbol_of(call)) is None:
            assert isinstance(self.nested.engine, Nested)
            above, below = self.nested.engine._quantity(call)
            if below == 1 and above.is_Atom:
                formula = above
            elif quantity.kind == "mtsf":
                formula = self._part("N", above) / self._part("D", below)
            else:
                formula = above if below == 1 else writing.notation.name("N", above) / below
        lead = paragraph(title, " is ", self._meaning(quantity), ":")
        shown = writing.display("measure", [(symbol, formula)], where=False)
        self.known.append((quantity, symbol))
        return [lead, *shown]

    def _part(self, stem: str, formula: Expr) -> Expr:
        name = self.writing.symbol(Look(stem, "0"))
        self.writing.notation.parts[name] = formula
        return name

    def _meaning(self, quantity: Quantity) -> Text:
        analysis, (kind, members) = self.analysis, quantity
        if kind == "mtsf":
            start = name_runs(analysis.states[self.compiled.initial])
            return [Run("the mean time from "), *start, Run(" to the first failed state")]
        if kind == "capacity":
            return plain_text("the long-run mean of the states’ capacities")
        if kind == "time":
            return [
                Run("the long-run fraction of time in "),
                *(states_text(analysis, members) or plain_text("no state")),
            ]
        moves = moves_text(analysis, members) if members.any() else plain_text("moves that never occur")
        return [Run(f"the expected number {wording.per_time(self.compiled)} of "), *moves]


@regenerative
def measures(analysis: Analysis) -> list[Part]:
    heading, ratios = (
        Heading("Measures of system effectiveness"),
        attempt(lambda: _Ratios(analysis, writing_of(analysis))),
    )
    if isinstance(ratios, RpgtError):
        return [heading, left_out("The formulas are", ratios)]
    opening = paragraph(
        "For the time to the first failure, the failed states are taken as absorbing, and the sums run over the paths "
        "from the initial state. Every other measure is for the long run. It is what the system gathers between two "
        "entries to the base state, over the mean time between them.",
        Reference("eq:V", " The path probabilities are those of ", "."),
    )
    return [heading, opening, *ratios.parts(), *ratios.writing.notes()]
