"""What a model assumes, in sentences: a plant's own retelling, or what can be read from a diagram."""

import re
from collections.abc import Iterator

import numpy as np

from rpgt.model.diagram import NONE, Mask
from rpgt.model.laws import law_label
from rpgt.render.documents.document import Items, Text, joined, plain_text
from rpgt.render.report.analysis import Analysis
from rpgt.render.report.blocks import with_symbols
from rpgt.render.report.description import law_text, moves_text, states_text
from rpgt.render.report.wording import activity_runs
from rpgt.render.symbols import Run, name_runs
from rpgt.units.retell import is_list, retell

_TOLD, _BRIEFLY_TOLD = 30, 8
"""Units or activities that have sentences of their own."""


def assumed(analysis: Analysis, *, any_laws: bool = False, is_brief: bool = False) -> Items:
    """With `any_laws`, the laws are left to a particular case. A brief list leaves them to the tables of the input."""
    return Items(
        list(_of_plant(analysis, is_brief) if analysis.is_plant else _of_diagram(analysis, any_laws, is_brief))
    )


def _of_plant(analysis: Analysis, is_brief: bool) -> Iterator[Text]:
    """The retelling, with its laws in words and its parameters as symbols."""
    model, outline = analysis.model, analysis.outline
    written = dict(zip(outline.activities, outline.laws, strict=True))
    laws = {law_label(law): written[name] for name, law in model._outline().activities.items() if name in written}
    pattern = "|".join(map(re.escape, sorted((text for text in laws if "(" in text), key=len, reverse=True)))
    most = (0 if is_list(model) else _BRIEFLY_TOLD) if is_brief else _TOLD
    for told in retell(model, analysis.parameters, most):
        pieces = re.split(f"({pattern})", told) if pattern else [told]
        texts = (law_text(laws[one]) if at % 2 else with_symbols(analysis, one) for at, one in enumerate(pieces))
        yield [run for text in texts for run in text]


def _of_diagram(analysis: Analysis, any_laws: bool, is_brief: bool) -> Iterator[Text]:
    compiled, diagram = analysis.compiled, analysis.compiled.diagram
    yield [Run("The system starts in the state "), *name_runs(analysis.states[compiled.initial]), Run(".")]
    if (diagram.activity == NONE).any():
        yield plain_text("A move that has a rate occurs at that constant rate, so the time until it is exponential.")
    if compiled.activities and any_laws:
        names, is_one = joined(map(activity_runs, compiled.activities)), len(compiled.activities) == 1
        lead = "The time of the activity " if is_one else "The times of the activities "
        yield [Run(lead), *names, Run(" may have any distribution.")]
    for name, law in () if any_laws or is_brief else zip(compiled.activities[:_TOLD], compiled.laws, strict=False):
        yield [Run("The time of the activity "), *activity_runs(name), Run(" is "), *law_text(law), Run(".")]
    if compiled.activities:
        yield plain_text("An activity that has ended leaves no trace: when it is next needed, it starts afresh.")
        yield from _interruptions(analysis)
    has_exit = np.zeros(len(analysis.states), bool)
    has_exit[diagram.source] = True
    if not has_exit.all():
        yield [Run("Once in "), *states_text(analysis, ~has_exit, " or "), Run(", the system stays there for good.")]
    yield plain_text("All the random times are independent of each other, and a change of state takes no time.")
    if compiled.time_unit:
        yield plain_text(f"The unit of time is one {compiled.time_unit}.")


def _interruptions(analysis: Analysis) -> Iterator[Text]:
    """What becomes of an activity when something else moves the system on."""
    compiled, diagram = analysis.compiled, analysis.compiled.diagram
    for at, name in enumerate(compiled.activities[:_TOLD]):
        runs = np.zeros(len(analysis.states), bool)
        runs[diagram.source[diagram.activity == at]] = True
        overtaken, restarted = runs[diagram.source] & (diagram.activity != at), np.zeros(len(diagram.source), bool)
        restarted[[move for move, activities in diagram.restarts.items() if at in activities]] = True
        goes_on = overtaken & runs[diagram.target] & ~restarted
        waits = overtaken & ~goes_on & ~restarted & (at in compiled.resumed)
        fates: dict[str, Mask] = {
            " goes on, and keeps the time that it has run, through ": goes_on,
            " is put aside, to be resumed where it stopped, by ": waits,
            " is broken off, and the time that it has run is lost, by ": overtaken & ~goes_on & ~waits,
        }
        clauses = [[Run(fate), *moves_text(analysis, moves)] for fate, moves in fates.items() if moves.any()]
        if clauses:
            text = [run for clause in clauses for run in (Run(". It"), *clause)][1:]
            yield [Run("The activity "), *activity_runs(name), *text, Run(".")]
