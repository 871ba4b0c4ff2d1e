"""`circuits`: the work that RPGT shows, from the count of circuits at each state to the paths that make each V."""

import decimal
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

import numpy as np

from rpgt.display import Displayed
from rpgt.engines.interface import Declined
from rpgt.engines.regenerative.chain import chain_of, classify
from rpgt.engines.regenerative.circuits import Circuit, Levels, bits, check_size, simple_circuits
from rpgt.engines.regenerative.kernel import Kernel, build_kernel, kernel_pattern
from rpgt.engines.regenerative.long_run import check_base, class_chances, likeliest
from rpgt.engines.regenerative.methods import Solver
from rpgt.engines.regenerative.methods.one_point import WIDE, decimal_successors
from rpgt.engines.regenerative.path_probabilities import CircuitSum
from rpgt.engines.regenerative.structure import ageing_by_the_laws, overlap_message, regeneration, switched_on
from rpgt.model.compiled import Compiled
from rpgt.model.model import Model
from rpgt.model.scope import Overrides
from rpgt.model.validation import with_states

States = tuple[str, ...]


@dataclass(frozen=True)
class Circuits(Displayed):
    """The circuits as seen from `base`. A circuit is its states in order, without the return to the first."""

    base: str
    levels: tuple[tuple[States, ...], ...]
    """The primary circuits, the secondary ones, and so on."""
    counts: Mapping[str, tuple[int, ...]]
    """For each state that can be a base, its number of circuits at each level."""
    weights: Mapping[States, float]
    """A circuit's chance of being run once from its first state, with the deeper circuits nested in it.

    The states of the levels nearer to the base are out of bounds, so the primary weights add up to 1.
    """
    paths: Mapping[str, Mapping[States, float]]
    """For each state of the base's class, the simple paths to it from the base, each with its term of V."""
    path_probabilities: Mapping[str, float]

    @property
    def primary(self) -> tuple[States, ...]:
        return self.levels[0] if self.levels else ()

    @property
    def secondary(self) -> tuple[States, ...]:
        return self.levels[1] if len(self.levels) > 1 else ()

    @property
    def tertiary(self) -> tuple[States, ...]:
        return self.levels[2] if len(self.levels) > 2 else ()

    def __repr__(self) -> str:
        return f"<Circuits from {self.base}: {', '.join(str(len(level)) for level in self.levels) or 'none'}>"


def circuits(model: Model, base: str | None = None, *, parameters: Overrides = None) -> Circuits:
    """Enumerate the circuits, and sum each V from them. Too many get a quick `RpgtError`.

    With open parameters or general laws, there are circuits and paths, and every number is NaN.

    >>> import rpgt
    >>> circuits(rpgt.example("hybrid_boiler"))
    <Circuits from S8: 5, 4, 3>
    """
    compiled, points = with_states(model, parameters)
    structure = regeneration(compiled, switched_on(compiled, points), ageing_by_the_laws(compiled))
    if structure.overlaps:
        raise Declined(
            "circuits and V run from one regeneration point to the next, and need every activity in progress to have "
            f"started at the last one. Here {overlap_message(structure.overlaps)}. `solve` still gives the measures"
        )
    return circuits_of(
        compiled, build_kernel(compiled, points) if structure.has_numbers else kernel_pattern(structure), base
    )


def circuits_of(compiled: Compiled, kernel: Kernel, base: str | None) -> Circuits:
    """The circuits of a kernel, in either reading of the diagram."""
    names, chain = compiled.diagram.states, chain_of(compiled, kernel)
    asked = None if base is None else compiled.diagram.index(base)
    classes = classify(chain, compiled.initial)
    check_base(compiled, classes, asked)
    check_size(max(map(len, classes.closed)))
    parts = [decimal_successors(chain.within(states)) for states in classes.closed]
    levels = [Levels(simple_circuits(p)) for p in parts]
    if asked is None:
        shown = likeliest(class_chances(chain, classes, compiled.initial, Solver("auto")))
        start = levels[shown].best_base(parts[shown])
    else:
        shown = next(at for at, states in enumerate(classes.closed) if asked in states)
        start = int(np.argmax(classes.closed[shown] == asked))
    members = [names[state] for state in classes.closed[shown]]

    def named(states: Iterable[int]) -> States:
        return tuple(members[state] for state in states)

    scale = 1.0 if len(kernel.times.entry) else np.nan  # a kernel with no times is only a pattern
    by_level = levels[shown].circuits(start)
    paths: dict[str, dict[States, float]] = {member: {} for member in members}
    with decimal.localcontext(WIDE):
        sums = CircuitSum(parts[shown], Decimal(1))
        for states, weight in sums.paths(start, sums.everything):
            paths[members[states[-1]]][named(states)] = scale * float(weight)
        weights = {named(circuit): scale * float(weight) for circuit, weight in _weights(sums, by_level, start)}
    return Circuits(
        base=members[start],
        levels=tuple(tuple(map(named, level)) for level in by_level),
        counts={
            names[state]: own.counts(at)
            for states, own in zip(classes.closed, levels, strict=True)
            for at, state in enumerate(states)
        },
        weights=weights,
        paths=paths,
        path_probabilities={member: sum(terms.values()) for member, terms in paths.items()},
    )


def _weights(sums: CircuitSum[Decimal], levels: list[list[Circuit]], base: int) -> Iterable[tuple[Circuit, Decimal]]:
    nearer, touching = 0, 1 << base
    for level in levels:
        reached = touching
        for circuit in level:
            weight, free = sums.p[circuit[-1]][circuit[0]], sums.everything & ~nearer
            for before, state in pairwise(circuit):
                free &= ~(1 << before)
                weight *= sums.p[before][state] / (sums.no_return(state, free) or 1)
            reached |= bits(circuit)
            yield circuit, weight
        nearer, touching = touching, reached
