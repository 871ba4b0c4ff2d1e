"""Plants of real size: `solve` on each, and rpgt beside RePyability on plants that both can say.

Run it as `python benchmarks/plants.py --peer PYTHON`, where PYTHON is the interpreter of an environment that has
`repyability[fast]`. Without the flag, only rpgt runs. Times are of the processor, over all threads, once warm.
`--only growth` gives instead the time of an event, for lists of 20 to 5,000 rows.

On independent units both are exact. On shared crews both simulate, and the time is that for 1% on unavailability at 95%
confidence. The peer runs for a few seconds with its compiled engine, and its time is scaled by the square of its error.
"""

import argparse
import math
import random
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from harness import print_table, run_capped, run_function

LARGE = Path(__file__).parent.parent / "tests" / "data" / "large_plants"
TARGET = 10
Row = tuple[int, int, float, float, float]
"""Count, needed, the Weibull shape and mean of a life, and the mean of a lognormal repair whose sd is half of that."""
CASES = {
    "20 rows, a crew each": (20, None, True, 1),
    "200 rows, a crew each": (200, None, True, 1),
    "20 rows, one crew, frequent stops": (20, 1, False, 0.15),
    "20 rows, one crew": (20, 1, False, 1),
    "20 rows, one crew, wear": (20, 1, True, 1),
    "200 rows, two crews": (200, 2, False, 1),
    "200 rows, two crews, wear": (200, 2, True, 1),
}
"""Rows, crews, whether lives wear, and a factor on the lives."""


def rows_of(number: int, wears: bool, factor: float) -> list[Row]:
    chance, rows = random.Random(number), []
    for _ in range(number):
        count, needed = chance.choice([(2, 1), (2, 1), (3, 2), (4, 3), (3, 1)])
        shape = chance.choice([0.8, 1.5, 3])
        rows.append(
            (count, needed, shape if wears else 1, chance.randint(5, 60) * 1000 * factor, chance.randint(4, 60))
        )
    return rows


def plant_of(number: int, crews: int | None, wears: bool, factor: float) -> dict[str, object]:
    units = {
        f"u{at}": {
            "count": count,
            "needed": needed,
            "failure": f"weibull(shape={shape}, mean={life})" if wears else 1 / life,
            "repair": f"lognormal(mean={mttr}, sd={mttr / 2})",
        }
        for at, (count, needed, shape, life, mttr) in enumerate(rows_of(number, wears, factor))
    }
    return {"units": units, "system": {"crews": crews or "unlimited", "failures_while_failed": True}}


def timed(work: Callable[[], list[float]]) -> list[float]:
    start = time.process_time()
    found = work()
    return [time.process_time() - start, *found]


def ours(*case: object) -> list[float]:
    """Seconds, unavailability and its error from the plant's description on. MTSF is not asked of either."""
    import rpgt
    from rpgt.engines.choose import ask
    from rpgt.engines.interface import Question

    def work(precision: float) -> list[float]:
        found = ask(Question(rpgt.from_dict(plant_of(*case)), precision=precision), ["unavailability"])
        return [found.values["unavailability"], found.errors["unavailability"]]

    work(0.5)
    return timed(partial(work, 0.01))


def theirs(number: int, crews: int | None, wears: bool, factor: float) -> list[float]:
    """The same, in the peer's interpreter."""
    import surpyval
    from repyability import PerfectReliability, RepairableRBD

    def built() -> RepairableRBD:
        edges, components, k, sigma = [], {}, {}, math.sqrt(math.log(1.25))
        for at, (count, needed, shape, life, mttr) in enumerate(rows_of(number, wears, factor)):
            lives = surpyval.Weibull.from_params([life / math.gamma(1 + 1 / shape), shape])
            repairs = surpyval.LogNormal.from_params([math.log(mttr) - sigma**2 / 2, sigma])
            for member in (f"u{at}.{n}" for n in range(count)):
                edges += [(at, member), (member, at + 1)]
                components[member] = {
                    "reliability": lives if wears else surpyval.Exponential.from_params([1 / life]),
                    "repairability": repairs,
                }
            k[at + 1] = needed
        components |= dict.fromkeys(range(1, number), PerfectReliability)
        return RepairableRBD(edges, components, k=k, repair_crews=crews)

    if crews is None:
        built().mean_availability()
        return timed(lambda: [1 - built().mean_availability(), 0])
    plant, options = built(), {"seed": 1, "engine": "numba", "curve_points": 1}
    window = 2e6 * factor  # long beside a life, since each run starts new

    def work(samples: int) -> list[float]:
        found = plant.availability(window, mc_samples=samples, **options).mean_availability_interval()
        return [1 - found.estimate, 1.96 * found.standard_error]

    work(2)
    seconds, value, error = timed(partial(work, 12_000 // number))
    return [seconds * (error / value / 0.01) ** 2, value, error]


def solved(name: str) -> list[object]:
    """All that `solve` gives, MTSF too."""
    import rpgt

    rpgt.simulate(rpgt.load(LARGE / "three_crews.yaml"), 1, events=10_000)
    path, start, wall = LARGE / f"{name}.yaml", time.process_time(), time.perf_counter()
    found = rpgt.solve(rpgt.load(path) if path.exists() else rpgt.from_dict(plant_of(*CASES[name])))
    errors = [f"{found.errors[measure] / found[measure]:.2%}" for measure in ("unavailability", "mtsf")]
    return [found.method, time.process_time() - start, time.perf_counter() - wall, found["unavailability"], *errors]


def event_time(number: int) -> list[float]:
    """Nanoseconds for an event with no branches, and the megabytes that a run takes."""
    import numpy as np

    import rpgt
    from rpgt.engines.simulation.plant.layout import Layout
    from rpgt.engines.simulation.plant.runs import Job, run
    from rpgt.units.point import plant_at

    at = plant_at(rpgt.from_dict(plant_of(number, max(number // 100, 1), False, 1)))
    with np.errstate(all="ignore"):
        machine = Layout(at, at.quantities).machine
    run(machine, Job([math.inf], 10), 1)
    seconds, events = timed(lambda: [run(machine, Job([math.inf], 1_000_000), 1).events])
    return [round(seconds / events * 1e9), machine.image.words.nbytes / 1e6]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", metavar="PYTHON")
    parser.add_argument("--only", choices=["solve", "growth", "peer"])
    peer, only = (arguments := parser.parse_args()).peer, arguments.only
    if only in (None, "solve"):
        rows = []
        for name in [*sorted(path.stem for path in LARGE.glob("*.yaml")), list(CASES)[-1]]:
            run = run_function(solved, name, seconds=200)
            rows.append([name, *(run.result() or [run.status, *[""] * 5]), round(run.megabytes)])
        print_table(["plant", "method", "processor s", "wall s", "unavailability", "error", "MTSF's error", "MB"], rows)
    if only == "growth":
        rows = [
            [number, *(run_function(event_time, number, seconds=200).result() or ["", ""])]
            for number in (20, 200, 5000)
        ]
        print_table(["rows", "ns an event", "MB a thread"], rows)
    if only in (None, "peer"):
        code = f"import json, sys; sys.path[0] = {str(Path(__file__).parent)!r}; import plants; "
        code += "print(json.dumps(plants.all_theirs()))"
        runs = [run_function(all_ours, seconds=200), *([run_capped([peer, "-c", code], 300)] if peer else [])]
        if failed := [run.status for run in runs if run.status != "ok"]:
            raise SystemExit(failed[0])
        rows = [beside(*found) for found in zip(CASES, *(run.result() for run in runs), strict=True)]
        print_table(["plant", "rpgt s", "RePyability s", "ratio", "rpgt", "RePyability"], rows)


def all_ours() -> list[list[float]]:
    return [ours(*case) for case in CASES.values()]


def all_theirs() -> list[list[float]]:
    return [theirs(*case) for case in CASES.values()]


def beside(name: str, own: list[float], other: list[float] | None = None) -> list[object]:
    value = "{1:.4g} ± {2:.1g}".format
    if not other:
        return [name, own[0], "", "", value(*own), ""]
    target, ratio = TARGET if CASES[name][1] else 1, other[0] / own[0]
    verdict = f"{ratio:.3g} ({'met' if ratio >= target else 'MISSED'}: {target})"
    return [name, own[0], other[0], verdict, value(*own), value(*other)]


if __name__ == "__main__":
    main()
