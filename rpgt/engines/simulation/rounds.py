"""Rounds of runs: how long they must be for a wanted precision, and who does the work."""

import math
import os
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from rpgt.engines.simulation.estimate import Estimate, Found, Stopped, error_of
from rpgt.model.names import listed
from rpgt.workers import Executor, results_in_order

Key = TypeVar("Key")
Result = TypeVar("Result")
Round = Callable[[int], Found]
"""Takes about so many events. Each starts anew, so that runs which were too short leave no bias in the last."""

FIRST_ROUND = 1_000_000
LONGER = "`simulate` can run for longer"
_EVENTS = 60_000_000
_MOST_GROWTH = 30
_thread = threading.local()


class Options(NamedTuple):
    seed: int
    confidence: float = 0.95
    executor: Executor = None


def budget_for(precision: float) -> int:
    """The most events that `solve` and the studies spend."""
    return int(_EVENTS * min(max(0.01 / precision, 1) ** 2, 100))


def until(round_of: Round, targets: Mapping[str, float], budget: int, advice: str, first: Found | None = None) -> Found:
    """Rounds that grow until each measure in `targets` has that relative error, or the `budget` of events is spent."""
    events = FIRST_ROUND if budget >= 3 * FIRST_ROUND else budget
    found, spent = first or round_of(events), 0
    while True:
        budget, spent = budget - events, spent + found.events
        found = found._replace(events=spent)
        shortfall = {name: relative_error(found.estimates[name]) / target for name, target in targets.items()}
        wide = [name for name, factor in shortfall.items() if factor > 1]
        if not wide:
            return found
        if budget <= events:
            note = f"{listed(wide)} did not reach the precision {targets[wide[0]]:g}; {advice}"
            return found._replace(notes=[*found.notes, note])
        growth = max(1.5 * min(max(shortfall.values()), 1e3) ** 2, 2)
        # A long last round is planned from one that is much shorter, so that little is spent on the way.
        events = int(events * (growth if growth <= _MOST_GROWTH else min(growth / 10, _MOST_GROWTH)))
        events = budget if 2 * events > budget else events
        found = _next_round(round_of, events, found)


def of_length(round_of: Round, events: int) -> Found:
    """A long round follows shorter ones, so that an interrupt has something to show."""
    if events <= _MOST_GROWTH * FIRST_ROUND:
        return round_of(events)
    earlier = of_length(round_of, events // _MOST_GROWTH)
    found = _next_round(round_of, events, earlier)
    return found._replace(events=found.events + earlier.events)


def _next_round(round_of: Round, events: int, so_far: Found) -> Found:
    try:
        return round_of(events)
    except KeyboardInterrupt:
        raise Stopped(so_far) from None


def relative_error(estimate: Estimate) -> float:
    error = error_of(estimate)
    return error and (error / abs(estimate.mean) if abs(estimate.mean) > 0 else math.inf)


@contextmanager
def shared_out(work: Callable[[Key], Result], keys: Sequence[Key], executor: Executor) -> Iterator[Iterator[Result]]:
    """The results in order. With no executor, a thread for each core does the work: the compiled loops hold no lock."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    done = threading.Event()
    threads = ThreadPoolExecutor(cores, initializer=setattr, initargs=(_thread, "done", done))
    try:
        with results_in_order(work, keys, executor or threads, count=len(keys), description="simulating") as results:
            yield results
    finally:
        done.set()
        threads.shutdown(wait=False)


def stop_if_unwanted() -> None:
    """For long work to call now and then, since Ctrl-C reaches only the main thread."""
    if hasattr(_thread, "done") and _thread.done.is_set():
        raise KeyboardInterrupt
