"""Handing chunks of work to an executor, and taking their results back in order.

The caller cuts the work into chunks without regard to the executor, so the results are the same with any or none.
"""

import os
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import closing, contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from rpgt.errors import RpgtError, RpgtWarning, warn
from rpgt.model.names import shown
from rpgt.progress import progress

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")
Executor = Any
"""None for this thread, any `concurrent.futures` executor, or a Dask client."""

_POLL_SECONDS = 0.25
"""On Windows, Ctrl-C does not end a wait that has no time limit."""


@contextmanager
def results_in_order(
    work: Callable[[Chunk], Result],
    chunks: Iterable[Chunk],
    executor: Executor = None,
    *,
    count: int | None = None,
    description: str = "working",
) -> Iterator[Iterator[Result]]:
    """Yield an iterator over `work(chunk)`, with a progress bar if the `count` of chunks is given.

    Chunks are drawn only a few ahead of the results, so they may be endless. Leaving the block, by Ctrl-C too,
    cancels those that wait. For other processes, `work` and the chunks must be picklable.

    >>> with results_in_order(abs, [-1, -2]) as results:
    ...     list(results)
    [1, 2]
    """
    check_executor(executor)
    results = (work(chunk) for chunk in chunks) if executor is None else _submitted(work, chunks, executor)
    with progress(description) as report, closing(results):  # type: ignore[type-var]
        yield _reported(results, report, count) if count else results


def check_executor(executor: Executor) -> None:
    if executor is not None and (isinstance(executor, type) or not callable(getattr(executor, "submit", None))):
        raise RpgtError(f"executor takes something like ProcessPoolExecutor(4) or a Dask client, not {shown(executor)}")


def _reported(results: Iterator[Result], report: Callable[[float], None], count: int) -> Iterator[Result]:
    for done, result in enumerate(results, 1):
        report(done / count)
        yield result


def _submitted(work: Callable[[Chunk], Result], chunks: Iterable[Chunk], executor: Executor) -> Iterator[Result]:
    if hasattr(executor, "nthreads"):  # Dask would otherwise hash each chunk, to share the results of equal ones
        submit, workers = partial(executor.submit, pure=False), sum(executor.nthreads().values())
        if not workers:
            warn("the Dask cluster has no workers yet; the work waits for one")
    else:
        submit, workers = executor.submit, getattr(executor, "_max_workers", None)
    ahead = 2 * (workers or os.cpu_count() or 1)
    pending: deque[Any] = deque()
    try:
        for chunk in chunks:
            # Bound in a partial, since Dask would search plain arguments for keys and tasks.
            pending.append(submit(partial(_run, work, chunk, os.getpid())))
            if len(pending) > ahead:
                yield _first_result(pending)
        while pending:
            yield _first_result(pending)
    except Exception as error:
        if isinstance(error, BrokenExecutor | CancelledError) or type(error).__module__.startswith("distributed"):
            raise RpgtError(
                f"a worker stopped, perhaps for want of memory, or was lost: {error or type(error).__name__}"
            ) from error
        raise
    finally:
        for future in pending:
            with suppress(Exception):  # a cluster that is gone has nothing to cancel
                future.cancel()


def _run(work: Callable[[Chunk], Result], chunk: Chunk, caller: int) -> tuple[Result, list[str]]:
    """The result, and the warnings that the caller would not otherwise see."""
    if os.getpid() == caller or threading.current_thread() is not threading.main_thread():
        return work(chunk), []  # catching warnings is not safe among threads
    with warnings.catch_warnings(record=True, action="always", category=RpgtWarning) as caught:
        result = work(chunk)
    return result, [str(warning.message) for warning in caught if warning.category is RpgtWarning]


def _first_result(pending: deque[Any]) -> Any:
    while not pending[0].done():
        with suppress(TimeoutError):
            pending[0].result(timeout=_POLL_SECONDS)
    result, messages = pending.popleft().result()
    for message in messages:
        warn(message)
    return result
