"""Who causes a plant's stopped time, and what a change to it would gain.

Each changed plant runs from the same seeds as the plant itself. Every seat of a unit has its own stream of failures,
and each repair is drawn from the failure that called for it, so two such runs differ only around the changed unit's
failures. The stopped time that a unit causes itself is known better still, from one long run.
"""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from rpgt.digits import Approximate
from rpgt.engines.interface import Question
from rpgt.engines.simulation.estimate import error_of
from rpgt.engines.simulation.intervals import but_each, margin_of
from rpgt.engines.simulation.measures import UNSETTLED
from rpgt.engines.simulation.plant.assembly import Machine
from rpgt.engines.simulation.plant.batches import RUNS
from rpgt.engines.simulation.plant.layout import Layout
from rpgt.engines.simulation.plant.run import STOPPED, TIME
from rpgt.engines.simulation.plant.runs import Job, run
from rpgt.engines.simulation.plant.study import PlantStudy
from rpgt.engines.simulation.rounds import LONGER, Options, budget_for, shared_out, until
from rpgt.model.diagram import Floats
from rpgt.model.measures import BUILT_IN
from rpgt.units.plant import Part

Change = tuple[str, Literal["if_perfect", "with_spare", "with_crew"]]
"""A unit that never leaves its first state, a unit with its spare, or a crew with one more member."""

_WORST = 16
"""So many changes, to the units with the largest shares, get as many events together as all the others."""


class Comparison(NamedTuple):
    """Errors are half-widths of 95% intervals."""

    unavailability: Approximate
    shares: dict[str, Approximate]
    differences: dict[Change, Approximate]
    """The changed plant's unavailability less the plant's own."""
    notes: list[str]


def compared(question: Question, changes: Sequence[Change], spares: Mapping[str, Part]) -> Comparison:
    """`spares` has units with one more member. While that member is missing, each must act as the plant's own does."""
    at, name = question.plant, "unavailability"
    assert at is not None
    # Control variates would end the long run early, and do little for shares and differences.
    options, budget = Options(question.seed, executor=question.executor, steadies=False), budget_for(question.precision)
    with np.errstate(all="ignore"):
        layout = Layout(at, BUILT_IN[name].calls, spares=spares, with_causes=True)
        study = PlantStudy(layout.machine, BUILT_IN, at.parameters, [name], options)
        found = until(study, [name], {name: question.precision}, budget, LONGER)
        own = Approximate(found.estimates[name].mean, error_of(found.estimates[name]))
        batch = study.batches[False]
        sums, notes = but_each(batch.rows[:, 1:].sum(axis=1)), list(found.notes)
        columns = {unit: record.column for unit, record in layout.units.items() if record.column}
        shares = {unit: _share(sums, column, own) for unit, column in columns.items()}

        ranked = sorted(changes, key=lambda change: -math.inf if change[1] == "with_crew" else -shares[change[0]].value)
        differences = {}
        for tier, some in enumerate(filter(None, (ranked[:_WORST], ranked[_WORST:]))):
            each = min(budget // 4 // (len(some) + 1), batch.events) // RUNS
            jobs, is_long = batch.jobs(each, RUNS, 1000 + tier), batch.forgets(each)
            notes += [UNSETTLED] * (not is_long and UNSETTLED not in notes)
            keys = [[], *([_word_for(layout, change)] for change in some)]
            with shared_out(partial(_rates, layout.machine, jobs), keys, question.executor) as results:
                plain = next(results)
                for change, changed in zip(some, results, strict=True):
                    column = 0 if change[1] == "with_crew" else columns[change[0]]
                    value, error = _difference(changed, plain, sums, column, own)
                    differences[change] = Approximate(value, error if is_long else math.inf)
    return Comparison(own, shares, differences, notes)


def _share(sums: Floats, column: int, own: Approximate) -> Approximate:
    if not (own.value and own.error < math.inf):
        return Approximate(float(np.nan_to_num(sums[0, column] / sums[0, STOPPED])), float(own.error > 0))
    return _approximate(np.nan_to_num(sums[:, column] / sums[:, STOPPED]), (own.error / own.value) ** 2)


def _difference(changed: Floats, plain: Floats, long_run: Floats, column: int, own: Approximate) -> Approximate:
    """As the paired runs give it or, where that is closer, with the unit's own stopped time from the long run."""
    whole = _approximate(plain[:, STOPPED])
    unseen = whole.error**2 / whole.value if whole.value else own.value + own.error  # about what four stops add
    change = changed[:, STOPPED] - plain[:, STOPPED]
    paired = _approximate(change, unseen)
    if not column:
        return paired
    direct, rest = (
        _approximate(long_run[:, column] / long_run[:, TIME]),
        _approximate(change + plain[:, column], unseen),
    )
    error = math.hypot(direct.error, rest.error)
    # A unit that now causes nothing has all its own time to lose, though the paired runs may have seen little of it.
    return Approximate(rest.value - direct.value, error) if error < paired.error or not changed[0, column] else paired


def _word_for(layout: Layout, change: Change) -> tuple[int, int]:
    name, kind = change
    if kind == "if_perfect":
        return layout.word(layout.units[name], "allowed"), 0
    record = layout.crews[name] if kind == "with_crew" else layout.units[name]
    return layout.word(record, "size"), record.size + 1


def _rates(machine: Machine, jobs: list[tuple[Job, int]], changes: list[tuple[int, int]]) -> Floats:
    """Each column for a unit of time: from all the runs, and then from all but each."""
    sums = but_each(
        np.array([run(machine, job._replace(changes=changes), seed).rows[1:].sum(axis=0) for job, seed in jobs])
    )
    return sums / sums[:, [TIME]]


def _approximate(estimates: Floats, unseen: float = 0.0) -> Approximate:
    """`unseen` allows for what is too rare to have been met."""
    return Approximate(float(estimates[0]), math.hypot(margin_of(estimates[1:], 0.95)[0], unseen))
