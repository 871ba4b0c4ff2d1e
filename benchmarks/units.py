"""Building and solving plants from their units: python benchmarks/units.py"""

import tempfile
import time
from fractions import Fraction
from pathlib import Path
from typing import Any

from harness import print_table, run_function

SECONDS, MEGABYTES = 10, 1000


def distinct_units(count: int) -> str:
    """In series, with one crew and pre-emptive priorities, failing while the plant is down: 2^count states."""
    lines = ["parameters: {lambda: 0.001, mu: 0.5}", "system: {preempt: true, failures_while_failed: true}", "units:"]
    lines += [
        f"  u{n}: {{failure: {n}*lambda, repair: exponential(rate=mu + {n}/100), priority: {-n}}}"
        for n in range(1, count + 1)
    ]
    return "\n".join([*lines, "measures:", "  first_out: time(u1)"])


def identical_units(count: int) -> str:
    unit = f"{{count: {count}, failure: 0.01, repair: exponential(rate=0.5)}}"
    return f"units:\n  pump: {unit}\nsystem: {{crews: 3}}\nmeasures:\n  first_out: time(pump)"


def share_with_a_pump_out(count: int) -> float:
    """The machine-repair queue with three crews."""
    weights = [Fraction(1)]
    for failed in range(count):
        weights.append(weights[-1] * (count - failed) * Fraction(1, 100) / (min(failed + 1, 3) * Fraction(1, 2)))
    return float(1 - 1 / sum(weights))


def build_and_solve(text: str) -> dict[str, Any]:
    import rpgt

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plant.yaml")
        path.write_text(text, encoding="utf-8")
        start = time.perf_counter()
        try:
            model = rpgt.load(path)
        except rpgt.RpgtError:
            return {"states": "refused", "build": time.perf_counter() - start}
    built = time.perf_counter()
    solution = rpgt.solve(model)
    return {
        "states": f"{len(solution.state_probabilities):,}",
        "build": built - start,
        "solve": time.perf_counter() - built,
        "first_out": solution["first_out"],
    }


def main() -> None:
    run_function(build_and_solve, distinct_units(11))  # fills numba's cache
    # The unit that pre-empts all others is repaired as if it were alone.
    cases = [
        ("16 distinct units, pre-emptive priorities", distinct_units(16), 0.001 / 0.511),
        ("50 identical units, 3 crews", identical_units(50), share_with_a_pump_out(50)),
        ("30 distinct units", distinct_units(30), None),
    ]
    rows = []
    for name, text, exact in cases:
        run = run_function(build_and_solve, text)
        found = run.result() or {"states": run.status}
        error = abs(found["first_out"] / exact - 1) if exact and "first_out" in found else "-"
        times = [found.get(step, "-") for step in ("build", "solve")]
        ratios = [run.seconds / SECONDS, run.megabytes / MEGABYTES]
        rows.append([name, found["states"], *times, run.seconds, run.megabytes, *ratios, error])
    header = ["plant", "states", "build, s", "solve, s", "whole process, s", "peak MB"]
    print_table([*header, f"time / {SECONDS} s", "memory / 1 GB", "error against a closed form"], rows)


if __name__ == "__main__":
    main()
