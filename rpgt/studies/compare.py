"""`compare`: the methods side by side, with the literature's product rule as a warning."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rpgt.display import Displayed
from rpgt.engines.regenerative.methods import PRODUCT_RULE, Engine
from rpgt.engines.solve import ROUNDING, TOLERANCE, Solution, lost_digits
from rpgt.errors import RpgtError
from rpgt.model.compiled import Overrides
from rpgt.model.model import Model
from rpgt.model.validation import prepare

_REDUCED_AT_MOST = 5000
"""States. Past that, folding may fill in, and `auto` picks the method that the others are held against."""


@dataclass(frozen=True)
class Comparison(Displayed):
    """`values` and `differences` go by method, then by measure or by a V such as "V(S8,S0)".

    Differences are relative, from `reference`. `agree` is about the exact methods: it leaves out "product_rule",
    the simulation, and the digits that "direct" is bound to lose at its `condition` number.
    """

    name: str
    agree: bool
    base: str
    reference: str
    values: Mapping[str, Mapping[str, float]]
    differences: Mapping[str, Mapping[str, float]]
    condition: float
    notes: tuple[str, ...]
    simulation: Mapping[str, Any] | None

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.values)}: {'agree' if self.agree else 'DISAGREE'}>"


def compare(
    model: Model,
    parameters: Overrides = None,
    *,
    base: str | None = None,
    simulate: bool = False,
    seed: int | None = None,
) -> Comparison:
    """Solve by circuits, by reduction and directly, and see whether they agree to 1e-9.

    >>> import rpgt
    >>> compare(rpgt.example("centrifuge")).agree
    True
    """
    compiled, points = prepare(model, parameters)
    diagram = compiled.diagram
    method = "reduction" if len(diagram.states) <= _REDUCED_AT_MOST else "auto"
    reference = Solution(compiled, points, Engine(method), None if base is None else diagram.index(base))
    engines = {method: Engine(method) for method in ("circuits", "direct", PRODUCT_RULE)}
    solutions, notes = {}, []
    for method in ("circuits", reference.method, "direct", PRODUCT_RULE):
        try:
            if method == reference.method:
                solutions[method] = reference
            elif method != PRODUCT_RULE or "circuits" in solutions:
                solutions[method] = Solution(compiled, points, engines[method], diagram.index(reference.base))
        except RpgtError as error:
            notes.append(f"{method} is left out: {error}")
    if len(solutions) == 1:
        raise RpgtError(f"there is no second method to compare with. {'. '.join(notes)}")
    visited = [state for state, visits in reference.path_probabilities.items() if visits]
    values = {
        method: {**solution, **{f"V({reference.base},{j})": solution.path_probabilities[j] for j in visited}}
        for method, solution in solutions.items()
    }
    differences = {
        method: {name: _difference(value, values[reference.method][name]) for name, value in own.items()}
        for method, own in values.items()
        if method != reference.method
    }
    # A user's measure, such as a profit near 0, may cancel; it is right if what it is made of is right.
    worst = {
        method: max(size for name, size in own.items() if name not in model.measures)
        for method, own in differences.items()
    }
    condition = engines["direct"].condition
    excused = 100 * condition * ROUNDING
    excused = math.inf if excused > 0.1 else excused
    if TOLERANCE < worst.get("direct", 0) <= excused:
        notes.append(f"{lost_digits(condition)}. Its differences are rounding error in LU; RPGT subtracts nothing")
    agree = worst.get("circuits", 0) <= TOLERANCE and worst.get("direct", 0) <= max(TOLERANCE, excused)
    simulation = None
    if simulate:
        from rpgt.studies.simulate import simulate as run

        simulation = run(model, seed, parameters=parameters)
    return Comparison(
        model.name, agree, reference.base, reference.method, values, differences, condition, tuple(notes), simulation
    )


def _difference(value: float, reference: float) -> float:
    if value == reference or (math.isnan(value) and math.isnan(reference)):
        return 0.0
    if abs(value - reference) < 1e-300:  # at the very end of their range, floats have few digits
        return 0.0
    return abs(value / reference - 1) if reference and math.isfinite(value + reference) else math.inf
