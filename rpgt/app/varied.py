"""What the page offers to vary: a model's parameters, the numbers in its laws, and each unit's MTBF and MTTR."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import rpgt
from rpgt.formats.contents import sections_of
from rpgt.model.compiled import compile_model
from rpgt.model.faults import Faults
from rpgt.model.model import Model
from rpgt.model.scope import Scope
from rpgt.model.units_of_measure import RATE, TIME
from rpgt.model.views import with_law_parameters

_FIGURES = {"mtbf": "MTBF", "mttr": "MTTR", "failure": "failure_rate"}
_NUMBER = re.compile(r"[\d.]+(?:e[-+]?\d+)?(?:[ /]+[a-z]+)?", re.I)


def with_figures_named(model: Model) -> Model:
    """The same plant, in which a figure such as `pump: {mtbf: 500}` is a parameter, `pump_MTBF`."""
    sections = {} if model._units() is None else sections_of(model, Path.cwd(), units=True)
    figures = list(_figures(sections.get("units"), ""))
    if not figures:
        return model
    parameters, scope = sections.setdefault("parameters", {}), Scope(model, None, Faults(model))
    for fields, key, owner in figures:
        figure = scope.resolve(str(fields[key]), RATE if key == "failure" else TIME)
        if figure.names:  # as in "2 lambda"
            continue
        name = re.sub(r"\W+", "_", f"{owner} {_FIGURES[key]}").strip("_")
        name = name if name.isidentifier() else f"unit_{name}"
        while name in parameters or name in model._activities or name in model.measures:
            name += "_"
        parameters[name], fields[key] = float(figure.value({})), name
    return rpgt.from_dict(sections)


def _figures(fields: object, owner: str) -> Iterator[tuple[dict[str, object], str, str]]:
    """Each figure's mapping and key, and the unit, or the unit's mode, that it belongs to."""
    if isinstance(fields, dict):
        for key, value in fields.items():
            if key in _FIGURES and _NUMBER.fullmatch(str(value)):
                yield fields, key, owner
            else:
                yield from _figures(value, owner if key == "modes" else f"{owner} {key}")


def outline(model: Model) -> tuple[dict[str, float], list[str]]:
    """The parameters that can be varied, with their values or NaN, and the names of the measures."""
    compiled = with_law_parameters(compile_model(model._outline()))
    found: dict[str, float] = {}
    for name, expression in compiled.parameters.items():
        found[name] = math.nan if name in compiled.open else float(expression.value(found))
    return found, list(compiled.measures)
