"""The sections that say what the model is: its assumptions, its notation, its states and its diagram."""

from collections.abc import Iterator

import numpy as np

from rpgt.model.compiled import Compiled
from rpgt.model.diagram import DOWN, FAILED, NONE, REDUCED, UP
from rpgt.model.expression import Call
from rpgt.render.documents.boxes import BAR
from rpgt.render.documents.document import Heading, Part, Reference, Text, joined, paragraph, plain_text
from rpgt.render.documents.grids import TABLE_ROWS, grids_of
from rpgt.render.documents.typeset import look_runs
from rpgt.render.report import description
from rpgt.render.report.analysis import Analysis, by_state
from rpgt.render.report.assumptions import assumed
from rpgt.render.report.description import described, moves_text, states_text
from rpgt.render.report.paper.writing import Writing, maybe_writing
from rpgt.render.report.wording import activity_runs, carries, prose, spoken
from rpgt.render.symbols import Run, expression_runs, name_runs
from rpgt.studies.dimensions import units

_STATUSES = {
    UP: "works at full capacity in ",
    REDUCED: "works at reduced capacity in ",
    DOWN: "is stopped without having failed in ",
    FAILED: "has failed in ",
}
_SYMBOLS = {
    "$Q_{i,j}(t)$": "probability of a move from the regenerative state $i$ to $j$ within the time $t$",
    "$p_{i,j}$": "probability that the move from $i$ is to $j$",
    "$μ_{i}$": "mean sojourn time in $i$",
    "$m_{i,j}$": "contribution of the move from $i$ to $j$ to the mean time",
    "$V_{ξ,j}$": "expected number of regenerative entries to $j$ between two to the base state $ξ$",
}
_OF_ACTIVITIES = {
    f"$G{BAR}(t)$": "probability that the activity with the density $g(t)$ lasts beyond $t$",
    "$g^{*}(s)$": "Laplace transform of the density $g(t)$; a prime marks its derivative",
    "$m_{g}$": "mean time of the activity $g$",
}
_OF_CARRIED = {
    "$p_{i,j}^{(k)}$": "probability that the next regenerative entry after one to $i$ is to $j$, and is made from $k$; "
    "$Q$ and $m$ are marked likewise",
    "$μ_{i}^{(k)}$, $μ_{i}^{1}$": "mean time in $k$, and in all states, from an entry to $i$ to the next regeneration",
    "©": "Laplace convolution of two functions of $t$",
}
_UNTIL_FAILURE = {f"$p{BAR}$, $μ{BAR}$": "the same, counting only what happens before the first failure"}


def assumptions(analysis: Analysis) -> list[Part]:
    return [
        Heading("System description and assumptions"),
        *description.own_words(analysis),
        paragraph("The model rests on these assumptions."),
        assumed(analysis, any_laws=maybe_writing(analysis) is not None),
    ]


def notation(analysis: Analysis) -> list[Part]:
    writing = maybe_writing(analysis)
    rows = [[name_runs(name), _role(analysis, name)] for name in list(analysis.compiled.parameters)[:TABLE_ROWS]]
    rows += [*_activities(analysis, writing), *(_symbols(analysis, writing) if writing else ())]
    more = sum(
        max(0, len(names) - TABLE_ROWS) for names in (analysis.compiled.parameters, analysis.compiled.activities)
    )
    header = [plain_text("symbol"), plain_text("meaning")]
    table = grids_of(plain_text("Notation"), header, rows, "notation", most=len(rows), more=more)
    return [Heading("Notation"), paragraph(Reference("tab:notation"), " lists the symbols."), *table] if rows else []


def _role(analysis: Analysis, name: str) -> Text:
    """The user's words, or else where the parameter is used."""
    compiled, diagram = analysis.compiled, analysis.compiled.diagram
    definition = compiled.parameters[name]
    equals = [Run("equal to "), *expression_runs(definition)] if definition.names else []
    if words := described(analysis, "parameters", name):
        return joined(filter(None, [plain_text(words), equals]), "; ")
    uses = np.isin(diagram.formula, [at for at, formula in enumerate(compiled.formulas) if name in formula.names])
    alone = np.isin(diagram.formula, [at for at, one in enumerate(compiled.formulas) if one.steps == (("name", name),)])
    roles = [equals]
    for word, members in (("rate", diagram.activity == NONE), ("probability", diagram.activity != NONE)):
        if (moves := uses & members).any():
            lead = f"{word} of " if alone[moves].all() else f"part of the {word} of "
            roles.append([Run(lead), *moves_text(analysis, moves)])
    for activity, law in zip(compiled.activities, compiled.laws, strict=True):
        for key, value in law.arguments.items():
            if name in value.names:
                lead = "part of the " * (len(value.steps) > 1)
                roles.append([Run(lead), *description.keyword(key), Run(" of the activity "), *activity_runs(activity)])
    roles += [
        plain_text(_coefficient(compiled, name, one)) for one, value in compiled.measures.items() if name in value.names
    ]
    if any(name in capacity.names for capacity in compiled.capacities.values()):
        roles.append(plain_text("sets the capacity of a state"))
    if others := [name_runs(other) for other, value in compiled.parameters.items() if name in value.names]:
        roles += [] if any(roles) else [[Run("determines "), *joined(others)]]
    return [run for role in filter(None, roles[:6]) for run in (Run("; "), *role)][1:] or plain_text("a parameter")


def _coefficient(compiled: Compiled, name: str, measure: str) -> str:
    """What a parameter is to a measure, such as "cost per hour, in profit"."""
    unit, expression = units(compiled)[name], compiled.measures[measure]
    if measure != "profit" or not unit.startswith("money"):
        return f"coefficient in {spoken(measure)}"
    ones: dict[str | Call, float] = dict.fromkeys([*expression.names, *expression.calls], 1.0)
    kind = "revenue" if expression.value(ones | {name: 2.0}) > expression.value(ones) else "cost"
    return f"{unit.replace('money', kind).replace('each', 'per event')}, in profit"


def _activities(analysis: Analysis, writing: Writing | None) -> Iterator[list[Text]]:
    for at, name in enumerate(analysis.compiled.activities[:TABLE_ROWS]):
        words, moves = described(analysis, "activities", name), analysis.compiled.diagram.activity == at
        what = [Run("activity that ends in "), *moves_text(analysis, moves)] if moves.any() else plain_text("activity")
        if writing and writing.derivation.layout.ageing[at]:
            density = writing.derivation.setting.periods.laws[at].curves()[0]
            symbol = [*look_runs(writing.look(type(density).__name__)), *prose("($t$)")]
            lead = plain_text(f"{words}: density of its time") if words else [Run("density of the time of the "), *what]
            yield [symbol, [*activity_runs(name), Run(": ")] * (name in writing.numbered and not words) + lead]
        else:
            yield [activity_runs(name), plain_text(words) if words else what]


def _symbols(analysis: Analysis, writing: Writing) -> Iterator[list[Text]]:
    symbols = _OF_ACTIVITIES if analysis.compiled.activities else {}
    symbols = symbols | _SYMBOLS | (_OF_CARRIED if carries(analysis.declared) else {})
    layout = writing.derivation.layout
    if any(writing.derivation.symbols.until_failure(entry) is not layout for entry in layout.entries):
        symbols |= _UNTIL_FAILURE
    return ([prose(symbol.replace("μ", writing.sojourn)), prose(meaning)] for symbol, meaning in symbols.items())


@by_state
def states(analysis: Analysis) -> list[Part]:
    status = analysis.compiled.diagram.status
    clauses = [[Run(words), *states_text(analysis, status == at)] for at, words in _STATUSES.items() if at in status]
    text: Text = [Run(" The system"), *[run for one in clauses for run in (Run(" It"), Run(" "), *one, Run("."))][1:]]
    if analysis.declared and not analysis.obstacle:
        structure, entered = analysis.declared.structure, np.zeros(len(status), bool)
        entered[analysis.compiled.diagram.target[structure.carried]] = True
        exceptions = [Run(", except where an activity carries its age into "), *states_text(analysis, entered, " or ")]
        text += [Run(" Every entry to a state is a regeneration point"), *exceptions * bool(entered.any()), Run(".")]
    is_numbered = (writing := maybe_writing(analysis)) is not None and writing.numbers_states
    listing = Reference("tab:moves", " ", " describes the moves."), Reference("tab:states", " ", " lists the states.")
    return [
        Heading("States of the system"),
        paragraph(
            description.size(analysis), *listing, " In subscripts, their numbers stand for them." * is_numbered, text
        ),
        *description.states(analysis, with_numbers=is_numbered),
    ]


@by_state
def diagram(analysis: Analysis) -> list[Part]:
    return [
        Heading("Transition diagram"),
        paragraph(Reference("fig:diagram", "", " shows the states and the moves between them.")),
        analysis.diagram("diagram", plain_text("The state-transition diagram")),
    ]
