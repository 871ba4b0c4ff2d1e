"""A rate that is written as a plain number becomes a parameter, named after its transition."""

from dataclasses import replace

import numpy as np

from rpgt.errors import warn
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import NONE
from rpgt.units.figures import distinct, named


def with_rate_parameters(compiled: Compiled, most: int) -> Compiled:
    """The rates of a diagram, unless there are more than `most`."""
    diagram = compiled.diagram
    is_plain = np.array([*(not formula.names for formula in compiled.formulas), True])  # NONE picks the last
    plain = np.flatnonzero((diagram.activity == NONE) & is_plain[diagram.formula]).tolist()
    if len(plain) > most:
        warn(f"the {len(plain):,} rates that are plain numbers are too many to list; name those that matter")
    if not 0 < len(plain) <= most:
        return compiled
    names, formula = distinct(map(diagram.arrow, plain)), np.array(diagram.formula)
    formula[plain] = len(compiled.formulas) + np.arange(len(plain))
    return replace(
        compiled,
        diagram=replace(diagram, formula=formula, formulas=[*diagram.formulas, *names]),
        formulas=[*compiled.formulas, *map(named, names)],
        parameters=compiled.parameters | dict(zip(names, map(compiled.weight, plain), strict=True)),
    )
