"""Progress of long work, on standard error: only on a terminal, and only once the work has taken a while."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_QUIET_SECONDS = 1.0

listeners: list[Callable[[str, float], None]] = []
"""Each is told of every step, with the description and the fraction that is done. The app shows its own bar."""


@contextmanager
def progress(description: str, *, may_stall: bool = False) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with the fraction of the work that is done.

    Work that `may_stall` has long steps in which it cannot call that. Its bar comes all the same, and has a clock.
    """
    start, on_terminal = time.monotonic(), bool(sys.stderr and sys.stderr.isatty())
    updates: list[Callable[[float], None]] = []
    with ExitStack() as stack:

        def show() -> None:
            from rich.console import Console
            from rich.markup import escape
            from rich.progress import Progress, TimeElapsedColumn

            *columns, time_left = Progress.get_default_columns()
            clock = TimeElapsedColumn() if may_stall else time_left
            bar = Progress(*columns, clock, console=Console(stderr=True), transient=True, redirect_stdout=False)
            task = stack.enter_context(bar).add_task(escape(description), total=1)
            updates.append(lambda done: bar.update(task, completed=done))

        def report(done: float) -> None:
            if on_terminal and not (updates or may_stall) and time.monotonic() - start > _QUIET_SECONDS:
                show()
            for listener in listeners:
                listener(description, done)
            for update in updates:
                update(done)

        timer = threading.Timer(_QUIET_SECONDS, show) if on_terminal and may_stall else None
        if timer:
            timer.start()
        try:
            yield report
        finally:
            if timer:
                timer.cancel()
                timer.join()
