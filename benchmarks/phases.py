"""Phases to 6 digits beside the simulator to 3, on the models whose clocks overlap or resume.

Both are asked for every measure, once warm, and are timed in processor time. The simulator's 3 digits are a 95%
half-width of 0.1%. Where that takes it more than a few seconds, its time is scaled up from a shorter run, as the
square of the half-width, and is marked with a star. "First" includes fitting the laws, which later calls do not repeat.
"""

import json
import math
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from harness import print_table

import rpgt
from rpgt.engines.phases import fit

MODELS = sorted((Path(__file__).parent.parent / "tests" / "data" / "overlap").glob("*.yaml"))
HALF_WIDTH = 1e-3
EVENTS = 20_000_000

Result = TypeVar("Result")


def timed(work: Callable[[], Result]) -> tuple[float, Result]:
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def row(path: Path) -> list[object]:
    model, known = rpgt.load(path), json.loads(path.with_suffix(".json").read_text("utf-8"))["measures"]
    fit._kept.cache_clear()
    first, found = timed(lambda: rpgt.solve(model, method="phases"))
    again = min(timed(lambda: rpgt.solve(model, method="phases"))[0] for _ in range(5))
    error = max(abs(found[name] / value - 1) for name, value in known.items() if value)
    seconds, simulated = timed(lambda: rpgt.simulate(model, 1, events=EVENTS, precision=HALF_WIDTH))
    widths = [(simulated[name].high - simulated[name].low) / 2 / value for name, value in known.items() if value]
    widest = max(width if width == width else math.inf for width in widths)
    seconds *= max(widest / HALF_WIDTH, 1) ** 2
    scaled = f"{seconds:.3g}*" if widest > HALF_WIDTH else f"{seconds:.3g}"
    return [path.stem, f"{error:.0e}", first, again, scaled, f"{seconds / again:.2g}"]


def main() -> None:
    warnings.simplefilter("ignore", rpgt.RpgtWarning)
    rpgt.solve(rpgt.load(MODELS[0]), method="phases")
    rpgt.simulate(rpgt.load(MODELS[0]), 1, events=100_000)
    header = ["model", "true error", "phases, first (s)", "phases (s)", "simulator (s)", "ratio"]
    print_table(header, [row(path) for path in MODELS])


if __name__ == "__main__":
    main()
