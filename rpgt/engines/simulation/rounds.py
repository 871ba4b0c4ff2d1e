"""Rounds of runs: how long they must be for a wanted precision, and who does the work."""

import math
import os
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import NamedTuple, Protocol, TypeVar

from rpgt.engines.simulation.estimate import Estimate, Found, Stopped, error_of
from rpgt.model.names import listed
from rpgt.workers import Executor, results_in_order

Key = TypeVar("Key")
Result = TypeVar("Result")

FIRST_ROUND = 1_000_000
LONGER = "`simulate` can run for longer"
_EVENTS = 60_000_000
_MOST_GROWTH = 30
_UNKNOWN_GROWTH = 6
_thread = threading.local()


class Options(NamedTuple):
    seed: int
    confidence: float = 0.95
    executor: Executor = None
    steadies: bool = True
    """A plant's estimates are corrected by control variates."""


def budget_for(precision: float) -> int:
    """The most events that `solve` and the studies spend."""
    return int(_EVENTS * min(max(0.01 / precision, 1) ** 2, 100))


class Study(Protocol):
    keeps_runs: bool
    """A longer round adds to the last."""
    first_round: int

    def growth(self, needed: float) -> float:
        """The factor by which to lengthen a round whose error says that it is `needed` times too short."""

    def round(self, lengths: Mapping[str, int]) -> Found:
        """With these measures estimated from about so many events each. It counts only the events that it adds."""


def until(
    study: Study,
    wanted: Sequence[str],
    targets: Mapping[str, float],
    budget: int,
    advice: str,
    first: Found | None = None,
) -> Found:
    """Rounds that grow until each measure in `targets` has that relative error, or the `budget` of events is spent."""
    lengths = dict.fromkeys(wanted, study.first_round if budget >= 3 * study.first_round else budget)
    found = first or study.round(lengths)
    while True:
        shortfall = {name: relative_error(found.estimates[name]) / target for name, target in targets.items()}
        wide = [name for name, factor in shortfall.items() if factor > 1]
        if not wide:
            return found
        room = {name: budget - found.events + study.keeps_runs * lengths[name] for name in wide}
        if not (growing := [name for name in wide if room[name] > study.growth(1) * lengths[name]]):
            note = f"{listed(wide)} did not reach the precision {targets[wide[0]]:g}; {advice}"
            return found._replace(notes=[*found.notes, note])
        for name in growing:
            growth = study.growth(min(shortfall[name], 1e3) ** 2)
            # A long last round is planned from one that is much shorter, so that little is spent on the way.
            growth = growth if growth <= _MOST_GROWTH else min(growth / 10, _MOST_GROWTH)
            length = lengths[name] * (_UNKNOWN_GROWTH if math.isinf(shortfall[name]) else growth)
            is_last = length * (1 if study.keeps_runs else 2) > room[name]
            lengths[name] = room[name] if is_last else int(length)
        found = _next_round(study, {name: lengths[name] for name in growing}, found)


def of_length(study: Study, wanted: Sequence[str], events: int) -> Found:
    """A long round follows shorter ones, so that an interrupt has something to show."""
    lengths = dict.fromkeys(wanted, events)
    if events <= _MOST_GROWTH * FIRST_ROUND:
        return study.round(lengths)
    return _next_round(study, lengths, of_length(study, wanted, events // _MOST_GROWTH))


def _next_round(study: Study, lengths: Mapping[str, int], so_far: Found) -> Found:
    try:
        found = study.round(lengths)
    except KeyboardInterrupt:
        raise Stopped(so_far) from None
    return found._replace(events=found.events + so_far.events)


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
