"""What the page offers to vary: a model's parameters, the numbers in its laws, and its units' figures."""

import math

from rpgt.model.compiled import compile_model
from rpgt.model.model import Model
from rpgt.model.views import with_law_parameters
from rpgt.units.point import description_of, figures_at


def outline(model: Model) -> tuple[dict[str, float], list[str]]:
    """The parameters that can be varied, with their values or NaN, and the names of the measures."""
    compiled = with_law_parameters(compile_model(model._outline()))
    found: dict[str, float] = {}
    for name, expression in compiled.parameters.items():
        found[name] = math.nan if name in compiled.open else float(expression.value(found))
    if description := description_of(model):
        first: dict[tuple[int, int], str] = {}  # an MTBF, rather than its rate too
        once = {first.setdefault(figure[:2], name) for name, figure in description.figures(model).items()}
        figures = {name: value for name, (value, _) in figures_at(model).items() if name in once}
        found = {name: found[name] for name in model.parameters} | figures | found
    return found, list(compiled.measures)
