"""Model files of 10,000 states: the time for `rpgt solve` to start, load and solve them. The target is 2 s and 500 MB.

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
CASES = (
    ("exponential(mean=1)", False, 0.8),
    ("weibull(shape=2, mean=1)", False, 0.8),
    ("weibull(shape=0.8, mean=1)", False, 0.8),
    ("weibull(shape=0.8, mean=1)", True, 0.8),
    ("weibull(shape=0.8, mean=1)", False, 1.2),
    ("weibull(shape=0.8, mean=1)", True, 2.0),
)
"""The repair's law, whether fewer units fail as more are down, and the first rate of failure."""


def queue_file(states: int, law: str, thinning: bool, failure: float = 0.8) -> str:
    last = states - 1
    lines = ["name: queue", f"parameters: {{lambda: {failure}}}", "activities:", f"  repair: {law}", "states:"]
    lines += [f"  S{down}: {'failed' if down == last else 'up'}" for down in range(states)]
    lines.append("transitions:")
    for down in range(last):
        rate = f"lambda*{last - down}/{last}" if thinning else "lambda"
        lines.append(f"  - {{from: S{down}, to: S{down + 1}, rate: {rate}}}")
        lines.append(f"  - {{from: S{down + 1}, to: S{down}, after: repair}}")
    return "\n".join([*lines, "measures:", "  idle: time(S0)", ""])


def past_the_limits() -> dict[str, str | bytes]:
    names = [f"s{at}" for at in range(1003)]
    moves = [{"from": "a", "to": "b", "rate": 1}] * 430_000
    return {
        "table.csv": "from,to,rate\n" + "".join(f"{at},{at + 1},0.5\n" for at in range(1_000_000)),
        "quoted.csv": '"from","to","rate"\n' + '"a, b","c",0.5\n' * 1_000_000,
        "matrix.csv": ",".join(["", *names]) + "".join(f"\n{name}" + ",1" * len(names) for name in names),
        "model.yaml": "states: {a: up, b: failed}\ntransitions:\n" + "  - {from: a, to: b, rate: 1}\n" * 430_000,
        "model.json": json.dumps({"states": {"a": "up", "b": "failed"}, "transitions": moves}, separators=(",", ":")),
        "table.xlsx": workbook("<c><v>1</v></c>", 1_000_001, 3),
        "matrix.xlsx": workbook("<c><v>1</v></c>", 1002, 1002),
        "symbols.xlsx": workbook('<c t="inlineStr"><is><t>lambda</t></is></c>', 1002, 1002),
        "chain.tra": "20000001 20000000\n" + "0 1 0.5\n" * 20_000_000,
    }


def workbook(cell: str, rows: int, columns: int) -> bytes:
    """openpyxl would take a minute to write so many cells, so only the frame is its work."""
    book, small, large = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.active.append(["name"])
    book.save(small)
    body = f"<row>{cell * columns}</row>" * rows
    with zipfile.ZipFile(small) as frame, zipfile.ZipFile(large, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in frame.namelist():
            archive.writestr(name, re.sub("<row.*</row>", body, frame.read(name).decode()))
    return large.getvalue()


def refusals() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, text in past_the_limits().items():
            (Path(folder) / name).write_bytes(text if isinstance(text, bytes) else text.encode())
            run = run_capped([sys.executable, "-m", "rpgt", "solve", str(Path(folder) / name)])
            rows.append([name, round(len(text) / 1e6), run.seconds, run.status.replace(folder + "/", "")])
    print_table(("file", "MB", "seconds", "outcome"), rows)


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "queue.yaml"
        command = [sys.executable, "-m", "rpgt", "solve", str(path), "--json"]
        for law, thinning, failure in CASES:
            path.write_text(queue_file(STATES, law, thinning, failure))
            run_capped(command)  # the loops are compiled once
            run, _, slowest = sorted((run_capped(command) for _ in range(3)), key=lambda run: run.seconds)
            if run.status != "ok":
                rows.append([law, run.status, "", "", "", ""])
                continue
            # Whatever the law, the crew is idle for 1 - λ of the time or, if it is overloaded, the plant up for 1/λ.
            measures = json.loads(run.output)["measures"]
            ratio = measures["idle"] / (1 - failure) if failure < 1 else measures["availability"] * failure
            rates = f"falling from {failure}" if thinning else str(failure)
            checked = "no closed form" if thinning else f"{abs(ratio - 1):.0e}"
            rows.append([law, rates, run.seconds, slowest.seconds, round(run.megabytes), checked])
    print_table(("repair", "failure rates", "seconds, best of 3", "worst", "peak MB", "error"), rows)


if __name__ == "__main__":
    main()
    refusals()
