"""Model files of 10,000 states: the time for `rpgt solve` to start, load and solve them. The target is 5 s.

A second table times the refusal of files just past a limit, where the target is 2 s.

Each model is a queue of units that wait for one crew. The repair in hand keeps its age as more units fail.
"""

import io
import json
import re
import sys
import tempfile
import zipfile
from pathlib import Path

import openpyxl
from harness import print_table, run_capped

STATES = 10_000
MEAN_REPAIR, FAILURE = 1.0, 0.8
CASES = (
    ("exponential(mean=1)", False),
    ("weibull(shape=2, mean=1)", False),
    ("weibull(shape=1.5, mean=1)", False),
    ("weibull(shape=1.2, mean=1)", False),
    ("weibull(shape=0.8, mean=1)", False),
    ("weibull(shape=2, mean=1)", True),
)
"""The repair's law, and whether fewer units fail as more are down."""


def queue_file(states: int, law: str, thinning: bool) -> str:
    last = states - 1
    lines = ["name: queue", f"parameters: {{lambda: {FAILURE}}}", "activities:", f"  repair: {law}", "states:"]
    lines += [f"  S{down}: {'failed' if down == last else 'up'}" for down in range(states)]
    lines.append("transitions:")
    for down in range(last):
        rate = f"lambda*{last - down}/{last}" if thinning else "lambda"
        lines.append(f"  - {{from: S{down}, to: S{down + 1}, rate: {rate}}}")
        lines.append(f"  - {{from: S{down + 1}, to: S{down}, after: repair}}")
    return "\n".join([*lines, "measures:", "  idle: time(S0)", ""])


def past_the_limits() -> dict[str, str]:
    names = [f"s{at}" for at in range(1003)]
    return {
        "table.csv": "from,to,rate\n" + "".join(f"{at},{at + 1},0.5\n" for at in range(1_000_000)),
        "matrix.csv": ",".join(["", *names]) + "".join(f"\n{name}" + ",1" * len(names) for name in names),
        "model.yaml": "states: {a: up, b: failed}\ntransitions:\n" + "  - {from: a, to: b, rate: 1}\n" * 430_000,
    }


def matrix_workbook(states: int) -> bytes:
    """openpyxl would take a minute to write so many cells, so only the frame is its work."""
    book, small, large = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.active.append(["name"])
    book.save(small)
    row = "<row>" + "<c><v>1</v></c>" * (states + 1) + "</row>"
    with zipfile.ZipFile(small) as frame, zipfile.ZipFile(large, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in frame.namelist():
            archive.writestr(name, re.sub("<row.*</row>", row * (states + 1), frame.read(name).decode()))
    return large.getvalue()


def refusals() -> None:
    rows = []
    files = {name: text.encode() for name, text in past_the_limits().items()} | {"matrix.xlsx": matrix_workbook(1001)}
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            (Path(folder) / name).write_bytes(text)
            run = run_capped([sys.executable, "-m", "rpgt", "solve", str(Path(folder) / name)])
            rows.append([name, round(len(text) / 1e6), run.seconds, run.status.replace(folder + "/", "")])
    print_table(("file", "MB", "seconds", "outcome"), rows)


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "queue.yaml"
        command = [sys.executable, "-m", "rpgt", "solve", str(path), "--json"]
        path.write_text(queue_file(2000, *CASES[1]))
        run_capped(command)  # the loops are compiled once
        for law, thinning in CASES:
            path.write_text(queue_file(STATES, law, thinning))
            run, _, slowest = sorted((run_capped(command) for _ in range(3)), key=lambda run: run.seconds)
            if run.status != "ok":
                rows.append([law, run.status, "", "", "", ""])
                continue
            # The crew of a long queue is idle for the fraction 1 - λ·(mean repair), whatever the law.
            error = abs(json.loads(run.output)["measures"]["idle"] / (1 - FAILURE * MEAN_REPAIR) - 1)
            rates, checked = ("falling", "no closed form") if thinning else ("equal", f"{error:.0e}")
            rows.append([law, rates, run.seconds, slowest.seconds, round(run.megabytes), checked])
    print_table(("repair", "failure rates", "seconds, best of 3", "worst", "peak MB", "error of idle time"), rows)


if __name__ == "__main__":
    main()
    refusals()
