"""Progress of long work, on standard error: only on a terminal, and only once the work has taken a while."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_QUIET_SECONDS = 1.0

listeners: list[Callable[[str, float], None]] = []
"""Each is told of every step, with the description and the fraction that is done. The app shows its own bar."""


@contextmanager
def progress(description: str) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with the fraction of the work that is done."""
    start = time.monotonic()
    updates: list[Callable[[float], None]] = []
    with ExitStack() as stack:

        def report(done: float) -> None:
            if not updates and time.monotonic() - start > _QUIET_SECONDS and sys.stderr and sys.stderr.isatty():
                from rich.console import Console
                from rich.markup import escape
                from rich.progress import Progress

                bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True, redirect_stdout=False))
                task = bar.add_task(escape(description), total=1)
                updates.append(lambda done: bar.update(task, completed=done))
            for listener in listeners:
                listener(description, done)
            for update in updates:
                update(done)

        yield report
