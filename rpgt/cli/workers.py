"""--jobs and --scheduler."""

import functools
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import click

from rpgt.cli.common import Command
from rpgt.errors import RpgtError, import_extra
from rpgt.model.names import shown

MOST_JOBS = 61
"""What a process pool can have on Windows."""
_CONNECT_SECONDS = 10


def takes_executor(function: Command) -> Command:
    """Give a command --jobs and --scheduler, and call it with their `executor`, or None."""

    @functools.wraps(function)
    def with_executor(*arguments: Any, jobs: int, scheduler: str | None, **options: Any) -> Any:
        if scheduler is not None and jobs > 1:
            raise RpgtError("give --jobs or --scheduler, not both")
        workers = _cluster(scheduler) if scheduler is not None else _processes(jobs) if jobs > 1 else nullcontext()
        with workers as executor:
            return function(*arguments, executor=executor, **options)

    text = "Share the work with the Dask cluster at this address, such as tcp://host:8786."
    with_executor = click.option("--scheduler", metavar="ADDRESS", help=text)(with_executor)
    text = "Share the work among this many processes."
    return click.option("--jobs", type=click.IntRange(1, MOST_JOBS), default=1, metavar="N", help=text)(with_executor)


@contextmanager
def _processes(jobs: int) -> Iterator[Any]:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    # Ctrl-C reaches every process of the terminal. The workers ignore it, from their birth, and are ended from here.
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(
        jobs, multiprocessing.get_context("spawn"), initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)
    )
    try:
        with _ignoring_interrupts():
            for _ in range(jobs):
                pool.submit(int)
        yield pool
    except BaseException:
        workers = set(multiprocessing.active_children()) - others
        results = pool._result_queue
        pool.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.terminate()
        # The pool would wait for ever for the rest of a result that was half sent, while this end of its pipe is open.
        results._writer.close()  # type: ignore[attr-defined]
        raise
    pool.shutdown(cancel_futures=True)


@contextmanager
def _ignoring_interrupts() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


@contextmanager
def _cluster(address: str) -> Iterator[Any]:
    if not address.strip():  # Dask would start a cluster of its own
        raise RpgtError("--scheduler needs an address, such as tcp://host:8786")
    distributed = import_extra("distributed", "cluster", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise RpgtError(f"cannot reach a Dask scheduler at {shown(address)}: {error}") from None
    with client:
        yield client
