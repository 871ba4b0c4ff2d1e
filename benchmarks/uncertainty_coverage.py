"""How often `uncertainty`'s 95% interval for availability holds the truth.

Run: python benchmarks/uncertainty_coverage.py

One unit fails and is repaired, so its availability is MTBF / (MTBF + MTTR) for any laws. Both laws are fitted, each to
10 seeded times. With 200 data sets, a true 95% shows as 92% to 98%.
"""

import tempfile
from pathlib import Path

import numpy as np
from harness import print_table
from scipy import stats

import rpgt

DATA_SETS, FAILURES = 200, 10
CASES = [
    ("exponential", stats.expon(scale=1000), "exponential", stats.expon(scale=24), False),
    ("weibull", stats.weibull_min(2, scale=1000), "lognormal", stats.lognorm(0.8, scale=20), False),
    ("weibull", stats.weibull_min(0.8, scale=1000), "exponential", stats.expon(scale=24), True),
    ("gamma", stats.gamma(3, scale=300), "inverse_gaussian", stats.invgauss(0.5, scale=48), False),
]
MODEL = """
activities:
  life: {{records: lives.csv, law: {}}}
  repair: {{records: repairs.csv, law: {}}}
states: {{good: up, out: failed}}
transitions:
  - {{from: good, to: out, after: life}}
  - {{from: out, to: good, after: repair}}
"""


def interval(case: tuple, seed: int, folder: Path) -> tuple[float, float]:
    """In a censored case, 20 units are watched until the tenth fails."""
    (life_law, life, repair_law, repair, is_censored), random = case, np.random.default_rng(seed)
    lives = np.sort(life.rvs(FAILURES * (1 + is_censored), random_state=random))
    rows = [f"{min(time, lives[FAILURES - 1])},{int(at < FAILURES)}" for at, time in enumerate(lives)]
    (folder / "lives.csv").write_text("\n".join(["time,failed", *rows]))
    (folder / "repairs.csv").write_text("\n".join(["time", *map(str, repair.rvs(FAILURES, random_state=random))]))
    (folder / "unit.yaml").write_text(MODEL.format(life_law, repair_law))
    row = rpgt.uncertainty(rpgt.load(folder / "unit.yaml"), "availability", seed).loc["availability"]
    return row["low"], row["high"]


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for case in CASES:
            truth = case[1].mean() / (case[1].mean() + case[3].mean())
            low, high = np.transpose([interval(case, seed, Path(folder)) for seed in range(DATA_SETS)])
            shares = (np.mean(rows) for rows in ((low <= truth) & (truth <= high), truth < low, truth > high))
            rows.append([case[0] + ", half still running" * case[4], case[2], *(f"{share:.1%}" for share in shares)])
    print_table(["life", "repair", "covered", "truth below", "truth above"], rows)


if __name__ == "__main__":
    main()
