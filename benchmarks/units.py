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


def pairs_in_weather(count: int) -> str:
    """Rates and a crew that depend on the environment, so that every step of the rule is taken."""
    unit = "{count: 2, running: 1, failure: 0.001*(1 + 9*weather.storm), mttr: 12}"
    storms = "[{from: calm, to: storm, rate: 0.005}, {from: storm, to: calm, rate: 0.125}]"
    lines = ["units:", *(f"  u{n}: {unit}" for n in range(count))]
    lines += [f"environment: {{weather: {{states: [calm, storm], transitions: {storms}}}}}"]
    return "\n".join([*lines, "system: {crews: {linemen: {when: weather.calm}}}", "measures: {first_out: time(u1)}"])


def equipment_list(count: int) -> str:
    return "Name,Quantity,MTBF,MTTR\n" + "".join(f"P-{n},{1 + n % 3},{9000 + n},{1 + n % 72}\n" for n in range(count))


def share_with_a_pump_out(count: int) -> float:
    """The machine-repair queue with three crews."""
    weights = [Fraction(1)]
    for failed in range(count):
        weights.append(weights[-1] * (count - failed) * Fraction(1, 100) / (min(failed + 1, 3) * Fraction(1, 2)))
    return float(1 - 1 / sum(weights))


def build_and_solve(text: str, name: str = "plant.yaml") -> dict[str, Any]:
    import rpgt
    from rpgt.model.model import TooLarge
    from rpgt.units.point import built_at

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, name)
        path.write_text(text, encoding="utf-8")
        start = time.perf_counter()
        model = rpgt.load(path)
        loaded = time.perf_counter()
        try:
            built_at(model)
        except TooLarge:
            return {"states": "too many", "load": loaded - start, "build": time.perf_counter() - loaded}
    built = time.perf_counter()
    solution = rpgt.solve(model)
    return {
        "states": f"{len(solution.state_probabilities):,}",
        "load": loaded - start,
        "build": built - loaded,
        "solve": time.perf_counter() - built,
        "first_out": solution["first_out"],
    }


def main() -> None:
    run_function(build_and_solve, distinct_units(11))  # fills numba's cache
    # The unit that pre-empts all others is repaired as if it were alone.
    cases = [
        ("16 distinct units, pre-emptive priorities", distinct_units(16), 0.001 / 0.511),
        ("50 identical units, 3 crews", identical_units(50), share_with_a_pump_out(50)),
        ("6 pairs in changing weather", pairs_in_weather(6), None),
        ("8 pairs in changing weather", pairs_in_weather(8), None),
        ("30 distinct units", distinct_units(30), None),
        ("a list of 5,000 rows", equipment_list(5000), None),
    ]
    rows = []
    for name, text, exact in cases:
        run = run_function(build_and_solve, text, "list.csv" if text.startswith("Name") else "plant.yaml")
        found = run.result() or {"states": run.status}
        error = abs(found["first_out"] / exact - 1) if exact and "first_out" in found else "-"
        times = [found.get(step, "-") for step in ("load", "build", "solve")]
        ratios = [run.seconds / SECONDS, run.megabytes / MEGABYTES]
        rows.append([name, found["states"], *times, run.seconds, run.megabytes, *ratios, error])
    header = ["plant", "states", "load, s", "build, s", "solve, s", "whole process, s", "peak MB"]
    print_table([*header, f"time / {SECONDS} s", "memory / 1 GB", "error against a closed form"], rows)


if __name__ == "__main__":
    main()
