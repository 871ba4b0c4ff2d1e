"""`simulate` against a plain Python event loop, and the time that `transient` takes.

Run it as `python benchmarks/simulation.py`. Only the simulation has a target: 30 times the loop's events a second.
"""

import math
import random
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from families import cube, ladder
from harness import best_time, print_table, run_function

import rpgt
from rpgt.laws import Law
from rpgt.model.validation import prepare

CASES = Path(__file__).parent.parent / "tests" / "data" / "cases"
TARGET = 30


def model_named(name: str) -> rpgt.Model:
    path = CASES / f"{name}.yaml"
    return rpgt.load(path) if path.exists() else rpgt.example(name)


def sampler(stream: random.Random, law: Law) -> Callable[[], float]:
    """The standard library's own, where it has one."""
    if law.name == "exponential":
        return partial(stream.expovariate, float(law.rate))
    if law.name == "weibull":
        return partial(stream.weibullvariate, float(law.scale), float(law.shape))
    if law.name == "lognormal":
        return partial(stream.lognormvariate, float(law.mu), float(law.sigma))
    if law.name == "gamma":
        return partial(stream.gammavariate, float(law.shape), float(law.scale))
    return lambda: float(law.quantile(np.array(stream.random())))


def python_loop(model: rpgt.Model, events: int, seed: int = 0, until_failure: bool = False) -> tuple[float, float]:
    """Availability and the time that has passed, by the loop that one would write with the standard library."""
    compiled, points = prepare(model)
    diagram, stream, state = compiled.diagram, random.Random(seed), compiled.initial
    status, target = diagram.status.tolist(), diagram.target.tolist()
    draw = [sampler(stream, law.take(0)) for law in points.laws]
    # By state and activity, where -1 stands for the rates: the moves, and their cumulative weights.
    ways: list[dict[int, tuple[list[int], list[float]]]] = [{} for _ in status]
    for move, weight in enumerate(points.weights[:, 0].tolist()):
        moves, sums = ways[diagram.source[move]].setdefault(int(diagram.activity[move]), ([], []))
        moves.append(move)
        sums.append(weight + (sums[-1] if sums else 0))

    now, spent, fired = 0.0, [0.0] * len(status), [0] * len(target)
    due = {activity: draw[activity]() for activity in ways[state] if activity >= 0}
    for _ in range(events):
        here = ways[state]
        cause, then = -1, now + stream.expovariate(here[-1][1][-1]) if -1 in here else math.inf
        for activity, end in due.items():
            if end < then:
                cause, then = activity, end
        move = stream.choices(here[cause][0], cum_weights=here[cause][1])[0]
        spent[state] += then - now
        fired[move] += 1
        now, state = then, target[move]
        if until_failure and status[state] == 3:
            break
        if draw:
            restarted = diagram.restarts.get(move, ())
            due = {
                activity: due[activity]
                if activity in due and activity != cause and activity not in restarted
                else now + draw[activity]()
                for activity in ways[state]
                if activity >= 0
            }
    return sum(share for share, code in zip(spent, status, strict=True) if code < 2) / now, now


def event_rates(name: str) -> list[float]:
    """Millions of events a second for each, taken in turns since the machine's pace varies; and the availabilities."""
    model, compiled, plain = model_named(name), 0.0, 0.0
    rpgt.simulate(model, 1, events=10_000, measures="availability")
    for _ in range(3):
        start = time.perf_counter()
        simulation = rpgt.simulate(model, 1)
        middle = time.perf_counter()
        availability = python_loop(model, 300_000)[0]
        compiled = max(compiled, simulation.events / (middle - start) / 1e6)
        plain = max(plain, 0.3 / (time.perf_counter() - middle))
    return [compiled, plain, simulation["availability"].mean, availability, rpgt.solve(model)["availability"]]


def curve_seconds(name: str, last: float) -> list[float]:
    """For 101 times; and the largest estimated error of reliability and availability."""
    chains = {"cube(14)": partial(cube, 14), "ladder(2500)": partial(ladder, 2500)}
    model = rpgt.from_generator(*chains[name]()) if name in chains else model_named(name)
    work = partial(rpgt.transient, model, np.linspace(0, last, 101))
    errors = work().attrs["errors"]
    return [
        best_time(work, repeats=1) if name not in chains else once(work),
        max(errors["reliability"], errors["availability"]),
    ]


def once(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def main() -> None:
    rows = []
    for name in ("hybrid_boiler", "boiler_two_fans", "two_fans_general", "cold_standby_weibull", "three_way_race"):
        run = run_function(event_rates, name)
        if found := run.result():
            ratio = found[0] / found[1]
            verdict = f"{ratio:.0f} ({'met' if ratio >= TARGET else 'MISSED'})"
            rows.append([name, *found[:2], verdict, *(f"{value:.4f}" for value in found[2:])])
        else:
            rows.append([name, run.status, *[""] * 5])
    header = "model", "rpgt, million events/s", "Python loop", f"ratio (target {TARGET})"
    print_table([*header, "availability: rpgt", "loop", "exact"], rows)

    rows = []
    curves = {"hybrid_boiler": 1e8, "two_fans_general": 1e4, "age_replacement": 5e3, "heavy_tail": 1e3}
    for name, last in (curves | {"cube(14)": 1e8, "ladder(2500)": 1e8}).items():
        run = run_function(curve_seconds, name, last)
        rows.append([name, f"{last:g}", *(run.result() or [run.status, ""])])
    print_table(["transient, 101 times", "up to", "seconds", "estimated error"], rows)


if __name__ == "__main__":
    main()
