"""The sections on dQ_ij(t), p_ij, μ_i and m_ij.

In the terms of `engines/regenerative/period.py`, a move out of the state k has the density

    dQ(t) = x_k(t) · weight · [g_c(t), if the end of the clock c makes the move] · Π S_other(t) dt

and x_k is the convolution of what flows into k with exp(-q_k t). It is printed as R_ik(t) where it needs a name.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

import sympy

from rpgt.engines.regenerative.period import Move, period_from
from rpgt.errors import RpgtError
from rpgt.model.diagram import NONE
from rpgt.render.documents.boxes import (
    CONVOLVED,
    EQUALS,
    GAP,
    MINUS,
    PLUS,
    Atom,
    Integral,
    Row,
    Scripts,
    brackets,
    is_tall,
    joined_rows,
)
from rpgt.render.documents.document import Heading, Part, Reference, left_out, paragraph
from rpgt.render.documents.typeset import look_row
from rpgt.render.report import numbers
from rpgt.render.report.analysis import Analysis, attempt, regenerative
from rpgt.render.report.paper.writing import Equation, Writing, displayed, writing_of
from rpgt.render.report.wording import carries, prose
from rpgt.symbolic.notation import Expr, Look

_D, _E, _ONE = Atom("d", "word"), (Atom("e", "word"),), (Atom("1", "number"),)
_MOST_DENSITIES = 250
_COUNTS = (
    "Here $n_{i}^{(k,j)}$ is the mean number of moves from $k$ to $j$ between a regenerative entry to $i$ and the next "
    "one. A third superscript tells apart the transitions between the same two states, in their order in the model."
)
_PRESENCE = (
    "Here $R_{i,k}(t)$ is the probability of being in $k$ at the time $t$ after an entry to $i$, with no regeneration "
    "since, given that the activities of $k$ last that long:"
)


class _Period:
    """The equations of the period from one entry."""

    def __init__(self, writing: Writing, entry: int) -> None:
        derivation = writing.derivation
        self.writing, self.entry, self.periods = writing, entry, derivation.setting.periods
        layout, symbols = derivation.layout, derivation.symbols
        self.clocks, self.indices, self.time = layout.structure.clocks, symbols.indices, writing.notation.time
        self.moves = period_from(layout.structure, entry).moves
        self.onward = [move for move in self.moves if move.carried and move.source != move.target]
        self.chances = {
            symbols.chance(layout, entry, key): [move for move in self.moves if move.transition in transitions]
            for key, transitions in sorted(symbols.groups(layout, entry).items(), key=lambda item: item[0][0] != entry)
        }
        self.own_time = symbols.time(layout, entry, [entry])
        self.whole_time = symbols.time(layout, entry, layout.states[entry])
        self.is_left_for_good = not any(move.carried and move.target == entry for move in self.moves)

    def _weight(self, moves: Iterable[Move]) -> Expr:
        return sum((self.periods.weights[move.transition] for move in moves), self.periods.field.zero).expression

    def _rate_out(self, state: int) -> Expr:
        own = (move for move in self.moves if move.source == state and move.clock == NONE)
        return self._weight(move for move in own if not move.carried or move.target != state)

    def _decay(self, state: int) -> Row:
        rate = self._rate_out(state)
        if rate == 0:
            return ()
        exponent = (MINUS, *self.writing.typesetter.factor(rate), GAP, *self.writing.row(self.time))
        return (Atom("exp", "word"), *brackets(exponent)) if is_tall(exponent) else (Scripts(_E, sup=exponent),)

    def _named(self, state: int) -> Row:
        return (*look_row(Look("R", f"{self.indices[self.entry]},{self.indices[state]}")), *self._of_time)

    @property
    def _of_time(self) -> Row:
        return brackets(self.writing.row(self.time))

    def _needs_name(self, state: int) -> bool:
        sources = {move.source for move in self.onward if move.target == state}
        return bool(sources) and (sources != {self.entry} or not self.is_left_for_good)

    def _presence(self, state: int) -> Row:
        """x, as a factor."""
        if self._needs_name(state):
            return self._named(state)
        return self._decay(state) if state == self.entry else brackets(self._convolution(state))

    def _convolution(self, state: int) -> Row:
        inflow = self._density([move for move in self.onward if move.target == state], is_inflow=True)
        return (*inflow, CONVOLVED, *(self._decay(state) or _ONE))

    def _density(self, moves: list[Move], *, is_inflow: bool = False) -> Row:
        """An inflow leaves out the clocks that go on, since x is the chance given that they do."""
        alike: dict[tuple[int, int, tuple[int, ...]], list[Move]] = defaultdict(list)
        for move in moves:
            alike[move.source, move.clock, move.dropped if is_inflow else self.clocks.get(move.source, ())].append(move)
        terms = []
        for (source, ending, lasting), some in alike.items():
            weight, laws = self._weight(some), self.periods.laws
            curves = [laws[ending].curves()[0]] if ending != NONE else []
            curves += [laws[clock].curves()[1] for clock in lasting if clock != ending]
            factors = [self.writing.typesetter.factor(weight) * (weight != 1), self._presence(source)]
            terms.append(joined_rows([*factors, *map(self.writing.row, curves)], GAP) or _ONE)
        return terms[0] if len(terms) == 1 else brackets(joined_rows(terms, PLUS))

    def _like(self, chance: Expr, stem: str) -> Look:
        return self.writing.look(chance.name)._replace(stem=stem)

    def densities(self) -> Iterator[Row]:
        for chance, moves in self.chances.items():
            if self.writing.look(chance.name).stem == "p":
                left = (_D, *look_row(self._like(chance, "Q")), *self._of_time)
                yield (*left, EQUALS, *self._density(moves), GAP, _D, *self.writing.row(self.time))

    def presences(self) -> Iterator[Row]:
        for state in filter(self._needs_name, dict.fromkeys(move.source for move in self.moves)):
            start = (*(self._decay(state) or _ONE), PLUS) if state == self.entry else ()
            flow = self._convolution(state)
            yield (*self._named(state), EQUALS, *start, *(brackets(flow) if start else flow))

    def _wholes(self) -> Iterator[tuple[list[Expr], Expr]]:
        """The chances that add up to 1, with the mean time: to the first move, and to the next regenerative entry."""
        first = [chance for chance, (move, *_) in self.chances.items() if move.source == self.entry]
        last = [chance for chance, (move, *_) in self.chances.items() if not move.carried]
        if first != last and self.is_left_for_good and all(self.writing.look(one.name).stem == "p" for one in first):
            yield first, self.own_time
        yield last, self.whole_time

    def sums(self) -> Iterator[Equation]:
        return ((sympy.Add(*chances), sympy.S.One) for chances, _ in self._wholes() if len(chances) > 1)

    def _mean(self, chance: Expr) -> Expr:
        return self.writing.symbol(self._like(chance, "m"))

    def mean_sums(self) -> Iterator[Equation]:
        return ((sympy.Add(*map(self._mean, chances)), time) for chances, time in self._wholes())

    def means(self) -> Iterator[Equation]:
        """m of the first moves, where one clock runs at most and there is a choice of moves."""
        clocks, out = self.clocks.get(self.entry, ()), self._rate_out(self.entry)
        if len(clocks) > 1 or len(self.chances) < 2 or not self.is_left_for_good:
            return
        for chance, moves in self.chances.items():
            if moves[0].source != self.entry or self.writing.look(chance.name).stem != "p":
                continue
            if not clocks:
                yield self._mean(chance), chance * self.own_time
                continue
            by_clock = self.periods.laws[clocks[0]].moment(1, self.periods.field.convert(out)).expression
            rate, branch = (self._weight(move for move in moves if move.clock == one) for one in (NONE, clocks[0]))
            yield self._mean(chance), branch * by_clock + (rate / out * (self.own_time - by_clock) if rate else 0)


def _periods(writing: Writing) -> list[_Period]:
    layout = writing.derivation.layout
    return [_Period(writing, entry) for entry in layout.entries if not layout.absorbs(entry)]


def _if_short(writing: Writing, label: str, formulas: Mapping[Expr, Expr]) -> list[Part]:
    parts = attempt(lambda: writing.display(label, formulas.items()))
    return [left_out("The closed forms are", parts)] if isinstance(parts, RpgtError) else parts


def _probabilities(writing: Writing, is_carried: bool) -> list[Part]:
    periods, derivation = _periods(writing), writing.derivation
    if sum(len(period.chances) for period in periods) > _MOST_DENSITIES:
        raise RpgtError("they would fill too many pages")
    presences = [row for period in periods for row in period.presences()]
    sums = [equation for period in periods for equation in period.sums()]
    text = (
        "After a regenerative entry to the state $i$, let $Q_{i,j}(t)$ be the probability that the system moves "
        "straight to $j$ within the time $t$."
    ) + is_carried * (
        " Where an activity goes on through other states, $Q_{i,j}^{(k)}(t)$ is the probability that the next "
        "regenerative entry comes within that time, is to $j$, and is made from $k$."
    )
    counts = [symbol for symbol in derivation.probabilities if writing.look(symbol.name).stem == "n"]
    return [
        paragraph(prose(text), Reference("fig:diagram", " From ", ", the densities are these.")),
        *displayed("dQ", (row for period in periods for row in period.densities())),
        *[paragraph(prose(_PRESENCE))] * bool(presences),
        *displayed("dQ", presences),
        paragraph("Integrating ", Reference("eq:dQ"), " over all time gives the transition probabilities:"),
        *_if_short(writing, "p", derivation.probabilities),
        *[paragraph(prose(_COUNTS))] * bool(counts),
        *writing.notes(),
        *[paragraph("It can be verified", Reference("eq:p", " from "), " that")] * bool(sums),
        *writing.display("sums", sums),
    ]


def _sojourns(writing: Writing, is_carried: bool) -> list[Part]:
    periods, time = _periods(writing), writing.row(writing.notation.time)
    text = "The mean sojourn time $μ_{i}$ is the mean time in $i$ after a regenerative entry to it." + is_carried * (
        " Up to the next regenerative entry, $μ_{i}^{(k)}$ is the mean time in $k$, and $μ_{i}^{1}$ that in all states."
    )
    density = (*time, GAP, _D, *look_row(Look("Q", "i,j")), *brackets(time))
    definition = (*look_row(Look("m", "i,j")), EQUALS, Integral(writing.row(0), writing.row(sympy.oo), density))
    means = [equation for period in periods for equation in period.means()]
    return [
        paragraph(prose(text.replace("μ", writing.sojourn))),
        *_if_short(writing, "mu", writing.derivation.sojourns),
        *writing.notes(),
        paragraph(prose("The contribution of the move from $i$ to $j$ to the mean time from an entry to $i$ is")),
        *displayed("m", [definition]),
        *[paragraph("For the first move out of a state that has several, ", Reference("eq:m"), " gives")] * bool(means),
        *writing.display("means", means),
        paragraph("The contributions add up to the mean times", Reference("eq:mu", " of "), ":"),
        *writing.display("mean-sums", (equation for period in periods for equation in period.mean_sums())),
    ]


@regenerative
def probabilities(analysis: Analysis) -> list[Part]:
    parts = attempt(lambda: _probabilities(writing_of(analysis), carries(analysis.declared)))
    if isinstance(parts, RpgtError):
        parts = [left_out("The formulas are", parts), *numbers.probabilities(analysis)]
    return [Heading("Transition probabilities"), *parts]


@regenerative
def sojourns(analysis: Analysis) -> list[Part]:
    parts = attempt(lambda: _sojourns(writing_of(analysis), carries(analysis.declared)))
    if isinstance(parts, RpgtError):
        parts = [left_out("The formulas are", parts), *numbers.sojourns(analysis)]
    return [Heading("Mean sojourn times"), *parts]
