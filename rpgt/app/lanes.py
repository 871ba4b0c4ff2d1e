"""Jobs run in child processes, which stay warm between jobs, and are killed to cancel one.

Each kind of work has a lane of its own, so that a long report does not hold up the measures. A new job cancels the one
before it in its lane.
"""

import multiprocessing
import os
import signal
import tempfile
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from multiprocessing.connection import Connection, wait
from pathlib import Path

from rpgt import progress
from rpgt.app import tasks
from rpgt.app.work import Work

_GRACE_SECONDS = 2.0
"""A job that a newer one replaces may run this long from its start, since a new process would cost about as much."""
_PROGRESS_SECONDS = 0.1


@dataclass
class Job:
    task: str
    work: Work
    files: Path
    arguments: Mapping[str, str]
    key: str = field(default_factory=lambda: os.urandom(8).hex())
    state: dict[str, object] = field(default_factory=dict)
    """What the task has given so far, and its `progress`."""
    changed: threading.Event = field(default_factory=threading.Event)
    ended: str = ""
    """Empty while it runs, and then "done", "replaced" or "cancelled"."""

    def end(self, how: str) -> None:
        self.ended = self.ended or how
        self.changed.set()


class Lane:
    def __init__(self, name: str) -> None:
        self._name, self._turn = name, threading.Lock()
        self._child: tuple[multiprocessing.process.BaseProcess, Connection] | None = None
        self.latest: Job | None = None

    def warm(self) -> Connection:
        if self._child is None or not self._child[0].is_alive():
            context = multiprocessing.get_context("spawn")
            ours, theirs = context.Pipe()
            process = context.Process(target=_serve, args=(theirs, self._name), daemon=True)
            process.start()
            theirs.close()
            self._child = process, ours
        return self._child[1]

    def stop(self) -> None:
        child, self._child = self._child, None
        if child:
            child[0].kill()
            child[0].join()

    def submit(self, job: Job) -> None:
        earlier, self.latest = self.latest, job
        if earlier:
            earlier.end("replaced")
        threading.Thread(target=self._run, args=(job,), daemon=True).start()

    def _run(self, job: Job) -> None:
        with self._turn, tempfile.TemporaryDirectory(prefix="rpgt-", ignore_cleanup_errors=True) as folder:
            try:
                if not job.ended and not self._follow(job, Path(folder)):
                    self.stop()
                    self.warm()
            except (EOFError, OSError):
                job.state |= {"faults": [{"message": "The work stopped, perhaps for want of memory."}]}
                self.stop()
            finally:
                job.end("done")

    def _follow(self, job: Job, folder: Path) -> bool:
        """Whether the job came to its end."""
        child, deadline = self.warm(), float("inf")
        child.send((job.task, job.work, job.files, folder, job.arguments))
        while job.ended != "cancelled" and not (job.ended and time.monotonic() > deadline):
            if child.poll(0.05):
                if (update := child.recv()) is None:
                    return True
                deadline = min(deadline, time.monotonic() + _GRACE_SECONDS)
                job.state = job.state | update
                job.changed.set()
        return False


def _serve(parent: Connection, lane: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole console, and the server ends its lanes
    threading.Thread(target=_end_with_parent, daemon=True).start()
    told = 0.0

    def tell(description: str, done: float) -> None:
        nonlocal told
        if time.monotonic() > told + _PROGRESS_SECONDS:
            told = time.monotonic()
            parent.send({"progress": {"description": description, "done": float(done)}})

    progress.listeners.append(tell)
    while True:
        tasks.get_ready(lane)
        try:
            request = parent.recv()
        except EOFError:
            return
        parent.send({})
        for update in tasks.run(*request):
            parent.send(update)
        parent.send(None)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        wait([parent.sentinel])
        os._exit(1)
