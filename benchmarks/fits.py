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

Fitter = Callable[[np.ndarray, np.ndarray, str], float]
"""From times, whether each is a failure, and a law, to its shape: sigma for a lognormal law."""

LAWS = ("weibull", "lognormal", "gamma")
SECONDS = 1.0


def ours(times: np.ndarray, failed: np.ndarray, law: str) -> float:
    return rpgt.fit({"time": times, "failed": failed}, law).parameters["sigma" if law == "lognormal" else "shape"]


def ours_with_intervals(times: np.ndarray, failed: np.ndarray, law: str) -> float:
    fitted, key = rpgt.fit({"time": times, "failed": failed}, law), "sigma" if law == "lognormal" else "shape"
    assert fitted.intervals[key][0] < fitted.parameters[key]
    return fitted.parameters[key]


def scipy(times: np.ndarray, failed: np.ndarray, law: str) -> float:
    from scipy import stats

    family = {"weibull": stats.weibull_min, "lognormal": stats.lognorm, "gamma": stats.gamma}[law]
    return family.fit(stats.CensoredData.right_censored(times, ~failed), floc=0)[0]


def lifelines(times: np.ndarray, failed: np.ndarray, law: str) -> float:
    from lifelines import LogNormalFitter, WeibullFitter

    return WeibullFitter().fit(times, failed).rho_ if law == "weibull" else LogNormalFitter().fit(times, failed).sigma_


def reliability(times: np.ndarray, failed: np.ndarray, law: str) -> float:
    from reliability import Fitters

    fitter = getattr(Fitters, f"Fit_{law.title()}_2P")
    fitted = fitter(times[failed], times[~failed], show_probability_plot=False, print_results=False)
    return fitted.sigma if law == "lognormal" else fitted.beta


def surpyval(times: np.ndarray, failed: np.ndarray, law: str) -> float:
    from surpyval import Gamma, LogNormal, Weibull

    family = {"weibull": Weibull, "lognormal": LogNormal, "gamma": Gamma}[law]
    return family.fit(times, (~failed).astype(int)).params[0 if law == "gamma" else 1]


def records(size: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """About a third are still running."""
    random = np.random.default_rng(seed)
    lives, watched = 1000 * random.weibull(1.7, size), random.uniform(0, 2700, size)
    return np.minimum(lives, watched), lives < watched


def seconds_for(name: str, cases: list[tuple[str, int, int]]) -> list[tuple[float, float]]:
    """For each law, size and number of fits: processor seconds, scaled up from a second's work, and the first shape."""
    warnings.simplefilter("ignore")
    fitter: Fitter = globals()[name]
    found = []
    for law, size, fits in cases:
        fitter(*records(100, 0), law)
        samples, shapes, start = [records(size, seed) for seed in range(max(fits, 10))], [], time.process_time()
        while len(shapes) < len(samples) and time.process_time() - start < SECONDS:
            shapes.append(fitter(*samples[len(shapes)], law))
        found.append(((time.process_time() - start) / len(shapes) * fits, float(shapes[0])))
    return found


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
    sizes = {(100, 1): "100 records", (100_000, 1): "100,000 records", (30, 1000): "1,000 refits of 30"}
    cases, timed, rows = [(law, *size) for law in LAWS for size in sizes], {}, []
    for name in "ours", "ours_with_intervals", *peers:
        own = [case for case in cases if (name, case[0]) != ("lifelines", "gamma")]  # it has no such law
        timed[name] = dict(zip(own, run_function(seconds_for, name, own).result() or (), strict=False))
    for case in cases:
        (mine, shape), others = timed["ours"][case], [timed[name][case] for name in peers if case in timed[name]]
        assert all(abs(theirs / shape - 1) < 1e-2 for _, theirs in others)
        seconds = (times[case][0] if case in times else "none" for times in timed.values())
        rows.append([f"{case[0]}, {sizes[case[1:]]}", *seconds, min(others)[0] / mine])
    header = ["censored fit, processor seconds", "rpgt", "with its intervals", *peers, "times faster than the fastest"]
    print_table(header, rows)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for spelling in "%Y-%m-%dT%H:%M:%S+01:00", "%d/%m/%Y %I:%M %p":
            run_function(write_log, path := str(Path(folder, "log.csv")), spelling)
            run = run_function(summed, path)
            rows.append([spelling, run.result(), run.megabytes])
    print_table(["a log of a million rows", "processor seconds", "MB"], rows)


if __name__ == "__main__":
    main()
