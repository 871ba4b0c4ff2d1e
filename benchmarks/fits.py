"""Fits beside four peers, and a log of a million rows. Run: python benchmarks/fits.py

A peer that is not installed is left out: pip install lifelines reliability surpyval
"""

import tempfile
import time
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from harness import print_table, run_function

import rpgt

Fitter = Callable[[np.ndarray, np.ndarray], float]
"""From times, and whether each is a failure, to the Weibull shape."""


def ours(times: np.ndarray, failed: np.ndarray) -> float:
    return rpgt.fit({"time": times, "failed": failed}, "weibull").parameters["shape"]


def scipy(times: np.ndarray, failed: np.ndarray) -> float:
    from scipy import stats

    return stats.weibull_min.fit(stats.CensoredData.right_censored(times, ~failed), floc=0)[0]


def lifelines(times: np.ndarray, failed: np.ndarray) -> float:
    from lifelines import WeibullFitter

    return WeibullFitter().fit(times, failed).rho_


def reliability(times: np.ndarray, failed: np.ndarray) -> float:
    from reliability.Fitters import Fit_Weibull_2P

    return Fit_Weibull_2P(times[failed], times[~failed], show_probability_plot=False, print_results=False).beta


def surpyval(times: np.ndarray, failed: np.ndarray) -> float:
    from surpyval import Weibull

    return Weibull.fit(times, (~failed).astype(int)).params[1]


def records(size: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """About a third are still running."""
    random = np.random.default_rng(seed)
    lives, watched = 1000 * random.weibull(1.7, size), random.uniform(0, 2700, size)
    return np.minimum(lives, watched), lives < watched


def seconds_for(name: str, size: int, fits: int) -> list[float]:
    """Processor seconds for so many fits, scaled up from those done in 3 s; and the first shape."""
    warnings.simplefilter("ignore")
    fitter: Fitter = globals()[name]
    fitter(*records(100, 0))
    samples, shapes, start = [records(size, seed) for seed in range(max(fits, 10))], [], time.process_time()
    while len(shapes) < len(samples) and time.process_time() - start < 3:
        shapes.append(fitter(*samples[len(shapes)]))
    return [(time.process_time() - start) / len(shapes) * fits, float(shapes[0])]


def write_log(path: str, spelling: str) -> None:
    random = np.random.default_rng(0)
    minutes = np.datetime64("2015-01-01") + np.arange(0, 5_000_000, 25).astype("timedelta64[m]")
    dates = pd.DatetimeIndex(minutes).strftime(spelling).to_numpy()
    start = random.integers(len(dates) - 30, size=10**6)
    end, names = start + random.integers(1, 30, 10**6), np.array([f"P-{at}" for at in range(2000)])
    pd.DataFrame({"Asset": random.choice(names, 10**6), "Start": dates[start], "End": dates[end]}).to_csv(
        path, index=False
    )


def summed(path: str) -> float:
    warnings.simplefilter("ignore")
    start = time.process_time()
    assert len(rpgt.outages(path)) == 2000
    return time.process_time() - start


def main() -> None:
    peers = [name for name in ("scipy", "lifelines", "reliability", "surpyval") if find_spec(name)]
    rows = []
    for what, size, fits in ("100 records", 100, 1), ("100,000 records", 100_000, 1), ("1,000 refits of 30", 30, 1000):
        (mine, shape), *others = (run_function(seconds_for, name, size, fits).result() for name in ("ours", *peers))
        assert all(abs(other[1] / shape - 1) < 1e-3 for other in others if other)
        fastest = min(other[0] for other in others if other)
        rows.append([what, mine, *(other[0] if other else "over 60" for other in others), fastest / mine])
    print_table(["censored Weibull fit, processor seconds", "rpgt", *peers, "times faster than the fastest"], rows)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for spelling in "%Y-%m-%dT%H:%M:%S+01:00", "%d/%m/%Y %I:%M %p":
            run_function(write_log, path := str(Path(folder, "log.csv")), spelling)
            run = run_function(summed, path)
            rows.append([spelling, run.result(), run.megabytes])
    print_table(["a log of a million rows", "processor seconds", "MB"], rows)


if __name__ == "__main__":
    main()
