"""From the kernel and V to the measures.

    a long-run quantity = Σ_j V_ξ,j · (what j's period earns) / Σ_j V_ξ,j μ_j¹
    MTSF                = Σ_j V_0,j μ_j¹ / (the chance that a tour from the initial state 0 fails)

A tour ends on coming back to 0 or on failing. Closed classes are weighed by the chances of ending in them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rpgt.engines.regenerative.arithmetic.rows import by_row, column_sums, picked, sum_by, sums_over
from rpgt.engines.regenerative.arithmetic.wide import Wide
from rpgt.engines.regenerative.chain import Chain, Classes, chain_of, classify, transient_before
from rpgt.engines.regenerative.kernel import Kernel
from rpgt.engines.regenerative.methods import Solver
from rpgt.engines.regenerative.methods.far_jumps import kernel_for_measures
from rpgt.errors import RpgtError, warn
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import NONE, Floats, Ints, Mask, greatest
from rpgt.model.measures import measure_values
from rpgt.model.names import listed
from rpgt.model.points import Points, mean_capacity

PAST_THE_RANGE = "failure is certain, but the MTSF is past the range of numbers (1e308), and is given as infinite"
_CERTAIN = np.ones((1, 1))


@dataclass(eq=False)
class Visits:
    """V from the base of each state's own class. No measure needs a base, so these wait until they are read."""

    shape: tuple[int, ...]
    found: list[tuple[Ints, Wide, Callable[[], int]]]
    """For each class its states, their V up to a factor, and what gives its base."""
    chances: Floats
    asked: int | None

    @np.errstate(all="ignore")
    def base(self) -> int:
        """That of the likeliest class at the first point, or the one that was asked for."""
        states, _, own_base = self.found[likeliest(self.chances)]
        return int(states[own_base()]) if self.asked is None else self.asked

    @cached_property
    @np.errstate(all="ignore")
    def by_state(self) -> Floats:
        visits = np.zeros(self.shape)
        for states, found, own_base in self.found:
            visits[... if len(states) == len(visits) else states] = found.relative_to(own_base())
        return visits


class LongRun(NamedTuple):
    """By state and point."""

    occupancy: Floats
    entries: Floats
    """Regenerative entries per unit time."""
    chain: Chain
    classes: Classes
    paths: Visits

    @property
    def visits(self) -> Floats:
        return self.paths.by_state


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
    entries, visits = np.zeros(period.shape), Visits(period.shape, [], chances, base)
    for at, states in enumerate(classes.closed):
        if len(states) == 1:
            found, own_base = Wide(np.ones((1, period.shape[1]))), lambda: 0
        else:
            asked = int(np.argmax(states == base)) if base is not None and base in states else None
            found, own_base = solver.visits(chain.within(states), asked)
        scaled = found.scaled()
        scaled /= column_sums(scaled * picked(period, states))
        if len(states) == chain.size:
            entries = scaled
        else:
            entries[states] = scaled * chances[at]
        visits.found.append((states, found, own_base))
    times = kernel.times
    occupancy = (
        entries * period if kernel.is_markov else sum_by(times.of, entries[times.entry] * times.value, chain.size)
    )
    return LongRun(np.minimum(occupancy, 1.0, out=occupancy), entries, chain, classes, visits)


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
    tours, start = chain.tours(transient, initial)
    return solver.visits(tours, len(transient) if solver.method == "direct" else start)[0]


def class_chances(chain: Chain, classes: Classes, initial: int, solver: Solver) -> Floats:
    """The chance of ending in each closed class, by point unless it is certain."""
    return _CERTAIN if len(classes.closed) == 1 else _chances_of_several(chain, classes, initial, solver)


@np.errstate(all="ignore")
def _chances_of_several(chain: Chain, classes: Classes, initial: int, solver: Solver) -> Floats:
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


def mtsf(compiled: Compiled, points: Points, solver: Solver, kernel: Kernel | None = None) -> Floats:
    """The `kernel` of the long run, if there is one, spares work."""
    failed = compiled.diagram.failed
    if failed[compiled.initial] or not failed.any():
        return np.full(points.size, 0.0 if failed.any() else np.inf)
    whole = kernel_for_measures(compiled, points, until_failure=True, long_run=kernel)
    result = np.empty(points.size)
    for group in alike_points(whole.exits.value > 0):
        part = whole if group is None else whole.take(group)
        result[... if group is None else group] = mtsf_of(compiled, part, chain_of(compiled, part), solver)
    return result


def mtsf_of(compiled: Compiled, kernel: Kernel, chain: Chain, solver: Solver) -> Floats:
    """From a kernel in which no period goes on past a failure. With nothing ageing, that of the long run will do."""
    failed = compiled.diagram.failed
    if failed[compiled.initial]:
        return np.zeros(chain.p.shape[1])
    if (transient := transient_before(chain, compiled.initial, failed)) is None:
        return np.full(chain.p.shape[1], np.inf)
    period = kernel.periods(chain.size).take(transient, axis=0)
    found = _tour(chain, transient, compiled.initial, solver).sum_over_last(period)
    if greatest(found) == np.inf:
        warn(PAST_THE_RANGE)
    return found


def mtsf_is_past_the_range(compiled: Compiled, kernel: Kernel, run: LongRun) -> bool:
    """Whether the long run at one point proves it, which spares a second kernel.

    A tour lasts at least μ_0¹, and the chance that it fails is at most Σ V_0,j over the j whose periods can fail.
    """
    if len(run.classes.closed) > 1 or run.entries[run.classes.closed[0]].all():
        return False
    failed, times, exits = compiled.diagram.failed, kernel.times, kernel.exits
    can_fail = np.union1d(times.entry[failed[times.of]], exits.entry[failed[compiled.diagram.target][exits.of]])
    can_fail = np.intersect1d(can_fail, run.classes.closed[0])
    least_time = run.visits[compiled.initial, 0] * times.value[times.entry == compiled.initial].sum()
    # A V that has underflowed is below 5e-324.
    return bool(len(can_fail) and not run.visits[can_fail].any() and least_time > 1e-14 * len(can_fail))


def measures_of(
    compiled: Compiled, points: Points, kernel: Kernel, run: LongRun, first_failure: Floats
) -> dict[str, Floats | float]:
    """Every measure, as an array over the points, or as a float that holds for all of them."""
    source, members = compiled.diagram.source, compiled.members
    occupancy, counted = run.occupancy, members.counted
    firings = occupancy.take(source.take(counted), axis=0)
    firings *= kernel.weights.take(counted, axis=0)
    if kernel.memoryless is not None and not (by_rate := kernel.memoryless[counted]).all():
        firings[~by_rate] = _ends_of_clocks(kernel, run, counted[~by_rate])
    times = by_row(np.minimum(sums_over(members.states, occupancy), 1.0))
    quantities = dict(zip(members.calls, times + by_row(sums_over(members.transitions, firings)), strict=True))
    for call in members.mtsf:
        [quantities[call]] = by_row(first_failure[None])
    for call in members.capacity if points.capacities else ():
        [quantities[call]] = by_row(np.minimum(mean_capacity(compiled, points, occupancy), 1.0)[None])
    return measure_values(compiled.measures, points.parameters, quantities)


def _ends_of_clocks(kernel: Kernel, run: LongRun, transitions: Ints) -> Floats:
    """How often each of these transitions fires, which follow ageing activities."""
    row = np.full(len(kernel.weights), NONE, np.int32)
    row[transitions] = np.arange(len(transitions))
    total = np.zeros((len(transitions), run.entries.shape[1]))
    for entry, transition, chance in filter(None, (kernel.exits, kernel.inner_ends)):
        on = (row != NONE).take(transition).nonzero()[0]
        total += sum_by(row.take(transition[on]), run.entries[entry[on]] * chance[on], len(transitions))
    return total
