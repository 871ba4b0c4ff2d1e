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

import numpy as np
from harness import print_table

import rpgt
from rpgt.engines.phases import fit

MODELS = sorted((Path(__file__).parent.parent / "tests" / "data" / "overlap").glob("*.yaml"))
LADDER_REPAIRS = "weibull(shape=2, mean=24)", "deterministic(value=24)"
HALF_WIDTH = 1e-3
EVENTS = 15_000_000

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
    widest = max(math.inf if math.isnan(width) else width for width in widths)
    seconds *= max(widest / HALF_WIDTH, 1) ** 2
    scaled = f"{seconds:.3g}*" if widest > HALF_WIDTH else f"{seconds:.3g}"
    return [path.stem, f"{error:.0e}", first, again, scaled, f"{seconds / again:.2g}"]


def curves(name: str, model: rpgt.Model, horizon: float) -> list[object]:
    seconds, frame = timed(lambda: rpgt.transient(model, np.linspace(0, horizon, 101)))
    errors = frame.attrs["errors"]
    return [name, horizon, frame.attrs["method"], seconds, max(errors["reliability"], errors["availability"])]


def ladder(repair: str, size: int = 130) -> rpgt.Model:
    moves = [{"from": f"S{at}", "to": f"S{at + 1}", "rate": 0.04} for at in range(size - 1)]
    moves += [{"from": f"S{at + 1}", "to": f"S{at}", "after": "g"} for at in range(size - 1)]
    states = {f"S{at}": "up" if at < size // 2 else "reduced" if at < size - 1 else "failed" for at in range(size)}
    return rpgt.from_dict({"activities": {"g": repair}, "states": states, "transitions": moves})


def main() -> None:
    warnings.simplefilter("ignore", rpgt.RpgtWarning)
    rpgt.solve(rpgt.load(MODELS[0]), method="phases")
    rpgt.simulate(rpgt.load(MODELS[0]), 1, events=100_000)
    header = ["model", "true error", "phases, first (s)", "phases (s)", "simulator (s)", "ratio"]
    print_table(header, [row(path) for path in MODELS])
    rpgt.transient(rpgt.load(MODELS[0]), [1])
    rows = [curves(path.stem, rpgt.load(path), 1e4) for path in MODELS]
    rows += [curves(f"ladder of 130, {law}", ladder(law), 1e3) for law in LADDER_REPAIRS]
    print_table(["transient, 101 times", "up to", "method", "seconds", "error of R(t) and A(t)"], rows)


if __name__ == "__main__":
    main()
