"""From the kernel and V to the measures.

    a long-run quantity = Σ_j V_ξ,j · (what j's period earns) / Σ_j V_ξ,j μ_j¹
    MTSF                = Σ_j V_0,j μ_j¹ / (the chance that a tour from the initial state 0 fails)

A tour ends on coming back to 0 or on failing. Closed classes are weighed by the chances of ending in them.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rpgt.engines.regenerative.arithmetic.rows import sum_by
from rpgt.engines.regenerative.arithmetic.wide import Wide
from rpgt.engines.regenerative.chain import Chain, Classes, chain_of, classify, transient_before
from rpgt.engines.regenerative.kernel import LARGE_MOVES, Kernel
from rpgt.engines.regenerative.methods import Solver
from rpgt.engines.regenerative.methods.far_jumps import kernel_for_measures
from rpgt.errors import RpgtError, warn
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import DOWN, FAILED, Floats, Ints, Mask
from rpgt.model.measures import Quantity, measure_values
from rpgt.model.names import listed
from rpgt.model.points import Points, mean_capacity

PAST_THE_RANGE = "failure is certain, but the MTSF is past the range of numbers (1e308), and is given as infinite"


@dataclass(frozen=True, eq=False)
class LongRun:
    """By state and point."""

    occupancy: Floats
    entries: Floats
    """Regenerative entries per unit time."""
    visits: Floats
    """V from the base of the state's own class."""
    base: int
    """That of the likeliest class at the first point, or the one that was asked for."""
    classes: Classes


def alike_points(nonzero: Mask) -> Iterator[Ints | None]:
    """Group the points (columns) by their pattern. None stands for all of them."""
    varying = nonzero[nonzero.any(axis=1) & ~nonzero.all(axis=1)] if nonzero.shape[1] > 1 else nonzero[:0]
    if not len(varying):
        yield None
        return
    packed = np.ascontiguousarray(np.packbits(varying, axis=0).T)
    group = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_inverse=True)[1]
    order = np.argsort(group, kind="stable")
    yield from np.split(order, np.flatnonzero(np.diff(group[order])) + 1)


def long_run(compiled: Compiled, kernel: Kernel, solver: Solver, base: int | None = None) -> LongRun:
    chain = chain_of(compiled, kernel)
    classes = classify(chain, compiled.initial)
    check_base(compiled, classes, base)
    period = kernel.periods(chain.size)
    chances = class_chances(chain, classes, compiled.initial, solver)
    entries, visits, bases = np.zeros(period.shape), np.zeros(period.shape), []
    for states, chance in zip(classes.closed, chances, strict=True):
        if len(states) == 1:
            found, own_base = Wide(np.ones((1, len(chance)))), 0
        else:
            part = chain.within(states)
            asked = base is not None and base in states
            found, own_base = solver.visits(
                part, int(np.argmax(states == base)) if asked else solver.default_base(part)
            )
        rows = ... if len(states) == chain.size else states
        scaled = found.scaled()
        scaled *= chance / (scaled * period[rows]).sum(axis=0)
        entries[rows], visits[rows] = scaled, found.relative_to(own_base)
        bases.append(int(states[own_base]))
    times = kernel.times
    occupancy = (
        entries * period if kernel.is_markov else sum_by(times.of, entries[times.entry] * times.value, chain.size)
    )
    np.minimum(occupancy, 1, out=occupancy)
    return LongRun(occupancy, entries, visits, bases[likeliest(chances)] if base is None else base, classes)


def likeliest(chances: Floats) -> int:
    """The first of the likeliest classes, so that rounding does not pick among equals."""
    return int(np.argmax(chances[:, 0] >= chances[:, 0].max() * (1 - 1e-9)))


def check_base(compiled: Compiled, classes: Classes, base: int | None) -> None:
    if base is not None and not any(base in states for states in classes.closed):
        names = compiled.diagram.states
        possible = listed(names[state] for states in classes.closed for state in states)
        raise RpgtError(
            f"{names[base]} cannot be a base: that must be a regenerative state to which the system keeps "
            f"coming back. These can: {possible}"
        )


def _tour(chain: Chain, transient: Ints, initial: int, solver: Solver) -> Wide:
    """V over the transient states, and last over "has left them", from which the next tour begins."""
    start, last = int(np.searchsorted(transient, initial)), len(transient)
    if chain.is_large and chain.p.shape[1] == 1:
        from rpgt.engines.regenerative.large.graph import large_tours

        tours = Chain(last + 1, *large_tours(chain.moves, transient, start))
    else:
        part = chain.within(transient)
        ends = np.append(part.source, last), np.append(part.target, start)
        tours = Chain(part.size, *ends, np.vstack([part.p, np.ones(part.p.shape[1])]))
    return solver.visits(tours, last if solver.method == "direct" else start)[0]


def class_chances(chain: Chain, classes: Classes, initial: int, solver: Solver) -> Floats:
    """The chance of ending in each closed class, by point."""
    if len(classes.closed) == 1:
        return np.ones((1, chain.p.shape[1]))
    tour = _tour(chain, classes.transient, initial, solver)
    number = np.full(chain.size, -1)
    number[np.concatenate(classes.closed)] = np.repeat(np.arange(len(classes.closed)), list(map(len, classes.closed)))
    leaving = np.flatnonzero(np.isin(chain.source, classes.transient) & (number[chain.target] >= 0))
    # Scale among the states that lead out: they may be rarer than a float can say, beside the others.
    last = np.searchsorted(classes.transient, chain.source[leaving])
    flows = (
        Wide(tour.mantissa[last], None if tour.exponent is None else tour.exponent[last]).scaled() * chain.p[leaving]
    )
    chances = sum_by(number[chain.target[leaving]], flows, len(classes.closed))
    return chances / chances.sum(axis=0)


def mtsf(compiled: Compiled, points: Points, solver: Solver) -> Floats:
    failed = compiled.diagram.status == FAILED
    if failed[compiled.initial] or not failed.any():
        return np.full(points.size, 0.0 if failed.any() else np.inf)
    whole = kernel_for_measures(compiled, points, until_failure=True)
    result = np.full(points.size, np.inf)
    for group in alike_points(whole.exits.value > 0):
        kernel = whole if group is None else whole.take(group)
        chain = chain_of(compiled, kernel)
        transient = transient_before(chain, compiled.initial, failed)
        if transient is not None:
            period = kernel.periods(chain.size).take(transient, axis=0)
            tour = _tour(chain, transient, compiled.initial, solver)
            result[... if group is None else group] = found = tour.sum_over_last(period)
            if np.isinf(found).any():
                warn(PAST_THE_RANGE)
    return result


def mtsf_is_past_the_range(compiled: Compiled, kernel: Kernel, run: LongRun) -> bool:
    """Whether the long run at one point proves it, which spares a second kernel.

    A tour lasts at least μ_0¹, and the chance that it fails is at most Σ V_0,j over the j whose periods can fail.
    """
    if kernel.is_markov or len(run.classes.closed) > 1 or run.visits[run.classes.closed[0]].all():
        return False
    failed, times, exits = compiled.diagram.status == FAILED, kernel.times, kernel.exits
    can_fail = np.union1d(times.entry[failed[times.of]], exits.entry[failed[compiled.diagram.target][exits.of]])
    can_fail = np.intersect1d(can_fail, run.classes.closed[0])
    least_time = run.visits[compiled.initial, 0] * times.value[times.entry == compiled.initial].sum()
    # A V that has underflowed is below 5e-324.
    return bool(len(can_fail) and not run.visits[can_fail].any() and least_time > 1e-14 * len(can_fail))


def measures_of(
    compiled: Compiled, points: Points, kernel: Kernel, run: LongRun, first_failure: Floats
) -> dict[str, Floats]:
    """Every measure, as an array over the points."""
    diagram = compiled.diagram

    def value(quantity: Quantity) -> Floats:
        if quantity.kind == "mtsf":
            return first_failure
        if quantity.kind == "capacity" and not points.capacities:
            quantity = Quantity("time", diagram.status < DOWN)
        if quantity.kind == "capacity":
            return np.minimum(mean_capacity(compiled, points, run.occupancy), 1)
        if kernel.is_markov and points.size == 1 and len(diagram.source) > LARGE_MOVES:
            return np.array([_large_sum(quantity, diagram.source, kernel.weights[:, 0], run.occupancy[:, 0])])
        if quantity.kind == "time":
            return np.minimum(run.occupancy[quantity.members].sum(axis=0), 1)
        by_rate = np.flatnonzero(quantity.members & kernel.memoryless)
        flow = np.einsum("tp,tp->p", run.occupancy[diagram.source[by_rate]], kernel.weights[by_rate])
        by_clock = quantity.members & ~kernel.memoryless
        for firings in filter(None, (kernel.exits, kernel.inner_ends)) if by_clock.any() else ():
            counted = np.flatnonzero(by_clock[firings.of])
            flow += (run.entries[firings.entry[counted]] * firings.value[counted]).sum(axis=0)
        return flow

    quantities = {call: value(quantity) for call, quantity in compiled.quantities.items()}
    values = measure_values(compiled.measures, points.parameters, quantities)
    return {name: np.full(points.size, value) for name, value in values.items()}


def _large_sum(quantity: Quantity, source: Ints, rates: Floats, occupancy: Floats) -> float:
    from rpgt.engines.regenerative.large.sums import flow_through, time_in
    from rpgt.jit import indices, read_only

    if quantity.kind == "time":
        return min(time_in(quantity.members, occupancy), 1.0)
    return flow_through(quantity.members, indices(source), read_only(rates), occupancy)
