"""Running one measurement at a time in a child process, with caps on memory and time. Linux and macOS only."""

import json
import os
import resource
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

MEMORY_CAP = 8 * 2**30


class Run(NamedTuple):
    status: str
    """"ok", "timed out", or the last line of the child's complaint."""
    seconds: float
    megabytes: float
    output: str

    def result(self) -> Any:
        """What the child printed last, as JSON; None if it failed."""
        return json.loads(self.output.splitlines()[-1]) if self.status == "ok" else None


def run_capped(command: Sequence[str], seconds: float = 60) -> Run:
    """The wall time and peak resident memory of a command."""

    def cap() -> None:
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))

    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        start = time.perf_counter()
        child = subprocess.Popen(command, stdout=out, stderr=err, preexec_fn=cap, start_new_session=True)
        timer = threading.Timer(seconds, os.killpg, (child.pid, signal.SIGKILL))
        timer.start()
        _, status, usage = os.wait4(child.pid, 0)
        elapsed = time.perf_counter() - start
        timer.cancel()
        child.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        err.seek(0)
        complaint = [f"exit status {child.returncode}", *err.read().strip().splitlines()][-1]
        outcome = "ok" if status == 0 else "timed out" if elapsed >= seconds else complaint
        return Run(outcome, elapsed, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024), out.read())


def run_function(function: Callable[..., Any], *arguments: Any, seconds: float = 60) -> Run:
    """Call a benchmark script's top-level function in a capped child. Arguments and result travel as JSON."""
    script = function.__code__.co_filename
    code = (
        f"import json, sys; sys.path.insert(0, {os.path.dirname(os.path.abspath(script))!r});"
        f"from {os.path.basename(script).removesuffix('.py')} import {function.__name__} as function;"
        "print('\\n' + json.dumps(function(*json.loads(sys.argv[1]))))"
    )
    return run_capped([sys.executable, "-c", code, json.dumps(arguments)], seconds)


def best_time(work: Callable[[], Any], repeats: int = 5) -> float:
    """The least wall time of several calls, after one to warm up."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def print_table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """As Markdown, ready for docs/performance.md."""
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row) + " |")
    print()
