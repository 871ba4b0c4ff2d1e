"""What the model is, in the user's own words where it has them: its states, laws and parameters."""

import re
from collections.abc import Collection, Iterable
from itertools import islice

import networkx as nx
import numpy as np

from rpgt.model.diagram import NONE, STATUSES, Mask
from rpgt.model.expression import Expression
from rpgt.model.laws import WrittenLaw
from rpgt.render.declared import Declared
from rpgt.render.documents.columns import number_text
from rpgt.render.documents.document import Part, Text, joined, paragraph, plain_text
from rpgt.render.documents.grids import TABLE_ROWS, Styler, grids, grids_of
from rpgt.render.report.analysis import Analysis
from rpgt.render.report.wording import activity_runs, spoken
from rpgt.render.symbols import Run, expression_runs, label_runs, name_runs
from rpgt.render.tables import Cell, Table

_ARGUMENTS_SHOWN = _NAMED = 12
_PEOPLE = re.compile("weibull|erlang|rayleigh|lindley|gaussian")


def _counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def _some(texts: Iterable[Text], count: int, last: str) -> Text:
    named = list(islice(texts, _NAMED if count > _NAMED + 1 else count))
    return joined(named + [plain_text(f"{count - len(named):,} others")] * (count > len(named)), last)


def states_text(analysis: Analysis, members: Mask, last: str = " and ") -> Text:
    return _some(
        (name_runs(analysis.states[at]) for at in np.flatnonzero(members)[: _NAMED + 1].tolist()),
        int(members.sum()),
        last,
    )


def moves_text(analysis: Analysis, members: Mask) -> Text:
    """Such as "the moves S1 → S0 and S5 → S3"."""
    diagram, names = analysis.compiled.diagram, analysis.states
    pairs = dict.fromkeys(zip(diagram.source[members].tolist(), diagram.target[members].tolist(), strict=True))
    arrows = ([*name_runs(names[source]), Run("\u00a0→\u00a0"), *name_runs(names[target])] for source, target in pairs)
    return [Run("the move " if len(pairs) == 1 else "the moves "), *_some(arrows, len(pairs), " and ")]


def own_words(analysis: Analysis) -> list[Part]:
    """The model's description, and its source."""
    model = analysis.model
    texts = [*re.split(r"\n\s*\n", model.description or ""), f"Source: {model.source}" if model.source else ""]
    return [paragraph(" ".join(text.split())) for text in texts if text.strip()]


def described(analysis: Analysis, section: str, name: str) -> str:
    return " ".join(analysis.model._descriptions.get((section, name), "").split())


def size(analysis: Analysis) -> Text:
    compiled, diagram = analysis.compiled, analysis.compiled.diagram
    counts = f"{_counted(len(diagram.states), 'state')} and {_counted(len(diagram.source), 'transition')}"
    return [Run(f"The model has {counts}, and starts in "), *name_runs(diagram.states[compiled.initial]), Run(".")]


def opening(analysis: Analysis) -> list[Part]:
    unit = f" The unit of time is: {analysis.compiled.time_unit}." * bool(analysis.compiled.time_unit)
    return [*own_words(analysis), paragraph(size(analysis) if analysis.has_states else [], unit)]


def states(analysis: Analysis, *, with_numbers: bool = False) -> list[Part]:
    """The table of states, and one of the transitions that are described."""
    compiled, diagram, declared = analysis.compiled, analysis.compiled.diagram, analysis.declared
    shown, capacities = range(min(len(diagram.states), TABLE_ROWS)), analysis.points.capacities
    bounds = np.searchsorted(diagram.source, np.arange(len(shown) + 1))
    running = [sorted(set(diagram.activity[bounds[at] : bounds[at + 1]].tolist()) - {NONE}) for at in shown]
    content = analysis.model._content
    graph = content if isinstance(content, nx.MultiDiGraph) else nx.MultiDiGraph()
    words = {str(state): str(text) for state, text in graph.nodes(data="description") if text}
    columns: dict[str, tuple[list[Cell], Styler]] = {
        "number": ([*shown] * with_numbers, plain_text),
        "state": ([diagram.states[at] for at in shown], name_runs),
        "label": (list(islice(diagram.labels, len(shown))), label_runs),
        "status": ([STATUSES[diagram.status[at]] for at in shown], plain_text),
        "capacity": ([float(capacities[at][0]) if at in capacities else "" for at in shown], plain_text),
        "regenerative": (
            [_entered(declared, at) for at in shown] if declared and not analysis.obstacle else [],
            plain_text,
        ),
        "activities": (["\n".join(compiled.activities[one] for one in own) for own in running], _names),
        "description": ([words.get(diagram.states[at], "") for at in shown], plain_text),
    }
    filled = {name: column for name, column in columns.items() if any(cell != "" for cell in column[0])}
    rows = list(zip(*(cells for cells, _ in filled.values()), strict=True))
    table = Table("The states of the system", list(filled), rows)
    parts = grids(table, [style for _, style in filled.values()], label="states", more=len(diagram.states) - len(rows))
    if moves := [[str(one) for one in edge] for edge in graph.edges(data="description") if edge[2]]:
        table = Table("Notes on the transitions", ["from", "to", "description"], moves)
        parts += grids(table, [name_runs, name_runs], label="moves")
    return parts


def _entered(declared: Declared, state: int) -> str:
    structure, arrives = declared.structure, declared.compiled.diagram.target == state
    is_carried_into = bool((structure.carried & arrives).any())
    if structure.regenerative[state]:
        return "on some entries" if is_carried_into else "yes"
    return "no" if is_carried_into else "never reached"


def _names(lines: str) -> Text:
    return joined(map(activity_runs, lines.splitlines()), ", ")


def value_text(expression: Expression, digits: int) -> Text:
    """An expression in parameters as it was typed, and any other as its value in the model's unit of time."""
    return expression_runs(expression) if expression.names else number_text(float(expression.value({})), digits=digits)


def law_text(law: WrittenLaw, digits: int = 7) -> Text:
    """Such as "Weibull, with shape 2 and mean 24"."""
    name = law.family.name
    if inner := [part.name for part in getattr(law.family, "parts", ())]:
        name += f" ({', '.join(inner)})"
    name = _PEOPLE.sub(lambda word: word[0].title(), name.replace("_", " "))
    arguments = [
        [*keyword(key), Run(" "), *value_text(value, digits)]
        for key, value in islice(law.arguments.items(), _ARGUMENTS_SHOWN)
    ]
    if more := len(law.arguments) - len(arguments):
        arguments.append(plain_text(f"{more:,} more"))
    return [Run(name + ", with " * bool(arguments)), *joined(arguments)]


def keyword(key: str) -> Text:
    word, _, number = key.partition("_")
    subscript = [Run(number.replace("_", ","), False, -1)] if number else []
    return name_runs({"sd": "standard deviation"}.get(word, word)) + subscript


def _table(caption: str, header: list[str], rows: list[list[Text]], label: str) -> list[Part]:
    """Without the columns that are empty."""
    kept = [at for at in range(len(header)) if any(run.text for row in rows for run in row[at])]
    shown = [[row[at] for at in kept] for row in rows]
    return grids_of(plain_text(caption), [plain_text(header[at]) for at in kept], shown, label) if rows else []


def activities(analysis: Analysis, chosen: Collection[str] | None = None) -> list[Part]:
    """Those of the diagram, or the `chosen` ones as the model declares them."""
    compiled = analysis.compiled if chosen is None else analysis.outline
    rows = [
        [activity_runs(name), law_text(law), plain_text(described(analysis, "activities", name))]
        for name, law in zip(compiled.activities, compiled.laws, strict=True)
        if chosen is None or name in chosen
    ]
    return _table("Activities", ["activity", "law of its time", "description"], rows, "activities")


def setting(analysis: Analysis, name: str) -> Text:
    """Such as "q = 1 − p = 0.2", as far as there are values."""
    expression, value = analysis.outline.parameters[name], analysis.values[name]
    sides = [name_runs(name), *[expression_runs(expression)] * bool(expression.names)]
    sides += [] if np.isnan(value) else [number_text(value, digits=12)]
    return [run for side in sides for run in (Run("\u00a0=\u00a0"), *side)][1:]


def parameters(analysis: Analysis) -> list[Part]:
    rows = [
        [setting(analysis, name), plain_text(described(analysis, "parameters", name))]
        for name in analysis.outline.parameters
    ]
    return _table("Parameters", ["parameter", "description"], rows, "parameters")


def own_measures(analysis: Analysis) -> list[Part]:
    rows = [
        [plain_text(text) for text in (spoken(name), str(definition), described(analysis, "measures", name))]
        for name, definition in analysis.model.measures.items()
    ]
    return _table("The model's own measures", ["measure", "definition", "description"], rows, "definitions")
