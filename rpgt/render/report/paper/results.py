"""The sections with numbers: the particular case, and the check against the direct solve."""

from itertools import zip_longest

from rpgt.engines.solve import Solution
from rpgt.errors import RpgtError
from rpgt.model.names import listed
from rpgt.render.documents.columns import column_texts, number_text
from rpgt.render.documents.document import Heading, Part, Reference, Text, joined, left_out, paragraph, plain_text
from rpgt.render.documents.grids import TABLE_ROWS, grids_of
from rpgt.render.report import numbers, wording
from rpgt.render.report.analysis import Analysis, attempt
from rpgt.render.report.description import law_text, setting
from rpgt.render.report.paper.ratios import measure_looks
from rpgt.render.report.paper.writing import Writing, maybe_writing, nested_of
from rpgt.render.report.wording import activity_runs
from rpgt.render.symbols import Run
from rpgt.symbolic.derivation import Derivation
from rpgt.symbolic.notation import Expr, size_of

_SHORT = 40
"""The symbols and numbers in a formula that is shown unasked."""
_SMALL = 6
"""The states of a model whose measures may be that short."""


def case(analysis: Analysis) -> list[Part]:
    writing = maybe_writing(analysis)
    parts = [Heading("Particular case" if writing else "Numerical results"), *_given(analysis, with_laws=bool(writing))]
    if writing:
        equations = _or_nothing(attempt(lambda: _by_the_laws(analysis, writing)))
        parts += [paragraph("The probabilities and times that this simplifies are")] * bool(equations) + equations
        parts += _or_nothing(attempt(lambda: _in_parameters(analysis, writing)))
    if not isinstance(solution := analysis.solution, Solution):
        return [*parts, left_out("The numerical results are", solution)]
    values = _or_nothing(attempt(lambda: _kernel_values(analysis, writing))) if writing else []
    symbols = {
        name: writing.runs(writing.symbol(look)) if writing else []
        for name, look in measure_looks(analysis.compiled).items()
    }
    said = paragraph(
        Reference("tab:kernel", "The probabilities and times then have the values in ", ". "),
        Reference("tab:paths", "The path probabilities are in ", ". "),
        Reference("tab:values", "The measures are in ", "."),
    )
    tables = values or ([] if analysis.obstacle else numbers.visits(analysis))
    return [*parts, said, *wording.accuracy(solution), *tables, *numbers.measures(solution, symbols)]


def _or_nothing(parts: list[Part] | RpgtError) -> list[Part]:
    return [] if isinstance(parts, RpgtError) else parts


def _given(analysis: Analysis, with_laws: bool) -> list[Part]:
    compiled, outline = analysis.compiled, analysis.outline
    laws = [(name, law) for name, law in zip(compiled.activities, compiled.laws, strict=True) if law.family.has_numbers]
    clauses = [run for name, law in laws for run in (Run("; "), *activity_runs(name), Run(" is "), *law_text(law))][1:]
    values = joined(
        setting(analysis, name) for name in list(outline.parameters)[:TABLE_ROWS] if name not in outline.open
    )
    return [
        *[paragraph("The activities are now given their distributions: ", clauses, ".")] * bool(with_laws and clauses),
        *[paragraph("The parameters are set to ", values, ".")] * bool(values),
    ]


def _by_the_laws(analysis: Analysis, writing: Writing) -> list[Part]:
    """The p and μ that come to something short and elementary."""
    general, particular = writing.derivation, analysis.derive("transforms")
    particular.setting.as_declared = False  # the periods stay those of the paper, and take the laws as they are
    before, now = (one.probabilities | one.sojourns for one in (general, particular))
    return writing.display(
        "case",
        [
            item
            for item in now.items()
            if item[1] != before[item[0]] and item[1].free_symbols and _is_short(item[1], particular)
        ],
    )


def _is_short(formula: Expr, derivation: Derivation) -> bool:
    return not derivation.parts_of([formula]) and size_of(formula, _SHORT) <= _SHORT


def _in_parameters(analysis: Analysis, general: Writing) -> list[Part]:
    """The measures in the parameters that were asked for, or MTSF and availability where they are short anyway."""
    compiled, keep = analysis.compiled, analysis.keep
    if keep is None and len(analysis.states) > _SMALL:
        return []
    derivation = analysis.derive("parameters")
    writing, looks = Writing(derivation), measure_looks(compiled)
    writing.notation._taken |= general.notation._taken  # so that no name stands for two parts
    parts: list[Part] = []
    omitted: list[str] = []
    for name in looks if keep is not None else ("mtsf", "availability"):
        try:
            formula = derivation.measure(name).expression
            if keep is not None or _is_short(formula, derivation):
                parts += writing.display("closed", [(writing.symbol(looks[name]), formula)], where=False)
        except RpgtError:
            omitted += [name] if name == "mtsf" else list(looks)[list(looks).index(name) :]
            if name != "mtsf":  # the long-run measures share their work, so each of the rest would fail as slowly
                break
    kept = wording.kept(keep).text if keep is not None and set(compiled.parameters) - set(keep) else []
    lead = [paragraph(kept, " " * bool(kept), "In the parameters, the measures come to")] * bool(parts)
    what = f"The formulas in the parameters for {listed(map(wording.spoken, omitted), 40)} are"
    return [
        *lead,
        *parts,
        *writing.notes() * bool(parts),
        *[left_out(what, "they are too long")] * bool(omitted and keep is not None),
    ]


def _kernel_values(analysis: Analysis, writing: Writing) -> list[Part]:
    values = nested_of(analysis).values() if analysis.has_numbers else {}
    general = writing.derivation
    groups = {
        "probability": [one for one, formula in general.probabilities.items() if formula != 1],
        "time": list(general.sojourns),
        "path probability": list(nested_of(analysis).pairs),
    }
    header: list[Text] = []
    columns: list[list[Text]] = []
    for title, symbols in groups.items():
        if shown := [symbol for symbol in symbols if symbol in values][:TABLE_ROWS]:
            header += [[], plain_text(title)]
            columns += [list(map(writing.runs, shown)), column_texts([values[one] for one in shown], 7)]
    rows = [list(row) for row in zip_longest(*columns, fillvalue=[])]
    caption = plain_text("The transition probabilities other than 1, the mean times and the path probabilities")
    return grids_of(caption, header, rows, "kernel", [True] * len(header)) if rows else []


def check(analysis: Analysis) -> list[Part]:
    if isinstance(analysis.solution, RpgtError):
        return []
    what = "The check against the direct solve is"
    if analysis.solution.base is None:
        return [left_out(what, "that method needs a diagram with regeneration points")]
    if isinstance(comparison := analysis.comparison, RpgtError):
        return [left_out(what, comparison)]
    if "direct" not in comparison.differences:
        return [left_out(what, comparison.notes[-1])]
    worst = max(comparison.differences["direct"][name] for name in measure_looks(analysis.compiled))
    size = number_text(max(float(f"{1.5 * worst:.0e}"), 1e-12))
    method = "As a check, the measures were also found directly, from the balance and first-passage equations. "
    if not comparison.agree:
        return [paragraph(method, "The two methods DISAGREE, by a relative difference of about ", size, ".")]
    stiff = ", which is the rounding error of the direct solve" * (worst > 1e-9)
    return [paragraph(method, "The two methods agree, to a relative difference of less than ", size, stiff, ".")]
