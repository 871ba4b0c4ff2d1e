"""Small and middling chains beside SciPy's sparse LU, and a sweep of a plant with carried repairs. About a minute.

Each chain has a process of its own. *Again* is the solve alone, of a model that was solved before, made from a matrix
or loaded from YAML. *First* is `from_generator` and `solve` beside SciPy's building and solving, with the states in a
new order each time, so that nothing that rpgt has kept applies.
"""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import families
import numpy as np
from chains_solvers import with_rpgt, with_scipy
from harness import best_time, print_table, run_capped, run_function

CHAINS = {
    "standby": (6, 50),
    "ladder": (6, 25, 250, 1000),
    "grid": (3, 10, 20, 30, 50),
    "cube": (4, 6, 8, 9),
    "scattered": (10, 40, 100, 300),
}
_TURNS = 5
PLANT = """
parameters: {lambda: 0.002}
units:
  a: {count: 4, failure: lambda, repair: "weibull(shape=2, mean=24)", priority: 3}
  b: {count: 4, failure: 0.001, repair: "lognormal(mean=8, sd=4)", priority: 2}
  c: {count: 4, failure: 0.003, mttr: 5, priority: 1}
system: {preempt: true, failures_while_failed: true}
"""


def in_turns(*works: Callable[[], object]) -> list[float]:
    """Each one's least milliseconds. They take turns, so that a busy moment weighs on all."""
    return [
        1000 * min(times)
        for times in zip(*([best_time(work, 5) for work in works] for _ in range(_TURNS)), strict=True)
    ]


def measure(family: str, n: int) -> list[str | float]:
    import rpgt

    rates, status = chain = getattr(families, family)(n)
    with tempfile.TemporaryDirectory() as folder:
        rpgt.save(rpgt.from_generator(*chain), path := Path(folder) / "chain.yaml")
        loaded = rpgt.load(path)
    ours, from_yaml, peer = in_turns(with_rpgt("auto", chain), lambda: rpgt.solve(loaded), with_scipy(chain))
    random = np.random.default_rng(0)
    orders = (np.append(0, 1 + random.permutation(len(status) - 1)) for _ in range(6 * _TURNS))
    shuffled = [(rates[order][:, order].sorted_indices(), status[order]) for order in orders]
    first, peer_first = in_turns(lambda: with_rpgt("auto", shuffled.pop())(), lambda: with_scipy(chain)())
    code = "yes" if "numba" in sys.modules else "no"
    return [f"{len(status):,}", code, ours, peer, ours / peer, from_yaml / peer, first, peer_first, first / peer_first]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "plant.yaml").write_text(PLANT)
        command = [sys.executable, "-m", "rpgt", "sweep", str(path), "--vary", "lambda=0.001:0.02:100"]
        run = min((run_capped(command) for _ in range(4)), key=lambda run: run.seconds)
    print_table(("command", "outcome", "seconds, best of 4"), [["100 points of 125 states", run.status, run.seconds]])
    header = "again, ms", "SciPy LU, ms", "ratio", "ratio from YAML", "first, ms", "SciPy LU, ms", "ratio"
    print_table(
        ("chain", "states", "compiled code", *header),
        [[f"{family}({n})", *run_function(measure, family, n).result()] for family in CHAINS for n in CHAINS[family]],
    )


if __name__ == "__main__":
    main()
