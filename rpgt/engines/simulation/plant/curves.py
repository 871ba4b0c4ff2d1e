"""Reliability and the measures through time, from many paths that start new.

A flow, such as the failure frequency, has no value to observe at an instant, so it is taken over a short window around
it. A measure is accumulated stretch by stretch, which is exact for one that is linear in its quantities.
"""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from rpgt.engines.interface import Question
from rpgt.engines.simulation.intervals import but_each, unseen_count
from rpgt.engines.simulation.measures import calls_of
from rpgt.engines.simulation.plant import drawn
from rpgt.engines.simulation.plant.assembly import Column, Machine
from rpgt.engines.simulation.plant.batches import RUNS
from rpgt.engines.simulation.plant.layout import Layout
from rpgt.engines.simulation.plant.outcomes import notes_on_outcomes
from rpgt.engines.simulation.plant.run import AT_END, FIRST_FAILURES, PATHS, STOPPED, TIME
from rpgt.engines.simulation.plant.runs import PLAIN, Job, planned, run, seed_of
from rpgt.engines.simulation.rounds import FIRST_ROUND, budget_for, shared_out
from rpgt.errors import RpgtError
from rpgt.model.diagram import Floats
from rpgt.model.expression import Call
from rpgt.model.measures import measure_values
from rpgt.model.names import listed

MOST_TIMES = 2000
_WINDOW = 0.02
"""Each way, as a fraction of the time."""
_STRETCHES = 50
"""The fewest over which a measure is accumulated."""
_STUDENT = 2.04
"""For 95% intervals from the runs."""


class Curve(NamedTuple):
    values: Floats
    errors: Floats
    """Half-widths of 95% intervals, each for its own time."""


class Curves(NamedTuple):
    reliability: Curve
    measures: dict[str, Curve]
    notes: list[str]


def curves(question: Question, times: Floats, measures: Sequence[str], cumulative: bool) -> Curves:
    """The `measures` at the `times`, or accumulated up to them. None may use MTSF."""
    if len(times) > MOST_TIMES:
        raise RpgtError(f"this model's curves are simulated, which takes at most {MOST_TIMES:,} times")
    expressions, uses = question.outline.measures, calls_of(question.outline.measures)
    calls = list(dict.fromkeys(call for name in measures for call in uses[name]))
    with np.errstate(all="ignore"):
        machine, parameters = _machine(question, calls, float(times.max()))
        flows = [name for name in measures if any(machine.columns[call].kind == "flow" for call in uses[name])]
        paths = _Paths(machine, question, times, cumulative, bool(flows))
        observed = {call: paths.quantity(machine.columns[call]) for call in calls}
        given = {call: math.nan for used in uses.values() for call in used} | {c: x for c, (x, _) in observed.items()}

        def measured(changed: Mapping[Call, Floats]) -> dict[str, Floats]:
            found = measure_values(expressions, parameters, {**given, **changed})
            return {name: paths.at_times(found[name]) for name in measures}

        found = measured({})
        errors = {name: _error(estimates) for name, estimates in found.items()}
        for call, (estimates, slack) in observed.items():
            for name, moved in measured({call: estimates + slack}).items():
                errors[name] = np.hypot(errors[name], np.nan_to_num(moved[0] - found[name][0]))
        reliability = paths.reliability(machine.never_fails)
    notes = paths.notes
    if flows and not cumulative:
        notes.append(f"{listed(flows)} is a mean over {_WINDOW:.0%} of the time on each side")
    return Curves(reliability, {name: Curve(found[name][0], errors[name]) for name in measures}, notes)


class _Paths:
    """Estimates have a row from all the runs, and then one from all but each."""

    def __init__(self, machine: Machine, question: Question, times: Floats, cumulative: bool, has_flows: bool) -> None:
        self.times, self.cumulative = times, cumulative
        first = times[times > 0].min() if times.any() else 1.0
        self.window = times * (1 - _WINDOW), np.where(times > 0, times * (1 + _WINDOW), _WINDOW * first)
        more = [np.linspace(0, times.max(), _STRETCHES + 1)] if cumulative else self.window if has_flows else []
        self.ends = np.unique(np.concatenate([[0], times, *more]))
        self.spans, self.at = np.diff(self.ends, prepend=0), np.searchsorted(self.ends, times)
        self.sums, self.paths, self.notes = _sums(machine, self.spans, question)

    def quantity(self, column: Column) -> tuple[Floats, Floats]:
        """Its estimates and their slack: by stretch if the measures are accumulated, and else by time."""
        sums, is_flow = self.sums, column.kind == "flow"
        if column.kind == "constant":
            return np.array(column.value), np.zeros(1)
        if self.cumulative:
            return self._with_slack(sums[..., column.at] / sums[..., TIME], 1 / self.ends if is_flow else np.ones(1))
        if not is_flow:
            return self._with_slack(sums[:, self.at, column.at + AT_END] / sums[:, self.at, PATHS], np.sign(self.times))
        so_far = sums[..., [column.at, TIME]].cumsum(axis=1)
        before, after = (so_far[:, np.searchsorted(self.ends, edge)] for edge in self.window)
        count, time = (after - before).transpose(2, 0, 1)
        return self._with_slack(count / time, 1 / (self.window[1] - self.window[0]))

    def _with_slack(self, estimates: Floats, one_path: Floats) -> tuple[Floats, Floats]:
        """Where few paths or none saw a thing, their spread says too little. The slack is what a few more would add,
        each as much as `one_path`, or less where the spread shows that those were branches."""
        seen, most = np.minimum(np.abs(estimates[0]), np.abs(1 - estimates[0])), one_path / self.paths[0]
        one_more = np.where(seen > 0, np.minimum((_error(estimates) / _STUDENT) ** 2 / seen, most), most)
        return estimates, unseen_count(0.95) * one_more

    def at_times(self, values: Floats) -> Floats:
        """A measure, from its values for the quantities."""
        if not self.cumulative:
            return np.broadcast_to(values, (RUNS + 1, len(self.times)))
        return np.broadcast_to(np.where(self.spans > 0, values * self.spans, 0), self.sums.shape[:2]).cumsum(axis=1)[
            :, self.at
        ]

    def reliability(self, never_fails: bool) -> Curve:
        failed = self.sums[..., FIRST_FAILURES].cumsum(axis=1)[:, self.at] / self.paths[:, None]
        _, slack = self._with_slack(failed, np.sign(self.times) * (not never_fails))
        return Curve(np.clip(1 - failed[0], 0, 1), np.hypot(_error(failed), slack))


def _error(estimates: Floats) -> Floats:
    return _STUDENT * math.sqrt(RUNS - 1) * estimates[1:].std(axis=0)


def _machine(question: Question, calls: list[Call], last: float) -> tuple[Machine, Mapping[str, float]]:
    if question.plant:
        return Layout(question.plant, calls, mission=last or math.inf).machine, question.plant.parameters
    compiled, points = question.prepared
    if len(compiled.diagram.source) > drawn.TRANSITIONS:
        raise RpgtError(
            f"this diagram's curves must be simulated, which takes at most {drawn.TRANSITIONS:,} transitions"
        )
    return drawn.machine_of(compiled, points, calls, compiled.initial), points.parameters


def _sums(machine: Machine, spans: Floats, question: Question) -> tuple[Floats, Floats, list[str]]:
    """By stretch and column, as `but_each` orders them; the numbers of paths; and notes on what they missed."""
    job, budget = Job(spans.tolist()), budget_for(question.precision) // 4
    plan = planned(machine, job, seed_of(question.seed, 0))
    each = spans.sum() / plan.pace or len(spans)
    if each * RUNS > 2 * budget:
        raise RpgtError(
            f"this model's curves are simulated, which can reach about the time {plan.pace * budget / RUNS:.1e} "
            "and no further; solve gives the long run"
        )
    job = job._replace(repeats=max(int(FIRST_ROUND / RUNS / each), 1), branching=plan.branching, most=budget)
    is_last = not spans.sum()
    for attempt in range(1, 4):
        seeds = [seed_of(question.seed, attempt, at) for at in range(RUNS)]
        with shared_out(partial(run, machine, job), seeds, question.executor) as results:
            tallies = list(results)
        if not all(tally.is_whole for tally in tallies):
            job = job._replace(branching=PLAIN)
            continue
        rows = np.array([tally.rows for tally in tallies])
        sums, spent = but_each(rows), sum(tally.events for tally in tallies)
        # The precision is asked of the stopped time in the later half, as a stand-in for all the curves.
        stopped = sums[:, len(spans) // 2 :, STOPPED].sum(axis=1)
        needed = 10 * (_error(stopped) / stopped[0] / question.precision) ** 2 if stopped[0] else math.inf
        if is_last or (repeats := int(job.repeats * min(needed, budget / spent))) <= job.repeats:
            notes = notes_on_outcomes(machine.outcomes, rows.sum(axis=1), job.branching.top, renews=False)
            return sums, but_each(np.full(RUNS, job.repeats)), notes
        job, is_last = job._replace(repeats=repeats), True
    raise RpgtError("this model's curves are simulated, and its paths have too many events; ask for earlier times")
