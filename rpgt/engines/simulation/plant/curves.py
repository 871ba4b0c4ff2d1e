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
    uses = calls_of(question.outline.measures)
    calls, last = list(dict.fromkeys(call for name in measures for call in uses[name])), float(times.max())
    with np.errstate(all="ignore"):
        machine, parameters = _machine(question, calls, last)
        flows = [name for name in measures if any(machine.columns[call].kind == "flow" for call in uses[name])]
        first = times[times > 0].min(initial=math.inf) if last else 1.0
        window = times * (1 - _WINDOW), np.where(times > 0, times * (1 + _WINDOW), _WINDOW * first)
        more = [np.linspace(0, last, _STRETCHES + 1)] if cumulative else window if flows else []
        ends = np.unique(np.concatenate([[0], times, *more]))
        spans, at = np.diff(ends, prepend=0), np.searchsorted(ends, times)
        sums, paths = _sums(machine, spans, question)

        def quantity(column: Column) -> tuple[Floats, Floats]:
            """Its estimates, by time or by stretch, and what one more path could add to them."""
            if column.kind == "constant":
                return np.full((RUNS + 1, len(ends if cumulative else times)), column.value), np.zeros(1)
            if cumulative:
                return sums[..., column.at] / sums[..., TIME], 1 / (spans if column.kind == "flow" else np.ones(1))
            if column.kind != "flow":
                return sums[:, at, column.at + AT_END] / sums[:, at, PATHS], (times > 0) * 1.0
            before, after = (sums[..., [column.at, TIME]].cumsum(axis=1)[:, np.searchsorted(ends, x)] for x in window)
            return (after - before)[..., 0] / (after - before)[..., 1], 1 / (window[1] - window[0])

        def accumulated(values: Floats) -> Floats:
            at_once = sums[:, :1, 0] * 0
            return np.hstack([at_once, values[:, 1:] * spans[1:]]).cumsum(axis=1)[:, at] if cumulative else values

        def measured(changed: Mapping[Call, Floats]) -> dict[str, Floats]:
            given = {call: math.nan for used in uses.values() for call in used} | values | dict(changed)
            found = measure_values(question.outline.measures, parameters, given)
            return {name: accumulated(np.broadcast_to(found[name], shape)) for name in measures}

        quantities = {call: quantity(machine.columns[call]) for call in calls}
        values, shape = (
            {call: one for call, (one, _) in quantities.items()},
            (RUNS + 1, len(ends if cumulative else at)),
        )
        unseen, found = unseen_count(0.95) / paths[0] / 2, measured({})
        errors = {name: _error(estimates) for name, estimates in found.items()}
        for call, (estimates, one_more) in quantities.items():
            # Where few paths or none saw a thing, their spread says too little.
            scale = _weight_of_one(estimates, one_more, paths[0]) / (
                len(ends) if cumulative and machine.columns[call].kind == "flow" else 1
            )
            for name, moved in measured({call: estimates + 2 * unseen * one_more * scale}).items():
                errors[name] = np.hypot(errors[name], np.nan_to_num(moved[0] - found[name][0]))
        failed = sums[..., FIRST_FAILURES].cumsum(axis=1)[:, at] / paths[:, None]
        lost = 2 * unseen * (times > 0) * (not machine.never_fails) * _weight_of_one(failed, np.ones(1), paths[0])
        reliability = Curve(np.clip(1 - failed[0], 0, 1), np.hypot(_error(failed), lost))
    notes = (
        [f"{listed(flows)} is a mean over {_WINDOW:.0%} of the time on each side"] if flows and not cumulative else []
    )
    return Curves(reliability, {name: Curve(found[name][0], errors[name]) for name in measures}, notes)


def _error(estimates: Floats) -> Floats:
    return _STUDENT * math.sqrt(RUNS - 1) * estimates[1:].std(axis=0)


def _weight_of_one(estimates: Floats, one_more: Floats, paths: float) -> Floats:
    """Of a path that sees something: 1, or less where the spread shows that branches saw it."""
    seen = np.minimum(np.abs(estimates[0]), np.abs(1 - estimates[0]))
    return np.where(seen > 0, np.minimum((_error(estimates) / _STUDENT) ** 2 * paths / seen / one_more, 1), 1)


def _machine(question: Question, calls: list[Call], last: float) -> tuple[Machine, Mapping[str, float]]:
    if question.plant:
        return Layout(question.plant, calls, mission=last or math.inf).machine, question.plant.parameters
    compiled, points = question.prepared
    if len(compiled.diagram.source) > drawn.TRANSITIONS:
        raise RpgtError(
            f"this diagram's curves must be simulated, which takes at most {drawn.TRANSITIONS:,} transitions"
        )
    return drawn.machine_of(compiled, points, calls, compiled.initial), points.parameters


def _sums(machine: Machine, spans: Floats, question: Question) -> tuple[Floats, Floats]:
    """By stretch and column, as `but_each` orders them; and the numbers of paths."""
    job, budget = Job(spans.tolist()), budget_for(question.precision) // 2
    plan = planned(machine, job, seed_of(question.seed, 0))
    each = spans.sum() / plan.pace or len(spans)
    if each * RUNS > 2 * budget:
        raise RpgtError(
            f"this model's curves are simulated, which can reach about the time {plan.pace * budget / RUNS:.1e} "
            "and no further; solve gives the long run"
        )
    events, branching = FIRST_ROUND, plan.branching
    for attempt in range(1, 5):
        job = job._replace(repeats=max(int(events / RUNS / each), 1), branching=branching, most=budget)
        seeds = [seed_of(question.seed, attempt, at) for at in range(RUNS)]
        with shared_out(partial(run, machine, job), seeds, question.executor) as results:
            tallies = list(results)
        if not all(tally.is_whole for tally in tallies):
            branching = PLAIN
            continue
        sums, spent = but_each(np.array([tally.rows for tally in tallies])), sum(tally.events for tally in tallies)
        # The precision is asked of the stopped time in the last stretch, as a stand-in for all the curves.
        stopped = sums[:, -1, STOPPED]
        shortfall = _error(stopped) / stopped[0] / question.precision if stopped[0] else 30.0
        if shortfall <= 1 or events >= budget or spent >= budget / 2 or not spans.sum():
            return sums, but_each(np.full(RUNS, job.repeats))
        events, each = min(max(1.5 * shortfall**2, 2) * spent * 2, budget), spent / RUNS / job.repeats
        budget = int(events)
    raise RpgtError("this model's curves are simulated, and its paths have too many events; ask for earlier times")
