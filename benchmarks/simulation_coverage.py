"""How often the simulator's 95% intervals cover the exact answer, over 200 seeds, on plants too large to write out.

Run it as `python benchmarks/simulation_coverage.py`, or with a number of seeds. With 200, a share from 92% to 98% is as
it should be.

Each answer comes by the stopping rule of `solve`, at a precision from 0.5% to 3%. It takes about five minutes.
"""

import math
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np

import rpgt
from rpgt.engines.interface import Answer, Question
from rpgt.engines.simulation.engine import answer

Known = tuple[dict[str, object], dict[str, float]]


def one_crew(rows: Sequence[tuple[int, int, float]], mttr: float) -> Known:
    """From each row's count, needed and MTBF. All repairs have one rate, so a queue's chance is the product of the
    rates at which its members failed, each over that rate."""
    every = working = np.ones(1)
    for count, needed, mtbf in rows:
        weights = np.array([math.comb(count, out) * (mttr / mtbf) ** out for out in range(count + 1)])
        every, working = (
            np.convolve(every, weights),
            np.convolve(working, weights * (np.arange(count + 1) <= count - needed)),
        )
    orders = np.array([float(math.factorial(out)) for out in range(len(every))])
    units = {f"u{at}": {"count": n, "needed": k, "mtbf": mtbf, "mttr": mttr} for at, (n, k, mtbf) in enumerate(rows)}
    plant = {"units": units, "system": {"failures_while_failed": True}}
    return plant, {"unavailability": float((every - working) @ orders / (every @ orders))}


def with_spares() -> Known:
    return one_crew([(2 + at % 2, 1 + at % 2, 1500 + 200 * at) for at in range(15)], 12)


def busy() -> Known:
    """The crew is at work for two thirds of the time."""
    return one_crew([(2 + at % 2, 1 + at % 2, 400 + 40 * at) for at in range(15)], 12)


def rare() -> Known:
    return one_crew([(4 + at % 2, 1 + at % 2, 20_000 + 5000 * at) for at in range(15)], 12)


def with_wear() -> Known:
    """Each member has a crew of its own, so only its two means matter."""
    lives, repairs = 1000 + 100 * np.arange(12), 10 + 3 * np.arange(12)
    units = {
        f"u{at}": {
            "count": 2,
            "failure": f"weibull(shape={1.5 + at % 2}, mean={life})",
            "repair": f"lognormal(mean={mttr}, sd={mttr / 2})",
        }
        for at, (life, mttr) in enumerate(zip(lives, repairs, strict=True))
    }
    out = repairs / (lives + repairs)
    works = np.prod(1 - out**2)
    exact = {"unavailability": 1 - works, "failure_frequency": works * np.sum(2 * out**2 / repairs / (1 - out**2))}
    return {"units": units, "system": {"crews": "unlimited", "failures_while_failed": True}}, exact


def lives() -> Known:
    """Until the first failure, a series of like Weibull lives is one Weibull life."""
    unit = {"failure": "weibull(shape=2, mean=1000)", "repair": "lognormal(mean=1, sd=1)"}
    plant = {"units": {f"u{at}": unit for at in range(16)}, "system": {"failures_while_failed": True}}
    return plant, {"mtsf": 1000 / math.sqrt(16)}


PLANTS = {"with spares": with_spares, "rare": rare, "with wear": with_wear}
CASES = PLANTS | {"a busy crew": busy, "lives that wear": lives}
PRECISIONS = {"with spares": 0.01, "rare": 0.03, "with wear": 0.01, "a busy crew": 0.02, "lives that wear": 0.005}


def answered(name: str, seed: int) -> Answer:
    """As `solve` would, but with this seed."""
    plant, exact = CASES[name]()
    with ThreadPoolExecutor(1) as executor:
        question = Question(rpgt.from_dict(plant), precision=PRECISIONS[name], seed=seed, executor=executor)
        return answer(question, list(exact))


def main(seeds: int = 200) -> None:
    from harness import print_table

    rows = []
    for name, known in CASES.items():
        first = answered(name, 0)  # so that only one process compiles the loop
        with ProcessPoolExecutor() as pool:
            runs = [first, *pool.map(partial(answered, name), range(1, seeds))]
        for measure, exact in known()[1].items():
            values, errors = np.array([(one.values[measure], one.errors[measure]) for one in runs]).T / exact
            covered, warned = np.mean(np.abs(values - 1) <= errors), sum(bool(one.notes) for one in runs)
            bias = f"{values.mean() - 1:+.2%} ± {2 * values.std() / math.sqrt(seeds):.2%}"
            rows.append([name, measure, float(exact), f"{covered:.1%}", f"{np.median(errors):.1%}", bias, warned])
    print_table(["plant", "measure", "exact", "covered", "half-width", "bias", "runs with a warning"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
