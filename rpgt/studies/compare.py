"""`compare`: the methods side by side, with the literature's product rule as a warning."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from statistics import NormalDist

from rpgt.display import Displayed
from rpgt.engines.choose import ask
from rpgt.engines.interface import Answer, Declined, Question, question_of
from rpgt.engines.regenerative.engine import ROUNDING, TOLERANCE, lost_digits, solved
from rpgt.engines.regenerative.methods import PRODUCT_RULE, Solver
from rpgt.errors import RpgtError
from rpgt.model.diagram import Floats
from rpgt.model.model import Model, TooLarge
from rpgt.model.scope import Overrides
from rpgt.studies.simulate import Simulation
from rpgt.studies.simulate import simulate as run_simulation

_REDUCED_AT_MOST = 5000
"""States. Past that, folding may fill in, and `auto` picks the method that the others are held against."""


@dataclass(frozen=True)
class Comparison(Displayed):
    """`values` and `differences` go by method, then by measure or by a V such as "V(S8,S0)".

    Differences are relative, from `reference`. `agree` is about the exact methods: it leaves out "product_rule",
    the simulation, and the digits that "direct" is bound to lose at its `condition` number.

    A model with no regeneration points has no circuits or V. There the other engines are compared with each other,
    `errors` has their errors, and they `agree` if no difference is beyond what those explain.
    """

    name: str
    agree: bool
    base: str | None
    reference: str
    values: Mapping[str, Mapping[str, float]]
    differences: Mapping[str, Mapping[str, float]]
    condition: float
    notes: tuple[str, ...]
    simulation: Simulation | None = None
    errors: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    @property
    def exact(self) -> bool:
        return not any(self.errors.get(self.reference, {}).values())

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
    question = question_of(model, parameters, seed=seed)
    try:
        found = _by_regeneration(question, base)
    except (Declined, TooLarge) as reason:
        found = _by_other_engines(question, str(reason))
    return replace(found, simulation=run_simulation(model, seed, parameters=parameters)) if simulate else found


def _by_regeneration(question: Question, base: str | None) -> Comparison:
    model, (compiled, points) = question.model, question.prepared
    diagram = compiled.diagram
    method = "reduction" if len(diagram.states) <= _REDUCED_AT_MOST else "auto"
    reference = solved(compiled, points, Solver(method), None if base is None else diagram.index(base))
    assert reference.by_state is not None
    base = reference.by_state.base
    solvers = {method: Solver(method) for method in ("circuits", "direct", PRODUCT_RULE)}
    solutions, notes = {}, []
    for method in ("circuits", reference.method, "direct", PRODUCT_RULE):
        try:
            if method == reference.method:
                solutions[method] = reference
            elif method != PRODUCT_RULE or "circuits" in solutions:
                solutions[method] = solved(compiled, points, solvers[method], diagram.index(base))
        except RpgtError as error:
            notes.append(f"{method} is left out: {error}")
    if len(solutions) == 1:
        raise RpgtError(f"there is no second method to compare with. {'. '.join(notes)}")
    visited = {state: at for at, state in enumerate(diagram.states) if _visits(reference)[at]}
    values = {
        method: {**answer.values, **{f"V({base},{j})": float(_visits(answer)[at]) for j, at in visited.items()}}
        for method, answer in solutions.items()
    }
    differences = _differences(values, reference.method)
    # A user's measure, such as a profit near 0, may cancel; it is right if what it is made of is right.
    worst = {
        method: max(size for name, size in own.items() if name not in model.measures)
        for method, own in differences.items()
    }
    condition = solvers["direct"].condition
    excused = 100 * condition * ROUNDING
    excused = math.inf if excused > 0.1 else excused
    if TOLERANCE < worst.get("direct", 0) <= excused:
        notes.append(f"{lost_digits(condition)}. Its differences are rounding error in LU; RPGT subtracts nothing")
    agree = worst.get("circuits", 0) <= TOLERANCE and worst.get("direct", 0) <= max(TOLERANCE, excused)
    errors = {method: dict.fromkeys(own, 0.0) for method, own in values.items() if method != PRODUCT_RULE}
    return Comparison(
        model.name, agree, base, reference.method, values, differences, condition, tuple(notes), None, errors
    )


def _visits(answer: Answer) -> Floats:
    assert answer.by_state is not None and answer.by_state.path_probabilities is not None
    return answer.by_state.path_probabilities


def _by_other_engines(question: Question, why: str) -> Comparison:
    """What `solve` gives beside a simulation, which shares no solving code with it; or else beside another seed."""
    names = list(question.outline.measures)
    first = ask(question, names)
    reference = first.methods["availability"]
    second = ask(replace(question, method="simulation", seed=question.seed + 1), names)
    notes = [f"there are no circuits or V to compare: {why}", *first.notes, *second.notes]
    check = "simulation" if reference != "simulation" else "second simulation"
    if reference == "simulation":
        notes.append("only simulation applies, so it is compared with a run of its own from another seed")
    # Each error is a 95% half-width at most. Chance alone should not fail one comparison in a thousand.
    widen = NormalDist().inv_cdf(1 - 0.0002 / len(names)) / NormalDist().inv_cdf(0.975)
    agree = not any(
        abs(first.values[name] - second.values[name])
        > widen * math.hypot(first.errors[name], second.errors[name]) + TOLERANCE * abs(first.values[name])
        for name in names
    )
    values = {reference: {name: first.values[name] for name in names}, check: second.values}
    errors = {reference: first.errors, check: second.errors}
    differences = _differences(values, reference)
    return Comparison(question.model.name, agree, None, reference, values, differences, 1.0, tuple(notes), None, errors)


def _differences(values: Mapping[str, Mapping[str, float]], reference: str) -> dict[str, dict[str, float]]:
    return {
        method: {name: _difference(value, values[reference][name]) for name, value in own.items()}
        for method, own in values.items()
        if method != reference
    }


def _difference(value: float, reference: float) -> float:
    if value == reference or (math.isnan(value) and math.isnan(reference)):
        return 0.0
    if abs(value - reference) < 1e-300:  # at the very end of their range, floats have few digits
        return 0.0
    return abs(value / reference - 1) if reference and math.isfinite(value + reference) else math.inf
