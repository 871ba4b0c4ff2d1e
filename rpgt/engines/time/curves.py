"""A model's reliability and measures over time: from equations where any will do, and else by simulation."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from rpgt.engines.interface import Declined, Question
from rpgt.engines.phases.threads import one_thread
from rpgt.engines.regenerative.period import Tie
from rpgt.engines.time.choose import solved
from rpgt.engines.time.markov import Markov
from rpgt.engines.time.measures import Measures
from rpgt.engines.time.process import Curves, Solver, process_of, until_failure
from rpgt.model.diagram import Floats
from rpgt.model.measures import BUILT_IN
from rpgt.model.model import TooLarge
from rpgt.model.names import listed
from rpgt.model.views import narrowed

EXACT = Markov.method
WITHOUT_PROMISE = {"phases", "simulation"}
"""The methods whose error must be shown beside each value. The others keep to a tolerance, or warn."""
_MOST_AGEING_STATES = 20_000
"""A larger plant with clocks is not even written out."""
_SMALL = 500
"""States, up to which more threads gain nothing."""
_ROUGH = 1e-3
"""A relative error, on the scale of a curve, that earns a warning however small the curve is."""


@dataclass
class Found:
    curves: dict[str | None, Curves] = field(default_factory=dict)
    """By measure, and by None for reliability. Each is over the times."""
    methods: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


def curves_of(question: Question, times: Floats, cumulative: bool, reliability: bool, measures: Sequence[str]) -> Found:
    found, plant = Found(), question.plant
    if not plant or plant.least_states() <= _MOST_AGEING_STATES or all(law.memoryless for law in plant.laws.values()):
        if reliability:
            _if_possible(question, partial(_add_reliability, found, question, times))
        if measures:
            _if_possible(question, partial(_add_measures, found, question, times, cumulative, measures))
    wanted: list[str | None] = [*[None] * reliability, *measures]
    if missing := [name for name in wanted if name not in found.curves]:
        from rpgt.engines.simulation.plant.curves import curves

        drawn = curves(question, times, [name for name in missing if name is not None], cumulative)
        found.curves |= {
            name: Curves(*(drawn.reliability if name is None else drawn.measures[name])) for name in missing
        }
        found.methods.append("simulation")
        found.remarks += drawn.notes
    found.curves = {name: found.curves[name] for name in wanted}
    return found


def _if_possible(question: Question, add: Callable[[], None]) -> None:
    try:
        is_small = len(question.prepared[0].diagram.states) <= _SMALL
        with np.errstate(all="ignore"), one_thread() if is_small else nullcontext():
            add()
    except (Declined, TooLarge):
        pass
    except Tie:
        if question.model._units() is None:  # a plant has a rule for ties, which the simulator follows
            raise


def _add_reliability(found: Found, question: Question, times: Floats) -> None:
    solver, (values, errors) = solved(until_failure(*question.prepared), times, False)
    order = np.argsort(times)
    falling = np.minimum.accumulate(np.clip(values[order], 0, 1))  # an error must not make it rise
    errors[order] += np.clip(values[order], 0, 1) - falling
    values[order] = falling
    _add(found, solver, [None], times, Curves(values, errors), np.ones(values.shape), np.ones(1))


def _add_measures(found: Found, question: Question, times: Floats, cumulative: bool, wanted: Sequence[str]) -> None:
    compiled, points = question.prepared
    expressions = narrowed(compiled, wanted).measures
    calls = list({call: 0 for one in (*expressions.values(), BUILT_IN["availability"]) for call in one.calls})
    quantities = [compiled.quantities[call] for call in calls]
    solver, (values, errors) = solved(process_of(compiled, points, quantities), times, cumulative)
    whole, is_flow = times[:, None] if cumulative else 1, np.array([kind == "flow" for kind, _ in quantities])
    given = Curves(np.clip(values, 0, np.where(is_flow, np.inf, whole)), errors)
    measures = Measures(expressions, points.parameters, calls)
    curves, undefined = measures.accumulated(solver, times, given) if cumulative else (measures.at_instants(given), [])
    # A sum of large terms that cancel, such as a profit near 0, is as accurate as its terms are.
    sizes = np.maximum(np.nan_to_num(np.maximum(given.values, whole * ~is_flow)) @ np.abs(measures.slopes), 1)
    columns = [list(expressions).index(name) for name in wanted]
    peaks = solver.peaks @ np.abs(measures.slopes[:, columns]) * (not cumulative)
    _add(found, solver, wanted, times, Curves(*(part[:, columns] for part in curves)), sizes[:, columns], peaks)

    if undefined := [name for name in undefined if name in wanted]:
        found.warnings.append(
            f"{listed(undefined)} cannot be accumulated: it is not linear in completions at fixed instants"
        )
    counted = solver.jumps()[1]
    spiky = [name for name, at in zip(wanted, columns, strict=True) if counted[list(measures.forms[at].uses)].any()]
    if spiky and not cumulative:
        spread = " (but phases spread any that go by no calendar over the times nearby, beyond the stated error)"
        found.remarks.append(
            f"{listed(spiky)} leaves out the completions that happen at fixed instants, which have no rate"
            f"{spread if solver.method == 'phases' else ''}; accumulated values count them"
        )


def _add(
    found: Found,
    solver: Solver,
    names: Sequence[str | None],
    times: Floats,
    curves: Curves,
    sizes: Floats,
    peaks: Floats,
) -> None:
    """`sizes` are what the solver's tolerance is relative to, where the values are smaller."""
    values, errors = curves
    found.methods.append(solver.method)
    found.curves |= dict(zip(names, map(Curves, values.T, errors.T), strict=True))
    magnitudes = np.nan_to_num(np.abs(values), posinf=0)
    on_its_own_scale = _ROUGH * np.maximum(magnitudes.max(axis=0), peaks) + 1e-10 * sizes
    allowed = np.minimum(solver.tolerance * np.maximum(magnitudes, sizes), on_its_own_scale)
    excess = np.where(errors > allowed, errors / allowed, 0)
    if excess.any() and solver.method not in WITHOUT_PROMISE:
        row, column = np.unravel_index(excess.argmax(), excess.shape)
        words = [name or "reliability" for name in names]
        rough = [word for word, misses in zip(words, excess.T, strict=True) if misses.any()]
        found.warnings.append(
            f"{listed(rough)} could not be found to full accuracy at {excess.any(axis=1).sum()} of the times; "
            f"at worst, {words[column]} at time {times[row]:g} may be off by {errors[row, column]:.1e}"
        )
