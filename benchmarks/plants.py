"""Plants of real size: `solve` on each, and rpgt beside RePyability on plants that both can say.

Run it as `python benchmarks/plants.py --peer PYTHON`, where PYTHON is the interpreter of an environment that has
`repyability[fast]`. Without the flag, only rpgt runs. Times are of the processor, once warm. `--only growth` gives
instead the time of an event, for lists of 20 to 5,000 rows.

Beside the peer, each has one core, and starts from the plant's description. On independent units both are exact, and
the time is the median of 9. On shared crews both simulate, and the time is that for 1% on unavailability at 95%
confidence. Ours is the median of 3 seeds. The peer runs for a few seconds with its compiled engine, and its time is
scaled by the square of its error.
"""

import argparse
import json
import math
import os
import random
import time
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from harness import print_table, run_capped, run_function

LARGE = Path(__file__).parent.parent / "tests" / "data" / "large_plants"
TARGET = 10


class Case(NamedTuple):
    rows: list[tuple[int, int, float, float, float]]
    """Count, needed, the Weibull shape and mean of a life, and the mean of a repair."""
    crews: int | None
    is_lognormal: bool = True
    """The repairs, with an sd of half their mean. Otherwise they are exponential."""


def made_up(number: int, crews: int | None, wears: bool, factor: float = 1) -> Case:
    """`factor` is on the lives."""
    chance, rows = random.Random(number), []
    for _ in range(number):
        count, needed = chance.choice([(2, 1), (2, 1), (3, 2), (4, 3), (3, 1)])
        shape = chance.choice([0.8, 1.5, 3])
        rows.append(
            (count, needed, shape if wears else 1, chance.randint(5, 60) * 1000 * factor, chance.randint(4, 60))
        )
    return Case(rows, crews)


def cases() -> dict[str, Case]:
    import yaml

    units = yaml.safe_load((LARGE / "three_crews.yaml").read_text())["units"].values()
    return {
        **{f"{number} rows, a crew each": made_up(number, None, True) for number in (5, 20, 200)},
        "three_crews": Case([(one["count"], one["needed"], 1, one["mtbf"], one["mttr"]) for one in units], 3, False),
        "20 rows, one crew": made_up(20, 1, False),
        "20 rows, one crew, wear": made_up(20, 1, True),
        "200 rows, two crews": made_up(200, 2, False),
        "200 rows, two crews, wear": made_up(200, 2, True),
        "20 rows, one crew busy half the time": made_up(20, 1, False, 0.15),
        "the same with wear": made_up(20, 1, True, 0.15),
        "20 rows, one crew busy 75% of the time": made_up(20, 1, False, 0.1),
    }


def plant_of(case: Case) -> dict[str, object]:
    units = {
        f"u{at}": {
            "count": count,
            "needed": needed,
            "failure": 1 / life if shape == 1 else f"weibull(shape={shape}, mean={life})",
            "repair": f"lognormal(mean={mttr}, sd={mttr / 2})" if case.is_lognormal else f"exponential(mean={mttr})",
        }
        for at, (count, needed, shape, life, mttr) in enumerate(case.rows)
    }
    return {"units": units, "system": {"crews": case.crews or "unlimited", "failures_while_failed": True}}


def timed(work: Callable[[], list[float]]) -> list[float]:
    start = time.process_time()
    found = work()
    return [time.process_time() - start, *found]


def median(works: Iterable[Callable[[], list[float]]]) -> list[float]:
    """On one core, after the first has warmed it up."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    _, *found = map(timed, works)
    return sorted(found)[len(found) // 2]


def ours(*fields: object) -> list[float]:
    """Seconds, unavailability and its error. MTSF is not asked of either."""
    import rpgt
    from rpgt.engines.choose import ask
    from rpgt.engines.interface import Question
    from rpgt.model import parser

    def work(seed: int) -> list[float]:
        for kept in vars(parser).values():  # a user's plant has not been read before
            getattr(kept, "cache_clear", int)()
        found = ask(Question(rpgt.from_dict(plant_of(case)), seed=seed), ["unavailability"])
        return [found.values["unavailability"], found.errors["unavailability"]]

    case = Case(*fields)
    return median(partial(work, seed) for seed in range(4 if case.crews else 10))


def theirs(*fields: object) -> list[float]:
    """The same, in the peer's interpreter."""
    from repyability import PerfectReliability, RepairableRBD
    from surpyval import Exponential, LogNormal, Weibull

    def built() -> RepairableRBD:
        edges, components, k, sigma = [], {}, {}, math.sqrt(math.log(1.25))
        for at, (count, needed, shape, life, mttr) in enumerate(case.rows):
            if shape == 1:
                lives = Exponential.from_params([1 / life])
            else:
                lives = Weibull.from_params([life / math.gamma(1 + 1 / shape), shape])
            if case.is_lognormal:
                repairs = LogNormal.from_params([math.log(mttr) - sigma**2 / 2, sigma])
            else:
                repairs = Exponential.from_params([1 / mttr])
            for member in (f"u{at}.{n}" for n in range(count)):
                edges += [(at, member), (member, at + 1)]
                components[member] = {"reliability": lives, "repairability": repairs}
            k[at + 1] = needed
        components |= dict.fromkeys(range(1, len(case.rows)), PerfectReliability)
        return RepairableRBD(edges, components, k=k, repair_crews=case.crews)

    case = Case(*fields)
    if case.crews is None:
        return median([lambda: [1 - built().mean_availability(), 0]] * 10)
    plant, options = built(), {"seed": 1, "engine": "numba", "curve_points": 1}
    window = 35 * max(row[3] for row in case.rows)  # long beside a life, since each run starts new

    def work(samples: int) -> list[float]:
        found = plant.availability(window, mc_samples=samples, **options).mean_availability_interval()
        return [1 - found.estimate, 1.96 * found.standard_error]

    seconds, value, error = median([partial(work, 2), partial(work, 16_000 // len(case.rows))])
    return [seconds * (error / value / 0.01) ** 2, value, error]


def solved(name: str) -> list[object]:
    """All that `solve` gives, MTSF too."""
    import rpgt

    rpgt.simulate(rpgt.load(LARGE / "three_crews.yaml"), 1, events=10_000)
    path, start, wall = LARGE / f"{name}.yaml", time.process_time(), time.perf_counter()
    found = rpgt.solve(rpgt.load(path) if path.exists() else rpgt.from_dict(plant_of(cases()[name])))
    errors = [f"{found.errors[measure] / found[measure]:.2%}" for measure in ("unavailability", "mtsf")]
    return [found.method, time.process_time() - start, time.perf_counter() - wall, found["unavailability"], *errors]


def event_time(number: int) -> list[float]:
    """Nanoseconds for an event with no branches, and the megabytes that a run takes."""
    import numpy as np

    import rpgt
    from rpgt.engines.simulation.plant.layout import Layout
    from rpgt.engines.simulation.plant.runs import Job, run
    from rpgt.units.point import plant_at

    at = plant_at(rpgt.from_dict(plant_of(made_up(number, max(number // 100, 1), False))))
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
        for name in [*sorted(path.stem for path in LARGE.glob("*.yaml")), "200 rows, two crews, wear"]:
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
        rows = [beside(name, case, peer) for name, case in cases().items()]
        print_table(["plant", "rpgt s", "RePyability s", "ratio", "rpgt", "RePyability"], rows)


def beside(name: str, case: Case, peer: str | None) -> list[object]:
    code = f"import json, sys; sys.path[0] = {str(Path(__file__).parent)!r}; import plants; "
    code += "print(json.dumps(plants.theirs(*json.loads(sys.argv[1]))))"
    runs = [run_function(ours, *case, seconds=200)]
    runs += [run_capped([peer, "-c", code, json.dumps(case)], 200)] if peer else []
    if failed := [run.status for run in runs if run.status != "ok"]:
        raise SystemExit(failed[0])
    own, other, value = runs[0].result(), runs[-1].result(), "{1:.4g} ± {2:.1g}".format
    if not peer:
        return [name, own[0], "", "", value(*own), ""]
    target, ratio = TARGET if case.crews else 1, other[0] / own[0]
    verdict = f"{ratio:.3g} ({'met' if ratio >= target else 'MISSED'}: {target})"
    return [name, own[0], other[0], verdict, value(*own), value(*other)]


if __name__ == "__main__":
    main()
