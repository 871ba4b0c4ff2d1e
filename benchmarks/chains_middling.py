"""Small and middling chains beside SciPy's sparse LU, and a sweep of a plant with carried repairs. Under a minute."""

import sys
import tempfile
from pathlib import Path

import families
from chains_solvers import with_rpgt, with_scipy
from harness import best_time, print_table, run_capped

CHAINS = [("standby", 6), ("grid", 10), ("grid", 20), ("grid", 30), ("grid", 50), ("ladder", 25), ("ladder", 250)]
CHAINS += [("cube", 6), ("cube", 8), ("cube", 9)]
PLANT = """
parameters: {lambda: 0.002}
units:
  a: {count: 4, failure: lambda, repair: "weibull(shape=2, mean=24)", priority: 3}
  b: {count: 4, failure: 0.001, repair: "lognormal(mean=8, sd=4)", priority: 2}
  c: {count: 4, failure: 0.003, mttr: 5, priority: 1}
system: {preempt: true, failures_while_failed: true}
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "plant.yaml").write_text(PLANT)
        command = [sys.executable, "-m", "rpgt", "sweep", str(path), "--vary", "lambda=0.001:0.02:100"]
        run = min((run_capped(command) for _ in range(4)), key=lambda run: run.seconds)
    print_table(("command", "outcome", "seconds, best of 4"), [["100 points of 125 states", run.status, run.seconds]])
    rows = []
    for family, n in CHAINS:
        chain = getattr(families, family)(n)
        ours, peer = (1000 * best_time(solve, 10) for solve in (with_rpgt("auto", chain), with_scipy(chain)))
        rows.append([f"{family}({n})", f"{len(chain[1]):,}", ours, peer, ours / peer])
    print_table(("chain", "states", "rpgt, ms", "SciPy LU, ms", "ratio"), rows)


if __name__ == "__main__":
    main()
