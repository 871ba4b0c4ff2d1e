"""Values that stand in for open parameters, where only a model's shape is asked about. They are never shown."""

from collections import defaultdict

import numpy as np

from rpgt.errors import ModelError
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import NONE, Floats
from rpgt.model.points import Points, evaluate_points

_TRIES = 60


def with_stand_ins(compiled: Compiled, points: Points) -> Points:
    """The model's one point, with valid values and no coincidence among them for the parameters that have none."""
    if not compiled.open:
        return points
    random = np.random.default_rng(0)
    laws = ((law.family, key, value) for law in compiled.laws for key, value in law.arguments.items())
    wholes = compiled.parameters_in([value for family, key, value in laws if family.is_whole(key)])
    for reach in np.geomspace(1, 1e4, _TRIES):
        # First small ones, which serve as probabilities too.
        drawn = random.uniform(0.05, 0.3, len(compiled.open)) * reach ** random.uniform(-1, 1, len(compiled.open))
        whole = np.array([name in wholes for name in compiled.open])
        points = _at(compiled, _adding_up(compiled, np.where(whole, np.ceil(1 + 10 * drawn), drawn))[:, None])
        if not points.faults:
            return points
    raise ModelError(points.faults[0])


def _at(compiled: Compiled, values: Floats) -> Points:
    return evaluate_points(compiled, dict(zip(compiled.open, values, strict=True)))


def _adding_up(compiled: Compiled, values: Floats) -> Floats:
    """Newton's steps towards probabilities that add up to 1, as the papers' p and q must."""
    diagram, branches = compiled.diagram, defaultdict(list)
    for at in np.flatnonzero(diagram.activity != NONE).tolist():
        branches[diagram.source[at], diagram.activity[at]].append(compiled.weight(at))
    for _ in range(8):
        near = _at(compiled, values[:, None] + 1e-6 * np.eye(len(values), len(values) + 1))
        totals = [sum(weight.value(near.parameters) for weight in weights) for weights in branches.values()]
        totals += [total for law in near.laws for total in law.totals()]
        excess = np.array(np.broadcast_arrays(np.ones(near.size), *totals)) - 1
        if not 1e-14 < np.abs(excess[:, -1]).max() < np.inf or not np.isfinite(excess).all():
            break
        values = values - np.linalg.lstsq((excess[:, :-1] - excess[:, -1:]) / 1e-6, excess[:, -1], rcond=1e-6)[0]
    return values
